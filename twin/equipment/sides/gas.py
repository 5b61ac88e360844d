"""A gas whose moisture stays vapour: air, flue gas, a superheated vapour."""

import numpy as np

from twin.arrays import Array
from twin.equipment.sides.base import Setting, or_else
from twin.equipment.sides.media import composition, fluid_label, given
from twin.equipment.sides.sensible import SensibleSide
from twin.equipment.unit import Readings
from twin.physics.fluids import Fluid, flue_gas, gas
from twin.physics.table import Row

_OXYGEN_IN_AIR = 0.2095
_BOILER_HOUSE_AIR = 303.15
_NEARLY_IDEAL = ("Air", "Nitrogen", "Oxygen", "Argon", "Helium", "Hydrogen", "CarbonMonoxide")


class GasSide(SensibleSide):
    exponent = -0.65
    duty_doubt = 0.05  # one thermometer seldom reads the mean of a duct

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting, gas_of(setting), fluid_label(setting, "air", "gas"))
        spec = setting.spec.fluid
        self.water_share = spec.h2o or 0.0 if spec else 0.0
        is_flue_gas = self.name == "hot" and spec is not None and spec.name is None
        self.typical_film = 35.0 if is_flue_gas else 70.0  # a flue gas is run slowly, for draught
        self.measures_leakage = setting.has("oxygen_in") and setting.has("oxygen_out")

    def density(self, state: Row, readings: Readings) -> Array:
        pressure = readings.get(f"{self.name}.pressure")
        if pressure is None or self.fluid.pressure is None:
            return state["rho"]
        return state["rho"] * (pressure / self.fluid.pressure)

    def leakage(self, readings: Readings) -> Array:
        """Return the air drawn in between the two oxygen probes, as a share of the gas that enters."""
        before, after = readings["hot.oxygen_in"], readings["hot.oxygen_out"]
        share = (1 - self.water_share) * (after - before) / (_OXYGEN_IN_AIR - after)
        return np.where(after < _OXYGEN_IN_AIR - 0.01, share, np.nan)

    def _outlet(self, readings: Readings, unknown: Array) -> Array:
        """Return what the outlet would be without in-leakage, which cools the gas and passes no heat."""
        t_out = readings.get(self._t_out, unknown)
        if not self.measures_leakage:
            return t_out
        air = readings.get("cold.t_in", unknown) if isinstance(self.other, GasSide) else _BOILER_HOUSE_AIR
        cp_ratio = 0.95  # of air to flue gas, by volume
        return or_else(t_out + cp_ratio * self.leakage(readings) * (t_out - air), t_out)


def gas_of(setting: Setting) -> Fluid:
    spec, stated = setting.spec.fluid, setting.fixed("pressure")
    pressure = stated or setting.ambient_pressure
    if spec and spec.is_flue_gas:
        return flue_gas(*composition(spec), pressure)
    if spec and not spec.name:
        if setting.kinds.get(f"{setting.name}.flow") == "normal_flow":
            setting.cautions.append(f"{setting.name}.fluid's density is taken to be at 0 degC and 1 atm.")
        return given(setting, spec)
    name = spec.name if spec and spec.name else "Air"
    if stated is None and name not in _NEARLY_IDEAL:
        setting.cautions.append(
            f"The {setting.name} gas has its properties at ambient pressure. Give its usual pressure as "
            f"{setting.name}: {{pressure: ...}} if that is far off; a pressure tag only corrects its density."
        )
    try:
        return gas(name, pressure)
    except ValueError as error:
        raise setting.refuse("process", f"{error}. Check the fluid and its process") from None
