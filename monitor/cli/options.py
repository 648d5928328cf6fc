"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

DatabaseOption = Annotated[
    str | None,
    typer.Option(
        "--db",
        envvar="LOOPWATCH_DB",
        metavar="URL",
        help="An SQLite file, or a postgresql:// URL. By default a file in your data folder.",
        show_default=False,
    ),
]
HostOption = Annotated[str, typer.Option("--host", help="The address to listen on.")]
PortOption = Annotated[int, typer.Option("--port", min=0, max=65535, help="The port to listen on; 0 takes a free one.")]
SiteArgument = Annotated[Path, typer.Argument(metavar="SITE", help="The site file.", show_default=False)]
SitesArgument = Annotated[list[Path], typer.Argument(metavar="SITE...", help="Site files.", show_default=False)]

DEFAULT_HOST = "127.0.0.1"
DEFAULT_PORT = 8050
