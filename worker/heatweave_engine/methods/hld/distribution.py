"""A set of matches with its loads: finding the loads, and dropping the matches that can be spared."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from heatweave_engine.arrays import Bools
from heatweave_engine.methods.hld.loads import Duties, serve
from heatweave_engine.methods.hld.problem import Problem
from heatweave_engine.search.keeper import Candidate
from heatweave_engine.thermo.flow import Transfers
from heatweave_engine.tolerances import SOLVER_NOISE


@dataclass(frozen=True, eq=False)
class Distribution:
    """Every match in `matched` carries heat: what is reserved for it if it is required, and its `transfers`."""

    problem: Problem
    matched: Bools
    reserved: Transfers
    transfers: Transfers

    @staticmethod
    def of(problem: Problem, reserved: Transfers, transfers: Transfers) -> "Distribution":
        matched = problem.duties.working(transfers) & problem.possible | problem.required
        return Distribution(problem, matched, reserved, transfers.take(matched[transfers.hot, transfers.cold]))

    @staticmethod
    def within(problem: Problem, reserved: Transfers, matched: Bools) -> "Distribution | None":
        """A distribution over these matches or some of them, if they can meet every duty."""
        transfers = serve(problem.duties.without(reserved), matched)
        return None if transfers is None else Distribution.of(problem, reserved, transfers)

    @property
    def candidate(self) -> "Candidate[Distribution]":
        return Candidate(self.problem.objective(self.matched), frozenset(np.flatnonzero(self.matched).tolist()), self)

    def tidied(self, give_up: Callable[[], bool]) -> "Distribution":
        """Without any match that can be spared, and then with none in a region that can spare it."""
        problem, left = self.problem, self.problem.duties.without(self.reserved)
        transfers = _pruned(left, self.transfers, problem.required, give_up)
        if len(problem.regions) > 1:
            parts = []
            for index, region in enumerate(problem.regions):
                here, kept = problem.region_transfers(transfers, index), problem.required[region.pairs]
                parts.append(region.whole(_pruned(problem.region_duties(left, index), here, kept, give_up)))
            # A tiny stream may depend on a crumb of noise that passes between regions.
            if left.error(apart := Transfers.joined(*parts)) <= SOLVER_NOISE:
                transfers = apart
        return Distribution.of(problem, self.reserved, transfers)


def _pruned(duties: Duties, transfers: Transfers, kept: Bools, give_up: Callable[[], bool]) -> Transfers:
    """Drop the matches that the others can stand in for, the lightest first. Only one on a loop can go."""
    loads = transfers.pair_loads(kept.shape)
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
