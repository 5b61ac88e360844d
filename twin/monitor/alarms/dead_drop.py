"""Raises `sensor_fault` for a pressure drop that ignores the flow."""

from functools import partial

import numpy as np

from twin.arrays import DAY, Array, Mask
from twin.messages import say
from twin.monitor.alarms.board import Board, Finding, Rule
from twin.monitor.filters import Average
from twin.monitor.measure.rows import Rows
from twin.monitor.memory import Memory

_LEAST_FLOW_SPREAD = 0.15  # sd of the log flow, below which a slope says nothing
_DEAD_SLOPE, _LIVE_SLOPE = 0.35, 0.8  # laminar flow still gives 1
_FLOW_SMOOTHING_S = 20.0  # so that a meter's noise does not pass for a change of flow


class DeadDropAlarm:
    def __init__(self, side: str, board: Board, memory: Memory) -> None:
        self.side, self._board = side, board
        self._tag = f"{side}.dp"
        self.rule = Rule(f"sensor:dead:{self._tag}", 60.0, DAY / 2, 10, 30 * DAY)
        self._smooth = Average(memory, f"dp.{side}.smooth", 2)
        self._moments = Average(memory, f"dp.{side}.moments", 4)

    def watch(self, rows: Rows) -> Mask | None:
        """Fit ln(drop) against ln(flow) over the last day. Return the rows on which the alarm stands."""
        flow, drop = getattr(rows.rating, self.side).flow, rows.readings[self._tag]
        watched = rows.activity.rated & (flow > 0) & np.isfinite(drop)
        keep = np.exp(-np.where(rows.pace.after_gap, np.inf, rows.pace.step) / _FLOW_SMOOTHING_S)
        x, y = np.log(
            np.maximum(np.abs(self._smooth.update(np.array((flow, drop)), watched, keep).after), 1e-9)
        )
        keep = rows.pace.keep(DAY, 0.02)
        mean_x, mean_y, mean_xx, mean_xy = self._moments.update(
            np.array((x, y, x * x, x * y)), watched, keep
        ).after
        variance = mean_xx - mean_x**2
        slope = (mean_xy - mean_x * mean_y) / variance
        telling = watched & (variance > _LEAST_FLOW_SPREAD**2)
        condition = (telling & (slope < _DEAD_SLOPE), slope > _LIVE_SLOPE)
        return self._board.watch(self.rule, rows.pace, telling, condition, partial(self._dead, drop))

    def _dead(self, drop: Array, row: int) -> Finding:
        message = say("drop_ignores_flow", tag=self._tag, drop=drop[row])
        return Finding("sensor_fault", "low", message, "unresponsive", self._tag)
