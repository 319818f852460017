"""Lower bounds that need no solver.

The matches of a solution join the streams into blocks, each of which balances on its own, and a block of m streams has
at least m - 1 matches. So a solution has at least as many matches as streams, less the most blocks that the streams
can be parted into. Real loads seldom add up, so blocks are rare, and the small ones can all be listed.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from heatweave_engine.arrays import Bools, Floats, Ints
from heatweave_engine.context import Context
from heatweave_engine.methods.hld.problem import Problem
from heatweave_engine.methods.hld.regions import fewest_partners
from heatweave_engine.tolerances import NEGLIGIBLE

_MOST_BLOCKS = 5_000
_MOST_PACKING_STEPS = 500_000
_CHUNK_CELLS = 2_000_000


class Blocks(NamedTuple):
    """Every block of up to `complete_up_to` streams, by `[block, stream]` with the hot streams first."""

    members: Bools
    complete_up_to: int


def list_blocks(problem: Problem, most_subsets: int, context: Context) -> Blocks:
    """The blocks that can be found from no more than `most_subsets` subsets of either side."""
    blocks = Blocks(np.zeros((0, problem.size), dtype=bool), 1)
    for size, found in _blocks_by_size(problem, most_subsets, context):
        if len(blocks.members) + len(found) > _MOST_BLOCKS:
            break
        blocks = Blocks(np.vstack([blocks.members, found]), size)
    return blocks


def lower_bound(problem: Problem, blocks: Blocks) -> float:
    """No solution has a smaller objective."""
    most_blocks = max(1, min(_most_by_shares(blocks), _most_by_packing(blocks), *problem.possible.shape))
    return max(_partner_bound(problem), _forest_bound(problem, most_blocks))


def _partner_bound(problem: Problem) -> float:
    """Each stream of one side needs some number of partners, and at best they are its lightest."""
    needs = [np.zeros(count, dtype=np.int64) for count in problem.possible.shape]
    for region in problem.regions:
        for need, streams, here in zip(needs, (region.hots, region.colds), fewest_partners(region), strict=True):
            need[streams] = np.maximum(need[streams], here)
    optional = _further_weight(problem)
    sums = [
        np.sort(weights, axis=1)[np.arange(weights.shape[1]) < need[:, None]].sum()
        for weights, need in zip((optional, optional.T), needs, strict=True)
    ]
    return problem.objective(problem.required) + float(max(sums))


def _forest_bound(problem: Problem, blocks: int) -> float:
    """The least weight of matches that join the streams into no more than this many separate blocks.

    Each block's streams must be connected, so this is a minimum spanning tree less its heaviest matches.
    """
    hots, colds = problem.possible.shape
    graph = np.full((hots + colds, hots + colds), np.inf)
    graph[:hots, hots:] = _further_weight(problem)
    graph = np.minimum(graph, graph.T)
    # Prim's method, on the dense matrix.
    outside, nearest, joins = np.arange(hots + colds), np.full(hots + colds, np.inf), []
    while len(outside):
        place = nearest[outside].argmin()
        joins.append(nearest[outside[place]])
        nearest, outside = np.minimum(nearest, graph[outside[place]]), np.delete(outside, place)
    forest = np.sort(joins)[: hots + colds - blocks]
    return problem.objective(problem.required) + float(forest[np.isfinite(forest)].sum())


def _further_weight(problem: Problem) -> Floats:
    """What each pair would add to the weight of the required matches."""
    return np.where(problem.required, 0.0, np.where(problem.possible, problem.weight, np.inf))


def _most_by_shares(blocks: Blocks) -> int:
    """Give each stream a share of one over the size of its smallest block. Each block then holds a whole or more."""
    members, other_size = blocks.members, blocks.complete_up_to + 1
    sizes = np.where(members, members.sum(axis=1, keepdims=True), other_size)
    return int((1 / sizes.min(axis=0, initial=other_size)).sum() + NEGLIGIBLE)


def _most_by_packing(blocks: Blocks) -> int:
    """The most blocks that fit together: listed ones, and larger ones from the streams that these leave."""
    streams, other_size = int(blocks.members.shape[1]), blocks.complete_up_to + 1
    masks = [int.from_bytes(np.packbits(block).tobytes()) for block in blocks.members]
    unions, packed, best, steps = {0}, 0, 0, 0
    while unions:
        best = max(best, packed + (streams - min(union.bit_count() for union in unions)) // other_size)
        if (steps := steps + len(unions) * len(masks)) > _MOST_PACKING_STEPS:
            return streams
        unions, packed = {union | mask for union in unions for mask in masks if not union & mask}, packed + 1
    return best


def _blocks_by_size(problem: Problem, most_subsets: int, context: Context) -> Iterator[tuple[int, Bools]]:
    """All the blocks of two streams, then of three, and so on.

    A block has as much supply as demand in every region, so its hot and cold streams have the same sum of any one
    blend of their regions' heat. Sorting each side's subsets by that sum brings them together. The block, and the
    rest of the site, must then each cascade without help.
    """
    supply, demand, hot_loads, cold_loads = problem.duties
    blend = np.append(np.random.default_rng(0).uniform(-1, 1, len(problem.regions)), 0)
    hot = _Subsets((supply * blend[problem.hot.region]).sum(axis=1))
    cold = _Subsets((demand * blend[problem.cold.region]).sum(axis=1))
    surplus = np.vstack([supply, -demand]).cumsum(axis=1)
    residual, noise = surplus.sum(axis=0), NEGLIGIBLE * (hot_loads.sum() + cold_loads.sum())
    chunk, budget = max(1, _CHUNK_CELLS // sum(surplus.shape)), most_subsets // 8

    for size in range(2, len(surplus) // 2 + 1):
        if max(hot.count_up_to(size - 1), cold.count_up_to(size - 1)) > most_subsets:
            return
        found = [np.zeros((0, len(surplus)), dtype=bool)]
        for hot_size in range(max(1, size - len(demand)), min(size - 1, len(supply)) + 1):
            (hot_sums, hot_ranks), (cold_sums, cold_ranks) = hot.in_order(hot_size), cold.in_order(size - hot_size)
            equal = _equal(hot_sums, cold_sums, noise, budget)
            if equal is None:
                return
            budget -= equal.shape[1]
            for start in range(0, equal.shape[1], chunk):
                if context.expired:
                    return
                hots, colds = equal[:, start : start + chunk]
                members = np.hstack(
                    [hot.members(hot_size, hot_ranks[hots]), cold.members(size - hot_size, cold_ranks[colds])]
                )
                passing = members @ surplus
                found.append(members[((passing >= -noise) & (passing <= residual + noise)).all(axis=1)])
        yield size, np.vstack(found)
        if context.expired:
            return


def _equal(left: Floats, right: Floats, noise: float, most: int) -> Ints | None:
    """The places in two sorted arrays that hold the same number, as two rows, unless there are more than `most`."""
    if len(left) > len(right):
        swapped = _equal(right, left, noise, most)
        return None if swapped is None else swapped[::-1]
    first = np.searchsorted(right, left - noise)
    hit = np.flatnonzero(abs(right[np.minimum(first, len(right) - 1)] - left) <= noise)
    counts = np.searchsorted(right, left[hit] + noise, side="right") - first[hit]
    if counts.sum() > most:
        return None
    return np.array(
        [hit.repeat(counts), (first[hit] - counts.cumsum() + counts).repeat(counts) + np.arange(counts.sum())]
    )


class _Subsets:
    """The sums of the subsets of each size. A subset is known by its rank in the combinatorial number system."""

    def __init__(self, values: Floats) -> None:
        self._values = values
        self._latest = np.zeros(1)
        self._sorted = [(self._latest, np.zeros(1, dtype=np.int64))]

    def count_up_to(self, size: int) -> int:
        return sum(math.comb(len(self._values), smaller) for smaller in range(size + 1))

    def in_order(self, size: int) -> tuple[Floats, Ints]:
        """The sums in rising order, and their subsets' ranks."""
        for smaller in range(len(self._sorted) - 1, size):
            self._latest = np.concatenate(
                [self._latest[: math.comb(last, smaller)] + value for last, value in enumerate(self._values)]
            )
            order = self._latest.argsort()
            self._sorted.append((self._latest[order], order))
        return self._sorted[size]

    def members(self, size: int, ranks: Ints) -> Bools:
        chosen = np.zeros((len(ranks), len(self._values)), dtype=bool)
        for left in range(size, 0, -1):
            before = np.array([math.comb(last, left) for last in range(len(self._values))])
            member = np.searchsorted(before, ranks, side="right") - 1
            chosen[np.arange(len(ranks)), member] = True
            ranks = ranks - before[member]
        return chosen
