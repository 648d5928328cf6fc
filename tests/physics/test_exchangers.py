import ht
import numpy as np
import pytest

from monitor.errors import InputError
from monitor.physics.exchangers import ARRANGEMENTS, correction_factor, expected_ua, lmtd, outlets

pytestmark = pytest.mark.filterwarnings("error")


def test_incropera_oil_cooler():
    assert lmtd(100, 60, 30, 40.2, "counterflow") == pytest.approx(43.2004, abs=1e-4)
    assert lmtd(100, 60, 30, 40.2, "parallel") == pytest.approx(39.7525, abs=1e-4)


def test_ends_that_differ_only_by_rounding():
    assert lmtd(39.3, 28.9, 12.9, 23.3) == pytest.approx(16)
    assert lmtd(60, 40, 20, 40) == 20


@pytest.mark.parametrize("arrangement", ARRANGEMENTS)
@pytest.mark.parametrize("function", [lmtd, correction_factor])
def test_touching_crossed_swapped_or_missing_ends_have_no_answer(function, arrangement):
    samples = np.array([[60, 20, 20, 30], [60, 40, 20, 65], [10, 20, 60, 50], [np.nan, 40, 10, 20]])
    assert np.isnan(function(*samples.T, arrangement)).all()


@pytest.mark.parametrize("shells", [1, 2])
@pytest.mark.parametrize("temperatures", [(130, 110, 15, 85), (80, 60, 20, 40), (90, 50, 10, 45)])
def test_shell_factor_agrees_with_fakheri(shells, temperatures):
    expected = ht.F_LMTD_Fakheri(*temperatures, shells=shells)
    assert correction_factor(*temperatures, f"shell-{shells}") == pytest.approx(expected)


def test_a_deep_cross_needs_more_shells():
    assert np.isnan(correction_factor(80, 40, 15, 60, "shell-1"))
    assert 0.7 < correction_factor(80, 40, 15, 60, "shell-2") < 1


@pytest.mark.parametrize("arrangement", ARRANGEMENTS)
def test_effectiveness_and_lmtd_methods_agree(arrangement):
    ua, hot_rate, cold_rate = np.random.default_rng(1).uniform(500, 3000, (3, 200))
    cold_rate[:10] = hot_rate[:10]
    hot_out, cold_out = outlets(ua, hot_rate, cold_rate, 80, 10, arrangement)
    ends = (80, hot_out, 10, cold_out, arrangement)
    np.testing.assert_allclose(hot_rate * (80 - hot_out), cold_rate * (cold_out - 10))
    np.testing.assert_allclose(hot_rate * (80 - hot_out), ua * correction_factor(*ends) * lmtd(*ends), rtol=1e-7)


def test_no_heat_passes_with_a_side_stopped():
    hot_out, cold_out = outlets(1000, [0, 500, 0, -1], [500, 0, 0, 500], 80, 10)
    np.testing.assert_equal([hot_out, cold_out], [[80, 80, 80, np.nan], [10, 10, 10, np.nan]])


def test_ua_follows_the_flows():
    ua = expected_ua(1000, [1, 0.5, 0.5, 0, -1], [1, 0.5, 1, 1, 1], 0.25, 0.7)
    np.testing.assert_allclose(ua, [1000, 615.57, 864.94, 0, np.nan], rtol=1e-4)


def test_unknown_arrangement_is_refused():
    with pytest.raises(InputError, match="crossflow"):
        lmtd(80, 60, 10, 20, "crossflow")
