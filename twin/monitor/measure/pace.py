"""How far apart the rows are, where the gaps are, and how much time each row stands for."""

from dataclasses import dataclass

import numpy as np

from twin.arrays import DAY, HOUR, Array, Mask
from twin.monitor.filters import Average, once_if_even, previous
from twin.monitor.memory import Memory

_GAP_IN_STEPS = 6.0  # a few lost rows are no gap
_SHORTEST_GAP_S = 20.0  # nor is a pause shorter than any unit's response
_LONGEST_REGULAR_S = 8 * DAY  # weekly rows are still a log; sparser ones are lone test points


@dataclass
class Pace:
    """The timing of each row, in s."""

    time: Array
    step: Array  # since the row before; infinite for the very first
    span: Array  # the time that the row stands for: its step, or the usual step after a gap
    after_gap: Mask
    # The running time that the row is evidence of. For a lone test point that is far less than its span.
    cover: Array

    def keep(self, memory_s: Array | float, most_lost: Array | float = np.inf) -> Array:
        """Return the share of its state that a filter with this memory keeps over each row.

        It is exp(-span / memory). `most_lost` caps the exponent, so that sparse rows keep a history too.
        """
        return np.exp(-np.minimum(once_if_even(self.span) / memory_s, most_lost))


class Pacer:
    def __init__(self, memory: Memory) -> None:
        self._last = memory.array("pace.last", 1, -np.inf)
        self._steps = [memory.array(f"pace.step_{back}", 1, np.inf) for back in (1, 2)]
        self._log_step = Average(memory, "pace.step", 1)

    def update(self, time: Array) -> Pace:
        step = time - previous(time, self._last)
        # Rounded, or else the last digit would decide whether exactly six steps are a gap.
        usual = np.exp(self._log_step.update(np.log(step), 1.0, 0.75).before).round(6)
        after_gap = (step > np.maximum(_GAP_IN_STEPS * usual, _SHORTEST_GAP_S)) | np.isinf(step)
        span = np.where(after_gap, np.fmax(usual, 1e-3), step)
        before = previous(step, self._steps[0])
        shortest = np.minimum(np.minimum(step, before), previous(before, self._steps[1]))
        regular = np.where(shortest <= _LONGEST_REGULAR_S, shortest, 0.0)
        return Pace(time, step, span, after_gap, np.minimum(span, np.maximum(regular, HOUR)))
