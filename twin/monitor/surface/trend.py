"""What the alarms and the results read: the estimate at the present load, and what the last minutes add.

Losses and bands are in ln(1/UA), so cleanliness is exp(-loss).
"""

from dataclasses import dataclass

import numpy as np

from twin.arrays import DAY, HOUR, Array, Mask
from twin.monitor.filters import Average, accumulate, hold, previous, since
from twin.monitor.measure.rows import Rows
from twin.monitor.memory import Memory
from twin.monitor.surface.compare import Comparison, on_the_surface
from twin.monitor.surface.reference import loss_at
from twin.monitor.surface.tracker import SEASONAL

_NOW_S, _LOAD_S, _RECORD_S = 240.0, 6 * HOUR, 5 * DAY
_SLOW_S = np.array([[2.0], [3.0], [2.0], [2.0]]) * HOUR  # `before`, the twin, and before's age and doubt
_MOST_PER_ROW = 1 / 3  # of a slow filter's memory, so that daily rows keep a history too
_SURPRISE = 0.04  # a change of k by this share halves a row's weight in the slow state
_BREAK_S = 4 * HOUR  # long enough for a cleaning
GAIN_U95, GAIN_U95_UNDER_CONTROL = 0.15, 0.35  # of the loss itself
_UNKNOWN = 0.2  # a doubt beyond this says no more, and would take longer to fade
_DEPARTS_IN_S = np.array([[240.0], [540.0]])  # and three rows: steady ones, or any after a leap
_DEPARTURE, _DEPARTURE_SD = 0.08, 3.5  # beyond both, the last minutes overrule the estimate


@dataclass
class Trend:
    row: Array  # this row's own loss
    row_u95: Array
    row_wander: Array  # the part of that band which can change with time
    now: Array  # over the last minutes
    sudden: Array  # how much of that came within the last running hours
    receding: Mask  # half of it has gone again since the row before
    sudden_sd: Array  # how much of it the load and this unit's usual scatter account for
    before_age: Array  # s in which a deposit could have grown since those hours
    twin: Array  # the slow loss that the twin runs with, without this row
    deposit: Array  # the estimate, without what came at once or within a run
    stepped: Array
    present: Array  # the one figure that is shown
    resistance: Array  # the same as a fouling resistance, in K/W
    u95: Array  # its band
    wander: Array  # the band of a gradual change
    excess: Array  # of `now` over the deposit, at the row's own load
    resumed: Mask  # the first row after a long stop
    counted: Mask


