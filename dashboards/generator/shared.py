"""Panels and parts of panels that more than one dashboard shows."""

from grafana_foundation_sdk.builders import stat, table, timeseries

from dashboards.generator import looks as look
from dashboards.generator.looks import Look
from dashboards.generator.panels import Fields, chart, expressions, figure, listing, looks, ranked
from dashboards.generator.queries import (
    NEWEST_ALARM,
    NEWEST_PLAN,
    NEWEST_VERDICT,
    SITE,
    STANDING,
    over_time,
    select,
)

NEEDS_AREA = "Needs the unit's area in the plant file"
DAYS_LEFT = look.DAYS | look.steps("orange", 14, "text") | look.BLANK_WHEN_UNKNOWN


def hourly(title: str, about: str, axis: Look, lines: Fields) -> timeseries.Panel:
    return chart(title, about, [over_time(expressions(lines), "exchanger_hourly")], axis, looks(lines))


def with_band(label: str, field: str, doubt: str, times: int = 1) -> Fields:
    """A field's mean with its 95 % band. Bias does not average out, so neither does the band narrow."""
    scale = f" * {times}" if times != 1 else ""
    mean, half = f'mean("{field}")', f'mean("{doubt}")'
    return {
        label: (f"{mean}{scale}", look.fixed(look.BLUE)),
        "95 % high": (f"({mean} + {half}){scale}", look.band_edge(look.BLUE, down_to="95 % low")),
        "95 % low": (f"({mean} - {half}){scale}", look.band_edge(look.BLUE)),
    }


def planned(title: str, about: str, field: str, shown: Look, empty: str) -> stat.Panel:
    """One field of the unit's newest plan."""
    return figure(title, about, NEWEST_PLAN.rows({field: f'"{field}"'}), field, shown, empty)


def verdict_fields() -> Fields:
    return {
        "Level": ('"level"', look.LEVEL | look.COLOURED | look.FILTER | {"custom.width": 110}),
        "Verdict": ('"label"', look.FILTER | {"custom.width": 140}),
        "In words": ('"sentence"', look.TEXT),
    }


def verdict() -> table.Panel:
    fields = verdict_fields() | {"Booked cleaning": ('"booking"', look.TEXT)}
    panel = listing(
        "Verdict",
        "As on the unit's own page. It is written when it changes, and every hour.",
        [NEWEST_VERDICT.rows(expressions(fields), by="")],
        {**looks(fields), "Time": look.MOMENT | {"displayName": "As of"}},
    )
    return panel.height(4).no_value("–")


def cost(title: str, about: str, field: str) -> stat.Panel:
    """One amount of money, as the unit's page has it."""
    return figure(title, about, NEWEST_VERDICT.rows({field: f'"{field}"'}), field, look.MONEY, "Not known")


def cost_per_day() -> stat.Panel:
    return cost("Costs a day, $currency", "What fouling costs at the end of the time range.", "cost_per_day")


def clean_on() -> stat.Panel:
    return planned("Clean on", "The date that the newest plan advises.", "clean_on", {}, "No date advised")


def alarm_count() -> stat.Panel:
    query = NEWEST_ALARM.rows({"Alarms": 'sum("active")'}, by="")
    about = "Alarms that stood at the end of the time range, acknowledged or not."
    return figure("Standing alarms", about, query, "Alarms", look.ALARM_COUNT, "None")


def last_report() -> stat.Panel:
    query = select({"lag": 'last("lag_s")'}, "service", scope=SITE)
    about = "The service reports every minute. If this is longer ago, all that is shown here is as old."
    return figure("Service last heard", about, query, "Time", look.AGE, "Not in this range")


def standing_alarms() -> table.Panel:
    acknowledged = look.words({"0": ("no", "orange"), "1": ("yes", "text")})
    fields: Fields = {
        "Since": ('"raised_at" * 1000', look.MOMENT),
        "Priority": ('"priority"', look.PRIORITY | look.COLOURED | look.FILTER | {"custom.width": 110}),
        "Alarm": ('"event"', look.FILTER | {"custom.width": 170}),
        "Acknowledged": ('"acknowledged"', acknowledged | look.COLOURED | {"custom.width": 130}),
        "Message": ('"message"', look.TEXT),
    }
    panel = listing(
        "Alarms that stand",
        "Acknowledge and shelve them on hxtwin's own page, or with `hxtwin alarms`.",
        [NEWEST_ALARM.rows(expressions(fields), where=STANDING)],
        {"exchanger": look.UNIT_NAME | {"custom.width": 200}, **looks(fields)},
    )
    return ranked(panel, "Since", descending=True).no_value("None")
