"""Restores a backup: it is unpacked, checked and upgraded aside, then copied in within one transaction."""

from collections.abc import Collection, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from sqlalchemy import Connection, Table, delete, select, update

from monitor.accounts.tables import api_tokens, users
from monitor.alerts.notices.tables import outbox, outbox_attachments
from monitor.backup import archive, packed_days, queries, site_versions
from monitor.backup.actions import chosen_sites
from monitor.backup.archive import Manifest
from monitor.backup.queries import copy_rows, is_numbered, kept_tables, rows_of, sites_in
from monitor.backup.tables import metadata
from monitor.errors import InputError
from monitor.judging import tables as judging_tables
from monitor.readings import DAY, SECOND
from monitor.store import packing, schema, tables, writing
from monitor.store.audit import Actor
from monitor.store.database import Database, database_url
from monitor.store.leases import read_roster
from monitor.store.partitions import prepare_partitions
from monitor.store.store import open_store
from monitor.store.tables import leases

# What has happened cannot be taken back: a notice stays sent, a token revoked, a password changed. These tables only
# gain the rows that they lack, which are told apart by these columns.
_ONLY_ADDED_TO = {
    "sites": (),
    "audit": ("time", "user_name", "site", "action", "detail"),
    "outbox": ("notice", "site", "channel"),
    "outbox_attachments": (),
    "api_tokens": ("digest",),
    "users": ("name",),
    "server_secrets": ("name",),
}


@dataclass(frozen=True)
class Restored:
    sites: list[str]
    readings: int
    created: str
    remarks: list[str]


def restore_backup(
    url: str | None, path: Path, by: Actor, site_ids: Collection[str] = (), *, replace: bool = False
) -> Restored:
    """These sites, or by default all that the backup holds. Other sites in the database are left alone."""
    try:
        with TemporaryDirectory(prefix="loopwatch-restore-") as folder:
            content = Path(folder) / archive.CONTENT
            manifest = archive.unpack(path, content)
            with closing(Database(database_url(str(content)))) as unpacked, unpacked.write() as source:
                schema.migrate(source)
                sites = chosen_sites(site_ids, sites_in(source, metadata), f"The backup {path}")
                with open_store(url) as store:
                    _refuse_if_served(store.database, sites)
                    with store.database.write() as target:
                        _make_room(source, target, sites, replace)
                        restored = _copy_in(source, target, manifest, sites, manifest.whole and not site_ids, by.time)
                        for site in sites:
                            by.record(target, site, "restored", f"The backup {path.name} of {manifest.created}")
                    files = site_versions.write_files(store.database, sites, replace=replace)
                    restored.remarks.extend(f"Wrote the site file {each}, which `serve` follows." for each in files)
    except OSError as error:
        raise InputError(f"Cannot unpack {path}: {error.strerror}. Set TMPDIR to a folder with room for it.") from None
    return restored


def _refuse_if_served(database: Database, sites: Collection[str]) -> None:
    for worker in read_roster(database).workers.values():
        if worker.age <= worker.term and (served := worker.sites.intersection(sites)):
            raise InputError(
                f"{worker.id} is serving {', '.join(sorted(served))}. Nothing was restored. Stop that "
                f"`loopwatch serve` or `worker` first. If it was killed, try again in {worker.term // SECOND} s."
            )


def _make_room(source: Connection, target: Connection, sites: Sequence[str], replace: bool) -> None:
    # With its row locked, nobody can store readings for a site or begin to.
    for site in sites:
        writing.add_site(target, site)
        writing.lock_site(target, site)
    # A stalled worker that wakes, and a page that remembers results, must both see that everything has changed.
    target.execute(update(leases).where(leases.c.site.in_(sites)).values(worker=None, token=leases.c.token + 1))
    judging = judging_tables.judging
    for former in target.execute(select(judging).where(judging.c.site.in_(sites))):
        behind = (judging.c.site == former.site) & (judging.c.revision <= former.revision)
        source.execute(update(judging).where(behind).values(revision=former.revision + 1))
    replaced = [table for table in kept_tables(metadata) if table.name not in _ONLY_ADDED_TO]
    if replace:
        packed_days.drop(target, sites)
        for table in reversed(replaced):
            target.execute(delete(table).where(rows_of(table, sites, general=False)))
    elif held := [site for site in sites if any(_has_rows(target, table, site) for table in replaced)]:
        raise InputError(
            f"The database already holds {', '.join(held)}. Nothing was restored. Restore into another database, "
            "or add --replace to give up what this one holds for the backup's sites."
        )


