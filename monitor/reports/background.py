"""Makes reports on threads of their own, so that no request need stay open for one, and keeps each for a while."""

import threading
import time
from collections.abc import Callable, Hashable
from concurrent.futures import Future
from dataclasses import dataclass, field

from monitor.context import Context
from monitor.errors import InputError
from monitor.reports import progress

# Engineering judgement. A report takes about 30 MB while it is made, and a few when it is done.
MADE_AT_ONCE = 2
MOST_UNFINISHED = 20
MOST_KEPT = 20
KEEP_SECONDS = 600

File = tuple[str, bytes]


class BusyError(InputError):
    """Too many reports are waiting."""


@dataclass
class ReportJob:
    file: Future[File] = field(default_factory=Future)
    doing: str = "Waiting for other reports"
    share: float = 0
    began: float = field(default_factory=time.monotonic)
    ended: float | None = None

    def advance(self, doing: str, share: float) -> None:
        self.doing, self.share = doing, max(share, self.share)


class BackgroundReports:
    """Get it with `context.shared(BackgroundReports)`."""

    def __init__(self, context: Context) -> None:
        self._database = context.store.database
        self._jobs: dict[Hashable, ReportJob] = {}
        self._lock, self._turns = threading.Lock(), threading.Semaphore(MADE_AT_ONCE)

    def job(self, key: Hashable, make: Callable[[], File]) -> ReportJob:
        """The one with this key, which is started if there is none."""
        with self._lock:
            now = time.monotonic()
            ended = sorted(((job.ended, each) for each, job in self._jobs.items() if job.ended), key=lambda at: -at[0])
            for place, (at, each) in enumerate(ended):
                if place >= MOST_KEPT or now - at > KEEP_SECONDS:
                    del self._jobs[each]
            if key not in self._jobs:
                if sum(job.ended is None for job in self._jobs.values()) >= MOST_UNFINISHED:
                    raise BusyError("Too many reports are being made just now. Try again in a minute.")
                job = self._jobs[key] = ReportJob()
                # A daemon, since a report stores nothing that a stop should wait for.
                threading.Thread(target=self._run, args=(job, make), name="report", daemon=True).start()
            return self._jobs[key]

    def forget(self, key: Hashable) -> None:
        with self._lock:
            self._jobs.pop(key, None)

    def _run(self, job: ReportJob, make: Callable[[], File]) -> None:
        with self._turns, progress.told_to(job.advance):
            job.advance("Starting", 0)
            try:
                job.file.set_result(self._database.preferring_replica(make))
            except Exception as error:
                job.file.set_exception(error)
            finally:
                job.ended = time.monotonic()
