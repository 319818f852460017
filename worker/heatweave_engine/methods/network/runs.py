"""One core's annealing runs: from a start, on some of the streams, to the best network met."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from heatweave_engine.arrays import Ints
from heatweave_engine.context import Context
from heatweave_engine.exchangers.structure import Structure
from heatweave_engine.exchangers.workspace import SNAPSHOT, Design, focus_on, load, reseed
from heatweave_engine.methods.network.annealing import anneal
from heatweave_engine.methods.network.problem import Problem
from heatweave_engine.methods.network.subnetworks import SHELF, Subnetworks, take_from

Pair = tuple[int, int]
Random = np.random.Generator
# The clock is looked at between slices of so many moves.
_SLICE = 25_000


@dataclass(frozen=True, eq=False)
class Network:
    """A copy of a workspace's network. It was found without the `banned` pairs, and so differs from any with one."""

    totals: Any
    slots: Any
    routes: Any
    banned: frozenset[Pair] = frozenset()

    @property
    def allowed(self) -> bool:
        return bool(self.totals["allowed"])

    @property
    def cost(self) -> float:
        """With the penalties."""
        return float(self.totals["penalised"])

    @cached_property
    def pairs(self) -> Ints:
        """Each exchanger's hot and cold stream."""
        return np.asarray(self.slots["ends"]["stream"][self.slots["load"] > 0])

    @cached_property
    def matches(self) -> frozenset[Pair]:
        return frozenset((hot, cold) for hot, cold in self.pairs.tolist())


def better(*networks: Network) -> Network:
    """The first of the cheapest among those that keep every limit, or among all if none does."""
    return min(networks, key=lambda network: (not network.allowed, network.cost))


class Runner:
    """A workspace for one core. `found` gathers the subnetworks that beat those `known`."""

    def __init__(self, problem: Problem, known: Subnetworks) -> None:
        self.w, self.known = problem.workspace(), known
        self.found: Subnetworks = {}
        self.moves = 0
        count = self.w.stream_count
        self.everything: Ints = self.w.focus[: self.w.focus_count].copy()
        self.may_heat = self.w.may_heat[:count, :count].astype(bool)
        self._best, self._shelf = (np.zeros(1, kind).view(np.recarray)[0] for kind in (SNAPSHOT, SHELF))
        self._energy_prices = np.abs(problem.balances.price)
        empty = self.evaluated(Design(Structure(problem.profiles, [], {}), []))
        assert empty is not None
        self.empty = empty

    def stakes(self, network: Network, streams: Ints) -> tuple[float, float]:
        """What one exchanger on these streams typically costs a year: by itself, and with the utility that it uses."""
        slots = network.slots[network.slots["load"] > 0]
        own = np.isin(network.pairs, streams).any(axis=1)
        own |= not own.any()
        energy = float(self._energy_prices[network.pairs[own]].sum(axis=1) @ slots["load"][own])
        price, count = float(slots["price"][own].sum()), max(int(own.sum()), 1)
        return (price or energy / 100 or 1.0) / count, (price + energy or 1.0) / count

    def ban(self, pairs: frozenset[Pair]) -> None:
        self.w.may_heat[: len(self.may_heat), : len(self.may_heat)] = self.may_heat
        for pair in pairs:
            self.w.may_heat[pair] = False

    def evaluated(self, start: Network | Design, banned: frozenset[Pair] = frozenset()) -> Network | None:
        """A network without its banned pairs, or None if that cannot be built. Its subnetworks count as found."""
        self._prepare(start, self.everything, banned)
        return self._result(banned) if anneal(self.w, self._best, self._shelf, 0, 1.0, 1.0, 0) else None

    def run(
        self,
        start: Network,
        focus: Ints,
        moves: int,
        temperatures: tuple[float, float],
        random: Random,
        context: Context,
        *,
        cleared: int = 0,
        finest: float = 3.0,
    ) -> Network:
        """Anneal the streams in focus, the first `cleared` of them from nothing if the rest can do without them."""
        w, (hot, cold), moves = self.w, temperatures, max(moves, 1)
        self._prepare(start, focus, start.banned)
        if not anneal(w, self._best, self._shelf, 0, 1.0, 1.0, cleared):
            self._prepare(start, focus, start.banned)
        reseed(w, int(random.integers(2**63)))
        w.finest, slices = finest, math.ceil(moves / _SLICE)
        steps = np.geomspace(hot, cold, slices + 1).tolist()
        for index in range(slices):
            if not anneal(w, self._best, self._shelf, moves // slices, steps[index], steps[index + 1], 0):
                break
            self.moves += moves // slices
            if context.expired:
                break
        return self._result(start.banned) if math.isfinite(self._best.totals["penalised"]) else start

    def _prepare(self, start: Network | Design, focus: Ints, banned: frozenset[Pair]) -> None:
        w = self.w
        if isinstance(start, Design):
            load(w, start)
        else:
            w.totals, w.slots[: len(start.slots)], w.routes[: len(start.routes)] = (
                start.totals,
                start.slots,
                start.routes,
            )
        focus_on(w, focus)
        self.ban(banned)
        self._best.totals["allowed"], self._best.totals["penalised"] = False, math.inf

    def _result(self, banned: frozenset[Pair]) -> Network:
        best = self._best
        take_from(self._shelf, self.found, self.known)
        slots, routes = best.slots[: best.totals["used"]], best.routes[: self.w.stream_count]
        return Network(best.totals.copy(), np.array(slots), np.array(routes), banned)
