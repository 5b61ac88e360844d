"""Passes on what is new in the journal, whoever wrote it: to InfluxDB, to people and back to SCADA."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING

import orjson

from connectors.notify import Notice
from twin.arrays import HOUR
from twin.config.plant import Plant
from twin.display import Display
from twin.monitor.records import Event
from twin.service.corrections.withdrawing import send_withdrawals
from twin.service.link_alarms import STORE_ALARM
from twin.service.points import INFLUXDB, Points
from twin.service.scada import Scada
from twin.service.wording import local_time
from twin.store.alarms import Alarm
from twin.store.cleanings import Cleaning, is_same_cleaning
from twin.store.journal import ALARM_ACTIONS, EVENT_CHANGES, Entry, event_of
from twin.store.status import JOURNAL_CURSOR
from twin.store.store import Store

if TYPE_CHECKING:
    from connectors.notify import Notifier


def notify_output(recipient: str) -> str:
    """Return a recipient's name in the outbox and among the links."""
    return f"notify.{recipient}"


def notice_of(plant: Plant, event: Event, news: str) -> Notice:
    site = plant.site
    title = f"{site.name}, {event.exchanger or event.cause}: {event.event.replace('_', ' ')} {news}"
    message = Display.of(plant).text(event.message, event.exchanger)
    return Notice(title, f"{message}\n{local_time(event.time, site.zone)} {site.timezone}", event.priority)


def notice_item(notice: Notice) -> str:
    """Return the notice as the line of JSON that the outbox keeps."""
    return orjson.dumps(notice._asdict()).decode()


def post_notice(store: Store, recipient: str, notice: Notice) -> None:
    store.outbox.put(notify_output(recipient), [notice_item(notice)])


class JournalRelay:
    def __init__(
        self,
        plant: Plant,
        store: Store,
        points: Points | None,
        notifiers: Mapping[str, "Notifier"],
        scada: Scada,
    ) -> None:
        self._plant = plant
        self._store = store
        self._points = points
        self._notifiers = notifiers
        self._scada = scada
        self._repeated_at = -math.inf

    def relay(self, now: float) -> None:
        """Pass on the new entries. Call it inside a transaction, so that each is passed on exactly once."""
        send_withdrawals(self._store, self._points, self._plant.site.name, now)
        self._scada.keep_up()
        entries = self._store.journal.after(self._store.progress.get(JOURNAL_CURSOR, 0))
        changed: dict[tuple[str, str], Alarm | Entry] = {}
        for entry in entries:
            self._to_influx(entry)
            if not entry.replayed and entry.change in ("raised", "cleared", *ALARM_ACTIONS):
                changed[entry.exchanger, entry.key or entry.event] = entry
                self._to_people(entry, now)
        if entries:
            self._store.progress.put(JOURNAL_CURSOR, entries[-1].id)
        if now >= self._repeated_at + HOUR:  # a dashboard looks back only so far for what stands
            self._repeated_at = now
            changed |= {
                (alarm.exchanger, alarm.key): alarm for alarm in self._store.alarms.read() if alarm.active
            }
        self.relay_alarms(changed, now)

    def relay_alarms(self, changed: Mapping[tuple[str, str], Alarm | Entry], now: float) -> None:
        """Tell InfluxDB and SCADA how these alarms stand now. They are given by exchanger and key."""
        if self._points:
            find = self._store.alarms.find
            lines = [
                line for key, last in changed.items() for line in self._points.alarm(now, last, find(*key))
            ]
            self._store.outbox.put(INFLUXDB, lines)
        self._scada.publish_alarms(
            {exchanger for exchanger, _ in changed if exchanger in self._plant.exchangers}
        )

    def _to_influx(self, entry: Entry) -> None:
        if not self._points or entry.change not in EVENT_CHANGES:
            return
        lines = self._points.event(entry)
        if entry.event == "cleaning":
            # The stored one, whose time a recording and a later detection have agreed on.
            time = Cleaning.from_event(event_of(entry)).time
            near = [c for c in self._store.cleanings.read(entry.exchanger) if is_same_cleaning(c.time, time)]
            for cleaning in sorted(near, key=lambda one: abs(one.time - time))[:1]:
                lines += self._points.cleaning(entry.exchanger, cleaning, entry.message)
        self._store.outbox.put(INFLUXDB, lines)

    def _to_people(self, entry: Entry, now: float) -> None:
        recipients = [name for name, notifier in self._notifiers.items() if notifier.wants(entry.priority)]
        if not recipients or (notice := self._notice_of(entry, now)) is None:
            return
        for recipient in recipients:
            if entry.cause != notify_output(recipient):  # it would hear of its own outage only afterwards
                post_notice(self._store, recipient, notice)

    def _notice_of(self, entry: Entry, now: float) -> Notice | None:
        alarm = self._store.alarms.find(entry.exchanger, entry.key or entry.event)
        if alarm and alarm.is_shelved(now):
            return None
        event = event_of(entry)
        if entry.change == "unshelved" and alarm and alarm.active:
            return notice_of(self._plant, alarm.as_event(now), "still stands")
        if entry.change == "raised" and entry.key != STORE_ALARM:  # that one could not wait for the outbox
            return notice_of(self._plant, event, f"({entry.priority})")
        if entry.change == "cleared" and entry.priority == "high":  # whoever was called out wants to know
            return notice_of(self._plant, event, "has cleared")
        return None
