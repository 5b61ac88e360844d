"""What measuring found out about a block, for the stages that follow."""

from dataclasses import dataclass

from twin.arrays import Array, Mask
from twin.equipment.unit import Film, Rating, Readings
from twin.monitor.measure.activity import Activity
from twin.monitor.measure.crosses import Crosses
from twin.monitor.measure.imbalance import Imbalance
from twin.monitor.measure.pace import Pace
from twin.monitor.measure.reconcile import Reconciled
from twin.monitor.measure.screen import Screened
from twin.monitor.measure.steady import Steadiness


@dataclass
class Rows:
    """A block of rows after screening and rating, as the surface's estimate and the alarms read it.

    Each array has one value for each row of the block, unless its comment says otherwise.
    """

    pace: Pace
    screened: Screened
    reconciled: Reconciled
    activity: Activity
    steadiness: Steadiness
    crosses: Crosses
    imbalance: Imbalance | None  # None with one duty
    films: tuple[Film, Film] | None  # None without a surface
    shifts: Array  # tags by rows: the rise of ln(dirty / clean) if that tag read high by its 95 % error
    indicators: dict[str, Array]  # the family's own results
    subcooling: Array  # of the condensate, as a share of the driving difference
    flooded: Mask  # condensate has backed up
    run_age: Array  # running time since the last stop, cleaning or jump in k, in s
    clock: Array  # running time so far, in s
    exposure: Array  # time so far in which it may have been running, holes in the data included
    values: dict[str, Array]  # the result columns, filled stage by stage

    @property
    def rating(self) -> Rating:
        return self.reconciled.rating

    @property
    def readings(self) -> Readings:
        """The readings by tag name, such as `cold.t_in`, in SI with temperatures in K."""
        return self.rating.readings
