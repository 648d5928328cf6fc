"""Where each site's readings come from, and whether they are arriving."""

from collections.abc import Sequence
from functools import partial

from dash import html

from dashboards.ui import asset_parts, wording
from dashboards.ui import components as ui
from dashboards.ui.asset_parts import settings_action
from dashboards.ui.components import Column, Content, Tone
from dashboards.ui.page import Navigation, Page
from dashboards.ui.paging import ROWS_A_PAGE, paged
from dashboards.web.access import Visit
from dashboards.web.addresses import address
from monitor.ingest import source_views
from monitor.ingest.queries import FileState
from monitor.ingest.source_views import PointRow, SourceRow, SourceStatus
from monitor.site import Display, Site
from monitor.sources.registry import PROTOCOL_LIST, TYPE_TITLES

page = Page("sources", "/sources", Navigation("Sources", 42, group="Settings"), refresh_seconds=5)

_STATUSES: dict[SourceStatus, tuple[str, Tone]] = {
    "failing": ("Failing", "fault"),
    "stopped": ("Not being read", "warning"),
    "unused": ("No points", "neutral"),
    "waiting": ("Not read yet", "neutral"),
    "working": ("Working", "ok"),
}
_FILE_STATES: dict[str, tuple[str, Tone]] = {
    "unreadable": ("Unreadable", "fault"),
    "waiting": ("Waiting", "neutral"),
    "growing": ("Growing", "ok"),
    "read": ("Read", "ok"),
}
_DISPLAY_KINDS = {"temperature": "temperature", "volume_flow": "flow", "mass_flow": "mass_flow"}


@page.layout
def layout(visit: Visit) -> Content:
    if not visit.sites:
        return ui.stack(ui.page_header("Sources"), asset_parts.no_sites())
    if not _one_site(visit):
        return ui.stack(ui.page_header("Sources", "Every site's sources, failing ones first."), contents(visit))
    site = visit.site().site
    trail = [("All sources", page.path)] if len(visit.sites) > 1 else []
    about = f"Where the readings of {site.name} come from. Times are in {site.timezone}."
    return ui.stack(ui.page_header("Sources", about, trail=trail), contents(visit))


def _one_site(visit: Visit) -> bool:
    return "site" in visit.query or len(visit.sites) == 1


@page.live("contents")
def contents(visit: Visit) -> Content:
    if not _one_site(visit):
        return _all_sites(visit)
    access = visit.site()
    cards = [
        _source(row, visit.now, visit.may("operator")) for row in _worst_first(access.read_all(source_views.sources))
    ]
    advice = f"Add a folder, {PROTOCOL_LIST} source in Settings, or import exports by hand."
    return ui.stack(
        *(cards or [ui.card(None, ui.empty_state("No sources", advice, settings_action(visit, "sources")))]),
        _points(access.site, access.read(source_views.points), visit.now),
    )


def _worst_first(rows: Sequence[SourceRow]) -> list[SourceRow]:
    return sorted(rows, key=lambda row: (list(_STATUSES).index(row.status), not row.counts.unreadable))


def _problem(text: str) -> str:
    return wording.plain(wording.as_sentence(text))


def _when(time: int | None, site: Site, now: int) -> str | None:
    return None if time is None else f"{wording.age(time, now)} ({wording.moment(time, site.zone)})"


def _all_sites(visit: Visit) -> Content:
    def link(site: Site) -> Content:
        return ui.link(site.name, address(page.path, site=site.id))

    def cells(each: SourceRow | Site) -> list[Content]:
        if isinstance(each, Site):
            return [ui.badge("No sources", "neutral"), link(each), None, None, None]
        row = with_files.get((each.site.id, each.id), each)
        return [
            ui.badge(*_STATUSES[row.status]),
            link(row.site),
            f"{row.id} ({TYPE_TITLES[row.type]})",
            None if row.succeeded is None else wording.age(row.succeeded, visit.now),
            _problem(row.error) if row.error else _unreadable(row) or _read_differently(row),
        ]

    rows = _worst_first(visit.read_all(source_views.sources, every_file=False))
    served = {row.site.id for row in rows}
    listed: list[SourceRow | Site] = [*rows, *(site for site in visit.sites.values() if site.id not in served)]
    first, steps = paged(visit.query.get("page"), len(listed), partial(address, page.path))
    shown = listed[first : first + ROWS_A_PAGE]
    folders = {each.site.id for each in shown if isinstance(each, SourceRow) and each.type == "folder"}
    counted = visit.read_all(lambda context, _: source_views.sources(context, folders))
    with_files = {(row.site.id, row.id): row for row in counted}
    heads = [Column("Status", "lead"), Column("Site", "lead"), Column("Source"), Column("Last success")]
    table = ui.table("Sources", [*heads, Column("Problem", "wide")], map(cells, shown))
    return ui.card(None, table, ui.pager(first, len(shown), f"{len(listed):,}", steps))


