"""The growth laws of a deposit, as one family of curves.

After an induction period in which nothing grows, with x the time since then over a scale:

    linear        x
    asymptotic    (1 - exp(-k x)) / k      Kern and Seaton's balance of deposition and removal
    accelerating  (exp(k x) - 1) / k, or x ** p
"""

from dataclasses import dataclass, replace

import numpy as np

from twin.arrays import Array, Codes

LINEAR, ASYMPTOTIC, EXPONENTIAL, POWER = range(4)
NAMES = ("linear", "asymptotic", "accelerating", "accelerating")


@dataclass(frozen=True)
class Curves:
    """Many curves of fouling (K/W) against age (running seconds), one for each element of the arrays."""

    law: Codes
    bend: Array  # k, negative when asymptotic; p for the power law
    onset: Array
    scale: Array
    start: Array  # fouling at age 0
    growth: Array  # gained in one scale of time after the onset

    def __len__(self) -> int:
        return len(self.law)

    def __getitem__(self, which: Codes | slice) -> "Curves":
        return Curves(*(values[which] for values in vars(self).values()))

    @classmethod
    def join(cls, parts: list["Curves"]) -> "Curves":
        return cls(*(np.concatenate(same) for same in zip(*(vars(p).values() for p in parts), strict=True)))

    def shape(self, age: Array) -> Array:
        """A row for each curve, rising from 0 at the onset to 1 a scale later."""
        x = np.maximum(age - self.onset[:, None], 0)
        x /= self.scale[:, None]
        bend = self.bend[:, None]
        bent, power = (self.law == ASYMPTOTIC) | (self.law == EXPONENTIAL), self.law == POWER
        x[bent] = np.expm1(np.minimum(bend[bent] * x[bent], 50)) / np.expm1(bend[bent])
        x[power] **= bend[power]
        return x

    def at(self, age: Array) -> Array:
        return self.start[:, None] + self.growth[:, None] * self.shape(age)

    def scaled(self, gain: Array, offset: Array) -> "Curves":
        return replace(self, start=self.start * gain + offset, growth=self.growth * gain)


def bend_of(law: Codes, position: Array) -> Array:
    """The bend at a position from 0 to 1 in its law's plausible range, for a scale of the time observed.

    Evenly spread positions are the prior. The ranges stop short of straight, which is the linear law's.
    """
    speeding_up = np.where(law == EXPONENTIAL, 0.1 * 80**position, (law == POWER) * (1.1 + 2.4 * position))
    return np.where(law == ASYMPTOTIC, -0.1 * 600 ** (position**1.5), speeding_up)
