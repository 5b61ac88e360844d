"""Knows an idle flow meter by its noise, when a record begins in a stop and no usual flow is known yet."""

import numpy as np

from twin.arrays import DAY, HOUR, Array, Mask
from twin.monitor.filters import accumulate, hold, previous
from twin.monitor.measure.pace import Pace
from twin.monitor.memory import Memory

_NOISE_ABOVE, _FLOW_BELOW = 0.3, 0.1  # scatter from row to row, over the reading itself
_ROWS_TO_PROVE = 20  # of smooth flow
_LONGEST_STOP_S = 4 * DAY  # a long weekend; after that, a rough signal is taken as a rough flow


class IdleNoise:
    def __init__(self, meters: int, memory: Memory) -> None:
        self._held = memory.array("idle.held", meters, np.nan)
        self._last_size = memory.array("idle.size", meters, np.nan)
        self._sums = memory.array("idle.sums", 2 * meters + 2)
        self._done = memory.array("idle.done", 1)

    def update(self, flows: Array, pace: Pace) -> Mask | bool:
        """Return, as meters by rows, where all that a meter has read so far is noise about zero.

        The test ends for good once every meter has shown a smooth flow, or after a few days.
        """
        if self._done.all() or not len(flows):
            return False
        held = hold(flows, self._held)
        size = np.abs(held.after - held.before)
        # The smaller of two changes in a row is blind to a start.
        scatter = np.minimum(size, previous(size, self._last_size))
        steps = np.vstack(
            (
                np.fmax(scatter, 0.0),
                np.fmax(flows, 0.0) * np.isfinite(scatter),
                np.ones_like(pace.span),
                pace.span,
            )
        )
        sums = accumulate(steps, self._sums)
        rough, (rows, seconds) = sums[: len(flows)] / sums[len(flows) : -2], sums[-2:]
        proven = (rough < _FLOW_BELOW).all(axis=0) & (rows >= _ROWS_TO_PROVE)
        done = accumulate(proven | (seconds > _LONGEST_STOP_S), self._done, np.maximum) > 0
        return (rough > _NOISE_ABOVE) & ~done & (pace.span <= HOUR)
