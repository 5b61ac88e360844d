"""Changes of k that are too quick for a deposit, or that a witness explains otherwise."""

from functools import partial

import numpy as np

from twin.arrays import DAY, HOUR, ZERO_CELSIUS, Array, Mask
from twin.config.monitoring import Alarms
from twin.equipment.unit import Unit
from twin.monitor.alarms.board import Board, Finding, Rule, either, unless
from twin.monitor.alarms.causes import Sign, explain, signs
from twin.monitor.alarms.figures import against_clean, details_of
from twin.monitor.alarms.witnesses import Witnessed
from twin.monitor.measure.rows import Rows
from twin.monitor.surface.surface import Seen
from twin.monitor.surface.trend import SUDDEN_SD, Trend
from twin.surface.tuning import TUNING

_DEFROST_AT = 0.2  # of the capacity (Danilova et al.)
_WITNESSED_BELOW = (0.88, 0.75)  # cleanliness, as its band allows
_SEVERE_BELOW = 0.6
_VALVE_OPEN = 0.95
_STEAM_FALL_K = 3.0


class LossAlarms:
    def __init__(self, unit: Unit, settings: Alarms, board: Board) -> None:
        self._unit, self._board = unit, board
        self._least = -np.log1p(-settings.quick_loss)
        self._loss = Rule("loss", settings.on_delay, settings.off_delay)
        self._gain = Rule("sensor:gain", settings.on_delay, HOUR, 1, 30 * DAY)
        self._supply = Rule("supply", settings.on_delay, settings.off_delay)
        self._frost = Rule("frost", settings.on_delay, settings.on_delay, relapse_within=0.0)
        self.keys = [self._loss.key, self._gain.key, self._supply.key, self._frost.key]

    def watch(self, rows: Rows, seen: Seen, witnesses: Witnessed, excused: Mask | None) -> tuple[Mask, Mask]:
        """Returns the rows with a loss that is not booked yet; and those that a witness explains."""
        trend = seen.trend
        booked = trend.stepped * (not seen.learning)
        grown = TUNING.fastest_deposit * trend.unseen_s / DAY
        limit = np.hypot(self._least + grown, SUDDEN_SD * trend.sudden_sd)
        # Falling back from a reading that was too good is no loss.
        # While it learns, the model may be a step behind a unit that fouls in each run.
        fall = trend.sudden - (trend.other - trend.stepped) * seen.learning
        sudden = (fall > limit) & (np.minimum(trend.now, trend.excess) > limit / 2) & ~trend.receding
        sudden |= rows.activity.total_loss.rows  # such a row needs no statistics
        stepped = (booked > self._least) & (trend.excess > booked / 2)
        found = signs(self._unit, witnesses, rows.flooded, seen.drop_bands)
        witnessed = np.logical_or.reduce([sudden & False, *(sign.shows for sign in found if sign.proves)])
        witnessed &= trend.now > np.clip(trend.row_u95, *-np.log(_WITNESSED_BELOW))
        freezing = self._watch_frost(rows, trend)
        excused = either(excused, freezing)

        # On a unit that scatters, a few good rows do not undo a step that the model still believes in.
        back = (
            trend.excess + 2 * trend.sudden_sd * (booked > self._least) < np.maximum(self._least, booked) / 2
        )
        back &= trend.excess + seen.model.estimate["feed"] < np.maximum(self._least, booked) * 0.75
        on = unless(sudden | stepped | witnessed, excused)
        find = partial(self._lost, rows, trend, found, sudden, stepped)
        stands = self._board.watch(
            self._loss,
            rows.pace,
            trend.counted,
            (on, back & ~witnessed & ~rows.activity.total_loss.rows),
            find,
        )
        gain = (
            unless(booked < -np.maximum(self._least, 1.5 * trend.wander), excused),
            booked > -self._least / 2,
        )
        self._board.watch(self._gain, rows.pace, trend.counted, gain, partial(_gained, trend))
        unbooked = on if stands is None else on | (stands & ~back)
        explained = witnessed if freezing is None else witnessed | freezing
        return (unbooked & ~stepped) | explained, explained

    def _watch_frost(self, rows: Rows, trend: Trend) -> Mask | None:
        """Returns the rows below freezing, where a defrost must not pass for a cleaning."""
        if (lost := rows.values.get("frost_loss")) is None:
            return None

        def find(row: int) -> Finding:
            message = f"Frost has taken {lost[row]:.0%} of the capacity. Defrost is due."
            return Finding("capacity_loss", "low", message, "frost", details={"lost": lost[row]})

        condition = (lost > _DEFROST_AT, lost < _DEFROST_AT / 2)
        self._board.watch(self._frost, rows.pace, trend.counted & np.isfinite(lost), condition, find)
        return rows.rating.cold.t_drive < ZERO_CELSIUS

    def _lost(
        self, rows: Rows, trend: Trend, found: list[Sign], sudden: Mask, stepped: Mask, row: int
    ) -> Finding:
        cause, why = explain(self._unit, found, row, bool(np.isfinite(rows.reconciled.imbalance[row])))
        fall: Array = trend.sudden if sudden[row] else trend.stepped
        quick = sudden[row] or stepped[row]
        what = f"k fell by {-np.expm1(-fall[row]):.0%} in a step, too quickly for a deposit." if quick else ""
        # Without steady rows, all that is known is that the outlet has left the twin.
        restless = (
            sudden[row] and rows.steadiness.restless[row] and not any(sign.shows[row] for sign in found)
        )
        if restless:
            what = f"The unit has left its dynamic twin: {what}"
        details = details_of(trend, row)
        return Finding(
            "transient_deviation" if restless else "capacity_loss",
            "high" if details["cleanliness"] < _SEVERE_BELOW else "medium",
            f"{what} {against_clean(rows, trend, row)} {why}".strip(),
            cause,
            details=details,
        )

    def watch_supply(self, rows: Rows, witnesses: Witnessed, excused: Mask | None) -> Mask | None:
        """Steam is called for, yet the shell's pressure is down: a dirty unit would have driven it up."""
        shell, readings = witnesses.rise("hot_t_sat_c"), rows.readings
        outlet, called_for = rows.rating.cold.t_out, []
        if "valve" in readings:
            called_for.append(readings["valve"] > _VALVE_OPEN)
        elif "setpoint" in readings:
            called_for.append(outlet < readings["setpoint"] - _STEAM_FALL_K)
        if (supply := witnesses.now.get("hot.supply_pressure")) is not None:
            called_for.append(supply < 0.7 * witnesses.usual["hot.supply_pressure"])
        if shell is None or (starved := either(*called_for)) is None:
            return None
        if "setpoint" in readings:
            starved &= outlet < readings["setpoint"] - 1.0

        def find(row: int) -> Finding:
            message = (
                f"The steam supply is failing: the shell is {-shell[row]:.0f} K cooler than usual with steam "
                f"called for, and the outlet is at {outlet[row] - ZERO_CELSIUS:.0f} °C. The surface is not "
                "at fault. Check the supply pressure, the strainer and the stop and non-return valves."
            )
            return Finding("capacity_loss", "high", message, "steam_supply")

        on = unless(starved & (shell < -_STEAM_FALL_K), excused)
        return self._board.watch(self._supply, rows.pace, rows.activity.rated, (on, ~starved), find)


def _gained(trend: Trend, row: int) -> Finding:
    message = (
        f"k jumped to {np.exp(-trend.now[row]):.0%} of clean while running, which no surface does. An "
        "outlet thermometer, a flow meter or a pressure has shifted, or a tube leaks. "
        "Check the outlet thermometer first. If the unit was cleaned, record that cleaning."
    )
    return Finding("sensor_fault", "medium", message, "shift")
