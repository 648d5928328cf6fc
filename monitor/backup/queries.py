"""Copies rows between two databases. Which rows are a site's, and which columns hold keys, is read off the tables."""

import json
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import closing
from typing import Any

import sqlalchemy as sa
from sqlalchemy.types import Float

from monitor.alerts.notices.tables import outbox
from monitor.alerts.tables import alert_watches
from monitor.commission.tables import runs
from monitor.store import bulk, schema

LEFT_OUT = frozenset({schema.VERSION_TABLE, "sessions", "login_attempts", "leases", "workers"})
"""What belongs to running processes, and not to the sites."""

# The large tables have no foreign keys, so their whole-number columns with these names count as such.
_REFERS_TO = {"point": "points", "import_key": "imports", "replaced_by": "imports"}
_NUMBER_ROWS, _OTHER_ROWS = 20_000, 50  # to a batch; engineering judgement: a row of the second kind may hold a file


def kept_tables(metadata: sa.MetaData) -> list[sa.Table]:
    """Each after those that it refers to."""
    kept = [table for table in metadata.sorted_tables if table.name not in LEFT_OUT]
    return sorted(
        kept, key=lambda table: any(each.name in _REFERS_TO and numbered_by(each) is not None for each in table.c)
    )


def is_numbered(table: sa.Table) -> bool:
    """Whether the database gives each row a `key`, which another database may have given to another row."""
    return table.primary_key.columns.keys() == ["key"] and isinstance(table.c["key"].type, sa.Integer)


def numbered_by(column: sa.Column[Any]) -> sa.Table | None:
    """The table whose keys the column holds."""
    if not isinstance(column.type, sa.Integer):
        return None
    if column.name == "key" and is_numbered(column.table):
        return column.table
    for reference in column.foreign_keys:
        return numbered_by(reference.column)
    return column.table.metadata.tables.get(_REFERS_TO.get(column.name, ""))


def _site_column(table: sa.Table) -> sa.Column[Any] | None:
    return table.c.id if table.name == "sites" else table.c.get("site")


def _owner(table: sa.Table) -> tuple[sa.Column[Any], sa.Table] | None:
    for column in table.columns:
        parent = numbered_by(column)
        if parent is not None and parent is not table and not column.nullable:
            return column, parent
    return None


def rows_of(table: sa.Table, site_ids: Collection[str], *, general: bool) -> sa.ColumnElement[bool]:
    """The rows of these sites and, if `general`, those of no site, such as accounts."""
    if (site := _site_column(table)) is not None:
        return site.in_(site_ids) | site.is_(None) if general else site.in_(site_ids)
    if owner := _owner(table):
        column, parent = owner
        return column.in_(sa.select(parent.c["key"]).where(rows_of(parent, site_ids, general=general)))
    return sa.true() if general else sa.false()


def sites_in(connection: sa.Connection, metadata: sa.MetaData) -> set[str]:
    """Not all are in `sites`: a commissioning run or a token needs no readings. The audit trail does not count."""
    columns = [_site_column(table) for table in kept_tables(metadata) if table.name != "audit"]
    return set(connection.scalars(sa.union(*(sa.select(column) for column in columns if column is not None)))) - {None}


def copy_rows(
    source: sa.Connection,
    target: sa.Connection,
    table: sa.Table,
    condition: sa.ColumnElement[bool],
    shifts: Mapping[str, int] | None = None,
    into: sa.Table | None = None,
) -> int:
    """In batches, so the memory is bounded. `shifts` is what to add to each table's keys. Returns the count."""
    columns: list[sa.ColumnElement[Any]] = []
    for column in table.columns:
        keys = numbered_by(column)
        if shifts and keys is not None and shifts.get(keys.name):
            columns.append(sa.cast(column, sa.BigInteger) + shifts[keys.name])
        else:
            columns.append(sa.cast(column, sa.Text) if isinstance(column.type, sa.JSON) else column)
    only_numbers = all(isinstance(column.type, sa.Integer | Float) for column in table.columns)
    size = _NUMBER_ROWS if only_numbers else _OTHER_ROWS
    count = 0
    with source.execute(sa.select(*columns).where(condition).execution_options(yield_per=size)) as result:
        for rows in result.partitions(size):
            _write(target, table if into is None else into, list(map(tuple, rows)), only_numbers)
            count += len(rows)
    return count


