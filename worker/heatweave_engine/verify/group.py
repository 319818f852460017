"""The check of a `group` result."""

from collections.abc import Sequence

import numpy as np

from heatweave import v1 as pb
from heatweave_engine.tolerances import VERIFIED
from heatweave_engine.verify.heat import MaxFlow, Transfers, check_transfers, least_needs
from heatweave_engine.verify.intervals import Bools, Floats, Pieces, heat_above, inlet_cuts
from heatweave_engine.verify.kinds import Kinds
from heatweave_engine.verify.require import require, require_equal
from heatweave_engine.verify.streams import Stream, process_streams


def check_groups(
    site: pb.Site, result: pb.GroupResult, order: Sequence[str], network: tuple[Floats, Bools, Transfers], flow: MaxFlow
) -> None:
    """`network` has the cuts and transfers of `check_transfers`, between the streams as `order` numbers them."""
    by_name = {stream.name: stream for stream in process_streams(site)}
    require(sorted(order) == sorted(by_name), "the streams are not the site's")
    streams, number = [by_name[name] for name in order], {name: index for index, name in enumerate(order)}
    check_transfers(site, streams, *network, complete=False)
    needs, (hot, cold, _, load) = least_needs(site, streams, flow), network[2]
    reported = [result.hot_utility_kw, result.cold_utility_kw, result.heat_recovery_kw, load.sum()]
    reported += [result.summary.objective, result.summary.bound]
    require_equal(reported, [*needs[:2], *[needs.recovered_kw] * 4], "the recovery is not the most", needs.load_kw)

    size = np.array([stream.load_kw for stream in streams])
    margin = VERIFIED * np.minimum.outer(size, size) + VERIFIED**2 * needs.load_kw
    loads, matched, alone, fractions = np.zeros((4, len(streams), len(streams)))
    np.add.at(loads, (hot, cold), load)
    for match in result.matches:
        matched[number[match.hot], number[match.cold]] += match.load_kw
    require(abs(matched - loads) <= margin, "a match's load is not that of its transfers")
    for pair in result.pairs:
        at = number[pair.hot], number[pair.cold]
        alone[at], fractions[at] = pair.recoverable_kw, pair.belonging_fraction
    own = {one.stream: one.recoverable_kw for one in (*result.hot_streams, *result.cold_streams)}
    require(own.keys() == number.keys(), "a stream is missing")
    of_stream, of_pair = _recoverable(site, streams)
    require_equal([own[name] for name in order], of_stream, "a stream's recoverable heat is wrong", size.max())
    require(abs(alone - of_pair) <= margin, "a pair's recoverable heat is wrong")
    require(abs(fractions * of_stream[:, None] - loads) <= margin, "a belonging fraction is wrong")
    require(fractions[alone == 0] == 0, "a belonging fraction is wrong")

    placed = [(group.hot, name) for group in result.groups for name in group.cold]
    every = sorted([*(name for _, name in placed), *result.ungrouped])
    require(every == sorted(one.name for one in streams if not one.hot), "a cold stream is not in just one group")
    claims = np.where(fractions.any(axis=0), fractions, alone)
    for head, name in placed:
        require(0 < claims[number[head], number[name]] == claims[:, number[name]].max(), "a stream is in a wrong group")
    require(not claims[:, [number[name] for name in result.ungrouped]].any(), "a stream is left out of its group")


def _recoverable(site: pb.Site, streams: Sequence[Stream]) -> tuple[Floats, Floats]:
    """The most that each stream can exchange with all its partners, and by `[hot, cold]` with each alone.

    Each is the least, over the cuts, of the heat above the cut and the demand below it.
    """
    pieces, kinds, hot = Pieces.of(streams), Kinds.of(site, streams), np.array([stream.hot for stream in streams])
    cuts = inlet_cuts(pieces)
    above = heat_above(pieces, pieces.stream, len(streams), cuts)[0]
    limit = np.where(hot[:, None], above, above[:, -1:] - above)
    place = (np.where(kinds.hot, kinds.hot.cumsum(), (~kinds.hot).cumsum()) - 1)[kinds.of_stream]
    allowed = np.zeros((len(streams), len(streams)), dtype=bool)
    allowed[np.ix_(hot, ~hot)] = kinds.allowed[np.ix_(place[hot], place[~hot])]

    # A pair can pinch only at an inlet of one of the two.
    of_pair = np.minimum.outer(above[:, -1], above[:, -1])
    for stream, cut in zip(pieces.stream.tolist(), np.searchsorted(-cuts[0], -pieces.inlets).tolist(), strict=True):
        of_pair[stream] = np.minimum(of_pair[stream], limit[stream, cut] + limit[:, cut])
    return (limit + (allowed | allowed.T) @ limit).min(axis=1), np.minimum(of_pair, of_pair.T) * allowed
