"""The loads that a set of matches carries. No solver: whether a set can meet every duty is a maximum flow.

The utilities' loads come from a solver, so each stream may be out by `SOLVER_NOISE` of its own load.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from heatweave.errors import SolveError
from heatweave_engine.arrays import Bools, Floats, Ints, table_of
from heatweave_engine.thermo.flow import Transfers, max_flow
from heatweave_engine.tolerances import CRUMB, EXACT_BALANCE, NEGLIGIBLE, SOLVER_NOISE

_MOST_ROUNDS = 10


class Duties(NamedTuple):
    """Heat to give and to take by `[row, interval]`, and the whole loads against which errors are measured."""

    supply: Floats
    demand: Floats
    hot_loads: Floats
    cold_loads: Floats

    def working(self, transfers: Transfers) -> Bools:
        """The pairs that carry heat."""
        smaller = np.minimum.outer(self.hot_loads, self.cold_loads)
        return transfers.pair_loads(smaller.shape) > NEGLIGIBLE * smaller

    def spread(self, transfers: Transfers) -> tuple[Floats, Floats]:
        """The heat given and the heat taken, by `[row, interval]`."""
        hot, cold, interval, load = transfers
        return table_of(hot, interval, load, self.supply.shape), table_of(cold, interval, load, self.demand.shape)

    def error(self, transfers: Transfers) -> float:
        """The most by which the transfers leave any row out, as a part of its load."""
        given, taken = self.spread(transfers)
        passing = (self.supply - given).cumsum(axis=1)
        hot = np.maximum(-passing.min(axis=1), passing[:, -1]) / self.hot_loads
        return float(np.append(hot, abs(self.demand - taken).sum(axis=1) / self.cold_loads).max())

    def without(self, transfers: Transfers) -> "Duties":
        """What is left after these transfers, each hot row giving the coldest heat that will do."""
        given, taken = self.spread(transfers)
        left = np.minimum.accumulate((self.supply - given).cumsum(axis=1)[:, ::-1], axis=1)[:, ::-1]
        supply = np.where(given.any(axis=1, keepdims=True), np.diff(np.maximum(left, 0), prepend=0), self.supply)
        supply[supply < CRUMB * self.hot_loads[:, None]] = 0
        return self._replace(supply=supply, demand=np.maximum(self.demand - taken, 0))

    def merged(self, hot_row: Ints, cold_row: Ints) -> "Duties":
        """Rows summed into the rows named."""
        sums = []
        for values, rows in zip(self, (hot_row, cold_row) * 2, strict=True):
            sums.append(np.zeros((rows.max(initial=-1) + 1, *values.shape[1:])))
            np.add.at(sums[-1], rows, values)
        return Duties(*sums)


def serve(duties: Duties, matched: Bools) -> Transfers | None:
    """Transfers through these pairs that meet every row's duty, if there are any."""
    flows = _flows(duties, matched)
    return next((transfers for transfers, _ in flows if duties.error(transfers) <= SOLVER_NOISE), None)


def balance(duties: Duties, allowed: Bools) -> tuple[Transfers, Floats]:
    """For duties that can be met: transfers, and a supply within the tolerance that they use to the last bit."""
    found = []
    for transfers, supply in _flows(duties, allowed):
        if duties.error(transfers) <= SOLVER_NOISE:
            found.append((duties._replace(supply=supply).error(transfers), transfers, supply))
            if found[-1][0] <= EXACT_BALANCE:
                break
    if not found:
        raise SolveError("The streams and utilities do not balance, so their loads cannot be distributed.")
    return min(found, key=lambda attempt: attempt[0])[1:]


def _flows(duties: Duties, matched: Bools) -> Iterator[tuple[Transfers, Floats]]:
    """Maximum flows, each with its supply, that share out the noise in the loads ever more evenly.

    A maximum flow leaves the noise of a huge stream wherever it falls, which may be on a tiny one. So the rows are
    parted at the minimum cut, and each part's supply is scaled to its demand (Fujishige's decomposition).
    """
    supply, demand = duties.supply, duties.demand
    interval = np.arange(supply.shape[1])
    hot_part, cold_part = np.zeros(supply.shape, dtype=np.int64), np.zeros(demand.shape, dtype=np.int64)
    for _ in range(_MOST_ROUNDS):
        offered = np.bincount(hot_part.ravel(), supply.ravel(), 2**_MOST_ROUNDS)
        wanted = np.bincount(cold_part.ravel(), demand.ravel(), 2**_MOST_ROUNDS)
        scale = np.divide(wanted, offered, out=np.ones(len(wanted)), where=offered > 0)
        scaled = supply * np.clip(scale, 1 - 0.9 * SOLVER_NOISE, 1 + 0.9 * SOLVER_NOISE)[hot_part]
        flow = max_flow(scaled, demand, matched)
        if flow.unmet.sum() > SOLVER_NOISE * duties.cold_loads.sum():
            return
        yield flow.transfers, scaled
        hot_part = 2 * hot_part + (interval < flow.hot_cut[:, None])
        cold_part = 2 * cold_part + (interval < flow.cold_cut[:, None])
