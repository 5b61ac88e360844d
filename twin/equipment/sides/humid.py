"""A gas whose moisture takes part: it settles on a cold coil, or water evaporates into it."""

import numpy as np

from twin.arrays import ZERO_CELSIUS, Array, Mask
from twin.equipment.sides.base import Setting, Side, has_gaps, or_else, positive
from twin.equipment.sides.gas import gas_of
from twin.equipment.sides.media import composition, fluid_label
from twin.equipment.unit import Film, Rating, Readings, Stream
from twin.physics.fluids import ATMOSPHERE
from twin.physics.moist import MoistGas, flue_gas_mixture, latent_heat

# The air's share of a wet coil's resistance. Dew improves the air's film, so it is less than a dry coil's. A
# liquid coolant has the poorer film, and warms up along its way.
_AIR_SHARE_BOILING, _AIR_SHARE_LIQUID = 0.8, 0.5
# A wet fin is less efficient: tanh(m)/m with m as the root of the wet factor, which near m = 1 takes back
# about a quarter of the gain. With a geometry, the fins' own efficiency is used instead.
_WET_FIN_POWER = 0.75
# Of the air's duty, at 95 %, with no hygrometer at the outlet. A liquid warms along its way, so the coil may
# be wet in part only. A measured coil and simulated ones are off by up to this much.
_DOUBT_OF_ESTIMATED_DEW = 0.17
_OUTLET_ROUNDS = 4  # an inferred outlet and its wet factor depend on each other, and settle in so many


class MoistSide(Side):
    """A side whose gas carries water vapour. Its flow is that of the whole mixture as it enters."""

    exponent = -0.6
    typical_film = 60.0
    duty_doubt = 0.1

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        spec, pressure = setting.spec.fluid, setting.fixed("pressure") or setting.ambient_pressure
        if spec and spec.name != "Air" and not spec.is_flue_gas:
            raise setting.refuse(
                "fluid", "a humid gas is air or a flue gas. Change the fluid, or set process: gas"
            )
        self.label = fluid_label(setting, "air")
        self.fluid = gas_of(setting)
        self.gas = (
            flue_gas_mixture(*composition(spec), pressure)
            if spec and spec.is_flue_gas
            else MoistGas(pressure)
        )
        self._water_share = spec.h2o if spec else None
        self.knows_moisture = (
            self._water_share is not None
            or setting.spec.humidity is not None
            or setting.has("humidity_in")
            or (setting.has("wet_bulb") and setting.has("t_in"))
        )

    def moisture_in(self, readings: Readings, unknown: Array) -> Array:
        """Return the kg of vapour that enter with each kg of dry gas, from the best tag or key."""
        t_in = readings.get(self._t_in, unknown)
        if (humidity := readings.get(f"{self.name}.humidity_in")) is not None:
            return self._moisture(t_in, humidity)
        if (wet_bulb := readings.get(f"{self.name}.wet_bulb")) is not None:
            return self.gas.moisture_of_wet_bulb(np.fmax(t_in, wet_bulb), wet_bulb)
        if self._water_share is not None:
            return self.gas.moisture_of_share(np.full(len(unknown), self._water_share))
        return self._moisture(t_in, self.read(readings, "humidity", unknown))

    def _moisture(self, temperature: Array, humidity: Array) -> Array:
        """Return kg/kg from a relative humidity. Up to 105 % counts as saturated, as hygrometers read."""
        sound = (humidity >= 0) & (humidity <= 1.05)
        return self.gas.moisture(temperature, np.where(sound, np.minimum(humidity, 1.0), np.nan))

    def _mass_flow(self, readings: Readings, t_in: Array, moisture: Array, unknown: Array) -> Array:
        flow, kind = readings.get(self._flow, unknown), self.setting.kinds.get(self._flow)
        if kind == "normal_flow":
            return flow * self.gas.density(ZERO_CELSIUS, moisture, ATMOSPHERE)
        if kind == "volume_flow":
            at_meter = readings.get(self._t_out, t_in) if self.setting.spec.meter_at == "outlet" else t_in
            return flow * self.gas.density(at_meter, moisture, self.gas.pressure)
        return flow

    def refuses(self, stream: Stream, duty: Array, readings: Readings) -> Mask:
        return np.fmin(stream.t_in, stream.t_out) < ZERO_CELSIUS - 60

    def _lacks_moisture(self) -> list[str]:
        return [] if self.knows_moisture else [f"{self.name}.humidity_in, or a fixed humidity on that side"]


