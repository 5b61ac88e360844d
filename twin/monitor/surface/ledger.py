"""Books each step of the level as what it was: a cleaning, or a loss or gain that is no deposit."""

from dataclasses import dataclass, replace
from math import exp, hypot

import numpy as np

from twin.arrays import DAY

# Sizes are changes of ln(1/UA).
LEAST_STEP = 0.06  # smaller ones come and go on every real unit
FASTEST_DEPOSIT = 0.06 / DAY  # what may have grown while the unit ran unseen, as on a measured kettle
_BURST = 3.0  # a fast deposit grows in fits, of so many times its mean rate
_FASTEST_WHILE_STANDING = 0.002 / DAY  # corrosion and settling in a stop
_LEAST_CLEANING, _LEAST_CLEANING_WITHOUT_STOP = 0.07, 0.1
_LEAST_SHARE_REMOVED = 0.25
_BEATS_CLEAN_BY = 0.08  # less than this is a thermometer's or the model's doing
_AGREE_WITHIN = 0.25
_MOVES_ON, _JUMPS_AGAIN, _JUMPS_FADE_S = 0.75, 0.5, 120 * DAY
_BEYOND_INSTRUMENTS = 5.0  # times their accuracy
_FAST_FOR_DAYS = 4.0
_NEW_HIGH = 0.012
_PLATEAU_S = 60 * DAY  # of running without a new high, after which a fall is over
_EXCESS_OVER_S = 60 * DAY
_GAS_GATHERS_S = 4 * DAY


@dataclass(frozen=True)
class Step:
    time: float
    size: float
    before: float  # the level
    doubt: float  # how far the level may be from clean by error alone
    unseen_s: float  # running time between the samples on either side
    pause_s: float  # the rest of the time between them
    stopped: bool
    recorded: bool
    u95: float  # of UA after it, by the instruments' accuracy
    imbalance: float  # how much of it the heat balance changed by; NaN with one duty

    @property
    def vouched(self) -> bool:
        """Two duties were measured, and agree as before."""
        return self.imbalance < _AGREE_WITHIN

    def is_sudden_loss(self, fastest: float) -> bool:
        """`fastest` is the greatest rate, a day, at which this unit has been seen to foul."""
        rate = max(FASTEST_DEPOSIT, _BURST * fastest / DAY)
        return self.size > LEAST_STEP + rate * self.unseen_s + _FASTEST_WHILE_STANDING * self.pause_s


@dataclass(frozen=True)
class Cleaning:
    time: float
    before: float  # ln(dirty / clean)
    after: float
    recorded: bool
    stopped: bool
    was_fouled: bool
    beats_clean: bool = False
    adopted: bool = False


