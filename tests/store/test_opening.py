import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import pytest
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext
from sqlalchemy import inspect, text

from monitor.backup.actions import back_up
from monitor.backup.restoring import restore_backup
from monitor.backup.tables import metadata
from monitor.ingest.queries import Sources, SourceState
from monitor.site import parse_site
from monitor.store import StoreError, open_store
from monitor.store.audit import Actor
from monitor.store.schema import VERSION_TABLE
from tests.frozen.make import fill

FROZEN = Path(__file__).parents[1] / "frozen"


def test_migrations_and_table_definitions_agree(store):
    with store.database.read() as connection:
        context = MigrationContext.configure(connection, opts={"version_table": VERSION_TABLE, "compare_type": True})
        only_there = [] if store.database.is_sqlite else [("remove_table", "packed_readings")]
        assert [(change[0], change[1].name) for change in compare_metadata(context, metadata)] == only_there
        for table in metadata.sorted_tables:
            key = inspect(connection).get_pk_constraint(table.name)["constrained_columns"]
            assert key == table.primary_key.columns.keys()


def test_processes_that_start_together_all_get_the_schema(database_url):
    script = "from monitor.store import open_store; print(flush=True); open_store(input()).ping()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    processes = [subprocess.Popen([sys.executable, "-c", script], **pipes) for _ in range(2)]
    for process in processes:
        process.stdout.readline()
    for process in processes:
        print(database_url, file=process.stdin, flush=True)
    assert [(process.communicate(timeout=120)[1], process.returncode) for process in processes] == [("", 0)] * 2


def test_a_database_from_a_newer_version_is_refused(store, database_url):
    with store.database.write() as connection:
        connection.execute(text(f"UPDATE {VERSION_TABLE} SET version_num = '9999'"))
    with pytest.raises(StoreError, match="newer version of Loopwatch"):
        open_store(database_url)


def test_a_plain_path_makes_an_sqlite_file_with_a_write_ahead_log(tmp_path):
    path = tmp_path / "new folder" / "100% é.db"
    with open_store(str(path)) as store, store.database.read() as connection:
        assert connection.exec_driver_sql("PRAGMA journal_mode").scalar() == "wal"
    assert path.exists()


def test_a_file_that_is_no_database_is_named_and_left_alone(tmp_path):
    path = tmp_path / "notes.txt"
    path.write_text("Check the pump.\n" * 50)
    with pytest.raises(StoreError, match=r"notes\.txt: file is not a database"):
        open_store(str(path))
    assert path.read_text() == "Check the pump.\n" * 50


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        ("postgresql://me:hunter2@127.0.0.1:{port}/plant", "Cannot use the database postgresql://me:"),
        ("postgres://me@127.0.0.1:{port}/plant?password=hunter2", "Cannot use the database postgresql://me@"),
        ("postgresql://me:a@hunter2@127.0.0.1:{port}/plant", "%40"),
        ("postgresql://me:hunter2@127.0.0.1:port/plant", "cannot be read"),
        ("mysql://me:hunter2@127.0.0.1:{port}/plant", "not in mysql"),
        ("sqlite://", "in memory"),
    ],
)
def test_a_bad_url_gets_its_cause_and_no_password(url, cause, free_port):
    with pytest.raises(StoreError, match=cause) as raised:
        open_store(url.format(port=free_port))
    assert "hunter2" not in str(raised.value)


def test_reads_made_together_see_one_state_and_later_ones_the_next(store):
    def polled():
        return Sources(store).states(["elm"])["elm", "plant"].polled

    Sources(store).save_poll("elm", "plant", SourceState(1, None))
    with store.database.reading_together():
        assert polled() == 1
        Sources(store).save_poll("elm", "plant", SourceState(2, None))
        with store.database.reading_together():
            assert polled() == 1
        with ThreadPoolExecutor(1) as other:
            assert (polled(), other.submit(polled).result()) == (1, 2)
    assert polled() == 2


@pytest.mark.parametrize("encoding", ["SQL_ASCII", "LATIN1"])
def test_any_text_survives_whatever_the_servers_encoding(make_postgres_database, encoding, tmp_path):
    words = "Süd ΔT ≥ 5 K 温度 🔥 \x1a000041"
    url = make_postgres_database(f"ENCODING '{encoding}' LOCALE 'C' TEMPLATE template0")
    site = parse_site((FROZEN / "0009" / "site.yaml").read_text(encoding="utf-8"))
    with open_store(url) as store:
        fill(store, site)
        Sources(store).save_poll(site.id, words, SourceState(1, words))
    back_up(url, tmp_path / "saved")
    restore_backup(url, tmp_path / "saved", Actor("tester", 0), replace=True)
    restore_backup(str(tmp_path / "moved.db"), tmp_path / "saved", Actor("tester", 0))
    for each in (url, str(tmp_path / "moved.db")):
        with open_store(each) as store:
            assert Sources(store).states([site.id])[site.id, words].error == words


def test_a_postgres_connection_is_set_to_give_up_on_a_silent_server(postgres_url):
    for query, expected in (("", "30000"), ("?tcp_user_timeout=5000", "5000")):
        with open_store(postgres_url + query) as store, store.database.read() as connection:
            assert connection.connection.driver_connection.info.get_parameters()["tcp_user_timeout"] == expected


def test_a_process_keeps_to_its_share_of_the_connections(postgres_url, monkeypatch):
    with open_store(postgres_url) as store, ExitStack() as held:
        monkeypatch.setattr(store.database.engine.pool, "_timeout", 0.01)
        for _ in range(20):
            held.enter_context(store.database.connect())
        with pytest.raises(StoreError, match="all connections are busy"):
            store.ping()


def test_an_sqlite_that_is_too_old_is_named_with_what_to_do(tmp_path, monkeypatch):
    monkeypatch.setattr("sqlite3.sqlite_version_info", (3, 34, 1))
    with pytest.raises(StoreError, match=r"needs 3\.35 or later\. Use a Python"):
        open_store(str(tmp_path / "new.db"))
    assert not (tmp_path / "new.db").exists()
