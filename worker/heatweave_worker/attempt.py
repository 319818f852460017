"""One attempt at a job: feeds a runner, stores its events, keeps the lease, and decides how the attempt ends."""

import logging
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from redis import RedisError

from heatweave import v1 as pb
from heatweave_worker import frames, queues
from heatweave_worker.pool import Pool, Runner
from heatweave_worker.records import Lease
from heatweave_worker.settings import WorkerSettings
from heatweave_worker.slots import Slots
from heatweave_worker.store import JobStore, LeaseLostError
from heatweave_worker.streamed import has_answer, salvage

TICK_S = 0.25
_COMPILE_S = 900.0  # far more than any compilation takes
_OVERRUN_S = 120.0  # past the time limit
_WIND_DOWN_S = 1.5
COMPILING = "compiling"  # how the stage begins in which the engine's clock stands still

log = logging.getLogger(__name__)

Ending = Callable[[], None]


class Attempt:
    def __init__(
        self,
        store: JobStore,
        settings: WorkerSettings,
        slots: Slots,
        stopping: threading.Event,
        task_id: str,
        lease: Lease,
    ) -> None:
        self._store = store
        self._settings = settings
        self._slots = slots
        self._stopping = stopping
        self._task_id = task_id
        self._lease = lease
        request = pb.JobRequest.FromString(lease.request)
        self._lane = queues.lane_after_trial(request)
        self._queue = queues.queue_for(request, self._lane)
        self._started = self._alive = time.monotonic()
        self._deadline = self._started + 1.1 * queues.time_limit_s(request) + _OVERRUN_S
        self._compiling_since: float | None = None
        self._cpu_s = 0.0
        self._told_to_stop = False
        self._runner_idle = False

    def run(self, pool: Pool) -> None:
        try:
            if self._lease.cancelled:
                self._insist(self._finish(pb.JOB_STATE_CANCELLED, self._salvage()))
                return
            runner = pool.take()
            self._log(logging.INFO, "job started", method=self._lease.job.method, runner_pid=runner.pid)
            try:
                ending = self._watch(runner)
            except (OSError, EOFError):
                self._log(logging.WARNING, "the job's process died")
                ending = self._hand_back() if self._stopping.is_set() else partial(self._store.lose, self._lease)
            finally:
                if self._runner_idle:
                    pool.put_back(runner)
                else:
                    runner.kill()
            self._insist(ending)
        except LeaseLostError:
            self._log(logging.WARNING, "the job has passed to another")

    def _watch(self, runner: Runner) -> Ending:
        """Run the job until there is a reason to end the attempt. While Redis is away, events wait in the lease."""
        for event in self._lease.earlier:
            runner.send(frames.EARLIER, event.SerializeToString())
        runner.send(frames.RUN, self._lease.request)
        next_tick = time.monotonic() + TICK_S
        while True:
            # A short wait after an event lets its successors, or the result, share its write.
            frame = runner.receive(0.002 if self._lease.unsent else max(0.0, next_tick - time.monotonic()))
            if frame and (ending := self._hear(*frame)):
                return ending
            if time.monotonic() >= next_tick:
                if ending := self._tick(runner):
                    return ending
                next_tick = time.monotonic() + TICK_S
            elif not frame and self._lease.unsent and not self._renew():
                time.sleep(max(0.0, next_tick - time.monotonic()))

    def _hear(self, kind: bytes, body: bytes) -> Ending | None:
        self._alive = time.monotonic()
        self._runner_idle = kind in (frames.RESULT, frames.ERROR)
        if kind == frames.EVENT:
            self._lease.unsent.append(body)
            if not (event := pb.Event.FromString(body)).HasField("progress"):
                self._lease.earlier.append(event)
            if self._compiling_since is not None:
                self._deadline += self._alive - self._compiling_since
            self._compiling_since = self._alive if event.progress.stage.startswith(COMPILING) else None
        elif kind == frames.TRACEBACK:
            self._log(logging.ERROR, "the engine raised an error", traceback=body.decode())
        elif kind == frames.RESULT:
            result = pb.Result.FromString(body)
            if self._told_to_stop:
                return self._finish(pb.JOB_STATE_CANCELLED, result if has_answer(result) else self._salvage())
            if not has_answer(result):  # this attempt ran out of time before it got as far as an earlier one
                result = self._salvage(pb.LIMIT_TIME) or result
            return self._finish(pb.JOB_STATE_SUCCEEDED, result)
        elif kind == frames.ERROR and self._told_to_stop:
            return self._finish(pb.JOB_STATE_CANCELLED, self._salvage())
        elif kind == frames.ERROR:
            return self._finish(pb.JOB_STATE_FAILED, None, pb.JobError.FromString(body))
        return None

    def _tick(self, runner: Runner) -> Ending | None:
        if self._stopping.is_set():
            return self._hand_back()
        self._renew()
        if self._lease.cancelled and not self._told_to_stop:
            self._told_to_stop = True
            runner.send(frames.CANCEL)
        runner.send(frames.PING)
        return self._check_health(runner) or self._make_room(runner)

    def _check_health(self, runner: Runner) -> Ending | None:
        now, limit_mb = time.monotonic(), self._settings.memory_limit_mb
        if runner.memory_mb(with_solvers=True) > limit_mb:
            message = f"The job was stopped because it used more than the worker's memory limit of {limit_mb:,} MB."
            return self._fail(pb.FAILURE_REASON_MEMORY_LIMIT, message)
        if (cpu_s := runner.cpu_s) != self._cpu_s:  # compiled code may be too busy to answer
            self._cpu_s, self._alive = cpu_s, now
        if now - self._alive > 2 / 3 * self._settings.lease_s:
            self._log(logging.WARNING, "the job's process is frozen")
            return partial(self._store.lose, self._lease)
        if now > self._deadline + _COMPILE_S * (self._compiling_since is not None):
            if result := self._salvage(pb.LIMIT_TIME):
                return self._finish(pb.JOB_STATE_SUCCEEDED, result)
            return self._fail(pb.FAILURE_REASON_SOLVE_ERROR, "The job was stopped long after its time limit.")
        return None

    def _make_room(self, runner: Runner) -> Ending | None:
        """After its trial, a job keeps its slot if its lane has room and no queue, and else until another needs it."""
        slots, on_trial = self._slots, time.monotonic() - self._started < self._settings.trial_s
        if on_trial or self._told_to_stop or not slots.borrows(self._task_id):
            return None
        with suppress(RedisError):
            if slots.has_room(self._lane) and not self._store.turns.heads([self._queue]):
                slots.promote(self._task_id, self._lane)
            elif slots.busy >= slots.total and self._store.room_wanted(
                slots.served(queues.names(self._settings.solvers))
            ):
                self._wind_down(runner)
                return self._hand_back(self._queue)
        return None

    def _wind_down(self, runner: Runner) -> None:
        """Try to save the runner for the next job. What it says on the way is dropped, as the job is not over."""
        runner.send(frames.CANCEL)
        deadline = time.monotonic() + _WIND_DOWN_S
        while not self._runner_idle and time.monotonic() < deadline:
            self._renew()
            frame = runner.receive(TICK_S)
            self._runner_idle = frame is not None and frame[0] in (frames.RESULT, frames.ERROR)

    def _salvage(self, limit: pb.Limit.ValueType = pb.LIMIT_CANCELLED) -> pb.Result | None:
        return salvage(self._lease.request, self._lease.earlier, limit)

    def _renew(self) -> bool:
        try:
            self._store.renew(self._lease)
        except RedisError:
            return False
        return True

    def _insist(self, ending: Ending) -> None:
        """Store the ending, however long Redis is away. If the worker stops first, the lease runs out."""
        while True:
            try:
                return ending()
            except RedisError:
                if self._stopping.wait(TICK_S):
                    return None

    def _fail(self, reason: pb.FailureReason.ValueType, message: str) -> Ending:
        return self._finish(pb.JOB_STATE_FAILED, None, pb.JobError(reason=reason, message=message))

    def _finish(
        self, state: pb.JobState.ValueType, result: pb.Result | None, error: pb.JobError | None = None
    ) -> Ending:
        def ending() -> None:
            self._store.finish(self._lease, state, result, error)
            why = {"reason": pb.FailureReason.Name(error.reason)} if error else {}
            elapsed_s = round(time.monotonic() - self._started, 3)
            self._log(logging.INFO, "job ended", state=pb.JobState.Name(state), elapsed_s=elapsed_s, **why)

        return ending

    def _hand_back(self, queue: str = "") -> Ending:
        def ending() -> None:
            self._store.hand_back(self._lease, queue)
            self._log(logging.INFO, "job handed back", reason="making room" if queue else "worker stopping")

        return ending

    def _log(self, level: int, message: str, **fields: Any) -> None:
        log.log(level, message, extra={"job_id": self._lease.job.id, "attempt": self._lease.job.attempts, **fields})
