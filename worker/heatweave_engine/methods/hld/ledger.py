"""What is known so far: the networks found, the alternatives sent, and the bound. Safe to share between threads."""

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from heatweave import v1 as pb
from heatweave_engine.arrays import Bools
from heatweave_engine.context import Context
from heatweave_engine.methods.hld.network import Network
from heatweave_engine.methods.hld.problem import Problem

# Objectives this near, as a part of their size, are equal.
_SAME = 1e-6
# Runners-up are kept as first answers for later alternatives.
_POOL_SIZE = 50


@dataclass(frozen=True, eq=False)
class Entry:
    """A verified solution. One that an interrupted attempt sent has no network."""

    matched: Bools
    solution: pb.HldSolution
    network: Network | None = None

    def contains(self, other: "Entry") -> bool:
        return not (other.matched & ~self.matched).any()


class Ledger:
    """Places are filled one after another. A solution is eligible if it contains none of the `settled` ones.

    No eligible solution is below `bound`, which is infinite when none is left. `proven` is set once the best eligible
    one has reached it.
    """

    def __init__(self, problem: Problem, context: Context) -> None:
        self.problem, self._context = problem, context
        self.settled = [self._recall(earlier.hld) for earlier in context.earlier_alternatives]
        self.bound = max((entry.solution.objective for entry in self.settled if entry.solution.proven), default=0.0)
        self.proven = threading.Event()
        # By [block, stream]: sets of streams that balance on their own, as far as the bounds have listed them.
        self.blocks: Bools = np.zeros((0, len(problem.plant.names)), dtype=bool)
        self._pool: list[Entry] = []
        self._lock = threading.RLock()
        if context.earlier_best is not None and not self.settled:
            self._pool.append(self._recall(context.earlier_best.hld))
        self._close_if_forced()

    def _recall(self, solution: pb.HldSolution) -> Entry:
        problem = self.problem
        hot, cold = (
            {problem.plant.names[s]: row for row, s in enumerate(side)} for side in (problem.hots, problem.colds)
        )
        matched = np.zeros_like(problem.possible)
        for match in solution.matches:
            # Of two equally cheap utility systems, that attempt may have had the other.
            if match.hot in hot and match.cold in cold:
                matched[hot[match.hot], cold[match.cold]] = True
        return Entry(matched & problem.possible, pb.HldSolution.FromString(solution.SerializeToString()))

    @property
    def best(self) -> Entry | None:
        """The best eligible solution."""
        with self._lock:
            return self._pool[0] if self._pool else None

    @property
    def objective(self) -> float:
        return best.solution.objective if (best := self.best) else math.inf

    def _reached(self, objective: float) -> bool:
        return objective <= self.bound * (1 + (0 if self.problem.step else _SAME))

    def offer(self, network: Network) -> None:
        """Verify a network and keep it, if it is eligible and new."""
        entry = Entry(network.matched, network.describe(), network)
        with self._lock:
            if any(entry.contains(other) for other in self.settled + self._pool):
                return
            improves = entry.solution.objective < self.objective
            kept = [other for other in self._pool if not other.contains(entry)]
            self._pool = sorted([*kept, entry], key=lambda one: one.solution.objective)[:_POOL_SIZE]
            if improves and not self.settled:
                entry.solution.proven = self._reached(entry.solution.objective)
                self._context.emit(pb.Event(improvement=pb.Solution(rank=1, hld=entry.solution)))
            if improves:
                self.report()

    def raise_bound(self, bound: float) -> None:
        with self._lock:
            bound = self.problem.round_up(bound) if math.isfinite(bound) else bound
            if (bound := min(bound, self.objective)) > self.bound:
                self.bound = bound
                self.report()

    def report(self) -> None:
        """Note whether the present place is proven, and tell the client where it stands."""
        with self._lock:
            if self._reached(self.objective):
                self.proven.set()
            if math.isfinite(self.bound):
                stage = f"alternative {len(self.settled) + 1}" if self.settled else "fewest matches"
                self._context.progress(stage, self.objective if self._pool else None, min(self.bound, self.objective))

    def settle(self, stop_tidying: Callable[[], bool]) -> None:
        """Give the present place to the best eligible solution, send it, and open the next."""
        entry = self._pool[0]
        if entry.network:
            # A solution with no match to spare cannot turn out to contain a later one.
            network = entry.network.tidied(stop_tidying)
            self.offer(network)
            entry = Entry(network.matched, network.describe(), network)
        entry.solution.proven = self._reached(entry.solution.objective)
        self.settled.append(entry)
        self._pool = [other for other in self._pool if not other.contains(entry)]
        self.proven = threading.Event()
        self._context.emit(pb.Event(alternative=pb.Solution(rank=len(self.settled), hld=entry.solution)))
        self._close_if_forced()

    def _close_if_forced(self) -> None:
        """Every solution contains one that has only required matches."""
        if any(not (entry.matched & ~self.problem.required).any() for entry in self.settled):
            self.bound = math.inf

    def ranking(self) -> list[pb.HldSolution]:
        """The settled solutions, best first, each marked by all that is known now."""
        ranked: list[Entry] = []
        for entry in sorted(self.settled, key=lambda one: (one.solution.objective, len(one.solution.matches))):
            if not any(entry.contains(other) for other in ranked):
                entry.solution.proven = self._reached(entry.solution.objective)
                ranked.append(entry)
        return [entry.solution for entry in ranked]
