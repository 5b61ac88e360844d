"""Running time, on which a deposit grows, against the calendar, in which people plan."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from twin.arrays import DAY, HOUR, Array

WEEK = 7 * DAY
YEAR = 365 * DAY
_LEAST_SHARE = 0.01  # keeps a unit that hardly runs from dividing by zero


class Shares(NamedTuple):
    """The share of the calendar time that a unit runs. A long stop is one of over a week."""

    in_service: float  # between long stops, so nights and weekends count. Every daily cost uses this one
    overall: float  # with the long stops too
    likely: float  # of the coming time: `overall` if long stops are its habit, and otherwise `in_service`


@dataclass(frozen=True)
class Clock:
    """When a unit ran. Each array has an element for each row of its hourly history."""

    time: Array
    running: Array  # the seconds of running that the row stands for
    unrecorded: Array  # the seconds before the row for which there is no row

    @classmethod
    def of(cls, time: Array, running_s: Array) -> "Clock":
        running = np.clip(np.nan_to_num(running_s), 0, None)
        spacing = np.diff(time, prepend=time[0])
        usual = np.median(spacing[1:]) if len(time) > 1 else HOUR
        covered = np.maximum(np.maximum(running, np.roll(running, 1)), usual)
        return cls(time, running, np.where(spacing > 1.5 * covered, spacing - covered, 0.0))

    def ran_through_gaps(self) -> "Clock":
        """Return the same history, supposing that the unit ran as usual where nothing was recorded."""
        recorded = self.time[-1] - self.time[0] + max(self.running[-1], HOUR) - self.unrecorded.sum()
        credit = self.unrecorded * np.clip(self.running.sum() / max(recorded, HOUR), _LEAST_SHARE, 1)
        return Clock(self.time, self.running + credit, np.zeros_like(credit))

    def elapsed(self) -> Array:
        """Return the running time at each row, since the first."""
        return np.cumsum(self.running) - self.running[0]

    def shares(self) -> Shares:
        """Return how much of the time it runs, going by the last two years at most.

        One long stop is an overhaul, which need not come again soon. Two are a habit, such as summers off.
        """
        span = self.time[-1] - self.time[0]
        # Whole years or weeks, so that no season or weekend counts twice.
        period = next((period for period in (YEAR, WEEK) if span >= period), None)
        window = min(span // period * period, 2 * YEAR) if period else span
        recent = self.time > self.time[-1] - window
        if not recent.any():
            return Shares(1.0, 1.0, 1.0)
        ran, (began, lasted) = float(self.running[recent].sum()), self._long_stops()
        idle = float(np.clip(began + lasted - (self.time[-1] - window), 0, lasted).sum())
        overall = float(np.clip(ran / window, _LEAST_SHARE, 1))
        in_service = float(np.clip(ran / max(window - idle, HOUR), overall, 1))
        return Shares(in_service, overall, overall if len(began) > 1 and span >= YEAR else in_service)

    def has_off_season(self) -> bool:
        """Whether two of its long stops came at the same time of different years."""
        began, lasted = self._long_stops()
        middle = began + lasted / 2
        apart = np.abs(middle[:, None] - middle)
        return bool((np.abs(apart - YEAR) < (lasted[:, None] + lasted) / 2).any())

    def _long_stops(self) -> tuple[Array, Array]:
        """Return when each stop of over a week began, and how long it lasted."""
        ran = self.running > 0
        stops = np.diff(self.time[ran], append=self.time[-1]) - self.running[ran]
        return self.time[ran][stops > WEEK], stops[stops > WEEK]
