"""Moves days between `readings` and `packed_readings`, in a transaction that has the site locked.

Whatever changes readings by SQL unpacks their days first, and a worker packs them again. SQLite packs nothing.
"""

from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import Connection

from monitor.readings import DAY, HOUR, Times
from monitor.store import bulk, packed, ranges
from monitor.store.packed import Rows
from monitor.store.ranges import UNNESTED, Ranges
from monitor.store.series import StoredPoint

FINISHED_AFTER = HOUR  # past its end, by when most of a day's stragglers are in; engineering judgement

_DROP_ROWS = f"""DELETE FROM readings USING {UNNESTED}
    WHERE readings.point = wanted.point AND time >= wanted.start AND time < wanted."end" """
_OF_DAY = "{0}.point = wanted.point AND {0}.day = wanted.start"
_DROP_DAYS = f"DELETE FROM packed_readings USING {UNNESTED} WHERE {_OF_DAY.format('packed_readings')}"
_TO_ROWS = f"""INSERT INTO readings (point, time, value, import_key)
    SELECT one.point, time, value, import_key FROM {UNNESTED}, unpacked_readings AS one
    WHERE {_OF_DAY.format("one")}"""
_DAYS_IN_RANGES = f"SELECT DISTINCT packed_readings.point, day FROM {UNNESTED}, packed_readings WHERE {ranges.OVERLAPS}"
_DAYS_REPLACED = f"""SELECT point, day FROM packed_readings WHERE (point, day) IN (
    SELECT point, time - (time %% {DAY} + {DAY}) %% {DAY} FROM replaced_readings WHERE replaced_by = %(key)s)"""
_IN_PERIOD = f"point = %(point)s AND day > %(first)s::bigint - {DAY} AND day <= %(last)s"
_DAYS_SHARED = f"SELECT point, day FROM packed_readings WHERE {_IN_PERIOD} AND %(key)s = ANY(import_keys)"
_DROP_OWN = f"DELETE FROM packed_readings WHERE {_IN_PERIOD} AND import_key = %(key)s RETURNING count, first, last"
_DROP_OLDEST = """DELETE FROM packed_readings WHERE point = %(point)s AND day IN (
    SELECT day FROM packed_readings WHERE point = %(point)s AND day < %(end)s ORDER BY day LIMIT %(most)s
) RETURNING count"""


def is_used(connection: Connection) -> bool:
    return connection.dialect.name == "postgresql"


def finished_before(now: int) -> int:
    return (now - FINISHED_AFTER) // DAY * DAY


def _day_starts(points: NDArray[Any], times: Times) -> NDArray[np.intp]:
    """The index of each point's first reading of each day."""
    is_new = (np.diff(points) | np.diff(times // DAY)) != 0
    return np.flatnonzero(np.append(len(points) > 0, is_new))


def _by_day(points: NDArray[Any], rows: Rows) -> Iterator[tuple[int, Rows]]:
    for start, end in pairwise([*_day_starts(points, rows.time).tolist(), len(points)]):
        yield int(points[start]), rows.at(slice(start, end))


def insert(connection: Connection, known: Mapping[int, StoredPoint], points: NDArray[Any], rows: Rows) -> None:
    """Pack readings of days that have none yet. Each point's day comes together."""
    days = _by_day(points, rows)
    packed.insert(
        connection, (packed.encode(key, day, known[key].unit_zero, known[key].unit_scale) for key, day in days)
    )


def add(connection: Connection, known: Mapping[int, StoredPoint], points: NDArray[Any], rows: Rows) -> None:
    """Pack new readings, together with whatever their days hold already."""
    new = list(_by_day(points, rows))
    days = Ranges.of([(key, start, start + DAY) for key, day in new for start in [int(day.time[0]) // DAY * DAY]])
    sizes, columns = ranges.read(connection, days, Rows._fields)
    if sizes.any():
        _drop(connection, days.at(sizes > 0))
        old = (Rows(*columns).at(slice(*ends)) for ends in pairwise([0, *np.cumsum(sizes).tolist()]))
        whole = [packed.joined([before, day]) for before, (_, day) in zip(old, new, strict=True)]
        points = np.repeat(days.points, [len(day.time) for day in whole])
        rows = Rows(*map(np.concatenate, zip(*whole, strict=True)))
    insert(connection, known, points, rows)


def pack(connection: Connection, point: StoredPoint, start: int, end: int) -> int:
    """Pack the point's rows between two midnights. Returns their number."""
    period = Ranges.of([(point.key, start, end)])
    rows = Rows(*ranges.read_rows(connection, period, Rows._fields)[1])
    bulk.driver(connection).execute(_DROP_ROWS, period.parameters(), prepare=False)
    insert(connection, {point.key: point}, np.full(len(rows.time), point.key), rows)
    return len(rows.time)


def _drop(connection: Connection, days: Ranges) -> None:
    for statement in (_DROP_ROWS, _DROP_DAYS):
        bulk.driver(connection).execute(statement, days.parameters(), prepare=False)


def _unpack(connection: Connection, query: str, parameters: Mapping[str, object]) -> None:
    if is_used(connection) and (found := bulk.driver(connection).execute(query, parameters).fetchall()):
        ranges.use_indexes(connection)
        days = Ranges.of([(point, day, day + DAY) for point, day in found])
        for statement in (_TO_ROWS, _DROP_DAYS):
            bulk.driver(connection).execute(statement, days.parameters(), prepare=False)


def unpack(connection: Connection, wanted: Ranges) -> None:
    """The days that these ranges reach into."""
    if len(wanted.points):
        _unpack(connection, _DAYS_IN_RANGES, wanted.parameters())


def unpack_at(connection: Connection, points: NDArray[Any], times: NDArray[Any]) -> None:
    """The days of these readings. Each point's day comes together."""
    if is_used(connection):
        firsts = _day_starts(points, times)
        unpack(connection, Ranges(points[firsts], times[firsts], times[firsts] + 1))


def unpack_replaced(connection: Connection, import_key: int) -> None:
    """The days in which an import has replaced or removed a reading."""
    _unpack(connection, _DAYS_REPLACED, {"key": import_key})


def take_back(connection: Connection, import_key: int, point: int, first: int, last: int) -> list[tuple[int, int, int]]:
    """Drops the days that an import alone gave, and unpacks those that it shares.

    Returns each dropped day's number of readings, and its first and last time.
    """
    wanted = {"key": import_key, "point": point, "first": first, "last": last}
    _unpack(connection, _DAYS_SHARED, wanted)
    return bulk.driver(connection).execute(_DROP_OWN, wanted).fetchall() if is_used(connection) else []


def drop_oldest(connection: Connection, point: int, end: int, most: int) -> int:
    """Up to `most` days before a midnight. Returns their number of readings."""
    wanted = {"point": point, "end": end, "most": most}
    return sum(row[0] for row in bulk.driver(connection).execute(_DROP_OLDEST, wanted)) if is_used(connection) else 0
