import numpy as np

from monitor.readings import DAY, MINUTE
from monitor.trends.thinning import MOST_POINTS, step_for, thin


def test_a_year_of_minutes_keeps_its_one_dip_its_one_peak_and_its_gap():
    times = np.arange(0, 365 * DAY, MINUTE)
    values = np.full(len(times), 60.0)
    values[[1234, 400_000]] = 12.0, 91.0
    values[(times >= 100 * DAY) & (times < 103 * DAY)] = np.nan
    rows = thin(times, values, step_for(365 * DAY))
    assert len(rows.times) <= MOST_POINTS
    assert (np.nanmin(rows.minimum), np.nanmax(rows.maximum)) == (12, 91)
    (gap,) = np.flatnonzero(np.isnan(rows.mean))
    assert rows.times[gap - 1] < 100 * DAY < 103 * DAY < rows.times[gap + 1]


def test_sparse_readings_come_back_as_they_are():
    times, values = np.array([7, 10 * MINUTE + 7, 20 * MINUTE + 7]), np.array([1.0, 2.0, 3.0])
    rows = thin(times, values, MINUTE)
    assert (rows.times.tolist(), rows.mean.tolist()) == (times.tolist(), values.tolist())
    assert len(thin(times, values * np.nan, MINUTE).times) == 0
