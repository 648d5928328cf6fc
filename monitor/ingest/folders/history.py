"""What a watched folder has read: the checksums of its rows, and its entries in the history of imports."""

from collections.abc import Collection

import numpy as np
import sqlalchemy as sa

from monitor.ingest.folders.new_rows import CHECKSUM, Checksums
from monitor.ingest.tables import source_rows
from monitor.store import Counts, bulk, outages, packing
from monitor.store.ranges import Ranges
from monitor.store.tables import imports, points, readings, repeated_runs

_PART_BYTES = 2**15  # checksums are added to a part until it is this long; engineering judgement


def known_rows(connection: sa.Connection, site_id: str, other_sources: Collection[str]) -> Checksums:
    """Sorted."""
    query = sa.select(source_rows.c.checksums).filter_by(site=site_id).where(source_rows.c.source.not_in(other_sources))
    return np.sort(np.frombuffer(b"".join(connection.scalars(query)), CHECKSUM))


def remember_rows(connection: sa.Connection, site_id: str, source: str, checksums: Checksums) -> None:
    if not len(checksums):
        return
    key, row = {"site": site_id, "source": source}, source_rows.c
    last = sa.select(row.part, row.checksums).filter_by(**key).order_by(row.part.desc()).limit(1)
    part, held = connection.execute(last).first() or (0, b"")
    if len(held) >= _PART_BYTES:
        part, held = part + 1, b""
    bulk.upsert(connection, source_rows, [key | {"part": part, "checksums": held + checksums.tobytes()}])


def imports_of(
    connection: sa.Connection, site_id: str, other_sources: Collection[str], name: str
) -> list[sa.RowMapping]:
    """The folder's imports of a file, oldest first. The folder may have moved since."""
    ends = [sa.func.substr(imports.c.file, sa.func.length(imports.c.file) - len(name)) == mark + name for mark in "/\\"]
    ours = (imports.c.source.is_not(None), imports.c.source.not_in(other_sources), sa.or_(*ends))
    query = sa.select(imports).filter_by(site=site_id).where(*ours).order_by(imports.c.key)
    return list(connection.execute(query).mappings())


def rename(connection: sa.Connection, records: Collection[sa.RowMapping], file: str) -> None:
    connection.execute(sa.update(imports).where(imports.c.key.in_([each["key"] for each in records])).values(file=file))


def forget_import(connection: sa.Connection, counts: Counts, heir: int | None) -> None:
    """For one that gave no readings of its own. Its outages go to the `heir`."""
    outages.hand_over(connection, counts.import_key, heir)
    connection.execute(sa.delete(imports).filter_by(key=counts.import_key))


def join_import(connection: sa.Connection, earlier: sa.RowMapping, added: Counts, now: int) -> None:
    """Make the rows that a file gained part of its earlier import, unless undoing would then give other readings."""
    old, new, first, last = earlier["key"], added.import_key, added.first_reading, added.last_reading
    if added.replaced or first is None or last is None or earlier["first_reading"] is None:
        return
    own, runs = sa.select(points.c.key).filter_by(site=earlier["site"]), repeated_runs.c
    packing.unpack(connection, Ranges.of([(point, first, last + 1) for point in connection.scalars(own)]))
    others = sa.select(runs.point).where(
        runs.import_key >= old, runs.import_key < new, runs.point.in_(own), runs.first <= last, runs.last >= first
    )
    period = (readings.c.point.in_(own), readings.c.time.between(first, last))
    later = sa.select(readings.c.point).where(*period, readings.c.import_key > old, readings.c.import_key < new)
    if connection.scalar(sa.select(others.exists())) or (
        added.unchanged and connection.scalar(sa.select(later.exists()))
    ):
        return
    connection.execute(sa.update(readings).where(*period, readings.c.import_key == new).values(import_key=old))
    connection.execute(sa.update(repeated_runs).filter_by(import_key=new).values(import_key=old))
    joined = {name: earlier[name] + getattr(added, name) for name in ("stored", "unchanged")}
    joined |= {
        "first_reading": min(first, earlier["first_reading"]),
        "last_reading": max(last, earlier["last_reading"]),
    }
    connection.execute(sa.update(imports).filter_by(key=old).values(time=now, **joined))
    forget_import(connection, added, old)
