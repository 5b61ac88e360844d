"""From each unit's own tags to the network's evidence: screened, in SI, less what a stop makes void."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from twin.arrays import DAY, Array, Codes, Mask
from twin.equipment.unit import Readings
from twin.monitor.filters import Average
from twin.monitor.measure.instruments import Instruments
from twin.monitor.measure.pace import Pace
from twin.monitor.measure.screen import Screen
from twin.monitor.memory import Memory
from twin.monitor.records import Block
from twin.network.balances import Z95, Evidence
from twin.network.layout import Layout, Sensor, passes_in

_IDLE_BELOW = 0.05  # of the usual flow, as in a unit's own monitor
_USUAL_OVER_S = 30 * DAY
_STEAM_METER = 0.03
_LEAST_ERROR_K, _LEAST_ERROR = 0.002, 1e-4  # whatever the plant file claims


def error_of(layout: Layout, sensor: Sensor, reading: Array, instruments: Instruments | None = None) -> Array:
    """The 95 % error of a reading in SI."""
    unit, tag = sensor.listed[0]
    if side := _phase_changing_side(layout, sensor):
        return np.abs(reading) * np.hypot(_STEAM_METER, getattr(layout.units[unit], side).duty_doubt)
    instruments = instruments or Instruments(layout.exchangers[unit].tags, layout.units[unit])
    least = _LEAST_ERROR_K if layout.is_temperature[sensor.quantity] else _LEAST_ERROR * np.abs(reading)
    return np.maximum(instruments.error_of(tag, reading), least)


def _phase_changing_side(layout: Layout, sensor: Sensor) -> str | None:
    return None if sensor.listed[0] in layout.at else sensor.listed[0][1].partition(".")[0]


@dataclass
class Gathered:
    evidence: Evidence  # its flows are still as their meters give them: by mass or by volume
    as_read: Array  # rows by sensors, whether or not their units run
    flaws: Codes  # rows by sensors


class Gatherer:
    def __init__(self, layout: Layout, memories: Mapping[str, Memory], memory: Memory) -> None:
        self._layout = layout
        self._instruments = {
            u: Instruments(layout.exchangers[u].tags, one) for u, one in layout.units.items()
        }
        self._screens = {u: Screen(own, memories[u]) for u, own in self._instruments.items() if own.measured}
        self._meters = [n for n, s in enumerate(layout.sensors) if not layout.is_temperature[s.quantity]]
        self._usual = Average(memory, "usual_flows", len(self._meters))
        self._place = {unit: place for place, unit in enumerate(layout.units)}
        self._by_volume = [
            number
            for number, sensor in enumerate(layout.sensors)
            if layout.is_flow[sensor.quantity] and self._kind(sensor) != "mass_flow"
        ]

    def gather(self, blocks: Mapping[str, Block], pace: Pace) -> Gathered:
        layout, rows = self._layout, len(pace.time)
        readings, flawed = self._screened(blocks, pace)
        values, sigmas = np.empty((2, len(layout.sensors), rows))
        flaws = np.zeros(values.shape, dtype=np.int8)
        for number, sensor in enumerate(layout.sensors):
            unit, tag = sensor.listed[0]
            if side := _phase_changing_side(layout, sensor):
                values[number] = getattr(layout.units[unit].balance(readings[unit]), side).duty
            else:
                values[number], flaws[number] = readings[unit][tag], flawed.get((unit, tag), 0)
            sigmas[number] = error_of(layout, sensor, values[number], self._instruments[unit]) / Z95
        as_read = values.T.copy()
        idle = self._idle_meters(values, sigmas, pace)
        off = np.array([readings[u].get("running", np.ones(rows)) < 0.5 for u in layout.units])
        stopped = off | self._without_flow(values, idle)
        for number, sensor in enumerate(layout.sensors):
            # A stopped unit's thermometers may lie in a dead leg.
            if layout.is_temperature[sensor.quantity] and not sensor.listed[0][1].endswith("t_mixed"):
                values[number, stopped[[self._place[unit] for unit, _ in sensor.listed]].all(axis=0)] = np.nan
        return Gathered(Evidence(values.T, sigmas.T, stopped.T, self._closed(off).T), as_read, flaws.T)

    @property
    def meter_places(self) -> list[int]:
        """The temperatures that a volume flow needs."""
        return [self._meter_place(self._layout.sensors[number]) for number in self._by_volume]

    def densities(self, temperatures: Array) -> Array:
        """Rows by sensors: what turns each reading into SI by mass. `temperatures` is rows by quantities."""
        factors = np.ones((len(temperatures), len(self._layout.sensors)))
        for number in self._by_volume:
            sensor = self._layout.sensors[number]
            unit, tag = sensor.listed[0]
            fluid = self._layout.passes[unit, tag.partition(".")[0]].fluid
            if self._kind(sensor) == "normal_flow":
                factors[:, number] = fluid.normal_density or np.nan
            else:
                factors[:, number] = fluid.table.nearest(temperatures[:, self._meter_place(sensor)])["rho"]
        return factors

    def _kind(self, sensor: Sensor) -> str:
        unit, tag = sensor.listed[0]
        return self._layout.exchangers[unit].tags[tag].unit.kind

    def _meter_place(self, sensor: Sensor) -> int:
        unit, tag = sensor.listed[0]
        side, _, key = tag.partition(".")
        part = self._layout.passes[unit, side]
        splits = (s for s in self._layout.splits if s.flow == sensor.quantity and part in passes_in((s,)))
        metered = next(splits) if key == "total_flow" else part
        return (
            metered.t_in
            if getattr(self._layout.exchangers[unit], side).meter_at == "inlet"
            else metered.t_out
        )

    def _screened(
        self, blocks: Mapping[str, Block], pace: Pace
    ) -> tuple[dict[str, Readings], dict[tuple[str, str], Codes]]:
        readings: dict[str, Readings] = {}
        flaws: dict[tuple[str, str], Codes] = {}
        for unit, instruments in self._instruments.items():
            values: Array = np.empty((0, len(pace.time)))
            if unit in self._screens:
                screened = self._screens[unit].update(blocks[unit], pace)
                values = screened.values
                flaws |= {
                    (unit, tag): row for tag, row in zip(instruments.measured, screened.flaws, strict=True)
                }
            readings[unit] = own = instruments.readings(values)
            for side in ("hot", "cold"):  # a gas's volume goes with its pressure
                part, tag = self._layout.passes.get((unit, side)), instruments.tags.get(f"{side}.flow")
                if part and part.fluid.pressure and tag and tag.unit.kind == "volume_flow":
                    own[tag.name] = own[tag.name] * own.get(f"{side}.pressure", part.fluid.pressure)
                    own[tag.name] /= part.fluid.pressure
        return readings, flaws

    def _idle_meters(self, values: Array, sigmas: Array, pace: Pace) -> Mask:
        """Sensors by rows. An idle meter's reading becomes zero."""
        idle = np.zeros(values.shape, dtype=bool)
        if meters := self._meters:
            flows = values[meters]
            keep = pace.keep(_USUAL_OVER_S)
            usual = np.exp(self._usual.update(np.log(flows), np.fmax(flows, 0.0), keep).before)
            idle[meters] = flows <= np.fmax(_IDLE_BELOW * usual, 0.0)
            values[idle] = 0.0
            sigmas[meters] = np.where(idle[meters], np.fmax(1e-3 * usual, 1e-6), sigmas[meters])
        return idle

    def _without_flow(self, values: Array, idle: Mask) -> Mask:
        """Units by rows. Takes out an idle meter that another gainsays, since it lies inside a bypass."""
        layout = self._layout
        stopped = np.zeros((len(layout.units), idle.shape[1]), dtype=bool)
        if not idle.any():
            return stopped
        flowing, still = np.zeros((2, len(layout.kinds), idle.shape[1]), dtype=bool)
        for number in self._meters:
            flowing[layout.sensors[number].quantity] |= values[number] > 0
        for number in self._meters:
            sensor = layout.sensors[number]
            for unit, _ in sensor.listed:
                stopped[self._place[unit]] |= idle[number]
            values[number, idle[number] & flowing[sensor.quantity]] = np.nan
            still[sensor.quantity] |= idle[number] & ~flowing[sensor.quantity]
        for line in (*layout.lines, *(branch for split in layout.splits for branch in split.branches)):
            for part in passes_in(line.parts):
                stopped[self._place[part.unit]] |= still[line.flow]
        return stopped

    def _closed(self, off: Mask) -> Mask:
        """Quantities by rows: a branch is shut when all its units are switched off and another is open."""
        closed = np.zeros((len(self._layout.kinds), off.shape[1]), dtype=bool)
        for split in self._layout.splits:
            flows = [branch.flow for branch in split.branches]
            for branch in split.branches:
                places = [self._place[part.unit] for part in passes_in(branch.parts)]
                closed[branch.flow] = bool(places) & off[places].all(axis=0)
            closed[flows] &= ~closed[flows].all(axis=0)
        return closed
