"""The first stage: takes out every reading that is not to be believed, and says why."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from twin.arrays import Array, Codes, Mask
from twin.config.tags import USUAL_SENTINELS
from twin.monitor.filters import Filtered, hold, previous
from twin.monitor.measure.frozen import FrozenSignals
from twin.monitor.measure.instruments import Instruments
from twin.monitor.measure.pace import Pace
from twin.monitor.measure.standstill import Standstill, StandstillDetector
from twin.monitor.memory import Memory
from twin.monitor.records import Block


class Flaw(IntEnum):
    """What is wrong with a reading. The first four values are the source's own `Quality`."""

    NONE = 0
    BAD = 1
    STALE = 2
    LINK_DOWN = 3
    MISSING = 4
    SENTINEL = 5
    RANGE = 6
    SPIKE = 7
    FROZEN = 8


FLAW_WORDS = {
    Flaw.NONE: "",
    Flaw.BAD: "has bad quality",
    Flaw.STALE: "is stale",
    Flaw.LINK_DOWN: "is cut off with its source",
    Flaw.MISSING: "is missing",
    Flaw.SENTINEL: "reads a failure code",
    Flaw.RANGE: "is out of range",
    Flaw.SPIKE: "spiked",
    Flaw.FROZEN: "is frozen",
}

_DROP_TO_ZERO_K = 15.0  # from closer than this, a true temperature may land on zero
_SPIKE_K = 5.0  # in one row; a true step this large also moves some other tag
_SPIKE_RATIO = 0.4  # of a flow or a pressure, which counts like _SPIKE_K when asking who else moved
_WILD_RATIO = 20.0  # flows and pressures do step alone, so only a leap by this factor is a spike


@dataclass
class Screened:
    """A block's readings, and what is wrong with each.

    Each array has a line for each tag, in the order of `Instruments.measured`, and a column for each row.
    """

    raw: Array  # in each tag's own unit
    values: Array  # SI; NaN wherever there is a flaw
    flaws: Codes
    shared: Mask  # the flaw came to several tags at once, so it lies in what they share
    suspect: Mask  # no flaw yet, but the reading may be about to count as frozen
    standstill: Standstill


class Screen:
    def __init__(self, instruments: Instruments, memory: Memory) -> None:
        self._instruments = instruments
        count = len(instruments.measured)
        own = [(*USUAL_SENTINELS, *instruments.tags[name].sentinels) for name in instruments.measured]
        self._sentinels = np.unique(np.concatenate([[np.inf], *own]))
        self._own_sentinels = own
        self._held = memory.array("screen.held", count, np.nan)
        self._last_jump = memory.array("screen.jump", count)
        # The last reading other than an exact zero. State that was saved without it starts from the last one.
        self._last_live = memory.array("screen.live", count, np.nan)
        np.copyto(self._last_live, self._held, where=np.isnan(self._last_live))
        self._standstill = StandstillDetector(instruments, memory)
        self._frozen = FrozenSignals(instruments, memory)

    def update(self, block: Block, pace: Pace) -> Screened:
        """Return the block's readings in SI, with each flawed one replaced by NaN."""
        instruments = self._instruments
        raw = np.empty((len(instruments.measured), len(block)))
        flaws = np.zeros(raw.shape, dtype=np.int8)
        for row, name in enumerate(instruments.measured):
            raw[row] = block.values.get(name, np.nan)
            if name in block.quality:
                flaws[row] = block.quality[name]
        values = instruments.in_si(raw)

        _mark(flaws, np.isnan(raw), Flaw.MISSING)
        if (self._sentinels.take(self._sentinels.searchsorted(raw), mode="clip") == raw).any():
            _mark(flaws, np.array(list(map(np.isin, raw, self._own_sentinels))), Flaw.SENTINEL)
        _mark(flaws, (values < instruments.lowest) | (values > instruments.highest), Flaw.RANGE)
        values[flaws != 0] = np.nan
        dead = self._dropped_to_zero(raw, values)
        _mark(flaws, dead, Flaw.SENTINEL)
        values[flaws != 0] = np.nan

        held = hold(values, self._held)
        change = held.after - held.before
        spikes = self._spikes(held, change)
        standstill = self._standstill.update(np.where(spikes, np.nan, values), change, pace)
        stillness = self._frozen.update(values, change, spikes, standstill, pace)
        # Zero is where a meter or a pressure drop rests, but it is just another temperature.
        at_rest = standstill.idle | ((raw == 0) & ~instruments.is_temperature)
        frozen = stillness.frozen & ~at_rest
        _mark(flaws, frozen, Flaw.FROZEN)
        _mark(flaws, spikes, Flaw.SPIKE)
        values[flaws != 0] = np.nan
        shared = (dead & (dead.sum(axis=0) > 1)) | (frozen & stillness.all_frozen)
        suspect = stillness.suspect & ~at_rest & (flaws == 0)
        return Screened(raw, values, flaws, shared, suspect, standstill)

    def _dropped_to_zero(self, raw: Array, values: Array) -> Mask:
        """Return the thermometers that read a dead channel's 0. A true temperature gets there by degrees."""
        zero = raw == 0
        before = hold(np.where(zero, np.nan, values), self._last_live).before
        # When everything reads 0 it is the logger that rests, and that accuses no thermometer.
        logger_rests = (zero | np.isnan(raw) | self._instruments.is_command).all(axis=0)
        leapt = np.abs(values - before) > _DROP_TO_ZERO_K
        return zero & leapt & self._instruments.is_temperature & ~logger_rests

    def _spikes(self, held: Filtered, change: Array) -> Mask:
        """Return where one tag leaps and no other follows. If that was a true step, it costs one row."""
        instruments = self._instruments
        before, after = np.abs(held.before), np.abs(held.after)
        unit = np.where(instruments.is_temperature, _SPIKE_K, _SPIKE_RATIO * np.fmax(after, before))
        jump = np.fmax(np.abs(change) / unit, 0.0) * ~instruments.is_command
        calm_before = previous(jump, self._last_jump) < 0.5
        leaps = (jump > 1.0) & calm_before
        if not np.count_nonzero(leaps):
            return leaps
        alone = jump > 3.0 * (jump.sum(axis=0) - jump)
        wild = (after > _WILD_RATIO * before) & (before > 0)
        return leaps & alone & (instruments.is_temperature | wild)


def _mark(flaws: Codes, where: Mask, flaw: Flaw) -> None:
    """Give these readings the flaw, unless they have one already."""
    if np.count_nonzero(where):
        flaws[where & (flaws == 0)] = flaw
