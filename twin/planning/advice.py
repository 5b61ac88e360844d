"""A plan's dates and money as people read them. They take its JSON, which may be an older release's."""

from collections.abc import Callable, Mapping
from datetime import date
from typing import Any

from twin.arrays import DAY, HOUR
from twin.display import Display, calendar_day, figure
from twin.planning.verdicts import in_words

_KWH = 1000 * HOUR
_OPEN_ENDED_DAYS = 365  # a latest date further than this after the advised one only says "we do not know"


def has_latest_date(plan: Mapping[str, Any]) -> bool:
    if not (plan.get("clean_on") and plan.get("latest")):
        return False
    return (
        date.fromisoformat(plan["latest"]) - date.fromisoformat(plan["clean_on"])
    ).days <= _OPEN_ENDED_DAYS


def date_range(plan: Mapping[str, Any]) -> str:
    """'between 3 Mar 2026 and 9 May 2026', or nothing where there is no range."""
    advised, earliest, latest = (plan.get(key) for key in ("clean_on", "earliest", "latest"))
    if not (advised and earliest and latest) or earliest == latest:
        return ""
    if has_latest_date(plan):
        return f"between {calendar_day(earliest)} and {calendar_day(latest)}"
    may_be_later = "it could be much later"
    return may_be_later if earliest == advised else f"not before {calendar_day(earliest)}, and {may_be_later}"


def advised_date(plan: Mapping[str, Any]) -> str:
    """Word the advice: 'on 1 Apr 2026 (between ...)', 'now' or 'no date'. An old plan's "now" is dated."""
    if not plan.get("clean_on"):
        return "no date"
    if plan.get("verdict") == "due_now":
        return f"by {calendar_day(plan['clean_on'])}" if plan.get("as_of") else "now"
    within = date_range(plan)
    return f"on {calendar_day(plan['clean_on'])}" + (f" ({within})" if within else "")


def energy_in_words(kwh: float, plan: Mapping[str, Any], show: Display) -> str:
    if plan.get("wasted") == "electricity":
        return f"{figure(kwh)} kWh of electricity"
    return show.amount("energy", kwh * _KWH)


def money_facts(plan: Mapping[str, Any], show: Display) -> list[tuple[str, str]]:
    """Labels and amounts: what the fouling costs, what a cleaning is worth, and what the last one saved."""

    def energy(kwh: float) -> str:
        return energy_in_words(kwh, plan, show)

    def mass(kg: float) -> str:
        return show.amount("mass", kg)

    def daily(amount: float) -> str:
        return f"{show.money(amount)} a day"

    is_ahead = plan.get("verdict") == "planned"
    then = f"on {calendar_day(plan['as_of'])}" if plan.get("as_of") else ""
    period = "since the last cleaning" if plan.get("last_cleaned") else "so far"
    if then:
        period = f"up to {calendar_day(plan['as_of'])}"
    facts: list[tuple[str, str, Callable[[float], str]]] = [
        ("cost_per_day", f"Fouling cost, {then}" if then else "Fouling now costs", daily),
        (
            "cleaning_outlay",
            "One cleaning costs" + ", with the heat lost meanwhile" * _stops_heat(plan),
            show.money,
        ),
        ("payback_days", f"Cleaning {'on that date' if is_ahead else then or 'now'} pays back in", _days),
        (
            "cost_of_month_late",
            f"Cleaning {'a month late' if is_ahead or then else 'in a month'} costs extra",
            show.money,
        ),
        ("cost_so_far", f"Cost of fouling {period}", show.money),
        ("energy_so_far_kwh", f"Energy lost {period}", energy),
        ("fuel_so_far_kg", "Extra fuel for it", mass),
        ("co2_so_far_kg", "Extra CO₂ for it", mass),
        ("saved_per_day", "The last cleaning saved, at first", daily),
        ("saved_so_far", "The last cleaning has saved at least", show.money),
    ]
    if plan.get("cost_per_day") is None and not plan.get("clean_on"):
        facts = [fact for fact in facts if fact[0] != "cleaning_outlay"]
    if plan.get("saved_so_far") is None:
        facts.append(("saved_so_far_kwh", "The last cleaning has saved at least", energy))
    return [(label, shown(plan[key])) for key, label, shown in facts if plan.get(key) is not None]


def _stops_heat(plan: Mapping[str, Any]) -> bool:
    return plan.get("cleaning_outlay") != plan.get("cleaning_cost")


def _days(count: float) -> str:
    return in_words(count * DAY)
