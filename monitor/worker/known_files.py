"""What the database knows of each site's file: which file it is, and its last good version."""

import logging
import os
from collections.abc import Callable, Collection
from contextlib import suppress
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from monitor.alerts import edits
from monitor.backup import site_versions
from monitor.errors import InputError
from monitor.site import Site, load_site
from monitor.site.likely_renames import likely_renames, suggestion
from monitor.site.loading import site_from_snapshot
from monitor.site.renames import Rename
from monitor.sources.folder import printable
from monitor.store import Store, bulk, series, tables, writing
from monitor.store.tables import leases, site_files
from monitor.worker.renaming import apply_renames

log = logging.getLogger(__name__)

_Known = sa.Row[Any]


class CopiedIdError(InputError):
    """Another file has the site's id."""


def place_of(path: Path | None) -> str:
    """Links are not resolved, since a deployment may point the same link at each new version."""
    return printable(os.path.normpath((path or Path()).absolute()))


class KnownFiles:
    def __init__(self, store: Store, clock: Callable[[], int]) -> None:
        self._database, self._clock = store.database, clock

    def accept(
        self, site: Site, *, followed: bool = False, running: Path | None = None, twins: Collection[Path] = ()
    ) -> dict[Rename, int]:
        """Apply the file's renames and keep it as the last good version, or raise InputError and change nothing.

        `followed` is for a service. `running` is another of its files that runs under this id, and `twins` are all
        its other files with the id. Returns the likely renames, each with when it was noticed.
        """
        place = place_of(site.path)
        try:
            with self._database.read() as connection:
                known = _known(connection, site.id)
                _check_owner(connection, site, known, running, twins)
                same = known and (known.path, known.snapshot) == (place, site.snapshot)
                settled = known and (not followed or (known.followed == place and not known.broken))
                # The usual start writes nothing, and so waits for no import.
                if same and settled and not site.renames:
                    writing.check_quantities(site, series.stored_points(connection, site.id))
                    return _suggested(known)
            with self._database.write() as connection:
                writing.add_site(connection, site.id)
                writing.lock_site(connection, site.id)
                known = _known(connection, site.id)
                _check_owner(connection, site, known, running, twins)
                return self._save(connection, site, known, followed)
        except CopiedIdError as error:
            if followed:
                self._note_copy(site, str(error))
            raise

    def refuse_copy(self, site: Site) -> None:
        """For a command. A second file for the same building is allowed: its name is the same."""
        with self._database.read() as connection:
            known = _known(connection, site.id)
            if known and site_from_snapshot(known.snapshot, Path(known.path)).name != site.name:
                _check_owner(connection, site, known, None, ())

    def rename_stragglers(self, site: Site) -> None:
        """Moves readings that a process stored under a former id before it had read the changed file."""
        former = {each.old for each in site.renames if each.kind == "point"}
        with self._database.read() as connection:
            if not former & series.stored_points(connection, site.id).keys():
                return
        self.rename_again(site)

    def rename_again(self, site: Site) -> None:
        """Does nothing once a later version of the file has been accepted, which may use the former ids again."""
        with self._database.write() as connection:
            writing.lock_site(connection, site.id)
            if (known := _known(connection, site.id)) is None or known.snapshot == site.snapshot:
                apply_renames(connection, site, self._clock())

    def last_good(self, path: Path) -> Site | None:
        """Of a file that a service has followed."""
        query = sa.select(site_files.c.snapshot).filter_by(followed=place_of(path)).order_by(site_files.c.saved.desc())
        with self._database.read() as connection:
            snapshot = connection.scalar(query.limit(1))
        return None if snapshot is None else site_from_snapshot(snapshot, path)

    def places(self) -> dict[str, Path]:
        """Each site's file, by the site's id."""
        with self._database.read() as connection:
            rows = connection.execute(sa.select(site_files.c.site, site_files.c.followed, site_files.c.path))
            return {site_id: Path(followed or path) for site_id, followed, path in rows}

    def report_broken(self, site: Site, error: str) -> None:
        """Tells the channels of the last good version, once until the file is mended, whichever process calls."""
        with self._database.write() as connection:
            mark = sa.update(site_files).filter_by(site=site.id, broken=False).values(broken=True)
            if connection.execute(mark).rowcount:
                body = f"The last good version runs on, so the changes have no effect.\n{error}"
                edits.tell(connection, site, "the site file cannot be used", body, self._clock())

    def give_up(self, site_id: str, path: Path) -> Site | None:
        """Ends the alerts of a site that this file no longer gives. None if it has moved to another file."""
        with self._database.write() as connection:
            writing.lock_site(connection, site_id)
            known = _known(connection, site_id)
            if known is None or (known.followed or known.path) != place_of(path):
                return None
            site = site_from_snapshot(known.snapshot, path)
            if known.followed:
                connection.execute(sa.update(site_files).filter_by(site=site_id).values(followed=None, broken=False))
                # A worker with no files holds the site until it sees this, and must not reopen the alerts.
                connection.execute(sa.update(leases).filter_by(site=site_id).values(token=leases.c.token + 1))
                edits.withdraw_all(connection, site, self._clock())
        return site

    def _save(self, connection: sa.Connection, site: Site, known: _Known | None, followed: bool) -> dict[Rename, int]:
        now, place = self._clock(), place_of(site.path)
        apply_renames(connection, site, now)
        site_versions.add(connection, site.id, site.text, now)
        _forget_emptied_points(connection, site)
        stored = series.stored_points(connection, site.id)
        writing.check_quantities(site, stored)
        suggested = _suggested(known)
        if known and stored and known.snapshot != site.snapshot:
            suggested = self._suggest(connection, site, known, stored.keys())
        if known and known.broken and followed:
            edits.tell(connection, site, "the site file is in use again", "It has been mended.", now, mended=True)
        row = {
            "site": site.id,
            "path": place,
            "followed": place if followed else known and known.followed,
            "snapshot": site.snapshot,
            "saved": max(now, known.saved + 1) if known else now,
            "broken": bool(known and known.broken and not followed),
            "copies": [copy for copy in (known.copies if known else ()) if copy != place],
            "suggested": [[*rename, time] for rename, time in suggested.items()],
        }
        bulk.insert_if_absent(connection, site_files, **row)
        connection.execute(sa.update(site_files).filter_by(site=site.id).values(row))
        return suggested

    def _suggest(
        self, connection: sa.Connection, site: Site, known: _Known, with_readings: Collection[str]
    ) -> dict[Rename, int]:
        likely = likely_renames(site_from_snapshot(known.snapshot, Path(known.path)), site)
        # An id that changes again takes the open suggestion with it.
        now_called = {(kind, old): new for kind, old, new in (*likely, *site.renames)}
        earlier = {
            Rename(kind, old, now_called.get((kind, new), new)): time
            for (kind, old, new), time in _suggested(known).items()
            if old not in site.ids(kind) and (kind, old) not in now_called
        }
        fresh = [each for each in likely if each.kind != "point" or each.old in with_readings]
        if fresh:
            body = "\n".join(map(suggestion, fresh))
            log.warning("%s: %s", site.where().file, body)
            if known.followed:
                edits.tell(connection, site, "an id has changed, and left its history behind", body, self._clock())
        still = {each: time for each, time in earlier.items() if each.new in site.ids(each.kind)}
        return still | dict.fromkeys(fresh, self._clock())

    def _note_copy(self, copy: Site, error: str) -> None:
        with self._database.write() as connection:
            writing.lock_site(connection, copy.id)
            known, place = _known(connection, copy.id), place_of(copy.path)
            if known and place not in (*known.copies, known.path):
                connection.execute(sa.update(site_files).filter_by(site=copy.id).values(copies=[*known.copies, place]))
                site = site_from_snapshot(known.snapshot, Path(known.path))
                body = f"The building of {place} is not watched.\n{error}"
                edits.tell(connection, site, "a second site file has its id", body, self._clock())


