"""On PostgreSQL. Whatever is asked of packed days must be answered as SQLite, which packs nothing, answers it."""

import io

import numpy as np
import pytest
from sqlalchemy import text

from monitor.backup.actions import back_up
from monitor.backup.restoring import restore_backup
from monitor.context import Context
from monitor.ingest.exporting import export_csv, readings_page
from monitor.ingest.imports import Imports
from monitor.ingest.queries import Sources
from monitor.readings import DAY, HOUR, MINUTE, Series
from monitor.store import ImportedFile, open_store
from monitor.store.audit import Actor
from monitor.store.levels import to_levels
from monitor.worker import packing
from monitor.worker.known_files import KnownFiles
from tests.store.test_readings import rows
from tests.store.test_writing import assert_holds

START = 19_721 * DAY  # two days before a new partition
NOW = START + 10 * DAY
POINTS = "{supply: {unit: degF}, flow: {unit: L/min}, pump: {}}"


@pytest.fixture
def stores(postgres_url, tmp_path):
    with open_store(postgres_url) as packed, open_store(str(tmp_path / "rows.db")) as plain:
        yield packed, plain


def noisy(site, seed, start=START, days=4):
    random = np.random.default_rng(seed)
    times = np.arange(start, start + days * DAY, 10 * MINUTE)
    late = times + random.integers(0, 3000, len(times))
    return {
        "supply": Series(times, site.points["supply"].to_si(random.normal(140, 1, len(times)).round(2))),
        "flow": Series(late, random.normal(0, 1e-4, len(times))),
        "pump": Series(times[::7], random.integers(0, 2, len(times[::7])).astype(float)),
    }


def pack(store, now=NOW):
    return sum(packing.pack_site(store, "elm", now))


def unpacked(store):
    return rows(store, "SELECT COUNT(*) FROM readings")[0][0]


def answers(store, site):
    found = {point: (s.times.tolist(), s.values.tolist()) for point, s in store.readings("elm").items()}
    export_csv(store, "elm", exported := io.BytesIO())
    edges = [None, START - 1, START, START + 5 * MINUTE, START + DAY, START + 30 * HOUR + 1, START + 4 * DAY]
    periods = [(start, end) for start in edges for end in edges]
    view = "SELECT point, value_si, value FROM readings_view WHERE site = 'elm' ORDER BY point, time"
    context = Context([site], store)
    return {
        "readings": found,
        "export": exported.getvalue(),
        "view": rows(store, view),
        "extents": [store.extent(site, *period) for period in periods],
        "parts": [store.series("elm", "supply", *period).times.tolist() for period in periods],
        "last": [Sources(store).last_readings("elm", end) for end in edges[1:]],
        "page": readings_page(context, "elm", None, (START + HOUR, None), ("flow", START + 3 * DAY), 300),
        "rollups": [store.rollup("elm", point, DAY).mean.round(9).tolist() for point in site.points],
    }


def test_packing_changes_no_answer(stores, make_site, monkeypatch):
    monkeypatch.setattr(packing, "ROWS_AT_ONCE", 200)
    site = make_site(POINTS)
    for store in stores:
        store.add_readings(site, noisy(site, 1))
    packed, plain = stores
    times = rows(packed, "SELECT point, time FROM readings_view ORDER BY 1, 2")
    assert pack(packed, START + 2 * DAY + 8 * HOUR) == 2 * 2 * 144 + 42
    assert answers(packed, site) == answers(plain, site)
    pack(packed)
    assert unpacked(packed) == 0
    assert answers(packed, site) == answers(plain, site)
    assert rows(packed, "SELECT point, time FROM readings_view ORDER BY 1, 2") == times
    assert rows(packed, "SELECT COUNT(levels), COUNT(floats), COUNT(millis) FROM packed_readings") == [(8, 4, 4)]


def test_an_import_packs_finished_days_and_leaves_today(stores, make_site):
    site, (store, _) = make_site(POINTS), stores
    readings = noisy(site, 1)
    halves = [(None, START + 30 * HOUR), (START + 30 * HOUR, None)]
    batches = [{point: series.between(*half) for point, series in readings.items()} for half in halves]
    store.import_readings(site, batches, ImportedFile("a.csv", START + 3 * DAY + 2 * HOUR))
    assert rows(store, "SELECT MIN(time) FROM readings") == [(START + 3 * DAY,)]
    assert_holds(store, readings)


