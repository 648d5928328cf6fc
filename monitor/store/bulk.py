"""Statements that differ between SQLite and PostgreSQL, and the fast paths for many rows."""

import json
import struct
from collections.abc import Collection, Mapping, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import JSON, BigInteger, Connection, Dialect, Double, Table
from sqlalchemy.dialects import postgresql, sqlite

Columns = Mapping[str, NDArray[Any]]

_SQLITE_VARIABLES = 999  # a statement's limit before SQLite 3.32
_LONG_RUN = 1000  # rows that are worth a statement of their own; engineering judgement
_STATEMENTS_AT_ONCE = 200  # engineering judgement: bounds the memory for Python's numbers
_COPY_HEADER = b"PGCOPY\n\xff\r\n\x00" + bytes(8)
_COPY_TRAILER = b"\xff\xff"
_ARRAY_HEADER = struct.Struct(">5i")  # of PostgreSQL's binary format: dimensions, has nulls, type, length, first index
_TYPE_IDS = {">i2": 21, ">i4": 23, ">i8": 20, ">f8": 701}  # PostgreSQL's


def driver(connection: Connection) -> Any:
    """The bare sqlite3 or psycopg connection, inside the same transaction."""
    return connection.connection.driver_connection


def insert_if_absent(connection: Connection, table: Table, **row: object) -> None:
    insert = sqlite.insert(table) if connection.dialect.name == "sqlite" else postgresql.insert(table)
    connection.execute(insert.values(row).on_conflict_do_nothing())


def upsert(connection: Connection, table: Table, rows: Sequence[dict[str, Any]], key: Sequence[str] = ()) -> None:
    """Insert rows, or update those whose key (by default the primary one) is there already. A later row wins."""
    if not rows:
        return
    key, names = tuple(key or table.primary_key.columns.keys()), tuple(rows[0])
    distinct = {tuple(row[name] for name in key): row for row in rows}.values()
    columns = [
        [json.dumps(row[name]) for row in distinct] if is_json else [row[name] for row in distinct]
        for name, is_json in ((name, isinstance(table.c[name].type, JSON)) for name in names)
    ]
    statement = _upsert_statement(connection.dialect, table, names, key)
    if connection.dialect.name == "sqlite":
        connection.exec_driver_sql(statement, list(zip(*columns, strict=True)))
    else:
        connection.exec_driver_sql(statement, tuple(columns))


@lru_cache(64)
def _upsert_statement(dialect: Dialect, table: Table, names: tuple[str, ...], key: tuple[str, ...]) -> str:
    """For PostgreSQL it takes an array a column: one statement costs far less than one a row."""
    quote = dialect.identifier_preparer.quote
    if dialect.name == "sqlite":
        source = f"VALUES ({', '.join('?' * len(names))})"
    else:
        source = f"SELECT * FROM unnest({', '.join(f'%b::{table.c[name].type.compile(dialect)}[]' for name in names)})"
    changes = ", ".join(f"{quote(name)} = excluded.{quote(name)}" for name in names if name not in key)
    return (
        f"INSERT INTO {table.name} ({', '.join(map(quote, names))}) {source} "
        f"ON CONFLICT ({', '.join(map(quote, key))}) DO UPDATE SET {changes}"
    )


def fetch_among(connection: Connection, query: str, parameters: Sequence[str | int | Collection[str]]) -> list[Any]:
    """Rows as tuples. The query marks a parameter with ?, or with {} the test for being in a collection of names."""
    if connection.dialect.name == "sqlite":
        texts = [each if isinstance(each, str | int) else json.dumps(list(each)) for each in parameters]
        return list(driver(connection).execute(query.replace("{}", "IN (SELECT value FROM json_each(?))"), texts))
    arrays = [each if isinstance(each, str | int) else list(each) for each in parameters]
    query = query.replace("{}", "= ANY(?)").replace("?", "%s")
    return list(driver(connection).execute(query, arrays, binary=True).fetchall())


def load(connection: Connection, table: Table, columns: Columns, *, overwrite: bool = False) -> None:
    """Write columns of finite numbers. Without `overwrite` the rows must be new."""
    if not len(next(iter(columns.values()))):
        return
    names = ", ".join(columns)
    key = table.primary_key.columns.keys()
    changes = ", ".join(f"{name} = excluded.{name}" for name in table.columns.keys() if name not in key)  # noqa: SIM118
    on_conflict = f"ON CONFLICT ({', '.join(key)}) DO UPDATE SET {changes}" if overwrite else ""
    if connection.dialect.name == "sqlite":
        # OR FAIL spares SQLite a journal for each statement. A failure rolls the whole transaction back anyway.
        template = f"INSERT OR FAIL INTO {table.name} ({names}) VALUES {{}} {on_conflict}"
        for run in _runs(list(columns.values())):
            _insert_many(connection, template, run)
    elif overwrite:
        arrays = ", ".join(f"%s::{table.c[name].type.compile(connection.dialect)}[]" for name in columns)
        driver(connection).execute(
            f"INSERT INTO {table.name} ({names}) SELECT * FROM unnest({arrays}) {on_conflict}",
            [array_text(column) for column in columns.values()],
        )
    else:
        _copy(connection, table, columns)


