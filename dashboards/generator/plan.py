"""Cleaning plan: when cleaning pays, for one unit and across the site."""

from dataclasses import replace

from grafana_foundation_sdk.builders import table, timeseries
from grafana_foundation_sdk.models.dashboard import Dashboard

from dashboards.generator import board, shared
from dashboards.generator import looks as look
from dashboards.generator.looks import Look
from dashboards.generator.panels import (
    Fields,
    Panel,
    chart,
    expressions,
    listing,
    looks,
    ranked,
    split,
    without,
)
from dashboards.generator.queries import NEWEST_PLAN, NEWEST_VERDICT, SITE, UNITS, journal, over_time
from dashboards.generator.shared import planned

# InfluxDB keeps the points of an older forecast that reached further, or that a cleaning made void.
# The "+ 0" keeps the query valid while the variable is empty, before the first plan.
_OF_NEWEST_PLAN = '"made_at" >= ${made_at} + 0'


def build() -> Dashboard:
    start = (
        board.start(board.PLAN, "The fouling forecast, the advised cleaning dates and the money at stake.")
        .time("now-180d", "now+180d")
        .refresh("1h")
        .with_variable(board.currency())
        .with_variable(board.looked_up("made_at", f'SELECT last("made_at") FROM "plan" WHERE {UNITS}'))
        .annotation(board.cleaning_marks())
        .annotation(board.note_marks())
    )
    cleanliness = _forecast("Cleanliness forecast", look.SHARE, "cleanliness{}", "cleanliness_trend", 1)
    rf = _forecast("Rf forecast", look.RESISTANCE, "rf{}_m2k_w", "rf_trend_m2k_w", 1000)
    return board.finish(
        start,
        {
            "": [*_advice(), cleanliness, rf.no_value(shared.NEEDS_AREA), _cleanings()],
            "The whole site": [_dated(), _undated()],
        },
    )


def _advice() -> list[Panel]:
    window = "How far the date may move within the forecast's interval."
    unknown = "Not known"
    figures = [
        shared.clean_on(),
        planned("Earliest", window, "earliest", {}, "–"),
        planned("Latest", window, "latest", {}, "–"),
        shared.cost_per_day(),
        shared.cost("Cost so far, $currency", "Since the last cleaning.", "cost_so_far"),
        planned(
            "Next 30 days, $currency",
            "What fouling will cost in that time if the unit is not cleaned.",
            "cost_of_waiting_month",
            look.MONEY,
            unknown,
        ),
    ]
    why = listing(
        "Why",
        "What the newest plan rests on, or why it advises no date.",
        [NEWEST_VERDICT.rows({"Reason": '"plan_reason"'}, by="")],
        {"Time": look.MOMENT | {"displayName": "As of"}, "Reason": look.TEXT},
    )
    return [
        shared.verdict(),
        *(panel.span(4) for panel in figures),
        why.height(4).no_value("No plan in this range"),
    ]


def _forecast(title: str, axis: Look, field: str, history: str, times: int) -> timeseries.Panel:
    """`field` has a place for _low and _high."""

    def mean(name: str) -> str:
        return f'mean("{name}")' + (f" * {times}" if times != 1 else "")

    past: Fields = {"So far": (mean(history), look.fixed(look.BLUE))}
    future: Fields = {
        "Forecast": (mean(field.format("")), look.dashed(look.PURPLE)),
        "High": (mean(field.format("_high")), look.band_edge(look.PURPLE, down_to="Low")),
        "Low": (mean(field.format("_low")), look.band_edge(look.PURPLE)),
    }
    queries = [
        over_time(expressions(past), "exchanger_hourly"),
        over_time(expressions(future), "forecast", _OF_NEWEST_PLAN),
    ]
    about = "Daily means, and the newest plan's forecast with its interval if the unit is not cleaned."
    panel = chart(title, about, queries, axis, looks(past | future))
    return panel.interval("1d").height(10).span_nulls(True)


def _cleanings() -> table.Panel:
    fields: Fields = {
        "Known from": ('"cause"', look.words({"recorded": ("record", "text"), "detected": ("data", "text")})),
        "Cleanliness before": ('"cleanliness_before"', look.SHARE),
        "Cleanliness after": ('"cleanliness_after"', look.SHARE),
        "Loss recovered": ('"recovered"', look.SHARE),
    }
    panel = listing(
        "Past cleanings",
        "Record one on hxtwin's own page, or with `hxtwin cleaned`.",
        [journal(expressions(fields), "cleaning")],
        {"Time": look.MOMENT, **looks(fields)},
    )
    return panel.height(6).no_value("–")


def _dated() -> table.Panel:
    fields: Fields = {
        "Days left": ('"days_to_cleaning"', shared.DAYS_LEFT | look.COLOURED),
        "Clean on": ('"clean_on"', {}),
        "Earliest": ('"earliest"', {}),
        "Latest": ('"latest"', {}),
        "Cost a day": ('"cost_per_day"', look.MONEY),
        "Cost so far": ('"cost_so_far"', look.MONEY),
        "Next 30 days": ('"cost_of_waiting_month"', look.MONEY),
    }
    about = "Each unit's own best date. `hxtwin plan` also fits them to shutdown windows."
    panel = _site_plans("Dates, and money in $currency", about, fields)
    return ranked(split(panel, "Days left", known=True), "Days left")


def _undated() -> table.Panel:
    fields: Fields = {"days": ('"days_to_cleaning"', {}), "Reason": ('"reason"', look.TEXT)}
    panel = _site_plans("No date advised", "These need no cleaning yet, or it cannot be told.", fields)
    return without(split(panel, "days", known=False), "days")


def _site_plans(title: str, about: str, fields: Fields) -> table.Panel:
    name = look.unit_name("Open this unit's plan", board.PLAN) | {"custom.width": 200}
    query = replace(NEWEST_PLAN, scope=SITE).rows(expressions(fields))
    return listing(title, about, [query], {"exchanger": name, **looks(fields)}).no_value("–")
