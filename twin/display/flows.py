"""Flows by volume, for the reader who thinks of them so. They are stored by mass."""

import re
from collections.abc import Mapping

import numpy as np

from twin.arrays import ZERO_CELSIUS
from twin.config.plant import Exchanger
from twin.display.figures import known
from twin.display.scales import Scale, UnitSystem
from twin.equipment.layout import arrangement_name, sides_of
from twin.equipment.sides.liquid import LiquidSide
from twin.errors import InputError
from twin.physics.fluids import Fluid

_SIDES = ("hot", "cold")
# As `like_for_like` writes them, the hot side first. Only here does a message give a flow's temperature.
INLETS = re.compile(r"(?<=\bWith )[^,]*? kg/s at [^,]*?(?= it passed )")
_STREAM = re.compile(r"(?P<flow>\d[\d.]*(?:e[-+]\d+)?) kg/s at (?P<temperature>-?\d+) °C")


def liquids_by_volume(exchanger: Exchanger, system: UnitSystem, ambient_pressure: float) -> dict[str, Fluid]:
    """By side, the liquids whose flow the reader thinks of as a volume: by its meter, or by US custom."""
    tags = exchanger.tags
    kinds = {name: tag.unit.kind for name, tag in tags.items()}

    def is_wanted(side: str) -> bool:
        meter = tags.get(f"{side}.flow")
        if system == "us":
            return not (meter and "lb" in meter.unit.text.lower())
        return any(kinds.get(f"{one}.flow") == "volume_flow" for one in ([side] if meter else _SIDES))

    if not any(map(is_wanted, _SIDES)):
        return {}
    constants = {name: tag.value for name, tag in tags.items() if tag.value is not None}
    try:
        sides = sides_of(exchanger, arrangement_name(exchanger), kinds, constants, ambient_pressure, [])
    except InputError:  # what was stored can still be read while the plant file has a fault
        return {}
    return {
        side.name: side.fluid
        for side in sides
        if is_wanted(side.name) and isinstance(side, LiquidSide) and side.fluid.has_density
    }


def inlets_by_volume(inlets: str, liquids: Mapping[str, Fluid], scale: Scale) -> str:
    """'4.2 kg/s at 60 °C' as '15.4 m³/h at 60 °C', for what `INLETS` finds."""
    hot, cold = (liquids.get(side) for side in _SIDES)
    streams = inlets.split(" and ")
    if len(streams) != len(_SIDES):  # then the text does not say which side it is
        return _by_volume(inlets, hot if hot is cold else None, scale)
    return f"{_by_volume(streams[0], hot, scale)} and {_by_volume(streams[1], cold, scale)}"


def as_volume(flow: float, temperature: float, liquid: Fluid | None, scale: Scale) -> str:
    """Write a flow in kg/s at a temperature in °C as '15.4 m³/h'. Empty where the density is not known."""
    if liquid is None:
        return ""
    volume = flow / liquid.table.at(np.array([temperature + ZERO_CELSIUS]))["rho"].item()
    return Scale(scale.unit).with_unit(float(f"{scale.of(volume):.3g}")) if known(volume) else ""


def _by_volume(stream: str, liquid: Fluid | None, scale: Scale) -> str:
    if not (found := _STREAM.fullmatch(stream)):
        return stream
    volume = as_volume(float(found["flow"]), float(found["temperature"]), liquid, scale)
    return f"{volume} at {found['temperature']} °C" if volume else stream
