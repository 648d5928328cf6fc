"""The batch of readings that every source yields, the store keeps and the comparison judges.

Times are whole milliseconds since 1970 in UTC. Values are SI: degC, m3/s or kg/s, 1 and 0 for a status.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta, tzinfo
from typing import TYPE_CHECKING, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from monitor.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

Floats = NDArray[np.float64]
Times = NDArray[np.int64]
Mask = NDArray[np.bool_]

SECOND = 1000
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_NO_TIMES: Times = np.zeros(0, dtype=np.int64)


def to_millis(moment: datetime) -> int:
    return (moment - _EPOCH) // timedelta(milliseconds=1)


def to_datetime(millis: int, zone: tzinfo = UTC) -> datetime:
    return (_EPOCH + timedelta(milliseconds=int(millis))).astimezone(zone)


@dataclass(frozen=True, eq=False)
class Series:
    """One point's readings: finite values at strictly rising times."""

    times: Times
    values: Floats
    outages: Times = field(default_factory=lambda: _NO_TIMES)
    """Rising times at which the source said that it had no reading. The reading before one ends there."""

    @classmethod
    def of(cls, times: ArrayLike = (), values: ArrayLike = (), outages: ArrayLike = ()) -> "Series":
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
        return cls(at, numbers, np.unique(np.asarray(outages, dtype=np.int64)) if np.size(outages) else _NO_TIMES)

    @classmethod
    def with_outages(cls, times: ArrayLike, values: ArrayLike) -> "Series":
        """Like `of`, but each NaN is an outage."""
        if isinstance(values, list) and len(values) == 1 and math.isfinite(values[0]):  # what a live minute gives
            return cls(np.array(times, np.int64), np.array(values, np.float64))
        return cls.of(times, values, np.asarray(times, dtype=np.int64)[np.isnan(np.asarray(values, dtype=np.float64))])

    def __len__(self) -> int:
        return len(self.times)

    @property
    def is_empty(self) -> bool:
        """It has neither readings nor outages."""
        return not (len(self.times) or len(self.outages))

    def between(self, start: int | None, end: int | None) -> "Series":
        """The readings with start <= time < end; None leaves that side open."""
        first = 0 if start is None else int(self.times.searchsorted(start))
        stop = len(self) if end is None else int(self.times.searchsorted(end))
        outages = self.outages
        if len(outages):
            outages = outages[(start is None or outages >= start) & (end is None or outages < end)].ravel()
        return Series(self.times[first:stop], self.values[first:stop], outages)


Readings = Mapping[str, Series]
"""Series by point id."""


def merge(batches: Iterable[Readings]) -> dict[str, Series]:
    """Join batches; a later batch wins where two hold the same point and instant."""
    parts: dict[str, list[Series]] = {}
    for batch in batches:
        for point, series in batch.items():
            parts.setdefault(point, []).append(series)
    return {
        point: Series.of(*map(np.concatenate, zip(*((s.times, s.values, s.outages) for s in found), strict=True)))
        for point, found in parts.items()
    }


class PointUnit(Protocol):
    """What `as_readings` needs of a site's point."""

    @property
    def unit(self) -> str | None: ...

    def to_si(self, values: Floats) -> Floats: ...


def as_readings(data: "Readings | pd.DataFrame", points: Mapping[str, PointUnit]) -> Readings:
    """Readings as they are, or those of a DataFrame. Call it as `as_readings(data, site.points)`.

    A frame has times with a zone as its index, and a column a point. As in an export, each column is in the `unit`
    that the site file gives its point, which is why the points are needed. An empty cell is no reading.
    """
    if isinstance(data, Mapping) and all(isinstance(series, Series) for series in data.values()):
        return data
    import pandas as pd  # only here, so that no command waits for it

    if not isinstance(data, pd.DataFrame):
        raise InputError("Give the readings as one DataFrame, or as a monitor.readings.Series for each point id.")
    times = _frame_times(data.index)
    if unknown := [name for name in data.columns if name not in points]:
        raise InputError(
            f"The site has no point {', '.join(map(repr, unknown))}. Rename each such column to a point's id, or drop "
            f"it. The points: {', '.join(points)}."
        )
    if data.columns.has_duplicates:
        raise InputError(f"The frame has more than one column {data.columns[data.columns.duplicated()][0]!r}.")
    return {name: _column_series(name, data[name], times, points[name]) for name in data.columns}


def _frame_times(index: "pd.Index") -> Times:
    import pandas as pd

    if index.dtype.kind != "M":
        raise InputError(
            f"The frame's index holds {index.dtype}, not times. Convert the times with pandas.to_datetime, and make "
            "them the index with set_index."
        )
    moments = pd.DatetimeIndex(index)
    if moments.tz is None:
        raise InputError("The frame's times have no zone. State it, as in frame.tz_localize('Europe/Berlin').")
    if moments.hasnans:
        raise InputError("Some of the frame's rows have no time. Drop them with frame[frame.index.notna()].")
    utc = moments.tz_convert(None)
    # Counts since 1970 that were taken in too small a unit all land in that year.
    if len(odd := utc[(utc.year <= 1970) | (utc.year > 2200)]):
        raise InputError(
            f"The frame's time {odd[0]} is not between 1971 and 2200. If the times were numbers, give "
            "pandas.to_datetime their `unit`."
        )
    return utc.to_numpy().astype("datetime64[ms]").astype(np.int64)


def _column_series(name: str, column: "pd.Series", times: Times, point: PointUnit) -> Series:
    known = column.notna().to_numpy()
    cells, times = column[known].infer_objects(), times[known]
    if cells.empty:
        return Series.of()
    if cells.dtype.kind not in ("iuf" if point.unit else "iufb"):
        wanted = f"numbers in {point.unit}" if point.unit else "1 and 0, or True and False"
        raise InputError(f"Column {name!r} holds {cells.dtype}, not {wanted}. Convert it, as with pandas.to_numeric.")
    values = point.to_si(cells.to_numpy(dtype=np.float64))
    if not (finite := np.isfinite(values)).all():
        raise InputError(f"Column {name!r} is not finite at {cells.index[~finite][0]}. Leave such a cell empty.")
    series = Series.of(times, values)
    if len(series) < len(times) and (differs := series.values[series.times.searchsorted(times)] != values).any():
        raise InputError(f"Column {name!r} has different readings for {cells.index[differs][0]}. Keep one.")
    return series
