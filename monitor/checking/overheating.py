"""`high_temperature`: water that stays hot enough to scald for longer than a planned heat-up."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

import numpy as np

from monitor.checking import windows
from monitor.checking.grid import STEP, steps
from monitor.checking.sensors import confirmed
from monitor.checking.signals import Signal
from monitor.checking.stretch import Stretch
from monitor.checking.tracking import Criteria, Detail, FindingType, sustained
from monitor.model.limits import EffectiveLimits
from monitor.readings import SECOND, Floats, Mask

_HOUR, _DAY = steps(hours=1), steps(hours=24)
# Tuning values: engineering judgement.
_USUAL_HEAT_UP = steps(hours=6)  # a disinfection, with the hours in which the stored water cools again
_LEAST_HEAT_UP, _MOST_HEAT_UP = steps(minutes=10), steps(hours=20)  # bounds on `limits.max_heat_up`
_MOSTLY = 0.75  # of the time
_REPAIRED_AFTER = steps(hours=3)  # back under the ceiling, for water that had been too hot for most of a day

HIGH_TEMPERATURE = FindingType(
    "high_temperature",
    "Water too hot",
    "critical",
    rank=55,
    causes=("A planned heat-up that lasts longer than `limits.max_heat_up`",),
    check_first="Measure the nearest tap, and warn the occupants if it can scald. Then check the mixing valve and "
    "the heater's set point.",
    cost_assumes="The loop's pipes lose more in step with the water's excess over its design temperature.",
    is_urgent=True,
)


@runtime_checkable
class WatchedOutlets(Protocol):
    """A site with mixing valves, which report on their own outlets."""

    def outlet_ceiling(self, point: str) -> float | None: ...


@dataclass(frozen=True)
class Excess:
    """When some water is above its ceiling, by step."""

    signal: Signal
    values: Floats
    hot: Mask
    """Above it by more than the sensor's error."""
    cool: Mask
    hours: Floats
    """Hot in the last day."""
    too_long: Mask
    """For a planned heat-up."""

    def peak(self, step: int) -> float:
        """Of the last day."""
        return float(np.nanmax(self.values[max(step + 1 - _DAY, 0) : step + 1]))

    def mean_over(self, intended: float, step: int) -> float:
        """K, over the last day. Still water counts as no excess."""
        return float(np.nansum(np.maximum(self.values[max(step + 1 - _DAY, 0) : step + 1] - intended, 0))) / _DAY


def find_excess(signal: Signal, values: Floats, ceiling: float, limits: EffectiveLimits) -> Excess:
    """`values` is NaN wherever the water stands still, or the sensor is suspect."""
    threshold = round(ceiling + signal.accuracy, 6)
    hot, cool = values > threshold, values <= threshold
    if not windows.anywhere(hot):
        return Excess(signal, values, hot, cool, np.zeros(len(hot)), hot)
    allowed = _USUAL_HEAT_UP if limits.max_heat_up is None else round(limits.max_heat_up * SECOND / STEP)
    allowed = min(max(allowed, _LEAST_HEAT_UP), _MOST_HEAT_UP)
    in_a_day = windows.count(hot, _DAY)
    # A pump that seldom runs never adds up the hours. Then it counts that the water was hot whenever it ran.
    span = min(2 * allowed, _DAY)
    in_span = windows.count(hot, span)
    whenever_seen = (in_span > windows.count(hot, allowed)) & (in_span >= _MOSTLY * windows.count(hot | cool, span))
    too_long = (in_a_day > allowed) | (whenever_seen & (in_span >= min(_HOUR, allowed)))
    return Excess(signal, values, hot, cool, in_a_day / _HOUR, too_long)


def judge_excess(
    stretch: Stretch, asset: str, excess: Excess, unplanned: Mask, describe: Callable[[int], Detail], score: Floats
) -> Mask:
    """Raise `high_temperature` where the water is hot and that is `unplanned`; return where it is open."""
    opens = excess.hot & unplanned
    if windows.anywhere(opens):
        opens &= confirmed(excess.signal, excess.hot) | (windows.count(opens, _DAY) > _HOUR)

    def closes() -> Mask:
        # A fault that shows only at night stays open through the day.
        repaired = sustained(excess.cool, excess.hot, _REPAIRED_AFTER) & (excess.hours >= _MOSTLY * 24)
        return repaired | (windows.within(excess.cool, _USUAL_HEAT_UP) & ~windows.within(opens, _DAY))

    return stretch.track(asset, Criteria(HIGH_TEMPERATURE, opens, closes, excess.hot, describe, score=score))
