"""The record of imports, and undoing one so that the readings are as if it had never been made."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection, delete, select, text

from monitor.errors import InputError
from monitor.ingest.tables import chosen_columns
from monitor.readings import DAY, HOUR, Readings, to_datetime
from monitor.site import Site
from monitor.store import bulk, outages, packing, ranges, repeats, tables
from monitor.store.audit import Actor
from monitor.store.series import LATEST, retained_from, stored_points
from monitor.store.store import Store
from monitor.store.writing import Counts, ImportedFile, lock_site, mark_unjudged, roll_up_days, write_readings

_IN_RUN = "point = :point AND time >= :first AND time <= :last"
_DROP_OVERWRITTEN = text("DELETE FROM replaced_readings WHERE replaced_by = :heir AND import_key = :undone")
# The next import that held the same instant takes over the undone one's reading, and what that had replaced.
_HAND_OVER = (
    text(
        f"""UPDATE replaced_readings SET replaced_by = :heir WHERE replaced_by = :undone AND {_IN_RUN}
        AND NOT EXISTS (SELECT 1 FROM replaced_readings AS own WHERE own.replaced_by = :heir
                        AND own.point = replaced_readings.point AND own.time = replaced_readings.time)"""
    ),
    text(f"UPDATE readings SET import_key = :heir WHERE import_key = :undone AND {_IN_RUN}"),
    text(
        "UPDATE replaced_readings SET import_key = :heir "
        f"WHERE replaced_by > :heir AND import_key = :undone AND {_IN_RUN}"
    ),
)
_OWN_PERIOD = text(f"SELECT MIN(time), MAX(time) FROM readings WHERE import_key = :undone AND {_IN_RUN}")
_RESTORE = text(
    """UPDATE readings SET value = former.value, import_key = former.import_key FROM replaced_readings AS former
    WHERE former.replaced_by = :undone AND former.point = :point AND former.time >= :first
    AND readings.point = former.point AND readings.time = former.time AND readings.import_key = :undone"""
)
_REMOVE = text(f"DELETE FROM readings WHERE import_key = :undone AND {_IN_RUN}")
# Reading a file again also removes readings. Where another import has filled the gap since, its undo brings them back.
_LEAVE_TO_LATER = text(
    """UPDATE replaced_readings SET replaced_by = now.import_key FROM readings AS now
    WHERE replaced_by = :undone AND now.point = replaced_readings.point AND now.time = replaced_readings.time
    AND now.import_key > :undone
    AND NOT EXISTS (SELECT 1 FROM replaced_readings AS own WHERE own.replaced_by = now.import_key
                    AND own.point = now.point AND own.time = now.time)"""
)
_GONE = """FROM replaced_readings AS former WHERE replaced_by = :undone AND point = :point AND time >= :line
    AND NOT EXISTS (SELECT 1 FROM readings WHERE readings.point = former.point AND readings.time = former.time)"""
_GONE_PERIOD = text(f"SELECT MIN(time), MAX(time) {_GONE}")
_PUT_BACK = text(f"INSERT INTO readings (point, time, value, import_key) SELECT point, time, value, import_key {_GONE}")
_DROP_ROLLUPS = text(
    f"DELETE FROM rollups WHERE point = :point AND span IN ({HOUR}, {DAY}) AND time >= :start AND time < :end"
)
_ROLL_UP_ROWS, _ROLL_UP_PACKED = (
    text(
        f"""INSERT INTO rollups (point, span, time, count, minimum, mean, maximum)
        SELECT point, {HOUR}, time - (time % {HOUR} + {HOUR}) % {HOUR} AS hour,
               COUNT(*), MIN(value), AVG(value), MAX(value)
        FROM {table} WHERE point = :point AND {column} >= :start AND {column} < :end GROUP BY point, hour"""
    )
    for table, column in (("readings", "time"), ("unpacked_readings", "day"))
)


@dataclass(frozen=True)
class ImportRecord:
    key: int
    file: str
    source: str | None
    time: int
    counts: Counts  # as they were when the file was imported


@dataclass(frozen=True)
class Undone:
    record: ImportRecord
    removed: int
    restored: int
    left_before: int | None = None
    """Set if the import reached behind the retained readings: rollups and results before this time still hold it."""
    put_back: int = 0  # of those restored, the ones that the import had removed


class Imports:
    def __init__(self, store: Store) -> None:
        self._database, self._partitions = store.database, store.partitions

    def add(self, site: Site, batches: Iterable[Readings], origin: ImportedFile, user: str) -> Counts:
        """Like `Store.import_readings`, for a file that a person imports: the audit trail names them."""
        with self._database.write() as connection:
            counts = write_readings(connection, site, map(self._partitions.prepare, batches), origin)
            detail = f"{origin.file}: {counts.stored:,} new readings, {counts.replaced:,} replaced"
            Actor(user, origin.time).record(connection, site.id, "imported", detail)
        return counts

    def remember_columns(self, site_id: str, matches: Mapping[str, str], now: int) -> None:
        """A column belongs to the point that it was last chosen for."""
        rows = [{"site": site_id, "point": point, "series": series, "time": now} for point, series in matches.items()]
        with self._database.write() as connection:
            same = chosen_columns.c.series.in_(matches.values())
            connection.execute(delete(chosen_columns).filter_by(site=site_id).where(same))
            bulk.upsert(connection, chosen_columns, rows)

    def chosen_columns(self, site_id: str) -> list[tuple[str, str]]:
        """Each point and series, oldest first."""
        row = chosen_columns.c
        with self._database.read() as connection:
            query = select(row.point, row.series).filter_by(site=site_id).order_by(row.time)
            return [(point, series) for point, series in connection.execute(query)]

    def latest(self, site_id: str, limit: int, skip: int = 0) -> list[ImportRecord]:
        """Newest first."""
        columns = tables.imports.c
        query = select(tables.imports).where(columns.site == site_id).order_by(columns.key.desc())
        with self._database.read() as connection:
            return [_record(dict(row)) for row in connection.execute(query.limit(limit).offset(skip)).mappings()]

    def get(self, site_id: str, key: int) -> ImportRecord:
        with self._database.read() as connection:
            return _find(connection, site_id, key)

    def undo(self, site_id: str, key: int, by: Actor | None = None) -> Undone:
        """In one transaction, which also repairs the rollups and marks the results to be rebuilt."""
        with self._database.write() as connection:
            lock_site(connection, site_id)
            record = _find(connection, site_id, key)
            first, last = record.counts.first_reading, record.counts.last_reading
            line, left_before = retained_from(connection, site_id), None
            if line is not None and first is not None and last is not None and first < line:
                if last < line:
                    raise InputError(
                        f"Import {key} cannot be undone: the site keeps raw readings only from "
                        f"{to_datetime(line):%Y-%m-%d} (keep_readings), and all of this import's are older."
                    )
                first = left_before = line
            ranges.use_indexes(connection)
            packing.unpack_replaced(connection, key)
            if (earliest := outages.take_back(connection, key)) is not None:
                mark_unjudged(connection, site_id, earliest)
            put_back = _put_back(connection, site_id, key, line) if record.source is not None else 0
            changed = (0, 0) if first is None or last is None else _take_back(connection, site_id, key, first, last)
            changed = (changed[0], changed[1] + put_back)
            former = tables.replaced_readings.c
            connection.execute(delete(tables.replaced_readings).where(former.replaced_by == key))
            if record.source is not None:  # what reading the file again removed must not come back either
                later = select(tables.imports.c.key).filter_by(site=site_id).where(tables.imports.c.key > key)
                connection.execute(
                    delete(tables.replaced_readings).where(former.replaced_by.in_(later), former.import_key == key)
                )
            repeats.forget(connection, key)
            connection.execute(delete(tables.imports).where(tables.imports.c.key == key))
            if by is not None:
                detail = f"Import {key}, {record.file}: {changed[0]:,} readings removed, {changed[1]:,} restored"
                by.record(connection, site_id, "undid", detail)
        return Undone(record, *changed, left_before, put_back)


def _record(row: dict[str, Any]) -> ImportRecord:
    counts = Counts(**{name: row[name] for name in Counts.__dataclass_fields__ if name in row})
    return ImportRecord(row["key"], row["file"], row["source"], row["time"], counts)


def _find(connection: Connection, site_id: str, key: int) -> ImportRecord:
    query = select(tables.imports).where(tables.imports.c.site == site_id, tables.imports.c.key == key)
    row = connection.execute(query).mappings().first() if 0 < key < LATEST else None
    if row is None:
        raise InputError(f"The site {site_id} has no import {key}. It may have been undone already.")
    return _record(dict(row))


def _take_back(connection: Connection, site_id: str, key: int, first: int, last: int) -> tuple[int, int]:
    """Returns how many readings were removed, and how many restored."""
    points = [point.key for point in stored_points(connection, site_id).values()]
    for heir, runs in repeats.later_runs(connection, key, points, first, last).items():
        pair = {"undone": key, "heir": heir}
        packing.unpack(connection, ranges.Ranges.of([(run["point"], run["first"], run["last"] + 1) for run in runs]))
        connection.execute(_DROP_OVERWRITTEN, pair)
        for statement in _HAND_OVER:
            connection.execute(statement, [run | pair for run in runs])
    removed = restored = 0
    changed_from = []
    for point in points:
        own = {"undone": key, "point": point, "first": first, "last": last}
        days = packing.take_back(connection, key, point, first, last)
        ends = [*connection.execute(_OWN_PERIOD, own).one(), *(time for _, *period in days for time in period)]
        if not (ends := [time for time in ends if time is not None]):
            continue
        start, end = min(ends), max(ends)
        restored += connection.execute(_RESTORE, own).rowcount
        removed += connection.execute(_REMOVE, own).rowcount + sum(count for count, _, _ in days)
        roll_up_again(connection, point, start, end)
        changed_from.append(start)
        if connection.scalar(select(tables.rollups.c.time).filter_by(point=point).limit(1)) is None:
            # With no history left, the point is free to measure another quantity.
            connection.execute(delete(tables.outages).filter_by(point=point))
            connection.execute(delete(tables.points).where(tables.points.c.key == point))
    if changed_from:
        mark_unjudged(connection, site_id, min(changed_from))
    return removed, restored


def _put_back(connection: Connection, site_id: str, key: int, retained: int | None) -> int:
    """Restores the readings that the import removed, and returns their number."""
    connection.execute(_LEAVE_TO_LATER, {"undone": key})
    count = 0
    for point in stored_points(connection, site_id).values():
        own = {"undone": key, "point": point.key, "line": -LATEST if retained is None else retained}
        start, end = connection.execute(_GONE_PERIOD, own).one()
        if start is not None:
            count += connection.execute(_PUT_BACK, own).rowcount
            roll_up_again(connection, point.key, start, end)
            mark_unjudged(connection, site_id, start)
    return count


def roll_up_again(connection: Connection, point: int, first: int, last: int) -> None:
    """Make the rollups of these days anew from the readings."""
    days = {"point": point, "start": first // DAY * DAY, "end": (last // DAY + 1) * DAY}
    for statement in (_DROP_ROLLUPS, _ROLL_UP_ROWS, *([_ROLL_UP_PACKED] if packing.is_used(connection) else [])):
        connection.execute(statement, days)
    roll_up_days(connection, ranges.Ranges.of([(point, days["start"], days["end"])]))
