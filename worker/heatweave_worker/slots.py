"""Which queues a worker has room for. Some of its slots are kept from long jobs, so that short ones need not wait."""

import threading
from collections.abc import Iterable

from heatweave_worker.queues import LONG, SHORT, TRIAL, lane_of, stages_needed


class Slots:
    """`concurrency` slots for any job, half as many (rounded up) for short jobs, and as many again for trials.

    A job that outlasts its trial while its lane is full only borrows its slot, and still counts as a trial.
    """

    def __init__(self, concurrency: int, stages_warm: int) -> None:
        half = (concurrency + 1) // 2
        self.total = concurrency + 2 * half
        self.stages_warm = stages_warm
        self.draining = False
        self._most = {LONG: concurrency, SHORT: concurrency + half}  # jobs of this lane and above
        self._lanes: dict[str, int] = {}  # by task id
        self._lock = threading.RLock()

    @property
    def busy(self) -> int:
        return len(self._lanes)

    def take(self, task_id: str, queue: str) -> None:
        with self._lock:
            lane = lane_of(queue)
            self._lanes[task_id] = lane if self._fits(lane) else TRIAL

    def release(self, task_id: str) -> None:
        with self._lock:
            self._lanes.pop(task_id, None)

    def borrows(self, task_id: str) -> bool:
        return self._lanes.get(task_id) == TRIAL

    def has_room(self, lane: int) -> bool:
        with self._lock:
            return self._fits(lane)

    def promote(self, task_id: str, lane: int) -> None:
        """Let a job keep its slot for good, if its lane has room."""
        with self._lock:
            if self._fits(lane):
                self._lanes[task_id] = lane

    def served(self, queues: Iterable[str]) -> list[str]:
        """Those of the queues that this worker would take from if a slot were free, the highest lane first."""
        with self._lock:
            open_lanes = [] if self.draining else [lane for lane in (TRIAL, SHORT, LONG) if self._fits(lane)]
        ready = (queue for queue in queues if stages_needed(queue) <= self.stages_warm)
        return sorted((queue for queue in ready if lane_of(queue) in open_lanes), key=lane_of, reverse=True)

    def _fits(self, lane: int) -> bool:
        return all(
            sum(held >= floor for held in self._lanes.values()) < most
            for floor, most in self._most.items()
            if floor <= lane
        )
