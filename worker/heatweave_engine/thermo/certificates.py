"""Checks of an answer that know no solver: balances, the second law and the restrictions.

Each raises SolveError, so that an answer that fails is never shown. Tolerances are relative to each stream or group.
"""

import numpy as np

from heatweave.errors import SolveError
from heatweave_engine.arrays import Bools, Floats
from heatweave_engine.site.plant import Plant
from heatweave_engine.thermo.cascade import Cascade
from heatweave_engine.thermo.flow import Flow, Transfers
from heatweave_engine.thermo.grid import Grid

TOLERANCE = 1e-6
# The direct check of a cascade costs segments times cuts; past this it samples the cuts.
_MOST_TERMS = 250_000


def require(holds: bool | np.bool_ | Bools, what: str) -> None:
    """`holds` must be true throughout. Write it so that NaN makes it false."""
    if not np.asarray(holds).all():
        raise SolveError(f"An answer failed its verification and was withheld: {what}.")


def cascade(plant: Plant, table: Cascade) -> None:
    """The cascade balances, never runs uphill, and is pinched somewhere, so that no less utility would do."""
    count = len(table.passing)
    stride = 1 + count * len(plant.segments.load) // _MOST_TERMS
    cuts = np.array([*range(0, count, stride), table.passing.argmin(), count - 1])
    sign = np.where(plant.hot[plant.segments.stream], 1.0, -1.0)
    direct = table.hot_utility + sign @ Grid(table.grid.cuts[cuts]).heat_above(plant.segments)
    require(abs(direct - table.passing[cuts]) <= 1e-9 * table.load, "the heat cascade does not balance")
    require(table.passing.min() == 0, "the heat cascade is not at its least utility")


def group_heat(plant: Plant, supply: Floats, demand: Floats) -> None:
    """The groups' intervals hold their streams' whole loads."""
    for side, heat in ((plant.hot, supply), (~plant.hot, demand)):
        loads = np.bincount(plant.relation.group[side], plant.loads[side], len(heat))
        require(abs(heat.sum(axis=1) - loads) <= TOLERANCE * loads, "the intervals do not hold the streams' loads")


def balances(
    supply: Floats, demand: Floats, allowed: Bools, transfers: Transfers, *, complete: bool, slack_kw: float = 0.0
) -> None:
    """The transfers obey the relation and the second law and, if `complete`, leave no heat and no demand over."""
    require(transfers.load >= 0, "a load is negative")
    require(allowed[transfers.hot, transfers.cold], "a match breaks a restriction")
    given, taken = np.zeros_like(supply), np.zeros_like(demand)
    np.add.at(given, (transfers.hot, transfers.interval), transfers.load)
    np.add.at(taken, (transfers.cold, transfers.interval), transfers.load)
    hot_margin, cold_margin = (TOLERANCE * heat.sum(axis=1) + slack_kw for heat in (supply, demand))
    passing = (supply - given).cumsum(axis=1)
    require(passing >= -hot_margin[:, None], "a hot stream gives heat that it does not have at that temperature")
    require(np.maximum(taken - demand, 0).sum(axis=1) <= cold_margin, "a cold stream takes too much heat")
    if complete:
        require(passing[:, -1] <= hot_margin, "a hot stream is not fully cooled")
        require(np.maximum(demand - taken, 0).sum(axis=1) <= cold_margin, "a cold stream is not fully heated")


def maximum_flow(supply: Floats, demand: Floats, allowed: Bools, flow: Flow) -> None:
    """The flow is feasible, and its cut shows that no flow recovers more."""
    balances(supply, demand, allowed, flow.transfers, complete=False)
    interval = np.arange(supply.shape[1])
    require(~allowed | (flow.hot_cut[:, None] >= flow.cold_cut), "the proof of maximum recovery has a gap")
    deficit = demand[interval < flow.cold_cut[:, None]].sum() - supply[interval < flow.hot_cut[:, None]].sum()
    unmet = np.array([demand.sum() - flow.recovered, flow.unmet.sum()])
    require(abs(unmet - deficit) <= 1e-9 * (supply.sum() + demand.sum()), "the recovery is not the maximum")


def network(plant: Plant, grid: Grid, transfers: Transfers, *, complete: bool = True) -> None:
    """Check transfers between whole streams, indexed as in the plant, on a grid that has every inlet."""
    require(np.isin(Grid.inlets(plant).cuts[1:-1], grid.cuts), "the intervals are too coarse to check")
    require(plant.hot[transfers.hot] & ~plant.hot[transfers.cold], "a match does not join a hot and a cold stream")
    above = np.zeros((len(plant.names), len(grid.cuts)))
    np.add.at(above, plant.segments.stream, grid.heat_above(plant.segments))
    heat = np.diff(above, axis=1)
    require(abs(heat.sum(axis=1) - plant.loads) <= TOLERANCE * plant.loads, "a stream lies outside the intervals")
    hots, colds = np.flatnonzero(plant.hot), np.flatnonzero(~plant.hot)
    rows = transfers._replace(hot=np.searchsorted(hots, transfers.hot), cold=np.searchsorted(colds, transfers.cold))
    balances(heat[hots], heat[colds], plant.relation.matrix(hots, colds), rows, complete=complete)
