"""Finds the rows that are damaged, and takes them out where they can do no harm. `mending.py` makes good."""

import zlib
from collections.abc import Container
from typing import Any, NamedTuple

import orjson

from twin.store.database import DamagedFileError, Database
from twin.store.seals import Table

# These grow with the years or with an outage, and take too long to check at every start of a large store.
LARGE_TABLES = ("readings", "packed_rows", "hours", "row_counts", "disturbances", "checkpoints", "outbox")
_CONTENTS = {
    "readings": "readings",
    "loose_readings": "readings",
    "late_readings": "readings",
    "facts": "recorded cleanings, resets and notes",
    "journal": "the journal",
    "alarms": "the alarm list",
    "packed_rows": "single results",
    "loose_rows": "single results",
    "latest": "the latest result",
    "hours": "hourly history",
    "engine_state": "what was learned",
    "checkpoints": "earlier copies of what was learned",
    "outbox": "what waited to be sent",
    "layouts": "the names of the stored columns",
}
# Rows that were damaged before an upgrade sealed them can be told only by their contents.
_ALSO_SOUND = {
    "outbox": "unzips(CAST(payload AS BLOB))",
    "readings": "unzips(CAST(data AS BLOB))",
    "packed_rows": "unzips(CAST(numbers AS BLOB))",
    "checkpoints": "unzips(CAST(state AS BLOB))",
    "alignment": "is_json(CAST(state AS BLOB))",
    "facts": "is_json(CAST(details AS BLOB))",
    "journal": "is_json(CAST(details AS BLOB))",
    "progress": "is_json(CAST(value AS BLOB))",
    "requests": "is_json(CAST(times AS BLOB))",
}
# An engine's state is written at every row, so it has a checksum of its own and is spared a second one.
_STATE = Table(
    "engine_state", ("exchanger", "part", "state"), frozenset({"exchanger", "part", "state"}), ("rowid",)
)
_STATE_IS_SOUND = "checksum IS checksum(CAST(part AS BLOB), CAST(ifnull(state, '') AS BLOB))"


class DamagedRow(NamedTuple):
    table: str
    exchanger: str  # empty if the table has no such column. It may itself be what is damaged
    key: tuple[Any, ...]


class Removal(NamedTuple):
    """A row that was taken out of its table, and is kept in `removed_rows`."""

    id: int
    table: str
    exchanger: str


def contents_of(table: str) -> str:
    """Say what a table holds, in words for people."""
    return _CONTENTS.get(table, f"the table '{table}'")


class Damage:
    def __init__(self, database: Database) -> None:
        self._db = database

    def find(self, but: Container[str] = ()) -> list[DamagedRow]:
        """Check every row of every table `but` these. A table with a broken page is left to `in_pages`."""
        self._db.add_function("unzips", _unzips)
        self._db.add_function("is_json", _is_json)
        found = []
        for table in self._tables().values():
            if table.name not in but:
                owner = "CAST(exchanger AS BLOB)" if "exchanger" in table.columns else "x''"
                query = f"SELECT {owner}, {_key_sql(table)} FROM {table.name} WHERE NOT ({_is_sound(table)})"
                try:
                    rows = self._db.all(query)
                except DamagedFileError:
                    continue
                found += [
                    DamagedRow(table.name, (name or b"").decode(errors="replace"), tuple(key))
                    for name, *key in rows
                ]
        return found

    def in_pages(self) -> str:
        """Return what SQLite finds wrong with the file's pages and indexes, or "". It reads them all."""
        try:
            return self._db.damage()
        except DamagedFileError as error:
            return str(error.__cause__)

    def raise_any(self, store_path: object) -> None:
        """Raise an error with the cure if a row is damaged. It names `store_path`: this may be a copy."""
        if rows := self.find():
            places = ", ".join(sorted({contents_of(row.table) for row in rows}))
            raise DamagedFileError(
                f"{store_path} is damaged, in {places}. Restore a backup, or let the service or "
                "`hxtwin rerate` take out what is damaged and work out the rest again."
            )

    def remove(self, row: DamagedRow) -> bool:
        """Move the row to `removed_rows`. Returns False if it has been rewritten or deleted meanwhile."""
        table = self._tables()[row.table]
        places = ", ".join("CAST(? AS TEXT)" if column in table.texts else "?" for column in table.key)
        condition = f"({', '.join(table.key)}) = ({places}) AND NOT ({_is_sound(table)})"
        return bool(self.move_out(row.table, row.exchanger, "damaged", condition, *row.key))

    def move_out(self, table: str, exchanger: str, reason: str, condition: str, *values: object) -> int:
        """Delete the rows that meet the SQL condition, and keep their values as SQL. Returns their count."""
        shape = self._tables()[table]
        spelt = " || ', ' || ".join(
            f"quote(CAST({column} AS BLOB))" if column in shape.texts else f"quote({column})"
            for column in shape.columns
        )
        with self._db.transaction():
            self._db.run(
                "INSERT INTO removed_rows (source, exchanger, reason, content) "
                f"SELECT ?, ?, ?, {spelt} FROM {table} WHERE {condition}",
                *(table, exchanger, reason, *values),
            )
            return self._db.run(f"DELETE FROM {table} WHERE {condition}", *values).rowcount

    def unannounced(self) -> list[Removal]:
        """Return the damaged rows that were taken out, and of which no alarm has told yet."""
        found = self._db.all(
            "SELECT id, CAST(source AS BLOB), CAST(exchanger AS BLOB) FROM removed_rows "
            "WHERE NOT is_announced AND reason = 'damaged'"
        )
        return [
            Removal(number, table.decode(errors="replace"), name.decode(errors="replace"))
            for number, table, name in found
        ]

    def mark_announced(self, removals: list[Removal]) -> None:
        self._db.run_many("UPDATE removed_rows SET is_announced = 1 WHERE id = ?", (r[:1] for r in removals))

    def _tables(self) -> dict[str, Table]:
        return {table.name: table for table in (*self._db.sealed_tables(), _STATE)}


def _is_sound(table: Table) -> str:
    if table is _STATE:
        return _STATE_IS_SOUND
    return f"seal IS {table.seal_sql()} AND {_ALSO_SOUND.get(table.name, '1')}"


def _key_sql(table: Table) -> str:
    return ", ".join(f"CAST({column} AS BLOB)" if column in table.texts else column for column in table.key)


def _unzips(data: bytes) -> bool:
    try:
        zlib.decompress(data)
    except (zlib.error, TypeError):
        return False
    return True


def _is_json(data: bytes) -> bool:
    try:
        orjson.loads(data)
    except orjson.JSONDecodeError:
        return False
    return True
