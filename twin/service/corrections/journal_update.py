"""Brings the journal in line with a new rating. What people did, and the service's own alarms, stay."""

from dataclasses import replace

from twin.arrays import DAY
from twin.monitor.records import Event
from twin.service.link_alarms import NOT_RATED_AGAIN
from twin.store.alarms import key_of
from twin.store.journal import EVENT_CHANGES, Entry, event_of
from twin.store.store import Store

DUE = "cleaning_due"
_BRIEF = ("oscillation", "transient_deviation")  # thinned readings cannot show these


def replace_events(
    store: Store, name: str, since: float, events: list[Event], news: list[Event], *, with_due: bool
) -> None:
    """Put a new rating's events in place of the old ones from `since` on.

    People are notified only of those in `news`. The plan's `cleaning_due` events are replaced only
    `with_due`.
    """
    thinned = set(store.readings.thinned_days(name))

    def is_replaced(event: Event | Entry) -> bool:
        if event.event in _BRIEF:
            return event.time // DAY * DAY not in thinned
        return with_due or event.event != DUE

    events = [event for event in events if is_replaced(event) and not store.cleanings.is_denied(event)]
    wanted = set(map(_identity, events))
    rated = [entry for entry in _rated_entries(store, name) if entry.time >= since and is_replaced(entry)]
    store.journal.remove([entry for entry in rated if _identity(entry) not in wanted])
    told = {(key_of(event), "raised", event.time) for event in news}
    for event in sorted(events, key=lambda event: event.time):
        store.journal.write(event, replayed=(key_of(event), event.change, event.time) not in told)


def mend_journal(store: Store, name: str, since: float, standing: list[Event], now: float) -> None:
    """Give each alarm its raising and its clearing. One can be lost where old and new entries meet."""
    raised: dict[str, Entry] = {}
    for entry in _rated_entries(store, name):
        if entry.change == "raised":
            raised[entry.key or entry.event] = entry
        elif (
            entry.change == "cleared"
            and not raised.pop(entry.key or entry.event, None)
            and entry.time >= since
        ):
            store.journal.remove([entry])
    for event in standing:
        if not raised.pop(key_of(event), None):
            store.journal.write(event, replayed=True)
    for entry in raised.values():
        message = "The readings were rated again, and no longer show it."
        clearing = replace(event_of(entry), time=max(now, entry.time), change="cleared", message=message)
        store.journal.write(clearing, replayed=True)


def _rated_entries(store: Store, name: str) -> list[Entry]:
    """Return the entries that a rating of the readings would give, oldest first."""
    entries = reversed(store.journal.read(name, limit=-1))
    return [
        entry
        for entry in entries
        if entry.change in EVENT_CHANGES and not entry.key.startswith(NOT_RATED_AGAIN)
    ]


def _identity(event: Event | Entry) -> tuple[object, ...]:
    return float(event.time), event.event, event.change, event.key, event.cause, event.tag, event.message
