"""Units as plants write them, turned into a scale and an offset to SI. The factors are pint's."""

import math
import re
import unicodedata
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, NamedTuple, TypeVar

from twin.arrays import ZERO_CELSIUS, Array
from twin.config.spellings import AMBIGUOUS, PRESSURE_MARKS, SPELLINGS, VACUUM_MARK, WHOLE_UNITS

STANDARD_ATMOSPHERE = 101325.0
Number = TypeVar("Number", float, Array)


class Kind(NamedTuple):
    si: str
    examples: str


KINDS = {
    "temperature": Kind("K", "degC, degF or K"),
    "temperature_difference": Kind("K", "K"),
    "pressure": Kind("Pa", "bar, barg, kPa, MPa, psig or kgf/cm2"),
    "pressure_difference": Kind("Pa", "kPa, bar, psi or mmH2O"),
    "mass_flow": Kind("kg/s", "kg/s, t/h or lb/h"),
    "volume_flow": Kind("m**3/s", "m3/h, L/s or gpm"),
    "normal_flow": Kind("m**3/s", "Nm3/h"),  # at 0 degC and 1 atm
    "power": Kind("W", "kW, MW, Gcal/h or Btu/h"),
    "energy": Kind("J", "MWh, GJ or Gcal"),
    "duration": Kind("s", "s, min, h or d"),
    "length": Kind("m", "mm, m or in"),
    "area": Kind("m**2", "m2 or ft2"),
    "volume": Kind("m**3", "m3 or L"),
    "mass": Kind("kg", "kg or t"),
    "velocity": Kind("m/s", "m/s"),
    "density": Kind("kg/m**3", "kg/m3"),
    "specific_heat": Kind("J/(kg*K)", "kJ/(kg*K)"),
    "specific_energy": Kind("J/kg", "kJ/kg"),
    "energy_density": Kind("J/m**3", "MJ/m3"),
    "mass_per_energy": Kind("kg/J", "kg/MWh"),
    "heat_capacity": Kind("J/K", "kJ/K"),
    "conductivity": Kind("W/(m*K)", "W/(m*K)"),
    "viscosity": Kind("Pa*s", "mPa*s or cP"),
    "kinematic_viscosity": Kind("m**2/s", "mm2/s or cSt"),
    "heat_transfer_coefficient": Kind("W/(m**2*K)", "W/(m2*K)"),
    "conductance": Kind("W/K", "kW/K"),
    "fouling_resistance": Kind("m**2*K/W", "m2*K/W or m2*K/kW"),
    "rotational_speed": Kind("1/s", "rpm"),  # revolutions a second
    "fraction": Kind("", "%"),
    "data_size": Kind("byte", "MB or GB"),
}
# Kinds that any of several will do for.
_CHOICES = {
    "flow": ("mass_flow", "volume_flow", "normal_flow"),
    "level": ("fraction", "length"),
    "any_viscosity": ("viscosity", "kinematic_viscosity"),
}

_LONGEST = 100
_ZEROS = {"delta_degC": ZERO_CELSIUS, "delta_degF": ZERO_CELSIUS - 32 / 1.8}
_NORMAL_VOLUMES = {"nm3": 1.0, "нм3": 1.0, "sm3": ZERO_CELSIUS / 288.15, "scf": 0.026791}
_NUMBER = re.compile(r"\s*([-+]?(?:\d+(?:[.,]\d*)?|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*$", re.DOTALL)
_FACTOR = re.compile(r"(mmH2O|inH2O|mH2O|[^\W\d]+|%)(-?\d)?|1", re.IGNORECASE)


@dataclass(frozen=True)
class UnitOfMeasure:
    """A unit as the user wrote it. A value times `scale`, plus `offset`, is in SI."""

    text: str
    kind: str
    scale: float
    offset: float = 0.0
    amount: str = ""  # where it is a counter's rate: the unit that is counted

    @property
    def is_plainly_absolute(self) -> bool:
        marked = PRESSURE_MARKS.fullmatch(self.text)
        return bool(marked and not marked["gauge"]) or self.text.lower() in ("ата", "ata")

    def to_si(self, value: Number) -> Number:
        return value * self.scale + self.offset

    def from_si(self, value: Number) -> Number:
        return (value - self.offset) / self.scale


def describe(kind: str) -> str:
    """Return words such as 'a unit of flow, such as kg/s, ...' for a message."""
    examples = "; ".join(KINDS[choice].examples for choice in _CHOICES.get(kind, (kind,)))
    return f"a unit of {kind.removeprefix('any_').replace('_', ' ')}, such as {examples}"


@cache
def parse_unit(text: str, kind: str, ambient_pressure: float = STANDARD_ATMOSPHERE) -> UnitOfMeasure:
    """Read a unit of this kind, or raise a ValueError that says what would do."""
    if len(text) > _LONGEST:
        raise ValueError(f"is longer than {_LONGEST} characters. Use {describe(kind)}")
    for choice in _CHOICES.get(kind, (kind,)):
        if unit := _read_as(text, choice, ambient_pressure):
            return unit
    others = [other for other in KINDS if _read_as(text, other, ambient_pressure)]
    cause = f"is a unit of {others[0].replace('_', ' ')}" if others else "is not a unit that hxtwin knows"
    raise ValueError(f"'{text}' {cause}. Use {describe(kind)}")


def hourly_rate(amount: str, kind: str) -> UnitOfMeasure | None:
    """Return an amount's rate per hour: m3/h for m3, and MW for MWh. None if that is not of this kind."""
    try:
        unit = parse_unit(f"{amount}/h", kind) if amount and "/" not in amount else None
    except ValueError:
        return None
    power = re.fullmatch(r"(?i)([kmgкм]?(?:w|вт))[ *·⋅.-]?[hч]", amount)
    return unit and replace(unit, text=power[1] if power else unit.text, amount=amount)


