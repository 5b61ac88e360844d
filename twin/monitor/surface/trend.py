"""What the alarms and the results read: the estimate at the present load, its band, and what is sudden.

Losses and bands are in ln(1/UA), so cleanliness is exp(-loss). The rows never replace the estimate of the
deposit. They only show an upset's beginning and end before the next hourly samples can.
"""

from dataclasses import dataclass

import numpy as np

from twin.arrays import DAY, HOUR, Array, Mask
from twin.monitor.filters import Average, accumulate, previous, since
from twin.monitor.measure.rows import Rows
from twin.monitor.memory import Memory
from twin.monitor.surface.compare import Comparison, instrument_bands, on_the_surface
from twin.surface.reference import loss_at
from twin.surface.tuning import TUNING

SUDDEN_SD = 3.5  # how far from the estimate the last minutes must be, in their own scatter
_LEAST_DEPARTURE = 0.08
# And for how long, which is also at least three rows: on steady rows, or on any after a loss.
_DEPARTS_IN_S = np.array([[240.0], [540.0]])
# The memories of the last minutes, of the load at which the figure is stated, and of the rows' scatter.
_NOW_S, _LOAD_S, _SCATTER_S = 240.0, 6 * HOUR, 5 * DAY
_MONTH_DAYS = 30.0
_RATE_HOLDS_DAYS = 2.0  # after the last sample
_UNKNOWN = 0.2  # a standard deviation beyond this says no more, and would take longer to fade
_WORST_SHIFT = 7.0  # times the instruments' accuracy: how much of an upset may be an instrument's doing
_LOAD_ON_SHIFT = 1.25  # what an instrument's error does to k differs by so much from load to load
_MOVES_ON = 0.6  # of its step: an instrument that may have jumped can move on by as much


@dataclass
class Trend:
    """By rows. Bands are at 95 %."""

    row: Array  # this row's own loss
    row_u95: Array
    row_wander: Array  # the part of that band which can change with time
    now: Array  # the loss over the last minutes
    excess: Array  # how much of that is no deposit, drift or wander
    sudden: Array  # and how much of the excess is not yet believed to stand
    sudden_sd: Array  # what the load and this unit's usual scatter can do to that
    receding: Mask  # half of it has gone again since the row before
    unseen_s: Array  # the time since the last sample in which a deposit could have grown
    twin: Array  # the loss that the dynamic twin runs with
    deposit: Array  # the estimate of the deposit, at the load of the last hours
    other: Array  # all that the estimate puts down to an upset, a shift or a drift
    stepped: Array  # the upset or shift that is believed to stand
    deposit_k_w: Array  # the same as a fouling resistance
    present: Array  # the one figure that is shown: the deposit, any upset, and the loss within a run
    resistance: Array  # the same as a fouling resistance, in K/W
    u95: Array  # its band
    wander: Array  # the band of a gradual change
    counted: Mask  # the rows that say something of the surface


