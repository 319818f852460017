"""Getting the compiled search ready without holding up a job.

Numba keeps compiled code on disk, and loads it in a moment. On a fresh install it must compile first, which takes
longer than many time limits and cannot be interrupted. A job that finds no cache therefore has another process write
it, and carries on with the MILP meanwhile. That process may outlive a short job, so that the next finds the cache.
"""

import fcntl
import os
import subprocess
import sys
import threading
import time
from functools import cache
from importlib import import_module
from typing import Any

from heatweave_engine.context import Context
from heatweave_engine.thermo import flow

_POLL_S = 0.05
_loaded = threading.Event()
_lock = threading.Lock()


class _NotCachedError(Exception):
    pass


def loaded() -> bool:
    return _loaded.is_set()


def compiling() -> bool:
    """Whether this process found no cache, and has not been able to load one since."""
    return bool(_load_or_compile.cache_info().currsize) and not loaded()


def ready(context: Context, *, wait: bool) -> bool:
    """Whether the search can run. With `wait`, False only if the context ends first or there can be no cache."""
    while not loaded() and not context.expired:
        with _lock:
            compiled = None if loaded() else _load_or_compile()
            if compiled and compiled.is_set() and not _load():
                context.warn("The compiled search could not be loaded. Set NUMBA_CACHE_DIR to a writable folder.")
                break
        if loaded() or not wait:
            break
        time.sleep(_POLL_S)
    return loaded()


def compile_here() -> None:
    """Load the search, compiling it here if need be. Of several processes, one compiles and the rest wait."""
    with open(__file__) as source:
        fcntl.flock(source, fcntl.LOCK_EX)
        _exercise()


def _exercise() -> None:
    from heatweave_engine.methods.hld import walker

    walker.warm_up()
    flow.warm_up()
    _loaded.set()


@cache
def _load_or_compile() -> threading.Event | None:
    """None if the cache could be loaded; otherwise an event that is set when the compiling process has ended."""
    if _load():
        return None
    ended = threading.Event()
    compiler = subprocess.Popen(
        [sys.executable, "-P", "-c", f"from {__name__} import compile_here; compile_here()"],
        env={**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    )

    def reap() -> None:
        compiler.wait()
        ended.set()

    threading.Thread(target=reap, daemon=True).start()
    return ended


def _load() -> bool:
    """Load the search from the cache, and give up as soon as Numba starts to compile instead."""
    # Pyomo takes a second longer to load after Numba than before it.
    import_module("heatweave_engine.solvers")
    from numba.core import event

    this_thread = threading.get_ident()

    class Refusal(event.Listener):  # type: ignore[misc]
        def on_start(self, _: Any) -> None:
            if threading.get_ident() == this_thread:
                raise _NotCachedError

        def on_end(self, _: Any) -> None:
            pass

    try:
        with event.install_listener("numba:compile", Refusal()):
            _exercise()
    except (_NotCachedError, RuntimeError):  # Numba raises the second if it has nowhere to write
        return False
    return True
