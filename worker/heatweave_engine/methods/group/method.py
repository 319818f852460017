"""Stream groups by belonging fractions (Sangi, Hosseinizadeh and Amidpour 2012).

    Q_Hi   the most that hot stream i can give to its allowed partners
    Q_Cj   the most that cold stream j can take from its allowed partners
    Q_ij   the most that the pair alone can exchange
    a_ij   the pair's load over Q_Hi: its belonging fraction

The paper's linear programme bounds these quantities but not their temperatures together, so its loads can break the
second law. The loads here come from a maximum flow through every temperature interval instead.
"""

import numpy as np

from heatweave import v1 as pb
from heatweave.errors import Fault, InvalidInputError
from heatweave_engine.arrays import Bools, Floats
from heatweave_engine.context import Context, NoAnswerError
from heatweave_engine.site.plant import compile_site
from heatweave_engine.thermo import certificates
from heatweave_engine.thermo.flow import Transfers, max_flow
from heatweave_engine.thermo.grid import Grid
from heatweave_engine.thermo.recovery import Targets

# The result lists every pair.
_MOST_STREAMS = 2000


def solve(site: pb.Site, request: pb.GroupRequest, context: Context) -> pb.GroupResult:
    plant = compile_site(site).process()
    if len(plant.names) > _MOST_STREAMS:
        raise InvalidInputError([Fault("site.streams", f"grouping takes at most {_MOST_STREAMS:,} streams")])
    hots, colds = np.flatnonzero(plant.hot), np.flatnonzero(~plant.hot)
    hot_names, cold_names = [plant.names[hot] for hot in hots], [plant.names[cold] for cold in colds]
    grid = Grid.inlets(plant)
    heat = grid.stream_heat(plant)
    supply, demand, allowed = heat[hots], heat[colds], plant.relation.matrix(hots, colds)

    of_hot, of_cold = _recoverable(supply, allowed @ demand), _recoverable(allowed.T @ supply, demand)
    of_pair = np.zeros(allowed.shape)
    for hot, partners in enumerate(allowed):
        if context.expired:
            raise NoAnswerError(pb.TERMINATION_NO_SOLUTION_FOUND, "The streams were not grouped in the time given.")
        of_pair[hot, partners] = _recoverable(supply[hot : hot + 1], demand[partners])
    noise = 1e-9 * np.minimum.outer(plant.loads[hots], plant.loads[colds])
    of_pair[of_pair <= noise] = 0

    most = max_flow(supply, demand, allowed)
    certificates.maximum_flow(supply, demand, allowed, most)
    transfers = _fewer_matches(supply, demand, most.transfers, context)
    certificates.network(
        plant, grid, transfers._replace(hot=hots[transfers.hot], cold=colds[transfers.cold]), complete=False
    )
    loads = _pair_loads(transfers, allowed.shape)
    loads[loads <= noise] = 0
    fractions = np.divide(loads, of_hot[:, None], out=np.zeros_like(loads), where=loads > 0)

    needs = Targets.of(plant, float(most.unmet.sum()))
    result = pb.GroupResult(
        summary=pb.SolveSummary(termination=pb.TERMINATION_OPTIMAL, objective=needs.recovered, bound=needs.recovered),
        heat_recovery_kw=needs.recovered,
        hot_utility_kw=needs.hot_utility,
        cold_utility_kw=needs.cold_utility,
        hot_streams=[pb.RecoverableHeat(stream=s, recoverable_kw=kw) for s, kw in zip(hot_names, of_hot, strict=True)],
        cold_streams=[
            pb.RecoverableHeat(stream=s, recoverable_kw=kw) for s, kw in zip(cold_names, of_cold, strict=True)
        ],
        groups=[pb.StreamGroup(hot=name) for name in hot_names],
    )
    for hot, cold in np.argwhere(of_pair).tolist():
        pair = result.pairs.add(hot=hot_names[hot], cold=cold_names[cold])
        pair.recoverable_kw, pair.belonging_fraction = of_pair[hot, cold], fractions[hot, cold]
        if loads[hot, cold]:
            result.matches.add(hot=pair.hot, cold=pair.cold, load_kw=loads[hot, cold])
    for cold, name in enumerate(cold_names):
        # A stream that gets no heat joins the group that could give it most.
        claims = fractions[:, cold] if fractions[:, cold].any() else of_pair[:, cold]
        (result.groups[int(claims.argmax())].cold if claims.any() else result.ungrouped).append(name)
    return result


def _recoverable(supply: Floats, demand: Floats) -> Floats:
    """Row by row, the heat that a cascade of this supply and this demand recovers."""
    deficit = (demand - supply).cumsum(axis=1).max(axis=1, initial=0.0)
    recovered: Floats = np.maximum(demand.sum(axis=1) - deficit, 0)
    return recovered


def _pair_loads(transfers: Transfers, shape: tuple[int, ...]) -> Floats:
    loads = np.zeros(shape)
    np.add.at(loads, (transfers.hot, transfers.cold), transfers.load)
    return loads


def _fewer_matches(supply: Floats, demand: Floats, transfers: Transfers, context: Context) -> Transfers:
    """Drop each match, the smallest first, that maximum recovery can do without, for a few seconds at most."""
    shape = len(supply), len(demand)
    loads, most = _pair_loads(transfers, shape), transfers.load.sum()
    kept: Bools = loads > 0
    context = context.part(min(5.0, context.remaining / 2))
    for hot, cold in np.argwhere(kept)[np.argsort(loads[kept], kind="stable")].tolist():
        if context.expired:
            break
        kept[hot, cold] = False
        without = max_flow(supply, demand, kept)
        if without.recovered >= most * (1 - 1e-12):
            transfers = without.transfers
        else:
            kept[hot, cold] = True
    return transfers
