"""A refrigerant's vapour on its way to the compressor, which may still carry droplets."""

import numpy as np

from twin.arrays import Array, Mask
from twin.equipment.sides.base import Setting, Side, has_gaps, nothing_like, or_else, positive, where_known
from twin.equipment.sides.media import fluid_label, is_water, pure_name
from twin.equipment.unit import Film, Rating, Readings, Stream
from twin.physics.saturation import saturation
from twin.physics.table import Row

_USUAL_RISE = 20.0  # K, at which the search for an outlet starts


class SuctionSide(Side):
    """Its flow is the liquid's. Without a thermometer at its inlet, it enters at its dew point."""

    typical_film = 200.0
    duty_doubt = 0.2  # 2 % of droplets takes about that share of the heat
    own_flow = False

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        name = pure_name(setting)
        if name is None or is_water(setting):
            raise setting.refuse("fluid", "a suction line needs its refrigerant. Name it, like fluid: R134a")
        if setting.has("flow"):
            raise setting.refuse("flow", "one flow passes both sides. Give it as hot.flow, of the liquid")
        self.saturation = saturation(name)
        self.label = f"{fluid_label(setting)} vapour"

    @property
    def gives_duty(self) -> bool:
        return self.other.setting.has("flow") and self.setting.has("t_out") and not self.lacks()

    def lacks(self) -> list[str]:
        absent = [] if self.setting.knows("pressure") or self.setting.knows("t_sat") else ["cold.pressure"]
        has_outlet = self.setting.has("t_out") or self.other.setting.has("t_out")
        return absent if has_outlet else [*absent, self._t_out]

    def state(self, readings: Readings) -> Row:
        unknown = nothing_like(readings)
        by_temperature = self.saturation.pressure(self.read(readings, "t_sat", unknown))
        return self.saturation.at_pressure(or_else(self.read(readings, "pressure", unknown), by_temperature))

    def dry_heat(self, state: Row, t_in: Array, t_out: Array) -> Array:
        """Return the heat that warms 1 kg of vapour with no droplets from `t_in` to `t_out`, in J."""
        leaving, entering = (self.saturation.superheat_enthalpy(state, t) for t in (t_out, t_in))
        return where_known(leaving - entering, t_out)

    def measure(self, readings: Readings, unknown: Array) -> Stream:
        state, liquid = self.state(readings), self.other.measure(readings, unknown)
        t_in = np.maximum(readings.get(self._t_in, state["dew"]), state["dew"])
        t_out = readings.get(self._t_out, unknown)
        # The liquid's duty counts the droplets too, so the vapour's only stands in for it.
        duty = np.where(np.isnan(liquid.duty), liquid.flow * self.dry_heat(state, t_in, t_out), np.nan)
        capacity = liquid.flow * self._cp(state, t_in, t_in + _USUAL_RISE)
        return Stream(t_in, t_out, liquid.flow, t_in, capacity, duty)

    def complete(self, stream: Stream, duty: Array, readings: Readings) -> tuple[Stream, Array]:
        t_in, t_out, flow = stream.t_in, stream.t_out, stream.flow
        if has_gaps(flow):
            liquid = self.other.measure(readings, nothing_like(readings))
            flow = self.other.complete(liquid, duty, readings)[0].flow
        if has_gaps(t_out):
            state, dry_outlet = self.state(readings), t_in + _USUAL_RISE
            for _ in range(4):
                dry_outlet = t_in + duty / (positive(flow) * self._cp(state, t_in, dry_outlet))
            t_out = or_else(t_out, dry_outlet)
        change = t_out - t_in
        capacity = np.where((duty > 0) & (change >= 0), duty / np.abs(change), stream.capacity)
        return Stream(t_in, t_out, flow, t_in, capacity, stream.duty), change

    def _cp(self, state: Row, t_in: Array, t_out: Array) -> Array:
        return self.dry_heat(state, t_in, t_out) / (t_out - t_in)

    def refuses(self, stream: Stream, duty: Array, readings: Readings) -> Mask:
        unknown = nothing_like(readings)
        told = np.fmax(self.read(readings, "pressure", unknown), self.read(readings, "t_sat", unknown))
        return ~np.isnan(told) & np.isnan(self.state(readings)["dew"])

    def film(self, rating: Rating) -> Film:
        cold = rating.cold
        return Film(positive(cold.flow) ** -0.8, cold.flow, -0.8, (cold.t_in + cold.t_out) / 2)
