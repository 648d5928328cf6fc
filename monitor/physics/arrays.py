"""The array type and constants that the formulas share."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

FloatArray = NDArray[np.float64]

GRAVITY = 9.80665
ZERO_CELSIUS = 273.15


def floats(values: ArrayLike) -> FloatArray:
    return np.asarray(values, dtype=np.float64)


def result(values: ArrayLike) -> FloatArray:
    """The values as floats: a plain number where the input held only numbers, else an array."""
    return floats(values)[()]
