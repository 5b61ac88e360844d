"""Turns local time into UTC, through both clock changes."""

from datetime import datetime, timedelta, tzinfo

import numpy as np

from connectors.files.table import Flags, Floats, Indices
from connectors.times import DAY

_EPOCH = datetime(1970, 1, 1)


def wall_clock(local: float) -> datetime:
    return _EPOCH + timedelta(seconds=local)


def to_utc(local: Floats, zone: tzinfo) -> tuple[Floats, Floats]:
    """Return the first and the second instant at which clocks showed each local time, in seconds since 1970.

    They differ in the hour that is repeated, and come in the wrong order in the hour that is skipped.
    """

    def offset(moment: float, fold: int = 0) -> float:
        return (zone.utcoffset(wall_clock(moment).replace(fold=fold)) or timedelta()).total_seconds()

    known = np.flatnonzero(np.isfinite(local))
    days, which = np.unique(local[known] // DAY * DAY, return_inverse=True)
    at_start, at_end = np.array([(offset(day - 1), offset(day + DAY, 1)) for day in days]).reshape(-1, 2).T
    first = local.copy()
    first[known] -= at_start[which]
    second = first.copy()
    changing = known[(at_start != at_end)[which]]
    minutes, which = np.unique(local[changing] // 60 * 60, return_inverse=True)
    for fold, instants in enumerate((first, second)):
        instants[changing] = local[changing] - np.array([offset(minute, fold) for minute in minutes])[which]
    return first, second


def second_pass(time: Floats, series: Indices, in_time_order: bool, begins_here: bool) -> tuple[Flags, bool]:
    """Return which rows of one repeated hour came after clocks went back, and whether that is sure.

    The rows are oldest first. `in_time_order` says that the file runs by time across its series, so that one
    step back speaks for all. `begins_here` says that the file begins in this hour.
    """
    later = np.zeros(len(time), dtype=bool)
    steps = np.diff(time)
    if in_time_order and len(time) > 1 and steps.min() < -900 and (steps < -900).sum() == 1:
        later[steps.argmin() + 1 :] = True
        return later, True
    sure = True
    for one in np.unique(series):
        rows = np.flatnonzero(series == one)
        steps = np.diff(time[rows])
        if (steps < 0).sum() == 1:
            later[rows[steps.argmin() + 1 :]] = True
            continue
        # Each time is there twice in a row, or the hour is there only once.
        first_seen = np.unique(time[rows], return_index=True)[1]
        later[rows] = True
        later[rows[first_seen]] = begins_here and len(first_seen) == len(rows)
        sure &= len(rows) == 2 * len(first_seen) == 2 or (begins_here and len(first_seen) == len(rows))
    return later, sure
