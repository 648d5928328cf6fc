"""Takes a backup: one state of the database, at the schema that it has, while others go on writing."""

from collections.abc import Collection
from contextlib import closing
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory

from sqlalchemy import Connection, MetaData, true

from monitor.backup import archive, packed_days
from monitor.backup.queries import copy_rows, kept_tables, rows_of, sites_in
from monitor.errors import InputError
from monitor.store import schema
from monitor.store.database import Database, StoreError, database_url

# Of the earlier backup's readings. Engineering judgement: a database that was lost and begun again has fewer.
_LEAST_SHARE_KEPT = 0.1


def back_up(url: str | None, path: Path, site_ids: Collection[str] = (), *, replace: bool = False) -> archive.Manifest:
    """Of these sites, or by default of everything. The database is only read, and so not upgraded."""
    try:
        archive.check_destination(path)
        path = path.resolve()
        with (
            closing(Database(database_url(url))) as database,
            TemporaryDirectory(prefix=".loopwatch-backup-", dir=path.parent) as folder,
        ):
            if (database.is_sqlite and not Path(database.name).exists()) or schema.read_revision(database) is None:
                raise InputError(f"There is no Loopwatch database at {database.name}. Check --db and LOOPWATCH_DB.")
            content = Path(folder) / archive.CONTENT
            try:
                manifest = _snapshot(database, content, site_ids)
            except StoreError as error:
                # The temporary file's name would mean nothing to the user.
                cause = str(error).rpartition(f"{content}: ")[2]
                raise StoreError(f"Cannot back up {database.name} to {path}: {cause}") from error
            now, before = manifest.rows["readings"], archive.readings_in(path)
            if now < before * _LEAST_SHARE_KEPT and not replace:
                raise InputError(
                    f"The backup {path} holds {before:,} readings, and one of {database.name} would hold {now:,}, so "
                    "it is left as it is. Check --db and LOOPWATCH_DB. Name another file, or add --replace."
                )
            archive.pack(content, manifest, path)
    except OSError as error:
        raise InputError(f"Cannot write the backup {path}: {error.strerror}.") from None
    return manifest


def tables_of(connection: Connection) -> MetaData:
    """As they are in an SQLite database of any revision."""
    metadata = MetaData()
    metadata.reflect(connection)
    return metadata


def chosen_sites(wanted: Collection[str], present: Collection[str], holder: str) -> list[str]:
    if missing := sorted(set(wanted) - set(present)):
        raise InputError(f"{holder} has no site {', '.join(missing)}. It has {', '.join(sorted(present)) or 'none'}.")
    return sorted(set(wanted or present))


def _snapshot(database: Database, content: Path, site_ids: Collection[str]) -> archive.Manifest:
    created = datetime.now(UTC).isoformat(timespec="seconds")
    with closing(Database(database_url(str(content)))) as copy, database.read() as source, copy.write() as target:
        revision = str(schema.revision_of(database, source))
        schema.migrate(target, revision)
        metadata = tables_of(target)
        sites = chosen_sites(site_ids, sites_in(source, metadata), "The database")
        for table in reversed(kept_tables(metadata)):
            target.execute(table.delete())  # a migration may have put rows there
        rows = {
            table.name: copy_rows(source, target, table, rows_of(table, sites, general=False) if site_ids else true())
            for table in kept_tables(metadata)
        }
        rows["readings"] += packed_days.copy_out(source, target, metadata.tables["readings"], site_ids)
    digest = archive.digest_of(content)
    return archive.Manifest(archive.FORMAT, version("loopwatch"), revision, created, not site_ids, sites, rows, digest)
