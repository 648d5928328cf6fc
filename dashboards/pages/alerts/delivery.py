"""Where notices go: each channel with its test button, and the delivery log."""

from collections.abc import Sequence
from functools import partial

from dash import Input, Output, dcc, html

from dashboards.pages.alerts import common
from dashboards.pages.alerts.common import AFTER_ACTION, page
from dashboards.ui import components as ui
from dashboards.ui import wording
from dashboards.ui.components import Column, Content, Tone
from dashboards.ui.paging import ROWS_A_PAGE, paged
from dashboards.web.access import Visit
from dashboards.web.addresses import alerts_address, whole_number
from monitor.alerts.actions import last_outcomes
from monitor.alerts.notices.actions import delivery_log, discard_notice, failing_channels, send_test
from monitor.alerts.notices.outbox import Delivery, FailingChannel
from monitor.assets.registry import FINDING_TITLES
from monitor.readings import SECOND
from monitor.site import Site
from monitor.site.alerts import Channel

_TEST = common.RowButtons("test")
_DISCARD = common.RowButtons("discard")
_FOLLOW = page.id("follow")
_FOLLOW_SECONDS = 10  # Engineering judgement.
_STATES: dict[str, tuple[str, Tone]] = {
    "sent": ("Sent", "ok"),
    "waiting": ("Waiting", "neutral"),
    "retrying": ("Retrying", "warning"),
    "held": ("Held", "warning"),
    "failed": ("Failed", "fault"),
    "discarded": ("Discarded", "neutral"),
}


def layout(visit: Visit) -> Content:
    # After a test it ticks each second for a while, so that the outcome shows as soon as there is one.
    follow = dcc.Interval(id=_FOLLOW, interval=SECOND, max_intervals=_FOLLOW_SECONDS, disabled=True)
    return ui.stack(channels(visit, None), log(visit, None, None), follow)


@page.live("channels", AFTER_ACTION, Input(_FOLLOW, "n_intervals"))
def channels(visit: Visit, *_triggers: object) -> Content:
    failing = {(each.site, each.channel): each for each in common.scope(visit).read_all(failing_channels)}
    last = common.scope(visit).read_all(last_outcomes)
    listed = [(site, channel) for site in common.sites_in(visit) for channel in site.alerts.channels]
    if not listed:
        advice = "Alerts show here only. To have them sent, add a notice channel in Settings."
        return ui.card(None, ui.empty_state("No channels yet", advice))
    heads = [Column("Channel", "lead"), Column("State", "lead"), Column("Last outcome", "wide")]
    heads += [Column("Action", "wide")] if visit.may("operator") else []
    rows = []
    for site, channel in sorted(listed, key=lambda pair: (pair[0].id, pair[1].id) not in failing):
        about = " · ".join([_channel_duties(site, channel), *([site.name] if len(visit.sites) > 1 else [])])
        row = [
            html.Div([html.Div(channel.id, className="strong"), ui.muted(about)]),
            *_health(site, failing.get((site.id, channel.id)), last.get((site.id, channel.id))),
        ]
        test = [_TEST.button("Send a test", f"to {channel.id}", site.id, channel.id)] if visit.may("operator") else []
        rows.append(row + test)
    return ui.card("Channels", html.Div(ui.table("Channels", heads, rows), className="channel-list"))


def _channel_duties(site: Site, channel: Channel) -> str:
    alerts, duties = site.alerts, []
    severity = next(iter(channel.severities), "critical")
    if channel.id in alerts.channels_for(severity, next(iter(channel.codes), "low_temperature")):
        which = " and ".join(channel.severities) or "all"
        codes = ", ".join(FINDING_TITLES.get(code, code).lower() for code in channel.codes)
        duties.append(f"{which} alerts" + (f" of {codes}" if codes else ""))
    if alerts.escalate_to == channel.id:
        duties.append("escalations")
    if alerts.digest and alerts.digest.channel == channel.id:
        duties.append("the daily digest")
    return wording.sentence_case("; ".join(duties))


