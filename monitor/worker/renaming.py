"""Moves what is stored under a former id to the present one. Doing it again moves only what has come since."""

import hashlib
from collections.abc import Mapping
from itertools import product
from typing import Any

import sqlalchemy as sa

from monitor.alerts.edits import follow_renames
from monitor.alerts.tables import maintenance_windows
from monitor.backup.tables import metadata
from monitor.checking.tracking import CheckpointState
from monitor.commission.tables import entries, runs
from monitor.errors import InputError
from monitor.judging.tables import checkpoints, judging
from monitor.readings import DAY, HOUR, to_datetime
from monitor.site import Loop, Site
from monitor.site.renames import IdKind, Rename
from monitor.store import audit, packing, series, writing
from monitor.store.ranges import Ranges
from monitor.store.tables import packed_readings, points, readings, rollups

# Any table of a site with a text column of such a name takes part, so that a new table is not forgotten.
_COLUMNS: dict[IdKind, tuple[str, ...]] = {
    "point": ("point", "reference", "subject"),
    "source": ("source",),
    "asset": ("asset", "open_asset"),
}
_ASSET_KEYS = ("asset", "circuit")  # in a commissioning entry, at any depth


def apply_renames(connection: sa.Connection, site: Site, now: int) -> None:
    """Call it with the site locked. Raises InputError where two histories cannot be one."""
    moved = [rename for rename in site.renames if _move(connection, site, rename)]
    if not moved:
        return
    _rename_learnt(connection, site)
    follow_renames(connection, site, moved, now)
    # Results are rebuilt, and any that are being made from the former ids are not saved.
    connection.execute(sa.update(judging).filter_by(site=site.id).values(version=None, revision=judging.c.revision + 1))
    for kind, old, new in moved:
        detail = f"The {kind} {old} to {new}"
        audit.record(connection, time=now, user="site file", site=site.id, action="renamed", detail=detail)


def _move(connection: sa.Connection, site: Site, rename: Rename) -> bool:
    kind, old, new = rename
    moved = 0
    if kind == "point":
        moved += _move_point(connection, site, old, new)
    elif kind == "asset":
        still_open = sa.select(runs.c.name).where(runs.c.site == site.id, runs.c.open_asset.in_([old, new]))
        if len(names := connection.scalars(still_open).all()) > 1:
            raise _refusal(site, rename, f"each has an open commissioning run ({' and '.join(names)}). End one")
        moved += _rename_in_json(connection, site.id, old, new)
    for table, name in product(metadata.sorted_tables, _COLUMNS[kind]):
        if "site" in table.c and name in table.c and isinstance(table.c[name].type, sa.Text):
            # An alert of no asset has sources for its subject.
            among = [table.c.site == site.id, *([table.c.asset != ""] if name == "subject" else [])]
            # A former asset's results reach further back. Of a source or a point, the newer state holds.
            moved += _relabel(connection, table.c[name], old, new, among, keep_moved=kind == "asset")
    return moved > 0


def _refusal(site: Site, rename: Rename, reason: str) -> InputError:
    return InputError(
        f"{site.where().file}: the {rename.kind} {rename.new} cannot take over the history of {rename.old}: "
        f"{reason}, or remove `renamed_from`."
    )


def _relabel(
    connection: sa.Connection,
    column: sa.Column[Any],
    old: object,
    new: object,
    among: list[sa.ColumnElement[bool]],
    *,
    keep_moved: bool = False,
) -> int:
    """Of two rows that would then have one key, the one that was there stays, unless `keep_moved`."""
    table, other, changed = column.table, column.table.alias(), 0
    dropped, kept = (new, old) if keep_moved else (old, new)
    for key in table.constraints:
        if isinstance(key, sa.PrimaryKeyConstraint | sa.UniqueConstraint) and column.name in key.columns:
            same = (other.c[each.name] == each for each in key.columns if each is not column)
            twin = sa.exists().where(other.c[column.name] == kept, *same)
            changed += connection.execute(sa.delete(table).where(*among, column == dropped, twin)).rowcount
    return changed + connection.execute(sa.update(table).where(*among, column == old).values({column: new})).rowcount


def _move_point(connection: sa.Connection, site: Site, old: str, new: str) -> bool:
    stored, rename = series.stored_points(connection, site.id), Rename("point", old, new)
    if old not in stored:
        return False
    if new in stored:
        if stored[old].quantity != stored[new].quantity:
            raise _refusal(site, rename, "they measure different quantities. Name another point")
        _join_readings(connection, site, rename, stored[old].key, stored[new].key)
        connection.execute(sa.delete(points).filter_by(key=stored[new].key))
    connection.execute(sa.update(points).filter_by(key=stored[old].key).values(id=new))
    return True


