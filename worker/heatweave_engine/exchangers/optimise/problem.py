"""What the optimiser is given: the site as a `Problem`, and each network as an array of `EXCHANGER` records.

    minimise  operating cost + annuity * capital
    sum of a stream's duties + matrix @ columns = held, and likewise the rows below the streams'       (balances)
    every exchanger keeps its approach at both ends and at every kink, within its most area
    capital <= budget,   capital <= payback * (operating_before - operating cost)                       (limits)

Columns are all that is not an exchanger: the sizes of utilities and units, power, and heat that a soft stream keeps.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from heatweave_engine.arrays import Bools, Floats, Ints

Records = NDArray[Any]
NO_LIMIT = 1e30

EXCHANGER = np.dtype(
    [
        # Pairs are (hot side, cold side). A stream of -1 marks a record that is not in use.
        ("stream", np.int64, 2),
        # Places sort as in `pb.Exchanger`. Positions and steps are even, which leaves room to insert between them.
        ("position", np.int64, 2),
        ("branch", np.int64, 2),
        ("step", np.int64, 2),
        ("fraction", np.float64, 2),
        ("load", np.float64),
        ("area", np.float64),  # that the load needs; written by the optimiser
        ("measured_u", np.float64),
        ("least_approach", np.float64),  # it may run this close, whatever its streams' `dt_cont`
        ("changed", np.bool_),  # it must keep its approach even with no duty; any other may then stand idle
        # Capital: `fixed`, and for the area above `free_area`, `enlarge + coefficient * that area ** exponent`.
        ("fixed", np.float64),
        ("free_area", np.float64),
        ("most_area", np.float64),
        ("enlarge", np.float64),
        ("coefficient", np.float64),
        ("exponent", np.float64),  # must be 1 where there is free area
        ("label", np.int64),  # the caller's own
    ],
    align=True,
)

COLUMN = np.dtype(
    [
        ("scale", np.float64),  # a typical value
        ("lower", np.float64),
        ("upper", np.float64),
        ("least", np.float64),  # unless it is zero
        ("optional", np.bool_),  # it stays at zero in a network that starts with it at zero
        ("operating", np.float64),  # a year, for each unit of it
        ("capital", np.float64),
        ("fixed_capital", np.float64),  # unless it is zero
    ],
    align=True,
)


class Problem(NamedTuple):
    """`pieces` and `first` are `Profiles.table`. `money` is a yearly sum as large as any that is at stake."""

    pieces: Records
    first: Ints
    is_process: Bools
    scale: Floats  # each stream's typical heat
    matrix: Floats
    held: Floats
    columns: Records
    free_splits: Ints  # by stream: the branches after a group's first that cost nothing
    split_price: float
    lmtd_correction: float
    annuity: float
    money: float
    operating_before: float = 0.0
    budget: float = NO_LIMIT
    payback: float = NO_LIMIT
