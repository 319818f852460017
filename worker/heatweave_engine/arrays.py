"""Names for the array types, and a sum by index."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


def sum_by(index: Ints, values: Floats, count: int) -> Floats:
    """The sum of the values at each index below `count`."""
    return np.bincount(index, values, count).astype(float, copy=False)
