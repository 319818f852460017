"""A site compiled into arrays: the form in which every method reads it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from heatweave import v1 as pb
from heatweave._names import WHOLE_SITE, is_hot, zone_path
from heatweave_engine.arrays import Bools, Floats, Ints, sum_by
from heatweave_engine.site.relation import Relation, Role
from heatweave_engine.site.units import Balance, UnitModel, compile_units

PROCESS = -1
DEFAULT_DT_MIN_K = 10.0
DEFAULT_HOURS_PER_YEAR = 8760.0
# Shifted temperatures are rounded to this many decimals, so that 105.1 - 0.1 and 104.9 + 0.1 are the same.
DECIMALS = 9
# How far beyond every other stream, in shifted temperature, a supplied utility lies.
_SUPPLIED_MARGIN_K = 20.0


class Segments(NamedTuple):
    """Pieces of constant heat capacity, in shifted temperatures. A phase change has `t_low == t_high`."""

    stream: Ints
    t_low: Floats
    t_high: Floats
    load: Floats
    shift: Floats  # real temperature less shifted: +dt_cont if hot, -dt_cont if cold
    htc: Floats  # NaN where the site gives none

    def take(self, which: Bools | Ints) -> "Segments":
        return Segments._make([column[which] for column in self])

    def real(self) -> "Segments":
        """The same segments in real temperatures."""
        low, high = ((t + self.shift).round(DECIMALS) for t in (self.t_low, self.t_high))
        return self._replace(t_low=low, t_high=high)


@dataclass(frozen=True, eq=False)
class Plant:
    """Whole streams, their segments, and the units that scale some of them (here at factor 1, unless scaled)."""

    names: list[str]
    zones: list[str]
    hot: Bools
    unit: Ints  # each stream's index in `units`, or PROCESS
    segments: Segments
    units: tuple[UnitModel, ...]
    balances: tuple[Balance, ...]
    restrictions: pb.Restrictions
    economics: pb.Economics
    dt_min: float

    @cached_property
    def loads(self) -> Floats:
        """Each stream's whole load."""
        return sum_by(self.segments.stream, self.segments.load, len(self.names))

    @cached_property
    def owners(self) -> list[str]:
        """Each stream's utility or unit as the site names it; a process stream's own name."""
        pairs = zip(self.names, self.unit.tolist(), strict=True)
        return [name if unit == PROCESS else self.units[unit].owner for name, unit in pairs]

    @cached_property
    def relation(self) -> Relation:
        """Which hot stream may heat which cold one."""
        role_of = [Role.SUPPLIED if unit.supplied else Role.UNIT for unit in self.units] + [Role.PROCESS]
        roles = [role_of[unit] for unit in self.unit.tolist()]
        return Relation(self.restrictions, self.names, self.owners, self.zones, self.hot.tolist(), roles)

    @property
    def restricted(self) -> bool:
        """Whether the site states any restriction."""
        return bool(self.restrictions.isolate_zones or self.restrictions.links or self.restrictions.forbidden)

    @property
    def hours(self) -> float:
        return self.economics.hours_per_year if self.economics.HasField("hours_per_year") else DEFAULT_HOURS_PER_YEAR

    def select(self, streams: Bools | Ints) -> "Plant":
        """Only these streams, in their order here. Units keep their indices."""
        keep = np.zeros(len(self.names), dtype=bool)
        keep[streams] = True
        segments = self.segments.take(keep[self.segments.stream])
        kept = np.flatnonzero(keep).tolist()
        return replace(
            self,
            names=[self.names[stream] for stream in kept],
            zones=[self.zones[stream] for stream in kept],
            hot=self.hot[keep],
            unit=self.unit[keep],
            segments=segments._replace(stream=(np.cumsum(keep) - 1)[segments.stream]),
        )

    def process(self) -> "Plant":
        """The process streams alone."""
        return replace(self.select(self.unit == PROCESS), units=(), balances=()) if self.units else self

    def under(self, restrictions: pb.Restrictions) -> "Plant":
        """The same streams under other restrictions."""
        return replace(self, restrictions=restrictions)

    def unrestricted(self) -> "Plant":
        return self.under(pb.Restrictions())

    def scale(self, factors: Floats) -> Floats:
        """What each stream's load is multiplied by when the units run at these factors."""
        return np.append(factors, 1.0)[self.unit]

    def at_factors(self, factors: Floats) -> "Plant":
        """The streams at the loads that these factors give, without those of units that are off."""
        scale = self.scale(factors)
        return self.scaled(scale).select(scale > 0)

    def scaled(self, scale: Floats) -> "Plant":
        """Each stream's load multiplied by its own number."""
        return replace(self, segments=self.segments._replace(load=self.segments.load * scale[self.segments.stream]))

    def with_units(self, units: Sequence[UnitModel], balances: Sequence[Balance] = ()) -> "Plant":
        """This plant and further units, whose streams come last."""
        streams = [stream for unit in units for stream in unit.streams]
        unit_of = [len(self.units) + index for index, unit in enumerate(units) for _ in unit.streams]
        hot = [is_hot(stream) for stream in streams]
        added = _segments(streams, hot, self.dt_min, np.nan)
        added = added._replace(stream=added.stream + len(self.names))
        return replace(
            self,
            names=self.names + [stream.name for stream in streams],
            zones=self.zones + [zone_path(stream.zone) for stream in streams],
            hot=np.append(self.hot, np.array(hot, dtype=bool)),
            unit=np.append(self.unit, np.array(unit_of, dtype=np.int64)),
            segments=Segments._make(map(np.concatenate, zip(self.segments, added, strict=True))),
            units=(*self.units, *units),
            balances=(*self.balances, *balances),
        )

    def with_supplied_utilities(self) -> "Plant":
        """Add, as the last two units, a free hot and cold utility of 1 kW that can serve every process stream."""
        taken = {*self.names, *self.owners}
        shift = self.dt_min / 2 + _SUPPLIED_MARGIN_K
        units = []
        for name, side, t_c in (
            ("hot utility", pb.STREAM_TYPE_HOT, self.segments.t_high.max() + shift),
            ("cold utility", pb.STREAM_TYPE_COLD, self.segments.t_low.min() - shift),
        ):
            while name in taken:
                name += " (supplied)"
            stream = pb.Stream(name=name, zone=WHOLE_SITE, type=side, t_in_c=t_c, t_out_c=t_c, load_kw=1)
            units.append(UnitModel(name, name, (stream,), supplied=True))
        return self.with_units(units)


