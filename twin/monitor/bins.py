"""Sums rows into fixed stretches of the clock."""

from dataclasses import dataclass

import numpy as np

from twin.arrays import Array
from twin.monitor.memory import Memory


@dataclass
class Bins:
    """Signals by bins."""

    start: Array
    sums: Array
    counts: Array  # of the rows that had a number


class Binner:
    def __init__(self, memory: Memory, key: str, width: float, signals: int) -> None:
        self._width = width
        self._open = memory.array(f"{key}.open", 1, np.nan)
        self._totals = memory.array(f"{key}.totals", (2, signals))

    def update(self, time: Array, values: Array) -> Bins | None:
        """The bins that these rows closed. `values` is used up."""
        known = np.isfinite(values)
        np.copyto(values, 0.0, where=~known)
        start = np.floor(time / self._width) * self._width
        if np.isnan(self._open[0]):
            self._open[0] = start[0]
        if start[-1] == self._open[0]:
            self._totals += np.array((values, known)).sum(axis=2)
            return None

        firsts = np.flatnonzero(np.diff(start, prepend=-np.inf))
        counts = np.add.reduceat(known.view(np.uint8), firsts, axis=1, dtype=np.int32)
        totals = np.array((np.add.reduceat(values, firsts, axis=1), counts))
        starts = start[firsts]
        if starts[0] == self._open[0]:
            totals[:, :, 0] += self._totals
        else:
            totals = np.concatenate((self._totals[:, :, None], totals), axis=2)
            starts = np.concatenate((self._open, starts))
        self._open[0], self._totals[:] = starts[-1], totals[:, :, -1]
        return Bins(starts[:-1], totals[0, :, :-1], totals[1, :, :-1])

    def unfinished(self) -> Bins | None:
        if np.isnan(self._open[0]) or not self._totals[1].any():
            return None
        return Bins(self._open.copy(), self._totals[0, :, None], self._totals[1, :, None])
