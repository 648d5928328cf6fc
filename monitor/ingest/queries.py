"""Remembers each source's last poll, success and failure, the files it has seen, and its points' problems."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Literal

import sqlalchemy as sa

from monitor.ingest import tables
from monitor.ingest.tables import point_problems, source_outcomes
from monitor.store import bulk, ranges, series, writing
from monitor.store.database import Database
from monitor.store.store import Store

_STATES = sa.select(tables.source_states).where(tables.source_states.c.site.in_(sa.bindparam("sites")))


@dataclass(frozen=True)
class FileState:
    name: str
    signature: str  # changes when the file does, or the way it is to be read
    seen: int  # when the file was first seen with this signature
    state: Literal["growing", "read", "waiting", "unreadable"]
    """`growing`: read up to its last whole line. `waiting`: not readable, but perhaps still being copied."""
    reason: str = ""  # why it cannot be read, or what to know about what was read
    readings: int = 0
    settings: str | None = None
    """How its oldest rows were read: empty if none were, None if by a version that kept no checksums of rows."""
    outdated: str | None = None  # how the site file would now read it differently
    set_aside: bool | None = None  # it broke a cap on time or memory

    @classmethod
    def of(cls, row: sa.RowMapping) -> "FileState":
        return cls(**{name: row[name] for name in cls.__dataclass_fields__})


@dataclass(frozen=True)
class SourceState:
    polled: int
    error: str | None


@dataclass(frozen=True)
class Outcomes:
    """A source's last success and last failure. Neither erases the other."""

    succeeded: int | None = None
    failed: int | None = None
    failure: str | None = None


@dataclass(frozen=True)
class PointProblem:
    """The last time that a live point gave no reading."""

    time: int
    reason: str
    rejected: int  # how many of its samples or messages have been rejected in all
    ongoing: bool  # no reading has come since


def _storable(text: str) -> str:
    """A reason may quote binary data, and PostgreSQL stores no NUL in text."""
    return text.replace("\0", "\ufffd")


class Sources:
    def __init__(self, store: Store) -> None:
        self._database = store.database

    def states(self, site_ids: Collection[str]) -> dict[tuple[str, str], SourceState]:
        """By site and source."""
        with self._database.read() as connection:
            rows = connection.execute(_STATES, {"sites": list(site_ids)})
            return {(row.site, row.source): SourceState(row.polled, row.error) for row in rows}

    def files(self, site_ids: Collection[str]) -> dict[tuple[str, str], list[FileState]]:
        """By site and source."""
        table = tables.source_files
        found: dict[tuple[str, str], list[FileState]] = {}
        with self._database.read() as connection:
            for row in connection.execute(sa.select(table).where(table.c.site.in_(site_ids)).order_by(table.c.name)):
                found.setdefault((row.site, row.source), []).append(FileState.of(row._mapping))
        return found

    def outcomes(self, site_ids: Collection[str]) -> dict[tuple[str, str], Outcomes]:
        """By site and source."""
        with self._database.read() as connection:
            rows = connection.execute(sa.select(source_outcomes).where(source_outcomes.c.site.in_(site_ids)))
            return {(row.site, row.source): Outcomes(row.succeeded, row.failed, row.failure) for row in rows}

    def problems(self, site_id: str) -> dict[tuple[str, str], PointProblem]:
        """By source and point."""
        with self._database.read() as connection:
            rows = connection.execute(sa.select(point_problems).filter_by(site=site_id))
            return {
                (row.source, row.point): PointProblem(row.time, row.reason, row.rejected, row.ongoing) for row in rows
            }

    def last_readings(self, site_id: str, end: int) -> dict[str, tuple[int, float]]:
        """The time and SI value of each point's last reading before `end`."""
        with self._database.read() as connection:
            times, points = (
                series.last_times(connection, site_id, series.EARLIEST, end),
                series.stored_points(connection, site_id),
            )
            if not times:
                return {}
            wanted = ranges.Ranges.of([(points[point].key, time, time + 1) for point, time in times.items()])
            columns = ranges.read(connection, wanted, ("time", "value"))[1]
        return dict(zip(times, zip(*(column.tolist() for column in columns), strict=True), strict=True))

    def save_file(self, site_id: str, source: str, file: FileState) -> None:
        with self._database.write() as connection:
            writing.add_site(connection, site_id)
            save_file(connection, site_id, source, file)

    def save_poll(
        self,
        site_id: str,
        source: str,
        state: SourceState,
        gone: Collection[str] = (),
        *,
        outcomes: Outcomes | None = None,
        problems: Mapping[str, PointProblem] | None = None,
    ) -> None:
        """Note a poll, and forget the files that are `gone`. Their readings stay.

        `outcomes` by default follow from this poll. What is None in them stays as stored.
        """
        key = {"site": site_id, "source": source}
        error = None if state.error is None else _storable(state.error)
        if outcomes is None:
            outcomes = Outcomes(state.polled) if error is None else Outcomes(None, state.polled, error)
        known = {
            name: _storable(value) if isinstance(value, str) else value
            for name, value in vars(outcomes).items()
            if value is not None
        }
        rows = [
            key | vars(problem) | {"point": point, "reason": _storable(problem.reason)}
            for point, problem in (problems or {}).items()
        ]
        with self._database.write() as connection:
            writing.add_site(connection, site_id)
            bulk.upsert(connection, tables.source_states, [key | {"polled": state.polled, "error": error}])
            bulk.upsert(connection, source_outcomes, [key | known] if known else [])
            bulk.upsert(connection, point_problems, rows)
            for name in gone:
                connection.execute(sa.delete(tables.source_files).filter_by(**key, name=name))


def save_file(connection: sa.Connection, site_id: str, source: str, file: FileState) -> None:
    row = vars(file) | {"site": site_id, "source": source, "reason": _storable(file.reason)}
    bulk.upsert(connection, tables.source_files, [row])


@dataclass(frozen=True)
class FileCounts:
    files: int = 0
    unreadable: int = 0
    outdated: int = 0


def files_in_brief(
    database: Database, site_ids: Collection[str], limit: int, *, only_unreadable: bool
) -> dict[tuple[str, str], tuple[list[FileState], FileCounts]]:
    """By site and source: the first few, unreadable before outdated before newest, and how many there are."""
    columns = tables.source_files.c
    of_source, is_unreadable = (columns.site, columns.source), columns.state == "unreadable"
    unreadable, outdated = (sa.case((test, 1), else_=0) for test in (is_unreadable, columns.outdated != ""))
    order = unreadable.desc(), outdated.desc(), columns.seen.desc(), columns.name
    ranked = sa.select(
        tables.source_files,
        sa.func.row_number().over(partition_by=of_source, order_by=order).label("place"),
        sa.func.count().over(partition_by=of_source).label("all_files"),
        sa.func.sum(unreadable).over(partition_by=of_source).label("all_unreadable"),
        sa.func.sum(outdated).over(partition_by=of_source).label("all_outdated"),
    ).where(columns.site.in_(list(site_ids)), is_unreadable if only_unreadable else sa.true())
    rows = ranked.subquery()
    found: dict[tuple[str, str], tuple[list[FileState], FileCounts]] = {}
    with database.read() as connection:
        for row in connection.execute(sa.select(rows).where(rows.c.place <= limit).order_by(rows.c.place)):
            counts = FileCounts(row.all_files, row.all_unreadable, row.all_outdated)
            found.setdefault((row.site, row.source), ([], counts))[0].append(FileState.of(row._mapping))
    return found