def _write(target: sa.Connection, table: sa.Table, rows: Sequence[tuple[Any, ...]], only_numbers: bool) -> None:
    quote = target.dialect.identifier_preparer.quote_identifier
    into = f"{quote(table.name)} ({', '.join(quote(column.name) for column in table.columns)})"
    if target.dialect.name == "sqlite":
        bulk.driver(target).executemany(f"INSERT INTO {into} VALUES ({','.join('?' * len(table.columns))})", rows)
        return
    with bulk.driver(target).cursor() as cursor, cursor.copy(f"COPY {into} FROM STDIN") as copy:
        for row in rows:
            copy.write_row(row if only_numbers else [_without_nul(value) for value in row])


def _without_nul(value: object) -> object:
    """SQLite takes it in text, and PostgreSQL does not."""
    return value.replace("\0", "\ufffd") if isinstance(value, str) else value


_KEYS_A_QUERY = 900  # under the 999 parameters that SQLite took before 3.32


def reserve(source: sa.Connection, target: sa.Connection, table: sa.Table, condition: sa.ColumnElement[bool]) -> int:
    """What to add to the table's keys: nothing if all are free. One shift for all keeps their order."""
    key = table.c["key"]
    lowest, highest = source.execute(sa.select(sa.func.min(key), sa.func.max(key)).where(condition)).one()
    if lowest is None:
        return 0

    def taken() -> bool:
        with source.scalars(sa.select(key).where(condition)) as keys:
            parts = keys.partitions(_KEYS_A_QUERY)
            return any(target.scalar(sa.select(key).where(key.in_(some)).limit(1)) for some in parts)

    if target.dialect.name == "sqlite":
        # SQLite moves its own counter past any key that is inserted.
        return int(target.execute(sa.select(sa.func.max(key))).scalar_one() + 1 - lowest) if taken() else 0
    sequence = sa.literal_column(f"pg_get_serial_sequence('{table.name}', 'key')::regclass", type_=key.type)
    # Another site's writer may hold a key that cannot be seen yet. The lock waits for it, and keeps the next one out
    # until the sequence has moved. Rolling back frees the lock at once, and leaves the sequence where it is.
    with closing(target.begin_nested()):
        target.exec_driver_sql(f"LOCK TABLE {table.name} IN SHARE ROW EXCLUSIVE MODE")
        free = target.execute(sa.select(sa.func.nextval(sequence))).scalar_one()
        shift = int(free - lowest) if taken() else 0
        target.execute(sa.select(sa.func.setval(sequence, max(free, highest + shift))))
    return shift


def shift_keys_in_text(source: sa.Connection, shifts: Mapping[str, int]) -> None:
    """Keys that stand inside JSON or a link are changed in the unpacked backup, before it is copied."""
    alerts = shifts["alerts"]

    def memory(before: dict[str, Any]) -> dict[str, Any]:
        after = dict(before)
        if "unconfirmed" in before:
            after["unconfirmed"] = [key + alerts for key in before["unconfirmed"]]
        if "silences" in before:
            after["silences"] = {str(int(key) + alerts): names for key, names in before["silences"].items()}
        return after

    def link(before: str) -> str:
        return re.sub(r"(?<=[?&]alert=)\d+$", lambda key: str(int(key[0]) + alerts), before)

    def frozen(before: str) -> str:
        record = json.loads(before)
        record["view"]["run"]["key"] += shifts[runs.name]
        return json.dumps(record)

    if alerts:
        _rewrite(source, alert_watches.c.memory, memory)
        _rewrite(source, outbox.c.link, link)
    if shifts[runs.name]:
        _rewrite(source, runs.c.frozen, frozen)


def _rewrite(source: sa.Connection, column: sa.Column[Any], change: Callable[[Any], Any]) -> None:
    (identity,) = column.table.primary_key
    for row in source.scalars(sa.select(identity).where(column.is_not(None))).all():
        after = change(source.scalar(sa.select(column).where(identity == row)))
        source.execute(sa.update(column.table).where(identity == row).values({column: after}))