@dataclass(frozen=True)
class Ledger:
    stepped: float = 0.0  # the part of the level that came at once, and so is no deposit
    vouched: bool = False  # no instrument can be behind it
    cycle: int = 0  # counts the cleanings
    least_ever: float | None = None  # of the deposit
    best: float | None = None  # from which a fall is counted
    best_at: float = 0.0
    fastest: float = 0.0  # rate a day, kept up for days
    jumped: float = 0.0  # the size of steps that came and went of late, with no second meter to check them
    high: float = 0.0
    high_at: float = 0.0  # exposure
    excess: float = 0.0  # how far better than clean it has read of late, which is error or old dirt
    vented_at: float | None = None  # a loss that had built up within days went while the unit ran

    @property
    def unsteadiness(self) -> float:
        """An instrument that may have jumped can move on: a change of this size is no news of the surface."""
        return np.maximum(_MOVES_ON * abs(self.stepped) * (not self.vouched), _JUMPS_AGAIN * self.jumped)

    def cleaned(self) -> "Ledger":
        return replace(self, cycle=self.cycle + 1, best=None)

    def following(self, deposit: float, rate: float, time: float, exposure: float, passed: float) -> "Ledger":
        least = deposit if self.least_ever is None else min(self.least_ever, deposit)
        excess = self.excess + (max(-deposit, 0.0) - self.excess) * min(passed / _EXCESS_OVER_S, 0.1)
        days = (time - self.best_at) / DAY
        kept_up = (
            min(rate, (deposit - self.best) / days)
            if self.best is not None and days > _FAST_FOR_DAYS
            else 0.0
        )
        jumped = self.jumped * exp(-passed / _JUMPS_FADE_S)
        ledger = replace(
            self, least_ever=least, excess=excess, fastest=max(self.fastest, kept_up), jumped=jumped
        )
        if self.best is None or exposure - self.high_at > _PLATEAU_S:
            return replace(ledger, best=deposit, best_at=time, high=deposit, high_at=exposure)
        if deposit < self.best + _NEW_HIGH:
            return replace(ledger, best=min(deposit, self.best), best_at=time, high=deposit, high_at=exposure)
        return replace(ledger, high=deposit, high_at=exposure) if deposit > self.high + _NEW_HIGH else ledger

    def after(self, step: Step, calibrated: bool) -> tuple["Ledger", Cleaning | None]:
        if abs(step.size) < LEAST_STEP and not step.recorded:
            return self, None
        if step.size > 0:
            # While one step stands, the next is more of the same.
            if step.is_sudden_loss(self.fastest) or (self.stepped > 0 and step.unseen_s < DAY):
                return self._with_stepped(self.stepped + step.size, step), None
            return self, None

        deposit, after = step.before - self.stepped, step.before + step.size
        # What had come at once goes first.
        removed = -step.size - max(self.stepped, 0.0)
        beats = calibrated and after - min(self.stepped, 0.0) < -max(_BEATS_CLEAN_BY, step.doubt)
        was_fouled = deposit > hypot(step.doubt, self.unsteadiness) or not calibrated
        cleaning = Cleaning(step.time, step.before, after, step.recorded, step.stopped, was_fouled, beats)
        if step.recorded:
            return replace(self, stepped=0.0, best=None, vented_at=None), cleaning
        least = _LEAST_CLEANING if step.stopped else _LEAST_CLEANING_WITHOUT_STOP
        after_a_stop = step.stopped and -step.size > _BEYOND_INSTRUMENTS * step.u95
        if step.imbalance > 2 * _AGREE_WITHIN or (beats and not (after_a_stop or step.vouched)):
            return self._with_stepped(self.stepped + step.size, step), None
        if removed > max(least, _LEAST_SHARE_REMOVED * deposit) and (was_fouled or beats):
            vented = not step.stopped and step.time - self.best_at < _GAS_GATHERS_S
            # One that leaves half of the deposit does not end the cycle, nor its alarm.
            ledger = self.cleaned() if removed > deposit / 2 else replace(self, best=None)
            ledger = replace(ledger, stepped=min(self.stepped, 0.0), vented_at=step.time if vented else None)
            return ledger, cleaning
        return self._with_stepped(max(self.stepped + step.size, min(self.stepped, 0.0)), step), None

    def _with_stepped(self, stepped: float, step: Step) -> "Ledger":
        undone = min(abs(step.size), abs(self.stepped)) if self.stepped * step.size < 0 else 0.0
        ledger = replace(
            self, stepped=_if_large(stepped), jumped=max(self.jumped, undone * (not self.vouched))
        )
        return replace(ledger, vouched=step.vouched and (self.vouched or self.stepped * stepped <= 0))

    def keeping(self, deposit: float, level: float, passed: float) -> "Ledger":
        """While a step stands, what moves faster than a deposit can is more or less of that step."""
        moved, most = level - self.stepped - deposit, LEAST_STEP + FASTEST_DEPOSIT * passed
        if self.stepped > 0 and abs(moved) > most:
            return replace(self, stepped=_if_large(max(self.stepped + moved, 0.0)))
        return self

    def within(self, level: float) -> "Ledger":
        """A step that has ebbed away stands no longer."""
        if self.stepped > 0 and level < self.stepped / 2:
            return replace(self, stepped=_if_large(max(level, 0.0)))
        if self.stepped < 0 and level > self.stepped:
            return replace(self, stepped=_if_large(min(level, 0.0)))
        return self


def _if_large(stepped: float) -> float:
    return stepped if abs(stepped) > LEAST_STEP else 0.0
