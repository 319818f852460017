"""A balanced plant as the retrofit models see it: who may heat whom, in which intervals, how much, on what area."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from heatweave_engine.arrays import Bools, Floats, Ints
from heatweave_engine.methods.retrofit.areas import area_per_kw
from heatweave_engine.site.plant import PROCESS, Plant
from heatweave_engine.thermo.cascade import ROUNDING
from heatweave_engine.thermo.flow import Transfers, max_flow
from heatweave_engine.thermo.grid import Grid

# A pair or cell that can carry less than this part of its smaller stream carries nothing.
NEGLIGIBLE = 1e-9
# A plant with more cells than this is searched on a shortlist of its pairs.
_MOST_CELLS = 40_000


class Nodes(NamedTuple):
    """The (stream, interval)s that hold heat, by stream and then from hot to cold."""

    stream: Ints
    heat: Floats
    passes_on: Bools  # to the next node, which is of the same hot stream
    region: Ints  # how many pinches lie above


class Cells(NamedTuple):
    """The (pair, interval)s in which a cold stream can take a hot one's heat, by pair."""

    pair: Ints
    interval: Ints
    source: Ints  # the hot stream's last node at or above the interval
    sink: Ints  # the cold stream's node
    most_kw: Floats
    area_per_kw: Floats


@dataclass(frozen=True, eq=False)
class Problem:
    """`hot`, `cold` and `most_kw` are by pair. A shortlist is not `complete`, and proves nothing."""

    plant: Plant
    grid: Grid
    nodes: Nodes
    hot: Ints
    cold: Ints
    most_kw: Floats
    cells: Cells
    complete: bool

    @cached_property
    def names(self) -> list[tuple[str, str]]:
        return [(self.plant.names[hot], self.plant.names[cold]) for hot, cold in zip(self.hot, self.cold, strict=True)]

    @cached_property
    def pair_of(self) -> dict[tuple[str, str], int]:
        return {names: pair for pair, names in enumerate(self.names)}

    @cached_property
    def charged(self) -> Bools:
        """The pairs with a process stream in them."""
        return np.asarray((self.plant.unit[self.hot] == PROCESS) | (self.plant.unit[self.cold] == PROCESS))

    @cached_property
    def scale(self) -> Floats:
        """The load of each pair's smaller stream."""
        return np.minimum(self.plant.loads[self.hot], self.plant.loads[self.cold])

    @cached_property
    def cells_of(self) -> list[Ints]:
        return np.split(np.arange(len(self.cells.pair)), np.flatnonzero(np.diff(self.cells.pair)) + 1)

    @cached_property
    def most_area(self) -> Floats:
        """No pair needs more than this."""
        return np.array([np.interp(most, *self._filling(pair, -1)) for pair, most in enumerate(self.most_kw)])

    def load_within(self, pair: int, area: Floats) -> Floats:
        """The most that a pair can exchange on these areas."""
        loads, areas = self._filling(pair, 1)
        return np.asarray(np.interp(area, areas, loads)).clip(max=self.most_kw[pair])

    def confined(self) -> Iterator[tuple[float, Ints]]:
        """Amounts of heat that only some cells can exchange, with those cells.

        Between two pinches, a hot stream's heat below a temperature must be given below it, and a cold stream's above a
        temperature must be taken above it.
        """
        nodes = self.nodes
        runs = np.flatnonzero((np.diff(nodes.stream) != 0) | (np.diff(nodes.region) != 0)) + 1
        for run in np.split(np.arange(len(nodes.heat)), runs):
            hot = self.plant.hot[nodes.stream[run[0]]]
            ends = self.cells.source if hot else self.cells.sink
            cells = np.flatnonzero((run[0] <= ends) & (ends <= run[-1]))
            for node in run:
                first, last = (node, run[-1]) if hot else (run[0], node)
                yield float(nodes.heat[first : last + 1].sum()), cells[(first <= ends[cells]) & (ends[cells] <= last)]

    def by_pair(self, values: Floats) -> Floats:
        """Sum the cells' values."""
        return np.bincount(self.cells.pair, values, len(self.hot)).astype(float)

    def transfers(self, cells: Ints, loads: Floats) -> Transfers:
        pair = self.cells.pair[cells]
        return Transfers(self.hot[pair], self.cold[pair], self.cells.interval[cells], loads)

    def _filling(self, pair: int, order: int) -> tuple[Floats, Floats]:
        """Load and area as a pair's cells fill up, those that need least area first (1) or last (-1)."""
        cells = self.cells_of[pair]
        cells = cells[np.argsort(order * self.cells.area_per_kw[cells])]
        most = self.cells.most_kw[cells]
        return np.r_[0, most.cumsum()], np.r_[0, (most * self.cells.area_per_kw[cells]).cumsum()]


