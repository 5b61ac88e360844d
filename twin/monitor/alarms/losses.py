"""Changes of k that are too quick for a deposit, or that a witness explains otherwise.

Start at `LossAlarms.watch`. `_Loss` names the conditions that it combines. Every loss here is
ln(clean k / k), as in `Trend`. A step is "booked" once the model believes that it stands, which takes a few
hourly samples. Until then only the last minutes show it, and it is "sudden".
"""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from twin.arrays import DAY, HOUR, ZERO_CELSIUS, Array, Mask
from twin.config.monitoring import Alarms
from twin.equipment.unit import Unit
from twin.messages import say, sentences
from twin.monitor.alarms.board import Board, Finding, Rule, either, unless
from twin.monitor.alarms.causes import Sign, explain, signs
from twin.monitor.alarms.figures import against_clean, details_of
from twin.monitor.alarms.witnesses import Witnessed
from twin.monitor.measure.rows import Rows
from twin.monitor.surface.surface import Seen
from twin.monitor.surface.trend import SUDDEN_SD, Trend
from twin.surface.tuning import TUNING

_DEFROST_AT = 0.2  # of the capacity (Danilova et al.)
# A witness alone raises nothing: the cleanliness must be down by the row's band too. That band is held
# between these two, so that a narrow one does not alarm at a trifle and a wide one does not hide a flood.
_WITNESSED_BELOW = (0.88, 0.75)
_SEVERE_BELOW = 0.6  # a cleanliness at which a unit is unlikely to make its duty, so the priority is high
# A loss is over once less than this share of it is left. Half leaves a wide deadband.
_LEFT_WHEN_OVER = 0.5
# The same, counting what the model has since put down to the feed: a loss is not over by being renamed.
_LEFT_WITH_FEED = 0.75
_GAIN_IN_WANDERS = 1.5  # a gain blames an instrument, so it must be well beyond what they may drift
_GAIN_RELAPSES_S = 30 * DAY  # an instrument that jumps to and fro within a month has one fault
_VALVE_OPEN = 0.95  # a valve's position seldom reads a full 100 %
_STEAM_FALL_K = 3.0  # of the shell below its usual, or the outlet below its setpoint: beyond normal control
_OFF_SETPOINT_K = 1.0  # an outlet that is nearer its setpoint than this is getting the steam that it needs
_SUPPLY_LOW = 0.7  # of the usual supply pressure: beyond what a header swings in normal service


@dataclass
class _Loss:
    """The quick changes of k over a block, and each condition that the alarms ask of them, by rows."""

    rows: Rows
    seen: Seen
    signs: list[Sign]
    least: float  # the smallest step that the user wants an alarm for

    @cached_property
    def booked(self) -> Array:
        """The model believes in a step of this size, negative for a gain. While it learns, none counts."""
        return self.seen.trend.stepped * (not self.seen.learning)

    @cached_property
    def is_sudden(self) -> Mask:
        """The last minutes are worse than the estimate, by more than scatter or a deposit could explain."""
        trend = self.seen.trend
        grown_unseen = TUNING.fastest_deposit * trend.unseen_s / DAY
        limit = np.hypot(self.least + grown_unseen, SUDDEN_SD * trend.sudden_sd)
        # While it learns, the model may be a step behind a unit that fouls in each run.
        fall = trend.sudden - (trend.other - trend.stepped) * self.seen.learning
        # Falling back from a reading that was too good is no loss.
        is_below_clean = np.minimum(trend.now, trend.excess) > limit / 2
        return ((fall > limit) & is_below_clean & ~trend.receding) | self.is_total

    @property
    def is_total(self) -> Mask:
        """The unit runs and passes next to no heat. Such a row needs no statistics."""
        return self.rows.activity.total_loss.rows

    @cached_property
    def is_stepped(self) -> Mask:
        """The model has booked a step down, and the last minutes still show most of it."""
        return (self.booked > self.least) & (self.seen.trend.excess > self.booked * _LEFT_WHEN_OVER)

    @cached_property
    def is_witnessed(self) -> Mask:
        """k is down, however slowly it fell, and another signal proves a cause that is no deposit."""
        trend = self.seen.trend
        proven = either(*(sign.shows for sign in self.signs if sign.proves))
        is_down = trend.now > np.clip(trend.row_u95, *-np.log(_WITNESSED_BELOW))
        return np.zeros_like(is_down) if proven is None else proven & is_down

    @cached_property
    def is_back(self) -> Mask:
        """The last minutes show that most of the loss has gone."""
        trend, size = self.seen.trend, np.maximum(self.least, self.booked)
        # On a unit that scatters, a few good rows do not undo a step that the model still believes in.
        doubt = 2 * trend.sudden_sd * (self.booked > self.least)
        with_feed = trend.excess + self.seen.model.estimate["feed"]
        return (trend.excess + doubt < size * _LEFT_WHEN_OVER) & (with_feed < size * _LEFT_WITH_FEED)

    @property
    def has_gained(self) -> Mask:
        """The model has booked a step up that was no cleaning, and that drift cannot explain."""
        return self.booked < -np.maximum(self.least, _GAIN_IN_WANDERS * self.seen.trend.wander)

    @property
    def gain_is_over(self) -> Mask:
        """Too little is left of a step up for it to matter."""
        return self.booked > -self.least * _LEFT_WHEN_OVER