def compile_site(site: pb.Site) -> Plant:
    """Compile a site that has passed its checks. Process streams come first, in the site's order."""
    dt_min = site.dt_min_k if site.HasField("dt_min_k") else DEFAULT_DT_MIN_K
    htc = site.default_htc_kw_per_m2_k if site.HasField("default_htc_kw_per_m2_k") else np.nan
    streams = list(site.streams)
    hot = [is_hot(stream) for stream in streams]
    zones = [stream.zone for stream in streams]
    path_of = {zone: zone_path(zone) for zone in set(zones)}
    plant = Plant(
        names=[stream.name for stream in streams],
        zones=[path_of[zone] for zone in zones],
        hot=np.array(hot, dtype=bool),
        unit=np.full(len(streams), PROCESS),
        segments=_segments(streams, hot, dt_min, htc),
        units=(),
        balances=(),
        restrictions=site.restrictions,
        economics=site.economics,
        dt_min=dt_min,
    )
    if site.utilities or site.units:
        plant = plant.with_units(*compile_units(site))
        plant.segments.htc[np.isnan(plant.segments.htc)] = htc
    return plant


def _segments(streams: Sequence[pb.Stream], hot: Sequence[bool], dt_min: float, default_htc: float) -> Segments:
    rows = []
    for index, stream in enumerate(streams):
        dt_cont = stream.dt_cont_k if stream.HasField("dt_cont_k") else dt_min / 2
        parts: Sequence[pb.Segment | pb.Stream] = stream.segments or (stream,)
        for part in parts:
            t_in, t_out = part.t_in_c, part.t_out_c
            shift = part.dt_cont_k if part.HasField("dt_cont_k") else dt_cont
            load = part.load_kw or part.cp_kw_per_k * abs(t_in - t_out)
            htc = part.htc_kw_per_m2_k or stream.htc_kw_per_m2_k or default_htc
            rows.append((index, t_in, t_out, load, shift if hot[index] else -shift, htc))
    stream_of, t_ins, t_outs, loads, shifts, htcs = np.array(rows, dtype=float).reshape(-1, 6).T.copy()
    t_low = (np.minimum(t_ins, t_outs) - shifts).round(DECIMALS)
    t_high = (np.maximum(t_ins, t_outs) - shifts).round(DECIMALS)
    return Segments(stream_of.astype(np.int64), t_low, t_high, loads, shifts, htcs)
