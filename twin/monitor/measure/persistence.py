"""Decides whether a mismatch has lasted longer than a tag that is logged late could cause."""

import numpy as np

from twin.arrays import DAY, Array, Mask
from twin.monitor.filters import accumulate, previous, since
from twin.monitor.memory import Memory

_LATEST_TAG_S = 2700.0  # a mismatch that lasted longer than this was no late tag
_LONGEST_WAIT_S = 1.5 * _LATEST_TAG_S
_PRACTICE_S = DAY  # until then, the unit has not shown that no tag is late
_IN_A_ROW = 3.0  # changes of load that may follow each other before it has closed
_LEAST_ROWS = 3


class Persistence:
    """A delay that lengthens itself on a unit whose mismatches have often come and gone.

    A late tag opens a mismatch after each change of load, which closes when the tag catches up. The delay is
    three times the longest such spell, and at least `delay`, in s.
    """

    def __init__(self, key: str, delay: float, memory: Memory) -> None:
        self._delay = delay
        self._clocks, self._calm_at = (memory.array(f"{key}.{name}", 2) for name in ("spans", "calm_at"))
        self._lasted, self._longest = (memory.array(f"{key}.{name}", 1) for name in ("lasted", "longest"))

    def update(self, mismatch: Mask, watched: Mask, span: Array) -> Mask:
        """Return the rows by which the mismatch has held for the delay. Only watched rows count."""
        clocks, calm = accumulate(np.array((span * watched, watched)), self._clocks), watched & ~mismatch
        lasted, rows = since(np.array((calm, calm)), clocks, self._calm_at)
        passed = previous(lasted, self._lasted) * calm
        longest = accumulate(np.where(passed < _LATEST_TAG_S, passed, 0.0), self._longest, np.maximum)
        late = np.minimum(_IN_A_ROW * longest, _LONGEST_WAIT_S)
        delay = np.maximum(self._delay, np.where(clocks[0] < _PRACTICE_S, _LATEST_TAG_S, late))
        return np.asarray((lasted >= delay * (1 - 1e-6)) & (rows >= _LEAST_ROWS))
