"""Holds what a live source has read, and its state, until the database has it."""

import logging
import math
import threading
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import Executor, Future, wait
from dataclasses import replace

from monitor.errors import InputError
from monitor.failures import Failures
from monitor.ingest.actions import expired_remark
from monitor.ingest.queries import Outcomes, PointProblem, Sources, SourceState
from monitor.readings import SECOND, Series
from monitor.site import Site
from monitor.sources.live import LivePoint, Sample
from monitor.store import Store, StoreError

log = logging.getLogger(__name__)

MOST_KEPT = 100_000  # readings of one source, beyond which the oldest are dropped; engineering judgement
HEARTBEAT = 55 * SECOND  # between writes of a source's state while nothing changes; engineering judgement


class Recorder:
    """The source's thread tells it what happened. Writing is done on another, so a slow database misses no poll."""

    def __init__(self, store: Store, site: Site, source_id: str, clock: Callable[[], int], writers: Executor) -> None:
        self._store, self._source_id, self._clock, self._writers = store, source_id, clock, writers
        # Only its own points, so that another point's changed unit cannot stop this source.
        own = {key: point for key, point in site.points.items() if point.source == source_id}
        self._site = site.model_copy(update={"points": own})
        self._name = f"{site.id}/{source_id}"
        self._failures = Failures()
        self._lock = threading.Lock()
        self._kept: deque[tuple[str, int, float]] = deque()
        self._dropped = 0
        self._error: str | None = None
        self._outcomes = Outcomes()
        self._problems: dict[str, PointProblem] = {}
        self._stored_problems: dict[str, PointProblem] | None = None
        self._read_well: set[str] = set()
        self._in_outage: set[str] = set()
        self._changed = False
        self._noted_at = 0
        self._storing_failed = False
        self._writing: Future[bool] | None = None

    def add(self, point: LivePoint, sample: Sample, time: int | None) -> None:
        """A finished sample: a reading at `time`, or else a problem."""
        with self._lock:
            before = self._problems.get(point.id)
            if sample.value is None or time is None:
                if sample.is_outage and time is not None and point.id not in self._in_outage:
                    self._in_outage.add(point.id)
                    self._kept.append((point.id, time, math.nan))
                count = (before.rejected if before else 0) + 1
                self._problems[point.id] = PointProblem(self._clock(), sample.problem or "", count, ongoing=True)
                self._changed |= before is None
                return
            self._kept.append((point.id, time, point.to_si(sample.value)))
            self._in_outage.discard(point.id)
            self._trim()
            if before and before.ongoing:
                self._problems[point.id] = replace(before, ongoing=False)
            self._changed |= point.id not in self._read_well
            self._read_well.add(point.id)

    def succeed(self, time: int | None) -> None:
        self._failures.clear(self._name)
        with self._lock:
            self._changed |= self._error is not None or (self._outcomes.succeeded is None and time is not None)
            self._error, self._outcomes = None, replace(self._outcomes, succeeded=time)

    def fail(self, reason: str) -> None:
        self._failures.note(self._name, InputError(reason))
        with self._lock:
            self._changed |= self._error != reason
            self._error, self._outcomes = reason, replace(self._outcomes, failed=self._clock(), failure=reason)

    def save(self, timeout: float = 0, *, final: bool = False) -> bool:
        """Start writing whatever is due, and wait up to `timeout` seconds. True once every reading is stored."""
        if final and self._writing:
            wait([self._writing], timeout)
        if self._writing is None or self._writing.done():
            with self._lock:
                self._changed |= final and self._outcomes != Outcomes()
                due = bool(self._kept) or self._state_is_due()
            if not due:
                return True
            self._writing = self._writers.submit(self._write)
        wait([self._writing], timeout)
        return self._writing.done() and not self._kept

    def _state_is_due(self) -> bool:
        has_state = self._outcomes != Outcomes()
        return self._changed or (has_state and abs(self._clock() - self._noted_at) >= HEARTBEAT)

    def _trim(self) -> None:
        while len(self._kept) > MOST_KEPT:
            self._kept.popleft()
            self._dropped += 1

    def _write(self) -> bool:
        task = f"Storing {self._name}"
        try:
            try:
                self._write_readings()
            except StoreError:
                raise
            except Exception as error:
                # The database answers, so the page can say why it takes no readings.
                self._write_state(self._failures.note(task, error))
                return False
            self._write_state(None)
        except Exception as error:
            self._failures.note(task, error)
            return False
        self._failures.clear(task)
        return True

    def _write_readings(self) -> None:
        with self._lock:
            batch, self._kept = self._kept, deque()
        try:
            if batch and (counts := self._store.add_readings(self._site, _as_series(batch))).expired:
                log.warning("%s: %s", self._name, expired_remark(counts))
        except Exception:
            with self._lock:
                batch.extend(self._kept)
                self._kept = batch
                self._trim()
            raise

    def _write_state(self, refusal: str | None) -> None:
        if self._stored_problems is None:
            found = Sources(self._store).problems(self._site.id)
            self._stored_problems = {
                point: each for (source, point), each in found.items() if source == self._source_id
            }
        now = self._clock()
        with self._lock:
            if self._dropped and not refusal:
                lost = f"{self._dropped:,} readings were dropped while the database could not take them."
                log.warning("%s: %s", self._name, lost)
                self._outcomes, self._dropped = replace(self._outcomes, failed=now, failure=lost), 0
                self._changed = True
            if not self._state_is_due() and self._storing_failed == bool(refusal):
                return
            state = SourceState(now, refusal or self._error)
            outcomes = Outcomes(None, now, refusal) if refusal else self._outcomes
            problems = self._with_earlier(self._stored_problems)
            self._changed = False
        try:
            Sources(self._store).save_poll(self._site.id, self._source_id, state, outcomes=outcomes, problems=problems)
        except Exception:
            with self._lock:
                self._changed = True
            raise
        self._noted_at, self._storing_failed = now, bool(refusal)

    def _with_earlier(self, earlier: dict[str, PointProblem]) -> dict[str, PointProblem]:
        """Counts go on from those of earlier runs, and a problem of an earlier run ends with a reading."""
        problems = {point: replace(each, ongoing=False) for point, each in earlier.items() if point in self._read_well}
        for point, each in self._problems.items():
            problems[point] = replace(
                each, rejected=each.rejected + (earlier[point].rejected if point in earlier else 0)
            )
        return problems


def _as_series(batch: Iterable[tuple[str, int, float]]) -> dict[str, Series]:
    by_point: dict[str, tuple[list[int], list[float]]] = {}
    for point, time, value in batch:
        times, values = by_point.setdefault(point, ([], []))
        times.append(time)
        values.append(value)
    return {point: Series.with_outages(*columns) for point, columns in by_point.items()}