def array_text(column: NDArray[Any]) -> str:
    """A PostgreSQL array literal, which is several times quicker than the driver's handling of a list."""
    return f"{{{str(column.tolist())[1:-1]}}}"


def from_array(sent: bytes | None, kind: str) -> NDArray[Any]:
    """The numbers of what `array_send` gave. `kind` is big-endian, as in ">i8"."""
    return np.frombuffer((sent or b"")[_ARRAY_HEADER.size :], _element(kind))["number"].astype(kind[1:])


def to_array(numbers: NDArray[Any], kind: str) -> bytes:
    """The reverse of `from_array`."""
    elements = np.empty(len(numbers), _element(kind))
    elements["length"], elements["number"] = np.dtype(kind).itemsize, numbers
    return _ARRAY_HEADER.pack(1, 0, _TYPE_IDS[kind], len(numbers), 1) + elements.tobytes()


def _element(kind: str) -> list[tuple[str, str]]:
    return [("length", ">i4"), ("number", kind)]


def _runs(columns: list[NDArray[Any]]) -> list[list[NDArray[Any]]]:
    """Cut where the first column changes, if that leaves long runs."""
    cuts = np.flatnonzero(np.diff(columns[0])) + 1
    if len(cuts) * _LONG_RUN > len(columns[0]):
        return [columns]
    return [[column[start:end] for column in columns] for start, end in pairwise([0, *cuts, None])]


def _insert_many(connection: Connection, template: str, columns: list[NDArray[Any]]) -> None:
    # Binding is much of the cost, so a whole number that never changes is written into the statement.
    long = len(columns[0]) >= _LONG_RUN
    fixed = [long and column.dtype.kind == "i" and (column == column[0]).all() for column in columns]
    row = f"({','.join(str(int(each[0])) if same else '?' for each, same in zip(columns, fixed, strict=True))})"
    bound = [column for column, same in zip(columns, fixed, strict=True) if not same]
    width = len(bound)
    step = _SQLITE_VARIABLES // len(columns)
    for first in range(0, len(columns[0]), _STATEMENTS_AT_ONCE * step):
        lists = [column[first : first + _STATEMENTS_AT_ONCE * step].tolist() for column in bound]
        flat: list[object] = [None] * (width * len(lists[0]))
        for position, values in enumerate(lists):
            flat[position::width] = values
        whole, rest = divmod(len(lists[0]), step)
        size = step * width
        if whole:
            groups = (flat[index * size : (index + 1) * size] for index in range(whole))
            driver(connection).executemany(template.format(",".join([row] * step)), groups)
        if rest:
            driver(connection).execute(template.format(",".join([row] * rest)), flat[whole * size :])


def _copy(connection: Connection, table: Table, columns: Columns) -> None:
    """COPY in PostgreSQL's binary format: each row is a field count, then each field's length and bytes."""
    layout = [("fields", ">i2")]
    for name in columns:
        kind = table.c[name].type
        code = ">f8" if isinstance(kind, Double) else ">i8" if isinstance(kind, BigInteger) else ">i4"
        layout += [(f"{name} length", ">i4"), (name, code)]
    rows = np.empty(len(next(iter(columns.values()))), dtype=layout)
    rows["fields"] = len(columns)
    for name, column in columns.items():
        rows[f"{name} length"] = rows[name].itemsize
        rows[name] = column
    statement = f"COPY {table.name} ({', '.join(columns)}) FROM STDIN (FORMAT BINARY)"
    with driver(connection).cursor() as cursor, cursor.copy(statement) as copy:
        copy.write(_COPY_HEADER + rows.tobytes() + _COPY_TRAILER)


def fetch(connection: Connection, query: str, parameters: Sequence[int], layout: np.dtype[Any]) -> NDArray[Any]:
    """Rows of numbers as a structured array. The query marks its parameters with ?."""
    if connection.dialect.name == "sqlite":
        return np.fromiter(driver(connection).execute(query, parameters), dtype=layout)
    if not connection.in_transaction():
        connection.begin()
    rows = driver(connection).execute(query.replace("?", "%s"), parameters, binary=True).fetchall()
    return np.array(rows, dtype=layout)
