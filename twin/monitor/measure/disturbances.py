"""Records overshoot and settling time of the controlled outlet, for each upset between two steady spells."""

import numpy as np

from twin.arrays import HOUR, Array, Mask
from twin.monitor.filters import previous, since
from twin.monitor.measure.control import Loop
from twin.monitor.measure.rows import Rows
from twin.monitor.memory import Memory
from twin.monitor.records import Disturbance
from twin.monitor.side_by_side import rows_of, units_with

_SLOWEST_ROWS_S = 60.0  # rows further apart miss the peak
_CALM_WAITS = 3.0  # times the usual wait for a steady row
_LEAST_PEAK_K = 0.5  # less is a thermometer's noise
_SETTLED_WITHIN_K, _SETTLED_WITHIN = 0.3, 0.05  # whichever is wider; the second is a share of the peak
# The final value is known only at the end, so extremes are kept for the spans that end at these ages.
_AGES = np.geomspace(10.0, 2 * HOUR, 36)


class DisturbanceLog:
    def __init__(self, memory: Memory) -> None:
        self._moved_at = memory.array("upset.moved_at", 1, -np.inf)
        self._previous = memory.array("upset.previous", 3, np.nan)  # the last row: steady, time, outlet
        # The upset under way: when it began (NaN for one that is not to be recorded) and the outlet then.
        self._starts = memory.by_unit("upset.start", (2,), np.nan)
        self._extremes = memory.by_unit("upset.extremes", (2, len(_AGES)))

    def update(self, rows: Rows, loop: Loop) -> list[list[Disturbance]]:
        """Return, for each unit, the disturbances that ended within these rows."""
        pace, outlet, units = rows.pace, loop.outlet, len(self._moved_at)
        # The crest of a slow swing looks steady too, so the calm must last.
        calm = since(~rows.steadiness.steady, pace.time, self._moved_at)
        steady = calm >= _CALM_WAITS * rows.steadiness.wait
        before = previous(np.array((steady, pace.time, outlet)), self._previous)
        found: list[list[Disturbance]] = [[] for _ in range(units)]
        if upset := units_with(~(steady & (before[0] > 0)), units):
            spoilt = ~rows.activity.rated | rows.steadiness.starting | (pace.step > _SLOWEST_ROWS_S)
            for unit in upset:
                own = rows_of(
                    unit, units, (pace.time, pace.step, outlet, loop.is_hot, steady, spoilt, before)
                )
                found[unit] = _Upset(self._starts[:, unit], self._extremes[..., unit]).update(*own)
        return found


class _Upset:
    """One unit's disturbance under way. It works on views of the log's saved state."""

    def __init__(self, start: Array, extremes: Array) -> None:
        self._start, self._extremes = start, extremes

    def update(
        self, time: Array, step: Array, outlet: Array, is_hot: Mask, steady: Mask, spoilt: Mask, before: Array
    ) -> list[Disturbance]:
        """Follow the outlet while it is unsteady, and measure the disturbance once it has settled.

        `spoilt` marks rows that rule a disturbance out, such as a stop. `before` holds each previous row's
        steadiness, time and outlet.
        """
        was_steady, times, outlets = before
        flips = (steady != (was_steady > 0)).nonzero()[0].tolist()
        edges, found = sorted({0, *flips}), []
        for row, end in zip(edges, [*edges[1:], len(steady)], strict=True):
            if not steady[row]:
                if was_steady[row] > 0:
                    self._start[:], self._extremes[:] = (times[row], outlets[row]), outlets[row]
                    self._extremes[:, 1:] = np.nan
                self._follow(time[row:end], outlet[row:end], bool(spoilt[row:end].any()))
            elif not was_steady[row] > 0 and np.isfinite(self._start[0]):
                tag = "hot.t_out" if is_hot[row] else "cold.t_out"
                found += self._measure(tag, float(outlet[row]), float(step[row]))
        return found

    def _follow(self, time: Array, outlet: Array, spoilt: bool) -> None:
        """Keep the outlet's lowest and highest value for each span of age."""
        if spoilt or not time[-1] - self._start[0] < _AGES[-1]:
            self._start[0] = np.nan
            return
        spans = _AGES.searchsorted(time - self._start[0])
        np.fmin.at(self._extremes[0], spans, outlet)
        np.fmax.at(self._extremes[1], spans, outlet)

    def _measure(self, tag: str, after: float, step: float) -> list[Disturbance]:
        """Return the disturbance that has settled at `after` K, or none if it was too small."""
        began, before = self._start.tolist()
        off = np.fmax((self._extremes - after) * ((-1.0,), (1.0,)), 0.0)
        below, above = off.max(axis=1).tolist()
        if (peak := max(above, below)) < _LEAST_PEAK_K:
            return []
        # Past the new value when it moved; on the far side of the first swing when it came back.
        moved = abs(after - before) > _LEAST_PEAK_K
        overshoot = (above if after > before else below) if moved else min(above, below)
        last_outside = np.flatnonzero(off.max(axis=0) > max(_SETTLED_WITHIN_K, _SETTLED_WITHIN * peak))[-1]
        settling = max(float(_AGES[last_outside].round()), step)
        return [Disturbance(began, tag, after - before, peak, overshoot, settling)]
