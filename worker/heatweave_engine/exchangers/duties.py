"""The duties at which exchangers of given areas settle.

An exchanger carries the most that its area allows between its inlets, up to its limits. Its inlets and limits are sums
of the other duties, so the duties q are a fixed point q = G(q). Newton's method finds it, and sweeps through the
exchangers one at a time take over wherever a kink stalls that.
"""

import math
from collections.abc import Iterator, Sequence
from copy import copy
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from heatweave.errors import SolveError
from heatweave_engine.arrays import Floats
from heatweave_engine.exchangers.sizing import Span, size
from heatweave_engine.exchangers.structure import Structure
from heatweave_engine.tolerances import CLOSEST_K, DERIVATIVE_STEP, NEGLIGIBLE, ROUNDING, SETTLED_DUTY

_MOST_ROUNDS, _FREE_ROUNDS = 150, 8
# The sums that place one side of an exchanger on its stream: see `_Side.span`.
_SUMS = 5


class Limit(NamedTuple):
    """An exchanger's duty and those of some others may together reach this much."""

    most_kw: float
    others: Sequence[int] = ()


class Hardware(NamedTuple):
    """What decides an exchanger's duty beside its place. An infinite area is one that will be made to fit."""

    area_m2: float
    measured_u: float = 0.0
    limits: Sequence[Limit] = ()


class _Side(NamedTuple):
    stream: int
    fraction: float | None
    whole_kw: float
    process: bool
    end_kw: float  # where a final phase change ends, which nothing can pass

    def span(self, load: float, sums: Sequence[float]) -> Span:
        """`Structure.spans` for one exchanger, as a function of its own duty and of five sums of the others'."""
        before_group, before_on_branch, on_branch, in_group, on_stream = sums
        flow = 1.0 if self.process else (on_stream + load) / self.whole_kw
        fraction = self.fraction or (on_branch + load) / (in_group + load)
        inlet = (before_group + before_on_branch / fraction) / flow
        return Span(self.stream, inlet, inlet + load / (fraction * flow))


