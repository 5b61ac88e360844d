"""Finds keys in a plant file that its sources would ignore.

`hxtwin check` refuses them, since whoever wrote one expects it to do something. The service still starts.
"""

from collections.abc import Iterator

from connectors.addresses import SPARKPLUG
from twin.config.links import HISTORIANS, SourceSpec
from twin.config.plant import Plant
from twin.config.tags import Tag
from twin.network.monitored import as_written
from twin.service.links import tags_of


def unused_keys(plant: Plant) -> list[str]:
    """Return a sentence for each such key, with its place and the cure."""
    faults = [
        f"sources > {name} > {key}: {cause}. Remove it."
        for name, spec in plant.sources.items()
        for key, cause in _of_source(spec, [tag for _, tag in tags_of(plant, name)])
    ]
    return faults + [
        f"{name} {one.name} > {key}: {cause}. Remove it."
        for name, exchanger in as_written(plant).exchangers.items()
        for tag in exchanger.tags.values()
        for one in (tag, *tag.inputs.values())
        for key, cause in _of_tag(one, plant)
    ]


def _of_source(spec: SourceSpec, tags: list[Tag]) -> Iterator[tuple[str, str]]:
    sparkplug = [(tag.address or "").startswith(SPARKPLUG) for tag in tags]
    if spec.kind == "mqtt":
        for key in ("time_field", "timezone") if spec.timestamps == "arrival" else ():
            if getattr(spec, key):
                yield key, "no time is read, since timestamps is arrival"
        for key in ("time_field", "quality_field", "timezone") if tags and all(sparkplug) else ():
            if getattr(spec, key):
                yield key, "it is for JSON, and all the source's tags are Sparkplug B"


def _of_tag(tag: Tag, plant: Plant) -> Iterator[tuple[str, str]]:
    if tag.is_constant or tag.formula:
        what = "a constant is not read" if tag.is_constant else "a formula's readings are its inputs"
        yield from ((key, what) for key in ("field", "where") if getattr(tag, key))
        return
    spec = plant.sources.get(tag.source or "")
    # `replay --from` looks for any tag in a historian, under its column and its field.
    has_historian = any(one.kind in HISTORIANS for one in plant.sources.values())
    if tag.field and not (tag.address or has_historian):
        yield "field", "it picks from a message or a series, and the tag has only a column"
    if spec and tag.where and not tag.column:
        if spec.kind == "opcua":
            yield "where", "an OPC UA node is one device's value, and the tag has no column to use it on"
        elif spec.kind == "mqtt" and (tag.address or "").startswith(SPARKPLUG):
            yield "where", "a Sparkplug address names its device, and the tag has no column to use it on"
