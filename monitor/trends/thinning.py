"""Fewer points for a chart, with every minimum and maximum kept and every gap still a gap."""

from dataclasses import dataclass

import numpy as np

from monitor.readings import DAY, HOUR, MINUTE, SECOND, Floats, Times

MOST_POINTS = 400
_STEPS = (
    *(count * SECOND for count in (1, 2, 5, 10, 30)),
    *(count * MINUTE for count in (1, 2, 5, 10, 15, 30)),
    *(count * HOUR for count in (1, 2, 3, 6, 12)),
    *(count * DAY for count in (1, 2, 4, 7, 14)),
)


@dataclass(frozen=True, eq=False)
class Thinned:
    """Each row stands for the values around its time. A row of NaN is a gap."""

    times: Times
    minimum: Floats
    mean: Floats
    maximum: Floats


def step_for(length: int, finest: int = 0) -> int:
    """A round step that gives a period of this length MOST_POINTS at most."""
    return next((step for step in _STEPS if step >= finest and length <= step * MOST_POINTS), 30 * DAY)


def thin(times: Times, values: Floats, step: int) -> Thinned:
    """One row for each step that has values, at their mean time. NaN in `values` marks a gap.

    A gap of a step or longer breaks the line. A shorter one is too narrow to draw, until the chart is zoomed.
    """
    known = np.flatnonzero(np.isfinite(values))
    at, numbers = times[known], values[known]
    if not len(known):
        return Thinned(at, numbers, numbers, numbers)
    gap = (np.diff(known) > 1) & (np.diff(at) > step)
    firsts = np.flatnonzero(np.append(True, np.diff(at // step) > 0))
    counts = np.diff(np.append(firsts, len(at)))
    middles = at[0] + np.add.reduceat(at - at[0], firsts) // counts
    columns = (
        np.minimum.reduceat(numbers, firsts),
        np.add.reduceat(numbers, firsts) / counts,
        np.maximum.reduceat(numbers, firsts),
    )
    breaks = np.flatnonzero(gap[firsts[1:] - 1]) + 1
    return Thinned(
        np.insert(middles, breaks, middles[breaks - 1] + 1), *(np.insert(each, breaks, np.nan) for each in columns)
    )
