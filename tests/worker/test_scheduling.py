"""One site's hang or failure stops no other's, and health says when no job can run."""

import threading
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from itertools import count

import pytest
from apscheduler.events import EVENT_JOB_SUBMITTED
from apscheduler.schedulers import base

from monitor.context import Context
from monitor.ingest.queries import Sources
from monitor.judging import actions as judging
from monitor.judging.queries import Results
from monitor.site import load_site
from monitor.store.leases import _current, read_roster
from monitor.worker import jobs, retention, scheduling
from monitor.worker.scheduling import RUN_AGAIN, Job, Scheduler
from monitor.worker.worker import Worker
from tests.alerts.receivers import wait_until


@contextmanager
def running(worker, **options):
    worker.start(**options)
    try:
        yield worker
    finally:
        worker.stop()


def test_a_site_that_hangs_and_one_that_fails_hold_up_no_other(store, write_site, monkeypatch):
    judge_piece, released, turns = judging.judge_piece, threading.Event(), count()

    def troubled(store, site, *arguments):
        turn = next(turns)
        if turn == 0:
            released.wait()
        elif turn == 1:
            failed.append(site.id)
            raise ZeroDivisionError
        return judge_piece(store, site, *arguments)

    failed, ids = [], ["ash", "elm", "oak"]
    monkeypatch.setattr(judging, "judge_piece", troubled)
    worker = Worker(Context([load_site(write_site(id=each)) for each in ids], store))
    with running(worker):
        try:
            wait_until(lambda: any(each.version for each in Results(store).progress(ids).values()))
            wait_until(lambda: failed and Results(store).progress(ids)[failed[0]].error)
            assert worker.health().ok
        finally:
            released.set()


def test_a_scheduler_whose_dispatch_hangs_is_unhealthy(store, write_site, monkeypatch):
    released = threading.Event()
    with running(Worker(Context([load_site(write_site())], store))) as worker:
        assert worker.health().ok
        worker.scheduler.add(Job("Hang", "dispatch", released.wait))
        monkeypatch.setattr(scheduling, "STUCK_SECONDS", 0.5)
        try:
            wait_until(lambda: not worker.health().scheduler)
        finally:
            released.set()
        wait_until(lambda: worker.health().ok)


def test_retention_runs_under_the_lease_and_not_again_that_day(store, write_site, monkeypatch):
    runs = []
    monkeypatch.setattr(jobs, "RETAIN_DELAY_SECONDS", 0)
    monkeypatch.setattr(jobs, "RETAIN_RETRY_SECONDS", 0.1)
    monkeypatch.setattr(retention, "apply_retention", lambda _, key, __: runs.append((key, _current.get().site)))
    with running(Worker(Context([load_site(write_site())], store))) as worker:
        wait_until(lambda: worker.scheduler.usage()["retention"].ended >= 3)
    assert runs == [("elm", "elm")]


def test_a_web_process_holds_no_site(store, write_site):
    turns = []
    worker = Worker(Context([load_site(write_site())], store))
    worker.every(0.1, lambda: turns.append(1))
    with running(worker, work=False):
        wait_until(lambda: len(turns) >= 3)
        assert worker.health().ok
        assert (worker.held(), read_roster(store.database).workers) == ({}, {})
    assert (Sources(store).states(["elm"]), Results(store).progress(["elm"])["elm"].version) == ({}, None)


@pytest.mark.parametrize("hours", [-3, 500_000])
def test_jobs_keep_their_pace_when_the_clock_is_set(store, write_site, monkeypatch, hours):
    class Stepped(datetime):
        @classmethod
        def now(cls, zone=None):
            return datetime.now(zone) + timedelta(hours=hours)

    turns = []
    worker = Worker(Context([load_site(write_site())], store))
    worker.every(0.1, lambda: turns.append(1))
    with running(worker, work=False):
        wait_until(lambda: turns)
        monkeypatch.setattr(base, "datetime", Stepped)
        before = len(turns)
        wait_until(lambda: len(turns) >= before + 5)


@pytest.fixture
def scheduler():
    started = Scheduler()
    started.start()
    yield started
    started.stop(5)


def test_a_job_that_was_timed_before_the_clock_was_set_has_one_missed_run(scheduler):
    missed = []
    scheduler._timer.add_listener(lambda event: missed.append(event.scheduled_run_times), EVENT_JOB_SUBMITTED)
    scheduler.add(Job("Polling", "folders", lambda: None, 7 * 3600, delay_seconds=-1000 * 3600))
    (times,) = wait_until(lambda: missed)
    assert abs(datetime.now(UTC) - times[0]) < timedelta(minutes=5)


def test_a_job_that_replaces_a_running_one_follows_it_soon_and_nothing_is_logged(scheduler, caplog):
    released, runs = threading.Event(), []
    scheduler.add(Job("Polling", "folders", released.wait, 3600))
    try:
        wait_until(lambda: scheduler.usage()["folders"].running_since)
        scheduler.add(Job("Polling", "folders", lambda: runs.append(released.is_set()), 3600))
        scheduler.add(Job("Later", "other", released.set, delay_seconds=0.3))
        wait_until(lambda: runs)
    finally:
        released.set()
    assert (runs, caplog.text) == ([True], "")


def test_a_full_pool_queues_its_jobs_and_holds_up_no_other_kind(scheduler):
    released, renewed = threading.Event(), threading.Event()
    scheduler.add(*(Job(f"Judging {site}", "judging", released.wait) for site in range(7)))
    try:
        wait_until(lambda: (each := scheduler.usage()["judging"]).waiting == 3 and len(each.running_since) == 4)
        scheduler.add(Job("Renewing leases", "leases", renewed.set))
        wait_until(renewed.is_set)
    finally:
        released.set()
    wait_until(lambda: scheduler.usage()["judging"].ended == 7)


def test_a_job_runs_again_for_as_long_as_it_asks_to(scheduler):
    answers = [None, RUN_AGAIN, RUN_AGAIN]
    scheduler.add(Job("Judging", "judging", answers.pop))
    wait_until(lambda: not answers)


def test_ordinary_judging_makes_way_for_urgent(monkeypatch):
    monkeypatch.setattr(scheduling, "_MAKE_WAY_SECONDS", 60)
    scheduler, released, order = Scheduler(), threading.Event(), []
    scheduler.start()
    try:
        scheduler.add(Job("Cold", "urgent", lambda: (released.wait(), order.append("urgent"))))
        wait_until(lambda: scheduler.usage()["urgent"].running_since)
        scheduler.add(Job("Sound", "judging", lambda: order.append("ordinary")))
        wait_until(lambda: scheduler.usage()["judging"].submitted)
        scheduler.add(Job("Release", "other", released.set, delay_seconds=0.1))
        wait_until(lambda: len(order) == 2)
    finally:
        released.set()
        scheduler.stop(5)
    assert order == ["urgent", "ordinary"]
