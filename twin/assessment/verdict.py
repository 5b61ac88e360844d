"""One plain sentence on a unit, and what to do where it cannot tell."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC
from typing import Any

from twin.arrays import DAY
from twin.assessment.grade import BLIND, PRIORITIES, Level, Signs, asides_among, grade
from twin.assessment.present import band_of, cleanliness_of
from twin.display import Display, calendar_day, known
from twin.monitor.alarms.causes import describe
from twin.monitor.records import Event

# A row with one of these says something of the surface; the first says most.
ESTIMATE_COLUMNS = ("cleanliness_trend", "cleanliness", "ua_w_k", "duty_w")

# What these events add to the sentence.
_ASIDES = {
    "limit": "an operating limit is passed{cause}",
    "oscillation": "the control loop is hunting",
    "transient_deviation": "it is not responding as its twin expects",
    "sensor_fault": "{instrument} is faulty",
    "heat_balance": "the hot and cold duties disagree",
}
_WHY_NOT = {
    "stopped": "it has not been seen running steadily",
    "no_data": "readings are missing",
    "invalid": "its readings cannot be rated",
    "stale": "its results are out of date",
    "transient": "it has not settled yet",
}
_DISPLAY = Display(UTC)
_RECENT = 2 * DAY


@dataclass(frozen=True)
class Verdict:
    level: Level
    label: str
    sentence: str
    next_step: str = ""  # where it cannot tell
    evidence: str = ""  # where it claims a loss: the duty then and now, at the same inlets

    @property
    def detail(self) -> str:
        return f"{self.evidence} {self.next_step}".strip()


@dataclass
class Facts:
    """What a verdict rests on."""

    values: Mapping[str, float]  # the latest estimate, by result column
    standing: Sequence[Event] = field(default=())
    state: str = "steady"  # of the latest row, or "stale" when that is old
    reason: str = ""
    note: str = ""
    limit: float = 0.8
    plan: Mapping[str, Any] | None = None
    has_surface: bool = True
    rated_on: str = ""  # the day of `values`, when that is not recent

    def date(self, rated: float, now: float, display: Display) -> None:
        """Has the sentence say when an old estimate was made."""
        if now - rated > _RECENT:
            self.rated_on = display.day(rated)
        elif self.state in BLIND:
            self.rated_on = display.moment(rated)


def judge(facts: Facts) -> Verdict:
    """The grade, in words."""
    standing = {alarm.event: alarm for alarm in sorted(facts.standing, key=_urgency, reverse=True)}
    priorities = {event: alarm.priority for event, alarm in standing.items()}
    cleanliness, band, plan = cleanliness_of(facts.values), band_of(facts.values), facts.plan or {}
    level, label, finding, surface_level = grade(
        Signs(cleanliness, band, facts.limit, priorities, facts.state, facts.note, plan, facts.has_surface)
    )
    share = _share(facts) if known(cleanliness) else ""
    surface = _of_alarm(finding, share, facts, standing) or _of_band(finding, share, facts, standing)
    next_step = _next_step(facts, standing) if surface_level == "unknown" else ""
    others = (_aside(standing[event]) for event in asides_among(priorities))
    asides = " and ".join([aside for aside in others if aside not in surface][:2])
    if level == surface_level:
        return Verdict(level, label, _joined(surface, asides and f"also, {asides}"), next_step)
    # What raised the level comes first.
    link = "as for fouling, " if asides and surface_level == "unknown" else ""
    return Verdict(level, label, _joined(asides, link + surface), next_step)


def _joined(*clauses: str) -> str:
    text = "; ".join(filter(None, clauses))
    return f"{text[0].upper()}{text[1:]}."


def _urgency(alarm: Event) -> int:
    return PRIORITIES.index(alarm.priority)


def _aside(alarm: Event) -> str:
    return _ASIDES[alarm.event].format(
        cause=f" ({alarm.cause.replace('_', ' ')})" if alarm.cause else "",
        instrument=f"the reading of {alarm.tag}" if alarm.tag else "an instrument",
    )


def _share(facts: Facts) -> str:
    """'74 ± 4 % of clean'."""
    values = facts.values
    share = _DISPLAY.quantity("cleanliness", cleanliness_of(values), band_of(values))
    return f"{share} of clean" + (f" when last rated on {facts.rated_on}" if facts.rated_on else "")


def _of_alarm(finding: str, share: str, facts: Facts, standing: Mapping[str, Event]) -> str | None:
    now = share and f", and is at {share}"
    plan, advice = facts.plan or {}, ""
    if plan.get("clean_on"):
        due = "now" if plan.get("verdict") == "due_now" else f"on {calendar_day(plan['clean_on'])}"
        advice = f"; cleaning is advised {due}"
    match finding:
        case "quick_loss":
            cause = describe(standing["capacity_loss"].cause).name
            why = "the cause is not clear" if cause in ("", "unknown") else f"the likeliest cause is {cause}"
            lost = "it is fouled, and has lost more" if "fouling" in standing else "it has lost"
            return f"{lost} capacity in a way that does not fit a deposit{now}: {why}"
        case "recovering":
            return f"it was fouled, is getting better with no cleaning{now}"
        case "fouled":
            return f"it passed its limit in a way that fits a deposit{now}{advice}"
        case "cleaning_due":
            return f"it is at {share}{advice}" if share else f"it is fouling{advice}"
        case "falling":
            return f"it is steadily losing performance{share and f', at {share}'}{advice}"
        case "short_cycles":
            lost, back = (_DISPLAY.quantity("cleanliness", plan["runs"][n]) for n in ("loss", "restored_to"))
            return f"it loses {lost} in each run and is cleaned back to {back}, and is now at {share}"
    return None


def _of_band(finding: str, share: str, facts: Facts, standing: Mapping[str, Event]) -> str:
    why = _why_unknown(facts, standing)
    limit = f"its limit of {_DISPLAY.quantity('cleanliness', facts.limit)}"
    was = share and f"; it was at {share}"
    return {
        "no_surface": "it mixes its streams directly, so it has no surface to foul",
        "learning": "cannot tell yet, because the clean reference is still being learned",
        "no_cleanliness": f"cannot tell, because {why}",
        "no_band": f"cannot tell, because the error of its {share} is not known",
        "below_limit": f"it is at {share}, below {limit}, "
        "but the history does not yet show whether a deposit is the cause",
        "near_limit": f"it is down to {share}, too near {limit} to tell on which side",
        "wide_band": f"cannot tell, because {share} takes in both a clean surface and {limit}",
        "within_limit": f"it is at {share}, within {limit}",
        "above_reference": f"it shows no loss, but at {share} "
        "either its reference is too low or an instrument reads off",
        "no_loss": f"it shows no measurable loss, at {share}",
        "blind": f"cannot tell now, because {why}{was}",
    }[finding]


def _why_unknown(facts: Facts, standing: Mapping[str, Event]) -> str:
    if (fault := standing.get("sensor_fault")) and facts.state != "stale":
        return _aside(fault)
    why = _WHY_NOT.get(facts.state, "it has no clean reference to compare with")
    detail = (facts.reason or facts.note).replace("_", " ").rstrip(".")
    return f"{why} ({detail})" if detail else why


def _next_step(facts: Facts, standing: Mapping[str, Event]) -> str:
    if facts.state == "stale":
        return "Check that the service runs, with `hxtwin status`."
    if "sensor_fault" in standing or "heat_balance" in standing:
        return "Check the instrument that its alarm names."
    if facts.state == "no_data":
        return "Check its tags and their source, with `hxtwin check --live`."
    if facts.state == "invalid":
        return "Check the unit of each tag, and that no inlet and outlet are swapped."
    if "learning" in facts.note:
        return "Let it run for a week, or give the dates of a clean period under `clean` in the plant file."
    if known(cleanliness_of(facts.values)):
        return "Run `hxtwin check` to see which instrument would narrow the band most."
    if facts.state in _WHY_NOT:
        return "Look again once it has run steadily for an hour."
    return "Run `hxtwin check` to see what it lacks, and check the dates under `clean` in the plant file."
