"""Five kills in each kind of work, on each database that does it. LOOPWATCH_TEST_SEED chooses other moments."""

import math
import os
import random
import re
import signal
from contextlib import closing
from functools import partial

import pytest
import requests
from sqlalchemy import MetaData, Table, func, inspect, select, true

from monitor.backup.queries import copy_rows
from monitor.backup.tables import metadata
from monitor.ingest.actions import import_file
from monitor.ingest.imports import Imports
from monitor.judging.queries import Results
from monitor.readings import HOUR
from monitor.site import load_site
from monitor.store import open_store, schema, tables
from monitor.store.database import Database
from monitor.store.database import database_url as parse_url
from tests.faults import child, plant

KILLS = plant.PARTS - 1


class Killer:
    """The first kill comes after the commit, and counts the work's steps. The others each fall in a quarter of them."""

    def __init__(self, start, seed):
        self._start, self._chance = start, random.Random(seed)
        self._steps, self.landed = None, []

    def start(self, target, *arguments):
        moment = None
        if self._steps:
            share = (len(self.landed) - 1 + self._chance.random()) / (KILLS - 1)
            moment = max(math.ceil(share * self._steps), 1)
        return self._start(*arguments, faults=[child.pack_at_once, partial(child.kill_inside, target, moment)])

    def wait(self, command):
        """Returns whether the work had been committed."""
        assert command.wait() == -signal.SIGKILL, command.log
        where, steps = re.search(r"Killed (at|after) step (\d+)", command.log).groups()
        self.landed.append(where)
        if where == "after":
            self._steps = int(steps)
        return where == "after"

    def run(self, target, *arguments):
        return self.wait(self.start(target, *arguments))

    def check(self):
        assert (len(self.landed), set(self.landed)) == (KILLS, {"at", "after"})


@pytest.fixture
def killer(start, request):
    return Killer(start, f"{os.environ.get('LOOPWATCH_TEST_SEED', '1')} {request.node.name}")


def assert_whole(store, parts):
    """Parts are there whole or not at all, and so are their rollups."""
    assert plant.count(store) == plant.size_of(parts)
    with store.database.read() as connection:
        rolled_up = connection.scalar(select(func.sum(tables.rollups.c["count"])).where(tables.rollups.c.span == HOUR))
    assert rolled_up == plant.size_of(parts)


def test_during_import(killer, start, store, database_url, site, tmp_path, undisturbed):
    files, committed = [plant.write_file(tmp_path, part) for part in range(plant.PARTS)], 0
    for file in files[:KILLS]:
        committed += killer.run("monitor.ingest.imports:Imports.add", "import", site, file, "--db", database_url)
        assert_whole(store, committed)
        assert len(Imports(store).latest("elm", 10)) == committed
    killer.check()
    assert start("import", site, *files, "--db", database_url).wait() == 0
    plant.judge(store, site)
    undisturbed.check(store)


