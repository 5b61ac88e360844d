"""Commits readings, results, engine state and the outbox together, and holds them while the disk refuses."""

import logging
import threading
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field

from twin.monitor.records import Block, Event, Hours, Results
from twin.service.points import INFLUXDB, Points
from twin.store.database import StoreError
from twin.store.store import Store

log = logging.getLogger(__name__)

STORE = "store"  # its name among the links
MOST_HELD_ROWS = 20_000  # about 100 MB
_MOST_HELD_BLOCKS = 50_000  # of readings, which are smaller
_RETRY_S = 2.0


@dataclass
class _HeldRows:
    exchanger: str
    results: Results
    readings: dict[str, float]
    replacing_until: float | None


@dataclass
class _Held:
    rows: deque[_HeldRows] = field(default_factory=deque)
    row_count: int = 0
    dropped: int = 0
    readings: deque[tuple[str, Block]] = field(default_factory=lambda: deque(maxlen=_MOST_HELD_BLOCKS))
    hours: list[tuple[str, Hours, bool]] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)
    state: dict[str, dict[str, bytes]] = field(default_factory=dict)
    writes: dict[object, Callable[[Store], object]] = field(default_factory=dict)


class Recorder:
    def __init__(
        self, store: Store, points: Points | None, limit_bytes: float, relay_journal: Callable[[float], None]
    ) -> None:
        """`points` is None without InfluxDB. `relay_journal` is called last in each transaction."""
        self.problem = ""  # why the last commit failed
        self.results = 0
        self.wake_on_commit: list[threading.Event] = []
        self._store = store
        self._points = points
        self._limit_bytes = limit_bytes
        self._relay_journal = relay_journal
        self._held = _Held()
        self._retry_at = 0.0

    @property
    def held_rows(self) -> int:
        return self._held.row_count

    @property
    def dropped_rows(self) -> int:
        """The results that were dropped while the store failed, and that it has not counted yet."""
        return self._held.dropped

    def add_results(
        self,
        exchanger: str,
        results: Results,
        readings: dict[str, float],
        replacing_until: float | None = None,
    ) -> None:
        """Hold results for the next commit. Up to `replacing_until`, they take the place of no_data rows."""
        held = self._held
        held.rows.append(_HeldRows(exchanger, results, readings, replacing_until))
        held.row_count += len(results.time)
        self.results += len(results.time)
        while self.problem and held.row_count > MOST_HELD_ROWS:
            lost = len(held.rows.popleft().results.time)
            held.row_count -= lost
            held.dropped += lost

    def add_readings(self, exchanger: str, readings: Block) -> None:
        self._held.readings.append((exchanger, readings))

    def add_hours(self, exchanger: str, hours: Hours, *, is_open: bool = False) -> None:
        if hours:
            self._held.hours.append((exchanger, hours, is_open))

    def add_events(self, events: list[Event]) -> None:
        self._held.events += events

    def add_state(self, exchanger: str, parts: dict[str, bytes]) -> None:
        self._held.state.setdefault(exchanger, {}).update(parts)

    def add_write(self, key: object, write: Callable[[Store], object]) -> None:
        """Hold any other write for the next commit. It replaces one with the same key that still waits."""
        self._held.writes[key] = write

    def engine_state(self, exchanger: str) -> dict[str, bytes]:
        """Return the engine's stored state, with the newer parts that wait to be committed."""
        return self._store.states.read(exchanger) | self._held.state.get(exchanger, {})

    def commit(self, now: float, *, insist: bool = False) -> bool:
        """Write all that is held in one transaction, and return whether it is on disk.

        After a failure it tries again only every two seconds, unless told to `insist`.
        """
        if self.problem and now < self._retry_at and not insist:
            return False
        try:
            with self._store.transaction():
                self._write(self._held)
                self._relay_journal(now)
                self._store.outbox.trim(self._limit_bytes)
        except StoreError as error:
            if not self.problem:
                log.error("Results cannot be stored, and are held in memory: %s", error)
            self.problem, self._retry_at = str(error), now + _RETRY_S
            return False
        if self.problem:
            log.warning("The store takes results again; %d were dropped meanwhile.", self._held.dropped)
        self.problem, self._held = "", _Held()
        for waiter in self.wake_on_commit:
            waiter.set()
        return True

    def _write(self, held: _Held) -> None:
        store, lines = self._store, []
        for rows in held.rows:
            store.add_results(rows.exchanger, rows.results, rows.readings)
            if self._points:
                lines += self._points.results(rows.exchanger, rows.results, rows.replacing_until)
        for exchanger, readings in held.readings:
            store.readings.append(exchanger, readings)
        for exchanger, hours, is_open in held.hours:
            store.hours.put(exchanger, hours)
            if self._points and not (is_open and self._points.writes_once):
                lines += self._points.hours(exchanger, hours)
        for exchanger, parts in held.state.items():
            store.states.put(exchanger, parts)
        store.add_events(held.events)
        for write in held.writes.values():
            write(store)
        store.outbox.put(INFLUXDB, lines)
        if held.dropped:
            store.outbox.count_dropped(STORE, held.dropped)
