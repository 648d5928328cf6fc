"""The store: an open database, and the readings in it."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Self

from sqlalchemy import Connection, select

from monitor.readings import Readings, Series
from monitor.site import Site
from monitor.store import schema, series, tables
from monitor.store.database import Database, database_url
from monitor.store.partitions import Partitions
from monitor.store.replica import StreamingReplica
from monitor.store.series import Rollup, StoredPoint, bounds, retained_from
from monitor.store.writing import Counts, ImportedFile, check_quantities, write_readings


class Store:
    """Safe to share between threads. Periods are half open, and None leaves a side open."""

    def __init__(self, database: Database) -> None:
        self.database = database
        self.partitions = Partitions(database)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self.database.close()

    def ping(self) -> None:
        """Raises StoreError unless the database answers."""
        with self.database.read() as connection:
            connection.execute(select(tables.sites).limit(1))

    def import_readings(
        self,
        site: Site,
        batches: Iterable[Readings],
        origin: ImportedFile,
        then: Callable[[Connection, Counts], None] | None = None,
    ) -> Counts:
        """Store one file's batches with a record, and run `then`, in one transaction that an error takes back whole."""
        with self.database.write() as connection:
            counts = write_readings(connection, site, map(self.partitions.prepare, batches), origin)
            if then:
                then(connection, counts)
        return counts

    def add_readings(self, site: Site, readings: Readings) -> Counts:
        """Store live readings."""
        self.partitions.prepare(readings)
        with self.database.write() as connection:
            return write_readings(connection, site, [readings], None)

    def check_points(self, site: Site) -> None:
        """Raises InputError if a point now measures another quantity than its stored readings do."""
        with self.database.read() as connection:
            check_quantities(site, series.stored_points(connection, site.id))

    def readings(self, site_id: str, start: int | None = None, end: int | None = None) -> Readings:
        """In SI, as measured: no calibration offset is applied. Points with nothing in the period are left out."""
        with self.database.read() as connection:
            points = series.stored_points(connection, site_id)
            found = series.read_series(connection, list(points.values()), *bounds(start, end))
        return {point_id: each for point_id, each in zip(points, found, strict=True) if not each.is_empty}

    def series(self, site_id: str, point_id: str, start: int | None = None, end: int | None = None) -> Series:
        with self.database.read() as connection:
            point = series.stored_points(connection, site_id).get(point_id)
            return Series.of() if point is None else series.read_series(connection, [point], *bounds(start, end))[0]

    def rollup(
        self, site_id: str, point_id: str, span: int, start: int | None = None, end: int | None = None
    ) -> Rollup:
        """The hours (`span` HOUR) or UTC days (DAY) that overlap the period."""
        with self.database.read() as connection:
            point = series.stored_points(connection, site_id).get(point_id)
            if point is None:
                empty = Series.of()
                return Rollup(empty.times, empty.values, empty.values, empty.values)
            return series.read_rollup(connection, point.key, span, *bounds(start, end))

    def extent(self, site: Site, start: int | None = None, end: int | None = None) -> tuple[int, int] | None:
        """The times of the first and last reading in the period, of the points that the site has now."""
        with self.database.reading_together():
            first, last = self.first_reading(site, start, end), self.last_reading(site, start, end)
        return None if first is None or last is None else (first, last)

    def first_reading(self, site: Site, start: int | None = None, end: int | None = None) -> int | None:
        with self.database.read() as connection:
            by_point = series.first_times(connection, site.id, *bounds(start, end))
        return min((time for point_id, time in by_point.items() if point_id in site.points), default=None)

    def last_reading(self, site: Site, start: int | None = None, end: int | None = None) -> int | None:
        by_point = self.last_times(site.id, start, end)
        return max((time for point_id, time in by_point.items() if point_id in site.points), default=None)

    def last_times(self, site_id: str, start: int | None = None, end: int | None = None) -> dict[str, int]:
        """Of each point that has a reading in the period."""
        with self.database.read() as connection:
            return series.last_times(connection, site_id, *bounds(start, end))

    def history(self, site: Site, start: int | None = None, end: int | None = None) -> tuple[int, int] | None:
        """Like `extent`, with the hours of which retention has left only rollups and results."""
        times, line = [*(self.extent(site, start, end) or ())], self.retained_from(site.id)
        if line is not None:
            first, stop = bounds(start, end)
            with self.database.read() as connection:
                times += series.rolled_up_extent(connection, site.id, first, min(stop, line)) or ()
        return (min(times), max(times)) if times else None

    def retained_from(self, site_id: str) -> int | None:
        """The UTC midnight before which raw readings have been deleted, or None if none ever were."""
        with self.database.read() as connection:
            return retained_from(connection, site_id)

    @contextmanager
    def stream(self, site_id: str, size: int = 200_000) -> Iterator[tuple[Iterator[dict[StoredPoint, Series]], bool]]:
        """Every reading, oldest first in batches of about `size`; and whether any time has a fraction of a second."""
        with self.database.read() as connection:
            points = sorted(series.stored_points(connection, site_id).values(), key=lambda point: point.id)
            yield (
                series.stream(connection, points, *bounds(None, None), size),
                series.has_fractional_seconds(connection, site_id),
            )


def open_store(url: str | None = None, replica: str | None = None) -> Store:
    """Open the database at a URL or path, by default the one in the user's data folder, and upgrade its schema."""
    database = Database(database_url(url))
    try:
        database.replica = StreamingReplica(database, replica) if replica else None
        schema.upgrade(database)
    except BaseException:
        database.close()
        raise
    return Store(database)
