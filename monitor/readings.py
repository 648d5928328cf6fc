"""The batch of readings that every source yields, the store keeps and the comparison judges.

Times are whole milliseconds since 1970 in UTC. Values are SI: degC, m3/s or kg/s, 1 and 0 for a status.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, tzinfo

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Times = NDArray[np.int64]
Mask = NDArray[np.bool_]

SECOND = 1000
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def to_millis(moment: datetime) -> int:
    return (moment - _EPOCH) // timedelta(milliseconds=1)


def to_datetime(millis: int, zone: tzinfo = UTC) -> datetime:
    return (_EPOCH + timedelta(milliseconds=int(millis))).astimezone(zone)


@dataclass(frozen=True, eq=False)
class Series:
    """One point's readings: finite values at strictly rising times."""

    times: Times
    values: Floats

    @classmethod
    def of(cls, times: ArrayLike = (), values: ArrayLike = ()) -> "Series":
        """Sort, and drop what is not finite. Of two readings for one instant the later in the input wins."""
        at, numbers = np.asarray(times, dtype=np.int64), np.asarray(values, dtype=np.float64)
        finite = np.isfinite(numbers)
        if not finite.all():
            at, numbers = at[finite], numbers[finite]
        if not (at[1:] > at[:-1]).all():
            order = np.argsort(at, kind="stable")
            at, numbers = at[order], numbers[order]
            last = np.append(at[1:] != at[:-1], True)
            at, numbers = at[last], numbers[last]
        return cls(at, numbers)

    def __len__(self) -> int:
        return len(self.times)

    def between(self, start: int | None, end: int | None) -> "Series":
        """The readings with start <= time < end; None leaves that side open."""
        first = 0 if start is None else int(self.times.searchsorted(start))
        stop = len(self) if end is None else int(self.times.searchsorted(end))
        return Series(self.times[first:stop], self.values[first:stop])


Readings = Mapping[str, Series]
"""Series by point id."""


def merge(batches: Iterable[Readings]) -> dict[str, Series]:
    """Join batches; a later batch wins where two hold the same point and instant."""
    parts: dict[str, list[Series]] = {}
    for batch in batches:
        for point, series in batch.items():
            parts.setdefault(point, []).append(series)
    return {
        point: Series.of(np.concatenate([s.times for s in found]), np.concatenate([s.values for s in found]))
        for point, found in parts.items()
    }
