import json
import shutil
import sys
import time
import zipfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

import pytest
from sqlalchemy import insert, select, text, update

from monitor.accounts import actions as accounts
from monitor.accounts.tables import api_tokens, users
from monitor.alerts.notices.tables import outbox
from monitor.alerts.tables import alert_watches, alerts
from monitor.backup import actions as backup
from monitor.backup import archive
from monitor.backup.actions import back_up
from monitor.backup.queries import kept_tables, numbered_by, rows_of
from monitor.backup.restoring import restore_backup
from monitor.backup.tables import metadata
from monitor.errors import InputError
from monitor.readings import Series
from monitor.site import parse_site
from monitor.store import ImportedFile, open_store, schema, tables
from monitor.store.audit import Actor
from monitor.store.database import Database
from tests.frozen.make import END, fill
from tests.frozen.reading_back import assert_everything_is_there

BY = Actor("tech", END)
SITE = (Path(__file__).parents[1] / "frozen" / "0009" / "site.yaml").read_text()


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """Two installations with the same keys throughout, and a backup of each."""
    folder, found = tmp_path_factory.mktemp("backups"), {}
    for name in ("elm", "oak"):
        site, path = parse_site(SITE.replace("id: elm", f"id: {name}")), folder / f"{name}.db"
        with open_store(str(path)) as store:
            expected = fill(store, site)
        back_up(str(path), path.with_suffix(".backup"))
        found[name] = SimpleNamespace(site=site, expected=expected, db=path, file=path.with_suffix(".backup"))
    return SimpleNamespace(**found)


def contents(url, site=None, but=("audit",)):
    with open_store(str(url)) as store, store.database.write() as connection:
        if not store.database.is_sqlite:
            connection.exec_driver_sql(
                "INSERT INTO readings (point, time, value, import_key) "
                "SELECT point, time, value, import_key FROM unpacked_readings"
            )
        found = {
            table.name: connection.execute(
                select(table)
                .where(rows_of(table, [site], general=False) if site else True)
                .order_by(*table.primary_key)
            ).all()
            for table in kept_tables(metadata)
            if table.name not in but
        }
        connection.rollback()
    return found


def test_every_table_has_an_owner_and_every_key_is_known():
    """A new table that fails here needs a `site`, a foreign key, or a line in the backup's lists."""
    kept = kept_tables(metadata)
    general = {table.name for table in kept if str(rows_of(table, ["elm"], general=False)) == "false"}
    assert general == {"users", "server_secrets"}
    named_as_keys = [column for table in kept for column in table.columns if column.name.endswith("key")]
    assert [str(column) for column in named_as_keys if numbered_by(column) is None] == []


def test_there_and_back_again_changes_no_row(made, database_url, tmp_path):
    restore_backup(database_url, made.elm.file, BY)
    back_up(database_url, tmp_path / "again")
    restore_backup(str(tmp_path / "back.db"), tmp_path / "again", BY)
    assert contents(tmp_path / "back.db") == contents(database_url) == contents(made.elm.db)


def test_a_site_moves_in_beside_another(made, database_url, tmp_path):
    restore_backup(database_url, made.oak.file, BY)
    remarks = " ".join(restore_backup(database_url, made.elm.file, BY).remarks)
    assert "Left out: elm-operator" in remarks
    assert "gateway is now called gateway-2" in remarks
    assert contents(database_url, "oak") == contents(made.oak.db, "oak")

    back_up(database_url, tmp_path / "one", ["elm"])
    restore_backup(str(tmp_path / "one.db"), tmp_path / "one", BY)
    assert contents(tmp_path / "one.db") == contents(database_url, "elm")

    with open_store(database_url) as store:
        assert_everything_is_there(store, made.elm.site, made.elm.expected, with_accounts=False)
        assert_everything_is_there(store, made.oak.site, made.oak.expected)
        with store.database.write() as connection:
            connection.execute(update(api_tokens).filter_by(name="gateway").values(name="moved"))
        # A third site takes a new key from every sequence.
        third = parse_site(SITE.replace("id: elm", "id: ash"))
        assert_everything_is_there(store, third, fill(store, third))


