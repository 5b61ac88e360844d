"""The present figure of a unit, and texts that were written earlier brought up to it."""

import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from twin.messages.message import Message, with_each_part
from twin.monitor.evidence import CLAIM, EVIDENCE_COLUMNS, claim
from twin.monitor.records import Results
from twin.planning.due import EVENT as CLEANING_DUE
from twin.planning.due import due_message

# The store keeps these from the last row that had an estimate, so that a stopped unit keeps its verdict.
PRESENT_COLUMNS = (
    "cleanliness_trend",
    "cleanliness_trend_u95",
    "cleanliness_u95",
    "rf_trend_m2k_w",
    "rf_u95_m2k_w",
    *EVIDENCE_COLUMNS,
)
CLEANLINESS_COLUMNS = ("cleanliness_trend", "cleanliness")  # the better first
BAND_COLUMNS = ("cleanliness_trend_u95", "cleanliness_u95")
# The alarms whose messages quote a figure, which is brought up to date while they stand.
FOLLOWS_THE_UNIT = ("fouling", "efficiency_falling", "capacity_loss", "transient_deviation", CLEANING_DUE)
_FIRST_RELEASES_FIGURE = re.compile(r",? to \d+% of clean(?P<rest>[^.]*)\.")


def present_of(results: Results) -> dict[str, float]:
    """Return the time and PRESENT_COLUMNS of the last row that has an estimate; empty if none has."""
    known = np.flatnonzero(np.isfinite(results.values.get(PRESENT_COLUMNS[0], ())))
    if not len(known):
        return {}
    columns = {"time": results.time} | {n: results.values[n] for n in PRESENT_COLUMNS if n in results.values}
    row = {name: float(values[known[-1]]) for name, values in columns.items()}
    return {name: value for name, value in row.items() if math.isfinite(value)}


def best(values: Mapping[str, float], *columns: str) -> float:
    """The first of these columns that is known, or NaN."""
    for name in columns:
        if math.isfinite(value := values.get(name, math.nan)):
            return value
    return math.nan


def cleanliness_of(values: Mapping[str, float]) -> float:
    return best(values, *CLEANLINESS_COLUMNS)


def band_of(values: Mapping[str, float]) -> float:
    return best(values, *BAND_COLUMNS)


def present_plan(plan: Mapping[str, Any], values: Mapping[str, float]) -> dict[str, Any]:
    """Return the plan with the unit's present cleanliness. A plan is made only once a day."""
    if "cleanliness" not in plan or math.isnan(cleanliness := cleanliness_of(values)):
        return dict(plan)
    return {**plan, "cleanliness": float(f"{cleanliness:.5g}")}


def holds_its_duty(plan: Mapping[str, Any] | None) -> bool:
    """Whether the planner has seen a controller keep its outlet or duty up, so that no heat is lost."""
    return bool(plan and plan.get("held") and plan["held"]["still"])


def present_message(
    event: str, message: str, values: Mapping[str, float], plan: Mapping[str, Any] | None
) -> str:
    """Put the present figures into a standing alarm's message. The journal keeps it as it was raised."""
    if event == CLEANING_DUE:
        return due_message(plan) if plan else message
    if holds_its_duty(plan):  # without a duty, the claim leaves out the heat that would be lost
        values = {name: value for name, value in values.items() if name != "duty_w"}
    if event not in FOLLOWS_THE_UNIT or not (now := claim(values)):
        return message
    if old := _FIRST_RELEASES_FIGURE.search(message):
        return f"{message[: old.start()]}{old['rest']}. {now}{message[old.end() :]}".removeprefix(
            "k is down. "
        )
    return with_each_part(message, lambda part: _present_part(part, now, cleanliness_of(values)))


def _present_part(part: str, now: str, cleanliness: float) -> str:
    """Put today's claim in place of the one in this part of a message, and date what it says of the past."""
    if isinstance(part, Message):
        if part.kind in ("cleanliness", "claim"):
            return now
        # In whole points, as both are shown.
        is_back = "limit" in part.values and round(100 * cleanliness) > round(100 * part.values["limit"])
        return part.variant("recovered" if is_back else "then")
    part = part.replace("k has fallen steadily", "When this was raised, k had fallen steadily")
    return part[: old.start()] + now + part[old.end() :] if (old := CLAIM.search(part)) else part
