"""Packs a site's finished days on PostgreSQL, in short transactions, so that a kill loses at most one of them."""

import logging
from collections.abc import Iterator

from sqlalchemy import Connection, func, select, text

from monitor.judging.pace import turn_of
from monitor.readings import DAY, HOUR
from monitor.store import Store, StoreError, packing, ranges, tables, writing
from monitor.store.series import EARLIEST, StoredPoint, retained_from, stored_points

log = logging.getLogger(__name__)

# Engineering judgement.
ROWS_AT_ONCE = 20_000  # and the rest of the last one's day
SPREAD = 6 * HOUR  # over which the sites take their turns after midnight
_WORTH_SHRINKING_BYTES = 2**20

_POINT, _READING = tables.points.c, tables.readings.c
_EMPTIED = text(
    f"""SELECT inhrelid::regclass::text FROM pg_inherits WHERE inhparent = 'readings'::regclass
    AND pg_relation_size(inhrelid) = 0 AND pg_indexes_size(inhrelid) > {_WORTH_SHRINKING_BYTES}"""
)


def pack_site(store: Store, site_id: str, now: int) -> Iterator[int]:
    """Yields how many readings were packed, after each transaction."""
    end = packing.finished_before(now - turn_of(site_id) % SPREAD)
    with store.database.read() as connection:
        ranges.use_indexes(connection)
        oldest = select(func.min(_READING.time)).where(_READING.point == _POINT.key, _READING.time < end)
        waiting = select(_POINT.id).where(_POINT.site == site_id, oldest.scalar_subquery().is_not(None))
        point_ids = connection.scalars(waiting).all()
    for point_id in point_ids:
        start = EARLIEST
        while start < end:
            count, start = pack_step(store, site_id, point_id, start, end)
            yield count


def pack_step(store: Store, site_id: str, point_id: str, start: int, end: int) -> tuple[int, int]:
    """Returns how many readings were packed, and the midnight that was reached."""
    with store.database.write() as connection:
        writing.lock_site(connection, site_id)
        ranges.use_indexes(connection)
        if (point := stored_points(connection, site_id).get(point_id)) is None:
            return 0, end
        # Retention takes what lies before its cutoff, and does not lock the site for that.
        cutoff = retained_from(connection, site_id)
        start = start if cutoff is None else max(start, cutoff)
        stop = _end_of_step(connection, point, start, end)
        return packing.pack(connection, point, start, stop), stop


def _end_of_step(connection: Connection, point: StoredPoint, start: int, end: int) -> int:
    times = select(_READING.time).filter_by(point=point.key).where(_READING.time >= start, _READING.time < end)
    beyond = connection.scalar(times.order_by(_READING.time).offset(ROWS_AT_ONCE).limit(1))
    return end if beyond is None else (int(beyond) // DAY + 1) * DAY


def give_space_back(store: Store) -> None:
    """Autovacuum shrinks a partition that packing has emptied, but never its index."""
    with store.database.read() as connection:
        names = connection.scalars(_EMPTIED).all()
    for name in names:
        try:
            with store.database.write() as connection:
                # Readers queue behind this lock, so it is not worth waiting for.
                connection.exec_driver_sql("SET LOCAL lock_timeout = '100ms'")
                connection.exec_driver_sql(f"REINDEX TABLE {name}")
        except StoreError as error:
            log.debug("%s is left for the next time: %s", name, error)