@pytest.mark.parametrize("seed", range(3))
def test_late_readings_imports_and_undos_in_any_order(stores, make_site, seed):
    site, random, standing = make_site(POINTS), np.random.default_rng(seed), []
    for _ in range(14):
        action = random.choice(["import", "live", "undo"], p=[0.5, 0.2, 0.3])
        start, hours = START + int(random.integers(0, 72)) * HOUR, int(random.choice([1, 30, 60]))
        some = {point: s.between(start, start + hours * HOUR) for point, s in noisy(site, random.integers(2)).items()}
        if action == "undo" and standing:
            key = standing.pop(random.integers(len(standing)))
            outcomes = [Imports(store).undo("elm", key) for store in stores]
        elif action == "live":
            outcomes = [store.add_readings(site, some) for store in stores]
        else:
            outcomes = [store.import_readings(site, [some], ImportedFile("a.csv", NOW)) for store in stores]
            standing.append(outcomes[0].import_key)
        assert outcomes[0] == outcomes[1]
        assert_holds(stores[0], stores[1].readings("elm"))
        if random.random() < 0.7:
            pack(stores[0])
    assert answers(stores[0], site) == answers(stores[1], site)


def test_a_backup_of_packed_days_restores_into_either_database(stores, make_site, postgres_url, tmp_path):
    site, (packed, plain), backup = make_site(POINTS), stores, tmp_path / "elm.backup"
    for store in stores:
        store.add_readings(site, noisy(site, 1))
        store.import_readings(site, [noisy(site, 2, START + 12 * HOUR, 2)], ImportedFile("a.csv", NOW))
    packed.import_readings(make_site(POINTS, "oak"), [noisy(site, 3)], ImportedFile("b.csv", NOW))
    pack(packed, START + 3 * DAY + 8 * HOUR)
    total = sum(map(len, plain.readings("elm").values()))
    assert back_up(postgres_url, backup, ["elm"]).rows["readings"] == total
    for url in (postgres_url, str(tmp_path / "restored.db")):
        assert restore_backup(url, backup, Actor("tech", NOW), replace=True).readings == total
        with open_store(url) as store:
            assert answers(store, site) == answers(plain, site)
            assert unpacked(store) == (total if store.database.is_sqlite else 0)
            Imports(store).undo("elm", Imports(store).latest("elm", 1)[0].key)
            assert_holds(store, noisy(site, 1))
    assert len(packed.readings("oak")["supply"]) == 4 * 144


def test_a_renamed_point_joins_packed_histories(stores, make_site):
    store, whole = stores[0], noisy(make_site(POINTS), 1)["supply"]
    parts = {"old": whole.between(None, START + 40 * HOUR), "new": whole.between(START + 30 * HOUR, None)}
    store.import_readings(make_site("{old: {unit: degF}, new: {unit: degF}}"), [parts], ImportedFile("a.csv", NOW))
    KnownFiles(store, lambda: NOW).accept(make_site("{new: {unit: degF, renamed_from: old}}"))
    assert_holds(store, {"new": whole})


def test_an_emptied_partition_gives_its_index_back(stores, make_site):
    store, times = stores[0], START + np.arange(80_000) * 1000
    store.add_readings(make_site(), {"supply": Series(times, np.full(len(times), 60.0))})
    pack(store)
    with store.database.connect() as connection:
        connection.execution_options(isolation_level="AUTOCOMMIT").execute(text("VACUUM readings"))
    size = "SELECT pg_total_relation_size('readings_2023_q4')"
    assert rows(store, size)[0][0] > 1e6
    packing.give_space_back(store)
    assert rows(store, size)[0][0] < 1e5


@pytest.mark.parametrize(
    ("values", "fits"),
    [
        ([55.21, -3.07, 0.0, 120.0], True),
        ([55.0625, 20.5, 85.0], True),
        ([1_234_567.891, 1_234_570.002], True),
        ([0.0, 655.34], True),
        ([0.0, 655.35], False),
        ([55.0] * 40 + [55.01, 55.0], True),
        ([55.0] * 40 + [1 / 3, 55.0], False),
        ([1e308, -1e308], False),
        ([5e-324], False),
    ],
)
def test_levels_give_every_value_back_or_are_refused(values, fits):
    levels = to_levels(np.array(values), 0.0, 1.0)
    assert (levels and levels.values().tolist()) == (values if fits else None)
