"""Opens and closes findings by their criteria, and carries them from one stretch of time to the next."""

import json
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from monitor.checking import windows
from monitor.checking.grid import STEP, Grid, steps
from monitor.checking.records import Row, SoundDay
from monitor.readings import Floats, Mask
from monitor.results import Finding, Severity, Status

_DATING_WINDOW = steps(hours=24)  # how far back a finding's start or end is looked for; engineering judgement
_SUSTAIN_WINDOW = steps(hours=12)  # how far back `sustained` counts across gaps; engineering judgement
_WARNING_WINDOW = steps(hours=0.5)  # how long a sign of an urgent fault counts as a warning; engineering judgement


@dataclass(frozen=True)
class FindingType:
    """All that is fixed about one finding code. It is declared beside the check that raises it."""

    code: str
    title: str
    severity: Severity
    """Critical where water may scald, or stand at temperatures that grow Legionella."""
    rank: int
    """Its place in lists: causes come before their effects."""
    causes: tuple[str, ...]
    check_first: str
    cost_assumes: str = ""
    """What its yearly waste rests on, where it has one."""
    is_urgent: bool = False
    """It opens within hours of its first sign, and people must hear at once."""


@dataclass(frozen=True)
class Detail:
    """What a finding says. Causes given here come before the usual ones for its code."""

    message: str
    causes: tuple[str, ...] = ()
    excess_kwh_year: float | None = None
    excess_cost_year: float | None = None


@dataclass(frozen=True)
class Criteria:
    """When one finding opens and closes, by step. Where neither holds, nothing changes."""

    type: FindingType
    opens: Mask
    closes: Mask | Callable[[], Mask]
    """A function is called only if there is a finding to close, which is seldom."""
    signs: Mask
    """Where the fault shows at all. It dates the finding."""
    describe: Callable[[int], Detail]
    clear: Mask | None = None
    """Where the fault is certainly absent; a finding starts after the last such step."""
    score: Floats | None = None
    """The finding describes the step that scores highest; without a score, the step that opened it."""
    subject: str = ""


def sustained(shown: Mask, refuted: Mask, length: int) -> Mask:
    """Where `shown` has held for `length` steps since `refuted` last did. Steps with neither are not counted."""
    if not windows.anywhere(shown):
        return shown
    return shown & (windows.streak(shown, refuted, max(length, _SUSTAIN_WINDOW)) >= length)


@dataclass
class _Episode:
    finding: Finding
    score: float


@dataclass
class CheckpointState:
    """Recent and open findings, each asset's last status (findings aside) and last reading, and learnt baselines."""

    episodes: list[_Episode] = field(default_factory=list)
    status: dict[str, Status] = field(default_factory=dict)
    last_readings: dict[str, int] = field(default_factory=dict)
    learnt: dict[str, list[SoundDay]] = field(default_factory=dict)
    recent: dict[str, list[Row]] = field(default_factory=dict)

    def dump(self) -> str:
        # Stored checkpoints have these keys, and the field names of _Episode and Finding.
        saved = {"episodes": self.episodes, "standing": self.status, "last_readings": self.last_readings}
        return json.dumps(
            saved | {key: rows for key, rows in (("learnt", self.learnt), ("recent", self.recent)) if rows},
            default=vars,
            sort_keys=True,
        )

    @classmethod
    def load(cls, text: str) -> "CheckpointState":
        state = json.loads(text)
        episodes = [
            _Episode(Finding(**saved["finding"] | {"causes": tuple(saved["finding"]["causes"])}), saved["score"])
            for saved in state["episodes"]
        ]
        learnt = {key: [SoundDay(*day) for day in days] for key, days in state.get("learnt", {}).items()}
        return cls(episodes, state["standing"], state["last_readings"], learnt, state.get("recent", {}))


