"""Tells a frozen signal from a quiet, rounded one, which may also stand still for days.

A signal is judged against its own past. Its liveliness is the share of rows in which it turned round as noise
does. One that stands still for many times longer than that share allows is frozen.
"""

from dataclasses import dataclass

import numpy as np

from twin.arrays import Array, Mask
from twin.monitor.filters import Average, accumulate, hold, previous, recur, since
from twin.monitor.measure.instruments import Instruments
from twin.monitor.measure.pace import Pace
from twin.monitor.measure.standstill import Standstill
from twin.monitor.memory import Memory

_LEAST_S = 1200.0  # of running; links and historians often hold a value for a few minutes
_LIVELINESS_KEEP = 0.995  # from row to row, so it looks back about 200 rows
_LEAST_LIVELINESS = 0.02  # a signal with less has too little noise to be missed
_MISSED_TURNS = 10.0  # that the signal's own noise should have shown by now
_BEYOND_RECORD, _CHANGES_FOR_A_RECORD = 5.0, 500  # times its longest stillness, once it has that many changes
_SELDOM_REPEATS = 0.02  # of its rows; such a signal is suspect once it repeats for this many rows and s:
_SUSPECT_ROWS, _SUSPECT_S = 2, 300.0
_LOAD_MOVED = 0.05  # of the flow, which any outlet thermometer would show


@dataclass
class Stillness:
    frozen: Mask  # tags by rows
    # Tags by rows: it has only just stopped moving, and that is unlike it. That is too little for an alarm,
    # but its rows are best left out, or else what it reads could raise other alarms first.
    suspect: Mask
    all_frozen: Mask  # every reading stands still at once, so the fault is in what they share


class FrozenSignals:
    def __init__(self, instruments: Instruments, memory: Memory) -> None:
        names, count = instruments.measured, len(instruments.measured)
        self._is_command = instruments.is_command
        self._last_change = memory.array("frozen.change", count, np.nan)
        self._liveliness = memory.array("frozen.liveliness", count)
        self._liveliness_at_change = memory.array("frozen.liveliness_at_change", count, np.nan)
        self._changed_row = memory.array("frozen.changed_row", count)
        self._changed_time = memory.array("frozen.changed_time", count)
        self._clocks = memory.array("frozen.clocks", 2 + count)  # running rows and s, and each tag's changes
        self._apart_row = memory.array("frozen.apart_row", count)
        self._is_temperature = instruments.is_temperature
        self._leapt = memory.array("frozen.leapt", count)
        self._repeats = Average(memory, "frozen.repeats", count)
        self._repeats_at_change = memory.array("frozen.repeats_at_change", count, np.nan)

        sides = [side for side in ("hot", "cold") if {f"{side}.t_out", f"{side}.flow"} <= set(names)]
        self._outlets = [names.index(f"{side}.t_out") for side in sides]
        self._flows = [names.index(f"{side}.flow") for side in sides]
        self._last_still = memory.array("frozen.last_still", len(sides))
        self._longest_still = memory.array("frozen.longest_still", len(sides))
        self._flow_at_change = memory.array("frozen.flow_at_change", len(sides), np.nan)
        self._moved_row = memory.array("frozen.moved_row", len(sides), -np.inf)

    def update(
        self, values: Array, change: Array, spikes: Mask, standstill: Standstill, pace: Pace
    ) -> Stillness:
        """Take, as tags by rows, the values, their changes since the last reading, and their spikes.

        Stillness is counted only while the unit runs, and only a new value ends it. So a stop or a hole in
        the data neither freezes a tag nor thaws one.
        """
        changed, running = np.abs(change) > 0, ~standstill.any_sign
        clocks = accumulate(np.array((running, pace.span * running, *changed)), self._clocks)
        rows, seconds, changes = clocks[0], clocks[1], clocks[2:]
        stirred = changed | np.isnan(change) | self._is_command
        still = since(stirred, rows, self._changed_row)
        # A thermometer that holds in a stop has lost none of its noise. But a meter may come back from rest
        # at a pump's fixed speed or at the top of its range, so it must show its noise anew.
        telling = running | changed | standstill.idle
        liveliness = self._liveliness_when_changed(change, changed, telling, rows)
        lively = liveliness > _LEAST_LIVELINESS
        frozen = lively & (liveliness * still > _MISSED_TURNS)
        if outlets := self._outlets:
            deaf = self._ignores_its_flow(values[self._flows], changed[outlets], rows, still[outlets])
            frozen[outlets] |= deaf & (changes[outlets] > _CHANGES_FOR_A_RECORD)
        still_s = since(stirred, seconds, self._changed_time)
        frozen &= still_s >= _LEAST_S
        # An outlet that has read as its inlet all the while is quiet because its stream passes no heat.
        lost_the_inlet = since(~standstill.as_inlet, rows, self._apart_row) <= still
        frozen &= lost_the_inlet

        leapt = hold(np.where(changed, spikes, np.nan), self._leapt).after > 0
        repeats = np.where(np.isnan(values) | standstill.any_sign, np.nan, change == 0)
        repeat_share = self._repeats.update(repeats, 1.0, _LIVELINESS_KEEP).after
        seldom = (
            hold(np.where(changed, repeat_share, np.nan), self._repeats_at_change).after < _SELDOM_REPEATS
        )
        odd = seldom & (changes > 1 / _SELDOM_REPEATS) & (still >= _SUSPECT_ROWS) & (still_s >= _SUSPECT_S)
        suspect = lively & ~stirred & ((leapt & self._is_temperature) | (odd & lost_the_inlet))

        none_moves = ((still >= _MISSED_TURNS) | self._is_command | np.isnan(values)).all(axis=0)
        all_frozen = frozen.any(axis=0) & none_moves & ((lively & ~np.isnan(values)).sum(axis=0) > 1)
        return Stillness(frozen | (all_frozen & ~stirred), suspect, all_frozen)

    def _liveliness_when_changed(self, change: Array, changed: Mask, telling: Mask, rows: Array) -> Array:
        """Return each tag's liveliness as it was at its last change.

        A rounded signal only flickers in steps of one size, so only unequal turns are signs of life.
        """
        before = hold(np.where(changed, change, np.nan), self._last_change).before
        turned = (change * before < 0) & (np.abs(change + before) > 0.2 * np.abs(change))
        weight = (1 - _LIVELINESS_KEEP) * telling
        liveliness = recur(1 - weight, turned * weight, self._liveliness)
        # The average starts from zero. It is scaled up as if 20 still rows had gone before the first.
        liveliness = liveliness / (1 - _LIVELINESS_KEEP ** (rows + 20))
        return hold(np.where(changed, np.minimum(liveliness, 1.0), np.nan), self._liveliness_at_change).after

    def _ignores_its_flow(self, flow: Array, changed: Mask, rows: Array, still: Array) -> Mask:
        """Return where an outlet stands still far longer than ever before, through a change in its flow."""
        ended = previous(still + 1, self._last_still) * changed
        longest = accumulate(ended, self._longest_still, np.maximum)
        ratio = flow / hold(np.where(changed, flow, np.nan), self._flow_at_change).after
        moved = (np.abs(ratio - 1) > _LOAD_MOVED) & (ratio > 0.3)  # a stop proves nothing
        return (still > _BEYOND_RECORD * np.maximum(longest, 4)) & (
            since(moved, rows, self._moved_row) < still
        )
