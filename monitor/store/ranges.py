"""Reads the stored readings of many points and periods at once."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any
from weakref import WeakSet

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import Connection, Transaction

from monitor.readings import DAY, Mask, Times
from monitor.store import packed
from monitor.store.bulk import array_text, driver, fetch, from_array
from monitor.store.packed import NO_IMPORT, Rows

_COLUMNS = {
    "time": ("time", "i8"),
    "value": ("value", "f8"),
    "import_key": (f"COALESCE(import_key, {NO_IMPORT})", "i8"),
}
_using_indexes: WeakSet[Transaction | None] = WeakSet()

UNNESTED = """unnest(%(points)s::integer[], %(starts)s::bigint[], %(ends)s::bigint[])
    WITH ORDINALITY AS wanted (point, start, "end", place)"""
OVERLAPS = f'packed_readings.point = wanted.point AND day > wanted.start - {DAY} AND day < wanted."end"'
_PACKED_DAYS = f"""SELECT place, days.* FROM {UNNESTED}, LATERAL (
    SELECT {packed.SELECTED} FROM packed_readings WHERE {OVERLAPS} AND last >= wanted.start ORDER BY day
) AS days"""


@dataclass(frozen=True, eq=False)
class Ranges:
    """Points' keys, each with a half-open period."""

    points: NDArray[np.int64]
    starts: Times
    ends: Times

    @classmethod
    def of(cls, rows: Sequence[tuple[int, int, int]]) -> "Ranges":
        return cls(*np.array(rows, np.int64).reshape(-1, 3).T)

    def at(self, chosen: Mask) -> "Ranges":
        return Ranges(self.points[chosen], self.starts[chosen], self.ends[chosen])

    def rows(self) -> list[tuple[int, int, int]]:
        return list(zip(self.points.tolist(), self.starts.tolist(), self.ends.tolist(), strict=True))

    def parameters(self) -> dict[str, str]:
        """For UNNESTED."""
        return {name: array_text(column) for name, column in vars(self).items()}


def use_indexes(connection: Connection) -> None:
    """Until the transaction ends. PostgreSQL's estimates know nothing of rows just loaded, and compiling never pays."""
    if connection.dialect.name == "postgresql" and connection.get_transaction() not in _using_indexes:
        connection.exec_driver_sql("SELECT set_config('jit', 'off', true), set_config('enable_seqscan', 'off', true)")
        _using_indexes.add(connection.get_transaction())


def read(connection: Connection, ranges: Ranges, names: Sequence[str]) -> tuple[NDArray[Any], list[NDArray[Any]]]:
    """How many readings each range has, and the named columns of them all: range after range, oldest first.

    `time` must be among the names.
    """
    sizes, columns = read_rows(connection, ranges, names)
    if connection.dialect.name == "sqlite":
        return sizes, columns
    days: defaultdict[int, list[Rows]] = defaultdict(list)
    for place, *row in driver(connection).execute(_PACKED_DAYS, ranges.parameters(), binary=True):
        day = packed.decode(row)
        days[place - 1].append(
            day.at(slice(*day.time.searchsorted([ranges.starts[place - 1], ranges.ends[place - 1]])))
        )
    if not days:
        return sizes, columns
    found = dict(zip(names, columns, strict=True))
    rows = Rows(*(found.get(name, np.zeros(sizes.sum(), _COLUMNS[name][1])) for name in Rows._fields))
    stops = pairwise([0, *np.cumsum(sizes).tolist()])
    parts = [packed.joined([*days.pop(place, ()), rows.at(slice(*ends))]) for place, ends in enumerate(stops)]
    columns = [np.concatenate([getattr(part, name) for part in parts]) for name in names]
    return np.array([len(part.time) for part in parts]), columns


def read_rows(connection: Connection, ranges: Ranges, names: Sequence[str]) -> tuple[NDArray[Any], list[NDArray[Any]]]:
    """Like `read`, without the packed days."""
    selected = ", ".join(f"{_COLUMNS[name][0]} AS {name}" for name in names)
    if connection.dialect.name == "sqlite":
        query = f"SELECT {selected} FROM readings WHERE point = ? AND time >= ? AND time < ? ORDER BY time"
        layout = np.dtype([(name, _COLUMNS[name][1]) for name in names])
        parts = [fetch(connection, query, row, layout) for row in ranges.rows()]
        return np.array([len(part) for part in parts]), [np.concatenate([p[name] for p in parts]) for name in names]
    # Whole arrays in PostgreSQL's binary format cost no Python object a reading. The constant bounds choose partitions.
    query = f"""
        SELECT arrays.* FROM {UNNESTED}, LATERAL (
            SELECT {", ".join(f"array_send(array_agg({name}))" for name in names)} FROM (
                SELECT {selected} FROM readings
                WHERE point = wanted.point AND time >= wanted.start AND time < wanted."end"
                AND time >= {int(ranges.starts.min())} AND time < {int(ranges.ends.max())} ORDER BY time
            ) AS ordered
        ) AS arrays"""
    rows = driver(connection).execute(query, ranges.parameters(), binary=True, prepare=False).fetchall()
    arrays = [[from_array(row[at], f">{_COLUMNS[name][1]}") for row in rows] for at, name in enumerate(names)]
    return np.array([len(array) for array in arrays[0]]), [np.concatenate(column) for column in arrays]
