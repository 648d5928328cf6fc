"""Runs a worker until Ctrl+C or SIGTERM, with or without the dashboard."""

import ctypes
import errno
import gc
import ipaddress
import logging
import os
import platform
import signal
import socket
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from dashboards.web.exposure import Exposure
from monitor.accounts.actions import FIRST_ACCOUNT, any_account
from monitor.backup.site_versions import own_folder
from monitor.context import Context
from monitor.errors import InputError
from monitor.store import open_store
from monitor.worker.site_files import SiteFiles
from monitor.worker.worker import Worker, list_sites

log = logging.getLogger(__name__)

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8  # glibc's malloc.h
_MMAP_FROM_BYTES, _TRIM_FROM_BYTES = 2**20, 2**25  # engineering judgement
_EXIT_SECONDS = 2  # engineering judgement: time to close the database and remove temporary files


@contextmanager
def open_worker(
    site_paths: Sequence[Path] | None, database: str | None, *, may_be_empty: bool = False, replica: str | None = None
) -> Iterator[Worker]:
    """A worker that has not been started. A path names a site file, or a folder of them. None asks the database."""
    _start_logging()
    files = None if site_paths is None else SiteFiles(site_paths)
    with open_store(database, replica) as store:
        worker = Worker(Context([], store))
        if files is None:
            worker.follow_database()
        else:
            files.add_optional(own_folder(store.database))
            worker.follow(files, may_be_empty=may_be_empty)
        yield worker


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


def serve(worker: Worker, listener: socket.socket, exposure: Exposure, *, work: bool = True) -> None:
    """Start the worker and answer on `listener`, until told to stop."""
    from dashboards.server import web_server

    _give_memory_back()
    server = web_server(worker, listener, exposure)
    worker.context.url = _url_of(listener)
    with _running(worker, work):
        if not exposure.is_private and not any_account(worker.context.store):
            log.warning("Behind a proxy, the pages stay closed until there is an account: %s", FIRST_ACCOUNT)
        if exposure.networked and not (exposure.https_name or exposure.proxies):
            log.warning(
                "Passwords cross the network unencrypted unless a reverse proxy adds TLS: see docs/operate/access.md."
            )
        print(f"Loopwatch is running at {worker.context.url}/ (Ctrl+C stops it)", flush=True)
        server.run()


def work(worker: Worker, listener: socket.socket | None = None) -> None:
    """Start the worker with no pages, until told to stop. `listener` answers /healthz and /metrics."""
    _give_memory_back()
    server, where = None, ""
    if listener:
        from dashboards.server import status_server

        server = status_server(worker, listener, Exposure.of(listener.getsockname()[0]))
        where = f", and answers at {_url_of(listener)}/healthz"
    with _running(worker, work=True):
        sites = list_sites(worker.context.sites) if worker.files else "its share of the database's sites"
        print(f"Loopwatch is watching {sites}{where} (Ctrl+C stops it)", flush=True)
        if server:
            server.run()
        else:
            while True:
                time.sleep(1)


def _url_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    address = ipaddress.ip_address(host)
    shown = "localhost" if address.is_unspecified else f"[{host}]" if address.version == 6 else host
    return f"http://{shown}:{port}"


def _start_logging() -> None:
    logging.basicConfig(
        stream=sys.stderr, format="%(asctime)s %(levelname)s %(message)s", datefmt="%Y-%m-%d %H:%M:%S%z"
    )
    logging.getLogger("monitor").setLevel(logging.INFO)
    # A short queue of requests is normal.
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)


def _use_one_blas_thread() -> None:
    """The matrices are small, so more threads only spin. The variable covers a library that is loaded later."""
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    threadpool_limits(1)


def _give_memory_back() -> None:
    """glibc keeps a heap for each thread, and each keeps the most that its thread ever used: 30 MB a report."""
    if platform.libc_ver()[0] == "glibc":
        libc = ctypes.CDLL(None)
        libc.mallopt(_M_ARENA_MAX, 1)
        libc.mallopt(_M_MMAP_THRESHOLD, _MMAP_FROM_BYTES)
        # Left at 128 kB, the heap would shrink and grow again for nearly every array.
        libc.mallopt(_M_TRIM_THRESHOLD, _TRIM_FROM_BYTES)


@contextmanager
def _running(worker: Worker, work: bool) -> Iterator[None]:
    _start_logging()
    _use_one_blas_thread()
    signals, status = (signal.SIGINT, signal.SIGTERM), 0
    handlers = [signal.signal(number, signal.default_int_handler) for number in signals]
    try:
        log.info("Database: %s", worker.context.store.database.name)
        # What is loaded by now stays. Each full collection would otherwise stop every thread to go through it.
        gc.collect()
        gc.freeze()
        worker.start(work=work)
        yield
    except KeyboardInterrupt:
        pass
    except Exception:
        status = 1
        raise
    finally:
        # A second signal ends the process at once, which loses nothing: every write is a transaction.
        for number in signals:
            signal.signal(number, signal.SIG_DFL)
        log.info("Stopping.")
        if not worker.stop():
            # Python waits at exit for a thread pool's threads, and so for ever for a job that hangs.
            force_exit = threading.Timer(_EXIT_SECONDS, os._exit, [status])
            force_exit.daemon = True
            force_exit.start()
        log.info("Stopped.")
        for number, handler in zip(signals, handlers, strict=True):
            signal.signal(number, handler)
