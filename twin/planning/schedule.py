"""A site's cleanings: ranked, and fitted to its shutdowns and to how many can be done at once."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from typing import Any
from zoneinfo import ZoneInfo

from twin.arrays import DAY
from twin.config.economics import Planning

PlanJson = dict[str, Any]
_SHORTEST_JOB = DAY / 3  # a cleaning whose time is not given takes a shift
# Near its best date the cost hardly changes, so a shutdown this share of the wait away is as good.
_FLAT_OPTIMUM = 0.15
_SEARCH_DAYS = 3660


@dataclass(frozen=True)
class Slot:
    rank: int
    exchanger: str
    start: float | None = None  # None when no date is advised, or no window has room
    end: float | None = None
    window: str = ""  # the shutdown's name
    remark: str = ""


@dataclass(frozen=True)
class _Job:
    """One unit's wishes, in seconds since 1970."""

    today: float
    best: float
    first: float  # the range in which a shutdown is taken in place of the best date
    last: float
    latest: float
    duration: float
    late_is_worse: bool  # past its date it fails to do its work, and does not merely cost more

    def distance(self, start: float) -> float:
        """Return how bad this start is: its time from the best one, ten times over if late is worse."""
        return (
            (start - self.best) * (10 if self.late_is_worse else 1)
            if start > self.best
            else self.best - start
        )


class _Diary:
    """The cleanings placed so far, and whether the site has room for one more at the same time."""

    def __init__(self, simultaneous: int | None) -> None:
        self._simultaneous = simultaneous
        self.booked: list[tuple[float, float]] = []

    def has_room(self, start: float, end: float) -> bool:
        if self._simultaneous is None:
            return True
        clashes = [(begins, ends) for begins, ends in self.booked if begins < end and ends > start]
        busiest = (sum(b <= max(moment, start) < e for b, e in clashes) for moment, _ in clashes)
        return max(busiest, default=0) < self._simultaneous


def rank_units(plans: dict[str, PlanJson]) -> list[str]:
    """The most urgent first: by date, then those short of capacity, then by what fouling costs."""

    def urgency(name: str) -> tuple[Any, ...]:
        plan = plans[name]
        return (
            (plan.get("booking") or {}).get("day") or plan["clean_on"] or "never",
            plan["basis"] != "capacity",
            -(plan["cost_per_day"] or 0),
            plan["cleanliness"] or math.inf,
            name,
        )

    return sorted(plans, key=urgency)


def fit_site(
    plans: dict[str, PlanJson], cleaning_times: dict[str, float], planning: Planning, zone: ZoneInfo
) -> list[Slot]:
    """Return a slot for every unit, in rank order. Booked days are kept. Then the most urgent chooses."""
    diary = _Diary(planning.simultaneous)
    booked = {}
    for name, plan in plans.items():
        if booking := plan.get("booking"):
            start = _midnight(date.fromisoformat(booking["day"]), zone)
            booked[name] = start, start + (cleaning_times.get(name) or _SHORTEST_JOB)
    diary.booked += booked.values()
    slots = []
    for rank, name in enumerate(rank_units(plans), 1):
        if name in booked:
            start, end = booked[name]
            during = (one.name for one in planning.shutdowns if one.start < end and start < one.end)
            slots.append(Slot(rank, name, start, end, next(during, "")))
            continue
        if plans[name]["clean_on"] is None:
            slots.append(Slot(rank, name))
            continue
        job = _job_of(plans[name], cleaning_times.get(name) or _SHORTEST_JOB, zone)
        found = _in_a_shutdown(job, planning, diary)
        if found is None and not planning.only_in_shutdowns:
            found = _while_running(job, diary, zone)
        if found is None:
            slots.append(
                Slot(rank, name, remark="No shutdown has room for it. Add one to planning.shutdowns.")
            )
            continue
        start, window = found
        diary.booked.append((start, start + job.duration))
        slots.append(Slot(rank, name, start, start + job.duration, window, _remark(job, start, window)))
    return slots


def _midnight(day: date, zone: ZoneInfo) -> float:
    return datetime.combine(day, time(), zone).timestamp()


def _job_of(plan: PlanJson, duration: float, zone: ZoneInfo) -> _Job:
    today = _midnight(datetime.fromtimestamp(plan["made_at"], zone).date(), zone)
    best, earliest, latest = (
        _midnight(date.fromisoformat(plan[key]), zone) for key in ("clean_on", "earliest", "latest")
    )
    began = _midnight(date.fromisoformat(plan["last_cleaned"]), zone) if plan["last_cleaned"] else today
    slack = max(_FLAT_OPTIMUM * (best - began), 7 * DAY)
    by_cost = plan["basis"] == "cost"
    first = max(min(earliest, best - slack), best - 2 * slack)
    return _Job(today, best, first, best + (slack if by_cost else DAY - 1), latest, duration, not by_cost)


def _in_a_shutdown(job: _Job, planning: Planning, diary: _Diary) -> tuple[float, str] | None:
    """Return the start and name of the best shutdown that has room and is near enough, or None."""
    options = []
    for window in planning.shutdowns:
        opens = max(window.start, job.today)
        # Jobs follow one another from the window's opening, which leaves the most room for the rest.
        for start in sorted({opens, *(end for _, end in diary.booked if opens < end < window.end)}):
            if start + job.duration <= window.end and diary.has_room(start, start + job.duration):
                nearest = min(max(job.best, start), window.end - job.duration)
                if planning.only_in_shutdowns or job.first <= nearest <= job.last:
                    options.append((job.distance(nearest), start, window.name))
                break
    return min(options)[1:] if options else None


def _while_running(job: _Job, diary: _Diary, zone: ZoneInfo) -> tuple[float, str] | None:
    for start in _days_around(job, zone):
        if diary.has_room(start, start + job.duration):
            return start, ""
    return None


def _days_around(job: _Job, zone: ZoneInfo) -> Iterator[float]:
    """Midnights from today on, the least harmful first."""
    best = datetime.fromtimestamp(job.best, zone).date()
    earlier = later = 0
    while later < _SEARCH_DAYS:
        before, after = (_midnight(best + timedelta(days), zone) for days in (-earlier - 1, later))
        if before >= job.today and job.distance(before) <= job.distance(after):
            earlier += 1
            yield before
        else:
            later += 1
            yield after


def _remark(job: _Job, start: float, window: str) -> str:
    days = int((start - job.best + DAY / 12) // DAY)  # the margin absorbs a change of the clocks
    if days == 0:
        return ""
    why = "to fall in the shutdown" if window else "as other units are being cleaned"
    moved = f"{abs(days)} day{'s' if abs(days) > 1 else ''} {'later' if days > 0 else 'earlier'} than advised"
    return f"{moved}, {why}." + (" That is after its latest date." if start >= job.latest + DAY else "")
