"""What every kind of side shares."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from twin.arrays import Array, Mask
from twin.config.equipment import SideSpec
from twin.equipment.unit import Film, Rating, Readings, Stream
from twin.errors import SettingError

SideName = Literal["hot", "cold"]


@dataclass
class Setting:
    """What a side is built from."""

    name: SideName
    spec: SideSpec
    kinds: dict[str, str]  # the unit's tags, with the kind of each one's unit
    constants: dict[str, float]  # those of them that are fixed values
    ambient_pressure: float
    kept: float  # the share of this side's heat that passes the surface
    cautions: list[str] = field(default_factory=list)

    def has(self, tag: str) -> bool:
        return f"{self.name}.{tag}" in self.kinds

    def fixed(self, key: str) -> float | None:
        """Return a steady value in SI, whether it is written as a constant tag or as a key of the side."""
        return self.constants.get(f"{self.name}.{key}", getattr(self.spec, key))

    def knows(self, key: str) -> bool:
        """Return whether the quantity is given at all, as a tag or as a key of the side."""
        return self.has(key) or getattr(self.spec, key) is not None

    def refuse(self, key: str, problem: str) -> SettingError:
        """Return the error to raise, placed at the tag if there is one and else at the side's key."""
        tag = f"{self.name}.{key}"
        return SettingError(("tags", tag) if tag in self.kinds else (self.name, key), problem)


class Side(ABC):
    """One of a unit's two sides. The package's docstring gives the rules that it must keep.

    Its methods run with numpy's warnings silenced, and never change an array that they are given.
    """

    isothermal = False
    duty_doubt = cp_doubt = 0.0  # as in SideTraits
    own_flow = True
    label: str  # for the unit's description: "condensing water"
    typical_film: float  # W/(m2 K), only to share out the resistance of a unit without geometry

    def __init__(self, setting: Setting) -> None:
        self.setting = setting
        self.name = setting.name
        self.sign = 1.0 if self.name == "hot" else -1.0  # of (inlet - outlet)
        self._t_in, self._t_out, self._flow = (f"{self.name}.{tag}" for tag in ("t_in", "t_out", "flow"))

    def face(self, other: "Side") -> None:
        """Tell this side which one it faces. A wet coil or a batch needs the other side's temperature."""
        self.other = other

    @abstractmethod
    def measure(self, readings: Readings, unknown: Array) -> Stream:
        """Return the stream as this side's own tags give it. `unknown` is all NaN, one for each row."""

    @abstractmethod
    def complete(self, stream: Stream, duty: Array, readings: Readings) -> tuple[Stream, Array]:
        """Fill the stream's gaps from the duty, in W.

        Return it, and how far its driving temperature moves along the surface, in K.
        """

    @abstractmethod
    def refuses(self, stream: Stream, duty: Array, readings: Readings) -> Mask:
        """Return the rows in which a completed stream lies outside its fluid's phase or range."""

    @abstractmethod
    def film(self, rating: Rating) -> Film:
        """Return the clean film without a geometry. It follows the load rightly, but at any scale."""

    @property
    @abstractmethod
    def gives_duty(self) -> bool:
        """Whether its own tags are enough for a duty."""

    @abstractmethod
    def lacks(self) -> list[str]:
        """Return, in words, the tags that it still needs for a mean temperature difference."""

    def plausible(self) -> dict[str, tuple[float, float]]:
        """Return, by tag, the range in SI in which this side's fluid can exist."""
        return {}

    def accumulate(self, time: Array, readings: Readings, memory: dict[str, float]) -> Readings:
        """Return further readings that need the past, as `Unit.accumulate` describes."""
        return {}

    def stream(self, rating: Rating) -> Stream:
        return rating.hot if self.name == "hot" else rating.cold

    def read(self, readings: Readings, key: str, unknown: Array) -> Array:
        """Return a tag's readings, or else the side's fixed value of that name, or else `unknown`."""
        values = readings.get(f"{self.name}.{key}")
        if values is not None:
            return values
        fixed = getattr(self.setting.spec, key, None)
        return unknown if fixed is None else np.full(len(unknown), fixed)

    def _lacks_temperatures(self) -> list[str]:
        absent = [f"{self.name}.{tag}" for tag in ("t_in", "t_out") if not self.setting.has(tag)]
        if len(absent) == 1:
            return [] if self.setting.has("flow") else [f"{absent[0]}, or {self._flow} to infer it from"]
        return [" and ".join(absent)] if absent else []


def has_gaps(values: Array) -> bool:
    return bool(np.count_nonzero(np.isnan(values)))


def or_else(values: Array, fallback: Array) -> Array:
    """Return the values, with the fallback wherever they are NaN."""
    return np.where(np.isnan(values), fallback, values)


def where_known(values: Array, other: Array) -> Array:
    """Return the values, with NaN wherever `other` is unknown."""
    return np.where(np.isfinite(other), values, np.nan)


def positive(values: Array) -> Array:
    """Return the values, with NaN for zero or less, which cannot be a divisor, a flow or a flux."""
    return np.where(values > 0, values, np.nan)


def nothing_like(readings: Readings) -> Array:
    """Return an array of NaN with one value for each row of the readings."""
    return np.full(len(next(iter(readings.values()), ())), np.nan)