def build_problem(plant: Plant, existing: set[tuple[str, str]], lmtd_correction: float) -> Problem:
    """`plant` is balanced and has film coefficients; `existing` are the pairs that have an exchanger."""
    grid = Grid.inlets(plant)
    hots, colds = np.flatnonzero(plant.hot), np.flatnonzero(~plant.hot)
    allowed = plant.relation.matrix(hots, colds)
    heat, flow = _exactly_balanced(grid.stream_heat(plant), hots, colds, allowed)
    held = heat > ROUNDING * plant.loads[:, None]
    heat *= held
    hot, cold = hots[np.nonzero(allowed)[0]], colds[np.nonzero(allowed)[1]]
    passing = (np.where(plant.hot, 1, -1) @ heat).cumsum()
    passing[passing <= ROUNDING * heat.sum()] = 0
    most_kw, most_in_cell = _capacities(heat, passing, hot, cold)
    usable = most_in_cell > NEGLIGIBLE * np.minimum(plant.loads[hot], plant.loads[cold])[:, None]
    keep = usable.any(axis=1)
    complete = bool(usable.sum() <= _MOST_CELLS)
    if not complete:
        keep &= _shortlist(plant, hot, cold, most_kw, usable.sum(axis=1), flow, existing)
    hot, cold = hot[keep], cold[keep]
    pair, interval = np.nonzero(usable[keep])

    stream, held_in = np.nonzero(held)
    region = np.r_[0, (passing == 0).cumsum()][held_in]
    nodes = Nodes(stream, heat[held], plant.hot[stream] & (stream == np.r_[stream[1:], -1]), region)
    node_at = held.cumsum().reshape(held.shape) - 1
    area = area_per_kw(plant, grid, flow, hot[pair], cold[pair], interval) / lmtd_correction
    source, sink = node_at[hot[pair], interval], node_at[cold[pair], interval]
    cells = Cells(pair, interval, source, sink, most_in_cell[keep][pair, interval], area)
    return Problem(plant, grid, nodes, hot, cold, most_kw[keep], cells, complete)


def _exactly_balanced(heat: Floats, hots: Ints, colds: Ints, allowed: Bools) -> tuple[Floats, Transfers]:
    """The streams' heat less what the rounding of the units' factors leaves over, and one way to exchange it."""
    flow = max_flow(heat[hots], heat[colds], allowed)
    given = np.bincount(flow.transfers.hot, flow.transfers.load, len(hots))
    heat[colds] -= flow.unmet
    heat[hots] = np.diff(np.minimum(heat[hots].cumsum(axis=1), given[:, None]), prepend=0)
    return heat, flow.transfers._replace(hot=hots[flow.transfers.hot], cold=colds[flow.transfers.cold])


def _capacities(heat: Floats, passing: Floats, hot: Ints, cold: Ints) -> tuple[Floats, Floats]:
    """The most that each pair can exchange, in all and in each interval, from the pair's own cascade.

    No stream can pass down more heat than the whole plant's cascade is `passing`, which at a pinch is none.
    """
    total, in_cell = np.zeros(len(hot)), np.zeros((len(hot), heat.shape[1]))
    untouched, left = np.zeros(len(hot)), np.zeros(len(hot))
    for interval, limit in enumerate(passing):
        supply, demand = heat[hot, interval], heat[cold, interval]
        in_cell[:, interval] = np.minimum(untouched + supply, demand)
        taken = np.minimum(left + supply, demand)
        total += taken
        untouched, left = np.minimum(untouched + supply, limit), np.minimum(left + supply - taken, limit)
    return total, in_cell


def _shortlist(
    plant: Plant, hot: Ints, cold: Ints, most_kw: Floats, cells: Ints, flow: Transfers, existing: set[tuple[str, str]]
) -> Bools:
    """Pairs that can balance the plant, that exist or have a utility, and then those whose streams fit best."""
    count = len(plant.names)
    keep = np.isin(hot * count + cold, flow.hot * count + flow.cold)
    keep |= (plant.unit[hot] != PROCESS) | (plant.unit[cold] != PROCESS)
    keep |= [(plant.names[one], plant.names[other]) in existing for one, other in zip(hot, cold, strict=True)]
    order = np.argsort(-most_kw / np.maximum(plant.loads[hot], plant.loads[cold]), kind="stable")
    keep[order[cells[order].cumsum() <= _MOST_CELLS / 2]] = True
    return keep
