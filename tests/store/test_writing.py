import numpy as np
import pytest
from sqlalchemy import select

from monitor.ingest.imports import Imports
from monitor.readings import DAY, HOUR, MINUTE, Series, merge
from monitor.store import ImportedFile, tables, writing


def assert_holds(store, expected):
    stored = store.readings("elm")
    assert stored.keys() == expected.keys()
    for point, series in expected.items():
        assert stored[point].times.tolist() == series.times.tolist()
        assert stored[point].values.tolist() == series.values.tolist()
        for span in (HOUR, DAY):
            starts, firsts = np.unique(series.times // span * span, return_index=True)
            groups, rollup = np.split(series.values, firsts[1:]), store.rollup("elm", point, span)
            assert rollup.times.tolist() == starts.tolist()
            for column, pick in ((rollup.minimum, np.min), (rollup.mean, np.mean), (rollup.maximum, np.max)):
                np.testing.assert_allclose(column, [pick(group) for group in groups], atol=1e-12)


@pytest.mark.parametrize("now", [0, 30 * DAY], ids=["half the days finished", "all finished"])
@pytest.mark.parametrize("step", [1 / 3, 0.25], ids=["endless decimals", "two decimals"])
def test_scattered_overlapping_batches_give_true_counts_rollups_and_undo(store, make_site, monkeypatch, now, step):
    monkeypatch.setattr(writing, "_POINT_HOURS_AT_ONCE", 700)
    site, random = make_site(), np.random.default_rng(3)

    def batch():
        return {
            point: Series.of(random.integers(-1500, 1500, 1200) * 20 * MINUTE, random.integers(0, 3, 1200) * step)
            for point in site.points
        }

    def flat(readings):
        return {(point, t): v for point, s in readings.items() for t, v in zip(s.times, s.values, strict=True)}

    history = [batch()]
    store.add_readings(site, history[0])
    for _ in range(2):
        before, batches = flat(merge(history)), [batch(), batch()]
        given = flat(merge(batches))
        counts = store.import_readings(site, batches, ImportedFile("a.csv", now))
        assert counts.stored == len(given.keys() - before.keys())
        assert counts.unchanged == len(given.items() & before.items())
        assert counts.total == len(given)
        history += batches
        assert_holds(store, merge(history))
    Imports(store).undo("elm", Imports(store).latest("elm", 2)[1].key)
    assert_holds(store, merge([history[0], *history[3:]]))


def test_long_runs_keep_each_point_its_values_and_its_import(store, make_site):
    times = np.arange(2503) * MINUTE
    readings = {"supply": Series(times, np.full(len(times), 60.1)), "flow": Series(times, 1e-7 / (1 + times))}
    for _ in range(2):
        store.import_readings(make_site(), [readings], ImportedFile("a.csv", 0))
        assert_holds(store, readings)
    with store.database.read() as connection:
        assert connection.scalars(select(tables.readings.c.import_key).distinct()).all() == [1]


def test_live_minutes_give_the_same_rollups_as_one_batch(store, make_site):
    site, random = make_site(), np.random.default_rng(4)
    times = np.arange(-70, 70) * MINUTE
    readings = {point: Series(times, random.normal(55, 2, len(times))) for point in site.points}
    for start in times[::7]:
        minutes = {point: series.between(start, start + 7 * MINUTE) for point, series in readings.items()}
        assert store.add_readings(site, minutes).stored == 14
    again = store.add_readings(site, minutes)
    assert (again.stored, again.unchanged) == (0, 14)
    assert_holds(store, readings)
