"""The sites of a worker with no files: the last good version of each that it holds, from the database."""

import time
from collections.abc import Collection
from pathlib import Path

from monitor.design import SiteDesign, design_site
from monitor.failures import Failures
from monitor.judging.queries import Results
from monitor.site import Site
from monitor.site.loading import site_from_snapshot
from monitor.store import Store, bulk

LOAD_SECONDS = 1.0  # in one look, so that the first of many sites start before the last is loaded

_SAVED = "SELECT site, saved FROM site_files WHERE site {}"
_VERSION = "SELECT saved, snapshot, COALESCE(followed, path) FROM site_files WHERE site = ?"


class PublishedSites:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._failures = Failures()
        self._saved: dict[str, int] = {}
        self._good: dict[str, tuple[Site, SiteDesign]] = {}

    @property
    def good(self) -> list[tuple[Site, SiteDesign]]:
        return list(self._good.values())

    def look(self, site_ids: Collection[str]) -> None:
        """Loads those that are new or changed, and forgets all others."""
        with self._store.database.read() as connection:
            saved = dict(bulk.fetch_among(connection, _SAVED, [site_ids]))
        self._good = {site_id: each for site_id, each in self._good.items() if site_id in saved}
        self._saved = {site_id: each for site_id, each in self._saved.items() if site_id in saved}
        until = time.monotonic() + LOAD_SECONDS
        for site_id in saved:
            if saved[site_id] != self._saved.get(site_id) and time.monotonic() < until:
                self._load(site_id)

    def _load(self, site_id: str) -> None:
        with self._store.database.read() as connection:
            ((saved, snapshot, path),) = bulk.fetch_among(connection, _VERSION, [site_id])
        before, task = self._good.get(site_id), f"Loading {site_id}"
        try:
            if not before or (before[0].snapshot, before[0].path) != (snapshot, Path(path)):
                site = site_from_snapshot(snapshot, Path(path))
                self._good[site_id] = site, design_site(site)
        except Exception as error:
            # As from a newer Loopwatch. The pages must say so, or the site would seem to be watched.
            self._good.pop(site_id, None)
            Results(self._store).save_error(site_id, f"Its worker cannot load it. {self._failures.note(task, error)}")
        else:
            self._failures.clear(task)
        self._saved[site_id] = saved
