"""A liquid, which must stay one."""

import numpy as np

from twin.arrays import Array
from twin.equipment.sides.base import Setting, nothing_like
from twin.equipment.sides.media import fluid_label, given_liquid, is_water, pure_name
from twin.equipment.sides.sensible import SensibleSide
from twin.equipment.unit import Readings
from twin.physics.fluids import Fluid, liquid
from twin.physics.saturation import saturation

_WATER_CRITICAL = 647.1  # K
# Of the cp of an oil or a process liquid. Crudes scatter by about 2 %, and this is three times the scatter of
# the difference between two.
_BATCHES_DIFFER_BY = 0.08
_WARM, _THIN = 333.15, 1e-3  # K and Pa s: a liquid that is thicker than this there has a poorer film


class LiquidSide(SensibleSide):
    exponent = -0.8

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting, liquid_of(setting), fluid_label(setting))
        self.typical_film = 5000.0 if is_water(setting) else 1500.0
        if setting.spec.fluid and setting.spec.fluid.follows_temperature:
            warm = float(self.fluid.table.at(np.array([_WARM]))["mu"][0])
            self.typical_film *= float(np.fmin(warm / _THIN, 1e3).clip(1)) ** -0.37
        if setting.spec.fluid and not setting.spec.fluid.name:
            self.cp_doubt = _BATCHES_DIFFER_BY
        name = pure_name(setting)
        self._saturation = saturation(name) if name and setting.knows("pressure") else None
        self._pressure_varies = self.knows_boiling_point and _pressure_is_read(setting)
        if name and not setting.knows("pressure"):
            setting.cautions.append(
                f"{self.name}.pressure is not given, so the {self.label} is taken to stay liquid at any "
                f"temperature. Give it, and boiling is watched for."
            )

    @property
    def knows_boiling_point(self) -> bool:
        return self._saturation is not None

    def boiling_point(self, readings: Readings) -> Array:
        unknown = nothing_like(readings)
        if self._saturation is None:
            return unknown
        return self._saturation.at_pressure(self.read(readings, "pressure", unknown))["bubble"]

    def plausible(self) -> dict[str, tuple[float, float]]:
        return plausible_for_liquid(self.setting, self.fluid)

    def _ceiling(self, readings: Readings) -> Array | float:
        if not self._pressure_varies:
            return self.fluid.table.high
        return np.fmin(self.boiling_point(readings), self.fluid.table.high)

    def _within_phase(self, change: Array, t_in: Array, t_out: Array, readings: Readings) -> Array:
        if not self._pressure_varies:
            return change  # its table ends at the boiling point
        return np.where(np.maximum(t_in, t_out) >= self.boiling_point(readings), np.nan, change)


def liquid_of(setting: Setting) -> Fluid:
    spec = setting.spec.fluid
    if spec and spec.is_flue_gas:
        raise setting.refuse("process", "a flue gas is no liquid. Set process: gas")
    if spec and not spec.name:
        return given_liquid(setting, spec)
    pressure = None if _pressure_is_read(setting) else setting.fixed("pressure")
    try:
        return liquid(spec.name if spec and spec.name else "Water", pressure)
    except ValueError as error:
        raise setting.refuse("pressure", f"{error}. Check the pressure, and the side's process") from None


def plausible_for_liquid(setting: Setting, fluid: Fluid) -> dict[str, tuple[float, float]]:
    if fluid.freezing_point is None:
        return {}
    ends = (fluid.freezing_point - 3, _WATER_CRITICAL if is_water(setting) else np.inf)
    return dict.fromkeys((f"{setting.name}.t_in", f"{setting.name}.t_out"), ends)


def _pressure_is_read(setting: Setting) -> bool:
    return setting.has("pressure") and f"{setting.name}.pressure" not in setting.constants
