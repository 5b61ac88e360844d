"""Rates from counters, per second. They use only the past, so how rows are cut into calls does not matter."""

import math
from abc import ABC, abstractmethod
from bisect import bisect_right
from dataclasses import dataclass, field

import numpy as np

from twin.arrays import HOUR, Array, Mask

# A total is known to within one step, which is worth some seconds of flow: its `blur`. Averaging over a
# window of 50 blurs leaves 2 %. But the load moves meanwhile, and the mean of a long window no longer
# belongs with the present temperatures. At a drift of 5 % an hour, the two errors sum to their least at
# about sqrt(blur * 16 h).
_BLURS_WANTED = 50
_BLURS_NEEDED = 4
_DRIFT_S = 16 * HOUR
_LEAST_BLUR_S = 0.5  # times are often cut to whole seconds
_RISES_KEPT = 64  # in the window, which bounds the saved state

_RISES_REMEMBERED = 20  # for which a step or a repeated reading still tells how the meter works
_OVERDUE = 2.0  # a total that stands for this many of its waits has stopped
_SILENT, _SILENT_S = 4.0, 180.0  # the same where no reading comes, as when only changes are sent
_NEVER_MOVED_S = HOUR  # a total that has not moved since we began is taken for stopped after this
_OUTAGE = 5.0  # times the usual wait between readings
_LEAP = 20.0  # times the highest rate so far: a new meter or a garbled reading
_AS_BEFORE = 0.3  # a rate or a wait within this share of the last one has not changed
_FALL_DOUBT = 3  # rises that it takes to make up for one fall
_REGISTERS = (2**15, 2**16, 2**24, 2**31, 2**32)  # at which a binary counter rolls over


@dataclass
class Counter(ABC):
    """Turns a meter's readings into a rate. Its fields are its whole saved state, and None is unknown."""

    read_at: float | None = None
    rate: float | None = None

    def rates(self, time: Array, values: Array, stamps: Array) -> Array:
        """Return the rate at each row, in the counter's unit per second, or NaN where it is not known.

        `stamps` are the times at which the rows' values were read. Several rows may share one reading.
        """
        known = np.where(self._counts(values), stamps, -np.inf)
        start = -np.inf if self.read_at is None else self.read_at
        is_new = known > np.maximum.accumulate(np.append(start, known))[:-1]
        states = [(self.rate, self._stops_at())]
        for stamp, value in zip(stamps[is_new].tolist(), values[is_new].tolist(), strict=True):
            self._take(stamp, value)
            self.read_at = stamp
            states.append((self.rate, self._stops_at()))
        rates, stops_at = np.array(states, dtype=float)[np.cumsum(is_new)].T
        return np.where(np.isnan(values), np.nan, np.where(time > stops_at, 0.0, rates))

    def _counts(self, values: Array) -> Mask:
        return np.isfinite(values)

    def _stops_at(self) -> float:
        return math.inf

    @abstractmethod
    def _take(self, time: float, value: float) -> None: ...


@dataclass
class Amounts(Counter):
    """Each reading is the amount since the one before."""

    wait: float | None = None
    usual: float | None = None  # the last rate that was known

    def _counts(self, values: Array) -> Mask:
        return np.ones_like(values, dtype=bool)  # an empty row still ends an interval

    def _take(self, time: float, value: float) -> None:
        before, self.wait = self.wait, None if self.read_at is None else time - self.read_at
        self.rate = None
        if self.wait is None or math.isnan(value):
            return
        # After a long wait, rows may be missing, and their amounts with them. The rate has to show not.
        late = before is not None and self.wait > 1.5 * before
        if not late or not value or (self.usual and abs(value / self.wait / self.usual - 1) < _AS_BEFORE):
            self.rate = self.usual = value / self.wait


