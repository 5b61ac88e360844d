"""A cleaning that somebody has booked, and what its date costs against the advised one."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from twin.arrays import DAY
from twin.display import Display, calendar_day
from twin.planning.timing import MONTH

_NEXT_TO_NOTHING = 0.01  # of one cleaning's cost: near its best date the cost is flat, and less is noise


@dataclass(frozen=True)
class Booking:
    day: str  # an ISO date, by the site's clock
    owner: str
    note: str = ""


class ExtraCost(NamedTuple):
    amount: float
    is_at_least: bool  # the date lies beyond the plan's curve, so only the way to its end is counted


def with_booking(plan: Mapping[str, Any], booking: Booking | None) -> dict[str, Any]:
    """Return the plan with its `booking`: None, or the day, owner and note, and the cost of that day."""
    if booking is None:
        return {**plan, "booking": None}
    days_late = extra = None
    if plan.get("clean_on"):
        days_late = (date.fromisoformat(booking.day) - date.fromisoformat(plan["clean_on"])).days
        extra = extra_cost(plan, days_late)
    figures = {
        "days_late": days_late,
        "extra_cost": extra.amount if extra else None,
        "extra_cost_is_at_least": bool(extra and extra.is_at_least),
    }
    return {**plan, "booking": vars(booking) | figures}


def extra_cost(plan: Mapping[str, Any], days_late: float) -> ExtraCost | None:
    """Return what cleaning this many days after the advised date costs extra. Early days are negative.

    Each day of delay pays that day's fouling, and puts off the cycles that follow by one day, which spares
    their mean daily cost. So the extra is the integral of (the day's cost - that mean) between the two dates.
    The mean is taken from `cost_of_month_late`, which is the same integral, so that the two agree.
    """
    if not plan.get("cost_curve") or plan.get("cost_of_month_late") is None:
        return None
    advised = plan["made_at"] + plan["days_to_cleaning"] * DAY
    days = (np.array(plan["cost_curve"]["time"]) - advised) / DAY

    def fouling_cost_until(day: float) -> float:
        steps = np.linspace(0, day, 65)
        return float(np.trapezoid(np.interp(steps, days, plan["cost_curve"]["cost_per_day"]), steps))

    month = MONTH / DAY
    mean = (fouling_cost_until(month) - plan["cost_of_month_late"]) / month
    reached = float(np.clip(days_late, min(days[0], 0), max(days[-1], 0)))
    return ExtraCost(max(fouling_cost_until(reached) - mean * reached, 0.0), abs(reached - days_late) > 1)


def booking_in_words(plan: Mapping[str, Any], show: Display) -> str:
    """Say who has booked which day, and how that compares with the advice. Empty without a booking."""
    if not (booking := plan.get("booking")):
        return ""
    return (
        f"Booked for {calendar_day(booking['day'])}, owner {booking['owner']}. {against_advice(plan, show)}"
    )


def against_advice(plan: Mapping[str, Any], show: Display) -> str:
    """Say how far the booked day is from the advised one, and what that costs, to two digits."""
    booking = plan["booking"]
    days, extra = booking["days_late"], booking["extra_cost"]
    if days is None:
        return "The plan advises no date to compare it with."
    if days == 0:
        return "That is the advised date."
    words = (
        f"That is {abs(days)} day{'s' * (abs(days) > 1)} {'later' if days > 0 else 'earlier'} than advised"
    )
    if extra is None:
        is_too_late = plan.get("basis") != "cost" and booking["day"] > (plan.get("latest") or booking["day"])
        return f"{words}, and after its latest date." if is_too_late else f"{words}."
    if (
        extra < _NEXT_TO_NOTHING * (plan.get("cleaning_outlay") or 0)
        and not booking["extra_cost_is_at_least"]
    ):
        return f"{words}, and costs next to nothing extra."
    about = "at least" if booking["extra_cost_is_at_least"] else "about"
    return f"{words}, and costs {about} {show.money(float(f'{extra:.2g}'))} extra."
