"""Whether the unit stands still, judged from its readings as they come.

This is decided before any reading is called frozen, because in a stop it is normal for readings to hold.
"""

from dataclasses import dataclass

import numpy as np

from twin.arrays import Array, Mask
from twin.equipment.unit import Readings
from twin.monitor.measure.idle_noise import IdleNoise
from twin.monitor.measure.instruments import Instruments
from twin.monitor.measure.pace import Pace
from twin.monitor.measure.usual import OFF_BELOW, UsualLoads, take_over_saved_mean
from twin.monitor.memory import Memory

# Of the usual flow. Ordinary meters have a turndown of 10 to 1, and many hold one value below that.
_HELD_OFF_BELOW = 0.1
_LEAST_CHANGE = 1.5  # a stream must warm or cool by this many times its thermometers' error


@dataclass
class Standstill:
    """The signs of a stop, row by row. The tables have a line for each measured tag."""

    switched_off: Mask  # the tag `running` says so
    idle: Mask  # table: a meter that reads no flow or no heat; False for any other tag
    share_of_usual: Array  # table: a meter's reading over its usual one; NaN for any other tag
    no_flow: Mask  # a meter that the unit cannot run without is idle
    unmoved: Mask  # no stream changes its temperature
    as_inlet: Mask  # table: an outlet thermometer that reads the same as its stream's inlet

    @property
    def any_sign(self) -> Mask:
        return self.switched_off | self.no_flow | self.unmoved


class StandstillDetector:
    def __init__(self, instruments: Instruments, memory: Memory) -> None:
        self._instruments = instruments
        measured, flows = instruments.measured, instruments.stream_flows
        # Steam, feed water or a compressor may idle while the streams run, so those meters prove no stop.
        others = [name for name in measured if name.endswith(("flow", "duty", "power")) and name not in flows]
        self._flows, self._others = ([measured.index(name) for name in names] for names in (flows, others))
        self._vital = self._flows or [measured.index(name) for name in others if name == "duty"]
        if flows:
            listed = [f"{side}.flow" for side in instruments.streams if f"{side}.flow" in instruments.tags]
            take_over_saved_mean(memory, "standstill.flows", [listed.index(name) for name in flows])
        self._usual = [
            (meters, UsualLoads(memory, f"standstill.{key}", len(meters)))
            for key, meters in (("flows", self._flows), ("others", self._others))
            if meters
        ]
        self._idle_noise = IdleNoise(len(flows), memory)

    def update(self, values: Array, change: Array, pace: Pace) -> Standstill:
        """Return the signs that the unit is stopped: its switch, idle meters and unchanged temperatures.

        `values` are the measured tags by rows, in SI. `change` is each one's change since its last reading.
        """
        readings, rows = self._instruments.readings(values), values.shape[1]
        switched_off = readings.get("running", np.ones(rows)) < 0.5
        unmoved, as_inlet, backwards = self._temperature_signs(readings, rows)
        share = np.full(values.shape, np.nan)
        for meters, usual in self._usual:
            loads = values[meters]
            share[meters] = loads / usual.update(loads, ~(switched_off | unmoved | backwards), pace)
        idle = (share <= OFF_BELOW) | ((share <= _HELD_OFF_BELOW) & (change == 0))
        idle[self._flows] |= (values[self._flows] <= 0) | self._idle_noise.update(values[self._flows], pace)
        idle[self._others] |= values[self._others] == 0
        return Standstill(switched_off, idle, share, idle[self._vital].any(axis=0), unmoved, as_inlet)

    def _temperature_signs(self, readings: Readings, rows: int) -> tuple[Mask, Mask, Mask]:
        """Return `unmoved`, `as_inlet`, and the rows whose temperatures cannot be those of a running unit."""
        instruments = self._instruments
        sides = [side for side in instruments.streams if {f"{side}.t_in", f"{side}.t_out"} <= readings.keys()]
        unmoved, backwards = np.full(rows, bool(sides)), np.zeros(rows, dtype=bool)
        as_inlet = np.zeros((len(instruments.measured), rows), dtype=bool)
        for side in sides:
            inlet, outlet = f"{side}.t_in", f"{side}.t_out"
            error = np.hypot(*(instruments.error_of(tag, readings[tag]) for tag in (inlet, outlet)))
            gain = (readings[outlet] - readings[inlet]) * (1 if side == "cold" else -1)
            unmoved &= (same := np.abs(gain) < _LEAST_CHANGE * error)
            if outlet in instruments.measured:
                as_inlet[instruments.measured.index(outlet)] = same
            backwards |= gain < -_LEAST_CHANGE * error
        if len(sides) == 2:
            backwards |= readings["cold.t_out"] > readings["hot.t_in"]
        return unmoved, as_inlet, backwards
