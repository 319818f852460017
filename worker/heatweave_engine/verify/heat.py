"""Checks of heat: that flows keep the balances, the second law and the restrictions, and that a target is the least.

Where restrictions bind, the evidence for a target is a flow and a cut. The caller lends a `MaxFlow` to find them, such
as `thermo.flow.max_flow`. It is not trusted: the problem is set up here from the site's message, the flow is checked
to be possible, and the cut to show that no flow recovers more. A fault in it can only get an answer refused.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from heatweave import v1 as pb
from heatweave_engine.tolerances import NEGLIGIBLE, VERIFIED
from heatweave_engine.verify.intervals import Bools, Floats, Ints, Pieces, at, heat_above, inlet_cuts
from heatweave_engine.verify.kinds import Kinds
from heatweave_engine.verify.require import require
from heatweave_engine.verify.restrictions import may_heat
from heatweave_engine.verify.streams import Stream, process_streams
from heatweave_engine.verify.units import unit_streams

# Hot row, cold row, the interval in which the cold row takes the heat, and load.
Transfers = tuple[Ints, Ints, Ints, Floats]


class Flow(Protocol):
    @property
    def transfers(self) -> Transfers: ...
    @property
    def cold_cut(self) -> Ints:
        """For each cold row, how many of its hottest intervals lie above its pinch."""


# From `supply[hot row, interval]`, `demand[cold row, interval]`, `allowed[hot row, cold row]` and, if not None, the
# intervals by which heat falls between each such pair.
MaxFlow = Callable[[Floats, Floats, Bools, Ints | None], Flow]


class Needs(NamedTuple):
    """The least heating and cooling, the heat recovered, and the streams' whole load as a scale for tolerances."""

    heating_kw: float
    cooling_kw: float
    recovered_kw: float
    load_kw: float


def least_needs(site: pb.Site, streams: Sequence[Stream], max_flow: MaxFlow) -> Needs:
    """The proven targets of these streams under the site's restrictions. Soft streams help, and need nothing."""
    return Needs(*needs_by_case(Pieces.of(streams), Kinds.of(site, streams), max_flow)[0].tolist())


def check_served(
    site: pb.Site,
    units: Iterable[pb.UnitResult],
    max_flow: MaxFlow,
    unserved: Iterable[pb.UnservedDuty] = (),
) -> None:
    """At their factors the units meet every duty but the unserved ones, and can place all their own heat."""
    needs = least_needs(site, process_streams(site) + unit_streams(site, units), max_flow)
    left = {pb.STREAM_TYPE_HOT: 0.0, pb.STREAM_TYPE_COLD: 0.0}
    for duty in unserved:
        left[duty.type] += duty.load_kw
    margin = VERIFIED * needs.load_kw
    require(needs.heating_kw <= left[pb.STREAM_TYPE_COLD] + margin, "the utilities cannot give all the heating")
    require(needs.cooling_kw <= left[pb.STREAM_TYPE_HOT] + margin, "the utilities cannot give all the cooling")


def check_transfers(
    site: pb.Site,
    streams: Sequence[Stream],
    cuts_c: Floats,
    cuts_below: Bools,
    transfers: Transfers,
    *,
    complete: bool = True,
) -> None:
    """These transfers between `streams`, by index, are possible. If `complete`, they finish all but the soft ones.

    The intervals lie between shifted temperatures `cuts_c`, hottest first, which must include every inlet. A cut lies
    just below a phase change at its temperature where `cuts_below` says so, and else just above.
    """
    hot, cold, interval, load = transfers
    allowed = may_heat(site)
    for one, other in {*zip(hot.tolist(), cold.tolist(), strict=True)}:
        pair = streams[one], streams[other]
        require(allowed(*pair), "a match breaks a restriction")
        require(not (any(s.soft for s in pair) and any(s.stand_in for s in pair)), "a soft stream has a utility")
    pieces, cuts = Pieces.of(streams), at(cuts_c) + np.where(cuts_below, -1, 1)
    require(np.diff(cuts) < 0, "the intervals are out of order")
    soft, is_hot = np.array([(one.soft, one.hot) for one in streams], dtype=bool).reshape(-1, 2).T
    # Of a soft stream, the intervals need only cover the part that is used.
    pieces = pieces.take(~soft[pieces.stream] | _begin_at(pieces, cuts))
    require(_begin_at(pieces, cuts), "the intervals are too coarse to check")
    heat = np.diff(heat_above(pieces, pieces.stream, len(streams), cuts[None])[0])
    loads = np.array([stream.load_kw for stream in streams])
    margin = VERIFIED * loads + NEGLIGIBLE * loads.sum()
    require((interval >= 0) & (interval < len(cuts) - 1), "a transfer lies outside the intervals")
    moved = np.zeros_like(heat)
    np.add.at(moved, (np.append(hot, cold), np.tile(interval, 2)), np.tile(load, 2))
    require(load >= 0, "a load is negative")
    _check_second_law(heat[is_hot] - moved[is_hot], heat[~is_hot] - moved[~is_hot], margin[is_hot], margin[~is_hot])
    if complete:
        finished = soft | (loads - moved.sum(axis=1) <= margin)
        require(finished[is_hot], "a hot stream is not fully cooled")
        require(finished[~is_hot], "a cold stream is not fully heated")


