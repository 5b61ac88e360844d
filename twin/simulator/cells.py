"""The finite volumes: along the tubes, each holds cold water, a piece of wall and what is outside it.

Every step is implicit. `rate` is 1 / its length, so a rate of zero gives the steady state of the same
equations. Coefficients are local to each cell and come from the step, or the iteration, before.
"""

from dataclasses import dataclass
from typing import NamedTuple

from twin.simulator import water
from twin.simulator.bundle import Bundle
from twin.simulator.numbers import Value, larger

CELLS = 8


class Face(NamedTuple):
    """A fluid in one cell, as linear functions of its inlet and of the wall's temperature."""

    out_per_in: Value
    out_per_wall: Value
    out_offset: Value
    heat_per_wall: Value  # heat into the fluid = heat_per_wall·wall - heat_per_in·inlet - heat_offset
    heat_per_in: Value
    heat_offset: Value


def flowing(capacity_rate: Value, conductance: Value, storage: Value, before: Value) -> Face:
    """Return the Face of a stream that flows through a cell. All but `before` are in W/K.

    `storage` is the heat capacity of the fluid in the cell, divided by the step's length. `before` is the
    temperature with which the fluid left the cell a step earlier.
    """
    # The wall sees the mean of inlet and outlet, which is second-order; nearer the outlet when flow is slow.
    inlet_part = conductance / larger(2.0, conductance / capacity_rate)
    outlet_part = conductance - inlet_part
    total = storage + capacity_rate + outlet_part
    per_in, per_wall = (capacity_rate - inlet_part) / total, conductance / total
    offset = storage * before / total
    return Face(
        per_in,
        per_wall,
        offset,
        conductance - outlet_part * per_wall,
        inlet_part + outlet_part * per_in,
        outlet_part * offset,
    )


def isothermal(conductance: Value) -> Face:
    return Face(1.0, 0.0, 0.0, conductance, conductance, 0.0)


@dataclass
class Cells:
    """Temperatures in the order of the cold flow. A fluid's is the one with which it leaves the cell."""

    cold: list[Value]
    wall: list[Value]
    hot: list[Value]

    @classmethod
    def uniform(cls, cold: Value, hot: Value) -> "Cells":
        return cls([cold] * CELLS, [(cold + hot) / 2] * CELLS, [hot] * CELLS)


def tube_faces(
    bundle: Bundle, cells: Cells, flow: Value, t_in: Value, rf: Value, share: Value, rate: float
) -> list[Face]:
    """Return each cell's Face for the water in the tubes. Only `share` of the surface passes heat.

    Its resistance is that of the film, the deposit and the inner half of the wall.
    """
    fixed = rf / bundle.area + bundle.wall_resistance / 2
    volume_rate = bundle.tube_volume / CELLS * rate
    faces = []
    for inlet, outlet, wall in zip([t_in, *cells.cold], cells.cold, cells.wall, strict=False):
        mean = (inlet + outlet) / 2
        film = bundle.tube_resistance(flow, mean, mean + 0.8 * (wall - mean) / (1 + 6e3 * rf))
        heat_capacity = water.heat_capacity(mean)
        storage = volume_rate * water.density(mean) * heat_capacity
        faces.append(flowing(flow * heat_capacity, share / CELLS / (film + fixed), storage, outlet))
    return faces


class Sweep:
    """One step solved for any hot inlet: a pass along the cold flow, then `settle` passes back."""

    def __init__(
        self, cold: list[Face], hot: list[Face], walls: list[Value], wall_storage: float, t_in: Value
    ) -> None:
        self._cells = []
        # The cold water entering a cell is slope·(the hot fluid leaving it) + offset.
        slope, offset = 0.0, t_in
        self.heat_slope = self.heat_offset = 0.0  # heat given up by an isothermal hot side
        for inside, outside, wall in zip(cold, hot, walls, strict=True):
            total = wall_storage + inside.heat_per_wall + outside.heat_per_wall
            wall_cold, wall_hot = inside.heat_per_in / total, outside.heat_per_in / total
            wall_free = (wall_storage * wall + inside.heat_offset + outside.heat_offset) / total
            loop = 1 - outside.out_per_wall * wall_cold * slope
            hot_slope = (outside.out_per_in + outside.out_per_wall * wall_hot) / loop
            hot_offset = (outside.out_per_wall * (wall_cold * offset + wall_free) + outside.out_offset) / loop
            in_slope, in_offset = slope * hot_slope, slope * hot_offset + offset
            wall_slope, wall_offset = wall_cold * in_slope + wall_hot, wall_cold * in_offset + wall_free
            slope = inside.out_per_in * in_slope + inside.out_per_wall * wall_slope
            offset = inside.out_per_in * in_offset + inside.out_per_wall * wall_offset + inside.out_offset
            self.heat_slope = self.heat_slope + outside.heat_per_wall * (1 - wall_slope)
            self.heat_offset = self.heat_offset - outside.heat_per_wall * wall_offset
            self._cells.append((slope, offset, wall_slope, wall_offset, hot_slope, hot_offset))
        self.cold_slope, self.cold_offset = slope, offset

    def settle(self, hot_in: Value) -> Cells:
        cold, wall, hot = [], [], []
        for slope, offset, wall_slope, wall_offset, hot_slope, hot_offset in reversed(self._cells):
            cold.append(slope * hot_in + offset)
            wall.append(wall_slope * hot_in + wall_offset)
            hot_in = hot_slope * hot_in + hot_offset
            hot.append(hot_in)
        return Cells(cold[::-1], wall[::-1], hot[::-1])