class CoilAirSide(MoistSide):
    """Air across a coil. Its state moves straight towards saturation at the surface's temperature.

    Dew or frost multiplies both its capacity rate and its film by the wet factor, total over sensible heat.
    """

    @property
    def gives_duty(self) -> bool:
        return self.knows_moisture and all(self.setting.has(tag) for tag in ("t_in", "t_out", "flow"))

    def lacks(self) -> list[str]:
        inlet = [] if self.setting.has("t_in") else [self._t_in]
        return (inlet or self._lacks_temperatures()) + self._lacks_moisture()

    def face(self, other: Side) -> None:
        super().face(other)
        if self.name == "hot" and not other.isothermal and not self.setting.has("humidity_out"):
            self.duty_doubt = _DOUBT_OF_ESTIMATED_DEW

    @property
    def typical_share(self) -> float:
        """The air's share of a finned coil's resistance when it has no geometry."""
        return _AIR_SHARE_BOILING if self.other.isothermal else _AIR_SHARE_LIQUID

    def wet_factor(self, readings: Readings, t_out: Array) -> Array:
        """Return the total heat over the sensible heat, for air that leaves at `t_out`; 1 on a dry coil.

        It is 1 + (latent heat / cp) * (moisture lost / temperature lost). Without a hygrometer at the outlet,
        that ratio is the slope of the line from the inlet air to saturation at the surface.
        """
        unknown = np.full(len(t_out), np.nan)
        t_in, moisture = readings.get(self._t_in, unknown), self.moisture_in(readings, unknown)
        if self.name == "cold":  # air that is warmed drops no dew
            return np.where(np.isnan(moisture), np.nan, 1.0)
        surface = self._surface_temperature(t_in, t_out, self.other.measure(readings, unknown).t_drive)
        drying: Array = (moisture - self.gas.moisture(surface, 1.0)) / positive(t_in - surface)
        if (humidity := readings.get("hot.humidity_out")) is not None:
            read = readings.get(self._t_out, unknown)
            drying = or_else((moisture - self._moisture(read, humidity)) / positive(t_in - read), drying)
        # Where the surface is too hot to be wet, or is unknown, nothing settles.
        return 1 + np.fmax(drying * latent_heat(surface), 0.0) / self.gas.specific_heat(moisture)

    def _surface_temperature(self, t_in: Array, t_out: Array, coolant: Array) -> Array:
        """Return the one surface temperature that would cool the air as far: the apparatus dew point, in K.

        The air closes the share e of its gap to the coolant's inlet, so NTU = -ln(1 - e). Against the surface
        alone its NTU is that over the air's share of the resistance, and t_in - t_out is the gap to the
        surface times 1 - exp(-that). So a starved or fouled coil has a warmer surface, and drops less dew.
        """
        closed = np.clip(np.nan_to_num((t_in - t_out) / (t_in - coolant)), 1e-6, 1.0)
        return t_in - (t_in - coolant) * closed / (1 - (1 - closed) ** (1 / self.typical_share))

    def _heat_per_kelvin(self, readings: Readings, t_out: Array) -> Array:
        """Return the heat that 1 kg of the entering air gives up for each K of cooling, in J/(kg K)."""
        moisture = self.moisture_in(readings, np.full(len(t_out), np.nan))
        sensible = self.gas.specific_heat(moisture) / (1 + moisture)
        return self.setting.kept * sensible * self.wet_factor(readings, t_out)

    def measure(self, readings: Readings, unknown: Array) -> Stream:
        t_in, t_out = readings.get(self._t_in, unknown), readings.get(self._t_out, unknown)
        flow = self._mass_flow(readings, t_in, self.moisture_in(readings, unknown), unknown)
        capacity = flow * self._heat_per_kelvin(readings, t_out)
        return Stream(t_in, t_out, flow, t_in, capacity, capacity * self.sign * (t_in - t_out))

    def complete(self, stream: Stream, duty: Array, readings: Readings) -> tuple[Stream, Array]:
        t_in, t_out = stream.t_in, stream.t_out
        if has_gaps(t_out):
            t_out = or_else(t_out, self._outlet_for(duty / positive(stream.flow), t_in, readings))
        change = self.sign * (t_in - t_out)
        capacity = np.where((duty > 0) & (change >= 0), duty / np.abs(change), stream.capacity)
        inferred = positive(duty) / positive(change) / self._heat_per_kelvin(readings, t_out)
        return Stream(t_in, t_out, or_else(stream.flow, inferred), t_in, capacity, stream.duty), change

    def _outlet_for(self, heat: Array, t_in: Array, readings: Readings) -> Array:
        """Return the outlet of air that gives up so many J/kg, by Steffensen's iteration."""

        def outlet(guess: Array) -> Array:
            return t_in - self.sign * heat / self._heat_per_kelvin(readings, guess)

        guess = outlet(t_in)
        for _ in range(_OUTLET_ROUNDS):
            once = outlet(guess)
            twice = outlet(once)
            ratio = np.clip(np.nan_to_num((twice - once) / (once - guess)), -5.0, 0.8)
            guess = guess + (once - guess) / (1 - ratio)
        return guess

    def film(self, rating: Rating) -> Film:
        stream = self.stream(rating)
        mean = (stream.t_in + stream.t_out) / 2
        dry = positive(stream.flow) ** self.exponent / self.fluid.table.at(mean)["transfer"]
        gain = self.wet_factor(rating.readings, stream.t_out) ** _WET_FIN_POWER
        return Film(dry / gain, stream.flow, self.exponent, mean)


