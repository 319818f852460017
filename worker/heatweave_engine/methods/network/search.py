"""The search for one network: rounds of many short annealing runs, whose subnetworks are recombined.

In each round some runs design the whole site afresh, and the others rework parts of the best network. A round's tasks
depend only on the rounds before it, so the answer does not depend on which core is quicker.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from heatweave_engine.context import Context
from heatweave_engine.methods.network import tasks
from heatweave_engine.methods.network.problem import Problem
from heatweave_engine.methods.network.recombination import recombine
from heatweave_engine.methods.network.runs import Network, Random, Runner, better
from heatweave_engine.methods.network.subnetworks import Subnetworks
from heatweave_engine.search.cores import on_all_cores

Task = Callable[[Runner, Random, Context], Network | None]

# Rounds grow with the moves made so far, up to this many moves for every four cores.
_LONGEST_ROUND = 1_500_000
# The least and the greatest part of a round that goes to new designs.
_AFRESH = 0.02, 0.4
# A search ends early after this many moves, times the cube of the streams, that gain less than this part of the cost.
_PATIENCE, _GAIN = 40_000, 1e-5
# Runs lengthen, up to so many times, once the search has made this many moves times the square of the streams.
_MOST_LONGER, _LENGTHENING = 8, 20_000


class Search:
    """Keeps the subnetworks that it has found from one alternative to the next."""

    def __init__(self, problem: Problem, context: Context) -> None:
        self.problem, self._seed, self._rounds = problem, context.options.seed, 0
        self._pool: Subnetworks = {}
        self._too_dear: list[int] = []
        self._runners = [Runner(problem, self._pool) for _ in range(context.threads)]
        self.runner = self._runners[0]
        self._count = len(self.runner.everything)

    @property
    def moves(self) -> int:
        return sum(runner.moves for runner in self._runners)

    def first(self, start: Network, context: Context, attempts: int = 4) -> Network:
        """Go straight downhill, to have a network at once. From nothing, that serves the streams one after another."""
        for attempt in range(attempts):
            (start,) = self._round([partial(tasks.descend, start, 200 * 3**attempt * self._count)], context)
            if start.allowed or context.expired:
                break
        return start

    def improve(
        self,
        best: Network,
        unlike: Sequence[Network],
        effort: float,
        context: Context,
        on_better: Callable[[Network], object],
    ) -> tuple[Network, bool]:
        """Search on from a network for so many moves, for one that lacks a match of each of the networks `unlike`.

        Returns the best, and whether the search ended because it had long stopped gaining.
        """
        begun, seconds, count = self.moves, context.remaining, self._count
        chains = max(2, len(self._runners))
        gained_at, settled, afresh = 0, False, _AFRESH[1]
        while (spent := self.moves - begun) < effort and not context.expired:
            if spent > max(2 * gained_at, gained_at + _PATIENCE * count**3):
                return best, True
            size = min(max(spent / 2, 4000 * count), _LONGEST_ROUND * max(1, chains / 4), effort - spent)
            if math.isinf(effort) and spent:
                # The last rounds shrink to fit the time, so that what they find is still recombined.
                rate = spent / max(seconds - context.remaining, 1e-3)
                size = min(size, max(rate * context.remaining / 2, 1000 * count))
            longer = min(max(1, spent / (_LENGTHENING * count**2)), _MOST_LONGER)
            each = math.ceil((1 - afresh) * size / chains)
            work: list[Task] = [partial(tasks.rework, best, unlike, each, longer)] * chains
            work.append(partial(self._recombine, best))
            if not settled:
                work.append(partial(tasks.descend, best, int(min(500 * count, size / 8))))
            lengths = tasks.run_lengths(count, afresh * size, longer, np.random.default_rng([self._seed, self._rounds]))
            work += [partial(tasks.design_afresh, best, unlike, moves) for moves in lengths]
            results = self._round(work, context)
            found = better(best, *results)
            gained = found.allowed > best.allowed or found.cost < best.cost - _GAIN * abs(best.cost)
            gained_at, settled = self.moves - begun if gained else gained_at, not gained
            # On a site that is all one subnetwork, new designs have nothing to give to the best.
            afresh *= 0.5 if gained and found in results[:chains] else 1.5
            afresh = min(max(afresh, _AFRESH[0]), _AFRESH[1])
            if found is not best:
                on_better(best := found)
        return best, False

    def polish(self, best: Network, moves: float, context: Context) -> Network:
        """Settle the duties and splits, by ever finer steps."""
        for finest in (4.0, 6.0):
            best = better(best, *self._round([partial(tasks.descend, best, int(moves / 2), finest=finest)], context))
        return best

    def _round(self, work: list[Task], context: Context) -> list[Network]:
        """Do the tasks on all cores, and pool the subnetworks that they found. The first is begun however late."""
        self._rounds += 1
        waiting = iter(list(enumerate(work)))
        results: dict[int, tuple[Network | None, Subnetworks]] = {}

        def take_tasks(core: int, context: Context) -> None:
            runner = self._runners[core]
            for index, task in waiting:
                if context.expired and index:
                    return
                runner.found = {}
                network = task(runner, np.random.default_rng([self._seed, self._rounds, index]), context)
                results[index] = network and (runner.evaluated(network, network.banned) or network), runner.found

        on_all_cores(take_tasks, context)
        while self._too_dear:
            del self._pool[self._too_dear.pop()]
        for _, (_, found) in sorted(results.items()):
            self._pool.update({key: one for key, one in found.items() if one[0] < self._pool.get(key, (math.inf,))[0]})
        return [network for _, (network, _) in sorted(results.items()) if network]

    def _recombine(self, best: Network, runner: Runner, random: Random, context: Context) -> Network | None:
        if not self._pool:
            return None
        runner.ban(best.banned)
        to_beat = best.cost if best.allowed else 10 * abs(best.cost)
        design, self._too_dear = recombine(runner.w, self.problem.profiles, self._pool, to_beat, context)
        joined = design and runner.evaluated(design, best.banned)
        return joined and tasks.descend(joined, 300 * self._count, runner, random, context)
