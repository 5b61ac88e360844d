"""Puts a unit's grade into words: what is so, what to do about it, and what to do where it cannot tell."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from twin.assessment.dating import day_if_old
from twin.assessment.grade import ASIDES, BLIND, PRIORITIES, Level, Signs, asides_among, event_title, grade
from twin.assessment.present import band_of, cleanliness_of
from twin.display import Display, known
from twin.messages import Message, say, sentences
from twin.messages.message import with_each_part
from twin.monitor.alarms.causes import describe
from twin.monitor.records import Event
from twin.network.alarms import UNRATED

# A row with one of these says something of the surface; the first says most.
ESTIMATE_COLUMNS = ("cleanliness_trend", "cleanliness", "ua_w_k", "duty_w")
# A band this wide takes in half and one and a half times clean. A figure such as 179 ± 270 % only misleads.
_WIDEST_TELLING_BAND = 0.5
_MOST_ASIDES = 2  # the alarm list has the rest


@dataclass(frozen=True)
class Verdict:
    level: Level
    label: str
    sentence: str
    next_step: str = ""  # where it cannot tell
    evidence: str = ""  # where it claims a loss: the duty then and now, at the same inlets

    @property
    def detail(self) -> str:
        return sentences(self.evidence, self.next_step)

    @property
    def beside_label(self) -> str:
        """This is the sentence for a place that shows the label too, so it does not begin by repeating it."""
        if self.label in map(event_title, ASIDES):  # the surface's own words are then still needed
            return self.sentence
        return with_each_part(self.sentence, _badged)


def _badged(part: str) -> str:
    """Leave out the words that the badge has, unless there is no figure to begin with in their place."""
    if not isinstance(part, Message) or part.values.get("share") == say("share_unknown"):
        return part
    return part.variant("badged")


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
    rated_on: str = ""  # when `values` were rated, as it is shown, unless that is today
    as_of: str | None = None  # the same as an ISO date, once it is too long ago to say "now"

    def date(self, rated: float, now: float, display: Display) -> None:
        """Note when the estimate was made, so that the verdict can say so."""
        self.as_of = day_if_old(rated, now, display.zone)
        if self.state in BLIND and not self.as_of:
            self.rated_on = display.moment(rated)
        elif not display.is_today(rated, now):
            self.rated_on = display.day(rated)

    @property
    def alarms(self) -> dict[str, Event]:
        """Of each event that stands, the most urgent alarm."""
        by_urgency = sorted(self.standing, key=lambda alarm: PRIORITIES.index(alarm.priority), reverse=True)
        return {alarm.event: alarm for alarm in by_urgency}

    @property
    def signs(self) -> Signs:
        return Signs(
            cleanliness_of(self.values),
            band_of(self.values),
            self.limit,
            {event: alarm.priority for event, alarm in self.alarms.items()},
            self.state,
            self.note,
            self.plan or {},
            self.has_surface,
        )


def is_too_uncertain(finding: str, band: float) -> bool:
    """Whether the cleanliness is better not shown at all."""
    return finding == "wide_band" and band >= _WIDEST_TELLING_BAND


def judge(facts: Facts) -> Verdict:
    """Grade the unit, and word the grade. Whatever set the level is said first."""
    signs, alarms = facts.signs, facts.alarms
    graded = grade(signs)
    surface = _of_the_surface(graded.finding, facts)
    asides = [
        aside for event in asides_among(signs.alarms) if (aside := _aside(alarms[event])) not in surface
    ]
    if not asides:
        sentence = surface
    else:
        what = say("aside.both", one=asides[0], other=asides[1]) if len(asides) >= _MOST_ASIDES else asides[0]
        if graded.level == graded.surface_level:
            sentence = sentences(surface, say("aside.also", what=what))
        else:
            sentence = sentences(say("aside.first", what=what), surface)
    next_step = _next_step(facts) if graded.surface_level == "unknown" else ""
    return Verdict(graded.level, graded.label, sentence, next_step)


def _of_the_surface(finding: str, facts: Facts) -> str:
    cleanliness, share = cleanliness_of(facts.values), _share(facts)
    if is_too_uncertain(finding, band_of(facts.values)):
        return say("verdict.too_uncertain")
    match finding:
        case "quick_loss":
            kind = "verdict.quick_loss_when_fouled" if "fouling" in facts.alarms else "verdict.quick_loss"
            return sentences(say(kind, share=share), _cause(facts.alarms["capacity_loss"]))
        case "fouled" | "cleaning_due" | "falling":
            # The alarm may rest on a limit of Rf, or wait for its deadband. "83 % (limit 80 %)" would puzzle.
            kind = "fouled_by_alarm" if finding == "fouled" and cleanliness > facts.limit else finding
            return sentences(say(f"verdict.{kind}", share=share, limit=facts.limit), _advice(facts))
        case "short_cycles":
            runs = (facts.plan or {})["runs"]
            return say(
                "verdict.short_cycles", share=share, loss=runs["loss"], restored_to=runs["restored_to"]
            )
        case "blind":
            last_figure = say("verdict.last_figure", share=share) if known(cleanliness) else ""
            return sentences(say("verdict.blind", why=_why_unknown(facts)), last_figure)
        case "no_cleanliness":
            return say("verdict.no_cleanliness", why=_why_unknown(facts))
    return say(f"verdict.{finding}", share=share, limit=facts.limit)


def _share(facts: Facts) -> str:
    """Word the figure: '74 ± 4 % of clean', and its date unless that is today."""
    cleanliness, band = cleanliness_of(facts.values), band_of(facts.values)
    if not known(cleanliness):
        return say("share_unknown")
    if known(band):  # rounded up, so that it never looks tighter than it is
        share = say(
            "share_with_band", points=round(100 * cleanliness), band=math.ceil(round(100 * band, 6)) / 100
        )
    else:
        share = say("share", cleanliness=cleanliness)
    return say("share_on", share=share, when=facts.rated_on) if facts.rated_on else share


def _advice(facts: Facts) -> str:
    plan = facts.plan or {}
    if not (day := plan.get("clean_on")):
        return ""
    is_due = plan.get("verdict") == "due_now"
    if plan.get("as_of"):
        return say("verdict.was_due" if is_due else "verdict.was_advised", day=day)
    return say("verdict.clean_now") if is_due else say("verdict.clean_on", day=day)


def _cause(loss: Event) -> str:
    cause = describe(loss.cause).name
    return (
        say("verdict.unclear_cause")
        if cause in ("", "unknown")
        else say("verdict.likeliest_cause", cause=cause)
    )


def _aside(alarm: Event) -> str:
    if alarm.event == "limit" and alarm.cause:
        return say("aside.named_limit", name=alarm.cause.replace("_", " "))
    if alarm.cause == UNRATED:
        return say("aside.unrated")
    if alarm.event == "sensor_fault" and alarm.tag:
        return say("aside.named_sensor_fault", tag=alarm.tag)
    return say(f"aside.{alarm.event}")


def _why_unknown(facts: Facts) -> str:
    if (fault := facts.alarms.get("sensor_fault")) and facts.state != "stale":
        return _aside(fault)
    why, detail = say(f"why.{facts.state}"), (facts.reason or facts.note).replace("_", " ").rstrip(".")
    return say("why.in_detail", why=why, detail=detail) if detail else why


def _next_step(facts: Facts) -> str:
    if facts.state == "stale":
        return say("next.stale")
    if any(alarm.cause == UNRATED for alarm in facts.standing):
        return say("next.unrated")
    if facts.alarms.keys() & {"sensor_fault", "heat_balance"}:
        return say("next.instrument")
    if facts.state in ("no_data", "invalid"):
        return say(f"next.{facts.state}")
    if "learning" in facts.note:
        return say("next.learning")
    if known(cleanliness_of(facts.values)):
        return say("next.wide_band")
    return say("next.no_reference" if facts.state == "steady" else "next.unsettled")
