"""An alert's incident, and the job of mending it: who, by when, the job sheet, and the repair."""

from datetime import date
from typing import Any

from dash import Input, State, dcc, html
from dash.exceptions import PreventUpdate

from dashboards.pages.alerts import common
from dashboards.pages.alerts.common import AFTER_ACTION, page
from dashboards.ui import components as ui
from dashboards.ui import wording
from dashboards.ui.alert_parts import alert_badge, repair_badge
from dashboards.ui.components import Content
from dashboards.ui.design_parts import facts
from dashboards.ui.paging import ROWS_A_PAGE
from dashboards.web.access import SiteAccess, Visit
from dashboards.web.addresses import address, alerts_address, report_address, whole_number
from monitor.alerts import jobs
from monitor.alerts.incidents import Incident, Repair
from monitor.alerts.queries import Alert
from monitor.alerts.verifying import time_allowed
from monitor.errors import InputError
from monitor.reports.job_sheet import figures_needed
from monitor.text.figures import known_facts
from monitor.trends.savings import saving_of

_WHO, _DUE, _WORK, _WHEN = (page.id(name) for name in ("assignee", "due", "work", "finished"))


def _subject(visit: Visit) -> tuple[SiteAccess, int, Incident]:
    access, key = visit.site(), whole_number(visit.query.get("alert")) or 0
    return access, key, access.read(jobs.of_alert, key)


@page.live("incident", AFTER_ACTION)
def incident_card(visit: Visit, _acted: object) -> Content:
    access, key, incident = _subject(visit)
    if not incident.effects:
        return None
    names = common.asset_names(access.site)

    def line(alert: Alert) -> Content:
        label = f"{wording.finding_title(alert)}: {names.get(alert.asset, alert.asset)}"
        return ui.row(ui.link(label, alerts_address(alert.site, alert=alert.key)), alert_badge(alert, incident))

    if key != incident.cause.key:
        return ui.card(
            "It follows from", line(incident.cause), ui.muted("Mend that first. The two are answered as one.")
        )
    return ui.card("Following from it", *map(line, incident.effects[:ROWS_A_PAGE]))


def _repair(access: SiteAccess, incident: Incident, repair: Repair) -> Content:
    if repair.outcome == "verified":
        result = f"The readings show the fault gone. {access.read(saving_of, incident, repair).text}"
    elif repair.outcome == "recovering":
        limit = wording.duration(time_allowed(incident.cause))
        result = f"The readings are being checked. The fault must have ended within {limit} of the repair."
    elif repair.outcome == "still_faulty":
        result = "The readings since the repair do not show the fault gone."
    else:
        result = "The alert was withdrawn, so no readings can show whether this worked."
    about = ui.muted(f"{wording.moment(repair.time, access.site.zone)}, recorded by {repair.user_name}")
    heading = ui.row(html.Strong(repair.text, className="written"), repair_badge(repair.outcome))
    return html.Div([heading, about, html.P(result), ui.glossary(result)], className="finding stack")


@page.live("job", AFTER_ACTION)
def job_state(visit: Visit, _acted: object) -> Content:
    access, _, incident = _subject(visit)
    site, due = access.site, None
    if incident.due:
        late = ui.badge("Overdue", "warning") if incident.is_overdue(visit.now) else None
        due = ui.row(wording.day(incident.due - 1, site.zone), late)
    trend = address("/trends", site=site.id, id=incident.cause.asset)
    return ui.stack(
        ui.facts(("Given to", incident.assignee), ("Due", due)) if incident.assignee else None,
        *(_repair(access, incident, repair) for repair in reversed(incident.repairs)),
        ui.link("See it on the trend", trend) if incident.repairs and incident.cause.asset else None,
    )


@page.live("job-forms", AFTER_ACTION)
def job_forms(visit: Visit, _acted: object) -> Content:
    """It may hold controls, because it stays the same until a repair is recorded or has failed."""
    _, _, incident = _subject(visit)
    if not visit.may("operator") or (incident.repair and incident.repair.outcome != "still_faulty"):
        return None
    day: Any = "date"
    moment: Any = "datetime-local"
    giving = ui.fields(
        ui.field("Give it to", dcc.Input(id=_WHO, value="")),
        ui.field("Due on", dcc.Input(id=_DUE, type=day, value="")),
        ui.button("Give the job", page.id("assign")),
    )
    repairing = ui.fields(
        ui.field("What was done", dcc.Input(id=_WORK, value="")),
        ui.field("Finished, if not now", dcc.Input(id=_WHEN, type=moment, value="")),
        ui.button("Repaired", page.id("repaired")),
    )
    return ui.stack(giving if incident.active else None, repairing)


def job_card(visit: Visit) -> Content:
    access, key, incident = _subject(visit)
    sheet = html.A(
        "Job sheet (PDF)", href=report_address(access.site.id, "job", "pdf", alert=str(key)), className="button"
    )
    needed = known_facts("", *access.read(figures_needed, incident))
    figures = ui.folded("Figures needed", facts(needed)) if needed.facts else None
    return ui.card("Job", job_state(visit, None), job_forms(visit, None), figures, actions=sheet)


@page.callback(
    common.acted(), Input(page.id("assign"), "n_clicks"), State(_WHO, "value"), State(_DUE, "value"), role="operator"
)
def assign(visit: Visit, clicks: int | None, who: object, due: object) -> int:
    if not clicks:
        raise PreventUpdate
    try:
        day = date.fromisoformat(str(due)) if due else None
    except ValueError:
        raise InputError("Give the due date in full, or leave it empty.") from None
    access, key, _ = _subject(visit)
    access.change(jobs.assign, key, visit.user, str(who or ""), day)
    return common.changed(visit)


@page.callback(
    common.acted(),
    Input(page.id("repaired"), "n_clicks"),
    State(_WORK, "value"),
    State(_WHEN, "value"),
    role="operator",
)
def repaired(visit: Visit, clicks: int | None, work: object, when: object) -> int:
    if not clicks:
        raise PreventUpdate
    access, key, _ = _subject(visit)
    finished = common.chosen_time(when, access.site) if when else None
    access.change(jobs.mark_repaired, key, visit.user, str(work or ""), finished)
    return common.changed(visit)
