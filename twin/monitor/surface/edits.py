"""Tells which edits of the plant file change what the readings mean."""

import hashlib

from twin.config.equipment import EquipmentSpec
from twin.config.plant import Exchanger
from twin.config.tags import Tag
from twin.monitor.measure.instruments import is_rated


def fingerprints(exchanger: Exchanger) -> dict[str, str]:
    """Return a digest of each setting that turns readings into a rating: the equipment, and each tag."""

    def reads(tag: Tag) -> tuple[float, float, float | None]:
        return tag.unit.scale, tag.unit.offset, tag.value

    clean = exchanger.clean
    parts = {
        "equipment": exchanger.model_dump_json(
            include=set(EquipmentSpec.model_fields), exclude_defaults=True
        ),
        "datasheet": (
            clean.k,
            clean.allowance,
            [(name, reads(tag)) for name, tag in clean.datasheet.items()],
        ),
        "accuracy": [tag.accuracy for tag in exchanger.tags.values()],
        **{name: reads(tag) for name, tag in exchanger.tags.items() if is_rated(name)},
    }
    if exchanger.depends_on:
        parts["depends_on"] = exchanger.depends_on
    return {name: hashlib.sha256(repr(part).encode()).hexdigest()[:12] for name, part in parts.items()}


def changes_the_rating(then: dict[str, str], now: dict[str, str]) -> bool:
    """Return whether the same readings would now give another UA. Adding or removing a tag does not count."""
    return any(then[name] != now[name] for name in then.keys() & now.keys() - {"accuracy"})
