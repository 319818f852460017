"""The state of the annealing, and the small compiled functions that its parts share."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from heatweave_engine.arrays import Bools, Floats, Ints
from heatweave_engine.search.kernels import inlined

# The places in `State.counters`.
CHOSEN, BEST = range(2)
# The rows of `State.lacking`.
NOW, BEFORE, WITHOUT = range(3)
NONE = -1
NO_LIMIT = 1 << 62


class Rules(NamedTuple):
    """What the annealing may do, and how hot it is. Arrays are by pair, numbered as in `np.nonzero(possible)`."""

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


class State(NamedTuple):
    """The present set of matches, the best one, and room for choosing the next move."""

    chosen: Ints  # the pairs that are matched, in the first `counters[CHOSEN]` places
    best: Ints  # likewise, a solution that has not been fetched yet
    counters: Ints
    ceiling: Floats  # one number: the most that a set may weigh to be an improvement
    random: NDArray[np.uint64]  # one number
    is_chosen: Bools
    lacking: Floats  # by region: now, before the move, and with its match taken out
    open_edges: Ints  # those of the pairs that may yet do
    edge_gain: Floats  # the most that adding each can gain
    pair_gain: Floats


@inlined
def uniform(state: State) -> float:
    """Marsaglia's xorshift: the search is then the same on whichever thread it runs."""
    bits = state.random[0]
    bits ^= bits << np.uint64(13)
    bits ^= bits >> np.uint64(7)
    bits ^= bits << np.uint64(17)
    state.random[0] = bits
    return float(((bits >> np.uint64(12)) + 0.5) / 2.0**52)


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
