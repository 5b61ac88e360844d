"""Averages the usable rows into samples: one for each hour, or for each shorter run."""

import numpy as np

from twin.arrays import HOUR, Codes
from twin.monitor.filters import accumulate, hold
from twin.monitor.measure.pace import Pace
from twin.monitor.memory import Memory
from twin.monitor.side_by_side import units_with
from twin.surface.conditions import Table

# A clean period may be only hours long, so at its start the samples are shorter.
_SHORT_S, _SHORT_FOR_S = 600.0, 16 * HOUR
_BREAK_S = 600.0
_SPARSE_S = 0.99 * HOUR

Closed = tuple[Table, Codes]


class Sampler:
    """Keeps the weighted sums of the sample that is still open, for one unit or several side by side."""

    def __init__(self, memory: Memory, names: list[str]) -> None:
        self._names = names
        self._open = memory.by_unit("sampler.open", (2 * len(names) + 1,))  # sums, weights, running time
        for unit, own in enumerate(memory.members):
            if own.notes("sampler", names=names)["names"] != names:  # as saved by another release
                own.notes("sampler")["names"], self._open[:, unit] = names, 0.0
        self._last = memory.array("sampler.last", 3, np.nan)  # the last usable row's bin, time and span
        self._seen = memory.array("sampler.seen", 1)

    def update(self, table: Table, weight: np.ndarray, pace: Pace) -> dict[int, Closed]:
        """Add rows, and return the samples that they closed and the row that closed each, by unit.

        A unit that closed none is left out. A row whose `weight` is zero goes into no sample.
        """
        used = weight > 0
        span = pace.cover * used
        width = np.where(accumulate(span, self._seen) - span < _SHORT_FOR_S, _SHORT_S, HOUR)
        own = np.array((np.floor(pace.time / width) * width, pace.time, pace.span))
        last = hold(np.where(used, own, np.nan), self._last).before
        left = (own[0] != last[0]) | (pace.after_gap & (pace.time - last[1] > _BREAK_S))
        sparse = used & (pace.span >= _SPARSE_S)  # such a row is a sample by itself, and need not wait

        # By rows: the sample that is open, then these rows, then an empty one for a cut after the last.
        count, units = len(self._names), self._open.shape[1]
        weight, used, span = weight.reshape(units, -1), used.reshape(units, -1), span.reshape(units, -1)
        terms = np.empty((2 * count + 1, units, used.shape[1] + 2))
        terms[..., 0], terms[-1, :, 1:-1], terms[..., -1] = self._open, span, 0.0
        values, weights = terms[:count, :, 1:-1], terms[count:-1, :, 1:-1]
        values[:], weights[:] = [table[name].reshape(units, -1) for name in self._names], weight
        values *= weight
        if np.count_nonzero(unknown := ~(np.isfinite(values) & used)):
            np.copyto(values, 0.0, where=unknown)
            np.copyto(weights, 0.0, where=unknown)
        # Each cut is before a row: for leaving a bin at that row, or for the sparse row before it.
        cut, after_sparse = np.zeros((2, units, used.shape[1] + 1), dtype=bool)
        cut[:, :-1], after_sparse[:, 1:] = (left | sparse).reshape(units, -1), sparse.reshape(units, -1)
        cut |= after_sparse
        cut[~(used.any(axis=1) | self._open.any(axis=0))] = False  # a unit that stands has nothing to close
        closed, cutting = {}, units_with(cut, units)
        if len(cutting) < units:
            terms.sum(axis=2, out=self._open)
        for unit in cutting:
            cuts = cut[unit].nonzero()[0]
            sums = np.add.reduceat(terms[:, unit], np.append(0, cuts + 1), axis=1)
            self._open[:, unit] = sums[:, -1]
            if np.count_nonzero(full := sums[-1, :-1] > 0):
                closed_by = cuts - after_sparse[unit, cuts]
                closed[unit] = _means(self._names, sums[:, :-1][:, full]), closed_by[full]
        return closed

    @staticmethod
    def flush(memory: Memory) -> Table:
        """Close the sample that is still open, and return it; an empty table if there is none."""
        sums = memory.get("sampler.open")
        if sums is None or not sums[-1] > 0:
            return {}
        samples = _means(memory.notes("sampler")["names"], sums[:, None].copy())
        sums[:] = 0.0
        return samples

    @staticmethod
    def restart(memory: Memory) -> None:
        """Drop the open sample, and go back to the short samples with which a clean period begins."""
        Sampler.flush(memory)
        memory.array("sampler.seen", 1)[:] = 0.0


def _means(names: list[str], sums: np.ndarray) -> Table:
    with np.errstate(invalid="ignore"):
        return {
            **dict(zip(names, sums[: len(names)] / sums[len(names) : -1], strict=True)),
            "running": sums[-1],
        }
