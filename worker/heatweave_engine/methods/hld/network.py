"""A set of matches with its loads: finding the loads, tidying them, verifying them and writing them down."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from heatweave import v1 as pb
from heatweave_engine.arrays import Bools, Floats
from heatweave_engine.methods.hld import compiler
from heatweave_engine.methods.hld.loads import IDLE, TOLERANCE, Duties, join, serve, take
from heatweave_engine.methods.hld.problem import Problem
from heatweave_engine.thermo import certificates
from heatweave_engine.thermo.flow import Transfers

# Beyond this many (stream, interval) cells, one flow in plain Python could overrun the time limit.
_MOST_INTERPRETED_CELLS = 3_000


@dataclass(frozen=True, eq=False)
class Network:
    """Every match in `matched` carries heat: what is reserved for it if it is required, and its `transfers`."""

    problem: Problem
    matched: Bools
    reserved: Transfers
    transfers: Transfers

    @staticmethod
    def of(problem: Problem, reserved: Transfers, transfers: Transfers) -> "Network":
        matched = problem.duties.working(transfers) & problem.possible | problem.required
        return Network(problem, matched, reserved, take(transfers, matched[transfers.hot, transfers.cold]))

    @staticmethod
    def within(problem: Problem, reserved: Transfers, matched: Bools) -> "Network | None":
        """A network of these matches or some of them, if they can meet every duty."""
        transfers = serve(problem.duties.without(reserved), matched)
        return None if transfers is None else Network.of(problem, reserved, transfers)

    def tidied(self, give_up: Callable[[], bool]) -> "Network":
        """Without any match that can be spared, and then with none in a region that can spare it."""
        problem, left = self.problem, self.problem.duties.without(self.reserved)
        transfers = _pruned(left, self.transfers, problem.required, give_up)
        if len(problem.regions) > 1:
            parts = []
            for index, region in enumerate(problem.regions):
                here, kept = problem.region_transfers(transfers, index), problem.required[region.pairs]
                hot, cold, interval, load = _pruned(problem.region_duties(left, index), here, kept, give_up)
                parts.append(Transfers(region.hots[hot], region.colds[cold], interval + region.intervals.start, load))
            # A tiny stream may depend on a crumb of noise that passes between regions.
            if left.error(apart := join(*parts)) <= TOLERANCE:
                transfers = apart
        return Network.of(problem, self.reserved, transfers)

    def describe(self) -> pb.HldSolution:
        """The network as a message. Raises SolveError unless it passes every check."""
        problem, plant, transfers = self.problem, self.problem.plant, join(self.reserved, self.transfers)
        in_plant = transfers._replace(hot=problem.hots[transfers.hot], cold=problem.colds[transfers.cold])
        certificates.network(plant, problem.grid, in_plant)
        loads = problem.duties.pair_loads(transfers)
        certificates.require((loads > 0) == self.matched, "heat passes outside the matches, or a match is idle")
        certificates.require(
            loads >= problem.min_load * (1 - certificates.TOLERANCE), "a required match carries too little"
        )

        hots, colds = np.nonzero(self.matched)
        parts = self._region_loads(transfers, loads)
        solution = pb.HldSolution(objective=problem.objective(self.matched), exchanger_count=int((parts > 0).sum()))
        for hot, cold, by_region in zip(hots.tolist(), colds.tolist(), parts.tolist(), strict=True):
            solution.matches.add(
                hot=plant.names[problem.hots[hot]],
                cold=plant.names[problem.colds[cold]],
                load_kw=_rounded(loads[hot, cold]),
                region_loads_kw=map(_rounded, by_region),
                weight=problem.weight[hot, cold],
                required=bool(problem.required[hot, cold]),
            )
        for (high, low), region_parts in zip(problem.region_temperatures, parts.T, strict=True):
            solution.regions.add(
                t_high_shifted_c=high,
                t_low_shifted_c=low,
                load_kw=_rounded(region_parts.sum()),
                match_count=np.count_nonzero(region_parts),
            )
        return solution

    def _region_loads(self, transfers: Transfers, loads: Floats) -> Floats:
        """Heat by `[match, region]`, without the crumbs that noise leaves on the far side of a pinch."""
        match = (self.matched.cumsum() - 1).reshape(self.matched.shape)[transfers.hot, transfers.cold]
        parts = np.zeros((self.matched.sum(), len(self.problem.regions)))
        region = np.maximum(self.problem.cold_region[transfers.cold, transfers.interval], 0)
        np.add.at(parts, (match, region), transfers.load)
        parts[parts <= 100 * IDLE * loads[self.matched][:, None]] = 0
        return parts


def _rounded(load: float) -> float:
    return float(f"{load:.12g}")


def _pruned(duties: Duties, transfers: Transfers, kept: Bools, give_up: Callable[[], bool]) -> Transfers:
    """Drop the matches that the others can stand in for, the lightest first. Only one on a loop can go."""
    if not compiler.loaded() and duties.supply.size + duties.demand.size > _MOST_INTERPRETED_CELLS:
        return transfers
    loads = duties.pair_loads(transfers)
    matched = (loads > 0) | kept
    on_loop = matched.copy()
    while (ends := on_loop & ((on_loop.sum(axis=1) == 1)[:, None] | (on_loop.sum(axis=0) == 1))).any():
        on_loop &= ~ends
    for hot, cold in sorted(np.argwhere(on_loop & ~kept).tolist(), key=lambda pair: loads[*pair]):
        if give_up():
            break
        matched[hot, cold] = False
        if (fewer := serve(duties, matched)) is None:
            matched[hot, cold] = True
        else:
            transfers = fewer
    return transfers
