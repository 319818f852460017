"""Finding the order of exchangers along the streams for which a site gives no positions.

The start is counter-current: a stream meets first the partners that are nearest its own supply temperature, and its
heaters or coolers last. Where duties are known, a local search then moves exchangers along their streams, and onto
parallel branches, until each can carry its duty on its area. Among orders that fit, it prefers the one whose needed
areas are nearest those installed.
"""

import math
import random
from collections.abc import Iterator, Sequence
from functools import cache, reduce
from itertools import product

from heatweave import v1 as pb
from heatweave_engine.context import Context
from heatweave_engine.exchangers.profiles import Profiles
from heatweave_engine.exchangers.sizing import Span, size
from heatweave_engine.exchangers.structure import SIDES, Branch, Group, Structure

# Stated areas and duties are rounded, so an exchanger may need this much of its area and still be said to fit.
FITS = 1.01
# What counts against an order, beside a misfit's 1 or more: a heater or cooler ahead of the process exchangers, a
# branch, and the square of the logarithm of needed over installed area.
_EARLY_TRIM, _BRANCH, _NEARNESS = 0.2, 0.05, 0.02
# The effort, as orders of one stream that are tried: for each exchanger, and in all.
_TRIALS_EACH, _MOST_TRIALS = 1500, 40_000

# Flows to try for a new branch, and factors on a branch's flow.
_NEW_FLOWS, _FLOW_STEPS = (0.5, 0.7, 1.0, 1.4, 2.0), (0.7, 0.9, 0.97, 0.995, 1.005, 1.03, 1.1, 1.4)

# A branch's exchangers, and its flow over that at which the branches mix at one temperature.
_Branch = tuple[tuple[int, ...], float]
_Route = tuple[tuple[_Branch, ...], ...]


def open_streams(profiles: Profiles, exchangers: Sequence[pb.Exchanger]) -> dict[int, list[int]]:
    """The process streams whose order the site leaves open, each with its exchangers in counter-current order."""
    pairs = [profiles.sides(exchanger) for exchanger in exchangers]
    own: dict[int, list[int]] = {}
    for index, pair in enumerate(pairs):
        for stream in filter(profiles.is_process, pair):
            own.setdefault(stream, []).append(index)
    found = {}
    for stream, indices in own.items():
        side = 0 if profiles.plant.hot[stream] else 1
        if len(indices) > 1 and not any(getattr(exchangers[index], f"{SIDES[side]}_position") for index in indices):
            partners = {index: pairs[index][1 - side] for index in indices}
            rank = {
                index: (
                    not profiles.is_process(other),
                    (2 * side - 1) * _middle_c(profiles, other),
                    (1 - 2 * side) * index,
                )
                for index, other in partners.items()
            }
            found[stream] = sorted(indices, key=rank.__getitem__)
    return found


def _middle_c(profiles: Profiles, stream: int) -> float:
    return profiles.temperature(stream, profiles.loads[stream] / 2)


def fitted(
    structure: Structure,
    exchangers: Sequence[pb.Exchanger],
    loads: Sequence[float],
    streams: Sequence[int],
    lmtd_correction: float,
    context: Context,
) -> Structure:
    """The structure with these streams, which must be unsplit, in the best order found for these duties."""
    search = _Search(structure, exchangers, loads, streams, lmtd_correction)
    rng, effort = random.Random(0), min(_MOST_TRIALS, _TRIALS_EACH * len(exchangers))
    search.descend(set(streams), effort, context)
    best, least = dict(search.routes), search.total()
    while search.trials < effort and not context.expired and (suspects := search.suspects()):
        kicked = {rng.choice(suspects) for _ in range(rng.randint(1, 3))}
        for stream in sorted(kicked) * rng.randint(1, 2):
            search.take(stream, rng.choice(list(_neighbours(search.routes[stream], split=rng.random() < 0.3))))
        search.descend({other for stream in kicked for other in search.partners(stream)}, effort, context)
        if (total := search.total()) < least:
            best, least = dict(search.routes), total
        elif total > least + 1:
            search.restore(best)
    routes = {stream: _groups(route, loads) for stream, route in best.items()}
    return Structure(structure.profiles, structure.pairs, structure.routes | routes)