def _join_readings(connection: sa.Connection, site: Site, rename: Rename, kept: int, joining: int) -> None:
    """For `renamed_from` that comes after the new id has had readings of its own."""
    starts = sa.select(rollups.c.span, rollups.c.time)
    shared = connection.execute(sa.intersect(starts.filter_by(point=kept), starts.filter_by(point=joining))).all()
    days = [time for span, time in shared if span == DAY]
    packing.unpack(connection, Ranges.of([(point, day, day + DAY) for point in (kept, joining) for day in days]))
    ours, theirs = readings.c, readings.alias().c
    differing = (ours.point == joining, theirs.point == kept, theirs.time == ours.time, theirs.value != ours.value)
    if (time := connection.scalar(sa.select(sa.func.min(ours.time)).where(*differing))) is not None:
        when = f"{to_datetime(time, site.zone):%Y-%m-%d %H:%M}"
        raise _refusal(site, rename, f"they have different readings for {when}. Undo the import that is wrong")
    if packing.is_used(connection):
        _relabel(connection, packed_readings.c.point, joining, kept, [])
    for table in metadata.sorted_tables:
        if "point" in table.c and isinstance(table.c.point.type, sa.Integer):
            _relabel(connection, table.c.point, joining, kept, [])
    figures = (sa.func.count(), sa.func.min(ours.value), sa.func.avg(ours.value), sa.func.max(ours.value))
    for hour in (time for span, time in shared if span == HOUR):
        within = (ours.point == kept, ours.time >= hour, ours.time < hour + HOUR)
        count, minimum, mean, maximum = connection.execute(sa.select(*figures).where(*within)).one()
        if count:
            row = sa.update(rollups).filter_by(point=kept, span=HOUR, time=hour)
            connection.execute(row.values(count=count, minimum=minimum, mean=mean, maximum=maximum))
    if days:
        writing.roll_up_days(connection, Ranges.of([(kept, day, day + DAY) for day in days]))


def _rename_in_json(connection: sa.Connection, site_id: str, old: str, new: str) -> int:
    """What a signed run has frozen stays as it was signed."""

    def renamed(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: new if key in _ASSET_KEYS and item == old else renamed(item) for key, item in value.items()}
        return [renamed(item) for item in value] if isinstance(value, list) else value

    changes = []
    made = sa.select(entries.c.key, entries.c.content).join(runs).where(runs.c.site == site_id)
    for key, content in connection.execute(made).all():
        if (after := renamed(content)) != content:
            changes.append(sa.update(entries).filter_by(key=key).values(content=after))
    for window in connection.execute(sa.select(maintenance_windows).filter_by(site=site_id)).all():
        if old in window.assets:
            assets = [new if asset == old else asset for asset in window.assets]
            changes.append(sa.update(maintenance_windows).filter_by(key=window.key).values(assets=assets))
    for change in changes:
        connection.execute(change)
    return len(changes)


def _rename_learnt(connection: sa.Connection, site: Site) -> None:
    """A rebuild learns baselines anew, but for those whose readings retention has removed: one checkpoint has them."""
    if (floor := series.retained_from(connection, site.id)) is None:
        return
    before = sa.select(checkpoints).filter_by(site=site.id).where(checkpoints.c.time <= floor)
    if (row := connection.execute(before.order_by(checkpoints.c.time.desc()).limit(1)).first()) is None:
        return
    state = CheckpointState.load(row.state)
    assets = {each.old: each.new for each in site.renames if each.kind == "asset"}
    digests = {loop.id: _former_digests(site, loop) for loop in site.loops}
    for key in list(state.learnt):
        loop_id, gauge, digest = key.rsplit("/", 2)
        loop_id = assets.get(loop_id, loop_id)
        state.learnt[f"{loop_id}/{gauge}/{digests.get(loop_id, {}).get(digest, digest)}"] = state.learnt.pop(key)
    connection.execute(sa.update(checkpoints).filter_by(site=site.id, time=row.time).values(state=state.dump()))


def _former_digests(site: Site, loop: Loop) -> Mapping[str, str]:
    """A learnt baseline's key ends in a digest of its sensors (`learnt_drift`). This gives it by each former one."""
    roles = loop.measured
    used = [name for name in (roles.supply, roles.return_, roles.flow, roles.heat, roles.ambient) if name]

    def digest(names: tuple[str, ...]) -> str:
        sensors = [(name, site.points[point].offset) for name, point in zip(names, used, strict=True)]
        return hashlib.sha256(repr((sensors, loop.pump.off_hours)).encode()).hexdigest()[:8]

    known_as = [[name, *(old for kind, old, new in site.renames if (kind, new) == ("point", name))] for name in used]
    return dict.fromkeys(map(digest, product(*known_as)), digest(tuple(used)))
