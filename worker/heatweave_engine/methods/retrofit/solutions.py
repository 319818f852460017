"""The search for the cheapest work that reaches a given utility system, and for its alternatives.

It starts from the network as it stands, which a few changes may bring to the target, and from the matches of the MILP.
Annealing runs then alternate with the exact assignment of exchangers and the optimiser, until they stop gaining.
"""

import math
import operator
import threading
from typing import Any

import numpy as np

from heatweave import v1 as pb
from heatweave_engine.arrays import Floats
from heatweave_engine.context import Context
from heatweave_engine.exchangers import workspace
from heatweave_engine.exchangers.optimise import Records, structure_of
from heatweave_engine.methods.retrofit.accounts import Accounts
from heatweave_engine.methods.retrofit.annealing import Prices, prices_of
from heatweave_engine.methods.retrofit.assignment import assigned, capital
from heatweave_engine.methods.retrofit.neighbours import Neighbours
from heatweave_engine.methods.retrofit.problem import Supply
from heatweave_engine.methods.retrofit.runs import Runner, as_records
from heatweave_engine.methods.retrofit.stock import BETWEEN_UTILITIES
from heatweave_engine.methods.retrofit.trials import Design, Trials, taken_out
from heatweave_engine.models.utilities import Integration
from heatweave_engine.search.cores import on_all_cores
from heatweave_engine.search.keeper import Candidate, Keeper

# A search ends after this many runs in a row that gain less than this part of the cost; for an alternative, fewer.
_IDLE_RUNS, _IDLE_RUNS_LATER, _NEXT_TO_NOTHING = 12, 3, 1e-3
# The moves of a run, for each pair of streams and at most.
_MOVES_PER_PAIR, _MOST_MOVES = 400, 1_500_000
# Temperatures, as parts of the price of a typical new exchanger: the range that runs start from, and their end.
_HOTTEST, _WARM, _COLD = 0.3, 0.02, 0.002
# Above this many exchangers, the optimiser is too slow to finish a network, and to try changes to it.
_MOST_FINISHED, _MOST_CHANGED = 150, 30
# A start is thinned in rounds of so many moves for each exchanger, until it has few or a round leaves this part.
_THINNING_MOVES, _FEW_PER_STREAM, _THINNER = 200, 2, 0.97
# However large the site, each core has time for this many runs.
_LEAST_RUNS = 3
# Up to this many streams, a network with a branch for every transfer of heat fits in a workspace.
_SURELY_BUILT = 120
_MILP_SHARE, _MILP_S = 0.2, 8.0


