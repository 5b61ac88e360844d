"""What people have said of an exchanger, as that it was cleaned. This and its readings are the record."""

from typing import Any, Literal, NamedTuple

import orjson

from twin.store.database import Database

# cleaned: person, note, and `in_origin` where the state from before the readings already knows of it
# not_cleaned: a detected cleaning that was none
# reset: start, end, and the `clean` section that it overruled
# scaling: tag, its `scaling` from that time `until` another, and what it had `before`
# renamed: its `former` name
# note, booking, edit: see notes.py, bookings.py and edits.py. They change no result
Kind = Literal["cleaned", "not_cleaned", "reset", "scaling", "renamed", "note", "booking", "edit"]


class Fact(NamedTuple):
    id: int
    kind: Kind
    time: float
    details: dict[str, Any]


class Facts:
    def __init__(self, database: Database) -> None:
        self._db = database

    def add(self, exchanger: str, kind: Kind, time: float, **details: object) -> None:
        self._db.run(
            "INSERT INTO facts (exchanger, kind, time, details) VALUES (?, ?, ?, ?)",
            *(exchanger, kind, time, orjson.dumps(details, default=list)),
        )

    def read(self, exchanger: str, *kinds: Kind) -> list[Fact]:
        """Return the exchanger's facts of these kinds, in order of time."""
        found = self._db.all(
            "SELECT id, kind, time, details FROM facts WHERE exchanger = ? ORDER BY time, id", exchanger
        )
        return [
            Fact(number, kind, time, orjson.loads(text))
            for number, kind, time, text in found
            if kind in kinds
        ]

    def remove(self, facts: list[Fact]) -> None:
        self._db.run_many("DELETE FROM facts WHERE id = ?", (fact[:1] for fact in facts))
