"""Compares the unit that a file or a message states with the tag's unit in the plant file."""

from collections.abc import Sequence
from functools import lru_cache
from math import isclose

from connectors.numbers import Conversion, Expected
from twin.config.tags import Tag, kind_of
from twin.config.units import UnitOfMeasure, hourly_rate, parse_unit

_MEANINGS = {
    "temperature": "a temperature",
    "pressure": "a pressure",
    "flow": "a flow",
    "power": "a heat rate",
    "energy": "an amount of heat",
    "volume": "an amount",
    "mass": "an amount",
}


def parsed(text: str, kind: str) -> UnitOfMeasure | None:
    try:
        return parse_unit(text, kind) if text else None
    except ValueError:
        return None


def meaning_of(text: str) -> str | None:
    return next((meaning for kind, meaning in _MEANINGS.items() if parsed(text, kind)), None)


def scale_of(text: str) -> float | None:
    return next((unit.scale for kind in _MEANINGS if (unit := parsed(text, kind))), None)


def _as_tags(text: str, tag: Tag) -> UnitOfMeasure | None:
    kind = kind_of(tag.name)
    # An hourly log gives tonnes where it means tonnes an hour. A total is told by its numbers.
    return hourly_rate(text, kind) if tag.counter else parsed(text, kind) or hourly_rate(text, kind)


def agrees(text: str, tag: Tag) -> bool | None:
    """Say whether the stated unit is the tag's. None where there is no telling, as for a scaled tag."""
    if tag.unit.kind == "other" or tag.scale != 1 or tag.offset:
        return None
    stated, ours = _as_tags(text, tag), tag.unit
    if stated is None:
        return False if meaning_of(text) else None
    if stated.kind != ours.kind or not isclose(stated.scale, ours.scale, rel_tol=1e-3):
        return False
    if ours.kind == "pressure":  # an export that says "bar" seldom says whether it is gauge
        return bool(ours.offset) if stated.offset else not (stated.is_plainly_absolute and ours.offset)
    return isclose(stated.offset, ours.offset, abs_tol=0.01)


def between(stated: UnitOfMeasure, ours: UnitOfMeasure) -> Conversion | None:
    """Return how to convert from the stated unit to ours, or None if that cannot safely be done."""
    if stated.kind != ours.kind:
        return None
    offset = stated.offset - ours.offset
    if ours.kind == "pressure" and (stated.offset or not stated.is_plainly_absolute):
        if stated.offset and not ours.offset:
            return None  # more likely the plant file's slip, which a warning then names
        offset = 0.0
    return Conversion(ours.amount or ours.text, stated.scale / ours.scale, offset / ours.scale)


def conversion(text: str, tags: Sequence[Tag]) -> Conversion | None:
    """Return how to convert values that give their own unit, if all the tags that read them want the same."""
    found = {
        between(stated, tag.unit) if agrees(text, tag) is False and (stated := _as_tags(text, tag)) else None
        for tag in tags
    }
    return found.pop() if len(found) == 1 else None


def is_switch(tag: Tag) -> bool:
    """Say whether words such as "on" and "off" are readings of this tag. Under a thermometer they are not."""
    is_pump_times_flow = tag.scale != 1 and tag.unit.kind.endswith(("flow", "power"))
    return tag.name in ("running", "defrost", "valve") or tag.unit.kind == "other" or is_pump_times_flow


def expected_by(tags: Sequence[Tag]) -> Expected:
    """Return what the tags that share one address expect of its values."""

    @lru_cache(maxsize=8)
    def comparison(text: str) -> tuple[Conversion | None, Tag | None]:
        return conversion(text, tags), next((tag for tag in tags if agrees(text, tag) is False), None)

    def convert(text: str) -> Conversion | None:
        change, at_odds = comparison(text)
        if at_odds and not change:
            raise ValueError(
                f"the value is given in {text}, which cannot be converted to the tag's unit "
                f"({at_odds.unit.amount or at_odds.unit.text}). Correct the unit or the address"
            )
        return change

    return Expected(any(map(is_switch, tags)), convert, where_is_optional=all(tag.column for tag in tags))
