"""Answers found without the engine: by linear programmes on the textbook model, and by trying every set of matches."""

import math

import numpy as np

from benchmarks.hld_reference import Check, carries, piece
from heatweave import v1 as pb
from heatweave_engine import run


def pieces_of(site, result):
    """The site's streams, and the utilities at the loads that the result gives them."""
    pieces = []
    for stream in site.streams:
        dt_cont = stream.dt_cont_k if stream.HasField("dt_cont_k") else 5
        hot = stream.type == pb.STREAM_TYPE_HOT
        pieces += [
            piece(stream.name, hot, p.t_in_c, p.t_out_c, p.load_kw, dt_cont) for p in stream.segments or [stream]
        ]
    for stream in result.streams:
        if stream.unit:
            hot = stream.type == pb.STREAM_TYPE_HOT
            pieces.append(piece(stream.name, hot, stream.t_in_c, stream.t_out_c, stream.load_kw, 5))
    return pieces


def allowed_pairs(site, pieces):
    """For sites whose zones are not nested."""
    rules, zone = site.restrictions, {stream.name: stream.zone for stream in site.streams}
    linked = {frozenset((link.zone_a, link.zone_b)) for link in rules.links}
    forbidden = {(pair.hot, pair.cold) for pair in rules.forbidden}

    def allowed(hot, cold):
        zones = frozenset((zone.get(hot, ""), zone.get(cold, "")))
        near = not (rules.isolate_zones or linked) or len(zones) == 1 or "" in zones or zones in linked
        return near and (hot, cold) not in forbidden and (hot in zone or cold in zone)

    hots, colds = ({one.name: None for one in pieces if one.hot == side} for side in (True, False))
    return [(hot, cold) for hot in hots for cold in colds if allowed(hot, cold)]


def pairs_of(solution):
    return frozenset((match.hot, match.cold) for match in solution.matches)


def exchangers_of(solution):
    return {(one.hot, one.cold, at) for one in solution.matches for at, load in enumerate(one.region_loads_kw) if load}


def assert_sound(site, result):
    """Everything that must hold of any result."""
    pieces = pieces_of(site, result)
    allowed = set(allowed_pairs(site, pieces))
    counted = exchangers_of if result.minimise == pb.HLD_OBJECTIVE_EXCHANGERS else pairs_of
    objectives = [solution.objective for solution in result.solutions]
    assert objectives == sorted(objectives)
    assert result.lower_bound <= objectives[0] == result.summary.objective
    assert (result.summary.termination == pb.TERMINATION_OPTIMAL) == (result.lower_bound == objectives[0])
    for place, solution in enumerate(result.solutions):
        assert pairs_of(solution) <= allowed
        assert not any(counted(earlier) <= counted(solution) for earlier in result.solutions[:place])
        assert carries(pieces, {(match.hot, match.cold): match.load_kw for match in solution.matches})
        assert math.isclose(solution.objective, sum(match.weight for match in solution.matches), abs_tol=1e-9)
        for match in solution.matches:
            assert match.load_kw > 0
            assert math.isclose(sum(match.region_loads_kw), match.load_kw, rel_tol=1e-6)
        parts = sum(load > 0 for match in solution.matches for load in match.region_loads_kw)
        assert solution.exchanger_count == parts == sum(region.match_count for region in solution.regions)


def minimal_sets(site, result, required=None):
    """Every feasible set of matches from which none can be taken. `required` maps pairs to their least loads."""
    pieces, required = pieces_of(site, result), required or {}
    pairs = [pair for pair in allowed_pairs(site, pieces) if pair not in required]
    check, bits = Check(pieces, [*pairs, *required]), [1 << place for place in range(len(pairs))]
    sets = np.arange(1 << len(pairs))
    works, fails = np.zeros((2, len(sets)), dtype=bool)

    def members(chosen):
        return frozenset([*required, *(pair for pair, bit in zip(pairs, bits, strict=True) if chosen & bit)])

    # One programme decides every superset of a set that works, or every subset of one that fails.
    rng = np.random.default_rng(0)
    while len(undecided := np.flatnonzero(~(works | fails))):
        chosen = rng.choice(undecided)
        if check.feasible({pair: (required.get(pair, 0), math.inf) for pair in members(chosen)}):
            works |= sets & chosen == chosen
        else:
            fails |= sets | chosen == chosen
    minimal = works.copy()
    for bit in bits:
        minimal &= (sets & bit == 0) | ~works[sets ^ bit]
    return {members(chosen) for chosen in np.flatnonzero(minimal)}


def watched(site, options=None, on_event=None, cancel=None, earlier=(), **fields):
    """The result of a run, and its events."""
    events = []

    def hear(event):
        events.append(event)
        if on_event:
            on_event(event)

    return run(pb.JobRequest(site=site, options=options, hld=fields), hear, cancel, earlier).hld, events


def streamed(events, kind):
    return [getattr(event, kind).hld for event in events if event.HasField(kind)]
