"""Solving the utility integration model: first serve all that can be served, then at least cost, then most simply."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyomo.core as pyo

from heatweave import v1 as pb
from heatweave.errors import SolveError
from heatweave_engine import solvers
from heatweave_engine.arrays import Floats
from heatweave_engine.context import Context, NoAnswerError
from heatweave_engine.models.utilities.economy import economy_model, factor_caps, solved_factors, unit_sizes
from heatweave_engine.models.utilities.heat import GroupHeat
from heatweave_engine.models.utilities.parallel import Parallel
from heatweave_engine.models.utilities.pinch_cuts import PinchCuts
from heatweave_engine.models.utilities.transshipment import Transshipment
from heatweave_engine.site.plant import PROCESS, Plant
from heatweave_engine.thermo.grid import Grid

# A unit that handles less than this part of the process's load is the solver's rounding error.
_NOISE = 1e-11
# A transshipment model with no more heat variables than this is written out in full.
_SMALL = 500
# Pinch cuts need more rounds the more factors there are.
_FEW_UNITS = 25


@dataclass(frozen=True, eq=False)
class Found:
    factors: Floats
    objective: float
    bound: float | None
    optimal: bool


def exact_model(plant: Plant, like: GroupHeat | Parallel | None) -> GroupHeat:
    """The quickest of the equivalent models of the exact split, starting from a like one if there is one."""
    heat: GroupHeat
    if plant.relation.allowed.sum() * len(Grid.inlets(plant)) <= _SMALL:
        heat = Transshipment(plant)
    else:
        heat = PinchCuts(plant) if len(plant.units) <= _FEW_UNITS else Transshipment(plant, merged=True)
    if isinstance(like, type(heat)):
        heat.learn_from(like)  # type: ignore[arg-type]
    return heat


def cheapest_factors(plant: Plant, heat: GroupHeat | Parallel, context: Context, tidy: bool) -> Found:
    """The factors of a plant whose last two units are the supplied utilities."""
    search = _Search(plant, heat, context, factor_caps(plant))
    cheapest = search.cheapest()
    if cheapest.optimal:
        search.refuse_if_unbounded(cheapest)
        if tidy and len(plant.units) > 2:
            return replace(cheapest, factors=search.simplest(cheapest))
    return cheapest


class _Search:
    def __init__(self, plant: Plant, heat: GroupHeat | Parallel, context: Context, caps: Floats) -> None:
        self.plant, self.heat, self.context, self.caps = plant, heat, context, caps
        self.noise = _NOISE * plant.loads[plant.unit == PROCESS].sum() / unit_sizes(plant)
        self.model = model = economy_model(plant, caps)
        model.unserved = pyo.Expression(expr=model.factor[len(caps) - 2] + model.factor[len(caps) - 1])
        model.most_unserved = pyo.Param(mutable=True, initialize=0.0)
        model.serve = pyo.Constraint(expr=model.unserved <= model.most_unserved)
        model.objective = pyo.Objective(expr=model.cost)
        self._write_heat()

    def cheapest(self) -> Found:
        model, listed = self.model, len(self.caps) > 2
        if listed and (found := self._minimise(model.cost)):
            return found
        model.serve.deactivate()
        least = self._minimise(model.unserved)
        model.serve.activate()
        if least is None:
            raise SolveError("The solver found no way to run the utilities, though leaving them all off is one.")
        if not listed or not least.optimal:
            return replace(least, bound=None)
        for margin in (1, 1 + 1e-9, 1 + 1e-7):
            model.most_unserved = least.objective * margin
            if found := self._minimise(model.cost):
                return found
        raise SolveError("The solver lost a solution that it had found; the site's numbers may be too far apart.")

    def refuse_if_unbounded(self, found: Found) -> None:
        """A factor at a cap that the site did not set is unbounded if a higher cap lowers the cost further."""
        unlimited = np.array([unit.max_factor == np.inf for unit in self.plant.units])
        if not np.any(unlimited & (found.factors >= 0.999 * self.caps)):
            return
        further = _Search(self.plant, self.heat, self.context, np.where(unlimited, 2, 1) * self.caps).cheapest()
        if further.objective < found.objective - 1e-6 * (1 + abs(found.objective)):
            growing = [self.plant.units[index] for index in np.flatnonzero(further.factors > 1.5 * found.factors)]
            earning = [unit for unit in growing if unit.electricity_kw < 0 or unit.cost_per_hour < 0]
            names = ", ".join(dict.fromkeys(repr(unit.owner) for unit in earning or growing))
            message = f"The cost is unbounded: {names} earns more than it costs at any size. Give it a maximum"
            raise NoAnswerError(
                pb.TERMINATION_UNBOUNDED, f"{message} (max_factor or max_load_kw), or check the prices."
            )

    def simplest(self, cheapest: Found) -> Floats:
        """Among equally cheap systems: the least heat handled, by the coolest hot and the warmest cold utilities."""
        segments, hot = self.plant.segments, self.plant.hot[self.plant.segments.stream]
        height = (segments.t_high - segments.t_low.min()) / (segments.t_high.max() - segments.t_low.min())
        weight = segments.load * (1 + 0.1 * np.where(hot, height, 1 - height))
        weights = np.bincount(self.plant.unit[segments.stream] + 1, weight, len(self.caps) + 1)[1:]
        weights = np.where(weights > 0, weights, 1.0).tolist()
        self.model.no_dearer = pyo.Constraint(expr=self.model.cost <= cheapest.objective)
        try:
            found = self._minimise(sum(weight * self.model.factor[unit] for unit, weight in enumerate(weights)))
        except NoAnswerError:
            found = None
        return (found or cheapest).factors

    def _write_heat(self) -> None:
        self.model.del_component("heat")
        self.model.heat = pyo.Block()
        self.heat.write(self.model.heat, self.model.factor)

    def _minimise(self, objective: Any) -> Found | None:
        """The verified best, or None if there is no solution."""
        self.model.objective.expr = objective
        while True:
            outcome = solvers.solve(self.model, self.context)
            if outcome.infeasible:
                return None
            if not outcome.has_solution:
                raise NoAnswerError(pb.TERMINATION_NO_SOLUTION_FOUND, "No utility system was found in the time given.")
            factors = solved_factors(self.model)
            factors[factors < self.noise] = 0
            if leaking := [unit for unit, on in self.model.on.items() if on.value < 0.5 and factors[unit]]:
                return self._branch(leaking[0], lambda: self._minimise(objective))
            if not self.heat.refine(factors):
                return Found(factors, float(pyo.value(objective)), outcome.bound, outcome.optimal)
            self._write_heat()

    def _branch(self, unit: int, minimise: Callable[[], Found | None]) -> Found | None:
        """A unit ran while off, within the solver's integer tolerance: try it truly off and truly on."""
        on, size = self.model.on[unit], self.model.size[unit]
        sides, most = [], size.ub
        for state in (0, 1):
            on.fix(state)
            size.setub(state * most)
            sides.append(minimise())
        on.unfix()
        found = [side for side in sides if side]
        if not found:
            return None
        bounds = [side.bound for side in found if side.bound is not None]
        best = min(found, key=lambda side: side.objective)
        bound = min(bounds) if len(bounds) == len(found) else None
        return replace(best, bound=bound, optimal=all(side.optimal for side in found))
