"""What every feature works with: the store, the sites and their designs, the clock and a cache."""

import threading
import time
from collections import OrderedDict
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from monitor import compare
from monitor.design import SiteDesign, design_site
from monitor.errors import InputError
from monitor.readings import MINUTE
from monitor.site import Site
from monitor.site.renames import Rename
from monitor.store import Store

Value = TypeVar("Value")

CLOCK_TOLERANCE = 5 * MINUTE  # engineering judgement. A reading dated further ahead waits until its time comes
KEEP_REMOVED_SECONDS = 600  # engineering judgement: outlasts any request or job
MOST_CACHED = 128  # charts and tables; engineering judgement


def system_clock() -> int:
    return time.time_ns() // 1_000_000


def results_version(site: Site) -> str:
    return f"{compare.METHOD_VERSION}:{site.fingerprint}"


def sites_by_id(sites: Iterable[Site]) -> dict[str, Site]:
    by_id: dict[str, Site] = {}
    for site in sites:
        if site.id in by_id:
            raise InputError(
                f"{by_id[site.id].path} and {site.path} both have the id {site.id}. Give each site an id of its own."
            )
        by_id[site.id] = site
    return by_id


@dataclass(eq=False)
class LoadedSite:
    """One version of a site file. Its design and the version of its results are worked out once, when first needed."""

    site: Site
    _design: SiteDesign | None = None
    _version: str | None = None

    @property
    def design(self) -> SiteDesign:
        if self._design is None:
            self._design = design_site(self.site)
        return self._design

    @property
    def version(self) -> str:
        self._version = self._version or results_version(self.site)
        return self._version


@dataclass
class _CacheEntry:
    making: threading.Lock = field(default_factory=threading.Lock)
    made_from: object = None
    value: Any = None


class Context:
    """Safe to share between threads. `clock` gives the time in UTC milliseconds."""

    def __init__(self, sites: Iterable[Site], store: Store, clock: Callable[[], int] = system_clock) -> None:
        self.store, self.clock = store, clock
        self.sites: Mapping[str, Site] = sites_by_id(sites)
        """Replaced whole when a site file changes."""
        self.loaded: Mapping[str, LoadedSite] = {site.id: LoadedSite(site) for site in self.sites.values()}
        """Also holds removed sites, for the requests and jobs that are under way."""
        self._removed_at: dict[str, float] = {}
        self.site_errors: Mapping[str, str] = {}
        """Why a changed site file cannot be used, by the id of the site whose last good version runs on."""
        self.unwatched_files: Mapping[str, str] = {}
        """Why a site file has given no site, by its path."""
        self.likely_renames: Mapping[str, Mapping[Rename, int]] = {}
        """By site: ids that seem to have changed without `renamed_from`, each with when that was noticed."""
        self.folder_for_new_sites: Path | None = None
        self.read_site_files: Callable[[], None] | None = None
        """Takes up at once what was saved. None where no files are followed, so that nothing can be edited."""
        self.url: str | None = None
        """Where this process serves the pages, for the links in notices."""
        self.skip_ahead: Callable[[float], None] | None = None
        """Set by the demo alone: moves its simulated building and `clock` on by some seconds."""
        self._cache: OrderedDict[Hashable, _CacheEntry] = OrderedDict()
        self._shared: dict[object, Any] = {}
        self._lock = threading.RLock()

    def replace_sites(self, sites: Collection[tuple[Site, SiteDesign]]) -> None:
        changed = {site.id: LoadedSite(site, design) for site, design in sites if self.sites.get(site.id) is not site}
        if changed or len(sites) != len(self.sites):
            self.loaded = {**self.loaded, **changed}
            self.sites = {site.id: site for site, _ in sites}
        if len(self.loaded) > len(self.sites) or self._removed_at:
            now = time.monotonic()
            self._removed_at = {key: self._removed_at.get(key, now) for key in self.loaded.keys() - self.sites.keys()}
            if gone := {key for key, since in self._removed_at.items() if now - since > KEEP_REMOVED_SECONDS}:
                self.loaded = {key: each for key, each in self.loaded.items() if key not in gone}

    def design(self, site_id: str) -> SiteDesign:
        return self.loaded[site_id].design

    def version(self, site_id: str) -> str:
        """Stored results of any other version are out of date."""
        return self.loaded[site_id].version

    def shared(self, kind: Callable[["Context"], Value]) -> Value:
        """This context's one instance of a class, for state that pages and jobs must have in common."""
        with self._lock:
            if kind not in self._shared:
                self._shared[kind] = kind(self)
            instance: Value = self._shared[kind]
        return instance

    def cached(self, site_id: str, key: Hashable, stamp: object, make: Callable[[], Value]) -> Value:
        """`make()`, from an LRU cache while neither the site nor `stamp` has changed. Never change the result.

        Read the stamp before anything that `make` uses. Those who ask at the same moment wait for one answer.
        """
        made_from = (self.sites[site_id], stamp)
        with self._lock:
            entry = self._cache.setdefault((site_id, key), _CacheEntry())
            self._cache.move_to_end((site_id, key))
            if len(self._cache) > MOST_CACHED:
                self._cache.popitem(last=False)
        with entry.making:
            if entry.made_from != made_from:
                entry.value = make()
            # Also when they are equal, so that a replaced site is let go.
            entry.made_from = made_from
            value: Value = entry.value
        return value
