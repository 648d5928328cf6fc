"""The options of `serve` and `demo` for running behind a proxy."""

from typing import Annotated

import typer

AllowHost = Annotated[
    list[str] | None,
    typer.Option(
        "--allow-host",
        envvar="LOOPWATCH_ALLOW_HOST",
        metavar="NAME",
        help="A host name to answer to, besides the one in LOOPWATCH_URL. Repeat it for several.",
    ),
]
TrustedProxy = Annotated[
    list[str] | None,
    typer.Option(
        "--trusted-proxy",
        envvar="LOOPWATCH_TRUSTED_PROXY",
        metavar="ADDRESS",
        help="The address or network of a reverse proxy whose X-Forwarded-For and -Proto are believed.",
    ),
]
