"""Rating: from a network's areas and order, its duties and temperatures.

An exchanger between two process streams carries all that its area allows. Heaters and coolers, wherever they stand,
are turned down until their stream ends at its target; of several on one stream, the last is turned down first.
"""

import math
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from heatweave import v1 as pb
from heatweave_engine.arrays import Floats
from heatweave_engine.context import Context
from heatweave_engine.exchangers.bypasses import best_operation, write_bypasses
from heatweave_engine.exchangers.duties import Duties, Hardware, Limit, in_order
from heatweave_engine.exchangers.prices import exchanger_costs
from heatweave_engine.exchangers.profiles import Profiles
from heatweave_engine.exchangers.structure import SIDES, Structure
from heatweave_engine.site.plant import compile_site
from heatweave_engine.tolerances import VERIFIED

# What a pasted result may still hold, and a rating does not write over.
_STALE_FIELDS = (
    "price",
    "stated_load_kw",
    "actual_u_kw_per_m2_k",
    "cross_pinch_kw",
    "hot_bypass_fraction",
    "cold_bypass_fraction",
)


@dataclass(frozen=True, eq=False)
class Rating:
    """A network as it runs. `exchangers` are messages as results have them, in the order of `structure`."""

    structure: Structure
    exchangers: list[pb.Exchanger]

    @property
    def loads(self) -> list[float]:
        return [exchanger.load_kw for exchanger in self.exchangers]

    @cached_property
    def duties(self) -> Floats:
        """The heat that each stream exchanges. That of a utility or unit counts only its heat for the process."""
        profiles = self.structure.profiles
        duties = np.zeros(len(profiles.loads))
        for pair, load in zip(self.structure.pairs, self.loads, strict=True):
            duties[list(pair)] += load * any(map(profiles.is_process, pair))
        return duties

    @cached_property
    def missed_kw(self) -> dict[str, float]:
        """What each process stream lacks of its load; negative if it passes its target."""
        profiles = self.structure.profiles
        lacking = zip(profiles.plant.names, (profiles.loads - self.duties).tolist(), strict=True)
        return {name: heat for stream, (name, heat) in enumerate(lacking) if profiles.is_process(stream)}


def site_profiles(site: pb.Site, context: Context | None = None) -> Profiles:
    """The profiles of all that a steady site's exchangers may name."""
    return Profiles.of(compile_site(site).with_supplied_utilities(), context)


def running(profiles: Profiles, exchangers: Sequence[pb.Exchanger]) -> list[pb.Exchanger]:
    """Copies of the exchangers whose streams both run."""
    present = {*profiles.plant.names, *profiles.plant.owners}
    return [copy(exchanger) for exchanger in exchangers if {exchanger.hot, exchanger.cold} <= present]


def rate(
    site: pb.Site,
    exchangers: Sequence[pb.Exchanger],
    *,
    stated: bool = False,
    bypass: bool = False,
    resize: bool = False,
) -> Rating:
    """Rate exchangers that have their positions, on a steady site. Those whose stream does not run are left out.

    With `stated`, none carries more than its `load_kw`, but for the last heater or cooler of a stream. With `bypass`,
    exchangers are bypassed so that no stream passes its target, little is missed, and little utility is used.
    With `resize`, heaters and coolers are held only by the approach, and come back with the area that they need.
    """
    profiles = site_profiles(site)
    exchangers = running(profiles, exchangers)
    structure = Structure.read(profiles, exchangers)
    if not exchangers:
        return Rating(structure, [])
    correction = exchanger_costs(site).lmtd_correction
    hardware = [
        Hardware(
            math.inf if resize and trims(structure, index) else exchanger.area_m2,
            exchanger.u_kw_per_m2_k,
            _limits(structure, index, bypass),
        )
        for index, exchanger in enumerate(exchangers)
    ]
    duties = Duties(structure, hardware, correction)
    caps = np.array([_cap(structure, index, exchanger, stated) for index, exchanger in enumerate(exchangers)])
    loads = duties.settled(np.array([exchanger.load_kw for exchanger in exchangers]), caps, bypass=bypass)
    if bypass:
        loads = best_operation(structure, duties, loads, caps)
    _describe(structure, exchangers, loads.tolist(), correction)
    if bypass:
        # One that keeps to its stated duty may as well be fouled, and is given no bypass.
        write_bypasses(structure, exchangers, np.flatnonzero(loads < caps * (1 - VERIFIED)).tolist(), correction)
    return Rating(structure, exchangers)


def trims(structure: Structure, index: int) -> bool:
    """Whether an exchanger is a heater or a cooler: one side is a process stream and the other is not."""
    return sum(map(structure.profiles.is_process, structure.pairs[index])) == 1


def _limits(structure: Structure, index: int, bypass: bool) -> list[Limit]:
    """The loads of its streams, and the limit of its utility, that it shares with the exchangers that come first."""
    profiles, plant, limits = structure.profiles, structure.profiles.plant, []
    trimming = trims(structure, index)
    for stream in structure.pairs[index]:
        if not profiles.is_process(stream):
            if math.isfinite(most := plant.units[plant.unit[stream]].max_factor * profiles.loads[stream]):
                limits.append(Limit(most, [other for other in range(index) if stream in structure.pairs[other]]))
        elif trimming or bypass:
            ranked = sorted(in_order(structure, stream), key=lambda other: trims(structure, other))
            limits.append(Limit(profiles.loads[stream], ranked[: ranked.index(index)]))
    return limits


def _cap(structure: Structure, index: int, exchanger: pb.Exchanger, stated: bool) -> float:
    cap = exchanger.load_kw if stated and exchanger.HasField("load_kw") else math.inf
    if not trims(structure, index):
        return cap
    plant = structure.profiles.plant
    utility, stream = sorted(structure.pairs[index], key=structure.profiles.is_process)
    if plant.soft[stream]:
        # Unless it is known to run, it does so only to win heat: for a main, for a sale, or for a unit to pass on.
        unit = plant.units[plant.unit[utility]]
        passes_on = any(hot and owner == unit.owner for hot, owner in zip(plant.hot, plant.owners, strict=True))
        return cap if math.isfinite(cap) or unit.cost_per_hour < 0 or (plant.hot[stream] and passes_on) else 0.0
    last = [other for other in in_order(structure, stream) if trims(structure, other)][-1]
    return math.inf if index == last else cap


def _describe(structure: Structure, exchangers: list[pb.Exchanger], loads: list[float], correction: float) -> None:
    for exchanger in exchangers:
        for name in _STALE_FIELDS:
            exchanger.ClearField(name)  # type: ignore[arg-type]
        exchanger.installed_area_m2 = exchanger.area_m2
    structure.describe(exchangers, loads, correction)
    for exchanger in exchangers:
        if not exchanger.load_kw:
            exchanger.area_m2 = 0
            exchanger.ClearField("approach_k")
    # A branch that mixes at one temperature and is idle has no flow, which only the default fractions can say.
    for stream, groups in structure.routes.items():
        field = f"{SIDES[0 if structure.profiles.plant.hot[stream] else 1]}_flow_fraction"
        for group in groups:
            if any(not fraction and not any(loads[index] for index in series) for series, fraction in group):
                for index in (index for branch in group for index in branch.exchangers):
                    exchangers[index].ClearField(field)  # type: ignore[arg-type]
