"""Serves a report as a file, at an address that can be linked to and kept. A slow one shows its progress first."""

import secrets
import time
from collections.abc import Callable, Mapping
from concurrent.futures import wait
from datetime import date, datetime, timedelta, tzinfo
from urllib.parse import urlencode

from flask import Flask, Response, jsonify, make_response, render_template, request

from dashboards.web import addresses, login
from dashboards.web.access import NotFoundError, Visit, admit
from monitor.context import Context
from monitor.errors import InputError
from monitor.readings import to_millis
from monitor.reports import actions
from monitor.reports.background import BackgroundReports, BusyError, File, ReportJob
from monitor.reports.render.formats import MEDIA_TYPES
from monitor.store import StoreError

WAIT_SECONDS = 4  # for a report, before its progress is shown instead; engineering judgement
_POLL_SECONDS = 1
_OWN_KEYS = ("job", "save")


def add_report_download(server: Flask, context: Context) -> None:
    @server.get(addresses.REPORT_PATH)
    def report() -> Response:
        try:
            visit = admit(context, "viewer", request.query_string.decode(errors="replace"))
            return _answer(visit, context.shared(BackgroundReports))
        except StoreError:
            raise
        except InputError as error:
            status = 404 if isinstance(error, NotFoundError) else 503 if isinstance(error, BusyError) else 400
            return login.message_page("The report could not be made", str(error), status)


def _answer(visit: Visit, reports: BackgroundReports) -> Response:
    """The address of a job still says which report it is, so another process, or a restarted one, can make it too."""
    query = {name: value for name, value in visit.query.items() if name not in _OWN_KEYS}
    token, is_polling = visit.query.get("job") or secrets.token_urlsafe(9), "job" in visit.query
    key = (visit.user, frozenset(visit.sites), frozenset(query.items()), token)
    job, own = reports.job(key, _maker(visit, query)), f"{addresses.REPORT_PATH}?{urlencode(query | {'job': token})}"
    in_browser = "text/html" in request.accept_mimetypes.values()
    # A program that does not ask for progress expects the file, however long that takes.
    can_poll = in_browser or is_polling or "respond-async" in request.headers.get("Prefer", "")
    if not wait([job.file], (0 if is_polling else WAIT_SECONDS) if can_poll else None).done:
        return _under_way(job, own, in_browser)
    if not is_polling or job.file.exception():
        reports.forget(key)
    name, content = job.file.result()
    if in_browser and is_polling and "save" not in visit.query:
        # A download leaves the page as it is, so the page must first say that the waiting is over.
        text = f"{name} is being saved to your downloads."
        return _page("The report is ready", text, 200, f"0; url={own}&save=1", download=f"{own}&save=1")
    response = Response(content, mimetype=MEDIA_TYPES[name.rpartition(".")[2]])
    response.headers.set("Content-Disposition", "attachment", filename=name)
    return response


def _under_way(job: ReportJob, own: str, in_browser: bool) -> Response:
    percent, seconds = round(100 * job.share), round(time.monotonic() - job.began)
    if in_browser:
        text = f"{job.doing}… {seconds} s so far. It is saved to your downloads when it is ready."
        return _page("Making the report", text, 202, f"{_POLL_SECONDS}; url={own}", percent=percent)
    response = make_response(jsonify(doing=job.doing, percent=percent, location=own), 202)
    response.headers.update({"Location": own, "Retry-After": str(_POLL_SECONDS)})
    return response


def _page(title: str, text: str, status: int, refresh: str, **parts: object) -> Response:
    back = addresses.address("/reports", site=request.args.get("site"))
    response = make_response(render_template("login.html", title=title, text=text, back=back, **parts), status)
    response.headers["Refresh"] = refresh
    return response


def _maker(visit: Visit, query: Mapping[str, str]) -> Callable[[], File]:
    kind, format = query.get("kind", ""), query.get("format", "pdf")
    if kind == "portfolio" and query.keys() <= {"kind", "format"}:
        return lambda: visit.read_all(actions.portfolio_report, format)
    access, alert = visit.site(), addresses.whole_number(query.get("alert"))
    period, run = period_of(query, access.site.zone), _run(query.get("run"))
    return lambda: access.read(actions.make_report, kind, format, *period, run, alert)


def period_of(query: Mapping[str, str], zone: tzinfo) -> tuple[int | None, int | None]:
    """`first` and `last` are days in the site's zone, and both are included."""
    first, last = _day(query.get("first", "")), _day(query.get("last", ""))
    if first and last and first > last:
        raise InputError(f"The first day, {first}, is after the last, {last}.")
    start, end = (
        to_millis(datetime(day.year, day.month, day.day, tzinfo=zone)) if day else None
        for day in (first, last and last + timedelta(days=1))
    )
    return start, end


def _day(text: str) -> date | None:
    if not text.strip():
        return None
    try:
        day = date.fromisoformat(text.strip())
    except ValueError:
        raise InputError(f"“{text}” is not a date. Write it like 2026-03-31.") from None
    if not 1971 <= day.year <= 2200:
        raise InputError(f"No readings can be from the year {day.year}. Check the date.")
    return day


def _run(text: str | None) -> int | None:
    try:
        return None if text is None else int(text)
    except ValueError:
        raise InputError(f"“{text}” is not the number of a run. Choose one on the Reports page.") from None
