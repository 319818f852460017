"""The `envelope` method."""

from collections import defaultdict
from copy import copy
from itertools import pairwise

import numpy as np

from heatweave import v1 as pb
from heatweave._names import named_streams
from heatweave_engine.arrays import Bools, Floats
from heatweave_engine.context import Context, NoAnswerError
from heatweave_engine.methods.envelope.carried_heat import CarriedHeat, least_carried, pinches
from heatweave_engine.methods.envelope.fit import serving_units, try_loop
from heatweave_engine.methods.envelope.hold import Held
from heatweave_engine.models.utilities import Integration, integrate
from heatweave_engine.models.utilities.accounts import utility_system
from heatweave_engine.site.plant import compile_site
from heatweave_engine.thermo.recovery import targets


def split_transfer_units(site: pb.Site) -> tuple[pb.Site, list[pb.Unit]]:
    """The site without its recovery loops and steam networks, and those units."""
    is_transfer = [unit.WhichOneof("kind") in ("recovery_loop", "steam_network") for unit in site.units]
    bare = copy(site)
    del bare.units[:]
    bare.units.extend(unit for unit, transfer in zip(site.units, is_transfer, strict=True) if not transfer)
    return bare, [unit for unit, transfer in zip(site.units, is_transfer, strict=True) if transfer]


def solve(site: pb.Site, request: pb.EnvelopeRequest, context: Context) -> pb.EnvelopeResult:
    context.progress("envelope")
    bare, listed = split_transfer_units(site)
    optimum = integrate(compile_site(bare).unrestricted(), context)
    optimum.warn_of_unserved(context)
    plant = optimum.plant.under(site.restrictions)
    held = _held(optimum, request.hold, context)
    found = least_carried(plant if optimum.listed else serving_units(plant), held, context)

    result = pb.EnvelopeResult(hold=pb.HOLD_FACTORS if held.cost is None else pb.HOLD_COST)
    process = plant.process()
    penalty = targets(process).hot_utility - targets(process.unrestricted()).hot_utility
    result.penalty_kw = penalty if penalty > 1e-9 * process.loads.sum() else 0.0
    if optimum.listed:
        result.utility_system.CopyFrom(utility_system(plant, found.factors))
        result.utility_system.totals.unserved.extend(optimum.system.totals.unserved)
    _add_sections(result, found)

    summary = result.summary
    summary.objective, summary.termination = result.carried_kw, pb.TERMINATION_FEASIBLE
    if optimum.optimal and found.optimal:
        summary.termination, summary.bound = pb.TERMINATION_OPTIMAL, result.carried_kw
    elif optimum.optimal:
        summary.bound, summary.limit = found.bound_kw, pb.LIMIT_EFFORT
        context.warn("The envelope is feasible, but one that carries less heat may exist.")
    else:
        summary.limit = context.limit

    for loop in [unit for unit in listed if unit.HasField("recovery_loop")] + _requested(site, request):
        context.progress("trying loops")
        try:
            result.fits.append(try_loop(loop, found, held, result, context))
        except NoAnswerError:
            context.warn(f"The loop {loop.name!r} and any after it were not tried in the time given.")
            summary.limit = context.limit
            break
    return result


def _held(optimum: Integration, hold: pb.Hold.ValueType, context: Context) -> Held:
    if hold == pb.HOLD_COST and not optimum.total_cost:
        context.warn("The site's utilities cost nothing, so their loads are held in place of the cost.")
    return Held(optimum.factors, optimum.total_cost if hold == pb.HOLD_COST and optimum.total_cost else None)


def _requested(site: pb.Site, request: pb.EnvelopeRequest) -> list[pb.Unit]:
    taken = {stream.owner for stream in named_streams(site)}
    units = []
    for loop in request.loops:
        name = f"{loop.t_low_c:g} to {loop.t_high_c:g} °C"
        while name in taken:
            name += " (tried)"
        dt_cont = request.dt_cont_k if request.HasField("dt_cont_k") else None
        units.append(pb.Unit(name=name, recovery_loop=loop, dt_cont_k=dt_cont))
    return units


def _add_sections(result: pb.EnvelopeResult, found: CarriedHeat) -> None:
    plant, t_c = found.plant, found.grid.t_c
    cuts = pinches(plant, found.factors, found.grid).tolist()
    result.pinches_shifted_c.extend(dict.fromkeys(t_c[cuts].tolist()))
    sections = []
    for top, bottom in reversed(list(pairwise([0, *cuts, len(found.grid)]))):
        heat = found.heat[:, top:bottom]
        carried = float(heat[plant.hot].sum())
        if carried <= 10 * found.noise_kw:
            continue
        section = pb.EnvelopeSection(
            carried_kw=carried,
            pinch_above_shifted_c=t_c[top] if top else None,
            pinch_below_shifted_c=t_c[bottom] if bottom < len(found.grid) else None,
            cold=_curve(t_c[top : bottom + 1], heat[plant.hot].sum(axis=0), result.carried_kw, carried, found.noise_kw),
            hot=_curve(t_c[top : bottom + 1], heat[~plant.hot].sum(axis=0), result.carried_kw, carried, found.noise_kw),
            sources=_by_zone(found, heat, plant.hot),
            sinks=_by_zone(found, heat, ~plant.hot),
        )
        result.cold.MergeFrom(section.cold)
        result.hot.MergeFrom(section.hot)
        result.carried_kw += carried
        sections.append(section)
    result.sections.extend(reversed(sections))


def _curve(t_c: Floats, heat: Floats, start_kw: float, total_kw: float, noise_kw: float) -> pb.Curve:
    """From the heat in each interval, with a point only where heat begins or ends."""
    heat = np.where(heat > min(noise_kw, heat.max() / 2), heat, 0.0)[::-1]
    at_cuts = start_kw + np.append(0.0, heat.cumsum() / heat.sum()) * total_kw
    kept = np.append(heat, 0) + np.append(0, heat) > 0
    return pb.Curve(t_c=t_c[::-1][kept].tolist(), heat_kw=at_cuts[kept].tolist())


def _by_zone(found: CarriedHeat, heat: Floats, side: Bools) -> list[pb.ZoneLoad]:
    loads: dict[str, float] = defaultdict(float)
    for zone, load in zip(found.plant.zones, (heat.sum(axis=1) * side).tolist(), strict=True):
        loads[zone] += load
    return [pb.ZoneLoad(zone=zone, load_kw=load) for zone, load in loads.items() if load > found.noise_kw]
