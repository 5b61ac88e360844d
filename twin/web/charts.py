"""What each chart shows. The page draws these with uPlot, and the report as SVG."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from twin.arrays import DAY, HOUR, Array
from twin.assessment.grade import event_title
from twin.assessment.limit import limit_at
from twin.config.plant import Exchanger
from twin.display import Display
from twin.equipment.unit import Column
from twin.monitor.records import Event
from twin.store.notes import Note
from twin.web.journal import cleanings_in
from twin.web.series import Table, averaged, broken_at_gaps, last_known

# Each is a class in charts.css.
Style = Literal["main", "second", "faint", "reference", "second-reference", "forecast", "alarm"]


@dataclass
class Line:
    label: str
    style: Style
    time: Array
    values: Array


@dataclass
class Band:
    label: str
    style: Style
    time: Array
    low: Array
    high: Array


@dataclass
class Mark:
    time: float
    kind: Literal["cleaning", "alarm", "today", "note"]
    label: str


@dataclass
class Chart:
    key: str
    title: str
    unit: str
    lines: list[Line]
    bands: list[Band] = field(default_factory=list)
    marks: list[Mark] = field(default_factory=list)
    limit: float | None = None
    low: float = 0.0
    high: float = 1.0
    start: float = 0.0
    end: float = 1.0
    across: str = ""  # what lies along the bottom, if that is not time. Its lines are then loose points
    columns: list[str] = field(default_factory=list)  # of the table, that it was made from

    @property
    def is_of_surface(self) -> bool:
        return self.key in ("cleanliness", "rf", "k", "ua")

    @property
    def varies(self) -> bool:
        return any(np.nanmax(line.values) > np.nanmin(line.values) for line in self.lines)


@dataclass(frozen=True)
class _Recipe:
    key: str
    title: str
    lines: tuple[tuple[str, str, Style], ...]  # column, label, style
    u95: str = ""  # the band's half-width, about the first line
    forecast: tuple[str, str, str] | None = None  # middle, low, high
    least_span: float = 0.0  # in SI: noise is not blown up to fill the chart
    limit: str = ""  # its key under `alarms`
    needs: tuple[str, ...] = ()  # without any of these the chart would only repeat another


_RECIPES = (
    _Recipe(
        "cleanliness",
        "Cleanliness, k / clean k",
        (("cleanliness", "Measured", "faint"), ("cleanliness_trend", "Trend", "main")),
        "cleanliness_u95",
        ("cleanliness", "cleanliness_low", "cleanliness_high"),
        least_span=0.2,
        limit="cleanliness",
    ),
    _Recipe(
        "rf",
        "Fouling resistance Rf",
        (("rf_m2k_w", "Measured", "faint"), ("rf_trend_m2k_w", "Trend", "main")),
        "rf_u95_m2k_w",
        ("rf_m2k_w", "rf_low_m2k_w", "rf_high_m2k_w"),
        least_span=5e-5,
        limit="rf",
    ),
    _Recipe(
        "k",
        "Heat transfer coefficient k",
        (("k_w_m2k", "Measured", "main"), ("k_clean_w_m2k", "Clean, at the same load", "second")),
        "k_u95_w_m2k",
    ),
    _Recipe(
        "ua",
        "Conductance UA",
        (("ua_w_k", "Measured", "main"), ("ua_clean_w_k", "Clean, at the same load", "second")),
        "ua_u95_w_k",
    ),
    _Recipe("duty", "Duty", (("duty_w", "Duty", "main"), ("lost_duty_w", "Less than when clean", "second"))),
    _Recipe(
        "temperatures",
        "Temperatures",
        (
            ("hot_t_in_c", "Hot in", "reference"),
            ("hot_t_out_c", "Hot out", "main"),
            ("cold_t_in_c", "Cold in", "second-reference"),
            ("cold_t_out_c", "Cold out", "second"),
        ),
        least_span=5.0,
    ),
    *(
        _Recipe(
            f"{side}_twin",
            f"{side.capitalize()} outlet, measured and expected",
            (
                (f"{side}_t_out_c", "Measured", "main"),
                (f"{side}_t_out_twin_c", "Expected from the inlets", "second"),
            ),
            least_span=2.0,
            needs=(f"{side}_t_out_twin_c",),
        )
        for side in ("cold", "hot")
    ),
    _Recipe("flows", "Flows", (("hot_flow_kg_s", "Hot", "main"), ("cold_flow_kg_s", "Cold", "second"))),
    _Recipe("volumes", "Flows", (("hot_flow_m3_s", "Hot", "main"), ("cold_flow_m3_s", "Cold", "second"))),
    *(
        _Recipe(
            f"{side}_dp",
            f"Pressure drop, {side} side",
            ((f"{side}_dp_pa", "Measured", "main"), (f"{side}_dp_clean_pa", "Clean", "second")),
            needs=(f"{side}_dp_pa",),
        )
        for side in ("cold", "hot")
    ),
)
_MARKED = ("fouling", "capacity_loss", "efficiency_falling")


@dataclass
class ChartMaker:
    """Charts of one unit's table, in a reader's units."""

    table: Table
    display: Display
    forecast: Table = field(default_factory=dict)
    marks: list[Mark] = field(default_factory=list)
    exchanger: Exchanger | None = None
    standing: Sequence[Event] = ()
    points: int = 750
    added: Sequence[str] = ()  # the columns that `single` will be asked for

    def __post_init__(self) -> None:
        self.table = averaged(self.table, self.points) if self.table else {}
        if any(alarm.event == "capacity_loss" for alarm in self.standing):
            self.forecast = {}  # it is of the fouling alone, and would seem to promise that the loss will go

    @cached_property
    def _first(self) -> float:
        """All charts begin together, at the first row that has anything to show."""
        drawn = [*(line[0] for recipe in _RECIPES for line in recipe.lines), *self.added]
        shown = [np.isfinite(self.table[column]) for column in drawn if self._has(column)]
        return float(self.table["time"][np.any(shown, axis=0).argmax() if shown else 0])

    @cached_property
    def _last(self) -> float:
        """All charts end together: at the last row, or at a note that was written just after it."""
        end = float(self.table["time"][-1])
        return max(
            [end, *(mark.time for mark in self.marks if mark.kind == "note" and mark.time < end + DAY)]
        )

    def standard(self) -> list[Chart]:
        """Return the usual charts, but for those of which the table has nothing to show."""
        charts = {recipe.key: chart for recipe in _RECIPES if (chart := self._make(recipe))}
        faulty = {alarm.tag for alarm in self.standing if alarm.event == "sensor_fault"}
        for side in ("hot", "cold"):
            # Such an outlet comes from the balance, and must not pass for a measurement.
            if self.exchanger and f"{side}.t_out" not in self.exchanger.tags.keys() - faulty:
                charts.pop(f"{side}_twin", None)
        if "k" in charts:
            charts.pop("ua", None)
        return list(charts.values())

    def single(self, column: Column) -> Chart | None:
        """Chart any one column, such as an equipment family's own. None if it has no values."""
        return self._make(
            _Recipe(column.name, column.label, ((column.name, column.label, "main"),)), column.unit
        )

    def _has(self, column: str) -> bool:
        return column in self.table and bool(np.isfinite(self.table[column]).any())

    def _limit(self, recipe: _Recipe) -> float | None:
        if not (self.exchanger and recipe.limit):
            return None
        alarms = self.exchanger.alarms
        return (
            alarms.rf
            if recipe.limit == "rf"
            else limit_at(alarms, last_known(self.table, "cleanliness_trend"))
        )

    def _make(self, recipe: _Recipe, stated_unit: str = "") -> Chart | None:
        shown = [line for line in recipe.lines if self._has(line[0])]
        if recipe.key == "flows":
            shown = [line for line in shown if not self._has(line[0].replace("_kg_s", "_m3_s"))]
        if len(shown) == 1 and recipe.key in ("flows", "volumes"):
            recipe = replace(recipe, title=f"{shown[0][1]} flow")
        if not shown or not all(map(self._has, recipe.needs)):
            return None
        scale = self.display.scale(shown[0][0], stated_unit)
        time = self.table["time"]
        chart = Chart(recipe.key, recipe.title, scale.unit, [])
        chart.columns = [*(line[0] for line in shown), recipe.u95]
        for column, label, style in shown:
            alone = style == "faint" and len(shown) == 1
            points = broken_at_gaps(time, scale.of(self.table[column]))
            chart.lines.append(Line(label, "main" if alone else style, *points))
        centre = next((column for column, _, style in shown if style in ("main", "faint")), None)
        if centre and self._has(recipe.u95):
            middle, half = scale.of(self.table[centre]), scale.step(self.table[recipe.u95])
            chart.bands.append(
                Band("95 % range", "main", *broken_at_gaps(time, middle - half, middle + half))
            )
        if recipe.forecast and all(column in self.forecast for column in recipe.forecast):
            ahead = self.forecast["time"]
            middle, low, high = (scale.of(self.forecast[column]) for column in recipe.forecast)
            if np.isfinite(middle).any():
                chart.lines.append(Line("Forecast", "forecast", ahead, middle))
                chart.bands.append(Band("Forecast range", "forecast", *broken_at_gaps(ahead, low, high)))
        chart.bands = [band for band in chart.bands if len(band.time)]
        if limit := self._limit(recipe):
            chart.limit = scale.of(limit)
        chart.low, chart.high = _axis_range(chart, scale.step(recipe.least_span))
        chart.start, chart.end = self._first, self._last
        if chart.is_of_surface and self.forecast:  # they are stacked, so all leave room for the forecast
            chart.end = max(chart.end, float(self.forecast["time"][-1]))
        if chart.end == chart.start:
            chart.start, chart.end = chart.start - HOUR, chart.end + HOUR
        chart.marks = [
            mark
            for mark in self.marks
            if chart.start <= mark.time <= chart.end and (chart.is_of_surface or mark.kind != "alarm")
        ]
        return chart


