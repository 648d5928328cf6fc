"""A site's own days, which may last 23 or 25 hours."""

from datetime import date, datetime, time, tzinfo
from functools import lru_cache

import numpy as np

from monitor.readings import Times, to_datetime, to_millis


@lru_cache(8192)
def midnight(day: date, zone: tzinfo) -> int:
    return to_millis(datetime.combine(day, time(), zone))


def local_days(start: int, end: int, zone: tzinfo) -> tuple[list[date], Times]:
    """The days that the period touches, and one more edge than days. The outer edges are the period's own."""
    if end <= start:
        return [], np.array([start], dtype=np.int64)
    first, last = (to_datetime(moment, zone).date() for moment in (start, end - 1))
    days = list(map(date.fromordinal, range(first.toordinal(), last.toordinal() + 1)))
    return days, np.array([start, *(midnight(day, zone) for day in days[1:]), end], dtype=np.int64)
