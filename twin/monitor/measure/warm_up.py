"""Learns how long this unit takes to warm up after a start, and marks the rows that come sooner.

While the metal, the pipes and the thermometer wells take up heat, the apparent k is wrong, although the
readings may change too slowly to look unsteady. So each run's k is averaged in bins of time since the start,
and compared with the later part of the same run. The warm-up lasts as long as those bins are off, run after
run.
"""

import numpy as np

from twin.arrays import HOUR, Array, Mask
from twin.monitor.filters import hold, previous, since
from twin.monitor.measure.activity import Activity
from twin.monitor.measure.pace import Pace
from twin.monitor.memory import Memory
from twin.monitor.side_by_side import rows_of, units_with

_BIN_ENDS_S = np.geomspace(60.0, 4 * HOUR, 17)  # each 1.4 times the last; a run is followed to the last
_SHORTEST_STOP_S = 300.0  # in a shorter one the unit stays warm
_SHORTEST_HOLE_S = HOUR  # some loggers write only while the unit runs, so a hole this long may be a stop
_SLOWEST_ROWS_S = 1800.0  # rows further apart cannot show a warm-up, and all but the first are past it
# Until a run has shown it: after a stop that was seen, and after a hole in the data. The first is a guess.
_ASSUMED_S = (1800.0, 0.0)
_SETTLED_WITHIN = 0.02  # of k, which is about what ordinary instruments repeat to
_MARGIN = 1.4  # one bin more, since a start from colder than usual takes longer
_RUNS_REMEMBERED = 20.0
_MOST_OF_A_RUN = 0.5  # a unit whose runs are all too short to settle is rated on their second halves


class WarmUp:
    """Starts after a stop and starts after a hole in the data are two kinds, which are learned apart."""

    def __init__(self, memory: Memory) -> None:
        bins, kinds = len(_BIN_ENDS_S), len(_ASSUMED_S)
        self._rated_at = memory.array("warm_up.rated_at", 1, -np.inf)
        self._stopped_at = memory.array("warm_up.stopped_at", 1, -np.inf)
        self._started_at = memory.array("warm_up.started_at", 1, -np.inf)
        self._last_age = memory.array("warm_up.last_age", 1, np.inf)
        # The run under way: its kind, and for each bin the count of rows and the sums of ln(1/UA) and of age.
        self._kind = memory.by_unit("warm_up.kind", (1,))
        self._run = memory.by_unit("warm_up.run", (3, bins))
        # Past runs: for each bin their count, and the sums of its offset and of that squared. Then the sums
        # of their lengths and of those squared, and the warm-up time that was learned, in s.
        self._offsets = memory.by_unit("warm_up.offsets", (kinds, 3, bins))
        self._lengths = memory.by_unit("warm_up.lengths", (kinds, 2))
        self._learned = memory.by_unit("warm_up.learned", (kinds,), np.nan)

    def update(self, resistance: Array, activity: Activity, pace: Pace) -> Mask:
        """Return the rated rows that are still warming up. `resistance` is ln(1/UA) less the load's part."""
        rated, time = activity.rated, pace.time
        paused = time - hold(np.where(rated, time, np.nan), self._rated_at).before
        after_stop = since(activity.stopped, time, self._stopped_at) < paused
        after_hole = pace.after_gap & np.isfinite(paused) & (paused > _SHORTEST_HOLE_S)
        starts = rated & ((after_stop & (paused - pace.span >= _SHORTEST_STOP_S)) | after_hole)
        age = since(starts, time, self._started_at)
        young = age < _BIN_ENDS_S[-1]
        ends = starts | (~young & (previous(age, self._last_age) < _BIN_ENDS_S[-1]))
        young &= rated & (pace.span <= _SLOWEST_ROWS_S)

        units = len(self._last_age)
        warming = np.zeros(len(time), dtype=bool)
        values = np.where(activity.total_loss.rows, np.nan, resistance)
        for unit in units_with(young | ends, units):
            own = rows_of(unit, units, (warming, young, ends, ~after_stop, age, values))
            self._follow(unit, *own)
        return warming

    def _follow(
        self, unit: int, warming: Mask, young: Mask, ends: Mask, kind: Mask, age: Array, values: Array
    ) -> None:
        """Go through one unit's rows run by run, and fill in `warming`."""
        run, edges = self._run[..., unit], sorted({0, *np.flatnonzero(ends).tolist()})
        for first, last in zip(edges, [*edges[1:], len(age)], strict=True):
            if ends[first]:
                self._learn(unit)
                self._kind[0, unit] = kind[first]
            if len(rows := first + np.flatnonzero(young[first:last])):
                warming[rows] = age[rows] < self._duration(unit)
                rows = rows[np.isfinite(values[rows])]
                bins = _BIN_ENDS_S.searchsorted(age[rows], side="right")
                for sums, terms in zip(run, (np.ones(len(rows)), values[rows], age[rows]), strict=True):
                    np.add.at(sums, bins, terms)

    def _duration(self, unit: int) -> float:
        """Return the warm-up time for the run under way, in s."""
        kind = int(self._kind[0, unit])
        learned, (total, squares) = self._learned[kind, unit], self._lengths[kind, :, unit]
        usual_run = (
            squares / total if total else np.inf
        )  # weighted by length, so that brief trials count less
        return float(min(_ASSUMED_S[kind] if np.isnan(learned) else learned, _MOST_OF_A_RUN * usual_run))

    def _learn(self, unit: int) -> None:
        """Take in the run that has just ended or grown old, and forget it."""
        kind, (counts, values, ages) = int(self._kind[0, unit]), self._run[..., unit]
        if np.count_nonzero(counts):
            keep, ages = 1 - 1 / _RUNS_REMEMBERED, ages / counts
            length = np.nanmax(ages)
            self._lengths[kind, :, unit] = keep * self._lengths[kind, :, unit] + (length, length**2)
            offset = _offsets(values / counts, ages)
            if np.count_nonzero(seen := np.isfinite(offset)):
                sums = self._offsets[kind, ..., unit]
                sums[:, seen] = keep * sums[:, seen] + offset[seen] ** np.arange(3)[:, None]
                self._learned[kind, unit] = _settling_time(*sums)
        self._run[..., unit] = 0.0


