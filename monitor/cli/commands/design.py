"""`loopwatch design`."""

import json
from pathlib import Path
from typing import Annotated

import typer


def design(
    site_file: Annotated[Path, typer.Argument(metavar="SITE", help="The site file.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON instead of tables.")] = False,
) -> None:
    """Calculate heat losses, flows, temperatures, valve settings and the pump's duty."""
    from monitor.cli.design_tables import print_design
    from monitor.design import design_json, design_site
    from monitor.site import load_site

    site = load_site(site_file)
    site_design = design_site(site)
    if as_json:
        print(json.dumps(design_json(site, site_design), indent=2, allow_nan=False))
    else:
        print_design(site, site_design)


def register(app: typer.Typer) -> None:
    app.command()(design)
