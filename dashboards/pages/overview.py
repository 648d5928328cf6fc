"""Every asset of every site, worst first."""

from collections import Counter
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import PurePath

from dash import Input, dcc, html

from dashboards.pages.trends.sites import site_ranking
from dashboards.ui import alert_parts, paging, wording
from dashboards.ui import components as ui
from dashboards.ui.asset_parts import asset_table, no_sites, settings_action
from dashboards.ui.components import Content
from dashboards.ui.page import Navigation, Page
from dashboards.ui.plant import plant_picture
from dashboards.web.access import Visit
from dashboards.web.addresses import address
from monitor.assets.registry import KINDS, kinds_in_words
from monitor.ingest import source_views
from monitor.ingest.source_views import SourceRow
from monitor.judging import views
from monitor.trends.ranking import ranked_sites

page = Page("overview", "/", Navigation("Overview", order=10))

PROBLEMS_UNFOLDED = 3
SEARCH = page.id("search")
page.keep_in_address(SEARCH, "q")


@page.layout
def layout(visit: Visit) -> Content:
    if not visit.sites:
        return ui.stack(ui.page_header("Overview"), no_sites())
    text = visit.query.get("q", "")
    if "site" in visit.query or len(visit.sites) == 1:
        site = visit.site().site
        trail = [("All sites", "/")] if len(visit.sites) > 1 else []
        header = ui.page_header(site.name, f"Times are in {site.timezone}.", trail=trail)
    else:
        about = f"{wording.counted(len(visit.sites), 'site')} and their assets, worst first. Times are each site's own."
        header = ui.page_header("Overview", about)
    search = dcc.Input(id=SEARCH, type="search", value=text, debounce=0.3, placeholder="Asset, site or finding")
    return ui.stack(ui.row(header, ui.field("Find", search), spread=True), assets(visit, text))


@page.live("assets", Input(SEARCH, "value"))
def assets(visit: Visit, text: str | None) -> Content:
    text = text or ""
    scope = visit.site() if "site" in visit.query else visit
    is_one_site = "site" in visit.query or len(visit.sites) == 1
    everything, sources = scope.read_all(views.overview), scope.read_all(source_views.sources, every_file=False)
    problems = _problems(visit, scope.read_all(views.site_errors), everything, sources)
    if not everything:
        advice = f"Add a {kinds_in_words()} in Settings. This page updates by itself."
        action = settings_action(visit, "loops") if is_one_site else None
        return ui.stack(problems, ui.card(None, ui.empty_state("Nothing to watch yet", advice, action)))

    words = text.casefold().split()
    found = [asset for asset in everything if _matches(asset, words)] if words else everything
    status = visit.query.get("status") if visit.query.get("status") in wording.STATUS_LABELS else None
    listed = _under_their_loops([asset for asset in found if status in (None, asset.shown_status)])
    view = {"site": visit.query.get("site"), "q": text, "status": status}
    # A new search starts on its first page.
    number = visit.query.get("page", "") if text == visit.query.get("q", "") else ""
    ranks_sites = len(visit.sites) > 1 and not (view["site"] or words or status or number)
    return ui.stack(
        alert_parts.failing_notices(visit, scope),
        problems,
        _rename_suggestions(visit, scope.read_all(views.rename_suggestions)),
        _first_steps(visit, everything, sources) if is_one_site else None,
        plant_picture(visit.site(), everything, visit.now) if is_one_site and not words else None,
        _counts(found, view),
        site_ranking(visit, visit.read_all(ranked_sites, everything), page.path) if ranks_sites else None,
        ui.card("Assets, worst first" if ranks_sites else None, *_listing(visit, listed, view, number)),
    )


def _under_their_loops(assets: Sequence[views.AssetRow]) -> list[views.AssetRow]:
    """Each loop stands with its risers where the worst of them would."""
    families: dict[tuple[str, str], list[views.AssetRow]] = {}
    for asset in assets:
        owner = asset.site.parent_of(asset.asset)
        family = families.setdefault((asset.site.id, (owner or asset.asset).id), [])
        family.insert(len(family) if owner else 0, asset)
    return [asset for family in families.values() for asset in family]


def _matches(asset: views.AssetRow, words: Sequence[str]) -> bool:
    names = [asset.asset.id, asset.asset.title, KINDS[asset.kind].label, asset.site.id, asset.site.name]
    about = " ".join([*names, *map(wording.finding_title, asset.open_findings)]).casefold()
    return all(word in about for word in words)


