"""The state of each source and point, read from the database, so that one process shows what another did."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Literal

from monitor.checking.holding import stated_hold
from monitor.context import CLOCK_TOLERANCE, Context
from monitor.ingest.queries import FileCounts, FileState, Outcomes, PointProblem, Sources, files_in_brief
from monitor.readings import HOUR, MINUTE, SECOND
from monitor.site import FolderSource, Point, Site
from monitor.sources.registry import PUSH_SOURCE, Source, poll_seconds

SILENT_AFTER = 2 * HOUR  # without a reading; engineering judgement
STOPPED_AFTER = 5 * MINUTE  # without an attempt, beyond two polls; engineering judgement
FILES_LISTED = 20  # of one source; engineering judgement

SourceStatus = Literal["failing", "stopped", "unused", "waiting", "working"]


@dataclass(frozen=True)
class SourceRow:
    site: Site
    id: str
    type: str
    location: str
    status: SourceStatus
    """`stopped`: no process has tried it lately. `unused`: no point names it. `waiting`: never tried."""
    polled: int | None
    error: str | None
    """Of the last attempt. `failure` is the last error, even if the source has worked since."""
    files: tuple[FileState, ...]
    """The first few of those that `counts` counts."""
    counts: FileCounts
    succeeded: int | None
    failed: int | None
    failure: str | None

    @property
    def unreadable(self) -> tuple[FileState, ...]:
        return tuple(file for file in self.files if file.state == "unreadable")


@dataclass(frozen=True)
class PointRow:
    point: Point
    time: int | None
    value: float | None  # in SI, as measured
    silent: bool
    problem: PointProblem | None


def sources(context: Context, site_ids: Collection[str] | None = None, *, every_file: bool = True) -> list[SourceRow]:
    """The sources in the site files, and `http` where a push has been made or is expected.

    Without `every_file`, only the unreadable ones are listed and counted.
    """
    sites = {site.id: site for site in context.sites.values() if site_ids is None or site.id in site_ids}
    stored, now = Sources(context.store), context.clock()
    states, outcomes = stored.states(sites.keys()), stored.outcomes(sites.keys())
    files = files_in_brief(context.store.database, sites, FILES_LISTED, only_unreadable=not every_file)

    def row(site: Site, source_id: str, kind: str, location: str, every: float | None, used: bool = True) -> SourceRow:
        key = (site.id, source_id)
        state = states.get(key) if used else None
        status: SourceStatus
        if state is None:
            status = "waiting" if used else "unused"
        elif every is not None and now - state.polled > STOPPED_AFTER + 2 * every * SECOND:
            status = "stopped"
        else:
            status = "failing" if state.error else "working"
        polled, error = (state.polled, state.error) if state else (None, None)
        (seen, counts), outcome = files.get(key, ((), FileCounts())), outcomes.get(key, Outcomes())
        return SourceRow(site, source_id, kind, location, status, polled, error, tuple(seen), counts, **vars(outcome))

    rows = []
    for site in sites.values():
        for source in site.sources:
            if isinstance(source, FolderSource):
                rows.append(row(site, source.id, source.type, str(site.folder_of(source)), source.every))
            else:
                used = bool(site.points_of(source))
                rows.append(row(site, source.id, source.type, source.location, poll_seconds(source), used))
        if (site.id, PUSH_SOURCE) in states or any(point.source == PUSH_SOURCE for point in site.points.values()):
            rows.append(row(site, PUSH_SOURCE, "http", "/api/v1", None))
    return rows


def points(context: Context, site_id: str) -> list[PointRow]:
    """Each point's last reading, leaving out those dated in the future."""
    site, now = context.sites[site_id], context.clock()
    last = Sources(context.store).last_readings(site_id, now + CLOCK_TOLERANCE + 1)
    problems = Sources(context.store).problems(site_id)
    limits = {source.id: _silent_after(source) for source in site.sources}
    rows = []
    for point in site.points.values():
        time, value = last.get(point.id, (None, None))
        limit = max(stated_hold(point) or 0, limits.get(point.source or "", SILENT_AFTER))
        silent = time is not None and now - time > limit
        rows.append(PointRow(point, time, value, silent, problems.get((point.source or "", point.id))))
    return rows


def _silent_after(source: Source) -> float:
    if not poll_seconds(source):
        return SILENT_AFTER
    # A device answers every poll; a folder gets a file only now and then.
    return max(SILENT_AFTER if isinstance(source, FolderSource) else STOPPED_AFTER, 2 * poll_seconds(source) * SECOND)
