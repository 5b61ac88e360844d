"""Stands for units of one kind but of several sizes or fluids, side by side: each rates its own rows."""

from collections.abc import Callable, Sequence
from dataclasses import fields, replace
from typing import Any, TypeVar

import numpy as np

from twin.arrays import Array, Codes
from twin.equipment.unit import Balance, Film, Rating, Readings, Unit
from twin.monitor.likeness import Likeness
from twin.monitor.side_by_side import by_row, end_to_end

T = TypeVar("T")


class _Shares:
    """Sends each row to the unit that it belongs to. Units with the same key are called once for all."""

    def __init__(self, units: Sequence[Unit], keys: Sequence[str], rows_each: int) -> None:
        distinct = dict(zip(keys, units, strict=True))
        places = {key: place for place, key in enumerate(distinct)}
        self._distinct = list(distinct.values())
        self._owners = by_row([places[key] for key in keys], rows_each * len(units))

    def do(self, rows: int, work: Callable[..., T], *arguments: Any) -> T:
        """Call `work(unit, *arguments)` on each unit's own rows, and return the results in the rows' order.

        `rows` is the length of the arguments, which may hold several copies of all the units' rows.
        """
        if len(self._distinct) == 1:
            return work(self._distinct[0], *arguments)
        owners = np.tile(self._owners, rows // len(self._owners)).astype(int)
        order, ends = owners.argsort(kind="stable"), np.bincount(owners).cumsum().tolist()
        ordered = _take(arguments, order)
        each = zip(self._distinct, [0, *ends], ends, strict=False)
        parts = [work(unit, *_take(ordered, slice(start, end))) for unit, start, end in each]
        return _take(end_to_end(parts), order.argsort())


class MixedUnit(Unit):
    """Looks like one `Unit` to the stages, and has each exchanger's own equipment rate its rows."""

    def __init__(self, units: Sequence[Unit], likenesses: Sequence[Likeness], rows_each: int) -> None:
        """`units` and `likenesses` have an entry for each exchanger, which has `rows_each` rows."""
        super().__init__(**{field.name: getattr(units[0], field.name) for field in fields(Unit)})
        self.units = units
        self._by_sides = _Shares(units, [likeness.sides for likeness in likenesses], rows_each)
        self._by_equipment = _Shares(units, [likeness.equipment for likeness in likenesses], rows_each)

    def balance(self, readings: Readings) -> Balance:
        return self._by_sides.do(
            len(next(iter(readings.values()))), lambda unit, own: unit.balance(own), readings
        )

    def rate(self, balance: Balance, duty: Array) -> Rating:
        return self._by_sides.do(len(duty), lambda unit, *own: unit.rate(*own), balance, duty)

    def films(self, rating: Rating) -> tuple[Film, Film]:
        def films(unit: Unit, own: Rating) -> tuple[Film, Film]:
            hot, cold = unit.films(own)
            return _all_by_rows(hot), _all_by_rows(cold)

        return self._by_sides.do(len(rating.duty), films, rating)

    def conductance(self, ua: Array, hot_capacity: Array, cold_capacity: Array) -> Array:
        return self._by_sides.do(
            len(ua), lambda unit, *own: unit.conductance(*own), ua, hot_capacity, cold_capacity
        )

    def indicators(self, rating: Rating) -> dict[str, Array]:
        return self._by_equipment.do(len(rating.duty), lambda unit, own: unit.indicators(own), rating)

    def against_clean(self, rating: Rating, clean_ua: Array) -> dict[str, Array]:
        return self._by_equipment.do(
            len(clean_ua), lambda unit, *own: unit.against_clean(*own), rating, clean_ua
        )


def each_of(unit: Unit, count: int) -> Sequence[Unit]:
    """Return the equipment of each of the `count` exchangers that this unit stands for."""
    return unit.units if isinstance(unit, MixedUnit) else [unit] * count


def _all_by_rows(film: Film) -> Film:
    """Return the film with an array in every field, so that films of different units can be joined."""
    rows = len(film.resistance)
    outside = np.zeros(rows, dtype=bool) if film.outside_range is None else film.outside_range
    return replace(film, exponent=np.full(rows, film.exponent), outside_range=outside)  # type: ignore[arg-type]


def _take(whole: Any, rows: Codes | slice) -> Any:
    """Return these rows of every array within a dict, tuple or dataclass."""
    if isinstance(whole, np.ndarray):
        return whole[rows]
    if isinstance(whole, dict):
        return {name: _take(part, rows) for name, part in whole.items()}
    if isinstance(whole, tuple):
        return tuple(_take(part, rows) for part in whole)
    return type(whole)(*(_take(part, rows) for part in vars(whole).values()))
