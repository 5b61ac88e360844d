"""The types that a message's values can have, and how each is spelt in the stored sentence.

A wording gives the type after a colon, and may add the digits: `{miss:temperature_difference.1f}`.

| Type | Value | Spelt as |
|---|---|---|
| A key of `SPELLINGS` | A number in SI, with temperatures in °C as in the results | `480 kW` |
| `share` | A fraction of 1 | `74 %` |
| `number` | A count or a ratio | `3` |
| `duration` | Seconds | `12 min` |
| `day` | An ISO date by the site's clock | `12 Mar 2026` |
| `tag` | A tag's key. A reader sees the instrument's name | `cold.t_out` |
| `inlet` | The side, its flow in kg/s and its temperature in °C | `4.2 kg/s at 60 °C` |
| `verbatim` | Text that is never converted: a user's words, or a reading in its tag's own unit | |
| None | Another message, or plain text | |
"""

import re
from datetime import date
from typing import Any, NamedTuple

UNKNOWN = "–"
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


class Spelling(NamedTuple):
    unit: str
    size: float  # of that unit, in SI
    digits: str  # the usual ones, as a format


SPELLINGS = {
    "temperature": Spelling("°C", 1.0, ".0f"),
    "temperature_difference": Spelling("K", 1.0, ".1f"),
    "power": Spelling("kW", 1e3, ".3g"),
    "energy": Spelling("MWh", 3.6e9, ".3g"),
    "mass_flow": Spelling("kg/s", 1.0, ".3g"),
    "volume_flow": Spelling("m³/h", 1 / 3600, ".3g"),
    "pressure": Spelling("kPa absolute", 1e3, ".3g"),
    "pressure_difference": Spelling("kPa", 1e3, ".3g"),
    "heat_transfer_coefficient": Spelling("W/(m²·K)", 1.0, ".3g"),
    "conductance": Spelling("kW/K", 1e3, ".3g"),
    "fouling_resistance": Spelling("m²·K/kW", 1e-3, ".3g"),
    "velocity": Spelling("m/s", 1.0, ".2f"),
    "area": Spelling("m²", 1.0, ".3g"),
}
OTHER_TYPES = ("share", "number", "duration", "day", "tag", "inlet", "verbatim", "")
_SPECIFICATION = re.compile(r"([a-z_]*)(.*)")


def split_specification(specification: str) -> tuple[str, str]:
    """Split 'power.1f' into the type and the digits, which may be empty."""
    found = _SPECIFICATION.fullmatch(specification)
    assert found  # the pattern matches any line
    return found[1], found[2]


def spell(value: Any, value_type: str, digits: str = "") -> str:
    """Write one value as the stored sentence has it."""
    if spelling := SPELLINGS.get(value_type):
        return f"{rounded(value / spelling.size, digits or spelling.digits)} {spelling.unit}"
    match value_type:
        case "share":
            return f"{rounded(100 * value, digits or '.0f')} %"
        case "number":
            return rounded(value, digits or ".3g")
        case "duration":
            return span(value)
        case "day":
            return calendar_day(value)
        case "inlet":
            _, flow, temperature = value
            return f"{spell(flow, 'mass_flow')} at {spell(temperature, 'temperature')}"
    return str(value)


def rounded(number: float, digits: str) -> str:
    """Format a number, but with all its whole digits where '.3g' would give an exponent."""
    sign, precision = ("+", digits[1:]) if digits.startswith("+") else ("", digits)
    text = f"{number:{sign}z{precision}}"
    return f"{number:{sign}.0f}" if "e+" in text else text


def span(seconds: float) -> str:
    """Write a duration in the one unit that suits it."""
    for size, name in ((86400.0, "days"), (3600.0, "h"), (60.0, "min")):
        if seconds >= 2 * size:
            return f"{seconds / size:.0f} {name}"
    return f"{max(seconds, 0):.0f} s"


def calendar_day(day: date | str | None) -> str:
    """Write a date, or an ISO date, as '12 Mar 2026', whatever the machine's locale."""
    if not day:
        return UNKNOWN
    if isinstance(day, str):
        day = date.fromisoformat(day[:10])
    return f"{day.day} {_MONTHS[day.month - 1]} {day.year}"
