"""Heat loss of a metre of pipe, and the cooling of water along it."""

import numpy as np
from numpy.typing import ArrayLike

from monitor.errors import InputError
from monitor.physics.arrays import FloatArray, floats, result

# W/m at 39 K by nominal size in inches: ASPE, Plumbing Engineering Design Handbook vol. 4 (2012), as given by CMMTQ.
ASPE_LOSS = {0.5: 6.7, 0.75: 7.7, 1: 8.7, 1.25: 10.6, 1.5: 10.6, 2: 12.5, 2.5: 9.6, 3: 13.5, 4: 16.3, 6: 22.1, 8: 26.9}
_ASPE_DIFFERENCE = 39.0
_TA_LARGEST_DIAMETER = 0.1


def film_resistance(diameter: ArrayLike, film: ArrayLike) -> FloatArray:
    """m K/W of a surface film (W/m2/K) on a cylinder."""
    return result(1 / (np.pi * floats(diameter) * floats(film)))


def layer_resistance(inner_diameter: ArrayLike, outer_diameter: ArrayLike, conductivity: ArrayLike) -> FloatArray:
    """m K/W of a cylindrical wall or layer of insulation."""
    inner, outer = floats(inner_diameter), floats(outer_diameter)
    if np.any(inner <= 0) or np.any(outer < inner) or np.any(floats(conductivity) <= 0):
        raise InputError("A layer needs a bore and a conductivity above zero, and an outer diameter no smaller.")
    return result(np.log(outer / inner) / (2 * np.pi * floats(conductivity)))


def aspe_conductance(nominal_inches: float) -> float:
    """W/m/K from ASPE's table, for glass fibre 25 mm thick up to 2 in and 38 mm above."""
    for size, loss in ASPE_LOSS.items():
        if abs(nominal_inches - size) < 0.01:
            return loss / _ASPE_DIFFERENCE
    sizes = ", ".join(f"{size:g}" for size in ASPE_LOSS)
    raise InputError(
        f"ASPE's table has no {nominal_inches:g} in pipe; its sizes are {sizes} in. Use `method: resistance`."
    )


def ta_conductance(outer_diameter: float, thickness: float, conductivity: float) -> float:
    """W/m/K by TA's (IMI Hydronic) empirical formula, for a bare outer diameter under 100 mm."""
    if not 0 < outer_diameter < _TA_LARGEST_DIAMETER:
        raise InputError(
            f"TA's formula holds for outer diameters under 100 mm, not {outer_diameter * 1e3:g} mm. "
            "Use `method: resistance`."
        )
    if thickness < 0 or conductivity <= 0:
        raise InputError("Insulation needs a thickness of zero or more and a conductivity above zero.")
    return (3 + 5 * outer_diameter * 1e3 / (3.5 + 0.036 * thickness * 1e3 / conductivity)) / 40


def outlet_temperature(inlet: ArrayLike, ambient: ArrayLike, ua: ArrayLike, capacity_rate: ArrayLike) -> FloatArray:
    """Steady temperature at a pipe's end. `capacity_rate` is mass flow × specific heat; with none, it is ambient."""
    rate, air = floats(capacity_rate), floats(ambient)
    with np.errstate(all="ignore"):
        cooled = air + (floats(inlet) - air) * np.exp(-floats(ua) / rate)
    return result(np.where(rate <= 0, air, cooled))
