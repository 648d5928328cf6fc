"""The `--from` and `--to` options."""

from datetime import datetime, tzinfo
from typing import Annotated

import typer

from monitor.errors import InputError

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
