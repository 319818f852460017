"""The heat that the fictive streams carry, found by flows or by the model, and verified."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from heatweave_engine.arrays import Floats, Ints
from heatweave_engine.context import Context, NoAnswerError
from heatweave_engine.methods.envelope.flows import by_flows
from heatweave_engine.methods.envelope.model import Held, Solution, least_carried, require_time
from heatweave_engine.models.utilities.accounts import utility_system, verify_factors
from heatweave_engine.site.plant import Plant
from heatweave_engine.site.units import UnitModel
from heatweave_engine.thermo import certificates
from heatweave_engine.thermo.cascade import net_surplus
from heatweave_engine.thermo.flow import max_flow
from heatweave_engine.thermo.grid import Grid

# Heat below this part of the whole load is the solver's rounding error.
NOISE = 1e-7
# Further cuts across the process's range let the curves begin and end between the streams' own temperatures.
_EXTRA_CUTS = 60
# Up to the first number of direct heat variables the model has every cut; past the second it is not solved.
_FINE, _MOST = 6_000, 20_000
# The part of the time left that the model may take.
_MODEL_TIME = 0.5


@dataclass(frozen=True, eq=False)
class Carriage:
    """A plant at these factors, and by `[stream, interval]` the heat that goes through the fictive streams."""

    plant: Plant
    factors: Floats
    grid: Grid
    heat: Floats
    bound: float  # on the heat carried

    @property
    def carried(self) -> float:
        return float(self.heat[self.plant.hot].sum())

    @property
    def optimal(self) -> bool:
        return self.carried <= self.bound + self.noise

    @property
    def noise(self) -> float:
        return NOISE * float(self.plant.loads @ self.plant.scale(self.factors))


def carry(plant: Plant, held: Held, context: Context) -> Carriage:
    """The least heat through the fictive streams with which the restricted plant still reaches what is held.

    Flows give a first answer at the optimum's factors. The model is solved if it could do better and is not too large.
    """
    fine = _fine_grid(plant)
    first = _at_factors(plant, held.factors, fine)
    bound = first.bound if held.cost is None else 0.0
    if first.carried <= bound + first.noise:
        return first
    if not _too_large(plant):
        grid = fine if _variables(plant, fine) <= _FINE else Grid.inlets(plant)
        with suppress(NoAnswerError):
            solution = least_carried(plant, grid, held, context.part(_MODEL_TIME * context.remaining), widest=True)
            solved = _verified(plant, held, grid, fine, solution, bound)
            return min(solved, replace(first, bound=bound), key=lambda one: one.carried - one.noise * one.optimal)
    return replace(first, bound=bound)


def carry_beside(loop: UnitModel, plant: Plant, held: Held, context: Context) -> Carriage:
    """The same with a further unit, at whatever factor leaves the fictive streams least to carry."""
    plant = plant.with_units([loop])
    grid = Grid.inlets(plant)
    if not _too_large(plant):
        with suppress(NoAnswerError):
            solution = least_carried(plant, grid, held, context, widest=False)
            return _verified(plant, held, grid, Grid.full(plant.segments), solution, 0.0)

    from scipy.optimize import minimize_scalar

    def at(factor: float) -> Carriage:
        require_time(context)
        return _at_factors(plant, np.append(held.factors, factor), grid)

    # The loop degrades heat, and may degrade no more than passes each cut without it.
    passing = net_surplus(plant.at_factors(np.append(held.factors, 0.0)), grid).clip(0)
    degraded = -net_surplus(plant.select(plant.unit == len(held.factors)), grid)
    size = plant.loads[-1]
    most = np.min(passing / np.maximum(degraded, NOISE * size), where=degraded > NOISE * size, initial=loop.max_factor)
    most = min(most, plant.loads.sum() / size)
    return at(minimize_scalar(lambda part: at(part * most).carried, bounds=(0, 1), options={"xatol": 1e-4}).x * most)


def _too_large(plant: Plant) -> bool:
    """Whether the model would take too long to solve."""
    return _variables(plant, Grid.inlets(plant)) > _MOST


def pinch_cuts(plant: Plant, factors: Floats, grid: Grid) -> Ints:
    """The cuts of the grid that no heat passes when the units run at these factors."""
    running = plant.at_factors(factors)
    own = np.isin(grid.cuts, Grid.full(running.segments).cuts[1:-1])
    return np.flatnonzero(own & (net_surplus(running, grid) <= NOISE * running.loads.sum()))


def _fine_grid(plant: Plant) -> Grid:
    process = plant.process().segments
    return Grid.full(plant.segments, np.linspace(process.t_low.min(), process.t_high.max(), _EXTRA_CUTS).round(1)[1:-1])


def _variables(plant: Plant, grid: Grid) -> int:
    """The number of direct heat variables."""
    return int(plant.relation.allowed.sum(axis=0) @ (grid.group_heat(plant)[1] > 0).sum(axis=1))


def _at_factors(plant: Plant, factors: Floats, grid: Grid) -> Carriage:
    supply, demand = grid.group_heat(plant.scaled(plant.scale(factors)))
    pinches = pinch_cuts(plant, factors, grid).tolist()
    collected, delivered, bound = by_flows(supply, demand, plant.relation.allowed, pinches)
    return _verified(plant, Held(factors, None), grid, grid, Solution(factors, collected, delivered, False), bound)


def _verified(plant: Plant, held: Held, grid: Grid, fine: Grid, solution: Solution, bound: float) -> Carriage:
    """Spread the solution over the fine grid and the streams, and check it there.

    A group gives the same share of its heat throughout an interval. Between two inlets hot streams only end and cold
    ones only begin, so that shares which balance in the interval as a whole obey the second law within it.
    """
    factors = solution.factors
    if held.cost is None:
        factors = np.append(held.factors, factors[len(held.factors) :])
    running = plant.scaled(plant.scale(factors))
    within = np.searchsorted(-grid.cuts, -fine.cuts[:-1], side="right").clip(1, len(grid)) - 1
    heat, direct = fine.stream_heat(running), []
    sides = (plant.hot, ~plant.hot), grid.group_heat(running), fine.group_heat(running)
    for side, whole, spread, part in zip(*sides, (solution.collected, solution.delivered), strict=True):
        share = np.divide(part, whole, out=np.zeros_like(part), where=whole > 0).clip(0, 1)[:, within]
        heat[side] *= share[plant.relation.group[side]]
        direct.append(spread * (1 - share))
    carriage = Carriage(plant, factors, fine, heat, float(heat[plant.hot].sum()) if solution.optimal else bound)

    (supply, demand), allowed, slack = direct, plant.relation.allowed, carriage.noise
    certificates.balances(
        supply, demand, allowed, max_flow(supply, demand, allowed).transfers, complete=True, slack_kw=slack
    )
    in_transit = (heat[plant.hot].sum(axis=0) - heat[~plant.hot].sum(axis=0)).cumsum()
    certificates.require(in_transit >= -slack, "the envelope delivers heat hotter than it collects it")
    certificates.require(in_transit[-1] <= slack, "the envelope does not deliver all that it collects")
    verify_factors(plant, factors)
    if held.cost is not None:
        system = utility_system(plant, factors)
        scale = 1 + abs(held.cost) + sum(abs(unit.operating_cost_per_year) for unit in system.units)
        certificates.require(
            system.totals.total_cost_per_year <= held.cost + certificates.TOLERANCE * scale, "the cost has risen"
        )
    return carriage
