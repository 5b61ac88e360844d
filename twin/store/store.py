"""The store of one plant."""

import math
import zlib
from contextlib import AbstractContextManager, closing, suppress
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Self

import numpy as np

from twin.arrays import DAY
from twin.errors import InputError
from twin.monitor.records import Block, Event, Hours, Results
from twin.store.alarms import Alarms
from twin.store.cleanings import SAME_CLEANING_S, Cleaning, Cleanings, is_same_cleaning
from twin.store.damage import Damage
from twin.store.database import DamagedFileError, Database, StoreError
from twin.store.facts import Facts
from twin.store.hours import Disturbances, HourlyHistory
from twin.store.journal import Journal
from twin.store.lock import StoreInUseError, is_locked, sole_writer
from twin.store.outbox import Outbox
from twin.store.readings import Backlog, Readings
from twin.store.renaming import rename, renamings_due
from twin.store.requests import Requests
from twin.store.rows import Rows
from twin.store.states import DamagedStateError, States
from twin.store.status import Progress
from twin.store.units import Plans, Units
from twin.store.withdrawn import Withdrawn

if TYPE_CHECKING:
    from twin.config.plant import Plant

FILE_NAME = "hxtwin.sqlite"
CLOCK_SLACK_S = 300.0
_FROM_DAMAGED_ROWS = (ValueError, TypeError, LookupError, zlib.error)  # what reading one may raise
# The engine takes cleanings that are a few days apart for a routine, also by those that come later.
_ROUTINE_REACH_S = 5 * DAY
_OLDEST_CLEANING_S = 5 * 366 * DAY  # before the first reading
_OLDEST_HISTORY_S = 25 * 366 * DAY


def store_path(plant: "Plant") -> Path:
    return plant.folder / plant.storage.path / FILE_NAME


