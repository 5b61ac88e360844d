"""The lines and notices that wait to be sent. Each is counted as sent, rejected or dropped when it leaves."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from twin.store.damage import Damage
from twin.store.database import Database

_ENTRY_ITEMS = 2000
_SET_ASIDE_KEPT = 1000


@dataclass(frozen=True)
class Tally:
    """The counts of one output's items, and the compressed size of those that wait."""

    waiting: int = 0
    bytes: int = 0
    sent: int = 0
    rejected: int = 0  # the peer refused them for good
    dropped: int = 0  # pushed out at the limit


class Parcel(NamedTuple):
    """The oldest items of one output. They stay in the outbox until the parcel is settled."""

    output: str
    last_id: int
    items: list[str]


class Outbox:
    def __init__(self, database: Database) -> None:
        self._db = database

    def put(self, output: str, items: list[str]) -> None:
        """Add items at the end of an output's queue. Each is one line of text."""
        for start in range(0, len(items), _ENTRY_ITEMS):
            self._insert(output, items[start : start + _ENTRY_ITEMS])

    def peek(self, output: str, about: int) -> Parcel | None:
        """Return at least `about` of the oldest items, where so many wait. Damaged entries are taken out."""
        while entries := self._oldest_entries(output, about):
            items = []
            for entry_id, payload in entries:
                try:
                    items += zlib.decompress(payload).decode().split("\n")
                except (zlib.error, ValueError, TypeError):
                    with self._db.transaction():
                        Damage(self._db).move_out("outbox", "", "damaged", "id = ?", entry_id)
                        self.recount()
            if items:
                return Parcel(output, entries[-1][0], items)
        return None

    def settle(
        self, parcel: Parcel, now: float, rejected: Sequence[tuple[str, str]] = (), kept: Sequence[str] = ()
    ) -> None:
        """Take a parcel out of the outbox, once its output has answered.

        The items that are `kept` go back to the front. Those `rejected`, each with the output's reason, are
        set aside for people to look at. All others count as sent.
        """
        with self._db.transaction():
            removed = self._remove(parcel.output, parcel.last_id)
            self._count(
                parcel.output,
                sent=len(parcel.items) - len(rejected) - len(kept),
                rejected=len(rejected),
                dropped=removed - len(parcel.items),  # pushed out while on their way, and so not lost
            )
            if kept:
                self._insert(parcel.output, kept, parcel.last_id)
            if rejected:
                self._db.run_many(
                    "INSERT INTO set_aside (time, output, item, why) VALUES (?, ?, ?, ?)",
                    ((now, parcel.output, item, why) for item, why in rejected[-_SET_ASIDE_KEPT:]),
                )
                self._db.run(
                    "DELETE FROM set_aside WHERE id <= (SELECT max(id) FROM set_aside) - ?", _SET_ASIDE_KEPT
                )

    def trim(self, limit_bytes: float) -> None:
        """Drop the oldest of the fullest output until all of them fit the limit."""
        while self._db.one("SELECT total(bytes) FROM outputs") > limit_bytes:
            with self._db.transaction():
                output = self._db.one("SELECT output FROM outputs ORDER BY bytes DESC LIMIT 1")
                oldest = self.oldest_id(output)
                if oldest is None:  # the tally is wrong, and would keep us here for ever
                    self.recount()
                else:
                    self._count(output, dropped=self._remove(output, oldest))

    def recount(self) -> None:
        """Count again what waits, after damaged rows were taken out."""
        with self._db.transaction():
            self._db.run("INSERT OR IGNORE INTO outputs (output) SELECT DISTINCT output FROM outbox")
            self._db.run(
                "UPDATE outputs SET (waiting, bytes) = (SELECT total(items), total(length(payload)) "
                "FROM outbox WHERE outbox.output = outputs.output)"
            )

    def oldest_id(self, output: str) -> int | None:
        """Return the number of the oldest entry that waits. Later entries have higher numbers."""
        return self._db.one("SELECT min(id) FROM outbox WHERE output = ?", output)

    def newest_id(self, output: str) -> int:
        return self._db.one("SELECT max(id) FROM outbox WHERE output = ?", output) or 0

    def count_dropped(self, output: str, items: int) -> None:
        """Count items that were lost before they reached the outbox."""
        self._count(output, dropped=items)

    def tallies(self) -> dict[str, Tally]:
        found = self._db.all("SELECT output, waiting, bytes, sent, rejected, dropped FROM outputs")
        return {output: Tally(*counts) for output, *counts in found}

    def set_aside(self, limit: int = 10) -> list[tuple[float, str, str, str]]:
        """Return the latest rejected items, newest first, as time, output, item and the output's reason."""
        return self._db.all("SELECT time, output, item, why FROM set_aside ORDER BY id DESC LIMIT ?", limit)

    def _oldest_entries(self, output: str, about: int) -> list[tuple[int, bytes]]:
        last_id, count = 0, 0
        for entry_id, size in self._db.all(
            "SELECT id, items FROM outbox WHERE output = ? ORDER BY id LIMIT ?", output, about
        ):
            last_id, count = entry_id, count + size
            if count >= about:
                break
        return self._db.all(
            "SELECT id, CAST(payload AS BLOB) FROM outbox WHERE output = ? AND id <= ? ORDER BY id",
            *(output, last_id),
        )

    def _insert(self, output: str, items: Sequence[str], entry_id: int | None = None) -> None:
        payload = zlib.compress("\n".join(items).encode(errors="replace"), 1)
        with self._db.transaction():
            self._db.run(
                "INSERT INTO outbox (id, output, items, payload) VALUES (?, ?, ?, ?)",
                *(entry_id, output, len(items), payload),
            )
            self._count(output, waiting=len(items), bytes=len(payload))

    def _remove(self, output: str, last_id: int) -> int:
        entries = "FROM outbox WHERE output = ? AND id <= ?"
        [(items, size)] = self._db.all(
            f"SELECT total(items), total(length(payload)) {entries}", output, last_id
        )
        self._db.run(f"DELETE {entries}", output, last_id)
        self._count(output, waiting=-int(items), bytes=-int(size))
        return int(items)

    def _count(self, output: str, **changes: int) -> None:
        self._db.run("INSERT OR IGNORE INTO outputs (output) VALUES (?)", output)
        additions = ", ".join(f"{name} = {name} + ?" for name in changes)
        self._db.run(f"UPDATE outputs SET {additions} WHERE output = ?", *changes.values(), output)
