"""The filters against other people's, on long blocks and row by row."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from twin.monitor.filters import Average, recur
from twin.monitor.memory import Memory

ROWS = 600


def in_blocks(values, size):
    return [values[..., start : start + size] for start in range(0, ROWS, size)]


@pytest.mark.parametrize("size", [1, 7, ROWS])
def test_an_average_is_pandas_own_and_skips_what_is_unknown(size):
    random = np.random.default_rng(1)
    signals = np.where(random.random((3, ROWS)) < 0.2, np.nan, random.normal(size=(3, ROWS)))
    signals[0, :5] = np.nan
    average = Average(Memory("test", {}), "average", 3)
    with np.errstate(invalid="ignore"):
        found = np.hstack([average.update(block, 1.0, 0.9).after for block in in_blocks(signals, size)])
    expected = pd.DataFrame(signals.T).ewm(alpha=0.1, ignore_na=True).mean().to_numpy().T
    np.testing.assert_allclose(found, expected, atol=1e-12)


@pytest.mark.parametrize("size", [1, 7, ROWS])
def test_a_recurrence_is_scipys_filter(size):
    signals, keeps, state = np.random.default_rng(2).normal(size=(2, ROWS)), (0.3, 0.99), np.zeros(2)
    found = np.hstack([recur(np.array([keeps]).T, block, state) for block in in_blocks(signals, size)])
    expected = [lfilter([1.0], [1.0, -keep], signal) for keep, signal in zip(keeps, signals, strict=True)]
    np.testing.assert_allclose(found, expected, atol=1e-12)