def test_a_key_that_another_sites_unfinished_import_holds_is_not_taken(made, postgres_url):
    waiting = text(
        "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'"
    )
    with open_store(postgres_url) as store, ThreadPoolExecutor(1) as pool:

        def restore_meanwhile():
            restoring.append(pool.submit(restore_backup, postgres_url, made.elm.file, BY))
            while not restoring[0].done():
                with store.database.read() as connection:
                    if connection.scalar(waiting):
                        break
                time.sleep(0.05)
            yield {next(iter(made.oak.site.points)): Series.of([END], [50.0])}

        restoring = []
        assert store.import_readings(made.oak.site, restore_meanwhile(), ImportedFile("oak.csv", END)).stored == 1
        assert restoring[0].result().sites == ["elm"]
        assert_everything_is_there(store, made.elm.site, made.elm.expected, with_accounts=False)
    assert [row.file for row in contents(postgres_url, "oak")["imports"]] == ["oak.csv"]


def test_keys_inside_text_follow_their_alert(made, tmp_path):
    source, target = shutil.copy(made.elm.db, tmp_path / "elm.db"), shutil.copy(made.oak.db, tmp_path / "oak.db")
    with open_store(str(source)) as store, store.database.write() as connection:
        connection.execute(update(alert_watches).values(memory={"unconfirmed": [1], "silences": {"1": ["plant"]}}))
        connection.execute(update(outbox).values(link="http://plant/alerts?site=elm&alert=1"))
    back_up(str(source), tmp_path / "file")
    restore_backup(str(target), tmp_path / "file", BY)
    found = contents(target, "elm")
    key = found[alerts.name][0].key
    assert key > 1
    assert found[alert_watches.name][0].memory == {"unconfirmed": [key], "silences": {str(key): ["plant"]}}
    assert {row.link for row in found[outbox.name]} == {f"http://plant/alerts?site=elm&alert={key}"}


def test_replacing_needs_the_flag_and_takes_back_no_notice_token_or_password(made, database_url):
    restore_backup(database_url, made.elm.file, BY)
    with open_store(database_url) as store:
        store.add_readings(made.elm.site, {"air": Series.of([END], [20.0])})
        with store.database.write() as connection:
            connection.execute(update(outbox).values(state="sent"))
            connection.execute(update(api_tokens).values(revoked=END))
            connection.execute(update(users).values(password_hash="changed"))
    before = contents(database_url, but=())
    with pytest.raises(InputError, match=r"already holds elm.*--replace"):
        restore_backup(database_url, made.elm.file, BY)
    assert contents(database_url, but=()) == before

    restore_backup(database_url, made.elm.file, BY, replace=True)
    kept = {name: before[name] for name in ("outbox", "api_tokens", "users")}
    after = contents(database_url)
    assert after == contents(made.elm.db) | kept | {"judging": after["judging"]}
    assert after["judging"][0].revision > before["judging"][0].revision
    assert [row.action for row in contents(database_url, but=())["audit"][len(before["audit"]) :]] == ["restored"]


