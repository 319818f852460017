"""Running a job, here or on a service, with live progress. Ctrl-C ends it with the best answer so far."""

import os
import sys
from contextlib import redirect_stdout
from typing import TYPE_CHECKING

from heatweave import v1 as pb
from heatweave_cli.progress import live_progress
from heatweave_cli.text import note

if TYPE_CHECKING:
    from heatweave import JobHandle

_STOPPING = "Stopping with the best answer so far. Press Ctrl-C again to quit at once."


def run_here(request: pb.JobRequest) -> pb.Result:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads spin, on cores that the solvers need
    from heatweave._solve import run_in_thread

    try:
        # Standard output is for the result alone, whatever a library prints.
        with redirect_stdout(sys.stderr), live_progress() as on_event:
            return run_in_thread(request, on_event, on_interrupt=lambda: note(_STOPPING))
    except KeyboardInterrupt:
        note("Aborted.")
        os._exit(1)  # without waiting for the engine's threads; solvers end with this process


def follow(job: "JobHandle", timeout_s: float | None = None) -> pb.Result:
    """Wait for a job's result, showing its progress on a terminal."""
    if not sys.stderr.isatty():
        return job.wait(timeout_s)
    with live_progress() as on_event:
        for event in job.events(timeout_s=timeout_s):
            if event.HasField("result"):
                return event.result
            on_event(event)
    return job.wait()  # raises, saying why there is no result


def run_there(job: "JobHandle") -> pb.Result:
    from heatweave import UnavailableError

    try:
        try:
            return follow(job)
        except KeyboardInterrupt:
            note(_STOPPING)
            job.cancel()
            return job.wait()
    except (UnavailableError, KeyboardInterrupt):
        note(f"The job is stored. Pick it up with `heatweave jobs wait {job.id}`.")
        raise
