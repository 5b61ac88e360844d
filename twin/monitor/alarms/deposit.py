"""Raises `efficiency_falling` and `fouling` from the estimate of the deposit, and notes cleanings.

Start at `DepositAlarms.watch`. `_Deposit` names the conditions that it combines. Every loss here is
ln(clean k / k), so 0.083 is a fall of 8 %, and a larger number is a dirtier unit.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property, partial
from typing import Any

import numpy as np

from twin.arrays import DAY, HOUR, Array, Mask
from twin.config.plant import Exchanger, Site
from twin.equipment.unit import Unit
from twin.messages import say, sentences
from twin.monitor.alarms.board import Board, Finding, Rule, unless
from twin.monitor.alarms.causes import unproven
from twin.monitor.alarms.figures import against_clean, details_of
from twin.monitor.measure.rows import Rows
from twin.monitor.surface.compare import Comparison
from twin.monitor.surface.trend import Trend
from twin.surface.tracker import Cleaning
from twin.surface.tuning import TUNING

# A deposit takes days, so hours of delay cost nothing and ride out a few odd samples. The estimate is
# smoothed already, so two rows are enough. Fouling that returns after a cleaning is no relapse.
_FOULING = Rule("fouling", 6 * HOUR, 6 * HOUR, least_rows=2, relapse_within=0.0)
_FALLING = Rule(
    "falling", 12 * HOUR, 6 * HOUR, least_rows=2, relapse_within=0.0, when_over=say("falling.over")
)
# Gas comes and goes within hours, so its alarm is raised sooner, and waits a day before it clears.
_GAS = Rule("loss:passing", 3 * HOUR, DAY)

_LEAST_DECLINE = 0.083  # a fall of 8 %: a smaller one is not worth a warning, however certain it is
_DECLINE_IS_OVER = _LEAST_DECLINE / 3  # far enough below that for the warning not to chatter
_SURE_ENOUGH = 0.2  # of the 95 % band past the limit: the odds are then two to one that it is past
_MARGIN = 0.01  # past the limit, so that the rounded figure in the alarm is not the limit itself
_DEADBAND = 0.06  # inside the limit, so that a unit which hovers at its limit has one alarm
_GAS_RETURNS_S = 14 * DAY  # a leak that let gas in once is likelier than a new deposit for this long
_ALWAYS_SO_AFTER_S = DAY  # of running; a loss that was there from the start may be the start's own
_BEST_WORTH_SAYING = 0.03  # a unit that beat its reference by less than this is not said to have
# A fall counts as speeding up if its present rate is this many times its mean. A square law gives twice.
_QUICKENING = 1.8


@dataclass
class _Deposit:
    """The estimate of the deposit over a block, and each condition that the alarms ask of it, by rows."""

    rows: Rows
    trend: Trend
    model: Comparison
    limit: Array  # the loss at which the unit counts as fouled

    @cached_property
    def baseline(self) -> Array:
        """Growth counts from this loss: zero, or without a clean period the least that the unit has had."""
        return np.where(self.model.level_variance > 0, self.model.estimate["least"], 0.0)

    @cached_property
    def loss(self) -> Array:
        """This is held against the limit. If the unit once beat its reference, it counts from that best."""
        return self.trend.deposit - np.minimum(self.baseline, 0.0)

    @cached_property
    def decline(self) -> Array:
        """The deposit has grown by this much since the present fall of k began."""
        estimate = self.model.estimate
        return estimate["deposit"] - np.maximum(estimate["fell_from"], self.baseline)

    @cached_property
    def awaits_a_sample(self) -> Mask:
        """A cleaning was recorded and no sample has followed it, so the estimate is out of date."""
        return self.model.awaiting > 0

    @cached_property
    def has_grown(self) -> Mask:
        """The deposit was seen to grow, by more than drifting instruments could explain."""
        least = np.maximum(self.trend.wander, np.minimum(_LEAST_DECLINE, self.limit / 2))
        return self.trend.deposit - self.baseline > least

    @property
    def is_surely_past_limit(self) -> Mask:
        """The whole 95 % band is past the limit, so the loss counts even if nobody saw it grow."""
        return (self.loss > self.limit + self.trend.u95) & (self.rows.clock > _ALWAYS_SO_AFTER_S)

    @cached_property
    def is_past_limit(self) -> Mask:
        """The estimate is past the limit, and an instrument's fixed error cannot be the reason."""
        is_real = self.has_grown | self.is_surely_past_limit
        return (
            (self.loss > self.limit + np.maximum(_MARGIN, _SURE_ENOUGH * self.trend.wander))
            & is_real
            & ~self.awaits_a_sample
        )

    @cached_property
    def is_well_within_limit(self) -> Mask:
        """The estimate is back inside the limit by a deadband, which is never more than half way to clean."""
        deadband = np.minimum(np.maximum(_DEADBAND, self.trend.wander), self.limit / 2)
        return self.loss < self.limit - deadband

    @property
    def is_falling(self) -> Mask:
        """k has fallen by more than drifting instruments could explain, and it is still falling."""
        estimate, wander = self.model.estimate, self.trend.wander
        is_large = (self.decline > np.maximum(_LEAST_DECLINE, wander)) & (self.loss > wander)
        goes_on = estimate["rate"] > np.sqrt(estimate["rate_variance"])
        return is_large & goes_on & ~self.awaits_a_sample

    @property
    def has_stopped_falling(self) -> Mask:
        """Little is left of the fall: k has come back, or has held level for a long time."""
        return self.decline < _DECLINE_IS_OVER

    @property
    def was_lately_vented(self) -> Mask:
        """A loss went away without a stop not long ago, as gas does and a deposit does not."""
        return self.rows.pace.time < self.model.vented_at + _GAS_RETURNS_S

    def or_cleaned(self, over: Mask) -> Callable[[dict[str, Any]], Mask]:
        """Return when an alarm is over: on these rows, or once a cleaning has begun a new cycle."""
        cycle = self.model.cycle
        return lambda raised: over | (cycle != raised.setdefault("cycle", float(cycle[0])))