def _known(connection: sa.Connection, site_id: str) -> _Known | None:
    return connection.execute(sa.select(site_files).filter_by(site=site_id)).first()


def _suggested(known: _Known | None) -> dict[Rename, int]:
    return {Rename(kind, old, new): time for kind, old, new, time in (known.suggested if known else ())}


def _check_owner(
    connection: sa.Connection, site: Site, known: _Known | None, running: Path | None, twins: Collection[Path]
) -> None:
    place, advice = place_of(site.path), "Give each site an id of its own."
    if running:
        raise CopiedIdError(f"{running} and {site.path} both have the id {site.id}. {advice}")
    if known and place == known.path:
        return
    if known and _is_rival(Path(known.path), site):
        raise CopiedIdError(
            f"{known.path} and {place} both have the id {site.id}, and what is stored is the first one's. {advice} "
            "If the site has moved to the second file, remove the first."
        )
    if known and place in known.copies:
        name = site_from_snapshot(known.snapshot, Path(known.path)).name
        if name != site.name:
            raise CopiedIdError(
                f"{place} has the id {site.id}, under which the readings of {name} are stored. {advice} "
                f"If it is that building, save it once with `name: {name}`."
            )
    if twins and not (known and known.snapshot == site.snapshot) and series.stored_points(connection, site.id):
        raise CopiedIdError(
            f"{', '.join(map(str, twins))} and {site.path} both have the id {site.id}, and it is not known whose "
            f"readings are stored under it. {advice}"
        )


def _is_rival(path: Path, site: Site) -> bool:
    """Whether another file is there and has the site's id. One that has a mistake is taken to."""
    with suppress(PermissionError):
        if not path.is_file() or (site.path and site.path.exists() and path.samefile(site.path)):
            return False
    try:
        return load_site(path).id == site.id
    except InputError:
        return True


def _forget_emptied_points(connection: sa.Connection, site: Site) -> None:
    """A point whose every reading has been undone is free to measure something else."""
    for point_id, point in series.stored_points(connection, site.id).items():
        if point_id in site.points and point.unit != (site.points[point_id].unit or ""):
            holders = (tables.readings, tables.rollups, tables.replaced_readings, tables.outages)
            unused = (~sa.exists().where(table.c.point == point.key) for table in holders)
            connection.execute(sa.delete(tables.points).where(tables.points.c.key == point.key, *unused))