def _counts(found: Sequence[views.AssetRow], view: dict[str, str | None]) -> Content:
    """Each count filters the list; choosing it again shows all."""
    counts = Counter(asset.shown_status for asset in found)
    tiles = []
    for status in (each for each in wording.STATUS_LABELS if counts[each] or each != "recovering"):
        chosen = status == view["status"]
        href = address("/", **view | {"status": None if chosen else status})
        tiles.append(ui.stat(ui.status_badge(status), f"{counts[status]:,}", href=href, current=chosen))
    return html.Div(ui.stats(*tiles), className="counts")


def _listing(visit: Visit, listed: Sequence[views.AssetRow], view: dict[str, str | None], number: str) -> list[Content]:
    everything = ("Show all assets", address("/", site=view["site"]))
    if not listed:
        return [ui.empty_state("No asset matches", "Try other words, or another status.", everything)]
    first, steps = paging.paged(number, len(listed), partial(address, "/", **view))
    shown = listed[first : first + paging.ROWS_A_PAGE]
    table = asset_table("Assets, worst first", shown, visit.now, name_sites=len(visit.sites) > 1 and not view["site"])
    if view["status"] or view["q"]:
        steps.insert(0, everything)
    return [table, ui.pager(first, len(shown), wording.counted(len(listed), "asset"), steps)]


def _problems(
    visit: Visit, broken_files: Mapping[str, str], everything: Sequence[views.AssetRow], sources: Sequence[SourceRow]
) -> Content:
    """What keeps readings from becoming verdicts."""
    errors = {asset.site.id: (asset.site.name, asset.error) for asset in everything if asset.error}
    unwatched = visit.read_all(views.unwatched_files) if visit.has_every_site and "site" not in visit.query else {}
    problems: list[tuple[str, Content]] = [
        (f"{PurePath(path).name} has a mistake, so its building is not watched", _lines(error))
        for path, error in unwatched.items()
    ]
    problems += [
        (f"{visit.sites[site_id].name}: the site file has a mistake, so its last good version is in use", _lines(error))
        for site_id, error in broken_files.items()
    ]
    problems += [(f"{name}: the readings could not be judged", error) for name, error in errors.values()]
    for source in sources:
        if source.error:
            problems.append((f"{source.site.name}: the source {source.id} cannot be read", source.error))
        problems += [(f"{source.site.name}: {file.name} cannot be read", file.reason) for file in source.unreadable]
        if unlisted := source.counts.unreadable - len(source.unreadable):
            title = f"{source.site.name}: {wording.counted(unlisted, 'more file')} of {source.id} cannot be read"
            problems.append((title, "They are listed here once the others are mended or removed."))
    notices = [ui.notice(title, reason) for title, reason in problems[:PROBLEMS_UNFOLDED]]
    if rest := problems[PROBLEMS_UNFOLDED:]:
        more = [ui.notice(title, reason) for title, reason in rest[: paging.ROWS_A_PAGE]]
        cut = ui.muted(f"And {len(rest) - len(more):,} more.") if len(rest) > len(more) else None
        notices.append(ui.folded(wording.counted(len(rest), "more problem"), *more, cut))
    return ui.stack(*notices) if notices else None


def _rename_suggestions(visit: Visit, by_site: Mapping[str, str]) -> Content:
    notices = [
        ui.notice(f"{visit.sites[site_id].name}: an id has changed, and left its history behind", _lines(text))
        for site_id, text in list(by_site.items())[:PROBLEMS_UNFOLDED]
    ]
    return ui.stack(*notices) if notices else None


def _lines(text: str) -> Content:
    return html.Div([html.Div(wording.plain(line)) for line in text.splitlines()])


def _first_steps(visit: Visit, everything: Sequence[views.AssetRow], sources: Sequence[SourceRow]) -> Content:
    if any(asset.last_reading is not None or asset.behind or asset.error for asset in everything):
        return None
    upload = address("/import", site=visit.site().site.id)
    advice: list[Content] = [
        ui.link("Import a logger's export", upload) if visit.may("operator") else "Import an export"
    ]
    if folders := [source.location for source in sources if source.type == "folder"]:
        advice += [", or drop it into ", html.Code(folders[0])]
    return ui.notice("No readings yet", html.Div([*advice, ". This page updates by itself."]), "neutral")