def needs_by_case(pieces: Pieces, kinds: Kinds, max_flow: MaxFlow, cases: int = 1) -> Floats:
    """`[case, field of Needs]`."""
    above = heat_above(pieces, kinds.of_stream[pieces.stream], len(kinds.hot), inlet_cuts(pieces, cases))
    return needs_of_heat(np.diff(above).clip(0), kinds, max_flow)


def needs_of_heat(heat: Floats, kinds: Kinds, max_flow: MaxFlow, drops: Ints | None = None) -> Floats:
    """`[case, field of Needs]`, from heat by `[case, kind, interval]`.

    Heating is least when all hot streams serve the cold ones that must be finished, and cooling likewise. One flow
    can reach both (Mendelsohn and Dulmage 1958), and use soft streams for nothing else.
    """
    firm, loads = ~kinds.soft, heat.sum(axis=2)

    def recovered(hots: Bools, colds: Bools) -> Floats:
        pairs = np.ix_(hots[kinds.hot], colds[~kinds.hot])
        falls = None if drops is None else drops[pairs]
        return _most_recovered(heat[:, hots], heat[:, colds], kinds.allowed[pairs], falls, max_flow)

    hots, colds = kinds.hot & firm, ~kinds.hot & firm
    among_firm = recovered(hots, colds)
    received = recovered(kinds.hot, colds) if (kinds.hot & kinds.soft).any() else among_firm
    given = recovered(hots, ~kinds.hot) if (~kinds.hot & kinds.soft).any() else among_firm
    heating, cooling = loads[:, colds].sum(axis=1) - received, loads[:, hots].sum(axis=1) - given
    return np.column_stack([heating, cooling, received + given - among_firm, loads.sum(axis=1)])


def _begin_at(pieces: Pieces, cuts: Ints) -> Bools:
    """Whether a cut lies at each piece's inlet. Its side matters only to a phase change."""
    inlet = np.where(pieces.hot, pieces.high, pieces.low)
    either_side = np.isin(inlet, (cuts + 2) // 4 * 4) & (pieces.low < pieces.high)
    return np.isin(pieces.inlets, cuts) | either_side


def _check_second_law(heat_left: Floats, demand_left: Floats, hot_margin: Floats, cold_margin: Floats) -> None:
    """By interval, along the last axis: a hot row may pass heat down but not up, and a cold row not at all."""
    passing = heat_left.cumsum(axis=-1).min(axis=-1, initial=0)
    require(passing >= -hot_margin, "a hot stream gives heat that it does not have at that temperature")
    require(demand_left.clip(max=0).sum(axis=-1) >= -cold_margin, "a cold stream takes too much heat")


def _most_recovered(supply: Floats, demand: Floats, allowed: Bools, drops: Ints | None, max_flow: MaxFlow) -> Floats:
    """By case, from heat by `[case, row, interval]`."""
    wanted = demand.sum(axis=(1, 2))
    if allowed.all() and (drops is None or not drops.any()):
        lacking: Floats = (demand.sum(axis=1) - supply.sum(axis=1)).cumsum(axis=1).max(axis=1, initial=0)
        return wanted - lacking  # type: ignore[no-any-return]
    flows = [max_flow(given, taken, allowed, drops) for given, taken in zip(supply, demand, strict=True)]
    hot, cold, interval, load = map(np.concatenate, zip(*(flow.transfers for flow in flows), strict=True))
    case = np.repeat(np.arange(len(flows)), [len(flow.transfers[0]) for flow in flows])
    require(load >= 0, "a load is negative")
    require(allowed[hot, cold], "a match breaks a restriction")
    drops = np.zeros(allowed.shape, dtype=np.int64) if drops is None else drops
    require(interval >= drops[hot, cold], "a transfer lies outside the intervals")
    heat_left, demand_left = supply.copy(), demand.copy()
    np.subtract.at(heat_left, (case, hot, interval - drops[hot, cold]), load)
    np.subtract.at(demand_left, (case, cold, interval), load)
    margin = NEGLIGIBLE * (wanted + supply.sum(axis=(1, 2)))
    _check_second_law(heat_left, demand_left, margin[:, None], margin[:, None])

    # Demand above each cold row's cut can be met only from above the coldest cut among a hot row's partners.
    cold_cut = np.array([flow.cold_cut for flow in flows])
    hot_cut = (allowed * (cold_cut[:, None, :] - drops)).max(axis=2)
    intervals = np.arange(supply.shape[2])
    lacking = (demand * (intervals < cold_cut[..., None])).sum(axis=(1, 2))
    lacking -= (supply * (intervals < hot_cut[..., None])).sum(axis=(1, 2))
    recovered = np.bincount(case, load, len(flows)).astype(float)
    require(wanted - recovered <= lacking + margin, "the recovery is not shown to be the maximum")
    return recovered
