"""A solver's process and scratch folder, which outlive neither the deadline nor the engine.

Solvers overrun their own time limits, so each runs as a child that can be killed. A watchdog waits on a pipe from this
process; if this process dies in any way the pipe closes, and the watchdog kills the solver and removes the folder.
"""

import logging
import os
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from types import TracebackType
from typing import Any

from heatweave.errors import SolveError, SolverKilledError
from heatweave_engine.context import Context

_log = logging.getLogger(__name__)
# Keeps a child out of reach of the terminal's Ctrl-C. Each system reads one of the two and ignores the other.
_OWN_GROUP: dict[str, Any] = {
    "start_new_session": True,
    "creationflags": getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
}
# The exit statuses of a process that was killed or terminated from outside, as when memory runs out.
_KILLED = (-9, -15)
_POLL_S = 0.05
# After the deadline a solver gets this long to write its best solution.
_GRACE_S = 0.5


class Workspace:
    """A scratch folder in which one solver runs."""

    def __enter__(self) -> "Workspace":
        self._folder = tempfile.TemporaryDirectory(prefix="heatweave-solve-", ignore_cleanup_errors=True)
        self.path = Path(self._folder.name)
        self._watchdog = subprocess.Popen(
            [sys.executable, "-I", "-S", Path(__file__).with_name("watchdog.py"), self.path],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            bufsize=0,
            **_OWN_GROUP,
        )
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        self._folder.cleanup()
        self._watchdog.kill()
        self._watchdog.communicate()

    def run(self, command: Sequence[str], context: Context, on_line: Callable[[str], None]) -> int | None:
        """Run a command, passing on its output. Return its exit status, or None if it had to be stopped."""
        try:
            solver = subprocess.Popen(
                command,
                cwd=self.path,
                env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},  # starting more takes a third of a small solve
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                encoding="utf-8",
                errors="replace",
                **_OWN_GROUP,
            )
        except OSError as error:
            raise SolveError(f"The solver could not be started: {error.strerror}.") from error
        done = threading.Event()
        stopped = threading.Event()

        def enforce_deadline() -> None:
            while not context.expired:
                if done.wait(_POLL_S):
                    return
            stopped.set()
            with suppress(ValueError):  # Windows cannot ask; there the solver has only its own time limit to go by
                solver.send_signal(signal.SIGINT)
            if not done.wait(_GRACE_S):
                _log.info("The solver overran its deadline, and is killed.")
                solver.kill()

        assert self._watchdog.stdin and solver.stdout
        with solver:
            try:
                self._watchdog.stdin.write(b"%d\n" % solver.pid)
                threading.Thread(target=enforce_deadline, daemon=True).start()
                for line in solver.stdout:
                    _log.debug("%s", line.rstrip())
                    on_line(line)
                solver.wait()
            finally:
                done.set()
                solver.kill()
        self._watchdog.stdin.write(b"\n")
        if not stopped.is_set() and solver.returncode in _KILLED:
            raise SolverKilledError("The solver was killed.")
        return None if stopped.is_set() and solver.returncode else solver.returncode