class Store:
    """One connection to a plant's store, with an attribute for each kind of thing in it.

    Any number of processes may have the store open. Opening is cheap, so give each thread its own.
    """

    def __init__(self, path: Path, *, locked: bool = False) -> None:
        self.database = Database(path, lambda: not locked and is_locked(path))
        self.readings = Readings(self.database)
        self.backlog = Backlog(self.database)
        self.facts = Facts(self.database)
        self.states = States(self.database)
        self.rows = Rows(self.database)
        self.hours = HourlyHistory(self.database)
        self.disturbances = Disturbances(self.database)
        self.units = Units(self.database)
        self.plans = Plans(self.database)
        self.journal = Journal(self.database)
        self.alarms = Alarms(self.database, self.journal)
        self.cleanings = Cleanings(self.database, self.facts, self.journal)
        self.requests = Requests(self.database)
        self.outbox = Outbox(self.database)
        self.progress = Progress(self.database)
        self.withdrawn = Withdrawn(self.database)
        self.damage = Damage(self.database)

    @classmethod
    def open(
        cls, plant: "Plant", *, create: bool = True, locked: bool = False, renaming: bool = True
    ) -> Self:
        """Open the plant's store, and follow its `renamed_from` keys unless a service will.

        `locked` says that the caller holds the store's lock.
        """
        path = store_path(plant)
        if (
            not locked
            and not path.exists()
            and path.with_name(f"{FILE_NAME}-wal").exists()
            and is_locked(path)
        ):
            # A new file would share its log with the deleted one, which the service is still writing.
            raise StoreError(f"{path} was deleted while the service runs. Its log says what to do.")
        if not create and not path.exists():
            raise InputError(
                f"There is no store at {path} yet. Start the service with `hxtwin run`, "
                "or fill it from exported history with `hxtwin replay --publish`."
            )
        path.parent.mkdir(parents=True, exist_ok=True)
        store = cls(path, locked=locked)
        try:
            if renaming and locked:
                store.follow_renamings(plant)
            elif renaming and renamings_due(store, plant):
                with suppress(StoreInUseError), sole_writer(path):  # a running service does it on reloading
                    store.follow_renamings(plant)
        except BaseException:
            store.close()
            raise
        return store

    def follow_renamings(self, plant: "Plant") -> None:
        """Give each exchanger that is `renamed_from` another name its history. The caller holds the lock."""
        if renamings := renamings_due(self, plant):
            rename(self, renamings)

    def back_up(self, target: Path) -> None:
        """Write a copy in one file, but only if every page and every row of it is sound."""

        def check(copy: Path) -> None:
            with closing(Database(copy)) as database:
                Damage(database).raise_any(self.database.path)

        self.database.back_up(target, check)

    def merge_readings(self, exchanger: str, block: Block) -> float | None:
        """Add readings of any time, and return the time of the first that made a difference, if one did."""
        changed = self.readings.merge(exchanger, block)
        if (
            changed is not None
            and np.isin(block.time // DAY * DAY, self.readings.thinned_days(exchanger)).any()
        ):
            # A correction leaves InfluxDB's results of thinned days alone, but these are new there.
            self.requests.put(exchanger, "resend", changed, float(block.time[-1]))
        return changed

    def pack_when_due(self) -> None:
        """Compress the results and readings that were appended, once there are enough of them."""
        if self.rows.is_time_to_pack():
            self.rows.pack()
            self.readings.pack()

    def close(self) -> None:
        self.database.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _kind: object, error: BaseException | None, _traceback: object) -> None:
        try:
            if isinstance(error, _FROM_DAMAGED_ROWS) and not isinstance(error, InputError):
                path = self.database.path  # if damage was the cause, the cure is worth more than a traceback
                if complaint := self.damage.in_pages():
                    raise DamagedFileError(f"{path} is damaged ({complaint}). Restore a backup.") from error
                self.damage.raise_any(path)
        finally:
            self.close()

    def transaction(self) -> AbstractContextManager[None]:
        return self.database.transaction()

    def history_end(self) -> float | None:
        """Return the time of the newest result or cleaning of any exchanger."""
        newest = "SELECT max(time) AS time FROM latest UNION ALL SELECT max(time) FROM cleanings"
        return self.database.one(f"SELECT max(time) FROM ({newest})")

    def hours_in_hindsight(self, exchanger: str, start: float = -math.inf, end: float = math.inf) -> Hours:
        """Return the stored hours, held against today's clean reference and smoothed with what came later."""
        from twin.monitor.surface.hindsight import in_hindsight

        hours = self.hours.read(exchanger, start, end)
        try:
            return in_hindsight(hours, self.states.read(exchanger), self.cleanings.times(exchanger))
        except DamagedStateError:  # the service alarms that, and rebuilds it
            return hours

    def add_results(self, exchanger: str, results: Results, readings: dict[str, float] | None) -> None:
        self.units.put_latest(exchanger, results, readings, self.rows.append(exchanger, results))

    def add_events(self, events: list[Event], *, replayed: bool = False) -> None:
        """Write events to the journal, and keep the cleanings and the alarm list in step.

        `replayed` events are of the past: nobody is notified of them, and they stay off the alarm list.
        """
        for event in events:
            if self.cleanings.is_denied(event):
                continue
            with self.transaction():
                self.journal.write(event, replayed=replayed)
                if event.event == "cleaning":
                    self.cleanings.put(event.exchanger, Cleaning.from_event(event))
                    self.plans.mark_outdated(event.exchanger)
                elif not replayed:
                    self.alarms.apply(event)

    def record_cleaning(
        self, exchanger: str, time: float, now: float, person: str = "", note: str = ""
    ) -> Cleaning:
        """Record a person's word that the exchanger was cleaned at `time`. It replaces one of that shutdown.

        The plan counts it at once. Results and alarms follow when the readings since have been rated again,
        which this requests.
        """
        self._check_cleaning_time(exchanger, time, now)
        with self.transaction():
            earlier = self.cleanings.same_as(exchanger, Cleaning(time, "recorded"))
            self.cleanings.withdraw(exchanger, time)
            for old in earlier:
                person, note = person or old.person, note or old.note
            self.facts.add(exchanger, "cleaned", time, person=person, note=note)
            for old in earlier:  # what it recovered, until that is measured again
                self.cleanings.put(exchanger, replace(old, time=time))
            self.journal.note_action(exchanger, "cleaning", "recorded", now, person, f"{_of(time)} {note}")
            self._correct_for_cleaning(exchanger, min([time, *(old.time for old in earlier)]))
            self.units.forget_trend(exchanger, before=time)
            return self.cleanings.put(exchanger, Cleaning(time, "recorded", person=person, note=note))

    def undo_cleaning(
        self, exchanger: str, time: float | None, now: float, person: str = "", note: str = ""
    ) -> Cleaning:
        """Take back the cleaning nearest to `time`, or the latest if that is None.

        A detected one is noted as a fact too, so that it is not detected again.
        """
        with self.transaction():
            cleaning = self.find_cleaning(exchanger, time)
            recorded = cleaning.cause == "recorded" and self.cleanings.records_of(exchanger, cleaning.time)
            if cleaning.cause == "recorded" and not recorded:
                raise InputError(
                    "That cleaning comes from the plant file. Take it out of `cleanings` there, "
                    "and run hxtwin rerate."
                )
            self.cleanings.withdraw(exchanger, cleaning.time)
            if not recorded:
                self.facts.add(exchanger, "not_cleaned", cleaning.time)
            message = f"{_of(cleaning.time)} {note}"
            self.journal.note_action(exchanger, "cleaning", "undone", now, person, message)
            self._correct_for_cleaning(exchanger, cleaning.time - SAME_CLEANING_S)
        return cleaning

    def move_cleaning(
        self, exchanger: str, time: float | None, to: float, now: float, person: str = "", note: str = ""
    ) -> Cleaning:
        with self.transaction():
            old = self.undo_cleaning(exchanger, time, now, person, "It is moved.")
            return self.record_cleaning(exchanger, to, now, person or old.person, note or old.note)

    def find_cleaning(self, exchanger: str, time: float | None) -> Cleaning:
        """Return the cleaning nearest to `time` within two days, or the latest if that is None."""
        cleanings = self.cleanings.read(exchanger)
        if time is not None:
            near = (cleaning for cleaning in cleanings if is_same_cleaning(cleaning.time, time))
            cleanings = sorted(near, key=lambda cleaning: -abs(cleaning.time - time))
        if not cleanings:
            when = "" if time is None else " within two days of that time"
            raise InputError(f"{exchanger} has no cleaning{when}. Look at the list of its cleanings.")
        return cleanings[-1]

    def _correct_for_cleaning(self, exchanger: str, time: float) -> None:
        """Request a correction from `time`, or from the cleanings shortly before, which it bears on too."""
        recent = [other for other in self.cleanings.times(exchanger) if other > time - _ROUTINE_REACH_S]
        self.requests.put(exchanger, "correct", min([time, *recent]))

    def _check_cleaning_time(self, exchanger: str, time: float, now: float) -> None:
        if time > now + CLOCK_SLACK_S:
            raise InputError("That time is in the future. Record a cleaning once it has been done.")
        first = self.units.alignment(exchanger).first
        if time < max(0.0, now - _OLDEST_HISTORY_S if first is None else first - _OLDEST_CLEANING_S):
            years = ((first or now) - time) / (365.25 * DAY)
            before = "ago" if first is None else f"before the first reading of {exchanger}"
            raise InputError(f"That time is {years:.0f} years {before}. Check the year.")


def _of(time: float) -> str:
    return f"The cleaning of {datetime.fromtimestamp(time, UTC):%Y-%m-%d %H:%M} UTC."
