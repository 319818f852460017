"""Checks of what a target's result says of the zones: their own targets, their cliques, and the site's profiles."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from heatweave import v1 as pb
from heatweave_engine.tolerances import VERIFIED, VERIFIED_K
from heatweave_engine.verify.cases import Cases
from heatweave_engine.verify.curves import above, check_drawn, check_pinches, composites
from heatweave_engine.verify.heat import Needs, least_needs, needs_by_case
from heatweave_engine.verify.intervals import CASE, LOAD, STREAM, Floats, Ints, Pieces, at
from heatweave_engine.verify.kinds import Kinds
from heatweave_engine.verify.require import require, require_equal
from heatweave_engine.verify.restrictions import zones_may_exchange
from heatweave_engine.verify.streams import zone_steps

# For the parallel split: each clique's share of each of its streams, by name.
Shares = Sequence[Mapping[str, float]]


def parallel_needs(steady: Cases, shares: Shares) -> Floats:
    """The heating, cooling and recovery of cliques that are free of restrictions and share out every stream whole."""
    streams, whole = {stream.name: stream for stream in steady.streams}, Counter[str]()
    needs = np.zeros(3)
    for clique in shares:
        held = [streams[name].scaled(share) for name, share in clique.items()]
        require(Kinds.of(steady.site, held).allowed, "a clique breaks a restriction")
        require([share >= 0 for share in clique.values()], "a share is negative")
        needs += least_needs(pb.Site(), held, steady.max_flow)[:3]
        whole.update(clique)
    require_equal([whole[name] for name in streams], np.ones(len(streams)), "a stream's shares do not add up", 10)
    return needs


def check_site_and_zones(steady: Cases, result: pb.TargetResult, free: Floats) -> None:
    """The zones' targets, and their curves and pinches and the site's. `free` are the site's unrestricted needs."""
    streams = steady.rows[:, STREAM].astype(np.int64)
    own_rows, within = defaultdict(list), defaultdict[tuple[str, ...], list[int]](list)
    for row, stream in enumerate(streams.tolist()):
        own_rows[steady.streams[stream].zone].append(row)
    for steps, numbers in own_rows.items():
        for depth in range(len(steps)):
            within[steps[: depth + 1]] += numbers
    require(sorted(zone_steps(zone.zone) for zone in result.zones) == sorted(within), "the zones are not the site's")
    kinds, soft = steady.kinds, steady.kinds.soft[steady.kinds.of_stream[streams]]
    drawn = composites(result.curves, steady.rows, soft, Needs(*free))
    rows = [np.array(within[zone_steps(zone.zone)]) for zone in result.zones]
    for zone, own, unbound in zip(result.zones, rows, _unrestricted_needs(steady, rows), strict=True):
        needs, among = unbound, kinds if kinds.allowed.all() else kinds.among(streams[own])
        if not among.allowed.all():
            needs = needs_by_case(Pieces.read(steady.rows[own]), among, steady.max_flow)[0]
        reported = [zone.hot_utility_kw, zone.cold_utility_kw, zone.heat_recovery_kw]
        reported += [zone.unrestricted_hot_utility_kw, zone.unrestricted_cold_utility_kw]
        require_equal(reported, [*needs[:3], *unbound[:2]], "a zone's target is wrong", needs[3])
        if len(own) < len(streams) or zone.curves != result.curves:
            drawn += composites(zone.curves, steady.rows[own], soft[own], Needs(*unbound))
    check_drawn(drawn)
    check_pinches(result.pinches_shifted_c, result.curves.grand, free[3])
    for zone, own in zip(result.zones, rows, strict=True):
        check_pinches(zone.pinches_shifted_c, zone.curves.grand, steady.rows[own, LOAD].sum())


def _unrestricted_needs(steady: Cases, parts: Sequence[Ints]) -> Floats:
    """`[part, field of Needs]` for these sets of rows."""
    if not parts:
        return np.zeros(0)
    rows = steady.rows[np.concatenate(parts)]
    rows[:, CASE] = np.repeat(np.arange(len(parts)), list(map(len, parts)))
    return replace(steady, site=pb.Site(), rows=rows, hours=np.ones(len(parts))).needs()


