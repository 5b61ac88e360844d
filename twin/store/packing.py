"""Packs readings without loss. Most have few decimals and move little, so they take about a byte each."""

import zlib

import numpy as np

from twin.arrays import Array

_MOST_DECIMALS = 9
_AS_BITS = -1  # in place of a count of decimals
_EXACT_BELOW = 2.0**52
_NO_NUMBER = 0x80  # a bit beside the quality


def pack(table: Array, quality: np.ndarray) -> bytes:
    """Compress a table and its quality codes. Both have one line of the array for each channel.

    A channel whose values all have a few decimals is stored as the steps between whole numbers, and any other
    as its bits. The bytes of equal rank are then laid side by side, since the high ones are mostly zero.
    """
    absent = np.isnan(table)
    known = np.where(absent, 0.0, table)
    decimals = np.full(len(table), _AS_BITS, dtype=np.int8)
    words = known.view(np.uint64).copy()
    for count in range(_MOST_DECIMALS + 1):
        if not len(left := np.flatnonzero(decimals == _AS_BITS)):
            break
        with np.errstate(over="ignore"):
            whole = np.round(known[left] * 10.0**count)
        fits = ((whole / 10.0**count == known[left]) & (np.abs(whole) < _EXACT_BELOW)).all(axis=1)
        steps = np.diff(whole[fits].astype(np.int64), prepend=0)
        words[left[fits]] = ((steps << 1) ^ (steps >> 63)).view(np.uint64)  # small either way: high bytes 0
        decimals[left[fits]] = count
    planes = words.astype("<u8").view(np.uint8).reshape(*table.shape, 8).transpose(0, 2, 1)
    marks = quality.astype(np.uint8) | (absent * np.uint8(_NO_NUMBER))
    return zlib.compress(decimals.tobytes() + marks.tobytes() + planes.tobytes())


def unpack(packed: bytes, columns: int) -> tuple[Array, np.ndarray]:
    """Return the table and the quality codes. Raises zlib.error or ValueError if the bytes are damaged."""
    data = np.frombuffer(zlib.decompress(packed), np.uint8)
    decimals, data = data[:columns].view(np.int8)[:, None], data[columns:]
    marks, planes = data[: len(data) // 9].reshape(columns, -1), data[len(data) // 9 :]
    words = np.ascontiguousarray(planes.reshape(columns, 8, -1).transpose(0, 2, 1)).view("<u8")[..., 0]
    steps = (words >> 1).astype(np.int64) ^ -(words & 1).astype(np.int64)
    table = np.where(decimals == _AS_BITS, words.view("<f8"), steps.cumsum(axis=1) / 10.0**decimals)
    table[marks >= _NO_NUMBER] = np.nan
    return table, (marks % _NO_NUMBER).astype(np.int8)


def to_six_digits(values: Array) -> Array:
    """Round to six digits of the values' median size, which is far finer than any instrument."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    if not len(sizes):
        return values
    decimals = 5 - int(np.floor(np.log10(np.median(sizes))))
    return values if decimals > _MOST_DECIMALS else np.round(values, max(decimals, 0))
