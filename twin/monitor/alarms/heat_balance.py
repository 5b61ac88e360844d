"""Raises `heat_balance`, for an imbalance that is new and for one that has always been there."""

from functools import partial

import numpy as np

from twin.arrays import DAY, Mask
from twin.config.monitoring import Alarms
from twin.equipment.unit import Unit
from twin.messages import say, sentences
from twin.monitor.alarms.board import Board, Finding, Rule, either, unless
from twin.monitor.measure.imbalance import Imbalance
from twin.monitor.measure.rows import Rows
from twin.monitor.surface.trend import Trend

_BROKEN_METER = 0.3  # a usual imbalance this large says that a meter is broken, so its changes are no news
_WORTH_NAMING = 0.03  # share of k that a drifting instrument must explain
_EXPLAINS_WITHIN = 0.15  # of that loss and the imbalance together


class BalanceAlarms:
    def __init__(self, unit: Unit, tags: list[str], settings: Alarms, board: Board) -> None:
        self._unit, self._tags, self._board = unit, tags, board
        self._new = Rule("balance:new", 0.0, settings.off_delay, 1, 7 * DAY)
        # Advice can wait. It outlasts a tag that is logged late, which opens the balance at each load step.
        self._standing = Rule("balance:standing", 9 * settings.on_delay, DAY / 2, 5, 30 * DAY)
        self.keys = [self._new.key, self._standing.key]

    def watch(
        self, rows: Rows, imbalance: Imbalance, trend: Trend | None, excused: Mask | None
    ) -> Mask | None:
        """Raise and clear both alarms. Return the rows whose k a new imbalance leaves in doubt."""
        watched = unless(rows.steadiness.usable & np.isfinite(rows.reconciled.imbalance), excused)
        find = partial(self._new_imbalance, rows, imbalance, trend)
        # A meter that is that far off has its alarm already.
        is_news = imbalance.stands & (np.abs(imbalance.usual) < _BROKEN_METER)
        raised = self._board.watch(self._new, rows.pace, watched, (is_news, ~imbalance.stands), find)
        new = either(imbalance.is_new, raised)

        size = np.minimum(np.abs(imbalance.usual), np.abs(imbalance.recent))
        allowed = np.hypot(
            imbalance.allowed, np.hypot(self._unit.hot_traits.duty_doubt, self._unit.cold_traits.duty_doubt)
        )
        condition = (size > allowed, np.abs(imbalance.recent) < 0.4 * allowed)
        self._board.watch(
            self._standing, rows.pace, unless(watched, new), condition, partial(_standing, imbalance)
        )
        return new

    def _drifters(self, rows: Rows, change: float, lost: float, row: int) -> list[str]:
        """Return the tags whose drift would explain both the imbalance and all that k has lost."""
        effects = change / rows.reconciled.imbalance_shift[:, row] * rows.shifts[:, row]
        fits = np.abs(effects - lost) < _EXPLAINS_WITHIN * (abs(change) + np.abs(effects))
        return [self._tags[index] for index in np.flatnonzero(fits & (effects > _WORTH_NAMING))]

    def _new_imbalance(self, rows: Rows, imbalance: Imbalance, trend: Trend | None, row: int) -> Finding:
        change, culprit = float(imbalance.change[row]), int(imbalance.culprit[row])
        named = [index for index in range(len(self._tags)) if int(imbalance.suspects[row]) >> index & 1]
        suspects = [self._tags[index] for index in sorted(named, key=lambda index: index != culprit)]
        cause, tag = "sensor" if suspects else "unknown", suspects[0] if len(suspects) == 1 else ""
        heated_by_steam = self._unit.hot_traits.isothermal and "flooding" in self._unit.loss_causes
        if heated_by_steam and change > 0 and (not suspects or "hot.flow" in suspects):
            cause, tag = "trap", ""
            why = say(
                "trap_or_steam_meter" if suspects else "trap_or_meter", steam="hot.flow", water="cold.flow"
            )
        elif suspects:
            why = say("imbalance_by_shift", tags=" or ".join(suspects))
            why = sentences(why, "" if tag else say("leak_looks_alike"))
        elif trend and (drifters := self._drifters(rows, change, float(trend.now[row]), row)):
            why = say("imbalance_by_drift", tags=" or ".join(drifters))
        else:
            meters = " and ".join(name for name in self._tags if name.endswith(("flow", "duty")))
            why = say("imbalance_unexplained", tags=meters)
        recent = imbalance.recent[row]
        message = say("imbalance_new", duties=_disagreement(recent), usual=imbalance.usual[row], why=why)
        return Finding("heat_balance", "medium", message, cause, tag, {"imbalance": recent})


def _standing(imbalance: Imbalance, row: int) -> Finding:
    usual = imbalance.usual[row]
    message = say("imbalance_standing", duties=_disagreement(usual))
    return Finding("heat_balance", "advisory", message, "standing", details={"imbalance": usual})


def _disagreement(imbalance: float) -> str:
    return say("hot_duty_above" if imbalance > 0 else "hot_duty_below", share=abs(imbalance))
