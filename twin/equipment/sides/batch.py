"""The stirred contents of a vessel, heated or cooled in batches.

Its duty comes from its curve: M c (t - t_start) = G times the driving difference, integrated over the run.
With steam that is the textbook kF = M c / time * ln[(t_sat - t_start) / (t_sat - t)], and it also holds when
the jacket's temperature moves.
"""

import math
from dataclasses import asdict, dataclass, fields

import numpy as np

from twin.arrays import Array, Mask
from twin.equipment.sides.base import Setting, Side, nothing_like, or_else, where_known
from twin.equipment.sides.liquid import liquid_of, plausible_for_liquid
from twin.equipment.sides.media import fluid_label
from twin.equipment.unit import Film, Rating, Readings, Stream

RATE, PROGRESS, DURATION = "batch.rate", "batch.progress", "batch.duration"  # K/s, K and s

_LEAST_DRIVE = 3.0  # K between jacket and contents
_START = 1.0  # K of progress that marks a run as begun
_ENOUGH = 4.0  # K more, before its slope is believed
_STALL = 1.5  # K of progress that should have come and did not: the batch is held, or was drawn off
_LONGEST_GAP = 3600.0  # s; after a longer hole in the data it may be another batch


@dataclass
class _Run:
    """The batch under way. Temperatures are signed so that progress is upward, for cooling too."""

    time: float = 0.0
    drive: float = 0.0  # the difference at that time; 0 when there was none
    floor: float = 0.0  # the lowest temperature while waiting; once begun, that of the start
    began: float = 0.0  # 1 or 0
    duration: float = 0.0
    integral: float = 0.0
    peak: float = 0.0
    integral_at_peak: float = 0.0

    def step(self, time: float, temperature: float, drive: float) -> tuple[float, float, float]:
        """Take in one row. Return the rate in K/s, which is 0 outside a run, the K so far and their s."""
        gap, before = time - self.time, self.drive
        self.time, self.drive = time, drive if drive >= _LEAST_DRIVE else 0.0
        if not self.drive or not before or gap > _LONGEST_GAP:
            self.began, self.floor = 0.0, temperature
        elif not self.began:
            self.floor = min(self.floor, temperature)
            if temperature >= self.floor + _START:
                self.began, self.floor, self.peak = 1.0, temperature, temperature
                self.duration = self.integral = self.integral_at_peak = 0.0
        else:
            self.duration += gap
            self.integral += gap * (before + drive) / 2
            if self._has_stalled(temperature):
                self.began, self.floor = 0.0, temperature
            elif (progress := temperature - self.floor) >= _ENOUGH:
                return progress / self.integral * drive, progress, self.duration
        return 0.0, math.nan, math.nan

    def _has_stalled(self, temperature: float) -> bool:
        # The peak moves in whole steps, so that the noise of a held batch does not pass for progress.
        if temperature >= self.peak + _STALL / 3:
            self.peak, self.integral_at_peak = temperature, self.integral
        overdue = (self.peak - self.floor) * (self.integral - self.integral_at_peak)
        return temperature < self.peak - _STALL or overdue > _STALL * self.integral_at_peak


class BatchSide(Side):
    isothermal = True
    duty_doubt = 0.1  # the vessel's own metal, its losses and its stirrer
    typical_film = 1500.0

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self.fluid = liquid_of(setting)
        self.label = f"a batch of {fluid_label(setting)}"
        self._contents = self._t_out if setting.has("t_out") else self._t_in
        self._has_mass = setting.spec.mass is not None or "batch_mass" in setting.kinds

    @property
    def gives_duty(self) -> bool:
        return self._has_mass and not self.lacks()

    def lacks(self) -> list[str]:
        return (
            [] if self._contents in self.setting.kinds else [f"{self._t_out}, the temperature in the vessel"]
        )

    def plausible(self) -> dict[str, tuple[float, float]]:
        return plausible_for_liquid(self.setting, self.fluid)

    def accumulate(self, time: Array, readings: Readings, memory: dict[str, float]) -> Readings:
        unknown = nothing_like(readings)
        jacket = self.other.measure(readings, unknown)
        temperature = -self.sign * readings.get(self._contents, unknown)
        drive = -self.sign * jacket.t_drive - temperature
        drive[(jacket.flow <= 0) | (readings.get("running", unknown) < 0.5)] = 0.0
        run = _Run(**{f.name: memory[f"batch.{f.name}"] for f in fields(_Run) if f"batch.{f.name}" in memory})
        known = np.isfinite(drive + temperature)
        curve = np.full((len(time), 3), np.nan)
        if known.any():
            rows = zip(time[known].tolist(), temperature[known].tolist(), drive[known].tolist(), strict=True)
            curve[known] = [run.step(*row) for row in rows]
        memory.update({f"batch.{name}": value for name, value in asdict(run).items()})
        return dict(zip((RATE, PROGRESS, DURATION), curve.T.copy(), strict=True))

    def measure(self, readings: Readings, unknown: Array) -> Stream:
        contents = readings.get(self._contents, unknown)
        mass = readings.get("batch_mass", self.read(readings, "mass", unknown))
        cp = self.fluid.table.at(self._mean_of_run(readings, contents))["cp"]
        rate = readings.get(RATE, unknown)
        duty = np.where(rate == 0, 0.0, self.setting.kept * mass * cp * rate)
        drive = where_known(contents, self.fluid.enthalpy(contents))  # unknown where it would boil or freeze
        return Stream(contents, contents, unknown, drive, np.full(len(unknown), np.inf), duty)

    def complete(self, stream: Stream, duty: Array, readings: Readings) -> tuple[Stream, Array]:
        return stream, np.zeros(len(duty))

    def refuses(self, stream: Stream, duty: Array, readings: Readings) -> Mask:
        return np.isnan(stream.t_drive) & ~np.isnan(stream.t_out)

    def film(self, rating: Rating) -> Film:
        mean = self._mean_of_run(rating.readings, self.stream(rating).t_out)
        return Film(1 / self.fluid.table.at(mean)["transfer"], rating.duty, 0.0, mean)

    def _mean_of_run(self, readings: Readings, contents: Array) -> Array:
        return or_else(contents + self.sign * readings.get(PROGRESS, np.nan) / 2, contents)
