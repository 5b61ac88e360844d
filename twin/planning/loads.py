"""What a deposit does to a unit at the loads that it really sees, by its own rating model."""

from dataclasses import dataclass

import numpy as np

from twin.arrays import Array, Codes
from twin.equipment.unit import Unit
from twin.monitor.records import Hours
from twin.planning.clock import YEAR

_SAMPLES = 48  # hours that stand for a year's loads
# Fouling as a multiple of the clean resistance. A unit can be better than its reference.
_STEPS = np.geomspace(0.5, 60, 97) - 1


@dataclass(frozen=True)
class Loads:
    """A sample of hours, all equally likely. Capacities are in W/K; a phase change has infinity."""

    unit: Unit
    resistance: Array  # of the clean unit, in K/W
    hot_capacity: Array
    cold_capacity: Array
    hot_drive: Array  # in °C: the inlet, or the saturation temperature
    cold_drive: Array
    duty: Array

    @classmethod
    def at(cls, unit: Unit, hours: Hours, rows: Codes) -> "Loads":
        hot, cold = (
            np.nan_to_num(hours[f"{side}_capacity_w_k"][rows], nan=np.inf, posinf=np.inf)
            for side in ("hot", "cold")
        )
        drives = (hours["hot_drive_c"][rows], hours["cold_drive_c"][rows])
        return cls(unit, 1 / hours["ua_clean_w_k"][rows], hot, cold, *drives, hours["duty_w"][rows])

    def fouling_steps(self) -> Array:
        """Return the rising amounts of fouling at which its effects are tabulated."""
        return _STEPS * np.median(self.resistance)

    def conductance(self, fouling: Array) -> Array:
        """Return the duty for each kelvin of drive, by amounts of fouling (rows) and hours (columns)."""
        ua = 1 / np.maximum(self.resistance + fouling[:, None], 0.2 * self.resistance)
        hot, cold = (np.tile(capacity, len(fouling)) for capacity in (self.hot_capacity, self.cold_capacity))
        return self.unit.conductance(ua.ravel(), hot, cold).reshape(ua.shape)

    def gain_if_clean(self, fouling: Array) -> Array:
        """Return each hour's clean duty over its duty with that hour's fouling, at the same inlets."""
        clean, fouled = (
            self.unit.conductance(1 / resistance, self.hot_capacity, self.cold_capacity)
            for resistance in (self.resistance, np.maximum(self.resistance + fouling, 0.2 * self.resistance))
        )
        return clean / fouled


def recent_rows(hours: Hours, trusted: Codes, years: int = 1) -> Codes:
    """Return the trusted hours of the last years that the rating model can work with."""
    if not len(trusted):
        return trusted
    rows = trusted[hours["time"][trusted] > hours["time"][trusted[-1]] - years * YEAR]
    return rows[(hours["hot_drive_c"][rows] > hours["cold_drive_c"][rows]) & (hours["duty_w"][rows] > 0)]


def usual_loads(unit: Unit, hours: Hours, rows: Codes) -> Loads:
    """Return hours spread evenly over the range of loads, each load as often as the unit runs at it."""
    potential = (hours["hot_drive_c"][rows] - hours["cold_drive_c"][rows]) * hours["ua_clean_w_k"][rows]
    rows = rows[np.argsort(potential, kind="stable")]
    running = np.cumsum(np.fmax(hours["running_s"][rows], 1.0))
    picks = np.searchsorted(running, (np.arange(_SAMPLES) + 0.5) / _SAMPLES * running[-1])
    return Loads.at(unit, hours, rows[picks])
