"""A vapour that condenses: superheated or wet, perhaps throttled on its way, perhaps subcooled."""

import numpy as np

from twin.arrays import Array
from twin.equipment.sides.base import Setting, or_else, positive
from twin.equipment.sides.media import fluid_label
from twin.equipment.sides.saturated import SaturatedSide
from twin.equipment.unit import Film, Rating, Readings, Stream
from twin.errors import SettingError
from twin.physics.table import Row


class CondensingSide(SaturatedSide):
    duty_doubt = 0.1  # the steam may be wet, and the trap may blow through
    _vapour_tag = "t_in"
    # The pressure comes first, so that air, which cools the vapour at the same pressure, shows as a loss.
    _trusted_first = ("pressure", "t_sat")

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self.label = "steam" if self.is_water else f"condensing {fluid_label(setting, unnamed='vapour')}"
        self.typical_film = 10000.0 if self.is_water else 6000.0
        self._throttled = setting.knows("supply_pressure")
        self._rejects_load = "evaporator_load" in setting.kinds
        if self._rejects_load and "power" not in setting.kinds:
            cure = "Add the tag power, or give the whole heat as the tag duty"
            raise SettingError(("tags", "evaporator_load"), f"leaves out the compressor's heat. {cure}")
        if self._by_volume:
            setting.cautions.append("hot.flow is a volume, so it is taken as that of the condensate.")

    @property
    def gives_duty(self) -> bool:
        has_state = self.knows_saturation or (self._throttled and self.setting.has("t_out"))
        return self._rejects_load or (self.setting.has("flow") and self._knows_latent_heat and has_state)

    def measure(self, readings: Readings, unknown: Array) -> Stream:
        t_sat = self.t_sat(readings, unknown)
        t_in, t_out = readings.get(self._t_in), readings.get(self._t_out, t_sat)
        if t_in is None:
            t_in = self.supply(readings, t_sat)["dew"] if self._throttled and self.saturation else t_sat
        flow, duty = self._metered(
            readings, t_sat, np.fmin(t_out, t_sat) if self._by_volume else t_out, unknown
        )
        if self._rejects_load:
            duty = or_else(duty, (readings["evaporator_load"] + readings["power"]) * self.setting.kept)
        return Stream(t_in, t_out, flow, t_sat, np.full(len(unknown), np.inf), duty)

    def heat_per_kg(self, readings: Readings, t_sat: Array) -> Array:
        spec, condensate = self.setting.spec, readings.get(self._t_out)
        if self.saturation is None:
            subcooling = t_sat - (t_sat if condensate is None else condensate)
            return self.setting.kept * self._given_heat(subcooling, spec.dryness)
        shell = self.state(readings, t_sat)
        # A reducing valve keeps the enthalpy, so the vapour's is taken where it is measured.
        supply = self.supply(readings, t_sat) if self._throttled else shell
        entering = supply["h_vapour"]
        if spec.dryness < 1:
            entering -= (1 - spec.dryness) * (entering - supply["h"])
        elif self._t_in in readings:
            entering += self.saturation.superheat_enthalpy(supply, readings[self._t_in])
        if condensate is None:
            entering -= shell["h"]
        else:
            pressure = np.fmax(np.exp(shell.x), 0.0)  # it matters little, and may be unknown
            entering -= self.saturation.liquid_enthalpy(np.fmin(condensate, shell["bubble"]), pressure)
        return entering * self.setting.kept

    @property
    def knows_superheat(self) -> bool:
        return self.setting.has("t_in") and self.knows_saturation and self._sources != [self._vapour_tag]

    def sensible_shares(self, readings: Readings, t_sat: Array) -> tuple[Array, Array, Array]:
        """Return the superheat as supplied, in K, and the shares of the heat from it and from subcooling."""
        assert self.saturation is not None
        shell, unknown = self.state(readings, t_sat), t_sat * np.nan
        supply = self.supply(readings, t_sat) if self._throttled else shell
        t_in, t_out = readings.get(self._t_in, unknown), readings.get(self._t_out, unknown)
        whole = self.heat_per_kg(readings, t_sat) / self.setting.kept
        above = self.saturation.superheat_enthalpy(supply, t_in) * (self.setting.spec.dryness == 1)
        drain = self.saturation.liquid_enthalpy(np.minimum(t_out, shell["bubble"]), np.exp(shell.x))
        below = np.where(t_out < t_sat, shell["h"] - drain, 0.0)
        return t_in - supply["dew"], above / whole, below / whole

    def supply(self, readings: Readings, t_sat: Array) -> Row:
        """Return the saturated state at the supply pressure, ahead of the control valve."""
        assert self.saturation is not None
        return self.saturation.at_pressure(self.read(readings, "supply_pressure", t_sat * np.nan))

    def film(self, rating: Rating) -> Film:
        t_sat = rating.hot.t_drive
        resistance = np.cbrt(positive(rating.duty))
        if self.saturation:
            resistance /= self.saturation.by_temperature.at(t_sat)["drainage"]
        return Film(resistance, rating.duty, 1 / 3, t_sat)
