"""The usual size of a flow or a duty, against which "at or near zero" is judged."""

import numpy as np

from twin.arrays import DAY, HOUR, Array, Mask
from twin.monitor.filters import Average, hold, since
from twin.monitor.measure.pace import Pace
from twin.monitor.memory import Memory

OFF_BELOW = 0.05  # of the usual flow or duty, because an idle meter seldom reads a true zero
USUAL_OVER_S = 30 * DAY  # long enough to outlast a weekend, and short enough to follow the seasons
_FIRST_ROW_S = 600.0  # enough to outweigh an idle hour, yet a wild first reading is forgotten in hours
_WILD_LEAP = 10.0  # times the reading before
_HELD_COUNTS_S = HOUR  # a reading that repeats for longer says no more of what is usual


class UsualLoads:
    """A geometric mean of each load, weighted by the load itself so that long idling does not lower it."""

    def __init__(self, memory: Memory, key: str, loads: int) -> None:
        self._last = memory.array(f"{key}.last", loads, np.nan)
        self._leapt = memory.array(f"{key}.leapt", loads)
        self._changed_at = memory.array(f"{key}.changed_at", loads, -np.inf)
        self._mean = Average(memory, f"{key}.mean", loads)

    def update(self, loads: Array, working: Mask, pace: Pace) -> Array:
        """Return the usual value of each load (loads by rows), from the `working` rows before each row.

        A failed meter's wild value arrives in one leap and then repeats exactly. Such rows do not count.
        """
        before = hold(np.where(working, loads, np.nan), self._last).before
        repeats = loads == before
        leapt = hold(np.where(repeats, np.nan, loads > _WILD_LEAP * before), self._leapt).after
        fresh = since(~repeats, pace.time, self._changed_at) <= _HELD_COUNTS_S
        weight = np.where(working & fresh & (leapt == 0), loads, 0.0)
        # The very first row has no span, but it may be the only running one before a stop.
        span = np.where(np.isinf(pace.step), _FIRST_ROW_S, pace.span)
        return np.exp(self._mean.update(np.log(loads), weight, np.exp(-span / USUAL_OVER_S)).before)


def take_over_saved_mean(memory: Memory, key: str, places: list[int]) -> None:
    """Start `UsualLoads(memory, key, ...)` from state that kept all the usual loads in one array.

    `places` says where this key's loads stood in that array: the streams' flows first, and the duty last.
    """
    older = memory.get("activity.usual")
    if older is not None and memory.get(f"{key}.mean") is None:
        memory.put(f"{key}.mean", older.reshape(2, -1)[:, places].ravel())
