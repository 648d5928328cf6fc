import numpy as np
import pytest
from sqlalchemy import insert

from monitor import compare
from monitor.context import Context, results_version
from monitor.judging import actions as judging
from monitor.judging import views
from monitor.judging.figures import summarise
from monitor.judging.queries import Results
from monitor.readings import DAY, HOUR, MINUTE, Series
from monitor.site import load_site
from monitor.store import open_store
from monitor.store.tables import retention
from monitor.trends import actions as trends
from monitor.worker.worker import Worker
from tests.jobs import run_jobs


def loop_readings(end, days, cold=()):
    """A loop at its design, every 10 minutes until `end`. `cold` holds periods, in days before the end."""
    times = np.arange(end - days * DAY, end, 10 * MINUTE)
    ripple = 0.2 * np.sin(times / HOUR)
    back = 56 + ripple
    for since, until in cold:
        back[(times >= end - since * DAY) & (times < end - until * DAY)] -= 9
    flow = (10 + ripple / 4) / 60_000
    return {"supply": Series(times, 60 + ripple), "return": Series(times, back), "flow": Series(times, flow)}


def between(readings, start, end):
    return {point: series.between(start, end) for point, series in readings.items()}


def assert_same_as_judged_at_once(worker):
    at_once = compare.judge(worker.context.sites["elm"], worker.context.store.readings("elm"))
    stored, expected = views.asset(worker.context, "elm", "main").verdict, at_once.verdicts[0]
    identities = [
        sorted((finding.code, finding.start, finding.opened, finding.end or 0) for finding in verdict.findings)
        for verdict in (stored, expected)
    ]
    assert identities[0] == identities[1] != []
    assert stored.status == expected.status
    trace, whole = views.trace(worker.context, "elm", "main"), at_once.traces["main"]
    assert trace.times.tolist() == whole.times.tolist()
    for name, column in whole.columns.items():
        np.testing.assert_allclose(trace.columns[name], column, rtol=1e-6, atol=1e-9, err_msg=name)


def test_judging_in_pieces_as_readings_arrive_late_equals_judging_at_once(database_url, write_site, clock):
    readings = loop_readings(clock.now, 70, cold=[(60, 57), (42, 38), (2, 0)])
    edges = [clock.now - days * DAY for days in (70, 61, 56, 3)] + [clock.now - 29 * HOUR, clock.now]
    with open_store(database_url) as store:
        worker = Worker(Context([load_site(write_site())], store, clock))
        for part in (0, 2, 3, 1, 4):
            worker.context.store.add_readings(
                worker.context.sites["elm"], between(readings, edges[part], edges[part + 1])
            )
            run_jobs(worker, "judging")
        assert_same_as_judged_at_once(worker)
        assert not views.overview(worker.context)[0].behind


def test_the_sums_kept_with_blocks_equal_those_of_their_figures_after_a_late_change(make_worker, clock):
    worker = make_worker()
    site, period = worker.context.sites["elm"], (clock.now - 75 * DAY + HOUR, clock.now)
    readings = loop_readings(clock.now, 80)
    late = between(loop_readings(clock.now, 80, cold=[(42, 38)]), clock.now - 42 * DAY, clock.now - 38 * DAY)
    hours_below = []
    for batch in (readings, late):
        worker.context.store.add_readings(site, batch)
        run_jobs(worker, "judging")
        assert Results(worker.context.store).block_sums("elm", *period)
        trace = trends.traces(worker.context, "elm", ["main"], period[0] - DAY, period[1])["main"]
        (direct,) = summarise(trace, trends.basis(worker.context, "elm", "main", "loop"), np.array(period))
        assert vars(trends.period_summary(worker.context, "elm", *period)[0].figures) == pytest.approx(vars(direct))
        hours_below.append(direct.below_minimum_hours)
    assert hours_below == pytest.approx([0, 96], abs=1)


