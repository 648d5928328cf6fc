"""Reads a watched folder's old files again when a person asks, in place of what they gave before."""

from collections.abc import Collection, Iterator
from contextlib import closing
from dataclasses import dataclass, field, replace

import numpy as np
from sqlalchemy import Connection, func, select, text

from monitor.context import Context
from monitor.errors import InputError, list_some
from monitor.ingest.actions import no_readings, refused_remarks
from monitor.ingest.folders import history
from monitor.ingest.folders.new_rows import NewRows
from monitor.ingest.folders.settings import FolderSettings
from monitor.ingest.imports import roll_up_again
from monitor.ingest.queries import FileState, Sources, save_file
from monitor.readings import Readings, Series, Times
from monitor.site import FolderSource, Site
from monitor.sources.folder import FolderFile, ending_of, list_files, printable
from monitor.store import Counts, ImportedFile, Store, StoreError, outages, packed, packing, ranges, repeats
from monitor.store.audit import Actor
from monitor.store.partitions import prepare_partitions
from monitor.store.series import stored_points
from monitor.store.tables import imports, replaced_readings
from monitor.store.writing import add_site, lock_site, mark_unjudged, write_readings

FIGURES = ("New", "Replaced", "Removed", "Unchanged")
_NAMES_SHOWN = 20  # engineering judgement
_ONE = "point = :point AND time = :time"
_KEEP_FOR_UNDO = text(
    "INSERT INTO replaced_readings (replaced_by, point, time, value, import_key) "
    f"SELECT :new, point, time, value, import_key FROM readings WHERE {_ONE}"
)
_REMOVE = text(f"DELETE FROM readings WHERE {_ONE}")


@dataclass(frozen=True)
class Reread:
    """What reading one file again changes."""

    name: str
    counts: Counts = field(default_factory=Counts)
    removed: int = 0
    kept: int = 0  # readings that stay as a later import or a live source gave them
    remark: str = ""

    @property
    def figures(self) -> tuple[int, ...]:
        """In the order of FIGURES."""
        return self.counts.stored, self.counts.replaced, self.removed, self.counts.unchanged + self.kept

    @property
    def changes(self) -> bool:
        return bool(self.counts.stored or self.counts.replaced or self.removed)


def reread_folder(
    context: Context, site_id: str, source_id: str, names: Collection[str], user: str | None
) -> list[Reread]:
    """With no `user` it is a preview."""
    by = None if user is None else Actor(user, context.clock())
    return reread(context.store, context.sites[site_id], source_id, names, by)


def reread(store: Store, site: Site, source_id: str | None, names: Collection[str], by: Actor | None) -> list[Reread]:
    """The named files, or all whose import stands, in one transaction. Unless it is `by` someone, it is a preview."""
    source = _folder_source(site, source_id)
    states = {file.name: file for file in Sources(store).files([site.id]).get((site.id, source.id), ())}
    files = [file for file in list_files(site.folder_of(source), source.pattern) if file.name in states]
    if missing := sorted(set(names) - {file.name for file in files}):
        raise InputError(
            f"The source {source.id} has not seen a file {list_some(missing, _NAMES_SHOWN)} in its folder."
        )
    files = [file for file in files if file.name in names or not names]
    settings, done = FolderSettings(site, source), []
    with store.database.write() as connection, connection.begin_nested() as everything:
        add_site(connection, site.id)
        lock_site(connection, site.id)
        earlier = {
            file.name: history.imports_of(connection, site.id, settings.other_sources, file.name) for file in files
        }
        replaceable = [each["key"] for records in earlier.values() for each in records]
        for file in files:
            if not names and not earlier[file.name]:
                done.append(Reread(file.name, remark="Left out: it has no import, or that was undone."))
                if by and states[file.name].outdated:
                    save_file(connection, site.id, source.id, replace(states[file.name], settings="", outdated=None))
                continue
            own = [each["key"] for each in earlier[file.name]]
            try:
                with connection.begin_nested():
                    one = _FileAgain(connection, settings, source.id, own, replaceable).read(
                        file, states[file.name], by
                    )
            except StoreError:
                raise
            except InputError as error:
                one = Reread(file.name, remark=printable(f"Left as it is. {error}"))
            if one.counts.import_key is not None:
                replaceable.append(one.counts.import_key)
            done.append(one)
        if by is None:
            everything.rollback()
        elif changed := [each.name for each in done if each.changes]:
            by.record(connection, site.id, "read again", f"{source.id}: {list_some(changed, _NAMES_SHOWN)}")
    return done


def _folder_source(site: Site, source_id: str | None) -> FolderSource:
    folders = [each for each in site.sources if isinstance(each, FolderSource)]
    chosen = [each for each in folders if source_id in (None, each.id)]
    if len(chosen) != 1:
        ids = ", ".join(each.id for each in folders)
        raise InputError(
            f"Name one of the site's watched folders with --source: {ids}."
            if ids
            else f"The site {site.id} has no watched folder."
        )
    return chosen[0]


