"""The plant as monitored, where a network's units are ordinary exchangers with their gaps filled."""

from typing import Any

from pydantic import ConfigDict

from twin.config.plant import Exchanger, Plant
from twin.errors import InputError
from twin.network.layout import Layout
from twin.network.members import INFERRED, Survey
from twin.network.steady import Model

AS_READ = "read:"  # before a tag's name, among the latest readings of a network's unit


class MonitoredPlant(Plant):
    """A plant whose `exchangers` have the tags that their networks feed them."""

    model_config = ConfigDict(arbitrary_types_allowed=True)

    written: Plant
    models: dict[str, Model]


def as_monitored(plant: Plant) -> Plant:
    """Return the plant as its engines see it. A group that is rated as one becomes an exchanger too."""
    if not plant.networks or isinstance(plant, MonitoredPlant):
        return plant
    models = {name: _model(name, plant) for name in plant.networks}
    members = {name: one.exchanger for m in models.values() for name, one in m.survey.members.items()}
    keys: dict[str, Any] = {**dict(plant), "exchangers": plant.exchangers | members}
    return MonitoredPlant.model_construct(**keys, written=plant, models=models)


def as_written(plant: Plant) -> Plant:
    """Return the plant as its file has it, with the tags that really are read."""
    return plant.written if isinstance(plant, MonitoredPlant) else plant


def models_of(plant: Plant) -> dict[str, Model]:
    """Return the model of each network, by name."""
    monitored = as_monitored(plant)
    return monitored.models if isinstance(monitored, MonitoredPlant) else {}


def model_with(plant: Plant, exchanger: str) -> Model | None:
    """Return the model of the network that this unit or group belongs to, if any."""
    return next((model for model in models_of(plant).values() if exchanger in model.survey.members), None)


def is_read(exchanger: Exchanger, tag: str) -> bool:
    """Whether an instrument or the plant file gives this tag, and not the network's balances."""
    return tag in exchanger.tags and exchanger.tags[tag].column != INFERRED


def _model(name: str, plant: Plant) -> Model:
    try:
        return Model(Survey(Layout(name, plant)))
    except InputError as error:
        raise InputError(f"{plant.path}: networks > {name}: {str(error).rstrip('.')}.") from None
