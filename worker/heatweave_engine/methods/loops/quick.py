"""Utility integration in milliseconds, for a search that needs hundreds of them. It finds the optimum of `integrate`.

The model is that of `utilities.pinch_cuts`, whose only variables are the units' factors. It has a handful of columns,
and starting a solver's process would take longer than solving it, so HiGHS solves it in this process and keeps its
basis as rows are added. On/off choices are branched on here, with no big M.
"""

import math

import highspy
import numpy as np

from heatweave_engine.arrays import Floats
from heatweave_engine.context import Context
from heatweave_engine.models.utilities import Integration
from heatweave_engine.models.utilities.accounts import running_costs, verify_factors
from heatweave_engine.models.utilities.economy import factor_caps, unit_sizes
from heatweave_engine.models.utilities.pinch_cuts import PinchCuts
from heatweave_engine.site.plant import PROCESS, Plant

# Heat is in parts of the process's load, and cost in parts of the dearest column's.
_TOLERANCE = 1e-10
# Among equally cheap systems this picks one that handles little heat.
_TIE_BREAK = 1e-8


class _AbandonedError(Exception):
    """Time ran out, or the solver could not settle the programme."""


def integrate_quickly(plant: Plant, context: Context) -> Integration | None:
    """The verified cheapest system; None if its cost is unbounded or it was not found."""
    whole = plant.with_supplied_utilities()
    programme = _Programme(whole, context)
    try:
        factors = programme.cheapest()
    except _AbandonedError:
        return None
    unlimited = np.array([unit.max_factor == math.inf for unit in whole.units])
    if np.any(unlimited & (factors >= 0.999 * programme.caps)):
        return None
    verify_factors(whole, factors)
    return Integration(whole, factors)


class _Programme:
    """Columns: each unit's heat, then power bought and power sold."""

    def __init__(self, plant: Plant, context: Context) -> None:
        self.plant, self.context, self.heat = plant, context, PinchCuts(plant)
        self.count, self.load = len(plant.units), plant.loads[plant.unit == PROCESS].sum()
        self.caps, self.per_column = factor_caps(plant), self.load / unit_sizes(plant)
        self.least = np.array([unit.min_factor for unit in plant.units])
        self.columns = np.arange(self.count + 2, dtype=np.int32)
        self.written = 0

        # No thread count is set: HiGHS refuses to run with one that differs from its first run in the process.
        self.highs = highspy.Highs()
        self.highs.silent()
        tolerances = {f"{side}_feasibility_tolerance": _TOLERANCE for side in ("primal", "dual")}
        for option, value in {"presolve": "off", "small_matrix_value": 1e-12, **tolerances}.items():
            self.highs.setOptionValue(option, value)
        self.highs.addVars(len(self.columns), np.zeros(len(self.columns)), np.full(len(self.columns), np.inf))
        self._add_cut(self.heat.balance, exactly=True)
        self._add_row(np.array([unit.electricity_kw for unit in plant.units]) / self.load, 0, 0, power=(-1, 1))
        for tie in plant.balances:
            weights = np.array([tie.weights.get(unit.name, 0.0) for unit in plant.units])
            scale = abs(weights * self.per_column).max()
            self._add_row(weights / scale, 0, tie.most / scale)

    def cheapest(self) -> Floats:
        """First serve all that can be served, then at least cost."""
        plant, prices = self.plant, self.plant.economics
        yearly = plant.hours * running_costs(plant) + [unit.proportional_investment for unit in plant.units]
        power = np.array([prices.electricity_buy_price_per_kwh, -prices.electricity_sell_price_per_kwh])
        costs = np.append(yearly * self.per_column, power * plant.hours * self.load)
        scale = abs(costs).max() or 1.0
        costs, fixed = costs / scale + _TIE_BREAK, np.array([unit.fixed_investment for unit in plant.units]) / scale
        supplied = np.array([unit.supplied for unit in plant.units], dtype=float)
        none = np.zeros(self.count)
        found = self._branch(costs, fixed, none, self.caps * (1 - supplied))
        if found is None and (least := self._branch(np.append(supplied, [0, 0]), none, none, self.caps)):
            self._add_row(supplied / self.load, 0, least[0] + _TOLERANCE)
            found = self._branch(costs, fixed, none, self.caps)
        if found is None:
            raise _AbandonedError
        return found[1]

    def _branch(
        self, costs: Floats, fixed: Floats, on: Floats, high: Floats, cutoff: float = math.inf
    ) -> tuple[float, Floats] | None:
        """The best objective below `cutoff` and its factors, with the units marked 1 in `on` switched on."""
        found = self._relaxed(costs, on * self.least, high)
        if found is None or (objective := found[0] + float(fixed @ on)) >= cutoff:
            return None
        factors = found[1]
        unsettled = np.flatnonzero((on == 0) & (factors > 0) & ((fixed > 0) | (factors < self.least)))
        if not len(unsettled):
            return objective, factors
        this = np.arange(self.count) == unsettled[0]
        running = self._branch(costs, fixed, on + this, high, cutoff)
        return self._branch(costs, fixed, on, high * ~this, running[0] if running else cutoff) or running

    def _relaxed(self, costs: Floats, low: Floats, high: Floats) -> tuple[float, Floats] | None:
        highs, heat = self.highs, self.heat
        highs.changeColsCost(len(costs), self.columns, costs)
        highs.changeColsBounds(self.count, self.columns[:-2], low / self.per_column, high / self.per_column)
        while not self.context.expired:
            for row in list(heat.rows.values())[self.written :]:
                self._add_cut(row)
            self.written = len(heat.rows)
            highs.run()
            if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
                return None
            if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
                break
            values = np.array(highs.getSolution().col_value)
            factors = (values[:-2] * (values[:-2] > _TOLERANCE) * self.per_column).clip(low, high)
            if not heat.refine(factors):
                return float(costs @ values), factors
        raise _AbandonedError

    def _add_cut(self, row: Floats, exactly: bool = False) -> None:
        most = -row[0] / self.load
        self._add_row(row[1:] / self.load, most if exactly else -np.inf, most)

    def _add_row(self, per_factor: Floats, low: float, high: float, power: tuple[float, float] = (0, 0)) -> None:
        self.highs.addRow(low, high, len(self.columns), self.columns, np.append(per_factor * self.per_column, power))
