"""Medians for a plan, which takes hundreds of small ones and a few running ones."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from twin.arrays import Array

_MAD_TO_SIGMA = 1.4826


def median(values: Array) -> float:
    """As numpy's, whose overhead is ten times the work on so few values."""
    ordered = values.flatten()
    ordered.sort()
    if not len(ordered) or math.isnan(ordered[-1]):
        return np.nan
    return float(ordered[(len(ordered) - 1) // 2] + ordered[len(ordered) // 2]) / 2


def running_median(values: Array, size: int) -> Array:
    """Over an odd `size`, with the ends repeated. To import scipy's costs more than a year of plans."""
    order = np.argsort(values)
    ranks = np.empty(len(values), np.int32)  # which sort twice as fast as the values
    ranks[order] = np.arange(len(values))
    padded = ranks.take(np.arange(-(size // 2), len(values) + size // 2), mode="clip")
    return values[order[np.sort(sliding_window_view(padded, size))[:, size // 2]]]


def scatter(values: Array) -> float:
    """A standard deviation that outliers do not move."""
    return _MAD_TO_SIGMA * median(np.abs(values - median(values)))
