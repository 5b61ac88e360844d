"""Everything that happened, in order: the engine's events and what people did about them."""

import math
from dataclasses import dataclass
from typing import Any

import orjson

from twin.messages import from_json, to_json, verbatim
from twin.monitor.records import Event, Priority
from twin.store.database import Database
from twin.store.withdrawn import Withdrawn

EVENT_CHANGES = ("raised", "cleared", "noted")
ALARM_ACTIONS = ("acknowledged", "shelved", "unshelved")
_SAID = "said"  # the key under which a message's kind and values are kept among the details
_COLUMNS = "time, exchanger, event, change, priority, cause, tag, message, key, details, person, replayed"


@dataclass(frozen=True)
class Entry:
    id: int
    time: float
    exchanger: str  # empty for a link or the service itself
    event: str
    change: str  # one of EVENT_CHANGES, ALARM_ACTIONS, or another action: recorded, undone, ...
    priority: Priority
    cause: str
    tag: str
    message: str
    key: str
    details: dict[str, float]
    person: str  # who did it, where that was given
    replayed: bool  # it came from exported history, and was never notified


class Journal:
    def __init__(self, database: Database) -> None:
        self._db = database

    def write(self, event: Event, *, action: str = "", person: str = "", replayed: bool = False) -> bool:
        """Add an event, or a person's `action` on it. Returns False if the very same is there already."""
        identity = (float(event.time), event.exchanger, event.event, action or event.change)
        if self._db.one(
            "SELECT 1 FROM journal WHERE time = ? AND exchanger = ? AND event = ? AND change = ? "
            "AND key = ? AND cause = ? AND tag = ? AND message = ?",
            *(*identity, event.key, event.cause, event.tag, event.message),
        ):
            return False
        details = {name: float(value) for name, value in event.details.items() if math.isfinite(value)}
        said = {_SAID: typed} if (typed := to_json(event.message)) else {}
        self._db.run(
            f"INSERT INTO journal ({_COLUMNS}) VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
            *(*identity, event.priority, event.cause, event.tag, event.message, event.key),
            *(orjson.dumps(details | said), person, replayed),
        )
        return True

    def read(
        self, exchanger: str | None = None, start: float = -math.inf, end: float = math.inf, limit: int = 200
    ) -> list[Entry]:
        """Return the entries of one exchanger or of all, newest first. A negative `limit` gives them all."""
        where, values = ("", ()) if exchanger is None else ("exchanger = ? AND", (exchanger,))
        return self._select(
            f"{where} time BETWEEN ? AND ? ORDER BY time DESC, id DESC LIMIT ?", *values, start, end, limit
        )

    def events(
        self, exchanger: str | None = None, start: float = -math.inf, end: float = math.inf
    ) -> list[Event]:
        """Return what was raised, cleared and noted, oldest first, without what people did about it."""
        entries = reversed(self.read(exchanger, start, end, limit=-1))
        return [event_of(entry) for entry in entries if entry.change in EVENT_CHANGES]

    def after(self, entry_id: int) -> list[Entry]:
        """Return the entries that were written after the one with this id, in order of writing."""
        return self._select("id > ? ORDER BY id", entry_id)

    def cleanings(self, exchanger: str) -> list[Entry]:
        """Return the entries in which the engine announced a cleaning, oldest first."""
        return self._select(
            "exchanger = ? AND event = 'cleaning' AND change = 'noted' ORDER BY time, id", exchanger
        )

    def remove(self, entries: list[Entry]) -> None:
        """Delete entries that a correction has made untrue, here and in InfluxDB."""
        self._db.run_many("DELETE FROM journal WHERE id = ?", ((entry.id,) for entry in entries))
        self.withdraw(entries)

    def withdraw(self, entries: list[Entry]) -> None:
        """Have the points of these entries deleted from InfluxDB."""
        for entry in entries:
            if entry.change in EVENT_CHANGES:
                fields = {name: getattr(entry, name) for name in ("event", "change", "key", "cause", "tag")}
                Withdrawn(self._db).add(entry.exchanger, "event", entry.time, None, **fields)
        # A clearing that goes before it was passed on would leave its alarm standing there.
        for (name, key), entry in {
            (e.exchanger, e.key or e.event): e for e in entries if e.change == "cleared"
        }.items():
            fields = {
                "key": key,
                "event": entry.event,
                "priority": entry.priority,
                "message": str(entry.message),
            }
            Withdrawn(self._db).add(name, "alarm", entry.time, None, **fields)

    def last_id(self) -> int:
        return self._db.one("SELECT max(id) FROM journal") or 0

    def note_action(
        self, exchanger: str, subject: str, action: str, now: float, person: str, message: str
    ) -> None:
        """Note something that a person did which is not about an alarm, such as recording a cleaning."""
        event = Event(now, exchanger, subject, "noted", "advisory", message=verbatim(message.strip()))
        self.write(event, action=action, person=person)

    def _select(self, condition: str, *values: object) -> list[Entry]:
        entries = []
        for row in self._db.all(f"SELECT id, {_COLUMNS} FROM journal WHERE {condition}", *values):
            details = orjson.loads(row[10])
            message = from_json(row[8], details.pop(_SAID, None))
            fields = [*row[:8], message, row[9], details, row[11], bool(row[12])]
            entries.append(Entry(*fields))
        return entries


def event_of(entry: Entry) -> Event:
    fields: dict[str, Any] = {name: getattr(entry, name) for name in Event.__dataclass_fields__}
    return Event(**fields)
