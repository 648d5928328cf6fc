"""How alerts and failing channels look, wherever they appear."""

from collections.abc import Sequence

from dash import html
from dash.development.base_component import Component

from dashboards.ui import asset_parts, wording
from dashboards.ui import components as ui
from dashboards.ui.components import Content, Tone
from dashboards.web.access import SiteAccess, Visit
from dashboards.web.addresses import alerts_address
from monitor.alerts import jobs
from monitor.alerts.incidents import Incident, Outcome
from monitor.alerts.notices import actions as delivering
from monitor.alerts.queries import Alert, State
from monitor.alerts.search import alerts_about
from monitor.results import Finding
from monitor.site import Site

_FAILING_SHOWN = 3
_STATE_TONES: dict[State, Tone] = {"open": "fault", "resolved": "ok"}
_OUTCOMES: dict[Outcome, tuple[str, Tone]] = {
    "recovering": ("Recovering", "recovering"),
    "verified": ("Verified", "ok"),
    "still_faulty": ("Still faulty", "fault"),
    "unchecked": ("Not checked", "neutral"),
}


def state_badge(state: State) -> Component:
    badge = ui.badge(wording.ALERT_STATE_LABELS[state], _STATE_TONES.get(state, "neutral"))
    return html.Span(badge, className=f"alert-{state}")


def repair_badge(outcome: Outcome) -> Component:
    return ui.badge(*_OUTCOMES[outcome])


def alert_badge(alert: Alert, incident: Incident) -> Component:
    """Its state, unless its repair says more."""
    outcome = incident.repair.outcome if incident.repair else None
    if outcome and (outcome, alert.active) in (("recovering", True), ("still_faulty", True), ("verified", False)):
        return repair_badge(outcome)
    return state_badge(alert.state)


def alert_message(alert: Alert, incident: Incident) -> str:
    is_past = alert.ended is not None or incident.is_recovering
    return wording.in_the_past(wording.plain(alert.message)) if is_past else wording.plain(alert.message)


def handling(alert: Alert, site: Site) -> str:
    """What completes the name of its state: by whom, until when."""
    if alert.state == "shelved" and alert.shelved_until is not None:
        return f"until {wording.moment(alert.shelved_until, site.zone)}"
    if alert.state == "acknowledged":
        return f"by {alert.acknowledged_by}"
    return "" if alert.resolved is None else f"on {wording.moment(alert.resolved, site.zone)}"


def failing_notices(visit: Visit, scope: Visit | SiteAccess) -> Content:
    failing = scope.read_all(delivering.failing_channels)
    notices = []
    for each in failing[:_FAILING_SHOWN]:
        site = visit.sites[each.site]
        since = f"{wording.counted(each.waiting, 'notice')} waiting since {wording.moment(each.since, site.zone)}. "
        log = ui.link("See the delivery log", alerts_address(site.id, view="delivery"))
        text = [html.Div(each.reason), html.P([since, log])]
        notices.append(ui.notice(f"{site.name}: the channel {each.channel} is failing", html.Div(text), "fault"))
    if rest := len(failing) - len(notices):
        notices.append(ui.link(wording.counted(rest, "more failing channel"), alerts_address(view="delivery")))
    return ui.stack(*notices) if notices else None


def findings_with_alerts(site: SiteAccess, findings: Sequence[Finding]) -> list[Component]:
    """Each finding, with a link to its alert where it has one."""
    if not findings:
        return []
    found = site.read(alerts_about, findings)
    owners = site.read_all(jobs.of_alerts, [alert for alert in found if alert])
    shown: list[Component] = []
    for finding, alert in zip(findings, found, strict=True):
        repair = owners[alert.key].repair if alert else None
        since = repair.time if repair and repair.outcome == "recovering" else None
        parts = [asset_parts.finding_details(finding, site.site, since)]
        if alert:
            state = f"{wording.ALERT_STATE_LABELS[alert.state]} {handling(alert, site.site)}".strip()
            parts.append(ui.row(ui.link("See its alert", alerts_address(alert.site, alert=alert.key)), ui.muted(state)))
        if repair:
            parts.append(ui.row(repair_badge(repair.outcome), html.Span(f"Repair: {repair.text}")))
        shown.append(html.Div(parts, className="finding stack"))
    return shown