class SolutionSearch:
    """`cut_short`: time ended the search for one of the solutions."""

    def __init__(self, accounts: Accounts, supply: Supply, target: Integration, context: Context) -> None:
        self.supply, self.stock, self.target = supply, supply.stock, target
        self.request = accounts.request
        self.trials = Trials(self.stock, supply.held_at(target.factors))
        self.keeper: Keeper[Design] = Keeper(
            context,
            "work that reaches the target",
            lambda design: pb.Solution(retrofit=accounts.solution(design.network, target)),
            recall=_recalled,
            repeats=operator.ge,
            interval_s=0.5,
        )
        self.cut_short = False
        self._random = np.random.default_rng(context.options.seed)
        self._lock = threading.Lock()
        self._starts: list[workspace.Design] = []
        self._in_series = False
        self._typical = 1.0

    @property
    def why_none(self) -> str:
        if self.cut_short:
            return "No work list that reaches the energy target was found in the time given."
        if len(self.target.balanced.names) > _SURELY_BUILT:
            return "No work list that reaches the energy target was found. The site may be too large for one."
        return "No network was found that reaches the energy target with the utilities as they are described."

    def sketch(self, context: Context) -> None:
        """Send a first work list at once, on a network that is built and not searched."""
        if built := self._first_start(context):
            self._offer(self._finished(as_records(built), context.part(0)))
            self.keeper.report(at_once=True)

    def run(self, wanted: int, context: Context) -> list[pb.RetrofitSolution]:
        """A solution drops out if a later one is cheaper on only some of its pairs. Another is then sought."""
        turns = 0
        while len(self.keeper.settled) >= turns and (lacking := wanted - len(self.keeper.solutions())) > 0:
            turns = len(self.keeper.settled) + lacking
            self._take_turns(turns, context)
        return [solution.retrofit for solution in self.keeper.solutions()]

    def _take_turns(self, wanted: int, context: Context) -> None:
        keeper, request = self.keeper, self.request
        for seconds in keeper.turns(wanted, within=context):
            turn = context.part(seconds)
            if not self._starts:
                self._begin(
                    request.gap_tolerance_percent if request.HasField("gap_tolerance_percent") else 2, wanted, turn
                )
            if self._starts and not keeper.done.is_set() and not self._needs_no_change():
                self._anneal(turn)
            if self._starts and not keeper.best:
                self._start_afresh(context)
            if self._starts and not keeper.best and turn.expired:
                self._anneal(context, any_will_do=True)
            if keeper.best and keeper.best.design:
                self._descend(keeper.best.design, turn)
            self.cut_short |= turn.expired and not keeper.done.is_set()
            least = min((one.objective for one in keeper.settled), default=np.inf)
            too_dear = request.HasField("cutoff_percent") and keeper.objective > least * (
                1 + request.cutoff_percent / 100
            )
            if keeper.best and not too_dear:
                keeper.settle()

    def _needs_no_change(self) -> bool:
        """Whether the best work costs less than any one change would."""
        return self.keeper.objective <= self.stock.cheapest_change

    def _begin(self, gap_percent: float, wanted: int, context: Context) -> None:
        stock = self.stock
        network = stock.network.copy()
        taken_out(network, np.flatnonzero(stock.forbidden).tolist())
        if len(network) <= _MOST_FINISHED:
            unchanged = self.trials.finished(network, self._columns(network), reach=0.25)
            if unchanged.feasible or len(network) <= _MOST_CHANGED:
                self._descend(unchanged, context.part(context.remaining / 8))
        if self._needs_no_change() and wanted == 1:
            return
        if not (start := self._first_start(context)):
            return
        runner = Runner(stock, self.target, in_series=self._in_series)
        self._typical = self._typical_price(as_records(start))
        self._starts = [self._thinned(runner, start, context)]
        # Pyomo is slow to load, and a site that needs no work has no use for it.
        from heatweave_engine.methods.retrofit.model import chosen_matches

        part = context.part(min(_MILP_S, _MILP_SHARE * context.remaining))
        pairs = chosen_matches(stock, self.target.balanced, gap_percent / 100, part)
        if pairs is not None and (start := runner.built(pairs, context)):
            self._starts.append(self._thinned(runner, start, context))

    def _first_start(self, context: Context) -> workspace.Design | None:
        """A network at the target, in which utilities pass their exchangers in turn only if they must."""
        for self._in_series in (False, True):
            runner = Runner(self.stock, self.target, in_series=self._in_series)
            if start := runner.built(self.stock.allowed, context.part(context.remaining / 2)):
                return start
        return None

    def _thinned(self, runner: Runner, start: workspace.Design, context: Context) -> workspace.Design:
        """A start is first annealed as if all its exchangers were new. That is quicker, and frees it from the old."""
        prices, cold, count = prices_of(self.stock, [], 0.0), _COLD * self._typical, math.inf
        quick = prices._replace(all_new=1 / self.stock.annuity)

        def annealed(at: Prices, moves: int, hot: float, context: Context) -> workspace.Design:
            seed = int(self._random.integers(2**63))
            return runner.run(start, at, moves, hot * self._typical, cold, seed, context) or start

        while _FEW_PER_STREAM * len(self.stock.process) < len(start.loads) < _THINNER * count and not context.expired:
            count = len(start.loads)
            start = annealed(quick, _THINNING_MOVES * count, _WARM, context)
        start = annealed(quick, self._moves, _HOTTEST, context.part(context.remaining / 5))
        start = annealed(prices, self._moves // 4, _HOTTEST / 3, context.part(context.remaining / 5))
        self._offer(self._finished(as_records(start), context))
        return start

    @property
    def _moves(self) -> int:
        return min(_MOST_MOVES, _MOVES_PER_PAIR * len(self.target.balanced.names) ** 2)

    def _typical_price(self, duties: Records) -> float:
        """That of a new exchanger with one stream's share of a network's area."""
        costs = self.stock.costs
        structure = structure_of(self.stock.profiles, duties)
        messages = [pb.Exchanger() for _ in duties]
        area = (
            sum(one.area_m2 for one in structure.describe(messages, duties["load"].tolist())) / self.stock.process.sum()
        )
        return (
            float(costs.install + costs.repipe_two + costs.purchase_coefficient * (area / 4) ** costs.purchase_exponent)
            or 1.0
        )

    @property
    def _earlier(self) -> list[list[tuple[int, int]]]:
        """The pairs of each settled solution."""
        index = {name: at for at, name in enumerate(self.stock.profiles.plant.names)}
        settled: list[Any] = [one.structure for one in self.keeper.settled]
        return [sorted((index[hot], index[cold]) for hot, cold in pairs) for pairs in settled]

    def _start_afresh(self, context: Context) -> None:
        """Build a start that lacks a pair of each settled solution, for when no move gets away from them."""
        runner, pairs, start = (
            Runner(self.stock, self.target, in_series=self._in_series),
            self.stock.allowed.copy(),
            None,
        )
        for own in (own for own in self._earlier if all(pairs[pair] for pair in own)):
            for pair in (own[at] for at in self._random.permutation(len(own))):
                pairs[pair] = False
                if context.expired or (start := runner.built(pairs, context)):
                    runner.w.may_heat[pair] = False
                    break
                pairs[pair] = True
            if start is None or context.expired:
                return
        if start:
            self._starts.append(self._thinned(runner, start, context))

    def _anneal(self, context: Context, *, any_will_do: bool = False) -> None:
        keeper, earlier = self.keeper, self._earlier
        idle, most_idle = [0], _IDLE_RUNS_LATER if earlier else _IDLE_RUNS
        longest_s = context.remaining / _LEAST_RUNS

        def search(_: int, context: Context) -> None:
            runner = Runner(self.stock, self.target, in_series=self._in_series)
            prices = prices_of(self.stock, earlier, 100 * self._typical)
            while idle[0] < most_idle and not context.expired and not keeper.done.is_set():
                with self._lock:
                    before, (draw, heat), seed = (
                        keeper.objective,
                        self._random.random(2),
                        int(self._random.integers(2**63)),
                    )
                    start = self._starts[-1 if draw < 0.75 else seed % len(self._starts)]
                hot = self._typical * _WARM * (_HOTTEST / _WARM) ** (heat / 2 if earlier else heat)
                part = context.part(longest_s)
                found = runner.run(start, prices, self._moves, hot, _COLD * self._typical, seed, part)
                if found and self._offer(self._finished(as_records(found), context)):
                    self._starts.append(found)
                idle[0] = 0 if keeper.objective < before * (1 - _NEXT_TO_NOTHING) else idle[0] + 1
                keeper.report()
                if any_will_do and keeper.best:
                    return

        on_all_cores(search, context)

    def _finished(self, duties: Records, context: Context) -> Design:
        """The exchangers assigned and the duties optimised, in turn, for as long as that gains."""
        network = assigned(self.stock, duties)
        splits = structure_of(self.stock.profiles, duties).added_branches * self.stock.costs.split
        best = Design(network, self._columns(network), self.stock.annuity * (capital(network) + splits), True)
        while len(duties) <= _MOST_FINISHED and not context.expired:
            found = self.trials.working(self.trials.finished(network, best.columns))
            if not found.feasible or found.cost >= best.cost * (1 - _NEXT_TO_NOTHING):
                return found if found.feasible and found.cost < best.cost else best
            best = found
            network = assigned(self.stock, best.network[best.network["stream"][:, 0] >= 0])
        return best

    def _descend(self, design: Design, context: Context) -> None:
        """Make the best single change for as long as one gains, or brings the network nearer to the target."""
        self._offer(design)
        while not context.expired and not self.keeper.done.is_set() and len(design.network) <= _MOST_FINISHED:
            near = Neighbours(self.trials, design, 3, context)
            found = [*near.revised(), *near.undone()]
            if len(design.network) <= _MOST_CHANGED:
                found += near.likely()
            found = [one for one in found if not self.stock.forbidden[self.stock.on_own_pair(one.network)].any()]
            for one in found:
                self._offer(one)
            best = min(found, key=lambda one: one.cost, default=design)
            if best.cost >= design.cost * (1 - _NEXT_TO_NOTHING if design.feasible else 0.5):
                return
            design = best

    def _offer(self, design: Design) -> bool:
        if not design.feasible or not (design := self.trials.working(design)).feasible:
            return False
        names, used = self.stock.profiles.plant.names, design.network["stream"][design.network["stream"][:, 0] >= 0]
        pairs = frozenset(
            (names[hot], names[cold]) for hot, cold in used[self.stock.process[used].any(axis=1)].tolist()
        )
        return self.keeper.offer(Candidate(design.cost / self.stock.annuity, pairs, design))

    def _columns(self, network: Records) -> Floats:
        return self.supply.start(self.trials.problem, self.target.factors, network)


def _recalled(solution: pb.Solution) -> Candidate[Design]:
    matches = solution.retrofit.matches
    pairs = frozenset((one.hot, one.cold) for one in matches if one.category != BETWEEN_UTILITIES)
    return Candidate(solution.retrofit.cost, pairs)
