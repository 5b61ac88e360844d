"""Causal filters on rows, or on signals by rows. Each carries on from a state that it updates in place.

A state has one number for each signal. With units side by side, it has one for each signal and unit, and a
filter then runs along each unit's own rows.
"""

from functools import cache
from typing import Any

import numpy as np

from twin.arrays import Array, Mask
from twin.monitor.memory import Memory

_MANY_ROWS = 256  # from here on, looking for a shortcut costs less than it saves


class Filtered:
    """A filter's value before each row, and after it."""

    __slots__ = ("_lines", "_shape")

    def __init__(self, lines: Array, shape: tuple[int, ...]) -> None:
        self._lines, self._shape = lines, shape

    @property
    def before(self) -> Array:
        return self._lines[:, :-1].reshape(self._shape)

    @property
    def after(self) -> Array:
        return self._lines[:, 1:].reshape(self._shape)


def _lines(values: np.ndarray, state: Array) -> Array:
    """Return a table with a line for each number of the state: that number first, and then its new values."""
    lines = np.empty((len(state), values.size // len(state) + 1))
    lines[:, 0] = state
    lines[:, 1:] = values.reshape(len(state), -1)
    return lines


@cache
def _blas() -> Any:
    from scipy.linalg import blas  # slow to import, and `check` and `rate` never need it

    return blas


def _by_line(lines: Array, shape: tuple[int, ...]) -> Array:
    """Return a view of the lines' values, as signals by units by rows."""
    return lines[:, 1:].reshape(*shape[:-1], -1, lines.shape[1] - 1)


def _by_unit(values: Any, rows: int) -> Any:
    """Reshape values so that they broadcast against `_by_line` as they did against the signals."""
    if not np.ndim(values):
        return values
    return values.reshape(*values.shape[:-1], -1, min(rows, values.shape[-1]))


def recur(keep: Array | float, add: Array, state: Array) -> Array:
    """y[i] = keep[i] * y[i-1] + add[i].

    That recurrence is forward substitution in a bidiagonal system, so BLAS runs it row after row in
    compiled code, and it does not matter where a block is cut. Nothing in it may be NaN.
    """
    lines = _lines(add, state)
    band = np.empty((*lines.shape, 2))  # the upper band, and a diagonal that is never read
    band[:, 0, 0] = 0.0
    _by_line(band[:, :, 0], add.shape)[:] = _by_unit(-keep, lines.shape[1] - 1)
    _blas().dtbsv(1, band.reshape(-1, 2).T, lines.reshape(-1), trans=1, diag=1, overwrite_x=1)
    state[:] = lines[:, -1]
    return lines[:, 1:].reshape(add.shape)


def once_if_even(values: Array) -> Array:
    """Return only the first value if many rows all have it, so that what follows is worked out once."""
    return values[:1] if len(values) > _MANY_ROWS and (values == values[0]).all() else values


def keep_last(values: np.ndarray, state: Array) -> None:
    """Store each signal's last value in the state."""
    state[:] = values.reshape(len(state), -1)[:, -1]


def previous(values: np.ndarray, state: Array) -> Array:
    """Return for each row the value of the row before."""
    lines = _lines(values, state)
    state[:] = lines[:, -1]
    return lines[:, :-1].reshape(values.shape)


def hold(values: Array, state: Array) -> Filtered:
    """Return the values with each NaN replaced by the last number before it."""
    lines = _lines(values, state)
    gaps = np.isnan(lines)
    if np.count_nonzero(gaps):
        gaps[:, 0] = False  # so that no line reaches back into the one before
        source = np.arange(lines.size)
        source[gaps.ravel()] = 0
        lines = lines.take(np.maximum.accumulate(source)).reshape(lines.shape)
    state[:] = lines[:, -1]
    return Filtered(lines, values.shape)


def accumulate(values: np.ndarray, state: Array, by: np.ufunc = np.add) -> Array:
    """Return the running sum; or, with another `by`, the running maximum or minimum."""
    lines = by.accumulate(_lines(values, state), axis=1)
    state[:] = lines[:, -1]
    return lines[:, 1:].reshape(values.shape)


def since(happened: Mask, clock: Array, state: Array) -> Array:
    """Return how far a rising clock has gone since `happened` was last true; 0 on a row where it is."""
    if not np.count_nonzero(happened):
        return clock - state.repeat(happened.size // len(state)).reshape(happened.shape)
    return clock - accumulate(np.where(happened, clock, -np.inf), state, np.maximum)


def trailing(change: Array, step: Array, lags: Array, state: Array) -> Array:
    """By how much first-order lags trail each signal: lags by signals by rows.

    Exact for a signal that runs straight from row to row, however far apart the rows are.
    """
    ratio = once_if_even(step) / lags[:, None]
    keep = np.exp(-ratio)
    add = change * ((keep - 1.0) / ratio)[:, None, :]
    return recur(keep[:, None, :], add, state)


def changes(values: Array, state: Array) -> Array:
    """Return each value less the last known one before it; 0 where either is unknown."""
    held = hold(values, state)
    change = held.after - held.before
    change[~np.isfinite(change)] = 0.0
    return change


class Average:
    """Weighted means that forget. They are right from the first sample, and NaN before it."""

    def __init__(self, memory: Memory, key: str, signals: int) -> None:
        self._state = memory.array(key, 2 * signals)
        self._count = len(self._state) // 2

    def update(self, values: Array, weight: Array | Mask | float, keep: Array | float) -> Filtered:
        """A NaN has no weight and costs no memory.

        The sum and its weight follow one recurrence, as in `recur`. BLAS runs it on both at the price of
        one when they are the two parts of a complex number.
        """
        count, rows = self._count, values.size // self._count
        lines = np.empty((count, rows + 1), dtype=complex)
        band = np.zeros((count, rows + 1, 2), dtype=complex)  # a diagonal that is never read, and the lower
        adds, keeps = (
            _by_line(lines, values.shape),
            band[:, :-1, 1].real.reshape(*values.shape[:-1], -1, rows),
        )
        share = _by_unit((1.0 - keep) * weight, rows)
        np.multiply(_by_unit(values, rows), share, out=adds.real)
        adds.imag, keeps[:] = share, _by_unit(-keep, rows)
        if np.count_nonzero(idle := ~((weight > 0) & np.isfinite(values)).reshape(adds.shape)):
            np.copyto(adds, 0.0, where=idle)
            np.copyto(keeps, -1.0, where=idle)
        sums, shares = lines.real, lines.imag
        sums[:, 0], shares[:, 0] = self._state[:count], self._state[count:]
        _blas().ztbsv(1, band.reshape(-1, 2).T, lines.reshape(-1), lower=1, diag=1, overwrite_x=1)
        self._state[:count], self._state[count:] = sums[:, -1], shares[:, -1]
        return Filtered(sums / shares, values.shape)

    def restart(self) -> None:
        self._state[:] = 0.0
