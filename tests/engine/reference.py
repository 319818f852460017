"""Targets by the plainest model there is: one variable for every pair of streams and pair of intervals.

It shares no code with the engine, and is solved by SciPy.
"""

from itertools import pairwise

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import coo_array

from heatweave import v1 as pb


def may_exchange(restrictions, hot, cold):
    if any((pair.hot, pair.cold) == (hot.name, cold.name) for pair in restrictions.forbidden):
        return False
    if not (restrictions.isolate_zones or restrictions.links):
        return True
    one, other = (stream.zone.strip("*") for stream in (hot, cold))
    if not one or not other or f"{one}/".startswith(f"{other}/") or f"{other}/".startswith(f"{one}/"):
        return True
    return any({link.zone_a, link.zone_b} == {one, other} for link in restrictions.links)


def pieces(streams):
    """For each stream, its (level, heat) pieces. Heat passes to the same or a lower level."""
    spans = []
    for stream in streams:
        shift = stream.dt_cont_k if stream.HasField("dt_cont_k") else 5
        shift *= -1 if stream.type == pb.STREAM_TYPE_HOT else 1
        spans.append(sorted((stream.t_in_c + shift, stream.t_out_c + shift)))
    temperatures = sorted({t for span in spans for t in span})
    for stream, (low, high) in zip(streams, spans, strict=True):
        inside = [(a, b) for a, b in pairwise(temperatures) if low <= a and b <= high]
        yield [((a + b) / 2, stream.load_kw * (b - a) / (high - low)) for a, b in inside] or [(low, stream.load_kw)]


def _transport(streams, restrictions):
    """The (stream, level, heat) of every piece, and the matrix of which pieces each transfer draws on."""
    nodes = [(s, level, heat) for s, own in zip(streams, pieces(streams), strict=True) for level, heat in own]
    hots = [(i, s, level) for i, (s, level, _) in enumerate(nodes) if s.type == pb.STREAM_TYPE_HOT]
    colds = [(i, s, level) for i, (s, level, _) in enumerate(nodes) if s.type == pb.STREAM_TYPE_COLD]
    arcs = [(i, j) for i, h, up in hots for j, c, down in colds if up >= down and may_exchange(restrictions, h, c)]
    rows, columns = np.array(arcs, dtype=int).ravel(), np.repeat(np.arange(len(arcs)), 2)
    return nodes, coo_array((np.ones(len(rows)), (rows, columns)), shape=(len(nodes), len(arcs)))


def _least_utility(site, side):
    """What is left of the streams of one side that must reach their targets, when the others do all they can."""
    streams = [stream for stream in site.streams if not (stream.soft and stream.type == side)]
    nodes, draws = _transport(streams, site.restrictions)
    load = sum(stream.load_kw for stream in streams if stream.type == side)
    if not draws.shape[1]:
        return load
    return load + linprog(-np.ones(draws.shape[1]), A_ub=draws, b_ub=[heat for *_, heat in nodes]).fun


def hot_utility(site):
    return _least_utility(site, pb.STREAM_TYPE_COLD)


def cold_utility(site):
    return _least_utility(site, pb.STREAM_TYPE_HOT)


def cost_per_hour(site):
    """With the site's simple hot and cold utilities, each at one temperature."""
    utilities = [
        pb.Stream(name=u.name, zone=u.zone, type=int(u.type), t_in_c=u.t_in_c, t_out_c=u.t_in_c, load_kw=1)
        for u in site.utilities
    ]
    nodes, draws = _transport([*site.streams, *utilities], site.restrictions)
    draws, fixed = draws.tocsr(), len(nodes) - len(utilities)
    prices = np.array([u.price_per_kwh for u in site.utilities]) @ draws[fixed:]
    heats = np.array([heat for *_, heat in nodes[:fixed]])
    firm = np.flatnonzero([not stream.soft for stream, *_ in nodes[:fixed]])
    return linprog(prices, A_ub=draws[:fixed], b_ub=heats, A_eq=draws[firm], b_eq=heats[firm]).fun
