"""Whether a loop fits inside the envelope. The loop is added to the model and takes over what heat it can."""

from dataclasses import replace

import numpy as np

from heatweave import v1 as pb
from heatweave_engine.context import Context
from heatweave_engine.methods.envelope.carried_heat import CarriedHeat, least_carried_beside
from heatweave_engine.methods.envelope.hold import Held
from heatweave_engine.models.utilities import integrate
from heatweave_engine.site.plant import Plant
from heatweave_engine.site.units import UnitModel, compile_units
from heatweave_engine.thermo.recovery import targets

# The part of its section's heat that a loop must be able to take over.
FITS = 0.95


def try_loop(
    unit: pb.Unit, whole: CarriedHeat, held: Held, envelope: pb.EnvelopeResult, context: Context
) -> pb.LoopFit:
    """Temperatures and size decide, so the loop's costs are left out."""
    low, high = unit.recovery_loop.t_low_c, unit.recovery_loop.t_high_c
    fit = pb.LoopFit(name=unit.name, t_low_c=low, t_high_c=high)
    if not envelope.sections:
        fit.message = "The restrictions cost nothing, so there is no heat for a loop to carry."
        return fit
    (model,), _ = compile_units(pb.Site(units=[unit]))
    loop = UnitModel(model.name, model.owner, model.streams, max_factor=model.max_factor)
    beside = least_carried_beside(loop, whole.plant, held, context)
    plant, taken = beside.plant, whole.total_kw - beside.total_kw
    fit.won_back_kw = _won_back(whole.plant.process(), loop, context)

    middle = (low + high) / 2
    sides = plant.segments.take(plant.unit[plant.segments.stream] == len(plant.units) - 1)
    spanned = [pinch for pinch in envelope.pinches_shifted_c if sides.t_low.min() < pinch < sides.t_high.max()]
    gaps = [max(section.hot.t_c[0] - middle, middle - section.cold.t_c[-1]) for section in envelope.sections]
    if taken <= 10 * whole.noise_kw:
        why = f"it crosses the pinch at {spanned[0]:g} °C (shifted)" if spanned else "it lies outside the curves"
        fit.message = f"Does not fit: {why}."
        return fit
    fit.section = int(np.argmin(gaps))
    section = envelope.sections[fit.section]
    fit.carried_kw = min(taken, section.carried_kw)
    fit.share = fit.carried_kw / section.carried_kw
    fit.fits = fit.share >= FITS
    verdict = "Fits: it can take over" if fit.fits else "Does not fit: it can take over only"
    fit.message = f"{verdict} {fit.carried_kw:,.6g} of its section's {section.carried_kw:,.6g} kW."
    for line, t_low, t_high in zip((fit.hot, fit.cold), sides.t_low, sides.t_high, strict=True):
        line.t_c.extend([t_low, t_high])
        line.heat_kw.extend([section.cold.heat_kw[0], section.cold.heat_kw[-1]])
    return fit


def serving_units(plant: Plant) -> Plant:
    """The plant with its supplied utilities as ordinary ones, which may also trim a loop's ends."""
    return replace(plant, units=tuple(replace(unit, supplied=unit.outlet) for unit in plant.units))


def _won_back(process: Plant, loop: UnitModel, context: Context) -> float:
    """The fall in the process's need for heating."""
    whole = process.with_units([loop]).with_supplied_utilities()
    heating, cooling = (replace(whole.units[unit], supplied=False) for unit in whole.supplied)
    plant = process.with_units([loop, replace(heating, proportional_investment=1.0), cooling])
    saved = targets(process).hot_utility - float(integrate(plant, context, tidy=False).factors[1])
    return saved if saved > 1e-9 * process.loads.sum() else 0.0
