"""A backup holds every reading as a row, so that it restores into either database. PostgreSQL's are packed."""

from collections.abc import Collection, Mapping

import numpy as np
import sqlalchemy as sa

from monitor.backup.queries import copy_rows, rows_of
from monitor.readings import DAY
from monitor.store import packing, ranges, tables
from monitor.store.packed import NO_IMPORT, Rows
from monitor.store.series import EARLIEST, stored_points

_READ_AT_ONCE = 16 * DAY  # of one point; engineering judgement: it bounds the memory
_READING = tables.readings.c


def copy_out(source: sa.Connection, target: sa.Connection, readings: sa.Table, site_ids: Collection[str]) -> int:
    """Of these sites, or with none of all. Returns the number of readings."""
    if not sa.inspect(source).has_table(tables.packed_readings.name):
        return 0
    view = readings.to_metadata(readings.metadata, name="unpacked_readings")
    condition = rows_of(view, site_ids, general=False) if site_ids else sa.true()
    return copy_rows(source, target, view, condition, into=readings)


def copy_in(source: sa.Connection, target: sa.Connection, site_id: str, end: int, shifts: Mapping[str, int]) -> int:
    """Packs the site's readings before a midnight. Returns their number."""
    count = 0
    for point in stored_points(source, site_id).values():
        key, start = point.key + shifts["points"], EARLIEST
        first = sa.select(sa.func.min(_READING.time)).filter_by(point=point.key).where(_READING.time < end)
        while (time := source.scalar(first.where(_READING.time >= start))) is not None:
            start = min(time // DAY * DAY + _READ_AT_ONCE, end)
            times, values, imports = ranges.read(source, ranges.Ranges.of([(point.key, time, start)]), Rows._fields)[1]
            rows = Rows(times, values, np.where(imports == NO_IMPORT, NO_IMPORT, imports + shifts["imports"]))
            packing.insert(target, {key: point}, np.full(len(times), key), rows)
            count += len(times)
    return count


def drop(target: sa.Connection, site_ids: Collection[str]) -> None:
    if packing.is_used(target):
        own = sa.select(tables.points.c.key).where(tables.points.c.site.in_(site_ids))
        target.execute(sa.delete(tables.packed_readings).where(tables.packed_readings.c.point.in_(own)))
