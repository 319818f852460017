"""Each exchanger's approaches and area at the present variables, and their slopes along each direction."""

from typing import Any, NamedTuple

from heatweave_engine.arrays import Floats, Ints
from heatweave_engine.exchangers.optimise.balances import (
    BEGINS,
    BRANCH,
    EXCHANGER,
    FRACTION,
    GROUP,
    ROUTE,
    SIDE,
    STREAM,
    Variables,
)
from heatweave_engine.exchangers.optimise.problem import Problem, Records
from heatweave_engine.exchangers.sizing import zones
from heatweave_engine.search.kernels import subroutine
from heatweave_engine.thermo.area import LEAST_APPROACH_K
from heatweave_engine.tolerances import DERIVATIVE_STEP, NEGLIGIBLE

# An exchanger's figures. Margins are in K above the approach allowed. `OVERRUN` is how far, in per cent of the load, a
# branch runs past the end of a phase change with which its stream ends. `AREA_PER_KW` is zero if temperatures cross.
HOT_END, COLD_END, INSIDE, OVERRUN, AREA, AREA_PER_KW = range(6)
FIGURES = 6
_AMPLE_K = 1e3

subroutine(zones)


class Figures(NamedTuple):
    """`value[exchanger * FIGURES + figure]`, and `slopes` by that and direction. The rest is room to work in."""

    value: Floats
    slopes: Floats
    spans: Floats
    nudged: Floats
    nudged_spans: Floats
    nudged_value: Floats


@subroutine
def linearise(problem: Problem, network: Records, v: Variables, f: Figures, sides: int, count: int, size: int) -> None:
    """Fill in the figures, and their slopes along `size` directions."""
    spans, moved, value, slopes, nudged = f.spans, f.nudged_spans, f.value, f.slopes, f.nudged
    pieces, first = problem.pieces, problem.first
    for e in range(len(network)):
        for side in range(2 if v.scale[e] > 0 else 0):
            spans[e, 2 * side] = moved[e, 2 * side] = 0.0
            spans[e, 2 * side + 1] = moved[e, 2 * side + 1] = pieces[first[network[e].stream[side] + 1] - 1].end_kw
    _follow(problem, v.route, sides, v.value, spans)
    for e in range(len(network)):
        if v.scale[e] > 0:
            _size(pieces, first, network, e, spans, v.value[e] / problem.lmtd_correction, value, e * FIGURES)
    for j in range(size):
        for k in range(count):
            nudged[k] = v.value[k] + DERIVATIVE_STEP * v.slopes[k, j]
        _follow(problem, v.route, sides, nudged, moved)
        for e in range(len(network)):
            if v.scale[e] == 0:
                continue
            shift = abs(nudged[e] - v.value[e])
            for end in range(4):
                shift += abs(moved[e, end] - spans[e, end])
            differs = shift > 1e-5 * DERIVATIVE_STEP * v.scale[e]
            if differs:
                _size(pieces, first, network, e, moved, nudged[e] / problem.lmtd_correction, f.nudged_value, 0)
            for figure in range(AREA + 1):
                at = e * FIGURES + figure
                slopes[at, j] = (f.nudged_value[figure] - value[at]) / DERIVATIVE_STEP if differs else 0.0


@subroutine
def _follow(problem: Problem, route: Ints, sides: int, value: Floats, spans: Floats) -> None:
    """What each side covers of its stream's profile, as `Structure.spans` has it."""
    flow, passed, group_heat, reached = 1.0, 0.0, 0.0, 0.0
    for at in range(sides):
        begins, e, stream = route[at, BEGINS], route[at, EXCHANGER], route[at, STREAM]
        if begins == ROUTE:
            flow, passed, group_heat, total, other = 1.0, 0.0, 0.0, 0.0, at
            while not problem.is_process[stream] and other < sides and route[other, STREAM] == stream:
                total, other = total + value[route[other, EXCHANGER]], other + 1
            if total > 0:
                flow = total / problem.pieces[problem.first[stream + 1] - 1].end_kw
        if begins >= GROUP:
            passed, group_heat = passed + group_heat, 0.0
        if begins >= BRANCH:
            reached = passed
        heat = value[e] / flow
        spans[e, 2 * route[at, SIDE]] = reached
        reached += heat if route[at, FRACTION] < 0 else heat / max(value[route[at, FRACTION]], NEGLIGIBLE)
        spans[e, 2 * route[at, SIDE] + 1] = reached
        group_heat += heat


@subroutine
def _size(pieces: Any, first: Ints, network: Records, e: int, spans: Floats, load: float, out: Floats, at: int) -> None:
    one = network[e]
    hot_first, hot_last = first[one.stream[0]], first[one.stream[0] + 1] - 1
    cold_first, cold_last = first[one.stream[1]], first[one.stream[1] + 1] - 1
    hot_in, hot_out, cold_in, cold_out = spans[e, 0], spans[e, 1], spans[e, 2], spans[e, 3]
    overrun = -100.0
    if pieces[hot_last].k_per_kw == 0 and one.fraction[0] < 1:
        overrun = 100 * (hot_out / pieces[hot_last].end_kw - 1)
    if pieces[cold_last].k_per_kw == 0 and one.fraction[1] < 1:
        overrun = max(overrun, 100 * (cold_out / pieces[cold_last].end_kw - 1))
    if pieces[hot_last].k_per_kw == 0:
        hot_out = min(hot_out, pieces[hot_last].end_kw)
    if pieces[cold_last].k_per_kw == 0:
        cold_out = min(cold_out, pieces[cold_last].end_kw)
    ua, area, approach, margin = zones(
        pieces, hot_first, hot_last, hot_in, hot_out, cold_first, cold_last, cold_in, cold_out
    )
    for end, hot_kw, cold_kw, inwards in ((HOT_END, hot_in, cold_out, 1.0), (COLD_END, hot_out, cold_in, -1.0)):
        hot = pieces[_piece_at(pieces, hot_first, hot_last, hot_kw, inwards)]
        cold = pieces[_piece_at(pieces, cold_first, cold_last, cold_kw, -inwards)]
        difference = hot.t_start_c + hot.k_per_kw * (hot_kw - hot.start_kw)
        difference -= cold.t_start_c + cold.k_per_kw * (cold_kw - cold.start_kw)
        out[at + end] = difference - min(one.least_approach, max(hot.dt_cont_k + cold.dt_cont_k, LEAST_APPROACH_K))
    inside = max(min(margin, approach - LEAST_APPROACH_K), approach - one.least_approach)
    out[at + INSIDE] = inside if hot_first < hot_last or cold_first < cold_last else _AMPLE_K
    out[at + OVERRUN] = overrun
    per_kw = 0.0 if approach <= 0 else ua / one.measured_u if one.measured_u > 0 else area
    out[at + AREA], out[at + AREA_PER_KW] = per_kw * load, per_kw


@subroutine
def _piece_at(pieces: Records, piece: int, last: int, heat_kw: float, towards: float) -> int:
    """At a kink, the piece on that side of it which lies `towards` more heat (1) or less (-1)."""
    while piece < last and pieces[piece].end_kw <= heat_kw + towards * NEGLIGIBLE * pieces[last].end_kw:
        piece += 1
    return piece
