"""Brings a database's schema up to this version's."""

import time

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import Connection, func, select

from monitor.bundled import bundled_folder
from monitor.store.database import Database, StoreError

VERSION_TABLE = "loopwatch_version"
_UPGRADE_LOCK = int.from_bytes(b"loopwtch")
_WAL_ATTEMPTS = 100


def upgrade(database: Database) -> None:
    config = Config()
    config.set_main_option("script_location", str(bundled_folder("migrations")).replace("%", "%%"))
    scripts = ScriptDirectory.from_config(config)
    # Looking takes no lock, so a start never waits for another process's long import.
    with database.read() as connection:
        current = _is_current(database, connection, scripts)
    if database.is_sqlite:
        _use_write_ahead_log(database)
    if current:
        return
    with database.write() as connection:
        if not database.is_sqlite:
            connection.execute(select(func.pg_advisory_xact_lock(_UPGRADE_LOCK)))
        if not _is_current(database, connection, scripts):
            config.attributes.update(connection=connection, version_table=VERSION_TABLE)
            command.upgrade(config, "head")


def _is_current(database: Database, connection: Connection, scripts: ScriptDirectory) -> bool:
    found = MigrationContext.configure(connection, opts={"version_table": VERSION_TABLE}).get_current_revision()
    if found is not None and found not in {script.revision for script in scripts.walk_revisions()}:
        raise StoreError(
            f"The database {database.name} was written by a newer version of Loopwatch (schema {found}). "
            "It has not been changed. Upgrade Loopwatch to use it."
        )
    return found == scripts.get_current_head()


def _use_write_ahead_log(database: Database) -> None:
    # SQLite does not apply the busy timeout to this switch, which two first starts can ask for together.
    for attempts_left in reversed(range(_WAL_ATTEMPTS)):
        try:
            with database.connect() as connection:
                connection.exec_driver_sql("PRAGMA journal_mode = WAL")
        except StoreError as error:
            if not attempts_left or "database is locked" not in str(error.__cause__):
                raise
            time.sleep(0.05)
        else:
            return
