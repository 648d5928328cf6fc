"""A loop's steady temperatures and flows from its sensors, with the heater's cycle and the draws taken out."""

from dataclasses import dataclass

import numpy as np

from monitor.commission.places import Spot
from monitor.commission.sensors import Measured, Sensor, Sensors
from monitor.commission.settling import FLUSHES, transit_times
from monitor.design import LoopDesign
from monitor.readings import HOUR, MINUTE, SECOND, Floats, Series
from monitor.site import Loop

_LEAST_AVERAGING = 10 * MINUTE
_FLOW_SETTLES = 2 * MINUTE
_STANDING = 0.1
"""Of the design flow: less is a stopped pump."""
_QUIET = 0.25
"""A draw only ever warms a return, so its level without draws is a low quantile."""
_SLOWEST = 3.0
_MOVING = 0.25
"""K from each third of the window to the next, twice in one direction."""
_UNSEEN_CYCLE = 0.5
"""K that a heater's cycle may leave in a value that rests on a few readings."""


@dataclass(frozen=True)
class LoopMeasurements:
    values: dict[Spot, Measured]
    stopped: bool


def measure_loop(loop: Loop, design: LoopDesign, sensors: Sensors, changed: int | None) -> LoopMeasurements:
    now, values = sensors.now, {}
    meter = sensors.get(loop.measured.flow, water_at=design.return_temperature)
    signs = ((meter, _STANDING * design.volume_flow), (sensors.get(loop.measured.pump), 0.5))
    stops = [
        int(time) for sign, least in signs if sign for time in sign.minutes.times[sign.minutes.values < least][-1:]
    ]
    stopped = any(sign.latest < least for sign, least in signs if sign)
    since = max([*stops, now - 24 * HOUR if changed is None else changed])

    supply = sensors.get(loop.measured.supply)
    if supply:
        values[loop.id, "supply"] = supply.measured(float(supply.recent(now - HOUR).values.mean()))
    if air := sensors.get(loop.measured.ambient, air=True):
        values[loop.id, "ambient"] = air.measured(float(air.recent(now - HOUR).values.mean()))
    transits = transit_times(design)
    ends = [(loop.id, loop.measured.return_, loop.measured.flow, design.return_temperature)]
    ends += [
        (each.id, each.measured.return_, each.measured.flow, design.circuits[each.id].end_temperature)
        for each in loop.circuits
    ]
    for asset, thermometer, flow_meter, expected in ends:
        if sensor := sensors.get(thermometer):
            values[asset, "return"] = _temperature(sensor, supply, design, expected, transits[asset], since, now)
        if sensor := sensors.get(flow_meter, water_at=expected):
            values[asset, "flow"] = _flow(sensor, since, now)
    return LoopMeasurements(values, stopped)


def _wait(sensor: Sensor, start: int, ready: int, now: int) -> float:
    """Until `ready`; and a slow logger must also have read once since `start`."""
    return max((ready - now) / SECOND, 60.0 if sensor.time < start else 0.0)


def _flow(sensor: Sensor, since: int, now: int) -> Measured:
    flows = sensor.recent(max(since + MINUTE, now - 15 * MINUTE)).values
    scatter = 2 * float(flows.std()) / len(flows) ** 0.5
    return sensor.measured(float(np.median(flows)), scatter, _wait(sensor, since, since + _FLOW_SETTLES, now))


def _temperature(
    sensor: Sensor, supply: Sensor | None, design: LoopDesign, expected: float, transit: float, since: int, now: int
) -> Measured:
    level = float(supply.recent(now - HOUR).values.mean()) if supply else design.supply
    # Water that has cooled twice as far as designed has been under way about twice as long.
    cooled = (level - float(sensor.recent(now - HOUR).values.mean())) / max(design.supply - expected, 0.1)
    transit *= SECOND * float(np.clip(cooled, 1.0, _SLOWEST))
    flushed = since + int(FLUSHES * transit)
    wait = _wait(sensor, flushed, flushed + _LEAST_AVERAGING, now)
    window = sensor.recent(min(max(flushed, now - HOUR), now - _LEAST_AVERAGING))
    steady = window.values
    if supply:
        kept = (expected - design.ambient) / (design.supply - design.ambient)
        steady = steady - kept * (_sent(supply.minutes, sensor.recent(now - 2 * HOUR), window, transit) - level)
    if len(steady) < 6:
        return sensor.measured(float(np.median(steady)), _UNSEEN_CYCLE / len(steady) ** 0.5, wait)
    if supply is None:
        # With nothing to tell the cycle from a draw, the mean is the fairest.
        return sensor.measured(float(steady.mean()), float(steady.std()), wait)
    lowest, quiet, middle = np.quantile(steady, [0.05, _QUIET, 0.5])
    steps = np.diff([np.quantile(third, _QUIET) for third in np.array_split(steady, 3)])
    moving = bool((steps > _MOVING).all() or (steps < -_MOVING).all())
    return sensor.measured(float(quiet), float(middle - lowest) / 2, wait, moving)


def _sent(supply: Series, history: Series, window: Series, transit: float) -> Floats:
    """The supply's temperature when the water of `window` left, at the delay that best explains `history`."""

    def delayed(series: Series, delay: float) -> Floats:
        # The pipe's wall smears the cycle over a part of the delay.
        spread = series.times[:, None] - delay * np.array([0.85, 0.925, 1.0, 1.075, 1.15])
        return np.asarray(np.interp(spread, supply.times, supply.values).mean(axis=1))

    if len(history) < 10:
        return delayed(window, transit)
    delays = transit * np.geomspace(0.25, 1.7, 32)

    def misfit(series: Series) -> Floats:
        return np.array([np.std(series.values - delayed(series, delay)) for delay in delays])

    # A valve changes the delay, so the window decides; where it is too short to, the delay keeps near the expected.
    prior = 0.03 * np.abs(np.log(delays / transit))
    return delayed(window, float(delays[np.argmin(misfit(window if len(window) >= 10 else history) + prior)]))
