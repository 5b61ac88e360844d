"""Fleet: which unit needs attention."""

from grafana_foundation_sdk.builders import table
from grafana_foundation_sdk.models.dashboard import Dashboard

from dashboards.generator import board, shared
from dashboards.generator import looks as look
from dashboards.generator.looks import Look
from dashboards.generator.panels import Fields, expressions, figure, listing, looks, ranked, split, without
from dashboards.generator.queries import (
    NEWEST_ALARM,
    NEWEST_PLAN,
    NEWEST_RESULT,
    NEWEST_TREND,
    NEWEST_VERDICT,
    Newest,
)

_TOP = 10


def build() -> Dashboard:
    due = figure(
        "Due within 30 days",
        "Units whose advised cleaning date is at most 30 days away, or past.",
        NEWEST_PLAN.rows({"Due": 'count("days_to_cleaning")'}, where='"days_to_cleaning" <= 30', by=""),
        "Due",
        look.COUNT,
        "None",
    )
    cost = figure(
        "Fouling costs a day, $currency",
        "The sum over the units that have prices and a loss that can be measured.",
        NEWEST_VERDICT.rows({"Cost": 'sum("cost_per_day")'}, by=""),
        "Cost",
        look.MONEY,
        "Not known",
    )
    cleanliness = look.SHARE | look.bar() | {"max": 1}
    rankings = [
        _top("Least clean", NEWEST_TREND, "Cleanliness", "cleanliness_trend", cleanliness),
        _top(
            "Costliest, $currency",
            NEWEST_VERDICT,
            "Cost a day",
            "cost_per_day",
            look.MONEY | look.bar(),
            True,
        ),
        _top("Next to clean", NEWEST_PLAN, "Days left", "days_to_cleaning", shared.DAYS_LEFT | look.COLOURED),
    ]
    start = board.start(board.FLEET, "Heat exchangers ranked by cleanliness, cost and days to cleaning.")
    return board.finish(
        start.with_variable(board.currency()),
        {"": [shared.alarm_count(), due, cost, shared.last_report(), _verdicts(), *rankings, _all_units()]},
    )


def _top(
    title: str, source: Newest, label: str, field: str, shown: Look, descending: bool = False
) -> table.Panel:
    about = f"The first {_TOP}, each by its newest value in the time range."
    query = source.rows({label: f'"{field}"'})
    panel = listing(title, about, [query], {"exchanger": look.UNIT_NAME, label: shown})
    panel = split(panel, label, known=True)
    return ranked(panel, label, descending=descending, most=_TOP).span(8).height(12).no_value("None")


def _verdicts() -> table.Panel:
    fields = shared.verdict_fields() | {
        "Booked for": ('"booked_for"', {"custom.width": 120}),
        "severity": ('"severity"', {}),
    }
    panel = listing(
        "Verdicts, worst first",
        "As on hxtwin's own page, at the end of the time range.",
        [NEWEST_VERDICT.rows(expressions(fields))],
        {"exchanger": look.UNIT_NAME | {"custom.width": 200}, **looks(fields)},
    )
    return without(ranked(panel, "severity"), "severity").height(10).no_value("–")


def _all_units() -> table.Panel:
    state: Fields = {"State": ('"state"', look.STATE | look.COLOURED | look.FILTER)}
    alarms: Fields = {"Alarms": ('sum("active")', look.ALARM_COUNT | look.COLOURED)}
    trend: Fields = {
        "Cleanliness": ('"cleanliness_trend"', look.SHARE),
        "± 95 %": ('"cleanliness_u95"', look.SHARE),
        "Rf": ('"rf_trend_m2k_w" * 1000', look.RESISTANCE | {"custom.width": 140}),
        "Lost duty": ('"lost_duty_w"', look.POWER),
        # Ranking by this keeps the units that have no cleanliness from heading the list.
        "loss": ('1 - "cleanliness_trend"', {}),
    }
    plan: Fields = {
        "Days left": ('"days_to_cleaning"', shared.DAYS_LEFT | look.COLOURED),
        "Clean on": ('"clean_on"', {}),
    }
    money: Fields = {"Cost a day": ('"cost_per_day"', look.MONEY)}
    sources = [(NEWEST_TREND, trend), (NEWEST_RESULT, state), (NEWEST_VERDICT, money), (NEWEST_PLAN, plan)]
    queries = [source.rows(expressions(fields)) for source, fields in sources]
    panel = listing(
        "All units, money in $currency",
        "Cleanliness and Rf are smoothed, and as of the hour shown. "
        "A unit with no state gave no result in the last 15 minutes of the range.",
        [*queries, NEWEST_ALARM.rows(expressions(alarms), where="\"exchanger\" != ''")],
        {
            "exchanger": look.UNIT_NAME | {"custom.minWidth": 180},
            **looks(state | alarms | trend),
            "Time": look.MOMENT | {"displayName": "As of"},
            **looks(money | plan),
        },
    )
    return without(ranked(panel, "loss", descending=True), "loss").height(16).no_value("–")