class Trender:
    def __init__(self, is_constant: Mask, controlled: bool, memory: Memory, key: str) -> None:
        self._is_constant, self._gain_u95 = is_constant, GAIN_U95_UNDER_CONTROL if controlled else GAIN_U95
        self._now = Average(memory, f"{key}.minutes", 4)
        self._load = Average(memory, f"{key}.load", 7)
        self._plain = Average(memory, f"{key}.hours", 2)
        self._robust = Average(memory, f"{key}.before", 4)
        self._record = Average(memory, f"{key}.record", 2)
        self._clocks, self._agreed_at = (memory.array(f"{key}.{name}", 2) for name in ("clocks", "agreed"))
        self._last_sudden = memory.array(f"{key}.last_sudden", 1)
        self._last_counted = memory.array(f"{key}.last_counted", 1, np.nan)

    def update(
        self,
        model: Comparison,
        observed: Array,
        rows: Rows,
        instruments: tuple[Array, Array],
        calibrated: bool,
    ) -> Trend:
        """`instruments` is what their errors can do to a change, and to the loss outright."""
        pace, duty = rows.pace, rows.rating.duty
        loss = observed - model.clean
        counted = rows.activity.rated & ~rows.steadiness.starting & np.isfinite(loss)
        weight = np.where(counted, np.where(rows.steadiness.steady, duty, 0.3 * duty), 0.0)
        unbroken = loss - model.within_run + model.revised
        signals = np.array(
            (unbroken, model.within_run, np.minimum(model.unlearned, _UNKNOWN**2), model.lever)
        )
        now, within, unlearned, lever = self._now.update(signals, weight, pace.keep(_NOW_S)).after

        last = hold(np.where(counted, pace.time, np.nan), self._last_counted).before
        resumed = counted & (pace.time - last > np.maximum(_BREAK_S, 2.5 * pace.span))
        before, twin, then, unlearned_then = self._slow(now, unlearned, weight, resumed, rows)
        sudden, now = now - before, now - model.revised

        changing, outright = instruments
        doubt = rows.reconciled.duty_doubt
        unbalanced = rows.imbalance.doubt if rows.imbalance else 0.0
        signals = np.array(
            (
                model.lever,
                model.surface,
                np.minimum(model.unlearned, _UNKNOWN**2),
                changing**2 + (doubt / 2) ** 2,
                outright**2 + doubt**2,
                model.clean + np.log(model.lever),
                model.scatter,
            )
        )
        keep = pace.keep(_LOAD_S, 1.0)
        usual = self._load.update(signals, weight / (model.scatter + model.unlearned), keep).after

        def bands(signals: Array, scatter: Array) -> tuple[Array, Array]:
            unlearned, changing, outright = signals[2:5]
            own = 4 * (unlearned + scatter) + unbalanced**2
            wander = own + changing
            whole = (wander if calibrated else own + outright) + 4 * model.standing_doubt + model.shifted**2
            return np.sqrt(whole), np.sqrt(wander + model.unsteadiness**2)

        expected = loss_at(model.level, lever)
        gap = now - expected
        limit = np.maximum(_DEPARTURE, _DEPARTURE_SD * np.sqrt(model.scatter))
        squares = np.fmin(np.array((sudden, gap)) ** 2, np.maximum(limit, 0.15) ** 2)
        keep = pace.keep(_RECORD_S, 0.02)
        # Without this row, and deaf to its own alarm for hours, since a fault must not excuse itself.
        sudden_var, gap_var = np.nan_to_num(self._record.update(squares, weight, keep).before)
        assumed = (rows.reconciled.ua_shift[self._is_constant] ** 2).sum(axis=0) / _DEPARTURE_SD**2
        sudden_sd = np.sqrt(np.abs(unlearned - unlearned_then) + np.fmax(sudden_var, model.scatter) + assumed)
        # Far better than clean is no news of the surface.
        apart = (np.abs(gap) > np.maximum(limit, _DEPARTURE_SD * np.sqrt(gap_var))) & (now > -limit)
        leapt = np.minimum(sudden, 2 * gap) > np.maximum(_DEPARTURE, _DEPARTURE_SD * sudden_sd)
        watched = np.array((rows.steadiness.usable, counted))
        clocks = accumulate(np.minimum(pace.span, _DEPARTS_IN_S / 3) * watched, self._clocks)
        lasted = since(counted & ~np.array((apart, leapt)), clocks, self._agreed_at)
        departed = (lasted >= _DEPARTS_IN_S * (1 - 1e-6)).any(axis=0) | (model.doubt >= 1)
        level = loss_at(model.level, usual[0])
        deposit = loss_at(model.level - model.stepped, usual[0])
        u95, wander = bands(
            usual, np.where(departed, model.scatter, model.doubt + model.slow + usual[6] * SEASONAL)
        )
        row_u95, row_wander = bands(signals, model.scatter)
        apparent = np.where(departed, now, level) + within
        present = on_the_surface(apparent, usual[1])
        # How a deposit and the load add up is a model too, and a poorer one under a controller.
        overstated = np.maximum(present, 0.0) * self._gain_u95
        return Trend(
            row=on_the_surface(loss, model.surface),
            row_u95=np.hypot(row_u95 / model.surface, overstated),
            row_wander=row_wander,
            now=now + within,
            sudden=sudden,
            receding=sudden < previous(sudden, self._last_sudden) / 2,
            sudden_sd=sudden_sd,
            before_age=rows.exposure - then,
            twin=twin - model.revised + model.within_run,
            deposit=on_the_surface(deposit, usual[1]),
            stepped=level - deposit,
            present=present,
            resistance=np.expm1(apparent) * np.exp(signals[5]) / np.where(departed, lever, usual[0]),
            u95=np.hypot(u95 / usual[1], overstated),
            wander=wander / usual[1],
            excess=now - loss_at(model.level - model.stepped, lever),
            resumed=resumed,
            counted=counted,
        )

    def _slow(self, now: Array, unlearned: Array, weight: Array, resumed: Mask, rows: Rows) -> Array:
        """Over the last running hours, and deaf for a while to a sudden change."""
        keep = rows.pace.keep(_SLOW_S, _MOST_PER_ROW)
        # A plain filter would give the row all that the old rows lose; here they just lose it.
        weights = np.array((weight, np.where(resumed, weight * (1 - keep[1]), weight), weight, weight))
        if np.count_nonzero(resumed):
            keep = keep * np.ones_like(now)
            keep[1, resumed] = 0.002
        signals = np.array((now, now, rows.exposure, unlearned))
        plain = self._plain.update(signals[:2], weights[:2], keep[:2]).after
        surprise = np.fmax(np.abs(now - plain) / _SURPRISE, 0.0)[[0, 1, 0, 0]]
        return self._robust.update(signals, weights / (1 + surprise**2), keep).before

    def restart(self) -> None:
        for average in (self._now, self._load, self._plain, self._robust):
            average.restart()
