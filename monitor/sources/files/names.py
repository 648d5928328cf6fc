"""Names that differ only in case, spacing or the way their letters are encoded."""

import unicodedata

import numpy as np

from monitor.readings import Times
from monitor.sources.files.report import ReadReport
from monitor.sources.files.table import Indices

Key = tuple[str, ...]


def plain_name(name: str) -> str:
    return "".join(unicodedata.normalize("NFKC", name).casefold().split())


class Spellings:
    """Joins the rows of a long table that spell one name in several ways, unless both have a reading at once."""

    def __init__(self, report: ReadReport) -> None:
        self._report = report
        self._first: dict[Key, Key] = {}
        self._chosen: dict[Key, Key] = {}

    def joined(self, rows_by_key: dict[Key, Indices], times: Times) -> dict[Key, Indices]:
        found: dict[Key, Indices] = {}
        for key, rows in rows_by_key.items():
            if key not in self._chosen:
                first = self._first.setdefault(tuple(map(plain_name, key)), key)
                distinct = first == key or np.isin(times[rows], times[rows_by_key.get(first, rows[:0])]).any()
                self._chosen[key] = key if distinct else first
                if not distinct:
                    self._report.note(f"{' '.join(key)!r} and {' '.join(first)!r} were read as one series.")
            chosen = self._chosen[key]
            found[chosen] = np.union1d(found[chosen], rows) if chosen in found else rows
        return found
