"""Our quick medians against numpy's and scipy's."""

import numpy as np
import pytest
from scipy.ndimage import median_filter

from twin.planning.medians import median, running_median


@pytest.mark.parametrize("count", [3, 4, 40, 1001])
def test_they_give_the_libraries_values(count):
    values = np.random.default_rng(count).normal(size=count).round(1)  # with ties
    assert median(values) == np.median(values)
    assert np.isnan(median(np.append(values, np.nan)))
    for size in (size for size in (1, 3, 5, 97) if size <= count):
        assert (running_median(values, size) == median_filter(values, size, mode="nearest")).all()
