"""The jobs that a worker runs for a site whose lease it holds."""

import threading
import time
from collections.abc import Callable, Mapping
from functools import partial

from monitor.alerts.watch import AlertWatch
from monitor.context import Context
from monitor.ingest.folders.polling import FolderPoller, pollers_of
from monitor.judging.actions import Judge
from monitor.judging.queries import Results
from monitor.reports.schedule import LOOK_EVERY_SECONDS, ReportSchedule
from monitor.site import Site
from monitor.store.leases import Lease, fenced
from monitor.worker import retention
from monitor.worker.known_files import KnownFiles
from monitor.worker.packing import pack_site
from monitor.worker.scheduling import RUN_AGAIN, Job

_DAY_SECONDS = 24 * 3600
RETAIN_EVERY_SECONDS = _DAY_SECONDS  # readings are removed by whole days
RETAIN_RETRY_SECONDS = 600  # engineering judgement
RETAIN_DELAY_SECONDS = 10  # engineering judgement: polling and judging go first
RENAME_EVERY_SECONDS = 10  # engineering judgement
PACK_EVERY_SECONDS = 1800  # engineering judgement
PACK_TURN_SECONDS = 5  # engineering judgement: then a site with a long history makes way for the others


class SiteJobs:
    """For one version of a site file and one lease. Once `stopping` is set, its jobs do nothing."""

    def __init__(
        self, context: Context, alerts: AlertWatch, site: Site, lease: Lease, may_read: Callable[[], bool]
    ) -> None:
        self.site, self.lease, self.stopping = site, lease, threading.Event()
        self._context, self._alerts, self._may_read = context, alerts, may_read
        self._retained_at: float | None = None
        alerts.begin(site.id)
        report = partial(ReportSchedule(context).look_at, site)
        self.judging = self._job(f"Judging {site.id}", "judging", self._judge)
        self.urgent_judging = self._job(f"Judging {site.id}", "urgent", self._judge)
        self.alerting = self._job(f"Alerting for {site.id}", "alerts", self._alert)
        self.periodic = [
            self._job(f"Polling {site.id}/{each.source.id}", "folders", partial(self._poll, each), each.source.every)
            for each in pollers_of(context.store, site, context.clock, self.stopping)
        ] + [
            self._job(f"Reports of {site.id}", "reports", report, LOOK_EVERY_SECONDS if site.reports else _DAY_SECONDS),
            self._job(f"Retention of {site.id}", "retention", self._retain, RETAIN_RETRY_SECONDS, RETAIN_DELAY_SECONDS),
        ]
        if not context.store.database.is_sqlite:
            timing = PACK_EVERY_SECONDS, RETAIN_DELAY_SECONDS
            self.periodic.append(self._job(f"Packing {site.id}", "packing", self._pack, *timing))
        self._renamed = False
        if site.renames:
            self.periodic.append(self._job(f"Renames of {site.id}", "other", self._rename, RENAME_EVERY_SECONDS))

    def _rename(self) -> None:
        """Jobs of the file's previous version, or a restored backup, may have brought former ids back."""
        known = KnownFiles(self._context.store, self._context.clock)
        if self._renamed:
            known.rename_stragglers(self.site)
        else:
            known.rename_again(self.site)
            self._renamed = True

    def _job(self, name: str, kind: str, work: Callable[[], object], *timing: float) -> Job:
        def under_lease() -> object:
            with fenced(self.lease):
                return None if self.stopping.is_set() else work()

        return Job(name, kind, under_lease, *timing)

    def _poll(self, poller: FolderPoller) -> None:
        if self._may_read():
            with self._alerts.reading(self.site.id, poller.source.id):
                poller.poll()

    def _judge(self) -> object:
        """One piece at a time, so that sites take turns."""
        context, site_id = self._context, self.site.id
        judged = context.shared(Judge).next_piece(site_id)
        self._alert()
        unfinished = judged and Results(context.store).progress([site_id])[site_id].resume_at is not None
        return RUN_AGAIN if unfinished else None

    def _alert(self) -> None:
        self._alerts.look([self.site], self._context.url)

    def _pack(self) -> object:
        until = time.monotonic() + PACK_TURN_SECONDS
        for _ in pack_site(self._context.store, self.site.id, self._context.clock()):
            if self.stopping.is_set():
                break
            if time.monotonic() > until:
                return RUN_AGAIN
        return None

    def _retain(self) -> None:
        if self._retained_at is None or time.monotonic() - self._retained_at >= RETAIN_EVERY_SECONDS:
            retention.remove_old_notices(self._context, self.site.id, self.stopping.is_set)
            retention.apply_retention(self._context, self.site.id, self.stopping.is_set)
            self._retained_at = time.monotonic()


def due_judging(context: Context, held: Mapping[str, SiteJobs]) -> list[Job]:
    """A few queries serve all the sites, where a periodic job for each would query for each."""
    due = context.shared(Judge).due_at_pace(held)
    return [held[key].urgent_judging if is_urgent else held[key].judging for key, is_urgent in due.items()]


def due_alerting(alerts: AlertWatch, held: Mapping[str, SiteJobs]) -> list[Job]:
    return [held[site.id].alerting for site, _ in alerts.due([jobs.site for jobs in held.values()])]
