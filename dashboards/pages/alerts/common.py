"""The page's declaration, and what its views share."""

import json
from datetime import UTC, datetime, timedelta
from typing import Any

from dash import ALL, Input, Output, ctx, dcc, html, set_props
from dash.exceptions import PreventUpdate
from pydantic import TypeAdapter

from dashboards.ui import components as ui
from dashboards.ui.components import Content
from dashboards.ui.page import Navigation, Page
from dashboards.web.access import SiteAccess, Visit
from monitor.alerts import actions
from monitor.errors import InputError
from monitor.readings import to_datetime, to_millis
from monitor.site import Site

page = Page("alerts", "/alerts", Navigation("Alerts", 15, count=lambda visit: visit.read_all(actions.open_count)))

ACTED = page.id("acted")
"""An action writes here, so that its result shows at once."""
AFTER_ACTION = Input(ACTED, "data")


def acted() -> Output:
    return Output(ACTED, "data", allow_duplicate=True)


def changed(visit: Visit) -> int:
    """For `acted`. It also brings the count in the navigation up to date."""
    set_props("navigation-tick", {"n_intervals": visit.now})
    return visit.now


def scope(visit: Visit) -> Visit | SiteAccess:
    return visit.site() if "site" in visit.query else visit


def sites_in(visit: Visit) -> list[Site]:
    return [visit.site().site] if "site" in visit.query else list(visit.sites.values())


def asset_names(site: Site) -> dict[str, str]:
    return {each.id: each.title for each in site.assets}


def packed(site_id: str, thing: str) -> str:
    """Something of a site, in a form that is safe as part of a component's id."""
    return json.dumps([site_id, thing]).encode().hex()


def unpacked(visit: Visit, text: object) -> tuple[SiteAccess, str]:
    try:
        site_id, thing = TypeAdapter(tuple[str, str]).validate_json(bytes.fromhex(str(text)))
    except ValueError:
        raise InputError("That choice is not on this page. Reload it and choose again.") from None
    return visit.site(site_id), thing


class RowButtons:
    """A button in each row of a list."""

    def __init__(self, part: str) -> None:
        self._type = page.id(part)
        self.input = Input({"type": self._type, "index": ALL}, "n_clicks")

    def button(self, label: str, about: str, site_id: str, thing: str) -> Content:
        """`about` tells the buttons apart for a screen reader."""
        content = [label, html.Span(f" {about}", className="visually-hidden")]
        return ui.button(content, {"type": self._type, "index": packed(site_id, thing)})

    def pressed(self, visit: Visit) -> tuple[SiteAccess, str]:
        # Dash also calls back when the list is redrawn.
        if len(ctx.triggered) != 1 or not ctx.triggered[0]["value"] or not isinstance(ctx.triggered_id, dict):
            raise PreventUpdate
        return unpacked(visit, ctx.triggered_id.get("index"))


def note_field(label: str, control_id: str, placeholder: str) -> Content:
    return ui.field(label, dcc.Textarea(id=control_id, value="", placeholder=placeholder, rows=3))


def time_field(label: str, control_id: str, now: int, site: Site) -> Content:
    """It starts at eight tomorrow morning."""
    tomorrow = to_datetime(now, site.zone).date() + timedelta(days=1)
    kind: Any = "datetime-local"
    return ui.field(label, dcc.Input(id=control_id, type=kind, value=f"{tomorrow}T08:00"))


def chosen_time(text: object, site: Site) -> int:
    try:
        written = datetime.fromisoformat(str(text))
        moment = written if written.tzinfo else written.replace(tzinfo=site.zone)
        exists = moment.astimezone(UTC).astimezone(moment.tzinfo).time() == written.time()
    except (ValueError, OverflowError):
        raise InputError("Give both a date and a time.") from None
    if not exists:
        raise InputError(f"The clocks skip {written:%H:%M} on that day in {site.timezone}. Choose another time.")
    return to_millis(moment)
