"""The alarm list: what stands, what waits to be acknowledged, and what is shelved."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import orjson

from twin.arrays import DAY
from twin.assessment.present import FOLLOWS_THE_UNIT, present_message
from twin.errors import InputError
from twin.messages import verbatim
from twin.monitor.records import Event, Priority
from twin.store.database import Database
from twin.store.journal import Journal
from twin.store.withdrawn import Withdrawn

PRIORITIES = ("high", "medium", "low", "advisory")
LONGEST_SHELF_S = 90 * DAY
_RETURNED_STAYS_S = 7 * DAY  # so that a list that nobody tends does not grow for ever


@dataclass(frozen=True)
class Alarm:
    id: int
    exchanger: str  # empty for a link or the service itself
    key: str
    event: str
    priority: Priority
    cause: str
    tag: str
    message: str
    raised_at: float
    cleared_at: float | None
    acknowledged_at: float | None
    shelved_until: float | None

    @property
    def active(self) -> bool:
        return self.cleared_at is None

    def is_shelved(self, now: float) -> bool:
        return self.shelved_until is not None and now < self.shelved_until

    def state(self, now: float) -> str:
        """Return "shelved", "unacknowledged", "acknowledged" or "returned".

        An alarm has returned if it cleared before anyone acknowledged it.
        """
        if self.is_shelved(now):
            return "shelved"
        if not self.active:
            return "returned"
        return "unacknowledged" if self.acknowledged_at is None else "acknowledged"

    def as_event(self, time: float) -> Event:
        return Event(
            time,
            self.exchanger,
            self.event,
            "raised",
            self.priority,
            self.cause,
            self.tag,
            self.message,
            self.key,
        )

    def clearing(self, time: float, message: str) -> Event:
        return replace(self.as_event(time), change="cleared", message=message)


class Alarms:
    def __init__(self, database: Database, journal: Journal) -> None:
        self._db = database
        self._journal = journal

    def read(self, exchanger: str | None = None) -> list[Alarm]:
        """Return the alarms of one exchanger or of all: active ones first, then by priority, then newest."""
        return [self.up_to_date(alarm) for alarm in self.as_raised(exchanger)]

    def as_raised(self, exchanger: str | None = None) -> list[Alarm]:
        """Return the same as `read`, but quicker, since each message stays as it was when raised."""
        alarms = self._select("1") if exchanger is None else self._select("exchanger = ?", exchanger)
        return sorted(alarms, key=lambda a: (not a.active, PRIORITIES.index(a.priority), -a.raised_at))

    def priorities(self) -> dict[str, dict[str, str]]:
        """Return the highest priority among the active alarms, by exchanger and event."""
        found: dict[str, dict[str, str]] = {}
        for name, event, priority in self._db.all_at_once(
            ("exchanger", "event", "priority"), "alarms WHERE cleared_at IS NULL"
        ):
            own = found.setdefault(name, {})
            own[event] = min(own[event], priority, key=PRIORITIES.index) if event in own else priority
        return found

    def waiting(self, now: float) -> Iterator[tuple[str, ...]]:
        """Yield the exchanger and priority of each alarm that waits to be acknowledged and is not shelved."""
        return self._db.all_at_once(
            ("exchanger", "priority"),
            "alarms WHERE (acknowledged_at IS NULL OR cleared_at IS NOT NULL) "
            "AND (shelved_until IS NULL OR shelved_until <= ?)",
            now,
        )

    def up_to_date(self, alarm: Alarm) -> Alarm:
        """With today's figures in its message, and with the kind and values that the journal has of it."""
        raisings = self._journal.read(alarm.exchanger, alarm.raised_at, alarm.raised_at)
        message = next((entry.message for entry in raisings if entry.message == alarm.message), alarm.message)
        alarm = replace(alarm, message=message)
        if not alarm.active or alarm.event not in FOLLOWS_THE_UNIT:
            return alarm
        trend, plan = (
            orjson.loads(self._db.one(f"SELECT {what} WHERE exchanger = ?", alarm.exchanger) or "{}")
            for what in ("trend FROM latest", "summary FROM plans")
        )
        return replace(alarm, message=present_message(alarm.event, alarm.message, trend, plan))

    def find(self, exchanger: str, key: str) -> Alarm | None:
        return next(iter(self._select("exchanger = ? AND key = ?", exchanger, key)), None)

    def get(self, alarm_id: int) -> Alarm:
        for alarm in self._select("id = ?", alarm_id if abs(alarm_id) < 2**63 else 0):
            return alarm
        raise InputError(f"There is no alarm {alarm_id}; it may have cleared. Look at the alarm list again.")

    def apply(self, event: Event) -> None:
        """Enter a raising or a clearing in the list. A shelved alarm stays shelved through both."""
        identity = (event.exchanger, key_of(event))
        if event.change == "raised":
            self._db.run(
                "INSERT INTO alarms (exchanger, key, event, priority, cause, tag, message, raised_at) "
                "VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8) "
                "ON CONFLICT (exchanger, key) DO UPDATE SET event = ?3, "
                "priority = ?4, cause = ?5, tag = ?6, message = ?7, raised_at = ?8, cleared_at = NULL, "
                "acknowledged_at = NULL",
                *(*identity, event.event, event.priority, event.cause, event.tag, event.message),
                float(event.time),
            )
        elif event.change == "cleared":
            self._db.run(
                "UPDATE alarms SET cleared_at = ? WHERE exchanger = ? AND key = ? AND cleared_at IS NULL",
                *(float(event.time), *identity),
            )
            self._drop_finished()

    def set_standing(
        self, exchanger: str, standing: list[Event], since: float, keep: tuple[str, ...] = ()
    ) -> None:
        """Make the list show these `standing` alarms, after all from `since` on was rated again.

        Alarms whose key starts with one of `keep` are not the rating's, and are left alone.
        """
        wanted = {key_of(event): event for event in standing}
        entries = self._journal.read(exchanger, limit=-1)
        raisings = {(e.key or e.event, e.time) for e in entries if e.change == "raised"}
        listed = {alarm.key: alarm for alarm in self.read(exchanger)}
        for key, alarm in listed.items():
            withdrawn = alarm.active or (alarm.raised_at >= since and (key, alarm.raised_at) not in raisings)
            if withdrawn and key not in wanted and not key.startswith(keep):
                self._db.run("DELETE FROM alarms WHERE id = ?", alarm.id)
                self.withdraw(alarm)
        for key, event in wanted.items():
            # Whoever acknowledged it has seen it, even if a mistake took it off the list for a while.
            said = (e for e in entries if (e.key or e.event) == key and e.time >= event.time)
            word = next((e for e in said if e.change in ("acknowledged", "unshelved")), None)
            seen_at = word.time if word and word.change == "acknowledged" else None
            if key in listed and listed[key].active:
                seen_at = listed[key].acknowledged_at
            self.apply(event)
            self._db.run(
                "UPDATE alarms SET acknowledged_at = ? WHERE exchanger = ? AND key = ?",
                seen_at,
                exchanger,
                key,
            )

    def withdraw(self, alarm: Alarm) -> None:
        """Have InfluxDB told that it is gone, where no clearing in the journal will say so."""
        fields = {name: str(getattr(alarm, name)) for name in ("key", "event", "priority", "message")}
        Withdrawn(self._db).add(alarm.exchanger, "alarm", alarm.raised_at, None, **fields)

    def acknowledge(self, alarm_id: int, now: float, person: str = "", note: str = "") -> Alarm:
        with self._db.transaction():
            alarm = self.get(alarm_id)
            if alarm.acknowledged_at is not None:
                return alarm
            self._db.run("UPDATE alarms SET acknowledged_at = ? WHERE id = ?", now, alarm_id)
            self._note(alarm, "acknowledged", now, person, note)
            self._drop_finished()
        return replace(alarm, acknowledged_at=now)

    def shelve(self, alarm_id: int, now: float, duration_s: float, person: str = "", note: str = "") -> Alarm:
        if not 0 < duration_s <= LONGEST_SHELF_S:
            raise InputError(
                f"An alarm can be shelved for up to {LONGEST_SHELF_S / DAY:.0f} days. Give a time like 8 h."
            )
        with self._db.transaction():
            self._db.run(
                "UPDATE alarms SET shelved_until = ? WHERE id = ?", now + duration_s, self.get(alarm_id).id
            )
            alarm = self.get(alarm_id)
            self._note(alarm, "shelved", now, person, note)
        return alarm

    def unshelve(self, alarm_id: int, now: float, person: str = "", note: str = "") -> Alarm:
        """Take an alarm off the shelf. If it still stands, it must be acknowledged again."""
        with self._db.transaction():
            alarm = self.get(alarm_id)
            if alarm.shelved_until is None:
                return alarm
            alarm = replace(alarm, shelved_until=None, acknowledged_at=None if alarm.active else now)
            self._db.run(
                "UPDATE alarms SET shelved_until = NULL, acknowledged_at = ? WHERE id = ?",
                *(alarm.acknowledged_at, alarm_id),
            )
            self._note(alarm, "unshelved", now, person, note)
            self._drop_finished()
        return alarm

    def expire(self, now: float) -> None:
        """End the shelves whose time is up, and forget alarms that went away long ago."""
        for alarm in self._select("shelved_until <= ?", now):
            self.unshelve(alarm.id, now, note="Its time on the shelf is over.")
        self._db.run(
            "DELETE FROM alarms WHERE cleared_at < ? AND shelved_until IS NULL", now - _RETURNED_STAYS_S
        )

    def _drop_finished(self) -> None:
        self._db.run(
            "DELETE FROM alarms WHERE cleared_at IS NOT NULL AND shelved_until IS NULL "
            "AND (acknowledged_at IS NOT NULL OR priority = 'advisory')"
        )

    def _note(self, alarm: Alarm, action: str, now: float, person: str, note: str) -> None:
        details = {"until": alarm.shelved_until} if alarm.shelved_until else {}
        self._journal.write(
            replace(alarm.as_event(now), message=verbatim(note), details=details),
            action=action,
            person=person,
        )

    def _select(self, condition: str, *values: object) -> list[Alarm]:
        columns = ", ".join(Alarm.__dataclass_fields__)
        return [
            Alarm(*row) for row in self._db.all(f"SELECT {columns} FROM alarms WHERE {condition}", *values)
        ]


def key_of(event: Event) -> str:
    return event.key or event.event
