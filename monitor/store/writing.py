"""Writes readings, with their rollups and the mark that they need judging, inside the caller's transaction."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import Connection, delete, func, insert, select, text, update

from monitor.errors import InputError
from monitor.readings import DAY, HOUR, Readings, Series, Times
from monitor.site import Point, Site
from monitor.site.unit_table import UNITS, Unit
from monitor.store import bulk, tables
from monitor.store.bulk import Columns
from monitor.store.repeats import Met
from monitor.store.series import StoredPoint, stored_points

_NO_IMPORT = 0
_KEPT = np.dtype([("time", np.int64), ("value", np.float64), ("import_key", np.int64)])
_KEPT_QUERY = (
    f"SELECT time, value, COALESCE(import_key, {_NO_IMPORT}) FROM readings "
    "WHERE point = ? AND time >= ? AND time < ? ORDER BY time"
)
# A series is cut at longer gaps, so that one stray date does not load all the years in between.
_LONG_GAP = 7 * DAY

ROLL_UP_DAYS = text(
    f"""
    INSERT INTO rollups (point, span, time, count, minimum, mean, maximum)
    SELECT point, {DAY}, time - (time % {DAY} + {DAY}) % {DAY} AS day,
           SUM(count), MIN(minimum), SUM(mean * count) / SUM(count), MAX(maximum)
    FROM rollups WHERE point = :point AND span = {HOUR} AND time >= :start AND time < :end
    GROUP BY point, day
    ON CONFLICT (point, span, time) DO UPDATE
    SET count = excluded.count, minimum = excluded.minimum, mean = excluded.mean, maximum = excluded.maximum
    """
)


@dataclass(frozen=True)
class Origin:
    """The file that readings come from, for the record of imports."""

    file: str
    time: int
    source: str | None = None


@dataclass(frozen=True)
class Counts:
    """Each point and instant counts once, however often the input repeats it."""

    stored: int = 0
    unchanged: int = 0
    replaced: int = 0
    first_reading: int | None = None
    last_reading: int | None = None

    @property
    def total(self) -> int:
        return self.stored + self.unchanged + self.replaced


def add_site(connection: Connection, site_id: str) -> None:
    bulk.insert_if_absent(connection, tables.sites, id=site_id)


def lock_site(connection: Connection, site_id: str) -> None:
    """One writer a site at a time: the counts and the rollups rest on what was read a moment before."""
    connection.execute(select(tables.sites).where(tables.sites.c.id == site_id).with_for_update(key_share=True))


def _unit(point: Point) -> Unit:
    return UNITS[point.unit] if point.unit else Unit("", "status", 1.0)


def check_quantities(site: Site, stored: Mapping[str, StoredPoint]) -> None:
    """Refuse to take stored readings of one quantity for another."""
    for point_id, point in site.points.items():
        if point_id in stored and stored[point_id].quantity != _unit(point).dimension:
            raise InputError(
                f"{site.where('points', point_id)}: the point {point_id} has readings stored as "
                f"{stored[point_id].unit or 'on/off'}, which cannot become {point.unit or 'on/off'}. "
                "Give the point a new id."
            )


def write_readings(connection: Connection, site: Site, batches: Iterable[Readings], origin: Origin | None) -> Counts:
    """Store batches; a later one wins. Without an origin no record is kept, and there must be one batch only."""
    add_site(connection, site.id)
    lock_site(connection, site.id)
    import_key = None
    if origin is not None:
        record = insert(tables.imports).values(site=site.id, stored=0, unchanged=0, replaced=0, **vars(origin))
        import_key = connection.scalar(record.returning(tables.imports.c.key))
    writer = _Writer(connection, site, import_key)
    for batch in batches:
        writer.add(batch)
    counts = writer.finish()
    if import_key is not None:
        connection.execute(update(tables.imports).where(tables.imports.c.key == import_key).values(vars(counts)))
    return counts


@dataclass
class _Rows:
    """What one batch adds to each table."""

    new: list[Columns] = field(default_factory=list)
    changed: list[Columns] = field(default_factory=list)
    originals: list[dict[str, Any]] = field(default_factory=list)
    hours: list[Columns] = field(default_factory=list)
    days: list[dict[str, int]] = field(default_factory=list)


class _Writer:
    """Compares each batch with what is stored, and writes only the difference."""

    def __init__(self, connection: Connection, site: Site, import_key: int | None) -> None:
        self._connection = connection
        self._site = site
        self._import_key = import_key
        self._keys: dict[str, int] = {}
        self._met: defaultdict[int, Met] = defaultdict(Met)
        self._stored = self._matched = self._replaced = 0
        self._ends: list[int] = []
        self._earliest_new: list[int] = []
        self._earliest_changed: list[int] = []
        self._known = stored_points(connection, site.id)
        check_quantities(site, self._known)

    def add(self, batch: Readings) -> None:
        rows = _Rows()
        for point_id, series in batch.items():
            if len(series):
                key = self._key(point_id)
                self._ends += [int(series.times[0]), int(series.times[-1])]
                cuts = np.flatnonzero(np.diff(series.times) > _LONG_GAP) + 1
                for times, values in zip(np.split(series.times, cuts), np.split(series.values, cuts), strict=True):
                    self._compare(key, Series(times, values), rows)
        bulk.load(self._connection, tables.readings, rows.new)
        bulk.load(self._connection, tables.readings, rows.changed, overwrite=True)
        bulk.load(self._connection, tables.rollups, rows.hours, overwrite=True)
        if rows.originals:
            self._connection.execute(insert(tables.replaced_readings), rows.originals)
        if rows.days:
            self._connection.execute(ROLL_UP_DAYS, rows.days)

    def finish(self) -> Counts:
        if self._replaced and self._import_key is not None:
            self._replaced = self._settle_replacements()
        if self._import_key is not None:
            for point, met in self._met.items():
                met.save(self._connection, self._import_key, point)
        changes = self._earliest_new + (self._earliest_changed if self._replaced else [])
        if changes:
            self._connection.execute(insert(tables.unjudged).values(site=self._site.id, since=min(changes)))
        first, last = min(self._ends, default=None), max(self._ends, default=None)
        return Counts(self._stored, self._matched - self._replaced, self._replaced, first, last)

    def _key(self, point_id: str) -> int:
        if point_id not in self._keys:
            if point_id not in self._site.points:
                raise InputError(f"The site {self._site.id} has no point {point_id}.")
            point, known = self._site.points[point_id], self._known.get(point_id)
            if known is None or known.unit != (point.unit or ""):
                unit = _unit(point)
                row = {"site": self._site.id, "id": point_id, "quantity": unit.dimension, "unit": unit.name}
                conversion = {"unit_scale": unit.scale, "unit_zero": unit.zero}
                bulk.upsert(self._connection, tables.points, [row | conversion], key=("site", "id"))
                self._known = stored_points(self._connection, self._site.id)
            self._keys[point_id] = self._known[point_id].key
        return self._keys[point_id]

    def _compare(self, point: int, series: Series, rows: _Rows) -> None:
        times, values = series.times, series.values
        start, end = int(times[0]) // HOUR * HOUR, (int(times[-1]) // HOUR + 1) * HOUR
        kept = bulk.fetch(self._connection, _KEPT_QUERY, (point, start, end), _KEPT)
        new, changed = np.ones(len(times), bool), np.zeros(len(times), bool)
        if len(kept):
            at = np.minimum(np.searchsorted(kept["time"], times), len(kept) - 1)
            new = kept["time"][at] != times
            changed = ~new & (kept["value"][at] != values)
            earlier = kept["import_key"] != (self._import_key or -1)
            met = np.zeros(len(kept), bool)
            met[at[~new]] = True
            self._matched += self._met[point].count_new(kept["time"], met & earlier)
            self._keep_originals(point, kept[at[changed & earlier[at]]], rows)
            if self._import_key is None:
                # What a live source confirms no longer rests on a file, and outlasts that file's undo.
                confirmed = ~new & ~changed & (kept["import_key"][at] != _NO_IMPORT)
                if confirmed.any():
                    rows.changed.append(self._columns(point, Series(times[confirmed], values[confirmed])))
        self._stored += int(new.sum())
        for chosen, parts, earliest in (
            (new, rows.new, self._earliest_new),
            (changed, rows.changed, self._earliest_changed),
        ):
            if chosen.any():
                parts.append(self._columns(point, Series(times[chosen], values[chosen])))
                earliest.append(int(times[chosen.argmax()]))
        if new.any() or changed.any():
            merged = Series.of(np.append(kept["time"], times), np.append(kept["value"], values))
            touched = times[new | changed]
            rows.hours.append(_hourly(point, merged, touched))
            first_day, last_day = int(touched[0]) // DAY, int(touched[-1]) // DAY
            rows.days.append({"point": point, "start": first_day * DAY, "end": (last_day + 1) * DAY})

    def _columns(self, point: int, series: Series) -> Columns:
        columns = {"point": np.full(len(series), point), "time": series.times, "value": series.values}
        if self._import_key is not None:
            columns["import_key"] = np.full(len(series), self._import_key)
        return columns

    def _keep_originals(self, point: int, originals: NDArray[Any], rows: _Rows) -> None:
        self._replaced += len(originals)
        if self._import_key is not None:
            rows.originals += [
                {"replaced_by": self._import_key, "point": point, "time": at, "value": value, "import_key": key or None}
                for at, value, key in originals.tolist()
            ]

    def _settle_replacements(self) -> int:
        """A file that repeats an instant can change a reading and change it back. That replaces nothing."""
        now, before = tables.readings, tables.replaced_readings
        ours = before.c.replaced_by == self._import_key
        same = (now.c.point == before.c.point, now.c.time == before.c.time, now.c.value == before.c.value)
        self._connection.execute(update(now).where(ours, *same).values(import_key=before.c.import_key))
        self._connection.execute(delete(before).where(ours, select(now).where(*same).exists()))
        return self._connection.execute(select(func.count()).where(ours)).scalar_one()


def _hourly(point: int, series: Series, touched: Times) -> Columns:
    """The rollups of the hours in which `touched` lies."""
    hours = series.times // HOUR
    firsts = np.flatnonzero(np.append(True, hours[1:] != hours[:-1]))
    counts = np.diff(firsts, append=len(hours))
    starts = hours[firsts] * HOUR
    wanted = np.searchsorted(touched, starts + HOUR) > np.searchsorted(touched, starts)
    columns = {
        "point": np.full(len(firsts), point),
        "span": np.full(len(firsts), HOUR),
        "time": starts,
        "count": counts,
        "minimum": np.minimum.reduceat(series.values, firsts),
        "mean": np.add.reduceat(series.values, firsts) / counts,
        "maximum": np.maximum.reduceat(series.values, firsts),
    }
    return {name: column[wanted] for name, column in columns.items()}