class _Search:
    """The routes of the open streams, and what each exchanger then covers of its two streams."""

    def __init__(
        self,
        structure: Structure,
        exchangers: Sequence[pb.Exchanger],
        loads: Sequence[float],
        streams: Sequence[int],
        lmtd_correction: float,
    ) -> None:
        self.structure, self.loads, self.trials = structure, loads, 0
        self.spans = [list(pair) for pair in structure.spans(loads)]
        self.routes: dict[int, _Route] = {
            stream: tuple(((tuple(group[0].exchangers), 1.0),) for group in structure.routes[stream])
            for stream in streams
        }

        @cache
        def misfit(index: int, hot: Span, cold: Span) -> float:
            one = exchangers[index]
            if not loads[index] or not one.area_m2:
                return 0.0
            found = size(structure.profiles, hot, cold, loads[index], lmtd_correction, one.u_kw_per_m2_k)
            if math.isinf(found.area_m2):
                return 3 - math.tanh(found.approach_k / 50)
            excess = math.log(found.area_m2 / one.area_m2)
            if excess > math.log(FITS):
                return 1 + math.tanh(excess)
            return max(excess, _NEARNESS * min(excess**2, 1))

        self._misfit = misfit

    def descend(self, waiting: set[int], effort: int, context: Context) -> None:
        """Take the best move on one stream after another, until none helps."""
        while waiting and self.trials < effort and not context.expired:
            stream = min(waiting)
            waiting.remove(stream)
            route = self.routes[stream]
            present = self._cost(stream, route)
            may_split = any(map(self._misfits, _members(route))) or any(group[1:] for group in route)
            for split in (False, True)[: 1 + may_split]:
                cost, best = min((self._cost(stream, other), other) for other in _neighbours(route, split))
                if cost < present - 1e-4 * _NEARNESS:
                    self.take(stream, best)
                    waiting |= self.partners(stream)
                    break

    def take(self, stream: int, route: _Route) -> None:
        self.routes[stream] = route
        for index, spans in self._placed(stream, route).items():
            self.spans[index] = spans

    def restore(self, routes: dict[int, _Route]) -> None:
        for stream, route in routes.items():
            if route != self.routes[stream]:
                self.take(stream, route)

    def partners(self, stream: int) -> set[int]:
        """The open streams that share an exchanger with this one, itself included."""
        return {other for index in _members(self.routes[stream]) for other in self.structure.pairs[index]} & {
            *self.routes
        }

    def suspects(self) -> list[int]:
        """The open streams of the exchangers that do not fit, and their partners."""
        direct = [stream for stream, route in self.routes.items() if any(map(self._misfits, _members(route)))]
        return direct * 2 + sorted({other for stream in direct for other in self.partners(stream)})

    def total(self) -> float:
        misfits = sum(self._misfit(index, *spans) for index, spans in enumerate(self.spans))
        return misfits + sum(map(self._oddness, self.routes.values()))

    def _misfits(self, index: int) -> bool:
        return self._misfit(index, *self.spans[index]) >= 1

    def _cost(self, stream: int, route: _Route) -> float:
        self.trials += 1
        placed = self._placed(stream, route)
        return self._oddness(route) + sum(self._misfit(index, *spans) for index, spans in placed.items())

    def _oddness(self, route: _Route) -> float:
        is_process, pairs = self.structure.profiles.is_process, self.structure.pairs
        recovers = [[all(map(is_process, pairs[index])) for index in _members((group,))] for group in route]
        last = max((at for at, group in enumerate(recovers) if any(group)), default=0)
        early = sum(group.count(False) for group in recovers[:last])
        return _EARLY_TRIM * early + _BRANCH * sum(len(group) - 1 for group in route)

    def _placed(self, stream: int, route: _Route) -> dict[int, list[Span]]:
        placed, passed = {}, 0.0
        side = 0 if self.structure.profiles.plant.hot[stream] else 1
        for group in route:
            heats = [sum(self.loads[index] for index in series) for series, _ in group]
            flows = sum(heat * weight for heat, (_, weight) in zip(heats, group, strict=True))
            for heat, (series, weight) in zip(heats, group, strict=True):
                inlet = passed
                for index in series:
                    outlet = inlet + (self.loads[index] * flows / (heat * weight) if heat else 0.0)
                    placed[index] = self.spans[index].copy()
                    placed[index][side], inlet = Span(stream, inlet, outlet), outlet
            passed += sum(heats)
        return placed


def _members(route: _Route) -> list[int]:
    return [index for group in route for series, _ in group for index in series]


def _without(route: _Route, index: int) -> _Route:
    """A branch that is left alone in its group is no split any more."""
    rest: list[tuple[_Branch, ...]] = []
    for group in route:
        kept = tuple(
            (left, weight) for series, weight in group if (left := tuple(one for one in series if one != index))
        )
        rest += [kept] if kept[1:] else [(((one,), 1.0),) for series, _ in kept for one in series]
    return tuple(rest)


def _neighbours(route: _Route, split: bool) -> Iterator[_Route]:
    """Routes with one exchanger elsewhere in series or, with `split`, on a branch, or with another flow in a branch."""

    def replaced(groups: _Route, at: int, track: int, branch: _Branch) -> _Route:
        return (*groups[:at], (*groups[at][:track], branch, *groups[at][track + 1 :]), *groups[at + 1 :])

    def branches(groups: _Route) -> Iterator[tuple[int, int, _Branch]]:
        return ((at, *each) for at, group in enumerate(groups) if group[1:] for each in enumerate(group))

    for index in _members(route):
        rest = _without(route, index)
        if not split:
            yield from ((*rest[:at], (((index,), 1.0),), *rest[at:]) for at in range(len(rest) + 1))
            continue
        for at, group in enumerate(rest):
            yield from (replaced(rest, at, len(group), ((index,), flow)) for flow in _NEW_FLOWS)
        for at, track, (series, weight) in branches(rest):
            for step, factor in product(range(len(series) + 1), _NEW_FLOWS):
                yield replaced(rest, at, track, ((*series[:step], index, *series[step:]), weight * factor))
    for at, track, (series, weight) in branches(route) if split else ():
        yield from (replaced(route, at, track, (series, weight * factor)) for factor in _FLOW_STEPS)


def _groups(route: _Route, loads: Sequence[float]) -> list[Group]:
    """Idle exchangers stand last and in series, where they need no flow of their own."""
    idle = [index for index in _members(route) if not loads[index]]
    groups = []
    for group in reduce(_without, idle, route):
        flows = [weight * sum(loads[index] for index in series) for series, weight in group]
        shares = [flow / sum(flows) if group[1:] else None for flow in flows]
        groups.append([Branch(list(series), share) for (series, _), share in zip(group, shares, strict=True)])
    return groups + [[Branch([index])] for index in idle]
