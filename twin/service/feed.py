"""One source as the service sees it: its readings, when it was out, and what may be acknowledged."""

import math
from collections import Counter, deque
from collections.abc import Callable
from typing import NamedTuple, Protocol

from connectors.readings import Address, LinkStatus, Reading, Source
from twin.service.late_readings import LateReadings

_PROOF_LASTS_S = 3.0  # a sound link proves itself more often than this
_PATIENCE_S = 15.0  # how long an exchanger waits for one lost link before it goes on with its others
_CATCH_UP_MARGIN_S = 30.0  # tags in a backlog are only roughly in step
_CATCH_UP_SILENCE_S = 60.0
_PAUSE_S = 600.0  # a longer hole in our own clock is a suspended machine, or the clock being set
_OUTAGES_KEPT = 50


class Outage(NamedTuple):
    """A time without a link to a source, in seconds since 1970."""

    start: float
    end: float  # infinite while it lasts


class Subscriber(Protocol):
    """A tag, as far as its feed needs to know it."""

    address: Address
    waiting: deque[Reading]
    late: LateReadings

    def accept(self, reading: Reading, arrived_after: float, now: float) -> str | None: ...

    def oldest_unused(self) -> float: ...


class _Batch(NamedTuple):
    waiting: dict[Subscriber, float]  # the time of the last reading that it left waiting in each tag
    late: dict[Subscriber, int]  # how many late readings each had received by then
    acknowledge: Callable[[], None]

    def is_used(self) -> bool:
        """Say whether all its readings have been rated or stored.

        This goes by tag, or one sender whose clock is an hour behind would hold back all others for an hour.
        """
        return all(tag.oldest_unused() > time for tag, time in self.waiting.items()) and all(
            tag.late.settled >= count for tag, count in self.late.items()
        )


class Feed:
    """Hands one source's readings to its tags, and keeps the times at which its link was down."""

    def __init__(self, name: str, source: Source, now: float) -> None:
        self.name = name
        self.source = source
        self.status = LinkStatus()
        self.counts: Counter[str] = Counter()  # late, duplicate, future
        self.changed_at = now  # when it last went up or down
        self.clock_offset_s = 0.0  # the last that one of its tags has found; it speaks for those seldom sent
        self.with_late_readings: set[Subscriber] = set()  # until those are settled
        self._tags: dict[Address, list[Subscriber]] = {}
        self._outages = [Outage(-math.inf, math.inf)]  # the first is the time before we started
        self._pause = Outage(-math.inf, -math.inf)
        self._polled_at = self._heard_at = now
        self._newest = -math.inf  # of the readings since the link was last lost
        self._unacknowledged: deque[_Batch] = deque()

    def subscribe(self, tag: Subscriber) -> None:
        self._tags.setdefault(tag.address, []).append(tag)

    def poll(self, now: float) -> None:
        """Hand what has arrived to the tags."""
        self._follow(self.source.status(), now)
        batch = self.source.drain()
        newest = -math.inf
        waiting: dict[Subscriber, float] = {}
        for reading in batch.readings:
            fault = None
            for tag in self._tags.get(reading.address, ()):
                fault = tag.accept(reading, self._polled_at, now)
                if tag.waiting:
                    waiting[tag] = tag.waiting[-1].time
            if fault:
                self.counts[fault] += 1
            if reading.time > newest:
                newest = min(reading.time, now)
        if batch.readings:
            self._heard_at, self._newest = now, max(self._newest, newest)
            late = {tag: tag.late.received for tag in self.with_late_readings}
            self._unacknowledged.append(_Batch(waiting, late, batch.acknowledge))
        self._polled_at = now

    def acknowledge(self) -> None:
        """Let the source forget the readings that have been used. Call it once their results are on disk."""
        batches, acknowledge = self._unacknowledged, None
        while batches and batches[0].is_used():
            acknowledge = batches.popleft().acknowledge
        if acknowledge:
            acknowledge()  # it covers the earlier batches too

    def complete_until(self, now: float) -> float:
        """Return the time up to which readings have all arrived, or are no longer worth waiting for."""
        if not self.status.up:
            return now if now > self.changed_at + _PATIENCE_S else self._outages[-1].start
        if self.status.catching_up and now < max(self._heard_at, self.changed_at) + _CATCH_UP_SILENCE_S:
            return self._newest - _CATCH_UP_MARGIN_S
        return max(self._proven_until(), now - _PATIENCE_S)

    def last_outage(self, time: float) -> Outage:
        """Return the latest outage that began before `time`. It may have ended by then."""
        for outage in reversed(self._outages):
            if outage.start < time:
                if self._pause.start < time <= self._pause.end:
                    return self._pause
                if outage.end < time and self.status.up and time > self._proven_until():
                    return Outage(self._proven_until(), math.inf)
                return outage
        return self._outages[0]

    def _proven_until(self) -> float:
        return max(self.status.alive_at or -math.inf, self.changed_at) + _PROOF_LASTS_S

    def _follow(self, status: LinkStatus, now: float) -> None:
        if now - self._polled_at > _PAUSE_S:
            self._pause = Outage(self._polled_at, now)
        if status.up != self.status.up:
            if status.up:
                self._outages[-1] = self._outages[-1]._replace(end=now)
            else:
                last_proof = min(status.alive_at or self._polled_at, self._polled_at)
                self._outages.append(Outage(max(last_proof, self._outages[-1].end), math.inf))
                self._newest = -math.inf
                if len(self._outages) > _OUTAGES_KEPT:
                    self._outages[:2] = [Outage(-math.inf, self._outages[1].end)]
            self.changed_at = now
        self.status = status
