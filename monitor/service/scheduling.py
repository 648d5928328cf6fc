"""Runs jobs at intervals. It reads only the monotonic clock, so that setting the computer's clock delays nothing."""

import logging
import threading
import time
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field

from monitor.service.failures import Failures

log = logging.getLogger(__name__)

TICK_SECONDS = 0.1
SILENT_SECONDS = 30
STUCK_SECONDS = 180
"""Longer than a wait for a locked SQLite file."""

Work = Callable[[], object]


@dataclass(frozen=True)
class LaneFigures:
    runs: int
    seconds: float
    waiting: int
    longest_running: float


class Lane:
    """Runs tasks in order, `width` at once. One that outlasts `patience` stops counting, so a hang holds up no other.

    A task's name is its identity: it never runs or waits twice. Its work returns AGAIN to go to the back of the queue.
    """

    AGAIN = object()

    def __init__(self, width: int, patience: float, most: int) -> None:
        self._width, self._patience, self._most = width, patience, most
        self._changed = threading.Condition()
        self._waiting: dict[str, Work] = {}
        self._running: dict[str, float] = {}
        self._failures = Failures()
        self._closed = False
        self._runs, self._seconds = 0, 0.0

    def submit(self, name: str, work: Work) -> bool:
        """False if a task of this name is running."""
        with self._changed:
            if self._closed or name in self._running:
                return False
            self._waiting[name] = work
            self.dispatch()
            return True

    def dispatch(self) -> None:
        with self._changed:
            while task := self._next():
                try:
                    threading.Thread(target=self._run, args=task, daemon=True).start()
                except RuntimeError:
                    del self._running[task[0]]
                    raise

    def figures(self) -> LaneFigures:
        with self._changed:
            now = time.monotonic()
            longest = now - min(self._running.values(), default=now)
            return LaneFigures(self._runs, self._seconds, len(self._waiting), longest)

    def is_stuck(self) -> bool:
        """Whether every thread that it may have hangs."""
        with self._changed:
            return sum(time.monotonic() - began > STUCK_SECONDS for began in self._running.values()) >= self._most

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._waiting.clear()

    def wait(self, seconds: float) -> list[str]:
        """The names of the tasks that are still running afterwards."""
        with self._changed:
            self._changed.wait_for(lambda: not self._running, max(seconds, 0))
            return list(self._running)

    def _next(self) -> tuple[str, Work] | None:
        if not self._waiting or len(self._running) >= self._most:
            return None
        now = time.monotonic()
        if sum(now - began < self._patience for began in self._running.values()) >= self._width:
            return None
        name = next(iter(self._waiting))
        self._running[name] = now
        return name, self._waiting.pop(name)

    def _run(self, name: str, work: Work) -> None:
        while True:
            again = False
            try:
                again = work() is self.AGAIN
            except Exception as error:
                self._failures.note(name, error)
            else:
                self._failures.clear(name)
            with self._changed:
                self._runs += 1
                self._seconds += time.monotonic() - self._running.pop(name)
                if again and not self._closed:
                    self._waiting[name] = work
                self._changed.notify_all()
                if (task := self._next()) is None:
                    return
                name, work = task


@dataclass
class Job:
    name: str
    lane: str
    seconds: float
    work: Work
    delay: float = 0
    due: float = field(init=False, default=0)


class Scheduler:
    def __init__(self) -> None:
        self.lanes = {
            # The service cannot do without any one of these three.
            "leases": Lane(1, 0, 1),
            "handover": Lane(1, 0, 1),
            "dispatch": Lane(1, 0, 1),
            "folders": Lane(4, 2, 32),
            # Few threads: each may hold a month of readings.
            "judging": Lane(1, 5, 4),
            "alerts": Lane(1, 2, 8),
            "reports": Lane(1, 20, 4),
            "retention": Lane(1, 60, 4),
            "other": Lane(4, 2, 8),
        }
        self._jobs: dict[Hashable, list[Job]] = {}
        self._stopping = threading.Event()
        self._ticked: float | None = None

    def add(self, job: Job, group: Hashable = None) -> None:
        job.due = time.monotonic() + job.delay
        self._jobs.setdefault(group, []).append(job)

    def remove(self, group: Hashable) -> None:
        self._jobs.pop(group, None)

    def start(self) -> None:
        self._ticked = time.monotonic()
        threading.Thread(target=self._run, name="scheduler", daemon=True).start()

    def stop(self, patience: float) -> None:
        self._stopping.set()
        for lane in self.lanes.values():
            lane.close()
        deadline = time.monotonic() + patience
        for lane in self.lanes.values():
            for name in lane.wait(deadline - time.monotonic()):
                log.warning("%s: not finished in time. What it has not stored is done again at the next start.", name)

    def is_turning(self) -> bool:
        if self._ticked is None or self._stopping.is_set() or time.monotonic() - self._ticked > SILENT_SECONDS:
            return False
        return not any(lane.is_stuck() for lane in self.lanes.values())

    def _run(self) -> None:
        failures = Failures()
        while not self._stopping.is_set():
            try:
                self._tick()
            except Exception as error:
                failures.note("Scheduling", error)
            else:
                failures.clear("Scheduling")
            self._stopping.wait(TICK_SECONDS)

    def _tick(self) -> None:
        now = time.monotonic()
        for jobs in list(self._jobs.values()):
            for job in jobs:
                if job.due <= now and self.lanes[job.lane].submit(job.name, job.work):
                    job.due = job.due + job.seconds if now - job.due < job.seconds else now + job.seconds
        for lane in self.lanes.values():
            lane.dispatch()
        self._ticked = now
