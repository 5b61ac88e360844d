"""Counts the running time since the last stop, recorded cleaning or upward jump in k.

A unit that is washed or backflushed on a short cycle fouls within each run, and is compared at like ages.
"""

import numpy as np

from twin.arrays import Array, Mask
from twin.monitor.filters import Average, accumulate, hold, since
from twin.monitor.measure.pace import Pace
from twin.monitor.memory import Memory

_BREAK_S = 600.0  # a shorter stop leaves no time for a wash
_MEMORY_S = 900.0  # of the level from which a jump counts
_LEAST_JUMP, _JUMP_IN_SCATTERS = 0.04, 5.0  # of k: a backflush or a soot blow, and no load step
_MOST_FOULED = 2.0  # times the least resistance seen, which may have been a wild reading


class Runs:
    def __init__(self, memory: Memory) -> None:
        self._ran_until = memory.array("runs.ran_until", 1, np.nan)
        self._began = memory.array("runs.began", 1)
        self._level = Average(memory, "runs.level", 1)
        self._least = memory.array("runs.least", 1, np.inf)
        self._scatter = Average(memory, "runs.scatter", 1)

    def begin(self, clock: float) -> None:
        """Start a new run at this reading of the running clock, in s."""
        self._began[0] = clock

    def update(self, resistance: Array, rated: Mask, usable: Mask, pace: Pace, clock: Array) -> Array:
        """Return each row's age in its run, in s. `resistance` is ln(1/UA) less the load's part."""
        paused = pace.time - hold(np.where(rated, pace.time, np.nan), self._ran_until).before
        restarted = rated & (paused > np.maximum(_BREAK_S, 1.5 * pace.span))
        level = self._level.update(resistance, usable, pace.keep(_MEMORY_S)).before
        # A backflush takes off the same resistance, which is a smaller share of a fouled unit's.
        fouled = np.minimum(np.exp(level - accumulate(level, self._least, np.fmin)), _MOST_FOULED)
        gain = level - resistance
        scatter = self._scatter.update(np.minimum(np.abs(gain), _LEAST_JUMP), usable, 0.99).before
        jumped = usable & (gain > np.maximum(_LEAST_JUMP / fouled, _JUMP_IN_SCATTERS * scatter))
        return since(restarted | jumped, clock, self._began)
