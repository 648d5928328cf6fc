"""The running service: it polls each source, and judges what arrives."""

import threading
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import partial

from apscheduler.executors.pool import ThreadPoolExecutor
from apscheduler.schedulers.background import BackgroundScheduler

from monitor.design import SiteDesign, design_site
from monitor.errors import InputError
from monitor.readings import MINUTE, Readings
from monitor.service import judging
from monitor.service.alerting_watch import AlertWatch
from monitor.service.delivering import Running, start_delivery
from monitor.service.failures import Failures
from monitor.service.live import LiveSources
from monitor.service.polling import FolderPoller
from monitor.service.scheduled_reports import start_reports
from monitor.site import FolderSource, Site
from monitor.sources.folder import printable
from monitor.store import Counts, Progress, SourceState, Store, StoreError

JUDGE_EVERY_SECONDS = 2
ALERT_EVERY_SECONDS = 1
RETRY_AFTER = MINUTE


def system_clock() -> int:
    return time.time_ns() // 1_000_000


@dataclass(frozen=True)
class Health:
    """Holds no names or reasons: anyone may ask for it."""

    ok: bool
    database: bool
    scheduler: bool


def sites_by_id(sites: Iterable[Site]) -> dict[str, Site]:
    by_id: dict[str, Site] = {}
    for site in sites:
        if site.id in by_id:
            raise InputError(
                f"{by_id[site.id].path} and {site.path} both have the id {site.id}. Give each site an id of its own."
            )
        by_id[site.id] = site
    return by_id


class Service:
    """`clock` gives the time in UTC milliseconds. `poll`, `judge` and `alert` also work without `start`."""

    def __init__(self, sites: Iterable[Site], store: Store, clock: Callable[[], int] = system_clock) -> None:
        self.sites = sites_by_id(sites)
        self.store = store
        self.clock = clock
        self.url: str | None = None
        """Where this process serves the pages, for the links in notices."""
        self.skip_ahead: Callable[[float], None] | None = None
        """Set by the demo alone: moves its simulated building and `clock` on by some seconds."""
        self._designs: dict[str, SiteDesign] = {}
        self._versions: dict[str, str] = {}
        self._failed_at: dict[str, int] = {}
        self._failures = Failures()
        self._judging = threading.Lock()
        self._stopping = threading.Event()
        self._pollers = [
            (site.id, FolderPoller(store, site, source, clock, self._stopping))
            for site in self.sites.values()
            for source in site.sources
            if isinstance(source, FolderSource)
        ]
        self._live = LiveSources(store, clock)
        self._alerts = AlertWatch(store, clock, self._version)
        self._delivery: Running | None = None
        self._scheduler = BackgroundScheduler(
            timezone=UTC,
            # Judging and alerts have threads of their own, so that slow folders cannot hold them up.
            executors={
                "default": ThreadPoolExecutor(8),
                "judging": ThreadPoolExecutor(1),
                "alerts": ThreadPoolExecutor(1),
            },
            job_defaults={"coalesce": True, "max_instances": 1, "misfire_grace_time": None},
        )

    def design(self, site_id: str) -> SiteDesign:
        if site_id not in self._designs:
            self._designs[site_id] = design_site(self.sites[site_id])
        return self._designs[site_id]

    def store_readings(self, site: Site, readings: Readings) -> Counts:
        """Store live readings, in SI. The next `judge` takes them up."""
        return self.store.add_readings(site, readings)

    def note_source(self, site_id: str, source_id: str, error: str | None) -> None:
        """Record a success, or an error, of a source that the service does not run itself. Never raises StoreError."""
        task = f"Noting {site_id}/{source_id}"
        try:
            state = SourceState(self.clock(), printable(error[:1000]) if error else None)
            self.store.sources.save_poll(site_id, source_id, state)
        except StoreError as failure:
            self._failures.note(task, failure)
        else:
            self._failures.clear(task)

    def poll(self) -> None:
        """Look once at every folder. Live sources run only after `start`."""
        for site_id, poller in self._pollers:
            self._poll(site_id, poller)

    def judge(self) -> None:
        """Bring every site's results up to date. Sites take turns, a piece each, so a long history delays no other."""
        with self._judging:
            try:
                while not self._stopping.is_set() and (due := self._due()):
                    for site_id, progress in due.items():
                        if not self._stopping.is_set():
                            self._judge_piece(self.sites[site_id], progress)
                            self._alerts.look([self.sites[site_id]], self.url)
            except StoreError as error:
                self._failures.note("Judging", error)
            else:
                self._failures.clear("Judging")

    def alert(self) -> None:
        """Bring alerts up to date with the results and the time, and put the notices that are due in the outbox."""
        self._alerts.look(self.sites.values(), self.url)

    def is_behind(self, site_id: str, progress: Progress) -> bool:
        """Whether the site has readings, or a changed site file, that its results do not yet reflect."""
        return judging.is_due(progress, self._version(site_id), self.clock())

    def every(self, seconds: float, job: Callable[[], object], *, executor: str = "default") -> None:
        """Run a job as soon as the service has started, and then at this interval."""
        self._scheduler.add_job(job, "interval", seconds=seconds, next_run_time=datetime.now(UTC), executor=executor)

    def start(self) -> None:
        for site_id, poller in self._pollers:
            self.every(poller.source.every, partial(self._poll, site_id, poller))
        self.every(JUDGE_EVERY_SECONDS, self.judge, executor="judging")
        self.every(ALERT_EVERY_SECONDS, self.alert, executor="alerts")
        start_reports(self)
        self._delivery = start_delivery(self)
        self._scheduler.start()
        for site in self.sites.values():
            self._live.start(site)

    def stop(self) -> None:
        """Stop for good. A file being read is rolled back, and read again by the next service."""
        self._stopping.set()
        self._live.close()
        if self._scheduler.running:
            self._scheduler.shutdown(wait=True)
        if self._delivery:
            self._delivery.stop()

    def health(self) -> Health:
        try:
            self.store.ping()
        except StoreError:
            database = False
        else:
            database = True
        return Health(database and self._scheduler.running, database, self._scheduler.running)

    def _version(self, site_id: str) -> str:
        if site_id not in self._versions:
            self._versions[site_id] = judging.results_version(self.sites[site_id])
        return self._versions[site_id]

    def _poll(self, site_id: str, poller: FolderPoller) -> None:
        with self._alerts.reading(site_id, poller.source.id):
            poller.poll()

    def _due(self) -> dict[str, Progress]:
        now = self.clock()
        resting = {site_id for site_id, failed in self._failed_at.items() if 0 <= now - failed < RETRY_AFTER}
        found = self.store.results.progress(self.sites.keys() - resting)
        return {site_id: progress for site_id, progress in found.items() if self.is_behind(site_id, progress)}

    def _judge_piece(self, site: Site, progress: Progress) -> None:
        task = f"Judging {site.id}"
        try:
            judging.judge_piece(self.store, site, self.design(site.id), progress, self.clock())
        except Exception as error:
            self._failed_at[site.id] = self.clock()
            self.store.results.save_error(site.id, self._failures.note(task, error))
        else:
            self._failures.clear(task)
