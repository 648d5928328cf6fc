"""The worker: it takes its share of the sites, and starts and stops their jobs and live sources."""

import logging
import threading
import time
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import partial

from monitor.alerts.notices.actions import DeliveryThread
from monitor.alerts.watch import AlertWatch
from monitor.context import Context
from monitor.errors import list_some
from monitor.ingest.live import LiveSources
from monitor.judging import recent_readings
from monitor.judging.actions import Judge
from monitor.site import Site
from monitor.store import StoreError
from monitor.store.leases import ANY_SITE, Lease, fenced
from monitor.worker.heartbeat import HeartbeatSender
from monitor.worker.jobs import PACK_EVERY_SECONDS, SiteJobs, due_alerting, due_judging
from monitor.worker.known_files import KnownFiles
from monitor.worker.leasing import LeaseKeeper
from monitor.worker.packing import give_space_back
from monitor.worker.published_sites import PublishedSites
from monitor.worker.removed_sites import RemovedSites
from monitor.worker.scheduling import TICK_SECONDS, Job, Scheduler
from monitor.worker.site_files import SiteFiles

log = logging.getLogger(__name__)

STOP_JOBS_SECONDS = 8  # engineering judgement: part of the 45 s that a stop may take
RELEASE_LEASES_SECONDS = 3  # likewise
STOP_SENDING_SECONDS = 2  # likewise, for the last notices of removed sites
_SITES_A_SECOND, _LONGEST_REST_SECONDS = 100, 3.5  # for looks at all of many sites; engineering judgement
_MOST_LISTED = 10  # site ids that fit a line of the log


@dataclass(frozen=True)
class Health:
    """Holds no names or reasons: anyone may ask for it."""

    ok: bool
    database: bool
    scheduler: bool


def list_sites(site_ids: Collection[str]) -> str:
    return list_some(sorted(site_ids), _MOST_LISTED)


