"""The growth laws of a deposit, as one family of curves.

Nothing grows until the onset, which ends an induction period. With x the exposure since then, over a scale:

    linear        x
    asymptotic    (1 - exp(-k x)) / k      Kern and Seaton's balance of deposition and removal
    accelerating  (exp(k x) - 1) / k, or x ** p

Exposure is running time, weighted by the season's pace (see `seasons.py`).
"""

from dataclasses import dataclass, replace

import numpy as np

from twin.arrays import Array, Codes

LINEAR, ASYMPTOTIC, EXPONENTIAL, POWER = range(4)
NAMES = ("linear", "asymptotic", "accelerating", "accelerating")


@dataclass(frozen=True)
class Curves:
    """Many curves of fouling (K/W) against exposure (seconds), one for each element of the arrays."""

    law: Codes
    pace: Codes  # the row of `seasons.PACES` by which its exposure is counted
    bend: Array  # k, negative when asymptotic; p for the power law
    onset: Array
    scale: Array
    start: Array  # the fouling at no exposure
    growth: Array  # the fouling gained in one scale after the onset

    def __len__(self) -> int:
        return len(self.law)

    def __getitem__(self, which: Codes | slice) -> "Curves":
        return Curves(*(values[which] for values in vars(self).values()))

    @classmethod
    def join(cls, parts: list["Curves"]) -> "Curves":
        return cls(*(np.concatenate(same) for same in zip(*(vars(p).values() for p in parts), strict=True)))

    def shape(self, exposure: Array) -> Array:
        """Return a row for each curve, which rises from 0 at the onset to 1 a scale later.

        `exposure` is one row for all curves, or a row for each.
        """
        x = np.maximum(exposure - self.onset[:, None], 0)
        x /= self.scale[:, None]
        bend = self.bend[:, None]
        bent, power = (self.law == ASYMPTOTIC) | (self.law == EXPONENTIAL), self.law == POWER
        x[bent] = np.expm1(np.minimum(bend[bent] * x[bent], 50)) / np.expm1(bend[bent])
        x[power] **= bend[power]
        return x

    def at(self, exposure: Array) -> Array:
        """Return the fouling at these exposures, with a row for each curve."""
        return self.start[:, None] + self.growth[:, None] * self.shape(exposure)

    def scaled(self, gain: Array | float, offset: Array | float) -> "Curves":
        """Return the curves with their fouling multiplied by `gain`, and then raised by `offset`."""
        return replace(self, start=self.start * gain + offset, growth=self.growth * gain)


def bend_of(law: Codes, position: Array) -> Array:
    """Return the bend at a position from 0 to 1 in its law's plausible range, for a scale of the time seen.

    Evenly spread positions are the prior. The ranges stop short of straight, which is the linear law's.
    """
    speeding_up = np.where(law == EXPONENTIAL, 0.1 * 80**position, (law == POWER) * (1.1 + 2.4 * position))
    return np.where(law == ASYMPTOTIC, -0.1 * 600 ** (position**1.5), speeding_up)
