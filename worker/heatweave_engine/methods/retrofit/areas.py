"""The area that a kW needs, by pair of streams and temperature interval (Bütün et al. 2018, section 2.2).

    area_per_kw[i, j, k] = mean of (1 / h_i + 1 / h_j) / (LMTD * F)

The balanced composite curves are cut into vertical segments at every kink of either. The mean is over the segments in
which hot stream i faces cold stream j's heat of interval k, weighted by the heat that they would exchange there. Where
the two never face each other, the LMTD is between that heat and all of stream i that is hot enough for it.
"""

from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from heatweave_engine.arrays import Bools, Floats, Ints
from heatweave_engine.site.plant import Plant, Segments
from heatweave_engine.thermo.flow import Transfers
from heatweave_engine.thermo.grid import Grid

DEFAULT_HTC_KW_PER_M2_K = 0.5
# With no approach temperature the curves touch, and the area would be infinite.
LEAST_APPROACH_K = 0.1


class Pieces(NamedTuple):
    """Segments cut so that each piece lies in one interval of a grid."""

    segments: Segments
    interval: Ints


def with_film_coefficients(plant: Plant) -> tuple[Plant, list[str]]:
    """The plant with the default where it has no film coefficient, and the streams that this concerns."""
    missing = np.isnan(plant.segments.htc)
    segments = plant.segments._replace(htc=np.where(missing, DEFAULT_HTC_KW_PER_M2_K, plant.segments.htc))
    return replace(plant, segments=segments), [plant.names[one] for one in np.unique(segments.stream[missing])]


def lmtd(one_end: Floats, other_end: Floats) -> Floats:
    one_end, other_end = np.maximum(one_end, LEAST_APPROACH_K), np.maximum(other_end, LEAST_APPROACH_K)
    excess = one_end / other_end - 1
    return other_end * np.divide(excess, np.log1p(excess), out=np.ones_like(excess), where=excess != 0)


def cut(segments: Segments, grid: Grid) -> Pieces:
    heat = np.diff(grid.heat_above(segments), axis=1)
    whole, interval = np.nonzero(heat > 0)
    parts = segments.take(whole)
    t_low, t_high = np.maximum(parts.t_low, grid.t_c[interval + 1]), np.minimum(parts.t_high, grid.t_c[interval])
    return Pieces(parts._replace(t_low=t_low, t_high=t_high, load=heat[whole, interval]), interval)


def area_per_kw(plant: Plant, grid: Grid, flow: Transfers, hot: Ints, cold: Ints, interval: Ints) -> Floats:
    """In counter-current flow, for each (hot stream, cold stream, interval). `flow` is any way to balance the plant."""
    is_hot = plant.hot[plant.segments.stream]
    colds = cut(plant.segments.take(~is_hot), grid)
    place, places = cold * len(grid) + interval, len(plant.names) * len(grid)
    area = np.zeros(len(hot))
    for stream in np.unique(hot):
        own = plant.segments.take(plant.segments.stream == stream)
        area[hot == stream] = _mean(colds, *_criss_cross(own, colds.segments), len(grid), places)[place[hot == stream]]
    for near, cells in _neighbourhoods(plant, hot, cold):
        within = flow.load * (near[flow.hot] & near[flow.cold])
        share = np.bincount(np.r_[flow.hot, flow.cold], np.r_[within, within], len(near)) / plant.loads
        if not share.any():
            continue
        segments = plant.scaled(share).segments
        loaded = segments.load > 0
        vertical = _Vertical(segments.take(is_hot & loaded), segments.take(~is_hot & loaded), grid)
        for stream in np.unique(hot[cells]):
            mine = cells[hot[cells] == stream]
            facing = _mean(vertical.colds, *vertical.facing(stream), len(grid), places)[place[mine]]
            area[mine] = np.where(facing > 0, facing, area[mine])
    return area


def _mean(colds: Pieces, weight: Floats, area: Floats, intervals: int, places: int) -> Floats:
    """The weighted mean over the pieces of each (cold stream, interval), flattened; zero where there is no weight."""
    place = colds.segments.stream * intervals + colds.interval
    total = np.bincount(place, weight, places)
    return np.divide(np.bincount(place, weight * area, places), total, out=np.zeros(places), where=total > 0)


