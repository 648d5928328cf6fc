import io
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from sqlalchemy import text

from monitor.errors import InputError
from monitor.ingest.exporting import export_csv
from monitor.judging.queries import Results
from monitor.readings import DAY, HOUR, MINUTE, Series, merge
from monitor.store import ImportedFile

START = 19_700 * DAY
FILE = ImportedFile("export.csv", START)


def minutes(first, values, point="supply"):
    return {point: Series.of(START + (first + np.arange(len(values))) * MINUTE, values)}


def tally(counts):
    return counts.stored, counts.unchanged, counts.replaced


def rows(store, query):
    with store.database.read() as connection:
        return [tuple(row) for row in connection.execute(text(query))]


def exported(store):
    output = io.BytesIO()
    export_csv(store, "elm", output)
    return output.getvalue().decode().splitlines()


def test_counts_tell_new_from_unchanged_and_replaced(store, make_site):
    site = make_site()
    assert tally(store.import_readings(site, [minutes(0, [60, 61, 62])], FILE)) == (3, 0, 0)
    assert tally(store.import_readings(site, [minutes(1, [61, 50, 63, 64])], FILE)) == (2, 1, 1)
    assert tally(store.add_readings(site, minutes(3, [63, 40, 65]))) == (1, 1, 1)

    assert store.readings("elm")["supply"].values.tolist() == [60, 61, 50, 63, 40, 65]
    assert store.readings("elm", START + MINUTE, START + 3 * MINUTE)["supply"].values.tolist() == [61, 50]
    assert rows(store, "SELECT stored, unchanged, replaced FROM imports ORDER BY key") == [(3, 0, 0), (2, 1, 1)]
    assert rows(store, "SELECT replaced_by, value, import_key FROM replaced_readings") == [(2, 62, 1)]
    assert rows(store, "SELECT import_key FROM readings WHERE value = 40") == [(None,)]
    assert sorted(since - START for _, since in Results(store).progress(["elm"])["elm"].unjudged) == [
        0,
        2 * MINUTE,
        4 * MINUTE,
    ]


def test_a_file_that_repeats_instants_changes_nothing_the_second_time(store, make_site):
    site = make_site()
    batches = [minutes(0, [60, 61, 62]), minutes(1, [61, 55, 63])]
    assert tally(store.import_readings(site, batches, FILE)) == (4, 0, 0)
    tables = [f"SELECT * FROM {name} ORDER BY 1, 2, 3" for name in ("readings", "rollups", "unjudged")]
    before = [rows(store, query) for query in tables]

    assert tally(store.import_readings(site, batches, FILE)) == (0, 4, 0)
    assert [rows(store, query) for query in tables] == before
    assert rows(store, "SELECT * FROM replaced_readings") == []


def test_a_failed_import_leaves_nothing(store, make_site):
    def batches():
        yield minutes(0, [60, 61])
        raise InputError("line 3 is broken")

    with pytest.raises(InputError, match="line 3"):
        store.import_readings(make_site(), batches(), FILE)
    for table in ("readings", "rollups", "imports", "unjudged", "points"):
        assert rows(store, f"SELECT * FROM {table}") == []


