"""From SI values to the figures and tables of a document, in a site's units.

A `kind` is one that `Display` knows. Any other is taken as the unit of a value that needs no conversion.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from monitor.reports.document import Cell, Column, Facts, KeyFigure, Table
from monitor.reports.text import is_number, known
from monitor.site import Display

Heading = str | tuple[str, str, int | None]
"""A text column's name, or a number column's name, kind and decimals."""


@dataclass(frozen=True)
class Figures:
    display: Display

    def unit(self, kind: str) -> str:
        try:
            return self.display.label(kind)
        except KeyError:
            return kind

    def value(self, kind: str, si: Cell) -> Cell:
        try:
            return self.display.value(kind, si) if is_number(si) else si
        except KeyError:
            return si

    def figure(self, label: str, si: Cell, kind: str = "", decimals: int | None = None, note: str = "") -> KeyFigure:
        return KeyFigure(label, self.value(kind, si), self.unit(kind), decimals, note)

    def table(
        self, title: str, headings: Sequence[Heading], rows: Iterable[Sequence[Cell]], note: str = "", empty: str = ""
    ) -> Table:
        layout = [(heading, "", None) if isinstance(heading, str) else heading for heading in headings]
        return Table(
            title,
            [Column(name, self.unit(kind), decimals) for name, kind, decimals in layout],
            [[self.value(kind, cell) for cell, (_, kind, _) in zip(row, layout, strict=True)] for row in rows],
            note,
            empty or "None.",
        )


def known_facts(title: str, *facts: KeyFigure) -> Facts:
    return Facts(title, [fact for fact in facts if known(fact.value) not in (None, "")])
