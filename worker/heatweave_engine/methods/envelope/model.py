"""The envelope model of Becker and Maréchal (2012, equations 16 to 23), for any may-exchange relation.

Hot groups i heat the cold groups j that the relation allows. Beside that, a fictive cold stream may collect any hot
group's heat in any interval k, and a fictive hot stream deliver it to any cold group:

    passing[i, k] = passing[i, k - 1] + supply[i, k](f) - collected[i, k] - sum over j of heat[i, j, k]    (hot_balance)
    demand[j, k](f) = delivered[j, k] + sum over i of heat[i, j, k]                                       (cold_balance)
    held[k] = held[k - 1] + sum over i of collected[i, k] - sum over j of delivered[j, k]                 (fictive)
    collected <= supply, passing >= 0, held >= 0, and nothing passes the last interval
    f = the unrestricted optimum's factors, or cost(f) <= its cost                                        (hold)

The paper adds its aims up with weights. Here they are met in turn: carry the least heat, then collect it as hot and
deliver it as cold as can be.
"""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.core as pyo

from heatweave import v1 as pb
from heatweave_engine import solvers
from heatweave_engine.arrays import Bools, Floats
from heatweave_engine.context import Context, NoAnswerError
from heatweave_engine.models.utilities.economy import economy_model, factor_caps, solved_factors, unit_sizes
from heatweave_engine.site.plant import PROCESS, Plant
from heatweave_engine.site.relation import Role
from heatweave_engine.thermo.grid import Grid

# The paper's delta: the relative slack on what is held, which absorbs the solver's rounding.
_DELTA = 1e-8
# Heat is scaled so that the process's whole load is this much.
_WHOLE_LOAD = 1000.0
# Left to itself, CBC can take the narrow room that the delta leaves for none.
_SETTINGS = solvers.Settings(cbc_flags=("-dualSimplex",))


@dataclass(frozen=True, eq=False)
class Held:
    """The unrestricted optimum: its factors, the last two being the supplied utilities', and its cost if that is held.

    Any further unit of the plant is free.
    """

    factors: Floats
    cost: float | None


@dataclass(frozen=True, eq=False)
class Solution:
    """Factors, and the heat that the fictive streams take and give by `[group, interval]`, in kW."""

    factors: Floats
    collected: Floats
    delivered: Floats
    optimal: bool


def least_carried(plant: Plant, grid: Grid, held: Held, context: Context, *, widest: bool) -> Solution:
    """Without `widest` only the first aim counts."""
    scale = _WHOLE_LOAD / plant.loads[plant.unit == PROCESS].sum()
    model = economy_model(plant, factor_caps(plant))
    _hold(model, held, unit_sizes(plant))
    supply, demand = _group_heat(model, plant, grid, scale)
    _fictive(model, plant, supply, demand, len(grid))
    given = _cold_balance(model, supply, demand, plant.relation.allowed, context)
    _hot_balance(model, supply, given, len(grid), context)

    carried = pyo.quicksum(model.collected.values())
    model.objective = pyo.Objective(expr=carried)
    optimal = _solve(model, context)
    if len(model.on):
        _fix_switches(model)
        optimal &= _solve(model, context)
    if widest:
        model.least = pyo.Constraint(expr=carried <= pyo.value(carried) + _DELTA * _WHOLE_LOAD)
        model.objective.expr = _narrowness(model, plant, grid, scale)
        _solve(model, context)

    factors = solved_factors(model)
    factors[factors * unit_sizes(plant) * scale < 1e-3 * _DELTA * _WHOLE_LOAD] = 0
    collected, delivered = np.zeros((len(supply), len(grid))), np.zeros((len(demand), len(grid)))
    for heat, variable in ((collected, model.collected), (delivered, model.delivered)):
        for index, value in variable.extract_values().items():
            heat[index] = value / scale
    return Solution(factors, collected, delivered, optimal)


def _hold(model: Any, held: Held, sizes: Floats) -> None:
    count = len(held.factors)
    for unit in range(count) if held.cost is None else (count - 2, count - 1):
        size = float(held.factors[unit] * sizes[unit])
        model.size[unit].bounds = (size * (1 - _DELTA), size * (1 + _DELTA))
    if held.cost is None:
        for component in (model.on_off, model.on):
            component.clear()
    else:
        model.hold = pyo.Constraint(expr=model.cost <= held.cost + _DELTA * (1 + abs(held.cost)))


def _group_heat(model: Any, plant: Plant, grid: Grid, scale: float) -> tuple[list[dict[int, Any]], ...]:
    """Each hot and each cold group's heat in the intervals where it has any, as a function of the factors."""
    hots, colds = plant.relation.allowed.shape
    group = plant.relation.group + np.where(plant.hot, 0, hots)
    terms, term_of = np.unique(np.stack([group, plant.unit], axis=1), axis=0, return_inverse=True)
    heats = scale * grid.heat(plant.segments, term_of[plant.segments.stream], len(terms))
    rows: list[dict[int, Any]] = [{} for _ in range(hots + colds)]
    for (row, unit), heat in zip(terms.tolist(), heats, strict=True):
        factor = 1 if unit == PROCESS else model.factor[unit]
        for interval in np.flatnonzero(heat).tolist():
            rows[row][interval] = rows[row].get(interval, 0) + float(heat[interval]) * factor
    return rows[:hots], rows[hots:]


