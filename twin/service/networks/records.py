"""Where a network's readings are kept, and how those of its units come together in rows."""

from collections.abc import Mapping

import numpy as np

from twin.arrays import Array
from twin.config.plant import Plant
from twin.monitor.records import Block
from twin.network.monitored import models_of
from twin.network.steady import Model
from twin.store.scalings import Converter, fingerprint, scalings_of
from twin.store.states import Basis
from twin.store.store import Store


def record_name(unit: str) -> str:
    """Return the name of a unit's readings as they were read. It has a tab, which no exchanger's name can."""
    return f"{unit}\tas read"


def unit_of(name: str) -> str:
    """Return the exchanger whose record has this name."""
    return name.partition("\t")[0]


def with_records(plant: Plant) -> Plant:
    """Return the plant with each network's units once more, as written, under the names of their records."""
    written = {
        record_name(unit): exchanger.model_copy(
            update={"renamed_from": exchanger.renamed_from and record_name(exchanger.renamed_from)}
        )
        for model in models_of(plant).values()
        for unit, exchanger in model.layout.exchangers.items()
    }
    return plant.model_copy(update={"exchangers": plant.exchangers | written}) if written else plant


def record_of(plant: Plant, name: str) -> str:
    """Return the name under which an exchanger's readings are kept as they came."""
    is_unit = any(name in network.units for network in plant.networks.values())
    return record_name(name) if is_unit else name


def network_asked(plant: Plant, name: str) -> Model | None:
    """Return the network that a request for this name is about, if it is about one."""
    for network, model in models_of(plant).items():
        if name == network or name in map(record_name, model.layout.units):
            return model
    return None


def basis_of(model: Model, store: Store, unit: str) -> Basis:
    """Return the settings and units that a unit's record was stored under, or else the plant file's."""
    exchanger = model.layout.exchangers[unit]
    stored = store.states.basis(record_name(unit))
    return stored or Basis(fingerprint(exchanger, model.layout.site), scalings_of(exchanger))


def converter_of(model: Model, store: Store, unit: str) -> Converter:
    """Return what turns a unit's stored readings back into the units of its tags."""
    return Converter(model.layout.exchangers[unit], model.layout.site, basis_of(model, store, unit))


def joined(pieces: Mapping[str, list[Block]]) -> tuple[Array, dict[str, Block]]:
    """Return all the times that any unit has, and each unit's block at those times, with NaN in its gaps."""
    time = np.unique(np.concatenate([np.empty(0), *(one.time for own in pieces.values() for one in own)]))
    blocks = {unit: Block(time, {}) for unit in pieces}
    for unit, own in pieces.items():
        for piece in own:
            rows, block = time.searchsorted(piece.time), blocks[unit]
            for tag, values in piece.values.items():
                block.values.setdefault(tag, np.full(len(time), np.nan))[rows] = values
            for tag, codes in piece.quality.items():
                block.quality.setdefault(tag, np.zeros(len(time), np.int8))[rows] = codes
    return time, blocks