class Worker:
    def __init__(self, context: Context) -> None:
        self.context = context
        self.files: SiteFiles | None = None
        self._published: PublishedSites | None = None
        self.scheduler = Scheduler()
        self.alerts = AlertWatch(context.store, context.clock, context.version)
        self._judge = context.shared(Judge)
        self._stopping = self._judge.stopping
        self._live = LiveSources(context.store, context.clock)
        self._held: Mapping[str, SiteJobs] = {}  # replaced, never changed, since other threads read it
        self._handing_over, self._reloading = threading.Lock(), threading.Lock()
        self._removed = RemovedSites(context)
        self._keeper: LeaseKeeper | None = None
        self._delivery: DeliveryThread | None = None

    def follow(self, files: SiteFiles, *, may_be_empty: bool = False) -> None:
        """Take the sites from these files, now and, once started, whenever they change."""
        files.start(KnownFiles(self.context.store, self.context.clock), may_be_empty=may_be_empty)
        self.files = files
        self.context.folder_for_new_sites, self.context.read_site_files = files.folder_for_new, self._read_saved
        self._adopt(files)
        self.scheduler.add(Job("Following site files", "other", self.reload, TICK_SECONDS))

    def follow_database(self) -> None:
        """With no files: take a share of the sites that other processes follow, and load only those."""
        self._published = PublishedSites(self.context.store)

    def reload(self) -> None:
        if self.files:
            with self._reloading:
                self.files.look()
                self._adopt(self.files)

    def _read_saved(self) -> None:
        """A changed file is read at the second look."""
        self.reload()
        self.reload()

    def end_removed_sites(self) -> None:
        if self.files:
            self._removed.look(self.files.missing)

    def held(self) -> Mapping[str, Site]:
        """The sites that this process works for."""
        return {site_id: jobs.site for site_id, jobs in self._held.items() if not jobs.stopping.is_set()}

    def every(self, seconds: float, work: Callable[[], object]) -> None:
        """Run `work` as soon as the worker has started, and then at this interval."""
        self.scheduler.add(Job(f"{getattr(work, '__qualname__', 'Job')} ({id(work):x})", "other", work, seconds))

    def start(self, *, work: bool = True) -> None:
        """Without `work` it holds no site, and only follows the site files for the pages."""
        self.scheduler.add(Job("Ending removed sites", "other", self.end_removed_sites, TICK_SECONDS))
        if work:
            keeper = self._keeper = LeaseKeeper(self.context.store.database)
            log.info("This is %s.", keeper.worker)
            renew = self._resting(partial(self._renew_leases, keeper), keeper.longest_rest_seconds)
            self.scheduler.add(Job("Renewing leases", "leases", renew, keeper.check_seconds), *self._dispatchers())
            if not self.context.store.database.is_sqlite:
                shrink = partial(give_space_back, self.context.store)
                self.scheduler.add(Job("Giving space back", "packing", shrink, PACK_EVERY_SECONDS))
        self._judge.holds = lambda site_id: site_id in self._held
        self._delivery = DeliveryThread(self.context, self.held)
        self.scheduler.start()

    def stop(self) -> bool:
        """Stop for good, and free the sites. A file being read is rolled back. False if a job is left hanging."""
        if self._stopping.is_set():
            return self.scheduler.stop(0)
        self._stopping.set()
        with self._handing_over:
            self._stop_sites(list(self._held))
        if self._delivery:
            self._delivery.stop()
        finished = self.scheduler.stop(STOP_JOBS_SECONDS)
        self._removed.stop(STOP_SENDING_SECONDS)
        if self._keeper:
            self._keeper.leave(RELEASE_LEASES_SECONDS)
        return finished

    def health(self) -> Health:
        try:
            self.context.store.ping()
        except StoreError:
            database = False
        else:
            # A full disk still answers a read.
            database = not (self._keeper and self._keeper.is_failing)
        scheduler = self.scheduler.is_healthy()
        return Health(database and scheduler, database, scheduler)

    def _adopt(self, files: SiteFiles) -> None:
        self.context.replace_sites(files.good)
        self.context.likely_renames = files.likely_renames
        self.context.site_errors, self.context.unwatched_files = files.errors, files.unwatched

    def _dispatchers(self) -> list[Job]:
        add = self.scheduler.add
        judge = self._resting(lambda: add(*due_judging(self.context, self._held)))
        alert = self._resting(lambda: add(*due_alerting(self.alerts, self._held)))
        return [Job("Judging", "dispatch", judge, TICK_SECONDS), Job("Alerting", "dispatch", alert, TICK_SECONDS)]

    def _resting(self, look: Callable[[], None], most_seconds: float = _LONGEST_REST_SECONDS) -> Callable[[], None]:
        """Skips ticks where the sites are so many that a look each second would be much of the worker's load."""
        looked_at = -_LONGEST_REST_SECONDS

        def look_if_rested() -> None:
            nonlocal looked_at
            rest = min(len(self._held) // _SITES_A_SECOND, most_seconds, _LONGEST_REST_SECONDS)
            if time.monotonic() - looked_at >= rest:
                looked_at = time.monotonic()
                look()

        return look_if_rested

    def _renew_leases(self, keeper: LeaseKeeper) -> None:
        keeper.check(ANY_SITE if self._published else self.context.sites, self._held)
        # In a pool of its own, since stopping a source can take longer than a renewal may wait.
        self.scheduler.add(Job("Starting and stopping sites", "handover", partial(self._hand_over, keeper)))

    def _hand_over(self, keeper: LeaseKeeper) -> None:
        with self._handing_over:
            if self._stopping.is_set():
                return
            if self._published:
                self._published.look({*keeper.share, *self._held})
                self.context.replace_sites(self._published.good)
            before, sites = self._held, self.context.sites
            wanted = {site_id: lease for site_id, lease in keeper.share.items() if site_id in sites}
            kept = {key for key, jobs in before.items() if jobs.lease == wanted.get(key) and jobs.site is sites[key]}
            self._stop_sites(before.keys() - kept)
            if gone := before.keys() - wanted.keys():
                log.info("Gave up %s. Sites held: %d.", list_sites(gone), len(wanted))
            for site_id in wanted.keys() - kept:
                self._start_site(sites[site_id], wanted[site_id], partial(keeper.holds, wanted[site_id]))
            if new := wanted.keys() - before.keys():
                log.info("Took on %s. Sites held: %d.", list_sites(new), len(wanted))
                self.scheduler.add(*self._dispatchers())  # now, not at the next tick

    def _start_site(self, site: Site, lease: Lease, may_read: Callable[[], bool]) -> None:
        jobs = SiteJobs(self.context, self.alerts, site, lease, may_read)
        self._held = {**self._held, site.id: jobs}
        self.scheduler.add(*jobs.periodic)
        with fenced(lease):
            self._live.start(site, may_read)
        if wanted := site.alerts.heartbeat:
            heartbeat = HeartbeatSender(self.context, site.id, wanted.url, lambda: self.health().ok)
            threading.Thread(target=heartbeat.run, args=(wanted.every, jobs.stopping), daemon=True).start()

    def _stop_sites(self, site_ids: Collection[str]) -> None:
        for site_id in site_ids:
            self._held[site_id].stopping.set()
            self.scheduler.remove(self._held[site_id].periodic)
        self._live.stop(site_ids)
        for site_id in site_ids:
            recent_readings.forget(self.context.store, site_id)
        self._held = {site_id: jobs for site_id, jobs in self._held.items() if site_id not in site_ids}