def test_rollups_follow_late_and_replaced_readings_either_side_of_1970(store, make_site):
    site, random = make_site(), np.random.default_rng(1)
    batches = [
        {"supply": Series.of(random.integers(-3000, 3000, 700) * MINUTE, random.normal(55, 3, 700))} for _ in range(4)
    ]
    store.import_readings(site, batches[:2], FILE)
    store.add_readings(site, batches[2])
    store.import_readings(site, batches[3:], FILE)

    truth = merge(batches)["supply"]
    assert store.series("elm", "supply").values.tolist() == truth.values.tolist()
    for span in (HOUR, DAY):
        rollup = store.rollup("elm", "supply", span)
        assert rollup.times.tolist() == np.unique(truth.times // span * span).tolist()
        groups = [truth.between(start, start + span).values for start in rollup.times]
        assert rollup.minimum.tolist() == [group.min() for group in groups]
        assert rollup.maximum.tolist() == [group.max() for group in groups]
        assert rollup.mean == pytest.approx([group.mean() for group in groups])


def test_simultaneous_imports_count_each_reading_as_new_once(store, make_site):
    site = make_site()
    with ThreadPoolExecutor(4) as pool:
        counts = pool.map(lambda _: store.import_readings(site, [minutes(0, np.arange(500))], FILE), range(4))
    assert sorted(map(tally, counts)) == [(0, 500, 0)] * 3 + [(500, 0, 0)]


def test_sites_with_the_same_point_ids_stay_apart(store, make_site):
    store.add_readings(make_site(), minutes(0, [60]))
    store.add_readings(make_site(site_id="oak"), minutes(0, [45]))
    assert [store.series(site, "supply").values.tolist() for site in ("elm", "oak")] == [[60], [45]]


def test_a_point_cannot_change_what_it_measures(store, make_site):
    store.add_readings(make_site(), minutes(0, [1e-4], "flow"))
    with pytest.raises(InputError, match="flow has readings stored as L/min, which cannot become kg/h"):
        store.add_readings(make_site("{flow: {unit: kg/h}}"), minutes(1, [0.1], "flow"))


@pytest.mark.parametrize("unit", ["degC", "degF", "K", "gpm"])
def test_export_gives_the_digits_that_were_imported(store, make_site, unit):
    site = make_site(f"{{supply: {{unit: {unit}}}}}")
    written = ["0", "0.1", "-3.25", "32", "140.123456789", "0.0007", "1234567.891", *(f"{n}.37" for n in range(300))]
    store.add_readings(site, minutes(0, site.points["supply"].to_si(np.array(written, dtype=float))))
    assert [line.split(",")[2:] for line in exported(store)[1:]] == [[value, unit] for value in written]


def test_export_is_oldest_first_safe_in_spreadsheets_and_keeps_removed_points(store, make_site):
    old = make_site('{"=a,b": {unit: degC}}')
    store.add_readings(old, {"=a,b": Series.of([START + 1500], [-1.5])})
    store.add_readings(make_site("{pump: {}}"), minutes(0, [1, 0], "pump"))
    assert exported(store) == [
        "time,point,value,unit",
        "2023-12-09T00:00:00.000+00:00,pump,1,",
        '2023-12-09T00:00:01.500+00:00,"\'=a,b",-1.5,degC',
        "2023-12-09T00:01:00.000+00:00,pump,0,",
    ]


@pytest.mark.parametrize(("point", "cell"), [("＝a", "'＝a"), ("a;=b", "a;'=b"), ("a-b", "a-b")])
def test_export_runs_no_formula_in_any_locale(store, make_site, point, cell):
    store.add_readings(make_site(f'{{"{point}": {{unit: degC}}}}'), minutes(0, [1], point))
    assert exported(store)[1].split(",")[1] == cell


def test_streaming_gives_every_reading_once_in_small_batches(store, make_site):
    store.add_readings(make_site(), minutes(0, np.arange(50)) | minutes(40, np.arange(30), "flow"))
    with store.stream("elm", size=20) as (batches, _):
        times = [sorted(time for series in batch.values() for time in series.times) for batch in batches]
    assert max(map(len, times)) <= 20
    assert [(time - START) // MINUTE for batch in times for time in batch] == sorted([*range(50), *range(40, 70)])


def test_the_view_shows_names_dates_and_own_units(store, make_site):
    store.add_readings(make_site("{supply: {unit: degF}}"), minutes(720, [60]))
    [(site, point, time, value, unit, value_si)] = rows(store, "SELECT * FROM readings_view")
    assert (site, point, value, unit, value_si) == ("elm", "supply", pytest.approx(140), "degF", 60)
    assert str(time).startswith("2023-12-09")
