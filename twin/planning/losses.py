"""The energy that a deposit wastes: heat that is not recovered, or power that a compressor takes."""

from dataclasses import dataclass

import numpy as np

from twin.arrays import Array
from twin.planning.cycles import Cycle
from twin.planning.loads import Loads

TYPICAL_COP = 4.0  # cooling over compressor power, of a water-cooled chiller


@dataclass(frozen=True)
class Loss:
    """A table of the watts wasted while running, against fouling."""

    fouling: Array
    watts: Array
    while_cleaning: float  # watts wasted while it is out of service

    def at(self, fouling: Array | float) -> Array:
        return np.asarray(np.interp(fouling, self.fouling, self.watts))

    def fouling_at(self, watts: Array) -> Array:
        return np.interp(watts, self.watts, self.fouling, right=np.inf)

    def so_far(self, cycle: Cycle) -> float:
        """Return the joules wasted over the part of this cycle that was seen."""
        return max(float(np.trapezoid(self.at(cycle.row_deposit), cycle.row_age)), 0.0)


def lost_heat(loads: Loads) -> Loss:
    """Return the clean duty less the fouled duty, at the same inlets."""
    steps = loads.fouling_steps()
    duty = (loads.conductance(np.append(0.0, steps)) * (loads.hot_drive - loads.cold_drive)).mean(axis=1)
    return Loss(steps, duty[0] - duty[1:], float(duty[0]))


def compressor_power(loads: Loads, cop: float, power_per_kelvin: float) -> Loss:
    """Return the extra power of a compressor, whose load is met across a wider temperature difference.

    While the unit is cleaned its compressor stands still, so no power is wasted then.
    """
    steps = loads.fouling_steps()
    drive = loads.duty / loads.conductance(np.append(0.0, steps))
    # A condenser passes the compressor's own power as well as the cooling.
    power = loads.duty / (cop if loads.unit.cold_traits.isothermal else cop + 1)
    return Loss(steps, ((drive[1:] - drive[0]) * power_per_kelvin * power).mean(axis=1), 0.0)
