"""The existing exchangers, what it costs to house a match in each, and the cheapest housing for given loads."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment

from heatweave import v1 as pb
from heatweave_engine.arrays import Floats, Ints
from heatweave_engine.methods.retrofit.costs import category_costs, purchase
from heatweave_engine.methods.retrofit.problem import NEGLIGIBLE, Problem

# An exchanger that lacks less than this part of the area needed has enough.
AREA_TOLERANCE = 1e-6

Homes = Mapping[int, tuple[int, ...]]  # each charged match's existing exchangers; none if it gets a new one


@dataclass(frozen=True, eq=False)
class Network:
    """Loads in some of a problem's cells, housed and priced on the true cost curve."""

    cells: Ints
    loads: Floats
    homes: Homes
    cost: float

    @property
    def matches(self) -> frozenset[int]:
        """The charged pairs that exchange heat."""
        return frozenset(self.homes)

    def areas(self, problem: Problem) -> Floats:
        """The area that each pair needs."""
        cells = problem.cells
        areas = np.bincount(cells.pair[self.cells], self.loads * cells.area_per_kw[self.cells], len(problem.hot))
        return areas.astype(float)


class Stock:
    """`fixed[pair, exchanger]` is the cost of reuse before added area, and infinite where that is not allowed."""

    def __init__(self, problem: Problem, exchangers: Sequence[pb.Exchanger], costs: pb.RetrofitCosts) -> None:
        """The exchangers name their streams in full."""
        self.problem, self.exchangers, self.costs = problem, exchangers, costs
        self.area: Floats = np.array([one.area_m2 for one in exchangers], dtype=float)
        self.stretch = 1 + costs.max_added_area_fraction
        index = {name: stream for stream, name in enumerate(problem.plant.names)}
        same_hot = np.equal.outer(problem.hot, [index.get(one.hot, -1) for one in exchangers])
        same_cold = np.equal.outer(problem.cold, [index.get(one.cold, -1) for one in exchangers])
        own = same_hot & same_cold
        exists = np.asarray(own.any(axis=1))
        self.own: dict[int, list[int]] = defaultdict(list)  # largest first
        for exchanger in np.argsort(-self.area, kind="stable").tolist():
            if own[:, exchanger].any():
                self.own[int(own[:, exchanger].argmax())].append(exchanger)
        self.own = dict(self.own)
        self.category: Ints = np.select(
            [own, exists[:, None], same_hot | same_cold],
            list(np.array([pb.RETROFIT_CATEGORY_KEEP, pb.RETROFIT_CATEGORY_MOVE, pb.RETROFIT_CATEGORY_REPIPE_ONE])),
            pb.RETROFIT_CATEGORY_REPIPE_TWO,
        )
        self.new_category = np.where(exists, pb.RETROFIT_CATEGORY_BUY, pb.RETROFIT_CATEGORY_BUY_AND_REPIPE)
        # An exchanger between two utilities that still run is no part of the retrofit.
        movable = np.array([one.movable or not one.HasField("movable") for one in exchangers], dtype=bool)
        movable &= ~own[~problem.charged].any(axis=0)
        self.fixed: Floats = np.where(own | movable, category_costs(costs)[self.category], np.inf)
        self.new_fixed: Floats = category_costs(costs)[self.new_category]

    def added(self, needed: Floats, existing: Floats) -> Floats:
        """The area to add; infinite if it is more than can be added."""
        lacking = np.where(needed > existing * (1 + AREA_TOLERANCE), needed - existing, 0.0)
        return np.where(needed > existing * self.stretch * (1 + AREA_TOLERANCE), np.inf, lacking)

    def house(self, loads: Floats, banks: Homes | None = None) -> Network:
        """Give each match an exchanger at least cost, which is an assignment problem.

        A bank is several of a pair's own exchangers kept together. Banks are set aside first: those given, or else
        for each pair the fewest that it needs.
        """
        problem = self.problem
        loads = loads * (problem.by_pair(loads) > 10 * NEGLIGIBLE * problem.scale)[problem.cells.pair]
        area = problem.by_pair(loads * problem.cells.area_per_kw)
        bought = self.new_fixed + purchase(self.costs, area)
        homes: dict[int, tuple[int, ...]] = {}
        cost = 0.0
        for pair, bank in (self._banks(area) if banks is None else banks).items():
            price = float(self._enlarging(area[pair], self.area[list(bank)].sum()))
            if area[pair] and problem.charged[pair] and price <= bought[pair]:
                homes[pair], cost = bank, cost + price
        pairs = np.array([pair for pair in np.flatnonzero(problem.charged & (area > 0)) if pair not in homes], int)
        reuse = self.fixed[pairs] + self._enlarging(area[pairs, None], self.area)
        reuse[:, [exchanger for bank in homes.values() for exchanger in bank]] = np.inf
        # Among equally cheap choices a match keeps its own exchanger.
        saving = np.maximum(bought[pairs, None] - reuse + 1e-9 * (self.category[pairs] == pb.RETROFIT_CATEGORY_KEEP), 0)
        homes |= dict.fromkeys(pairs.tolist(), ())
        prices = bought[pairs]
        for row, exchanger in zip(*linear_sum_assignment(saving, maximize=True), strict=True):
            if saving[row, exchanger] > 0:
                homes[int(pairs[row])], prices[row] = (int(exchanger),), reuse[row, exchanger]
        cells = np.flatnonzero(loads)
        return Network(cells, loads[cells], homes, cost + float(prices.sum()))

    def _enlarging(self, needed: Floats, existing: Floats) -> Floats:
        added = self.added(needed, existing)
        return np.multiply(added, self.costs.added_area_per_m2, out=added, where=added < np.inf)

    def _banks(self, area: Floats) -> Homes:
        counts = {
            pair: int(np.searchsorted(self.area[own].cumsum() * (1 + AREA_TOLERANCE), area[pair])) + 1
            for pair, own in self.own.items()
            if len(own) > 1
        }
        return {pair: tuple(self.own[pair][:count]) for pair, count in counts.items() if count > 1}
