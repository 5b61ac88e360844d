"""Numbers as text: few digits, and the same on every machine."""

import math
from typing import TypeGuard

from twin.messages.values import UNKNOWN

THIN_SPACE = "\u202f"  # groups digits alike for readers of decimal points and of decimal commas


def known(value: float | None) -> TypeGuard[float]:
    return value is not None and math.isfinite(value)


def places_for(value: float, digits: int) -> int:
    """The decimals that show this many significant digits."""
    return min(max(digits - 1 - math.floor(math.log10(abs(value))), 0), 6) if value else 0


def raw_figure(value: float | None) -> str:
    """A reading with the digits that its instrument gave, up to five."""
    text = figure(value, digits=5)
    return text.rstrip("0").rstrip(".") if "." in text else text


def figure(value: float | None, decimals: int | None = None, digits: int = 3) -> str:
    """A number with grouped digits and a true minus sign; a dash when it is unknown."""
    if not known(value):
        return UNKNOWN
    if decimals is None:
        decimals = places_for(value, digits)
    return f"{value:z,.{decimals}f}".replace(",", THIN_SPACE).replace("-", "−")


def pretty_unit(unit: str) -> str:
    """'m3/h' and 'degC' as they are printed."""
    for typed, printed in (
        ("deg", "°"),
        ("m2", "m²"),
        ("m3", "m³"),
        ("ft2", "ft²"),
        ("ft3", "ft³"),
        ("*", "·"),
    ):
        unit = unit.replace(typed, printed)
    return unit
