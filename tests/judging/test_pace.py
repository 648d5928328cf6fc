"""A worker with many sites judges each in its turn, and still raises a temperature alarm in the minute it is due."""

import numpy as np
import pytest

from monitor import compare
from monitor.context import Context
from monitor.judging import pace, recent_readings
from monitor.judging.actions import Judge
from monitor.judging.queries import Progress, Results
from monitor.readings import DAY, HOUR, MINUTE, Series
from monitor.site import load_site
from monitor.worker.metrics import site_metrics
from monitor.worker.worker import Worker
from tests.jobs import run_jobs

SITES = ("ash", "elm", "oak")


def readings(end, change=None, since=None):
    times = np.arange(end - 2 * DAY, end + 2 * HOUR, MINUTE)
    ripple = 0.2 * np.sin(times / HOUR)
    values = {"supply": 60 + ripple, "return": 56 + ripple, "flow": (10 + ripple / 4) / 60_000}
    if change == "cold":
        values["return"] -= 9 * (times >= since)
    if change == "stop":
        values["flow"] *= times < since
    return {point: Series(times, each) for point, each in values.items()}


class Portfolio:
    def __init__(self, store, write_site, clock):
        self.store, self.clock = store, clock
        self.worker = Worker(Context([load_site(write_site(id=each)) for each in SITES], store, clock))

    def send(self, site_id, given, start, end):
        part = {point: series.between(start, end) for point, series in given.items()}
        self.store.add_readings(self.worker.context.sites[site_id], part)

    def play(self, by_site, minutes):
        """Gives the sites that were judged in each minute."""
        for site_id, given in by_site.items():
            self.send(site_id, given, None, self.clock.now + 1)
        run_jobs(self.worker, "judging")
        for _ in range(minutes):
            self.clock.now += MINUTE
            for site_id, given in by_site.items():
                self.send(site_id, given, self.clock.now, self.clock.now + 1)
            due = self.due()
            run_jobs(self.worker, "judging")
            yield due

    def due(self):
        return self.worker.context.shared(Judge).due_at_pace(SITES)


@pytest.fixture
def portfolio(store, write_site, clock, monkeypatch):
    monkeypatch.setattr(pace, "SITES_A_MINUTE", 0.25)
    return Portfolio(store, write_site, clock)


def test_the_turns_come_sooner_with_fewer_sites():
    assert [pace.between_turns(count) // MINUTE for count in (1, 25, 26, 100, 250, 5000)] == [0, 0, 2, 4, 10, 10]


def test_each_sound_site_has_one_turn_in_ten_minutes_and_not_all_at_once(portfolio, clock):
    minutes = list(portfolio.play(dict.fromkeys(SITES, readings(clock.now)), 20))
    turns = {site_id: [number for number, due in enumerate(minutes) if site_id in due] for site_id in SITES}
    assert [second - first for first, second in turns.values()] == [10, 10, 10]
    assert len({first for first, _ in turns.values()}) > 1
    assert not any(each.behind for each in site_metrics(portfolio.worker.context, None))
    clock.now += 12 * MINUTE
    assert any(each.behind for each in site_metrics(portfolio.worker.context, None))
    run_jobs(portfolio.worker, "judging")
    assert not any(each.unjudged for each in Results(portfolio.store).progress(SITES).values())


@pytest.mark.parametrize(("change", "code"), [("cold", "low_temperature"), ("stop", "no_flow")])
def test_an_urgent_finding_opens_with_the_reading_that_proves_it(portfolio, clock, change, code):
    given = {each: readings(clock.now, change, clock.now + (2 + 3 * n) * MINUTE) for n, each in enumerate(SITES)}
    seen = {}
    for due in portfolio.play(given, 65):
        for site_id in due:
            if code in [each.code for each in Results(portfolio.store).findings(site_id, "main")]:
                seen.setdefault(site_id, (clock.now, due[site_id]))
    for site_id in SITES:
        (verdict,) = compare.judge(portfolio.worker.context.sites[site_id], given[site_id]).verdicts
        (opened,) = [each.opened for each in verdict.findings if each.code == code]
        assert seen[site_id] == (opened - MINUTE, True)


def test_a_late_reading_waits_for_no_turn(portfolio, clock):
    list(portfolio.play(dict.fromkeys(SITES, readings(clock.now)), 1))
    assert portfolio.due() == {}
    portfolio.send("elm", {"return": Series.of([clock.now - HOUR + 1], [55.0])}, None, None)
    assert portfolio.due() == {"elm": False}


@pytest.mark.parametrize("values", [[55.25, 55.31], [55.1, 1e9 / 7], np.float32([55.1, 0.7]).tolist()])
@pytest.mark.parametrize("span", [MINUTE, 40 * DAY])
def test_the_readings_in_memory_come_back_exactly(store, make_site, values, span):
    given = Series.with_outages([DAY + 1, DAY + 2, DAY + span], [values[0], np.nan, values[1]])
    recent_readings.keep(store, make_site(), 1, {"supply": given}, DAY)
    progress = Progress(1, unjudged=((1, 50 * DAY),))
    back = recent_readings.read(store, "elm", progress, DAY, 60 * DAY)["supply"]
    assert (back.times.tolist(), back.outages.tolist()) == ([DAY + 1, DAY + span], [DAY + 2])
    assert (back.values.tolist(), back.values.dtype) == (values, np.float64)
