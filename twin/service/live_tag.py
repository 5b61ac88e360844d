"""One live tag: which of its readings to take, and what it stands at in any instant."""

import bisect
import math
from collections import deque
from typing import Any, Literal, NamedTuple

from connectors.readings import Address, Reading
from twin.arrays import DAY, HOUR
from twin.config.tags import Tag
from twin.monitor.records import Quality
from twin.service.feed import Feed, Outage
from twin.service.late_readings import LateReadings
from twin.service.wording import span

Fault = Literal["late", "duplicate", "future"]

OLDEST_BACKLOG_S = 5 * 365 * DAY  # anything older is a clock that has been reset
CLOCK_AHEAD_S = 300.0  # a sender's clock may be this far ahead; its values are then taken as of arrival
_CLOCK_JITTER_S = 1.0
_CLOCK_BEHIND_S = 900.0  # a historian may be this late; a wrong time zone is at least twice that
_SMALLEST_JUMP_S = 15.0
_BACKLOG_LAG_S = 5.0
_SHORTEST_HOLD_S = 30.0
_FIRST_HOLD_S = 150.0  # until we know how often a tag comes
_LONGEST_HOLD_S = 6 * HOUR
_FIRST_WORD_S = 1200.0  # a tag that has never come is only absent for this long: it may be a slow one
_RESENT_WITHIN_S = 30.0
_GAPS_KEPT = 16
_SET_AND_LEFT = ("setpoint", "running")  # often sent only when they change, whatever the protocol


class Sample(NamedTuple):
    """A tag's value at one instant, and the time at which it was read."""

    value: float
    quality: Quality
    is_news: bool  # False where it gives no reason to rate this instant
    read_at: float = -math.inf


_ABSENT = Sample(math.nan, Quality.GOOD, False)
_BAD = Sample(math.nan, Quality.BAD, True)
_STALE = Sample(math.nan, Quality.STALE, False)
_LINK_DOWN = Sample(math.nan, Quality.LINK_DOWN, False)


