"""The heat flow model alone, as a linear programme that the local search solves again and again from its last basis.

It runs in this process on HiGHS whatever the job's solver, since starting a solver takes longer than a hundred solves.
"""

from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from heatweave_engine.arrays import Bools, Floats, Ints
from heatweave_engine.context import Context
from heatweave_engine.methods.retrofit.housing import Network, Stock
from heatweave_engine.methods.retrofit.problem import Problem

# The deadline is looked at between runs of this many simplex iterations.
_ITERATIONS = 1000


@dataclass(eq=False)
class Prices:
    """Linear costs by pair. Only `open` pairs exchange heat. Area beyond `existing` is added, and then `overflows`."""

    open: Bools
    per_kw: Floats
    per_m2: Floats
    existing: Floats  # infinite for a pair that is in no existing exchanger
    overflow_per_m2: Floats | None = None  # None: no more than can be added


def linear_programme(matrix: Any, low: Floats, high: Floats, cost: Floats, most: Floats) -> Any:
    """Minimise cost @ x, with low <= matrix @ x <= high and 0 <= x <= most."""
    highs, rows = highspy.Highs(), sparse.csr_array(matrix)
    for option, value in {"output_flag": False, "presolve": "off", "simplex_iteration_limit": _ITERATIONS}.items():
        highs.setOptionValue(option, value)
    highs.addVars(len(most), np.zeros(len(most)), most)
    highs.changeColsCost(len(cost), np.arange(len(cost), dtype=np.int32), cost)
    highs.addRows(len(low), low, high, rows.nnz, rows.indptr, rows.indices, rows.data)
    return highs


def optimum(highs: Any, context: Context) -> Floats | None:
    """None if there is no solution, or no time."""
    while not context.expired:
        highs.run()
        status = highs.getModelStatus()
        if status == highspy.HighsModelStatus.kOptimal:
            return np.array(highs.getSolution().col_value)
        if status != highspy.HighsModelStatus.kIterationLimit:
            break
    return None


def flow_matrix(problem: Problem) -> Any:
    """Columns: cells, heat passed down by node, added area and overflow by pair. Rows: nodes, then areas by pair.

    All are scaled to about one, so that a small stream is served as exactly as a large one.
    """
    cells, nodes = problem.cells, problem.nodes
    count, pairs = len(nodes.heat), len(problem.hot)
    cell, scale = np.arange(len(cells.pair)), problem.scale[cells.pair]

    def entries(rows: Ints, values: Floats, height: int) -> Any:
        return sparse.coo_array((values, (rows, cell)), shape=(height, len(cell)))

    heat = sum(entries(at, scale / problem.plant.loads[nodes.stream[at]], count) for at in (cells.source, cells.sink))
    passed = sparse.eye_array(count) - sparse.eye_array(count, k=-1)
    area = entries(cells.pair, cells.area_per_kw * scale / problem.most_area[cells.pair], pairs)
    less = -sparse.eye_array(pairs)
    return sparse.block_array([[heat, passed, None, None], [area, None, less, less]], format="csc")


class LoadModel:
    """The loads of some `pairs`, while all others stay as they are in a network."""

    def __init__(self, stock: Stock, matrix: Any, pairs: Bools, network: Network | None = None) -> None:
        self.stock, self.problem, self.pairs = stock, stock.problem, pairs
        problem, cells, nodes = self.problem, self.problem.cells, self.problem.nodes
        self.cells = np.flatnonzero(pairs[cells.pair])
        self.others = np.zeros(len(cells.pair))
        if network:
            self.others[network.cells] = network.loads
            self.others[self.cells] = 0
        taken = sum(np.bincount(at, self.others, len(nodes.heat)) for at in (cells.source, cells.sink))
        rows = np.isin(nodes.stream, np.r_[problem.hot[pairs], problem.cold[pairs]])
        held = ((nodes.heat - taken) / problem.plant.loads[nodes.stream])[rows]
        self.passing = int((rows & nodes.passes_on).sum())
        matrix = matrix[:, np.r_[pairs[cells.pair], rows & nodes.passes_on, pairs, pairs]][np.r_[rows, pairs]]
        self.columns = np.arange(matrix.shape[1], dtype=np.int32)
        self.first_area_row = len(held)
        self.cost, self.most = np.zeros(len(self.columns)), np.ones(len(self.columns))
        self.existing = unlimited = np.full(pairs.sum(), np.inf)
        self.highs = linear_programme(matrix, np.r_[held, -unlimited], np.r_[held, unlimited], self.cost, self.most)

    def solve(self, prices: Prices, context: Context) -> Floats | None:
        """The cheapest load of each cell; None if the open pairs cannot balance the plant, or time is up."""
        problem, pairs = self.problem, self.pairs
        pair = problem.cells.pair[self.cells]
        cell_scale, area_scale = problem.scale[pair], problem.most_area[pairs]
        per_kw = prices.per_kw[pair] + prices.per_m2[pair] * problem.cells.area_per_kw[self.cells]
        per_m2 = (
            self.stock.costs.added_area_per_m2,
            0 if prices.overflow_per_m2 is None else prices.overflow_per_m2[pairs],
        )
        cost = np.concatenate([per_kw * cell_scale, np.zeros(self.passing), *(each * area_scale for each in per_m2)])
        cost /= 1 + self.stock.new_fixed.max()
        existing = prices.existing[pairs] / area_scale
        reused = existing < np.inf
        addable = np.where(reused, existing, 0) * (self.stock.stretch - 1)
        overflows = reused & (prices.overflow_per_m2 is not None)
        most = np.concatenate([2.0 * prices.open[pair], np.full(self.passing, 2.0), addable, overflows])

        changed = self.columns[cost != self.cost]
        self.highs.changeColsCost(len(changed), changed, cost[changed])
        changed = self.columns[most != self.most]
        self.highs.changeColsBounds(len(changed), changed, np.zeros(len(changed)), most[changed])
        for row in np.flatnonzero(existing != self.existing).tolist():
            self.highs.changeRowBounds(self.first_area_row + row, -np.inf, existing[row])
        self.cost, self.most, self.existing = cost, most, existing
        values = optimum(self.highs, context)
        if values is None:
            return None
        shares, loads = values[: len(pair)], self.others.copy()
        loads[self.cells] = shares * (shares > 1e-12) * prices.open[pair] * cell_scale
        return loads
