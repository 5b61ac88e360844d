"""A checksum of every row, its seal, since SQLite does not notice when a stored value has changed on disk.

Each table with a `seal` column takes part. Triggers set the seal, so the code that writes a table need not
know of it. They are temporary triggers, which belong to our own connections: a row that another program
has edited therefore counts as damaged, like one that the disk has spoilt. `damage.py` checks the seals.
"""

import sqlite3
import struct
import zlib
from itertools import groupby
from typing import NamedTuple

_AS_BYTES = struct.Struct("<d").pack
_FOUR_BYTES = 0x7FFFFFFF  # SQLite stores any larger integer in six


class Table(NamedTuple):
    name: str
    columns: tuple[str, ...]  # all but the seal
    texts: frozenset[str]  # those of type TEXT or BLOB
    key: tuple[str, ...]  # the columns that pick out one row

    def values_sql(self, row: str = "") -> str:
        """List the columns for a query. Text is taken as bytes, since damaged text may not be UTF-8."""
        return ", ".join(
            f"CAST({row}{column} AS BLOB)" if column in self.texts else row + column
            for column in self.columns
        )

    def seal_sql(self, row: str = "") -> str:
        """Return the SQL expression for what a row's seal should be. `row` is "OLD." in a trigger."""
        return f"seal_of({self.values_sql(row)})"


def seal_of(*values: bytes | float | None) -> int:
    """Return the CRC-32 of a row's values. Stores hold its results, so it must never change."""
    seal = 0
    for value in values:
        if not isinstance(value, bytes):
            value = b"\0" if value is None else _AS_BYTES(value + 0.0)  # SQLite may turn 1.0 into 1
        seal = zlib.crc32(value, seal)
    return seal & _FOUR_BYTES


def sealed_tables(connection: sqlite3.Connection) -> list[Table]:
    found = connection.execute(
        "SELECT t.name, t.sql LIKE '%WITHOUT ROWID', c.name, c.type, c.pk "
        "FROM sqlite_master AS t, pragma_table_info(t.name) AS c WHERE t.type = 'table' ORDER BY 1, c.cid"
    ).fetchall()
    tables = []
    for (name, lacks_rowid), rows in groupby(found, key=lambda row: row[:2]):
        columns = {column: (kind, is_key) for _, _, column, kind, is_key in rows}
        if columns.pop("seal", None):
            texts = frozenset(column for column, (kind, _) in columns.items() if kind in ("TEXT", "BLOB"))
            key = [column for column, (_, is_key) in columns.items() if is_key] if lacks_rowid else ["rowid"]
            tables.append(Table(name, tuple(columns), texts, tuple(key)))
    return tables


def seal_future_writes(connection: sqlite3.Connection) -> None:
    """Have this connection seal each row that it writes. A damaged row stays damaged when it is updated."""
    for table in sealed_tables(connection):
        this_row = " AND ".join(f"{column} = NEW.{column}" for column in table.key)
        action = f"BEGIN UPDATE {table.name} SET seal = {table.seal_sql()} WHERE {this_row}; END"
        connection.execute(
            f"CREATE TEMP TRIGGER IF NOT EXISTS new_{table.name} AFTER INSERT ON {table.name} {action}"
        )
        connection.execute(
            f"CREATE TEMP TRIGGER IF NOT EXISTS changed_{table.name} "
            f"AFTER UPDATE OF {', '.join(table.columns)} ON {table.name} "
            f"WHEN OLD.seal = {table.seal_sql('OLD.')} {action}"
        )
