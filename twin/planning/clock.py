"""Running time, on which a deposit grows, against the calendar, in which people plan."""

from dataclasses import dataclass

import numpy as np

from twin.arrays import DAY, HOUR, Array
from twin.planning.medians import median

WEEK = 7 * DAY
YEAR = 365 * DAY
_LEAST_SHARE = 0.01


@dataclass(frozen=True)
class Clock:
    time: Array  # of each row
    running: Array  # seconds that each row stands for
    unrecorded: Array  # seconds before each row for which there is no row

    @classmethod
    def of(cls, time: Array, running_s: Array) -> "Clock":
        running = np.clip(np.nan_to_num(running_s), 0, None)
        spacing = np.diff(time, prepend=time[0])
        usual = median(spacing[1:]) if len(time) > 1 else HOUR
        covered = np.maximum(np.maximum(running, np.roll(running, 1)), usual)
        return cls(time, running, np.where(spacing > 1.5 * covered, spacing - covered, 0.0))

    def share_while_recorded(self) -> float:
        recorded = self.time[-1] - self.time[0] + max(self.running[-1], HOUR) - self.unrecorded.sum()
        return float(np.clip(self.running.sum() / max(recorded, HOUR), _LEAST_SHARE, 1))

    def ran_through_gaps(self) -> "Clock":
        """The same history, supposing that the unit ran as usual where nothing was recorded."""
        credit = self.unrecorded * self.share_while_recorded()
        return Clock(self.time, self.running + credit, np.zeros_like(credit))

    def elapsed(self) -> Array:
        """Running time at each row, since the first."""
        return np.cumsum(self.running) - self.running[0]

    def shares(self) -> tuple[float, float]:
        """The share of the coming time that it will run: the likely figure and a low one.

        One long stop is an overhaul, which need not come again soon. Two are a habit, such as summers off.
        """
        span = self.time[-1] - self.time[0]
        # Whole years or weeks, so that no season or weekend counts twice.
        period = next((period for period in (YEAR, WEEK) if span >= period), None)
        window = min(span // period * period, 2 * YEAR) if period else span
        recent = self.time > self.time[-1] - window
        if not recent.any():
            return 1.0, 1.0
        ran = float(self.running[recent].sum())
        ran_at = self.time[self.running > 0]
        stops = np.diff(ran_at, append=self.time[-1]) - self.running[self.running > 0]
        long = stops > WEEK
        idle = float(np.clip(ran_at + stops - (self.time[-1] - window), 0, stops)[long].sum())
        overall = float(np.clip(ran / window, _LEAST_SHARE, 1))
        between_stops = float(np.clip(ran / max(window - idle, HOUR), overall, 1))
        return (overall if long.sum() > 1 and span >= YEAR else between_stops), overall
