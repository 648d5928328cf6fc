"""Updates each site's alerts when its results have changed or one of its timers has run out."""

from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager

from monitor.alerts.edits import is_before_rename
from monitor.alerts.following import follow_findings
from monitor.alerts.grouping import regroup
from monitor.alerts.notifying import Notifier
from monitor.alerts.queries import Alert, AlertStore, SiteAlerts
from monitor.alerts.silence import Silence
from monitor.alerts.update import AlertUpdate
from monitor.alerts.verifying import check_repairs
from monitor.context import CLOCK_TOLERANCE
from monitor.failures import Failures
from monitor.ingest.queries import Sources
from monitor.judging.queries import Progress, Results
from monitor.readings import HOUR, SECOND
from monitor.results import Finding
from monitor.site import Site
from monitor.sources.registry import PUSH_SOURCE
from monitor.store import Store, StoreError, series

# Engineering judgement.
HISTORY_AFTER = 6 * HOUR  # Readings that end longer ago may be one file of a history that is still being imported.
NEXT_FILE_WAIT = 4 * SECOND


class AlertWatch:
    """Safe between threads and processes: a site's update holds a lock in the database."""

    def __init__(self, store: Store, clock: Callable[[], int], version: Callable[[str], str]) -> None:
        self._store, self._clock, self._version = store, clock, version
        self._created = clock()
        self._began: dict[str, int] = {}
        self._failures = Failures()
        self._seen: set[str] = set()
        self._reading_since: dict[tuple[str, str], int] = {}

    def begin(self, site_id: str) -> None:
        """This process has taken the site on, or its file has changed: its sources get time to deliver."""
        self._began[site_id] = self._clock()
        self._seen.discard(site_id)

    @contextmanager
    def reading(self, site_id: str, source_id: str) -> Iterator[None]:
        """Marks a folder as being read."""
        self._reading_since[site_id, source_id] = self._clock()
        try:
            yield
        finally:
            self._reading_since.pop((site_id, source_id), None)

    def due(self, sites: Collection[Site]) -> list[tuple[Site, Progress]]:
        """The sites that need an update, from the same few queries however many there are."""
        if not sites:
            return []
        site_ids = [site.id for site in sites]
        try:
            with self._store.database.reading_together():
                up_to_date = AlertStore(self._store).up_to_date(site_ids, self._clock())
                found = Results(self._store).progress(site_ids, in_brief=True)
        except StoreError as error:
            self._failures.note("Alerting", error)
            return []
        self._failures.clear("Alerting")
        due = []
        for site in sites:
            progress = found[site.id]
            # Each site gets one update after a start, since its channels and windows may have changed.
            changed = site.id not in self._seen or up_to_date.get(site.id) != progress.revision
            if changed and (self._is_fully_judged(site, progress) or progress.error):
                due.append((site, progress))
        return due

    def look(self, sites: Collection[Site], url: str | None) -> None:
        """A site that fails is logged, and tried again next time."""
        for site, progress in self.due(sites):
            with self._failures.noting(f"Alerting for {site.id}"):
                self._update_site(site, progress, self._is_fully_judged(site, progress), url)

    def _is_fully_judged(self, site: Site, progress: Progress) -> bool:
        return progress.resume_at is None and progress.version == self._version(site.id)

    def _update_site(self, site: Site, progress: Progress, fully_judged: bool, url: str | None) -> None:
        """Unless the site is `fully_judged`, only the timers run, and alerts do not follow the findings."""
        with self._store.database.reading_together():
            last_times = self._store.last_times(site.id, end=self._clock() + CLOCK_TOLERANCE + 1)
            pushed = (site.id, PUSH_SOURCE) in Sources(self._store).states([site.id])
        with AlertStore(self._store).change(site.id) as stored:
            if not stored.hold_results(progress.revision) or is_before_rename(stored.memory, site, self._clock()):
                return
            outline = stored.outline(self._version(site.id)) if fully_judged else None
            alerts, findings = _load_for_update(stored, outline)
            active = _active_keys(alerts)
            update = AlertUpdate(site, stored, self._clock(), alerts, stored.last_judged())
            if stored.memory.get("revision") != progress.revision:
                stored.memory.update({"revision": progress.revision, "changed": update.now})
            silence = Silence(update, last_times, pushed)
            silence.follow(findings, self._began.get(site.id, self._created))
            if fully_judged:
                follow_findings(update, findings, self._version(site.id), silence.covers)
            regroup(update, active)
            if fully_judged:
                check_repairs(update)
            Notifier(update, url).send_due(lambda: self._settled(update, progress))
            # Once an update opens and ends no alert, later ones need not load the ended alerts.
            stored.memory["outline"] = outline if _active_keys(update.alerts) == active else None
            stored.finish(progress.revision, update.wake)
        self._seen.add(site.id)

    def _settled(self, update: AlertUpdate, progress: Progress) -> bool:
        """A fault at the end of one old file waits for the next file, which may show it long over."""
        if update.now - max(update.last_judged.values(), default=update.now) < HISTORY_AFTER:
            return True
        reading = any(
            site_id == update.site.id and update.now - since >= SECOND
            for (site_id, _), since in self._reading_since.copy().items()
        )
        unjudged = not progress.error and any(since <= update.now for _, since in progress.unjudged)
        next_file = update.stored.memory["changed"] + NEXT_FILE_WAIT
        return update.reached(update.now + SECOND if reading or unjudged else next_file)


def _load_for_update(stored: SiteAlerts, outline: list[str | int] | None) -> tuple[list[Alert], list[Finding]]:
    """While no finding comes or goes, only the current ones: a minute must not cost more for years of history."""
    if outline is None:
        return stored.all(), []
    if outline == stored.memory.get("outline"):
        alerts, findings = stored.current(stored.memory.get("digest", series.LATEST)), stored.findings(current=True)
        followed = {(alert.asset, alert.code, alert.subject) for alert in alerts if alert.active}
        if all((finding.asset, finding.code, finding.subject) in followed for finding in findings):
            return alerts, findings
    return stored.all(), stored.findings()


def _active_keys(alerts: list[Alert]) -> set[int]:
    return {alert.key for alert in alerts if alert.active}
