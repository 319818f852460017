"""Checks of composite curves, grand composite curves and pinches, point by point against the streams."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from heatweave import v1 as pb
from heatweave_engine.tolerances import NEGLIGIBLE, VERIFIED, VERIFIED_K
from heatweave_engine.verify.heat import Needs
from heatweave_engine.verify.intervals import (
    FAR,
    HOT,
    LOAD,
    SHARE,
    T_IN,
    T_OUT,
    Bools,
    Floats,
    Ints,
    Pieces,
    at,
    heat_above,
    in_order,
)
from heatweave_engine.verify.require import require, require_equal

# The most points that are checked together. The keys of their cases must fit in a whole number.
_ONE_PASS = 10_000


class Drawn(NamedTuple):
    """A curve that should be `top_kw` plus the heat of these pieces above each temperature, each with its sign."""

    curve: pb.Curve
    rows: Floats
    signs: Floats
    top_kw: float
    scale_kw: float

    @staticmethod
    def cascade(curve: pb.Curve, rows: Floats, top_kw: float, scale_kw: float) -> "Drawn":
        return Drawn(curve, rows, 2 * rows[:, HOT] - 1, top_kw, scale_kw)


def composites(curves: pb.CompositeCurves, rows: Floats, soft: Bools, needs: Needs) -> list[Drawn]:
    """What to check of the curves of the pieces in `rows`, of which some are `soft`.

    `needs` are theirs without restrictions. Soft streams are drawn as far as they are used.
    """
    hot = rows[:, HOT] > 0
    sides = []
    for side, utility in ((hot, needs.cooling_kw), (~hot, needs.heating_kw)):
        firm = rows[side & ~soft]
        sides.append(
            np.vstack([firm, used_part(rows[side & soft], utility + needs.recovered_kw - firm[:, LOAD].sum())])
        )
    drawn = [Drawn.cascade(curves.grand, np.vstack(sides), needs.heating_kw, needs.load_kw)]
    for own, start, real, shifted in zip(
        sides, (0, needs.cooling_kw), (curves.hot, curves.cold), (curves.shifted_hot, curves.shifted_cold), strict=True
    ):
        signs, top_kw = np.full(len(own), -1.0), start + own[:, LOAD].sum()
        unshifted = own * (np.arange(own.shape[1]) != SHARE)
        drawn.append(Drawn(shifted, own, signs, top_kw, needs.load_kw))
        drawn.append(Drawn(real, unshifted, signs, top_kw, needs.load_kw))
    return drawn


def check_pinches(pinches: Sequence[float], grand: pb.Curve, load_kw: float) -> None:
    """The pinches are the inner points at which this checked curve carries no heat, hottest first."""
    t_c, heat = np.array(grand.t_c[-2:0:-1]), np.array(grand.heat_kw[-2:0:-1])
    surely, perhaps = (set(t_c[heat <= part * load_kw].tolist()) for part in (NEGLIGIBLE**1.5, NEGLIGIBLE))
    require(surely <= set(pinches) <= perhaps and list(pinches) == sorted(set(pinches))[::-1], "a pinch is wrong")


def check_drawn(drawn: Sequence[Drawn]) -> None:
    """Each curve is right at every point, and has every corner. Short ones are checked together, each as a case."""
    counts, cases = [len(one.curve.t_c) for one in drawn], np.arange(len(drawn))
    if len(drawn) > 1 and len(drawn) * (1 + max(counts)) > _ONE_PASS:
        check_drawn(drawn[: len(drawn) // 2])
        check_drawn(drawn[len(drawn) // 2 :])
        return
    require(counts == [len(one.curve.heat_kw) for one in drawn], "a curve lacks a point")
    t_c = np.concatenate([one.curve.t_c[::-1] for one in drawn])
    heat = np.concatenate([one.curve.heat_kw[::-1] for one in drawn])
    pieces = Pieces.read(np.vstack([one.rows for one in drawn]))
    pieces = pieces._replace(case=cases.repeat([len(one.rows) for one in drawn]))
    case, places, near = cases.repeat(counts), at(t_c), at(VERIFIED_K)
    keys, scale = in_order(case, places), np.array([one.scale_kw for one in drawn])
    corners = in_order(pieces.case, np.array([pieces.low, pieces.high]))[:, pieces.load > VERIFIED * scale[pieces.case]]
    steps = np.diff(keys, prepend=-1, append=4 * FAR * len(drawn))
    require(steps >= 0, "a curve's points are out of order")
    require(keys.searchsorted(corners - near) < keys.searchsorted(corners + near), "a curve lacks a corner")

    # The first point at a temperature lies just above a phase change there, and the last just below.
    first, last = np.flatnonzero(steps[:-1]), np.flatnonzero(steps[1:])
    case = case[first]
    column = 2 * (np.arange(len(case)) - case.searchsorted(case))
    cuts = np.full((len(drawn), column.max(initial=0) + 2), -FAR)
    cuts[case, column], cuts[case, column + 1] = places[first] + 1, places[first] - 1
    signed = pieces._replace(load=pieces.load * np.concatenate([one.signs for one in drawn]))
    sums = heat_above(signed, 0 * pieces.stream, 1, cuts)[:, 0] + np.array([[one.top_kw] for one in drawn])
    expected = [sums[case, column], sums[case, column + 1]]
    require_equal([heat[first], heat[last]], expected, "a curve is wrong", scale[case])


def above(pieces: Pieces, cuts: Ints) -> Floats:
    """The pieces' heat above each of these descending cuts."""
    return heat_above(pieces, np.zeros_like(pieces.stream), 1, cuts[None])[0, 0]  # type: ignore[no-any-return]


def used_part(rows: Floats, kept_kw: float) -> Floats:
    """These pieces, all of one side, cut short at one shifted temperature so that they have this much heat."""
    if not len(rows) or kept_kw >= rows[:, LOAD].sum():
        return rows
    pieces, hot = Pieces.read(rows), bool(rows[0, HOT])
    cuts = np.unique(np.add.outer(np.append(pieces.low, pieces.high), [-1, 1]))[::-1]
    wanted, reached = (kept_kw if hot else pieces.load.sum() - kept_kw), above(pieces, cuts)
    last = int(np.clip(np.searchsorted(reached, wanted), 1, len(cuts) - 1))
    around = heat_above(pieces, np.arange(len(rows)), len(rows), cuts[None, last - 1 : last + 1])[0]
    share = np.interp(wanted, reached[last - 1 : last + 1], [0, 1])
    kept = around @ [1 - share, share] / pieces.load
    kept, rows = kept if hot else 1 - kept, rows.copy()
    rows[:, T_OUT] += (1 - kept) * (rows[:, T_IN] - rows[:, T_OUT])
    rows[:, LOAD] *= kept
    return rows[kept > NEGLIGIBLE]  # type: ignore[no-any-return]
