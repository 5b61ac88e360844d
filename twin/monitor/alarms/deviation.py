"""Raises `transient_deviation` when an outlet leaves the dynamic twin by more than it usually does."""

from functools import partial

import numpy as np

from twin.arrays import HOUR, Array, Mask
from twin.config.monitoring import Alarms
from twin.messages import say
from twin.monitor.alarms.board import Board, Finding, Rule, unless
from twin.monitor.filters import Average
from twin.monitor.measure.dynamics import Twin
from twin.monitor.measure.persistence import Persistence
from twin.monitor.measure.rows import Rows
from twin.monitor.memory import Memory
from twin.monitor.surface.trend import Trend

_MEMORY_S = np.array([[180.0], [6 * HOUR]])  # of the miss now, and of the usual miss
_SLOWEST_ROWS_S = 300.0  # rows further apart show no transient
_PRACTICE_S = 1200.0  # of running, before the usual miss is known
_SHARE_OF_RISE = 0.08  # of the larger change in temperature, which is as close as the steady model comes


class DeviationAlarm:
    def __init__(self, settings: Alarms, board: Board, memory: Memory) -> None:
        self._least, self._board = settings.deviation, board
        # Slower than the other alarms, so that one which knows the cause comes first.
        self.rule = Rule("deviation", 0.0, settings.off_delay)
        self._persistence = Persistence("deviation", 1.6 * settings.on_delay, memory)
        self._squares = Average(memory, "deviation.squares", 2)

    def watch(self, rows: Rows, twin: Twin, trend: Trend, excused: Mask | None) -> None:
        """Compare the last minutes' miss with the usual one. Another alarm explains the `excused` rows."""
        if not twin.misses:
            return
        pace, rating = rows.pace, rows.rating
        misses = np.array(list(twin.misses.values()))
        square = np.fmax.reduce(misses**2)
        watched = trend.counted & (pace.span <= _SLOWEST_ROWS_S) & np.isfinite(square)
        weight = np.array((watched, watched / (1 + (square / self._least**2) ** 2)))
        now, usual = np.sqrt(
            self._squares.update(np.array((square, square)), weight, pace.keep(_MEMORY_S)).after
        )
        rise = rating.duty / np.minimum(rating.hot.capacity, rating.cold.capacity)
        share = np.maximum(_SHARE_OF_RISE, 2 * trend.sudden_sd)
        if rows.imbalance:  # where the two duties always differ, no model can be right about both outlets
            share = np.fmax(share, np.abs(rows.imbalance.usual))
        allowed = np.maximum(np.maximum(self._least, share * rise), 4 * usual)
        # After a cleaning the unit does better than a twin that is still dirty.
        recovered = (
            (trend.now < trend.twin) & (trend.now > -trend.row_u95) & (trend.twin > 0.5 * trend.wander)
        )
        on = unless((now > allowed) & ~recovered & (rows.clock > _PRACTICE_S), excused)
        on = self._persistence.update(on, watched, pace.span)
        self._board.watch(
            self.rule, pace, watched, (on, now < 0.5 * allowed), partial(_finding, twin, now, usual)
        )


def _finding(twin: Twin, now: Array, usual: Array, row: int) -> Finding:
    tag = max(twin.misses, key=lambda outlet: np.nan_to_num(abs(twin.misses[outlet][row])))
    message = say("transient_deviation", tag=tag, miss=now[row], usual=usual[row])
    return Finding("transient_deviation", "low", message, "unknown", tag, {"deviation_k": now[row]})
