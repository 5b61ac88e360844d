"""Channels: each says of which tag a stored reading is, where it came from, and in what unit it was taken.

A tag gets a new channel whenever its address or unit is edited. So old readings can still be understood, and
a wrong unit can be corrected later.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import orjson

from twin.arrays import Array, Mask
from twin.monitor.records import Block

_WIDEST_SPACING_S = 600.0  # of thinned readings


class Scaling(NamedTuple):
    """A tag's unit of measure, with the plant file's `scale` and `offset` as `gain` and `zero`.

    The stored reading is (what was sent) * gain + zero, and its value in SI is reading * scale + offset.
    """

    text: str  # for people
    kind: str
    scale: float
    offset: float
    gain: float = 1.0
    zero: float = 0.0

    def __str__(self) -> str:
        factor = f" times {self.gain:g}" if self.gain != 1 else ""
        return f"{self.text or 'a plain number'}{factor}{f' {self.zero:+g}' if self.zero else ''}"

    def is_written_like(self, other: "Scaling") -> bool:
        """Whether the plant file spells both alike. They then differ at most by the site's air pressure."""
        return (self.text, self.gain, self.zero) == (other.text, other.gain, other.zero)

    def as_sent(self, readings: Array) -> Array:
        return (readings - self.zero) / self.gain

    def means(self, other: "Scaling") -> bool:
        """Whether both turn a reading into the same value, however they are spelt."""
        return self[1:] == other[1:]


class Channel(NamedTuple):
    tag: str
    origin: str  # "live" or "file", and a digest of its address or column
    scaling: Scaling

    @property
    def key(self) -> str:
        """The channel's column name in a block of stored readings.

        In any row, only one of a tag's channels has a value.
        """
        return orjson.dumps([self.tag, self.origin, *self.scaling]).decode()


@lru_cache(maxsize=4096)
def channel_of(key: str) -> Channel:
    tag, origin, *scaling = orjson.loads(key)
    return Channel(tag, origin, Scaling(*scaling))


def has_cell(block: Block, key: str) -> Mask:
    """Return the rows in which the channel has a number, or a quality code that says why it has none."""
    return ~np.isnan(block.values[key]) | (block.quality.get(key, 0) != 0)


def join_blocks(blocks: list[Block]) -> Block:
    """Join blocks in order of time. Where a time is there twice, the later block's row counts."""
    time = np.concatenate([np.empty(0), *(block.time for block in blocks)])
    joined = blank_block(time, [key for block in blocks for key in block.values])
    start = 0
    for block in blocks:
        rows = slice(start, start := start + len(block))
        for key, values in block.values.items():
            joined.values[key][rows] = values
            joined.quality[key][rows] = block.quality.get(key, 0)
    if (np.diff(time) > 0).all():
        return joined
    latest: np.ndarray = len(time) - 1 - np.unique(time[::-1], return_index=True)[1]
    return joined[latest]


def overlaid(old: Block, new: Block) -> tuple[Block, Mask]:
    """Return the rows of both blocks together, and a mask of those that `new` has changed.

    A new number replaces an old one of the same tag and time. A new cell that is bad or empty does not.
    """
    both = blank_block(np.union1d(old.time, new.time), [*old.values, *new.values])
    olds, news = both.time.searchsorted(old.time), both.time.searchsorted(new.time)
    for key in old.values:
        both.values[key][olds], both.quality[key][olds] = old.values[key], old.quality[key]
    changed = np.ones(len(both), dtype=bool)
    changed[olds] = False
    for key, values in new.values.items():
        channel, quality = channel_of(key), new.quality.get(key, np.zeros(len(new), np.int8))
        rivals = [other for other in both.values if channel_of(other).tag == channel.tag]
        wins = has_cell(new, key)
        for other in rivals:
            wins &= ~np.isnan(values) | ~has_cell(both, other)[news]
        takers = {
            other: wins & _is_the_same_again(both, other, news, values)
            for other in rivals
            if _may_be_same(other, key)
        }
        takers[key] = wins & ~np.any([np.zeros(len(new), bool), *takers.values()], axis=0)
        for taker, cells in takers.items():
            there, rows = both.values[taker][news], news[cells]
            is_same = (there == values) | (np.isnan(there) & np.isnan(values))
            changed[news[cells & ~(is_same & (both.quality[taker][news] == quality))]] = True
            for other in rivals:
                both.values[other][rows], both.quality[other][rows] = np.nan, 0
            both.values[taker][rows], both.quality[taker][rows] = values[cells], quality[cells]
    return both, changed


def _may_be_same(other: str, key: str) -> bool:
    """Whether two channels can hold the same readings: they share an origin, or only one is live."""
    one, two = channel_of(other).origin, channel_of(key).origin
    return other != key and (one == two or one.split()[0] != two.split()[0])


def _is_the_same_again(old: Block, key: str, rows: np.ndarray, values: Array) -> Mask:
    """Return which `values` only repeat what the channel `key` has in these rows.

    They stay in that channel, and so keep the unit that they first came with. So do values that fall between
    its rows, where those were thinned.
    """
    there = old.values[key][rows]
    known = np.flatnonzero(~np.isnan(there))
    if not len(known):
        return np.zeros(len(rows), dtype=bool)
    same = np.isclose(there[known], values[known], rtol=1e-5, atol=0)
    before = np.maximum(known.searchsorted(np.arange(len(rows)), "right") - 1, 0)
    return same[before] & (np.abs(old.time[rows] - old.time[rows[known[before]]]) < _WIDEST_SPACING_S)


def blank_block(time: np.ndarray, keys: list[str]) -> Block:
    distinct = dict.fromkeys(keys)
    return Block(
        time,
        {key: np.full(len(time), np.nan) for key in distinct},
        {key: np.zeros(len(time), np.int8) for key in distinct},
    )
