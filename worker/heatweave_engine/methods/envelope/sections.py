"""The envelope's curves, cut into sections at the pinches."""

from collections import defaultdict
from itertools import pairwise

import numpy as np

from heatweave import v1 as pb
from heatweave_engine.arrays import Bools, Floats
from heatweave_engine.methods.envelope.carried_heat import CarriedHeat, pinches


def add_sections(result: pb.EnvelopeResult, found: CarriedHeat) -> None:
    """Fill in the pinches, the sections, the whole curves and the heat carried."""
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
