"""Deletes raw readings that are older than a site's `keep_readings`, and old entries of its delivery log."""

import logging
import time
from collections.abc import Callable, Iterator

from sqlalchemy import Table, delete, func, select

from monitor import compare
from monitor.alerts.notices import outbox
from monitor.commission.tables import runs
from monitor.context import Context, results_version
from monitor.errors import InputError
from monitor.judging import tables as judging_tables
from monitor.readings import DAY, SECOND, to_datetime
from monitor.store import bulk, packing, ranges, tables, writing
from monitor.store.series import EARLIEST, first_times, retained_from, stored_points
from monitor.store.store import Store

log = logging.getLogger(__name__)

ROWS_AT_ONCE = 20_000  # engineering judgement: keeps each transaction short
PACKED_DAYS_AT_ONCE = 100  # likewise
NOTICES_AT_ONCE = 500  # likewise
_SQLITE_PAUSE_SECONDS = 0.12  # SQLite's waiting writers try for the lock at least every 0.1 s
_SQLITE_WORK_SECONDS = 0.48  # between pauses; engineering judgement


def remove_old_notices(context: Context, site_id: str, stopping: Callable[[], bool] = lambda: False) -> None:
    while not stopping():
        with context.store.database.write() as connection:
            if outbox.remove_old(connection, site_id, context.clock(), NOTICES_AT_ONCE) < NOTICES_AT_ONCE:
                return


def apply_retention(context: Context, site_id: str, stopping: Callable[[], bool] = lambda: False) -> int:
    """Returns how many readings were removed. Once `stopping` is true, the rest is left for the next time."""
    site, store, now = context.sites[site_id], context.store, context.clock()
    if site.keep_readings is None:
        return 0
    keep = round(site.keep_readings * SECOND)
    # Judging resumes from a midnight before the change, and looks back from there.
    needed = compare.lookback(site) + compare.REACH + DAY
    if keep < needed:
        raise InputError(
            f"{site.where('keep_readings')}: keep_readings is shorter than the {needed // DAY + 1} days that the "
            "comparison needs with this site's longest `hold`. Lengthen it. No readings were removed."
        )
    # Counted from the last reading, so that neither a silent site nor a clock set years ahead empties the history.
    if stored := store.extent(site, end=now + 1):
        Retention(store).advance(site_id, stored[1] - keep, results_version(site), needed)
    removed, paused_at = 0, time.monotonic()
    for count in Retention(store).remove(site_id):
        removed += count
        if stopping():
            break
        if store.database.is_sqlite and time.monotonic() - paused_at > _SQLITE_WORK_SECONDS:
            time.sleep(_SQLITE_PAUSE_SECONDS)
            paused_at = time.monotonic()
    if removed and (cutoff := store.retained_from(site_id)) is not None:
        log.info("%s: removed %s raw readings from before %s", site_id, f"{removed:,}", to_datetime(cutoff).date())
    return removed


class Retention:
    """The cutoff moves first and the readings go afterwards, so the next run finishes an interrupted one."""

    def __init__(self, store: Store) -> None:
        self._database = store.database

    def advance(self, site_id: str, wanted: int, version: str, margin: int) -> None:
        """Move the cutoff on to the midnight before `wanted`, but never within `margin` of readings still needed.

        It stays where it is until the site has results of this `version`.
        """
        with self._database.write() as connection:
            writing.lock_site(connection, site_id)
            judged = connection.execute(select(judging_tables.judging).filter_by(site=site_id)).first()
            if judged is None or judged.version != version:
                return
            needed = (
                judged.resume_at,
                connection.scalar(select(func.min(tables.unjudged.c.since)).filter_by(site=site_id)),
                connection.scalar(select(func.min(runs.c.started)).filter_by(site=site_id, ended=None)),
            )
            cutoff = min([wanted, *(time - margin for time in needed if time is not None)]) // DAY * DAY
            present = retained_from(connection, site_id)
            if (present is None or cutoff > present) and first_times(connection, site_id, EARLIEST, cutoff):
                bulk.upsert(connection, tables.retention, [{"site": site_id, "retained_from": cutoff}])

    def remove(self, site_id: str) -> Iterator[int]:
        """Delete the readings before the cutoff. Yields how many readings went, after each short transaction."""
        with self._database.read() as connection:
            cutoff = retained_from(connection, site_id)
            if cutoff is None:
                return
            points = [point.key for point in stored_points(connection, site_id).values()]
            old = select(tables.imports.c.key).filter_by(site=site_id).where(tables.imports.c.first_reading < cutoff)
            originals, repeats = tables.replaced_readings.c, tables.repeated_runs.c
            stale = select(originals.point).where(
                originals.replaced_by == tables.imports.c.key, originals.time < cutoff
            )
            replacing = connection.scalars(old.where(stale.exists())).all()
        for point in points:
            yield from self._delete_packed(point, cutoff)
            yield from self._delete(tables.readings, cutoff, point=point)
            for key in replacing:
                yield from (0 for _ in self._delete(tables.replaced_readings, cutoff, replaced_by=key, point=point))
        with self._database.write() as connection:
            connection.execute(delete(tables.repeated_runs).where(repeats.import_key.in_(old), repeats.last < cutoff))
            ended = tables.outages.c
            connection.execute(delete(tables.outages).where(ended.point.in_(points), ended.time < cutoff))

    def _delete_packed(self, point: int, cutoff: int) -> Iterator[int]:
        while not self._database.is_sqlite:
            with self._database.write() as connection:
                removed = packing.drop_oldest(connection, point, cutoff, PACKED_DAYS_AT_ONCE)
            if not removed:
                return
            yield removed

    def _delete(self, table: Table, cutoff: int, **key: int) -> Iterator[int]:
        """Writers leave everything before the cutoff alone, so this needs no lock on the site."""
        time, start = table.c.time, EARLIEST
        while start < cutoff:
            with self._database.write() as connection:
                ranges.use_indexes(connection)
                rest = select(time).filter_by(**key).where(time >= start, time < cutoff).order_by(time)
                cut = connection.scalar(rest.offset(ROWS_AT_ONCE).limit(1))
                end = cutoff if cut is None else cut
                removed = connection.execute(delete(table).filter_by(**key).where(time >= start, time < end)).rowcount
            yield removed
            start = end
