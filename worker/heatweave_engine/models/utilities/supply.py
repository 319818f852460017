"""How the utilities and units run when exchangers fix the heat that each of their streams has for the process."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from heatweave import v1 as pb
from heatweave._checks import quote
from heatweave_engine.arrays import Floats
from heatweave_engine.context import Context
from heatweave_engine.models.utilities.accounts import unpriced_purchases, utility_system
from heatweave_engine.models.utilities.integration import integrate
from heatweave_engine.site.plant import PROCESS, Plant, Segments, compile_site
from heatweave_engine.tolerances import NEGLIGIBLE, VERIFIED

# Measured duties that come to this part of a unit's heat are taken to match it.
_MATCHED = 0.98


def supplying(site: pb.Site, duties_kw: dict[str, float], context: Context) -> pb.UtilitySystem | None:
    """The cheapest way to give the streams of utilities and units these duties, by name; None if there is none.

    Units may pass heat between them for it, as a boiler does to raise steam. A proposed unit needs a duty to run.
    """
    plant = compile_site(site)
    duties = np.array([duties_kw.get(name, 0.0) for name in plant.names]) * (plant.unit != PROCESS)
    served = np.flatnonzero(duties)
    factors = np.zeros(len(plant.units))
    factors[plant.unit[served]] = duties[served] / plant.loads[served]
    if not _stand_alone(plant, factors):
        absent = {unit.name for unit in site.units if unit.proposed} - {plant.owners[stream] for stream in served}
        units = tuple(replace(one, min_factor=0, max_factor=0) if one.owner in absent else one for one in plant.units)
        supply = integrate(_with_duties_as_process(replace(plant, units=units), duties), context)
        if supply.unserved_kw > VERIFIED * duties.sum():
            return None
        factors = supply.factors[supply.plant.listed]
    for warning in (*unpriced_purchases(plant, factors), *_unmatched(plant, factors, duties)):
        context.warn(warning)
    return utility_system(plant, factors)


def _unmatched(plant: Plant, factors: Floats, duties: Floats) -> Iterator[str]:
    """A heat pump or a loop whose two sides do not have matching duties needs other units to make up the rest."""
    loads = plant.loads * plant.scale(factors)
    for stream in np.flatnonzero((plant.unit != PROCESS) & (duties < _MATCHED * loads)).tolist():
        unit = plant.units[plant.unit[stream]]
        if len(unit.streams) > 1 and not unit.fuels:
            yield (
                f"The running cost assumes that {quote(plant.names[stream])} exchanges "
                f"{loads[stream] - duties[stream]:,.0f} kW with utilities or units, beside its duty for the process."
            )


def _stand_alone(plant: Plant, factors: Floats) -> bool:
    """Whether the units can run at these factors with no help from one another."""
    factor = dict(zip((unit.name for unit in plant.units), factors.tolist(), strict=True))
    for unit in plant.units:
        within = unit.min_factor <= factor[unit.name] <= unit.max_factor * (1 + NEGLIGIBLE)
        if factor[unit.name] and (len(unit.streams) > 1 or not within):
            return False
    for balance in plant.balances:
        terms = [weight * factor[name] for name, weight in balance.weights.items()]
        margin = NEGLIGIBLE * sum(map(abs, terms))
        if not -margin <= sum(terms) <= balance.most + margin:
            return False
    return True


def _with_duties_as_process(plant: Plant, duties: Floats) -> Plant:
    """The units, and in place of the process the mirror image of each stream with a duty, which only it may serve."""
    served = np.flatnonzero(duties)
    units = plant.select(plant.unit != PROCESS)
    mark = "#" * max(map(len, plant.names))  # makes names that no stream has
    names, hot = [f"{mark}{stream}" for stream in served], ~plant.hot[served]
    own = plant.scaled(duties / np.where(duties > 0, plant.loads, 1)).select(served).segments
    others = units.segments._replace(stream=units.segments.stream + len(served))
    restrictions = pb.Restrictions()
    restrictions.CopyFrom(plant.restrictions)
    for name, is_hot, stream in zip(names, hot, served, strict=True):
        for other, other_hot in zip(names + units.names, np.r_[hot, units.hot], strict=True):
            if other_hot != is_hot and other != plant.names[stream]:
                restrictions.forbidden.add(hot=name if is_hot else other, cold=other if is_hot else name)
    return replace(
        units,
        names=names + units.names,
        zones=[plant.zones[stream] for stream in served] + units.zones,
        hot=np.r_[hot, units.hot],
        soft=np.r_[np.zeros(len(served), dtype=bool), units.soft],
        unit=np.r_[np.full(len(served), PROCESS), units.unit],
        segments=Segments._make(map(np.concatenate, zip(own, others, strict=True))),
        restrictions=restrictions,
    )
