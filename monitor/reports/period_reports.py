"""The reports that cover a period. Periods are half open, in UTC milliseconds; None leaves a side to the readings."""

from datetime import timedelta
from functools import partial

from monitor.alerts.search import alerts_raised
from monitor.alerts.wording import clock_time
from monitor.assets.exchanger.forecast import FORECAST_HISTORY, forecast
from monitor.assets.registry import KINDS, assets_of, loss_limit
from monitor.context import CLOCK_TOLERANCE, Context
from monitor.errors import InputError
from monitor.judging.actions import Judge
from monitor.judging.queries import Results
from monitor.judging.records import read_records
from monitor.reports import progress
from monitor.reports.document import Document
from monitor.reports.temperature_log import temperature_log
from monitor.reports.temperature_log_sensors import Evidence
from monitor.reports.trend import trend_report
from monitor.reports.trend_actions import AssetTrend, Trend, Work
from monitor.results import Finding
from monitor.site import Site
from monitor.site.alerts import instant_on, local_day
from monitor.trends import actions as trends
from monitor.trends.comparison import Span

DEFAULT_DAYS = 30
LONGEST_DAYS = 6 * 366


def temperature_log_document(context: Context, site_id: str, start: int | None, end: int | None) -> Document:
    site = context.sites[site_id]
    if not any(point.quantity == "temperature" for point in site.points.values()):
        raise InputError(f"{site.name} has no temperature sensor to log. Add one under `points` in the site file.")
    period, last_reading = _period(context, site, start, end)
    if (line := context.store.retained_from(site_id)) is not None and period[0] < line:
        raise InputError(
            f"The temperature log needs raw readings, and {site.name} keeps them only from {clock_time(site, line)} "
            "(keep_readings). Choose a later start, or restore a backup into another database."
        )
    _bring_up_to_date(context, site)
    read = partial(context.store.series, site_id)
    evidence = Evidence(
        site, read, last_reading, _findings(context, site), read_records(context.store, site_id).zeroings
    )
    return temperature_log(evidence, *period, context.clock())


def trend_document(context: Context, site_id: str, start: int | None, end: int | None) -> Document:
    site = context.sites[site_id]
    period, last_reading = _period(context, site, start, end)
    _bring_up_to_date(context, site)
    (start, end), previous = period, _period_before(site, period)
    days_before, days = (trends.daily_figures(context, site_id, *span) for span in (previous, period))
    # Only the latest verdicts are stored, and they say nothing of an earlier period.
    verdicts = Results(context.store).verdicts([site_id]) if last_reading < end else {}
    doubts = {key[1]: each.verdict.notes for key, each in verdicts.items() if each.verdict.status == "inconclusive"}
    assets = []
    for before, now in zip(
        *(trends.period_summary(context, site_id, *span) for span in (previous, period)), strict=True
    ):
        asset, outlook = now.asset, None
        if KINDS[now.kind].has_forecast and (limit := loss_limit(site, now.kind, asset)) is not None:
            history = Results(context.store).trace(site_id, asset.id, end - FORECAST_HISTORY, end)
            outlook = forecast(history, limit)
        both = days_before[asset.id] | days[asset.id]
        assets.append(AssetTrend(asset, now.kind, now.figures, before.figures, both, outlook, doubts.get(asset.id, ())))
    findings = [each for each in _findings(context, site) if each.start < end and (each.end or end) > start]
    alerts = alerts_raised(context, site_id, previous[0], end)
    works = [
        Work(event.time, event.asset, event.text, result.change, result.why_not)
        for event in trends.events(context, site_id, start, end)
        for result in [trends.before_after(context, site_id, event)]
    ]
    return trend_report(Trend(site, period, previous, assets, findings, alerts, works), context.clock())


def _period(context: Context, site: Site, start: int | None, end: int | None) -> tuple[Span, int]:
    """The period to report, which never reaches into the future, and the time of the site's last reading."""
    if start is not None and end is not None and end <= start:
        raise InputError("The period ends before it starts. Give an end that is after the start.")
    now, zone = context.clock(), site.zone
    horizon = now + CLOCK_TOLERANCE + 1
    stored = context.store.history(site, end=horizon)
    if stored is None:
        raise InputError(
            f"No readings are stored for {site.name}, so there is nothing to report. "
            "Import some with `loopwatch import`, or check that this is the right database."
        )
    inside = context.store.history(site, start, horizon if end is None else min(end, horizon))
    if inside is None:
        first, last = (clock_time(site, time) for time in stored)
        raise InputError(f"{site.name} has no readings in that period. Its readings run from {first} to {last}.")
    after = local_day(inside[1], zone) + timedelta(days=1)
    if start is None:
        earliest = instant_on(after - timedelta(days=DEFAULT_DAYS), 0, zone)
        start = max(earliest, instant_on(local_day(inside[0], zone), 0, zone))
    end = min(instant_on(after, 0, zone) if end is None else end, max(now, inside[1] + 1))
    if end - start > timedelta(days=LONGEST_DAYS) / timedelta(milliseconds=1):
        raise InputError("That period is longer than six years. Choose a shorter one.")
    return (start, end), stored[1]


def _period_before(site: Site, period: Span) -> Span:
    """As many local days where the period starts at midnight, so that a change of the clocks shifts nothing."""
    (start, end), zone = period, site.zone
    first = local_day(start, zone)
    if start != instant_on(first, 0, zone):
        return start - (end - start), start
    return instant_on(first - (local_day(end - 1, zone) - first) - timedelta(days=1), 0, zone), start


def _bring_up_to_date(context: Context, site: Site) -> None:
    """Stale results would pass for a period without faults."""
    context.store.check_points(site)
    # Raises no alert and queues no notice: a running worker still sees the new results.
    progress.note("Judging the newest readings", progress.JUDGING)
    context.shared(Judge).catch_up([site.id])
    judged = Results(context.store).progress([site.id])[site.id]
    if judged.error:
        raise InputError(f"The readings of {site.name} could not be judged: {judged.error}")
    if judged.version is None or judged.resume_at is not None:
        raise InputError(f"The readings of {site.name} are still being judged. Try again in a moment.")
    progress.note("Reading the period", progress.GATHERING)


def _findings(context: Context, site: Site) -> list[Finding]:
    return [each for _, asset in assets_of(site) for each in Results(context.store).findings(site.id, asset.id)]
