"""Networks that meet the energy target, built at once as starts for a search.

The pinch design method needs few exchangers, but restrictions can lead it to a dead end. A feasible flow of heat always
gives a network: the streams are cut at every inlet temperature, and each transfer gets a branch of its own. That takes
far too many exchangers, which the search must then thin out.
"""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from heatweave_engine.arrays import Bools, Floats
from heatweave_engine.context import Context
from heatweave_engine.exchangers.pinch_design import Stage, exchangers, pinch_design
from heatweave_engine.exchangers.profiles import Profiles
from heatweave_engine.exchangers.structure import Branch, Group, Structure
from heatweave_engine.exchangers.workspace import MOST_SLOTS, Design
from heatweave_engine.graphs import components
from heatweave_engine.site.plant import Plant
from heatweave_engine.thermo.flow import Transfers, max_flow
from heatweave_engine.thermo.grid import Grid
from heatweave_engine.tolerances import NEGLIGIBLE, SOLVER_NOISE


def at_energy_target(
    profiles: Profiles, balanced: Plant, may_heat: Bools, own_flows: Bools, context: Context
) -> Iterator[Design]:
    """Networks for the streams of `balanced`, at their loads there, between pairs that `may_heat[hot, cold]`.

    The masks are by the streams of `profiles`. Heat that these pairs cannot exchange is left out. A utility with
    `own_flows` runs its whole range in each exchanger, which may break an approach: then try the next network.
    """
    index = {name: stream for stream, name in enumerate(profiles.plant.names)}
    streams, hot = np.array([index[name] for name in balanced.names]), profiles.plant.hot
    segments = balanced.segments._replace(stream=streams[balanced.segments.stream])
    coarse, fine = (
        grid.heat(segments, segments.stream, len(hot)) for grid in (Grid.inlets(balanced), Grid.full(segments))
    )
    hots, colds, loads = np.flatnonzero(hot), np.flatnonzero(~hot), fine.sum(axis=1)
    flow = max_flow(coarse[hots], coarse[colds], may_heat[np.ix_(hots, colds)]).transfers.between(hots, colds)
    flow = flow.take(flow.load > NEGLIGIBLE / 10 * np.minimum(loads[flow.hot], loads[flow.cold]))
    plans = [_by_interval(flow)]
    if 2 * flow.load.sum() >= (1 - SOLVER_NOISE) * loads.sum():
        plans.insert(0, _by_part(flow, fine, hot, may_heat, own_flows, context))
    designs = (_laid_out(profiles, stages, own_flows) for stages in plans)
    return (design for design in designs if len(design.loads) < MOST_SLOTS)


def _by_interval(flow: Transfers) -> list[Stage]:
    stages: dict[int, Stage] = defaultdict(Stage)
    for hot, cold, interval, load in zip(*(column.tolist() for column in flow), strict=True):
        stages[interval][hot, cold] = load
    return [stages[interval] for interval in sorted(stages)]


def _by_part(
    flow: Transfers, heat: Floats, hot: Bools, may_heat: Bools, own_flows: Bools, context: Context
) -> list[Stage]:
    """Design apart each part of the site that only utilities join to the rest, with what the flow gives it of them."""
    part = components(len(hot), np.argwhere(may_heat & np.outer(hot & ~own_flows, ~hot & ~own_flows)).tolist())
    part_of = np.where(own_flows[flow.hot], part[flow.cold], part[flow.hot])
    between_utilities = own_flows[flow.hot] & own_flows[flow.cold]
    part_of[between_utilities] = np.bincount(part_of[~between_utilities], minlength=1).argmax()
    stages, loads = [], heat.sum(axis=1)
    for own in (flow.take(part_of == number) for number in np.unique(part_of)):
        pairs, plain = own.pair_loads(may_heat.shape), _by_interval(own)
        exchanged = pairs.sum(axis=0) + pairs.sum(axis=1)
        share = np.where(own_flows, exchanged / loads.clip(NEGLIGIBLE), exchanged > 0)
        most = min(exchangers(plain), MOST_SLOTS)
        stages += pinch_design(heat * share[:, None], hot, may_heat, most, context) or plain
    return stages


def _laid_out(profiles: Profiles, stages: list[Stage], own_flows: Bools) -> Design:
    pairs: list[tuple[int, int]] = []
    loads: list[float] = []
    routes: dict[int, list[Group]] = defaultdict(list)
    for stage in stages:
        groups: dict[int, Group] = defaultdict(list)
        sharing = np.bincount(np.ravel(list(stage)))
        for pair, load in stage.items():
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
