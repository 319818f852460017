"""The state of the annealing, and the small compiled functions that its parts share."""

from typing import NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from heatweave_engine.arrays import Bools, Floats, Ints
from heatweave_engine.methods.hld.residual import (
    inlined,
)

# The places in `Walk.counters`.
CHOSEN, BEST = range(2)
# The rows of `Walk.lacking`.
NOW, BEFORE, WITHOUT = range(3)
# Numba would compile a function again for each plain constant passed to it.
NONE = cast(int, np.int64(-1))
START = cast(int, np.int64(0))
NO_LIMIT = cast(int, np.int64(1 << 62))


class Rules(NamedTuple):
    """What the walk is after. Pairs are numbered."""

    weight: Floats
    fixed: Bools  # never taken out
    barred: Bools  # never added
    first_banned: Ints  # by set that no solution may contain, and one more: where its list starts in `banned`
    banned: Ints
    step: float  # the least improvement that counts
    lightest: float  # the least weight of any pair
    noise_kw: float  # less than this unserved is nothing
    temperature_kw: float
    weight_price_kw: float  # what a unit of weight is worth in unserved heat
    leeway: float  # how far the weight may stray above the ceiling


class Walk(NamedTuple):
    """Where the walk stands."""

    chosen: Ints
    best: Ints
    counters: Ints
    ceiling: Floats  # one number
    random: NDArray[np.uint64]  # one number
    is_chosen: Bools
    lacking: Floats  # by region: now, before the move, and with its match taken out
    open_edges: Ints  # those of the pairs that may yet do
    edge_gain: Floats  # the most that adding each can gain
    pair_gain: Floats


@inlined
def uniform(walk: Walk) -> float:
    """Marsaglia's xorshift: the walk is then the same on whichever thread it runs."""
    state = walk.random[0]
    state ^= state << np.uint64(13)
    state ^= state >> np.uint64(7)
    state ^= state << np.uint64(17)
    walk.random[0] = state
    return float(((state >> np.uint64(12)) + 0.5) / 2.0**52)


@inlined
def total_of(values: Floats) -> float:
    total = 0.0
    for index in range(len(values)):
        total += values[index]
    return total


@inlined
def copy(source: Floats, target: Floats) -> None:
    for index in range(len(source)):
        target[index] = source[index]
