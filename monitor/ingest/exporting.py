"""Gives a site's stored readings back in their own units: as CSV, or a page at a time."""

import csv
import io
from collections.abc import Collection
from dataclasses import dataclass
from typing import BinaryIO, Literal

import numpy as np
from sqlalchemy import Connection

from monitor.context import Context
from monitor.model.unit_table import UNITS
from monitor.readings import Floats, Series
from monitor.store import Store
from monitor.store.series import StoredPoint, bounds, stored_points, stream
from monitor.text.spreadsheets import inert

_LEAST_READ = 10_000  # readings at a time, however short the page; engineering judgement


def export_csv(store: Store, site_id: str, output: BinaryIO) -> int:
    """Oldest first, in each point's own unit, in UTF-8. Returns the number of readings."""
    output.write(b"time,point,value,unit\n")
    count = 0
    with store.stream(site_id) as (batches, has_fractions):
        for batch in batches:
            lines = _lines(batch, "ms" if has_fractions else "s")
            output.write("".join(lines).encode())
            count += len(lines)
    return count


def in_own_unit(point: StoredPoint, stored: Floats) -> Floats:
    """The shortest decimals that convert to exactly the stored values, which are the ones that were imported."""
    plain = stored / point.unit_scale + point.unit_zero
    if point.unit_scale == 1 and point.unit_zero == 0:
        return plain
    values, unsettled = plain.copy(), np.arange(len(plain))
    with np.errstate(over="ignore", invalid="ignore"):
        for decimals in range(23):
            rounded = np.round(plain[unsettled], decimals)
            exact = (rounded - point.unit_zero) * point.unit_scale == stored[unsettled]
            values[unsettled[exact]] = rounded[exact] + 0.0
            unsettled = unsettled[~exact]
    return values


def _text_cell(text: str) -> str:
    if not text:
        return ""
    line = io.StringIO()
    csv.writer(line).writerow([inert(text)])
    return line.getvalue().removesuffix("\r\n")


def _lines(batch: dict[StoredPoint, Series], precision: Literal["s", "ms"]) -> list[str]:
    times = np.concatenate([series.times for series in batch.values()])
    rests = []
    for point, series in batch.items():
        name, unit = _text_cell(point.id), _text_cell(point.unit)
        values = in_own_unit(point, series.values).tolist()
        rests += [f"+00:00,{name},{repr(value).removesuffix('.0')},{unit}\n" for value in values]
    instants, which = np.unique(times, return_inverse=True)
    stamps = np.datetime_as_string(instants.astype("datetime64[ms]"), unit=precision).tolist()
    order = np.argsort(times, kind="stable")
    return [stamps[instant] + rests[row] for instant, row in zip(which[order].tolist(), order.tolist(), strict=True)]


@dataclass(frozen=True)
class ExportedReading:
    point: str
    time: int
    value: float  # in the unit that the site file now gives the point, with no calibration offset
    unit: str | None


def readings_page(
    context: Context,
    site_id: str,
    point_id: str | None,
    period: tuple[int | None, int | None],
    after: tuple[str, int] | None,
    limit: int,
) -> list[ExportedReading]:
    """Of one point, or of all that the site has now. `after` is the position of the last row already seen."""
    points = context.sites[site_id].points
    with context.store.database.read() as connection:
        found = _stored_page(connection, site_id, points if point_id is None else [point_id], period, after, limit)
    rows = []
    for stored, series in found:
        unit = points[stored.id].unit
        wanted = stored._replace(unit_scale=UNITS[unit].scale, unit_zero=UNITS[unit].zero) if unit else stored
        pairs = zip(series.times.tolist(), in_own_unit(wanted, series.values).tolist(), strict=True)
        rows += [ExportedReading(stored.id, time, value, unit) for time, value in pairs]
    return rows


def _stored_page(
    connection: Connection,
    site_id: str,
    point_ids: Collection[str],
    period: tuple[int | None, int | None],
    after: tuple[str, int] | None,
    limit: int,
) -> list[tuple[StoredPoint, Series]]:
    """By point id, then by time."""
    start, end = bounds(*period)
    found = []
    for point_id, point in sorted(stored_points(connection, site_id).items()):
        if limit and point_id in point_ids and (after is None or point_id >= after[0]):
            first = max(start, after[1] + 1) if after and point_id == after[0] else start
            for batch in stream(connection, [point], first, end, max(limit, _LEAST_READ)):
                series = batch[point]
                found.append((point, Series(series.times[:limit], series.values[:limit])))
                if not (limit := max(limit - len(series), 0)):
                    break
    return found
