"""Checks of composite curves, grand composite curves and pinches, point by point against the streams."""

from collections.abc import Sequence

import numpy as np

from heatweave import v1 as pb
from heatweave_engine.tolerances import NEGLIGIBLE, VERIFIED, VERIFIED_K
from heatweave_engine.verify.heat import Needs
from heatweave_engine.verify.intervals import HOT, LOAD, SHARE, T_IN, T_OUT, Bools, Floats, Ints, Pieces, at, heat_above
from heatweave_engine.verify.require import require, require_equal


def check_curves(curves: pb.CompositeCurves, rows: Floats, soft: Bools, needs: Needs) -> None:
    """These are the curves of the pieces in `rows`, of which some are `soft`, and whose unrestricted `needs` are known.

    Soft streams are drawn as far as they are used.
    """
    hot = rows[:, HOT] > 0
    sides = []
    for side, utility in ((hot, needs.cooling_kw), (~hot, needs.heating_kw)):
        firm = rows[side & ~soft]
        sides.append(
            np.vstack([firm, used_part(rows[side & soft], utility + needs.recovered_kw - firm[:, LOAD].sum())])
        )
    for own, start, real, shifted in zip(
        sides, (0, needs.cooling_kw), (curves.hot, curves.cold), (curves.shifted_hot, curves.shifted_cold), strict=True
    ):
        unshifted = own * (np.arange(own.shape[1]) != SHARE)
        for curve, drawn in ((shifted, own), (real, unshifted)):
            check_curve(curve, drawn, -np.ones(len(own)), start + own[:, LOAD].sum(), needs.load_kw)
    check_cascade(curves.grand, np.vstack(sides), needs.heating_kw, needs.load_kw)


def check_pinches(pinches: Sequence[float], grand: pb.Curve, load_kw: float) -> None:
    """The pinches are the inner points at which this checked curve carries no heat, hottest first."""
    t_c, heat = np.array(grand.t_c[-2:0:-1]), np.array(grand.heat_kw[-2:0:-1])
    surely, perhaps = (set(t_c[heat <= part * load_kw].tolist()) for part in (NEGLIGIBLE**1.5, NEGLIGIBLE))
    require(surely <= set(pinches) <= perhaps and list(pinches) == sorted(set(pinches))[::-1], "a pinch is wrong")


def check_cascade(curve: pb.Curve, rows: Floats, top_kw: float, scale: float) -> None:
    """The curve is the heat that passes down through these pieces, from `top_kw` above them all."""
    check_curve(curve, rows, 2 * rows[:, HOT] - 1, top_kw, scale)


def check_curve(curve: pb.Curve, rows: Floats, signs: Floats, top_kw: float, scale: float) -> None:
    """At each point the curve is `top_kw` and the signed heat of the pieces above it, and it has every corner."""
    pieces, t_c, heat = Pieces.read(rows), np.array(curve.t_c[:]), np.array(curve.heat_kw[:])
    require(len(t_c) == len(heat) and np.all(np.diff(t_c) >= 0), "a curve's points are out of order")
    places, counted = at(t_c), pieces.take(pieces.load > VERIFIED * scale)
    corners, near = np.append(counted.low, counted.high), at(VERIFIED_K)
    require(places.searchsorted(corners - near) < places.searchsorted(corners + near), "a curve lacks a corner")
    if len(places):
        first = np.flatnonzero(np.diff(places, prepend=places[0] - 1))
        last = np.append(first[1:], len(places)) - 1
        cuts = np.add.outer(places[first], [-1, 1]).ravel()
        expected = top_kw + above(pieces._replace(load=signs * pieces.load), cuts[::-1])[::-1]
        require_equal(np.column_stack([heat[first], heat[last]]).ravel(), expected, "a curve is wrong", scale)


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
