"""The arrays that the compiled search works on."""

import numpy as np

from heatweave_engine.methods.hld import residual, state
from heatweave_engine.methods.hld.loads import Duties
from heatweave_engine.methods.hld.problem import Problem
from heatweave_engine.thermo.flow import Transfers
from heatweave_engine.tolerances import EXACT_BALANCE


def lay_out(problem: Problem, duties: Duties) -> residual.Layout:
    """The parts and edges of the flow that serves these duties. Pairs are numbered as in `np.nonzero(possible)`."""
    regions = problem.regions
    first_part = np.cumsum([0] + [len(region.hots) + len(region.colds) for region in regions])
    first_cold = first_part[:-1] + [len(region.hots) for region in regions]
    width = np.array([region.supply.shape[1] for region in regions])
    pair_of = (problem.possible.cumsum() - 1).reshape(problem.possible.shape)
    above, edges, capacity = np.zeros((first_part[-1], width.max() + 1)), [], []
    for index, region in enumerate(regions):
        supply, demand, _, _ = problem.region_duties(duties, index)
        balanced = supply * (demand.sum() / supply.sum()) if supply.any() else supply
        above[first_part[index] : first_part[index + 1], 1 : width[index] + 1] = np.vstack([balanced, demand]).cumsum(1)
        cold, hot = np.nonzero(region.capacity.T)
        pair = pair_of[region.hots[hot], region.colds[cold]]
        edges.append(
            np.column_stack([first_part[index] + hot, first_cold[index] + cold, np.full_like(hot, index), pair])
        )
        capacity.append(region.capacity[hot, cold])
    table = np.concatenate(edges)
    return residual.Layout(
        first_part=first_part,
        first_cold=first_cold,
        width=width,
        above=above,
        crumb=EXACT_BALANCE * above.max(axis=1),
        first_neighbour=np.append(0, np.bincount(table[:, :2].ravel(), minlength=len(above)).cumsum()),
        first_edge=np.searchsorted(table[:, residual.COLD], np.arange(len(above) + 1)),
        edges=table,
        capacity=np.concatenate(capacity),
        first_of_pair=np.append(0, np.bincount(table[:, residual.PAIR]).cumsum()),
        edges_of_pair=np.argsort(table[:, residual.PAIR], kind="stable"),
    )


def empty_flow(layout: residual.Layout, most_matches: int) -> residual.Flow:
    """No match yet: every hot part has all its heat over, and every cold part lacks all of its."""
    parts, width = len(layout.above), int(layout.width.max())
    rows = parts + int(np.sort(np.diff(layout.first_of_pair))[::-1][: most_matches + 1].sum())
    heat = np.zeros((rows, width))
    for region, count in enumerate(layout.width):
        hots = slice(layout.first_part[region], layout.first_cold[region])
        colds = slice(layout.first_cold[region], layout.first_part[region + 1])
        heat[hots, :count] = layout.above[hots, 1 : count + 1]
        heat[colds, :count] = layout.above[colds, count, None] - np.roll(layout.above[colds, :count], -1, axis=1)
    return residual.Flow(
        heat=heat,
        degree=np.zeros(parts, dtype=np.int64),
        neighbours=np.zeros((2 * len(layout.edges), 2), dtype=np.int64),
        free_rows=np.arange(parts, rows),
        saved_heat=np.zeros((2 * rows, width)),
        saved_row=np.zeros(2 * rows, dtype=np.int64),
        saved_in=np.zeros(rows, dtype=np.int64),
        counters=np.array([rows - parts, 0, 1, 0]),
        level=np.zeros(parts, dtype=np.int64),
        steps=np.zeros((parts * width + 1, 8), dtype=np.int64),
        path_level=np.zeros(parts, dtype=np.int64),
        profiles=np.zeros((2, width + 1)),
    )


def pour(problem: Problem, layout: residual.Layout, flow: residual.Flow, transfers: Transfers) -> None:
    """Fill an empty flow with known transfers through its matches. On a large site that saves many searches."""
    row_of = {
        (part, other): row
        for part, (start, degree) in enumerate(zip(layout.first_neighbour, flow.degree, strict=False))
        for other, row in flow.neighbours[start : start + degree].tolist()
    }
    for index, region in enumerate(problem.regions):
        here = problem.region_transfers(transfers, index)
        first, hots, width = layout.first_part[index], len(region.hots), layout.width[index]
        pairs = zip((first + here.hot).tolist(), (first + hots + here.cold).tolist(), strict=True)
        rows = np.array([row_of.get(pair, 0) for pair in pairs], dtype=np.int64)
        here, moved = here.take(rows > 0), np.zeros((hots + len(region.colds), width))
        for target, row in ((flow.heat, rows[rows > 0]), (moved, here.hot), (moved, hots + here.cold)):
            np.add.at(target, (row, here.interval), here.load)
        moved = moved.cumsum(axis=1)
        moved[hots:, :-1] = moved[hots:, -1:] - moved[hots:, :-1]
        parts = flow.heat[first : first + len(moved), :width]
        np.maximum(parts - moved, 0, out=parts)


def empty_state(layout: residual.Layout, most_matches: int, random: np.random.Generator) -> state.State:
    pairs = len(layout.first_of_pair) - 1
    return state.State(
        chosen=np.zeros(most_matches, dtype=np.int64),
        best=np.zeros(most_matches, dtype=np.int64),
        counters=np.zeros(2, dtype=np.int64),
        ceiling=np.zeros(1),
        random=random.integers(1, 2**63, 1, dtype=np.uint64),
        is_chosen=np.zeros(pairs, dtype=bool),
        lacking=np.zeros((3, len(layout.width))),
        open_edges=np.zeros(len(layout.edges), dtype=np.int64),
        edge_gain=np.zeros(len(layout.edges)),
        pair_gain=np.zeros(pairs),
    )