def check_zone_graph(steady: Cases, result: pb.TargetResult) -> None:
    """The cliques are free of restrictions, and between them hold the target and every pivot stream."""
    graph, may_exchange = result.zone_graph, zones_may_exchange(steady.site.restrictions)
    pairs = [(zone_steps(edge.zone_a), zone_steps(edge.zone_b)) for edge in graph.edges]
    joined = {*pairs, *(pair[::-1] for pair in pairs)}
    require([may_exchange(*pair) for pair in pairs], "two zones that are kept apart are joined")
    members = [list(map(zone_steps, clique.zones)) for clique in graph.cliques]
    require([joined.issuperset(combinations(zones, 2)) for zones in members], "a clique's zones are not all joined")
    count = Counter(zone for clique in graph.cliques for zone in clique.zones)
    require({stream.zone for stream in steady.streams} <= set(map(zone_steps, count)), "a zone is in no clique")
    pivots, local = ({zone for zone in count if (count[zone] > 1) == shared} for shared in (True, False))
    require(set(graph.pivot_zones) == pivots and set(graph.local_zones) == local, "a pivot zone is wrong")

    sums = np.sum([(clique.hot_utility_kw, clique.cold_utility_kw) for clique in graph.cliques], axis=0)
    scale, targets = steady.rows[:, LOAD].sum(), [result.hot_utility_kw, result.cold_utility_kw]
    require_equal(sums, targets, "the cliques do not add up to the target", scale)
    inlets = np.sort(Pieces.read(steady.rows).inlets)
    pinches = at([t_c for clique in graph.cliques for t_c in clique.pinches_shifted_c])
    require(inlets.searchsorted(pinches - 1) < inlets.searchsorted(pinches + 2), "a clique's pinch is at no inlet")
    loads, held = [load for clique in graph.cliques for load in clique.pivot_loads], Counter[str]()
    for load in loads:
        held.update({load.stream: load.load_kw})
    parts = [load.fraction * held[load.stream] for load in loads]
    require_equal(parts, [load.load_kw for load in loads], "a pivot stream's share is wrong")
    shared = set(map(zone_steps, pivots))
    for stream in (stream for stream in steady.streams if stream.zone in shared):
        excess, margin = held[stream.name] - stream.load_kw, 10 * VERIFIED * stream.load_kw + VERIFIED**2 * scale
        require(excess <= margin and (stream.soft or excess >= -margin), "the cliques do not hold a stream's load")


def check_profiles(steady: Cases, profiles: pb.SiteProfiles) -> None:
    """A zone can spare above a temperature the least that its cascade carries below it, and the reverse for its need.

    A point's temperature is rounded, so its heat must lie between the profile's values just to either side.
    """
    zones = {zone: number for number, zone in enumerate({stream.zone for stream in steady.streams})}
    zone_of = np.array([-1 if one.soft and not one.hot else zones[one.zone] for one in steady.streams])
    pieces = Pieces.read(steady.rows)
    pieces = pieces._replace(load=np.where(pieces.hot, pieces.load, -pieces.load))
    near = np.array([-1, 1]) * (at(VERIFIED_K) + 1)
    points = [np.add.outer(at(curve.t_c[:]), near) for curve in (profiles.source, profiles.sink)]
    corners = np.add.outer(np.append(pieces.low, pieces.high), [-1, 1])
    cuts = np.unique(np.vstack([corners, *points]))
    source, sink = np.zeros(len(cuts)), np.zeros(len(cuts))
    for zone in zones.values():
        passing = above(pieces.take(zone_of[pieces.stream] == zone), cuts[::-1])[::-1]
        passing -= passing.min()
        source += np.minimum.accumulate(passing)
        sink += np.minimum.accumulate(passing[::-1])[::-1]
    margin = VERIFIED * abs(pieces.load).sum()
    for curve, profile, around in zip((profiles.source, profiles.sink), (source, sink), points, strict=True):
        least, most = np.sort(profile[cuts.searchsorted(around)]).T
        heat = np.array(curve.heat_kw[:])
        require((least - margin <= heat) & (heat <= most + margin), "a site profile is wrong")
        require(abs(heat.max(initial=0) - profile.max()) <= margin, "a site profile is not whole")