def _criss_cross(hot: Segments, colds: Segments) -> tuple[Floats, Floats]:
    """Weight and area per kW of each cold piece against all that is hot enough of one stream's segments."""
    t_high, t_low, shift = hot.t_high[:, None], hot.t_low[:, None], hot.shift[:, None]
    lowest = np.clip(colds.t_low, t_low, t_high)
    usable = np.divide(t_high - lowest, t_high - t_low, out=np.ones_like(lowest), where=t_high > t_low)
    weight = hot.load[:, None] * (usable * (t_high >= colds.t_high) + 1e-15)
    approach = shift - colds.shift
    mean = lmtd(np.maximum(t_high - colds.t_high, 0) + approach, np.maximum(lowest - colds.t_low, 0) + approach)
    return colds.load, np.average((1 / hot.htc[:, None] + 1 / colds.htc) / mean, axis=0, weights=weight)


def _neighbourhoods(plant: Plant, hot: Ints, cold: Ints) -> list[tuple[Bools, Ints]]:
    """Masks of the streams whose zones may meet both streams of a pair, each with the cells that it belongs to.

    The curves of a whole site lie further apart than those of an isolated zone, and would understate its areas.
    """
    relation = plant.relation
    zone = np.empty(len(plant.names), dtype=np.int64)
    zone[plant.hot], zone[~plant.hot] = (
        relation.hot_zone[relation.group[plant.hot]],
        relation.cold_zone[relation.group[~plant.hot]],
    )
    count = len(relation.zones)
    ends = zone[hot] * count + zone[cold]
    alike = defaultdict(list)
    for both in np.unique(ends).tolist():
        alike[tuple((relation.adjacent[both // count] & relation.adjacent[both % count]).tolist())].append(both)
    return [(np.array(near)[zone], np.flatnonzero(np.isin(ends, both))) for near, both in alike.items()]


class _Composite:
    """A composite curve in real temperatures, against the part of its whole load that lies above."""

    def __init__(self, segments: Segments, extra_t_c: Floats | None = None) -> None:
        self.grid = Grid.full(segments.real(), extra_t_c)
        self.heat = np.diff(self.grid.heat_above(segments.real()), axis=1) / segments.load.sum()
        self.above = np.r_[0, self.heat.sum(axis=0).cumsum()]

    def between(self, top: Floats, bottom: Floats) -> tuple[Ints, Floats, Floats, Floats]:
        """For each vertical segment: its interval here, each stream segment's share of it, and its temperatures."""
        interval = np.searchsorted(self.above, (top + bottom) / 2) - 1
        width, t_c = np.diff(self.above)[interval], self.grid.t_c
        slope = np.diff(t_c)[interval] / width
        t_top, t_bottom = (t_c[interval] + slope * (end - self.above[interval]) for end in (top, bottom))
        return interval, self.heat[:, interval] / width, t_top, t_bottom


class _Vertical:
    """The vertical segments of balanced composite curves, and the cold streams' pieces in them."""

    def __init__(self, hots: Segments, colds: Segments, grid: Grid) -> None:
        hot_curve = _Composite(hots)
        cold_curve = _Composite(colds, np.add.outer(np.unique(colds.shift), grid.t_c).ravel())
        edges = np.union1d(hot_curve.above, cold_curve.above)
        # Slivers are rounding: a kink that the two curves share.
        wide = np.diff(edges) > 1e-8
        top, bottom = edges[:-1][wide], edges[1:][wide]
        _, self.hot_share, hot_top, hot_bottom = hot_curve.between(top, bottom)
        step, cold_share, cold_top, cold_bottom = cold_curve.between(top, bottom)
        whole, self.vertical = np.nonzero(cold_share > 0)
        pieces = colds.take(whole)._replace(load=(cold_share * (bottom - top))[whole, self.vertical])
        t_c = cold_curve.grid.t_c
        middle = ((t_c[step] + t_c[step + 1]) / 2)[self.vertical] - pieces.shift
        self.hots, self.colds = hots, Pieces(pieces, grid.interval_of(middle))
        self.lmtd = lmtd(hot_top - cold_top, hot_bottom - cold_bottom)[self.vertical]

    def facing(self, stream: int) -> tuple[Floats, Floats]:
        """Weight and area per kW of each cold piece against one hot stream."""
        own, colds = self.hots.stream == stream, self.colds.segments
        share = self.hot_share[own][:, self.vertical]
        mean = np.maximum(self.lmtd, self.hots.shift[own, None] - colds.shift)
        area = (share * (1 / self.hots.htc[own, None] + 1 / colds.htc) / mean).sum(axis=0)
        present = share.sum(axis=0)
        return colds.load * present, area / np.where(present > 0, present, 1)
