"""Values that were read with a few decimals, as 2-byte whole numbers that give exactly the same values back."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from monitor.readings import Floats

# Whole numbers, decimals, and the sixteenths of a 1-Wire sensor.
_PER_UNIT = np.array([1, 10, 16, 100, 1e3, 1e4, 1e5, 1e6])
_SAMPLE = 12  # values on which each of those is tried first
_MOST = np.iinfo(np.int16).max


class Levels(NamedTuple):
    levels: NDArray[np.int16]
    base: float
    per_unit: float
    unit_zero: float
    unit_scale: float

    def values(self) -> Floats:
        """In SI. The view `unpacked_readings` does the same sums in the same order."""
        values: Floats = (self.levels + np.float64(self.base)) / self.per_unit
        if self.unit_zero or self.unit_scale != 1:
            values = (values - self.unit_zero) * self.unit_scale
        return values


def to_levels(values: Floats, unit_zero: float, unit_scale: float) -> Levels | None:
    """None unless every value comes back exactly."""
    if not len(values):
        return None
    with np.errstate(over="ignore", invalid="ignore"):
        own, some = values / unit_scale + unit_zero, slice(None, None, len(values) // _SAMPLE + 1)
        tried = np.rint(own[some] * _PER_UNIT[:, None]) / _PER_UNIT[:, None]
        for per_unit in _PER_UNIT[((tried - unit_zero) * unit_scale == values[some]).all(axis=1)].tolist():
            whole = np.rint(own * per_unit)
            lowest, highest = float(whole.min()), float(whole.max())
            if not highest - lowest <= 2 * _MOST:
                return None
            base = lowest + _MOST
            found = Levels((whole - base).astype(np.int16), base, per_unit, unit_zero, unit_scale)
            if (found.values() == values).all():
                return found
    return None
