"""The two charts that back a verdict and a date: UA against load, and cost against the cleaning date."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from twin.arrays import DAY, HOUR, Array, Codes
from twin.display import Scale, calendar_day
from twin.web.charts import Chart, Line, Mark, Style
from twin.web.derived import Derived
from twin.web.series import Table

_WEEK = 7 * DAY
_FEWEST = 4  # points in a period
_ENOUGH = 12  # points that a period is stretched to hold, since a week of daily rows has too few
_MOST = 170  # points drawn of one period: about a week of hours
_AFTER_CLEANING = DAY  # a cleaning that was written down as a date may have ended this much later


def load_chart(hours: Table, derived: Derived, cleanings: Sequence[float]) -> Chart | None:
    """Measured UA then and now, so that like loads can be compared by eye. None with too little history."""
    if not {"trusted", "ua_w_k", "ua_clean_w_k"} <= hours.keys():
        return None
    hours, show = derived.table(hours), derived.display
    time, rated = hours["time"], np.isfinite(hours["ua_w_k"])
    # The hours from which the clean reference was learned were never held against it, but are as good.
    learning = ~np.logical_or.accumulate(np.isfinite(hours["ua_clean_w_k"]))
    trusted = np.flatnonzero(rated & ((hours["trusted"] > 0.5) | learning))
    if not (periods := _periods(time, trusted, derived, cleanings)):
        return None
    then_name, then, now = periods
    title, load, across = _load(hours, now, derived)
    up = show.scale("ua_w_k")

    def points(name: str, style: Style, rows: Codes, column: str = "ua_w_k", dated: bool = True) -> Line:
        days = " to ".join(dict.fromkeys(show.day(time[row]) for row in (*rows[:1], *rows[-1:])))
        rows = rows[np.isfinite(load[rows] + hours[column][rows])]
        rows = rows[:: len(rows) // _MOST + 1]
        return Line(
            f"{name}: {days}" if dated else name, style, across.of(load[rows]), up.of(hours[column][rows])
        )

    left_out = np.flatnonzero(rated & (time > max(time[trusted[-1]], time[-1] - _WEEK)))
    lines = [
        points("If it were clean", "faint", now, "ua_clean_w_k", dated=False),
        points(then_name, "second", then),
        points("Now" if time[now[-1]] > time[-1] - _WEEK else "Latest in the trend", "main", now),
        points("Left out of the trend", "alarm", left_out),
    ]
    if not (len(lines[1].time) and len(lines[2].time)):
        return None
    chart = Chart("load", "UA against load", up.unit, [line for line in lines if len(line.time)])
    chart.across = f"{title}, {across.unit}"
    chart.start, chart.end = _padded(np.concatenate([line.time for line in chart.lines]))
    chart.low, chart.high = _padded(np.concatenate([line.values for line in chart.lines]))
    return chart


def _periods(
    time: Array, trusted: Codes, derived: Derived, cleanings: Sequence[float]
) -> tuple[str, Codes, Codes] | None:
    """Choose the two periods to compare. Return the name of "then", its rows, and the rows of "now".

    "Now" is the last week. "Then" is the week before a fresh cleaning, or else the clean period, or else the
    first week of this cycle.
    """

    def first_week(rows: Codes, parts: int = 1) -> Codes:
        in_a_week = int((np.abs(time[rows] - time[rows[:1]]) < _WEEK).sum())
        return rows[: min(max(in_a_week, _ENOUGH), len(rows) // parts)]

    cleaned = max((each for each in cleanings if len(trusted) and each <= time[trusted[-1]]), default=-np.inf)
    cycle, before = (
        trusted[time[trusted] >= cleaned + _AFTER_CLEANING],
        trusted[time[trusted] < cleaned - HOUR],
    )
    is_fresh = len(before) and len(cycle) and time[cycle[-1]] - cleaned < 2 * _WEEK
    now = first_week(cycle[::-1], 1 if is_fresh else 3)[::-1]
    if len(now) < _FEWEST:
        return None
    clean, earlier = derived.exchanger.clean, trusted[trusted < now[0]]
    stated = earlier[:0]
    if clean.end is not None:
        stated = earlier[(time[earlier] >= (clean.start or -np.inf)) & (time[earlier] < clean.end)]
    choices = [
        ("Before the cleaning", first_week(before[::-1])[::-1] if is_fresh else before[:0]),
        ("Clean period", stated),
        (
            "After the cleaning" if np.isfinite(cleaned) else "At the start",
            first_week(cycle[cycle < now[0]], 2),
        ),
    ]
    return next(((name, rows, now) for name, rows in choices if len(rows) >= _FEWEST), None)


def _load(hours: Table, rows: Codes, derived: Derived) -> tuple[str, Array, Scale]:
    """Return the title, values and scale of the chart's load axis.

    That is the flow which UA follows most, a metered one if possible. Duty would not do: fouling lowers it.
    """
    meters = {name for name, tag in derived.exchanger.tags.items() if not tag.is_constant}
    flows = []
    for side, traits in (("hot", derived.unit.hot_traits), ("cold", derived.unit.cold_traits)):
        column = next((name for name in (f"{side}_flow_m3_s", f"{side}_flow_kg_s") if name in hours), None)
        is_metered = f"{side}.flow" in meters
        is_calculated = f"{side}.flow" not in derived.exchanger.tags and meters & {
            "duty",
            "hot.flow",
            "cold.flow",
        }
        if column and (is_metered or is_calculated) and not traits.isothermal:
            flows.append((is_metered, _how_alike(hours[column][rows], hours["ua_w_k"][rows]), side, column))
    if flows:
        is_metered, _, side, column = max(flows)
        title = f"{side.capitalize()} flow{'' if is_metered else ' (calculated)'}"
        return title, hours[column], derived.display.scale(column)
    difference = hours["hot_drive_c"] - hours["cold_drive_c"]
    return "Temperature difference between the inlets", difference, derived.display.scale("difference_k")


def _how_alike(one: Array, other: Array) -> float:
    """Return the size of their correlation, or 0 if it cannot be worked out."""
    known = np.isfinite(one + other)
    if known.sum() < _FEWEST or not np.ptp(one[known]) * np.ptp(other[known]):
        return 0.0
    return abs(float(np.corrcoef(one[known], other[known])[0, 1]))


def _padded(values: Array) -> tuple[float, float]:
    low, high = float(values.min()), float(values.max())
    half = 0.56 * max(high - low, 0.1 * max(abs(low), abs(high))) or 1.0
    return (low + high) / 2 - half, (low + high) / 2 + half


def cost_chart(plan: Mapping[str, Any] | None) -> Chart | None:
    """Chart the cost against the cleaning date, or return None if the plan has no prices.

    The average cost is lowest at the best date, and there the day's own cost crosses it.
    """
    if not plan or not (curve := plan.get("cost_curve")):
        return None
    time, mean, that_day = (
        np.array(curve[key], float) for key in ("time", "mean_cost_per_day", "cost_per_day")
    )
    lines = [
        Line("Fouling and cleanings together, on average", "main", time, mean),
        Line("Fouling alone, on that day", "second", time, that_day),
    ]
    now, wait = plan["made_at"], plan["days_to_cleaning"] * DAY
    marks = [Mark(now, "today", calendar_day(plan["as_of"]) if plan.get("as_of") else "Today")]
    if wait:
        marks.append(Mark(now + wait, "cleaning", "Advised"))
    if (booking := plan.get("booking")) and booking["days_late"]:
        marks.append(Mark(now + wait + booking["days_late"] * DAY, "today", "Booked"))
    return Chart(
        "cost",
        "Cost against the cleaning date",
        f"{plan['currency']} a day".strip(),
        lines,
        marks=[mark for mark in marks if time[0] <= mark.time <= time[-1]],
        high=1.08 * max(mean.max(), that_day.max()) or 1.0,
        start=float(time[0]),
        end=float(time[-1]),
    )
