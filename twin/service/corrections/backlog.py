"""Puts readings that came after their time was rated into the stored rows."""

import math
from collections.abc import Mapping
from itertools import groupby

import numpy as np

from twin.arrays import DAY, HOUR, Array, Mask
from twin.config.plant import Exchanger
from twin.config.tags import readings_of
from twin.intake.derivation import Derivation
from twin.monitor.records import Block, Quality
from twin.store.channels import blank_block
from twin.store.scalings import Converter, channel_keys, to_store
from twin.store.store import Store

_MOST_S = DAY / 4  # at a time
_LONGEST_HOLD_S = 6 * HOUR
_JUST_MISSED_S = 15.0  # one reading that missed so short a row is not worth rating everything again


def merge_backlog(
    store: Store,
    name: str,
    exchanger: Exchanger,
    converter: Converter,
    holds: Mapping[str, float],
    period: float,
) -> bool:
    """Merge up to six hours of an exchanger's late readings into its record, and request a correction.

    Returns False if none is left for times that have been rated. `holds` gives, by the name of each reading,
    for how many seconds one stands.
    """
    rated_until = store.units.alignment(name).last or -math.inf
    end = min(rated_until, store.backlog.first(name) + _MOST_S)
    late = store.backlog.read(name, end)
    if not late:
        return False
    specs = readings_of(exchanger.tags)
    series = {
        reading: np.array([row[1:] for row in rows], dtype=np.float64).T
        for reading, rows in groupby(late, key=lambda row: row[0])
        if reading in holds
    }
    spans = {reading: _slots(table[0], holds[reading], period) for reading, table in series.items()}
    slots = np.unique(
        np.concatenate([np.empty(0), *(np.arange(*span) for one in spans.values() for span in one.T)])
    )
    time = np.round(slots * period, 3)
    block, stamps = blank_block(time[time <= rated_until], list(specs)), {}
    slots = slots[: len(block)]
    for reading, (read_at, values, good) in series.items():
        starts, ends = spans[reading]
        if specs[reading].counter == "interval":  # all the amounts of one period count
            sums = np.nancumsum(values)
            values = sums - np.append(0.0, sums)[starts.searchsorted(starts)]
        latest = np.maximum(starts.searchsorted(slots, "right") - 1, 0)
        stands = (slots >= starts[0]) & (slots < ends[latest])
        block.values[reading] = np.where(stands & (good[latest] > 0), values[latest], np.nan)
        block.quality[reading] = ((stands & (good[latest] == 0)) * Quality.BAD).astype(np.int8)
        stamps[reading] = np.where(stands, read_at[latest], -np.inf)
    with store.transaction():
        if len(block):
            block = Derivation(exchanger.tags).apply(block, stamps)
            stored = store.readings.read(name, block.time[0] - _LONGEST_HOLD_S, until=block.time[-1] + HOUR)
            if _keep_only_news(block, stamps, converter.from_store(stored), holds, period):
                keys = channel_keys(exchanger)
                if (changed := store.merge_readings(name, to_store(block, keys))) is not None:
                    store.requests.put(name, "correct", changed)
        store.backlog.forget(name, end)
    return True


def _slots(time: Array, hold_s: float, period: float) -> Array:
    """Return for each reading the first row in which it stands, and the row after its last.

    Rows are numbered by their time divided by the period.
    """
    gaps = np.diff(time)
    usual = float(np.median(gaps)) if len(gaps) else period
    bridged = np.append(gaps <= min(max(hold_s, 3 * usual), _LONGEST_HOLD_S), False)
    until = np.where(
        bridged, np.append(time[1:], 0.0), time + max(period, min(usual, hold_s, _LONGEST_HOLD_S))
    )
    return np.ceil(np.array([time, until]) / period - 1e-6)


def _keep_only_news(
    block: Block, stamps: Mapping[str, Array], stored: Block, holds: Mapping[str, float], period: float
) -> bool:
    """Blank the values that are stored already, and return whether the rest is worth a correction."""
    if not len(stored):
        return True
    before = np.maximum(stored.time.searchsorted(block.time, "right") - 1, 0)
    is_stored = stored.time[before] == block.time
    fills_a_gap, renewed = not is_stored.all(), 0
    for tag, values in block.values.items():
        old = stored.values[tag]
        there = np.where(is_stored, old[before], np.nan)
        # A value that only repeats was held for want of a newer reading, such as this one.
        held_since = np.maximum.accumulate(
            np.where(np.append(True, old[1:] != old[:-1]), stored.time, -np.inf)
        )
        newer = (stamps.get(tag, block.time) > held_since[before]) & np.isfinite(values) & (values != there)
        values[np.isfinite(there) & ~newer] = np.nan
        fills_a_gap |= bool((np.isfinite(values) & np.isnan(there)).any())
        renewed = max(renewed, int(np.isfinite(values).sum()))
        if holds.get(tag) == math.inf:
            _fill_unchanged(values, ~is_stored, old, before)
    return fills_a_gap or renewed > (1 if period < _JUST_MISSED_S else 0)


def _fill_unchanged(values: Array, is_new: Mask, old: Array, before: np.ndarray) -> None:
    """Fill the new rows of a tag that is sent only when it changes, with the value that it last had."""
    known = np.isfinite(values)
    latest = np.maximum.accumulate(np.where(known, np.arange(len(values)), -1))
    in_this_gap = (latest >= 0) & (before[latest] == before)
    after = old[np.minimum(before + 1, len(old) - 1)]
    stood = np.where(in_this_gap, values[latest], old[before])
    vouched = (stood == after) | (np.cumsum(known[::-1])[::-1] > 0)
    values[:] = np.where(is_new & ~known & vouched, stood, values)
