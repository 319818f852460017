"""The units' side of the utility model (Becker and Maréchal 2012, equations 1 to 5), over operating periods.

Sets
    u, p            units, and periods with their own hours and prices. A steady site has one period
Variables
    f[p, u]         the factor at which u runs in p
    on[p, u]        1 if it runs then, for units that have a least factor
    size[u]         the factor at which it is bought, for units whose investment grows with that
    installed[u]    1 if it is bought at all, for units with a fixed investment
    bought[p]       power bought, and sold[p] power sold

    minimise  sum of hours[p] * (sum of running_cost[p, u] * f[p, u] + c_buy[p] * bought[p] - c_sell[p] * sold[p])
              + sum of fixed_investment[u] * installed[u] + proportional_investment[u] * size[u]           (cost)

    bought[p] - sold[p] = sum of electricity[u] * f[p, u]                                       (power_balance)
    0 <= sum of weight[m, u] * f[p, u] <= most[m], for each steam main and header m             (steam_balance)
    f_min[u] * on[p, u] <= f[p, u] <= f_max[u] * on[p, u]                                       (least_load, most_load)
    f[p, u] <= size[u]                                                                          (within_size)
    f[p, u] <= f_max[u] * installed[u]                                                          (only_if_installed)

Solvers' tolerances are absolute, so the variable behind f is `duty[p, u]`, the kW that the unit handles, and `size` is
in the same kW. The heat balances of each period are added by the search.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
import pyomo.core as pyo
from pyomo.core.expr import LinearExpression

from heatweave_engine.arrays import Floats
from heatweave_engine.models.utilities.accounts import running_costs
from heatweave_engine.site.plant import PROCESS, Plant
from heatweave_engine.tolerances import SOLVER_NOISE

# A unit with no stated maximum may grow to this many times the process's whole load.
_HEADROOM = 1000.0
# Of the process's load: a unit that handles less is the solver's rounding error, and is off.
_IDLE = 1e-11  # tolerance


class Switch(NamedTuple):
    """A binary variable, and the loads that it shuts when it is zero."""

    binary: Any
    loads: list[Any]

    @contextmanager
    def held(self, on: bool) -> Iterator[None]:
        """Keep it on or off for a while, by bounds alone."""
        limits = [load.ub for load in self.loads]
        self.binary.bounds = int(on), int(on)
        for load in () if on else self.loads:
            load.setub(0)
        try:
            yield
        finally:
            self.binary.bounds = 0, 1
            for load, limit in zip(self.loads, limits, strict=True):
                load.setub(limit)


class Economy:
    """The Pyomo `model` of plants that have the same units, one plant for each period.

    `factor[p][u]` and `cost`, per year, are expressions. `most[u]` is a unit's greatest factor: its own or, where it
    states none, one far beyond any use, times `headroom`.
    """

    def __init__(self, plants: Sequence[Plant], headroom: float = 1.0) -> None:
        self.plants, self.units, self.periods = plants, plants[0].units, range(len(plants))
        self.process_kw = max(float(plant.loads[plant.unit == PROCESS].sum()) for plant in plants)
        self.kw_per_factor = _kw_per_factor(plants[0])
        stated = np.array([unit.max_factor for unit in self.units])
        self.unlimited = stated == np.inf
        stated_kw = np.where(self.unlimited, [unit.min_factor for unit in self.units], stated) @ self.kw_per_factor
        beyond = headroom * (_HEADROOM * self.process_kw + 10 * stated_kw) / self.kw_per_factor
        self.most = np.where(self.unlimited, beyond, stated)

        self.model = model = pyo.ConcreteModel()
        kw, self._most_kw = self.kw_per_factor.tolist(), (self.most * self.kw_per_factor).tolist()
        model.duty = pyo.Var(pyo.Any, dense=False, bounds=lambda _, p, u: (0, self._most_kw[u]), initialize=0)
        self.duties = [[model.duty[p, u] for u in range(len(kw))] for p in self.periods]
        self.factor = [[duty * (1 / each) for duty, each in zip(row, kw, strict=True)] for row in self.duties]
        self._power_balance()
        self._steam_balance()
        self._on_off()
        self.cost = sum(self._operating_cost(p) for p in self.periods) + self._sizing() + self._installation()

    def weighted(self, p: int, weights: Floats) -> Any:
        """The sum of `weights[u] * f[p, u]`."""
        per_kw = (weights / self.kw_per_factor).tolist()
        return LinearExpression([weight * duty for weight, duty in zip(per_kw, self.duties[p], strict=True) if weight])

    def factors(self) -> Floats:
        """The solution's factors, by `[period, unit]`."""
        loads = np.array([[duty.value for duty in row] for row in self.duties])
        factors: Floats = np.where(loads < _IDLE * self.process_kw, 0, loads) / self.kw_per_factor
        return factors

    def unsettled(self, factors: Floats) -> Switch | None:
        """A switch that is not fully on, though its unit runs: unpaid for, or below its least factor.

        That happens where the binaries are relaxed, and otherwise within the solver's integer tolerance.
        """
        for u, switch in self._installations().items():
            if factors[:, u].any() and not switch.binary.lb and switch.binary.value < 1 - SOLVER_NOISE:
                return switch
        for (p, u), switch in self._runs().items():
            if 0 < factors[p, u] < self.units[u].min_factor * (1 - SOLVER_NOISE) and not switch.binary.lb:
                return switch
        return None

    def fix_switches(self) -> bool:
        """Fix the solution's binaries, so that nothing leaks through one that is off. Return whether there are any."""
        switches = [*self._installations().values(), *self._runs().values()]
        for binary, loads in switches:
            binary.fix(round(binary.value))
            for load in () if binary.value else loads:
                load.setub(0)
        return bool(switches)

    def _installations(self) -> dict[int, Switch]:
        model, units = self.model, self._with("fixed_investment")
        return {u: Switch(model.installed[u], [model.duty[p, u] for p in self.periods]) for u in units}

    def _runs(self) -> dict[tuple[int, int], Switch]:
        runs = self._in_every_period(self._with("min_factor"))
        return {run: Switch(self.model.on[run], [self.model.duty[run]]) for run in runs}

    def _power_balance(self) -> None:
        model = self.model
        model.bought, model.sold = (pyo.Var(pyo.Any, dense=False, domain=pyo.NonNegativeReals) for _ in range(2))
        model.power_balance = pyo.Constraint(pyo.Any)
        used = np.array([unit.electricity_kw for unit in self.units])
        for p in self.periods:
            model.power_balance[p] = model.bought[p] - model.sold[p] == self.weighted(p, used)

    def _steam_balance(self) -> None:
        mains, position = self.plants[0].balances, {unit.name: u for u, unit in enumerate(self.units)}

        def rule(_: Any, p: int, m: int) -> Any:
            weights = {position[name]: weight for name, weight in mains[m].weights.items()}
            in_kw = float(self.kw_per_factor[list(weights)].max())
            net = sum(in_kw * weight * self.factor[p][u] for u, weight in weights.items())
            return 0, net, in_kw * mains[m].most if mains[m].most < np.inf else None

        if mains:
            self.model.steam_balance = pyo.Constraint(self._in_every_period(range(len(mains))), rule=rule)

    def _on_off(self) -> None:
        model, duty = self.model, self.model.duty
        least_kw = {u: self.units[u].min_factor * self.kw_per_factor.item(u) for u in self._with("min_factor")}
        if runs := self._in_every_period(list(least_kw)):
            model.on = on = pyo.Var(runs, domain=pyo.Binary)
            model.least_load = pyo.Constraint(runs, rule=lambda _, p, u: duty[p, u] >= least_kw[u] * on[p, u])
            model.most_load = pyo.Constraint(runs, rule=lambda _, p, u: duty[p, u] <= self._most_kw[u] * on[p, u])

    def _sizing(self) -> Any:
        """Returns the investment that grows with the units' sizes."""
        model, units = self.model, self._with("proportional_investment")
        if units:
            model.size = pyo.Var(units, bounds=(0, None))
            model.within_size = pyo.Constraint(
                self._in_every_period(units), rule=lambda _, p, u: model.duty[p, u] <= model.size[u]
            )
        return sum(self.units[u].proportional_investment / self.kw_per_factor.item(u) * model.size[u] for u in units)

    def _installation(self) -> Any:
        """Returns the fixed investment."""
        model, units = self.model, self._with("fixed_investment")
        if units:
            model.installed = pyo.Var(units, domain=pyo.Binary)
            model.only_if_installed = pyo.Constraint(
                self._in_every_period(units),
                rule=lambda _, p, u: model.duty[p, u] <= self._most_kw[u] * model.installed[u],
            )
        return sum(self.units[u].fixed_investment * model.installed[u] for u in units)

    def _operating_cost(self, p: int) -> Any:
        plant, model = self.plants[p], self.model
        buy, sell = plant.economics.electricity_buy_price_per_kwh, plant.economics.electricity_sell_price_per_kwh
        running = self.weighted(p, plant.hours * running_costs(plant))
        return running + plant.hours * buy * model.bought[p] - plant.hours * sell * model.sold[p]

    def _with(self, figure: str) -> list[int]:
        """The units for which this figure is not zero."""
        return [u for u, unit in enumerate(self.units) if getattr(unit, figure)]

    def _in_every_period(self, indices: Sequence[int]) -> list[tuple[int, int]]:
        return [(p, index) for p in self.periods for index in indices]


def _kw_per_factor(plant: Plant) -> Floats:
    """The kW that each unit handles at factor 1."""
    in_unit = plant.unit != PROCESS
    heat = np.bincount(plant.unit[in_unit], plant.loads[in_unit], len(plant.units))
    other = np.array([abs(unit.electricity_kw) + sum(unit.fuels.values()) for unit in plant.units])
    return np.where(heat + other > 0, np.maximum(heat, other), 1.0)
