"""When the water circulates, when it should, and `no_flow`."""

from dataclasses import dataclass

import numpy as np

from monitor.assets.loop.checks.signals import LoopSignals, cooling
from monitor.checking import windows
from monitor.checking.grid import STEP, steps
from monitor.checking.sensors import confirmed
from monitor.checking.tracking import Criteria, Detail, FindingType, sustained
from monitor.readings import SECOND, Floats, Mask

# Tuning values: engineering judgement, tuned on simulated plants (docs/methods/accuracy.md).
STANDSTILL = 0.08  # of the design flow, under which a loop counts as stopped
_ASSUMED_TRANSIT = steps(minutes=20)  # where the pipes' volume is unknown
_STOPPED_TOO_LONG = steps(minutes=35)  # opens `no_flow`, where a meter or a status shows the stop
_CONTROL_BAND = 5.0  # K under the minimum to which an aquastat may let the return fall
_INFERRED_STOP_STEPS = 2  # steps that open it where only the return's cooling shows the stop
_CLOSES_AFTER = steps(minutes=30)  # of flow
_STOPPED_COOLING_FACTOR = 4  # times the design's `cooling` that shows a stop with no meter
_STOPPED_COOLING = 0.45  # and this much at least: 36 % of the excess over the room
_AQUASTAT_COOLING = 0.7  # `cooling` halfway to the room, which no aquastat allows
_CLEAR_CHANGE = 1.0  # K that show the return to be rising or falling
_WALL_LAG = 1.15  # heat travels this much slower than the water, since the pipe's wall stores some
_MAX_TRANSIT, _MAX_WARM_UP = steps(hours=2), steps(hours=3)  # at very low flows
_WARM_UP_TRANSITS, _WARM_UP_EXTRA = 2, steps(minutes=20)  # warm-up lasts their sum
_CYCLING_STARTS, _CYCLING_WINDOW = 3, steps(hours=6)  # restarts that are taken for an aquastat
_MAX_OFF_DEMAND, _MAX_OFF = 24, 12  # h of planned stop: under demand control, and otherwise
_CYCLING_PAUSE, _FIRST_PAUSE = steps(hours=3), steps(minutes=50)  # stops allowed while the return is hot
_BACKFLOW_CHILL = steps(hours=3)  # for which backflow leaves the return cold
_USUAL_WINDOW = steps(hours=12)  # with no drawings, the best flow or cooling of this long stands for the design's
_SURELY_STOPPED = 0.9  # `cooling` that shows a stop whatever is usual: 59 % of the excess over the room
_ZERO_ERROR = 0.015  # kg/s, about 1 L/min, that a meter may show at rest

NO_FLOW = FindingType(
    "no_flow",
    "Circulation stopped",
    "critical",
    rank=20,
    causes=(
        "A failed or unpowered pump",
        "An air lock or a closed valve",
        "A timer or control that the site file lacks (pump.off_hours, pump.control)",
    ),
    check_first="Check that the pump turns and its valves are open, then vent the high points.",
    is_urgent=True,
)


@dataclass(frozen=True)
class PumpState:
    running: Mask
    stopped: Mask
    planned_off: Mask
    """By the schedule, or by a control that may stop the pump."""
    scheduled_off: Mask
    intermittent: Mask
    """Under an aquastat or demand control, declared or evident."""
    warming: Mask
    restarted: Mask
    """It has recently restarted after a stop that the schedule does not explain."""
    transit: Floats
    """The transit time round the loop, in steps."""

    @property
    def settled(self) -> Mask:
        return self.running & ~self.warming


def _cooling_of_a_stop(plant: LoopSignals, lost: Floats) -> Floats | float:
    if plant.drawn:
        return max(_STOPPED_COOLING_FACTOR * plant.design_cooling, _STOPPED_COOLING)
    if plant.loop.pump.control != "continuous":
        return _SURELY_STOPPED
    usual = windows.lowest(windows.mean(lost, steps(hours=1), steps(hours=1)), _USUAL_WINDOW)
    return np.fmin(np.maximum(_STOPPED_COOLING_FACTOR * usual, _STOPPED_COOLING), _SURELY_STOPPED)


def _standstill(plant: LoopSignals, lost: Floats) -> Floats | float:
    """The meter's signal under which the loop stands. With no drawings, its own recent flow is the measure."""
    if plant.drawn:
        return STANDSTILL
    flow = np.abs(plant.meter.signal.values)
    usual = np.fmax(windows.highest(windows.lowest(flow, steps(minutes=30)), _USUAL_WINDOW), 1.0)
    # A long stop outlasts that window, and a large meter at rest does not read exactly zero.
    cold = windows.lowest(np.nan_to_num(lost, nan=np.inf), steps(hours=2)) > _SURELY_STOPPED
    return np.maximum(STANDSTILL * usual, cold * _ZERO_ERROR / plant.meter.design_flow)


