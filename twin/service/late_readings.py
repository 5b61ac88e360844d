"""A tag's readings that are dated before what has been rated: a backlog, or a clock that is wrong?

A backlog comes faster than time passes, or between live values. A wrong clock stays equally far behind.
"""

import math
from typing import NamedTuple

from connectors.readings import Reading

_SAME_LAG_S = 5.0
_PROOF_S = 30.0
_PROOF_ARRIVALS = 3


class _Steady(NamedTuple):
    since: float
    lag_s: float
    arrivals: int


class LateReadings:
    def __init__(self) -> None:
        self.received = self.settled = 0  # counts; a source may forget those that are settled
        self._backlog: list[Reading] = []
        self._doubtful: list[Reading] = []
        self._new: list[Reading] = []
        self._steady: _Steady | None = None
        self._heard_at = -math.inf

    def add(self, reading: Reading) -> None:
        self._new.append(reading)
        self.received += 1

    def note_live_value(self) -> None:
        """Take all that came late as backlog: a reading on time shows that the sender's clock is right."""
        self._backlog += self._doubtful + self._new
        self._doubtful, self._new, self._steady = [], [], None

    def review(
        self, now: float, patience_s: float, known_lag_s: float
    ) -> tuple[list[Reading], list[Reading], float]:
        """Return the readings now known as backlog, those known to come from a slow clock, and its lag in s.

        `known_lag_s` is by how much the same source's clock has been found to be slow, or 0. After
        `patience_s` without more late readings, the doubtful ones count as backlog.
        """
        if self._new:
            lag_s, steady = now - max(reading.time for reading in self._new), self._steady
            if steady is None or abs(lag_s - steady.lag_s) > _SAME_LAG_S:
                self._backlog += self._doubtful
                self._doubtful, steady = [], _Steady(now, lag_s, 0)
            self._steady = steady._replace(arrivals=steady.arrivals + 1)
            self._doubtful += self._new
            self._new, self._heard_at = [], now
        elif now > self._heard_at + patience_s:
            self.note_live_value()
        backlog, self._backlog, misdated = self._backlog, [], []
        steady = self._steady
        if steady and (
            (steady.arrivals >= _PROOF_ARRIVALS and self._heard_at >= steady.since + _PROOF_S)
            or (known_lag_s and abs(steady.lag_s - known_lag_s) <= _SAME_LAG_S)
        ):
            misdated, self._doubtful = self._doubtful, []
        self.settled = self.received - len(self._doubtful)
        return backlog, misdated, steady.lag_s if steady else 0.0
