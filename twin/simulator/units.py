"""The simulated exchangers. Each has one `advance`, for a step in time and for the steady state alike."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from twin.arrays import Array
from twin.simulator import water
from twin.simulator.bundle import Bundle
from twin.simulator.cells import CELLS, Cells, Sweep, flowing, isothermal, tube_faces
from twin.simulator.conditions import Conditions
from twin.simulator.numbers import Value, clamp, exp, larger, smaller

AMBIENT = 20.0
HEADER_WATER = 15.0  # kg between the tubes and the outlet thermometer


@dataclass
class State:
    cells: Cells
    valve: Value  # travel, 0 to 1
    cold_t_out: Value  # after the bypass has rejoined
    hot_t_out: Value
    drained: Value = 1.0  # share of the surface that a stall leaves free


def _through_header(before: Value, entering: Value, flow: Value, rate: float) -> Value:
    return (HEADER_WATER * rate * before + flow * entering) / (HEADER_WATER * rate + flow)


def _target(now: Conditions) -> Value:
    """Where the true outlet ends up once the controller has settled, or about which it swings."""
    return now.setpoint - now.reading_error + 40 * now.hunting


def _log_mean(a: Array, b: Array) -> Array:
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.where(np.abs(a - b) < 1e-9, b, (a - b) / np.log1p((a - b) / b))


@dataclass(frozen=True, kw_only=True)
class Exchanger(ABC):
    """A unit and its design point."""

    bundle: Bundle
    cold_flow: float
    cold_t_in: float
    setpoint: float
    controlled: bool  # a PI loop holds the cold outlet
    gain: float  # valve travel per kelvin
    reset_time: float
    hot_flow: float = 0.0
    hot_t_in: float = 0.0

    few_tags: ClassVar[tuple[str, ...]]
    extra_tags: ClassVar[tuple[str, ...]]

    @abstractmethod
    def guess(self, now: Conditions) -> State:
        """Return the state from which the search for the steady state starts."""

    @abstractmethod
    def advance(self, state: State, now: Conditions, rate: float) -> None:
        """Move `state` on by one step of 1 / `rate` seconds, with the valve where it is.

        A rate of 0 makes one iteration towards the steady state, which also sets the valve.
        """

    @abstractmethod
    def observe(self, state: State, now: Conditions) -> dict[str, Value]:
        """True values by tag name, in °C and SI, and `duty`."""

    @abstractmethod
    def conductance(self, true: dict[str, Array]) -> Array:
        """UA by its definition, from the true duty and terminal temperatures."""

    def _observe_tubes(self, state: State, now: Conditions, tube_flow: Value) -> dict[str, Value]:
        tube_out = state.cells.cold[-1]
        mean = (now.cold_t_in + tube_out) / 2
        return {
            "cold.t_in": now.cold_t_in,
            "cold.t_out": state.cold_t_out,
            "cold.flow": now.cold_flow,
            "cold.dp": self.bundle.tube_pressure_drop(tube_flow, mean, now.rf),
            "hot.t_out": state.hot_t_out,
            "valve": state.valve,
            "duty": tube_flow * water.heat_capacity(mean) * (tube_out - now.cold_t_in),
        }


@dataclass(frozen=True, kw_only=True)
class SteamHeater(Exchanger):
    """A PP2-6-2-2 behind a reducing valve and a control valve, drained by a pump trap.

    Without control, the valve stands open and the shell takes the reduced pressure, less a little.
    """

    bundle: Bundle = Bundle(tubes=68, length=2.0, passes=2, shell_diameter=0.325, area=6.3)  # noqa: RUF009
    cold_flow: float = 4.28
    cold_t_in: float = 60.0
    setpoint: float = 88.0
    controlled: bool = True
    gain: float = 0.008
    reset_time: float = 20.0
    steam_pressure: float | None = None  # Pa after the reducing valve: 2.3 bar, or 1.5 without control
    valve_capacity: float = 2e-6  # kg/s per Pa upstream, wide open and choked
    shell_capacity: float = 60e3  # J/K of the steel that follows the steam's temperature

    few_tags = ("hot.pressure", "cold.t_in", "cold.t_out", "cold.flow")
    extra_tags = (
        "hot.t_out", "hot.flow", "hot.level", "vent_temperature", "cold.dp", "valve", "setpoint", "running",
    )  # fmt: skip

    def guess(self, now: Conditions) -> State:
        steam = water.saturation_temperature(self._upstream(now))
        return State(Cells.uniform(now.cold_t_in + 15, steam), 1.0, now.setpoint, steam)

    def advance(self, state: State, now: Conditions, rate: float) -> None:
        cells, flow = state.cells, self._tube_flow(now)
        share = (1 - now.air) * (1 - self._level(state, now))
        sweep = Sweep(
            tube_faces(self.bundle, cells, flow, now.cold_t_in, now.rf, share, rate),
            [isothermal(share / CELLS / each) for each in self._steam_side(cells)],
            cells.wall,
            self.bundle.wall_capacity / CELLS * rate,
            now.cold_t_in,
        )
        around = now.cold_flow * now.bypass
        steam = self._shell_temperature(state, now, sweep, rate)
        if self.controlled and not rate:
            wanted = _target(now) + (_target(now) - now.cold_t_in) * around / flow
            steam = smaller(steam, (wanted - sweep.cold_offset) / sweep.cold_slope)
        state.cells = sweep.settle(steam)
        mixed = (flow * state.cells.cold[-1] + around * now.cold_t_in) / (flow + around)
        state.cold_t_out = _through_header(state.cold_t_out, mixed, flow + around, rate)
        self._drain(state, now, sweep.heat_slope * steam + sweep.heat_offset, rate)

    def observe(self, state: State, now: Conditions) -> dict[str, Value]:
        steam = state.cells.hot[0]
        return self._observe_tubes(state, now, self._tube_flow(now)) | {
            "hot.pressure": water.saturation_pressure(steam),
            "hot.t_sat": steam,
            "hot.flow": self._opening(state) * self._wide_open(steam, now),
            "hot.level": 0.05 + self._level(state, now),
            # A vent that passes air with a little steam runs at about 50 °C; a blocked one goes cold.
            "vent_temperature": AMBIENT + (30 + 0.2 * (steam - 105)) * exp(-6 * now.air),
        }

    def conductance(self, true: dict[str, Array]) -> Array:
        steam = true["hot.t_sat"]
        return true["duty"] / _log_mean(steam - true["cold.t_in"], steam - true["cold.t_out"])

    def _valve_needed(self, state: State, now: Conditions, duty: Value) -> Value:
        """Return the valve's travel, from 0 to 1, that passes the steam which this steady state takes."""
        steam = state.cells.hot[0]
        needed = (duty + self._leak_heat(state, now)) / self._heat_per_kg(state, now)
        return clamp(needed / larger(self._wide_open(steam, now), 1e-9), 1e-9, 1.0) ** (2 / 3)

    def _upstream(self, now: Conditions) -> Value:
        return now.supply * (self.steam_pressure or (2.3e5 if self.controlled else 1.5e5))

    def _opening(self, state: State) -> Value:
        return larger(state.valve, 0.0) ** 1.5

    def _wide_open(self, steam: Value, now: Conditions) -> Value:
        """Steam flow by the ellipse law, which chokes at half the upstream pressure."""
        upstream = self._upstream(now)
        room = larger(1 - larger(2 * water.saturation_pressure(steam) / upstream - 1, 0.0) ** 2, 0.0)
        capacity = self.valve_capacity * (1 if self.controlled else 2.5)
        return capacity * upstream * room / (room + 0.02) ** 0.5

    def _tube_flow(self, now: Conditions) -> Value:
        return now.cold_flow * (1 - now.bypass - now.leak)

    def _level(self, state: State, now: Conditions) -> Value:
        # Leaking water overloads the trap: a leak of 5 % is as much again as the condensate.
        return 1 - state.drained * (1 - now.flooding) * exp(-4 * now.leak)

    def _heat_per_kg(self, state: State, now: Conditions) -> Value:
        return (water.SUPPLY_ENTHALPY - water.enthalpy(state.hot_t_out)) / (1 + now.blow_through)

    def _leak_heat(self, state: State, now: Conditions) -> Value:
        return now.cold_flow * now.leak * 4190 * (state.hot_t_out - now.cold_t_in)

    def _steam_side(self, cells: Cells) -> list[Value]:
        """Each cell's resistance from the steam to the middle of the wall, scaled to the whole bundle."""
        half_wall, steam = self.bundle.wall_resistance / 2, cells.hot[0]
        resistances = []
        for wall in cells.wall:
            drop, film_temperature = steam - wall, steam - 0.5 * (steam - wall)
            # The film goes as the cube root of its own heat flux, so two rounds settle it to about 1 %.
            film = self.bundle.condensing_resistance(drop / (4 * half_wall), film_temperature)
            film = self.bundle.condensing_resistance(drop / (film + half_wall), film_temperature)
            resistances.append(film + half_wall)
        return resistances

    def _shell_temperature(self, state: State, now: Conditions, sweep: Sweep, rate: float) -> Value:
        """Return the steam's temperature at which the heat that comes in is condensed or stored.

        The surplus is concave in that temperature, so two steps of Newton's method are enough.
        """
        before, storage = state.cells.hot[0], self.shell_capacity * rate
        heat = (self._opening(state) if rate else 1.0) * self._heat_per_kg(state, now)
        ceiling = water.saturation_temperature(self._upstream(now))
        taken = sweep.heat_offset + self._leak_heat(state, now) - storage * before
        steam = smaller(before, ceiling)
        for _ in range(2):
            flow = self._wide_open(steam, now)
            falling = (self._wide_open(steam - 0.01, now) - flow) / 0.01
            surplus = heat * flow - taken - (sweep.heat_slope + storage) * steam
            steam = smaller(steam + surplus / (heat * falling + sweep.heat_slope + storage), ceiling)
        return steam

    def _drain(self, state: State, now: Conditions, duty: Value, rate: float) -> None:
        """Condensate backs up until the shell's pressure can push it out, and cools on the drowned tubes."""
        steam = state.cells.hot[0]
        needed = water.saturation_temperature(larger(now.stall, 100.0))
        if rate:
            state.drained = clamp(state.drained + 5e-4 * (steam - needed) / rate, 0.2, 1.0)
        else:
            bulk = (now.cold_t_in + state.cells.cold[-1]) / 2
            state.drained = clamp(state.drained * (steam - bulk) / larger(needed - bulk, 0.1), 0.2, 1.0)
        drowned = 450 * self.bundle.area * self._level(state, now) / (larger(duty, 1e4) / 2.3e6 * 4200)
        cooling = (0.04 * exp(-30 * now.blow_through) + 0.4 * now.air + drowned) + 10 * now.leak
        leaving = now.cold_t_in + (steam - now.cold_t_in) * exp(-cooling)
        state.hot_t_out = (20 * rate * state.hot_t_out + leaving) / (20 * rate + 1)
        if self.controlled and not rate:
            state.valve = self._valve_needed(state, now, duty)


