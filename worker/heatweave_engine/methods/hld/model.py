"""The tightened transshipment model of Papoulias and Grossmann (1983) for the fewest matches.

Sets
    i, j        hot and cold streams; only pairs that can exchange heat have variables
    r, k        regions between pinches, and the temperature intervals of each, from the hottest down
Data
    S_ik, D_jk  the heat that i supplies and j demands in k
    U_ijr       the most that the pair can exchange in r
    w_ij, L_ij  the pair's weight, and its least load if it is required
Variables
    y_ij        1 if the pair is matched
    q_ijk       heat that j takes from i in k
    R_ik        heat that i passes down out of k; none leaves a region

    minimise    sum w_ij y_ij
    hot         R_ik = R_i,k-1 + S_ik - sum_j q_ijk
    cold        sum_i q_ijk = D_jk
    switch      sum_(k in r) q_ijk <= U_ijr y_ij
    interval    q_ijk <= min(D_jk, sum_(l <= k) S_il) y_ij
    cover       sum_j y_ij >= the fewest partners whose U_ijr add up to i's heat in r, and likewise for j
    required    y_ij = 1 and sum_k q_ijk >= L_ij
    cut         sum_((i, j) in M) y_ij <= |M| - 1 for each earlier solution M

Each balance is divided by its stream's load and each q by its U, so a solver's tolerances are relative to every stream.
"""

from collections import defaultdict
from typing import Any

import numpy as np
import pyomo.core as pyo

from heatweave_engine.arrays import Bools, Floats
from heatweave_engine.methods.hld.loads import Duties, from_rows
from heatweave_engine.methods.hld.problem import Problem
from heatweave_engine.methods.hld.regions import Region, fewest_partners
from heatweave_engine.thermo.flow import Transfers

Pair = tuple[int, int]


class Transshipment:
    """The continuous part: heat passed between rows, which are streams or groups of streams."""

    def __init__(self, regions: list[Region], duties: Duties, min_load: Floats) -> None:
        self.model = model = pyo.ConcreteModel()
        self.min_load = min_load
        # The U of each q, by (hot, cold, interval).
        self.unit_kw = {
            (int(region.hots[hot]), int(region.colds[cold]), region.intervals.start + interval): float(
                region.capacity[hot, cold]
            )
            for region in regions
            for hot, cold, interval in np.argwhere(region.links).tolist()
        }
        model.share = pyo.Var(list(self.unit_kw), bounds=(0, 1))
        model.residual = pyo.VarList(bounds=(0, None))
        for family in ("hot", "cold", "required"):
            model.add_component(family, pyo.ConstraintList())
        for region in regions:
            self._hot_balances(region, duties.hot_loads)
            self._cold_balances(region, duties.cold_loads)
        self._required_loads()

    def heat(self, links: list[tuple[int, int, int]], per_kw: float) -> Any:
        """The sum of these q, in units of `per_kw`."""
        return sum(self.unit_kw[link] / per_kw * self.model.share[link] for link in links)

    def _hot_balances(self, region: Region, loads: Floats) -> None:
        noise = region.demand.sum() / (region.supply.sum() or 1)
        for hot, supply, links in zip(region.hots.tolist(), region.supply * noise, region.links, strict=True):
            from_above = 0
            for step in range(int((supply > 0).argmax()), len(supply)):
                colds = region.colds[links[:, step]].tolist()
                given = self.heat([(hot, cold, region.intervals.start + step) for cold in colds], loads[hot])
                passed_down = self.model.residual.add() if step < len(supply) - 1 else 0
                _add(self.model.hot, passed_down + given == from_above + float(supply[step] / loads[hot]))
                from_above = passed_down

    def _cold_balances(self, region: Region, loads: Floats) -> None:
        for row, step in np.argwhere(region.links.any(axis=0)).tolist():
            cold, hots = int(region.colds[row]), region.hots[region.links[:, row, step]].tolist()
            taken = self.heat([(hot, cold, region.intervals.start + step) for hot in hots], loads[cold])
            self.model.cold.add(taken == region.demand[row, step] / loads[cold])

    def _required_loads(self) -> None:
        for pair, links in self._required_links().items():
            self.model.required.add(self.heat(links, self.min_load[pair]) >= 1)

    def _required_links(self) -> dict[Pair, list[tuple[int, int, int]]]:
        links = defaultdict(list)
        for link in self.unit_kw:
            if self.min_load[link[:2]]:
                links[link[:2]].append(link)
        return links

    def reserved(self) -> Transfers:
        """The part of the solution that gives each required match its least load."""
        rows = []
        for pair, links in self._required_links().items():
            loads = [self.unit_kw[link] * max(0.0, self.model.share[link].value) for link in links]
            scale = min(1.0, self.min_load[pair] / sum(loads))
            rows += [(*link, scale * load) for link, load in zip(links, loads, strict=True) if load]
        return from_rows(rows)


