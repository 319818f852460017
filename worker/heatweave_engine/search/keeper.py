"""The keeper of a search's best design, its bound and its alternatives. It alone decides what is proven."""

import math
import operator
import threading
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from heatweave import v1 as pb
from heatweave_engine.context import Context
from heatweave_engine.tolerances import DECIMALS, SAME_OBJECTIVE

Design = TypeVar("Design")

# So many runners-up are kept, as first answers for later alternatives.
_POOL_SIZE = 50
# However many alternatives are asked for, each gets this long while time lasts, so that small ones are proven.
_LEAST_S = 2.0
# Designs that are already found may still be listed for this long after the time limit.
GRACE_S = 1.0


@dataclass(eq=False)
class Candidate(Generic[Design]):
    """A feasible design. `structure` is what an alternative must differ in, such as a set of matches.

    `solution` is its verified message, made when it is first sent. A candidate recalled from an interrupted attempt
    has that message already, and may lack the design. `penalty` counts against it in choosing the best, but is no part
    of what is bounded and proven.
    """

    objective: float
    structure: frozenset[Hashable] = frozenset()
    design: Design | None = None
    solution: pb.Solution | None = None
    penalty: float = 0.0

    @property
    def score(self) -> float:
        return self.objective + self.penalty


class Keeper(Generic[Design]):
    """Minimises, and is safe to share between threads.

    Alternatives are settled one after another. A candidate is eligible unless it repeats a settled one. `best` and
    `bound` are about the eligible candidates, so the bound is infinite when there are none left.

    - `describe` verifies a design and returns its message. Without it, only progress is streamed.
    - `mark` writes a bound, and whether it proves the solution, into a message.
    - `recall` reads a message that an interrupted attempt sent. What that attempt settled is not sent again.
    - `repeats(later, earlier)` compares structures: `operator.ge` rules out every superset of an earlier one.
    - `on_better` is told of each new best.
    - `floor` is a bound that needs no proof. Objectives are whole multiples of `step`, if that is not zero.
    - `done` is set when the best is proven, or its bound is within the part `gap` of it.
    - Improvements and progress are sent at most once in `interval_s`; `report` sends what was held back.
    - A search that maximises offers negated objectives and bounds, and sets `negated` so that progress shows them true.
    """

    def __init__(
        self,
        context: Context,
        stage: str,
        describe: Callable[[Design], pb.Solution] | None = None,
        *,
        mark: Callable[[pb.Solution, float, bool], None] = lambda solution, bound, proven: None,
        recall: Callable[[pb.Solution], Candidate[Design]] | None = None,
        repeats: Callable[[Any, Any], bool] = operator.eq,
        on_better: Callable[[], None] = lambda: None,
        floor: float = 0.0,
        step: float = 0.0,
        gap: float = 0.0,
        interval_s: float = 0.0,
        negated: bool = False,
    ) -> None:
        self._context, self._stage, self._describe, self._mark = context, stage, describe, mark
        self._repeats, self._floor, self._step, self._gap = repeats, floor, step, gap
        self._on_better, self._interval_s, self._sign = on_better, interval_s, -1 if negated else 1
        self._lock = threading.RLock()
        self._bounds: dict[str, float] = {}
        self._discredited: set[str] = set()
        self._pool: list[Candidate[Design]] = []
        self._reported_at, self._sent = -math.inf, math.inf
        self.settled: list[Candidate[Design]] = []
        self.done = threading.Event()
        if recall:
            self.settled = [_recalled(recall, solution) for solution in context.earlier_alternatives]
            if context.earlier_best is not None and not self.settled:
                self._pool = [_recalled(recall, context.earlier_best)]
                self._sent = self.objective

    @property
    def best(self) -> Candidate[Design] | None:
        return next(iter(self._pool), None)

    @property
    def objective(self) -> float:
        return best.objective if (best := self.best) else math.inf

    @property
    def bound(self) -> float:
        with self._lock:
            return min(max([self._floor, *self._bounds.values()]), self.objective)

    @property
    def exhausted(self) -> bool:
        """Whether it is proven that no further alternative exists."""
        return self.bound == math.inf

    def proves(self, objective: float) -> bool:
        """Whether no eligible candidate can be better than this objective."""
        return objective - self._slack(objective) <= self.bound

    def trusts(self, source: str) -> bool:
        return source not in self._discredited

    def offer(self, candidate: Candidate[Design]) -> bool:
        """Keep a candidate if it is eligible and new, and return whether it is the best so far."""
        with self._lock:
            rivals = self.settled + [other for other in self._pool if other.score <= candidate.score]
            if any(self._repeats(candidate.structure, other.structure) for other in rivals):
                return False
            improves = not self._pool or candidate.score < self._pool[0].score
            kept = [
                other
                for other in self._pool
                if other.score < candidate.score or not self._repeats(other.structure, candidate.structure)
            ]
            self._pool = sorted([*kept, candidate], key=lambda one: one.score)[:_POOL_SIZE]
            if improves:
                self.report()
                self._on_better()
            return improves

    def raise_bound(self, bound: float, source: str = "the solver") -> None:
        """Take note that no eligible candidate is below `bound`. It must not come from a step that ran out of time.

        If a feasible design is ever below it, every bound from that source is discarded with a warning.
        """
        if self._step and math.isfinite(bound):
            steps = bound / self._step
            bound = round(self._step * math.ceil(steps - min(0.5, SAME_OBJECTIVE * (10 + abs(steps)))), DECIMALS)
        with self._lock:
            if self.trusts(source) and bound > self._bounds.get(source, self._floor):
                self._bounds[source] = bound
                self.report()

    def report(self, *, at_once: bool = False) -> None:
        """Check the bounds against the best, and stream both if it is time to."""
        with self._lock:
            best, objective = self.best, self.objective
            for source, bound in list(self._bounds.items()):
                if bound > objective + self._slack(objective):
                    del self._bounds[source]
                    self._discredited.add(source)
                    self._context.warn(f"A bound from {source} was above a feasible solution, and was discarded.")
            if self.exhausted or (best and self.proves(objective - self._gap * abs(objective))):
                self.done.set()
            else:
                self.done.clear()
            due = at_once or self.done.is_set() or self._context.elapsed >= self._reported_at + self._interval_s
            if self.exhausted or not due:
                return
            if best and self._describe and not self.settled and objective < self._sent:
                self._sent = objective
                self._context.emit(pb.Event(improvement=self._message(best, rank=1)))
            stage = f"alternative {len(self.settled) + 1}" if self.settled else self._stage
            shown = self._sign * self.bound if math.isfinite(self.bound) else None
            self._context.progress(stage, self._sign * objective if best else None, shown)
            self._reported_at = self._context.elapsed

    def turns(self, wanted: int, within: Context | None = None) -> Iterator[float]:
        """The seconds for each alternative in turn. Search for that long and `settle`; the turns end if you do not.

        The first gets at least half of the time left, and what one does not use is left for the others.
        The time is that of the keeper's context, or that `within` a part of it.
        """
        context = within or self._context
        while (count := len(self.settled)) < wanted and not self.exhausted and not (count and context.overdue(GRACE_S)):
            self.report()
            share = max(1 / (wanted - count), 0 if count else 0.5)
            yield max(share * context.remaining, min(_LEAST_S, context.remaining / 2))
            if len(self.settled) == count:
                return

    def settle(self, polished: Candidate[Design] | None = None) -> None:
        """Send the best as the next alternative, or a `polished` form of it that is no worse."""
        with self._lock:
            chosen = polished or self._pool[0]
            self.offer(chosen)
            self.report(at_once=True)
            message = self._message(chosen, rank=len(self.settled) + 1)
            self.settled = [*self.settled, chosen]
            self._pool = [other for other in self._pool if not self._repeats(other.structure, chosen.structure)]
            self.done = threading.Event()
            self._context.emit(pb.Event(alternative=message))

    def solutions(self) -> list[pb.Solution]:
        """The messages of the settled alternatives, best first, each marked by all that is known now."""
        ranked: list[Candidate[Design]] = []
        for one in sorted(self.settled, key=lambda one: (one.objective, len(one.structure))):
            if not any(self._repeats(one.structure, other.structure) for other in ranked):
                ranked.append(one)
        return [self._message(one, rank) for rank, one in enumerate(ranked, 1)]

    def summary(self, limit: pb.Limit.ValueType, wanted: int = 1) -> pb.SolveSummary:
        """How the search ended. `limit` is what cut it short, and is left out if all that was wanted is proven."""
        objectives = [one.objective for one in self.settled] or [self.objective]
        best = min(*objectives, self.objective)
        if best == math.inf:
            return pb.SolveSummary(termination=pb.TERMINATION_NO_SOLUTION_FOUND, limit=limit)
        complete = self.proves(max(objectives)) and (self.exhausted or len(objectives) >= wanted)
        bound = best if self.proves(best) else self.bound
        return pb.SolveSummary(
            termination=pb.TERMINATION_OPTIMAL if self.proves(best) else pb.TERMINATION_FEASIBLE,
            limit=pb.LIMIT_UNSPECIFIED if complete else limit,
            objective=self._sign * best + 0.0,
            bound=self._sign * bound + 0.0 if math.isfinite(bound) else None,
        )

    def _slack(self, objective: float) -> float:
        """How far a bound may be from an objective, either way, and still count as equal to it."""
        return self._step / 2 if self._step else SAME_OBJECTIVE * abs(objective) if objective < math.inf else 0.0

    def _message(self, candidate: Candidate[Design], rank: int) -> pb.Solution:
        if candidate.solution is None:
            assert self._describe is not None
            assert candidate.design is not None
            candidate.solution = self._describe(candidate.design)
        message = pb.Solution()
        message.CopyFrom(candidate.solution)
        message.rank = rank
        self._mark(message, min(self.bound, candidate.objective), self.proves(candidate.objective))
        return message


def _recalled(recall: Callable[[pb.Solution], Candidate[Design]], solution: pb.Solution) -> Candidate[Design]:
    candidate = recall(solution)
    candidate.solution = candidate.solution or solution
    return candidate
