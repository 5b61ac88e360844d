"""The unit in which each kind of quantity is shown, in each system. Btu and kcal are the steam tables'."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, TypeVar

from twin.arrays import HOUR, ZERO_CELSIUS, Array
from twin.config.units import UnitOfMeasure
from twin.display.figures import figure, known, places_for, pretty_unit
from twin.messages.values import UNKNOWN

UnitSystem = Literal["si", "us", "kcal"]
SYSTEM_TITLES: dict[UnitSystem, str] = {"si": "SI units", "us": "US units", "kcal": "kcal units"}
Amount = TypeVar("Amount", float, Array)

_BTU, _KCAL = 1055.05585262, 4186.8  # J
_POUND, _FOOT, _GALLON = 0.45359237, 0.3048, 3.785411784e-3  # kg, m, m³
_PSI, _KGF_CM2 = 6894.757293, 98066.5  # Pa
_RANKINE = 1 / 1.8  # K
_BTU_U = _BTU / HOUR / _FOOT**2 / _RANKINE  # W/(m²·K)
_KCAL_H = _KCAL / HOUR  # W


@dataclass(frozen=True)
class Scale:
    """How one kind of quantity is shown. It starts from SI, with temperatures in °C as in the results."""

    unit: str = ""
    factor: float = 1.0
    decimals: int | None = None
    digits: int = 3  # significant ones, at least, where the decimals are not fixed
    offset: float = 0.0  # in the shown unit

    def of(self, value: Amount) -> Amount:
        return value * self.factor + self.offset

    def step(self, difference: Amount) -> Amount:
        """Convert a difference, such as the half-width of a band, which takes no offset."""
        return difference * self.factor

    def to_si(self, shown: float) -> float:
        return (shown - self.offset) / self.factor

    def places(self, value: float) -> int:
        return places_for(self.of(value), self.digits) if self.decimals is None else self.decimals

    def text(self, value: float | None) -> str:
        return figure(self.of(value), self.places(value)) if known(value) else UNKNOWN

    def with_unit(self, value: float | None) -> str:
        return f"{self.text(value)} {self.unit}".strip() if known(value) else UNKNOWN


def _unit(text: str, size: float, decimals: int | None = None, digits: int = 3) -> Scale:
    return Scale(text, 1 / size, decimals, digits)


PERCENT = Scale("%", 100.0, 0)
GCAL_H = _unit("Gcal/h", 1e6 * _KCAL_H)
_SI = {
    "temperature": _unit("°C", 1.0, 1),
    "temperature_difference": _unit("K", 1.0, 1),
    "power": _unit("kW", 1e3),
    "energy": _unit("MWh", 1e6 * HOUR),
    "mass_flow": _unit("kg/s", 1.0),
    "volume_flow": _unit("m³/h", 1 / HOUR),
    "normal_flow": _unit("Nm³/h", 1 / HOUR),
    "pressure": _unit("kPa absolute", 1e3),
    "pressure_difference": _unit("kPa", 1e3),
    "heat_transfer_coefficient": _unit("W/(m²·K)", 1.0, digits=2),
    "conductance": _unit("kW/K", 1e3),
    "fouling_resistance": _unit("m²·K/kW", 1e-3, 3),
    "resistance": _unit("K/kW", 1e-3),
    "velocity": _unit("m/s", 1.0, 2),
    "length": _unit("m", 1.0),
    "thickness": _unit("mm", 1e-3),
    "area": _unit("m²", 1.0),
    "volume": _unit("m³", 1.0),
    "mass": _unit("t", 1e3),
    "density": _unit("kg/m³", 1.0),
    "specific_heat": _unit("kJ/(kg·K)", 1e3),
    "specific_energy": _unit("kJ/kg", 1e3),
    "conductivity": _unit("W/(m·K)", 1.0),
}
_US = {
    "temperature": Scale("°F", 1.8, 1, offset=32.0),
    "temperature_difference": _unit("°F", _RANKINE, 1),
    "power": _unit("MMBtu/h", 1e6 * _BTU / HOUR),
    "energy": _unit("MMBtu", 1e6 * _BTU),
    "mass_flow": _unit("lb/h", _POUND / HOUR),
    "volume_flow": _unit("gpm", _GALLON / 60),
    "normal_flow": _unit("scf/min", 0.026791 / 60),
    "pressure": _unit("psig", _PSI, 1),
    "pressure_difference": _unit("psi", _PSI),
    "heat_transfer_coefficient": _unit("Btu/(h·ft²·°F)", _BTU_U),
    "conductance": _unit("Btu/(h·°F)", _BTU / HOUR / _RANKINE),
    "fouling_resistance": _unit("h·ft²·°F/Btu", 1 / _BTU_U, 5),
    "resistance": _unit("h·°F/MMBtu", _RANKINE * HOUR / (1e6 * _BTU)),
    "velocity": _unit("ft/s", _FOOT, 1),
    "length": _unit("ft", _FOOT),
    "thickness": _unit("in", _FOOT / 12),
    "area": _unit("ft²", _FOOT**2),
    "volume": _unit("gal", _GALLON),
    "mass": _unit("lb", _POUND),
    "density": _unit("lb/ft³", _POUND / _FOOT**3),
    "specific_heat": _unit("Btu/(lb·°F)", _KCAL),
    "specific_energy": _unit("Btu/lb", _BTU / _POUND),
    "conductivity": _unit("Btu/(h·ft·°F)", _BTU_U * _FOOT),
}
_KCAL_BASED = _SI | {
    "temperature_difference": _unit("°C", 1.0, 1),
    "power": GCAL_H,
    "energy": _unit("Gcal", 1e6 * _KCAL),
    "mass_flow": _unit("t/h", 1e3 / HOUR),
    "pressure": _unit("kgf/cm² gauge", _KGF_CM2, 2),
    "pressure_difference": _unit("kgf/cm²", _KGF_CM2),
    "heat_transfer_coefficient": _unit("kcal/(m²·h·°C)", _KCAL_H, digits=2),
    "conductance": _unit("Mcal/(h·°C)", 1e3 * _KCAL_H),
    "fouling_resistance": _unit("m²·h·°C/Mcal", 1e-3 / _KCAL_H, 3),
    "resistance": _unit("h·°C/Mcal", 1e-3 / _KCAL_H),
    "specific_heat": _unit("kcal/(kg·°C)", _KCAL),
    "specific_energy": _unit("kcal/kg", _KCAL),
    "conductivity": _unit("kcal/(m·h·°C)", _KCAL_H),
}
_SYSTEMS = {"si": _SI, "us": _US, "kcal": _KCAL_BASED}

# A result column's name ends in its SI unit. The longer endings come first.
_KIND_BY_ENDING = {
    "pressure_pa": "pressure",
    "_w_m2k": "heat_transfer_coefficient",
    "_m2k_w": "fouling_resistance",
    "_kg_s": "mass_flow",
    "_m3_s": "volume_flow",
    "_w_k": "conductance",
    "_k_w": "resistance",
    "_m_s": "velocity",
    "_m2": "area",
    "_pa": "pressure_difference",
    "_c": "temperature",
    "_k": "temperature_difference",
    "_w": "power",
}
# Within a system, plants differ in these. So they are shown as the unit's own instruments give them.
_BY_HABIT = ("mass_flow", "volume_flow", "normal_flow", "pressure", "pressure_difference")
_US_UNIT = re.compile(r"lb|pph|gal|gp[mh]|psi|ft|cf|bbl|bpd|mgd|(?<!m)in(?![a-z])|in ?(hg|h2o|wc)", re.I)
_KCAL_UNIT = re.compile(r"kgf|kg/cm|кгс|\bat[aeiu]?\b|mm ?h|мм", re.I)
_MARKED_PRESSURE = re.compile(r"(bar|psi|pa) ?\(?[ag]\)?$|abs|gauge|абс|изб", re.I)


@lru_cache(maxsize=1024)
def kind_of(column: str) -> str | None:
    return next((kind for ending, kind in _KIND_BY_ENDING.items() if column.endswith(ending)), None)


def scales_of(system: UnitSystem, ambient_pressure: float) -> dict[str, Scale]:
    scales = dict(_SYSTEMS[system])
    if system != "si":
        gauge = scales["pressure"]
        scales["pressure"] = Scale(
            gauge.unit, gauge.factor, gauge.decimals, offset=-gauge.of(ambient_pressure)
        )
    return scales


def habits_in(units: Iterable[UnitOfMeasure], system: UnitSystem) -> dict[str, Scale]:
    """Return, for flows and pressures, the first of these tags' units that fits the reader's system."""
    habits: dict[str, Scale] = {}
    for unit in units:
        if unit.kind in _BY_HABIT and _belongs(unit, system):
            habits.setdefault(unit.kind, scale_of(unit))
    return habits


def scale_of(unit: UnitOfMeasure) -> Scale:
    """A tag's own unit. A pressure always says whether it is gauge or absolute."""
    text = pretty_unit(unit.text)
    if unit.kind == "pressure" and not unit.offset and not _MARKED_PRESSURE.search(text):
        text += " absolute"
    zero = ZERO_CELSIUS if unit.kind == "temperature" else 0.0
    return Scale(text, 1 / unit.scale, offset=unit.from_si(zero))


def _belongs(unit: UnitOfMeasure, system: UnitSystem) -> bool:
    origin = "us" if _US_UNIT.search(unit.text) else "kcal" if _KCAL_UNIT.search(unit.text) else "si"
    return origin == system