def split_quantity(written: object) -> tuple[float, str]:
    """Split '4.28 kg/s' into its number and the text of its unit."""
    if len(str(written)) > _LONGEST:
        raise ValueError(f"is longer than {_LONGEST} characters. Write a number and its unit")
    match = None if isinstance(written, bool) else _NUMBER.match(str(written).replace("−", "-"))
    if not match or not isinstance(written, str | int | float):
        raise ValueError(f"'{written}' does not start with a number. Write a number and its unit")
    number, unit = match.groups()
    if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", number) or re.match(r"[,.']?\d(?!/)", unit):
        raise ValueError(
            f"'{written}' can be read in two ways. Write it with a decimal point and no thousands separator"
        )
    value = float(number.replace(",", "."))
    if not math.isfinite(value):
        raise ValueError(f"'{written}' is too large. Check its exponent")
    return value, unit


def parse_quantity(
    written: object, kind: str, ambient_pressure: float = STANDARD_ATMOSPHERE
) -> tuple[float, UnitOfMeasure]:
    """Read a quantity such as '2 barg', and return its value in SI and its unit."""
    value, unit_text = split_quantity(written)
    if not unit_text and not (kind == "fraction" and 0 <= value <= 1):
        # Zero is zero in any unit that has no offset.
        if value != 0 or kind in ("temperature", "pressure", *_CHOICES):
            raise ValueError(f"'{written}' has no unit. Add {describe(kind)}")
        return 0.0, UnitOfMeasure("", kind, 1.0)
    unit = parse_unit(unit_text, kind, ambient_pressure)
    if unit.scale < 0 and value < 0:
        raise ValueError(f"'{written}' is a negative vacuum. Leave out the minus sign, or write it as gauge")
    return unit.to_si(value), unit


def _read_as(text: str, kind: str, ambient_pressure: float) -> UnitOfMeasure | None:
    plain = unicodedata.normalize("NFKC", re.sub("[º˚ﾟ゜]", "°", text)).strip()
    plain = re.sub(r"\^|\*\*", "", plain)
    plain = re.sub(r"(?:°|\b(?i:deg(?:rees?)?)[ _]?)\s*([CFKСcf])\b", r" deg\1", plain).strip()
    if kind == "pressure" and (vacuum := VACUUM_MARK.fullmatch(plain)):
        return _vacuum(text, vacuum["unit"], ambient_pressure)
    plain = _whole(plain)
    offset = 0.0
    if kind.startswith("pressure") and (marked := PRESSURE_MARKS.fullmatch(plain)):
        plain = _whole(marked["unit"])
        offset = ambient_pressure if marked["gauge"] and kind == "pressure" else 0.0
    normal = re.match(rf"({'|'.join(_NORMAL_VOLUMES)})(?=\s*/)", plain, re.IGNORECASE)
    if bool(normal) != (kind == "normal_flow") and kind.endswith("flow"):
        return None
    factor = 1.0
    if normal:
        plain, factor = "m3" + plain[normal.end() :], _NORMAL_VOLUMES[normal[1].lower()]
    expression = _pint_expression(plain)
    scale = None if expression is None else _scale(expression, KINDS[kind].si)
    if expression is None or scale is None:
        return None
    if kind == "temperature":
        offset = _ZEROS.get(expression.strip("1*()"), 0.0)
    return UnitOfMeasure(text, kind, scale * factor, offset)


def _whole(text: str) -> str:
    return WHOLE_UNITS.get(text.lower().replace(" ", ""), text)


def _vacuum(text: str, depth: str, ambient_pressure: float) -> UnitOfMeasure | None:
    """Read a unit of vacuum, which counts down from the air's pressure, as a pressure or in per cent."""
    if depth == "%":
        return UnitOfMeasure(text, "pressure", -ambient_pressure / 100, ambient_pressure)
    unit = _read_as(depth, "pressure_difference", ambient_pressure)
    return unit and UnitOfMeasure(text, "pressure", -unit.scale, ambient_pressure)


def _pint_expression(text: str) -> str | None:
    """Spell a unit for pint. Everything after the first slash divides, as engineers mean by W/m2K."""
    above, _, below = text.replace("kgK", "kg K").partition("/")
    expression = "1"
    for part, operator in ((above, "*"), (below, "/")):
        if _FACTOR.sub("", part).strip(" *·⋅×./()-"):
            return None
        for name, power in _FACTOR.findall(part):
            if name.lower() in AMBIGUOUS:
                raise ValueError(f"'{name}' has two meanings. {AMBIGUOUS[name.lower()]}")
            if name:
                spelt = SPELLINGS.get(name) or SPELLINGS.get(name.lower(), name)
                expression += f"{operator}({spelt})" + (f"**{power}" if power else "")
    return expression


@cache
def _scale(expression: str, si: str) -> float | None:
    # Pint counts bytes as a pure number, which would pass for a percentage.
    if ("byte" in expression) != (si == "byte"):
        return None
    try:
        return float(_registry().Quantity(_registry().parse_expression(expression)).to(si).magnitude)
    except Exception:  # pint's parser raises many kinds, AssertionError among them
        return None


@cache
def _registry() -> Any:
    import pint

    try:
        return pint.UnitRegistry(cache_folder=":auto:")
    except Exception:  # a read-only or damaged cache only costs time
        return pint.UnitRegistry()