def find_circulation(plant: LoopSignals) -> PumpState:
    """From the flow meter where it has readings, else from the pump's status, the schedule and the return."""
    meter, pump = plant.meter.signal, plant.loop.pump
    scheduled_off = plant.scheduled_off
    switched_off = plant.pump.values < 0.5
    lost = cooling(plant.supply.values, plant.return_temperature.values, plant.ambient.values)
    # With the sensors swapped the cooling is negative; a cold supply beside a hot return shows nothing.
    gone_cold = lost >= _cooling_of_a_stop(plant, lost)
    off = switched_off | (scheduled_off & ~plant.pump.known)
    evident = plant.pump.known | (np.isfinite(lost) & (pump.control == "continuous"))
    evident |= (plant.supply.point is None or plant.return_temperature.point is None) and pump.control == "continuous"
    # A return that is cold but climbing has been reached by the flow again.
    gone_cold &= ~(plant.return_temperature.values - windows.lowest(plant.return_temperature.values, 3) > _CLEAR_CHANGE)
    standstill = _standstill(plant, lost)
    stopped = np.where(meter.known, np.abs(meter.values) < standstill, off | gone_cold)
    running = np.where(meter.known, np.abs(meter.values) >= standstill, evident & ~stopped)

    transit = np.full(len(stopped), float(_ASSUMED_TRANSIT))
    if plant.drawn and plant.drawn.volume:
        flow = windows.mean(np.where(running, np.abs(meter.values), np.nan), steps(hours=1))
        seconds = _WALL_LAG * plant.drawn.volume / (plant.meter.design_volume_flow * np.nan_to_num(flow, nan=1.0))
        transit = np.minimum(seconds * SECOND / STEP, _MAX_TRANSIT)
    warm_up = np.minimum(_WARM_UP_TRANSITS * transit + _WARM_UP_EXTRA, _MAX_WARM_UP)

    starting = running & (windows.since(stopped & ~scheduled_off) == 1)
    restarts = windows.count(starting, _CYCLING_WINDOW)
    intermittent = (restarts >= _CYCLING_STARTS) | (pump.control != "continuous")
    # A site file that says when the pump runs is believed; otherwise its status shows what is wanted of it.
    described = bool(pump.off_hours) or ("control" in pump.model_fields_set and pump.control == "continuous")
    wanted_off = switched_off & (not described) | (stopped & ~plant.pump.known & (pump.control == "demand"))
    resting_for = windows.streak(stopped, running, steps(hours=24))
    longest_rest = steps(hours=_MAX_OFF_DEMAND if pump.control == "demand" else _MAX_OFF)
    if pump.control == "aquastat":
        wanted_off |= stopped & ~(plant.pump.known | meter.known)
        wanted_off &= ~(lost > _AQUASTAT_COOLING)
    planned_off = scheduled_off | (wanted_off & (resting_for < longest_rest))
    # With no meter, a start shows only once the hot water has come round.
    planned_off |= gone_cold & ~meter.known & (windows.since(planned_off) <= warm_up)
    warming = ~stopped & (windows.since(stopped) <= warm_up)
    return PumpState(running, stopped, planned_off, scheduled_off, intermittent, warming, restarts > 0, transit)


def judge_no_flow(plant: LoopSignals, circulation: PumpState, reversing: Mask) -> Mask:
    meter, returning, show = plant.meter.signal, plant.return_temperature.values, plant.stretch.show
    # With no meter, the cold that backflow leaves in the return looks like a standstill.
    masked = np.where(meter.known, reversing, windows.within(reversing, _BACKFLOW_CHILL))
    unplanned = circulation.stopped & ~circulation.planned_off & ~masked
    stopped_for = windows.streak(unplanned, circulation.running, _CYCLING_WINDOW)
    measured = meter.known | (plant.pump.values < 0.5)
    # Without a meter the return has been cooling for a long time before a stop shows.
    opens = unplanned & (stopped_for >= np.where(measured, _STOPPED_TOO_LONG, _INFERRED_STOP_STEPS))
    cooled = windows.highest(returning, steps(hours=1)) - returning > _CLEAR_CHANGE
    if opens.any():
        floor = plant.limits.min_temperature - _CONTROL_BAND * circulation.intermittent
        # While the return is still hot, a control that the site file does not mention may be resting the pump.
        longest_pause = np.where(circulation.intermittent | circulation.restarted, _CYCLING_PAUSE, _FIRST_PAUSE)
        resting = (returning >= floor) & cooled & ~(plant.pump.values >= 0.5) & (stopped_for < longest_pause)
        confirmations = [confirmed(signal, unplanned) for signal in (meter, plant.pump, plant.return_temperature)]
        opens &= ~resting & np.where(meter.known, confirmations[0], confirmations[1] | confirmations[2])

    def describe(step: int) -> Detail:
        if not meter.known[step]:
            cold = f"the return has cooled to {show('temperature', returning[step])}"
            return Detail(
                f"Circulation has stopped while it should run: {'the pump is off' if measured[step] else cold}."
            )
        design = plant.meter.design_volume_flow
        still_warm = not cooled[step] and plant.limits.min_temperature <= returning[step] <= plant.supply.values[step]
        return Detail(
            f"The flow is {show('flow', meter.values[step] * design)} while the pump should run"
            + (f"; design is {show('flow', design)}." if plant.drawn else "."),
            ("A failed flow meter, since the return is still hot",) if still_warm else (),
        )

    closes = sustained(circulation.running, unplanned, _CLOSES_AFTER) | (
        circulation.running & (plant.loop.pump.control != "continuous")
    )
    criteria = Criteria(NO_FLOW, opens, closes, unplanned, describe, clear=circulation.running)
    return plant.stretch.track(plant.id, criteria)
