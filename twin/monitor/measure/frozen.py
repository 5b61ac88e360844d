"""Tells a frozen signal from a quiet, rounded one, which may also stand still for days."""

import numpy as np

from twin.arrays import Array, Mask
from twin.monitor.filters import accumulate, hold, previous, recur, since
from twin.monitor.measure.instruments import Instruments
from twin.monitor.measure.pace import Pace
from twin.monitor.memory import Memory

_LEAST_S = 1200.0
_LIVELINESS_KEEP, _FULL_MEMORY_ROWS = 0.995, 8000  # by then, no trace of the empty start is left
_LEAST_LIVELINESS = 0.02
_MISSED_TURNS = 10.0  # that the signal's own noise should have shown by now
_BEYOND_RECORD, _CHANGES_FOR_A_RECORD = 5.0, 500
_LOAD_MOVED = 0.05


class FrozenSignals:
    def __init__(self, instruments: Instruments, memory: Memory) -> None:
        names, count = instruments.measured, len(instruments.measured)
        self._is_command = instruments.is_command
        self._last_change = memory.array("frozen.change", count, np.nan)
        self._liveliness = memory.array("frozen.liveliness", count)
        self._liveliness_at_change = memory.array("frozen.liveliness_at_change", count, np.nan)
        self._changed_row = memory.array("frozen.changed_row", count)
        self._changed_time = memory.array("frozen.changed_time", count)
        self._clocks = memory.array("frozen.clocks", 2 + count)  # rows, seconds, and each tag's changes

        sides = [side for side in ("hot", "cold") if {f"{side}.t_out", f"{side}.flow"} <= set(names)]
        self._outlets = [names.index(f"{side}.t_out") for side in sides]
        self._flows = [names.index(f"{side}.flow") for side in sides]
        self._last_still = memory.array("frozen.last_still", len(sides))
        self._longest_still = memory.array("frozen.longest_still", len(sides))
        self._flow_at_change = memory.array("frozen.flow_at_change", len(sides), np.nan)
        self._moved_row = memory.array("frozen.moved_row", len(sides), -np.inf)

    def update(self, values: Array, change: Array, pace: Pace) -> Mask:
        changed = np.abs(change) > 0
        clocks = accumulate(np.array((np.ones(len(pace.span)), pace.span, *changed)), self._clocks)
        rows, seconds = clocks[:2]
        stirred = changed | np.isnan(change) | pace.after_gap | self._is_command
        still = since(stirred, rows, self._changed_row)
        frozen = self._lost_its_noise(change, changed, rows, still)
        if outlets := self._outlets:
            deaf = self._ignores_its_flow(values[self._flows], changed[outlets], rows, still[outlets])
            frozen[outlets] |= deaf & (clocks[2:][outlets] > _CHANGES_FOR_A_RECORD)
        return frozen & (since(stirred, seconds, self._changed_time) >= _LEAST_S)

    def _lost_its_noise(self, change: Array, changed: Mask, rows: Array, still: Array) -> Mask:
        """A rounded signal only flickers in steps of one size, so only unequal turns are signs of life."""
        before = hold(np.where(changed, change, np.nan), self._last_change).before
        turned = (change * before < 0) & (np.abs(change + before) > 0.2 * np.abs(change))
        liveliness = recur(_LIVELINESS_KEEP, turned * (1 - _LIVELINESS_KEEP), self._liveliness)
        if rows.min() < _FULL_MEMORY_ROWS:
            liveliness = liveliness / (1 - _LIVELINESS_KEEP ** (rows + 20))
        liveliness = np.where(changed, liveliness, np.nan)
        liveliness = hold(liveliness, self._liveliness_at_change).after
        return (liveliness * still > _MISSED_TURNS) & (liveliness > _LEAST_LIVELINESS)

    def _ignores_its_flow(self, flow: Array, changed: Mask, rows: Array, still: Array) -> Mask:
        """An outlet that stands still far longer than ever before, through a change in its own flow."""
        ended = previous(still + 1, self._last_still) * changed
        longest = accumulate(ended, self._longest_still, np.maximum)
        ratio = flow / hold(np.where(changed, flow, np.nan), self._flow_at_change).after
        moved = (np.abs(ratio - 1) > _LOAD_MOVED) & (ratio > 0.3)  # a stop proves nothing
        return (still > _BEYOND_RECORD * np.maximum(longest, 4)) & (
            since(moved, rows, self._moved_row) < still
        )
