"""`loopwatch worker`"""

import typer

from monitor.cli.options import DatabaseOption, SitesArgument


def worker(sites: SitesArgument, db: DatabaseOption = None) -> None:
    """Poll the sites' sources and judge new readings, with no dashboard."""
    from monitor.cli import serving

    with serving.open_service(sites, db) as service:
        serving.work(service)


def register(app: typer.Typer) -> None:
    app.command()(worker)
