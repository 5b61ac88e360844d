"""The kinds of exchanger to choose from. They are the samples of `hxtwin init`, without their sizes."""

from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Any

from twin.config.document import parse_document
from twin.config.plant import Exchanger

# Offered first, in the words of somebody who is looking at the unit.
_COMMON = {
    "liquid-liquid": ("Liquid to liquid", "Plate, shell and tube, oil cooler, heating substation"),
    "steam-heater": ("Steam heater", "Steam condenses and heats a liquid"),
    "condenser": ("Condenser", "Water cools the refrigerant of a chiller"),
    "chiller": ("Chiller evaporator", "A refrigerant boils and cools water or brine"),
    "kettle": ("Kettle or reboiler", "A hot liquid makes steam"),
    "economiser": ("Economiser", "Flue gas heats water"),
}
# The page asks for no drawings. Without them these are liquid-liquid, and the last cannot be rated.
_ONLY_BY_GEOMETRY = ("plate", "shell-and-tube", "double-pipe", "sectional", "switched-regenerator")
_MAKE_UP = ("model", "arrangement", "role")


@dataclass(frozen=True)
class Kind:
    name: str
    title: str
    hint: str
    sample: str

    @property
    def is_common(self) -> bool:
        return self.name in _COMMON

    def make_up(self) -> dict[str, Any]:
        """Return the plant file's keys that make a unit this kind. None marks a key that it must not have."""
        written = next(iter(parse_document(self.sample).data["exchangers"].values()))
        keys = {key: written.get(key) for key in _MAKE_UP}
        if self.name == "liquid-liquid":
            keys["role"] = None  # as often a heater with a controller as a recovery unit
        for side in ("hot", "cold"):
            its = written.get(side, {})
            keys[side] = {
                "fluid": its.get("fluid", "water"),
                **{key: its.get(key) for key in ("process", "zones")},
            }
        return keys


@cache
def kinds() -> dict[str, Kind]:
    samples = {
        one.name.removesuffix(".yaml"): one.read_text("utf-8")
        for one in files("twin").joinpath("samples").iterdir()
        if one.name.endswith(".yaml")
    }
    rest = {
        name: (text.splitlines()[0].lstrip("# ").removesuffix(", from its geometry"), "")
        for name, text in samples.items()
        if name not in _COMMON and name not in _ONLY_BY_GEOMETRY
    }
    titles = _COMMON | dict(sorted(rest.items(), key=lambda item: item[1]))
    return {name: Kind(name, title, hint, samples[name]) for name, (title, hint) in titles.items()}


def process_of(exchanger: Exchanger, side: str) -> str:
    return getattr(exchanger, side).process or "liquid"
