"""The one thing to do next about a unit, which its page shows under the verdict."""

from datetime import datetime
from typing import NamedTuple

from twin.arrays import DAY
from twin.assessment.grade import ASIDES, event_title
from twin.display import Display, calendar_day
from twin.monitor.alarms.causes import describe
from twin.planning.booking import booking_in_words
from twin.store.cleanings import Cleaning
from twin.web.fleet import Standing

_PROOF_IS_NEWS_S = 30 * DAY


class NextStep(NamedTuple):
    words: str
    action: str = ""  # the button that does it: book, record or proof


def recent_cleaning_among(cleanings: list[Cleaning], now: float) -> Cleaning | None:
    """Return the cleaning whose proof is still news, if there is one."""
    return next((cleaning for cleaning in cleanings if now - cleaning.time < _PROOF_IS_NEWS_S), None)


def next_step(standing: Standing, recent_cleaning: Cleaning | None, now: float, show: Display) -> NextStep:
    """What is wrong now comes first, then a booked cleaning, then the plan."""
    plan, finding, booking = standing.plan or {}, standing.assessment.finding, standing.booking
    alarms = [alarm for alarm in standing.alarms if alarm.active]
    if finding == "quick_loss":
        loss = next(alarm for alarm in alarms if alarm.event == "capacity_loss")
        check = describe(loss.cause).check or "Read its alarm for what to check"
        return NextStep(f"{check}.")
    if standing.verdict.label in map(event_title, ASIDES):
        return NextStep("Read its alarm, and check what that names.")
    if booking:
        today = datetime.fromtimestamp(now, show.zone).date().isoformat()
        if booking.day < today:
            was = f"A cleaning was booked for {calendar_day(booking.day)}, owner {booking.owner}."
            return NextStep(f"{was} Record it, or move the booking.", "record")
        return NextStep(
            booking_in_words(standing.booked_plan, show), "record" if booking.day == today else ""
        )
    if standing.verdict.next_step:
        return NextStep(show.text(standing.verdict.next_step))
    if plan.get("clean_on") and not plan.get("as_of") and standing.verdict.level != "ok":
        when = (
            "as soon as you can" if plan["verdict"] == "due_now" else f"for {calendar_day(plan['clean_on'])}"
        )
        return NextStep(f"Book a cleaning {when}.", "book")
    if finding == "fouled":
        return NextStep("See its cleaning plan for why no date is advised.")
    if standing.verdict.level != "ok":
        return NextStep("Look at its trend again next week.")
    if recent_cleaning:
        return NextStep(f"See what the cleaning of {show.day(recent_cleaning.time)} has gained.", "proof")
    if plan.get("clean_on") and not plan.get("as_of"):
        if plan["verdict"] == "due_now":
            return NextStep("Book a cleaning: it is within its limit, but cleaning pays now.", "book")
        return NextStep(f"Nothing for now. A cleaning is advised on {calendar_day(plan['clean_on'])}.")
    return NextStep("Nothing for now.")
