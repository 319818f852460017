"""Names for the array types, and sums by index."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


def sum_by(index: Ints, values: Floats, count: int) -> Floats:
    """The sum of the values at each index below `count`."""
    return np.bincount(index, values, count).astype(float, copy=False)


def table_of(row: Ints, column: Ints, values: Floats, shape: tuple[int, ...]) -> Floats:
    """The sum of the values in each cell of a table."""
    return sum_by(row * shape[1] + column, values, shape[0] * shape[1]).reshape(shape)
