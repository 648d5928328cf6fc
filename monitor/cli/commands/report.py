"""`loopwatch report`"""

from functools import partial
from pathlib import Path
from typing import Annotated, Literal

import typer

from monitor.cli import options as cli
from monitor.errors import InputError
from monitor.whole_files import write_whole

_Kind = Literal["design", "commissioning", "trend", "temperature-log", "portfolio"]


def report(
    site: Annotated[
        Path,
        typer.Argument(metavar="SITE", help="The site file. For a portfolio, a folder of them.", show_default=False),
    ],
    kind: Annotated[_Kind, typer.Option("--kind", help="Which report.", show_default=False)],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="Ends in .pdf, .xlsx or .csv.", show_default=False)
    ],
    start: cli.FromOption = None,
    end: cli.ToOption = None,
    run: Annotated[
        int | None, typer.Option("--run", metavar="NUMBER", help="A commissioning run. By default the signed ones.")
    ] = None,
    db: cli.DatabaseOption = None,
    replica: cli.ReplicaOption = None,
) -> None:
    """Write a report as PDF, XLSX or CSV. With no period given, it covers the last 30 days that have data."""
    from monitor.context import Context
    from monitor.judging.actions import Judge
    from monitor.reports import actions
    from monitor.reports.render.formats import MEDIA_TYPES
    from monitor.worker.site_files import files_in

    format = output.suffix.lower().removeprefix(".")
    if format not in MEDIA_TYPES:
        raise InputError(f"The format follows the file's ending. End {output} with .pdf, .xlsx or .csv.")
    actions.check_request(kind, format, has_period=(start, end) != (None, None), has_run=run is not None)
    if kind == "portfolio":
        sites = [cli.read_site(path) for path in (files_in(site) if site.is_dir() else [site])]
        with cli.open_database(db, replica) as store:
            context = Context(sites, store)
            context.shared(Judge).holds = lambda _: False
            context.shared(Judge).catch_up(context.sites)
            make = partial(actions.portfolio_report, context, context.sites.keys(), format)
            write_whole(output, store.database.preferring_replica(make)[1])
        print(f"Wrote {output}")
        return
    loaded = cli.read_site(site)
    first, last = cli.parse_period(start, end, loaded.zone)
    if kind == "design":
        content = actions.design_report(loaded, format)
    else:
        with cli.open_database_of(loaded, db, replica=replica) as store:
            store.check_points(loaded)
            make = partial(actions.make_report, Context([loaded], store), loaded.id, kind, format, first, last, run)
            _, content = store.database.preferring_replica(make)
    write_whole(output, content)
    print(f"Wrote {output}")
