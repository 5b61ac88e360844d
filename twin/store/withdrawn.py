"""What the store once held and has taken back, until its copy in InfluxDB has been taken back too.

Only what is listed here, or is about to be written again, is ever deleted from InfluxDB by a correction.
Whatever else is there may be the only copy, as after a store was restored or begun anew.
"""

from typing import Any, Literal, NamedTuple

import orjson

from twin.store.database import Database

# Each is named after its measurement in InfluxDB. Those with details:
#   event: the entry's event, change, key, cause and tag
#   alarm: the alarm's key, event, priority and message. Its point is not deleted, but written as inactive
#   exchanger, exchanger_hourly: `count`, the number of points that the store had in that time
# "future" stands for the points of every measurement that a clock which ran ahead has dated.
Kind = Literal[
    "event",
    "cleaning",
    "alarm",
    "exchanger",
    "exchanger_hourly",
    "plan",
    "forecast",
    "verdict",
    "note",
    "future",
]


class Withdrawal(NamedTuple):
    exchanger: str
    kind: Kind
    start: float
    end: float  # both are included
    details: dict[str, Any]


class Withdrawn:
    def __init__(self, database: Database) -> None:
        self._db = database

    def add(self, exchanger: str, kind: Kind, start: float, end: float | None = None, **details: Any) -> None:
        """Note a stretch of time, or without `end` one instant."""
        self._db.run(
            "INSERT INTO withdrawn (exchanger, kind, first, last, details) VALUES (?, ?, ?, ?, ?)",
            *(exchanger, kind, float(start), float(start if end is None else end), orjson.dumps(details)),
        )

    def take(self) -> list[Withdrawal]:
        """Empty the list and return it, oldest first. Call it in the transaction that acts on it."""
        found = self._db.all("SELECT exchanger, kind, first, last, details FROM withdrawn ORDER BY rowid")
        if found:
            self._db.run("DELETE FROM withdrawn")
        return [Withdrawal._make([*row[:4], orjson.loads(row[4])]) for row in found]