@dataclass
class Total(Counter):
    """A running total, which may roll over, be reset, or rise in steps that are hours apart.

    The rate is the total's rise over a recent window. The window is long enough for the meter's smallest step
    to matter little, and that step is learned from how successive rises differ.
    """

    value: float | None = None  # at its last move
    moved_at: float = 0.0
    wait: float | None = None  # between its last two moves
    spacing: float | None = None  # between its last two readings
    rise: float | None = None  # the last one
    times: list[float] = field(default_factory=list)  # of its latest unbroken rises
    sums: list[float] = field(default_factory=list)  # what it had risen by at each of those
    window: float = 0.0  # seconds over which the rate is averaged
    step: float = 0.0  # the least by which successive rises have differed
    step_seen: int = 0  # how often that difference has been seen
    step_age: int = 0  # rises since it was last seen
    repeats: int = 0  # above zero while it has lately stood still between rises
    peak: float = 0.0  # the highest rate so far
    refused: float = 0.0  # the rate of the last rise, if that was a leap
    fell_from: float | None = None  # its value before the last move, if that was a fall
    doubt: int = 0  # grows with each fall and shrinks with each rise; a total that often falls has no rate

    def _stops_at(self) -> float:
        """Return the time from which the rate is zero if the total has not moved again."""
        return self.moved_at + max(_SILENT * self.wait, _SILENT_S) if self.rate and self.wait else math.inf

    def _take(self, time: float, value: float) -> None:
        if self.value is None or self.read_at is None:
            self._start(time, value)
            return
        before, self.spacing = self.spacing, time - self.read_at
        rise = value - self.value
        if before is not None and self.spacing > _OUTAGE * max(before, self.window, 60.0):
            self._start(time, value)  # the mean over an outage is not the rate at its end
        elif rise < -1.5 * self._known_step():
            self._fall(time, value)
        elif rise <= 0:
            self._stand(time)
        else:
            self._rise(time, value, rise)

    def _start(self, time: float, value: float) -> None:
        self.value, self.moved_at, self.rate, self.rise = value, time, None, None
        self.times, self.sums = [], []

    def _known_step(self) -> float:
        return self.step if self.step_seen > 1 else 0.0

    def _stand(self, time: float) -> None:
        """Handle a reading that has not moved. The rate is zero once a rise is clearly overdue."""
        is_brisk = not self.repeats and self.rise is not None and self.rise > 2.5 * self.step
        patience = _NEVER_MOVED_S if self.wait is None else _OVERDUE * self.wait
        if is_brisk or time - self.moved_at > patience:
            self.rate = 0.0

    def _fall(self, time: float, value: float) -> None:
        """Handle a total that went down: a roll-over if the rate fits one, and otherwise a reset."""
        assert self.value is not None
        before, wait = self.value, time - self.moved_at
        self.doubt = min(self.doubt + _FALL_DOUBT, 4 * _FALL_DOUBT)
        if self.rate:
            expected = self.rate * wait
            for modulus in (10 ** math.ceil(math.log10(max(before, 1.0))), *_REGISTERS):
                if (rise := value + modulus - before) > 0 and abs(rise / expected - 1) < _AS_BEFORE:
                    self._count(time, value, rise)
                    return
        if self.rate and self.times and wait < self.window / 2:
            self._count(time, value, self.rate * wait)  # too short to change the window's mean
        else:
            self._start(time, value)
        self.fell_from = before

    def _rise(self, time: float, value: float, rise: float) -> None:
        """Handle a total that went up, unless it leapt, or only came back from a false low reading."""
        rate = rise / (time - self.moved_at)
        came_back = self.fell_from is not None and value >= self.fell_from and rate > 1.5 * self.peak
        leaps = 0 < _LEAP * max(self.peak, self.refused) < rate
        self.fell_from, self.refused = None, rate * leaps
        if came_back or leaps:
            self._start(time, value)
            return
        self.doubt = max(self.doubt - 1, 0)
        if self.wait and abs((time - self.moved_at) / self.wait - 1) < _AS_BEFORE:
            self._learn_step(rise, value)
        self._count(time, value, rise)

    def _learn_step(self, rise: float, value: float) -> None:
        """Learn the meter's smallest step, as the least by which successive rises differ."""
        change = 0.0 if self.rise is None else abs(rise - self.rise)
        if change <= 1e-13 * abs(value) + 1e-9 * rise:
            return
        self.step_age += 1
        if abs(change - self.step) < 0.1 * self.step:
            self.step_seen, self.step_age = self.step_seen + 1, 0
        elif not self.step or change < self.step or self.step_age > _RISES_REMEMBERED:
            self.step, self.step_seen, self.step_age = change, 1, 0

    def _count(self, time: float, value: float, rise: float) -> None:
        """Add a rise to the window, and work out the rate again."""
        assert self.spacing is not None
        wait = time - self.moved_at
        stood = self.moved_at != self.read_at
        usual = self.rise / self.wait if self.rise and self.wait else math.inf
        if stood and self.rate == 0 and abs(rise / wait / usual - 1) > _AS_BEFORE:
            self.times, self.sums = [], []  # it had stopped, and started at a time that we do not know
        elif stood:
            self.repeats = _RISES_REMEMBERED
        else:
            self.repeats = max(self.repeats - 1, 0)
            # A first rise of 1 or 0.01 may be one step, which has taken much longer than we have watched.
            if not self.times and (self.wait is not None or abs(math.remainder(math.log10(rise), 1)) > 1e-6):
                self.times, self.sums = [self.moved_at], [0.0]
        self.times = [*self.times[-_RISES_KEPT:], time]
        self.sums = [*self.sums[-_RISES_KEPT:], self.sums[-1] + rise if self.sums else 0.0]
        self.value, self.moved_at, self.wait, self.rise = value, time, wait, rise
        self.rate = self._mean_rate(min(self._known_step() / rise * wait, self.spacing))
        self.peak = max(self.peak, self.rate or 0.0)

    def _mean_rate(self, blur: float) -> float | None:
        """Return the mean rate over the window. `blur` is the seconds of flow that one step is worth."""
        assert self.spacing is not None
        blur = max(self.spacing if self.repeats else blur, _LEAST_BLUR_S)
        self.window = max(min(_BLURS_WANTED * blur, math.sqrt(blur * _DRIFT_S)), _BLURS_NEEDED * blur)
        first = max(bisect_right(self.times, self.times[-1] - self.window) - 1, 0)
        span = self.times[-1] - self.times[first]
        is_enough = span >= self.window / 2 or len(self.times) > _RISES_KEPT
        return (self.sums[-1] - self.sums[first]) / span if is_enough and self.doubt <= _FALL_DOUBT else None
