"""Writes rollups: hours from readings, and days from hours."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import Connection

from monitor.readings import DAY, HOUR, Floats, Mask, Times
from monitor.store.bulk import Columns, driver
from monitor.store.ranges import UNNESTED, Ranges

_INSERT = "INSERT INTO rollups (point, span, time, count, minimum, mean, maximum)"
_DAYS = f"""
    SELECT point, {DAY}, time - (time % {DAY} + {DAY}) % {DAY} AS day,
           SUM(count), MIN(minimum), SUM(mean * count) / SUM(count), MAX(maximum)
    FROM rollups WHERE point = ? AND span = {HOUR} AND time >= ? AND time < ? GROUP BY point, day"""
_OVERWRITE = """ON CONFLICT (point, span, time) DO UPDATE
    SET count = excluded.count, minimum = excluded.minimum, mean = excluded.mean, maximum = excluded.maximum"""
_WANTED_DAYS = _DAYS.replace("%", "%%").replace("?", "wanted.{}").format("point", "start", '"end"')


def roll_up_days(connection: Connection, days: Ranges) -> None:
    """The ranges are whole UTC days, and do not overlap."""
    if connection.dialect.name == "sqlite":
        driver(connection).executemany(f"{_INSERT} {_DAYS} {_OVERWRITE}", days.rows())
    else:
        statement = f"{_INSERT} SELECT days.* FROM {UNNESTED}, LATERAL ({_WANTED_DAYS}) AS days {_OVERWRITE}"
        driver(connection).execute(statement, days.parameters())


def hourly(points: NDArray[Any], times: Times, values: Floats, touched: Mask) -> Columns:
    """The rollups of the hours that hold a touched reading. Each point's readings of an hour come together."""
    hours = times // HOUR
    firsts = np.flatnonzero(np.append(True, (hours[1:] != hours[:-1]) | (points[1:] != points[:-1])))
    counts = np.diff(firsts, append=len(hours))
    columns = {
        "point": points[firsts],
        "span": np.full(len(firsts), HOUR),
        "time": hours[firsts] * HOUR,
        "count": counts,
        "minimum": np.minimum.reduceat(values, firsts),
        "mean": np.add.reduceat(values, firsts) / counts,
        "maximum": np.maximum.reduceat(values, firsts),
    }
    wanted = np.logical_or.reduceat(touched, firsts)
    return {name: column[wanted] for name, column in columns.items()}