def _health(site: Site, failure: FailingChannel | None, last: Delivery | None) -> tuple[Content, Content]:
    """A channel is called working only once something has gone through it."""
    if failure:
        since = f"{wording.counted(failure.waiting, 'notice')} waiting since {wording.moment(failure.since, site.zone)}"
        return ui.badge("Failing", "fault"), html.Div([html.Div(failure.reason), ui.muted(since)])
    if last is None:
        return ui.badge("Not tried", "neutral"), None
    return ui.badge("Working", "ok") if last.state == "sent" else ui.badge("Test failed", "fault"), _outcome(last, site)


@page.live("log", AFTER_ACTION, Input(_FOLLOW, "n_intervals"))
def log(visit: Visit, *_triggers: object) -> Content:
    scope = common.scope(visit)
    total = scope.read_all(delivery_log, limit=0).total
    if not total:
        return ui.card("Delivery log", ui.muted("No notice has been sent yet."))
    address_of = partial(alerts_address, visit.query.get("site"), view="delivery")
    first, steps = paged(visit.query.get("page"), total, address_of)
    shown = scope.read_all(delivery_log, limit=ROWS_A_PAGE, offset=first).entries
    pager = ui.pager(first, len(shown), wording.counted(total, "notice"), steps)
    return ui.card("Delivery log", log_table(visit, shown, may_discard=visit.may("operator")), pager)


def log_table(visit: Visit, entries: Sequence[Delivery], *, may_discard: bool = False) -> Content:
    with_actions = may_discard and any(_is_stuck(entry) for entry in entries)
    rows = []
    for entry in entries:
        site = visit.sites[entry.site]
        where = f"To {entry.channel}" + (f" · {site.name}" if len(visit.sites) > 1 else "")
        label, tone = _STATES["retrying" if entry.state == "waiting" and entry.error else entry.state]
        name = html.Div([html.Div(entry.title, className="strong"), ui.muted(where)])
        rows.append([name, ui.badge(label, tone), _outcome(entry, site), wording.moment(entry.created, site.zone)])
        if with_actions:
            button = _DISCARD.button("Discard", f"{entry.title}, to {entry.channel}", site.id, str(entry.key))
            rows[-1].append(button if _is_stuck(entry) else None)
    heads = [Column("Notice", "lead"), Column("State", "lead"), Column("Outcome", "wide"), Column("Queued", "number")]
    heads += [Column("Action", "wide")] if with_actions else []
    return html.Div(ui.table("Deliveries, newest first", heads, rows), className="delivery-list")


def _is_stuck(entry: Delivery) -> bool:
    return entry.state == "held" or (entry.state == "waiting" and bool(entry.error))


def _outcome(entry: Delivery, site: Site) -> Content:
    tries = wording.counted(entry.attempts, "attempt")
    if entry.sent is not None:
        return f"Sent {wording.moment(entry.sent, site.zone)}" + (f", after {tries}" if entry.attempts > 1 else "")
    if entry.state == "held":
        return "Its channel has been removed."
    if not entry.error:
        return None
    again = f". Next: {wording.moment(entry.due, site.zone)}" if entry.state == "waiting" else ""
    return html.Div([html.Div(entry.error), ui.muted(tries + again)])


@page.callback(
    common.acted(), Output(_FOLLOW, "n_intervals"), Output(_FOLLOW, "disabled"), _TEST.input, role="operator"
)
def try_channel(visit: Visit, _clicks: object) -> tuple[int, int, bool]:
    access, channel = _TEST.pressed(visit)
    access.change(send_test, channel)
    return visit.now, 0, False


@page.callback(common.acted(), _DISCARD.input, role="operator")
def discard(visit: Visit, _clicks: object) -> int:
    access, key = _DISCARD.pressed(visit)
    access.change(discard_notice, whole_number(key) or 0, visit.user)
    return visit.now
