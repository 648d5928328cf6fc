"""Makes a report of any kind, for the command, the dashboard and the mail alike."""

import re
import unicodedata
from collections.abc import Collection
from zoneinfo import ZoneInfo

from monitor.alerts import jobs
from monitor.commission import actions as commissioning
from monitor.commission import handover
from monitor.commission.views import CommissioningRun
from monitor.context import Context, system_clock
from monitor.design import design_site
from monitor.errors import InputError
from monitor.readings import to_datetime
from monitor.reports import progress, text
from monitor.reports.commissioning import commissioning_document
from monitor.reports.design import design_document
from monitor.reports.document import Document
from monitor.reports.job_sheet import job_sheet
from monitor.reports.period_reports import temperature_log_document, trend_document
from monitor.reports.portfolio import portfolio_document
from monitor.reports.render.formats import check_format, render
from monitor.site import Site

KINDS = ("design", "commissioning", "trend", "temperature-log", "portfolio", "job")
PERIOD_KINDS = ("trend", "temperature-log")


def check_request(kind: str, format: str, *, has_period: bool, has_run: bool) -> None:
    """An option that the kind would ignore is refused, so that nobody believes it applied."""
    if kind not in KINDS:
        raise InputError(f"'{kind}' is not a kind of report. Use one of {', '.join(KINDS)}.")
    check_format(format)
    if has_period and kind not in PERIOD_KINDS:
        raise InputError(f"The {kind} report has no period. Only {' and '.join(PERIOD_KINDS)} have one.")
    if has_run and kind != "commissioning":
        raise InputError(f"The {kind} report is not of a run. Only the commissioning report is.")


def make_report(
    context: Context,
    site_id: str,
    kind: str,
    format: str,
    start: int | None = None,
    end: int | None = None,
    run: int | None = None,
    alert: int | None = None,
) -> tuple[str, bytes]:
    """A file's name and content. Times are UTC milliseconds. No worker need be running."""
    check_request(kind, format, has_period=start is not None or end is not None, has_run=run is not None)
    site = context.sites[site_id]
    if kind == "design":
        document = design_document(site, context.design(site_id), to_datetime(context.clock(), site.zone))
    elif kind == "commissioning":
        document = _commissioning(context, site, run)
    elif kind == "portfolio":
        return portfolio_report(context, [site_id], format)
    elif kind == "job":
        if alert is None:
            raise InputError("A job sheet is of one incident. Download it from an alert's page.")
        document = job_sheet(context, site_id, jobs.of_alert(context, site_id, alert))
    else:
        document = (trend_document if kind == "trend" else temperature_log_document)(context, site_id, start, end)
    return _file(site.id, kind, document, format)


def portfolio_report(context: Context, site_ids: Collection[str], format: str) -> tuple[str, bytes]:
    check_format(format)
    if not site_ids:
        raise InputError("There is no building to report on.")
    document = portfolio_document(context, site_ids)
    name = next(iter(site_ids)) if len(site_ids) == 1 else "loopwatch"
    return _file(name, "portfolio", document, format)


def design_report(site: Site, format: str) -> bytes:
    """Needs no database."""
    return render(design_document(site, design_site(site), to_datetime(system_clock(), site.zone)), format)


def reported_runs(context: Context, site_id: str) -> list[CommissioningRun]:
    """Each asset's newest signed run; where none is signed, each one's open run."""
    runs = commissioning.runs(context, site_id)[::-1]
    chosen = [run for run in runs if run.state == "signed"] or [run for run in runs if run.state == "open"]
    return list({run.asset: run for run in chosen}.values())


def _commissioning(context: Context, site: Site, run: int | None) -> Document:
    if run is not None and run not in (known := [each.key for each in commissioning.runs(context, site.id)]):
        others = f"Its newest runs are {', '.join(map(str, known[:10]))}." if known else "It has no runs yet."
        raise InputError(f"{site.name} has no commissioning run {run}. {others}")
    keys = [each.key for each in reported_runs(context, site.id)] if run is None else [run]
    views = [commissioning.view(context, site.id, key) for key in keys]
    pictures = {key: handover.pictures(context, site.id, key, with_content=True) for key in keys}
    made = to_datetime(context.clock(), site.zone)
    return commissioning_document(site, context.design(site.id), views, pictures, made, whole_site=run is None)


def _file(site_id: str, kind: str, document: Document, format: str) -> tuple[str, bytes]:
    progress.note("Writing the file", progress.WRITING)
    return _file_name(site_id, kind, document, format), render(document, format)


def _file_name(site_id: str, kind: str, document: Document, format: str) -> str:
    """In ASCII, which every file system, header and mail program takes."""
    plain = unicodedata.normalize("NFKD", site_id).encode("ascii", "ignore").decode()
    name = re.sub(r"[^A-Za-z0-9]+", "-", plain)[:60].strip("-") or "site"
    days = text.covered_days(document) or [text.local(document.made, ZoneInfo(document.timezone)).date()]
    dates = "-to-".join(day.isoformat() for day in dict.fromkeys(days))
    return f"{name}-{kind}-{dates}{'-draft' if document.draft else ''}.{format}"
