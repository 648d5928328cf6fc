"""Judges a period, one stretch at a time, so that memory stays bounded and a later run can carry on."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from monitor.assets.registry import SiteDesign, assets_of
from monitor.checking.counters import as_flows, counter_notes, evidence_needed, with_flow_points
from monitor.checking.grid import STEP, Grid
from monitor.checking.holding import NEIGHBOURHOOD, durations_held, stated_hold, without_brief_outages
from monitor.checking.records import Learning, Records, zeroed
from monitor.checking.stretch import Assessment, Stretch
from monitor.checking.tracking import CheckpointState, Tracker
from monitor.compare.summary import VerdictBuilder, statuses_at
from monitor.design.sites import design_site
from monitor.readings import DAY, HOUR, MINUTE, Readings, Times, as_readings
from monitor.results import SLOT, Checkpoint, Finding, Judgement
from monitor.site.site import Site

if TYPE_CHECKING:
    from pandas import DataFrame

METHOD_VERSION = 5
"""Raise it whenever a change to the checks can change a result: stored results are then rebuilt."""
REACH = NEIGHBOURHOOD + HOUR  # a reading can change results from this long before its own time

_HISTORY = 3 * DAY  # no chain of checks looks further back; what lasts longer is carried in the checkpoint
_STRETCH = 90 * DAY  # judged at once; it bounds the memory used, and changes no result
_READ_STRETCH = 30 * DAY  # the same, where the readings are fetched for each
_EARLIEST = -(2**62)

Read = Callable[[int, int], Readings]
"""The readings of a half-open period."""


def lookback(site: Site) -> int:
    """The milliseconds of readings needed before a checkpoint."""
    points = site.points.values()
    held = max([NEIGHBOURHOOD, *(stated_hold(point) or 0 for point in points)])
    return _HISTORY + held + max(map(evidence_needed, points), default=0)


def _assess(stretch: Stretch, site: Site, design: SiteDesign) -> Iterator[tuple[str, Assessment]]:
    for kind, asset in site.designed_assets:
        yield from kind.assess(stretch, asset, design.of(kind).get(asset.id))


def _natural_end(site: Site, readings: Readings) -> tuple[int, int]:
    """The time just after the last reading, and the end of its logging interval."""
    last = max(int(series.times[-1]) for series in readings.values())
    endings = {
        tuple(series.times[-4:].tolist())
        for name, series in readings.items()
        if series.times[-1] == last and site.points[name].logging != "on-change"
    }
    return last + 1, last + int(max((durations_held(np.array(times), None)[-1] for times in endings), default=MINUTE))


def _last_readings(assessment: Assessment, readings: Readings, cutoffs: Times) -> list[int]:
    """Of any of the asset's points, before each cutoff."""
    last = [_EARLIEST] * len(cutoffs)
    for signal in assessment.signals:
        if series := readings.get(signal.name):
            counts = series.times.searchsorted(cutoffs).tolist()
            last = [max(known, series.times.item(n - 1)) if n else known for known, n in zip(last, counts, strict=True)]
    return last


def _usable(site: Site, readings: Readings) -> Readings:
    return {
        name: without_brief_outages(series, site.points[name])
        for name, series in readings.items()
        if name in site.points and len(series)
    }


