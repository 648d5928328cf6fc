"""One alert: its finding, what has happened to it, and what an operator can do. A notice's link leads here."""

from collections.abc import Callable, Sequence

from dash import Input, Output, State, html
from dash.exceptions import PreventUpdate

from dashboards.pages.alerts import common, delivery, job
from dashboards.pages.alerts.common import AFTER_ACTION, page
from dashboards.ui import components as ui
from dashboards.ui import wording
from dashboards.ui.alert_parts import alert_badge, alert_message, handling
from dashboards.ui.asset_parts import waste_of
from dashboards.ui.components import Content
from dashboards.ui.paging import ROWS_A_PAGE
from dashboards.web.access import NotFoundError, SiteAccess, Visit
from dashboards.web.addresses import address, alerts_address, asset_address, whole_number
from monitor.alerts import actions, jobs
from monitor.alerts.queries import Alert, AlertEvent
from monitor.judging import views

_NOTE, _UNTIL = page.id("note"), page.id("shelve-until")
_EVENT_LABELS = {
    "notified": "Notice queued",
    "reminded": "Reminder queued",
    "reopened": "Open again",
    "assigned": "Job given",
}


def layout(visit: Visit) -> Content:
    _subject(visit)
    respond = None
    if visit.may("operator"):
        note = common.note_field("Note", _NOTE, "What you found, or what you will do")
        respond = ui.card("Respond", note, buttons(visit, None), shelving(visit, None))
    sides = [
        ui.stack(finding(visit, None), job.incident_card(visit, None), respond, job.job_card(visit)),
        timeline(visit, None),
    ]
    return ui.stack(heading(visit, None), html.Div(sides, className="alert-sides"), deliveries(visit))


def _subject(visit: Visit) -> tuple[SiteAccess, Alert, Sequence[AlertEvent]]:
    site, key = visit.site(), visit.query.get("alert", "")
    found = site.read(actions.get_alert, whole_number(key) or 0)
    if found is None:
        raise NotFoundError(f"{site.site.name} has no alert “{key}”. Choose one from the Alerts page.")
    return site, *found


@page.live("heading", AFTER_ACTION)
def heading(visit: Visit, _acted: object) -> Content:
    access, alert, _ = _subject(visit)
    site, names = access.site, common.asset_names(access.site)
    place = " · ".join(filter(None, [names.get(alert.asset, alert.asset), site.name]))
    state = [
        alert_badge(alert, access.read(jobs.of_alert, alert.key)),
        ui.muted(detail) if (detail := handling(alert, site)) else None,
    ]
    header = ui.page_header(wording.finding_title(alert), place, beside=ui.row(*state), trail=[("Alerts", page.path)])
    onward = None
    if alert.asset in names:
        onward = ui.link("See its charts", asset_address(site.id, alert.asset), class_name="button")
    elif not alert.asset:
        onward = ui.link("See the sources", address("/sources", site=site.id), class_name="button")
    return ui.stack(ui.row(header, onward, spread=True), _held_back(visit, access, alert))


def _held_back(visit: Visit, site: SiteAccess, alert: Alert) -> Content:
    for window in site.read_all(actions.maintenance_windows) if alert.active else ():
        if window.start <= visit.now and (not window.assets or alert.asset in window.assets):
            until = f"Notices are held back until {wording.moment(window.end, site.site.zone)}. "
            windows = ui.link("See the windows", alerts_address(site.site.id, view="maintenance"))
            return ui.notice("In maintenance", html.P([until, windows]), "neutral")
    return None


