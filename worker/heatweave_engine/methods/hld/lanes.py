"""How the cores are shared out. Every core searches; the first breaks off to work on the bound."""

import math
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from typing import TYPE_CHECKING

from heatweave import v1 as pb
from heatweave_engine.context import Context
from heatweave_engine.methods.hld import bounds, compiler
from heatweave_engine.methods.hld.ledger import Ledger
from heatweave_engine.methods.hld.network import Network
from heatweave_engine.methods.hld.proof import Prover

if TYPE_CHECKING:
    from heatweave_engine.methods.hld.walker import Walker

_MOVES_PER_EFFORT = 1_000
# Under an effort limit the bounds and the MILP are sized as if the effort took this long, not by the clock.
_SECONDS_PER_EFFORT = 0.02
_SUBSETS_PER_S, _MOST_SUBSETS = 1_000_000, 4_500_000
# The MILP starts once this many moves per stream in a row have brought nothing.
_PATIENCE = 200
# It then has this part of the time to come within this part of the best objective, or else makes way for the search.
_TRIAL_SHARE, _HOPEFUL_GAP = 0.25, 0.12
# On a single core it never has more than this part.
_SINGLE_CORE_SHARE = 0.6
# A process that has not loaded the search leaves a small problem to the MILP for this long.
_HEAD_START_S = 2.0


class Lanes:
    """One search for each thread, and one MILP, kept from place to place."""

    def __init__(self, ledger: Ledger, first: Network, effort: int | None) -> None:
        self._ledger, self._first, self.effort = ledger, first, effort
        self._prover = Prover(ledger, first.reserved)
        self._walkers: dict[int, Walker] = {}
        self._bounded, self._hopeless = False, False
        head_start = self._prover.quick and not compiler.loaded() and not effort
        self._search_from = time.monotonic() + _HEAD_START_S * head_start

    def run(self, context: Context, seconds: float) -> pb.Limit.ValueType:
        """Work on the present place. Return the limit that ended the work, if it is not proven."""
        ledger, failed = self._ledger, threading.Event()
        ledger.report()
        # An effort limit shares out the work itself, and a share of the time would spoil its repeatability.
        part = context.part(None if self.effort else seconds, stop=ledger.proven).part(stop=failed)

        def lane(number: int) -> None:
            try:
                self._lane(number, part)
            except BaseException:
                failed.set()
                raise

        if not part.expired:
            with ThreadPoolExecutor(context.threads, "heatweave-hld") as pool:
                others = [pool.submit(lane, number) for number in range(1, context.threads)]
                lane(0)
                for other in others:
                    other.result()
        if ledger.proven.is_set():
            return pb.LIMIT_UNSPECIFIED
        return pb.LIMIT_EFFORT if self.effort and not part.expired else context.limit

    def _lane(self, number: int, context: Context) -> None:
        moves = self.effort * _MOVES_PER_EFFORT if self.effort else math.inf
        if number == 0:
            seconds = self.effort * _SECONDS_PER_EFFORT if self.effort else context.remaining
            if not self._bounded:
                self.bound(int(min(_MOST_SUBSETS, _SUBSETS_PER_S * seconds)), context)
                self._bounded = True
            if self._prover.worthwhile(seconds) and not self._hopeless:
                if walker := self._walker(number, context, wait=bool(self.effort)):
                    share = None if self.effort else _TRIAL_SHARE * seconds
                    moves -= walker.run(context.part(share), moves, _PATIENCE * len(self._ledger.problem.plant.names))
                self._prove(context)
        if walker := self._walker(number, context, wait=True):
            walker.run(context, moves)

    def bound(self, most_subsets: int, context: Context) -> None:
        """Raise the bound without a solver."""
        ledger = self._ledger
        blocks = bounds.list_blocks(ledger.problem, most_subsets, context)
        ledger.blocks = max(ledger.blocks, blocks.members, key=len)
        ledger.raise_bound(bounds.lower_bound(ledger.problem, blocks))

    def _walker(self, number: int, context: Context, *, wait: bool) -> "Walker | None":
        while wait and time.monotonic() < self._search_from and not context.expired:
            time.sleep(0.01)
        if time.monotonic() < self._search_from or context.expired or not compiler.ready(context, wait=wait):
            return None
        from heatweave_engine.methods.hld.walker import Walker

        if number not in self._walkers:
            self._walkers[number] = Walker(self._ledger, self._first, (context.options.seed, number))
        return self._walkers[number]

    def _prove(self, context: Context) -> None:
        if self.effort:
            self._prover.run(context, self.effort)
            return
        ledger, given_up, done = self._ledger, threading.Event(), threading.Event()
        trial_s = max(_TRIAL_SHARE * context.remaining, 1.0)

        def judge() -> None:
            done.wait(trial_s)
            while not done.is_set():
                if ledger.best and compiler.ready(context, wait=False):
                    if self._prover.bound < (1 - _HOPEFUL_GAP) * ledger.objective - ledger.problem.step:
                        self._hopeless = True
                        given_up.set()
                    return
                done.wait(0.2)

        alone = context.threads == 1 and compiler.loaded()
        judging = threading.Thread(target=judge, daemon=True)
        judging.start()
        try:
            self._prover.run(context.part(_SINGLE_CORE_SHARE * context.remaining if alone else None, stop=given_up))
        finally:
            done.set()
            judging.join()