@dataclass(frozen=True, kw_only=True)
class WaterWater(Exchanger):
    """A counterflow shell and tube with hot water in the shell. With control, a valve throttles that."""

    bundle: Bundle = Bundle(tubes=61, length=6.0, passes=1, shell_diameter=0.207, area=18.4)  # noqa: RUF009
    cold_flow: float = 12.0
    cold_t_in: float = 30.0
    hot_flow: float = 10.0
    hot_t_in: float = 85.0
    setpoint: float = 53.0
    controlled: bool = False
    gain: float = 0.02
    reset_time: float = 20.0

    few_tags = ("hot.t_in", "hot.t_out", "cold.t_in", "cold.t_out", "cold.flow")
    extra_tags = ("hot.flow", "cold.dp", "valve", "setpoint", "running")

    def guess(self, now: Conditions) -> State:
        return State(Cells.uniform(now.cold_t_in + 10, now.hot_t_in - 15), 0.5, now.setpoint, now.hot_t_in)

    def advance(self, state: State, now: Conditions, rate: float) -> None:
        if self.controlled and not rate:
            short = (_target(now) - now.cold_t_in) / larger(state.cold_t_out - now.cold_t_in, 0.1)
            state.valve = clamp(state.valve * short**1.7, 0.05, 1.0)
        cells, bundle = state.cells, self.bundle
        tube_flow, metered = now.cold_flow * (1 - now.bypass), self._hot_flow(state, now)
        shell_flow, leaked = metered * (1 - now.leak), metered * now.leak
        share = (1 - now.air) / CELLS
        outside = []
        for inlet, outlet, wall in zip([*cells.hot[1:], now.hot_t_in], cells.hot, cells.wall, strict=True):
            mean = (inlet + outlet) / 2
            film = bundle.shell_resistance(shell_flow, mean, mean + 0.8 * (wall - mean))
            heat_capacity = water.heat_capacity(mean)
            storage = bundle.shell_volume / CELLS * rate * water.density(mean) * heat_capacity
            conductance = share / (film + bundle.wall_resistance / 2)
            outside.append(flowing(shell_flow * heat_capacity, conductance, storage, outlet))
        inside = tube_faces(bundle, cells, tube_flow, now.cold_t_in, now.rf, 1 - now.air, rate)
        sweep = Sweep(inside, outside, cells.wall, bundle.wall_capacity / CELLS * rate, now.cold_t_in)
        state.cells = cells = sweep.settle(now.hot_t_in)
        # The leak is at the hot end, where the shell's water joins the cold outlet.
        carried = tube_flow * cells.cold[-1] + (now.cold_flow - tube_flow) * now.cold_t_in
        leaving = now.cold_flow + leaked
        mixed = (carried + leaked * now.hot_t_in) / leaving
        state.cold_t_out = _through_header(state.cold_t_out, mixed, leaving, rate)
        state.hot_t_out = _through_header(state.hot_t_out, cells.hot[0], shell_flow, rate)

    def observe(self, state: State, now: Conditions) -> dict[str, Value]:
        return self._observe_tubes(state, now, now.cold_flow * (1 - now.bypass)) | {
            "hot.t_in": now.hot_t_in,
            "hot.flow": self._hot_flow(state, now),
        }

    def conductance(self, true: dict[str, Array]) -> Array:
        ends = true["hot.t_in"] - true["cold.t_out"], true["hot.t_out"] - true["cold.t_in"]
        return true["duty"] / _log_mean(*ends)

    def _hot_flow(self, state: State, now: Conditions) -> Value:
        return now.hot_flow * now.supply * (0.02 + 1.96 * state.valve)