class LiveTag:
    """Queues one tag's readings, and says which value holds at each instant that is rated.

    `held` is the latest reading that has been used, and `waiting` are those after it. A reading for an
    instant that is already rated goes to `late`. It is either backlog, or shows that its sender's clock has
    jumped back; in that case `clock_offset_s` corrects the times from then on.
    """

    def __init__(self, tag: Tag, address: Address, feed: Feed, period: float) -> None:
        self.name = tag.name
        self.address = address
        self.feed = feed
        self.is_setting = tag.name.partition(":")[0] in _SET_AND_LEFT  # with the inputs of its formula
        self._is_amount = tag.counter == "interval"
        self.rated_until = -math.inf
        self.held: Reading | None = None
        self.waiting: deque[Reading] = deque()
        self.late = LateReadings()
        self.clock_error_s = 0.0  # how far ahead its last reading was dated, where that is too far either way
        self.clock_offset_s = 0.0  # added to its times, since its sender's clock jumped back
        self.misdated = 0  # readings that had a clock error
        self._period = period
        self._stale_after = tag.stale_after
        self._identity = [tag.source, *address[:2], tag.unit.text, *map("=".join, address.where)]
        self._by_exception = feed.source.reports_by_exception(address)
        self._restored: Reading | None = None
        self._gaps: deque[float] = deque(maxlen=_GAPS_KEPT)
        self._lag = 0.0
        self._heard_at = self._misdated_at = -math.inf
        feed.subscribe(self)

    def accept(self, reading: Reading, arrived_after: float, now: float) -> Fault | None:
        """Queue a reading, and say what was wrong with its time."""
        fault: Fault | None = None
        if self.clock_offset_s and reading.own_time:
            reading = self._set_right(reading, now)
        if reading.time > now + _CLOCK_JITTER_S:
            if reading.time > now + CLOCK_AHEAD_S:
                self._note_clock_error(reading.time - now, now)
                return "future"
            reading, fault = reading._replace(time=now, own_time=False), "future"
        newest = self.waiting[-1] if self.waiting else self.held
        if newest is not None and self._only_seems_older(reading, newest):
            reading = reading._replace(time=newest.time, own_time=False)
        if newest is not None and reading.time <= newest.time:
            if reading.own_time or reading.time < newest.time:
                fault = self._accept_out_of_order(reading)
                # Where the newest is ahead of the clock, it is our own that was set back.
                if fault == "late" and newest.time <= now + _CLOCK_JITTER_S:
                    self._keep_late(reading)
                return fault
        elif reading.time < now - OLDEST_BACKLOG_S:
            self._lag = now - reading.time
            self._keep_late(reading)
            return "late"
        elif newest is not None and newest is not self._restored:
            self._gaps.append(reading.time - newest.time)
        self._lag = max(0.0, arrived_after - reading.time) if reading.own_time else 0.0
        if self._lag > _BACKLOG_LAG_S:  # so that a slow turn of ours closes no instant ahead of a backlog
            self._lag = now - reading.time
        self._heard_at = now
        if not self.clock_offset_s and (self.clock_error_s or self._lag > _CLOCK_BEHIND_S):
            is_slow = self._lag > max(_CLOCK_BEHIND_S, 2 * self._period, 2 * self._interval_s())
            self._note_clock_error(-self._lag if is_slow else 0.0, now)
        if reading.own_time and reading.time <= self.rated_until <= now:
            self._keep_late(reading)
        elif self.late.settled < self.late.received:
            self.late.note_live_value()
        if self.waiting and self._slot(self.waiting[-1]) == self._slot(reading):
            if self._is_amount:  # since the reading before, which is about to go
                before = self.waiting[-1]
                reading = reading._replace(
                    value=reading.value + before.value, good=reading.good and before.good
                )
            self.waiting[-1] = reading  # only the last before an instant counts, so a flood takes no memory
        else:
            self.waiting.append(reading)
        return fault or ("late" if reading.own_time and reading.time <= self.rated_until else None)

    def take_backlog(self, now: float) -> list[Reading]:
        """Return the late readings, once it is clear that their times are right and no clock has jumped."""
        patience_s = _FIRST_HOLD_S if self._by_exception else self._longest_gap_s()
        backlog, misdated, lag_s = self.late.review(now, patience_s, self.feed.clock_offset_s)
        if self.late.settled == self.late.received:
            self.feed.with_late_readings.discard(self)
        newest = self.waiting[-1] if self.waiting else self.held
        # One that was never right may only be slow to deliver, and is not overruled.
        if misdated and lag_s >= _SMALLEST_JUMP_S and (newest is None or misdated[-1].time < newest.time):
            self.feed.clock_offset_s = self.clock_offset_s = self.clock_offset_s + lag_s
            self._note_clock_error(-self.clock_offset_s, now)
            for reading in misdated:
                self.accept(
                    reading._replace(time=reading.time + lag_s - self.clock_offset_s),
                    reading.time + lag_s,
                    now,
                )
        return [reading for reading in backlog if reading.own_time and reading.time > now - OLDEST_BACKLOG_S]

    def at(self, time: float) -> Sample:
        """Return the tag's sample at this instant. Readings up to then are used up, so times must rise."""
        while self.waiting and self.waiting[0].time <= time:
            self.held = self.waiting.popleft()
        outage = self.feed.last_outage(time)
        if time <= outage.end:
            return self._during(outage, time)
        # A fault is of the present: it says nothing of a backlog, and a bad reading ages like any other.
        if self.address in self.feed.status.faults and not self.waiting and (not self.held or self.held.good):
            return _BAD
        linked_s = time - outage.end
        if self.held is None:
            return _STALE if linked_s > (self._stale_after or _FIRST_WORD_S) else _ABSENT
        age = time - self.held.time
        if self._by_exception and not self._came_since(outage):
            return _STALE if linked_s > _RESENT_WITHIN_S else _LINK_DOWN  # it may have changed meanwhile
        if age <= self._period and not self._stale_after:
            return self._value()
        if age > self.hold_s():
            return _STALE if linked_s > self.hold_s() else _LINK_DOWN
        # A sender with its own clock may yet deliver what is overdue, so that instant is left open.
        awaited = self.held.own_time and not self._by_exception and self._is_overdue(age)
        return self._value(is_news=not awaited or self._is_bridged())

    def hold_s(self) -> float:
        """Return for how many seconds a reading may be used, while the link is up."""
        if self._stale_after:
            return self._stale_after
        return math.inf if self._by_exception or self.is_setting else self._longest_gap_s()

    def lag_s(self, now: float) -> float | None:
        """Return how many seconds after their own times readings arrive, or None if none has come lately."""
        since = now - self._heard_at
        if since <= 2 * max(self._period, 2.0):
            return self._lag
        return self._lag if not self._by_exception and since <= self._longest_gap_s() else None

    def has_lost_time(self, now: float) -> bool:
        """Say whether readings do come, and only their times keep them from being used."""
        is_refused = self.clock_error_s > 0 and now < self._misdated_at + max(
            self._longest_gap_s(), _FIRST_HOLD_S
        )
        return is_refused or self.late.settled < self.late.received

    def oldest_unused(self) -> float:
        return self.waiting[0].time if self.waiting else math.inf

    def complaint(self, sample: Sample) -> str:
        """Return what the link knows of why this sample has no value, with the cure."""
        if not math.isnan(sample.value):
            return ""
        cure = "Set its clock and time zone right, or give the source `timestamps: arrival`."
        if not self.feed.status.up:
            return f"source {self.feed.name} is down"
        if fault := self.feed.status.faults.get(self.address) or self.feed.status.notes.get(self.address):
            return fault
        if self.clock_error_s > 0:
            return f"its sender dates it {span(self.clock_error_s)} ahead. {cure}"
        if self._lag > CLOCK_AHEAD_S and sample.quality != Quality.BAD:
            return f"its last value was dated {span(self._lag)} before it came. {cure}"
        if self.held is None:
            return f"nothing has come from {self.address.address} yet"
        return "no new value has come" if sample.quality == Quality.STALE else ""

    def save(self) -> list[Any]:
        held = self.held and [self.held.time, self.held.value, self.held.good, self.held.own_time]
        return [self._identity, held, self._interval_s(), self.clock_offset_s]

    def restore(self, saved: list[Any]) -> None:
        """Take up what `save` gave, unless the tag's source, address or unit has been changed since."""
        identity, held, interval, *offset = saved
        if identity != self._identity:
            return
        if held:
            time, value, good, own_time = held
            value = math.nan if value is None else value
            self.held = self._restored = Reading(self.address, time, value, good, own_time)
        if interval:
            self._gaps.extend([interval] * 2)

        if any(offset):
            self.clock_offset_s, self.clock_error_s = offset[0], -offset[0]

    def _keep_late(self, reading: Reading) -> None:
        self.late.add(reading)
        self.feed.with_late_readings.add(self)

    def _note_clock_error(self, error_s: float, now: float) -> None:
        self.clock_error_s, self._misdated_at = error_s, now
        self.misdated += 1

    def _set_right(self, reading: Reading, now: float) -> Reading:
        time = reading.time + self.clock_offset_s
        if time > now + min(self.clock_offset_s / 2, CLOCK_AHEAD_S):  # its clock has been set again
            self.feed.clock_offset_s = self.clock_offset_s = self.clock_error_s = 0.0
            return reading
        return reading._replace(time=min(time, now))

    def _only_seems_older(self, reading: Reading, newest: Reading) -> bool:
        """Say whether a new change is dated no later than the last only because of a coarse or local stamp.

        A source that reports by exception never sends it again, so it must not be dropped as late.
        """
        if not self._by_exception or newest is self._restored or self.feed.status.catching_up:
            return False
        if (reading.value, reading.good) == (newest.value, newest.good):
            return False
        return 0 <= newest.time - reading.time <= (0 if newest.own_time else CLOCK_AHEAD_S)

    def _accept_out_of_order(self, reading: Reading) -> Fault | None:
        if self.held is not None and reading.time <= self.held.time:
            return "duplicate" if reading.time == self.held.time else "late"
        place = bisect.bisect_left(self.waiting, reading.time, key=lambda waiting: waiting.time)
        if self.waiting[place].time == reading.time:
            return "duplicate"
        if self._slot(self.waiting[place]) != self._slot(reading):
            self.waiting.insert(place, reading)
        return "late" if reading.time <= self.rated_until else None

    def _during(self, outage: Outage, time: float) -> Sample:
        """Return the sample at an instant when the link was down. Only backlog can vouch for a value then."""
        if self.held is None:
            return _LINK_DOWN
        age = time - self.held.time
        is_regular = bool(self._gaps) and not self._by_exception
        if self._came_since(outage):
            if age < self._period or (is_regular and not self._is_overdue(age)) or self._is_bridged():
                return self._value()
        elif is_regular and self.waiting and not self._is_overdue(self.waiting[0].time - self.held.time):
            return self._value()  # no reading was missed
        # Otherwise it stands only while other tags show that the plant was being recorded.
        recorded = outage.end < math.inf and self._came_since(outage)
        unchanged = bool(self.waiting) and self.waiting[0].value == self.held.value
        stands = recorded or unchanged if self._by_exception else self.is_setting and outage.end < math.inf
        return self._value(is_news=False) if stands else _LINK_DOWN

    def _value(self, *, is_news: bool = True) -> Sample:
        assert self.held is not None
        if not self.held.good:
            return _BAD._replace(is_news=is_news, read_at=self.held.time)
        if not math.isfinite(self.held.value):
            return _ABSENT
        if self.is_setting:  # but a unit that is known to be stopped owes us nothing else
            is_news = is_news and self.name == "running" and self.held.value == 0
        return Sample(self.held.value, Quality.GOOD, is_news, self.held.time)

    def _came_since(self, outage: Outage) -> bool:
        return self.held is not None and self.held is not self._restored and self.held.time > outage.start

    def _is_bridged(self) -> bool:
        """Say whether the next reading is already here, and came after no more than the usual gap."""
        if self.held is None or not self.waiting:
            return False
        return self.waiting[0].time - self.held.time <= (self._stale_after or self._longest_gap_s())

    def _is_overdue(self, age: float) -> bool:
        if self._stale_after or not self._gaps:
            return age > self.hold_s()
        return age > max(1.5 * self._interval_s(), 2 * self._period, 5.0)

    def _interval_s(self) -> float:
        """Return the usual seconds between readings: the second longest recent gap, to ignore an outage."""
        gaps = sorted(self._gaps)
        return gaps[-2] if len(gaps) > 2 else max(gaps, default=0.0)

    def _longest_gap_s(self) -> float:
        floor = _SHORTEST_HOLD_S if len(self._gaps) > 2 else _FIRST_HOLD_S
        return max(floor, 3 * self._period, min(3 * self._interval_s(), _LONGEST_HOLD_S))

    def _slot(self, reading: Reading) -> int:
        return math.ceil(reading.time / self._period)