def _fictive(model: Any, plant: Plant, supply: list[dict[int, Any]], demand: list[dict[int, Any]], count: int) -> None:
    """A supplied utility reaches every process stream by itself, and may serve no unit, so it takes no part."""
    relation = plant.relation
    sources, sinks = (
        [(row, k) for row, group in enumerate(groups) if group.role != Role.SUPPLIED for k in heat[row]]
        for groups, heat in ((relation.hot_groups, supply), (relation.cold_groups, demand))
    )
    model.collected = pyo.Var(sources, domain=pyo.NonNegativeReals, initialize=0)
    model.delivered = pyo.Var(sinks, domain=pyo.NonNegativeReals, initialize=0)
    model.held = pyo.Var(range(-1, count), domain=pyo.NonNegativeReals)
    model.held[-1].setub(0)
    model.held[count - 1].setub(0)
    model.at_most_supply = pyo.ConstraintList()
    net = defaultdict(list)
    for hot, k in sources:
        net[k].append(model.collected[hot, k])
        if isinstance(supply[hot][k], float):
            model.collected[hot, k].setub(supply[hot][k])
        else:
            model.at_most_supply.add(model.collected[hot, k] <= supply[hot][k])
    for cold, k in sinks:
        net[k].append(-model.delivered[cold, k])
    model.fictive = pyo.Constraint(range(count), rule=lambda _, k: model.held[k] == model.held[k - 1] + sum(net[k]))


def _cold_balance(
    model: Any, supply: list[dict[int, Any]], demand: list[dict[int, Any]], allowed: Bools, context: Context
) -> dict[tuple[int, int], list[Any]]:
    """Returns the direct heat by the hot group and interval that give it."""
    model.heat = pyo.VarList(domain=pyo.NonNegativeReals)
    model.cold_balance = pyo.ConstraintList()
    hottest = [min(heat) for heat in supply]
    given = defaultdict(list)
    for cold, needs in enumerate(demand):
        require_time(context)
        partners = np.flatnonzero(allowed[:, cold]).tolist()
        for k, need in needs.items():
            heats = [model.delivered[cold, k]] if (cold, k) in model.delivered else []
            for hot in partners:
                if hottest[hot] <= k:
                    heats.append(model.heat.add())
                    given[hot, k].append(heats[-1])
            model.cold_balance.add(sum(heats) == need)
    return given


def _hot_balance(
    model: Any, supply: list[dict[int, Any]], given: dict[tuple[int, int], list[Any]], count: int, context: Context
) -> None:
    model.passing = pyo.VarList(domain=pyo.NonNegativeReals)
    model.hot_balance = pyo.ConstraintList()
    collected = dict(model.collected.items())
    for hot, heat in enumerate(supply):
        require_time(context)
        intervals = [k for k in range(count) if k in heat or (hot, k) in given]
        arriving = 0
        for k in intervals:
            leaving = model.passing.add() if k < intervals[-1] else 0
            taken = [*given.get((hot, k), ()), collected.get((hot, k), 0)]
            model.hot_balance.add(arriving + heat.get(k, 0) == sum(taken) + leaving)
            arriving = leaving


def _narrowness(model: Any, plant: Plant, grid: Grid, scale: float) -> Any:
    """Less the area between the curves, with a slight preference for units that handle little heat."""
    # An interval's rank breaks ties between phase changes and their neighbours.
    height = (grid.t_c[:-1] + grid.t_c[1:]) / 2 - 1e-3 * np.arange(len(grid))
    height = ((height - height.min()) / (np.ptp(height) or 1.0)).tolist()
    handled = scale * sum(model.size.values())
    return (
        sum(height[k] * heat for (_, k), heat in model.delivered.items())
        + sum((1 - height[k]) * heat for (_, k), heat in model.collected.items())
        + 1e-4 * handled
    )


def _fix_switches(model: Any) -> None:
    """Let nothing leak through a unit that is off within the solver's integer tolerance."""
    for unit, on in model.on.items():
        on.fix(round(on.value))
        if not on.value:
            model.size[unit].setub(0)


def _solve(model: Any, context: Context) -> bool:
    """Whether the solution is proven best. The model always has one, so only time or rounding can hide it."""
    outcome = solvers.solve(model, context, _SETTINGS)
    if not outcome.has_solution:
        raise _too_late()
    return outcome.optimal


def require_time(context: Context) -> None:
    if context.expired:
        raise _too_late()


def _too_late() -> NoAnswerError:
    return NoAnswerError(pb.TERMINATION_NO_SOLUTION_FOUND, "No envelope was found in the time given.")
