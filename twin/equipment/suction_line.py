"""A refrigerant's liquid against its own suction vapour."""

from dataclasses import dataclass, replace

import numpy as np

from twin.arrays import Array
from twin.equipment.sides.liquid import LiquidSide
from twin.equipment.sides.suction import SuctionSide
from twin.equipment.two_sided import Changes, TwoSidedUnit
from twin.equipment.unit import Rating, Readings, Stream
from twin.physics.arrangements import zoned_mean


@dataclass(kw_only=True)
class SuctionLineUnit(TwoSidedUnit):
    """What the liquid gives beyond what warms the vapour has boiled off droplets, in a zone of its own."""

    hot: LiquidSide
    cold: SuctionSide

    def carry_over(self, rating: Rating) -> Array:
        """Return the share of liquid in the entering vapour, by mass. Errors can make it negative."""
        state = self.cold.state(rating.readings)
        given, taken = self._heats(rating.hot, rating.cold, rating.readings)
        return (given - taken) / (state["h_vapour"] - state["h"])

    def _heats(self, hot: Stream, cold: Stream, readings: Readings) -> tuple[Array, Array]:
        """Return the J/kg that the liquid gives up, and the J/kg that dry vapour would take up."""
        given = self.hot.fluid.enthalpy(hot.t_in) - self.hot.fluid.enthalpy(hot.t_out)
        taken = self.cold.dry_heat(self.cold.state(readings), cold.t_in, cold.t_out)
        return given * self.hot.setting.kept, taken

    def _as_driving(self, hot: Stream, cold: Stream, changes: Changes, readings: Readings) -> Stream:
        given, taken = self._heats(hot, cold, readings)
        wet = np.maximum(1 - taken / given, 0.0)
        between = hot.t_out + wet * changes[0] - cold.t_in
        mean = zoned_mean((wet, hot.t_out - cold.t_in, between), (1 - wet, between, hot.t_in - cold.t_out))
        driving = self._giving(mean, hot, cold, changes).t_drive
        return replace(hot, t_drive=np.where(np.isfinite(driving) & (taken > 0), driving, hot.t_drive))
