import numpy as np
import pytest
from chemicals import Psat_IAPWS, iapws95_properties, k_IAPWS, mu_IAPWS

from monitor.physics import water


@pytest.mark.parametrize("t_c", [2.5, 12.3, 37.5, 57.5, 82.5, 122.5, 177.5, 197.5])
def test_table_follows_iapws_between_its_rows(t_c):
    kelvin = t_c + 273.15
    state = iapws95_properties(kelvin, max(3e5, 1.05 * Psat_IAPWS(kelvin)))
    assert water.density(t_c) == pytest.approx(state[0], rel=1e-4)
    assert water.heat_capacity(t_c) == pytest.approx(state[5], rel=3e-4)
    assert water.viscosity(t_c) == pytest.approx(mu_IAPWS(kelvin, state[0]), rel=2e-3)
    assert water.conductivity(t_c) == pytest.approx(k_IAPWS(kelvin, state[0]), rel=5e-4)


@pytest.mark.parametrize("function", [water.density, water.heat_capacity, water.viscosity, water.conductivity])
def test_numbers_arrays_gaps_and_wild_values(function):
    values = function(np.array([60.0, np.nan, -127.0, 850.0]))
    assert type(function(60)) is float
    np.testing.assert_equal(values, [function(60), np.nan, function(0), function(200)])
