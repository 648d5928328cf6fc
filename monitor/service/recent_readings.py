"""Keeps the days that the checks look back on in memory, so that judging a new minute reads only that minute."""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from monitor.readings import Readings, Series, Times
from monitor.store import Progress, Store


@dataclass(frozen=True)
class Recent:
    revision: int
    """Of the results that were made from them. Any other means that another process has taken up changes."""
    start: int
    readings: Readings


_kept: WeakKeyDictionary[Store, dict[str, Recent]] = WeakKeyDictionary()


def forget(store: Store, site_id: str) -> None:
    _kept.get(store, {}).pop(site_id, None)


def keep(store: Store, site_id: str, recent: Recent) -> None:
    _kept.setdefault(store, {})[site_id] = recent


def read(store: Store, site_id: str, progress: Progress, start: int, end: int) -> Readings:
    """What is kept is used up: only a judgement that is saved puts it back."""
    recent = _kept.get(store, {}).pop(site_id, None)
    changed = min((since for _, since in progress.unjudged), default=start)
    if recent is None or recent.revision != progress.revision or not recent.start <= start < changed:
        return store.readings(site_id, start, end)
    new, joined = store.readings(site_id, changed, end), {}
    times: Times = np.zeros(0, dtype=np.int64)
    for point in dict.fromkeys([*recent.readings, *new]):
        parts = [recent.readings[point].between(start, min(changed, end))] if point in recent.readings else []
        parts += [new[point]] if point in new else []
        own = np.concatenate([part.times for part in parts])
        # Points that are logged together share their times, which halves the memory.
        times = times if np.array_equal(own, times) else own
        joined[point] = Series(times, np.concatenate([part.values for part in parts]))
    return joined
