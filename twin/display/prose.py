"""Puts the quantities in plain text into other units, by their spelling.

This is for text that is no `Message`: the sentences in older stores, descriptions and the reasons of plans.
"""

import math
import re
from collections.abc import Mapping

from twin.arrays import HOUR
from twin.display.figures import THIN_SPACE, figure, places_for, pretty_unit
from twin.display.scales import Scale

# Each spelling's kind, and its size in SI.
_SPELLINGS = {
    "°C": ("temperature", 1.0),
    "degC": ("temperature", 1.0),
    "K": ("temperature_difference", 1.0),
    "W": ("power", 1.0),
    "kW": ("power", 1e3),
    "MW": ("power", 1e6),
    "kWh": ("energy", 1e3 * HOUR),
    "MWh": ("energy", 1e6 * HOUR),
    "GJ": ("energy", 1e9),
    "kg/s": ("mass_flow", 1.0),
    "kg/h": ("mass_flow", 1 / HOUR),
    "t/h": ("mass_flow", 1e3 / HOUR),
    "m³/h": ("volume_flow", 1 / HOUR),
    "m3/h": ("volume_flow", 1 / HOUR),
    "kPa absolute": ("pressure", 1e3),
    "bar absolute": ("pressure", 1e5),
    "bar": ("pressure_difference", 1e5),
    "kPa": ("pressure_difference", 1e3),
    "W/(m²·K)": ("heat_transfer_coefficient", 1.0),
    "W/K": ("conductance", 1.0),
    "kW/K": ("conductance", 1e3),
    "m²·K/W": ("fouling_resistance", 1.0),
    "m²·K/kW": ("fouling_resistance", 1e-3),
    "K/W": ("resistance", 1.0),
    "K/kW": ("resistance", 1e-3),
    "m/s": ("velocity", 1.0),
    "m": ("length", 1.0),
    "mm": ("thickness", 1e-3),
    "m²": ("area", 1.0),
    "m2": ("area", 1.0),
    "m³": ("volume", 1.0),
    "kg": ("mass", 1.0),
    "t": ("mass", 1e3),
    "kg/m³": ("density", 1.0),
    "kJ/(kg·K)": ("specific_heat", 1e3),
    "kJ/kg": ("specific_energy", 1e3),
    "W/(m·K)": ("conductivity", 1.0),
}
# Whoever reads metric units reads these with any prefix, and 0.004 t is no better than 4 kg.
_METRIC = ("kW", "MWh", "kW/K", "K/kW", "t")
_NUMBER = rf"[-−+]?(?:\d{{1,3}}(?:[,{THIN_SPACE}]\d{{3}})+|\d+)(?:\.\d+)?(?:e[-+]?\d+)?"
_UNIT = "|".join(map(re.escape, sorted(_SPELLINGS, key=len, reverse=True)))
_QUANTITY = re.compile(
    rf"(?<![\w.,:/-])(?:(?P<first>{_NUMBER})(?P<link>\s±\s|–|\s(?:to|and|or|against|x|×)\s))?"
    rf"(?P<last>{_NUMBER})(?P<space>[ \u00a0])(?P<unit>{_UNIT})(?![\w/·*(]|\s(?:of\selectricity|gauge))"
)
_AN_ERROR = re.compile(r" (?:too )?(?:high|low|above|below|more|less|warm|cold)")  # "about 3 K high"
_YEAR = re.compile(r"(19|20)\d\d")


def in_units(text: str, scales: Mapping[str, Scale]) -> str:
    """Turn 'from 480 to 410 kW' into 'from 1.64 to 1.40 MMBtu/h', about as exact as it was written."""

    def convert(match: re.Match[str]) -> str:
        kind, size = _SPELLINGS[match["unit"]]
        scale, first, link = scales[kind], match["first"], match["link"] or ""
        is_bar_anyway = match["unit"] == "bar" and scale.unit.endswith("Pa")
        if scale.unit == pretty_unit(match["unit"]) or scale.unit in _METRIC or is_bar_anyway:
            return match[0]
        before = text[: match.start()].rstrip()
        if before.endswith("code ("):
            return match["last"]  # such as -999, which measures nothing
        if before.endswith("reads about") and not _AN_ERROR.match(text, match.end()):
            return match[0]  # a reading in its tag's own unit, which may be the very thing in doubt
        if not first:
            lead = ""
        elif "±" not in link and _YEAR.fullmatch(first) and not before.endswith(("from", "between")):
            lead = first  # "480 kW in 2025 and 410 kW now"
        else:
            lead = _number(first, size, scale)
        if "±" in link:
            decimals = len(lead.partition(".")[2])
            half = math.ceil(round(scale.step(_value(match["last"]) * size) * 10**decimals, 6))
            last = figure(half / 10**decimals, decimals)
        else:
            last = _number(match["last"], size, scale, is_difference=before.endswith("±"))
        return f"{lead}{link}{last}{match['space']}{scale.unit}"

    return _QUANTITY.sub(convert, text)


def _value(written: str) -> float:
    return float(written.replace(",", "").replace(THIN_SPACE, "").replace("−", "-"))


def _number(written: str, size: float, scale: Scale, is_difference: bool = False) -> str:
    value = _value(written) * size
    shown = scale.step(value) if is_difference else scale.of(value)
    mantissa = written.partition("e")[0]
    if scale.unit.startswith("°"):
        return figure(shown, len(mantissa.partition(".")[2]) if abs(shown) >= 10 or not shown % 1 else 1)
    digits = min(max(len(re.sub(r"\D", "", mantissa).lstrip("0")), 2), 4)
    if scale.offset:
        return figure(shown, places_for(scale.step(value), max(digits, 3)))
    return figure(float(f"{shown:.{max(digits, 3)}g}"), places_for(shown, digits))
