"""Calls a site's heartbeat URL while the site is being watched, so that an outside service can tell when it is not."""

import threading
from collections.abc import Callable
from http import HTTPStatus
from urllib.parse import urlsplit

import requests

from monitor.alerts.notices.deadline import within
from monitor.alerts.notices.reasons import capturing_logs, network_cause, without_secrets
from monitor.context import Context
from monitor.errors import InputError
from monitor.failures import Failures
from monitor.judging.actions import is_behind
from monitor.judging.pace import LONGEST_WAIT
from monitor.judging.queries import Results
from monitor.model.secrets import expand
from monitor.readings import MINUTE

STUCK_AFTER = 5 * MINUTE  # without progress in judging; engineering judgement
RETRY_SECONDS = 10  # engineering judgement


class HeartbeatSender:
    def __init__(self, context: Context, site_id: str, url: str, is_healthy: Callable[[], bool]) -> None:
        self._context, self._site_id, self._url, self._is_healthy = context, site_id, url, is_healthy
        self._failures = Failures()
        self._behind: tuple[int, int] | None = None

    def run(self, every: float, stopping: threading.Event) -> None:
        # A moment's wait lets the service finish starting.
        wait = min(every, 1)
        while not stopping.wait(wait):
            wait = every if self.beat() else min(every, RETRY_SECONDS)

    def beat(self) -> bool:
        with self._failures.noting(f"Heartbeat of {self._site_id}"):
            self._check_health()
            beat(self._url)
            return True
        return False

    def _check_health(self) -> None:
        if not self._is_healthy():
            raise InputError("Held back, since the database or the scheduler is not working.")
        progress = Results(self._context.store).progress([self._site_id])[self._site_id]
        if progress.error:
            raise InputError("Held back, since judging fails.")
        now = self._context.clock()
        if not is_behind(self._context, self._site_id, progress, LONGEST_WAIT):
            self._behind = None
        elif self._behind is None or self._behind[0] != progress.revision:
            self._behind = (progress.revision, now)
        elif now - self._behind[1] >= STUCK_AFTER:
            raise InputError("Held back, since judging makes no progress.")


TIMEOUT_SECONDS = 10  # For the whole exchange; engineering judgement.


def heartbeat_url(template: str) -> str:
    """Raises InputError if it is unset, or no web address."""
    url = expand(template).strip()
    try:
        parts = urlsplit(url)
        usable = parts.scheme in ("http", "https") and bool(parts.hostname) and parts.port != 0
    except ValueError:
        usable = False
    if not usable:
        raise InputError("The URL must begin with http:// or https:// and name a host.")
    return url


def beat(template: str) -> None:
    """Raises InputError, with a reason that holds no part of the URL."""
    url = heartbeat_url(template)
    with capturing_logs(), within(TIMEOUT_SECONDS) as exchange:
        try:
            with requests.get(url, timeout=TIMEOUT_SECONDS, stream=True) as answer:
                status = answer.status_code
        except (OSError, ValueError) as error:
            cause = network_cause(TimeoutError() if exchange.overdue else error)
            reason = cause or f"The request failed ({type(error).__name__})."
            raise InputError(without_secrets(reason, template)) from None
    if status >= HTTPStatus.BAD_REQUEST:
        raise InputError(f"The receiver answered with status {status}.")
