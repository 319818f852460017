"""Running a search on all of a job's cores. Threads are enough, because kernels release the interpreter's lock."""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

from heatweave_engine.context import Context
from heatweave_engine.search.kernels import CancelledWhileCompilingError


def on_all_cores(search: Callable[[int, Context], object], context: Context) -> None:
    """Call `search(core, context)` once for each core, numbered from 0, and return when all have ended.

    Each must return soon after its context has expired. If one fails, the others' contexts expire and its error is
    raised here. A job that is cancelled while a kernel compiles just returns, so that it keeps what it has found.
    """
    failed = threading.Event()

    def run(core: int) -> None:
        try:
            with suppress(CancelledWhileCompilingError):
                search(core, context.part(stop=failed))
        except BaseException:
            failed.set()
            raise

    with ThreadPoolExecutor(context.threads, "heatweave-search") as pool:
        others = [pool.submit(run, core) for core in range(1, context.threads)]
        try:
            run(0)
            for other in others:
                other.result()
        finally:
            failed.set()
