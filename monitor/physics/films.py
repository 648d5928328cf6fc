"""Surface heat transfer coefficients, W/m2/K, for where none is given."""

import numpy as np
from numpy.typing import ArrayLike

from monitor.physics import hydraulics, water
from monitor.physics.arrays import GRAVITY, ZERO_CELSIUS, FloatArray, floats, result

_STEFAN_BOLTZMANN = 5.670374e-8
_LAMINAR_NUSSELT = 3.66
_FULLY_TURBULENT = 4000.0
_AIR_PRANDTL = 0.707


def inner_film(mass_flow: ArrayLike, bore: ArrayLike, temperature: ArrayLike) -> FloatArray:
    """Water in a pipe: Nu 3.66 up to Re 2300, Gnielinski's correlation from Re 4000, and linear between."""
    t_c = floats(temperature)
    number = hydraulics.reynolds(mass_flow, bore, t_c)
    prandtl = water.heat_capacity(t_c) * water.viscosity(t_c) / water.conductivity(t_c)
    turbulent_number = np.maximum(number, _FULLY_TURBULENT)
    eighth = (0.79 * np.log(turbulent_number) - 1.64) ** -2 / 8
    turbulent = eighth * (turbulent_number - 1000) * prandtl / (1 + 12.7 * np.sqrt(eighth) * (prandtl ** (2 / 3) - 1))
    weight = np.clip((number - hydraulics.LAMINAR_LIMIT) / (_FULLY_TURBULENT - hydraulics.LAMINAR_LIMIT), 0, 1)
    nusselt = weight * turbulent + (1 - weight) * _LAMINAR_NUSSELT
    return result(nusselt * water.conductivity(t_c) / floats(bore))


def outer_film(diameter: ArrayLike, surface: ArrayLike, ambient: ArrayLike, emissivity: ArrayLike) -> FloatArray:
    """Still air round a horizontal cylinder (Churchill and Chu), plus radiation to a room at the air's temperature."""
    size, hot, cold = floats(diameter), floats(surface) + ZERO_CELSIUS, floats(ambient) + ZERO_CELSIUS
    mean = (hot + cold) / 2
    # Power laws through air's values at 300 K and 1 atm; within 1 % from 250 to 400 K.
    air_conductivity = 0.0264 * (mean / 300) ** 0.84
    air_kinematic_viscosity = 15.75e-6 * (mean / 300) ** 1.78
    rayleigh = GRAVITY * np.abs(hot - cold) / mean * size**3 * _AIR_PRANDTL / air_kinematic_viscosity**2
    nusselt = (0.6 + 0.387 * rayleigh ** (1 / 6) / (1 + (0.559 / _AIR_PRANDTL) ** (9 / 16)) ** (8 / 27)) ** 2
    radiation = floats(emissivity) * _STEFAN_BOLTZMANN * (hot**2 + cold**2) * (hot + cold)
    return result(nusselt * air_conductivity / size + radiation)


def settled_outer_film(
    diameter: ArrayLike, inside_resistance: ArrayLike, inside: ArrayLike, ambient: ArrayLike, emissivity: ArrayLike
) -> FloatArray:
    """The outer film at the surface temperature that it causes.

    `inside_resistance` (m2 K/W, on the outer area) lies between the water, at `inside`, and that surface.
    """
    film = floats(10.0)
    for _ in range(20):  # The film moves little with the surface, so each round gains about a digit.
        surface = floats(ambient) + (floats(inside) - floats(ambient)) / (1 + film * floats(inside_resistance))
        film = outer_film(diameter, surface, ambient, emissivity)
    return film
