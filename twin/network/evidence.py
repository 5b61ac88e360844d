"""From each unit's own tags to the network's evidence: screened, in SI, and with the stopped units marked."""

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
_STEAM_METER = 0.03  # 95 %, of a vortex or orifice meter with its density compensation
_LEAST_ERROR_K, _LEAST_ERROR = 0.002, 1e-4  # whatever the plant file claims


def error_of(layout: Layout, sensor: Sensor, reading: Array, instruments: Instruments | None = None) -> Array:
    """Return the 95 % error of a reading, in SI."""
    unit, tag = sensor.listed[0]
    if side := _phase_changing_side(layout, sensor):
        return np.abs(reading) * np.hypot(_STEAM_METER, getattr(layout.units[unit], side).duty_doubt)
    instruments = instruments or Instruments(layout.exchangers[unit].tags, layout.units[unit])
    least = _LEAST_ERROR_K if layout.is_temperature[sensor.quantity] else _LEAST_ERROR * np.abs(reading)
    return np.maximum(instruments.error_of(tag, reading), least)


def _phase_changing_side(layout: Layout, sensor: Sensor) -> str | None:
    """Return the side of a steam meter, which reads the unit's duty; and None for any other sensor."""
    return None if sensor.listed[0] in layout.at else sensor.listed[0][1].partition(".")[0]


def without_stopped_thermometers(layout: Layout, values: Array, stopped: Mask) -> Array:
    """Return the readings less the thermometers that only stopped units list: they may lie in a dead leg."""
    values = values.copy()
    for number, sensor in enumerate(layout.sensors):
        if layout.is_temperature[sensor.quantity] and not sensor.is_on_header:
            values[stopped[:, [layout.place[unit] for unit, _ in sensor.listed]].all(axis=1), number] = np.nan
    return values


@dataclass
class Gathered:
    """Every array's first axis is rows. Flows are at first as metered: by mass or by volume."""

    evidence: Evidence
    as_read: Array  # by sensor, whether or not its unit runs
    flaws: Codes  # by sensor
    switched_off: Mask  # by unit: stopped by its `running` tag, and not just by the lack of one flow
    said_to_run: Mask  # by unit: its `running` tag says so, or a meter of its own shows a flow


class Gatherer:
    """Screens each unit's tags as its own monitor would, and tells from them which units are stopped."""

    def __init__(self, layout: Layout, memories: Mapping[str, Memory], memory: Memory) -> None:
        self._layout = layout
        self._instruments = {
            u: Instruments(layout.exchangers[u].tags, one) for u, one in layout.units.items()
        }
        self._screens = {u: Screen(own, memories[u]) for u, own in self._instruments.items() if own.measured}
        self._meters = [n for n, s in enumerate(layout.sensors) if not layout.is_temperature[s.quantity]]
        self._usual = Average(memory, "usual_flows", len(self._meters))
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
        running = np.array([readings[unit].get("running", np.full(rows, np.nan)) for unit in layout.units])
        off, on = running < 0.5, running >= 0.5
        stopped = off | self._without_flow(values, idle)
        for number in self._meters:
            if len(users := layout.passing(layout.sensors[number].quantity)) == 1:
                on[layout.place[users[0]]] |= values[number] > 0
        live = without_stopped_thermometers(layout, values.T, stopped.T)
        return Gathered(Evidence.of(layout, live, sigmas.T, stopped.T), as_read, flaws.T, off.T, on.T)

    @property
    def meter_places(self) -> list[int]:
        """The temperatures at the meters that read a volume, which their densities need."""
        return [self._meter_place(self._layout.sensors[number]) for number in self._by_volume]

    def densities(self, temperatures: Array) -> Array:
        """Return, as rows by sensors, the density for a meter that reads a volume, and 1 for the rest.

        `temperatures` is rows by quantities, in K.
        """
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
        """Return which meters idle, as sensors by rows, and make their readings an exact zero."""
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
        """Return which units an idle meter stops, as units by rows.

        That is the unit which lists it, and every unit on its line. But if another meter on the line shows a
        flow, the idle one lies inside a bypass: it stops only its own unit, and its reading is dropped.
        """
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
                stopped[layout.place[unit]] |= idle[number]
            values[number, idle[number] & flowing[sensor.quantity]] = np.nan
            still[sensor.quantity] |= idle[number] & ~flowing[sensor.quantity]
        for line in (*layout.lines, *layout.branches):
            for part in passes_in(line.parts):
                stopped[layout.place[part.unit]] |= still[line.flow]
        return stopped
