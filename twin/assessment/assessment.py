"""All that is said of one unit. Page, report, API, command line and replay's summary read it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from twin.assessment.dating import as_of
from twin.assessment.grade import grade
from twin.assessment.present import (
    band_of,
    best,
    cleanliness_of,
    holds_its_duty,
    present_message,
    present_plan,
)
from twin.assessment.verdict import Facts, Verdict, is_too_uncertain, judge
from twin.messages import say, sentences
from twin.monitor.evidence import duties, like_for_like
from twin.monitor.records import Event

# The findings that cannot vouch for the surface, and the verdicts of a plan that would seem to.
_NOT_MEASURED = ("wide_band", "no_band", "no_cleanliness", "learning")
_SEES_NO_FOULING = ("not_growing", "falling")
_MAY_BE_CLEAN = ("no_loss", "above_reference", "wide_band")
_COSTS_OF_A_LOSS = (
    *("cost_per_day", "cost_so_far", "cost_of_waiting_month"),
    *("energy_so_far_kwh", "fuel_so_far_kg", "co2_so_far_kg"),
)


@dataclass(frozen=True)
class Assessment:
    cleanliness: float  # NaN where unknown, as are the next two
    band: float
    rf: float
    limit: float
    verdict: Verdict
    finding: str  # of the surface alone; see `grade`
    standing: Sequence[Event]  # the alarms that stand, with the latest figures in their messages
    plan: Mapping[str, Any] | None  # as `plan_beside` gives it
    values: Mapping[str, float]  # the row that it rests on, with the estimate's band and lost duty
    as_of: str | None  # the ISO date of that row, if it is too old to be called now

    @property
    def has_figure(self) -> bool:
        """False where the band is so wide that screens show no cleanliness and no Rf."""
        return not is_too_uncertain(self.finding, self.band)


def assess(facts: Facts) -> Assessment:
    """Judge a unit, and bring its plan and its evidence in line with that verdict."""
    values = dict(facts.values)
    cleanliness, band = cleanliness_of(values), band_of(values)
    if "cleanliness_trend_u95" in values:
        values["cleanliness_u95"] = band
    finding = grade(facts.signs).finding
    plan = plan_beside(present_plan(facts.plan, values), finding, band, facts.as_of) if facts.plan else None
    verdict = judge(replace(facts, values=values, plan=plan))
    standing = [
        replace(alarm, message=as_of(present_message(alarm.event, alarm.message, values, plan), facts.as_of))
        for alarm in facts.standing
    ]
    claims_loss = cleanliness + band < 1 or bool(facts.alarms.keys() & {"fouling", "capacity_loss"})
    if claims_loss and plan and holds_its_duty(plan):
        verdict = replace(verdict, evidence=plan["notes"][0])  # what the control has to do to make up for it
        values["lost_duty_w"] = 0.0
    elif claims_loss and (both := duties(values)):
        verdict = replace(verdict, evidence=as_of(like_for_like(values), facts.as_of))
        values["lost_duty_w"] = both[0] - both[1]
    rf = best(values, "rf_trend_m2k_w", "rf_m2k_w")
    return Assessment(
        cleanliness, band, rf, facts.limit, verdict, finding, standing, plan, values, facts.as_of
    )


def plan_beside(plan: Mapping[str, Any], finding: str, band: float, old_day: str | None) -> dict[str, Any]:
    """Return a plan as it may stand beside the unit's verdict.

    The planner sees only the hours that were fit for a trend. So it knows nothing of a quick loss, and it
    finds no fouling where none could have been seen. `old_day` becomes its `as_of`: the date of readings
    that are too old for the plan to speak of today.
    """
    shown = {**plan, "as_of": old_day}
    if finding == "quick_loss":
        shown["reason"] = sentences(say("plan.quick_loss"), plan["reason"])
    elif finding in _NOT_MEASURED and plan.get("verdict") in _SEES_NO_FOULING and not plan.get("runs"):
        shown["reason"] = say("plan.cannot_tell")
    if old_day and "reason" in shown:
        shown["reason"] = say("plan.as_of", day=old_day, reason=shown["reason"])
    if is_too_uncertain(finding, band) or (finding == "no_cleanliness" and math.isnan(band)):
        shown["cleanliness"] = None
    if not has_a_cost(plan, finding):
        shown |= {key: None for key in _COSTS_OF_A_LOSS if key in plan}
    return shown


def has_a_cost(plan: Mapping[str, Any], finding: str) -> bool:
    """Whether the plan's cost of fouling means anything. A loss within its own band has no price."""
    return finding not in _MAY_BE_CLEAN or bool(plan.get("clean_on"))
