"""Streams' heat above a set of shifted temperatures, for one steady state or for many at once.

A cut is a whole number: four for each least step of temperature, plus one if it lies just above a phase change at that
temperature and minus one if just below.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from heatweave_engine.tolerances import DECIMALS
from heatweave_engine.verify.streams import Stream

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

# The columns of a table of pieces, at real temperatures. SHARE is of the approach.
CASE, STREAM, HOT, T_IN, T_OUT, LOAD, SHARE = range(7)

_STEPS_PER_K = 10**DECIMALS
# A cut beyond every temperature that a site may state.
FAR = 2**46 + 1
# The heat capacity of a piece narrower than this is too large to go through a running sum.
_NARROW_K = 0.01
_FEW_CUTS = 8


class Pieces(NamedTuple):
    """Pieces of streams, each in one of several steady states (cases), with their shifted ends as cuts count them."""

    case: Ints
    stream: Ints
    hot: Bools
    low: Ints
    high: Ints
    load: Floats

    @staticmethod
    def of(streams: Sequence[Stream]) -> "Pieces":
        """The streams as a single case."""
        return Pieces.read(piece_rows(streams))

    @staticmethod
    def read(rows: Floats) -> "Pieces":
        """From rows such as `piece_rows` gives."""
        case, stream, hot, t_in, t_out, load, share = rows.T
        ends = [at(t_c + np.where(hot, -share, share)) for t_c in (np.minimum(t_in, t_out), np.maximum(t_in, t_out))]
        return Pieces(case.astype(np.int64), stream.astype(np.int64), hot > 0, ends[0], ends[1], load)

    def take(self, which: Bools) -> "Pieces":
        return Pieces._make([column[which] for column in self])

    @property
    def inlets(self) -> Ints:
        """The cut just before each piece begins."""
        return np.where(self.hot, self.high + 1, self.low - 1)


def piece_rows(streams: Sequence[Stream]) -> Floats:
    """A row for each piece, all in case 0, with the columns named above."""
    rows = [(0, index, one.hot, *piece[:4]) for index, one in enumerate(streams) for piece in one.pieces]
    return np.array(rows, dtype=float).reshape(-1, 7)


def at(t_c: ArrayLike) -> Ints:
    """Where a phase change at each of these temperatures lies among the cuts."""
    return 4 * np.rint(np.multiply(t_c, _STEPS_PER_K)).astype(np.int64)  # type: ignore[no-any-return]


def inlet_cuts(pieces: Pieces, cases: int = 1) -> Ints:
    """`[case, cut]`, hottest first: one above everything, every inlet, and then as many below everything as fill it.

    Between two of these no stream begins, so any heat there can meet any demand there.
    """
    keys = np.sort(in_order(pieces.case, pieces.inlets))
    case, depth = np.divmod(keys[np.diff(keys, prepend=-1) > 0], 4 * FAR)
    place = 1 + np.arange(len(case)) - np.searchsorted(case, case)
    cuts = np.full((cases, place.max(initial=0) + 2), -FAR)
    cuts[:, 0], cuts[case, place] = FAR, FAR - depth
    return cuts


def heat_above(pieces: Pieces, row: Ints, rows: int, cuts: Ints) -> Floats:
    """`[case, row, cut]`: the heat that the pieces of each row have above each of their case's cuts."""
    cases, count = cuts.shape
    keys, inset = in_order(np.arange(cases)[:, None], cuts).ravel(), 2 * (pieces.low < pieces.high)
    # The cuts from `first` to just before `past` run through a piece. It lies wholly above the later ones.
    first, past = (
        np.searchsorted(keys, in_order(pieces.case, end)) - pieces.case * count
        for end in (pieces.high - inset, pieces.low + inset)
    )
    start = (pieces.case * rows + row) * (count + 1)

    def placed(cut: Ints, values: Floats) -> Floats:
        sums = np.bincount(start + cut, values, cases * rows * (count + 1)).astype(float)
        return sums.reshape(cases, rows, count + 1)[..., :-1]

    level = (cuts + 2) // 4 * 4
    per_step = (past > first) * pieces.load / np.maximum(pieces.high - pieces.low, 1)
    narrow = (past > first) & (past - first <= _FEW_CUTS) & (pieces.high - pieces.low < at(_NARROW_K))
    slope = per_step * ~narrow
    above = (placed(past, pieces.load - slope * pieces.high) + placed(first, slope * pieces.high)).cumsum(axis=2)
    above -= (placed(first, slope) - placed(past, slope)).cumsum(axis=2) * np.where(abs(cuts) < FAR, level, 0)[:, None]
    for step in range((past - first)[narrow].max(initial=0)):
        cut = np.minimum(first + step, count - 1)
        above += placed(cut, (narrow & (first + step < past)) * per_step * (pieces.high - level[pieces.case, cut]))
    return above


def in_order(case: Ints, cut: Ints) -> Ints:
    """Keys that sort by case, and then from hot to cold."""
    return case * (4 * FAR) + FAR - cut
