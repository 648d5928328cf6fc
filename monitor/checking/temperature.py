"""`low_temperature`, and the heater rule: the same tests for a loop, a circuit and a tank."""

from dataclasses import dataclass

import numpy as np

from monitor.checking import windows
from monitor.checking.grid import STEP, steps
from monitor.checking.sensors import confirmed, nan_where
from monitor.checking.signals import Signal
from monitor.checking.stretch import Stretch
from monitor.checking.tracking import Criteria, Detail, FindingType, sustained
from monitor.model.building import Asset
from monitor.model.limits import HeatUps
from monitor.readings import SECOND, Floats, Mask

HALF_HOUR = steps(minutes=30)
# Tuning values: engineering judgement, tuned on simulated plants (docs/methods/accuracy.md).
_CLEAR_MARGIN = 1.0  # K above the minimum at which the shorter wait closes the finding
_CLOSES_CLEAR, _CLOSES_BARELY = steps(hours=1), steps(hours=10)  # with that margin, and without
_WARMING_RISE = 2.0  # K in 15 min: the water is still heating up
_BORDERLINE_WINDOW = steps(hours=2)  # under the minimum for most of this, the verdict is inconclusive
_HEATER_WINDOW = steps(hours=6)  # longer than a thermostat's cycle
_HALF_DAY = steps(hours=12)
_MOSTLY_UNDER = 0.6  # of the time; a thermostat that cycles about the rule's temperature is under it for half
_HEAT_UP_WINDOW, _MOSTLY_SEEN = steps(hours=26), 0.95  # a daily heat-up may start late, or fall in a gap
_MEAN_SHORTFALL = 1.0  # K by which the mean must fall short as well

LOW_TEMPERATURE = FindingType(
    "low_temperature",
    "Water too cool",
    "critical",
    rank=60,
    causes=("A heater set point or mixing valve that is too low", "Too little circulation", "High heat loss"),
    check_first="Read the heater's outlet. If it is hot, check the pump and the balancing valves.",
    is_urgent=True,
)
RULE_BREACH = FindingType(
    "rule_breach",
    "Rule not met",
    "warning",
    rank=120,
    causes=("A setting that does not meet the site's rules",),
    check_first="Compare the setting with the rule. The edition in force governs.",
)


@dataclass(frozen=True)
class TemperatureCheck:
    too_cold: Mask
    """A `low_temperature` finding is open."""
    below: Floats
    """1 where the half-hour mean is under the minimum, by however little; 0 where not; NaN where not judged."""
    borderline: Mask
    """Under the minimum for most of two hours, though perhaps only by the sensor's error."""
    notes: list[str]