class DepositAlarms:
    """The alarms of a slow loss: the early warning, the fouling alarm, and gas that has come back."""

    keys = (_FOULING.key, _FALLING.key, _GAS.key)

    def __init__(self, exchanger: Exchanger, site: Site, unit: Unit, board: Board) -> None:
        self._limits, self._zone, self._unit, self._board = exchanger.alarms, site.zone, unit, board
        self._holds_gas = "air" in unit.loss_causes

    def watch(self, rows: Rows, trend: Trend, model: Comparison, excused: Mask | None) -> None:
        """Note a block's cleanings, and raise and clear the three alarms.

        A loss past the limit is `fouling`, unless gas is the likelier cause. The early warning stands only
        until then. `excused` rows have a loss that another signal explains, and count for neither.
        """
        deposit = _Deposit(rows, trend, model, self._limit(rows))
        self._note_cleanings(deposit, excused)
        # A row counts towards a delay only with the running time that it is evidence of.
        pace, watched = replace(rows.pace, span=rows.pace.cover), unless(trend.counted, excused)
        past, within = deposit.is_past_limit, deposit.is_well_within_limit
        is_gas = deposit.was_lately_vented & self._holds_gas

        self._board.watch(_GAS, pace, trend.counted, (past & is_gas, within), partial(self._gas, deposit))

        fouling = (past & ~is_gas, deposit.or_cleaned(within))
        fouled = self._board.watch(_FOULING, pace, watched, fouling, partial(self._fouled, deposit))

        falling = unless(deposit.is_falling & ~is_gas & ~past, fouled)
        stopped = deposit.has_stopped_falling if fouled is None else deposit.has_stopped_falling | fouled
        warning = (falling, deposit.or_cleaned(stopped))
        self._board.watch(_FALLING, pace, watched, warning, partial(self._falling, deposit))

    def record_cleaning(self, time: float, now: float, known: Cleaning | None) -> None:
        """Note a cleaning that a user recorded. `known` is what the model has measured of it, if anything."""
        if known:
            # No row gives the clean k here. If Rf alone is the limit, the note then calls nothing fouled.
            limit = float(self._limits.fouling_limit(np.nan if self._unit.area else None))
            self._board.note(now, self._cleaned(known, limit))
            return
        message = say("cleaned.recorded", day=self._day(time))
        self._board.note(
            now, Finding("cleaning", "advisory", message, "recorded", details={"cleaned_at": time})
        )

    def clear(self, raised_before: float, now: float, why: str) -> None:
        """Clear those of these alarms that were raised by that time, and give `why` as the reason."""
        for key in self.keys:
            if self._board.raised_at(key) <= raised_before:
                self._board.clear(key, now, why)

    def _limit(self, rows: Rows) -> Array:
        """Return the fouling limit as a loss. A limit on Rf moves with each row's clean k."""
        k_clean = rows.values["k_clean_w_m2k"] if self._unit.area else None
        return np.full(len(rows.clock), -np.log(self._limits.fouling_limit(k_clean)))

    def _note_cleanings(self, deposit: _Deposit, excused: Mask | None) -> None:
        """Note each cleaning, but for an unrecorded one on a row whose change another signal explains."""
        for row, cleaning in deposit.model.cleanings:
            if cleaning.recorded or excused is None or not excused[row]:
                finding = self._cleaned(cleaning, float(np.exp(-deposit.limit[row])))
                self._board.of(row).note(float(deposit.rows.pace.time[row]), finding)

    def _fouled(self, deposit: _Deposit, row: int) -> Finding:
        best = np.exp(-min(deposit.baseline[row], 0.0))
        limit = best * np.exp(-deposit.limit[row])  # on the scale of the cleanliness that is shown
        if deposit.has_grown[row]:
            story = sentences(
                say("fouled.gradually", limit=limit),
                say("fouled.best", best=best) if deposit.baseline[row] < -_BEST_WORTH_SAYING else "",
                say("fouled.vent_first" if self._holds_gas else "fouled.see_plan"),
            )
        else:
            story = say("fouled.from_the_start", limit=limit)
        message = sentences(against_clean(deposit.rows, deposit.trend, row), story)
        remember = {"cycle": float(deposit.model.cycle[row])}
        return Finding("fouling", "medium", message, "deposit", "", details_of(deposit.trend, row), remember)

    def _falling(self, deposit: _Deposit, row: int) -> Finding:
        rows, trend, estimate = deposit.rows, deposit.trend, deposit.model.estimate[row]
        decline = estimate["deposit"] - max(estimate["fell_from"], min(estimate["least"], 0.0))
        days = max(round((rows.pace.time[row] - estimate["fell_since"]) / DAY), 1)
        quickening = estimate["rate"] * days > _QUICKENING * decline
        fall = say(
            "falling.faster" if quickening else "falling.steadily",
            fall=-np.expm1(-decline),
            days=say("falling.one_day") if days == 1 else say("falling.days", days=days),
        )
        message = sentences(fall, against_clean(rows, trend, row), say("falling.advice"))
        cause = "accelerating" if quickening else "trend"
        remember = {"cycle": float(deposit.model.cycle[row])}
        return Finding("efficiency_falling", "low", message, cause, "", details_of(trend, row), remember)

    def _gas(self, deposit: _Deposit, row: int) -> Finding:
        cause, why = unproven(self._unit, set(), sensors_agree=False)
        message = sentences(
            say("loss.again"),
            against_clean(deposit.rows, deposit.trend, row),
            say("loss.went_before", day=self._day(deposit.model.vented_at[row])),
            why,
        )
        return Finding("capacity_loss", "medium", message, cause, details=details_of(deposit.trend, row))

    def _cleaned(self, cleaning: Cleaning, limit: float) -> Finding:
        """Say what a cleaning recovered. `limit` is the cleanliness below which it is fouled, or NaN."""
        cause = "recorded" if cleaning.recorded else "detected"
        before, after = np.exp((-cleaning.before, -cleaning.after)).tolist()
        details = {"cleaned_at": cleaning.time, "cleanliness_before": before, "cleanliness_after": after}
        if cleaning.before > 2 * TUNING.least_band:  # a share of a deposit within the error means nothing
            details["recovered"] = min(1 - float(np.expm1(cleaning.after) / np.expm1(cleaning.before)), 1.0)
        parts = [say(f"cleaned.{cause}", day=self._day(cleaning.time))]
        if cleaning.after == cleaning.before and after < limit:
            parts.append(say("cleaned.still_fouled", after=after, limit=limit))
        elif cleaning.after == cleaning.before:
            parts.append(say("cleaned.no_change", after=after))
        elif removed := details.get("recovered"):
            parts.append(say("cleaned.recovery", before=before, after=after, removed=removed))
        else:
            parts.append(say("cleaned.change", before=before, after=after))
        if cleaning.adopted:
            details["adopted"] = 1.0
            parts.append(say("cleaned.adopted"))
        elif cleaning.beats_clean:
            parts.append(say("cleaned.beats_clean"))
        if not (cleaning.stopped or cleaning.recorded):
            parts.append(say("cleaned.or_gas" if self._holds_gas else "cleaned.or_loose"))
        return Finding("cleaning", "advisory", sentences(*parts), cause, details=details)

    def _day(self, time: float) -> str:
        """Return the ISO date of that time by the site's clock."""
        return datetime.fromtimestamp(time, self._zone).date().isoformat()
