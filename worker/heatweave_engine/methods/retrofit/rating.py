"""A second look at the areas of an existing network that can already meet the target.

The vertical segments misjudge a network whose heat runs criss-cross, and could ask for area that it does not lack. So
its matches are rated at their own temperatures: the streams are cut into short pieces, and a transportation problem
between the pieces finds the loads that overflow the existing exchangers least. Where a pair is rated at less area than
the estimate for the same loads, its estimate is scaled down to the rating.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy import sparse

from heatweave_engine.arrays import Floats, Ints
from heatweave_engine.context import Context
from heatweave_engine.methods.retrofit.areas import Pieces, cut, lmtd
from heatweave_engine.methods.retrofit.loads import linear_programme, optimum
from heatweave_engine.methods.retrofit.problem import Problem
from heatweave_engine.thermo.flow import max_flow
from heatweave_engine.thermo.grid import Grid

# The range of temperatures is cut into the first of these numbers of steps that keeps the problem within its size.
_STEPS, _MOST_LINKS = (200, 100, 50, 25, 0), 30_000


def rated(problem: Problem, existing: Mapping[int, float], lmtd_correction: float, context: Context) -> Problem:
    """`existing` is the area of each pair that has exchangers."""
    pairs = np.array(sorted({*existing, *np.flatnonzero(~problem.charged).tolist()}), dtype=np.int64)
    if not existing or not _meet_the_target(problem, pairs):
        return problem
    for steps in _STEPS:
        pieces = _pieces(problem, steps)
        pair, hot, cold = _links(problem, pairs, pieces)
        if len(pair) <= _MOST_LINKS:
            break
    real = pieces.segments.real()
    approach = real.shift[hot] - real.shift[cold]
    ends = (np.maximum(t_c[hot] - t_c[cold], approach) for t_c in (real.t_high, real.t_low))
    per_kw = (1 / real.htc[hot] + 1 / real.htc[cold]) / lmtd(*ends) / lmtd_correction
    loads = _least_overflow(problem, existing, real.load, (pair, hot, cold), per_kw, context)
    if loads is None:
        return problem

    cells = problem.cells
    estimates = np.zeros((len(problem.hot), len(problem.grid)))
    estimates[cells.pair, cells.interval] = cells.area_per_kw
    interval = problem.grid.interval_of((pieces.segments.t_low + pieces.segments.t_high) / 2)
    rating = np.bincount(pair, loads * per_kw, len(problem.hot))
    estimate = np.bincount(pair, loads * estimates[pair, interval[cold]], len(problem.hot))
    area = np.array([existing.get(one, np.inf) for one in range(len(problem.hot))])
    scale = np.divide(rating, estimate, out=np.ones(len(area)), where=estimate > np.maximum(rating * 1.01, area))
    return replace(problem, cells=cells._replace(area_per_kw=cells.area_per_kw * scale[cells.pair]))


def _meet_the_target(problem: Problem, pairs: Ints) -> bool:
    plant = problem.plant
    heat = problem.grid.stream_heat(plant)
    allowed = np.zeros((len(heat), len(heat)), dtype=bool)
    allowed[problem.hot[pairs], problem.cold[pairs]] = True
    flow = max_flow(heat[plant.hot], heat[~plant.hot], allowed[np.ix_(plant.hot, ~plant.hot)])
    return bool(flow.unmet.sum() <= 1e-9 * heat.sum())


def _pieces(problem: Problem, steps: int) -> Pieces:
    segments = problem.plant.segments
    ends = np.unique(np.r_[segments.t_low, segments.t_high])
    extra = Grid.full(segments, np.interp(np.linspace(0, len(ends) - 1, steps), np.arange(len(ends)), ends))
    return cut(segments, Grid(np.union1d(problem.grid.cuts, np.setdiff1d(extra.cuts, Grid.full(segments).cuts))[::-1]))


def _links(problem: Problem, pairs: Ints, pieces: Pieces) -> tuple[Ints, Ints, Ints]:
    """Every way for a hot piece to heat a cold one within these pairs: the pair and the two pieces."""
    links = []
    for pair in pairs.tolist():
        hot, cold = (np.flatnonzero(pieces.segments.stream == side[pair]) for side in (problem.hot, problem.cold))
        row, column = np.nonzero(pieces.interval[hot, None] <= pieces.interval[cold])
        links.append(np.stack([np.full(len(row), pair), hot[row], cold[column]]))
    pair_of, hot_of, cold_of = np.concatenate(links, axis=1)
    return pair_of, hot_of, cold_of


def _least_overflow(
    problem: Problem,
    existing: Mapping[int, float],
    heat: Floats,
    links: tuple[Ints, Ints, Ints],
    per_kw: Floats,
    context: Context,
) -> Floats | None:
    pair, hot, cold = links
    scale, link = np.minimum(heat[hot], heat[cold]), np.arange(len(pair))
    area = np.array([existing.get(one, np.inf) if charged else np.inf for one, charged in enumerate(problem.charged)])
    filling = per_kw * scale / area[pair]
    served = sum(sparse.coo_array((scale / heat[end], (end, link)), (len(heat), len(link))) for end in (hot, cold))
    filled = sparse.coo_array((filling, (pair, link)), (len(area), len(link)))
    matrix = sparse.block_array([[served, None], [filled, -sparse.eye_array(len(area))]])
    low = np.r_[np.full(len(heat), 1 - 1e-6), np.full(len(area), -np.inf)]
    cost = np.r_[filling, np.full(len(area), 1e3)]
    most = np.r_[np.ones(len(link)), np.full(len(area), np.inf)]
    values = optimum(linear_programme(matrix, low, np.ones(len(low)), cost, most), context)
    return None if values is None else values[: len(link)] * scale