def test_a_rebuild_that_was_cut_off_is_carried_on(make_worker, clock):
    worker = make_worker()
    site = worker.context.sites["elm"]
    worker.context.store.add_readings(site, loop_readings(clock.now, 40, cold=[(12, 8)]))
    progress = Results(worker.context.store).progress(["elm"])["elm"]
    judging.judge_piece(
        worker.context.store, site, worker.context.design("elm"), results_version(site), progress, clock.now
    )
    assert [(row.status, row.behind) for row in views.overview(worker.context)] == [("no_data", True)]

    restarted = make_worker()
    run_jobs(restarted, "judging")
    assert_same_as_judged_at_once(restarted)


def test_a_changed_site_file_rebuilds_the_results(make_worker, clock):
    worker = make_worker()
    worker.context.store.add_readings(worker.context.sites["elm"], loop_readings(clock.now, 3))
    run_jobs(worker, "judging")
    assert views.overview(worker.context)[0].status == "ok"

    stricter = make_worker(minimum=58)
    run_jobs(stricter, "judging")
    assert [finding.code for finding in views.overview(stricter.context)[0].open_findings] == ["low_temperature"]


@pytest.mark.parametrize(("cold", "later"), [((), "no_data"), ([(2, 0)], "fault")])
def test_silence_ends_an_ok_but_not_a_fault(make_worker, clock, cold, later):
    worker = make_worker()
    worker.context.store.add_readings(worker.context.sites["elm"], loop_readings(clock.now, 3, cold))
    clock.now += 400 * DAY
    run_jobs(worker, "judging")
    [row] = views.overview(worker.context)
    assert (row.status, row.silent, row.verdict.status) == (later, True, "fault" if cold else "ok")


def test_readings_dated_in_the_future_wait_for_their_time(make_worker, clock):
    worker = make_worker()
    site, start = worker.context.sites["elm"], clock.now
    worker.context.store.add_readings(site, loop_readings(start + 2 * DAY, 5, cold=[(1.5, 0)]))
    worker.context.store.add_readings(site, {"supply": Series.of([start + 30_000 * DAY], [60])})
    run_jobs(worker, "judging")
    assert [(row.status, row.last_reading, row.behind) for row in views.overview(worker.context)] == [
        ("ok", start, False)
    ]

    clock.now += 2 * DAY
    run_jobs(worker, "judging")
    assert views.overview(worker.context)[0].status == "fault"


def test_a_site_that_cannot_be_judged_says_why_and_stops_no_other(store, write_site, clock):
    sites = [load_site(write_site(name)) for name in ("elm", "oak")]
    for site in sites:
        store.add_readings(site, loop_readings(clock.now, 3))
    path = write_site("elm")
    path.write_text(path.read_text().replace("L/min", "kg/h"))
    worker = Worker(Context([load_site(path), sites[1]], store, clock))
    run_jobs(worker, "judging")

    elm, oak = views.overview(worker.context)
    assert (elm.status, oak.status, oak.error) == ("no_data", "ok", None)
    assert "cannot become kg/h" in elm.error


