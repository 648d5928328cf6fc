"""An asset's verdict and trace, gathered from its assessments, and the baseline that a verdict gives at sign-off."""

from collections import Counter
from math import isfinite

import numpy as np

from monitor.assets.exchanger.design import ExchangerDesign
from monitor.assets.loop.design.results import LoopDesign
from monitor.assets.registry import KINDS
from monitor.checking.grid import SLOTS_PER_DAY, STEPS_PER_SLOT, Grid, slot_share
from monitor.checking.records import Baseline
from monitor.checking.stretch import Assessment
from monitor.checking.windows import anywhere, everywhere
from monitor.physics.si import LITRE_AN_HOUR
from monitor.readings import Floats, Times
from monitor.results import SLOT, Finding, Kind, Status, Trace, Verdict


def _number(value: float) -> float | None:
    return float(f"{value:.6g}") if isfinite(value) else None


def _weighted(values: Floats, weights: Floats) -> tuple[float, float]:
    known = np.isfinite(values + weights)
    if not everywhere(known):
        values, weights = values[known], weights[known]
    return (float(values.dot(weights)), float(np.add.reduce(weights))) if len(values) else (0.0, 0.0)


def statuses_at(assessment: Assessment, first: int, stops: Times, before: Status) -> list[Status]:
    """The status, findings aside, after the steps from `first` up to each of `stops`."""
    deciding = first + (assessment.silent | ~assessment.idle)[first:].nonzero()[0]
    found: list[Status] = []
    for stop, count in zip(stops.tolist(), deciding.searchsorted(stops).tolist(), strict=True):
        if not count:
            found.append("inconclusive" if before == "no_data" else before)
        elif assessment.silent[step := deciding[count - 1]]:
            found.append("no_data" if step == stop - 1 else "inconclusive")
        else:
            found.append("ok" if assessment.verified[step] else "inconclusive")
    return found


class VerdictBuilder:
    def __init__(self, asset: str, kind: Kind) -> None:
        self._asset, self._kind = asset, kind
        self._sums: dict[str, tuple[float, float]] = {}
        self._totals: dict[str, float] = {}
        self._steps: Counter[str] = Counter()
        self._times: list[Times] = []
        self._columns: list[dict[str, Floats]] = []
        self._latest: dict[str, float | None] = {}
        self._notes: tuple[str, ...] = ()
        self._keeps_trace = True

    def keep_trace_for_forecast_only(self) -> None:
        self._keeps_trace = KINDS[self._kind].has_forecast

    def skip(self, steps: int) -> None:
        """A stretch without a single reading."""
        self._steps["no readings"] += steps
        self._latest, self._notes = {}, ()

    def add(self, assessment: Assessment, grid: Grid, first: int, stop: int, now: int) -> None:
        """Count the steps from `first` up to `stop`; `now` is the last that is decided."""
        usable = ~grid.nowhere()
        for reason, mask in assessment.left_out.items():
            lost = 0
            if anywhere(mask):
                lost = int(np.count_nonzero((mask & usable)[first:stop]))
                usable &= ~mask
            self._steps[reason] += lost
        self._steps[""] += int(np.count_nonzero(usable[first:stop]))

        slots = slice(first // STEPS_PER_SLOT, -(-stop // STEPS_PER_SLOT))
        trace = assessment.trace
        for name, weights in assessment.weights.items():
            more, before = _weighted(trace[name][slots], weights[slots]), self._sums.get(name, (0.0, 0.0))
            self._sums[name] = (before[0] + more[0], before[1] + more[1])
        for name in assessment.totals:
            if np.isfinite(trace[name][slots]).any():
                self._totals[name] = self._totals.get(name, 0.0) + float(np.nansum(trace[name][slots]))
        if trace and self._keeps_trace:
            columns = trace | {"usable_pct": slot_share(usable) * 100}
            self._times.append(np.arange(grid.start, grid.end, SLOT, dtype=np.int64)[slots])
            self._columns.append({name: values[slots] for name, values in columns.items()})

        slot = now // STEPS_PER_SLOT
        day = slice(max(slot + 1 - SLOTS_PER_DAY, 0), slot + 1)
        self._latest = {name: _number(value) for name, value in assessment.present.items()}
        for name, weights in assessment.weights.items():
            if name in assessment.daily:
                self._latest[name] = _number(trace[name][slot])
            else:
                total, weight = _weighted(trace[name][day], weights[day])
                self._latest[name] = _number(total / weight) if weight else None
        recent = slice(day.start * STEPS_PER_SLOT, now + 1)
        arrivals = [signal.arriving[recent] for signal in assessment.signals]
        if firsts := [int(arriving.argmax()) for arriving in arrivals if anywhere(arriving)]:
            watched = usable[recent][min(firsts) :]
            self._latest["coverage_pct"] = _number(np.count_nonzero(watched) / len(watched) * 100)
        self._notes = tuple(assessment.notes)

    def trace(self) -> Trace:
        if not self._times:
            return Trace(np.zeros(0, dtype=np.int64), {})
        columns = self._columns[0]
        if len(self._columns) > 1:
            columns = {name: np.concatenate([part[name] for part in self._columns]) for name in columns}
        return Trace(np.concatenate(self._times), {name: v for name, v in columns.items() if anywhere(np.isfinite(v))})

    def verdict(self, status: Status, findings: list[Finding], last_reading: int | None) -> Verdict:
        steps = self._steps.total()
        metrics: dict[str, float | None] = dict.fromkeys(KINDS[self._kind].metrics)
        metrics |= {name: _number(total / weight) if weight else None for name, (total, weight) in self._sums.items()}
        metrics |= {name: _number(total) for name, total in self._totals.items()}
        metrics["coverage_pct"] = round(100 * self._steps[""] / steps, 1) if steps else 0.0
        return Verdict(
            id=self._asset,
            kind=self._kind,
            status="fault" if any(finding.end is None for finding in findings) else status,
            metrics=metrics,
            latest=self._latest,
            findings=tuple(sorted(findings, key=lambda finding: finding.rank)),
            notes=self._notes,
            left_out_pct={why: round(100 * n / steps, 1) for why, n in self._steps.most_common() if why and n},
            last_reading=last_reading,
        )


def baseline_of(verdict: Verdict, design: LoopDesign | ExchangerDesign, time: int) -> Baseline:
    """From the figures of the last day before `time`."""
    loss, scatter, flow = (verdict.latest.get(key) for key in ("loss_pct", "loss_pct_scatter", "present_flow_l_h"))
    share = None if loss is None else 1 + loss / 100 * (1 if isinstance(design, LoopDesign) else -1)
    flow = None if flow is None else flow * LITRE_AN_HOUR
    if share is None or scatter is None or share <= 0:
        return Baseline(time, verdict.id, None, None, flow)
    return Baseline(time, verdict.id, design.ua * share, scatter / 100 / share, flow)
