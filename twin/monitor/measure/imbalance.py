"""Where two duties are measured: tells a new imbalance from the standing one, and finds its suspects."""

from dataclasses import dataclass

import numpy as np

from twin.arrays import DAY, HOUR, Array, Mask
from twin.equipment.unit import Readings, Unit
from twin.monitor.filters import Average, accumulate, changes, hold, since
from twin.monitor.measure.instruments import Instruments
from twin.monitor.measure.pace import Pace
from twin.monitor.measure.persistence import Persistence
from twin.monitor.measure.reconcile import Reconciled, reconcile
from twin.monitor.memory import Memory

_LEAST_IMBALANCE = 0.06  # sound plant meters differ by a few per cent
_WORST_SHIFT = 60.0  # times an instrument's accuracy; a tag that would have to be further off is no suspect
_WORST_MISFIT, _AS_GOOD = 0.25, 0.08  # of a suspect: outright, and beyond the best one's
_IGNORED = 0.02  # of a change in the imbalance: it wanders this much with load on any unit
# The imbalance now, its band, the imbalance of the last hours and of the last days, its mean leap from row
# to row, and k now.
_MEMORY_S = np.array([[300.0], [300.0], [3 * HOUR], [3 * DAY], [HOUR], [300.0]])
_MOST_PER_ROW = np.array([[2.0], [2.0], [0.1], [0.1], [0.01], [2.0]])
_THERMOMETER_LEVERAGE = 1.5  # a drifting outlet moves the mean difference as well as the duty
_LEAP_IN_SIGMAS = 1.13  # of white noise
_ESTABLISHED_AFTER_S = 2 * HOUR  # of running; these first hours say what is usual until a clean period does
_SPREAD_IN_SIGMAS = 3.0  # of the clean period's scatter, within which a change is nothing new
_CLOSED_FOR_ROWS, _SLOW_ROW_S = 4, 6 * HOUR  # a row that spans longer than this counts as several


@dataclass
class Imbalance:
    """How far the two duties differ, as (hot - cold) / mean, and what that says of the instruments."""

    recent: Array  # over the last minutes
    of_late: Array  # over the last days
    usual: Array  # in the clean period, or else in the first hours
    change: Array  # recent less usual; 0 where unknown
    allowed: Array  # what the instruments' accuracy and noise can explain
    is_new: Mask  # beyond what is allowed, for however short a time
    stands: Mask  # and for long enough, until it has gone
    suspects: Array  # a bit for each rated tag whose error alone explains both it and what k did
    culprit: Array  # the likeliest of them, or -1
    doubt: Array  # relative: how far UA may be off because of a change that no tag answers for

    @property
    def unexplained(self) -> Mask:
        """The rows whose imbalance is new, and has not lasted long enough to name a suspect."""
        return self.is_new & ~self.stands


