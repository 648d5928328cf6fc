"""Keeps the days that the checks look back on in memory, so that judging a new minute reads only that minute."""

from dataclasses import dataclass
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from monitor.judging.queries import Progress
from monitor.readings import Floats, Readings, Series, Times
from monitor.site import Site
from monitor.store import Store
from monitor.store.levels import Levels, to_levels
from monitor.store.writing import unit_of


class _Compact(NamedTuple):
    """A series in as few bytes as lose nothing."""

    times: NDArray[Any]
    """From the cache's start."""
    values: Levels | NDArray[Any]
    outages: Times

    def series(self, start: int) -> Series:
        values = self.values.values() if isinstance(self.values, Levels) else self.values.astype(np.float64)
        return Series(self.times.astype(np.int64) + start, values, self.outages)


@dataclass(frozen=True)
class _Cached:
    revision: int
    """Of the results that were made from them. Any other means that another process has taken up changes."""
    start: int
    points: dict[str, _Compact]

    def between(self, start: int, end: int) -> Readings:
        return {point: each.series(self.start).between(start, end) for point, each in self.points.items()}


_kept: WeakKeyDictionary[Store, dict[str, _Cached]] = WeakKeyDictionary()


def forget(store: Store, site_id: str) -> None:
    _kept.get(store, {}).pop(site_id, None)


def keep(store: Store, site: Site, revision: int, readings: Readings, start: int) -> None:
    """Keeps copies, which hold on to no longer array."""
    points = {}
    times: NDArray[Any] = np.zeros(0, np.int32)
    for point in (point for point in readings if point in site.points):
        series, unit = readings[point].between(start, None), unit_of(site.points[point])
        own = series.times - start
        # Points that are logged together share their times.
        if not np.array_equal(own, times):
            times = own.astype(np.int32) if own.max(initial=0) <= np.iinfo(np.int32).max else own
        values = to_levels(series.values, unit.zero, unit.scale) or _narrowest(series.values)
        points[point] = _Compact(times, values, series.outages.copy())
    _kept.setdefault(store, {})[site.id] = _Cached(revision, start, points)


def _narrowest(values: Floats) -> NDArray[Any]:
    """Modbus and BACnet devices send 32-bit floats."""
    narrow = values.astype(np.float32)
    return narrow if (narrow == values).all() else values.copy()


def read(store: Store, site_id: str, progress: Progress, start: int, end: int) -> Readings:
    """Empties the site's cache. `keep` fills it again once the results are saved."""
    recent = _kept.get(store, {}).pop(site_id, None)
    changed = min((since for _, since in progress.unjudged), default=start)
    if recent is None or recent.revision != progress.revision or not recent.start <= start < changed:
        return _joined(store.readings(site_id, start, end))
    return _joined(recent.between(start, min(changed, end)), store.readings(site_id, changed, end))


def _joined(*periods: Readings) -> Readings:
    joined = {}
    times: Times = np.zeros(0, dtype=np.int64)
    for point in dict.fromkeys(point for period in periods for point in period):
        parts = [period[point] for period in periods if point in period]
        own = np.concatenate([part.times for part in parts])
        # The checks do their work on shared times only once.
        times = times if np.array_equal(own, times) else own
        values, outages = np.concatenate([part.values for part in parts]), np.concatenate([p.outages for p in parts])
        joined[point] = Series(times, values, outages)
    return joined
