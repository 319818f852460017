"""The units' side of the utility integration model (Becker and Maréchal 2012, equations 1 to 5).

    minimise  hours * (fuel + running costs + c_buy * bought - c_sell * sold) + annualised investment
    bought - sold = sum of f_u * electricity_u                       (power)
    y_u * f_min <= f_u <= y_u * f_max                                (on_off)
    0 <= sum of weight_u * f_u <= most, for each main and header     (ties)

The heat balances, which differ with the split, are added by `transshipment` or `parallel`.
"""

from typing import Any

import numpy as np
import pyomo.core as pyo

from heatweave_engine.arrays import Floats
from heatweave_engine.models.utilities.accounts import running_costs
from heatweave_engine.site.plant import PROCESS, Plant

# A unit with no stated maximum may grow to this many times the process's whole load.
_HEADROOM = 1000.0


def unit_sizes(plant: Plant) -> Floats:
    """The kW that each unit handles at factor 1."""
    in_unit = plant.unit != PROCESS
    heat = np.bincount(plant.unit[in_unit], plant.loads[in_unit], len(plant.units))
    other = np.array([abs(unit.electricity_kw) + sum(unit.fuels.values()) for unit in plant.units])
    return np.where(heat + other > 0, np.maximum(heat, other), 1.0)


def factor_caps(plant: Plant) -> Floats:
    """A finite maximum for every factor: its own, or one far beyond any use."""
    sizes = unit_sizes(plant)
    stated = np.array([unit.max_factor for unit in plant.units])
    least = np.array([unit.min_factor for unit in plant.units])
    fixed = np.where(np.isfinite(stated), stated, least)
    beyond = (_HEADROOM * plant.loads[plant.unit == PROCESS].sum() + 10 * fixed @ sizes) / sizes
    return np.where(np.isfinite(stated), stated, beyond)


def economy_model(plant: Plant, caps: Floats) -> Any:
    """A model with `factor[unit]`, `on[unit]` where it matters, and the expression `cost`, per year.

    Solvers' tolerances are absolute, so the variable behind a factor is `size[unit]`: the kW that the unit handles.
    """
    model, units, sizes = pyo.ConcreteModel(), range(len(plant.units)), unit_sizes(plant).tolist()
    model.size = pyo.Var(units, bounds=lambda _, unit: (0, float(caps[unit]) * sizes[unit]), initialize=0)
    model.factor = pyo.Expression(units, rule=lambda _, unit: model.size[unit] * (1 / sizes[unit]))
    _on_off(model, plant, sizes)
    _power(model, plant)
    _ties(model, plant, sizes)
    prices = plant.economics
    hourly = sum(float(cost) * model.factor[index] for index, cost in enumerate(running_costs(plant)))
    hourly += prices.electricity_buy_price_per_kwh * model.bought - prices.electricity_sell_price_per_kwh * model.sold
    investment = sum(unit.proportional_investment * model.factor[index] for index, unit in enumerate(plant.units))
    investment += sum(plant.units[index].fixed_investment * model.on[index] for index in model.on)
    model.cost = pyo.Expression(expr=plant.hours * hourly + investment)
    return model


def solved_factors(model: Any) -> Floats:
    return np.array([pyo.value(factor) for factor in model.factor.values()])


def _on_off(model: Any, plant: Plant, sizes: list[float]) -> None:
    switched = [index for index, unit in enumerate(plant.units) if unit.min_factor or unit.fixed_investment]
    model.on = pyo.Var(switched, domain=pyo.Binary, initialize=0)
    model.on_off = pyo.ConstraintList()
    for index in switched:
        model.on_off.add(model.size[index] >= plant.units[index].min_factor * sizes[index] * model.on[index])
        model.on_off.add(model.size[index] <= model.size[index].ub * model.on[index])


def _power(model: Any, plant: Plant) -> None:
    model.bought = pyo.Var(domain=pyo.NonNegativeReals, initialize=0)
    model.sold = pyo.Var(domain=pyo.NonNegativeReals, initialize=0)
    used = sum(unit.electricity_kw * model.factor[index] for index, unit in enumerate(plant.units))
    model.power = pyo.Constraint(expr=model.bought - model.sold == used)


def _ties(model: Any, plant: Plant, sizes: list[float]) -> None:
    index = {unit.name: position for position, unit in enumerate(plant.units)}
    model.ties = pyo.ConstraintList()
    for balance in plant.balances:
        in_kw = max(sizes[index[name]] for name in balance.weights)
        total = sum(in_kw * weight * model.factor[index[name]] for name, weight in balance.weights.items())
        model.ties.add((0, total, in_kw * balance.most if np.isfinite(balance.most) else None))