class Trender:
    """Carries the few averages over rows that a Trend needs."""

    def __init__(self, is_constant: Mask, controlled: bool, memory: Memory, key: str) -> None:
        """`is_constant` says which of the rated tags are constants. `key` names its saved state."""
        self._is_constant = is_constant
        self._loss_band = TUNING.loss_band_controlled if controlled else TUNING.loss_band
        self._now = Average(memory, f"{key}.minutes", 4)
        self._load = Average(memory, f"{key}.usual_load", 8)
        self._scatter = Average(memory, f"{key}.scatter", 1)
        self._clocks, self._agreed_at = (memory.array(f"{key}.{name}", 2) for name in ("clocks", "agreed"))
        self._last_sudden = memory.array(f"{key}.last_sudden", 1)

    def update(self, model: Comparison, observed: Array, rows: Rows, calibrated: bool) -> Trend:
        """`observed` is each row's ln(1/UA). `calibrated` says that clean was learned from a clean period."""
        pace, estimate = rows.pace, model.estimate
        loss = observed - model.clean
        counted = rows.activity.rated & ~rows.steadiness.starting & np.isfinite(loss)
        weight = np.where(counted, np.where(rows.steadiness.steady, 1.0, 0.3) * rows.rating.duty, 0.0)
        unlearned = np.minimum(model.unlearned, _UNKNOWN**2)
        signals = np.array((loss - model.within_run, model.within_run, unlearned, model.lever))
        minutes = self._now.update(signals, weight, pace.keep(_NOW_S))
        now, within_run, unlearned_now, lever = minutes.after

        # What the model expects of the last minutes, first without any step.
        unseen_s = rows.exposure - estimate["exposure"] * DAY
        deposit = estimate["deposit"] + estimate["rate"] * np.minimum(unseen_s / DAY, _RATE_HOLDS_DAYS)
        age = (pace.time - estimate["time"]) / DAY
        wander = estimate["quick"] * np.exp(-age / TUNING.quick_wander_days)
        wander += estimate["slow"] * np.exp(-age / TUNING.slow_wander_days)
        expected = loss_at(deposit, lever) + estimate["drift"] + estimate["feed"] + wander
        upset = loss_at(np.nan_to_num(deposit) + estimate["upset"], lever) - loss_at(
            np.nan_to_num(deposit), lever
        )
        step, excess = upset + estimate["shift"], now - expected
        stepped = step * estimate["step_stands"]

        scatter = (estimate["noise_variance"] + estimate["quick_variance"]) * model.roughness**2
        scatter += estimate["slow_variance"]
        sudden_sd = self._sudden_sd(excess - step, scatter, weight, rows)
        new_load = np.abs(unlearned_now - np.minimum(model.unlearned_before, _UNKNOWN**2))
        sudden_sd = np.sqrt(sudden_sd**2 + new_load)
        departed = self._has_departed(excess, step, sudden_sd, counted, rows)
        # A shift that flatters the unit is no gain of its surface.
        shown_step = np.where(departed, excess, np.maximum(step, 0.0))

        changing, outright = instrument_bands(rows.shifts, self._is_constant, rows.reconciled.ua_shift)
        duty_doubt = rows.reconciled.duty_doubt
        at_row = np.array(
            (
                model.lever,
                model.surface,
                np.maximum(model.misfit - scatter, 0.0),  # the scatter shows some of it
                changing**2 + (duty_doubt / 2) ** 2,
                outright**2 + duty_doubt**2,
                np.minimum(rows.reconciled.ua_u95, 1.0),
                unlearned,
                scatter,
            )
        )
        # The figure is stated at the load of the last hours, among which an unfamiliar load hardly counts.
        lately = self._load.update(
            at_row, weight / (scatter + model.unlearned), pace.keep(_LOAD_S, 1.0)
        ).after
        lately_lever, surface = lately[:2]

        def bands(signals: Array, variance: Array) -> tuple[Array, Array]:
            """Return the whole band, and the part of it that can change with time."""
            misfit, changing, outright, accuracy = signals[2:6]
            unexplained = rows.imbalance.doubt if rows.imbalance else 0.0
            own = 4 * (variance + misfit) + np.nan_to_num(estimate["recovered"]) ** 2 + unexplained**2
            # With one duty, a step may be an instrument's. A unit that reads better than clean is in error.
            suspect = np.minimum(_LOAD_ON_SHIFT * np.abs(shown_step), _WORST_SHIFT * accuracy)
            suspect = np.fmax(suspect * (rows.imbalance is None), np.abs(estimate["shift"]))
            beyond_clean = np.fmax(-deposit, 0.0) * calibrated
            whole = own + (changing if calibrated else outright) + 4 * model.level_variance
            whole += np.expm1(suspect) ** 2 + beyond_clean**2
            return np.sqrt(whole), np.sqrt(own + changing + (_MOVES_ON * suspect) ** 2)

        # Until a first sample, or the first after a recorded cleaning, only the last minutes are known.
        unknown = np.isnan(deposit) | (estimate["time"] < model.awaiting)
        of_deposit = estimate["deposit_variance"] * np.minimum(lately_lever, 2.0) ** 2
        of_deposit += 2 * estimate["slow_variance"] + TUNING.seasonal_share * lately[7] + lately[6]
        # A unit with fewer samples than days has not shown how far it wanders over the months between them.
        months = np.clip((estimate["exposure"] - estimate["samples"]) / _MONTH_DAYS, 0.0, 1.0)
        of_deposit += TUNING.unshown_wander**2 * months * np.exp(-estimate["samples"] / TUNING.shown_within)
        u95, trend_wander = bands(lately, np.where(unknown | departed, scatter + unlearned_now, of_deposit))
        row_u95, row_wander = bands(at_row, scatter + unlearned)
        fouled = loss_at(deposit, lately_lever) - loss_at(estimate["floor"], lately_lever)
        apparent = np.where(unknown, now, fouled + np.maximum(shown_step, 0.0)) + within_run
        present = on_the_surface(apparent, surface)
        # How a deposit and the load add up is a model too, and a poorer one under a controller.
        overstated = np.maximum(present, 0.0) * self._loss_band
        sudden = excess - stepped
        resistance_unit = np.exp(model.clean) * model.lever / np.where(unknown, lever, lately_lever)
        return Trend(
            row=on_the_surface(loss, model.surface),
            row_u95=np.hypot(row_u95 / model.surface, overstated),
            row_wander=row_wander,
            now=now + within_run,
            excess=excess,
            sudden=sudden,
            sudden_sd=sudden_sd,
            receding=sudden < previous(sudden, self._last_sudden) / 2,
            unseen_s=unseen_s,
            twin=np.where(unknown, minutes.before[0], expected + stepped) + model.within_run,
            deposit=on_the_surface(fouled, surface),
            other=step + estimate["drift"],
            stepped=stepped,
            deposit_k_w=np.expm1(on_the_surface(np.where(unknown, now, fouled), surface)) * resistance_unit,
            present=present,
            resistance=np.expm1(apparent) * resistance_unit,
            u95=np.hypot(u95 / surface, overstated),
            wander=trend_wander / surface,
            counted=counted,
        )

    def _sudden_sd(self, miss: Array, scatter: Array, weight: Array, rows: Rows) -> Array:
        """Return how far the last minutes usually are from the estimate. `scatter` is an hour's variance."""
        most = np.maximum(SUDDEN_SD**2 * scatter, 0.15**2)
        # Without this row, and deaf to a large miss for hours, since a fault must not excuse itself.
        usual = self._scatter.update(
            np.minimum(miss**2, most), weight, rows.pace.keep(_SCATTER_S, 0.02)
        ).before
        assumed = (rows.reconciled.ua_shift[self._is_constant] ** 2).sum(axis=0) / SUDDEN_SD**2
        return np.sqrt(np.fmax(usual, scatter) + assumed)

    def _has_departed(self, excess: Array, step: Array, sd: Array, counted: Mask, rows: Rows) -> Mask:
        """Return the rows on which an upset has clearly begun, moved or ended since the last sample."""
        limit = np.maximum(_LEAST_DEPARTURE, SUDDEN_SD * sd)
        worse = (excess - np.maximum(step, 0.0) > limit) | rows.activity.total_loss.rows
        apart = np.array((worse | ((step > 0) & (step - excess > limit)), worse))
        watched = np.array((rows.steadiness.usable, counted))
        clocks = accumulate(np.minimum(rows.pace.span, _DEPARTS_IN_S / 3) * watched, self._clocks)
        lasted = since(counted & ~apart, clocks, self._agreed_at)
        return np.asarray((lasted >= _DEPARTS_IN_S * (1 - 1e-6)).any(axis=0))

    def restart(self) -> None:
        """Forget the last rows, which were held against another reference."""
        self._now.restart()
        self._load.restart()
