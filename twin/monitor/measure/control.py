"""Picks the outlet that a controller holds, and the signals that load that control loop."""

from dataclasses import dataclass

import numpy as np

from twin.arrays import DAY, Array, Mask
from twin.config.plant import Exchanger
from twin.equipment.unit import Unit
from twin.monitor.filters import Average
from twin.monitor.measure.rows import Rows
from twin.monitor.memory import Memory


@dataclass
class Loop:
    """The controlled stream in each row: temperatures in K, and its flow in kg/s."""

    is_hot: Mask
    outlet: Array
    inlet: Array
    flow: Array
    other_inlet: Array  # NaN for steam, whose temperature is the controller's doing


class Control:
    """The cold stream's outlet is held, unless it boils or the set point usually lies nearer the hot one."""

    def __init__(self, exchanger: Exchanger, unit: Unit, memory: Memory) -> None:
        self.is_known = exchanger.role == "utility" or bool({"valve", "setpoint"} & exchanger.tags.keys())
        self.has_setpoint = "setpoint" in exchanger.tags
        self._boils = unit.cold_traits.isothermal
        self._both_flow = not (self._boils or unit.hot_traits.isothermal)
        self._nearer_hot = Average(memory, "control.nearer_hot", 1)

    def loop(self, rows: Rows) -> Loop:
        """Return the controlled stream's signals. The choice of stream follows the last day's set point."""
        hot, cold, span = rows.rating.hot, rows.rating.cold, rows.pace.span
        is_hot = np.full(len(span), self._boils)
        if self._both_flow and (setpoint := rows.readings.get("setpoint")) is not None:
            nearer = np.abs(cold.t_out - setpoint) - np.abs(hot.t_out - setpoint)
            is_hot = self._nearer_hot.update(nearer, rows.activity.rated, rows.pace.keep(DAY)).after > 0
        outlet, inlet, flow, other_inlet = np.where(
            is_hot, (hot.t_out, hot.t_in, hot.flow, cold.t_in), (cold.t_out, cold.t_in, cold.flow, hot.t_in)
        )
        return Loop(is_hot, outlet, inlet, flow, other_inlet if self._both_flow else np.nan * span)