@page.live("finding", AFTER_ACTION)
def finding(visit: Visit, _acted: object) -> Content:
    access, alert, _ = _subject(visit)
    zone, incident = access.site.zone, access.read(jobs.of_alert, alert.key)
    row = next((each for each in access.read_all(views.overview) if each.asset.id == alert.asset), None)
    own = [each for each in row.unrepaired if (each.code, each.subject) == (alert.code, alert.subject)] if row else []
    facts = ui.facts(
        ("Since", wording.moment(alert.started, zone)),
        ("Ended", None if alert.ended is None else wording.moment(alert.ended, zone)),
        ("Check first", wording.plain(alert.check_first)),
        ("Likely causes", ui.bullets(map(wording.plain, alert.causes)) if alert.causes else None),
        ("Wasted", waste_of(own[0], access.site) if own and alert.active else None),
    )
    severity = ui.badge(wording.SEVERITY_LABELS[alert.severity], "fault" if alert.severity == "critical" else "warning")
    message, is_present = alert_message(alert, incident), alert.active and not incident.is_recovering
    return ui.card("Finding", html.P(message), ui.glossary(message), facts, actions=severity if is_present else None)


@page.live("timeline", AFTER_ACTION)
def timeline(visit: Visit, _acted: object) -> Content:
    access, _, events = _subject(visit)
    steps = []
    for event in reversed(events):
        what = html.Span(_EVENT_LABELS.get(event.kind, wording.sentence_case(event.kind)), className="strong")
        parts = [
            html.Div([what, f" by {event.user}" if event.user else None]),
            ui.muted(wording.moment(event.time, access.site.zone)),
            html.P(event.note, className="written" if event.user else "muted") if event.note else None,
        ]
        steps.append(html.Li(parts))
    zone = ui.muted(f"Newest first, in {access.site.timezone} time")
    return ui.card("Timeline", html.Ol(steps, className="timeline"), actions=zone)


@page.live("deliveries")
def deliveries(visit: Visit) -> Content:
    access, alert, events = _subject(visit)
    entries = access.read(actions.deliveries_of, events, ROWS_A_PAGE)
    none = "Nothing has been sent about this alert." if access.site.alerts.channels else "The site has no channels."
    whole = ui.link("Delivery log", alerts_address(alert.site, view="delivery"))
    return ui.card("Deliveries", delivery.log_table(visit, entries) if entries else ui.muted(none), actions=whole)


@page.live("buttons", AFTER_ACTION)
def buttons(visit: Visit, _acted: object) -> Content:
    _, alert, _ = _subject(visit)
    unanswered = alert.state == "open" or (alert.active and alert.acknowledged_at is None)
    acknowledge = ui.button("Acknowledge", page.id("acknowledge"), primary=True) if unanswered else None
    unshelve = ui.button("Unshelve", page.id("unshelve")) if alert.state == "shelved" else None
    hint = ui.muted("Acknowledging stops reminders and escalation. The note is optional.") if unanswered else None
    return ui.stack(ui.row(acknowledge, unshelve, ui.button("Add note", page.id("add-note"))), hint)


@page.live("shelving", AFTER_ACTION)
def shelving(visit: Visit, _acted: object) -> Content:
    """It may hold a control, because it stays the same all day while the alert can be shelved."""
    access, alert, _ = _subject(visit)
    if not alert.active or alert.state == "shelved":
        return None
    until = common.time_field("Shelve until", _UNTIL, visit.now, access.site)
    hint = ui.muted("Nothing is sent until then. If the fault is still there, the alert opens again.")
    return html.Div([ui.fields(until, ui.button("Shelve", page.id("shelve"))), hint], className="stack shelving")


def _on_press(part: str, action: Callable[..., Alert], *until_field: State) -> None:
    """The note is cleared only once it has been stored."""
    outputs = common.acted(), Output(_NOTE, "value", allow_duplicate=True)

    @page.callback(*outputs, Input(page.id(part), "n_clicks"), State(_NOTE, "value"), *until_field, role="operator")
    def respond(visit: Visit, clicks: int | None, note: object, *until: object) -> tuple[int, str]:
        if not clicks:
            raise PreventUpdate
        access, alert, _ = _subject(visit)
        options = {"until": common.chosen_time(until[0], access.site)} if until else {}
        access.change(action, alert.key, visit.user, str(note or ""), **options)
        return common.changed(visit), ""


_on_press("acknowledge", actions.acknowledge)
_on_press("unshelve", actions.unshelve)
_on_press("add-note", actions.add_note)
_on_press("shelve", actions.shelve, State(_UNTIL, "value"))