class _FileAgain:
    """`own` are the file's earlier imports, and `replaceable` those of all the files that are being read again."""

    def __init__(
        self, connection: Connection, settings: FolderSettings, source: str, own: list[int], replaceable: list[int]
    ) -> None:
        self._connection, self._settings, self._source = connection, settings, source
        self._site, self._own, self._replaceable = settings.site, own, replaceable
        self._points = stored_points(connection, self._site.id)
        self._given: dict[str, list[Times]] = {}
        self._kept = 0
        self._had = self._times_given_before()

    def read(self, file: FolderFile, state: FileState, by: Actor | None) -> Reread:
        connection, site = self._connection, self._site
        try:
            finished = ending_of(file.path) == "packed" or (
                state.state == "read" and state.signature.startswith(file.signature)
            )
        except OSError as error:
            raise InputError(f"It cannot be opened: {error.strerror}.") from None
        reader = NewRows(file.path, site, replace(self._settings.options, growing=not finished))
        origin = ImportedFile(printable(str(file.path.absolute())), by.time if by else 0, self._source)
        with closing(iter(reader)) as batches:
            counts = write_readings(connection, site, self._without_corrected(batches), origin)
        if not self._given:
            raise no_readings(file.path, reader.report)
        points = [point for point in self._given if point in self._had and point not in counts.refused]
        removed = sum(self._remove_copies(point, counts) for point in points)
        known = history.known_rows(connection, site.id, self._settings.other_sources)
        history.remember_rows(connection, site.id, self._source, np.setdiff1d(reader.report.unknown, known, True))
        used = self._settings.used(reader.report)
        save_file(connection, site.id, self._source, replace(state, settings=used, outdated=None))
        done = Reread(file.name, counts, removed, self._kept, " ".join(refused_remarks(counts)))
        if done.changes:
            if (earliest := outages.replace(connection, self._own, counts.import_key or 0)) is not None:
                mark_unjudged(connection, site.id, earliest)
            return done
        repeats.forget(connection, counts.import_key or 0)
        history.forget_import(connection, counts, self._own[-1] if self._own else None)
        return replace(done, counts=replace(counts, import_key=None))

    def _times_given_before(self) -> dict[str, Times]:
        """By point, with those that have been corrected since."""
        period = select(func.min(imports.c.first_reading), func.max(imports.c.last_reading))
        first, last = self._connection.execute(period.where(imports.c.key.in_(self._own))).one()
        found, former = {}, replaced_readings.c
        later = select(imports.c.key).filter_by(site=self._site.id).where(imports.c.key.not_in(self._own))
        for point, stored in self._points.items() if first is not None else ():
            times, owners = self._stored(point, first, last)
            replaced = select(former.time).where(
                former.replaced_by.in_(later), former.point == stored.key, former.import_key.in_(self._own)
            )
            if (own := np.isin(owners, self._own)).any():
                found[point] = np.union1d(times[own], np.array(self._connection.scalars(replaced).all(), np.int64))
        return found

    def _stored(self, point: str, first: int, last: int) -> list[Times]:
        """The times of the stored readings, and the import that gave each."""
        period = ranges.Ranges.of([(self._points[point].key, first, last + 1)])
        return ranges.read(self._connection, period, ("time", "import_key"))[1]

    def _without_corrected(self, batches: Iterator[Readings]) -> Iterator[Readings]:
        for batch in batches:
            wanted = dict(batch)
            for point, series in batch.items():
                if not len(series):
                    continue
                self._given.setdefault(point, []).append(series.times)
                prepare_partitions(self._connection, series.times)
                if point in self._points and self._own:
                    times, owners = self._stored(point, int(series.times[0]), int(series.times[-1]))
                    later = (owners > self._own[0]) & ~np.isin(owners, self._replaceable)
                    free = ~np.isin(series.times, times[later | (owners == packed.NO_IMPORT)])
                    self._kept += int((~free).sum())
                    wanted[point] = Series(series.times[free], series.values[free], series.outages)
            yield wanted

    def _remove_copies(self, point: str, counts: Counts) -> int:
        """Take back the readings that the file gave at times at which it no longer gives one."""
        connection, key = self._connection, self._points[point].key
        given = np.unique(np.concatenate(self._given[point]))
        had = self._had[point]
        times, owners = self._stored(point, int(had[0]), int(had[-1]))
        gave = np.isin(owners, self._own)
        if len(had) > len(given):
            # Rows have left the file, as in a rolling window. They are its oldest, and their readings stay.
            gave &= times >= had[-len(given)]
        copies = np.setdiff1d(times[gave], given).tolist()
        if copies:
            packing.unpack_at(connection, np.full(len(copies), key), np.array(copies))
            rows = [{"new": counts.import_key, "point": key, "time": time} for time in copies]
            connection.execute(_KEEP_FOR_UNDO, rows)
            connection.execute(_REMOVE, rows)
            roll_up_again(connection, key, copies[0], copies[-1])
            mark_unjudged(connection, self._site.id, copies[0])
        return len(copies)
