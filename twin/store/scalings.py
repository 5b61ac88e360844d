"""Converts between an engine's blocks, which have a column a tag, and stored ones, which go by channel."""

import hashlib
import re
from collections.abc import Mapping

import numpy as np

from twin.arrays import Array
from twin.config.plant import Exchanger, Site
from twin.config.tags import USUAL_SENTINELS, Tag
from twin.config.units import UnitOfMeasure
from twin.equipment.build import build_unit
from twin.monitor.records import Block
from twin.store.channels import Channel, Scaling, blank_block, channel_of, has_cell
from twin.store.states import Basis

Origins = dict[str, tuple[str, str]]  # by tag: live, and in files


def channel_keys(exchanger: Exchanger, *, from_files: bool = False) -> dict[str, str]:
    """Return each tag's channel under the plant file as it is now. A constant has none."""
    tags = exchanger.tags
    return {
        name: Channel(name, _origin_of(tags[name], from_files), scaling).key
        for name, scaling in scalings_of(exchanger).items()
    }


def scalings_of(exchanger: Exchanger) -> dict[str, Scaling]:
    return {name: _scaling_of(tag) for name, tag in exchanger.tags.items() if not tag.is_constant}


def origins_of(exchanger: Exchanger) -> Origins:
    tags = exchanger.tags
    return {
        name: (_origin_of(tags[name], False), _origin_of(tags[name], True)) for name in scalings_of(exchanger)
    }


def edited_units(basis: Basis, exchanger: Exchanger) -> list[str]:
    """Return the tags whose unit, scale or offset has been edited since the state was worked out."""
    return [tag for tag, now in scalings_of(exchanger).items() if not now.means(basis.scalings.get(tag, now))]


def fingerprint(exchanger: Exchanger, site: Site) -> str:
    """Return a digest of all the settings that an exchanger's results depend on."""
    rated = exchanger.model_copy(update={"description": "", "renamed_from": None})
    text = re.sub(" at 0x[0-9a-fA-F]+", "", repr((rated, site.timezone, site.ambient_pressure)))  # in memory
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def to_store(block: Block, keys: Mapping[str, str]) -> Block:
    """Rename a block's columns from tags to the channels that `keys` gives."""
    return Block(
        block.time,
        {keys[tag]: values for tag, values in block.values.items() if tag in keys},
        {keys[tag]: codes for tag, codes in block.quality.items() if tag in keys},
    )


def tag_for(stored: Channel, origins: Origins) -> str | None:
    """Return the tag that a stored channel now belongs to, or None if the plant file has none.

    Readings follow their address, so two thermometers that were mixed up can be put right afterwards.
    """
    takers = [tag for tag, own in origins.items() if stored.origin in own]
    if len(takers) == 1:
        return takers[0]
    return stored.tag if stored.tag in origins else None


class Converter:
    """Gives stored readings to an engine, each taken in the unit that it really had."""

    def __init__(self, exchanger: Exchanger, site: Site, basis: Basis) -> None:
        self.exchanger = _with_units(exchanger, basis.engine_scalings)  # the engine's
        self._site = site
        self._origins, self._scalings = origins_of(exchanger), scalings_of(exchanger)
        self._histories = basis.histories

    def from_store(self, stored: Block) -> Block:
        """Return the stored readings by tag, in the units that the engine has for those tags."""
        block = blank_block(stored.time, list(self._scalings))
        other_kinds = []
        for key, values in stored.values.items():
            channel = channel_of(key)
            if (tag := tag_for(channel, self._origins)) is None:
                continue
            stretches = self._histories.get(tag) or [(-np.inf, self._scalings[tag])]
            stretch = np.searchsorted([since for since, _ in stretches], stored.time, "right") - 1
            for place, (_, true) in enumerate(stretches):
                rows = has_cell(stored, key) & (stretch == place)
                block.values[tag][rows] = self._converted(tag, values[rows], channel.scaling, true)
                block.quality[tag][rows] = stored.quality[key][rows] if key in stored.quality else 0
                if true.kind != self.exchanger.tags[tag].unit.kind and rows.any():
                    other_kinds.append((tag, rows, true))
        for tag, rows, true in other_kinds:
            block.values[tag][rows] *= self._flow_ratio(tag, block[rows], true)
        block.quality = {tag: codes for tag, codes in block.quality.items() if codes.any()}
        return block

    def _converted(self, tag: str, values: Array, label: Scaling, true: Scaling) -> Array:
        """Convert values that were stored under the unit `label`, but really had the unit `true`."""
        spec, converted = self.exchanger.tags[tag], values
        if (label.gain, label.zero) != (true.gain, true.zero):
            converted = label.as_sent(values) * true.gain + true.zero
        if (true.scale, true.offset) != (spec.unit.scale, spec.unit.offset):
            converted = spec.unit.from_si(converted * true.scale + true.offset)
        if converted is values:
            return values
        return np.where(np.isin(values, [*USUAL_SENTINELS, *spec.sentinels]), values, converted)

    def _flow_ratio(self, tag: str, block: Block, true: Scaling) -> Array:
        """Return the factor that turns a volume flow into a mass flow or back, at each row's own density."""
        side, _, quantity = tag.partition(".")
        if quantity != "flow":
            return np.full(len(block), np.nan)
        readings = {
            name: spec.unit.to_si(block.values[name])
            if spec.value is None
            else np.full(len(block), spec.value)
            for name, spec in self.exchanger.tags.items()
        } | {tag: np.ones(len(block))}
        with np.errstate(all="ignore"):
            was, now = (
                getattr(build_unit(exchanger, self._site).balance(readings), side).flow
                for exchanger in (_with_units(self.exchanger, {tag: true}), self.exchanger)
            )
            return was / now


def _with_units(exchanger: Exchanger, scalings: Mapping[str, Scaling]) -> Exchanger:
    if not scalings:
        return exchanger
    tags = {
        name: tag.model_copy(update={"unit": UnitOfMeasure(*scalings[name][:4])}) if name in scalings else tag
        for name, tag in exchanger.tags.items()
    }
    return exchanger.model_copy(update={"tags": tags})


def _scaling_of(tag: Tag) -> Scaling:
    unit = tag.unit
    return Scaling(unit.text, unit.kind, unit.scale, unit.offset, tag.scale, tag.offset)


def _origin_of(tag: Tag, from_files: bool) -> str:
    places = [
        (one.file_column if from_files else (one.address, one.field), one.where) for one in tag.readings
    ]
    digest = hashlib.sha256(
        repr((places, tag.formula and tag.formula.text, tag.counter)).encode()
    ).hexdigest()[:8]
    return f"{'file' if from_files else 'live'} {digest}"