class _Run:
    def __init__(
        self, site: Site, design: SiteDesign, read: Read, records: Records, state: CheckpointState, start: int | None
    ) -> None:
        self.site, self.design, self.read, self.state = site, design, read, state
        self.records = records
        self.earliest = _EARLIEST if start is None else start
        self.builders = {asset.id: VerdictBuilder(asset.id, kind) for kind, asset in assets_of(site)}
        self.findings: dict[tuple[str, str, str, int], Finding] = {}
        self.checkpoints: list[Checkpoint] = []
        self.expects_urgent = False
        self._keep([episode.finding for episode in state.episodes if episode.finding.end is None])

    def _keep(self, findings: list[Finding]) -> None:
        self.findings.update({(f.asset, f.code, f.subject, f.opened): f for f in findings})

    def judge_period(self, start: int, horizon: int, end: int, stretch: int) -> None:
        while start < horizon:
            stop = start // DAY * DAY + stretch
            stop = end if stop >= horizon else stop
            self.judge_stretch(start, stop, horizon, end)
            start = stop

    def judge_stretch(self, start: int, stop: int, horizon: int, end: int) -> None:
        """Judge `start` to `stop`. Findings are decided up to `horizon`, and readings are summed up to `end`."""
        site, before = self.site, self.state
        grid = Grid(start // SLOT * SLOT - _HISTORY, -(-stop // SLOT) * SLOT)
        first, counted, decided = grid.index(start), grid.index(stop - 1) + 1, grid.index(min(stop, horizon) - 1) + 1
        since = start // SLOT * SLOT - lookback(site)
        nearby = self.read(since, stop + REACH)
        midnights = range((start // DAY + 1) * DAY, min(stop, horizon) + 1, DAY)
        if not any(len(series) for series in nearby.values()):
            for builder in self.builders.values():
                builder.skip(counted - first)
            remembered = [episode for episode in before.episodes if episode.finding.end is None]
            self.state = CheckpointState(remembered, {}, before.last_readings, before.learnt, before.recent)
            self.checkpoints += [Checkpoint(time, self.state.dump()) for time in midnights[-1:]]
            return

        # Only whole steps decide, so that a finding is not raised on a step's first reading and taken back on its next.
        tracker = Tracker(grid, first, min(decided, grid.index(end)), before.episodes)
        flows = as_flows(site, zeroed(nearby, self.records.zeroings), until=min(horizon, stop + REACH))
        learning = Learning(dict(before.learnt), midnights, dict(before.recent), start)
        records = replace(self.records, learning=learning)
        stretch = Stretch(with_flow_points(site), flows, records, grid, (self.earliest, end), decided - 1, tracker)
        moments = sorted({*midnights, grid.start + decided * STEP})
        states = {time: CheckpointState(last_readings=dict(before.last_readings)) for time in moments}
        stops, cutoffs = (np.array(moments) - grid.start) // STEP, np.minimum(moments, horizon)
        with np.errstate(all="ignore"):
            for asset, assessment in _assess(stretch, site, self.design):
                names = (signal.name for signal in assessment.signals)
                assessment.notes += counter_notes(site, nearby, names, min(stop, horizon))
                self.builders[asset].add(assessment, grid, first, counted, decided - 1)
                found = statuses_at(assessment, first, stops, before.status.get(asset, "no_data"))
                last_readings = _last_readings(assessment, nearby, cutoffs)
                for state, status, last in zip(states.values(), found, last_readings, strict=True):
                    state.status[asset] = status
                    if last > _EARLIEST:
                        state.last_readings[asset] = last
            for time, state in states.items():
                state.episodes = tracker.episodes_at(time, closed_after=time - _HISTORY)
                state.learnt, state.recent = learning.until(time), learning.recent_at(time)
            self._keep([episode.finding for episode in tracker.episodes_at(moments[-1], closed_after=start)])
        self.checkpoints += [Checkpoint(time, states[time].dump()) for time in midnights]
        self.state, self.expects_urgent = states[moments[-1]], tracker.expects_urgent

    def judgement(self, start: int | None, end: int | None) -> Judgement:
        findings: dict[str, list[Finding]] = {asset: [] for asset in self.builders}
        for finding in self.findings.values():
            findings[finding.asset].append(finding)
        status, last_readings = self.state.status, self.state.last_readings
        return Judgement(
            start,
            end,
            tuple(
                builder.verdict(status.get(asset, "no_data"), findings[asset], last_readings.get(asset))
                for asset, builder in self.builders.items()
            ),
            {asset: builder.trace() for asset, builder in self.builders.items()},
            tuple(self.checkpoints),
            self.expects_urgent,
        )


def judge(
    site: Site,
    readings: "Readings | DataFrame",
    *,
    design: SiteDesign | None = None,
    start: int | None = None,
    end: int | None = None,
    resume: Checkpoint | None = None,
    records: Records | None = None,
    learnt: Checkpoint | None = None,
) -> Judgement:
    """Compare readings with the design from `start` up to `end`; by default from the first reading to the last.

    With `resume` the period starts at that checkpoint, and the readings must reach `lookback(site)` before it.
    The findings are then those that were open at the checkpoint or opened later, just as one run would give them.
    Without it, `learnt` is a checkpoint from before the period, of which only the learnt baselines are taken.
    """
    usable = _usable(site, as_readings(readings, site.points))

    def read(since: int, until: int) -> Readings:
        return {name: series.between(since, until) for name, series in usable.items()}

    state = CheckpointState.load(resume.state) if resume else _starting_state(learnt)
    run = _Run(site, design or design_site(site), read, records or Records(), state, None if resume else start)
    if resume:
        start = resume.time
    elif start is None and usable:
        start = min(int(series.times[0]) for series in usable.values())
    horizon = end
    if end is None and usable:
        horizon, end = _natural_end(site, usable)
    if start is not None and horizon is not None and end is not None:
        run.judge_period(start, horizon, end, _STRETCH)
    return run.judgement(start, end)


def judge_in_parts(
    site: Site,
    read: Read,
    extent: tuple[int, int],
    *,
    design: SiteDesign,
    start: int | None,
    end: int | None,
    records: Records,
    learnt: Checkpoint | None,
) -> Judgement:
    """As `judge`, for readings that do not fit in memory. `extent` is the time of their first and of their last.

    Only the traces that a forecast needs are kept.
    """
    run = _Run(site, design, lambda *period: _usable(site, read(*period)), records, _starting_state(learnt), start)
    for builder in run.builders.values():
        builder.keep_trace_for_forecast_only()
    start, horizon = extent[0] if start is None else start, end
    if horizon is None or end is None:
        horizon, end = _natural_end(site, run.read(extent[1] - lookback(site), extent[1] + 1))
    run.judge_period(start, horizon, end, _READ_STRETCH)
    return run.judgement(start, end)


def _starting_state(learnt: Checkpoint | None) -> CheckpointState:
    return CheckpointState(learnt=CheckpointState.load(learnt.state).learnt if learnt else {})
