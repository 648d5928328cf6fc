"""Mean temperature difference and effectiveness of two-stream exchangers.

Arrangements: `counterflow`, `parallel`, and `shell-1` or `shell-2` (that many shell passes, each with an even
number of tube passes). These run on measured series, so a sample with no answer gives NaN instead of an error.
"""

import numpy as np
from numpy.typing import ArrayLike

from monitor.errors import InputError
from monitor.physics.arrays import FloatArray, floats, result

ARRANGEMENTS = ("counterflow", "parallel", "shell-1", "shell-2")


def _check(arrangement: str) -> None:
    if arrangement not in ARRANGEMENTS:
        raise InputError(f"Unknown exchanger arrangement {arrangement!r}: use {', '.join(ARRANGEMENTS)}.")


def end_differences(
    hot_in: ArrayLike, hot_out: ArrayLike, cold_in: ArrayLike, cold_out: ArrayLike, arrangement: str = "counterflow"
) -> tuple[FloatArray, FloatArray]:
    """Hot less cold, K, at the hot side's inlet and at its outlet. Shells count as counterflow."""
    _check(arrangement)
    facing_inlet, facing_outlet = (cold_in, cold_out) if arrangement == "parallel" else (cold_out, cold_in)
    return floats(hot_in) - floats(facing_inlet), floats(hot_out) - floats(facing_outlet)


def _log_mean(first: FloatArray, second: FloatArray) -> FloatArray:
    # log1p stays exact as the two ends become equal, which is normal in water-to-water units.
    with np.errstate(all="ignore"):
        gap = first - second
        mean = np.where(gap == 0, first, gap / np.log1p(gap / second))
    return np.where((first > 0) & (second > 0), mean, np.nan)


def lmtd(
    hot_in: ArrayLike, hot_out: ArrayLike, cold_in: ArrayLike, cold_out: ArrayLike, arrangement: str = "counterflow"
) -> FloatArray:
    """Logarithmic mean temperature difference, K. NaN where an end difference is zero or less."""
    return result(_log_mean(*end_differences(hot_in, hot_out, cold_in, cold_out, arrangement)))


def correction_factor(
    hot_in: ArrayLike, hot_out: ArrayLike, cold_in: ArrayLike, cold_out: ArrayLike, arrangement: str = "counterflow"
) -> FloatArray:
    """F in duty = UA × F × LMTD. NaN where the arrangement cannot reach these temperatures.

    Bowman's factor, written in temperature differences so that equal capacity rates need no special case.
    """
    first, second = end_differences(hot_in, hot_out, cold_in, cold_out, arrangement)
    possible = (first > 0) & (second > 0)
    if arrangement in ("counterflow", "parallel"):
        return result(np.where(possible, 1.0, np.nan))
    shells = 1 if arrangement == "shell-1" else 2
    with np.errstate(all="ignore"):
        change = np.hypot(floats(hot_in) - floats(hot_out), floats(cold_out) - floats(cold_in))
        ends = first + second if shells == 1 else (np.sqrt(first) + np.sqrt(second)) ** 2
        mean_difference = change / (2 * shells * np.arctanh(change / ends))
        factor = np.where(change == 0, 1.0, mean_difference / _log_mean(first, second))
    return result(np.where(possible & (change < ends), factor, np.nan))


def expected_ua(
    design_ua: ArrayLike, hot_ratio: ArrayLike, cold_ratio: ArrayLike, hot_share: ArrayLike, exponent: ArrayLike
) -> FloatArray:
    """A clean unit's UA, W/K, at flows given as ratios to design. Zero at no flow; NaN at a negative one.

    `hot_share` of the design resistance is the hot film's, and each film goes as flow to the `exponent`.
    """
    hot, cold, share, power = floats(hot_ratio), floats(cold_ratio), floats(hot_share), -floats(exponent)
    with np.errstate(all="ignore"):
        ua = floats(design_ua) / (share * hot**power + (1 - share) * cold**power)
    lesser = np.minimum(hot, cold)
    return result(np.where(lesser > 0, ua, np.where(lesser == 0, 0.0, np.nan)))


def effectiveness(transfer_units: ArrayLike, capacity_ratio: ArrayLike, arrangement: str = "counterflow") -> FloatArray:
    """Duty over the most that the inlets allow, for NTU = UA / C_min and the ratio C_min / C_max."""
    _check(arrangement)
    units, ratio = floats(transfer_units), floats(capacity_ratio)
    with np.errstate(all="ignore"):
        if arrangement == "parallel":
            return result(-np.expm1(-units * (1 + ratio)) / (1 + ratio))
        if arrangement == "counterflow":
            growth = np.where(ratio == 1, units, -np.expm1(-units * (1 - ratio)) / (1 - ratio))
            return result(1 / (1 / growth + ratio))
        shells = 1 if arrangement == "shell-1" else 2
        root = np.hypot(1, ratio)
        one = 2 / (1 + ratio + root / np.tanh(units / shells * root / 2))
        return result(one if shells == 1 else (2 * one - one**2 * (1 + ratio)) / (1 - ratio * one**2))


def outlets(
    ua: ArrayLike,
    hot_capacity_rate: ArrayLike,
    cold_capacity_rate: ArrayLike,
    hot_in: ArrayLike,
    cold_in: ArrayLike,
    arrangement: str = "counterflow",
) -> tuple[FloatArray, FloatArray]:
    """The hot and the cold outlet, degC. A capacity rate is mass flow × specific heat, W/K.

    With either side stopped no heat passes, and each outlet equals its inlet. NaN at a negative flow or UA.
    """
    hot_rate, cold_rate = floats(hot_capacity_rate), floats(cold_capacity_rate)
    lesser, greater = np.minimum(hot_rate, cold_rate), np.maximum(hot_rate, cold_rate)
    with np.errstate(all="ignore"):
        share = effectiveness(floats(ua) / lesser, lesser / greater, arrangement)
        duty = np.where((lesser > 0) & (floats(ua) >= 0), share * lesser * (floats(hot_in) - floats(cold_in)), np.nan)
        cooling = np.where(lesser == 0, 0.0, duty / hot_rate)
        warming = np.where(lesser == 0, 0.0, duty / cold_rate)
    return result(floats(hot_in) - cooling), result(floats(cold_in) + warming)
