"""A liquid or a gas that only changes temperature."""

import numpy as np

from twin.arrays import Array, Mask
from twin.equipment.sides.base import Setting, Side, has_gaps, or_else, positive
from twin.equipment.unit import Film, Rating, Readings, Stream
from twin.physics.fluids import Fluid
from twin.physics.table import Row


class SensibleSide(Side):
    exponent: float

    def __init__(self, setting: Setting, fluid: Fluid, label: str) -> None:
        super().__init__(setting)
        self.fluid, self.label = fluid, label
        self._flow_kind = setting.kinds.get(self._flow, "mass_flow")
        self._signed_share = self.sign * setting.kept
        if self._flow_kind == "volume_flow" and not fluid.has_density:
            raise setting.refuse(
                "fluid", "its flow is a volume, so it needs a density, like density: 870 kg/m3"
            )
        if self._flow_kind == "normal_flow" and fluid.normal_density is None:
            cure = "Set process: gas, with a density if its properties are given, or use another unit"
            raise setting.refuse("flow", f"normal cubic metres only measure a gas. {cure}")

    @property
    def gives_duty(self) -> bool:
        return all(self.setting.has(tag) for tag in ("t_in", "t_out", "flow"))

    def lacks(self) -> list[str]:
        return self._lacks_temperatures()

    def measure(self, readings: Readings, unknown: Array) -> Stream:
        t_in, t_out = readings.get(self._t_in, unknown), self._outlet(readings, unknown)
        if self._flow not in readings:
            return Stream(t_in, t_out, unknown, t_in, unknown, unknown)
        inlet, outlet = self.fluid.table.at(t_in), self.fluid.table.at(t_out)
        flow = self._mass_flow(readings, inlet, outlet)
        drop = inlet["h"] - outlet["h"]
        duty = flow * drop * self._signed_share
        change = t_in - t_out
        cp = drop / change
        if np.count_nonzero(apart := np.abs(change) > 1e-4) < len(change):
            cp = np.where(apart, cp, or_else(inlet.slope("h"), outlet.slope("h")))
        return Stream(t_in, t_out, flow, t_in, flow * cp * self.setting.kept, duty)

    def complete(self, stream: Stream, duty: Array, readings: Readings) -> tuple[Stream, Array]:
        t_in, t_out, flow, fluid = stream.t_in, stream.t_out, stream.flow, self.fluid
        measured = self.sign * (t_in - t_out)
        if has_gaps(stream.duty):
            per_flow = duty / self._signed_share
            if has_gaps(measured):
                drop = per_flow / positive(flow)
                t_out = or_else(t_out, fluid.temperature(fluid.enthalpy(t_in) - drop))
                if has_gaps(t_in):
                    t_in = or_else(t_in, fluid.temperature(fluid.enthalpy(t_out) + drop))
                measured = self.sign * (t_in - t_out)
            drop = fluid.enthalpy(t_in) - fluid.enthalpy(t_out)
            if has_gaps(flow):
                flow = or_else(flow, np.where(measured > 0, per_flow / drop, np.nan))
                flow = np.where(np.isnan(stream.flow) & (duty < 0), np.nan, flow)
            measured = np.where(np.isnan(drop), np.nan, measured)
        change = self._within_phase(measured, t_in, t_out, readings)
        capacity = np.where((duty > 0) & (change >= 0), duty / np.abs(change), stream.capacity)
        return Stream(t_in, t_out, flow, t_in, capacity, stream.duty), change

    def refuses(self, stream: Stream, duty: Array, readings: Readings) -> Mask:
        warmest, coldest = np.fmax(stream.t_in, stream.t_out), np.fmin(stream.t_in, stream.t_out)
        outside = (warmest >= self._ceiling(readings)) | (coldest < self.fluid.table.low)
        # A temperature that the balance should have given, had it been within the table.
        lost = (np.isnan(stream.t_in) != np.isnan(stream.t_out)) & (stream.flow > 0) & (duty > 0)
        return outside | lost

    def film(self, rating: Rating) -> Film:
        stream, state = self.stream(rating), self.mean_state(rating)
        resistance = positive(stream.flow) ** self.exponent / state["transfer"]
        return Film(resistance, stream.flow, self.exponent, state.x)

    def mean_state(self, rating: Rating) -> Row:
        stream = self.stream(rating)
        return self.fluid.table.at((stream.t_in + stream.t_out) / 2)

    def density(self, state: Row, readings: Readings) -> Array:
        return state["rho"]

    def _outlet(self, readings: Readings, unknown: Array) -> Array:
        return readings.get(self._t_out, unknown)

    def _ceiling(self, readings: Readings) -> Array | float:
        """Return the highest temperature, in K, at which the fluid keeps its phase."""
        return self.fluid.table.high

    def _within_phase(self, change: Array, t_in: Array, t_out: Array, readings: Readings) -> Array:
        """Return the change in temperature, with NaN where the fluid would have left its phase."""
        return change

    def _mass_flow(self, readings: Readings, inlet: Row, outlet: Row) -> Array:
        """Return the flow in kg/s. A volume is converted at the end where its meter stands."""
        flow = readings[self._flow]
        if self._flow_kind == "mass_flow":
            return flow
        if self._flow_kind == "normal_flow":
            return flow * (self.fluid.normal_density or np.nan)
        at_meter, elsewhere = (inlet, outlet) if self.setting.spec.meter_at == "inlet" else (outlet, inlet)
        density = self.density(at_meter, readings)
        if has_gaps(density):
            density = or_else(density, self.density(elsewhere, readings))
        return flow * density
