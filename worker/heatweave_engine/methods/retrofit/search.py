"""The search for each solution in turn: local search finds networks, and the MILP beside it bounds and proves them."""

import math
import threading
import time
from bisect import insort
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import NamedTuple

from heatweave_engine import solvers
from heatweave_engine.context import Context
from heatweave_engine.methods.retrofit.annealing import Annealer
from heatweave_engine.methods.retrofit.housing import Network, Stock
from heatweave_engine.methods.retrofit.model import RetrofitModel, first_breakpoints

# A gap this small, as a part of the cost, is the solvers' rounding.
PROVEN = 1e-6
# A gap this small that outlasts a finished solve comes from tolerances, and no search will close it.
_NUMERICAL_GAP = 1e-3
# Up to this many possible matches, the default is to prove every solution.
_FEW_PAIRS = 40
_DEFAULT_GAP = 0.02
# The local search runs alone for this many moves for each pair, or this part of its time, to give the MILP a start.
_HEAD_START_MOVES, _HEAD_START_TIME = 3, 0.1
_PROGRESS_S = 1.0
_CBC_FLAGS = ("-passCuts", "10", "-nodeStrategy", "fewest")


class Found(NamedTuple):
    """`settled`: the gap is within the tolerance, or it is proven that there is no network."""

    network: Network | None
    settled: bool


def proven(cost: float, bound: float) -> bool:
    return cost - bound <= PROVEN * cost


class Search:
    """`bound` holds for every network that the solutions excluded so far leave, so it never falls."""

    def __init__(self, stock: Stock, gap_tolerance: float | None, seed: int, stage: str) -> None:
        self.stock, self.stage = stock, stage
        self.annealer = Annealer(stock, seed)
        few = stock.problem.charged.sum() <= _FEW_PAIRS
        self.tolerance = max(PROVEN, (0 if few else _DEFAULT_GAP) if gap_tolerance is None else gap_tolerance)
        self.breakpoints = first_breakpoints(stock)
        self.bound = 0.0
        self._worth_proving = stock.problem.complete
        self._any_will_do = False
        self._reported = -math.inf
        self.on_move: Callable[[], None] = lambda: None

    def next(self, context: Context, ceiling: float = math.inf, any_will_do: bool = False) -> Found:
        """The cheapest network left, as far as this context's time allows, unless it costs more than the ceiling."""
        self._any_will_do = any_will_do
        self._worth_proving |= any_will_do and self.stock.problem.complete
        head_start = context.part(_HEAD_START_TIME * context.remaining)
        for _ in range(_HEAD_START_MOVES * len(self.stock.problem.hot)):
            if not self._anneal(head_start, ceiling):
                break
        proving = context.part(context.remaining * (1 if context.threads > 1 else 0.6))
        while self._worth_proving and not self._settled(ceiling):
            self._worth_proving = self._prove(proving, ceiling) or self._settled(ceiling)
        while self._anneal(context, ceiling):
            pass
        best = self.annealer.best
        if best and self.bound > best.cost * (1 + _NUMERICAL_GAP):
            context.warn("The solver's bound was above a verified solution's cost, and was discarded.")
            self.bound, self._worth_proving = 0.0, False
        settled = self._settled(ceiling) and not any_will_do
        return Found(best if best and best.cost <= ceiling else None, settled or self.bound >= ceiling)

    def _settled(self, ceiling: float) -> bool:
        best = self.annealer.best
        if best is None or best.cost > ceiling:
            return self.bound >= ceiling
        return self._any_will_do or best.cost - self.bound <= self.tolerance * best.cost

    def _anneal(self, context: Context, ceiling: float) -> bool:
        """Make a move, unless the search is over."""
        if context.expired or self._settled(ceiling):
            return False
        if time.monotonic() > self._reported + _PROGRESS_S:
            self._reported, best = time.monotonic(), self.annealer.best
            context.progress(self.stage, best.cost if best else None, min(self.bound, best.cost) if best else None)
        self.on_move()
        return self.annealer.step(context)

    def _prove(self, context: Context, ceiling: float) -> bool:
        """Solve the MILP once, and return whether to solve it again with finer pieces."""
        stop = threading.Event()
        with ThreadPoolExecutor(1) as thread:
            solving = thread.submit(self._solve, context.part(stop=stop), self.annealer.best)
            try:
                # A small model is done before moves could help.
                wait([solving], timeout=0.5 if context.threads > 1 else None)
                while not solving.done() and self._anneal(context, ceiling):
                    pass
                if not self._settled(ceiling):
                    wait([solving])
            finally:
                stop.set()
        if (solved := solving.result()) is None:
            return False
        model, outcome = solved
        if outcome.infeasible and self.annealer.best is None and self.annealer.excluded:
            self.bound = math.inf
        if not outcome.has_solution:
            return False
        self._raise_bound(outcome.bound or 0)
        self.annealer.polish(model.network(), context)
        again = outcome.optimal and self._refine(model.bought())
        if outcome.optimal and not again and (best := self.annealer.best):
            self._any_will_do |= best.cost - self.bound <= _NUMERICAL_GAP * best.cost
        return again

    def _solve(self, context: Context, start: Network | None) -> tuple[RetrofitModel, solvers.Outcome] | None:
        if start:
            areas = start.areas(self.stock.problem)
            self._refine({pair: float(areas[pair]) for pair, home in start.homes.items() if not home})
        model = RetrofitModel(self.stock, self.breakpoints)
        if not model.build([matches for matches, _ in self.annealer.excluded], context):
            return None
        if start:
            model.start_from(start)
        settings = solvers.Settings(threads=max(1, context.threads - 1), warm_start=bool(start), cbc_flags=_CBC_FLAGS)
        return model, solvers.solve(model.model, context, settings, self._raise_bound)

    def _raise_bound(self, bound: float) -> None:
        self.bound = max(self.bound, bound)

    def _refine(self, areas: dict[int, float]) -> bool:
        """Put breakpoints at these areas, where the pieces then meet the true curve. Return whether any is new."""
        new = {
            pair: area
            for pair, area in areas.items()
            if self.stock.costs.purchase_exponent < 1
            and 0 < area < self.breakpoints[pair][-1]
            and min(abs(area - point) for point in self.breakpoints[pair]) > 1e-7 * area
        }
        for pair, area in new.items():
            self.breakpoints = {**self.breakpoints, pair: list(self.breakpoints[pair])}
            insort(self.breakpoints[pair], area)
        return bool(new)
