"""What a source's own thread shares with the service."""

import threading
import time
from collections import Counter
from dataclasses import replace

from connectors.readings import Address, LinkStatus, Reading

CAPACITY = 200_000  # readings; about 30 MB, or nearly three minutes of a fleet of 1,000 exchangers
_MOST_REMARKS = 5  # for one address


class Health:
    """A link's status, written by its thread and read by any."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._status = LinkStatus()
        self._counts: Counter[str] = Counter()

    def set_up(self, detail: str = "connected") -> None:
        with self._lock:
            self._status.up, self._status.detail = True, detail
            self._status.alive_at = self._status.alive_at or time.time()

    def set_down(self, detail: str) -> None:
        with self._lock:
            self._status.up, self._status.detail, self._status.catching_up = False, detail, False

    def alive(self, at: float) -> None:
        self._status.alive_at = at

    def set_catching_up(self, catching_up: bool) -> None:
        self._status.catching_up = catching_up

    def count(self, what: str, number: int = 1) -> None:
        with self._lock:
            self._counts[what] += number

    def set_fault(self, address: Address, cause: str) -> None:
        with self._lock:
            self._status.faults[address] = cause

    def set_note(self, address: Address, cause: str) -> None:
        with self._lock:
            self._status.faults.pop(address, None)
            self._status.notes[address] = cause

    def add_remark(self, address: Address, remark: str) -> None:
        with self._lock:
            # The mapping is replaced, never changed, so that each snapshot need not copy it.
            known = self._status.remarks.get(address, [])
            if remark not in known and len(known) < _MOST_REMARKS:
                self._status.remarks = self._status.remarks | {address: [*known, remark]}

    def judge(self, address: Address, fault: str) -> None:
        """Record that a value has come, with this fault or with none. It replaces any earlier note."""
        if fault or address in self._status.faults or address in self._status.notes:
            with self._lock:
                self._status.notes.pop(address, None)
                self._status.faults.pop(address, None)
                if fault:
                    self._status.faults[address] = fault

    def snapshot(self) -> LinkStatus:
        with self._lock:
            now = self._status
            return replace(now, faults=dict(now.faults), notes=dict(now.notes), counts=dict(self._counts))


class Inbox:
    """Readings on their way to the service. When it is full the oldest go, and are counted."""

    def __init__(self, health: Health, capacity: int = CAPACITY) -> None:
        self._health = health
        self._capacity = capacity
        self._lock = threading.Lock()
        self._readings: list[Reading] = []

    @property
    def crowded(self) -> bool:
        """Say whether it is half full, at which point a source that can wait should do so."""
        return 2 * len(self._readings) >= self._capacity

    def put(self, readings: list[Reading]) -> None:
        with self._lock:
            self._readings += readings
            if len(self._readings) > self._capacity:
                # Make room for many, or each further reading would shift the whole list.
                excess = len(self._readings) - self._capacity * 9 // 10
                del self._readings[:excess]
                self._health.count("overflow", excess)
        self._health.count("received", len(readings))

    def take(self) -> list[Reading]:
        with self._lock:
            readings, self._readings = self._readings, []
        return readings
