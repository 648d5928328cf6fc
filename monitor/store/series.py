"""Reads stored readings and their rollups. Periods are half open: start <= time < end."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np
from sqlalchemy import BigInteger, Connection, Executable, bindparam, func, select, text

from monitor.readings import DAY, HOUR, Floats, Series, Times
from monitor.store import bulk, outages, ranges, tables

EARLIEST = -(2**62)
LATEST = 2**62

_ROLLUP = np.dtype([("time", np.int64), ("minimum", np.float64), ("mean", np.float64), ("maximum", np.float64)])
_STORED_POINTS = "SELECT key, id, quantity, unit, unit_scale, unit_zero FROM points WHERE site = ?"
# One index look-up a point in each table. A packed day is opened only if the period's edge runs through it.
_IN_PERIOD = "point = points.key AND time >= :start AND time < :end"
_OF_ROWS = f"(SELECT {{pick}}(time) FROM readings WHERE {_IN_PERIOD})"
_OF_DAYS = f"""(
    SELECT CASE WHEN {{edge}} >= :start AND {{edge}} < :end THEN {{edge}} ELSE (
        SELECT {{pick}}(time) FROM unpacked_readings WHERE day = found.day AND {_IN_PERIOD}
    ) END FROM (
        SELECT day, first, last FROM packed_readings
        WHERE point = points.key AND day > :start - {DAY} AND day < :end AND last >= :start AND first < :end
        ORDER BY day {{order}} LIMIT 1
    ) AS found
)"""
_FIRST_TIMES, _LAST_TIMES = (
    {
        dialect: text(f"SELECT id, {found.format(**words)} FROM points WHERE site = :site").bindparams(
            bindparam("start", type_=BigInteger), bindparam("end", type_=BigInteger)
        )
        for dialect, found in (("sqlite", _OF_ROWS), ("postgresql", f"{{either}}({_OF_ROWS}, {_OF_DAYS})"))
    }
    for words in (
        {"pick": "MIN", "either": "LEAST", "edge": "first", "order": "ASC"},
        {"pick": "MAX", "either": "GREATEST", "edge": "last", "order": "DESC"},
    )
)
_PACKED_FRACTIONS = text(
    "SELECT EXISTS (SELECT FROM packed_readings JOIN points ON key = point WHERE site = :site AND millis IS NOT NULL)"
)


class StoredPoint(NamedTuple):
    key: int
    id: str
    quantity: str
    unit: str
    unit_scale: float
    unit_zero: float
    """A value in SI is (the value in `unit` - `unit_zero`) × `unit_scale`."""


@dataclass(frozen=True, eq=False)
class Rollup:
    """One row for each UTC hour or day that has readings."""

    times: Times
    minimum: Floats
    mean: Floats
    maximum: Floats


def bounds(start: int | None, end: int | None) -> tuple[int, int]:
    return EARLIEST if start is None else int(start), LATEST if end is None else int(end)


def stored_points(connection: Connection, site_id: str) -> dict[str, StoredPoint]:
    return {row[1]: StoredPoint(*row) for row in bulk.fetch_among(connection, _STORED_POINTS, [site_id])}


def read_series(connection: Connection, points: Sequence[StoredPoint], start: int, end: int) -> list[Series]:
    if not points:
        return []
    ranges.use_indexes(connection)
    keys = np.array([point.key for point in points])
    wanted = ranges.Ranges(keys, np.full(len(keys), start), np.full(len(keys), end))
    sizes, (times, values) = ranges.read(connection, wanted, ("time", "value"))
    ended = outages.read(connection, keys.tolist(), start, end)
    return [
        Series(times[first:stop], values[first:stop], ended.get(point.key, times[:0]))
        for point, (first, stop) in zip(points, pairwise([0, *np.cumsum(sizes).tolist()]), strict=True)
    ]


def read_rollup(connection: Connection, point: int, span: int, start: int, end: int) -> Rollup:
    query = (
        "SELECT time, minimum, mean, maximum FROM rollups "
        "WHERE point = ? AND span = ? AND time > ? AND time < ? ORDER BY time"
    )
    rows = bulk.fetch(connection, query, (point, span, start - span, end), _ROLLUP)
    return Rollup(rows["time"], rows["minimum"], rows["mean"], rows["maximum"])


def first_times(connection: Connection, site_id: str, start: int, end: int) -> dict[str, int]:
    """Each point's first reading in a period."""
    return _end_times(connection, _FIRST_TIMES, site_id, start, end)