class ContactAirSide(MoistSide):
    """A gas in contact with water. Enthalpy drives the heat, so the wet bulb is its temperature."""

    @property
    def gives_duty(self) -> bool:
        return not self._lacks_wet_bulb() and self.setting.has("t_out") and self.setting.has("flow")

    def lacks(self) -> list[str]:
        known = self.setting.has("flow") or self.setting.has("t_out")
        return self._lacks_wet_bulb() + (
            [] if known else [f"{self._flow} (a fixed one will do) or {self._t_out}"]
        )

    def _lacks_wet_bulb(self) -> list[str]:
        if self.setting.has("wet_bulb") or (self.setting.has("t_in") and self.knows_moisture):
            return []
        return [
            f"{self._t_in} with {self.name}.humidity_in" + (", or cold.wet_bulb" if self.sign < 0 else "")
        ]

    def measure(self, readings: Readings, unknown: Array) -> Stream:
        moisture = self.moisture_in(readings, unknown)
        t_in, t_out = readings.get(self._t_in, unknown), readings.get(self._t_out, unknown)
        wet_bulb = readings.get(f"{self.name}.wet_bulb")
        if wet_bulb is None:
            wet_bulb = self.gas.wet_bulb(t_in, moisture)
        flow = self._mass_flow(readings, or_else(t_in, wet_bulb), moisture, unknown)
        dry_flow = self.setting.kept * flow / (1 + moisture)
        duty = dry_flow * self._enthalpy_change(wet_bulb, self._wet_bulb_out(readings, t_out))
        return Stream(
            t_in,
            t_out,
            flow,
            wet_bulb,
            dry_flow * self._enthalpy_change(wet_bulb, wet_bulb - self.sign),
            duty,
        )

    def complete(self, stream: Stream, duty: Array, readings: Readings) -> tuple[Stream, Array]:
        wet_bulb, per_dry = (
            stream.t_drive,
            (1 + self.moisture_in(readings, duty * np.nan)) / self.setting.kept,
        )
        leaving = self._wet_bulb_out(readings, stream.t_out)
        flow = or_else(
            stream.flow, per_dry * positive(duty) / positive(self._enthalpy_change(wet_bulb, leaving))
        )
        enthalpy = self.gas.saturated_enthalpy(wet_bulb) - self.sign * per_dry * duty / positive(flow)
        leaving = or_else(self.gas.saturated_at(enthalpy), leaving)
        change = self.sign * (wet_bulb - leaving)
        capacity = np.where((duty > 0) & (change > 0), duty / change, stream.capacity)
        return Stream(
            stream.t_in, or_else(stream.t_out, leaving), flow, wet_bulb, capacity, stream.duty
        ), change

    def _enthalpy_change(self, entering: Array, leaving: Array) -> Array:
        return self.sign * (self.gas.saturated_enthalpy(entering) - self.gas.saturated_enthalpy(leaving))

    def _wet_bulb_out(self, readings: Readings, t_out: Array) -> Array:
        """Return the outlet's wet bulb. Without a hygrometer there, the gas leaves saturated."""
        humidity = readings.get(f"{self.name}.humidity_out")
        return t_out if humidity is None else self.gas.wet_bulb(t_out, self._moisture(t_out, humidity))

    def film(self, rating: Rating) -> Film:
        stream = self.stream(rating)
        return Film(positive(stream.flow) ** self.exponent, stream.flow, self.exponent, stream.t_drive)
