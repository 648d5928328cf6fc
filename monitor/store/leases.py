"""Which worker holds each site, and the fence that refuses the commit of one whose site has changed hands."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection, Row, bindparam, event, select, text

from monitor.store.database import Database, StoreError
from monitor.store.tables import leases, site_files, workers

ANY_SITE = frozenset({""})
"""What a worker with no site files offers to hold."""
_PUBLISHED = select(site_files.c.site).where(site_files.c.followed.is_not(None))


@dataclass(frozen=True)
class Lease:
    site: str
    token: int


class LeaseLostError(StoreError):
    """What was being written has been rolled back."""


_current: ContextVar[Lease | None] = ContextVar("lease", default=None)
# The shared lock lasts until the commit, so that no takeover can come between the two.
_TOKEN = select(leases.c.token).where(leases.c.site == bindparam("site")).with_for_update(read=True)


def guard(database: Database) -> None:
    """Makes `fenced` take effect on this database."""
    if not event.contains(database.engine, "commit", _check):
        event.listen(database.engine, "commit", _check)


@contextmanager
def fenced(lease: Lease | None) -> Iterator[None]:
    """Inside it, this thread's transactions commit only if `lease` is still the site's. None turns that off."""
    before = _current.set(lease)
    try:
        yield
    finally:
        _current.reset(before)


def _check(connection: Connection) -> None:
    lease = _current.get()
    if lease and connection.scalar(_TOKEN, {"site": lease.site}) != lease.token:
        # SQLAlchemy takes a commit that raises to have ended the transaction.
        connection.connection.rollback()
        raise LeaseLostError(f"Not stored, since the site {lease.site} has passed to another worker.")


_CLOCKS = {
    "sqlite": text("SELECT CAST((julianday('now') - 2440587.5) * 86400000 AS INTEGER)"),
    "postgresql": text("SELECT CAST(extract(epoch FROM clock_timestamp()) * 1000 AS BIGINT)"),
}


@dataclass(frozen=True)
class RosterEntry:
    id: str
    sites: frozenset[str]
    renewed: int
    term: int
    age: int
    """How far the database's clock is from `renewed`, either way: a clock that steps back must not stretch a term."""
    takes_any: bool = False
    """It has no files, and `sites` are those that some service follows."""


@dataclass(frozen=True)
class Roster:
    workers: dict[str, RosterEntry]
    holders: dict[str, str]
    """By site. It may name a worker that has been removed as dead."""
    tokens: dict[str, int]

    def working_holder(self, site_id: str) -> RosterEntry | None:
        worker = self.workers.get(self.holders.get(site_id, ""))
        return worker if worker and worker.age <= worker.term else None


def read_roster(database: Database) -> Roster:
    with database.read() as connection:
        rows, held = connection.execute(select(workers)).all(), connection.execute(select(leases)).all()
        now, offers = database_time(connection), {row.id: frozenset(row.sites) for row in rows}
        published = frozenset(connection.scalars(_PUBLISHED).all() if ANY_SITE in offers.values() else ())

    def entry(row: Row[Any]) -> RosterEntry:
        takes_any = offers[row.id] == ANY_SITE
        sites = published if takes_any else offers[row.id]
        return RosterEntry(row.id, sites, row.renewed, row.term, abs(now - row.renewed), takes_any)

    return Roster(
        {row.id: entry(row) for row in rows},
        {site: worker for site, worker, _ in held if worker},
        {site: token for site, _, token in held},
    )


def database_time(connection: Connection) -> int:
    return int(connection.execute(_CLOCKS[connection.dialect.name]).scalar_one())