def _unreadable(row: SourceRow) -> str | None:
    return f"{wording.counted(row.counts.unreadable, 'file')} cannot be read." if row.counts.unreadable else None


def _read_differently(row: SourceRow) -> str | None:
    count = row.counts.outdated
    return f"The settings would now read {wording.counted(count, 'old file')} differently" if count else None


def _outdated(row: SourceRow, may_reread: bool) -> Content:
    if not (title := _read_differently(row)):
        return None
    text = "What was stored stays as it was read. Read them again only if the edit is also true of their time."
    preview = ui.link("Preview reading them again", address("/import", site=row.site.id, reread=row.id))
    return ui.notice(title, html.Div([text, " ", preview if may_reread else None]))


def _source(row: SourceRow, now: int, may_reread: bool) -> Content:
    advice = {
        "failing": row.error,
        "stopped": "Nothing has tried this source lately. Check that a Loopwatch worker runs.",
        "unused": "No sensor reads from it yet. Add one in Settings.",
    }.get(row.status)
    label, tone = _STATUSES[row.status]
    title = "The last attempt failed" if row.status == "failing" else "No readings come from here"
    past = _problem(row.failure) if row.failure and row.failure != advice else None
    last_error = [_when(row.failed, row.site, now), ui.muted(past) if past else None] if row.failed else "None"
    return ui.card(
        row.id,
        ui.notice(title, html.Div(_problem(advice)), tone) if advice else None,
        _outdated(row, may_reread),
        ui.facts(
            (TYPE_TITLES[row.type], html.Code(row.location)),
            ("Last success", _when(row.succeeded, row.site, now) or "Never"),
            ("Last error", last_error),
        ),
        _files(row, now) if row.type == "folder" else None,
        actions=ui.badge(label, tone),
    )


def _files(row: SourceRow, now: int) -> Content:
    if not row.files:
        return ui.muted("No files yet.")

    def cells(file: FileState) -> list[Content]:
        state, seen = ui.badge(*_FILE_STATES[file.state]), wording.age(file.seen, now)
        return [
            state,
            file.name,
            f"{file.readings:,}",
            seen,
            wording.plain(" ".join(filter(None, (file.outdated, file.reason)))) or None,
        ]

    heads = [Column("State", "lead"), Column("File", "lead"), Column("Readings", "number"), Column("Changed")]
    table = ui.table(f"Files of {row.id}", [*heads, Column("Remarks", "wide")], map(cells, row.files))
    rest = row.counts.files - len(row.files)
    return ui.stack(table, ui.muted(f"And {wording.counted(rest, 'more file')}.") if rest else None)


def _value(site: Site, row: PointRow) -> str | None:
    if row.value is None:
        return None
    if row.point.unit is None:
        return "On" if row.value else "Off"
    if kind := _DISPLAY_KINDS.get(row.point.quantity):
        return Display(site.units).text(kind, row.value)
    return f"{row.point.from_si(row.value):z,.10g} {row.point.unit}"


def _points(site: Site, rows: Sequence[PointRow], now: int) -> Content:
    if not rows:
        return None

    def remark(row: PointRow) -> Content:
        if (problem := row.problem) is None:
            return None
        count = f"{problem.rejected:,} rejected, the last {wording.age(problem.time, now)}"
        reason = _problem(problem.reason)
        return [html.Div(reason), ui.muted(count)] if problem.ongoing else ui.muted(f"{count}: {reason}")

    def state(row: PointRow) -> Content:
        if row.problem and row.problem.ongoing:
            return ui.badge("Problem", "fault")
        if row.time is None:
            return ui.badge("No data", "neutral")
        return ui.badge("Silent", "warning") if row.silent else ui.badge("OK", "ok")

    heads = [Column("Status", "lead"), Column("Point", "lead"), Column("Last value", "number"), Column("Age")]
    cells = [
        [
            state(row),
            row.point.id,
            _value(site, row),
            None if row.time is None else wording.age(row.time, now),
            row.point.source,
            remark(row),
        ]
        for row in rows
    ]
    table = ui.table("Points", [*heads, Column("Source"), Column("Remarks", "wide")], cells)
    return ui.card("Points", table, ui.muted("Values are as measured, before any calibration offset."))
