"""Raises `efficiency_falling` and `fouling` from the estimate, and notes cleanings."""

from collections.abc import Callable
from dataclasses import replace
from datetime import datetime
from functools import partial
from typing import Any

import numpy as np

from twin.arrays import DAY, HOUR, Array, Mask
from twin.config.plant import Exchanger, Site
from twin.equipment.unit import Unit
from twin.monitor.alarms.board import Board, Finding, Rule, unless
from twin.monitor.alarms.causes import unproven
from twin.monitor.alarms.figures import against_clean, details_of
from twin.monitor.measure.rows import Rows
from twin.monitor.surface.compare import Comparison
from twin.monitor.surface.trend import Trend
from twin.surface.tracker import Cleaning
from twin.surface.tuning import TUNING

_FOULING = Rule("fouling", 6 * HOUR, 6 * HOUR, least_rows=2, relapse_within=0.0)
_FALL_IS_OVER = "This early warning is over: the fall has stopped, or the fouling alarm has taken its place."
_FALLING = Rule("falling", 12 * HOUR, 6 * HOUR, least_rows=2, relapse_within=0.0, when_over=_FALL_IS_OVER)
_GAS = Rule("loss:passing", 3 * HOUR, DAY)
# Shares of k, as logarithms.
_LEAST_DECLINE = 0.083
_MARGIN, _DEADBAND = 0.01, 0.06
_GAS_RETURNS_S = 14 * DAY
_ALWAYS_SO_AFTER_S = DAY  # of running; a loss that was there from the start may be the start's own


