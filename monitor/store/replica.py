"""A streaming replica, which is read only while it has all that the primary has committed."""

import logging
import time

from sqlalchemy import text

from monitor.store.database import Database, StoreError, database_url

log = logging.getLogger(__name__)

# Engineering judgement.
CATCH_UP_SECONDS = 0.1  # that a reader waits for it, before going to the primary
_ASK_AGAIN_SECONDS = 0.005
REST_SECONDS = 30  # after it has failed
REST_BEHIND_SECONDS = 2  # after it was found behind
_CONNECT_SECONDS = "2"  # a page waits meanwhile

_CLUSTER = "(SELECT system_identifier FROM pg_control_system()) || '/' || current_database()"
_WRITTEN = text(f"SELECT pg_current_wal_flush_lsn() - '0/0', {_CLUSTER}")
_REPLAYED = text(f"SELECT pg_last_wal_replay_lsn() - '0/0', {_CLUSTER}, pg_is_in_recovery()")


class StreamingReplica:
    def __init__(self, primary: Database, url: str) -> None:
        if primary.is_sqlite or not url.startswith(("postgresql://", "postgres://", "postgresql+")):
            raise StoreError("A replica is for PostgreSQL alone. Give both --db and --replica a postgresql:// URL.")
        address = database_url(url)
        self._primary = primary
        self._database = Database(address.update_query_dict({"connect_timeout": _CONNECT_SECONDS, **address.query}))
        self._failure = ""
        self._rests_until = 0.0

    def if_current(self) -> Database | None:
        if time.monotonic() < self._rests_until:
            return None
        with self._primary.read() as connection:
            written, cluster = connection.execute(_WRITTEN).one()
        try:
            is_current = self._reaches(written, cluster)
        except StoreError as error:
            self.give_up(error)
            return None
        if self._failure:
            self._failure = ""
            log.info("The replica works again.")
        if not is_current:
            self._rests_until = time.monotonic() + REST_BEHIND_SECONDS
        return self._database if is_current else None

    def give_up(self, error: StoreError) -> None:
        if self._failure != str(error):
            self._failure = str(error)
            log.warning("The primary is read instead of the replica. %s", error)
        self._rests_until = time.monotonic() + REST_SECONDS

    def close(self) -> None:
        self._database.close()

    def _reaches(self, written: int, cluster: str) -> bool:
        until = time.monotonic() + CATCH_UP_SECONDS
        with self._database.connect() as connection:
            while True:
                replayed, own_cluster, is_standby = connection.execute(_REPLAYED).one()
                if own_cluster != cluster or not is_standby:
                    raise StoreError(f"{self._database.name} is not a standby of {self._primary.name}.")
                if replayed >= written or time.monotonic() > until:
                    return bool(replayed >= written)
                time.sleep(_ASK_AGAIN_SECONDS)
