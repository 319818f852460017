"""Quick estimates of the money that changes to the restrictions would save, for a site too large to price them all.

The cheapest utility system is held back by a few pinch rows. In each, the zones have their own pinches within a band of
temperature, and a change eases the row by the heat that it saves within that band. Heat that mains already carry from
band to band eases nothing. The units' model is then solved with the eased rows, and with the same units switched on.
"""

from collections.abc import Sequence

import numpy as np
import pyomo.core as pyo

from heatweave_engine import solvers
from heatweave_engine.context import Context
from heatweave_engine.methods.target.changes import Change, HeatSaved
from heatweave_engine.methods.target.ranking import CUT_SHORT
from heatweave_engine.models.utilities import Integration, integrate
from heatweave_engine.models.utilities.economy import Economy
from heatweave_engine.models.utilities.pinch_cuts import PinchCuts
from heatweave_engine.site.plant import Plant
from heatweave_engine.site.relation import Role
from heatweave_engine.tolerances import VERIFIED


def estimated_savings(plant: Plant, cheapest: Integration, changes: Sequence[Change], context: Context) -> list[float]:
    if not isinstance(cheapest.heat, PinchCuts):
        cheapest = integrate(plant, context, tidy=False, in_process=True)
    whole, pinches = cheapest.plant, cheapest.heat
    assert isinstance(pinches, PinchCuts)
    process = plant.process()
    supply, demand = pinches.heat.grid.group_heat(process)
    of_process = whole.relation.roles(hot=False) == Role.PROCESS

    economy, bands = _with_the_same_units_on(cheapest), {}
    model, factor = economy.model, economy.factor[0]
    model.eased, model.pinch = pyo.Var(pyo.Any, dense=False, bounds=(0, 0)), pyo.Constraint(pyo.Any)
    for number, (cuts, row) in enumerate(pinches.rows.items()):
        own = np.array(cuts)[of_process]
        band = int(own.min(initial=len(pinches.heat.grid))), int(own.max(initial=0))
        deficit = sum((heat * factor[unit] for unit, heat in enumerate(row[1:].tolist()) if heat), float(row[0]))
        if band[0] >= band[1] and row[1:].any():
            model.pinch[number] = deficit <= 0
        elif row[1:].any() and row @ np.append(1, cheapest.factors) > -VERIFIED * economy.process_kw:
            model.pinch[number] = deficit <= model.eased[band]
            if band not in bands:
                bands[band] = HeatSaved(supply[:, slice(*band)], demand[:, slice(*band)], process.relation.allowed)
    net = np.bincount(whole.unit + 1, np.where(whole.hot, whole.loads, -whole.loads), len(factor) + 1).tolist()
    model.overall_balance = pyo.Constraint(
        expr=net[0] + sum(kw * f for kw, f in zip(net[1:], factor, strict=True)) == 0
    )

    programme, estimates = solvers.InProcess(model), [0.0] * len(changes)
    context = context.part(context.remaining / 2)
    for index, change in enumerate(changes):
        if context.expired:
            context.warn(CUT_SHORT)
            break
        allowed = change.allowed(process.relation)
        eased = {band: saved.at_most(allowed) for band, saved in bands.items()}
        if any(eased.values()):
            for band, kw in eased.items():
                model.eased[band].setub(kw)
            cost = programme.solve(context).objective
            estimates[index] = np.inf if cost is None else cheapest.total_cost - cost
    return estimates


def _with_the_same_units_on(cheapest: Integration) -> Economy:
    economy = Economy([cheapest.plant])
    model = economy.model
    model.objective = pyo.Objective(expr=economy.cost)
    for index, (unit, factor) in enumerate(zip(cheapest.plant.units, cheapest.factors.tolist(), strict=True)):
        if index in cheapest.plant.supplied:
            model.duty[0, index].setub(0)
        if unit.fixed_investment:
            model.installed[index].bounds = (int(factor > 0),) * 2
        if unit.min_factor:
            model.on[0, index].bounds = (int(factor > 0),) * 2
    return economy
