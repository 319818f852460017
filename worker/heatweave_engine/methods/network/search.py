"""The search for one network: rounds of many short annealing runs, whose subnetworks are recombined.

In each round some runs design the whole site afresh, and the others rework a few neighbouring streams of the best
network. A round's tasks depend only on the rounds before it, so the answer does not depend on which core is quicker.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from heatweave_engine.arrays import Ints
from heatweave_engine.context import Context
from heatweave_engine.exchangers.structure import Structure
from heatweave_engine.exchangers.workspace import Design
from heatweave_engine.methods.network.problem import Problem
from heatweave_engine.methods.network.recombination import recombine
from heatweave_engine.methods.network.runs import Network, Pair, Runner
from heatweave_engine.methods.network.subnetworks import Subnetworks
from heatweave_engine.search.cores import on_all_cores

Random = np.random.Generator
Task = Callable[[Runner, Random, Context], Network | None]

import os

T = dict(
    round=3e6,
    fresh=0.4,
    lo=1500,
    hi=8000,
    hot0=0.05,
    hot1=0.3,
    cool=6,
    flo=5,
    fhi=16,
    rlo=1500,
    rhi=6000,
    clear=0.7,
    steps=3,
    patience=150e3,
    log=0,
)
T.update(eval(os.environ.get("TUNE", "{}")))


class Search:
    """Keeps the subnetworks that it has found from one alternative to the next."""

    def __init__(self, problem: Problem, context: Context) -> None:
        self.problem, self._seed, self._rounds = problem, context.options.seed, 0
        self._pool: Subnetworks = {}
        self._runners = [Runner(problem, self._pool) for _ in range(context.threads)]
        self.runner = self._runners[0]
        self._streams = self.runner.everything
        empty = self.runner.evaluated(Design(Structure(problem.profiles, [], {}), []))
        assert empty is not None
        self.empty = empty

    @property
    def moves(self) -> int:
        return sum(runner.moves for runner in self._runners)

    def first(self, start: Network, context: Context, attempts: int = 4) -> Network:
        """Go straight downhill, to have a network at once. From nothing, that serves the streams one after another."""
        best = start
        for attempt in range(attempts):
            best = self._round([partial(self._descend, best, 300 * 3**attempt)], context)[0]
            if best.allowed or context.expired:
                break
        return best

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
        begun, seconds, count = self.moves, context.remaining, len(self._streams)
        gained_at, polished = 0, None
        while (spent := self.moves - begun) < effort and not context.expired:
            if best.allowed and spent > max(2 * gained_at, gained_at + T["patience"] * count**2):
                return best, True
            size = min(max(spent / 2, 4000 * count), T["round"] * max(1, context.threads / 4), effort - spent)
            if math.isinf(effort) and spent:
                # The last rounds shrink to fit the time, so that what they find is still recombined.
                size = min(
                    size, max(spent / (seconds - context.remaining + 1e-6) * context.remaining / 2, 1000 * count)
                )
            tasks = self._tasks(best, unlike, size)
            if best is not polished:
                tasks.insert(1, partial(self._descend, best, min(1000, size / 4 / count)))
            found = min([best, *self._round(tasks, context)], key=lambda network: network.rank)
            if T["log"]:
                print(
                    f"{context.elapsed:.1f}s {spent / 1e6:.1f}M {found.cost:.0f} {found.allowed} n={found.totals['count']} pool={len(self._pool)} by={self._last.index(found) if found in self._last else None}/{len(tasks)}",
                    flush=True,
                )
            if found.allowed > best.allowed or found.cost < best.cost - 1e-5 * abs(best.cost):
                gained_at = self.moves - begun
            polished = best
            if found is not best:
                on_better(best := found)
        return best, False

    def polish(self, best: Network, moves: float, context: Context) -> Network:
        """Settle the duties and splits, by ever finer steps."""
        for finest in (4.0, 6.0):
            task = partial(self._descend, best, moves / 2 / len(self._streams), finest=finest)
            best = min(best, *self._round([task], context), key=lambda network: network.rank)
        return best

    def differing(self, unlike: Sequence[Network], random: Random) -> Network:
        """A start that lacks a random match of each of these networks: what is left of one of them, or nothing."""
        return self._differing(unlike, self.runner, random)

    def _tasks(self, best: Network, unlike: Sequence[Network], size: float) -> list[Task]:
        random, count = np.random.default_rng([self._seed, self._rounds]), len(self._streams)
        tasks: list[Task] = [partial(self._recombine, best)]
        left = T["fresh"] * size
        while left > 0:
            moves = min(count * _between(T["lo"], T["hi"], random), size / 2)
            tasks.append(partial(self._afresh, best, unlike, int(moves)))
            left -= moves
        left += (1 - T["fresh"]) * size
        share = min(left / 2, 200_000)
        return tasks + [partial(self._rework, best, unlike, int(share))] * round(left / share)

    def _round(self, tasks: list[Task], context: Context) -> list[Network]:
        self._rounds += 1
        waiting = iter(list(enumerate(tasks)))
        results: dict[int, tuple[Network | None, Subnetworks]] = {}
        self._spent: list[int] = []

        def work(core: int, context: Context) -> None:
            runner = self._runners[core]
            for index, task in waiting:
                if context.expired and index:
                    return
                runner.found = {}
                network = task(runner, np.random.default_rng([self._seed, self._rounds, index]), context)
                results[index] = network and runner.evaluated(network, network.banned), runner.found

        on_all_cores(work, context)
        for key in self._spent:
            del self._pool[key]
        for _, (_, found) in sorted(results.items()):
            self._pool.update({key: one for key, one in found.items() if one[0] < self._pool.get(key, (math.inf,))[0]})
        self._last = [results.get(i, (None,))[0] for i in range(len(tasks))]
        return [network for _, (network, _) in sorted(results.items()) if network]

    def _descend(
        self, start: Network, moves_each: float, runner: Runner, random: Random, context: Context, finest: float = 3.0
    ) -> Network:
        price, moves = self._stakes(start, self._streams)[0] * 10**-finest, int(moves_each * len(self._streams)) + 1
        return runner.run(start, self._streams, moves, (price, price / 100), random, context, finest=finest)

    def _recombine(self, best: Network, runner: Runner, random: Random, context: Context) -> Network | None:
        if not self._pool:
            return None
        runner.ban(best.banned)
        to_beat = best.cost if best.allowed else 10 * abs(best.cost)
        design, self._spent = recombine(runner.w, self.problem.profiles, self._pool, to_beat, context)
        joined = design and runner.evaluated(design, best.banned)
        return joined and self._descend(joined, 300, runner, random, context)

    def _afresh(
        self, best: Network, unlike: Sequence[Network], moves: int, runner: Runner, random: Random, context: Context
    ) -> Network:
        start = self._differing(unlike, runner, random)
        temperatures = _temperatures(*self._stakes(best, self._streams), random)
        found = runner.run(start, self._streams, moves, temperatures, random, context, cleared=len(self._streams))
        return self._descend(found, moves / 20 / len(self._streams), runner, random, context)

    def _rework(
        self, best: Network, unlike: Sequence[Network], moves: int, runner: Runner, random: Random, context: Context
    ) -> Network:
        until, around = runner.moves + moves, None
        if unlike and random.random() < 0.5:
            best = self._differing(unlike, runner, random)
            around = [stream for pair in sorted(best.banned) for stream in pair]
        while runner.moves < until and not context.expired:
            focus, cleared = self._neighbourhood(best, around, runner, random)
            (price, with_energy), around = self._stakes(best, focus), None
            length = int(min(len(focus) * _between(T["rlo"], T["rhi"], random), moves)) + 1
            before = runner.moves
            cleared *= random.random() < T["clear"]
            found = runner.run(best, focus, length, _temperatures(price, with_energy, random), random, context, cleared=cleared)
            if found.cost < best.cost + 0.1 * price:
                found = runner.run(found, focus, length // 10 + 1, (price / 300, price / 1e5), random, context)
            best = min(best, found, key=lambda network: network.rank)
            if runner.moves == before:
                break
        return best

    def _stakes(self, network: Network, streams: Ints) -> tuple[float, float]:
        return network.stakes(streams, self.problem.balances.price)

    def _differing(self, unlike: Sequence[Network], runner: Runner, random: Random) -> Network:
        banned: set[Pair] = set()
        for network in unlike:
            if network.matches and not banned & network.matches:
                banned.add(sorted(network.matches)[random.integers(len(network.matches))])
        starts = [unlike[random.integers(len(unlike))], self.empty] if unlike else [self.empty]
        return next(found for start in starts if (found := runner.evaluated(start, frozenset(banned))))

    def _neighbourhood(
        self, network: Network, around: list[int] | None, runner: Runner, random: Random
    ) -> tuple[Ints, int]:
        """Some streams that could exchange heat, with their present partners, and how many have all theirs in it."""
        wanted = min(round(_between(T["flo"], T["fhi"], random)), len(self._streams))
        inside = np.zeros(len(network.routes), dtype=bool)
        inside[self._streams] = True
        partners: dict[int, list[int]] = {stream: [] for stream in self._streams.tolist()}
        for hot, cold in network.pairs[inside[network.pairs].all(axis=1)].tolist():
            partners[hot].append(cold)
            partners[cold].append(hot)
        short = np.flatnonzero(network.routes["shortfall"] > 0) if not network.allowed else ()
        chosen = dict.fromkeys(stream for stream in [*(around or ()), *short[:2]] if inside[stream])
        whole: list[int] = []
        could = runner.may_heat | runner.may_heat.T
        while len(chosen) < wanted or (len(whole) < len(chosen) < 1.5 * wanted):
            waiting = [stream for stream in chosen if stream not in whole]
            if waiting:
                stream = waiting[random.integers(len(waiting))]
                whole.append(stream)
                chosen |= dict.fromkeys(partners[stream][:wanted])
            else:
                others = inside.copy()
                others[whole] = False
                near = others & could[whole].any(axis=0)
                chosen[int(random.choice(np.flatnonzero(near if near.any() else others)))] = None
        whole = [stream for stream in chosen if all(other in chosen for other in partners[stream])]
        return np.array(whole + [stream for stream in chosen if stream not in whole]), len(whole)


def _between(low: float, high: float, random: Random) -> float:
    return float(low * (high / low) ** random.random())


def _temperatures(price: float, with_energy: float, random: Random) -> tuple[float, float]:
    hot = math.sqrt(price * with_energy) * _between(T["hot0"], T["hot1"], random)
    return hot, min(hot / T["cool"], price * 0.03)