class Tracker:
    """Decides the steps from `first` up to `stop` of one grid, going on from earlier episodes."""

    def __init__(self, grid: Grid, first: int, stop: int, earlier: list[_Episode]) -> None:
        self._grid, self._first, self._stop = grid, first, stop
        self._episodes: dict[tuple[str, str, str], list[_Episode]] = {}
        for episode in earlier:
            finding = episode.finding
            self._episodes.setdefault((finding.asset, finding.code, finding.subject), []).append(replace(episode))
        self._criteria: dict[tuple[str, str, str], Criteria] = {}
        self.expects_urgent = False
        """Whether an urgent fault shows in the last steps, and its finding has not opened yet."""

    def track(self, asset: str, criteria: Criteria) -> Mask:
        """Record the check's findings, and return the steps at which one of them is open."""
        is_open = self._follow(asset, criteria)
        if criteria.type.is_urgent and self._stop > 0 and not is_open[self._stop - 1]:
            self.expects_urgent |= windows.anywhere(criteria.signs[self._stop - _WARNING_WINDOW : self._stop + 1])
        return is_open

    def _follow(self, asset: str, criteria: Criteria) -> Mask:
        key = (asset, criteria.type.code, criteria.subject)
        openings = criteria.opens[: self._stop].nonzero()[0]
        if not len(openings) and key not in self._episodes:
            return self._grid.nowhere()
        self._criteria[key] = criteria
        episodes = self._episodes.setdefault(key, [])
        closes = criteria.closes() if callable(criteria.closes) else criteria.closes
        closings = np.flatnonzero((closes & ~criteria.opens)[: self._stop])
        step = self._first
        while True:
            is_open = bool(episodes) and episodes[-1].finding.end is None
            turns = closings if is_open else openings
            place = int(np.searchsorted(turns, step))
            if place == len(turns):
                return self._open_steps(episodes)
            step = int(turns[place])
            if is_open:
                episodes[-1].finding = self._closed(episodes[-1].finding, criteria, step)
            else:
                episodes.append(self._opened(asset, criteria, step, episodes[-1].finding.end if episodes else None))

    def _time(self, step: int) -> int:
        return self._grid.start + step * STEP

    def _opened(self, asset: str, criteria: Criteria, step: int, not_before: int | None) -> _Episode:
        first = max(step - _DATING_WINDOW, 0)
        if criteria.clear is not None and len(clear := np.flatnonzero(criteria.clear[first:step])):
            first += int(clear[-1]) + 1
        signs = np.flatnonzero(criteria.signs[first : step + 1])
        start = self._time(first + int(signs[0]) if len(signs) else step)
        start = start if not_before is None else max(start, not_before)
        finding = Finding(
            asset, criteria.type.code, criteria.subject, criteria.type.severity, start, self._time(step + 1),
            None, "", check_first=criteria.type.check_first,
        )  # fmt: skip
        return _described(finding, criteria, step)

    def _closed(self, finding: Finding, criteria: Criteria, step: int) -> Finding:
        first = max(step - _DATING_WINDOW, 0)
        signs = np.flatnonzero(criteria.signs[first:step])
        end = max(self._time(first + int(signs[-1]) + 1 if len(signs) else step), finding.start + STEP)
        if criteria.clear is not None:
            # Through a gap the fault may have gone on, so it ends only where its absence first shows.
            after = max(self._grid.index(end), first)
            clear = np.flatnonzero(criteria.clear[after : step + 1])
            end = self._time(after + int(clear[0])) if len(clear) else end
        return replace(finding, end=end, closed=self._time(step + 1))

    def _open_steps(self, episodes: list[_Episode]) -> Mask:
        mask = self._grid.nowhere()
        for episode in episodes:
            opened, closed = episode.finding.opened, episode.finding.closed
            stop = None if closed is None else max(self._grid.index(closed) - 1, 0)
            mask[max(self._grid.index(opened) - 1, 0) : stop] = True
        return mask

    def episodes_at(self, time: int, closed_after: int) -> list[_Episode]:
        """The episodes as they stood at `time`, without those that had closed by `closed_after`."""
        found = []
        for key in sorted(self._episodes):
            for episode in self._episodes[key]:
                finding = episode.finding
                if finding.opened > time or (finding.closed is not None and finding.closed <= closed_after):
                    continue
                if finding.closed is not None and finding.closed > time:
                    episode = _Episode(replace(finding, end=None, closed=None), episode.score)
                found.append(self._at_its_worst(episode, self._criteria.get(key), finding.closed or time, time))
        return found

    def _at_its_worst(self, episode: _Episode, criteria: Criteria | None, *until: int) -> _Episode:
        if criteria is None or criteria.score is None:
            return episode
        first = max(self._grid.index(episode.finding.opened), self._first)
        candidates = first + np.flatnonzero(
            criteria.opens[first : max(min(self._grid.index(min(until)), self._stop), 0)]
        )
        if not len(candidates):
            return episode
        scores = np.round(np.nan_to_num(criteria.score[candidates]), 4)
        worst = int(scores.argmax())
        return (
            _described(episode.finding, criteria, int(candidates[worst])) if scores[worst] > episode.score else episode
        )


def _described(finding: Finding, criteria: Criteria, step: int) -> _Episode:
    detail = criteria.describe(step)
    described = replace(
        finding,
        message=detail.message,
        causes=detail.causes + criteria.type.causes,
        excess_kwh_year=detail.excess_kwh_year,
        excess_cost_year=detail.excess_cost_year,
    )
    score = 0.0 if criteria.score is None else float(np.round(np.nan_to_num(criteria.score[step]), 4))
    return _Episode(described, score)
