"""Finds the rows in which condensate has backed up. They say nothing of a deposit, and the others do."""

import numpy as np

from twin.arrays import DAY, HOUR, Array, Mask
from twin.monitor.filters import Average, accumulate
from twin.monitor.measure.pace import Pace
from twin.monitor.memory import Memory

# Subcooling over its lowest of late: in K, and as a share of the driving difference. A drain cooler's is
# large at all times, and follows that difference.
FLOODED_SHARE = 0.08
_OVER = np.array([[3.0], [FLOODED_SHARE]])
_FORGETS = _OVER / (4 * DAY)  # so a lasting change becomes the usual


def flooded_above(usual: Array | np.floating, over: Array | float = FLOODED_SHARE) -> Array:
    """Return the subcooling beyond which condensate has backed up, given its usual value."""
    return usual + np.maximum(over, usual / 2)


class Flooding:
    def __init__(self, memory: Memory) -> None:
        self._smooth = Average(memory, "flooding.smooth", 2)
        self._lowest = memory.array("flooding.lowest", 2, np.inf)

    def update(self, subcooling: Array, share: Array, usable: Mask, pace: Pace, clock: Array) -> Mask:
        """Return the flooded rows.

        `subcooling` is in K, and `share` is that over the driving difference. Both must be well above their
        lowest values of the last running days.
        """
        signals = np.array((subcooling, share))
        smooth = self._smooth.update(signals, usable, pace.keep(HOUR, 0.5)).after
        lowest = accumulate(smooth - _FORGETS * clock, self._lowest, np.fmin)
        return np.asarray((signals > flooded_above(lowest + _FORGETS * clock, _OVER)).all(axis=0))
