"""Streams sorted into kinds that the restrictions cannot tell apart, so that a large site is checked kind by kind."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from heatweave import v1 as pb
from heatweave_engine.verify.intervals import Bools, Ints
from heatweave_engine.verify.restrictions import may_heat
from heatweave_engine.verify.streams import Stream, zone_steps


class Kinds(NamedTuple):
    """`hot` and `soft` are by kind. `allowed` has a row for each hot kind and a column for each cold one."""

    of_stream: Ints
    hot: Bools
    soft: Bools
    allowed: Bools

    def among(self, streams: Ints) -> "Kinds":
        """Only the kinds of these streams. The others' streams get no meaningful number."""
        kept = np.bincount(self.of_stream[streams], minlength=len(self.hot)) > 0
        allowed = self.allowed[np.ix_(kept[self.hot], kept[~self.hot])]
        return Kinds((kept.cumsum() - 1)[self.of_stream], self.hot[kept], self.soft[kept], allowed)

    @staticmethod
    def of(site: pb.Site, streams: Sequence[Stream]) -> "Kinds":
        restrictions = site.restrictions
        by_zone = restrictions.isolate_zones or len(restrictions.links) > 0
        named = {name for pair in restrictions.forbidden for name in (pair.hot, pair.cold)}
        number: dict[Hashable, int] = {}
        examples: list[Stream] = []
        of_stream = []
        for one in streams:
            name = (one.name in named or one.owner in named) and one.name
            key = one.hot, one.soft, one.stand_in, bool(one.unit), by_zone and one.zone, name
            if key not in number:
                number[key] = len(examples)
                examples.append(one)
            of_stream.append(number[key])
        hot, soft = np.array([(one.hot, one.soft) for one in examples], dtype=bool).reshape(-1, 2).T
        hots, colds = [one for one in examples if one.hot], [one for one in examples if not one.hot]
        allowed = _within_reach(restrictions, hots, colds) if by_zone else np.ones((len(hots), len(colds)), dtype=bool)
        test = may_heat(site)
        allowed[allowed] = [test(hots[row], colds[column]) for row, column in np.argwhere(allowed).tolist()]
        return Kinds(np.array(of_stream, dtype=np.int64), hot, soft, allowed)


def _within_reach(restrictions: pb.Restrictions, hots: Sequence[Stream], colds: Sequence[Stream]) -> Bools:
    """The pairs worth testing. Streams of two top-level zones with no link between them can never exchange."""
    ends = [zone_steps(zone)[:1] for link in restrictions.links for zone in (link.zone_a, link.zone_b)]
    tops = dict.fromkeys([(), *ends, *(stream.zone[:1] for stream in (*hots, *colds))])
    index = {top: position for position, top in enumerate(tops)}
    near = np.eye(len(index), dtype=bool)
    near[0] = True
    for one, other in zip(ends[::2], ends[1::2], strict=True):
        near[index[one] if one else slice(None), index[other] if other else slice(None)] = True
    rows, columns = (np.array([index[one.zone[:1]] for one in side], dtype=np.int64) for side in (hots, colds))
    reach: Bools = (near | near.T)[np.ix_(rows, columns)]
    return reach
