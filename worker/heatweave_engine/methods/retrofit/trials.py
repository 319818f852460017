"""Trying many networks: a few steps of the optimiser for all, more for the promising, and an exact finish for a few."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from heatweave_engine.arrays import Floats, Ints
from heatweave_engine.context import Context
from heatweave_engine.exchangers.optimise import Problem, Records, optimise
from heatweave_engine.exchangers.optimise.step import PENALTY
from heatweave_engine.methods.retrofit.places import FIELDS, tidy
from heatweave_engine.methods.retrofit.stock import Stock
from heatweave_engine.search.cores import on_all_cores
from heatweave_engine.tolerances import NEGLIGIBLE, VERIFIED

# Steps of the optimiser: for a first look, for a ranking that can be trusted, and to converge.
GLANCE, RANK, FINISH = 4, 14, 90
# A kernel call takes about this many exchangers times steps, so that a deadline is seen within a tenth of a second.
_WORK_PER_CALL = 15_000


@dataclass(eq=False)
class Design:
    """A tidy network with its duties optimised. `cost` is by the year. `tried` names the searches done from it."""

    network: Records
    columns: Floats
    cost: float
    feasible: bool
    tried: set[str] = field(default_factory=set)

    @cached_property
    def changed(self) -> Ints:
        """The rows of the exchangers that are new, moved or repiped."""
        return np.flatnonzero(self.network["changed"])

    @cached_property
    def key(self) -> bytes:
        """Equal for designs of the same structure."""
        held = self.network["most_area"] == self.network["free_area"]
        parts = [self.network[name] for name in (*FIELDS[:-1], "changed")]
        return b"".join(part.tobytes() for part in (*parts, held))


class Trials:
    """Optimises networks for one problem on all the job's cores. `count` is how many it has been given."""

    def __init__(self, stock: Stock, problem: Problem) -> None:
        self.stock, self.problem, self.count = stock, problem, 0

    def costs(self, networks: Records, columns: Floats, steps: int, context: Context) -> Floats:
        """Improve the networks in place. Those that time does not reach cost infinitely much."""
        costs, size = np.full(len(networks), np.inf), max(1, _WORK_PER_CALL // (steps * networks.shape[1]))
        size = max(1, size * 20 // max(20, networks.shape[1]))
        starts = iter(range(0, len(networks), size))

        def work(_: int, context: Context) -> None:
            while not context.expired and (start := next(starts, None)) is not None:
                part = slice(start, start + size)
                reach = 0.25 if steps == GLANCE else 0.1
                costs[part] = optimise(self.problem, networks[part], columns[part], steps, reach=reach)

        if len(networks) > size and context.threads > 1:
            on_all_cores(work, context)
        else:
            work(0, context)
        self.count += len(networks)
        return costs

    def ranked(self, networks: Records, columns: Floats, keep: int, context: Context) -> Ints:
        """The best of these networks, best first, without those that cost the same as a better one."""
        costs = self.costs(networks, columns, GLANCE, context)
        best = np.argsort(costs, kind="stable")[: 3 * keep + len(costs) // 20]
        best = best[np.isfinite(costs[best])]
        some, their_columns = networks[best], columns[best]
        costs = np.minimum(costs[best], self.costs(some, their_columns, RANK, context))
        networks[best], columns[best] = some, their_columns
        return best[np.unique((costs / (VERIFIED * self.problem.money)).round(), return_index=True)[1][:keep]]

    def finished(self, network: Records, columns: Floats, reach: float = 0.02, steps: int = FINISH) -> Design:
        """The design that a network settles to. An exchanger that is back in its own place is no longer a change."""
        stock, network, columns = self.stock, network.copy(), columns.copy()
        new = network[len(stock) :][network["stream"][len(stock) :, 0] >= 0]
        network = np.append(network[: len(stock)], new)
        tidy(stock.profiles, network)
        new = network[len(stock) :]
        new[:] = new[np.lexsort([new[name][:, side] for name in FIELDS[:-1] for side in (0, 1)])]
        changed = network["changed"][: len(stock)]
        if len(moved := np.flatnonzero(changed & stock.on_own_pair(network))):
            out_of_order = stock.out_of_order(network)
            for row in moved:
                if not (out_of_order[row] & ~changed).any():
                    changed[row] = False
                    stock.price(network[row : row + 1], np.array([row]))
        cost = optimise(self.problem, network[None], columns[None], steps, reach=reach, exact=True)[0]
        return Design(network, columns, float(cost), bool(cost < PENALTY / 2 * self.problem.money))

    def without(self, design: Design, rows: Iterable[int]) -> Design:
        network = design.network.copy()
        taken_out(network, list(rows))
        return self.finished(network, design.columns)

    def working(self, design: Design) -> Design:
        """The design without the exchangers that have no duty in it."""
        while design.feasible and len(idle := self.idle(design)):
            design = self.without(design, idle)
        return design

    def idle(self, design: Design) -> Ints:
        """The rows of the exchangers that stand in a design with next to no duty."""
        network = design.network
        least = 100 * NEGLIGIBLE * self.problem.scale[network["stream"]].min(axis=1)
        return np.flatnonzero((network["stream"][:, 0] >= 0) & (network["load"] <= least))


def taken_out(network: Records, rows: list[int] | int) -> None:
    network["stream"][rows], network["load"][rows], network["changed"][rows] = -1, 0, False