class BalanceCheck:
    def __init__(self, unit: Unit, instruments: Instruments, delay: float, memory: Memory) -> None:
        self._unit, self._instruments = unit, instruments
        self.duty_doubt = float(np.hypot(unit.hot_traits.duty_doubt, unit.cold_traits.duty_doubt))
        # How far the balance may move with sound instruments: by wet steam, or by another batch of oil.
        changing_cp = max(unit.hot_traits.cp_doubt, unit.cold_traits.cp_doubt)
        self._swings_by = max(0.6 * self.duty_doubt, changing_cp)
        self._recent = Average(memory, "balance.means", len(_MEMORY_S))
        self._last = memory.array("balance.last", 1, np.nan)
        self._first = Average(memory, "balance.first", 1)
        self._before = Average(memory, "balance.before", 1)
        self._seen = memory.array("balance.seen", 1)
        self._persistence = Persistence("balance", delay, memory)
        self._stands = memory.array("balance.stands", 1)
        self._rows, self._open_at = memory.array("balance.rows", 1), memory.array("balance.open_at", 1)
        self._named = memory.array("balance.named", 2, -1.0)

    def update(
        self,
        reconciled: Reconciled,
        k: tuple[Array, Array],
        usable: Mask,
        pace: Pace,
        when_clean: Array,
        usual_duty: Array,
    ) -> Imbalance:
        """Compare the recent imbalance with the usual one, and name suspects for a change that lasts.

        `k` holds ln(1/UA) with the load taken out by the usual laws, and each tag's effect on that.
        `when_clean` holds the mean and the standard deviation of the clean period's imbalance, or NaN.
        `usual_duty` is in W.
        """
        imbalance, (resistance, shifts) = reconciled.imbalance, k
        counted = usable & np.isfinite(imbalance)
        u95 = np.sqrt((reconciled.imbalance_shift**2).sum(axis=0))
        keep = pace.keep(_MEMORY_S, _MOST_PER_ROW)
        weight = counted * reconciled.rating.duty
        leaps = np.abs(changes(np.where(counted, imbalance, np.nan), self._last))
        signals = np.array((imbalance, u95, imbalance, imbalance, leaps, resistance))
        recent, u95, hours_ago, of_late, leap, k_now = self._recent.update(signals, weight, keep).after
        seen = accumulate(np.minimum(pace.span, _ESTABLISHED_AFTER_S / 5) * counted, self._seen)
        # Until a clean period says what is usual, the first hours do.
        first = self._first.update(imbalance, weight * (seen <= _ESTABLISHED_AFTER_S), 1 - 1e-6)
        usual = np.where(np.isnan(when_clean[0]), first.after, when_clean[0])
        change = np.where(np.isfinite(imbalance) & np.isfinite(recent - usual), recent - usual, 0.0)

        allowed = np.hypot(np.fmax(1.3 * u95, _LEAST_IMBALANCE), _noise_reach(leap, pace.span, keep[0]))
        widest = np.hypot(allowed, self._swings_by)
        # A meter that was wrong from the start is wrong by more at some loads than at others. If the cause is
        # an offset or a fixed gain of heat, its share grows as the load falls.
        was_open = np.abs(usual) > np.hypot(allowed, self.duty_doubt)
        swing = np.fmax(np.where(was_open, 1.5 * np.abs(usual), 0.0), _SPREAD_IN_SIGMAS * when_clean[1])
        widest = np.hypot(widest, swing * np.sqrt(np.fmax(usual_duty / reconciled.rating.duty, 1.0)))
        # A balance that closes and stays closed is a meter that was put right.
        size = np.abs(change) * (
            (np.abs(recent - of_late) > 0.25 * allowed) | (np.abs(recent) > 0.5 * widest)
        )
        is_new = size > widest
        lasted = self._persistence.update(is_new, counted, pace.span)
        closed = self._has_closed(size < 0.5 * widest, counted, pace)
        held = hold(np.where(lasted, 1.0, np.where(closed, 0.0, np.nan)), self._stands)
        stood, stands = held.before > 0, held.after > 0
        calm = np.abs(recent - hours_ago) < 0.3 * widest
        k_before = self._before.update(k_now, weight * calm, keep[2]).after

        named = np.full((2, len(size)), np.nan)
        for row in np.flatnonzero(stands & ~stood).tolist():
            sudden = abs(recent[row] - hours_ago[row]) > 0.4 * abs(change[row])
            errors = change[row] / reconciled.imbalance_shift[:, row]  # in multiples of each tag's accuracy
            named[:, row] = _suspects(errors, shifts[:, row], change[row], k_now[row] - k_before[row], sudden)
        suspects, culprit = np.where(stands, hold(named, self._named).after, [[0.0], [-1.0]])
        # Wet steam or blowdown may be half of a small change, but not of one that has raised the alarm.
        leverage = np.where(stands, 1.0, 0.5) if self.duty_doubt else _THERMOMETER_LEVERAGE
        doubt = np.maximum(np.abs(change) - _IGNORED, 0.0) * leverage * (culprit < 0)
        # With one duty lost, the other is scaled to stand for both, and is as doubtful as the balance swings.
        doubt = np.where(np.isnan(imbalance), np.fmax(2 * when_clean[1], 0.0), doubt)
        return Imbalance(recent, of_late, usual, change, allowed, is_new, stands, suspects, culprit, doubt)

    def _has_closed(self, small: Mask, counted: Mask, pace: Pace) -> Mask:
        """Return where the change has been small for several rows, so that one lucky row ends nothing."""
        rows = accumulate(np.maximum(pace.span / _SLOW_ROW_S, 1.0) * counted, self._rows)
        return counted & small & (since(counted & ~small, rows, self._open_at) >= _CLOSED_FOR_ROWS)

    def without_culprit(self, imbalance: Imbalance, readings: Readings, reconciled: Reconciled) -> Reconciled:
        """Return the rows rated again, with the culprit reading what the other instruments say it should."""
        instruments, as_read = self._instruments, reconciled.imbalance
        readings = dict(readings)
        for _ in range(2):
            errors = (reconciled.imbalance - imbalance.usual) / reconciled.imbalance_shift
            for index in np.unique(imbalance.culprit[imbalance.culprit >= 0]).astype(int).tolist():
                tag = instruments.rated[index]
                error = np.nan_to_num(errors[index] * instruments.error_of(tag, readings[tag]))
                readings[tag] = readings[tag] - error * (imbalance.culprit == index)
            reconciled = reconcile(self._unit, instruments, readings)
        reconciled.imbalance = as_read
        return reconciled


def _suspects(errors: Array, shifts: Array, change: float, lost: float, sudden: bool) -> tuple[float, float]:
    """Return the tags whose error alone would explain both the imbalance and the change in k.

    `errors` says how far each tag would have to be off to give that `change` of imbalance, in multiples of
    its accuracy. `shifts` is the rise of ln(1/UA) for one such multiple, and `lost` is the rise that was
    seen. The result is a bit for each suspect, and the index of the likeliest or -1.
    """
    effects = errors * shifts
    misfit = np.where(
        np.abs(errors) < _WORST_SHIFT, np.abs(effects - lost) / (abs(change) + np.abs(effects)), np.inf
    )
    # What k did over weeks may as well be a deposit, so it picks no suspect.
    fits = (misfit < min(_WORST_MISFIT, np.nanmin(misfit, initial=np.inf) + _AS_GOOD)) & sudden
    return float((fits * 2 ** np.arange(len(fits))).sum()), float(
        np.nanargmin(misfit)
    ) if fits.any() else -1.0


def _noise_reach(leap: Array, span: Array, keep: Array) -> Array:
    """Return how far noise can take the recent imbalance for as long as an alarm needs.

    `leap` is the imbalance's mean change from row to row. Slow rows get a smaller margin: there are few of
    them, and three in a row must agree.
    """
    sigma = leap / _LEAP_IN_SIGMAS * np.sqrt((1 - keep) / (1 + keep))
    return np.fmax(sigma * np.interp(span, (120.0, HOUR, DAY), (3.5, 2.5, 1.5)), 0.0)
