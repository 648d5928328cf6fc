"""Runs jobs with APScheduler. Each kind of job has a thread pool of its own, so that no kind can hold up another."""

import logging
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta
from typing import Any

from apscheduler.events import EVENT_JOB_EXECUTED, EVENT_JOB_MAX_INSTANCES, EVENT_JOB_SUBMITTED
from apscheduler.executors.pool import ThreadPoolExecutor
from apscheduler.jobstores.base import JobLookupError
from apscheduler.jobstores.memory import MemoryJobStore
from apscheduler.schedulers.background import BackgroundScheduler

from monitor.failures import Failures

log = logging.getLogger(__name__)
# APScheduler warns of each run that it skips because the last has not ended, which is normal here.
_timer_log = log.getChild("timer")
_timer_log.setLevel(logging.ERROR)

THREADS = {
    # Engineering judgement. A job that hangs takes one thread; one that works takes a database connection too.
    **dict.fromkeys(("leases", "handover", "dispatch"), 1),
    "folders": 16,
    "judging": 4,  # each may hold a month of readings in memory
    "urgent": 2,
    "alerts": 4,
    "reports": 2,
    "retention": 2,
    "packing": 1,
    "other": 4,
}
STUCK_SECONDS = 180  # longer than the wait for a locked SQLite file
SILENT_SECONDS = 30  # engineering judgement: a timer that has not woken for so long has failed
_MAKE_WAY_SECONDS = 5  # the longest that ordinary judging waits for urgent; engineering judgement
TICK_SECONDS = 1  # the interval of the most frequent jobs
RUN_AGAIN = object()
"""A job returns this to go to the back of its pool's queue."""


@dataclass(frozen=True)
class Job:
    """Two jobs of one kind and name never run or wait together. With no interval, it runs once."""

    name: str
    kind: str
    work: Callable[[], object]
    every_seconds: float | None = None
    delay_seconds: float = 0

    @property
    def id(self) -> str:
        return f"{self.kind}:{self.name}"


@dataclass
class PoolUsage:
    submitted: int = 0
    ended: int = 0
    seconds: float = 0
    running_since: dict[str, float] = field(default_factory=dict)

    @property
    def waiting(self) -> int:
        # A job can start before its submission has been counted.
        return max(self.submitted - self.ended - len(self.running_since), 0)

    @property
    def running_seconds(self) -> list[float]:
        return [time.monotonic() - since for since in self.running_since.values()]


class _JobStore(MemoryJobStore):  # type: ignore[misc]
    """When the clock is set, every job falls due. APScheduler alone would wait for lost time to come again."""

    _offset: float | None = None

    def get_due_jobs(self, now: datetime) -> list[Any]:
        before, self._offset = self._offset, now.timestamp() - time.monotonic()
        was_set = before is not None and abs(self._offset - before) > TICK_SECONDS
        for job in self.get_all_jobs() if was_set else super().get_due_jobs(now):
            # APScheduler lists every missed run, and one timed just before the clock was set has missed years of them.
            if was_set or now - job.next_run_time > timedelta(seconds=SILENT_SECONDS):
                job.next_run_time = now
                self.update_job(job)
        return list(super().get_due_jobs(now))


class _Timer(BackgroundScheduler):  # type: ignore[misc]
    """Sleeps for a tick at most, even if the clock steps back just as it works out how long to sleep."""

    woke = 0.0

    def _process_jobs(self) -> float:
        self.woke, seconds = time.monotonic(), super()._process_jobs()
        return TICK_SECONDS if seconds is None else min(seconds, TICK_SECONDS)


