from datetime import UTC

import numpy as np
import pytest
from sqlalchemy import func, select

from monitor.alerts.notices import outbox
from monitor.alerts.notices.notice import Notice
from monitor.context import Context
from monitor.errors import InputError
from monitor.ingest import actions as pushing
from monitor.ingest.actions import import_file, undo_summary
from monitor.ingest.imports import Imports
from monitor.judging import views
from monitor.judging.queries import Results
from monitor.readings import DAY, HOUR, MINUTE, Series, to_datetime
from monitor.reports import period_reports
from monitor.site import load_site
from monitor.store import ImportedFile, open_store, tables
from monitor.worker import retention
from monitor.worker.retention import apply_retention
from monitor.worker.worker import Worker
from tests.jobs import run_jobs

TANK = "{id: t, design: {water: 60 degC, ambient: 20 degC, heat_loss: 90 W}, limits: {keep_records: 2 years}}"


def keeping(write_site, keep="31 d", more="", **options):
    path = write_site(**options)
    path.write_text(f"{path.read_text()}keep_readings: {keep}\n{more}")
    return load_site(path)


def history(end, days=45):
    """A loop that ran cold from its third day to its fifth."""
    times = np.arange(end - days * DAY, end + 1, 20 * MINUTE)
    ripple = 0.2 * np.sin(times / HOUR)
    back = 56 + ripple - 9 * np.isin((times - times[0]) // DAY, (2, 3, 4))
    flow = (10 + ripple / 4) / 60_000
    return {"supply": Series(times, 60 + ripple), "return": Series(times, back), "flow": Series(times, flow)}


def means(store, end=None):
    return [store.rollup("elm", "return", span, end=end).mean.tolist() for span in (HOUR, DAY)]


@pytest.fixture
def worker(database_url, write_site, clock):
    with open_store(database_url) as store:
        site = keeping(write_site)
        store.import_readings(site, [history(clock.now)], ImportedFile("all.csv", clock.now))
        yield Worker(Context([site], store, clock))


def test_old_readings_go_and_rollups_results_and_other_sites_stay(worker, write_site, clock, monkeypatch):
    monkeypatch.setattr(retention, "ROWS_AT_ONCE", 5 * 72)
    monkeypatch.setattr(retention, "PACKED_DAYS_AT_ONCE", 5)
    store, line, oak = worker.context.store, clock.now - 31 * DAY, load_site(write_site("oak"))
    store.add_readings(oak, history(clock.now))
    run_jobs(worker, "judging")
    rollups, findings = means(store), Results(store).findings("elm", "main")
    assert apply_retention(worker.context, "elm", stopping=lambda: True) == 5 * 72
    assert apply_retention(worker.context, "elm") == 3 * 14 * 72 - 5 * 72
    assert store.retained_from("elm") == line
    assert store.extent(worker.context.sites["elm"]) == (line, clock.now)
    assert means(store) == rollups
    rebuilt = Worker(Context([keeping(write_site, minimum=51), oak], store, clock))
    run_jobs(rebuilt, "judging")
    assert Results(store).findings("elm", "main") == findings != []
    assert apply_retention(rebuilt.context, "oak") == 0
    assert store.extent(oak)[0] == clock.now - 45 * DAY


def test_nothing_goes_before_it_is_judged_or_because_the_clock_jumps(worker, clock):
    assert apply_retention(worker.context, "elm") == 0
    run_jobs(worker, "judging")
    worker.context.store.add_readings(worker.context.sites["elm"], {"return": Series.of([clock.now - 44 * DAY], [1.0])})
    assert apply_retention(worker.context, "elm") == 0
    assert worker.context.store.retained_from("elm") is None
    run_jobs(worker, "judging")
    last, clock.now = clock.now, clock.now + 4000 * DAY
    apply_retention(worker.context, "elm")
    assert worker.context.store.extent(worker.context.sites["elm"]) == (last - 31 * DAY, last)


def test_imports_and_undos_behind_the_line_leave_its_rollups(worker, clock, tmp_path):
    store, site, line = worker.context.store, worker.context.sites["elm"], clock.now - 31 * DAY
    store.import_readings(site, [{"return": Series.of([line - DAY], [30.0])}], ImportedFile("old.csv", 0))
    run_jobs(worker, "judging")
    apply_retention(worker.context, "elm")
    with store.database.read() as connection:
        assert connection.scalar(select(func.count()).select_from(tables.replaced_readings)) == 0
    rollups, path = means(store, line), tmp_path / "late.csv"
    rows = [f"{to_datetime(line + minutes * MINUTE, UTC).isoformat()},20.5\n" for minutes in (-2, -1, 1)]
    path.write_text("time,return\n" + "".join(rows))
    imported = import_file(store, site, path, clock.now)
    assert (imported.counts.stored, imported.counts.expired) == (1, 2)
    assert any("2 readings were not stored" in remark for remark in imported.remarks)
    late, old, whole = (record.key for record in Imports(store).latest("elm", 3))
    with pytest.raises(InputError, match="only from 2023-12-01"):
        Imports(store).undo("elm", old)
    Imports(store).undo("elm", late)
    assert "before 2023-12-01 stay" in undo_summary(Imports(store).undo("elm", whole))
    assert store.readings("elm") == {}
    assert means(store) == rollups


@pytest.mark.parametrize(
    ("keep", "more", "cause"),
    [
        ("30 d", "", "31 days that the comparison"),
        ("4 years", "rules: uk", r"5 years that the rule profile uk asks for \(L8"),
        ("1 year", f"tanks: [{TANK}]", "2 years that `keep_records`"),
        ("0 d", "", "keep_readings"),
    ],
)
def test_too_short_a_time_is_refused(write_site, keep, more, cause):
    with pytest.raises(InputError, match=cause):
        keeping(write_site, keep, more)


def test_a_long_hold_needs_more(write_site, tmp_path, clock):
    site = keeping(write_site, return_column="return, logging: on-change, hold: 40 d")
    with open_store(str(tmp_path / "a.db")) as store, pytest.raises(InputError, match="that the comparison needs"):
        apply_retention(Context([site], store, clock), "elm")


def test_the_key_does_not_rebuild_results(write_site):
    assert keeping(write_site, "5 years", "rules: uk").keep_readings == 5 * 365.25 * 86_400
    assert keeping(write_site).fingerprint == load_site(write_site()).fingerprint


def test_charts_and_the_trend_report_reach_behind_the_line_and_the_rest_say_why_not(worker, clock):
    run_jobs(worker, "judging")
    apply_retention(worker.context, "elm")
    start, end = clock.now - 43 * DAY, clock.now - 41 * DAY
    assert views.data_period(worker.context, "elm") == (clock.now - 45 * DAY, clock.now)
    series = views.point_series(worker.context, "elm", "return", start, end)
    assert (series.resolution, series.mean.round().tolist()) == ("hour", [47.0] * 48)
    assert "too cool" in repr(period_reports.trend_document(worker.context, "elm", start, end)).lower()
    with pytest.raises(InputError, match="keep_readings"):
        period_reports.temperature_log_document(worker.context, "elm", start, end)
    batch = f'{{"readings": [{{"point": "return", "time": {start}, "value": 1}}]}}'.encode()
    assert "1 readings were not stored" in pushing.push(worker.context, "elm", batch, pushing.from_json).remarks[0]


def test_a_rebuild_keeps_the_baseline_that_was_learnt_from_readings_now_gone(store, write_site, clock):
    def undrawn(**options):
        site = keeping(write_site, **options)
        return site.model_copy(update={"loops": (site.loops[0].model_copy(update={"design": None}),)})

    readings = history(clock.now)
    times, supply = readings["supply"].times, readings["supply"].values
    readings["return"] = Series(times, supply - np.where(times < times[0] + 10 * DAY, 4.0, 7.0))
    store.import_readings(undrawn(), [readings], ImportedFile("all.csv", clock.now))
    worker = Worker(Context([undrawn()], store, clock))
    run_jobs(worker, "judging")
    assert apply_retention(worker.context, "elm")
    rebuilt = Worker(Context([undrawn(minimum=51)], store, clock))
    run_jobs(rebuilt, "judging")
    assert [finding.code for finding in views.overview(rebuilt.context)[0].open_findings] == ["drift"]


def test_the_delivery_log_keeps_a_year_and_all_that_is_unsent(worker, clock, monkeypatch):
    monkeypatch.setattr(retention, "NOTICES_AT_ONCE", 2)
    database, ages = worker.context.store.database, {"a": 900, "b": 500, "c": 367, "unsent": 800, "d": 365, "e": 0}
    with database.write() as connection:
        for site_id in ("elm", "oak"):
            for name, days in ages.items():
                outbox.enqueue(connection, site_id, "mail", Notice(name, "Title", "Text"), clock.now - days * DAY)
        for entry in outbox.delivery_log(connection, ["elm", "oak"]).entries:
            if entry.notice != "unsent":
                outbox.record_sent(connection, entry.key, entry.created)
    clock.now += 3000 * DAY
    run_jobs(worker, "retention")
    with database.read() as connection:
        assert [each.notice for each in outbox.delivery_log(connection, ["elm"]).entries] == ["e", "d", "unsent"]
        assert outbox.delivery_log(connection, ["oak"]).total == len(ages)
