"""The right events for a deposit, a cleaning and an upset, from what is true of a record."""

from dataclasses import replace

import numpy as np
import pandas as pd

from tests.support.measured import QUICK
from tests.support.scoring import Right, day
from twin.arrays import DAY, HOUR

STEP = "capacity_loss|sensor_fault"  # a step in k that an instrument could explain as well
NOTICE_DAYS = 7  # on which the unit runs, for a cleaning or a step to be reported
# The default limit is a cleanliness of 0.8. Between these two, the band may excuse either verdict.
_SURELY_FOULED, _SURELY_NOT_FOULED = 0.75, 0.9


def deposit(case, cleanliness, onset, cleaned=np.inf, required=True):
    """Return the events of a deposit that grows from `onset`, whose own `cleanliness` is given by row."""
    rows = np.isfinite(cleanliness) & (case.time >= onset) & (case.time < cleaned)
    days = pd.Series(cleanliness[rows]).groupby(case.time[rows] // DAY).median()
    rights = [
        Right("it fouls", name, start=onset, end=cleaned) for name in ("efficiency_falling", "cleaning_due")
    ]
    if not (days < _SURELY_NOT_FOULED).any():
        return tuple(rights)
    is_fouled = bool((days < _SURELY_FOULED).sum() >= 2)
    fouling = Right(
        f"the deposit from {day(onset)}",
        "fouling",
        start=max(onset, (days < _SURELY_NOT_FOULED).idxmax() * DAY),
        end=cleaned,
        required=required and is_fouled,
        fault="deposit",
        stands_at=float(case.time[rows][-1]) - DAY if required and is_fouled else None,
        cleared_by=case.after_running_days(cleaned, NOTICE_DAYS) if np.isfinite(cleaned) else None,
    )
    return (fouling, *rights)


def cleaning(case, time):
    """Return the events of a cleaning. One that the plant file lists is no find, and may be noted twice."""
    when = {"start": time - DAY, "end": case.after_running_days(time, NOTICE_DAYS), "required": True}
    if any(abs(listed - time) < DAY for listed in case.exchanger.cleanings):
        return (Right(f"the recorded cleaning on {day(time)}", "cleaning", "recorded", **when, most=2),)
    return (Right(f"the cleaning on {day(time)}", "cleaning", **when, fault="cleaning"),)


def passing_fault(case, why, event, start, end, **more):
    """Return an alarm that must come during a fault, stand to its end, and clear within a running day."""
    last = float(case.time[case.running & (case.time < end)][-1])
    return Right(
        f"{why} from {day(start)}",
        event,
        start=start,
        end=case.after_running(last, HOUR),
        required=True,
        stands_at=last,
        cleared_by=case.after_running(last, DAY),
        **more,
    )


def upset(case, start, end, why="the upset", most=1):
    return passing_fault(case, why, QUICK, start, end, fault="upset", most=most)


def optional(answer, keep=()):
    """Return the same events, none of them required but for the faults in `keep`."""
    return tuple(
        right if right.fault in keep else replace(right, required=False, stands_at=None) for right in answer
    )
