"""Which single link, or single lifted ban, would save most."""

from concurrent.futures import ThreadPoolExecutor
from copy import copy
from dataclasses import dataclass

import numpy as np

from heatweave import v1 as pb
from heatweave_engine.arrays import Bools
from heatweave_engine.context import Context, NoAnswerError
from heatweave_engine.models.utilities import Integration, integrate
from heatweave_engine.site.plant import PROCESS, Plant
from heatweave_engine.site.relation import Relation
from heatweave_engine.thermo import certificates
from heatweave_engine.thermo.flow import max_flow
from heatweave_engine.thermo.recovery import GroupFlow

# A flow on about this many merged intervals bounds a change's saving from above, at a fraction of the cost.
_COARSE = 48
# Pricing a change is a solve of its own. Up to this many are all priced; of more, only those that save most heat.
_PRICE_ALL = 30


@dataclass(eq=False)
class _Change:
    message: pb.Relaxation
    link: tuple[int, int] | None = None  # zones of the process's relation
    lifted: tuple[int, ...] = ()
    reaches_units: bool = False


def cost_saved(before: Integration, after: Integration) -> float | None:
    """The fall in total cost, if both systems are proven cheapest and serve everything."""
    if not (before.optimal and after.optimal) or before.unserved_kw or after.unserved_kw:
        return None
    saved = before.total_cost - after.total_cost
    return saved if saved > 1e-9 * abs(before.total_cost) else 0.0


def rank_relaxations(
    plant: Plant, base: GroupFlow, cheapest: Integration | None, size: int, context: Context
) -> list[pb.Relaxation]:
    """The `size` best changes: by money where `cheapest` is given and all can be priced, else by heat."""
    relation = plant.process().relation
    changes = _changes(plant, relation)
    priced = cheapest is not None and cheapest.optimal and not cheapest.unserved_kw
    keep = len(changes) if priced and len(changes) <= _PRICE_ALL else size
    best = _most_heat(changes, relation, base, keep, context)
    if priced:
        assert cheapest
        context.progress("pricing restrictions")
        with ThreadPoolExecutor(context.threads) as pool:
            list(pool.map(lambda change: _price(change, plant, cheapest, context), best))
    ranking = [change.message for change in best]
    if all(entry.HasField("saving_per_year") for entry in ranking):
        ranking.sort(key=lambda entry: -entry.saving_per_year)
    if context.expired:
        context.warn("The ranking of restrictions was cut short, and may miss better changes.")
    return ranking[:size]


def _changes(plant: Plant, process: Relation) -> list[_Change]:
    bans: dict[tuple[str, str], list[int]] = {}
    for index, pair in enumerate(plant.restrictions.forbidden):
        bans.setdefault((pair.hot, pair.cold), []).append(index)
    of_units = np.flatnonzero(plant.unit != PROCESS).tolist()
    unit_names = {name for stream in of_units for name in (plant.names[stream], plant.owners[stream])}
    unit_zones = {plant.zones[stream] for stream in of_units}
    changes = [
        _Change(
            pb.Relaxation(allow=pb.StreamPair(hot=hot, cold=cold)), None, tuple(own), bool({hot, cold} & unit_names)
        )
        for (hot, cold), own in bans.items()
    ]
    zones, position = plant.relation.zones, {zone: index for index, zone in enumerate(process.zones)}
    for first, second in np.argwhere(np.triu(~plant.relation.adjacent)).tolist():
        one, other = zones[first], zones[second]
        link = (position[one], position[other]) if one in position and other in position else None
        message = pb.Relaxation(link=pb.Link(zone_a=one, zone_b=other))
        changes.append(_Change(message, link, (), bool({one, other} & unit_zones)))
    return changes


def _most_heat(
    changes: list[_Change], relation: Relation, base: GroupFlow, keep: int, context: Context
) -> list[_Change]:
    """The changes that save most heat. Only those whose bound could put them among the best are solved in full."""
    flow, count = base.flow, len(base.grid)
    noise = 1e-9 * (base.supply.sum() + base.demand.sum())
    crosses_cut = flow.hot_cut[:, None] < flow.cold_cut
    starts = np.unique(np.r_[0 : count : 1 + count // _COARSE, flow.hot_cut, flow.cold_cut].clip(0, count - 1))
    coarse = [np.add.reduceat(heat, starts, axis=1) for heat in (base.supply, base.demand)]

    def most_saved(allowed: Bools) -> float:
        if not (allowed & crosses_cut).any():
            return 0.0
        return max_flow(coarse[0], coarse[1], allowed).recovered - flow.recovered

    bounded = []
    with_time_to_spare = context.part(context.remaining / 2)
    for change in changes:
        if with_time_to_spare.expired:
            context.warn("The ranking of restrictions was cut short, and may miss better changes.")
            break
        bounded.append((most_saved(relation.relaxed(change.link, change.lifted)), change))
    best: list[_Change] = []
    for bound, change in sorted(bounded, key=lambda entry: (-round(entry[0] / noise), not entry[1].reaches_units)):
        if context.expired or (len(best) == keep and bound <= best[-1].message.saving_kw + noise):
            break
        if bound > noise:
            allowed = relation.relaxed(change.link, change.lifted)
            relaxed = max_flow(base.supply, base.demand, allowed)
            certificates.maximum_flow(base.supply, base.demand, allowed, relaxed)
            saved = relaxed.recovered - flow.recovered
            change.message.saving_kw = saved if saved > noise else 0.0
        best = sorted([*best, change], key=lambda one: (-one.message.saving_kw, not one.reaches_units))[:keep]
    return best


def _price(change: _Change, plant: Plant, cheapest: Integration, context: Context) -> None:
    restrictions = copy(plant.restrictions)
    if change.message.HasField("link"):
        restrictions.links.append(change.message.link)
    for index in reversed(change.lifted):
        del restrictions.forbidden[index]
    try:
        saved = cost_saved(cheapest, integrate(plant.under(restrictions), context, tidy=False, like=cheapest))
    except NoAnswerError:
        return
    if saved is not None:
        change.message.saving_per_year = saved
