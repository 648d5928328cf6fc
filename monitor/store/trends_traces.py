"""Keeps half-hourly figures packed twice: by day, which is cheap to save, and by block, which is cheap to read.

A block is written once it has passed, and again only if a late reading changes it. Every day before the end of a
site's last block is in a block. Nothing here depends on the site's zone.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator
from typing import Any

import numpy as np
from sqlalchemy import Connection, delete, func, select

from monitor.readings import DAY, Floats, Times
from monitor.results import SLOT, Judgement, Trace
from monitor.store import bulk
from monitor.store.series import EARLIEST, LATEST
from monitor.store.trends_tables import trace_blocks, traces

BLOCK = 32 * DAY
_BLOCK_SLOTS = BLOCK // SLOT


def save(connection: Connection, site_id: str, judgement: Judgement, resumed: int | None, until: int | None) -> None:
    """Replace the days from the midnight `resumed` up to `until`; None leaves that side open."""
    since, ours = EARLIEST if resumed is None else resumed, traces.c.site == site_id
    assets = list({*judgement.traces, *(verdict.id for verdict in judgement.verdicts)})
    if resumed is None:
        connection.execute(delete(traces).where(ours, traces.c.asset.not_in(judgement.traces)))
    # Naming the assets lets the primary key find the days, however long the history is.
    covered = (traces.c.asset.in_(assets), traces.c.day >= since, traces.c.day < (LATEST if until is None else until))
    connection.execute(delete(traces).where(ours, *covered))
    rows = [{"site": site_id, "asset": asset, **day} for asset, each in judgement.traces.items() for day in _pack(each)]
    bulk.upsert(connection, traces, rows)

    blocked = _blocked_until(connection, site_id)
    first = min(blocked, since // BLOCK * BLOCK)
    if first < blocked:
        connection.execute(delete(trace_blocks).where(trace_blocks.c.site == site_id, trace_blocks.c.start >= first))
    if judgement.end is not None and first < (passed := int(judgement.end) // BLOCK * BLOCK):
        _save_blocks(connection, site_id, assets, first, passed)


def read_exact(connection: Connection, site_id: str, asset: str, start: int, end: int) -> Trace:
    """Only the slots that were saved, at full precision."""
    days = [(times, columns) for _, times, columns in _days(connection, site_id, [asset], start, end)]
    times = np.concatenate([np.zeros(0, dtype=np.int64), *(times for times, _ in days)])
    inside = (times >= start) & (times < end)
    columns = {
        name: np.concatenate([day[name] if name in day else np.full(len(at), np.nan) for at, day in days])[inside]
        for name in dict.fromkeys(name for _, day in days for name in day)
    }
    return Trace(times[inside], columns)


def read_unbroken(
    connection: Connection, site_id: str, assets: Collection[str], names: Collection[str] | None, start: int, end: int
) -> dict[str, Trace]:
    """By asset, these columns (None for all) over one run of slots with none missing."""
    blocks = trace_blocks.c
    query = select(blocks.asset, blocks.name, blocks.start, blocks.figures).where(
        blocks.site == site_id, blocks.start > start - BLOCK, blocks.start < end, blocks.asset.in_(assets)
    )
    packed = connection.execute(query if names is None else query.where(blocks.name.in_(names))).all()
    days = list(_days(connection, site_id, assets, max(start, _blocked_until(connection, site_id)), end))
    firsts = [row.start for row in packed] + [int(times[0]) // DAY * DAY for _, times, _ in days]
    stops = [row.start + BLOCK for row in packed] + [int(times[-1]) + SLOT for _, times, _ in days]
    slots = np.arange(min(firsts, default=0), max(stops, default=0), SLOT, dtype=np.int64)
    found: defaultdict[tuple[str, str], Floats] = defaultdict(lambda: np.full(len(slots), np.nan))
    for asset, name, block, figures in packed:
        place = (block - slots[0]) // SLOT
        found[asset, name][place : place + _BLOCK_SLOTS] = np.frombuffer(figures, "<f4")
    for asset, times, columns in days:
        places = (times - slots[0]) // SLOT
        for name in columns if names is None else columns.keys() & names:
            found[asset, name][places] = columns[name]
    inside = slice(*np.searchsorted(slots, [start, end]))
    read = {asset: Trace(slots[inside], {}) for asset in assets}
    for (asset, name), values in found.items():
        read[asset].columns[name] = values[inside]
    return read


def _pack(trace: Trace) -> Iterator[dict[str, Any]]:
    days, firsts, counts = np.unique(trace.times // DAY * DAY, return_index=True, return_counts=True)
    table = np.array([trace.times % DAY, *trace.columns.values()], dtype="<f8")
    table[~np.isfinite(table)] = np.nan
    for day, first, count in zip(days.tolist(), firsts, counts, strict=True):
        part = table[:, first : first + count]
        if np.isfinite(part[1:]).any():
            yield {"day": day, "names": " ".join(trace.columns), "figures": part.tobytes()}


def _days(
    connection: Connection, site_id: str, assets: Collection[str], start: int, end: int
) -> Iterator[tuple[str, Times, dict[str, Floats]]]:
    if start >= end:
        return
    columns = traces.c
    query = select(columns.asset, columns.day, columns.names, columns.figures).order_by(columns.asset, columns.day)
    query = query.where(
        columns.site == site_id, columns.asset.in_(assets), columns.day > start - DAY, columns.day < end
    )
    for asset, day, listed, figures in connection.execute(query):
        names = listed.split()
        table = np.frombuffer(figures, "<f8").reshape(len(names) + 1, -1)
        yield asset, day + table[0].astype(np.int64), dict(zip(names, table[1:], strict=True))


def _blocked_until(connection: Connection, site_id: str) -> int:
    last = connection.scalar(select(func.max(trace_blocks.c.start)).where(trace_blocks.c.site == site_id))
    return EARLIEST if last is None else int(last) + BLOCK


def _save_blocks(connection: Connection, site_id: str, assets: Collection[str], start: int, end: int) -> None:
    blocks: defaultdict[tuple[str, str, int], Any] = defaultdict(lambda: np.full(_BLOCK_SLOTS, np.nan, "<f4"))
    for asset, times, columns in _days(connection, site_id, assets, start, end):
        for name, values in columns.items():
            blocks[asset, name, int(times[0]) // BLOCK * BLOCK][times % BLOCK // SLOT] = values
    rows = [
        {"site": site_id, "start": block, "asset": asset, "name": name, "figures": values.tobytes()}
        for (asset, name, block), values in blocks.items()
    ]
    bulk.upsert(connection, trace_blocks, rows)
