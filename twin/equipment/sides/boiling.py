"""A liquid that boils: feed water, a refrigerant, or a solution in an evaporator."""

import numpy as np

from twin.arrays import Array
from twin.equipment.sides.base import Setting, or_else, positive
from twin.equipment.sides.media import fluid_label
from twin.equipment.sides.saturated import SaturatedSide
from twin.equipment.unit import Film, Rating, Readings, Stream
from twin.physics.phase_change import pool_boiling


class BoilingSide(SaturatedSide):
    typical_film = 5000.0
    _vapour_tag = "t_out"
    _trusted_first = ("t_sat", "pressure")

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self.label = f"boiling {fluid_label(setting)}"
        spec = setting.spec
        self._rise = spec.boiling_point_rise or 0.0
        # A solution keeps a share of its feed that only a vapour meter or `blowdown` can tell.
        self.is_solution = spec.boiling_point_rise is not None
        self._has_vapour_meter = setting.has("vapour_flow")
        self._evaporated = (
            np.nan if self.is_solution and spec.blowdown is None else 1 - (spec.blowdown or 0.0)
        )
        if self.saturation and not self.is_water and not setting.has("t_in"):
            self._evaporated = np.nan  # an unknown share of a refrigerant flashes in the expansion valve
        self.duty_doubt = 0.15 if self.is_water else 0.3  # blowdown and a moving level; flash gas

    @property
    def gives_duty(self) -> bool:
        metered = self._has_vapour_meter or (self.setting.has("flow") and not np.isnan(self._evaporated))
        return metered and self._knows_latent_heat and self.knows_saturation

    def measure(self, readings: Readings, unknown: Array) -> Stream:
        t_sat = self.t_sat(readings, unknown)
        # The liquor and its vapour both leave at the raised boiling point.
        t_sat = t_sat - self._rise if self._sources == ["t_out"] else t_sat
        boiling = t_sat + self._rise
        t_in, t_out = readings.get(self._t_in, boiling), readings.get(self._t_out, boiling)
        flow, duty = self._metered(readings, t_sat, t_in, unknown)
        if self._has_vapour_meter:
            vapour = readings["cold.vapour_flow"]
            preheat, latent = self.heats(readings, t_sat)
            duty = or_else(or_else(flow, vapour) * preheat + vapour * latent, duty)
        return Stream(t_in, t_out, flow, boiling, np.full(len(unknown), np.inf), duty)

    def vapour_temperature(self, stream: Stream) -> Array:
        return stream.t_drive - self._rise

    def heats(self, readings: Readings, t_sat: Array) -> tuple[Array, Array]:
        """Return the J that bring 1 kg of feed to the boil, and the J that raise 1 kg of vapour."""
        boiling, dryness = t_sat + self._rise, self.setting.spec.dryness
        feed = or_else(readings.get(self._t_in, boiling), boiling)
        if self.saturation is None:
            return self._given_heat(boiling - feed, 0.0), self._given_heat(np.zeros(len(feed)), dryness)
        state = self.state(readings, t_sat)
        pressure = np.exp(state.x)
        liquid = self.saturation.liquid_enthalpy(state["bubble"] + self._rise, pressure)
        entering = self.saturation.liquid_enthalpy(feed, pressure) if self._t_in in readings else liquid
        preheat = liquid - entering
        superheat = self.saturation.superheat_enthalpy(
            state, np.fmax(readings.get(self._t_out, boiling), boiling)
        )
        return preheat, dryness * (state["h_vapour"] - liquid) + superheat

    def heat_per_kg(self, readings: Readings, t_sat: Array) -> Array:
        preheat, latent = self.heats(readings, t_sat)
        return preheat + self._evaporated * latent

    def vapour_raised(self, rating: Rating) -> Array:
        """Return the vapour raised, in kg/s, from the reconciled duty and not from one meter."""
        preheat, latent = self.heats(rating.readings, self.vapour_temperature(rating.cold))
        duty = np.where(rating.duty >= 0, rating.duty, np.nan)
        if not np.isnan(self._evaporated):
            return duty * self._evaporated / (preheat + self._evaporated * latent)
        if self.setting.has("flow"):
            return np.maximum(duty - rating.cold.flow * preheat, 0.0) / latent
        return duty / (preheat + latent)

    def film(self, rating: Rating) -> Film:
        return Film(
            1 / self.pool_film(rating, positive(rating.duty)), rating.duty, -0.67, rating.cold.t_drive
        )

    def pool_film(self, rating: Rating, flux: Array) -> Array:
        """Return Cooper's pool-boiling coefficient at this flux, or for an unnamed fluid only its shape."""
        if self.saturation is None:
            return flux**0.67
        pressure = self.saturation.pressure(self.vapour_temperature(rating.cold))
        return pool_boiling(flux, pressure / self.saturation.critical_pressure, self.saturation.molar_mass)
