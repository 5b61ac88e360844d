"""Turns one exchanger's readings into rows at whole multiples of the period.

An instant of which no tag has news is *dark*. The engine is not told of it, so that backlog
which comes later can still be rated at its own times.
"""

import math
from collections.abc import Mapping
from contextlib import suppress

import numpy as np

from twin.arrays import Array
from twin.config.tags import Tag
from twin.intake.derivation import Derivation
from twin.monitor.records import Block, Quality
from twin.service.live_tag import LiveTag, Sample
from twin.store.units import Alignment

GRACE_S = 1.0  # for readings on their way
MOST_ROWS = 2000  # at a time
_LAG_MARGIN_S = 0.5
_WAKE_S = 3.0  # after darkness, the first tag to speak waits this long for the others
_STRAGGLE_S = 60.0  # how far, and for how long, one tag's clock may hold back the others
_START_S = 5.0  # for the links to come up, before we say that there are no data
_NO_DATA_BACK_S = 180.0
_COUNTERS = "counters"  # among the saved tags, none of which has this name


class Aligner:
    def __init__(
        self,
        tags: list[LiveTag],
        period: float,
        saved: Alignment,
        now: float,
        rows_a_call: int = 1,
        phase: int = 0,
        specs: Mapping[str, Tag] | None = None,
    ) -> None:
        """Rows are handed over `rows_a_call` at a time. `phase` staggers that among the exchangers.

        `specs` are the exchanger's tags, of which some may have to be worked out from the readings.
        """
        self.tags = tags
        self.feeds = list({tag.feed.name: tag.feed for tag in tags}.values())
        self.due_at = now  # there is nothing to do before this
        self.samples: dict[str, Sample] = {}  # of the last instant looked at
        self._derivation = Derivation(specs or {}, saved.tags.get(_COUNTERS))
        self._derived: dict[str, float] = {n: math.nan for n, tag in (specs or {}).items() if tag.is_derived}
        self.is_dark = True
        self.is_behind = False  # more rows are ready than one call takes
        self.rows_taken = 0  # by the last call
        self.first, self.last, self.shown = saved.first, saved.last, saved.shown
        self._period = period
        self._rows_a_call, self._phase = rows_a_call, phase
        self._started_at = now
        self._waking_since: float | None = None
        self._straggling_since: float | None = None
        for tag in tags:
            tag.rated_until = saved.last or -math.inf
            if tag.name in saved.tags:
                with suppress(ValueError, TypeError):  # damaged before the store's rows had checksums
                    tag.restore(saved.tags[tag.name])

    def take(self, now: float, most_rows: int = MOST_ROWS, *, draining: bool = False) -> Block | None:
        """Return the rows for which no more readings are expected, or None if there is none."""
        self.is_behind, self.rows_taken = False, 0
        horizon = self._horizon(now)
        if horizon == -math.inf or (self.is_dark and not draining and self._is_waking(now)):
            return None
        end = math.floor(horizon / self._period)
        if not (draining or self.is_dark):
            end -= (end - self._phase) % self._rows_a_call
        rows = self._scan(end, most_rows)
        self.rows_taken = len(rows)
        next_end = end + self._rows_a_call - (end - self._phase) % self._rows_a_call
        self.due_at = now if self.is_behind else self._time_of(next_end) + GRACE_S
        return self._block_of(rows) if rows else None

    def dark_times(self, now: float) -> Array:
        """Return the dark instants that are to be shown as no_data now. Each is returned only once."""
        if not self.is_dark or now < self._started_at + _START_S or self._has_values():
            return np.empty(0)
        after = max(self.shown or -math.inf, self.last or -math.inf, self._started_at, now - _NO_DATA_BACK_S)
        slots = range(self._slot_after(after), math.floor((now - GRACE_S) / self._period) + 1)
        if slots:
            self.shown = self._time_of(slots[-1])
        return np.array([self._time_of(slot) for slot in slots])

    def is_silent(self) -> bool:
        """Whether its senders have stopped although their links are sound."""
        qualities = {sample.quality for sample in self.samples.values()}
        return self.is_dark and not self._has_values() and Quality.STALE in qualities

    def save(self) -> Alignment:
        tags: dict[str, object] = {tag.name: tag.save() for tag in self.tags}
        counters = self._derivation.save()
        return Alignment(
            self.first, self.last, self.shown, tags | ({_COUNTERS: counters} if counters else {})
        )

    def move_to(self, first: float | None, last: float | None) -> None:
        """Take it that rows from `first` to `last` have been rated, as after a correction."""
        self.first, self.last = first, last
        for tag in self.tags:
            tag.rated_until = last or -math.inf

    def readings(self) -> dict[str, float]:
        """Return each tag's value in its own unit, at the last instant that was looked at."""
        derived = dict.fromkeys(self._derived, math.nan) if self.is_dark else self._derived
        return {name: sample.value for name, sample in self.samples.items()} | derived

    def complaints(self) -> dict[str, str]:
        """Return, by tag, why its link has no value for it. That of a formula's input goes to its tag."""
        heard = ((tag, self.samples[tag.name]) for tag in self.tags if tag.name in self.samples)
        return {tag.name.partition(":")[0]: said for tag, sample in heard if (said := tag.complaint(sample))}

    def _scan(self, end: int, most_rows: int) -> list[tuple[float, list[Sample]]]:
        """Return the time and the samples of each instant that is not dark, up to the one numbered `end`."""
        slot = self._slot_after(self.last) if self.last is not None else self._next_news(end)
        # Readings that a dark instant used up are gone, so the time before them cannot be looked at again.
        slot = max([slot, *(math.ceil(tag.held.time / self._period) for tag in self.tags if tag.held)])
        rows: list[tuple[float, list[Sample]]] = []
        samples = None
        while slot <= end and len(rows) < most_rows:
            time = self._time_of(slot)
            samples = [tag.at(time) for tag in self.tags]
            self.is_dark = not any(sample.is_news for sample in samples)
            if self.is_dark:
                slot = max(slot + 1, self._next_news(end))
            else:
                rows.append((time, samples))
                slot += 1
        self.is_behind = slot <= end
        if samples:
            self.samples = {tag.name: sample for tag, sample in zip(self.tags, samples, strict=True)}
        return rows

    def _block_of(self, rows: list[tuple[float, list[Sample]]]) -> Block:
        block = Block(np.array([time for time, _ in rows]), {})
        stamps: dict[str, Array] = {}
        self.last = rows[-1][0]
        if self.first is None:
            self.first = rows[0][0]
        for tag, samples in zip(self.tags, zip(*(samples for _, samples in rows), strict=True), strict=True):
            values, qualities, _, read_at = zip(*samples, strict=True)
            if self._derived:
                stamps[tag.name] = np.array(read_at)
            block.values[tag.name] = np.array(values, dtype=np.float64)
            if any(qualities):
                block.quality[tag.name] = np.array(qualities, dtype=np.int8)
            tag.rated_until = self.last
        block = self._derivation.apply(block, stamps)
        self._derived = {name: float(block.values[name][-1]) for name in self._derived}
        return block

    def _horizon(self, now: float) -> float:
        """Return the time up to which no more readings are expected."""
        horizon = now - max(GRACE_S, self._lag_s(now) + _LAG_MARGIN_S)
        if not any(feed.status.up for feed in self.feeds):
            return horizon  # it is dark, which closes no instant
        return min(horizon, *(feed.complete_until(now) for feed in self.feeds))

    def _lag_s(self, now: float) -> float:
        """Return how late the slowest tag's readings come. One far behind is waited for only a minute."""
        lags = [lag for tag in self.tags if (lag := tag.lag_s(now)) is not None] or [0.0]
        limit = min(lags) + _STRAGGLE_S
        if max(lags) <= limit:
            self._straggling_since = None
        elif self._straggling_since is None:
            self._straggling_since = now
        elif now > self._straggling_since + _STRAGGLE_S:
            return max(lag for lag in lags if lag <= limit)
        return max(lags)

    def _is_waking(self, now: float) -> bool:
        """Whether only some tags have spoken since a dark time, and the others still get a moment."""
        heard = [bool(tag.waiting) for tag in self.tags if not tag.is_setting]
        if all(heard) or not any(heard):
            self._waking_since = None
            return False
        if self._waking_since is None:
            self._waking_since = now
        return now < self._waking_since + _WAKE_S

    def _has_values(self) -> bool:
        measured = (self.samples.get(tag.name) for tag in self.tags if not tag.is_setting)
        return any(sample is not None and not math.isnan(sample.value) for sample in measured)

    def _next_news(self, end: int) -> int:
        """Return the number of the first instant for which a reading waits, or `end` if that is earlier."""
        oldest = min(tag.oldest_unused() for tag in self.tags)
        return end if oldest == math.inf else min(end, math.ceil(oldest / self._period))

    def _slot_after(self, time: float) -> int:
        return math.floor((time + 0.001) / self._period) + 1

    def _time_of(self, slot: int) -> float:
        return round(slot * self._period, 3)
