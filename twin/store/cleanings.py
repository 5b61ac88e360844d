"""The cleanings of each exchanger: those that people recorded, and those that its engine found."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import astuple, dataclass, replace

from twin.arrays import HOUR
from twin.monitor.records import Event
from twin.store.database import Database
from twin.store.facts import Fact, Facts
from twin.store.hours import HourlyHistory
from twin.store.journal import Journal, event_of
from twin.store.withdrawn import Withdrawn
from twin.surface.samples import SAME_CLEANING_S

_ONE_SHIFT_S = 12 * HOUR  # two records further apart are two cleanings, unless the history shows one stop
_SEEN_SHARE = 0.9  # of the hours between two records, for the history to show that


@dataclass(frozen=True)
class Cleaning:
    time: float
    cause: str  # recorded or detected
    cleanliness_before: float | None = None
    cleanliness_after: float | None = None
    recovered: float | None = None
    person: str = ""
    note: str = ""

    @classmethod
    def from_event(cls, event: Event) -> "Cleaning":
        known = {name: float(value) for name, value in event.details.items() if math.isfinite(value)}
        return cls(
            known.get("cleaned_at", float(event.time)),
            event.cause,
            known.get("cleanliness_before"),
            known.get("cleanliness_after"),
            known.get("recovered"),
        )


class Cleanings:
    """The list of cleanings, which is worked out from the facts and the journal."""

    def __init__(self, database: Database, facts: Facts, journal: Journal) -> None:
        self._db = database
        self._facts = facts
        self._journal = journal

    def read(self, exchanger: str) -> list[Cleaning]:
        """Return the exchanger's cleanings, oldest first."""
        columns = ", ".join(Cleaning.__dataclass_fields__)
        found = self._db.all(f"SELECT {columns} FROM cleanings WHERE exchanger = ? ORDER BY time", exchanger)
        return [Cleaning(*row) for row in found]

    def times(self, exchanger: str) -> list[float]:
        return [cleaning.time for cleaning in self.read(exchanger)]

    def put(self, exchanger: str, cleaning: Cleaning) -> Cleaning:
        """Add it, or complete the one that is there. A person's word on the time beats a detection."""
        with self._changing(exchanger):
            return self._put(exchanger, cleaning)

    def list_again(self, exchanger: str) -> None:
        """Make the list anew, from the cleanings that people recorded and then from the journal's."""
        with self._changing(exchanger):
            self._db.run("DELETE FROM cleanings WHERE exchanger = ?", exchanger)
            for _, _, time, said in self._facts.read(exchanger, "cleaned"):
                self._put(exchanger, Cleaning(time, "recorded", person=said["person"], note=said["note"]))
            for entry in self._journal.cleanings(exchanger):
                self._put(exchanger, Cleaning.from_event(event_of(entry)))

    def is_one_shutdown(self, exchanger: str, one: float, other: float) -> bool:
        """Whether two recorded times are of one cleaning, since the exchanger did not run between them."""
        start, end = sorted((one, other))
        hours = HourlyHistory(self._db).read(exchanger, start, end - HOUR)
        if (hours.get("running_s", hours["time"][:0]) > 0).any():
            return False
        return end - start <= _ONE_SHIFT_S or len(hours["time"]) >= _SEEN_SHARE * (end - start - HOUR) // HOUR

    def same_as(self, exchanger: str, cleaning: Cleaning) -> list[Cleaning]:
        """Return the listed cleanings that are this one.

        Two recorded ones are the same within one shutdown. A detected one is the nearest within two days.
        """
        listed = self.read(exchanger)
        before = [old for old in listed if old.time <= cleaning.time]
        neighbours = [*before[-1:], *listed[len(before) :][:1]]
        recorded = [old for old in neighbours if old.cause == cleaning.cause == "recorded"]
        near = [
            old for old in neighbours if old not in recorded and is_same_cleaning(old.time, cleaning.time)
        ]
        near.sort(key=lambda old: abs(old.time - cleaning.time))
        return near[:1] + [
            old for old in recorded if self.is_one_shutdown(exchanger, old.time, cleaning.time)
        ]

    def records_of(self, exchanger: str, time: float) -> list[Fact]:
        """Return the facts in which people recorded the cleaning at that time."""
        facts = self._facts.read(exchanger, "cleaned")
        return [fact for fact in facts if self.is_one_shutdown(exchanger, fact.time, time)]

    def withdraw(self, exchanger: str, time: float) -> None:
        """Remove every fact and journal entry about the cleaning at that time, but not its neighbours'."""
        records = self.records_of(exchanger, time)
        own = [time, *(fact.time for fact in records)]
        others = [fact.time for fact in self._facts.read(exchanger, "cleaned") if fact not in records]

        def is_about_it(at: float) -> bool:
            distance = min(abs(at - one) for one in own)
            return distance <= SAME_CLEANING_S and all(distance < abs(at - other) for other in others)

        denials = [f for f in self._facts.read(exchanger, "not_cleaned") if is_same_cleaning(f.time, time)]
        entries = self._journal.cleanings(exchanger)
        with self._db.transaction():
            self._facts.remove(records + denials)
            self._journal.remove([e for e in entries if is_about_it(Cleaning.from_event(event_of(e)).time)])
            self.list_again(exchanger)

    def is_denied(self, event: Event) -> bool:
        """Whether the event announces a detected cleaning that somebody has undone."""
        if (event.event, event.cause) != ("cleaning", "detected"):
            return False
        time = Cleaning.from_event(event).time
        return any(is_same_cleaning(f.time, time) for f in self._facts.read(event.exchanger, "not_cleaned"))

    def _put(self, exchanger: str, cleaning: Cleaning) -> Cleaning:
        if cleaning.cause == "recorded":  # the engine may report a record under the time that it detected
            times = [
                f.time
                for f in self._facts.read(exchanger, "cleaned")
                if is_same_cleaning(f.time, cleaning.time)
            ]
            cleaning = replace(
                cleaning, time=min(times, key=lambda at: abs(at - cleaning.time), default=cleaning.time)
            )
        for old in self.same_as(exchanger, cleaning):
            self._db.run("DELETE FROM cleanings WHERE exchanger = ? AND time = ?", exchanger, old.time)
            cleaning = _merge(old, cleaning)
        self._db.run(
            f"INSERT INTO cleanings (exchanger, {', '.join(Cleaning.__dataclass_fields__)}) "
            "VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
            *(exchanger, *astuple(cleaning)),
        )
        return cleaning

    @contextmanager
    def _changing(self, exchanger: str) -> Iterator[None]:
        """A transaction after which InfluxDB loses each cleaning that has gone, or has lost a figure."""
        with self._db.transaction():
            before = self.read(exchanger)
            yield
            after = {cleaning.time: astuple(cleaning) for cleaning in self.read(exchanger)}
            for old in before:
                fields = zip(astuple(old), after.get(old.time, (None,)), strict=False)
                if any(was is not None and now is None for was, now in fields):
                    Withdrawn(self._db).add(exchanger, "cleaning", old.time)


def is_same_cleaning(one: float, other: float) -> bool:
    return abs(one - other) <= SAME_CLEANING_S


def _merge(old: Cleaning, new: Cleaning) -> Cleaning:
    """Make one of two reports of a cleaning: a person's time, and the latest figures that were measured."""
    dated = old if old.cause == "recorded" and new.cause != "recorded" else new
    measured = old if new.cleanliness_after is None and old.cleanliness_before is not None else new
    return Cleaning(
        dated.time,
        dated.cause,
        measured.cleanliness_before,
        measured.cleanliness_after,
        measured.recovered,
        new.person or old.person,
        new.note or old.note,
    )
