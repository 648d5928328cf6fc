"""A figure by hour of the site's clock and by day."""

from datetime import date, tzinfo

import numpy as np
import pandas as pd

from monitor.readings import DAY, HOUR, Floats, Times

_EPOCH = date(1970, 1, 1)


def hour_by_day(times: Times, values: Floats, days: list[date], zone: tzinfo) -> Floats:
    """24 rows of means, a column a day. The hour that the clocks skip is NaN; the one they repeat is one mean."""
    clock = pd.DatetimeIndex(times.view("datetime64[ms]"), tz="UTC").tz_convert(zone).tz_localize(None).as_unit("ms")
    cells = (clock.to_numpy().astype(np.int64) - (days[0] - _EPOCH).days * DAY) // HOUR
    size = 24 * len(days)
    counted = np.isfinite(values) & (cells >= 0) & (cells < size)
    counts = np.bincount(cells[counted], minlength=size)
    sums = np.bincount(cells[counted], values[counted], minlength=size)
    return np.where(counts > 0, sums / np.maximum(counts, 1), np.nan).reshape(len(days), 24).T