def judge_temperature(
    stretch: Stretch,
    asset: str,
    place: str,
    signal: Signal,
    values: Floats,
    minimum: float,
    *,
    persistence: int = HALF_HOUR,
    causes: dict[str, Mask] | None = None,
) -> TemperatureCheck:
    """Raise `low_temperature`. `values` is NaN wherever the water need not be hot, or the sensor is suspect."""
    known = np.isfinite(values)
    mean = nan_where(windows.mean(values, HALF_HOUR), ~known)
    threshold = round(minimum - signal.reads_low_by, 6)
    low, not_low = mean < threshold, mean >= threshold
    opens = sustained(low, not_low, persistence)
    if windows.anywhere(opens):
        still_warming = values - windows.earlier(values, HALF_HOUR // 2) > _WARMING_RISE
        opens &= confirmed(signal, values < threshold) & ~still_warming

    def closes() -> Mask:
        well_above = mean >= minimum + _CLEAR_MARGIN
        return sustained(well_above, known & ~well_above, _CLOSES_CLEAR) | sustained(not_low, low, _CLOSES_BARELY)

    def describe(step: int) -> Detail:
        show = stretch.show
        return Detail(
            f"{place} fell to {show('temperature', mean[step])}; the minimum is {show('temperature', minimum)}.",
            tuple(cause for cause, holds in (causes or {}).items() if holds[step]),
        )

    criteria = Criteria(LOW_TEMPERATURE, opens, closes, low, describe, clear=not_low, score=-mean)
    below = nan_where((mean < round(minimum, 6)).astype(np.float64), ~known)
    too_cold, now = stretch.track(asset, criteria), stretch.now
    borderline = (
        windows.mean(below, _BORDERLINE_WINDOW) > 0.5 if windows.anywhere(below > 0) else stretch.grid.nowhere()
    )
    needs_note = borderline[now] and not (too_cold[now] or low[now])
    note = f"{place} is under the minimum, but by no more than the sensor's error. Check it with a reference probe."
    return TemperatureCheck(too_cold, below, borderline, [note] if needs_note else [])


def rule_name(stretch: Stretch, key: str, limit: float) -> str:
    """Who sets a limit: the profile's source, unless the site file overrides it."""
    figure = stretch.site.profile.figures.get(key) if stretch.site.profile else None
    return figure.source if figure and figure.value == limit else f"the site file's limits.{key}"


def _heated_up(values: Floats, heat_ups: HeatUps | None) -> Mask:
    """Where a day and its slack hold one of these. Until that much is seen, it is not known to be missing."""
    found = np.zeros(len(values), dtype=bool)
    for temperature, seconds in heat_ups.pairs if heat_ups else ():
        needed = max(round(seconds * SECOND / STEP), 1)
        found |= windows.count(values >= temperature, needed) >= needed
    unseen = windows.count(np.isfinite(values), _HEAT_UP_WINDOW) < _HEAT_UP_WINDOW * _MOSTLY_SEEN
    return windows.within(found, _HEAT_UP_WINDOW) | unseen if heat_ups else found


def judge_heater(stretch: Stretch, asset: Asset, signal: Signal, values: Floats, required: float | None) -> None:
    """A thermostat cycles around its set point, and a heavy draw dips the outlet, so not every low reading counts.

    The rule is broken if six hours' peak stays under it, or if the heater is under it for most of two half days.
    """
    if required is None:
        return
    enough = windows.count(np.isfinite(values), _HEATER_WINDOW) >= _HEATER_WINDOW // 2
    peak = nan_where(windows.highest(windows.mean(values, HALF_HOUR), _HEATER_WINDOW), ~enough | np.isnan(values))
    threshold = required - signal.reads_low_by
    under, mean = values < threshold, windows.mean(values, _HALF_DAY, least=_HALF_DAY // 4)
    share = windows.mean(nan_where(under.astype(np.float64), np.isnan(values)), _HALF_DAY)
    falls_short = (share >= _MOSTLY_UNDER) & (mean < threshold - _MEAN_SHORTFALL)
    mostly_under = falls_short & (windows.earlier(falls_short.astype(np.float64), _HALF_DAY) == 1)

    heat_ups = stretch.site.daily_heat_ups_for(asset)
    excused = _heated_up(values + signal.reads_low_by, heat_ups)

    def describe(step: int) -> Detail:
        show, otherwise = stretch.show, ", or a heat-up each day" if heat_ups else ""
        rule = (
            f"{rule_name(stretch, 'heater_temperature', required)} asks for {show('temperature', required)}{otherwise}."
        )
        if peak[step] < threshold:
            message = f"Heater temperature: it reaches only {show('temperature', peak[step])}; {rule}"
            return Detail(message, ("A heater set point that is too low",))
        return Detail(
            f"Heater temperature: it is too low for {share[step] * 100:.0f} % of the time, and averages "
            f"{show('temperature', mean[step])}; {rule}",
            ("A thermostat that lets the water cool too far, or a timer that holds the heater off",),
        )

    criteria = Criteria(
        RULE_BREACH,
        subject="heater_temperature",
        opens=((peak < threshold) | (mostly_under & under)) & ~excused,
        closes=(peak >= required) & (~mostly_under | excused),
        signs=under,
        clear=(values >= required) & ~falls_short,
        describe=describe,
        score=-np.fmin(peak, required),
    )
    stretch.track(asset.id, criteria)
