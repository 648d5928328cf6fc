"""The offset between two temperature sensors that were at one temperature."""

import math
from typing import NamedTuple

import numpy as np

from monitor.commission.sensors import temperature_error
from monitor.errors import InputError
from monitor.readings import MINUTE, Series
from monitor.site import Display, Point

_TYPED_ERROR, _LEAST_ERROR = 0.1, 0.05
_ALWAYS_PLAUSIBLE = 1.0
_LEAST_READINGS = 3
_LARGEST_SPREAD = 0.2
_PAIRED_WITHIN = 5 * MINUTE
_SLOPE_ERROR = 0.002
"""K for each kelvin between the comparison and the working temperature: two sensors' slopes differ too."""


class Offset(NamedTuple):
    offset: float
    error: float


class Comparison(NamedTuple):
    """Values include the site file's offsets."""

    point: Point
    reference: Point
    working_temperature: float
    display: Display

    def of_values(self, value: float, reference_value: float, error: float = _TYPED_ERROR) -> Offset:
        if not (-5 <= value <= 120 and -5 <= reference_value <= 120):
            raise InputError("These are not temperatures of water. Check the values and their unit.")
        offset = reference_value - value
        most = max(_ALWAYS_PLAUSIBLE, 2 * (temperature_error(self.point) + temperature_error(self.reference)))
        if abs(offset) > most:
            found, limit = (self.display.text("difference", each) for each in (abs(offset), most))
            raise InputError(
                f"{self.point.id} and {self.reference.id} differ by {found}, and sound sensors would by at most "
                f"{limit}. Put both in one stirred bath, or on one pipe, and try again. If it stays, replace one."
            )
        return Offset(offset, math.hypot(error, _SLOPE_ERROR * (value - self.working_temperature)))

    def of_series(self, series: Series, reference: Series) -> Offset:
        paired = Series.of()
        if len(reference):
            paired = series.between(int(reference.times[0]) - _PAIRED_WITHIN, int(reference.times[-1]) + _PAIRED_WITHIN)
        if min(len(paired), len(reference)) < _LEAST_READINGS:
            raise InputError(
                f"That period needs at least {_LEAST_READINGS} readings from both {self.point.id} and "
                f"{self.reference.id}. Choose a longer one, or type the two values."
            )
        differences = np.interp(paired.times, reference.times, reference.values) - paired.values
        value, spread = float(paired.values.mean()), float(differences.std(ddof=1))
        found = self.of_values(value, value + float(differences.mean()), max(_LEAST_ERROR, spread))
        if spread > _LARGEST_SPREAD:
            raise InputError(
                f"The two sensors' difference varied by {self.display.text('difference', spread)}, so they were not "
                "at one temperature throughout. Choose a period in which both had settled."
            )
        return found