class DepositAlarms:
    keys = (_FOULING.key, _FALLING.key, _GAS.key)

    def __init__(self, exchanger: Exchanger, site: Site, unit: Unit, board: Board) -> None:
        self._limits, self._zone, self._unit, self._board = exchanger.alarms, site.zone, unit, board
        self._holds_gas = "air" in unit.loss_causes

    def watch(self, rows: Rows, trend: Trend, model: Comparison, excused: Mask | None) -> None:
        """`excused` rows have a loss that another signal explains."""
        for row, cleaning in model.cleanings:
            if cleaning.recorded or excused is None or not excused[row]:
                self._board.of(row).note(float(rows.pace.time[row]), self._cleaned(cleaning))
        estimate, cycle, vented_at, awaiting = (
            model.estimate,
            model.cycle,
            model.vented_at,
            model.awaiting > 0,
        )
        # A fall counts from clean, or without a clean period from the best that the unit has been.
        zero = np.where(model.level_variance > 0, estimate["least"], 0.0)
        risen = estimate["deposit"] - np.maximum(estimate["fell_from"], zero)
        is_growing = estimate["rate"] > np.sqrt(estimate["rate_variance"])
        # Where the unit once beat its uncalibrated reference, that is the better clean value.
        deposit, limit = trend.deposit - np.minimum(zero, 0.0), self._limit(rows)
        grown = trend.deposit - zero > np.maximum(trend.wander, np.minimum(_LEAST_DECLINE, limit / 2))
        always_so = (deposit > limit + trend.u95) & (rows.clock > _ALWAYS_SO_AFTER_S)
        past = (deposit > limit + _MARGIN) & (grown | always_so) & ~awaiting
        gas = (rows.pace.time < vented_at + _GAS_RETURNS_S) & self._holds_gas
        within = deposit < limit - np.minimum(np.maximum(_DEADBAND, trend.wander), limit / 2)
        watched, pace = trend.counted, replace(rows.pace, span=rows.pace.cover)

        def over(back: Mask) -> Callable[[dict[str, Any]], Mask]:
            return lambda then: back | (cycle != then.setdefault("cycle", float(cycle[0])))

        self._board.watch(
            _GAS, pace, watched, (past & gas, within), partial(self._gas, rows, trend, vented_at)
        )
        find = partial(self._fouled, rows, trend, (cycle, zero, grown))
        seen = unless(watched, excused)
        fouled = self._board.watch(_FOULING, pace, seen, (past & ~gas, over(within)), find)
        falling = (risen > np.maximum(_LEAST_DECLINE, trend.wander)) & (deposit > trend.wander) & is_growing
        falling &= ~awaiting & ~gas
        stopped = risen < _LEAST_DECLINE / 3
        if fouled is not None:
            falling, stopped = falling & ~fouled, stopped | fouled
        find = partial(self._falling, rows, trend, model)
        self._board.watch(_FALLING, pace, seen, (falling & ~past, over(stopped)), find)

    def _limit(self, rows: Rows) -> Array:
        k_clean = rows.values["k_clean_w_m2k"] if self._unit.area else None
        return np.full(len(rows.clock), -np.log(self._limits.fouling_limit(k_clean)))

    def _fouled(self, rows: Rows, trend: Trend, facts: tuple[Array, Array, Mask], row: int) -> Finding:
        cycle, zero, grown = (values[row] for values in facts)
        message = against_clean(rows, trend, row)
        if not grown:
            message += (
                " It was already so when monitoring began, and it has not come back since. A lasting loss "
                "of another kind, or a wrong area or geometry, would look the same: rule those out before "
                "cleaning."
            )
        else:
            message += " The loss came gradually, as a deposit does."
            if zero < -0.03:
                message += f" At its best this unit ran at {np.exp(-zero):.0%} of the reference."
            vent = "Vent the shell once to rule out air, then see" if self._holds_gas else "See"
            message += f" {vent} the cleaning plan."
        remember = {"cycle": float(cycle)}
        return Finding("fouling", "medium", message, "deposit", "", details_of(trend, row), remember)

    def _falling(self, rows: Rows, trend: Trend, model: Comparison, row: int) -> Finding:
        estimate, cycle = model.estimate[row], float(model.cycle[row])
        risen, rate = (
            estimate["deposit"] - max(estimate["fell_from"], min(estimate["least"], 0.0)),
            estimate["rate"],
        )
        days = max(round((rows.pace.time[row] - estimate["fell_since"]) / DAY), 1)
        quickening = rate * days > 1.8 * risen  # twice its mean rate is what a square law gives
        message = (
            f"k has fallen steadily by {-np.expm1(-risen):.0%} in {days} day{'s' * (days != 1)}"
            f"{', and the fall is speeding up' * int(quickening)}. {against_clean(rows, trend, row)} "
            "See the cleaning plan, and look for what changed upstream."
        )
        cause = "accelerating" if quickening else "trend"
        return Finding(
            "efficiency_falling", "low", message, cause, "", details_of(trend, row), {"cycle": cycle}
        )

    def _gas(self, rows: Rows, trend: Trend, vented_at: Array, row: int) -> Finding:
        cause, why = unproven(self._unit, set(), sensors_agree=False)
        went = f"Such a loss went away on {self._day(vented_at[row])} without a stop."
        message = f"k has fallen again. {against_clean(rows, trend, row)} {went} {why}"
        return Finding("capacity_loss", "medium", message, cause, details=details_of(trend, row))

    def record_cleaning(self, time: float, now: float, known: Cleaning | None) -> None:
        if known:
            self._board.note(now, self._cleaned(known))
            return
        message = f"A cleaning on {self._day(time)} was recorded."
        self._board.note(
            now, Finding("cleaning", "advisory", message, "recorded", details={"cleaned_at": time})
        )

    def clear(self, raised_before: float, now: float, why: str) -> None:
        for key in self.keys:
            if self._board.raised_at(key) <= raised_before:
                self._board.clear(key, now, why)

    def _cleaned(self, cleaning: Cleaning) -> Finding:
        cause = "recorded" if cleaning.recorded else "detected"
        before, after = np.exp((-cleaning.before, -cleaning.after)).tolist()
        details = {"cleaned_at": cleaning.time, "cleanliness_before": before, "cleanliness_after": after}
        message = f"A cleaning on {self._day(cleaning.time)} was {cause}."
        if cleaning.before > 2 * TUNING.least_band:
            details["recovered"] = min(1 - float(np.expm1(cleaning.after) / np.expm1(cleaning.before)), 1.0)
        if cleaning.after == cleaning.before:
            still = "It is still fouled, at" if after < self._limits.cleanliness else "Cleanliness stays at"
            message += f" It recovered nothing. {still} {after:.0%}. If the record is a mistake, undo it."
        else:
            message += f" Cleanliness went from {before:.0%} to {after:.0%}"
            removed = details.get("recovered")
            message += f", which removed {removed:.0%} of the fouling resistance." if removed else "."
        if cleaning.adopted:
            details["adopted"] = 1.0
            message += " The unit was not clean when it was first learned. Its state now counts as clean."
        elif cleaning.beats_clean:
            message += " That is better than the clean period in the plant file. Check those dates."
        if not (cleaning.stopped or cleaning.recorded):
            other = "air or condensate that has now gone" if self._holds_gas else "not a fixed deposit"
            message += f" No stop was seen. If nobody cleaned it, the loss was {other}."
        return Finding("cleaning", "advisory", message, cause, details=details)

    def _day(self, time: float) -> str:
        return datetime.fromtimestamp(time, self._zone).date().isoformat()
