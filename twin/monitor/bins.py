"""Sums rows into fixed stretches of the clock."""

from dataclasses import dataclass

import numpy as np

from twin.arrays import Array, Mask
from twin.monitor.memory import Memory


@dataclass
class Bins:
    """The start time of each bin, and each signal's sum and count in it, as signals by bins."""

    start: Array
    sums: Array
    counts: Array  # of the rows that had a number


class Binner:
    """Sums signals over bins of `width` seconds, and keeps the bin that is still open in the memory."""

    def __init__(self, memory: Memory, key: str, width: float, signals: int) -> None:
        self._width = width
        self._open = memory.array(f"{key}.open", 1, np.nan)
        self._totals = memory.by_unit(f"{key}.totals", (2, signals))

    def update(self, time: Array, values: Array) -> list[Bins | None]:
        """Add rows, and return for each unit the bins that they closed, or None. `values` is overwritten."""
        units = len(self._open)
        values = values.reshape(len(values), units, -1)
        known = np.isfinite(values)
        np.copyto(values, 0.0, where=~known)
        start = np.floor(time.reshape(units, -1) / self._width) * self._width
        np.copyto(self._open, start[:, 0], where=np.isnan(self._open))
        stays = start[:, -1] == self._open
        if np.count_nonzero(stays):
            self._totals += np.array((values, known)).sum(axis=3) * stays
        return [
            None if staying else self._close(unit, start[unit], values[:, unit], known[:, unit])
            for unit, staying in enumerate(stays.tolist())
        ]

    def _close(self, unit: int, start: Array, values: Array, known: Mask) -> Bins:
        firsts = np.flatnonzero(np.diff(start, prepend=-np.inf))
        counts = np.add.reduceat(known.view(np.uint8), firsts, axis=1, dtype=np.int32)
        totals = np.array((np.add.reduceat(values, firsts, axis=1), counts))
        starts = start[firsts]
        if starts[0] == self._open[unit]:
            totals[:, :, 0] += self._totals[:, :, unit]
        else:
            totals = np.concatenate((self._totals[:, :, unit, None], totals), axis=2)
            starts = np.append(self._open[unit], starts)
        self._open[unit], self._totals[:, :, unit] = starts[-1], totals[:, :, -1]
        return Bins(starts[:-1], totals[0, :, :-1], totals[1, :, :-1])

    def unfinished(self) -> Bins | None:
        """Return the open bin, or None if it is empty. This works only for a unit that is rated alone."""
        if np.isnan(self._open[0]) or not self._totals[1].any():
            return None
        return Bins(self._open.copy(), self._totals[0], self._totals[1])