def test_while_reading_a_folder(killer, start, store, database_url, site, undisturbed):
    for part in range(KILLS):
        plant.write_file(site.parent / "elm", part)
        killer.run("monitor.store:Store.import_readings", "worker", site, "--db", database_url)
        assert_whole(store, plant.count(store) // plant.size_of(1))
    killer.check()
    plant.write_file(site.parent / "elm", KILLS)
    start("worker", site, "--db", database_url).until(lambda: plant.is_judged(store))
    undisturbed.check(store)


def test_during_a_push(killer, start, store, database_url, site, undisturbed):
    serving, committed = ("serve", site, "--port", 0, "--no-worker", "--db", database_url), 0
    for part in range(KILLS):
        server = killer.start("monitor.store:Store.add_readings", *serving)
        with pytest.raises(requests.ConnectionError):
            plant.push(server.address, part)
        committed += killer.wait(server)
        assert_whole(store, committed)
    killer.check()
    server = start(*serving)
    answers = [plant.push(server.address, part).json() for part in range(plant.PARTS)]
    server.process.kill()
    assert sum(answer["unchanged"] for answer in answers) == plant.size_of(committed)
    plant.judge(store, site)
    undisturbed.check(store)


def test_while_storing_mqtt_messages(killer, start, store, database_url, tmp_path, broker, undisturbed):
    """Each message is published once, so what a killed worker had not stored must come again from the broker."""
    working = ("worker", plant.write_site(tmp_path, broker=broker.port), "--db", database_url)
    for part in range(KILLS):
        worker = killer.start("monitor.store:Store.add_readings", *working)
        broker.wait_for("Sending SUBACK")
        plant.publish(broker, part)
        killer.wait(worker)
    killer.check()
    plant.publish(broker, KILLS)
    start(*working).until(lambda: plant.is_judged(store))
    undisturbed.check(store)


def test_during_comparison(killer, start, store, database_url, site, tmp_path, undisturbed):
    *parts, last = (0, 1, 3, 5, 2, 4)  # some come late, so that stored results have to be replaced

    def load(part):
        import_file(store, load_site(site), plant.write_file(tmp_path, part), 0)

    for part in parts:
        load(part)
        before = Results(store).progress(["elm"]), Results(store).verdicts(["elm"])
        committed = killer.run("monitor.judging.actions:judge_piece", "worker", site, "--db", database_url)
        assert ((Results(store).progress(["elm"]), Results(store).verdicts(["elm"])) != before) == committed
    killer.check()
    load(last)
    start("worker", site, "--db", database_url).until(lambda: plant.is_judged(store))
    undisturbed.check(store)


def test_while_packing(killer, start, postgres_url, site, undisturbed):
    """The database is the last release's, so all of it is still to be packed."""
    with closing(Database(parse_url(postgres_url))) as database:
        fill_at_first_revision(database, undisturbed.database, then="0009")
    with open_store(postgres_url) as store:
        for _ in range(KILLS):
            before = unpacked(store)
            killed = killer.start("monitor.worker.packing:pack_step", "worker", site, "--db", postgres_url)
            assert (killer.wait(killed), before > 0) == (unpacked(store) < before, True)
            assert_whole(store, plant.PARTS)
        killer.check()
        worker = start("worker", site, "--db", postgres_url, faults=[child.pack_at_once])
        worker.until(lambda: not unpacked(store) and plant.is_judged(store))
        undisturbed.check(store)


def unpacked(store):
    with store.database.read() as connection:
        return connection.scalar(select(func.count()).select_from(tables.readings))


def fill_at_first_revision(database, source, then="0001"):
    with closing(Database(parse_url(source))) as full, full.read() as reading, database.write() as writing:
        writing.exec_driver_sql("DROP VIEW IF EXISTS readings_view")
        if not database.is_sqlite:
            writing.exec_driver_sql("DROP TABLE IF EXISTS packed_readings CASCADE")
        for table in reversed(metadata.sorted_tables):
            table.drop(writing, checkfirst=True)
        writing.exec_driver_sql(f"DROP TABLE IF EXISTS {schema.VERSION_TABLE}")
        schema.migrate(writing, "0001")
        for name in ("sites", "points", "readings", "rollups"):
            copy_rows(reading, writing, Table(name, MetaData(), autoload_with=writing), true())
        schema.migrate(writing, then)


def test_during_migration(killer, start, database_url, site, undisturbed):
    with closing(Database(parse_url(database_url))) as database:

        def state():
            with database.read() as connection:
                readings = connection.scalar(select(func.count()).select_from(tables.readings))
                return schema.revision_of(database, connection), sorted(inspect(connection).get_table_names()), readings

        committed = True
        for _ in range(KILLS):
            if committed:
                fill_at_first_revision(database, undisturbed.database)
            before = state()
            committed = killer.run("monitor.store.schema:upgrade", "imports", site, "--db", database_url)
            assert (state() != before) == committed
    killer.check()
    assert start("imports", site, "--db", database_url).wait() == 0
    with open_store(database_url) as store:
        plant.judge(store, site)
        undisturbed.check(store)
