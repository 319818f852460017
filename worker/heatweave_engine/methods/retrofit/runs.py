"""One core's annealing runs towards a utility system: the workspace, the starts, and the way back to records."""

import math
from dataclasses import replace

import numpy as np

from heatweave_engine.arrays import Bools
from heatweave_engine.context import Context
from heatweave_engine.exchangers import workspace
from heatweave_engine.exchangers.balances import NONE, Balances
from heatweave_engine.exchangers.construction import at_energy_target
from heatweave_engine.exchangers.optimise import Records, records_of
from heatweave_engine.methods.retrofit.annealing import Prices, anneal, prices_of
from heatweave_engine.methods.retrofit.stock import Stock
from heatweave_engine.models.utilities import Integration

# The clock is looked at between slices of this many moves, on a network of twenty exchangers.
_SLICE = 20_000
# This part of a run goes to the first fall of temperature, by this factor.
_WARM_SHARE, _FIRST_FALL = 0.8, 6


class Runner:
    """Every unit is held at its factor in `target`. With `in_series`, a utility may pass its exchangers in turn."""

    def __init__(self, stock: Stock, target: Integration, *, in_series: bool = False) -> None:
        self.stock, self.target, plant = stock, target, stock.profiles.plant
        free = Balances.of(plant, target.factors, np.ones(len(plant.units)))
        handled = plant.scale(target.factors * ~plant.outlets) * plant.loads
        gliding = np.array([pieces[0].k_per_kw != 0 for pieces in stock.profiles.pieces])
        self.own_flows = free.own_flows & ~(gliding & in_series)
        none, nothing = np.full(len(handled), NONE), np.zeros(len(handled))
        held = replace(free, due_kw=handled * ~plant.soft, most_kw=handled, price=nothing, main=none, lead=none)
        self.w = workspace.new_workspace(stock.profiles, replace(held, own_flows=self.own_flows), stock.costs)
        self._best = np.zeros(1, workspace.SNAPSHOT).view(np.recarray)[0]

    def built(self, pairs: Bools, context: Context) -> workspace.Design | None:
        """A network that meets the target on these pairs alone."""
        for start in at_energy_target(self.stock.profiles, self.target.balanced, pairs, self.own_flows, context):
            workspace.load(self.w, start)
            if anneal(self.w, self._best, prices_of(self.stock, [], 0.0), 0, 1.0, 1.0):
                return start
        return None

    def run(
        self, start: workspace.Design, prices: Prices, moves: int, hot: float, cold: float, seed: int, context: Context
    ) -> workspace.Design | None:
        """The best network met from a start, cooling between these temperatures: sooner, if time is short.

        The structure settles while it is warm, so most of the run goes to the first fall.
        """
        falls = np.log([hot, max(cold, hot / _FIRST_FALL), cold])
        w, best = self.w, self._best
        workspace.load(w, start)
        workspace.reseed(w, seed)
        best.totals["penalised"], done, seconds = math.inf, 0, context.remaining
        while done < moves and not (done and context.expired):
            more = min(
                moves - done, 1 + moves // 5, _SLICE * 20 // (20 if prices.all_new else max(20, int(w.totals["count"])))
            )
            ends = np.exp(np.interp([done / moves, (done + more) / moves], [0, _WARM_SHARE, 1], falls)).tolist()
            if not anneal(w, best, prices, more, *ends):
                break
            done = max(done + more, int(moves * (1 - context.remaining / seconds)) if seconds else 0)
        if math.isinf(best.totals["penalised"]):
            return None
        return workspace.unload(self.stock.profiles, best.slots[: best.totals["used"]], best.routes, self.own_flows)


def as_records(design: workspace.Design) -> Records:
    return records_of(design.structure, design.loads)
