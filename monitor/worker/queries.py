"""One worker's rows in the tables of workers and leases, and how it tells that another's process has ended."""

import os
import re
import secrets
import socket
import sqlite3
from collections.abc import Collection, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from sqlalchemy import Connection, delete, event, select, text, update

from monitor.store import bulk
from monitor.store.database import Database, StoreError
from monitor.store.leases import Lease, Roster, RosterEntry, database_time, guard, read_roster
from monitor.store.tables import leases, workers

_POOLED = "pooled"  # begins the id of a worker behind a pooler, which has no session of its own


class Leases:
    def __init__(self, shared: Database) -> None:
        # Fit for a file's name, and within the 63 bytes of an application name.
        host = re.sub(r"[^A-Za-z0-9]+", "-", socket.gethostname())[:30]
        self.worker = f"{_POOLED if shared.is_pooled else 'worker'}-{host}-{os.getpid()}-{secrets.token_hex(4)}"
        # Connections of its own, so that a busy pool cannot cost the worker its sites.
        self._database = Database(shared.engine.url)
        self.presence = (
            LockFiles(shared, self.worker)
            if shared.is_sqlite
            else PostgresSessions(self._database, shared, self.worker)
        )
        guard(shared)

    def roster(self) -> Roster:
        return read_roster(self._database)

    def renew(self, site_ids: Collection[str], term: int) -> None:
        self.presence.announce()
        with self._write() as connection:
            row = {"id": self.worker, "sites": sorted(site_ids), "renewed": database_time(connection), "term": term}
            bulk.upsert(connection, workers, [row])

    def remove_worker(self, worker: RosterEntry) -> bool:
        """Frees another worker's sites, unless it has renewed since it was read."""
        self.presence.evict(worker.id)
        with self._write() as connection:
            return bool(connection.execute(delete(workers).filter_by(id=worker.id, renewed=worker.renewed)).rowcount)

    def take(self, site_ids: Collection[str], seen: Roster) -> list[Lease]:
        """Those of the sites that are still free."""
        for former in {seen.holders[site_id] for site_id in site_ids if site_id in seen.holders}:
            self.presence.evict(former)
        free = leases.c.worker.is_(None) | leases.c.worker.not_in(select(workers.c.id))
        taking = update(leases).where(free).values(worker=self.worker, token=leases.c.token + 1)
        taken = []
        with self._write() as connection:
            for site_id in sorted(site_ids):
                if site_id not in seen.tokens:
                    bulk.insert_if_absent(connection, leases, site=site_id, token=0)
                unchanged = taking.filter_by(site=site_id, token=seen.tokens.get(site_id, 0))
                if token := connection.scalar(unchanged.returning(leases.c.token)):
                    taken.append(Lease(site_id, token))
        return taken

    def release(self, site_ids: Collection[str]) -> None:
        with self._write() as connection:
            self._release(connection, site_ids)

    def leave(self) -> None:
        with self._write() as connection:
            self._release(connection, None)
            connection.execute(delete(workers).filter_by(id=self.worker))

    def close(self) -> None:
        self.presence.close()
        self._database.close()

    def _release(self, connection: Connection, site_ids: Collection[str] | None) -> None:
        freeing = update(leases).filter_by(worker=self.worker).values(worker=None, token=leases.c.token + 1)
        connection.execute(freeing if site_ids is None else freeing.where(leases.c.site.in_(site_ids)))

    @contextmanager
    def _write(self) -> Iterator[Connection]:
        with self._database.write() as connection:
            if not self._database.is_sqlite:
                # Waiting behind a frozen worker would let this one's own term run out.
                connection.exec_driver_sql("SET LOCAL lock_timeout = '1s'")
            yield connection


_SESSIONS = "FROM pg_stat_activity WHERE datname = current_database()"


class LockFiles:
    """On SQLite each worker locks an empty file beside the database. The system unlocks it when the process ends."""

    is_certain = True

    def __init__(self, database: Database, worker: str) -> None:
        self._database, self._worker = Path(database.name).resolve(), worker
        self._lock: sqlite3.Connection | None = None

    def announce(self) -> None:
        try:
            if self._lock is None or not self._path(self._worker).exists():
                self._lock = self._take_lock(self._worker, "rwc")
        except sqlite3.Error as error:
            raise StoreError(f"Cannot lock the file {self._path(self._worker)}: {error}.") from None

    def absent(self, workers: Collection[str]) -> set[str]:
        return {worker for worker in workers if not self._is_locked(worker)}

    def evict(self, worker: str) -> None:
        if not self._is_locked(worker):
            with suppress(OSError):
                self._path(worker).unlink()

    def close(self) -> None:
        if self._lock:
            self._lock.close()
        self.evict(self._worker)

    def _path(self, worker: str) -> Path:
        return self._database.with_name(f"{self._database.name}-{worker}.lock")

    def _take_lock(self, worker: str, mode: str) -> sqlite3.Connection:
        # SQLite's own locking works on every system, and within one process too.
        address = f"{self._path(worker).as_uri()}?mode={mode}"
        connection = sqlite3.connect(address, timeout=0, uri=True, isolation_level=None, check_same_thread=False)
        try:
            connection.execute("PRAGMA journal_mode = MEMORY")
            connection.execute("BEGIN EXCLUSIVE")
        except sqlite3.Error:
            connection.close()
            raise
        return connection

    def _is_locked(self, worker: str) -> bool:
        try:
            with closing(self._take_lock(worker, "rw")):
                return False
        except sqlite3.Error:
            return self._path(worker).exists()


class PostgresSessions:
    """On PostgreSQL each connection carries its worker's id as its application name."""

    # A living worker has no connection for a moment after the server restarts.
    is_certain = False

    def __init__(self, own: Database, shared: Database, worker: str) -> None:
        self._own, self._shared, self._worker = own, shared, worker
        for database in (own, shared):
            event.listen(database.engine, "do_connect", self._name_connection)
            database.engine.dispose()

    def announce(self) -> None:
        """Connecting is all that it takes."""

    def absent(self, workers: Collection[str]) -> set[str]:
        with self._own.read() as connection:
            present = set(connection.scalars(text(f"SELECT DISTINCT application_name {_SESSIONS}")))
        return {worker for worker in workers if worker not in present and not worker.startswith(_POOLED)}

    def evict(self, worker: str) -> None:
        """Ends its sessions, and so frees the locks of a worker that is frozen inside a transaction."""
        query = f"SELECT pg_terminate_backend(pid) {_SESSIONS} AND usename = current_user AND application_name = :name"
        if worker.startswith(_POOLED):
            # An idle session keeps the name of the last client that had it.
            query += " AND xact_start IS NOT NULL"
        with self._own.read() as connection:
            connection.execute(text(query), {"name": worker})

    def close(self) -> None:
        event.remove(self._shared.engine, "do_connect", self._name_connection)

    def _name_connection(self, _dialect: object, _record: object, _given: object, parameters: dict[str, Any]) -> None:
        parameters["application_name"] = self._worker
