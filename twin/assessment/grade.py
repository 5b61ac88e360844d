"""Which verdict a unit gets. It makes no sentence, so that a large fleet is quickly sorted and counted."""

import math
from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

Level = Literal["act", "watch", "unknown", "ok"]
LEVELS: tuple[Level, ...] = ("act", "watch", "unknown", "ok")  # worst first
PRIORITIES = ("high", "medium", "low", "advisory")
PLAN_KEYS = ("verdict", "clean_on", "runs")  # all that a grade reads of a plan
# In these states the last estimate says nothing of the present.
BLIND = ("no_data", "invalid", "stale")
# Alarms that are not about the surface, in the order in which they matter.
ASIDES = ("limit", "oscillation", "transient_deviation", "sensor_fault", "heat_balance")

_EVENT_TITLES = {
    "fouling": "Fouled",
    "capacity_loss": "Quick loss",
    "efficiency_falling": "Falling",
    "cleaning_due": "Cleaning due",
    "oscillation": "Loop hunting",
    "transient_deviation": "Off the twin",
    "limit": "Limit passed",
    "sensor_fault": "Sensor fault",
    "heat_balance": "Duties disagree",
    "source_down": "Source down",
    "output_down": "Output down",
}
_FINDINGS: dict[str, tuple[Level, str]] = {
    "quick_loss": ("act", "Quick loss"),
    "recovering": ("watch", "Recovering"),
    "fouled": ("act", "Fouled"),
    "cleaning_due": ("watch", "Cleaning due"),
    "falling": ("watch", "Falling"),
    "short_cycles": ("ok", "Short cycles"),
    "no_surface": ("ok", "No surface"),
    "learning": ("unknown", "Learning"),
    "no_cleanliness": ("unknown", "Cannot tell"),
    "no_band": ("unknown", "Cannot tell"),
    "below_limit": ("watch", "Below limit"),
    "near_limit": ("watch", "Near limit"),
    "wide_band": ("unknown", "Cannot tell"),
    "within_limit": ("ok", "Within limit"),
    "above_reference": ("ok", "Above reference"),
    "no_loss": ("ok", "No loss"),
    "blind": ("unknown", "Cannot tell"),
}


class Signs(NamedTuple):
    """What a grade rests on. The cleanliness, its 95 % half-width and its limit are fractions of 1."""

    cleanliness: float  # NaN where unknown, as is the band
    band: float
    limit: float
    alarms: Mapping[str, str]  # of each event that stands, its highest priority
    state: str  # of the latest row, or "stale" when that is old
    note: str
    plan: Mapping[str, Any]
    has_surface: bool


class Grade(NamedTuple):
    level: Level
    label: str
    finding: str  # a key of _FINDINGS: what holds for the surface alone
    surface_level: Level  # another alarm may have raised `level` above it


def grade(signs: Signs) -> Grade:
    """Choose a unit's level and label. The table in docs/web.md lists the cases in the same order.

    A standing alarm of the surface says what kind of loss it is. Without one, the grade claims only what the
    band allows. Any other alarm raises the level if it is worse, and then gives the label too.
    """
    finding = _by_alarm(signs) or _by_band(signs)
    if _FINDINGS[finding][0] == "ok" and signs.state in BLIND:
        finding = "blind"
    surface_level, label = _FINDINGS[finding]
    if others := asides_among(signs.alarms):
        level: Level = "act" if signs.alarms[others[0]] == "high" else "watch"
        if LEVELS.index(level) < LEVELS.index(surface_level):
            return Grade(level, event_title(others[0]), finding, surface_level)
    return Grade(surface_level, label, finding, surface_level)


def asides_among(alarms: Mapping[str, str]) -> list[str]:
    """Return the standing events that are not about the surface, the most urgent first."""
    events = [event for event in ASIDES if event in alarms]
    return sorted(events, key=lambda event: PRIORITIES.index(alarms[event])) if events else events


def event_title(event: str) -> str:
    return _EVENT_TITLES.get(event, event.replace("_", " ").capitalize())


def severity(level: Level, cleanliness: float) -> tuple[int, float]:
    """Return the key that sorts a fleet worst first: by level, and then by cleanliness."""
    return LEVELS.index(level), cleanliness if math.isfinite(cleanliness) else math.inf


def _by_alarm(signs: Signs) -> str | None:
    """Return the finding that the alarms and the plan give, or None if the band is to decide."""
    alarms, plan = signs.alarms, signs.plan
    may_be_clean = signs.cleanliness + signs.band >= 1
    is_improving = plan.get("verdict") == "falling"  # a plan's "falling" is of the fouling, not of k
    if "capacity_loss" in alarms:
        return "quick_loss"
    if "fouling" in alarms:
        if may_be_clean and signs.cleanliness - signs.band > signs.limit:
            return None  # it has just come back, and the alarm waits to see that last
        return "recovering" if is_improving else "fouled"
    if "cleaning_due" in alarms and plan.get("clean_on") and not may_be_clean:
        return "cleaning_due"
    if "efficiency_falling" in alarms and not is_improving:
        return "falling"
    return "short_cycles" if plan.get("runs") and math.isfinite(signs.cleanliness) else None


def _by_band(signs: Signs) -> str:
    """Return the finding by where the 95 % band lies against the limit and against clean."""
    if not signs.has_surface:
        return "no_surface"
    if "learning" in signs.note:
        # A unit that gives nothing to learn from would otherwise seem to be learning for ever.
        return "no_cleanliness" if signs.state in BLIND else "learning"
    if not math.isfinite(signs.cleanliness):
        return "no_cleanliness"
    if not math.isfinite(signs.band):
        return "no_band"
    low, high = signs.cleanliness - signs.band, signs.cleanliness + signs.band
    if high < signs.limit:
        return "below_limit"
    if low < signs.limit:
        return "near_limit" if high < 1 else "wide_band"
    if high < 1:
        return "within_limit"
    return "above_reference" if low > 1 else "no_loss"
