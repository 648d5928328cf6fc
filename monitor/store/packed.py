"""The row that holds one point's finished UTC day on PostgreSQL. docs/operate/storage.md gives the format.

A point's day is either all in `readings` or all in `packed_readings`, never in both.
"""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import Connection

from monitor.readings import DAY, SECOND, Floats, Times
from monitor.store import bulk
from monitor.store.levels import Levels, to_levels

NO_IMPORT = 0
_ARRAYS = {"gaps": ">i4", "millis": ">i2", "levels": ">i2", "floats": ">f8", "import_keys": ">i8"}
_LEVEL_FIGURES = Levels._fields[1:]
_PLAIN = dict.fromkeys(("day", "first", "last", "import_key"), "int8") | dict.fromkeys(("point", "count"), "int4")
_WRITTEN = _PLAIN | dict.fromkeys(_LEVEL_FIGURES, "float8") | dict.fromkeys(_ARRAYS, "bytea")

SELECTED = ", ".join(["day", "import_key", *(f"array_send({name})" for name in _ARRAYS), *_LEVEL_FIGURES])
"""What `decode` takes."""


class Rows(NamedTuple):
    """Readings of one point, oldest first."""

    time: Times
    value: Floats
    import_key: NDArray[np.int64]

    def at(self, chosen: slice | NDArray[Any]) -> "Rows":
        return Rows(self.time[chosen], self.value[chosen], self.import_key[chosen])


def joined(parts: Sequence[Rows]) -> Rows:
    """No two of them may share an instant."""
    rows = Rows(*map(np.concatenate, zip(*parts, strict=True)))
    return rows if (rows.time[1:] > rows.time[:-1]).all() else rows.at(rows.time.argsort(kind="stable"))


def decode(row: Sequence[Any]) -> Rows:
    day, import_key, *rest = row
    gaps, millis, levels, floats, import_keys = map(bulk.from_array, rest, _ARRAYS.values())
    times = day + SECOND * gaps.cumsum(dtype=np.int64) + (millis if len(millis) else 0)
    values = floats if len(floats) else Levels(levels, *rest[len(_ARRAYS) :]).values()
    return Rows(times, values, import_keys if len(import_keys) else np.full(len(times), import_key or NO_IMPORT))


def encode(point: int, rows: Rows, unit_zero: float, unit_scale: float) -> dict[str, Any]:
    """Gaps in seconds repeat, so PostgreSQL compresses them away. Noisy values do not, so they are made short."""
    first, last = int(rows.time[0]), int(rows.time[-1])
    day = first // DAY * DAY
    seconds, millis = np.divmod(rows.time - day, SECOND)
    row: dict[str, Any] = {"day": day, "first": first, "last": last, "point": point, "count": len(seconds)}
    row["gaps"] = np.diff(seconds, prepend=0)
    if millis.any():
        row["millis"] = millis
    if (rows.import_key == rows.import_key[0]).all():
        row["import_key"] = int(rows.import_key[0]) or None
    else:
        row["import_keys"] = rows.import_key
    levels = to_levels(rows.value, unit_zero, unit_scale)
    return row | (levels._asdict() if levels else {"floats": rows.value})


def insert(connection: Connection, rows: Iterable[dict[str, Any]]) -> None:
    statement = f"COPY packed_readings ({', '.join(_WRITTEN)}) FROM STDIN (FORMAT BINARY)"
    with bulk.driver(connection).cursor() as cursor, cursor.copy(statement) as copy:
        copy.set_types(list(_WRITTEN.values()))
        for row in rows:
            arrays = {name: bulk.to_array(row[name], kind) for name, kind in _ARRAYS.items() if name in row}
            copy.write_row(list(map((row | arrays).get, _WRITTEN)))
