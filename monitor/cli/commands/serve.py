"""`loopwatch serve` and `loopwatch worker`"""

import os
from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

import typer

from monitor.cli import options as cli

_OptionalSites = Annotated[
    list[Path] | None,
    typer.Argument(
        metavar="[SITE]...",
        help="Site files, or folders of them. With none, set one up in the browser.",
        show_default=False,
    ),
]
_NoWorker = Annotated[
    bool, typer.Option("--no-worker", help="Serve the pages and the API only, and leave the sites to workers.")
]


def serve(
    sites: _OptionalSites = None,
    host: cli.HostOption = cli.DEFAULT_HOST,
    port: cli.PortOption = cli.DEFAULT_PORT,
    allow_host: cli.AllowHost = None,
    trusted_proxy: cli.TrustedProxy = None,
    no_worker: _NoWorker = False,
    db: cli.DatabaseOption = None,
    replica: cli.ReplicaOption = None,
) -> None:
    """Serve the dashboard, poll the sites' sources and judge new readings."""
    from monitor.accounts.actions import FIRST_ACCOUNT
    from monitor.cli import serving

    # A URL may hold a password, so it is not repeated.
    how = f"{FIRST_ACCOUNT} --db (the same database)" if db and db != os.environ.get("LOOPWATCH_DB") else FIRST_ACCOUNT
    exposure = serving.check_exposure(host, allow_host, trusted_proxy, lambda: serving.has_account(db), how)
    opening = serving.open_worker(sites or [], db, may_be_empty=True, replica=replica)
    with serving.listen(host, port) as listener, opening as running:
        serving.serve(running, listener, exposure, work=not no_worker)


_WorkerSites = Annotated[
    list[Path] | None,
    typer.Argument(
        metavar="[SITE]...",
        help="Site files, or folders of them. With none, it takes the sites that `serve` has put in the database.",
        show_default=False,
    ),
]
_StatusPort = Annotated[
    int | None,
    typer.Option("--port", min=0, max=65535, help="Answer /healthz and /metrics on this port; 0 takes a free one."),
]


def worker(
    sites: _WorkerSites = None,
    host: cli.HostOption = cli.DEFAULT_HOST,
    port: _StatusPort = None,
    db: cli.DatabaseOption = None,
) -> None:
    """Poll the sites' sources and judge new readings, with no dashboard.

    Several workers divide the sites.
    """
    from monitor.cli import serving

    listening = nullcontext() if port is None else serving.listen(host, port)
    with listening as listener, serving.open_worker(sites or None, db) as running:
        serving.work(running, listener)