def test_a_restore_that_fails_late_changes_nothing(made, database_url, monkeypatch):
    restore_backup(database_url, made.elm.file, BY)
    with open_store(database_url) as store:
        store.add_readings(made.elm.site, {"air": Series.of([END], [20.0])})
    before = contents(database_url, but=())
    monkeypatch.setattr(Actor, "record", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        restore_backup(database_url, made.elm.file, BY, replace=True)
    assert contents(database_url, but=()) == before


def test_a_backup_is_one_state_while_others_write(made, database_url, tmp_path, monkeypatch):
    restore_backup(database_url, made.elm.file, BY)
    before, copy_rows, times = contents(database_url), backup.copy_rows, iter(range(END, END + 1000))
    with open_store(database_url) as store:
        accounts.log_in(store, "elm-operator", made.elm.expected["password"], "127.0.0.1", END)

        def write_then_copy(*arguments):
            store.add_readings(made.elm.site, {"air": Series.of([next(times)], [20.0])})
            return copy_rows(*arguments)

        monkeypatch.setattr(backup, "copy_rows", write_then_copy)
        assert "sessions" not in back_up(database_url, tmp_path / "file").rows
    restore_backup(str(tmp_path / "new.db"), tmp_path / "file", BY)
    assert contents(tmp_path / "new.db") == before != contents(database_url)


def test_an_older_database_is_backed_up_as_it_is_and_restored_upgraded(database_url, tmp_path):
    with closing(Database(backup.database_url(database_url))) as old:
        with old.write() as connection:
            schema.migrate(connection, "0001")
            connection.execute(insert(tables.sites).values(id="elm"))
            point = {"site": "elm", "id": "air", "quantity": "temperature", "unit": "degC"}
            connection.execute(insert(tables.points).values(key=1, unit_scale=1, unit_zero=0, **point))
            connection.execute(insert(tables.readings), [{"point": 1, "time": at, "value": 0.1} for at in (-1, END)])
        assert back_up(database_url, tmp_path / "file").schema == schema.read_revision(old) == "0001"
    for url, replace in ((str(tmp_path / "new.db"), False), (database_url, True)):
        restore_backup(url, tmp_path / "file", BY, replace=replace)
        with open_store(url) as store:
            assert store.series("elm", "air").times.tolist() == [-1, END]


def test_damage_anywhere_is_refused_or_harmless(made, tmp_path):
    whole, path = made.elm.file.read_bytes(), tmp_path / "damaged"
    sound = archive.unpack(made.elm.file, tmp_path / "content")
    refused = 0
    for at in [*range(0, 700, 5), *range(700, len(whole), 4001), *range(len(whole) - 150, len(whole))]:
        path.write_bytes(whole[:at] + bytes([whole[at] ^ 0x55]) + whole[at + 1 :])
        try:
            assert archive.unpack(path, tmp_path / "content") == sound
        except InputError:
            refused += 1
    assert refused > 150
    for length, cause in ((0, "not a backup"), (len(whole) // 2, "end is missing"), (len(whole) - 1, "damaged")):
        path.write_bytes(whole[:length])
        with pytest.raises(InputError, match=cause):
            restore_backup(str(tmp_path / "new.db"), path, BY)
    assert not (tmp_path / "new.db").exists()


@pytest.mark.parametrize(
    ("change", "cause"), [({"format": 2}, "newer"), ({"schema": "9999"}, "newer"), ({"sha256": "0"}, "checksum")]
)
def test_a_newer_or_altered_backup_is_refused(made, tmp_path, change, cause):
    with zipfile.ZipFile(made.elm.file) as old, zipfile.ZipFile(tmp_path / "file", "w") as new:
        new.writestr(archive.MANIFEST, json.dumps(json.loads(old.read(archive.MANIFEST)) | change))
        new.writestr(archive.CONTENT, old.read(archive.CONTENT))
    with pytest.raises(InputError, match=cause):
        restore_backup(str(tmp_path / "new.db"), tmp_path / "file", BY)


def test_slips_of_the_hand_cost_nothing(made, tmp_path):
    database = shutil.copy(made.elm.db, tmp_path / "elm.db")
    for url, path, sites, cause in [
        (database, database, [], "not a Loopwatch backup"),
        (database, tmp_path, [], "is a folder"),
        (database, tmp_path / "absent" / "file", [], "Cannot write the backup"),
        (database, tmp_path / "file", ["oak"], "no site oak. It has elm"),
        (tmp_path / "typo.db", tmp_path / "file", [], "no Loopwatch database"),
    ]:
        with pytest.raises(InputError, match=cause):
            back_up(str(url), path, sites)
    for path, cause in ((tmp_path / "absent", "Cannot read"), (database, "not a backup")):
        with pytest.raises(InputError, match=cause):
            restore_backup(str(tmp_path / "new.db"), path, BY)
    assert list(tmp_path.iterdir()) == [database]
    assert database.read_bytes() == made.elm.db.read_bytes()


def test_the_commands_replace_an_earlier_backup_and_keep_it_private(made, run_loopwatch, tmp_path):
    shutil.copy(made.oak.file, tmp_path / "nightly")
    saved = run_loopwatch("backup", "nightly", "--db", made.elm.db)
    assert (saved.returncode, saved.stderr) == (0, "")
    assert sys.platform == "win32" or (tmp_path / "nightly").stat().st_mode & 0o077 == 0
    restored = run_loopwatch("restore", "nightly", "--db", "new.db")
    assert "Restored elm (2,305 readings)" in restored.stdout
    assert "Accounts added: elm-operator" in restored.stdout


def test_an_empty_database_replaces_a_good_backup_only_when_asked(made, run_loopwatch, tmp_path):
    nightly = shutil.copy(made.elm.file, tmp_path / "nightly")
    open_store(str(tmp_path / "empty.db")).close()
    with pytest.raises(InputError, match=r"holds 2,305 readings.*would hold 0.*--replace"):
        back_up(str(tmp_path / "empty.db"), nightly)
    assert nightly.read_bytes() == made.elm.file.read_bytes()
    assert run_loopwatch("backup", "nightly", "--db", "empty.db", "--replace").returncode == 0
    assert archive.readings_in(nightly) == 0
