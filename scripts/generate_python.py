"""Generate heatweave.v1 from proto/. With --check, only say whether the committed code is current."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PACKAGE = ROOT / "clients/python/heatweave/v1"
_INIT = '''"""Every message of the API. Generated from proto/."""

from heatweave._notebook import teach as _teach
{imports}
_teach(Result)
'''


def generate() -> dict[str, str]:
    """Return the text of every file of the package, by name."""
    protos = sorted((ROOT / "proto/heatweave/v1").glob("*.proto"))
    services = [proto for proto in protos if "\nservice " in proto.read_text(encoding="utf-8")]
    env = {**os.environ, "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    with tempfile.TemporaryDirectory() as out:
        for plugins, sources in ((("python", "mypy"), protos), (("grpc_python", "mypy_grpc"), services)):
            flags = [f"--{plugin}_out={'quiet:' * plugin.startswith('mypy')}{out}" for plugin in plugins]
            if sources:
                protoc = [sys.executable, "-m", "grpc_tools.protoc", f"-I{ROOT / 'proto'}"]
                subprocess.run([*protoc, *flags, *sources], check=True, env=env)
        files = {path.name: path.read_text(encoding="utf-8") for path in Path(out, "heatweave/v1").iterdir()}
    imports = "".join(f"from heatweave.v1.{proto.stem}_pb2 import *\n" for proto in protos)
    return {**files, "__init__.py": _INIT.format(imports=imports)}


def main() -> None:
    wanted = generate()
    present = {path.name: path.read_text(encoding="utf-8") for path in PACKAGE.glob("*.py*")}
    stale = sorted(name for name in wanted.keys() | present.keys() if wanted.get(name) != present.get(name))
    if stale and "--check" in sys.argv:
        sys.exit(f"Out of date, run `make generate`: {', '.join(stale)}")
    for name in stale:
        if name in wanted:
            (PACKAGE / name).write_text(wanted[name], encoding="utf-8")
        else:
            (PACKAGE / name).unlink()


if __name__ == "__main__":
    main()
