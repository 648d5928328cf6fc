"""Remembers each source's last poll and the files it has seen."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Literal

from sqlalchemy import delete, select

from monitor.store import bulk, tables
from monitor.store.database import Database
from monitor.store.writing import add_site


@dataclass(frozen=True)
class FileState:
    name: str
    signature: str
    """Changes when the file does, or the way it is to be read."""
    seen: int
    """When the file was first seen with this signature."""
    state: Literal["growing", "read", "waiting", "unreadable"]
    """`growing`: read up to its last whole line. `waiting`: not readable, but perhaps still being copied."""
    reason: str = ""
    """Why it cannot be read, or what to know about what was read."""
    readings: int = 0


@dataclass(frozen=True)
class SourceState:
    polled: int
    error: str | None


class Sources:
    def __init__(self, database: Database) -> None:
        self._database = database

    def states(self, site_ids: Collection[str]) -> dict[tuple[str, str], SourceState]:
        """By site and source."""
        query = select(tables.source_states).where(tables.source_states.c.site.in_(site_ids))
        with self._database.read() as connection:
            return {(row.site, row.source): SourceState(row.polled, row.error) for row in connection.execute(query)}

    def files(self, site_ids: Collection[str]) -> dict[tuple[str, str], list[FileState]]:
        """By site and source."""
        table = tables.source_files
        found: dict[tuple[str, str], list[FileState]] = {}
        with self._database.read() as connection:
            for row in connection.execute(select(table).where(table.c.site.in_(site_ids)).order_by(table.c.name)):
                state = FileState(row.name, row.signature, row.seen, row.state, row.reason, row.readings)
                found.setdefault((row.site, row.source), []).append(state)
        return found

    def save_file(self, site_id: str, source: str, file: FileState) -> None:
        # A reason may quote a binary file, and PostgreSQL stores no NUL in text.
        row = vars(file) | {"site": site_id, "source": source, "reason": file.reason.replace("\0", "\ufffd")}
        with self._database.write() as connection:
            add_site(connection, site_id)
            bulk.upsert(connection, tables.source_files, [row])

    def save_poll(self, site_id: str, source: str, state: SourceState, gone: Collection[str] = ()) -> None:
        """Note a poll, and forget the files that are `gone`. Their readings stay."""
        files = tables.source_files
        with self._database.write() as connection:
            add_site(connection, site_id)
            bulk.upsert(connection, tables.source_states, [{"site": site_id, "source": source, **vars(state)}])
            for name in gone:
                connection.execute(delete(files).filter_by(site=site_id, source=source, name=name))
