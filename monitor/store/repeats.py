"""Which stored readings an import held too. Undoing the import that first wrote them must then leave them.

A growing file repeats all of itself at each reading, so these are kept as runs: rows of `replaced_readings` whose
`replaced_by` is the import's key negated, `time` the run's start and `value` its length in milliseconds.
"""

from collections import defaultdict

import numpy as np
from sqlalchemy import Connection, delete, select

from monitor.readings import Mask, Times
from monitor.store import bulk, tables

_ROWS = tables.replaced_readings


class Met:
    """The readings of one point, stored earlier, that an import has met."""

    def __init__(self) -> None:
        self._firsts: Times = np.empty(0, np.int64)
        self._lasts: Times = np.empty(0, np.int64)

    def count_new(self, times: Times, met: Mask) -> int:
        """`times` are consecutive stored readings. Note those in `met`, and count the ones met for the first time."""
        before = np.searchsorted(self._firsts, times, "right") > np.searchsorted(self._lasts, times, "left")
        edges = np.diff(met.astype(np.int8), prepend=0, append=0)
        self._firsts = np.sort(np.append(self._firsts, times[edges[:-1] == 1]))
        self._lasts = np.sort(np.append(self._lasts, times[edges[1:] == -1]))
        return int((met & ~before).sum())

    def save(self, connection: Connection, import_key: int, point: int) -> None:
        if not len(self._firsts):
            return
        apart = self._firsts[1:] > self._lasts[:-1]
        firsts, lasts = self._firsts[np.append(True, apart)], self._lasts[np.append(apart, True)]
        columns = {"replaced_by": np.full(len(firsts), -import_key), "point": np.full(len(firsts), point)}
        bulk.load(connection, _ROWS, [columns | {"time": firsts, "value": (lasts - firsts).astype(np.float64)}])


def later_runs(
    connection: Connection, import_key: int, points: list[int], first: int, last: int
) -> dict[int, list[dict[str, int]]]:
    """For each later import, oldest first, its runs of these points, cut to the period from `first` to `last`."""
    row = _ROWS.c
    query = select(row.replaced_by, row.point, row.time, row.value).order_by(row.replaced_by.desc())
    query = query.where(row.replaced_by < -import_key, row.point.in_(points), row.time <= last)
    runs = defaultdict(list)
    for negated, point, start, length in connection.execute(query.where(row.time + row.value >= first)):
        runs[-negated].append({"point": point, "first": max(start, first), "last": min(start + int(length), last)})
    return runs


def forget(connection: Connection, import_key: int) -> None:
    connection.execute(delete(_ROWS).where(_ROWS.c.replaced_by == -import_key))
