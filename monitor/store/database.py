"""Connections and transactions, on SQLite and PostgreSQL alike."""

import sqlite3
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Protocol, TypeVar

import platformdirs
from sqlalchemy import URL, Connection, create_engine, event, make_url
from sqlalchemy.exc import ArgumentError, DBAPIError, DisconnectionError
from sqlalchemy.exc import TimeoutError as PoolTimeout

from monitor.errors import InputError
from monitor.sources.descriptors import wait_readable

Result = TypeVar("Result")

BUSY_TIMEOUT_SECONDS = 120  # engineering judgement: outlasts another process's long import
# With a worker's own two, a web process and three workers take 88 of PostgreSQL's default 100 connections.
# An extra one is closed after each use, and a new one costs the server more than a judgement's queries.
_KEPT_CONNECTIONS, _EXTRA_CONNECTIONS = 14, 6
_OLDEST_SQLITE = (3, 35)  # the first with RETURNING
_WAL_LIMIT_BYTES = 64 * 2**20  # what SQLite's log shrinks back to; engineering judgement
# Without these, a lost server holds a waiting thread for up to two hours. Engineering judgement.
_POSTGRES_DEFAULTS = {
    "connect_timeout": 10,  # s
    "keepalives_idle": 30,  # s
    "keepalives_interval": 10,  # s
    "keepalives_count": 3,
    "tcp_user_timeout": 30_000,  # ms. Keepalives rest while sent data waits for its acknowledgement
    "client_encoding": "utf8",
}
_PLAIN_CAUSES = {
    "database is locked": "it is locked by another program that is writing to it. Try again when that has finished",
    "database or disk is full": "the disk is full. Free some space",
    "disk I/O error": "the disk refused a read or a write. It may be full, over a quota or a size limit, or failing",
    "too many clients": "it has no connection left. Raise PostgreSQL's max_connections, or run fewer workers",
    "disk image is malformed": "the file is damaged. Restore a backup into a new file",
}
_FORMS = "Use a file's path, sqlite:///PATH or postgresql://USER:PASSWORD@HOST/NAME."


class StoreError(InputError):
    """The database cannot be used just now. What was being written has been rolled back."""

    database: "Database | None" = None


class ReplicaError(StoreError):
    """The replica failed in the middle of a read. The next try goes to the primary."""


def database_url(text: str | None) -> URL:
    """The URL for what the user gave: nothing, a file's path or a URL."""
    if not text:
        return _sqlite_url(platformdirs.user_data_path("loopwatch", appauthor=False) / "loopwatch.db")
    # These messages never repeat the text, which may hold a password.
    unreadable = StoreError(f"The database URL cannot be read. {_FORMS} Write an @ in a password as %40.")
    if "://" not in text:
        if text.startswith(("sqlite:", "postgres:", "postgresql:")) or "password=" in text:
            raise unreadable
        return _sqlite_url(Path(text))
    try:
        url = make_url(text)
    except (ArgumentError, ValueError):
        raise unreadable from None
    backend = url.get_backend_name()
    if backend == "sqlite":
        if url.host or url.username:
            raise unreadable
        return _sqlite_url(Path(url.database or ":memory:"))
    if backend not in ("postgresql", "postgres"):
        raise StoreError(f"Loopwatch stores in SQLite or PostgreSQL, not in {backend}. {_FORMS}")
    if url.password and "@" in f"{url.host}{url.database}{url.query}":
        raise unreadable
    return url.set(drivername="postgresql+psycopg")


def _sqlite_url(path: Path) -> URL:
    if str(path) == ":memory:":
        raise StoreError(f"A database in memory would keep nothing. {_FORMS}")
    path = path.expanduser().absolute()
    if path.is_dir():
        raise StoreError(f"The database {path} is a folder. Name a file, such as {path / 'loopwatch.db'}.")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise StoreError(f"Cannot make the database's folder {path.parent}: {error.strerror}.") from None
    return URL.create("sqlite", database=str(path))


def _prepare_sqlite(connection: sqlite3.Connection, _: object) -> None:
    # The driver's own transactions leave out reads and schema changes; Database begins them instead.
    connection.isolation_level = None
    connection.execute("PRAGMA foreign_keys = ON")
    connection.execute(f"PRAGMA journal_size_limit = {_WAL_LIMIT_BYTES}")
    # A commit is what a sender is told it can rely on, so it waits for the disk, whatever this build's default.
    connection.execute("PRAGMA synchronous = FULL")
    connection.execute("PRAGMA fullfsync = ON")


def _refuse_if_closed(connection: Any, *_: object) -> None:
    """Has the pool connect again. An idle connection hears nothing until it is ended, so this needs no round trip."""
    if connection.closed or wait_readable(connection.fileno(), 0):
        raise DisconnectionError


def _check_sqlite_version() -> None:
    if sqlite3.sqlite_version_info < _OLDEST_SQLITE:
        raise StoreError(
            f"This Python has SQLite {sqlite3.sqlite_version}, and Loopwatch needs "
            f"{'.'.join(map(str, _OLDEST_SQLITE))} or later. Use a Python that brings a newer one, "
            "such as python.org's or conda-forge's, or the Docker image, or PostgreSQL."
        )


