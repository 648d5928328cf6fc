"""Runs a service until Ctrl+C or SIGTERM, with or without the dashboard."""

import errno
import ipaddress
import logging
import os
import signal
import socket
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from dashboards.exposure import Exposure
from monitor.errors import InputError
from monitor.service import Service
from monitor.service.accounts import FIRST_ACCOUNT, any_account
from monitor.service.service import sites_by_id
from monitor.site import load_site
from monitor.store import open_store

log = logging.getLogger(__name__)


@contextmanager
def open_service(site_paths: Sequence[Path], database: str | None) -> Iterator[Service]:
    """A service that has not been started. Reports the mistakes of all the site files at once."""
    sites, mistakes = [], []
    for path in site_paths:
        try:
            sites.append(load_site(path))
        except InputError as error:
            mistakes.append(str(error))
    if mistakes:
        raise InputError("\n".join(mistakes))
    by_id = sites_by_id(sites)
    with open_store(database) as store:
        service = Service(by_id.values(), store)
        for site_id in by_id:
            service.design(site_id)
        yield service


def check_exposure(
    host: str, allowed: Sequence[str] | None, proxies: Sequence[str] | None, has_account: Callable[[], bool], how: str
) -> Exposure:
    """Refuses a network address while there is no account. `how` is what to run to make one."""
    address = _resolve(host, 0)[1][0]
    exposure = Exposure.of(address, allowed or (), proxies or (), os.environ.get("LOOPWATCH_URL"))
    if exposure.networked and not has_account():
        raise InputError(
            f"Other computers can reach {host}, so Loopwatch needs an account first. Make one with:\n  {how}\n"
            "Or leave out --host, to serve this computer alone with no log-in."
        )
    return exposure


def has_account(database: str | None) -> bool:
    with open_store(database) as store:
        return any_account(store)


def _resolve(host: str, port: int) -> tuple[socket.AddressFamily, Any]:
    try:
        found = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)
    except (OSError, UnicodeError) as error:
        raise InputError(f"Cannot listen on {host}: {error}. Check --host.") from None
    family, *_, address = min(found, key=lambda entry: entry[0] != socket.AF_INET)
    return family, address


def listen(host: str, port: int) -> socket.socket:
    """Take the port. Do it early, so that a port in use is reported before any work is done."""
    family, address = _resolve(host, port)
    try:
        return socket.create_server(address, family=family)
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise InputError(
                f"Port {port} on {host} is already in use. Stop what uses it, or choose another with --port."
            ) from None
        raise InputError(f"Cannot listen on {host}, port {port}: {error}. Check --host and --port.") from None


def serve(service: Service, listener: socket.socket, exposure: Exposure) -> None:
    """Start the service and answer on `listener`, until told to stop."""
    from dashboards.server import web_server

    server = web_server(service, listener, exposure)
    host, port = listener.getsockname()[:2]
    address = ipaddress.ip_address(host)
    shown = "localhost" if address.is_unspecified else f"[{host}]" if address.version == 6 else host
    service.url = f"http://{shown}:{port}"
    with _running(service):
        if not exposure.is_private and not any_account(service.store):
            log.warning("Behind a proxy, the pages stay closed until there is an account: %s", FIRST_ACCOUNT)
        if exposure.networked and not (exposure.https_name or exposure.proxies):
            log.warning("Passwords cross the network unencrypted unless a reverse proxy adds TLS: see docs/access.md.")
        print(f"Loopwatch is running at http://{shown}:{port}/ (Ctrl+C stops it)", flush=True)
        server.run()


def work(service: Service) -> None:
    """Start the service alone, and keep it running until told to stop."""
    with _running(service):
        print(f"Loopwatch is watching {', '.join(service.sites)} (Ctrl+C stops it)", flush=True)
        while True:
            time.sleep(1)


@contextmanager
def _running(service: Service) -> Iterator[None]:
    logging.basicConfig(stream=sys.stderr, format="%(asctime)s %(levelname)s %(message)s")
    logging.getLogger("monitor").setLevel(logging.INFO)
    # A job that outlasts its interval and a short queue of requests are both normal.
    for name in ("apscheduler", "waitress.queue"):
        logging.getLogger(name).setLevel(logging.ERROR)
    signals = (signal.SIGINT, signal.SIGTERM)
    handlers = [signal.signal(number, signal.default_int_handler) for number in signals]
    try:
        log.info("Database: %s", service.store.database.name)
        service.start()
        yield
    except KeyboardInterrupt:
        pass
    finally:
        # A second signal ends the process at once, which loses nothing: every write is a transaction.
        for number in signals:
            signal.signal(number, signal.SIG_DFL)
        service.stop()
        log.info("Stopped.")
        for number, handler in zip(signals, handlers, strict=True):
            signal.signal(number, handler)
