"""The designs that nothing beats on both costs, and the few of them that are shown."""

from collections.abc import Iterable

import numpy as np

from heatweave import v1 as pb
from heatweave_engine.methods.loops.carriers import Design
from heatweave_engine.methods.loops.judge import Judge, Verdict

_SHOWN = 20
# Costs that differ by less than this part are the same.
_SAME = 1e-6


class Front:
    """Grows as a search finds designs."""

    def __init__(self, judge: Judge) -> None:
        self._judge = judge
        self._unbeaten: list[Verdict] = []
        self._described: dict[Design, pb.LoopDesign | None] = {}

    def add(self, verdicts: Iterable[Verdict]) -> None:
        every = [*self._unbeaten, *verdicts]
        self._unbeaten = [every[index] for index in _unbeaten([(one.operating_cost, one.investment) for one in every])]

    def shown(self) -> pb.ParetoFront:
        """The ends of the front, and points evenly spread between them."""
        points = [point for one in _spread(self._unbeaten) if (point := self.describe(one.design))]
        kept = _unbeaten([(point.operating_cost_per_year, point.investment) for point in points])
        return pb.ParetoFront(points=[points[index] for index in kept])

    def describe(self, design: Design) -> pb.LoopDesign | None:
        if design not in self._described:
            self._described[design] = self._judge.describe(design)
        return self._described[design]


def _unbeaten(costs: list[tuple[float, float]]) -> list[int]:
    """Indices of (operating cost, investment) pairs, in order of rising operating cost."""
    kept: list[int] = []
    for index in sorted(range(len(costs)), key=costs.__getitem__):
        cost, investment = costs[index]
        if kept and investment >= costs[kept[-1]][1] * (1 - _SAME):
            continue
        if kept and cost - costs[kept[-1]][0] <= 1e-3 * _SAME * abs(cost):
            kept.pop()
        kept.append(index)
    return kept


def _spread(verdicts: list[Verdict]) -> list[Verdict]:
    """Drop the most crowded point until few are left."""
    if len(verdicts) > _SHOWN:
        costs = np.array([(one.operating_cost, one.investment) for one in verdicts])
        along = (abs(costs - costs[0]) / np.ptp(costs, axis=0)).sum(axis=1)
        while len(verdicts) > _SHOWN:
            crowded = 1 + int((along[2:] - along[:-2]).argmin())
            along, verdicts = np.delete(along, crowded), verdicts[:crowded] + verdicts[crowded + 1 :]
    return verdicts
