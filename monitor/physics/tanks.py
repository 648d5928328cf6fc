"""Surface, conduction and standby cooling of storage tanks."""

import math

import numpy as np
from numpy.typing import ArrayLike

from monitor.physics.arrays import FloatArray, floats, result

CYLINDER_ASPECT = 2.0
"""Height over diameter of a cylinder known only by its volume."""


def sphere_diameter(volume: float) -> float:
    return math.cbrt(6 * volume / math.pi)


def sphere_area(volume: float) -> float:
    """The least surface, m2, that can hold `volume`."""
    return math.pi * sphere_diameter(volume) ** 2


def cylinder_diameter(volume: float) -> float:
    return math.cbrt(4 * volume / (math.pi * CYLINDER_ASPECT))


def cylinder_area(volume: float) -> float:
    """Side and both ends, m2."""
    return math.pi * cylinder_diameter(volume) ** 2 * (CYLINDER_ASPECT + 0.5)


def standby_drop(
    water: ArrayLike, ambient: ArrayLike, ua: ArrayLike, heat_capacity: ArrayLike, duration: ArrayLike
) -> FloatArray:
    """K that a mixed tank of `heat_capacity` (J/K) cools in `duration` (s) with no heating and no draw."""
    return result((floats(ambient) - floats(water)) * np.expm1(-floats(ua) * floats(duration) / floats(heat_capacity)))
