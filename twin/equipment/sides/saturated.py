"""A side that condenses or boils. Its saturation temperature drives the heat."""

from abc import abstractmethod

import numpy as np

from twin.arrays import ZERO_CELSIUS, Array, Mask
from twin.equipment.sides.base import Setting, Side, has_gaps, nothing_like, or_else
from twin.equipment.sides.media import fluid_label, is_water, pure_name
from twin.equipment.unit import Readings, Stream
from twin.physics.saturation import saturation
from twin.physics.table import Row


class SaturatedSide(Side):
    isothermal = True
    _vapour_tag: str  # the temperature that is saturation when nothing else tells it
    _trusted_first: tuple[str, str]

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        name, spec = pure_name(setting), setting.spec.fluid
        if spec and name is None and (spec.name or spec.is_flue_gas):
            raise setting.refuse("fluid", "is not known to condense or boil. Check the fluid and its process")
        self.saturation = saturation(name) if name else None
        self.is_water = is_water(setting)
        if setting.kinds.get(self._flow, "mass_flow") == "normal_flow":
            raise setting.refuse("flow", "give the flow of a side that changes phase by mass, such as t/h")
        self._by_volume = setting.kinds.get(self._flow) == "volume_flow"
        if self._by_volume and self.saturation is None and not (spec and spec.density):
            raise setting.refuse(
                "fluid", "its flow is a volume, so it needs a density, like density: 870 kg/m3"
            )
        self._sources = self._choose_sources()
        for key in ("pressure", "t_sat", "supply_pressure"):
            self._check_fixed(key)

    def _choose_sources(self) -> list[str]:
        """Return the keys that give the saturation temperature, best first.

        A later one stands in for an earlier one whose reading is lost.
        """
        setting = self.setting
        usable = [key for key in self._trusted_first if self.saturation or key == "t_sat"]
        read = [key for key in usable if setting.has(key) and f"{self.name}.{key}" not in setting.constants]
        sources = read or [key for key in usable if setting.has(key)][:1]
        sources = sources or [key for key in usable if setting.knows(key)][:1]
        if sources or not setting.has(self._vapour_tag) or setting.knows("supply_pressure"):
            return sources
        setting.cautions.append(
            f"{self.name}.{self._vapour_tag} is taken as saturation, so any superheat reads as "
            f"a loss. Give {self.name}.pressure or {self.name}.t_sat to be sure."
        )
        return [self._vapour_tag]

    def _check_fixed(self, key: str) -> None:
        fixed = self.setting.fixed(key)
        if fixed is None or self.saturation is None:
            return
        convert = self.saturation.pressure if key == "t_sat" else self.saturation.temperature
        if np.isnan(convert(np.array([fixed])))[0]:
            problem = f"{fluid_label(self.setting)} does not condense or boil there, or is near critical"
            raise self.setting.refuse(key, f"{problem}. Check the value and its unit, or set process: gas")

    @property
    def knows_saturation(self) -> bool:
        return bool(self._sources)

    def lacks(self) -> list[str]:
        if self._sources:
            return []
        return [f"{self.name}.t_sat" + (f" or {self.name}.pressure" if self.saturation else "")]

    def plausible(self) -> dict[str, tuple[float, float]]:
        if not self.is_water:
            return {}
        frozen = ZERO_CELSIUS - 3
        return {f"{self.name}.{tag}": (frozen, ZERO_CELSIUS + 800) for tag in ("t_in", "t_out", "t_sat")}

    def t_sat(self, readings: Readings, unknown: Array) -> Array:
        """Return the saturation temperature in K, from the best source that each row has."""
        t_sat = unknown
        for key in self._sources:
            values = self.read(readings, key, unknown)
            if self.saturation and key == "pressure":
                values = self.saturation.temperature(values)
            elif self.saturation:
                table = self.saturation.by_temperature
                values = np.where((values >= table.low) & (values < table.high), values, np.nan)
            t_sat = values if t_sat is unknown else or_else(t_sat, values)
            if key == self._sources[-1] or not has_gaps(t_sat):
                break
        return t_sat

    def pressure(self, readings: Readings, t_sat: Array) -> Array:
        """Return the pressure in the vapour space, in Pa: as measured, or else from saturation."""
        if self.saturation is None:
            return self.read(readings, "pressure", nothing_like(readings))
        if "pressure" not in self._sources:
            return self.saturation.pressure(t_sat)
        measured = self.read(readings, "pressure", t_sat)
        if len(self._sources) > 1 and has_gaps(measured):
            return or_else(measured, self.saturation.pressure(t_sat))
        return measured

    def state(self, readings: Readings, t_sat: Array) -> Row:
        assert self.saturation is not None
        return self.saturation.at_pressure(self.pressure(readings, t_sat))

    @abstractmethod
    def heat_per_kg(self, readings: Readings, t_sat: Array) -> Array:
        """Return the heat that each kg of this side's flow passes through the surface, in J."""

    def complete(self, stream: Stream, duty: Array, readings: Readings) -> tuple[Stream, Array]:
        flow = stream.flow
        if has_gaps(flow):
            inferred = duty / self.heat_per_kg(readings, self.vapour_temperature(stream))
            flow = or_else(flow, np.where(duty >= 0, inferred, np.nan))
        completed = Stream(stream.t_in, stream.t_out, flow, stream.t_drive, stream.capacity, stream.duty)
        return completed, np.zeros(len(duty))

    def vapour_temperature(self, stream: Stream) -> Array:
        return stream.t_drive

    def refuses(self, stream: Stream, duty: Array, readings: Readings) -> Mask:
        refused = np.zeros(len(duty), dtype=bool)
        for key in self._sources:
            refused |= ~np.isnan(self.read(readings, key, stream.t_drive))
        return refused & np.isnan(stream.t_drive)

    def _metered(
        self, readings: Readings, t_sat: Array, liquid_at: Array, unknown: Array
    ) -> tuple[Array, Array]:
        """Return the mass flow in kg/s and this side's own duty in W. A volume is the liquid's."""
        flow = readings.get(self._flow)
        if flow is None:
            return unknown, unknown
        if self._by_volume and self.saturation:
            flow = flow * self.saturation.liquid_density(liquid_at)
        elif self._by_volume and self.setting.spec.fluid:
            flow = flow * (self.setting.spec.fluid.density or np.nan)
        return flow, flow * self.heat_per_kg(readings, t_sat)

    def _given_heat(self, sensible_change: Array, evaporated: float) -> Array:
        """Return J/kg from the user's own cp and latent heat, for so many K and this share of vapour."""
        spec = self.setting.spec.fluid
        assert spec is not None
        return evaporated * (spec.latent_heat or np.nan) + (spec.cp or 0.0) * np.fmax(sensible_change, 0.0)

    @property
    def _knows_latent_heat(self) -> bool:
        return bool(self.saturation or (self.setting.spec.fluid and self.setting.spec.fluid.latent_heat))