def _axis_range(chart: Chart, least_span: float) -> tuple[float, float]:
    """Return an axis that holds every line, the limit, and most of each band, which is huge at low load."""
    edges = [float(pick(line.values)) for line in chart.lines for pick in (np.nanmin, np.nanmax)]
    for band in chart.bands:
        edges += [float(np.nanpercentile(band.low, 10)), float(np.nanpercentile(band.high, 90))]
    if chart.limit is not None:
        edges.append(chart.limit)
    low, high = min(edges), max(edges)
    width = max(high - low, least_span or 0.1 * max(abs(low), abs(high))) or 1.0
    middle = (low + high) / 2
    return middle - 0.56 * width, middle + 0.56 * width


def forecast_of(plan: Mapping[str, Any] | None, past: Table) -> Table:
    """The plan's curve up to the advised date, or as much of it as will not crowd out the past."""
    if not plan or not plan.get("forecast") or not len(past.get("time", ())):
        return {}
    curve = {name: np.array(values, dtype=float) for name, values in plan["forecast"].items()}
    length = past["time"][-1] - past["time"][0]
    wanted = (max(plan.get("days_to_cleaning") or 0, 0) + 14) * DAY
    shown = curve["time"] <= past["time"][-1] + np.clip(wanted, length / 3, length)
    return {name: values[shown] for name, values in curve.items()} if shown.sum() > 2 else {}


def marks_of(
    events: Iterable[Event], cleanings: Sequence[float] = (), notes: Iterable[Note] = ()
) -> list[Mark]:
    """Return the cleanings, people's notes, and the alarms that speak of the surface, in order of time."""
    events = list(events)
    marks = [Mark(time, "cleaning", "Cleaned") for time in cleanings_in(events, cleanings)]
    marks += [Mark(note.time, "note", note.text) for note in notes]
    marks += [
        Mark(event.time, "alarm", event_title(event.event))
        for event in events
        if event.event in _MARKED and event.change == "raised"
    ]
    return sorted(marks, key=lambda mark: mark.time)
