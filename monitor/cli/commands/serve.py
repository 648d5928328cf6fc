"""`loopwatch serve`"""

import typer

from monitor.cli.options import DEFAULT_HOST, DEFAULT_PORT, DatabaseOption, HostOption, PortOption, SitesArgument


def serve(
    sites: SitesArgument, host: HostOption = DEFAULT_HOST, port: PortOption = DEFAULT_PORT, db: DatabaseOption = None
) -> None:
    """Serve the dashboard, poll the sites' sources and judge new readings."""
    from monitor.cli import serving

    with serving.listen(host, port) as listener, serving.open_service(sites, db) as service:
        serving.serve(service, listener)


def register(app: typer.Typer) -> None:
    app.command()(serve)
