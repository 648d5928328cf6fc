"""`loopwatch serve`"""

from pathlib import Path
from typing import Annotated

import typer

from monitor.cli.options import DEFAULT_HOST, DEFAULT_PORT, DatabaseOption, HostOption, PortOption

_OptionalSites = Annotated[
    list[Path] | None,
    typer.Argument(metavar="[SITE]...", help="Site files. The calculators work with none.", show_default=False),
]


def serve(
    sites: _OptionalSites = None,
    host: HostOption = DEFAULT_HOST,
    port: PortOption = DEFAULT_PORT,
    db: DatabaseOption = None,
) -> None:
    """Serve the dashboard, poll the sites' sources and judge new readings."""
    from monitor.cli import serving

    with serving.listen(host, port) as listener, serving.open_service(sites or [], db) as service:
        serving.serve(service, listener)


def register(app: typer.Typer) -> None:
    app.command()(serve)