def _offsets(resistance: Array, ages: Array) -> Array:
    """Return how far each early bin of one run lies off its later bins; NaN for the later and the empty ones.

    A deposit that grows within the run is no warm-up, so a steady rise in the later bins is carried back.
    """
    later = ages >= np.nanmax(ages) / 2.5
    if np.count_nonzero(later) < 2:
        return np.full(len(ages), np.nan)
    since_middle = ages - ages[later].mean()
    slope = max((since_middle * resistance)[later].sum() / (since_middle[later] ** 2).sum(), 0.0)
    level = resistance - resistance[later].mean()
    offset = level - slope * since_middle
    # The rise may as well be the tail of the warm-up or a change of load, so it can only excuse an offset.
    return np.where(later, np.nan, np.clip(offset, np.minimum(level, 0.0), np.maximum(level, 0.0)))


def _settling_time(runs: Array, sums: Array, squares: Array) -> float:
    """Return the age, in s, by which the bins' offsets have died away.

    That is past every bin which is off by more than the scatter among the runs explains, and past the bins
    after it which still seem to be off.
    """
    mean = np.abs(sums / runs)
    standard_error = np.sqrt(np.maximum(squares - sums**2 / runs, 0.0) + _SETTLED_WITHIN**2) / runs
    surely_off = mean > np.maximum(_SETTLED_WITHIN, 2 * standard_error)
    if not (off := mean > _SETTLED_WITHIN).any():
        return 0.0
    later = _BIN_ENDS_S[surely_off].max(initial=0.0) < _BIN_ENDS_S
    settled_by = _BIN_ENDS_S[later & (mean <= _SETTLED_WITHIN)].min(initial=np.inf)
    return float(_MARGIN * _BIN_ENDS_S[off & (settled_by > _BIN_ENDS_S)].max(initial=0.0))
