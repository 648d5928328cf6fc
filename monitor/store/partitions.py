"""On PostgreSQL `readings` is partitioned by calendar quarter, and a partition is made when it is first needed.

Whatever writes to `readings` by itself, as a restore does, first calls `prepare_partitions(connection, times)` inside
its own transaction. On SQLite that does nothing.

There is no default partition, because attaching beside one would lock out its readers. Instead the first and the last
partition are open-ended, which also bounds their number whatever dates a file holds. None is ever dropped.
"""

import numpy as np
from numpy.typing import ArrayLike
from sqlalchemy import Connection, text

from monitor.readings import Readings
from monitor.store.database import BUSY_TIMEOUT_SECONDS, Database

# Stored data rests on these: they can never change.
_FIRST_YEAR, _END_YEAR = 2015, 2060
_MONTHS = np.arange(f"{_FIRST_YEAR}-01", f"{_END_YEAR}-02", 3, dtype="datetime64[M]")
_EDGES = _MONTHS.astype("datetime64[ms]").astype(np.int64)
_BOUNDS = ["MINVALUE", *map(str, _EDGES.tolist()), "MAXVALUE"]
_NAMES = [
    f"readings_before_{_FIRST_YEAR}",
    *(f"readings_{year}_q{quarter}" for year in range(_FIRST_YEAR, _END_YEAR) for quarter in (1, 2, 3, 4)),
    f"readings_from_{_END_YEAR}",
]
_ATTACHED = text(
    "SELECT relname FROM pg_inherits JOIN pg_class ON oid = inhrelid WHERE inhparent = 'readings'::regclass"
)


def prepare_partitions(connection: Connection, times: ArrayLike) -> None:
    """Make the partitions that readings at these times need. Until the commit, nobody else can make one."""
    if connection.dialect.name == "postgresql":
        _make(connection, _numbers(times))


class Partitions:
    """Makes partitions in short transactions of their own, so that a long import holds up no other writer."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._known: set[int] = set()

    def prepare(self, batch: Readings) -> Readings:
        """Returns the batch, which can now be written."""
        if self._database.is_sqlite or not batch:
            return batch
        if unknown := _numbers(np.concatenate([series.times for series in batch.values()])) - self._known:
            with self._database.write() as connection:
                # PostgreSQL cannot see a deadlock that runs through the caller's other connection.
                connection.exec_driver_sql(f"SET LOCAL lock_timeout = '{BUSY_TIMEOUT_SECONDS}s'")
                _make(connection, unknown)
            self._known |= unknown
        return batch


def _numbers(times: ArrayLike) -> set[int]:
    numbers = np.searchsorted(_EDGES, np.asarray(times, np.int64), "right")
    return set(np.flatnonzero(np.bincount(numbers)).tolist())


def _missing(connection: Connection, numbers: set[int]) -> list[int]:
    attached = set(connection.scalars(_ATTACHED))
    return sorted(number for number in numbers if _NAMES[number] not in attached)


def _make(connection: Connection, numbers: set[int]) -> None:
    if not _missing(connection, numbers):
        return
    # This lock excludes only other makers. CREATE TABLE ... PARTITION OF would exclude readers and writers too.
    connection.exec_driver_sql("LOCK TABLE ONLY readings IN SHARE UPDATE EXCLUSIVE MODE")
    for number in _missing(connection, numbers):
        name, start, end = _NAMES[number], _BOUNDS[number], _BOUNDS[number + 1]
        connection.exec_driver_sql(f"CREATE TABLE {name} (LIKE readings)")
        connection.exec_driver_sql(f"ALTER TABLE readings ATTACH PARTITION {name} FOR VALUES FROM ({start}) TO ({end})")