@pytest.mark.parametrize(("days", "resolution"), [(4, "raw"), (30, "hour"), (365, "day")])
def test_a_series_is_calibrated_and_keeps_its_gaps(make_worker, clock, days, resolution):
    worker = make_worker(offset=0.5)
    for end in (clock.now - 3 * DAY, clock.now):
        times = np.arange(end - DAY, end, MINUTE)
        worker.context.store.add_readings(
            worker.context.sites["elm"], {"supply": Series.of(times, 60 + times // MINUTE % 2)}
        )
    if resolution == "day":
        worker.context.store.add_readings(
            worker.context.sites["elm"], {"supply": Series.of([clock.now - 5 * DAY], [60])}
        )

    series = views.point_series(worker.context, "elm", "supply", clock.now - days * DAY, clock.now)
    assert series.resolution == resolution
    assert (np.nanmin(series.minimum), np.nanmax(series.maximum)) == (60.5, 61.5)
    [gap] = series.times[np.isnan(series.mean)]
    assert clock.now - 3 * DAY <= gap < clock.now - DAY


def test_a_new_reading_is_judged_without_reading_the_days_before_it(make_worker, clock, monkeypatch):
    worker, readings = make_worker(), loop_readings(clock.now, 8, cold=[(1, 0)])
    worker.context.store.add_readings(worker.context.sites["elm"], between(readings, None, clock.now - HOUR))
    run_jobs(worker, "judging")
    starts, read = [], worker.context.store.readings
    with monkeypatch.context() as patch:
        patch.setattr(
            worker.context.store, "readings", lambda site, start, end: starts.append(start) or read(site, start, end)
        )
        worker.context.store.add_readings(worker.context.sites["elm"], between(readings, clock.now - HOUR, None))
        run_jobs(worker, "judging")
    assert starts == [clock.now - HOUR]
    assert_same_as_judged_at_once(worker)


def test_readings_that_another_process_judged_are_not_missed_from_memory(make_worker, clock, tmp_path):
    ours, readings = make_worker(), loop_readings(clock.now, 8, cold=[(1.5, 0)])
    site, hole = ours.context.sites["elm"], (clock.now - 30 * HOUR, clock.now - 20 * HOUR)
    ours.context.store.add_readings(site, between(readings, None, hole[0]))
    ours.context.store.add_readings(site, between(readings, hole[1], clock.now - HOUR))
    run_jobs(ours, "judging")
    with open_store(str(tmp_path / "default.db")) as store:
        theirs = Worker(Context([site], store, clock))
        theirs.context.store.add_readings(site, between(readings, *hole))
        run_jobs(theirs, "judging")
    ours.context.store.add_readings(site, between(readings, clock.now - HOUR, None))
    run_jobs(ours, "judging")
    assert_same_as_judged_at_once(ours)


def test_a_rebuild_keeps_the_results_whose_readings_retention_has_removed(make_worker, clock):
    worker, line = make_worker(), clock.now - 20 * DAY
    worker.context.store.add_readings(
        worker.context.sites["elm"], loop_readings(clock.now, 40, cold=[(30, 28), (10, 8)])
    )
    run_jobs(worker, "judging")
    before = views.asset(worker.context, "elm", "main").verdict.findings
    with worker.context.store.database.write() as connection:
        connection.exec_driver_sql(f"DELETE FROM readings WHERE time < {line}")
        connection.execute(insert(retention).values(site="elm", retained_from=line))

    rebuilt = make_worker(minimum=40)
    run_jobs(rebuilt, "judging")
    after = views.asset(rebuilt.context, "elm", "main").verdict.findings
    assert [f for f in after if f.start < line] == [f for f in before if f.start < line] != []
    assert [f.start < line for f in after if f.code == "low_temperature"] == [True]
    assert len(views.trace(rebuilt.context, "elm", "main").times) == 40 * 48


@pytest.mark.parametrize("days_back", [(None, None), (58, 1)])
def test_a_check_of_the_database_reads_a_month_at_a_time_and_gives_the_same(make_worker, clock, monkeypatch, days_back):
    context = make_worker().context
    site, given = context.sites["elm"], loop_readings(clock.now, 100, cold=[(72, 57), (42, 38), (2, 0)])
    start, end = (days and clock.now - days * DAY for days in days_back)
    context.store.add_readings(site, given)
    read, sizes = context.store.readings, []

    def counting(*arguments):
        found = read(*arguments)
        sizes.append(len(found["supply"]))
        return found

    monkeypatch.setattr(context.store, "readings", counting)
    checked = judging.check_stored(context.store, site, context.design("elm"), start, end)
    at_once = compare.judge(site, given, start=start, end=end)
    assert checked.verdicts[0].findings
    assert compare.judgement_json(site, checked) == compare.judgement_json(site, at_once)
    assert max(sizes) < 35 * 144
