"""The stretches of time for which the store can make an exchanger's results again."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from twin.arrays import DAY, Array
from twin.store.readings import Readings

_GAP = 1.5  # times the usual spacing; at least one row is then missing
_MOST_GAPS = 30  # the longest ones. Each stretch costs InfluxDB a deletion, which can take it a second
_DAYS_AT_ONCE = 400  # of times in memory, which take 55 MB at a period of 5 s


class Stretch(NamedTuple):
    start: float
    end: float  # both are included
    rows: int


def stretches_of(times: Array) -> list[Stretch]:
    """Cut times that are in order at their gaps."""
    if not len(times):
        return []
    steps = np.diff(times)
    gaps = np.flatnonzero(steps > _GAP * np.median(steps)) if len(steps) else np.empty(0, int)
    cuts = np.sort(gaps[np.argsort(-steps[gaps], kind="stable")[:_MOST_GAPS]]) + 1
    return [Stretch(float(part[0]), float(part[-1]), len(part)) for part in np.split(times, cuts)]


def whole_stretches(readings: Readings, exchanger: str, since: float) -> Iterator[list[Stretch]]:
    """Yield the stretches from `since` on of which no reading was thinned out.

    It yields after each day that it reads, often an empty list, so that the caller can do other work.
    """
    times: list[Array] = []
    for day, is_thinned in sorted(readings.days(exchanger).items()):
        if day + DAY <= since:
            continue
        if is_thinned or len(times) >= _DAYS_AT_ONCE:
            yield stretches_of(np.concatenate([np.empty(0), *times]))
            times = []
        if not is_thinned:
            of_day = readings.times_of_day(exchanger, day)
            times.append(of_day[of_day >= since])
            yield []
    yield stretches_of(np.concatenate([np.empty(0), *times]))
