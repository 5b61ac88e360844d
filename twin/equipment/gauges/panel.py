"""The gauges, limits and wishes that are being gathered for one unit."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from twin.arrays import Array, Mask
from twin.config.equipment import EquipmentSpec
from twin.equipment.two_sided import TwoSidedUnit
from twin.equipment.unit import Column, Limit, Rating

_UNITS = {
    "_m2k_w": "m²·K/W",
    "_k_w": "K/W",
    "_kg_s": "kg/s",
    "_m_s": "m/s",
    "_pa": "Pa",
    "_c": "°C",
    "_k": "K",
    "_w": "W",
    "_s": "s",
}
_GO_WITH_DUTY = ("_w", "_kg_s", "_m_s", "cop_cooling", "cop_heating", "steam_economy")


@dataclass
class Panel:
    """What each function of `GAUGES` is given, to add its results and limits to one unit."""

    unit: TwoSidedUnit
    spec: EquipmentSpec
    arrangement: str
    tags: dict[str, str]
    columns: list[Column] = field(default_factory=list)
    limits: list[Limit] = field(default_factory=list)
    wishes: list[tuple[str, str]] = field(default_factory=list)

    def add(self, name: str, label: str, read: Callable[[Rating], Array]) -> None:
        """Add a result column, which `read` works out from a rating. The end of its name gives its unit."""
        if self._can_tell(name):
            self.unit.gauges[name] = read
            self._list(name, label)

    def compare(self, name: str, label: str, read: Callable[[Rating, Array], Array]) -> None:
        """Add a result column that also needs the clean UA, in W/K."""
        if self._can_tell(name):
            self.unit.comparisons[name] = read
            self._list(name, label)

    def has(self, tag: str, would_add: str) -> bool:
        """Return whether the unit has this tag. If not, `hxtwin check` will say what it would add."""
        if tag not in self.tags:
            self.wishes.append((tag, would_add))
        return tag in self.tags

    def wall_temperatures(self, rating: Rating) -> tuple[Array, Array]:
        """Return the clean wall's temperature, in K, where the hot stream enters and leaves."""
        unit = self.unit
        hot: Array | float = unit.hot_traits.typical_share
        cold: Array | float = unit.cold_traits.typical_share
        if unit.has_geometry:
            hot, cold = (film.resistance for film in unit.films(rating))
        hot_ends = [rating.hot.t_drive] * 2 if unit.hot.isothermal else [rating.hot.t_in, rating.hot.t_out]
        cold_ends = (
            [rating.cold.t_drive] * 2 if unit.cold.isothermal else [rating.cold.t_out, rating.cold.t_in]
        )
        if self.arrangement == "parallel":
            cold_ends.reverse()
        entry, exit_ = (c + (h - c) * cold / (hot + cold) for h, c in zip(hot_ends, cold_ends, strict=True))
        return entry, exit_

    def _can_tell(self, name: str) -> bool:
        return not (self.unit.nominal_flow and name.endswith(_GO_WITH_DUTY))

    def _list(self, name: str, label: str) -> None:
        unit = next((unit for ending, unit in _UNITS.items() if name.endswith(ending)), "")
        self.columns.append(Column(name, label, unit))


def flag(condition: Mask, known: Array) -> Array:
    """Return 1 where the condition holds and 0 elsewhere, but NaN wherever `known` is NaN."""
    return np.where(np.isnan(known), np.nan, condition.astype(float))
