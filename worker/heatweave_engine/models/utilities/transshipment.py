"""Heat balances under any restriction, with the exact split.

Each hot group i has a cascade of its own, and heats the cold groups j that the relation allows. This is the
sub-system cascade of Becker and Maréchal (2012, equations 8 to 14 and 32 to 38) for any relation:

    passing[i, k] = passing[i, k - 1] + supply[i, k](f) - sum over j of heat[i, j, k]      (hot_balance)
    sum over i of heat[i, j, k] = demand[j, k](f)                                          (cold_balance)
    passing >= 0, and nothing passes the last interval

With every interval the model of a large site is huge, though only a few temperatures of each group ever bind. So each
group's intervals are merged into blocks, which relaxes the model. A maximum flow on all the intervals then tests the
factors found, and its minimum cut names the temperatures at which to cut the blocks. Factors that pass the test are
feasible, and optimal because they are so for a relaxation.
"""

from collections import defaultdict
from itertools import pairwise
from typing import Any, Self

import numpy as np
import pyomo.core as pyo

from heatweave_engine.arrays import Floats
from heatweave_engine.models.utilities.heat import GroupHeat
from heatweave_engine.site.plant import PROCESS, Plant
from heatweave_engine.thermo.flow import Flow


class Transshipment(GroupHeat):
    """`cuts[group]` are the cuts between a group's blocks: at first every cut or, if `merged`, the units' inlets."""

    def __init__(self, plant: Plant, merged: bool = False) -> None:
        super().__init__(plant)
        first = {0, len(self.grid), *self.unit_cuts.tolist()} if merged else range(len(self.grid) + 1)
        self.cuts = [set(first) for _ in range(self.groups)]

    def learn_from(self, solved: Self) -> None:
        for group, earlier in set(zip(self.group.tolist(), solved.group.tolist(), strict=True)):
            self.cuts[group] |= solved.cuts[earlier]

    def write(self, block: Any, factor: Any) -> None:
        block.heat = pyo.VarList(domain=pyo.NonNegativeReals)
        block.passing = pyo.VarList(domain=pyo.NonNegativeReals)
        block.hot_balance, block.cold_balance = pyo.ConstraintList(), pyo.ConstraintList()
        hot_cuts = [np.array(sorted(cuts)) for cuts in self.cuts[: self.hots]]
        hottest = [self._occupied(hot)[0] for hot in range(self.hots)]
        given: dict[tuple[int, int], list[Any]] = defaultdict(list)
        for cold, partners in enumerate(self.allowed.T, start=self.hots):
            occupied = self._occupied(cold)
            for top, bottom, demand in self._blocks(cold, factor):
                coldest = occupied[max(0, np.searchsorted(occupied, bottom) - 1)]
                if not top <= coldest < bottom:
                    continue
                sources = [hot for hot in np.flatnonzero(partners).tolist() if hottest[hot] <= coldest]
                heats = [block.heat.add() for _ in sources]
                block.cold_balance.add(sum(heats) == demand)
                for hot, heat in zip(sources, heats, strict=True):
                    given[hot, int(np.searchsorted(hot_cuts[hot], coldest, side="right")) - 1].append(heat)
        for hot in range(self.hots):
            arriving = 0
            for index, (_, bottom, supply) in enumerate(self._blocks(hot, factor)):
                if bottom > hottest[hot]:
                    leaving = block.passing.add() if bottom < len(self.grid) else 0
                    block.hot_balance.add(arriving + supply == sum(given[hot, index]) + leaving)
                    arriving = leaving

    def tighten(self, flow: Flow, factors: Floats) -> bool:
        before = sum(map(len, self.cuts))
        for cuts, cut in zip(self.cuts, np.append(flow.hot_cut, flow.cold_cut).tolist(), strict=True):
            cuts.add(cut)
        for hot, partners in enumerate(self.allowed):
            self.cuts[hot].update(flow.cold_cut[partners].tolist())
        return sum(map(len, self.cuts)) > before

    def _occupied(self, group: int) -> Any:
        """The intervals in which a group has heat."""
        return np.flatnonzero(self.term_heat[self.term_group == group].any(axis=0))

    def _blocks(self, group: int, factor: Any) -> list[tuple[int, int, Any]]:
        """A group's blocks: first interval, the one after its last, and its heat as a function of the factors."""
        cuts = sorted(self.cuts[group])
        mine = self.term_group == group
        scales = [1 if unit == PROCESS else factor[unit] for unit in self.term_unit[mine].tolist()]
        heats = np.add.reduceat(self.term_heat[mine], cuts[:-1], axis=1).T.tolist()
        return [
            (top, bottom, sum(heat * scale for heat, scale in zip(terms, scales, strict=True) if heat))
            for (top, bottom), terms in zip(pairwise(cuts), heats, strict=True)
        ]
