"""Workers with no files, PgBouncer and a streaming replica: all the real programs."""

import logging
import re

import psycopg
import pytest
import requests
from sqlalchemy import event

from dashboards.app import create_app
from monitor.alerts.queries import AlertStore
from monitor.context import Context
from monitor.judging.queries import Results
from monitor.readings import Series
from monitor.site import load_site
from monitor.store import StoreError, open_store, replica
from monitor.store.leases import read_roster
from monitor.worker.known_files import KnownFiles
from monitor.worker.published_sites import PublishedSites
from monitor.worker.worker import Worker
from tests.alerts.receivers import wait_until
from tests.faults import child, plant


def ask(url, query):
    with psycopg.connect(url, autocommit=True) as connection:
        return connection.execute(query).fetchone()[0]


def loaded_by(worker):
    with requests.Session() as session:
        session.trust_env = False
        metrics = session.get(worker.says(r"answers at (\S+)/healthz")[1] + "/metrics", timeout=60).text
    return re.findall(r'site_held\{site="(\w+)"', metrics)


def test_workers_with_no_files_share_follow_and_hand_over_sites_behind_pgbouncer(
    pooled_url, own_postgres, start, tmp_path, undisturbed
):
    (folder := tmp_path / "sites").mkdir()
    files = {site_id: plant.write_site(folder, site_id) for site_id in ("elm", "oak")}
    web = start("serve", folder, "--no-worker", "--port", 0, "--db", pooled_url)
    workers = [start("worker", "--port", 0, "--db", pooled_url, faults=[child.keep_leases_under_load]) for _ in files]
    web.until(lambda: sorted(map(loaded_by, workers)) == [["elm"], ["oak"]])

    def states():
        return {alert.site: alert.state for alert in AlertStore(store).find(files, {"code": ["excess_loss"]}, 9, 0)[0]}

    with open_store(pooled_url) as store:
        for part in range(plant.PARTS):
            assert plant.push(web.address, part).ok
            plant.write_file(folder / "oak", part)
        web.until(lambda: all(plant.is_judged(store, site_id) for site_id in files))
        for site_id in files:
            undisturbed.check(store, site_id)
        web.until(lambda: states() == {"elm": "open", "oak": "open"})
        assert ask(own_postgres.url, "SELECT count(*) FROM pg_stat_activity WHERE datname = 'postgres'") <= 6 + 2

        files["oak"].unlink()
        workers.sort(key=loaded_by)
        workers[0].process.kill()
        files["elm"].write_text(files["elm"].read_text() + "limits: {loop_loss: 300 %}\n")
        workers[1].until(lambda: states() == {"elm": "withdrawn", "oak": "withdrawn"})
        workers[1].until(lambda: loaded_by(workers[1]) == ["elm"])
        assert list(read_roster(store.database).holders) == ["elm"]
    assert "Traceback" not in web.log + workers[1].log
    assert "prepared statement" not in web.log + workers[1].log


def test_behind_pgbouncer_every_commit_waits_for_the_disk_and_no_session_is_changed(pooled_url, site):
    with open_store(pooled_url) as store:
        assert store.database.is_pooled
        for time in range(12):
            store.add_readings(load_site(site), {"supply": Series.of([time], [60])})
            with store.database.write() as one, store.database.read() as other:
                settings = [each.exec_driver_sql("SHOW synchronous_commit").scalar() for each in (one, other)]
            assert settings == ["local", "off"]
        assert plant.count(store) == 12


def test_a_site_that_a_worker_cannot_load_says_so(store, site):
    KnownFiles(store, lambda: 0).accept(load_site(site), followed=True)
    published = PublishedSites(store)
    published.look(["elm"])
    assert [each.id for each, _ in published.good] == ["elm"]
    with store.database.write() as connection:
        connection.exec_driver_sql("UPDATE site_files SET saved = 1, snapshot = replace(snapshot, 'loops', 'later')")
    published.look(["elm"])
    assert published.good == []
    assert "Its worker cannot load it" in Results(store).progress(["elm"])["elm"].error


def test_pages_and_reports_read_the_replica_only_while_it_is_there_and_current(
    own_postgres, standby, site, monkeypatch, caplog
):
    monkeypatch.setattr(replica, "REST_BEHIND_SECONDS", 0)
    with open_store(own_postgres.url, standby.url) as store:
        http = create_app(Worker(Context([load_site(site)], store))).server.test_client()
        on_replica = []
        event.listen(
            store.database.replica._database.engine, "before_cursor_execute", lambda *it: on_replica.append(it[2])
        )

        def push(part):
            readings = [{"point": "supply", "time": row["time"], "value": row["supply"]} for row in plant.rows(part)]
            assert http.post("/api/v1/sites/elm/readings", json={"readings": readings}).status_code == 200

        def read(address):
            on_replica.clear()
            answer = http.get(address)
            assert answer.status_code == 200, answer.text
            # Every read of readings begins with this setting.
            return answer, any("enable_seqscan" in query for query in on_replica)

        def parts():
            answer, from_replica = read("/api/v1/sites/elm/readings")
            return len(answer.json["readings"]) / len(plant.rows(0)), from_replica

        push(0)
        wait_until(lambda: parts() == (1, True))
        wait_until(lambda: read("/reports/download?kind=temperature-log&format=csv")[1])

        ask(standby.url, "SELECT pg_wal_replay_pause()")
        wait_until(lambda: ask(standby.url, "SELECT pg_get_wal_replay_pause_state()") == "paused")
        push(1)
        assert parts() == (2, False)
        ask(standby.url, "SELECT pg_wal_replay_resume()")
        wait_until(lambda: parts() == (2, True))

        def count_while_it_fails():
            store.ping()
            standby.crash()
            return plant.count(store)

        assert store.database.preferring_replica(count_while_it_fails) == 2 * len(plant.rows(0))
        assert parts() == (2, False)
        assert caplog.text.count("The primary is read instead") == 1


def test_a_replica_that_is_none_is_not_read(postgres_url, make_postgres_database, site, tmp_path, caplog):
    with pytest.raises(StoreError, match="for PostgreSQL alone"):
        open_store(str(tmp_path / "plant.db"), postgres_url)
    open_store(other := make_postgres_database()).close()
    with open_store(postgres_url, other) as store, caplog.at_level(logging.WARNING):
        store.add_readings(load_site(site), {"supply": Series.of([0], [60])})
        assert store.database.preferring_replica(lambda: plant.count(store)) == 1
    assert "is not a standby of" in caplog.text
