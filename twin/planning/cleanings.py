"""Where one cycle of the hourly history ends and the next begins."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from twin.arrays import DAY, Array
from twin.surface.tuning import TUNING

# In running time: a record's date may be off by some days, and the monitor may need some more to be sure.
_COUNTED_WITHIN = (TUNING.record_within + TUNING.settled_days) * DAY


@dataclass(frozen=True)
class Cleaning:
    """One cleaning. The hours from `first` to `last` may be clean or dirty, so they belong to no cycle."""

    time: float  # as people are told
    first: float
    last: float
    is_listed: bool  # false if only the smoothed history shows it, and the unit's list of cleanings does not


def find_cleanings(
    listed: Sequence[float], time: Array, cycle_number: Array, elapsed: Array, trusted_time: Array
) -> list[Cleaning]:
    """Return the cleanings in order, from their listed times and from the monitor's count of them.

    `time`, `cycle_number` and `elapsed` (running time) are by hours. Each rise of the count is the nearest
    listed cleaning, as the monitor placed it. Cleanings with no trusted hour between them, such as two in one
    shutdown, are one.
    """
    times = np.unique(listed)
    found = [Cleaning(at, at, at, is_listed=True) for at in times.tolist()]
    counted = np.flatnonzero(np.isfinite(cycle_number))
    for row in counted[1:][np.diff(cycle_number[counted]) > 0]:
        at, apart = float(time[row]), np.abs(np.interp(times, time, elapsed) - elapsed[row])
        if len(times) and apart.min() <= _COUNTED_WITHIN:
            one = found[nearest := int(np.argmin(apart))]
            found[nearest] = replace(one, first=min(one.first, at), last=max(one.last, at))
        else:
            found.append(Cleaning(at, at, at, is_listed=False))

    distinct: list[Cleaning] = []
    for one in sorted(found, key=lambda cleaning: cleaning.first):
        if distinct and _has_no_hour_between(distinct[-1], one, trusted_time):
            before = distinct.pop()
            named = one if one.is_listed else before
            distinct.append(replace(named, first=before.first, last=max(before.last, one.last)))
        else:
            distinct.append(one)
    return distinct


def _has_no_hour_between(earlier: Cleaning, later: Cleaning, trusted_time: Array) -> bool:
    return bool(np.searchsorted(trusted_time, later.first) <= np.searchsorted(trusted_time, earlier.last))
