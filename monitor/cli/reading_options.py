"""The options of every command that reads an export. Each is a field of `ReadOptions`, with None as its default."""

from typing import Annotated, Any

import typer


def _option(name: str, metavar: str, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=text, rich_help_panel="Reading files", show_default=False)


Timezone = Annotated[
    str | None, _option("--timezone", "ZONE", "Zone of times that state none, such as Europe/Berlin or UTC+01:00.")
]
DateOrder = Annotated[str | None, _option("--date-order", "ORDER", "dmy, mdy or ymd, where the dates do not tell.")]
Decimal = Annotated[str | None, _option("--decimal", "MARK", "point or comma, where the numbers do not tell.")]
Encoding = Annotated[str | None, _option("--encoding", "NAME", "Text encoding, such as cp1250, if names look wrong.")]
Sheet = Annotated[str | None, _option("--sheet", "NAME", "Sheet of a workbook; by default the longest with readings.")]