def last_times(connection: Connection, site_id: str, start: int, end: int) -> dict[str, int]:
    return _end_times(connection, _LAST_TIMES, site_id, start, end)


def _end_times(
    connection: Connection, queries: Mapping[str, Executable], site_id: str, start: int, end: int
) -> dict[str, int]:
    ranges.use_indexes(connection)
    rows = connection.execute(queries[connection.dialect.name], {"site": site_id, "start": start, "end": end}).all()
    return {point_id: time for point_id, time in rows if time is not None}


def has_fractional_seconds(connection: Connection, site_id: str) -> bool:
    keys = select(tables.points.c.key).where(tables.points.c.site == site_id)
    readings = tables.readings.c
    query = select(readings.time).where(readings.point.in_(keys), readings.time % 1000 != 0).limit(1)
    if connection.dialect.name == "postgresql" and connection.scalar(_PACKED_FRACTIONS, {"site": site_id}):
        return True
    return connection.scalar(query) is not None


def stream(
    connection: Connection, points: Sequence[StoredPoint], start: int, end: int, size: int
) -> Iterator[dict[StoredPoint, Series]]:
    """These points' readings, in successive periods of `size` readings at most."""
    if points:
        cuts = (
            cut for cut in _cuts(connection, [point.key for point in points], start, end, size) if start < cut < end
        )
        for period in pairwise(chain([start], cuts, [end])):
            yield dict(zip(points, read_series(connection, points, *period), strict=True))


def _cuts(connection: Connection, keys: Sequence[int], start: int, end: int, size: int) -> Iterator[int]:
    """Between hours, by their rollups. Only an hour that is too full by itself has its times read."""
    hour, total = tables.rollups.c, 0
    counts = select(hour.time, func.sum(hour["count"])).group_by(hour.time).order_by(hour.time)
    counts = counts.where(hour.point.in_(keys), hour.span == HOUR, hour.time > start - HOUR, hour.time < end)
    for time, count in connection.execute(counts).all():
        total += count
        if count > size:
            whole_hour = ranges.Ranges.of([(key, time, time + HOUR) for key in keys])
            (times,) = ranges.read(connection, whole_hour, ("time",))[1]
            # A cut takes every point's reading of its instant along.
            yield from np.unique(np.sort(times)[:: max(size - len(keys) + 1, 1)]).tolist()
        elif total > size:
            yield time
            total = count


def rolled_up_extent(connection: Connection, site_id: str, start: int, end: int) -> tuple[int, int] | None:
    """The first and last hour in a period for which some point has a rollup."""
    rollups, points = tables.rollups.c, tables.points.c
    inside = (rollups.point == points.key, rollups.span == HOUR, rollups.time >= start, rollups.time < end)
    first, last = (select(pick(rollups.time)).where(*inside).scalar_subquery() for pick in (func.min, func.max))
    ends = [row for row in connection.execute(select(first, last).where(points.site == site_id)) if row[0] is not None]
    return (min(row[0] for row in ends), max(row[1] for row in ends)) if ends else None


_RETAINED_FROM = select(tables.retention.c.retained_from).filter_by(site=bindparam("of"))


def retained_from(connection: Connection, site_id: str) -> int | None:
    cutoff: int | None = connection.scalar(_RETAINED_FROM, {"of": site_id})
    return cutoff
