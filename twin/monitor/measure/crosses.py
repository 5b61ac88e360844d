"""Finds temperature crosses: readings that are each plausible, but impossible together.

Once over half of the running rows cross, the thermometers cannot resolve the approach. The rows that do not
cross are then the same faulty readings with luckier noise, so they are not rated either.
"""

from dataclasses import dataclass

import numpy as np

from twin.arrays import DAY, HOUR, Array, Mask
from twin.equipment.unit import Problem
from twin.monitor.filters import Average, accumulate, hold, since
from twin.monitor.measure.activity import Activity
from twin.monitor.measure.instruments import Instruments
from twin.monitor.measure.pace import Pace
from twin.monitor.measure.reconcile import Reconciled
from twin.monitor.measure.screen import Screened
from twin.monitor.memory import Memory

_ON, _OFF = 0.5, 0.05  # the shares of crossing rows at which the distrust begins, and may end
_UNRESOLVED_U95 = 0.1  # of UA: the thermometers' errors are then a large part of the approach
_UNRESOLVED_FOR_S, _CLOSE_BUT_SOUND_S = 2 * DAY, 14 * DAY  # of running without a cross, at such an approach
_LEAST_ROWS = 5  # that must cross, however far apart the rows are
_SWING_S = 180.0  # a row this soon after a cross is part of the same swing
_WARM_UP_S = HOUR  # after a start, stored heat and stagnant water give any temperatures


@dataclass
class Crosses:
    judged: Mask  # the unit has been running for a while, so a cross would mean something
    crossed: Mask
    share: Array  # of the last hour's judged rows that crossed
    spoilt: Mask  # the rows that pass here are the same faulty readings, with luckier noise
    sound: Mask  # the crossing has stopped, and the approach is wide enough to show it
    swinging: Mask  # so wide that the temperatures cross now and then; the rows between read low


class CrossCheck:
    def __init__(self, instruments: Instruments, delay: float, memory: Memory) -> None:
        """`delay` is how long most rows must cross before all are distrusted, in s."""
        self._thermometers = instruments.thermometers
        self._delay = max(delay, 1e-3)
        self._share = Average(memory, "sensors.impossible", 1)
        self._spoilt = memory.array("crosses.spoilt", 1)
        self._clocks = memory.array("crosses.clocks", 2)
        self._since = memory.array("crosses.since", 2)
        self._times = memory.array("crosses.times", 2, -np.inf)

    def update(self, reconciled: Reconciled, activity: Activity, screened: Screened, pace: Pace) -> Crosses:
        rating, problem = reconciled.rating, reconciled.rating.problem
        crossed = (problem > Problem.IDLE.value) & ~activity.stopped
        stopped_for, crossed_for = since(np.array((activity.stopped, crossed)), pace.time, self._times)
        # Stagnant water shows any temperatures, so there must be a sign that it runs.
        running = ~activity.stopped & (np.fmax(np.fmax(rating.hot.flow, rating.cold.flow), rating.duty) > 0)
        judged = running & (stopped_for > _WARM_UP_S) & (problem != Problem.MISSING.value)
        # A cross in what stands in for a flawed reading is that flaw's doing, and it has its own alarm.
        judged &= (screened.flaws[self._thermometers] == 0).all(axis=0) | ~crossed
        judged &= ~screened.suspect.any(axis=0)
        keep = pace.keep(HOUR, 0.1)
        share = self._share.update(crossed * 1.0, judged, keep).after
        spans = np.array((np.minimum(pace.span, self._delay / _LEAST_ROWS) * crossed, pace.span)) * judged
        clocks = accumulate(spans, self._clocks)
        mostly_for, hardly_for = since(np.array((~(share > _ON), share >= _OFF)), clocks, self._since)
        resolved = judged & (share < _OFF) & (reconciled.ua_u95 < _UNRESOLVED_U95)
        turns = np.where(resolved | (hardly_for > _UNRESOLVED_FOR_S), 0.0, np.nan)
        turns[mostly_for >= self._delay * (1 - 1e-6)] = 1.0
        spoilt = hold(turns, self._spoilt).after > 0
        sound = resolved | (hardly_for > _CLOSE_BUT_SOUND_S)
        return Crosses(judged, crossed, share, spoilt, sound, crossed_for <= _SWING_S)