def _has_rows(connection: Connection, table: Table, site: str) -> bool:
    return connection.scalar(select(select(table).where(rows_of(table, [site], general=False)).exists())) or False


def _copy_in(
    source: Connection, target: Connection, manifest: Manifest, sites: list[str], whole: bool, now: int
) -> Restored:
    # An account for "all sites" must not gain the sites of another installation.
    general = whole and sites_in(target, metadata) <= set(sites)
    chosen = {table: rows_of(table, sites, general=general) for table in kept_tables(metadata)}
    del chosen[tables.sites]
    for table, condition in chosen.items():
        if names := _ONLY_ADDED_TO.get(table.name):
            identity = [table.c[name] for name in names]
            _drop_known(source, table, {tuple(row) for row in target.execute(select(*identity).where(condition))})
    remarks = _rename_tokens(source, target, sites)
    if accounts := ", ".join(source.scalars(select(users.c.name).order_by(users.c.name))):
        remarks.append(
            f"Accounts added: {accounts}."
            if general
            else f"Accounts come only with a whole backup into a database with no other site. Left out: {accounts}. "
            "Make those that are needed with `loopwatch user add`."
        )
    shifts = {
        table.name: queries.reserve(source, target, table, condition)
        for table, condition in chosen.items()
        if is_numbered(table)
    }
    queries.shift_keys_in_text(source, shifts)
    if shifts["imports"] or shifts["alerts"] or shifts["commissioning_runs"]:
        remarks.append("Some imports, alerts or commissioning runs have new numbers, because other sites have theirs.")
    packed = 0
    if packing.is_used(target):
        time, finished = tables.readings.c.time, packing.finished_before(now)
        days = select(time - (time % DAY + DAY) % DAY).where(chosen[tables.readings]).distinct()
        prepare_partitions(target, source.scalars(days).all())
        packed = sum(packed_days.copy_in(source, target, site, finished, shifts) for site in sites)
        chosen[tables.readings] &= time >= finished
    rows = {table: copy_rows(source, target, table, condition, shifts) for table, condition in chosen.items()}
    return Restored(sites, rows[tables.readings] + packed, manifest.created, remarks)


def _drop_known(source: Connection, table: Table, known: Collection[tuple[object, ...]]) -> None:
    """Takes the rows that the database has already out of the unpacked backup."""
    (key,) = table.primary_key
    identity = [table.c[name] for name in _ONLY_ADDED_TO[table.name]]
    for found in [row[0] for row in source.execute(select(key, *identity)) if tuple(row[1:]) in known]:
        if table is outbox:
            source.execute(delete(outbox_attachments).where(outbox_attachments.c.entry == found))
        source.execute(delete(table).where(key == found))


def _rename_tokens(source: Connection, target: Connection, sites: Collection[str]) -> list[str]:
    name = api_tokens.c.name
    taken = set(target.scalars(select(name)))
    in_use = taken | set(source.scalars(select(name)))
    remarks = []
    for token in source.execute(select(api_tokens).where(api_tokens.c.site.in_(sites))).all():
        if token.name in taken:
            free = next(f"{token.name}-{n}" for n in range(2, len(in_use) + 3) if f"{token.name}-{n}" not in in_use)
            in_use.add(free)
            source.execute(update(api_tokens).where(name == token.name).values(name=free))
            remarks.append(f"The token {token.name} is now called {free}, because its name was taken. It still works.")
    return remarks
