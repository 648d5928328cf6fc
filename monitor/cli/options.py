"""Options that several commands share, and opening what they name. Heavy libraries load only on a call."""

import functools
import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime, tzinfo
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from monitor.errors import InputError

if TYPE_CHECKING:
    from monitor.site import Site
    from monitor.store import Store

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
ReplicaOption = Annotated[
    str | None,
    typer.Option(
        "--replica",
        envvar="LOOPWATCH_REPLICA",
        metavar="URL",
        help="A streaming replica of that PostgreSQL, for pages and reports to read from.",
        show_default=False,
    ),
]
HostOption = Annotated[str, typer.Option("--host", help="The address to listen on.")]
PortOption = Annotated[int, typer.Option("--port", min=0, max=65535, help="The port to listen on; 0 takes a free one.")]
SiteArgument = Annotated[Path, typer.Argument(metavar="SITE", help="The site file.", show_default=False)]

DEFAULT_HOST = "127.0.0.1"
DEFAULT_PORT = 8050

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


ReaderFlags = dict[str, Any]
"""Keywords for `ReadOptions`."""
_READER_FLAGS = {
    "timezone": ("ZONE", "Zone of times that state none, such as Europe/Berlin or UTC+01:00."),
    "date_order": ("ORDER", "dmy, mdy or ymd, where the dates do not tell; ydm if a spreadsheet swapped them."),
    "decimal": ("MARK", "point or comma, where the numbers do not tell."),
    "encoding": ("NAME", "Text encoding, such as cp1250, if names look wrong."),
    "start_time": ("TIME", "When a log of elapsed times began, such as 2026-03-01T06:00."),
    "sheet": ("NAME", "Sheet of a workbook; by default the longest with readings."),
}


def with_reader_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Gives a command the file reader's options, bar any that it declares itself, and passes them as `reading`."""
    parameters = dict(inspect.signature(command).parameters)
    reading, added = parameters.pop("reading"), [name for name in _READER_FLAGS if name not in parameters]
    for name in added:
        metavar, text = _READER_FLAGS[name]
        option = typer.Option(metavar=metavar, help=text, rich_help_panel="Reading files", show_default=False)
        parameters[name] = reading.replace(name=name, default=None, annotation=Annotated[str | None, option])

    @functools.wraps(command)
    def run(**values: Any) -> None:
        flags = {name: values.pop(name) for name in added}
        command(**values, reading=flags)

    run.__signature__ = inspect.Signature(list(parameters.values()))  # type: ignore[attr-defined]
    return run


def open_database(url: str | None, replica: str | None = None) -> "Store":
    from monitor.store import open_store

    return open_store(url, replica)


@contextmanager
def open_database_of(
    site: "Site", url: str | None, *, writing: bool = False, replica: str | None = None
) -> Iterator["Store"]:
    """With the site's renames applied. Another building's file with the site's id may read, but not write."""
    with open_database(url, replica) as store:
        if writing or site.renames:
            from monitor.context import system_clock
            from monitor.worker.known_files import KnownFiles

            known = KnownFiles(store, system_clock)
            if writing:
                known.refuse_copy(site)
            if site.renames:
                known.accept(site)
        yield store


def read_site(path: Path) -> "Site":
    from monitor.site import load_site

    return load_site(path)


_HELP = "Such as 2026-03-01 or 2026-03-01T06:00; in the site's zone unless it has an offset."
FromOption = Annotated[str | None, typer.Option("--from", metavar="TIME", help=f"The period's start. {_HELP}")]
ToOption = Annotated[str | None, typer.Option("--to", metavar="TIME", help="The period's end, which is not included.")]


def _instant(option: str, text: str | None, zone: tzinfo) -> int | None:
    from monitor.readings import to_millis

    if text is None:
        return None
    try:
        moment = datetime.fromisoformat(text.strip())
    except ValueError:
        raise InputError(f"{option} '{text}' is not a time. Write it like 2026-03-01 or 2026-03-01T06:00.") from None
    if not 1970 <= moment.year <= 2200:
        raise InputError(f"{option} '{text}' is not between 1970 and 2200.")
    return to_millis(moment if moment.tzinfo else moment.replace(tzinfo=zone))


def parse_period(start: str | None, end: str | None, zone: tzinfo) -> tuple[int | None, int | None]:
    first, last = _instant("--from", start, zone), _instant("--to", end, zone)
    if first is not None and last is not None and first >= last:
        raise InputError(f"--from {start} is not before --to {end}. The end is not included: a day ends at the next.")
    return first, last
