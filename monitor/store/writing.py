"""Writes readings, with their rollups and the mark that they need judging, inside the caller's transaction."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import Connection, bindparam, delete, func, insert, select, update

from monitor.errors import InputError
from monitor.model.unit_table import UNITS, Unit
from monitor.readings import DAY, HOUR, Floats, Mask, Readings, Series, Times
from monitor.site import Point, Site
from monitor.store import bulk, outages, packing, ranges, tables
from monitor.store.appending import append
from monitor.store.packed import NO_IMPORT, Rows
from monitor.store.ranges import UNNESTED, Ranges
from monitor.store.repeats import RepeatedReadings
from monitor.store.series import EARLIEST, StoredPoint, retained_from, stored_points

# Engineering judgement. They bound how many stored readings are in memory, however a file's dates are scattered.
_PART_LENGTH = 16 * DAY
_POINT_HOURS_AT_ONCE = 8192
_LOCK_SITE = select(tables.sites).filter_by(id=bindparam("of")).with_for_update(key_share=True)
_MARK_UNJUDGED = insert(tables.unjudged)


@dataclass(frozen=True)
class ImportedFile:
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
    expired: int = 0
    """Not stored, because they are older than the site's retained readings. A repeat counts again here."""
    refused: Mapping[str, str] = field(default_factory=dict)
    """The points that were left out, each with the reason."""
    import_key: int | None = field(default=None, compare=False)

    @property
    def total(self) -> int:
        return self.stored + self.unchanged + self.replaced


def add_site(connection: Connection, site_id: str) -> None:
    if not bulk.fetch_among(connection, "SELECT id FROM sites WHERE id = ?", [site_id]):
        bulk.insert_if_absent(connection, tables.sites, id=site_id)


def lock_site(connection: Connection, site_id: str) -> bool:
    """One writer a site at a time: counts and rollups rest on what was read a moment before. False for a new site."""
    return connection.scalar(_LOCK_SITE, {"of": site_id}) is not None


def mark_unjudged(connection: Connection, site_id: str, since: int) -> None:
    connection.execute(_MARK_UNJUDGED, {"site": site_id, "since": since})


def unit_of(point: Point) -> Unit:
    return UNITS[point.unit] if point.unit else Unit("", "status", 1.0)


def check_quantities(site: Site, stored: Mapping[str, StoredPoint]) -> None:
    """Refuse to take stored readings of one quantity for another."""
    for reason in _conflicts(site, stored).values():
        raise InputError(reason)


def _conflicts(site: Site, stored: Mapping[str, StoredPoint]) -> dict[str, str]:
    return {
        point_id: f"{site.where('points', point_id)}: the point {point_id} has readings stored as "
        f"{stored[point_id].unit or 'on/off'}, which cannot become {point.unit or 'on/off'}. Give the point a new id."
        for point_id, point in site.points.items()
        if point_id in stored and stored[point_id].quantity != unit_of(point).dimension
    }


def write_readings(
    connection: Connection, site: Site, batches: Iterable[Readings], origin: ImportedFile | None
) -> Counts:
    """Store batches; a later one wins. Without an origin no record is kept, and there must be one batch only.

    Each batch's partitions must exist by the time it is yielded. A point that conflicts with its stored readings is
    left out, and named in `refused`. If that leaves nothing, InputError is raised.
    """
    if not lock_site(connection, site.id):
        add_site(connection, site.id)
        lock_site(connection, site.id)
    ranges.use_indexes(connection)
    import_key = None
    if origin is not None:
        record = insert(tables.imports).values(site=site.id, stored=0, unchanged=0, replaced=0, **vars(origin))
        import_key = connection.scalar(record.returning(tables.imports.c.key))
    packs_before = packing.finished_before(origin.time) if origin and packing.is_used(connection) else EARLIEST
    writer = _Writer(connection, site, import_key, packs_before)
    for batch in batches:
        writer.add(batch)
    counts = writer.finish()
    if import_key is not None:
        recorded = {name: value for name, value in asdict(counts).items() if name in tables.imports.c}
        connection.execute(update(tables.imports).where(tables.imports.c.key == import_key).values(recorded))
    return counts


