"""On Windows the service cannot run, and says so. Its clients and `tokens` work."""

import subprocess
import sys

PROGRAM = """
import os, signal, sys
sys.modules.update(dict.fromkeys(["fcntl", "resource", "pwd", "grp", "termios"]))
for module, name in (os, "chown"), (os, "getuid"), (os, "O_DIRECTORY"), (signal, "SIGKILL"), (signal, "SIGUSR1"):
    delattr(module, name)
from click.testing import CliRunner
from heatweave_cli.main import main

for arguments in sys.argv[1:]:
    done = CliRunner().invoke(main, arguments.split("|"), catch_exceptions=False)
    print(done.exit_code, " ".join(done.output.split()))
"""


def test_everything_but_the_service_works_without_posix(service, tmp_path):
    file = f"--tokens-file|{tmp_path / 'tokens.json'}"
    working = ["--help", f"jobs|list|--server|{service.address}"]
    working += [f"tokens|create|ann|{file}", f"tokens|create|bob|{file}", f"tokens|revoke|ann|{file}"]
    refused = [f"serve|--data-dir|{tmp_path / 'data'}|--port|0"]
    refused += [f"{part}|--redis-url|unix://{tmp_path / 'none.sock'}" for part in ("gateway", "worker")]
    done = subprocess.run([sys.executable, "-c", PROGRAM, *working, *refused], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    lines = done.stdout.splitlines()
    assert [line[0] for line in lines] == ["0"] * len(working) + ["1"] * len(refused)
    assert all("The service runs on Linux and macOS" in line for line in lines[len(working) :])
