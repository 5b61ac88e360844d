"""Turns the units' plans and the site's rules into a joint schedule, and that back into each unit's plan."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from twin.arrays import DAY, HOUR, Array
from twin.config.economics import Planning
from twin.network.condition import Condition, PlanJson
from twin.network.schedule import Fouling, Job, Terms, best_schedule
from twin.network.steady import Model

_WEEK = 7 * DAY
_MOST_STEPS = 106  # two years of weeks. A longer horizon takes longer steps, so the search stays quick
_SHORTEST_JOB = DAY / 3  # a cleaning whose time is not given takes a shift
_MOST_SLOTS = 24  # for one job in one shutdown
# The fields of a unit's plan that hold only for its own date, give or take _AS_GOOD_DAYS.
_OF_THE_DATE = {"cost_of_month_late", "limit_cleanliness", "payback_days", "cost_curve"}
_AS_GOOD_DAYS = 30.0
FORESEEN = ("planned", "due_now", "not_needed")  # the verdicts whose forecast can be relied on


@dataclass(frozen=True)
class Outlook:
    """The joint schedule up to `end`, with the cost of lost heat and cleanings under it and with none."""

    end: float
    cleanings: list[dict[str, Any]]  # units, start, end and window, in order of time
    scheduled: list[str]  # the members whose dates it decides
    cost: float
    cost_never: float


def outlook_of(
    model: Model,
    condition: Condition,
    plans: Mapping[str, PlanJson],
    rates: tuple[float, float],
    planning: Planning,
    span: tuple[float, float],
) -> Outlook | None:
    """Return the best joint schedule, or None if no member has both a forecast and a cleaning cost.

    `rates` is the price of a joule and the share of the time that the network runs. `span` is the time of
    the first hour on record, and now.
    """
    (price, running), (first, now), layout = rates, span, model.layout
    until = layout.spec.until
    horizon = until - now if until and until > now else layout.spec.horizon
    step = _WEEK * np.ceil(horizon / _WEEK / _MOST_STEPS)
    stops = tuple((one.start - now, one.end - now) for one in planning.shutdowns if one.end > now)
    terms = Terms(price * running, horizon, step, stops, planning.simultaneous)
    weekly = _mondays(now, terms, layout.site.zone) if not planning.only_in_shutdowns else np.empty(0)
    jobs = []
    for places in _teams(model):
        members = [model.members[place] for place in places]
        fees = [member.exchanger.economics.cleaning_cost for member in members]
        foreseen = any(_is_foreseen(plans.get(model.members[p].name), condition.fouling[p]) for p in places)
        if foreseen and fees.count(None) < len(fees):
            duration = max(member.exchanger.economics.cleaning_time for member in members)
            duration = duration or (_SHORTEST_JOB if planning.simultaneous else 1.0)
            starts = np.unique(np.concatenate((weekly, _slots(duration, terms, planning.only_in_shutdowns))))
            crews = min(sum(len(member.units) for member in members), planning.simultaneous or 1)
            jobs.append(
                Job(places, sum(filter(None, fees)), duration, starts[starts + duration < horizon], crews)
            )
    if not jobs:
        return None
    fouling = [
        _fouling(condition, place, plans.get(member.name), running, now - first)
        for place, member in enumerate(model.members)
    ]
    schedule = best_schedule(
        model, condition.point, np.maximum(condition.clean_ua, condition.ua), fouling, jobs, terms
    )
    cleanings = [
        {
            "units": [model.members[place].name for place in job.places],
            "start": now + start,
            "end": now + start + job.duration,
            "window": next(
                (one.name for one in planning.shutdowns if one.start - 1 <= now + start < one.end), ""
            ),
        }
        for job, starts in zip(jobs, schedule.starts, strict=True)
        for start in starts.tolist()
    ]
    cleanings.sort(key=lambda cleaning: cleaning["start"])
    scheduled = [model.members[place].name for job in jobs for place in job.places]
    return Outlook(now + horizon, cleanings, scheduled, schedule.cost, schedule.cost_never)


def with_joint_date(plan: PlanJson, outlook: Outlook, network: str, zone: ZoneInfo) -> PlanJson:
    """Return a member's plan with its first cleaning in the joint schedule in place of its own date."""

    def day(days: float) -> str:
        return datetime.fromtimestamp(plan["made_at"] + days * DAY + 1, zone).date().isoformat()

    name, law = plan["exchanger"], f" {plan['law']['description']}." if plan["law"] else ""
    cleaning = next((one for one in outlook.cleanings if name in one["units"]), None)
    if cleaning is None:
        end = day((outlook.end - plan["made_at"]) / DAY)
        dates = ("clean_on", "earliest", "latest", "days_to_cleaning", "days_earliest", "days_latest")
        reason = f"The joint schedule of {network} has no cleaning for it that pays before {end}.{law}"
        undated = dict.fromkeys((*dates, *(plan.keys() & _OF_THE_DATE)))
        return plan | undated | {"verdict": "not_needed", "reason": reason} if plan["law"] else plan
    wait, own = max(cleaning["start"] - plan["made_at"], 0.0) / DAY, plan["days_to_cleaning"]
    # The unit's own forecast says how sure the date is. A shutdown's date is fixed.
    before, after = (
        (0.0, 0.0)
        if own is None or cleaning["window"]
        else (own - plan["days_earliest"], plan["days_latest"] - own)
    )
    waits = (wait, max(wait - before, 0.0), wait + after)
    others = ", ".join(unit for unit in cleaning["units"] if unit != name)
    together = f" It is cleaned with {others}." if others else ""
    reason = f"That costs the least in lost heat and cleanings for the whole of {network}.{together}{law}"
    if own is None or abs(own - wait) > _AS_GOOD_DAYS:  # what was worked out for its own date no longer holds
        plan = plan | dict.fromkeys(plan.keys() & _OF_THE_DATE)
    return plan | {
        **dict(
            zip(
                ("days_to_cleaning", "days_earliest", "days_latest"),
                (round(w, 2) for w in waits),
                strict=True,
            )
        ),
        **dict(zip(("clean_on", "earliest", "latest"), map(day, waits), strict=True)),
        "verdict": "planned" if wait >= 1 else "due_now",
        "basis": "cost",
        "reason": reason,
    }


