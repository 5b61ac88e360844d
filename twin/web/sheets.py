"""Spreadsheets for people: headings in words, the reader's units, and the site's clock.

The files that programs read, such as `plan.csv` and `results.csv`, keep their column names and stay in SI.
"""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from typing import Any

import numpy as np

from twin.assessment.assessment import Assessment
from twin.display import Display, known
from twin.equipment.unit import Column
from twin.planning.advice import has_latest_date
from twin.planning.schedule import Slot
from twin.spreadsheet import Cell, sheet
from twin.web.series import Table, means_from

_DAILY_MEANS = {
    "cleanliness_trend": "Cleanliness",
    "rf_trend_m2k_w": "Fouling resistance Rf",
    "k_w_m2k": "Coefficient k",
    "ua_w_k": "Conductance UA",
    "duty_w": "Duty",
    "hot_t_in_c": "Hot inlet",
    "hot_t_out_c": "Hot outlet",
    "cold_t_in_c": "Cold inlet",
    "cold_t_out_c": "Cold outlet",
    "hot_flow_kg_s": "Hot flow",
    "cold_flow_kg_s": "Cold flow",
}


def fleet_sheet(units: Iterable[tuple[str, Assessment]], show: Display) -> bytes:
    """One row a unit: its verdict, its figures and its money."""
    rf, money = show.scale("rf_m2k_w"), _in_currency(show)
    headings = (
        *("Exchanger", "Description", "Verdict", "In words", f"Last rated ({show.zone})"),
        *("Cleanliness (%)", "Its 95 % range (± points)", "Limit (%)", f"Fouling resistance Rf ({rf.unit})"),
        *(f"Fouling costs a day{money}", f"Cost since the last cleaning{money}", "Clean on", "Last cleaned"),
    )

    def row(name: str, one: Assessment) -> Sequence[Cell]:
        plan, rated = one.plan or {}, one.values.get("time")
        figures = (_percent(one.cleanliness), _percent(one.band, up=True)) if one.has_figure else (None, None)
        return (
            *(name, show.exchangers[name].description, one.verdict.label),
            *(show.text(one.verdict.sentence, name), _clock(rated, show) if rated else None),
            *(*figures, _percent(one.limit), _rounded(rf.of(one.rf)) if one.has_figure else None),
            *(_amount(plan.get("cost_per_day")), _amount(plan.get("cost_so_far"))),
            *(plan.get("clean_on"), plan.get("last_cleaned")),
        )

    return sheet(headings, (row(name, one) for name, one in units))


def plan_sheet(schedule: Iterable[tuple[Slot, Mapping[str, Any]]], show: Display) -> bytes:
    """One row a unit, most urgent first: its dates, its booking and what waiting costs."""
    money = _in_currency(show)
    headings = (
        *("Order", "Exchanger", "Cleanliness (%)", "Advised date", "Earliest", "Latest", "Scheduled for"),
        *("Shutdown", "Booked for", "Owner", f"The booked date costs extra{money}"),
        *(f"Fouling costs a day{money}", f"A month late costs extra{money}", f"One cleaning costs{money}"),
        *("Pays back in (days)", "Last cleaned", "Figures as of", "Why"),
    )

    def row(slot: Slot, plan: Mapping[str, Any]) -> Sequence[Cell]:
        booking = plan.get("booking") or {}
        return (
            *(slot.rank, slot.exchanger, _percent(plan.get("cleanliness")), plan["clean_on"]),
            *(plan.get("earliest"), plan["latest"] if has_latest_date(plan) else None),
            *(None if slot.start is None else _clock(slot.start, show)[:10], slot.window),
            *(booking.get("day"), booking.get("owner"), _amount(booking.get("extra_cost"))),
            *(_amount(plan.get(key)) for key in ("cost_per_day", "cost_of_month_late", "cleaning_outlay")),
            *(_amount(plan.get("payback_days")), plan.get("last_cleaned")),
            *(
                plan.get("as_of") or _clock(plan["made_at"], show)[:10],
                show.text(plan["reason"], slot.exchanger),
            ),
        )

    return sheet(headings, (row(slot, plan) for slot, plan in schedule))


def history_sheet(table: Table, columns: Iterable[Column], is_hourly: bool, show: Display) -> bytes:
    """One row a result or an hour, with those of the columns that have any value."""
    headings = [f"{'Hour from' if is_hourly else 'Time'} ({show.zone})"]
    cells: list[list[Cell]] = [[_clock(time, show) for time in table["time"].tolist()]]
    for column in columns:
        if column.name in table and np.isfinite(table[column.name]).any():
            scale = show.scale(column.name, column.unit)
            headings.append(f"{column.label} ({scale.unit})" if scale.unit else column.label)
            cells.append(scale.of(table[column.name]).tolist())
    return sheet(headings, zip(*cells, strict=True))


def days_sheet(units: Iterable[tuple[str, Table]], show: Display) -> bytes:
    """One row for each unit and day by the site's clock, with the means of its hourly history."""
    scales = {column: show.scale(column) for column in _DAILY_MEANS}
    headings = [f"{label} ({scales[column].unit})" for column, label in _DAILY_MEANS.items()]

    def rows(name: str, hours: Table) -> Iterator[Sequence[Cell]]:
        dates = [
            datetime.fromtimestamp(time, show.zone).date().isoformat() for time in hours["time"].tolist()
        ]
        days, starts = np.unique(dates, return_index=True)
        unknown = np.full(len(dates), np.nan)
        means = [scale.of(means_from(starts, hours.get(column, unknown))) for column, scale in scales.items()]
        for day, *values in zip(days.tolist(), *(column.tolist() for column in means), strict=True):
            yield name, day, *(float(f"{value:.4g}") for value in values)

    rated = ((name, hours) for name, hours in units if len(hours.get("time", ())))
    return sheet(("Exchanger", "Day", *headings), (row for unit in rated for row in rows(*unit)))


def _in_currency(show: Display) -> str:
    return f" ({show.currency})" if show.currency else ""


def _clock(time: float, show: Display) -> str:
    return datetime.fromtimestamp(time, show.zone).strftime("%Y-%m-%d %H:%M:%S")


def _percent(share: float | None, up: bool = False) -> int | None:
    if not known(share):
        return None
    return math.ceil(round(100 * share, 6)) if up else round(100 * share)


def _rounded(value: float) -> float:
    return float(f"{value:.3g}")


def _amount(value: float | None) -> int | None:
    """Round as the page does: to three digits, and to whole units."""
    return round(_rounded(value)) if known(value) else None
