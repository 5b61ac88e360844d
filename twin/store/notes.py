"""What people have written on an exchanger's history, such as "new crude". Notes change no result."""

import math
from dataclasses import dataclass
from datetime import UTC, datetime

from twin.arrays import DAY
from twin.errors import InputError, SettingError
from twin.messages import verbatim
from twin.store.facts import Fact
from twin.store.store import CLOCK_SLACK_S, Store

NOTE = "note"  # its kind among the facts, and its event in the journal
LONGEST_NOTE = 500  # characters: a note labels a chart, and is no document
_NEAR_S = DAY  # how far a time that names a note may be off, so that its date alone will do


@dataclass(frozen=True)
class Note:
    id: int
    time: float
    text: str
    person: str


def read_notes(store: Store, exchanger: str, start: float = -math.inf, end: float = math.inf) -> list[Note]:
    """Return the notes from `start` to `end`, oldest first."""
    return [_note_of(fact) for fact in store.facts.read(exchanger, "note") if start <= fact.time <= end]


def add_note(store: Store, exchanger: str, text: str, time: float, now: float, person: str = "") -> Note:
    """Keep a note about `time`, and journal that it was written `now`."""
    # One line of valid text can go into a table, a chart's label and InfluxDB's line protocol alike.
    text = " ".join(text.encode(errors="replace").decode().split())
    if not text:
        raise SettingError(("text",), "The note is empty. Say what happened, such as: meter calibrated.")
    if len(text) > LONGEST_NOTE:
        raise SettingError(("text",), f"The note has {len(text)} characters. Shorten it to {LONGEST_NOTE}.")
    if time > now + CLOCK_SLACK_S:
        raise SettingError(("time",), "That time is in the future. A note is about what has happened.")
    if time < 0:
        raise SettingError(("time",), "That time is before 1970. Check the year.")
    with store.transaction():
        store.facts.add(exchanger, "note", time, text=text, person=person)
        store.journal.note_action(exchanger, NOTE, "added", now, person, _in_journal(time, text))
        return read_notes(store, exchanger, time, time)[-1]


def undo_note(
    store: Store,
    exchanger: str,
    now: float,
    person: str = "",
    time: float | None = None,
    number: int | None = None,
) -> Note:
    """Take back the note with this number, or the one nearest to `time`, or else the latest."""
    with store.transaction():
        facts = [fact for fact in store.facts.read(exchanger, "note") if number in (None, fact.id)]
        if time is not None:
            near = (fact for fact in facts if abs(fact.time - time) <= _NEAR_S)
            facts = sorted(near, key=lambda fact: -abs(fact.time - time))
        if not facts:
            which = " within a day of that time" if time is not None else f" {number}" if number else ""
            raise InputError(f"{exchanger} has no note{which}. Look at the list of its notes.")
        note = _note_of(facts[-1])
        store.facts.remove(facts[-1:])
        store.journal.note_action(exchanger, NOTE, "undone", now, person, _in_journal(note.time, note.text))
    return note


def _note_of(fact: Fact) -> Note:
    return Note(fact.id, fact.time, fact.details["text"], fact.details["person"])


def _in_journal(time: float, text: str) -> str:
    return verbatim(f"{datetime.fromtimestamp(time, UTC):%Y-%m-%d %H:%M} UTC: {text}")