def _is_foreseen(plan: PlanJson | None, fouling: float) -> bool:
    return bool(plan and plan["forecast"] and plan["verdict"] in FORESEEN and np.isfinite(fouling))


def _teams(model: Model) -> list[tuple[int, ...]]:
    """Return the places of the members that are cleaned as one: each alone, or as `cleaned_together` says."""
    teams = [{place} for place, member in enumerate(model.members) if member.exchanger.role != "utility"]
    for group in model.layout.spec.cleaned_together:
        joined = {place for place, member in enumerate(model.members) if set(member.units) & set(group)}
        joined = joined.union(*(team for team in teams if team & joined))
        teams = [*(team for team in teams if not team & joined), joined]
    return sorted(tuple(sorted(team)) for team in teams if team)


def _mondays(now: float, terms: Terms, zone: ZoneInfo) -> Array:
    """Return the possible starts, in s from now: now, and Mondays that stay the same from plan to plan."""
    today, days = datetime.fromtimestamp(now, zone).date(), round(terms.step / DAY)
    first = today + timedelta(days - (today.toordinal() - 1) % days)
    dates = (first + timedelta(days * count) for count in range(int(terms.horizon // terms.step) + 1))
    return np.array([0.0, *(datetime.combine(date, time(), zone).timestamp() - now for date in dates)])


def _slots(duration: float, terms: Terms, must_fit: bool) -> Array:
    """Return the possible starts inside shutdowns, in s from now: one job after another."""
    slots = []
    for start, end in terms.stops:
        opens = max(start, 0.0)
        fitting = min(int((end - opens + 1) // duration), _MOST_SLOTS if terms.simultaneous else 1)
        slots += [opens + duration * count for count in range(max(fitting, int(not must_fit)))]
    return np.array(slots)


def _fouling(condition: Condition, place: int, plan: PlanJson | None, running: float, seen: float) -> Fouling:
    """Carry the plan's forecast on to the horizon. After a cleaning the same law starts again.

    `running` is the share of the time that it runs, and `seen` the length of the record in s.
    """
    present = float(np.nan_to_num(condition.fouling[place]))
    forecast, law = (plan["forecast"], plan["law"]) if plan else (None, None)
    time, curve, rate = np.zeros(1), np.array([present]), 0.0
    if plan and forecast and np.isfinite(condition.fouling[place]):
        time, curve = np.array(forecast["time"]) - plan["made_at"], np.array(forecast["fouling_k_w"])
        late = int(0.75 * (len(time) - 1))
        rate = max(float((curve[-1] - curve[late]) / (time[-1] - time[late])), 0.0)
    if plan and plan["last_cleaned"]:
        seen = plan["made_at"] - datetime.fromisoformat(f"{plan['last_cleaned']}T12:00Z").timestamp()
    settling = law["time_constant_h"] * HOUR / running if law and law["time_constant_h"] else None
    induction = law["induction_h"] * HOUR / running if law else 0.0

    def ahead(after: Array) -> Array:
        beyond = np.maximum(after - time[-1], 0.0)
        return np.interp(after, time, curve) + rate * (
            -settling * np.expm1(-beyond / settling) if settling else beyond
        )

    def anew(age: Array) -> Array:
        growing = np.maximum(age - induction, 0.0)
        if settling:
            return -(curve[-1] + rate * settling) * np.expm1(-growing / settling)
        if law and law["name"] == "linear":
            return rate * growing
        past = max(seen, DAY)  # it does again what it did
        return np.where(age < past, max(present, 0.0) * age / past, ahead(np.maximum(age - past, 0.0)))

    least = min(present, 0.0)
    return Fouling(
        lambda after: condition.ua_with(ahead(after), place),
        lambda age: condition.ua_with(least + anew(age), place),
    )
