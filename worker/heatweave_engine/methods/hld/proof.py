"""The MILP's part: raising the bound, and now and then finding what the search missed."""

import math
from typing import TYPE_CHECKING

import numpy as np

from heatweave.errors import SolveError
from heatweave_engine.context import Context
from heatweave_engine.methods.hld import compiler
from heatweave_engine.methods.hld.ledger import Ledger
from heatweave_engine.methods.hld.network import Network
from heatweave_engine.thermo.flow import Transfers

if TYPE_CHECKING:
    from heatweave_engine.methods.hld.model import MatchModel

# Past this many heat variables no free solver gets beyond the first linear programme in useful time.
_MOST_LINKS = 25_000
# Pyomo builds and writes the model for about this many in a second, and cannot be interrupted meanwhile.
_LINKS_PER_S = 5_000
_FEW_LINKS = 250
_SOLVER_NOISE = 1e-7
_MOST_SECOND_LOOKS = 200
# CBC's cuts cost more than they close on this model, and the search is a better heuristic than any of its own.
_PLAIN_BRANCHING = ("-cuts", "off", "-heuristicsOnOff", "off")


class Prover:
    """Keeps one model for all the places, adding a cut for each that is settled."""

    def __init__(self, ledger: Ledger, reserved: Transfers) -> None:
        self._ledger, self._reserved = ledger, reserved
        self._links = sum(region.link_count for region in ledger.problem.regions)
        self._model: MatchModel | None = None
        self._cuts, self._broken = 0, False
        self.bound = 0.0  # the MILP's own

    @property
    def quick(self) -> bool:
        """Whether the model is likely to be solved before the compiled search could even be loaded."""
        return self._links <= _FEW_LINKS

    def worthwhile(self, seconds: float) -> bool:
        return not self._broken and self._links <= min(_MOST_LINKS, _LINKS_PER_S * seconds)

    def run(self, context: Context, max_nodes: int | None = None) -> None:
        """Solve for the present place, from the best solution so far, until it is proven or the context ends."""
        if context.expired:
            return
        from heatweave_engine import solvers
        from heatweave_engine.methods.hld.model import MatchModel

        ledger, problem = self._ledger, self._ledger.problem
        model = self._model = self._model or MatchModel(problem)
        for entry in ledger.settled[self._cuts :]:
            model.exclude_supersets(entry.matched)
        self._cuts = len(ledger.settled)

        def note(bound: float) -> None:
            self.bound = bound * model.weight_unit * (1 - _SOLVER_NOISE)
            ledger.raise_bound(self.bound)

        flags = _PLAIN_BRANCHING if self.quick or compiler.loaded() else ()
        while not context.expired:
            if best := ledger.best:
                model.start_from(best.matched)
            settings = solvers.Settings(warm_start=best is not None, max_nodes=max_nodes, cbc_flags=flags)
            try:
                outcome = solvers.solve(model.model, context, settings, note)
            except SolveError as error:
                context.warn(f"{error} The search went on without the solver.")
                self._broken = True
                return
            if ledger.proven.is_set():  # whether the solver still got to write its solution is a matter of timing
                return
            if outcome.infeasible and ledger.best is None:
                if missed := self._missed_network(context):
                    ledger.offer(missed)
                    continue
                ledger.raise_bound(math.inf)
            if not outcome.has_solution:
                return
            matched = model.matches()
            network = Network.within(problem, model.reserved(), matched)
            if network is None:
                # The solver leant on its tolerances.
                model.exclude_subsets(matched)
                continue
            ledger.offer(network)
            if outcome.optimal:
                ledger.raise_bound(problem.objective(matched))
            elif outcome.bound is not None:
                note(outcome.bound)
            return

    def _missed_network(self, context: Context) -> Network | None:
        """A second look, by flows alone, before believing the solver that no eligible solution is left.

        Any eligible solution lacks a match of each settled one, so this branches on which.
        """
        problem, branches = self._ledger.problem, [self._ledger.problem.possible]
        for _ in range(_MOST_SECOND_LOOKS):
            if not branches or context.expired:
                break
            allowed = branches.pop()
            if network := Network.within(problem, self._reserved, allowed):
                held = next((one for one in self._ledger.settled if not (one.matched & ~network.matched).any()), None)
                if held is None:
                    return network
                for hot, cold in np.argwhere(held.matched & ~problem.required):
                    branches.append(allowed.copy())
                    branches[-1][hot, cold] = False
        return None
