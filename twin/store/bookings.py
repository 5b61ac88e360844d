"""Cleanings that somebody has booked for a date. A unit has one booking at most, until it is cleaned."""

from datetime import date, datetime, time
from typing import Any
from zoneinfo import ZoneInfo

import orjson

from twin.arrays import DAY
from twin.errors import InputError, SettingError
from twin.messages.values import calendar_day
from twin.planning.booking import Booking
from twin.store.cleanings import Cleaning, is_same_cleaning
from twin.store.store import Store

BOOKING = "booking"  # its kind among the facts, and its event in the journal
_FURTHEST_DAYS = 3660  # a later date is a slip in the year
# A crew may come some days early. A rise that is only detected, and long before the date, may be no cleaning.
_DETECTED_EARLY_S = 7 * DAY


def open_bookings(store: Store, exchanger: str | None = None) -> dict[str, Booking]:
    """Return the bookings that no cleaning has fulfilled, of one exchanger or of all."""
    where, names = ("", ()) if exchanger is None else ("AND exchanger = ?", (exchanger,))
    found = store.database.all(
        f"SELECT exchanger, time, details FROM facts WHERE kind = 'booking' {where} ORDER BY id", *names
    )
    newest = {name: (start, orjson.loads(details)) for name, start, details in found}
    return {
        name: _booking_of(said)
        for name, (start, said) in newest.items()
        if not any(_fulfils(cleaning, start, said) for cleaning in store.cleanings.read(name))
    }


def booking_fulfilled_by(store: Store, exchanger: str, cleaning: Cleaning) -> Booking | None:
    """Return the booking that this cleaning was the first to fulfil."""
    cleanings = store.cleanings.read(exchanger)
    for fact in store.facts.read(exchanger, "booking"):
        if next((one for one in cleanings if _fulfils(one, fact.time, fact.details)), None) == cleaning:
            return _booking_of(fact.details)
    return None


def bookings_changed_at(store: Store) -> float:
    """Return when a cleaning was last booked, moved or cancelled; 0 if none ever was."""
    return store.database.one("SELECT max(time) FROM journal WHERE event = ?", BOOKING) or 0.0


def book_cleaning(
    store: Store, exchanger: str, booking: Booking, zone: ZoneInfo, now: float, person: str = ""
) -> Booking:
    """Book a cleaning, in place of the unit's open booking if it has one."""
    day = date.fromisoformat(booking.day)
    ahead = (day - datetime.fromtimestamp(now, zone).date()).days
    if ahead < 0:
        raise SettingError(("day",), "That day is past. If it was cleaned then, record the cleaning.")
    if ahead > _FURTHEST_DAYS:
        raise SettingError(("day",), "That day is more than ten years ahead. Check the year.")
    if not booking.owner.strip():
        raise SettingError(("owner",), "Name the person or the crew who will see to it.")
    with store.transaction():
        action = "moved" if _remove_open_booking(store, exchanger) else "booked"
        last_cleaned = max(store.cleanings.times(exchanger), default=None)
        start = datetime.combine(day, time(), zone).timestamp()
        store.facts.add(
            exchanger, "booking", start, **vars(booking), booked_at=now, last_cleaned=last_cleaned
        )
        store.journal.note_action(exchanger, BOOKING, action, now, person, _in_journal(booking))
    return booking


def cancel_booking(store: Store, exchanger: str, now: float, person: str = "", note: str = "") -> Booking:
    with store.transaction():
        if not (booking := _remove_open_booking(store, exchanger)):
            raise InputError(f"{exchanger} has no booked cleaning. Look at its plan again.")
        store.journal.note_action(
            exchanger, BOOKING, "cancelled", now, person, f"{_in_journal(booking)} {note}"
        )
    return booking


def _remove_open_booking(store: Store, exchanger: str) -> Booking | None:
    if booking := open_bookings(store, exchanger).get(exchanger):
        store.facts.remove([max(store.facts.read(exchanger, "booking"), key=lambda fact: fact.id)])
    return booking


def _fulfils(cleaning: Cleaning, start: float, said: dict[str, Any]) -> bool:
    """Whether this is the cleaning that was booked for the day that begins at `start`."""
    if said["last_cleaned"] is not None and is_same_cleaning(cleaning.time, said["last_cleaned"]):
        return False
    earliest = min(said["booked_at"], start)
    if cleaning.cause != "recorded":
        earliest = max(earliest, start - _DETECTED_EARLY_S)
    return cleaning.time >= earliest


def _booking_of(said: dict[str, Any]) -> Booking:
    return Booking(said["day"], said["owner"], said["note"])


def _in_journal(booking: Booking) -> str:
    return f"A cleaning on {calendar_day(booking.day)}, owned by {booking.owner}. {booking.note}".strip()
