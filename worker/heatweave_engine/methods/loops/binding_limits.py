"""Why nothing was found: the limits of the request beyond which a unit would save something."""

import math
from collections.abc import Callable, Iterable
from copy import copy

from heatweave import v1 as pb
from heatweave_engine.context import Context
from heatweave_engine.methods.loops.appraisal import Appraiser
from heatweave_engine.methods.loops.carriers import Carrier
from heatweave_engine.methods.loops.proposal import least_saving
from heatweave_engine.methods.loops.settings import coldest_c

_WIDEST = pb.LoopsRequest(
    max_loop_t_c=1000, min_loop_span_k=0.5, min_pressure_bar=0.01, max_pressure_bar=200, max_condenser_t_c=300
)
# The parts of the units' share of the approach that are tried, until one gives an answer.
_APPROACH_PARTS = (1, 0.5, 0.2, 0)
_MOST_TRIED = 12


def beyond_limits(
    appraiser: Appraiser, candidates: Callable[[pb.LoopsRequest], Iterable[Carrier]], context: Context
) -> tuple[pb.Unit, list[pb.BindingLimit]] | None:
    """A unit that is worth proposing, and the limits that it breaks: as few as for any that saves half as much."""
    settings, wide, before = appraiser.settings, copy(appraiser.settings), appraiser.merit((), context)
    wide.ClearField("min_loop_t_c")
    wide.MergeFrom(_WIDEST)
    for share in dict.fromkeys(round(part * settings.dt_cont_k, 6) for part in _APPROACH_PARTS):
        wide.dt_cont_k, found = share, []
        units = {carrier: appraiser.units((carrier,), wide)[0] for carrier in candidates(wide)}
        for carrier in [carrier for carrier, unit in units.items() if _broken(unit, settings)][:_MOST_TRIED]:
            if (saving := before - appraiser.merit((carrier,), context, wide)) >= least_saving(appraiser):
                found.append((saving, units[carrier]))
        if found:
            most = max(saving for saving, _ in found)
            _, unit = min(found, key=lambda one: (one[0] < most / 2, len(_broken(one[1], settings)), -one[0]))
            return unit, _broken(unit, settings)
    return None


def _broken(unit: pb.Unit, settings: pb.LoopsRequest) -> list[pb.BindingLimit]:
    """Each with a round value that leaves the unit some room."""
    least, most = {"dt_cont_k": (unit.dt_cont_k, unit.dt_cont_k)}, {}
    if unit.HasField("steam_network"):
        bar = unit.steam_network.levels[0].pressure_bar
        least["min_pressure_bar"] = bar, max(0.01, math.floor(95 * bar) / 100)
        most["max_pressure_bar"] = bar, min(200.0, math.ceil(10.5 * bar) / 10)
    else:
        loop, pump, is_loop = unit.recovery_loop, unit.heat_pump, unit.HasField("recovery_loop")
        low, high = (loop.t_low_c, loop.t_high_c) if is_loop else (pump.t_evaporator_c, pump.t_condenser_c)
        least["min_loop_t_c"] = low, math.floor(low)
        most["max_loop_t_c" if is_loop else "max_condenser_t_c"] = high, math.ceil(high)
        if is_loop:
            least["min_loop_span_k"] = round(high - low, 1), round(high - low, 1)
    now = {name: coldest_c(settings) if name == "min_loop_t_c" else getattr(settings, name) for name in least | most}
    broken = {name: value for name, (own, value) in least.items() if own < now[name]}
    broken |= {name: value for name, (own, value) in most.items() if own > now[name]}
    return [pb.BindingLimit(setting=name, value=now[name], relaxed_value=value) for name, value in broken.items()]
