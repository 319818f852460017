"""Heat balances under any restriction, with the heat flows projected out: a few rows in the factors alone.

Give each cold group j a temperature T_j, and each hot group i the lowest T_j of the groups that it may heat. Then

    sum over j of demand_j(f) above T_j  <=  sum over i of supply_i(f) above T_i                 (pinch)

These rows and the overall balance are all that the transshipment model asks of the factors. Only those that the
minimum cuts of maximum flows show to matter are written (Benders 1962). With few units that is far quicker than the
transshipment model, whatever the number of streams and zones.
"""

from typing import Any, Self

import numpy as np
import pyomo.core as pyo

from heatweave_engine.arrays import Floats, Ints, sum_by
from heatweave_engine.models.utilities.heat import GroupHeat
from heatweave_engine.site.plant import Plant
from heatweave_engine.thermo.flow import Flow


class PinchCuts(GroupHeat):
    """A row is the deficit of heat: the process's, then each unit's at factor 1."""

    def __init__(self, plant: Plant) -> None:
        super().__init__(plant)
        self.columns = len(plant.units) + 1
        sign = np.where(self.term_group < self.hots, -1.0, 1.0)[:, None]
        self.deficit_above = sign * np.pad(self.term_heat.cumsum(axis=1), ((0, 0), (1, 0)))
        self.rows: dict[tuple[int, ...], Floats] = {}
        self.factors = np.zeros(len(plant.units))
        colds = self.groups - self.hots
        self.balance = self._deficit(np.full(self.groups, len(self.grid)))
        for cut in self.unit_cuts:
            self._add(np.full(colds, cut))

    def row(self, cold_cut: Ints) -> Floats:
        """The pinch row with each cold group's temperature at this cut of the grid."""
        return self._deficit(np.append((self.allowed * cold_cut).max(axis=1), cold_cut))

    def write(self, block: Any, factor: Any) -> None:
        def deficit(row: Floats) -> Any:
            return row[0] + sum(heat * factor[unit] for unit, heat in enumerate(row[1:].tolist()) if heat)

        block.balance = pyo.Constraint(expr=deficit(self.balance) == 0)
        block.pinch = pyo.ConstraintList()
        for row in self.rows.values():
            if row[1:].any():
                block.pinch.add(deficit(row) <= 0)

    def learn_from(self, solved: Self) -> None:
        cold = self.group >= self.hots
        for earlier in solved.rows:
            cold_cut = np.zeros(self.groups - self.hots, dtype=np.int64)
            cold_cut[self.group[cold] - self.hots] = np.array(earlier)[solved.group[cold] - solved.hots]
            self._add(cold_cut)
        self.tighten(self.flow_at(solved.factors)[2], solved.factors)

    def refine(self, factors: Floats) -> bool:
        self.factors = factors
        return super().refine(factors)

    def tighten(self, flow: Flow, factors: Floats) -> bool:
        """Add the minimum cut, and the same cut held above or below each unit's inlet where that is broken too."""
        if not self._add(flow.cold_cut):
            return False
        for cut in self.unit_cuts:
            for held in (np.minimum(flow.cold_cut, cut), np.maximum(flow.cold_cut, cut)):
                if self.row(held) @ np.append(1, factors) > 0:
                    self._add(held)
        return True

    def _add(self, cold_cut: Ints) -> bool:
        key = tuple(cold_cut.tolist())
        if key in self.rows:
            return False
        self.rows[key] = self.row(cold_cut)
        return True

    def _deficit(self, cuts: Ints) -> Floats:
        terms = self.deficit_above[np.arange(len(self.term_group)), cuts[self.term_group]]
        row = sum_by(self.term_unit + 1, terms, self.columns)
        # A loop's two sides cancel only to rounding error, which would upset the solver's scaling.
        row[abs(row) <= 1e-12 * sum_by(self.term_unit + 1, abs(terms), self.columns)] = 0
        return row