class Duties:
    """The function G of a network, and its fixed point."""

    def __init__(self, structure: Structure, hardware: Sequence[Hardware], lmtd_correction: float) -> None:
        self.profiles, self.hardware, self.lmtd_correction = structure.profiles, hardware, lmtd_correction
        self.sides: list[list[_Side]] = []
        self._sums: list[tuple[list[int], Floats]] = []  # the duties that each depends on, and its sums of them
        for index, pair in enumerate(structure.pairs):
            placed = [_placed(structure, index, stream) for stream in pair]
            rows = [*placed[0][1], *placed[1][1], *(limit.others for limit in hardware[index].limits)]
            others = sorted({other for row in rows for other in row} - {index})
            self.sides.append([side for side, _ in placed])
            self._sums.append((others, np.array([[other in row for other in others] for row in map(set, rows)], float)))
        largest = max(load for stream, load in enumerate(self.profiles.loads) if self.profiles.is_process(stream))
        self.scale = np.array([min(s.whole_kw if s.process else largest for s in sides) for sides in self.sides])

    def settled(self, start: Floats, caps: Floats, *, bypass: bool = False) -> Floats:
        """The fixed point, with no duty above its cap.

        With `bypass` an exchanger may carry less than it could, so duties that keep swinging are let only fall.
        """
        loads = self._swept(start, caps)
        for done in range(_MOST_ROUNDS):
            if bypass and done >= _FREE_ROUNDS:
                caps = np.minimum(caps, loads)
            carried = self.carried(loads, caps)
            if (error := self._error(carried - loads)) <= SETTLED_DUTY:
                return np.where(carried > 10 * NEGLIGIBLE * self.scale, carried, 0.0)
            slopes = np.eye(len(loads)) * (1 + NEGLIGIBLE) - self.slopes(loads, carried, caps)
            step = np.linalg.solve(slopes, carried - loads).astype(float)
            step /= max(1.0, self._error(step))
            for part in 0.3 ** np.arange(6):
                trial = np.maximum(loads + part * step, 0)
                if self._error(self.carried(trial, caps) - trial) < error * (1 - part / 4):
                    loads = trial
                    break
            else:
                loads = self._drifted((loads + carried) / 2, caps)
        raise SolveError("The exchangers' duties do not settle. State their duties, or the flow fractions of splits.")

    def without_limits(self) -> "Duties":
        """The same exchangers, held back by their areas alone."""
        unlimited = copy(self)
        unlimited.hardware = [one._replace(limits=[Limit(math.inf)] * len(one.limits)) for one in self.hardware]
        return unlimited

    def carried(self, loads: Floats, caps: Floats) -> Floats:
        """G: what each exchanger would carry if the others had these duties."""
        return np.array([self.carries(index, loads, cap) for index, cap in enumerate(caps.tolist())])

    def carries(self, index: int, loads: Floats, cap: float = math.inf) -> float:
        others, sums = self._sums[index]
        return self._duty(index, (sums @ loads[others]).tolist(), cap)

    def slopes(self, loads: Floats, carried: Floats, caps: Floats) -> Floats:
        """The Jacobian of G, by differences in the few sums through which each duty depends on the others."""
        slopes = np.zeros((len(loads), len(loads)))
        for index, (others, sums) in enumerate(self._sums):
            at, step = sums @ loads[others], DERIVATIVE_STEP * self.scale[index]
            # Duties that enter the same sums have the same slope.
            kinds = list(map(tuple, sums.T.tolist()))
            moved = {
                kind: self._duty(index, (at + step * np.array(kind)).tolist(), float(caps[index])) for kind in {*kinds}
            }
            slopes[index, others] = [(moved[kind] - carried[index]) / step for kind in kinds]
        return slopes

    def _swept(self, loads: Floats, caps: Floats) -> Floats:
        loads = loads.copy()
        for index, cap in enumerate(caps.tolist()):
            loads[index] = self.carries(index, loads, cap)
        return loads

    def _drifted(self, loads: Floats, caps: Floats) -> Floats:
        """Sweep, and go on in the sweeps' direction by ever longer strides, for as long as they keep to it."""
        before = self._swept(loads, caps)
        loads = self._swept(before, caps)
        stride = loads - before
        while 0 < self._error(stride) < 1:
            before = self._swept(np.maximum(loads + stride, 0), caps)
            after = self._swept(before, caps)
            if ((after - before) * stride) @ self.scale**-2 <= 0:
                break
            loads, stride = after, 3 * stride
        return loads

    def _error(self, difference: Floats) -> float:
        return float(np.linalg.norm(difference / self.scale))

    def _duty(self, index: int, sums: list[float], cap: float) -> float:
        area, measured_u, limits = self.hardware[index]
        scale, sides = float(self.scale[index]), self.sides[index]

        def spare(load: float) -> float:
            """Above zero if the exchanger can carry this duty, and continuous through zero."""
            spans = sides[0].span(load, sums[:_SUMS]), sides[1].span(load, sums[_SUMS : 2 * _SUMS])
            beyond = max(span.outlet_kw / side.end_kw for span, side in zip(spans, sides, strict=True)) - 1
            if beyond > NEGLIGIBLE:
                return -beyond
            found = size(self.profiles, *spans, load, self.lmtd_correction, measured_u)
            if math.isinf(area):
                return min(found.margin_k + ROUNDING, found.approach_k - CLOSEST_K, ROUNDING - beyond)
            return min(2 * area / (area + found.area_m2) - 1, found.approach_k - CLOSEST_K, ROUNDING - beyond)

        most = min([cap, *(limit.most_kw - taken for limit, taken in zip(limits, sums[2 * _SUMS :], strict=True))])
        low, high = ROUNDING * scale, min(most, scale)
        if most <= low or area == 0:
            return 0.0
        while spare(high) >= 0:
            if high == most:
                return most
            low, high = high, min(most, 4 * high)
        if spare(low) < 0:
            # Late on a utility's stream, a larger duty draws more flow and so gets a better inlet temperature.
            parts = () if all(side.process for side in sides) or not sums[0] + sums[_SUMS] else range(15, 0, -1)
            if not (low := next((high * part / 16 for part in parts if spare(high * part / 16) > 0), 0.0)):
                return 0.0
        load = brentq(spare, low, high, xtol=ROUNDING * scale / 100, rtol=ROUNDING / 100, maxiter=500)
        # A step in a stream's temperature can end the range abruptly, and the duty must lie inside it.
        abrupt = max(spare(load * (1 - ROUNDING)), -spare(load * (1 + ROUNDING))) > CLOSEST_K
        return float(max(0.0, load - 5 * NEGLIGIBLE * scale) if abrupt else load)


def _placed(structure: Structure, index: int, stream: int) -> tuple[_Side, list[Sequence[int]]]:
    """One side of an exchanger, and the exchangers in each of the sums of `_Side.span`."""
    profiles = structure.profiles
    whole, process = profiles.loads[stream], profiles.is_process(stream)
    end = whole if profiles.pieces[stream][-1].k_per_kw == 0 else math.inf
    earlier: list[int] = []
    for group in structure.routes.get(stream, ()):
        members = [member for branch in group for member in branch.exchangers]
        for series, fraction in group:
            if index in series:
                shared = (series, members) if len(group) > 1 and not fraction else ((), ())
                on_stream = () if process else list(in_order(structure, stream))
                rows: list[Sequence[int]] = [earlier, series[: series.index(index)], *shared, on_stream]
                return _Side(stream, fraction, whole, process, end), rows
        earlier += members
    return _Side(stream, None, whole, process, math.inf), [()] * _SUMS


def in_order(structure: Structure, stream: int) -> Iterator[int]:
    """The exchangers that have a place on a stream, from its supply end."""
    return (index for group in structure.routes.get(stream, ()) for branch in group for index in branch.exchangers)
