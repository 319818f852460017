"""How a check refuses an answer."""

import numpy as np
from numpy.typing import ArrayLike

from heatweave.errors import SolveError
from heatweave_engine.tolerances import VERIFIED


def require(holds: ArrayLike, what: str) -> None:
    """Withhold the answer unless `holds` is true throughout. Write the condition so that NaN makes it false."""
    if holds is not True and not np.all(holds):
        raise SolveError(f"An answer failed its verification and was withheld: {what}.")


def require_equal(reported: ArrayLike, expected: ArrayLike, what: str, scale: ArrayLike = 1.0) -> None:
    """Withhold the answer unless the figures agree within a small part of the expected one, or of `scale` if larger."""
    require(np.shape(reported) == np.shape(expected), what)
    require(abs(np.subtract(reported, expected)) <= VERIFIED * np.maximum(np.abs(expected), scale), what)
