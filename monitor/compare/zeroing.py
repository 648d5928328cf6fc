"""Offsets found by zeroing two sensors against each other. They apply on reading, from their date on."""

from collections.abc import Iterable

import numpy as np

from monitor.readings import Floats, Readings, Series, Times
from monitor.records import Zeroing


def in_force(changes: Iterable[tuple[int, float | None]], times: Times) -> Floats:
    """At each time, the value of the latest change not after it; NaN before the first."""
    ordered = sorted(changes, key=lambda change: change[0])
    values = np.array([None, *(value for _, value in ordered)], dtype=np.float64)
    return values[np.searchsorted([time for time, _ in ordered], times, side="right")]


def zeroed(readings: Readings, zeroings: Iterable[Zeroing]) -> Readings:
    adjusted, zeroings = dict(readings), tuple(zeroings)
    for point in {zeroing.point for zeroing in zeroings} & adjusted.keys():
        series = adjusted[point]
        offsets = in_force(((each.time, each.offset) for each in zeroings if each.point == point), series.times)
        adjusted[point] = Series(series.times, series.values + np.nan_to_num(offsets))
    return adjusted


def pair_error(zeroings: Iterable[Zeroing], first: str, second: str, times: Times) -> Floats:
    """The bound on the two sensors' difference, K; NaN while the latest zeroing of either is not of this pair."""
    pair = {first, second}
    involved = (each for each in zeroings if each.point in pair)
    return in_force(((each.time, each.error if each.reference in pair else None) for each in involved), times)