def _parts(series: Series) -> Iterator[Series]:
    """Cut at midnights, so that no two parts share an hour or a day."""
    if series.times[0] // _PART_LENGTH == series.times[-1] // _PART_LENGTH:
        yield series
        return
    cuts = np.flatnonzero(np.diff(series.times // _PART_LENGTH)) + 1
    for start, end in pairwise([0, *cuts.tolist(), None]):
        yield Series(series.times[start:end], series.values[start:end])


def _interleaved(old: NDArray[Any], new: NDArray[Any], is_new: Mask) -> NDArray[Any]:
    joined = np.empty(len(is_new), old.dtype)
    joined[is_new], joined[~is_new] = new, old
    return joined


def _whole(span: int, points: NDArray[Any], firsts: Times, lasts: Times) -> Ranges:
    return Ranges(points, firsts // span * span, (lasts // span + 1) * span)


class _Writer:
    """Compares each batch with what is stored, and writes only the difference."""

    def __init__(self, connection: Connection, site: Site, import_key: int | None, packs_before: int) -> None:
        self._connection, self._packs_before = connection, packs_before
        self._site = site
        self._import_key = import_key
        self._keys: dict[str, int] = {}
        self._repeated: defaultdict[int, RepeatedReadings] = defaultdict(RepeatedReadings)
        self._stored = self._matched = self._replaced = self._expired = 0
        self._changed_own = False
        self._ends: list[int] = []
        self._earliest_new: list[int] = []
        self._earliest_changed: list[int] = []
        self._known = stored_points(connection, site.id)
        self._conflicts = _conflicts(site, self._known)
        self._refused: dict[str, str] = {}
        self._retained_from = retained_from(connection, site.id)

    def add(self, batch: Readings) -> None:
        parts: list[tuple[int, Series]] = []
        hours = 0
        for point_id, given in batch.items():
            if point_id in self._conflicts and not given.is_empty:
                self._refused[point_id] = self._conflicts[point_id]
                continue
            # Before retention's cutoff, a rollup could no longer be made again from all of its readings.
            series = given if self._retained_from is None else given.between(self._retained_from, None)
            self._expired += len(given) - len(series)
            # An outage of a point that has never had a reading ends nothing.
            if len(series.outages) and (len(series) or point_id in self._known):
                earliest = outages.write(self._connection, self._key(point_id), series.outages, self._import_key)
                self._earliest_new += [] if earliest is None else [earliest]
            for part in _parts(series) if len(series) else ():
                parts.append((self._key(point_id), part))
                hours += int(part.times[-1] - part.times[0]) // HOUR + 1
                if hours >= _POINT_HOURS_AT_ONCE:
                    self._write(parts)
                    parts, hours = [], 0
        if parts:
            self._write(parts)

    def finish(self) -> Counts:
        if self._refused and not self._ends:
            raise InputError("\n".join(self._refused.values()))
        if self._replaced and self._changed_own:
            self._replaced = self._settle_replacements()
        if self._import_key is not None:
            for point, repeated in self._repeated.items():
                repeated.save(self._connection, self._import_key, point)
        changes = self._earliest_new + (self._earliest_changed if self._replaced else [])
        if changes:
            mark_unjudged(self._connection, self._site.id, min(changes))
        first, last = min(self._ends, default=None), max(self._ends, default=None)
        tally = (self._stored, self._matched - self._replaced, self._replaced)
        return Counts(*tally, first, last, self._expired, self._refused, self._import_key)

    def _key(self, point_id: str) -> int:
        if point_id not in self._keys:
            if point_id not in self._site.points:
                raise InputError(f"The site {self._site.id} has no point {point_id}.")
            point, known = self._site.points[point_id], self._known.get(point_id)
            if known is None or known.unit != (point.unit or ""):
                unit = unit_of(point)
                row = {"site": self._site.id, "id": point_id, "quantity": unit.dimension, "unit": unit.name}
                conversion = {"unit_scale": unit.scale, "unit_zero": unit.zero}
                bulk.upsert(self._connection, tables.points, [row | conversion], key=("site", "id"))
                self._known = stored_points(self._connection, self._site.id)
            self._keys[point_id] = self._known[point_id].key
        return self._keys[point_id]

    def _write(self, parts: list[tuple[int, Series]]) -> None:
        """Any number of points in a fixed number of statements."""
        keys, sizes = np.array([key for key, _ in parts]), np.array([len(part) for _, part in parts])
        times = np.concatenate([part.times for _, part in parts])
        values = np.concatenate([part.values for _, part in parts])
        points, stops = np.repeat(keys, sizes), np.cumsum(sizes)
        firsts, lasts = times[stops - sizes], times[stops - 1]
        self._ends = [min([int(firsts.min()), *self._ends]), max([int(lasts.max()), *self._ends])]
        if self._import_key is None and append(self._connection, points, times, values):
            self._count_new(times)
            return
        hours = _whole(HOUR, keys, firsts, lasts)
        kept_sizes, kept = ranges.read(self._connection, hours, ("time", "value", "import_key"))
        if kept_sizes.any():
            if not self._merge(hours, sizes, times, values, kept_sizes, kept):
                return
        else:
            self._add_new(points, times, values)
            rolled = hourly(points, times, values, np.ones(len(times), bool))
            bulk.load(self._connection, tables.rollups, rolled)
        roll_up_days(self._connection, _whole(DAY, keys, firsts, lasts))

    def _merge(
        self, hours: Ranges, sizes: Times, times: Times, values: Floats, kept_sizes: Times, kept: list[NDArray[Any]]
    ) -> bool:
        """Write readings into hours that have some already. True if anything was new or changed."""
        kept_times, kept_values, kept_imports = kept
        points, kept_points = np.repeat(hours.points, sizes), np.repeat(hours.points, kept_sizes)
        # Laid end to end, the ranges form one rising axis, so that one search serves them all.
        shifts = np.arange(len(sizes)) * _PART_LENGTH - hours.starts
        places, kept_places = times + np.repeat(shifts, sizes), kept_times + np.repeat(shifts, kept_sizes)
        before = np.searchsorted(kept_places, places)
        at = np.minimum(before, len(kept_places) - 1)
        new = kept_places[at] != places
        changed = ~new & (kept_values[at] != values)
        earlier = kept_imports != (self._import_key or -1)
        repeated = np.zeros(len(kept_times), bool)
        repeated[at[~new]] = True
        self._count_repeated(hours.points, kept_sizes, kept_times, repeated & earlier)
        self._changed_own |= bool((changed & ~earlier[at]).any())
        originals = at[changed & earlier[at]]
        self._keep_originals(kept_points[originals], *(column[originals] for column in kept))

        # What a live source confirms no longer rests on a file, and outlasts that file's undo.
        rewritten = changed if self._import_key else changed | (~new & (kept_imports[at] != NO_IMPORT))
        packing.unpack_at(self._connection, points[rewritten], times[rewritten])
        rows = self._columns(points[rewritten], times[rewritten], values[rewritten])
        bulk.load(self._connection, tables.readings, rows, overwrite=True)
        if changed.any():
            self._earliest_changed.append(int(times[changed].min()))
        elif not new.any():
            return False
        self._add_new(points[new], times[new], values[new])

        touched = np.zeros(len(kept_times), bool)
        touched[at[changed]], kept_values[at[changed]] = True, values[changed]
        added = np.zeros(len(kept_times) + int(new.sum()), bool)
        added[before[new] + np.arange(new.sum())] = True
        pairs = ((kept_points, points), (kept_times, times), (kept_values, values), (touched, new))
        merged = [_interleaved(old, given[new], added) for old, given in pairs]
        bulk.load(self._connection, tables.rollups, hourly(*merged), overwrite=True)
        return True

    def _add_new(self, points: NDArray[Any], times: Times, values: Floats) -> None:
        if not len(times):
            return
        self._count_new(times)
        if (old := times < self._packs_before).any():
            rows = Rows(times, values, np.full(len(times), self._import_key)).at(old)
            packing.add(self._connection, {point.key: point for point in self._known.values()}, points[old], rows)
            points, times, values = points[~old], times[~old], values[~old]
        packing.unpack_at(self._connection, points, times)
        bulk.load(self._connection, tables.readings, self._columns(points, times, values))

    def _count_new(self, times: Times) -> None:
        self._stored += len(times)
        self._earliest_new.append(int(times.min()))

    def _count_repeated(self, points: NDArray[Any], sizes: Times, times: Times, repeated: Mask) -> None:
        if self._import_key is None:
            self._matched += int(repeated.sum())
            return
        for point, (start, end) in zip(points.tolist(), pairwise([0, *np.cumsum(sizes).tolist()]), strict=True):
            if repeated[start:end].any():
                self._matched += self._repeated[point].count_new(times[start:end], repeated[start:end])

    def _columns(self, points: NDArray[Any], times: Times, values: Floats) -> bulk.Columns:
        columns = {"point": points, "time": times, "value": values}
        if self._import_key is not None:
            columns["import_key"] = np.full(len(times), self._import_key)
        return columns

    def _keep_originals(self, points: NDArray[Any], times: Times, values: Floats, imports: NDArray[Any]) -> None:
        self._replaced += len(times)
        if self._import_key is not None:
            by = np.full(len(times), self._import_key)
            live: bulk.Columns = {"replaced_by": by, "point": points, "time": times, "value": values}
            for chosen, columns in (
                (imports == NO_IMPORT, live),
                (imports != NO_IMPORT, {**live, "import_key": imports}),
            ):
                rows = {name: column[chosen] for name, column in columns.items()}
                bulk.load(self._connection, tables.replaced_readings, rows)

    def _settle_replacements(self) -> int:
        """A file that repeats an instant can change a reading and change it back. That replaces nothing."""
        packing.unpack_replaced(self._connection, self._import_key or NO_IMPORT)
        now, before = tables.readings, tables.replaced_readings
        ours = before.c.replaced_by == self._import_key
        same = (now.c.point == before.c.point, now.c.time == before.c.time, now.c.value == before.c.value)
        self._connection.execute(update(now).where(ours, *same).values(import_key=before.c.import_key))
        self._connection.execute(delete(before).where(ours, select(now).where(*same).exists()))
        return self._connection.execute(select(func.count()).where(ours)).scalar_one()


_INSERT = "INSERT INTO rollups (point, span, time, count, minimum, mean, maximum)"
_DAYS = f"""
    SELECT point, {DAY}, time - (time % {DAY} + {DAY}) % {DAY} AS day,
           SUM(count), MIN(minimum), SUM(mean * count) / SUM(count), MAX(maximum)
    FROM rollups WHERE point = ? AND span = {HOUR} AND time >= ? AND time < ? GROUP BY point, day"""
_OVERWRITE = """ON CONFLICT (point, span, time) DO UPDATE
    SET count = excluded.count, minimum = excluded.minimum, mean = excluded.mean, maximum = excluded.maximum"""
_WANTED_DAYS = _DAYS.replace("%", "%%").replace("?", "wanted.{}").format("point", "start", '"end"')


def roll_up_days(connection: Connection, days: Ranges) -> None:
    """The ranges are whole UTC days, and do not overlap."""
    if connection.dialect.name == "sqlite":
        bulk.driver(connection).executemany(f"{_INSERT} {_DAYS} {_OVERWRITE}", days.rows())
    else:
        statement = f"{_INSERT} SELECT days.* FROM {UNNESTED}, LATERAL ({_WANTED_DAYS}) AS days {_OVERWRITE}"
        bulk.driver(connection).execute(statement, days.parameters())


def hourly(points: NDArray[Any], times: Times, values: Floats, touched: Mask) -> bulk.Columns:
    """The rollups of the hours that hold a touched reading. Each point's readings of an hour come together."""
    hours = times // HOUR
    firsts = np.flatnonzero(np.append(True, (hours[1:] != hours[:-1]) | (points[1:] != points[:-1])))
    counts = np.diff(firsts, append=len(hours))
    columns = {
        "point": points[firsts],
        "span": np.full(len(firsts), HOUR),
        "time": hours[firsts] * HOUR,
        "count": counts,
        "minimum": np.minimum.reduceat(values, firsts),
        "mean": np.add.reduceat(values, firsts) / counts,
        "maximum": np.maximum.reduceat(values, firsts),
    }
    wanted = np.logical_or.reduceat(touched, firsts)
    return {name: column[wanted] for name, column in columns.items()}
