"""Loops and steam networks as the search sees them: a few temperatures, which make a unit that a site can list."""

import math
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace

import seuif97 as if97

from heatweave import v1 as pb

COLDEST_LOOP_C = -40.0
# Steam is never proposed under vacuum.
COLDEST_STEAM_C = 100.0
# A loop's two temperatures, and two steam levels, lie at least this far apart.
LEAST_SPAN_K = 5.0
_WATER_C = (5.0, 150.0)
# Density times specific heat, in kJ/m³K.
_HEAT_CAPACITY = {"brine": 3500.0, "water": None, "oil": 1900.0}


@dataclass(frozen=True)
class Carrier:
    """A loop's return and flow temperatures, or the saturation temperatures of a steam network's levels; rising."""

    steam: bool
    t_c: tuple[float, ...]
    t_range: tuple[float, float]  # within which a search may move them
    superheat_k: float = 0.0

    def at(self, t_c: Iterable[float]) -> "Carrier":
        """At the nearest workable temperatures, in tenths of a degree."""
        low, high = self.t_range
        wanted, placed = sorted(t_c), list[float]()
        for index, t in enumerate(wanted):
            least = placed[-1] + LEAST_SPAN_K if placed else low
            placed.append(round(float(min(max(t, least), high - LEAST_SPAN_K * (len(wanted) - 1 - index))), 1))
        return replace(self, t_c=tuple(placed))


Design = tuple[Carrier, ...]


def saturation_c(pressure_bar: float) -> float:
    return float(if97.px2t(pressure_bar / 10, 0))


def as_units(design: Design, dt_cont_k: float, max_pressure_bar: float, taken: Collection[str]) -> list[pb.Unit]:
    """Units whose names, and whose streams' names, are none of those `taken`."""
    units: list[pb.Unit] = []
    for carrier in design:
        unit = pb.Unit(dt_cont_k=dt_cont_k)
        if carrier.steam:
            kind = "steam"
            unit.steam_network.superheat_k = carrier.superheat_k
            for t_c in reversed(carrier.t_c):
                unit.steam_network.levels.add(pressure_bar=min(_pressure_bar(t_c), max_pressure_bar))
        else:
            low, high = carrier.t_c
            fluid = "oil" if high > _WATER_C[1] else "brine" if low < _WATER_C[0] else "water"
            kind = f"{fluid} loop"
            unit.recovery_loop.CopyFrom(
                pb.RecoveryLoop(t_low_c=low, t_high_c=high, heat_capacity_kj_per_m3_k=_HEAT_CAPACITY[fluid])
            )
        names, number = [*taken, *(earlier.name for earlier in units)], 1
        unit.name = kind
        while any(name == unit.name or name.startswith(f"{unit.name}.") for name in names):
            number += 1
            unit.name = f"{kind} {number}"
        units.append(unit)
    return units


def _pressure_bar(t_c: float) -> float:
    """Rounded up to three digits, so that the steam is hot enough for the duty that set its temperature."""
    bar = 10 * if97.tx2p(t_c, 0)
    decimals = 2 - math.floor(math.log10(bar))
    return float(math.ceil(bar * 10**decimals) / 10**decimals)
