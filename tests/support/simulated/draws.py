"""What a seed decides about time: the calendar, loads, weather, stops and the deposit."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.signal import lfilter

from twin.arrays import DAY, HOUR, Array, Mask

_NEW_YEAR = 1735689600.0  # 2025-01-01, UTC
_YEAR = 365 * DAY


@dataclass
class Draws:
    """A healthy and a fouling record of one seed draw the same numbers, so only the deposit differs."""

    random: np.random.Generator
    fouling: bool
    time: Array
    marks: dict[str, float] = field(default_factory=dict)  # when things happened
    upsets: list[tuple[float, float]] = field(default_factory=list)  # the start and end of each quick loss

    @classmethod
    def over(cls, random: np.random.Generator, fouling: bool, days: tuple[int, int], step: float) -> "Draws":
        start = _NEW_YEAR + DAY * random.integers(365)
        return cls(random, fouling, start + np.arange(0, DAY * random.integers(*days), step))

    @cached_property
    def age(self) -> Array:
        return self.time - self.time[0]

    @property
    def step(self) -> float:
        return float(self.age[1])

    def between(self, low: float, high: float) -> float:
        return float(self.random.uniform(low, high))

    def chance(self, share: float) -> bool:
        return self.between(0, 1) < share

    def wander(self, deviation: float, lasting: float) -> Array:
        keep = np.exp(-self.step / lasting)
        kicks = self.random.normal(size=len(self.time))
        kicks[1:] *= np.sqrt(1 - keep**2)
        return deviation * lfilter([1.0], [1.0, -keep], kicks)

    def steps(self, size: float, lasting: float) -> Array:
        """Levels within ±size, each held for a random time."""
        level = np.cumsum(self.random.random(len(self.time)) < self.step / lasting)
        return self.random.uniform(-size, size, level[-1] + 1)[level]

    def daily(self, amplitude: float) -> Array:
        return amplitude * np.sin(2 * np.pi * (self.time / DAY + self.between(0, 1)))

    def summer(self) -> Array:
        """From -1 in late January to 1 in late July."""
        return -np.cos(2 * np.pi * (self.time - _NEW_YEAR - 25 * DAY) / _YEAR)

    def load(self, swing: float = 1.0) -> Array:
        """Around 1. A plant may lack any of the patterns, so its first week need not show its range."""
        patterns = (
            self.daily(self.between(0.03, 0.2)),
            self.steps(self.between(0.05, 0.2), self.between(3, 24) * HOUR),
            self.steps(self.between(0.05, 0.25), self.between(7, 30) * DAY),
            self.summer() * self.between(-0.25, 0.25),
        )
        moves = self.wander(self.between(0.01, 0.04), DAY) + sum(p * self.chance(0.6) for p in patterns)
        return np.clip(np.exp(swing * moves), 0.25, 1.5)

    def temperature(self, mean: float, seasonal: float) -> Array:
        weather = self.wander(self.between(0.4, 1.5), self.between(1, 5) * DAY)
        return mean + seasonal * self.summer() + weather + self.daily(self.between(0, 1))

    def running(self) -> Mask:
        """Some plants stop at night or at weekends, and any may have outages."""
        hour, weekday = self.time % DAY / HOUR, (self.time // DAY + 3) % 7
        stopped = ((hour < 6) | (hour >= 22)) & self.chance(0.2) | (weekday >= 5) & self.chance(0.2)
        for _ in range(self.random.poisson(self.age[-1] / (90 * DAY))):
            start = self.between(10 * DAY, self.age[-1])
            stopped |= (self.age >= start) & (self.age < start + self.between(3 * HOUR, 4 * DAY))
        return ~stopped

    def deposit(self, running: Mask) -> Array:
        """In units of the clean unit's nominal resistance. It grows on running time, after a clean spell."""
        run = np.cumsum(running) * self.step
        onset = self.between(10, 16) * DAY
        share = np.clip((run - onset) / (run[-1] - onset), 0, None)
        laws = (share, np.expm1(-2.5 * share) / np.expm1(-2.5), share ** self.between(1.4, 2.2))
        grown = laws[self.random.integers(len(laws))] * self.between(0.55, 0.9)
        if self.fouling:
            self.marks["onset"] = float(self.time[np.argmax(share > 0)])
        return grown * self.fouling

    def since(self, happening: Mask) -> Array:
        """The time since the latest row on which it happened, or since the first row."""
        return self.time - self.time[latest(happening)]


def latest(happening: Mask) -> np.ndarray:
    """For each row, the index of the latest row on which it happened; 0 before the first."""
    return np.maximum.accumulate(np.where(happening, np.arange(len(happening)), 0))