class LossAlarms:
    """The alarms of a quick loss, of a quick gain, of frost and of a failing steam supply."""

    def __init__(self, unit: Unit, settings: Alarms, board: Board) -> None:
        self._unit, self._board = unit, board
        self._least = -np.log1p(-settings.quick_loss)
        self._loss = Rule("loss", settings.on_delay, settings.off_delay)
        self._gain = Rule(
            "sensor:gain", settings.on_delay, HOUR, least_rows=1, relapse_within=_GAIN_RELAPSES_S
        )
        self._supply = Rule("supply", settings.on_delay, settings.off_delay)
        self._frost = Rule("frost", settings.on_delay, settings.on_delay, relapse_within=0.0)
        self.keys = [self._loss.key, self._gain.key, self._supply.key, self._frost.key]

    def watch(self, rows: Rows, seen: Seen, witnesses: Witnessed, excused: Mask | None) -> tuple[Mask, Mask]:
        """Raise and clear the alarms of a quick loss, a quick gain and frost.

        `excused` rows have a faulty instrument or a swinging load, and raise no loss or gain. Return two
        masks: the rows with a loss that the model has not booked yet or that a witness or frost explains,
        and the explained rows alone.
        """
        trend = seen.trend
        loss = _Loss(rows, seen, signs(self._unit, witnesses, rows.flooded, seen.drop_bands), self._least)
        freezing = self._watch_frost(rows, trend)
        excused = either(excused, freezing)

        lost = unless(loss.is_sudden | loss.is_stepped | loss.is_witnessed, excused)
        over = loss.is_back & ~loss.is_witnessed & ~loss.is_total
        find = partial(self._lost, loss)
        stands = self._board.watch(self._loss, rows.pace, trend.counted, (lost, over), find)

        gain = (unless(loss.has_gained, excused), loss.gain_is_over)
        self._board.watch(self._gain, rows.pace, trend.counted, gain, partial(_gained, trend))

        still_lost = lost if stands is None else lost | (stands & ~loss.is_back)
        explained = loss.is_witnessed if freezing is None else loss.is_witnessed | freezing
        return (still_lost & ~loss.is_stepped) | explained, explained

    def _watch_frost(self, rows: Rows, trend: Trend) -> Mask | None:
        """Raise and clear the frost alarm.

        Return the rows below freezing, where a defrost must not pass for a cleaning.
        """
        if (lost := rows.values.get("frost_loss")) is None:
            return None

        def find(row: int) -> Finding:
            message = say("loss.frost", lost=lost[row])
            return Finding("capacity_loss", "low", message, "frost", details={"lost": lost[row]})

        condition = (lost > _DEFROST_AT, lost < _DEFROST_AT / 2)
        self._board.watch(self._frost, rows.pace, trend.counted & np.isfinite(lost), condition, find)
        return rows.rating.cold.t_drive < ZERO_CELSIUS

    def _lost(self, loss: _Loss, row: int) -> Finding:
        rows, trend, sudden = loss.rows, loss.seen.trend, loss.is_sudden[row]
        cause, why = explain(self._unit, loss.signs, row, bool(np.isfinite(rows.reconciled.imbalance[row])))
        fall = -np.expm1(-(trend.sudden if sudden else trend.stepped)[row])
        # Without steady rows, all that is known is that the outlet has left the twin.
        restless = sudden and rows.steadiness.restless[row] and not any(s.shows[row] for s in loss.signs)
        message = sentences(
            say("loss.off_the_twin") if restless else "",
            say("loss.step", fall=fall) if sudden or loss.is_stepped[row] else "",
            against_clean(rows, trend, row),
            why,
        )
        details = details_of(trend, row)
        return Finding(
            "transient_deviation" if restless else "capacity_loss",
            "high" if details["cleanliness"] < _SEVERE_BELOW else "medium",
            message,
            cause,
            details=details,
        )

    def watch_supply(self, rows: Rows, witnesses: Witnessed, excused: Mask | None) -> Mask | None:
        """Raise and clear the alarm of a failing steam supply, and return the rows on which it stands.

        Steam is called for, yet the shell's pressure is down: a dirty unit would have driven it up.
        """
        shell, readings = witnesses.rise("hot_t_sat_c"), rows.readings
        outlet, called_for = rows.rating.cold.t_out, []
        if "valve" in readings:
            called_for.append(readings["valve"] > _VALVE_OPEN)
        elif "setpoint" in readings:
            called_for.append(outlet < readings["setpoint"] - _STEAM_FALL_K)
        if (supply := witnesses.now.get("hot.supply_pressure")) is not None:
            called_for.append(supply < _SUPPLY_LOW * witnesses.usual["hot.supply_pressure"])
        if shell is None or (starved := either(*called_for)) is None:
            return None
        if "setpoint" in readings:
            starved &= outlet < readings["setpoint"] - _OFF_SETPOINT_K

        def find(row: int) -> Finding:
            message = say("loss.steam_supply", cooler=-shell[row], outlet=outlet[row] - ZERO_CELSIUS)
            return Finding("capacity_loss", "high", message, "steam_supply")

        on = unless(starved & (shell < -_STEAM_FALL_K), excused)
        return self._board.watch(self._supply, rows.pace, rows.activity.rated, (on, ~starved), find)


def _gained(trend: Trend, row: int) -> Finding:
    message = say("gain.step", cleanliness=np.exp(-trend.now[row]))
    return Finding("sensor_fault", "medium", message, "shift")
