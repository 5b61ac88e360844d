"""Guesses the units that a file does not state, and the units in which its people want to see results."""

import re
from collections.abc import Iterable, Mapping
from typing import Literal

from twin.config.stated_units import parsed
from twin.proposal.columns import Column
from twin.proposal.guess import TEMPERATURES, Guessed

# By what a column measures.
US_UNITS = {
    "temperature": "degF", "setpoint": "degF", "wet_bulb": "degF", "flow": "gpm", "pressure": "psig",
    "dp": "psi",
}  # fmt: skip
_KELVIN = {"temperature": "K", "setpoint": "K", "wet_bulb": "K"}
_IS_US = re.compile(r"(?i)gp[mh]|gal|psi|lb|cfm|btu")
_IS_KCAL = re.compile(r"(?i)cal|кал|kgf|кгс|ат[иа]")


def _is_fahrenheit(unit: str) -> bool:
    return bool((known := parsed(unit, "temperature")) and known.scale < 1)


def follow_stated_units(columns: list[Column]) -> None:
    """Give US units to the columns that state none, if the thermometers, or else the meters, have them."""
    stated = [one for one in columns if one.kind and one.stated_unit]
    votes = [_is_fahrenheit(one.unit) for one in stated if one.kind == "temperature"] or [
        bool(_IS_US.search(one.unit)) for one in stated if one.kind in ("flow", "pressure")
    ]
    for one in columns if votes and all(votes) else ():
        if not (one.stated_unit or one.counter):
            one.unit = US_UNITS.get(one.kind or "", one.unit)


def assume(guessed: Guessed, units: Mapping[str, str]) -> None:
    """Give these units, by what is measured, to the columns whose unit nothing has stated or shown."""
    unshown = [guess for guess in guessed.tags.values() if guess.unit == guess.column.unit]
    for one in guessed.columns:
        if not (one.stated_unit or one.counter):
            one.unit = units.get(one.kind or "", one.unit)
    for guess in unshown:
        guess.unit = guess.column.unit


def follow_levels(guessed: Guessed) -> None:
    """Where the file gives no units, tell K and degF by temperatures that water would not have in degC."""
    found = {tag: guessed.tags[tag].column for tag in TEMPERATURES if tag in guessed.tags}
    levels = {tag: one.typical for tag, one in found.items() if not one.stated_unit}
    if len(levels) < 2 or not guessed.is_water:
        return
    lowest, highest = min(levels.values()), max(levels.values())
    is_chilled = any(
        one.said.has("chilled", "evaporator") and 35 < one.typical < 75 for one in found.values()
    )
    would_boil = len(levels) == 4 and levels["cold.t_out"] > 115 and lowest > 32 and highest < 260
    if lowest > 273 and highest < 480 and not guessed.saturated:
        assume(guessed, _KELVIN)
    elif is_chilled or would_boil:
        assume(guessed, US_UNITS)


def display_units(units: Iterable[str]) -> Literal["si", "us", "kcal"]:
    """Return the plant file's `site.units` for a file whose tags have these units."""
    units = list(units)
    temperatures = [_is_fahrenheit(unit) for unit in units if parsed(unit, "temperature")]
    if 2 * sum(temperatures) > len(temperatures):
        return "us"
    return "kcal" if any(map(_IS_KCAL.search, units)) else "si"