class Replica(Protocol):
    def if_current(self) -> "Database | None":
        """Itself, if it has all that the primary has committed by now."""

    def give_up(self, error: StoreError) -> None: ...

    def close(self) -> None: ...


class _ThreadState(threading.local):
    connection: Connection | None = None
    wants_replica = False
    must_ask_replica = False
    replica: "Database | None" = None


class Database:
    def __init__(self, url: URL) -> None:
        self.is_sqlite = url.get_backend_name() == "sqlite"
        self.is_pooled = False
        """Whether a pooler such as PgBouncer stands between. Known once it has connected."""
        self.replica: Replica | None = None
        self._commits_lazily = False
        self._shared = _ThreadState()
        arguments: dict[str, Any]
        if self.is_sqlite:
            _check_sqlite_version()
            self.name = str(url.database)
            arguments = {"timeout": BUSY_TIMEOUT_SECONDS}
        else:
            self.name = url.set(drivername="postgresql", query={}).render_as_string(hide_password=True)
            arguments = {name: value for name, value in _POSTGRES_DEFAULTS.items() if name not in url.query}
        self.engine = create_engine(
            url,
            connect_args=arguments,
            pool_size=_KEPT_CONNECTIONS,
            pool_use_lifo=True,
            max_overflow=-1 if self.is_sqlite else _EXTRA_CONNECTIONS,
        )
        event.listen(self.engine, "connect", _prepare_sqlite if self.is_sqlite else self._prepare_postgres)
        if not self.is_sqlite:
            event.listen(self.engine, "checkout", _refuse_if_closed)

    def _prepare_postgres(self, connection: Any, _: object) -> None:
        """Sets nothing for the session, since a pooler hands each transaction to another."""
        from monitor.store.encodings import keep_any_text  # loads the driver, which SQLite does without

        query = "SELECT pg_backend_pid(), current_setting('synchronous_commit') = 'off'"
        process, self._commits_lazily = connection.execute(query).fetchone()
        # A pooler answers the log-in itself, with a process id of its own making.
        self.is_pooled = process != connection.info.backend_pid
        if self.is_pooled:
            connection.prepare_threshold = None
        keep_any_text(connection)
        connection.commit()

    @contextmanager
    def connect(self) -> Iterator[Connection]:
        """A connection whose failures, also those of the bare driver, become a StoreError."""
        try:
            with self.engine.connect() as connection:
                yield connection
        except (DBAPIError, self.engine.dialect.loaded_dbapi.Error) as error:
            cause = str(getattr(error, "orig", error)).strip().partition("\n")[0]
            cause = next((plain for words, plain in _PLAIN_CAUSES.items() if words in cause), cause)
            raise self._failure(cause) from error
        except PoolTimeout as error:
            raise self._failure("all connections are busy. Try again") from error

    def _failure(self, cause: str) -> StoreError:
        failure = StoreError(f"Cannot use the database {self.name}: {cause}.")
        failure.database = self
        return failure

    @contextmanager
    def using_replica(self, wanted: bool = True) -> Iterator[None]:
        """Meanwhile this thread reads from the replica, if that is current at the first read and after each write."""
        state = self._shared
        before = state.wants_replica
        state.wants_replica, state.must_ask_replica, state.replica = wanted, wanted, None
        try:
            yield
        finally:
            state.wants_replica, state.must_ask_replica, state.replica = before, before, None

    def preferring_replica(self, work: Callable[[], Result]) -> Result:
        """The work is done again on the primary if the replica fails under it."""
        try:
            with self.using_replica():
                return work()
        except ReplicaError:
            return work()

    @contextmanager
    def read(self) -> Iterator[Connection]:
        """A transaction that sees one state of the database throughout."""
        if (shared := self._shared.connection) is not None:
            yield shared
            return
        state = self._shared
        if self.replica and state.must_ask_replica:
            state.must_ask_replica = False
            state.replica = self.replica.if_current()
        if self.replica and state.replica:
            try:
                with state.replica.read() as connection:
                    yield connection
            except StoreError as error:
                if error.database is not state.replica:
                    raise
                state.replica = None
                self.replica.give_up(error)
                raise ReplicaError(str(error)) from error
            return
        with self.connect() as connection:
            if self.is_sqlite:
                connection.exec_driver_sql("BEGIN")
            else:
                connection.execution_options(isolation_level="REPEATABLE READ")
            yield connection
            if not self.is_sqlite:
                # After a rollback the driver would give up its prepared statements, and each be planned again.
                connection.connection.commit()

    @contextmanager
    def reading_together(self) -> Iterator[None]:
        """Meanwhile this thread's reads share one transaction, and so do not see what it writes."""
        before = self._shared.connection
        with self.read() as self._shared.connection:
            try:
                yield
            finally:
                self._shared.connection = before

    @contextmanager
    def write(self) -> Iterator[Connection]:
        """A transaction that is committed whole or not at all."""
        with self.using_replica(False), self.connect() as connection, connection.begin():
            if self.is_sqlite:
                # A transaction that first reads and then asks for the write lock fails instead of waiting.
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            elif self._commits_lazily:
                # A commit is what a sender is told it can rely on. A setting that also waits for a standby stays.
                connection.exec_driver_sql("SET LOCAL synchronous_commit = local")
            yield connection

    def close(self) -> None:
        self.engine.dispose()
        if self.replica:
            self.replica.close()
