"""Compares two tables of results or hours, row by row."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from twin.arrays import Array
from twin.monitor.records import Results
from twin.store.rows import label_texts

# The store keeps seven digits. A figure that is the small difference of two large ones has fewer that count.
_RELATIVE_TOLERANCE = 1e-4
_TOLERANCE_OF_LARGEST = 1e-6  # of the column's values
_ROUNDING_ERROR = 1e-9  # below which a figure is zero in any of our units


@dataclass
class Table:
    time: Array  # in order
    numbers: Mapping[str, Array]  # NaN, or a column that is absent, means unknown
    states: np.ndarray | None = None

    @classmethod
    def of_results(cls, results: Results) -> Self:
        """Take the rows that had readings. The others only mark an outage, and are kept for a few days."""
        states = np.array(label_texts(results, "state"), dtype=str)
        return cls(results.time, results.values, states).where(states != "no_data")

    @classmethod
    def of_hours(cls, hours: Mapping[str, Array]) -> Self:
        return cls(hours.get("time", np.empty(0)), {name: v for name, v in hours.items() if name != "time"})

    def where(self, rows: np.ndarray) -> Self:
        numbers = {name: values[rows] for name, values in self.numbers.items()}
        return type(self)(self.time[rows], numbers, None if self.states is None else self.states[rows])

    def between(self, start: float, end: float) -> Self:
        return self.where((self.time >= start) & (self.time <= end))


@dataclass
class Tally:
    """How many rows there are of some kind, and from when to when."""

    count: int = 0
    first: float = np.inf
    last: float = -np.inf

    def add(self, times: Array, count: int | None = None) -> None:
        if len(times):
            self.count += len(times) if count is None else count
            self.first, self.last = min(self.first, times.min()), max(self.last, times.max())


@dataclass
class Comparison:
    """Adds up how a copy differs from what it should be, a piece at a time."""

    compared: int = 0
    missing: Tally = field(default_factory=Tally)
    extra: Tally = field(default_factory=Tally)
    unequal: Tally = field(default_factory=Tally)
    columns: set[str] = field(default_factory=set)  # those in which rows were unequal

    def add(self, right: Table, copy: Table) -> None:
        right_ms, copy_ms = np.round(right.time * 1000), np.round(copy.time * 1000)
        is_copied, is_right = np.isin(right_ms, copy_ms), np.isin(copy_ms, right_ms)
        self.compared += len(right.time)
        self.missing.add(right.time[~is_copied])
        self.extra.add(copy.time[~is_right])
        right, copy = right.where(is_copied), copy.where(is_right)
        unknown = np.full(len(right.time), np.nan)
        differs = {
            name: _differs(right.numbers.get(name, unknown), copy.numbers.get(name, unknown))
            for name in {*right.numbers, *copy.numbers}
        }
        if right.states is not None:
            differs["state"] = right.states != copy.states
        self.columns |= {name for name, rows in differs.items() if rows.any()}
        self.unequal.add(right.time[np.any([np.zeros(len(unknown), bool), *differs.values()], axis=0)])


def _differs(one: Array, other: Array) -> np.ndarray:
    one, other = (np.where(np.isfinite(values), values, np.nan) for values in (one, other))
    slack = _TOLERANCE_OF_LARGEST * np.abs(np.nan_to_num(one)).max(initial=0.0) + _ROUNDING_ERROR
    return ~np.isclose(one, other, rtol=_RELATIVE_TOLERANCE, atol=slack, equal_nan=True)
