"""A network that meets the energy target, built straight from a feasible flow of heat.

The streams are cut at the ends of every temperature interval, and each transfer of the flow gets a branch of its own.
That always keeps the approach. It takes far too many exchangers, but a search can thin them out.
"""

from collections import defaultdict

import numpy as np

from heatweave_engine.arrays import Bools
from heatweave_engine.exchangers.profiles import Profiles
from heatweave_engine.exchangers.structure import Branch, Group, Structure
from heatweave_engine.exchangers.workspace import Design
from heatweave_engine.site.plant import Plant
from heatweave_engine.thermo.flow import max_flow
from heatweave_engine.thermo.grid import Grid
from heatweave_engine.tolerances import NEGLIGIBLE


def at_energy_target(profiles: Profiles, balanced: Plant, may_heat: Bools, own_flows: Bools) -> Design:
    """The network for the streams of `balanced`, at their loads there, between pairs that `may_heat[hot, cold]`.

    The masks are by the streams of `profiles`. Heat that these pairs cannot exchange is left out. A utility with
    `own_flows` runs its whole range in each exchanger, which may break an approach that the flow keeps.
    """
    index = {name: stream for stream, name in enumerate(profiles.plant.names)}
    streams = np.array([index[name] for name in balanced.names])
    hots, colds = streams[balanced.hot], streams[~balanced.hot]
    heat = Grid.full(balanced.segments).stream_heat(balanced)
    flow = max_flow(heat[balanced.hot], heat[~balanced.hot], may_heat[np.ix_(hots, colds)]).transfers
    least = (
        NEGLIGIBLE / 10 * np.minimum(balanced.loads[balanced.hot][flow.hot], balanced.loads[~balanced.hot][flow.cold])
    )
    by_interval: dict[int, dict[tuple[int, int], float]] = defaultdict(lambda: defaultdict(float))
    for at in np.flatnonzero(flow.load > least):
        by_interval[flow.interval[at]][int(hots[flow.hot[at]]), int(colds[flow.cold[at]])] += float(flow.load[at])

    pairs: list[tuple[int, int]] = []
    loads: list[float] = []
    routes: dict[int, list[Group]] = defaultdict(list)
    for interval in sorted(by_interval):
        groups: dict[int, Group] = defaultdict(list)
        transfers = by_interval[interval]
        sharing = np.bincount(np.ravel(list(transfers)))
        for pair, load in transfers.items():
            passed = [stream for stream in pair if not own_flows[stream]]
            # A transfer that merely carries on from the last one of both its streams needs no exchanger of its own.
            last = {_alone_at_end(routes[stream]) if sharing[stream] == 1 else None for stream in passed}
            if len(last) == 1 and (earlier := last.pop()) is not None and pairs[earlier] == pair:
                loads[earlier] += load
                continue
            for stream in passed:
                groups[stream].append(Branch([len(pairs)]))
            pairs.append(pair)
            loads.append(load)
        for stream, group in groups.items():
            routes[stream].append(group)
    along = {stream: found if profiles.plant.hot[stream] else found[::-1] for stream, found in routes.items() if found}
    return Design(Structure(profiles, pairs, along), loads)


def _alone_at_end(groups: list[Group]) -> int | None:
    return groups[-1][0].exchangers[0] if groups and len(groups[-1]) == 1 else None
