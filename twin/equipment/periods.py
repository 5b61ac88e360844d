"""Sums over whole periods of the clock, which do not depend on how rows are cut into calls."""

import numpy as np

from twin.arrays import Array, Mask


def period_begins(name: str, time: Array, period: float, memory: dict[str, float]) -> Mask:
    """Return the rows that are the first of a new period of so many s."""
    periods = np.concatenate(([memory.get(name, -1e18)], np.floor(time / period)))
    memory[name] = float(periods[-1])
    return np.diff(periods) > 0


def finished_sums(name: str, terms: Array, begins: Mask, memory: dict[str, float]) -> Array:
    """Return, for each row that begins a period, the sum over the period before. Terms must be finite."""
    totals = np.cumsum(np.concatenate(([memory.get(name, 0.0)], terms)))
    marks = np.concatenate(([memory.get(f"{name}.at_start", 0.0)], totals[:-1][begins]))
    memory[name], memory[f"{name}.at_start"] = float(totals[-1]), float(marks[-1])
    return np.diff(marks)


def held(name: str, values: Array, since: Mask, memory: dict[str, float]) -> Array:
    """Return the latest of `values` for each row, or NaN before the first.

    One value arrives with each row that is True in `since`.
    """
    latest = np.concatenate(([memory.pop(name, np.nan)], values))
    if np.isfinite(latest[-1]):
        memory[name] = float(latest[-1])
    return latest[np.cumsum(since)]
