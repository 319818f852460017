"""The list of solutions: sharing out the time, streaming them, and carrying on from an interrupted attempt."""

import math
import time

from heatweave import v1 as pb
from heatweave_engine.context import Context
from heatweave_engine.methods.retrofit.housing import Homes, Network
from heatweave_engine.methods.retrofit.scenario import Accounts, with_bound
from heatweave_engine.methods.retrofit.search import Search

# The part of the time left that the first of several solutions may take. The others gain from its search.
_UNHURRIED_SHARE = 0.8
_SEARCH_SHARE = 0.96  # so that the last solution arrives inside the time limit
_IMPROVEMENT_S = 0.25  # between improvement events
_GRACE_S = 1.0  # past the time limit, for listing alternatives that are already found


class Alternatives:
    """`solutions` are in the order found. `cut_short`: a limit ended the search for one of them."""

    def __init__(self, search: Search, accounts: Accounts, context: Context) -> None:
        self.search, self.accounts, self.context = search, accounts, context
        self.solutions = [earlier.retrofit for earlier in context.earlier_alternatives]
        self.cut_short = False
        self._streamed = context.earlier_best.retrofit if context.earlier_best else None
        self._streamed_at = -math.inf

    def start(self) -> None:
        """Find and stream a first solution."""
        annealer = self.search.annealer
        known = self.solutions or ([self._streamed] if self._streamed else [])
        self.search.bound = max((solution.bound for solution in known), default=0.0)
        for solution in self.solutions:
            annealer.exclude(frozenset(self._homes(solution)), solution.cost)
        for solution in known[:10]:
            annealer.adopt(self._homes(solution), self.context)
        annealer.start(self.context)
        self.search.on_move = self._improve
        self._improve()

    def finish(self, request: pb.RetrofitRequest) -> None:
        wanted, context = max(1, request.alternatives), self.context
        searching = context.part(_SEARCH_SHARE * context.remaining)
        while len(self.solutions) < wanted:
            left = wanted - len(self.solutions)
            # While solutions are being settled early, the next may take much more than an equal share.
            share = max(1 / left, 0 if self.cut_short else _UNHURRIED_SHARE)
            found = self.search.next(searching.part(share * searching.remaining), self._ceiling(request))
            if not found.network and not found.settled:
                found = self.search.next(context, self._ceiling(request), any_will_do=True)
            self.cut_short |= not found.settled
            self._improve(at_once=True)
            if self._streamed and not self.solutions:
                self._add(with_bound(self._streamed, self.search.bound))
            elif found.network:
                self._add(self._solution(found.network))
            else:
                return
            if context.limit == pb.LIMIT_CANCELLED or time.monotonic() > context.deadline + _GRACE_S:
                self.cut_short |= len(self.solutions) < wanted
                return

    def _homes(self, solution: pb.RetrofitSolution) -> Homes:
        stock = self.search.stock
        index = {exchanger.name: position for position, exchanger in enumerate(stock.exchangers)}
        pairs = [stock.problem.pair_of.get((match.hot, match.cold)) for match in solution.matches]
        return {
            pair: tuple(index[name] for name in match.exchangers)
            for pair, match in zip(pairs, solution.matches, strict=True)
            if pair is not None and stock.problem.charged[pair]
        }

    def _ceiling(self, request: pb.RetrofitRequest) -> float:
        if not self.solutions or not request.HasField("cutoff_percent"):
            return math.inf
        return min(solution.cost for solution in self.solutions) * (1 + request.cutoff_percent / 100 + 1e-9) + 1e-9

    def _solution(self, network: Network) -> pb.RetrofitSolution:
        return self.accounts.solution(self.search.stock, network, self.search.bound)

    def _add(self, solution: pb.RetrofitSolution) -> None:
        self.solutions.append(solution)
        self.search.annealer.exclude(frozenset(self._homes(solution)), solution.cost)
        self.context.emit(pb.Event(alternative=pb.Solution(rank=len(self.solutions), retrofit=solution)))

    def _improve(self, at_once: bool = False) -> None:
        best = self.search.annealer.best
        if self.solutions or best is None or not (at_once or time.monotonic() > self._streamed_at + _IMPROVEMENT_S):
            return
        if self._streamed is None or best.cost < self._streamed.cost * (1 - 1e-9):
            self._streamed, self._streamed_at = self._solution(best), time.monotonic()
            self.context.emit(pb.Event(improvement=pb.Solution(rank=1, retrofit=self._streamed)))
