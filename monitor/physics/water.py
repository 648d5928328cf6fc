"""Liquid water from 0 to 200 degC, after IAPWS-95 and the IAPWS releases on viscosity and conductivity.

Tabulated with the `chemicals` library at 3 bar, or just above saturation where that is higher.
Outside the range the nearest end's value holds, so one wild reading cannot poison a sum. NaN stays NaN.
"""

from typing import overload

import numpy as np

from monitor.physics.arrays import FloatArray

LOWEST_TEMPERATURE = 0.0
HIGHEST_TEMPERATURE = 200.0

# degC, kg/m3, J/kg/K, Pa s, W/m/K
_TABLE = (
    (0, 999.945, 4218.4, 1790.69e-6, 0.5558),
    (5, 1000.064, 4204.2, 1517.89e-6, 0.5679),
    (10, 999.797, 4194.4, 1305.72e-6, 0.5789),
    (15, 999.195, 4187.8, 1137.46e-6, 0.5889),
    (20, 998.298, 4183.4, 1001.54e-6, 0.5981),
    (25, 997.137, 4180.7, 889.99e-6, 0.6066),
    (30, 995.738, 4179.3, 797.22e-6, 0.6145),
    (35, 994.121, 4178.7, 719.14e-6, 0.6218),
    (40, 992.304, 4178.9, 652.75e-6, 0.6286),
    (45, 990.300, 4179.7, 595.80e-6, 0.6349),
    (50, 988.122, 4180.9, 546.56e-6, 0.6407),
    (55, 985.780, 4182.5, 503.67e-6, 0.6461),
    (60, 983.283, 4184.5, 466.08e-6, 0.6511),
    (65, 980.638, 4186.9, 432.95e-6, 0.6557),
    (70, 977.852, 4189.6, 403.60e-6, 0.6599),
    (75, 974.931, 4192.8, 377.47e-6, 0.6637),
    (80, 971.879, 4196.3, 354.10e-6, 0.6671),
    (85, 968.701, 4200.3, 333.13e-6, 0.6702),
    (90, 965.401, 4204.8, 314.23e-6, 0.6729),
    (95, 961.980, 4209.7, 297.14e-6, 0.6753),
    (100, 958.442, 4215.2, 281.64e-6, 0.6773),
    (105, 954.790, 4221.3, 267.53e-6, 0.6790),
    (110, 951.024, 4228.0, 254.65e-6, 0.6804),
    (115, 947.146, 4235.3, 242.87e-6, 0.6815),
    (120, 943.157, 4243.3, 232.06e-6, 0.6823),
    (125, 939.058, 4252.0, 222.12e-6, 0.6828),
    (130, 934.849, 4261.4, 212.95e-6, 0.6830),
    (135, 930.546, 4271.6, 204.48e-6, 0.6829),
    (140, 926.144, 4282.5, 196.65e-6, 0.6825),
    (145, 921.636, 4294.3, 189.38e-6, 0.6819),
    (150, 917.021, 4307.0, 182.62e-6, 0.6810),
    (155, 912.299, 4320.6, 176.32e-6, 0.6799),
    (160, 907.468, 4335.2, 170.44e-6, 0.6785),
    (165, 902.527, 4350.9, 164.94e-6, 0.6768),
    (170, 897.476, 4367.7, 159.78e-6, 0.6749),
    (175, 892.312, 4385.6, 154.95e-6, 0.6728),
    (180, 887.032, 4404.7, 150.39e-6, 0.6704),
    (185, 881.636, 4425.2, 146.11e-6, 0.6678),
    (190, 876.120, 4447.1, 142.06e-6, 0.6650),
    (195, 870.482, 4470.4, 138.23e-6, 0.6619),
    (200, 864.717, 4495.4, 134.60e-6, 0.6586),
)
_TEMPERATURE, _DENSITY, _HEAT_CAPACITY, _VISCOSITY, _CONDUCTIVITY = np.array(_TABLE).T.copy()
# Fluidity is close to linear in temperature, where viscosity is not.
_FLUIDITY = 1 / _VISCOSITY


def _look_up(t_c: float | FloatArray, column: FloatArray) -> float | FloatArray:
    values = np.interp(t_c, _TEMPERATURE, column)
    return values if isinstance(values, np.ndarray) else float(values)


@overload
def density(t_c: float) -> float: ...
@overload
def density(t_c: FloatArray) -> FloatArray: ...
def density(t_c: float | FloatArray) -> float | FloatArray:
    """kg/m3."""
    return _look_up(t_c, _DENSITY)


@overload
def heat_capacity(t_c: float) -> float: ...
@overload
def heat_capacity(t_c: FloatArray) -> FloatArray: ...
def heat_capacity(t_c: float | FloatArray) -> float | FloatArray:
    """Specific heat at constant pressure, J/kg/K."""
    return _look_up(t_c, _HEAT_CAPACITY)


@overload
def viscosity(t_c: float) -> float: ...
@overload
def viscosity(t_c: FloatArray) -> FloatArray: ...
def viscosity(t_c: float | FloatArray) -> float | FloatArray:
    """Dynamic viscosity, Pa s."""
    return 1 / _look_up(t_c, _FLUIDITY)


@overload
def conductivity(t_c: float) -> float: ...
@overload
def conductivity(t_c: FloatArray) -> FloatArray: ...
def conductivity(t_c: float | FloatArray) -> float | FloatArray:
    """Thermal conductivity, W/m/K."""
    return _look_up(t_c, _CONDUCTIVITY)
