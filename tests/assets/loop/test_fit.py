"""The fit of loops whose pump stops or that have no meter, on simulated plants."""

from dataclasses import replace

import numpy as np
import pytest

from monitor.assets.loop.checks import modelled
from monitor.compare import engine, judge, lookback
from monitor.design import design_site
from monitor.readings import DAY, HOUR, MINUTE, Series
from monitor.simulate.conditions import Logging, LoopConditions
from monitor.simulate.faults import BlockedStrainer, LowSetPoint, WetInsulation
from monitor.simulate.run import START, simulate
from tests.simulate.buildings import random_building

THERMAL = ("supply", "return", "ambient")
METERED = (*THERMAL, "flow")


def plant(days=3, faults=(), conditions=None, seed=4, **keys):
    site = random_building(seed, **{"risers": 4, "sensors": METERED} | keys)
    built = LoopConditions(**{"probe_lag": 20} | (conditions or {}))
    return site, simulate(site, seed=seed, days=days, faults=faults, conditions=built, logging=Logging(interval=60))


def codes(verdict):
    return {finding.code for finding in verdict.findings} - {"low_temperature"}


@pytest.mark.parametrize("control", ["aquastat", "demand"])
@pytest.mark.parametrize(("factor", "found"), [(1.0, set()), (1.7, {"excess_loss"})])
def test_a_cycling_pump_gets_its_loss(control, factor, found):
    site, run = plant(control=control, conditions={"loss_factor": factor})
    loop = judge(site, run.readings).verdicts[0]
    assert abs(loop.metrics["loss_pct"] - 100 * (factor - 1)) < loop.metrics["loss_pct_uncertainty"] < 16 * factor
    assert codes(loop) == found


@pytest.mark.parametrize(("risers", "seed"), [(24, 1), (44, 2), (44, 3)])
def test_a_large_sound_loop_under_an_aquastat_is_no_fault_though_its_draws_read_as_loss(risers, seed):
    site, run = plant(control="aquastat", risers=risers, seed=seed, conditions={"probe_lag": 0})
    loop = judge(site, run.readings).verdicts[0]
    assert (loop.status, codes(loop)) == ("inconclusive", set())


@pytest.mark.parametrize(
    ("fault", "found"), [(WetInsulation("loop", 0.8), "excess_loss"), (BlockedStrainer("loop", 0.5), "low_flow")]
)
def test_the_delay_tells_high_loss_from_low_flow(fault, found):
    _, run = plant(sensors=METERED, faults=[fault])
    unmetered = random_building(4, risers=4, sensors=THERMAL)
    loop = judge(unmetered, run.readings).verdicts[0]
    assert codes(loop) == {"excess_drop", found}
    assert loop.latest["flow_l_h"] == pytest.approx(np.median(run.true_values["flow"].values) * 3.6e6, rel=0.12)
    assert any(note.startswith("The flow is estimated at") for note in loop.notes)


def test_a_flat_supply_gives_no_flow_until_the_set_point_is_stepped():
    flat = {"heater_swing": 0}
    site, run = plant(sensors=THERMAL, conditions=flat)
    loop = judge(site, run.readings).verdicts[0]
    assert loop.latest["loss_pct"] is None
    assert any("raise the set point" in note for note in loop.notes)

    step = LowSetPoint("loop", -5, start=START + DAY + 9 * HOUR, end=START + DAY + 10 * HOUR)
    site, run = plant(days=4, sensors=THERMAL, conditions=flat, faults=[step])
    latest = judge(site, run.readings).verdicts[0].latest
    assert abs(latest["loss_pct"]) < latest["loss_pct_uncertainty"] < 25


@pytest.mark.parametrize("offset", [-1.0, 1.0])
def test_a_timers_restarts_teach_the_offset_of_cheap_sensors(offset):
    site, run = plant(days=7, off_hours=["23:00-05:00"], accuracy=0.6)
    true = run.true_values
    readings = run.readings | {"supply": true["supply"]}
    readings["return"] = Series(true["return"].times, true["return"].values + offset)
    loop = judge(site, readings).verdicts[0]
    # Left in, a kelvin of a drop of four would be 25 points.
    assert abs(loop.latest["loss_pct"]) < 15
    assert loop.status == "ok"
    assert any(f"too {'high' if offset > 0 else 'low'} against the supply's" in note for note in loop.notes)


def test_swapped_or_stuck_sensors_under_an_aquastat_give_no_figure():
    site, run = plant(days=2, control="aquastat")
    supply, returning = run.readings["supply"], run.readings["return"]
    stuck = Series(returning.times, np.full(len(returning), 50.0))
    for wrong in ({"supply": returning, "return": supply}, {"return": stuck}):
        loop = judge(site, run.readings | wrong).verdicts[0]
        assert loop.metrics["loss_pct"] is None
        assert loop.status != "ok"


def test_an_aquastats_rests_are_not_called_a_lack_of_circulation():
    site, run = plant(days=1, control="aquastat")
    left_out = judge(site, run.readings).verdicts[0].left_out_pct
    assert "pump off" in left_out
    assert "no circulation" not in left_out


def test_readings_too_slow_for_a_cycling_pump_are_named():
    site = random_building(4, risers=4, control="aquastat")
    loop = judge(site, simulate(site, seed=4, days=2, logging=Logging(interval=600)).readings).verdicts[0]
    assert any("10 min apart" in note and "every 3 min" in note for note in loop.notes)


@pytest.mark.parametrize("keys", [{"control": "aquastat"}, {}])
def test_the_modelled_return_follows_the_measured_one(keys):
    site, run = plant(**keys)
    columns = judge(site, run.readings).traces["loop"].columns
    apart = (columns["modelled_return_c"] - columns["flowing_return_c"])[-48:]
    assert np.isfinite(apart).sum() > 12
    assert np.nanmedian(np.abs(apart)) < 0.7


@pytest.mark.parametrize("keys", [{"control": "demand"}, {"sensors": THERMAL}])
def test_fits_end_the_same_from_any_checkpoint_and_in_any_stretches(keys, monkeypatch):
    site, run = plant(days=6, faults=[WetInsulation("loop", 0.9, start=START + 2 * DAY + 5 * HOUR)], **keys)
    whole = judge(site, run.readings)
    assert "excess_loss" in codes(whole.verdicts[0])
    resume = whole.checkpoints[2]
    since = {name: series.between(resume.time - lookback(site), None) for name, series in run.readings.items()}
    resumed = judge(site, since, resume=resume)
    assert resumed.verdicts[0].findings == whole.verdicts[0].findings
    assert resumed.checkpoints == whole.checkpoints[3:]
    monkeypatch.setattr(engine, "_STRETCH", DAY)
    cut = judge(site, run.readings).verdicts[0]
    assert replace(cut, metrics={}, latest={}) == replace(whole.verdicts[0], metrics={}, latest={})


def test_a_live_minute_does_not_fit_again(monkeypatch):
    site, run = plant(control="aquastat")
    design, midnight = design_site(site), (START // DAY + 2) * DAY

    def judge_until(time, **more):
        return judge(site, {name: s.between(None, time) for name, s in run.readings.items()}, design=design, **more)

    first = judge_until(midnight + 10 * MINUTE)
    monkeypatch.setattr(modelled, "fit_day", None)
    again = judge_until(midnight + 11 * MINUTE, resume=first.checkpoints[-2])
    assert again.verdicts[0].latest["loss_pct"] == first.verdicts[0].latest["loss_pct"] is not None
