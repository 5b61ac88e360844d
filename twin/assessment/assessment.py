"""All that is said of one unit. Page, report, API, command line and replay's summary read it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from twin.assessment.present import band_of, best, cleanliness_of, present_message, present_plan
from twin.assessment.verdict import Facts, Verdict, judge
from twin.monitor.evidence import duties, like_for_like
from twin.monitor.records import Event


@dataclass(frozen=True)
class Assessment:
    cleanliness: float  # NaN where unknown, as are the next two
    band: float
    rf: float
    limit: float
    verdict: Verdict
    raised: Sequence[Event]  # the alarms that stand, in the words of when they were raised
    plan: Mapping[str, Any] | None
    values: Mapping[str, float]  # the row that it rests on, with the estimate's band and lost duty

    @property
    def standing(self) -> list[Event]:
        """The same alarms, with today's figures."""
        return [
            replace(alarm, message=present_message(alarm.event, alarm.message, self.values, self.plan))
            for alarm in self.raised
        ]


def assess(facts: Facts) -> Assessment:
    values = dict(facts.values)
    cleanliness, band = cleanliness_of(values), band_of(values)
    if "cleanliness_trend_u95" in values:
        values["cleanliness_u95"] = band
    plan = present_plan(facts.plan, values) if facts.plan else None
    verdict = judge(replace(facts, values=values, plan=plan))
    claims_loss = cleanliness + band < 1 or any(
        alarm.event in ("fouling", "capacity_loss") for alarm in facts.standing
    )
    verdict = replace(verdict, evidence=like_for_like(values) if claims_loss else "")
    if verdict.evidence and (both := duties(values)):
        values["lost_duty_w"] = both[0] - both[1]
    rf = best(values, "rf_trend_m2k_w", "rf_m2k_w")
    return Assessment(cleanliness, band, rf, facts.limit, verdict, facts.standing, plan, values)
