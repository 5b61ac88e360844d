"""Checks each network against the exchangers that it names, and hands a stream's fluid along its sides."""

from collections.abc import Iterator
from itertools import combinations

from twin.config.base import suggest
from twin.config.document import Document, Place
from twin.config.equipment import SideSpec
from twin.config.networks import Network, Part, Path, sides_in
from twin.config.plant import Exchanger, Plant
from twin.config.tags import Tag

# What is measured for all of some parallel branches, and the tag that it is for one of them.
HEADER_TAGS = {"total_flow": "flow", "t_mixed": "t_out"}
_NOT_THE_ORIGIN = ("name", "accuracy", "range", "sentinels", "stale_after")


def origin_of(tag: Tag) -> str:
    """Return a text that is the same for two tags exactly if they read one instrument."""
    return repr([value for key, value in tag if key not in _NOT_THE_ORIGIN])


def with_piping(plant: Plant, document: Document) -> Plant:
    """Return the plant with each stream's fluid on all its sides. Faults are noted in `document`."""
    exchangers = dict(plant.exchangers)
    homes: dict[str, str] = {}
    branched: set[tuple[str, str]] = set()
    for name, network in plant.networks.items():
        faults_before = len(document.faults)
        _check_sides(name, network, plant, homes, document)
        _check_names(name, network, plant, document)
        if len(document.faults) > faults_before:
            return plant
        for stream, path in network.streams.items():
            _share_fluid(path, exchangers)
            for place, part in _parts(path, ("networks", name, "streams", stream)):
                branched.update(side for branch in part.parallel or () for side in sides_in(branch))
                _check_branches(part, place, exchangers, document)
    for name, exchanger in exchangers.items():
        for tag in exchanger.tags:
            side, _, key = tag.partition(".")
            if key in HEADER_TAGS and (name, side) not in branched:
                cure = f"List {name}.{side} under `parallel` in a network, or write {side}.{HEADER_TAGS[key]}"
                document.fault(("exchangers", name, "tags", tag), f"is for parallel branches. {cure}")
    return plant.model_copy(update={"exchangers": exchangers})


def _parts(path: Path, place: Place) -> Iterator[tuple[Place, Part]]:
    for index, part in enumerate(path):
        yield (*place, index), part
        for number, branch in enumerate(part.parallel or ()):
            yield from _parts(branch, (*place, index, "parallel", number))


def _check_sides(
    name: str, network: Network, plant: Plant, homes: dict[str, str], document: Document
) -> None:
    passed: dict[str, str] = {}
    for stream, path in network.streams.items():
        if not any(sides_in(path)):
            document.fault(("networks", name, "streams", stream), "passes no exchanger. Add a side: E-1.cold")
        for place, part in _parts(path, ("networks", name, "streams", stream)):
            if not part.side:
                continue
            unit, _, side = part.side.rpartition(".")
            if unit not in plant.exchangers:
                document.fault(place, f"'{unit}' is not an exchanger. {suggest(unit, plant.exchangers)}")
            elif part.side in passed:
                document.fault(place, f"{part.side} is in '{passed[part.side]}' already. List each side once")
            elif homes.setdefault(unit, name) != name:
                document.fault(place, f"{unit} is in the network '{homes[unit]}' too. Join the two networks")
            elif _changes_phase(plant.exchangers[unit], side):
                cure = f"Leave {part.side} out of the streams: its own tags describe it"
                document.fault(place, f"only a liquid or a dry gas can be followed along a stream. {cure}")
            passed[part.side] = stream


def _changes_phase(exchanger: Exchanger, side: str) -> bool:
    spec: SideSpec = getattr(exchanger, side)
    saturated = any(getattr(spec, k) or f"{side}.{k}" in exchanger.tags for k in ("t_sat", "supply_pressure"))
    return spec.process not in ("liquid", "gas") if spec.process else saturated


def _check_names(name: str, network: Network, plant: Plant, document: Document) -> None:
    place = ("networks", name)
    if name in plant.exchangers:
        document.fault(place, "is also the name of an exchanger. Give the network another")
    if network.product_name not in network.streams:
        cure = suggest(network.product_name, network.streams)
        document.fault((*place, "product"), f"'{network.product}' is not one of its streams. {cure}")
    for stream in network.cp_varies:
        if stream not in network.streams:
            problem = f"'{stream}' is not one of its streams. {suggest(stream, network.streams)}"
            document.fault((*place, "cp_varies", stream), problem)
    grouped: set[str] = set()
    for index, group in enumerate(network.cleaned_together):
        for unit in group:
            if unit not in network.units:
                problem = f"'{unit}' is not in this network. {suggest(unit, network.units)}"
                document.fault((*place, "cleaned_together", index), problem)
            elif unit in grouped:
                document.fault((*place, "cleaned_together", index), f"{unit} is in two groups. Join them")
            grouped.add(unit)


def _check_branches(part: Part, place: Place, exchangers: dict[str, Exchanger], document: Document) -> None:
    """Refuse one instrument that is listed in two branches: it must be the header's."""
    for header, key in HEADER_TAGS.items():
        branches = [
            {
                origin_of(tag): f"{unit}'s {tag.name}"
                for unit, side in sides_in(branch)
                if (tag := exchangers[unit].tags.get(f"{side}.{key}")) and not tag.is_constant
            }
            for branch in part.parallel or ()
        ]
        for one, other in combinations(branches, 2):
            if shared := next((origin for origin in one if origin in other), None):
                document.fault(
                    place,
                    f"{one[shared]} and {other[shared]} are one reading, but in different branches. If it "
                    f"is for all the branches together, name the tag {header} in place of {key}",
                )
                break


def _share_fluid(path: Path, exchangers: dict[str, Exchanger]) -> None:
    """A side that names no fluid has that of the side before it, or else of the first that names one."""
    sides = list(sides_in(path))
    specs: list[SideSpec] = [getattr(exchangers[unit], side) for unit, side in sides]
    source = next((spec for spec in specs if spec.fluid), None)
    for (unit, side), spec in zip(sides, specs, strict=True):
        if spec.fluid:
            source = spec
        elif source:
            shared = spec.model_copy(
                update={"fluid": source.fluid, "process": spec.process or source.process}
            )
            exchangers[unit] = exchangers[unit].model_copy(update={side: shared})
