"""Checks that carrying some heat through ideal transfer units lets a site meet its needs under its restrictions."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from heatweave import v1 as pb
from heatweave_engine.tolerances import VERIFIED
from heatweave_engine.verify.heat import MaxFlow, needs_by_case
from heatweave_engine.verify.intervals import Bools, Floats, Pieces, at, heat_above
from heatweave_engine.verify.kinds import Kinds
from heatweave_engine.verify.require import require
from heatweave_engine.verify.streams import Stream


class Evidence(NamedTuple):
    """The units' factors by name, and by `[stream, interval]` the heat that the streams give to or take from transfer.

    The intervals lie between shifted temperatures `cuts_c`, hottest first, which must include every stream's ends. A
    cut lies just below a phase change at its temperature where `cuts_below` says so, and else just above.
    """

    factors: Mapping[str, float]
    streams: Sequence[str]
    cuts_c: Floats
    cuts_below: Bools
    heat: Floats


class Carried(NamedTuple):
    """Heat collected and delivered by interval, heat carried by stream, and what these figures may be out by."""

    collected: Floats
    delivered: Floats
    by_stream: Floats
    margin_kw: float


def check_carried(site: pb.Site, streams: Sequence[Stream], evidence: Evidence, max_flow: MaxFlow) -> Carried:
    """The heat is there, arrives no hotter than it left, and what stays can be exchanged with no further utility.

    `streams` are all that run, at their real loads.
    """
    pieces, kinds = Pieces.of(streams), Kinds.of(site, streams)
    cuts, margin = at(evidence.cuts_c) + np.where(evidence.cuts_below, -1, 1), VERIFIED * float(pieces.load.sum())
    require(np.diff(cuts) < 0, "the intervals are out of order")
    require(np.isin([pieces.low, pieces.high], at(evidence.cuts_c)), "the intervals are too coarse to check")
    require(evidence.heat >= 0, "a load is negative")

    row_of = {name: row for row, name in enumerate(evidence.streams)}
    require([stream.name in row_of for stream in streams], "the envelope does not know a stream")
    carried, by_stream = np.zeros((len(kinds.hot), len(cuts) - 1)), np.zeros(len(streams))
    for index, (stream, kind) in enumerate(zip(streams, kinds.of_stream, strict=True)):
        carried[kind] += (own := evidence.heat[row_of[stream.name]])
        by_stream[index] = own.sum()
        require(by_stream[index] <= stream.load_kw + margin, "the envelope takes more than a stream's load")
    require(evidence.heat.sum() - by_stream.sum() <= margin, "the envelope uses a stream that does not run")

    direct = np.diff(heat_above(pieces, kinds.of_stream[pieces.stream], len(kinds.hot), cuts[None])[0]) - carried
    require(direct.clip(max=0).sum() >= -margin, "the envelope takes heat that a stream does not have there")
    kind, interval = np.nonzero(direct > 0)
    level = (cuts + 2) // 4 * 4
    rest = Pieces(0 * kind, kind, kinds.hot[kind], level[interval + 1], level[interval], direct[kind, interval])
    needs = needs_by_case(rest, kinds._replace(of_stream=np.arange(len(kinds.hot))), max_flow)[0]
    require(needs[:2] <= margin, "the restrictions still cost heat with the envelope")

    collected, delivered = carried[kinds.hot].sum(axis=0), carried[~kinds.hot].sum(axis=0)
    in_transit = (collected - delivered).cumsum()
    require(in_transit >= -margin, "the envelope delivers heat hotter than it collects it")
    require(in_transit[-1] <= margin, "the envelope does not deliver all that it collects")
    return Carried(collected, delivered, by_stream, margin)
