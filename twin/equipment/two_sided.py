"""A unit as two sides and an arrangement."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from twin.arrays import Array, Codes
from twin.equipment.sides.base import Side, has_gaps, nothing_like
from twin.equipment.surfaces.passage import Surface
from twin.equipment.unit import Balance, Film, Problem, Rating, Readings, Stream, Unit
from twin.physics.arrangements import Arrangement

# NaN stands for unknown all through, so arithmetic on it is no cause for a warning.
quietly = np.errstate(all="ignore")

_ABSURD_UA = 1e13  # W/K; a power station's condenser has 1e8

Changes = tuple[Array, Array]  # of the hot and the cold driving temperature, along the surface
Recorder = Callable[[Array, Readings, dict[str, float]], Readings]


@dataclass(kw_only=True)
class TwoSidedUnit(Unit):
    """Rates a row as UA = duty / mean temperature difference, which the arrangement gives."""

    hot: Side
    cold: Side
    arrangement: Arrangement
    surface: Surface | None = None
    assumed: dict[str, float] = field(default_factory=dict)  # by tag, in place of readings
    gauges: dict[str, Callable[[Rating], Array]] = field(default_factory=dict)
    comparisons: dict[str, Callable[[Rating, Array], Array]] = field(default_factory=dict)
    recorders: list[Recorder] = field(default_factory=list)

    @quietly
    def accumulate(self, time: Array, readings: Readings, memory: dict[str, float]) -> Readings:
        further: Readings = {}
        for record in (self.hot.accumulate, self.cold.accumulate, *self.recorders):
            further |= record(time, readings, memory)
        return further

    @quietly
    def balance(self, readings: Readings) -> Balance:
        unknown = nothing_like(readings)
        if self.assumed:
            readings = readings | {tag: np.full(len(unknown), value) for tag, value in self.assumed.items()}
        return Balance(self.hot.measure(readings, unknown), self.cold.measure(readings, unknown), readings)

    @quietly
    def rate(self, balance: Balance, duty: Array) -> Rating:
        readings = balance.readings
        hot, hot_change = self.hot.complete(balance.hot, duty, readings)
        cold, cold_change = self.cold.complete(balance.cold, duty, readings)
        effectiveness = np.maximum(hot_change, cold_change) / (hot.t_drive - cold.t_drive)
        hot = self._as_driving(hot, cold, (hot_change, cold_change), readings)
        span = hot.t_drive - cold.t_drive
        mean_difference = self.arrangement.mean_difference(hot_change, cold_change, span)
        ua = duty / mean_difference

        least = np.minimum(hot_change, cold_change)
        sound = (ua > 0) & (ua < _ABSURD_UA) & (least >= 0)
        idle = [
            stream.flow <= 0 for side, stream in ((self.hot, hot), (self.cold, cold)) if not side.isothermal
        ]
        if "defrost" in readings:
            idle.append(readings["defrost"] > 0.005)
        for stopped in idle:
            sound &= ~stopped
        problem: Codes = np.zeros(len(duty), dtype=np.int8)
        if np.count_nonzero(sound) < len(duty):
            # From the least telling reason to the most.
            problem[~sound] = Problem.MISSING
            problem[np.isnan(mean_difference) & (least + span > 0)] = Problem.BEYOND_ARRANGEMENT
            problem[hot_change >= span] = Problem.HOT_OUT_TOO_COLD
            problem[cold_change >= span] = Problem.COLD_OUT_TOO_WARM
            problem[(span <= 0) | (hot_change < 0) | (cold_change < 0) | (duty < 0)] = Problem.REVERSED
            if has_gaps(least + span):
                refused = self.hot.refuses(hot, duty, readings) | self.cold.refuses(cold, duty, readings)
                problem[refused & ~sound] = Problem.FLUID_RANGE
            for stopped in (duty == 0, *idle):
                problem[stopped] = Problem.IDLE
            ua[~sound] = np.nan
            told = (problem <= Problem.MISSING) | (problem == Problem.BEYOND_ARRANGEMENT)
            effectiveness[~told] = np.nan
        if self.hot.isothermal and self.cold.isothermal:
            effectiveness[:] = np.nan
        return Rating(hot, cold, readings, duty, ua, effectiveness, problem)

    def _as_driving(self, hot: Stream, cold: Stream, changes: Changes, readings: Readings) -> Stream:
        """Return the hot stream with the driving temperature that the arrangement is to see.

        A plain unit leaves it as it is. One with zones or storage overrides this, and calls `_giving`.
        """
        return hot

    def _giving(self, mean_difference: Array, hot: Stream, cold: Stream, changes: Changes) -> Stream:
        """Return the hot stream with its driving temperature moved to give this mean difference, in K.

        The plain arrangement then has the same UA as the real unit, so `conductance` stays the inverse of
        `rate`.
        """
        span = self.arrangement.resistance(1 / mean_difference, *changes)
        return replace(hot, t_drive=cold.t_drive + span)

    @quietly
    def films(self, rating: Rating) -> tuple[Film, Film]:
        if self.surface is None:
            return self.hot.film(rating), self.cold.film(rating)
        return self.surface.hot.film(self.hot, rating), self.surface.cold.film(self.cold, rating)

    @quietly
    def conductance(self, ua: Array, hot_capacity: Array, cold_capacity: Array) -> Array:
        return self.arrangement.conductance(ua, hot_capacity, cold_capacity)

    @quietly
    def indicators(self, rating: Rating) -> dict[str, Array]:
        return {name: read(rating) for name, read in self.gauges.items()}

    @quietly
    def against_clean(self, rating: Rating, clean_ua: Array) -> dict[str, Array]:
        return {name: read(rating, clean_ua) for name, read in self.comparisons.items()}

    @quietly
    def clean_pressure_drop(self, rating: Rating, side: Literal["hot", "cold"]) -> Array | None:
        chosen = self.hot if side == "hot" else self.cold
        return self.surface.of(chosen).pressure_drop(chosen, rating) if self.surface else None
