"""The process in which the engine runs one job after another: `python -m heatweave_worker.runner FD SILENCE_S`.

It knows nothing of Redis. Its worker can kill it, and whatever kills it takes no other job along.
"""

import os
import queue
import signal
import sys
import threading
import traceback
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path

from heatweave import v1 as pb
from heatweave.errors import InvalidInputError, SolveError, SolverKilledError
from heatweave_engine.entry import run, warm_up
from heatweave_worker import frames
from heatweave_worker.processes import die_with_parent
from heatweave_worker.queues import WARM_UP_STAGES, WARMED_FIRST
from heatweave_worker.streamed import Sieve


class _Link:
    """The way to the worker. Its own thread listens, so that it answers while the engine works."""

    def __init__(self, descriptor: int, silence_s: float) -> None:
        os.set_inheritable(descriptor, False)
        self.orders: queue.SimpleQueue[tuple[bytes, bytes, threading.Event]] = queue.SimpleQueue()
        self.in_job = False
        self._connection = Connection(descriptor)
        self._silence_s = silence_s
        self._lock = threading.Lock()
        threading.Thread(target=self._listen, daemon=True).start()

    def send(self, kind: bytes, body: bytes = b"") -> None:
        with self._lock:
            self._connection.send_bytes(kind + body)

    def _listen(self) -> None:
        cancel = threading.Event()
        with suppress(EOFError, OSError):
            while (heard := self._connection.poll(self._silence_s)) or not self.in_job:
                frame = self._connection.recv_bytes() if heard else b""
                kind = frame[:1]
                if kind == frames.PING and not self._lock.locked():
                    self.send(frames.PING)
                elif kind == frames.CANCEL:
                    cancel.set()
                elif kind in (frames.WARM_UP, frames.EARLIER, frames.RUN):
                    cancel = threading.Event()
                    self.orders.put((kind, frame[1:], cancel))
        os._exit(1)  # the worker is dead or frozen, and its job will pass to another


def _answer(link: _Link, request: bytes, earlier: list[pb.Event], cancel: threading.Event) -> tuple[bytes, bytes]:
    sieve = Sieve(earlier)

    def emit(event: pb.Event) -> None:
        if sieve.passes(event):
            link.send(frames.EVENT, event.SerializeToString())

    try:
        result = run(pb.JobRequest.FromString(request), emit, cancel, earlier)
        sieve.complete(result)
        return frames.RESULT, result.SerializeToString()
    except InvalidInputError as error:
        faults = [pb.InputFault(field=fault.field, description=fault.description) for fault in error.faults]
        failure = pb.JobError(reason=pb.FAILURE_REASON_INVALID_INPUT, message=str(error), faults=faults)
    except SolverKilledError:
        os._exit(1)  # the worker counts a lost attempt
    except SolveError as error:
        failure = pb.JobError(reason=pb.FAILURE_REASON_SOLVE_ERROR, message=str(error))
    except MemoryError:
        failure = pb.JobError(reason=pb.FAILURE_REASON_MEMORY_LIMIT, message="The job ran out of memory.")
    except Exception as error:
        link.send(frames.TRACEBACK, traceback.format_exc().encode(errors="replace"))
        message = f"The job met a defect in heatweave ({type(error).__name__}). The worker's log has the details."
        failure = pb.JobError(reason=pb.FAILURE_REASON_INTERNAL, message=message)
    return frames.ERROR, failure.SerializeToString()


def main() -> None:
    die_with_parent()
    # A service manager may signal every process of the worker; the worker hands the job back and then ends this one.
    signal.signal(signal.SIGTERM, lambda *_: None)
    with suppress(OSError):  # when memory runs out, the kernel is to pick a job and not the worker
        Path("/proc/self/oom_score_adj").write_text("1000")
    link = _Link(int(sys.argv[1]), float(sys.argv[2]))
    earlier: list[pb.Event] = []
    while True:
        kind, body, cancel = link.orders.get()
        if kind == frames.WARM_UP:
            try:
                warm_up(WARMED_FIRST)
                for done, methods in enumerate(WARM_UP_STAGES.values()):
                    link.send(frames.WARM, b"%d" % done)
                    warm_up(methods)
            except Exception:
                link.send(frames.TRACEBACK, traceback.format_exc().encode(errors="replace"))
            link.send(frames.WARM, b"%d" % len(WARM_UP_STAGES))
        elif kind == frames.EARLIER:
            earlier.append(pb.Event.FromString(body))
        else:
            link.in_job = True
            answer = _answer(link, body, earlier, cancel)
            link.in_job, earlier = False, []
            link.send(*answer)


if __name__ == "__main__":
    main()
