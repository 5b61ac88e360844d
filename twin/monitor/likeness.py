"""Tells which exchangers are so alike that they can be rated side by side."""

import hashlib
import sys
from collections.abc import Container, Sequence
from dataclasses import fields, replace
from typing import NamedTuple

from pydantic import BaseModel

from twin.config.equipment import EquipmentSpec
from twin.config.plant import Exchanger, Site
from twin.equipment.unit import Column, Unit

# What may differ. Anything that is not listed here makes two units unlike, which costs only time.
_OWN_KEYS = {"description", "renamed_from", "economics", "cleanings", "tags", "clean", "changes"}
_OWN_TAG_KEYS = {"source", "address", "field", "column", "where", "inputs", "scale", "offset", "stale_after"}
_OWN_FACTS = {"description", "area", "area_basis", "wall_resistance", "wall_capacity", "cautions", "wishes"}


class Likeness(NamedTuple):
    """Three digests of a unit's settings, from the least to the most demanding. Empty means not known yet."""

    stages: str = ""  # their tags, alarms and kind: enough to be rated side by side
    sides: str = ""  # their fluids, arrangement and geometry too, so that only a stated area may differ
    equipment: str = ""  # everything, so that one `Unit` does for both


def likeness_of(exchanger: Exchanger, site: Site, unit: Unit, columns: Sequence[Column]) -> Likeness:
    """Return digests of a unit's settings, which are equal for units that are alike in that respect."""
    facts = {field.name: getattr(unit, field.name) for field in fields(Unit) if field.name not in _OWN_FACTS}
    facts |= {name: replace(facts[name], holdup=None) for name in ("hot_traits", "cold_traits")}
    stages = [
        (facts, bool(unit.area), unit.has_geometry, exchanger.hot.control, exchanger.cold.control),
        _written(exchanger, _OWN_KEYS | set(EquipmentSpec.model_fields)),
        (type(unit), sorted(getattr(unit, "assumed", ()))),
        _written(site),
        [column.name for column in columns],
        *(_written(tag, _OWN_TAG_KEYS) for tag in exchanger.tags.values()),
    ]
    equipment = [_written(exchanger, _OWN_KEYS), _written(exchanger.clean, ("start", "end"))]
    sides = equipment if unit.has_geometry else _written(exchanger, {*_OWN_KEYS, "area"})
    if unit.has_geometry and {"hot.dp", "cold.dp"} & exchanger.tags.keys():
        stages += equipment  # the conditions ask the first unit for the clean drop
    digests = (hashlib.sha256(repr(part).encode()).hexdigest()[:32] for part in (stages, sides, equipment))
    return Likeness(*map(sys.intern, digests))


def _written(value: object, without: Container[str] = ()) -> object:
    """Return a section's values, each with whether the file gave it.

    A default that is written down may mean more than one that is left out, so that counts as a difference.
    """
    if not isinstance(value, BaseModel):
        return value
    said = value.model_fields_set
    return [(key in said, _written(part)) for key, part in vars(value).items() if key not in without]
