"""A loop's loss and flow from a fit of each day, for loops whose pump stops or that have no flow meter."""

import hashlib
from collections import OrderedDict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from monitor.assets.loop.checks.circulation import PumpState
from monitor.assets.loop.checks.fit import Belief, fit_day, usual_belief
from monitor.assets.loop.checks.loss import AMBIENT, BASELINE, METER, SENSORS, LossEstimate, pair_sigma
from monitor.assets.loop.checks.operation import LoopOperation
from monitor.assets.loop.checks.replay import DayReadings, Replay, Routes, Unknown, routes_of
from monitor.assets.loop.checks.replay_inputs import day_readings, is_unseen, logging_interval, slowest_logging
from monitor.assets.loop.checks.signals import LoopSignals, ValidReadings, once_a_design
from monitor.checking import windows
from monitor.checking.estimate import COVERAGE, Estimate
from monitor.checking.grid import SLOTS_PER_DAY, STEP, slot_share, steps
from monitor.checking.records import Row
from monitor.checking.sensors import nan_where
from monitor.readings import DAY, HOUR, MINUTE, SECOND, Floats, Mask
from monitor.results import SLOT

# Tuning values: engineering judgement, tuned on simulated plants (docs/methods/accuracy.md).
_FIRST_FITS = 6 * HOUR  # between fits, until there is a whole day's
_VOLUME_SIGMA, _UNSIZED_SIGMA = 0.05, 0.7  # ln of the volume as built over the drawings', and over a guess
_FLOW_SIGMA = 0.7  # ln of an unmetered flow over design, before the fit
_TIMER_SIGMA = 120.0  # s by which a timer's clock may be wrong
_OFFSET_WIDENING = 1.4  # one sensor may be as far above the truth as the other is under it
_MODEL_SIGMA = 0.025  # of the loss: what plug flow and evenly spread draws leave out
_UNEVEN_SIGMA = 0.07  # of the excess loss, which need not be spread evenly over the pipes
# Of the loss, under an aquastat: a probe reads low after each start, so sound simulated loops read 6 to 10 points high.
_CYCLING_SIGMA = 0.065
# Of the design flow. Fitted draw-off beyond this warms the water that a higher fitted loss cools again: sound simulated
# loops of 16 to 44 risers then read high by about twice the difference, which is so added as a standard error.
_MOST_DRAWS_TOLD_FROM_LOSS = 0.17
_UNSEEN_PUMP_SIGMA = 0.12  # of the loss, where the pump's runs are read from the return
_TIMING_WIDENING = 1.5  # times an unmetered flow's standard error, added: draws move the supply and the delay together
_MOST_SIGMA = 0.3  # ln: a loss less certain than this is no figure
_MOST_FLOW_SIGMA = 0.1  # ln: the same for an unmetered flow, which then cannot tell low flow from high loss
_FLOW_CHANGE = 1.5  # a day's highest metered flow over its lowest, from which the sensors' offset shows
_LEARNT = 0.7  # of the offset's first standard error: while it is known better, a steady loop is fitted too
_REMEMBERED_FITS = 6  # so that a live minute, which judges the last hours again, does not fit them again

MORE_DAYS = "wait for more days of readings"
PUMP = "log the pump's status, or its flow"
VOLUME = "measure the flow once, or check the pipes' sizes and lengths against the drawings"
_DIGITS = 7  # kept of each figure, so that a checkpoint holds exactly what the run used
_TRIANGLE = np.tril_indices(len(Unknown))


class DayFit(NamedTuple):
    """A fit of the day before `time`. Stored checkpoints hold these fields in this order."""

    time: int
    hours: float
    excess: float
    """K by which the circulating water was warmer than the air."""
    doubtful: bool
    """The model does not follow the return, or quite another flow fits as well."""
    jump: float
    """ln of its loss over the day before's, where the two disagree."""
    values: list[float]
    root: list[float]
    """The lower triangle of the covariance's Cholesky factor, for the members of `Unknown`."""

    @property
    def belief(self) -> Belief:
        root = np.zeros((len(Unknown), len(Unknown)))
        root[_TRIANGLE] = self.root
        return Belief(np.array(self.values), root @ root.T)

    @property
    def is_clear(self) -> bool:
        belief = self.belief
        vague = belief.sigma(Unknown.LOSS) > _MOST_SIGMA or belief.sigma(Unknown.FLOW) > _MOST_FLOW_SIGMA
        return not (vague or self.doubtful)


