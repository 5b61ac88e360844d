"""The advisory that a planned cleaning is near."""

from collections.abc import Mapping
from typing import Any

from twin.arrays import DAY
from twin.display import figure
from twin.messages import sentences
from twin.monitor.records import Change, Event
from twin.planning.advice import advised_date
from twin.planning.record import Plan

EVENT = "cleaning_due"
NOTICE = 14 * DAY
# These say that we cannot tell, which is no ground for taking back what was said.
_UNDECIDED = ("no_law", "not_deposit")


def due_events(plan: Plan, was_due: bool, now: float, notice: float = NOTICE) -> list[Event]:
    """Return the events that bring `cleaning_due` into line with this plan.

    It is raised once the date is within the notice. A date that wavers about that edge does not clear it.
    """

    def event(change: Change, message: str) -> list[Event]:
        return [Event(now, plan.exchanger, EVENT, change, "advisory", plan.basis or "", "", message, EVENT)]

    if plan.days_to_cleaning is None:
        cleared = was_due and plan.verdict not in _UNDECIDED
        return event("cleared", sentences("No cleaning is advised now.", plan.reason)) if cleared else []
    wait = plan.made_at + plan.days_to_cleaning * DAY - now
    if was_due:
        moved_away = wait > max(2 * notice, notice + 30 * DAY)
        return event("cleared", f"The cleaning has moved to {plan.clean_on}.") if moved_away else []
    if wait > notice:
        return []
    return event("raised", due_message(plan.to_json()))


def due_message(plan: Mapping[str, Any]) -> str:
    """Word the advisory from a plan's JSON."""
    if not plan.get("clean_on"):
        return sentences("A cleaning was due, but no date can be given now.", plan.get("reason", ""))
    message = sentences(f"Clean it {advised_date(plan)}.", plan["reason"])
    if plan.get("cost_per_day"):
        message += f" Fouling costs {figure(plan['cost_per_day'], 0)} {plan['currency']} a day."
    return message
