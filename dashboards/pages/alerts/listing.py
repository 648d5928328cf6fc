"""The list of alerts, with its filters and history."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from dash import Input, dcc, html

from dashboards.pages.alerts.common import asset_names, page
from dashboards.ui import components as ui
from dashboards.ui import wording
from dashboards.ui.alert_parts import alert_badge, alert_message, failing_notices, handling, state_badge
from dashboards.ui.components import Column, Content
from dashboards.ui.paging import ROWS_A_PAGE, paged
from dashboards.web.access import Visit
from dashboards.web.addresses import address, alerts_address
from monitor.alerts import jobs
from monitor.alerts.incidents import Incident
from monitor.alerts.queries import ACTIVE, Alert
from monitor.alerts.search import AlertFinder
from monitor.assets.registry import FINDING_TITLES
from monitor.errors import InputError

_TYPING_PAUSE_SECONDS = 0.3  # Engineering judgement.
_FILTERS = ("site", "severity", "code", "q")
_STATES: dict[str, Sequence[str]] = {
    "": ACTIVE,
    **{state: [state] for state in wording.ALERT_STATE_LABELS},
    "ended": ("resolved", "withdrawn"),
}

for _name in _FILTERS:
    page.keep_in_address(page.id(_name), _name)


def layout(visit: Visit) -> Content:
    def choice(label: str, name: str, everything: str, options: Mapping[Any, str]) -> Content:
        _check(name, visit.query.get(name, ""), options)
        return ui.field(label, ui.select(page.id(name), {"": everything, **options}, visit.query.get(name, "")))

    if "site" in visit.query:
        visit.site()
    sites = choice("Site", "site", "All sites", {site.id: site.name for site in visit.sites.values()})
    text = visit.query.get("q", "")
    search = dcc.Input(
        id=page.id("q"), type="search", value=text, debounce=_TYPING_PAUSE_SECONDS, placeholder="Asset or words"
    )
    filters = [
        html.Div(sites, hidden=len(visit.sites) == 1),
        choice("Severity", "severity", "Any severity", wording.SEVERITY_LABELS),
        choice("Finding", "code", "Any finding", FINDING_TITLES),
        ui.field("Find", search),
    ]
    values = [visit.query.get(name, "") for name in _FILTERS]
    return ui.stack(html.Div(filters, className="alert-filters"), alerts(visit, *values))


def _check(name: str, value: str, allowed: Mapping[Any, object]) -> None:
    if value and value not in allowed:
        raise InputError(f"“{value}” is not a {name}. Use one of {', '.join(filter(None, allowed))}.")


@page.live("list", *(Input(page.id(name), "value") for name in _FILTERS))
def alerts(visit: Visit, *values: object) -> Content:
    chosen = {name: str(value or "") for name, value in zip(_FILTERS, values, strict=True)}
    state = visit.query.get("state", "")
    _check("state", state, _STATES)
    _check("severity", chosen["severity"], wording.SEVERITY_LABELS)
    _check("code", chosen["code"], FINDING_TITLES)
    scope = visit.site(chosen["site"]) if chosen["site"] else visit
    found = scope.read_all(AlertFinder, chosen["severity"].split(), chosen["code"].split(), chosen["q"])
    counts = {name: found.count(_STATES[name]) for name in (*ACTIVE, "ended")}
    view = partial(address, page.path, **chosen)
    # A new search starts on its first page.
    unchanged = all(value == visit.query.get(name, "") for name, value in chosen.items())
    total = found.count(_STATES[state])
    first, steps = paged(visit.query.get("page") if unchanged else None, total, partial(view, state=state))
    shown = found.page(_STATES[state], first, ROWS_A_PAGE)
    if shown:
        listed = [_table(visit, shown), ui.pager(first, len(shown), wording.counted(total, "alert"), steps)]
    elif state or chosen["severity"] or chosen["code"] or chosen["q"]:
        everything = ("Show current alerts", alerts_address(chosen["site"]))
        listed = [ui.empty_state("No alert matches", "Try other filters, or another state above.", everything)]
    else:
        advice = "An alert opens here when a fault is found. The overview also shows what cannot be judged."
        listed = [
            ui.empty_state("No current alerts", advice, ("Go to the overview", address("/", site=chosen["site"])))
        ]
    tiles = []
    for name, count in counts.items():
        label = next((state_badge(each) for each in ACTIVE if each == name), None) or ui.badge("History", "ok")
        tiles.append(
            ui.stat(label, f"{count:,}", href=view(state=None if name == state else name), current=name == state)
        )
    return ui.stack(
        html.Div(ui.stats(*tiles), className="counts"), failing_notices(visit, scope), ui.card(None, *listed)
    )


def _table(visit: Visit, shown: Sequence[Alert]) -> Content:
    rows, owners = [], visit.read_all(jobs.of_alerts, shown)
    for alert in shown:
        site, incident = visit.sites[alert.site], owners[alert.key]
        title = ui.link(wording.finding_title(alert), alerts_address(site.id, alert=alert.key), class_name="strong")
        place = [asset_names(site).get(alert.asset, alert.asset), site.name if len(visit.sites) > 1 else ""]
        parts: list[Content] = [" · ".join(filter(None, place))]
        if not incident.is_recovering:
            parts[:0] = [
                html.Span(wording.SEVERITY_LABELS[alert.severity], className=f"severity-{alert.severity}"),
                " · ",
            ]
        name = html.Div([title, ui.muted(parts), ui.muted(_relation(alert, incident))])
        late = ui.badge("Overdue", "warning") if incident.is_overdue(visit.now) else None
        detail = f"with {incident.assignee}" if incident.assignee and alert.active else handling(alert, site)
        state = html.Div(
            [alert_badge(alert, incident), late, ui.muted(detail) if detail else None], className="alert-state"
        )
        rows.append([name, state, alert_message(alert, incident), wording.moment(alert.started, site.zone)])
    heads = [Column("Alert", "lead"), Column("State", "lead"), Column("Measured", "wide"), Column("Since", "number")]
    return html.Div(ui.table("Alerts, most urgent first", heads, rows), className="alert-list")


def _relation(alert: Alert, incident: Incident) -> str:
    if alert.key != incident.cause.key:
        return f"Follows from: {wording.finding_title(incident.cause)}"
    return f"With {wording.counted(len(incident.effects), 'alert')} following from it" if incident.effects else ""
