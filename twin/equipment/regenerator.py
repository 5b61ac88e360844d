"""A wheel or a pair of switched beds, whose matrix carries the heat from one stream to the other."""

from dataclasses import dataclass, replace

import numpy as np

from twin.arrays import DAY, Array
from twin.equipment.periods import finished_sums, held, period_begins
from twin.equipment.sides.base import or_else, where_known
from twin.equipment.two_sided import Changes, TwoSidedUnit, quietly
from twin.equipment.unit import Balance, Problem, Rating, Readings, Stream
from twin.physics.regenerator import USUAL_UNITS, transfer_units

_RECENT_UNITS = "matrix.units"
_LEAST_SPAN = 3.0  # K between the inlets, for thermometers to tell an NTU
_MOST_UNITS = 40.0  # a greater NTU is a thermometer's error


@dataclass(kw_only=True)
class RegeneratorUnit(TwoSidedUnit):
    """A counterflow unit that gets only a share of the inlet difference, less as its matrix slows.

    So its UA is that of the matrix, and a slower rotor is no loss.
    """

    matrix_capacity: float  # J/K that passes from stream to stream in each turn
    turns: float | None  # per second; the tag rotor_speed takes its place

    def factor(self, rating: Rating) -> Array:
        """Return the duty as a share of what it would be at unlimited speed."""
        hot, cold = rating.hot, rating.cold
        return where_known((hot.t_drive - cold.t_drive) / (hot.t_in - cold.t_drive), rating.ua)

    def _speed(self, readings: Readings, like: Array) -> Array:
        return readings.get("rotor_speed", np.full(len(like), self.turns or np.nan))

    def _storage(self, hot: Stream, cold: Stream, readings: Readings) -> Array:
        """Return the storage ratio: the matrix's capacity rate over the mean of the two streams'."""
        return 2 * self.matrix_capacity * self._speed(readings, hot.t_in) / (hot.capacity + cold.capacity)

    @quietly
    def accumulate(self, time: Array, readings: Readings, memory: dict[str, float]) -> Readings:
        """Add, as a reading, the NTU of the last day on which the matrix was quick enough to show it.

        A slow matrix gives nearly the same outlets at any NTU, so such rows need a starting value. With a
        fixed one, a fouled wheel would look cleaned whenever it slowed.
        """
        balance = self.balance(readings)
        duty = or_else(or_else(balance.cold.duty, balance.hot.duty), readings.get("duty", time * np.nan))
        rating = self.rate(balance, duty)
        hot, cold = rating.hot, rating.cold
        units = 2 * rating.ua / (hot.capacity + cold.capacity)
        shows = (self._storage(hot, cold, readings) >= 1) & (hot.t_in - cold.t_in > _LEAST_SPAN)
        shows &= units < _MOST_UNITS
        begins = period_begins("matrix.day", time, DAY, memory)
        total, count = (
            finished_sums(f"matrix.{name}", np.where(shows, terms, 0.0), begins, memory)
            for name, terms in (("sum", np.log(units)), ("count", 1.0))
        )
        begins[begins] = count > 0
        recent = held(_RECENT_UNITS, np.exp(total / count)[count > 0], begins, memory)
        return super().accumulate(time, readings, memory) | {
            _RECENT_UNITS: or_else(recent, np.full(len(time), USUAL_UNITS))
        }

    def _as_driving(self, hot: Stream, cold: Stream, changes: Changes, readings: Readings) -> Stream:
        plain = self.arrangement.mean_difference(*changes, hot.t_drive - cold.t_drive)
        # Each stream's change goes as 1 / capacity rate, so this is the change at the mean capacity rate.
        change = 2 / (1 / changes[0] + 1 / changes[1])
        expected = readings.get(_RECENT_UNITS, np.full(len(plain), USUAL_UNITS))
        units = transfer_units(change / plain, self._storage(hot, cold, readings), expected)
        driven = self._giving(change / units, hot, cold, changes)
        # What no counterflow unit could do keeps its own reason.
        return replace(hot, t_drive=np.where((plain > 0) & (change > 0), driven.t_drive, hot.t_drive))

    @quietly
    def rate(self, balance: Balance, duty: Array) -> Rating:
        rating = super().rate(balance, duty)
        hot, cold, speed = rating.hot, rating.cold, self._speed(balance.readings, duty)
        known = ~np.isnan(duty + hot.t_in + hot.t_out + cold.t_in + cold.t_out + speed)
        rating.problem[known & (rating.problem == Problem.MISSING)] = Problem.BEYOND_ARRANGEMENT
        rating.problem[speed <= 0] = Problem.IDLE
        rating.ua[speed <= 0] = np.nan
        return rating
