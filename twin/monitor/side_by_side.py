"""Lets one pass through the stages rate several like units, since on a row or two numpy's overhead is all.

Each unit brings as many rows as the others, and they are laid end to end. Arithmetic then needs no change,
and the filters keep the units apart. A stage that decides things for one unit at a time does so only for
the `units_with` something to decide, on the `rows_of` each and its part of a state `by_unit`.
"""

from collections.abc import Sequence
from dataclasses import is_dataclass
from typing import Any, TypeVar

import numpy as np

from twin.arrays import Array, Mask
from twin.monitor.filter_memory import FilterMemory
from twin.monitor.memory import Memory
from twin.monitor.records import Block

T = TypeVar("T")


class SharedMemory(Memory):
    """A copy of several units' filter states, interleaved so that one filter call updates them all.

    The units' own memories are out of date until `give_back` is called.
    """

    def __init__(self, members: Sequence[FilterMemory]) -> None:
        """The members must share one layout, which has every array that will be asked for."""
        super().__init__("shared", {})
        self._members, self._places = members, members[0].layout.places
        self._table = np.array([member.numbers() for member in members]).T.copy()

    @property
    def members(self) -> Sequence[Memory]:
        return self._members

    def array(self, key: str, shape: int | tuple[int, ...], fill: float = 0.0) -> Array:
        return self._table[self._places[key]].reshape(-1)

    def give_back(self) -> None:
        """Copy each unit's updated state back into its own memory."""
        for member, numbers in zip(self._members, self._table.T.copy(), strict=True):
            member.set_numbers(numbers)


def split(whole: T, units: int) -> list[T]:
    """Return each unit's part of an array, or of arrays in dicts and tuples. Other values are repeated."""
    parts: Any
    if units == 1:
        return [whole]
    if isinstance(whole, np.ndarray):
        parts = whole.reshape(*whole.shape[:-1], units, whole.shape[-1] // units).swapaxes(0, -2)
    elif isinstance(whole, dict) and whole:
        columns = zip(*(split(part, units) for part in whole.values()), strict=True)
        parts = (dict(zip(whole, own, strict=True)) for own in columns)
    elif isinstance(whole, tuple):
        parts = zip(*(split(part, units) for part in whole), strict=True)
    else:
        parts = [whole] * units
    return list(parts)


def end_to_end(parts: Sequence[T]) -> T:
    """Join the units' parts along their rows. This undoes `split`, and also takes dataclasses."""
    first: Any = parts[0]
    if len(parts) == 1:
        return parts[0]
    if isinstance(first, np.ndarray):
        first = np.concatenate(parts, axis=-1)  # type: ignore[arg-type]
    elif isinstance(first, dict):
        if any(len(part) != len(first) for part in parts):  # type: ignore[arg-type]
            raise ValueError("Units side by side must have the same columns.")
        first = {name: end_to_end([part[name] for part in parts]) for name in first}  # type: ignore[index]
    elif isinstance(first, tuple):
        first = tuple(map(end_to_end, zip(*parts, strict=True)))
    elif is_dataclass(first):
        first = type(first)(**end_to_end([vars(part) for part in parts]))  # type: ignore[misc]
    return first


def blocks_end_to_end(blocks: Sequence[Block]) -> Block:
    """Join blocks of equal length into one. A tag that a block lacks is NaN in its rows."""

    def joined(tables: list[dict[str, Any]], absent: np.ndarray) -> dict[str, Any]:
        tags = {tag for table in tables for tag in table}
        return {tag: np.concatenate([table.get(tag, absent) for table in tables]) for tag in tags}

    rows = len(blocks[0])
    return Block(
        np.concatenate([block.time for block in blocks]),
        joined([block.values for block in blocks], np.full(rows, np.nan)),
        joined([block.quality for block in blocks], np.zeros(rows, np.int8)),
    )


def rows_of(unit: int, units: int, columns: Sequence[np.ndarray]) -> list[np.ndarray]:
    """Return views of the columns that hold only the rows of unit number `unit`, out of `units`."""
    rows = columns[0].shape[-1] // units
    return [column[..., unit * rows : (unit + 1) * rows] for column in columns]


def units_with(happened: Mask, units: int) -> list[int]:
    """Return the numbers of the units for which `happened` is true in at least one row."""
    return np.flatnonzero(happened.reshape(units, -1).any(axis=1)).tolist()


def by_row(facts: Sequence[Any], rows: int) -> Array:
    """Repeat each unit's number, or few numbers, for each of its rows. `rows` counts all units' rows."""
    return np.array(facts).T.repeat(rows // len(facts), axis=-1)
