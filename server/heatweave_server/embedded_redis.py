"""The store that `heatweave serve` runs: durable, with no TCP port, and a socket that only its owner can reach."""

import os
from pathlib import Path
from urllib.parse import quote

from heatweave_server import disk, store_servers
from heatweave_server.settings import SetupError
from heatweave_worker.processes import lock_folder

_SOCKET = "redis.sock"
_MAX_SOCKET_PATH = 100


class EmbeddedRedis:
    """Holds Redis's folder. Every part inherits `lock`, so no second `serve` starts while any of them lives."""

    def __init__(self, data_dir: Path, executable: Path | None) -> None:
        try:
            data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
            self.folder = (data_dir / "redis").resolve()
            self.folder.mkdir(mode=0o700, exist_ok=True)
            self.folder.chmod(0o700)
            self.lock = lock_folder(self.folder, wait_s=3)
            self.server = store_servers.choose(self.folder, executable)
        except BlockingIOError:
            raise SetupError(
                f"Another `heatweave serve` is using {data_dir}. Choose another with --data-dir."
            ) from None
        except OSError as error:
            raise SetupError(f"Cannot keep data in {data_dir}: {error.strerror}.") from None

    @property
    def url(self) -> str:
        """Where the socket's path is too long or too odd for an address, it is reached through the lock."""
        path = str(self.folder / _SOCKET)
        if len(path) <= _MAX_SOCKET_PATH and quote(os.fsencode(path)) == path:
            return f"unix://{path}"
        if not Path("/proc/self/fd").is_dir():
            raise SetupError(f"On this system the path of {self.folder} must be short and have no special characters.")
        return f"unix:///proc/self/fd/{self.lock}/{_SOCKET}"

    @property
    def command(self) -> list[str]:
        """To be run in `folder`."""
        settings = {
            "port": "0",
            "unixsocket": _SOCKET,
            "unixsocketperm": "600",
            "appendonly": "yes",
            "appendfsync": "always",
            "save": "",
            "logfile": disk.STORE_LOG,
            "loglevel": "warning",
        }
        return [self.server.path, *(word for name, value in settings.items() for word in (f"--{name}", value))]

    def note_opened(self) -> None:
        try:
            store_servers.record(self.folder, self.server)
        except OSError as error:
            raise SetupError(f"Cannot keep data in {self.folder}: {error.strerror}.") from None

    def last_words(self) -> str:
        return disk.shortage(self.folder, 1) or disk.last_words(self.folder)