@dataclass(frozen=True)
class Modelled:
    """By slot, each from the latest fit; NaN where there is none."""

    loss: LossEstimate
    flow: Floats
    """Over design, while the pump runs, where no meter gives it."""
    flow_error: Floats
    offset: Floats
    measured_return: Floats
    """While water flows."""
    modelled_return: Floats
    latest: DayFit | None


@dataclass
class _Network:
    routes: Routes
    fits: OrderedDict[bytes, DayFit]


@once_a_design
def _network_of(plant: LoopSignals) -> _Network:
    return _Network(routes_of(plant.loop, plant.design), OrderedDict())


def model_loop(plant: LoopSignals, operation: LoopOperation) -> Modelled | None:
    """Fit each day that ends in the stretch. None for a loop that has no fit and needs none."""
    stretch, metered, measured = plant.stretch, plant.meter.signal.point is not None, plant.loop.measured
    readings, circulation = operation.sensors.readings, operation.circulation
    learning, key = stretch.records.learning, f"{plant.id} fit"
    if not (measured.supply and measured.return_) or (metered and not measured.flow):
        return None
    fits = [DayFit(*row) for row in learning.recent.get(key, ())]
    telling = _telling(plant, readings, circulation) & ~operation.steady.slow
    if not (fits or windows.anywhere(telling)) or not (metered or _can_time(plant)):
        return None
    sound = np.isfinite(readings.supply) & ~(operation.cold_water | operation.sensors.any_swapped)
    sound &= np.isfinite(readings.return_temperature) | ~plant.return_temperature.known
    sound &= np.isfinite(readings.flow) | (not metered)
    judged = stretch.grid.start + (stretch.now + 1) * STEP
    for time in range((learning.start // _FIRST_FITS + 1) * _FIRST_FITS, judged + 1, _FIRST_FITS):
        daily = next((each for each in reversed(fits) if each.time % DAY == 0), None)
        if time % DAY == 0 or not (daily and time - daily.time < DAY):
            usable = daily and not daily.doubtful
            fits += _fit(plant, circulation, sound, telling, time, daily if usable else None)
    learning.recent[key] = list[Row](fits)
    return _by_slot(plant, circulation, sound, fits)


def _can_time(plant: LoopSignals) -> bool:
    """Whether the delay gives the flow. Thermostatic valves hold the return's temperature by changing the flow."""
    return _network_of(plant).routes.sized and not plant.thermostatic


def _telling(plant: LoopSignals, readings: ValidReadings, circulation: PumpState) -> Mask:
    """Steps that the steady method cannot use, or that show the sensors' offset: restarts and changes of flow."""
    if plant.meter.signal.point is None:
        return ~plant.stretch.grid.nowhere()
    flow = nan_where(readings.flow, ~circulation.settled)
    telling = circulation.warming
    if not plant.thermostatic and np.fmax.reduce(flow) > _FLOW_CHANGE * np.fmin.reduce(flow):
        telling = telling | (
            windows.highest(flow, steps(hours=24)) > _FLOW_CHANGE * windows.lowest(flow, steps(hours=24))
        )
    return telling


def _usual(plant: LoopSignals, routes: Routes, day: DayReadings, step: int) -> Belief:
    metered, interval = plant.meter.signal.point is not None, float(day.times[1] - day.times[0])
    by_timer = not (metered or plant.pump.point or is_unseen(plant))
    return usual_belief(
        {
            # With no meter the delay gives only flow over volume, so the volume's error is added afterwards.
            Unknown.VOLUME: (_VOLUME_SIGMA if routes.sized else _UNSIZED_SIGMA) * metered,
            Unknown.FLOW: _FLOW_SIGMA * (not metered),
            Unknown.CLOCK: (_TIMER_SIGMA if by_timer else interval / 4) * (day.flow.min() == 0),
            Unknown.OFFSET: _OFFSET_WIDENING * float(pair_sigma(plant)[step * STEP // SLOT]),
            Unknown.AIR: float(np.hypot(plant.ambient.sigma[step], plant.supply.sigma())),
        }
    )


def _fit(
    plant: LoopSignals, circulation: PumpState, sound: Mask, telling: Mask, time: int, earlier: DayFit | None
) -> list[DayFit]:
    """One fit, or none. The last step is left out, since it may not be complete."""
    grid, network, end = plant.stretch.grid, _network_of(plant), time - STEP
    step, sensors = grid.index(end), (plant.supply.name, plant.return_temperature.name)
    zeroed = (each.time for each in plant.stretch.records.zeroings if each.point in sensors)
    if earlier and any(earlier.time - DAY < when < time for when in zeroed):
        earlier = None
    if not windows.anywhere(telling[grid.index(end - DAY) : step]):
        first_sigma = _OFFSET_WIDENING * pair_sigma(plant)[step * STEP // SLOT]
        if not (earlier and earlier.belief.sigma(Unknown.OFFSET) < _LEARNT * first_sigma):
            return []
    day = day_readings(plant, circulation, network.routes, sound, end, to_fit=True)
    if day is None:
        return []
    usual = _usual(plant, network.routes, day, step)
    inputs = (*vars(day).values(), usual.covariance, time, earlier and earlier.time, earlier and earlier.values)
    digest = hashlib.sha256(b"".join(np.asarray(each, dtype=np.float64).tobytes() for each in inputs)).digest()
    if (found := network.fits.get(digest)) is None:
        days_since = (time - earlier.time) / DAY if earlier else 1.0
        try:
            fit = fit_day(Replay(network.routes, day), usual, earlier.belief if earlier else None, days_since)
            root = np.linalg.cholesky(fit.belief.covariance[: len(Unknown), : len(Unknown)])
        except np.linalg.LinAlgError:
            return []
        if not np.isfinite([*fit.belief.values, *root[_TRIANGLE]]).all():
            return []
        used = day.used
        hours = (day.times[used[-1]] - day.times[used[0]]) * SECOND / HOUR
        warmth = np.average((day.supply + day.returning)[used] / 2 - day.air[used], weights=day.spans)
        hours, excess, jump = _rounded(np.array([hours, warmth, fit.jump]))
        found = DayFit(time, hours, excess, fit.doubtful, jump, _rounded(fit.belief.values), _rounded(root[_TRIANGLE]))
        network.fits[digest] = found
        if len(network.fits) > _REMEMBERED_FITS:
            network.fits.popitem(last=False)
    return [found]


def _rounded(values: Iterable[float]) -> list[float]:
    return [float(f"{value:.{_DIGITS}g}") for value in values]


def _by_slot(plant: LoopSignals, circulation: PumpState, sound: Mask, fits: list[DayFit]) -> Modelled:
    """A fit stands from the slot that ends its day until the next one, for a day at most."""
    stretch, routes, metered = plant.stretch, _network_of(plant).routes, plant.meter.signal.point is not None
    grid = stretch.grid
    slots = grid.size * STEP // SLOT
    unseen_pump = is_unseen(plant)
    names = (SENSORS, AMBIENT, MORE_DAYS, PUMP if unseen_pump else METER, VOLUME, BASELINE)
    ua, flow, flow_error, offset, hours, excess, *sigmas = np.full((6 + len(names), slots), np.nan)
    measured_return, modelled_return = np.full((2, slots), np.nan)
    meter_sigma = float(plant.meter.signal.flow_sigma(np.ones(1))[0]) if metered else 0.0
    for fit, until in zip(fits, [*(each.time for each in fits[1:]), grid.end + SLOT], strict=False):
        until = min(until, fit.time + DAY)
        span = slice(max((fit.time - grid.start) // SLOT - 1, 0), max((until - grid.start) // SLOT - 1, 0))
        if not fit.is_clear:
            continue
        belief = fit.belief
        ua[span], offset[span] = np.exp(fit.values[Unknown.LOSS]), fit.values[Unknown.OFFSET]
        hours[span], excess[span] = fit.hours, fit.excess
        volume_sigma = 0.0 if metered else _VOLUME_SIGMA
        model_sigma = np.hypot(_MODEL_SIGMA, _UNEVEN_SIGMA * np.expm1(-abs(fit.values[Unknown.LOSS])))
        if _under_aquastat(plant, circulation, fit.time):
            confounded = max(np.exp(fit.values[Unknown.DRAWS]) - _MOST_DRAWS_TOLD_FROM_LOSS, 0.0)
            model_sigma = np.linalg.norm([model_sigma, _CYCLING_SIGMA, confounded])
        sensors, air, rest = _loss_sigmas(belief)
        # One day cannot tell a change of the loss from a change of the flow in the middle of it.
        timing = 0.0 if metered else np.hypot(_TIMING_WIDENING * belief.sigma(Unknown.FLOW), fit.jump / COVERAGE)
        rest, meter = np.hypot(rest, timing), _UNSEEN_PUMP_SIGMA if unseen_pump else meter_sigma
        for row, sigma in zip(sigmas, (sensors, air, rest, meter, volume_sigma, model_sigma), strict=True):
            row[span] = sigma * ua[span]
        if not (metered or unseen_pump):
            flow[span] = np.exp(fit.values[Unknown.FLOW])
            flow_error[span] = (
                COVERAGE * flow[span] * np.sqrt(belief.sigma(Unknown.FLOW) ** 2 + timing**2 + volume_sigma**2)
            )
        if (end := min(until, grid.end)) > stretch.records.learning.start:
            day = day_readings(plant, circulation, routes, sound, end, to_fit=False)
            if day is not None:
                slot = ((end - grid.start + day.times[day.used] * SECOND) // SLOT).astype(np.int64)
                count = np.bincount(slot, minlength=slots)
                at = (count > 0) & (np.arange(slots) >= (fit.time - grid.start) // SLOT)
                expected = Replay(routes, day).modelled(belief.values)
                for column, values in ((measured_return, day.returning[day.used]), (modelled_return, expected)):
                    column[at] = np.bincount(slot, values, slots)[at] / count[at]
    seen = slot_share(sound & plant.return_temperature.known) > 0
    biases = (SENSORS, AMBIENT, METER, PUMP, VOLUME, BASELINE)
    by_remedy = dict(zip(names, sigmas, strict=True))
    estimate = Estimate(ua - 1, by_remedy, nan_where(ua - 1, ~seen), np.nan_to_num(hours), biases)
    unknown, never = np.full(slots, np.nan), np.zeros(slots, dtype=bool)
    loss = LossEstimate(estimate, excess, unknown, never, unknown, never)
    now = grid.start + (stretch.slot + 1) * SLOT
    latest = next((fit for fit in reversed(fits) if 0 <= now - fit.time < DAY), None)
    return Modelled(loss, flow, flow_error, offset, measured_return, modelled_return, latest)


def _under_aquastat(plant: LoopSignals, circulation: PumpState, time: int) -> bool:
    """Whether the site says so, or the pump is seen to cycle with no other control named."""
    control = plant.loop.pump.control
    cycling = circulation.intermittent[max(plant.stretch.grid.index(time - STEP) - 1, 0)]
    return control == "aquastat" or (control != "demand" and bool(cycling))


def _loss_sigmas(belief: Belief) -> tuple[float, float, float]:
    """The standard error of ln(loss), split into what the sensors' offset, the air and all else account for."""
    order = [Unknown.OFFSET, Unknown.AIR, Unknown.LOSS]
    sensors, air, rest = np.abs(np.linalg.cholesky(belief.covariance[np.ix_(order, order)])[-1])
    return float(sensors), float(air), float(rest)


def why_no_fit(plant: LoopSignals, circulation: PumpState, modelled: Modelled | None) -> str:
    """What keeps the model from a figure now, and what would help."""
    now, measured = plant.stretch.now, plant.loop.measured
    metered, cycling = bool(measured.flow or measured.heat), bool(circulation.intermittent[now])
    interval = logging_interval(plant, slice(max(now + 1 - SLOTS_PER_DAY * SLOT // STEP, 0), now + 1))
    slowest = slowest_logging(plant, cycling)
    if not (metered or _network_of(plant).routes.sized):
        return "List all its pipes with their sizes: the time that the water takes to go round then gives the flow."
    if plant.thermostatic and not metered:
        return "Its thermostatic valves vary the flow, so only a meter can give it."
    if measured.heat and not measured.flow:
        return "A heat meter cannot follow a pump that starts and stops. Name a flow under `measured`."
    if interval > 1.1 * slowest:
        return (
            f"Readings {interval / MINUTE:.3g} min apart cannot follow the water round the loop. "
            f"Log every {slowest // MINUTE} min or faster."
        )
    if modelled is None or modelled.latest is None:
        return f"Its model is fitted once it has circulated for some hours, within {_FIRST_FITS // HOUR} h after that."
    if metered or cycling:
        return "The model does not follow the return. Check the sensors, the pump's signal and the pipes' sizes."
    stop = ", or stop the pump for an hour" * bool(measured.pump)
    return (
        f"The supply ({plant.supply.name}) varies too little or too evenly to time the water round the loop. To find "
        f"the flow, raise the set point by 5 K for a quiet hour{stop}. The answer follows within a day."
    )