class Scheduler:
    def __init__(self) -> None:
        self._timer = _Timer(
            timezone=UTC,
            logger=_timer_log,
            jobstores={"default": _JobStore()},
            executors={kind: ThreadPoolExecutor(n, {"thread_name_prefix": kind}) for kind, n in THREADS.items()},
            job_defaults={"max_instances": 1, "coalesce": True, "misfire_grace_time": None},
        )
        self._timer.add_listener(self._on_submitted, EVENT_JOB_SUBMITTED)
        self._timer.add_listener(self._on_skipped, EVENT_JOB_MAX_INSTANCES)
        self._timer.add_listener(self._on_executed, EVENT_JOB_EXECUTED)
        self._usage = {kind: PoolUsage() for kind in THREADS}
        self._usage_changed = threading.Condition()
        self._unfinished: Counter[str] = Counter()
        self._failures = Failures()
        self._stopping = False

    def add(self, *jobs: Job) -> None:
        for job in jobs:
            # APScheduler would skip it too, but at a cost that counts where hundreds wait.
            if not job.every_seconds and self._unfinished[job.id] > 0:
                continue
            first = datetime.now(UTC) + timedelta(seconds=job.delay_seconds)
            when = {"trigger": "interval", "seconds": job.every_seconds} if job.every_seconds else {}
            self._timer.add_job(
                self._run, args=[job], id=job.id, executor=job.kind, next_run_time=first, replace_existing=True, **when
            )

    def remove(self, jobs: Iterable[Job]) -> None:
        for job in jobs:
            with suppress(JobLookupError):
                self._timer.remove_job(job.id)

    def start(self) -> None:
        self._timer.woke = time.monotonic()
        self._timer.start()

    def stop(self, wait_seconds: float) -> bool:
        """Drops the jobs that wait. False if some are still running after the wait."""
        self._stopping = True
        if self._timer.running:
            # APScheduler's thread fails if it is shut down while it hands out a job that runs once.
            self._timer.pause()
            self._timer.remove_all_jobs()
            self._timer.shutdown(wait=False)
        with self._usage_changed:
            self._usage_changed.wait_for(lambda: not self._running(), wait_seconds)
            unfinished = self._running()
        for name in unfinished:
            log.warning("%s: not finished in time. What it has not stored is done again at the next start.", name)
        return not unfinished

    def usage(self) -> dict[str, PoolUsage]:
        with self._usage_changed:
            return {kind: replace(each, running_since=dict(each.running_since)) for kind, each in self._usage.items()}

    def is_healthy(self) -> bool:
        """Whether the timer runs, and no pool has all its threads stuck."""
        stuck = {kind: sum(age > STUCK_SECONDS for age in each.running_seconds) for kind, each in self.usage().items()}
        awake = self._timer.running and time.monotonic() - self._timer.woke <= SILENT_SECONDS
        return awake and all(stuck[kind] < threads for kind, threads in THREADS.items())

    def _nothing_is_urgent(self) -> bool:
        urgent = self._usage["urgent"]
        return not (urgent.waiting or any(age < _MAKE_WAY_SECONDS for age in urgent.running_seconds))

    def _running(self) -> list[str]:
        return [name for usage in self._usage.values() for name in usage.running_since]

    def _run(self, job: Job) -> Job | None:
        """Returns the job if it is to run again."""
        usage, again = self._usage[job.kind], False
        with self._usage_changed:
            if job.kind == "judging":
                # All threads share one interpreter, so a pool of its own does not make a job quick.
                self._usage_changed.wait_for(self._nothing_is_urgent, _MAKE_WAY_SECONDS)
            if self._stopping:
                return None
            usage.running_since[job.name] = time.monotonic()
        try:
            again = job.work() is RUN_AGAIN
        except Exception as error:
            self._failures.note(job.name, error)
        else:
            self._failures.clear(job.name)
        finally:
            with self._usage_changed:
                usage.ended += 1
                usage.seconds += time.monotonic() - usage.running_since.pop(job.name)
                self._usage_changed.notify_all()
        return job if again else None

    def _on_submitted(self, event: Any) -> None:
        with self._usage_changed:
            self._usage[event.job_id.partition(":")[0]].submitted += 1
            self._unfinished[event.job_id] += 1

    def _on_skipped(self, event: Any) -> None:
        """Try again soon: after a site file has changed, an hourly poll must not lose an hour to its predecessor."""
        soon, job = datetime.now(UTC) + timedelta(seconds=TICK_SECONDS), self._timer.get_job(event.job_id)
        if job and job.next_run_time > soon:
            with suppress(JobLookupError):
                job.modify(next_run_time=soon)

    def _on_executed(self, event: Any) -> None:
        with self._usage_changed:
            self._unfinished[event.job_id] -= 1
        if event.retval:
            # After a quick job this may be the timer's own thread, which is about to remove any job of that id.
            threading.Thread(target=self.add, args=[event.retval], daemon=True).start()