class MatchModel(Transshipment):
    """The whole model."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem.regions, problem.duties, problem.min_load)
        self.problem, model = problem, self.model
        model.matched = pyo.Var(_pairs(problem.possible), domain=pyo.Binary)
        for pair in _pairs(problem.required):
            model.matched[pair].setlb(1)
        # In this unit the weights are whole numbers if they can be, and none is lost in a solver's tolerances.
        weights = problem.weight[problem.possible]
        least = problem.step or weights[weights > 0].min(initial=1.0 if not weights.any() else np.inf)
        self.weight_unit = float(max(least, 1e-9 * weights.max()))
        model.weight = pyo.Objective(
            expr=sum(problem.weight[pair] / self.weight_unit * match for pair, match in model.matched.items())
        )
        for family in ("switch", "interval", "cover", "cut"):
            model.add_component(family, pyo.ConstraintList())
        for region in problem.regions:
            self._switches(region)
            self._covers(region)

    def _switches(self, region: Region) -> None:
        available = region.supply.cumsum(axis=1)
        for row, column in _pairs(region.capacity > 0):
            pair = int(region.hots[row]), int(region.colds[column])
            steps = np.flatnonzero(region.links[row, column])
            shares = [self.model.share[*pair, region.intervals.start + step] for step in steps.tolist()]
            self.model.switch.add(sum(shares) <= self.model.matched[pair])
            limits = np.minimum(region.demand[column, steps], available[row, steps]) / region.capacity[row, column]
            for share, limit in zip(shares, limits.tolist(), strict=True):
                if limit < 0.99:
                    self.model.interval.add(share <= limit * self.model.matched[pair])

    def _covers(self, region: Region) -> None:
        hot_needs, cold_needs = fewest_partners(region)
        for hot, capacity, needed in zip(region.hots.tolist(), region.capacity, hot_needs.tolist(), strict=True):
            self._cover([(hot, cold) for cold in region.colds[capacity > 0].tolist()], needed)
        for cold, capacity, needed in zip(region.colds.tolist(), region.capacity.T, cold_needs.tolist(), strict=True):
            self._cover([(hot, cold) for hot in region.hots[capacity > 0].tolist()], needed)

    def _cover(self, pairs: list[Pair], needed: int) -> None:
        if needed:
            self.model.cover.add(sum(self.model.matched[pair] for pair in pairs) >= needed)

    def exclude_supersets(self, matched: Bools) -> None:
        """The integer cut: no later solution has all these matches."""
        self.model.cut.add(sum(self.model.matched[pair] for pair in _pairs(matched)) <= int(matched.sum()) - 1)

    def exclude_subsets(self, matched: Bools) -> None:
        """These matches do not do, so any solution has another."""
        self._cover(_pairs(self.problem.possible & ~matched), 1)

    def start_from(self, matched: Bools) -> None:
        for pair, match in self.model.matched.items():
            match.set_value(int(matched[pair]))

    def matches(self) -> Bools:
        """The solution's matches."""
        matched = np.zeros_like(self.problem.possible)
        for pair, match in self.model.matched.items():
            matched[pair] = match.value > 0.5
        return matched


def _add(family: Any, constraint: Any) -> None:
    """A crumb of heat may have nowhere to go, which leaves a comparison of two numbers."""
    if not isinstance(constraint, bool):
        family.add(constraint)


def _pairs(chosen: Bools) -> list[Pair]:
    return [(hot, cold) for hot, cold in np.argwhere(chosen).tolist()]
