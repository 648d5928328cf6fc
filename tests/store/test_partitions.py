import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import numpy as np
from sqlalchemy import text

from monitor.readings import DAY, HOUR, Series
from monitor.store import ImportedFile, open_store, schema
from monitor.store.database import Database, database_url

NEW_YEAR = 20_089 * DAY  # 2025


def partitions(store):
    query = "SELECT tableoid::regclass::text, COUNT(*) FROM readings GROUP BY 1"
    with store.database.read() as connection:
        return dict(connection.execute(text(query)).all())


def supply(*times):
    return {"supply": Series.of(times, np.full(len(times), 60.0))}


def test_readings_go_to_their_quarter_and_odd_dates_share_two_partitions(postgres_url, make_site):
    odd = [*range(-25_000 * DAY, 16_000 * DAY, 500 * DAY), *range(40_000 * DAY, 900_000 * DAY, 10_000 * DAY)]
    with open_store(postgres_url) as store:
        before_all = ImportedFile("a.csv", odd[0])  # so that no day is packed
        store.import_readings(make_site(), [supply(NEW_YEAR - 1), supply(NEW_YEAR, *odd)], before_all)
        assert partitions(store) == {
            "readings_before_2015": 82,
            "readings_2024_q4": 1,
            "readings_2025_q1": 1,
            "readings_from_2060": 86,
        }
        assert store.series("elm", "supply").times.tolist() == sorted([NEW_YEAR - 1, NEW_YEAR, *odd])


def test_an_unfinished_import_that_made_a_partition_holds_up_nobody(postgres_url, make_site):
    elm, oak = make_site(), make_site(site_id="oak")
    impatient = f"{postgres_url}?options=-c%20statement_timeout%3D20s"
    with open_store(postgres_url) as store, open_store(impatient) as other:

        def batches():
            yield supply(NEW_YEAR)
            assert other.readings("elm") == {}
            other.add_readings(oak, supply(NEW_YEAR, NEW_YEAR + 100 * DAY))
            assert other.extent(oak) == (NEW_YEAR, NEW_YEAR + 100 * DAY)
            yield supply(NEW_YEAR + 100 * DAY)

        assert store.import_readings(elm, batches(), ImportedFile("a.csv", 0)).stored == 2
        assert partitions(store) == {"readings_2025_q1": 2, "readings_2025_q2": 2}


def test_writers_that_need_the_same_new_partitions_all_succeed(postgres_url, make_site):
    sites, together = [make_site(site_id=f"site{number}") for number in range(4)], threading.Barrier(4)
    with open_store(postgres_url) as store:

        def write(site):
            for quarter in range(4):
                together.wait(30)
                store.add_readings(site, supply(NEW_YEAR + quarter * 92 * DAY))

        with ThreadPoolExecutor(4) as pool:
            list(pool.map(write, sites))
        assert partitions(store) == {f"readings_2025_q{quarter}": 4 for quarter in (1, 2, 3, 4)}


def test_the_upgrade_carries_readings_over_and_keeps_views_built_on_ours(postgres_url, make_site):
    rows = [(1, -HOUR, 1.5, None), (1, NEW_YEAR - 1, 2.5, 7), (1, NEW_YEAR, 3.5, None)]
    with closing(Database(database_url(postgres_url))) as database, database.write() as connection:
        schema.migrate(connection, "0007")
        connection.exec_driver_sql("INSERT INTO sites VALUES ('elm')")
        connection.exec_driver_sql("INSERT INTO points VALUES (1, 'elm', 'supply', 'temperature', 'degC', 1, 0)")
        connection.exec_driver_sql("INSERT INTO readings VALUES (%s, %s, %s, %s)", rows)
        connection.exec_driver_sql("CREATE VIEW own AS SELECT SUM(value) FROM readings_view")
    with open_store(postgres_url) as store:
        assert partitions(store) == {"readings_before_2015": 1, "readings_2024_q4": 1, "readings_2025_q1": 1}
        with store.database.read() as connection:
            assert connection.execute(text("SELECT * FROM readings ORDER BY time")).all() == rows
            assert connection.scalar(text("SELECT * FROM own")) == 7.5
        assert store.add_readings(make_site(), supply(NEW_YEAR)).replaced == 1
