"""One self-contained, printable HTML file: verdicts, charts, events, plans and the data left out."""

import time
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from importlib.metadata import version
from typing import Any

import numpy as np

from twin.arrays import DAY, HOUR
from twin.assessment.assessment import Assessment, assess
from twin.assessment.grade import severity
from twin.assessment.limit import limit_at
from twin.assessment.present import cleanliness_of, holds_its_duty
from twin.assessment.verdict import ESTIMATE_COLUMNS, Facts, Verdict
from twin.config.plant import Plant
from twin.display import Display, UnitSystem, known
from twin.equipment.unit import Column, Unit
from twin.monitor.records import Event, Hours, Results
from twin.network.monitored import models_of
from twin.planning.booking import Booking, with_booking
from twin.store.notes import Note
from twin.web.charts import ChartMaker, forecast_of, marks_of
from twin.web.derived import Derived
from twin.web.drawing import Drawing
from twin.web.evidence import cost_chart, load_chart
from twin.web.fleet import TOO_UNCERTAIN, Standing, site_cost
from twin.web.journal import Episode, cleanings_in, episodes_of
from twin.web.network_view import NetworkView, UnitState
from twin.web.rendering import render, styles_of
from twin.web.series import Table, last_known, table_of
from twin.web.sheets import days_sheet, fleet_sheet

REPORT_POLICY = "default-src 'none'; style-src 'unsafe-inline'"
_SHORT_HISTORY = 3 * DAY  # hourly means would hide too much of it
_MOST_CHARTS = 11  # with its tables, a unit then prints on about two pages
_MOST_IN_FULL = 20  # the rest of a large fleet get one chart each, which keeps the file small


@dataclass(kw_only=True)
class UnitReport:
    """All that the report says of one exchanger."""

    name: str
    unit: Unit
    columns: list[Column] = field(default_factory=list)
    hours: Hours = field(default_factory=dict)
    events: list[Event] = field(default_factory=list)
    standing: list[Event] = field(default_factory=list)
    rows: dict[tuple[str, str], int] = field(default_factory=dict)  # by state and reason
    plan: dict[str, Any] | None = None
    sample: Results | None = None  # evenly thinned rows, the last one among them
    present: dict[str, float] = field(default_factory=dict)  # the last row that had an estimate
    last_time: float = np.inf  # of the last row, which tells where in the last hour the history ends
    reference: str = ""
    notes: list[str] = field(default_factory=list)
    cleanings: list[float] = field(default_factory=list)  # besides those in the events and the plant file
    written_notes: list[Note] = field(default_factory=list)  # by people; `notes` are about the data
    booking: Booking | None = None
    live: Standing | None = None  # how the page has it, while that speaks of the same moment


@dataclass
class _Section:
    report: UnitReport
    assessment: Assessment
    why_unknown: str
    in_full: bool = True
    values: dict[str, float] = field(default_factory=dict)  # the estimate's row, as it is shown
    drawings: list[Drawing] = field(default_factory=list)
    by_load: Drawing | None = None
    by_date: Drawing | None = None

    @property
    def cleanliness(self) -> float:
        return self.assessment.cleanliness if self.assessment.has_figure else np.nan

    @property
    def plan(self) -> dict[str, Any] | None:
        return with_booking(self.assessment.plan, self.report.booking) if self.assessment.plan else None

    @property
    def verdict(self) -> Verdict:
        return self.assessment.verdict

    @property
    def estimate(self) -> dict[str, float]:
        return dict(self.assessment.values)

    @property
    def episodes(self) -> list[Episode]:
        present = {alarm.key or alarm.event: alarm.message for alarm in self.assessment.standing}
        last = {event.key or event.event: event for event in self.report.events if event.change == "raised"}
        events = [
            replace(event, message=present.get(key, event.message))
            if last.get(key := event.key or event.event) is event
            else event
            for event in self.report.events
        ]
        return episodes_of(events, self.assessment.standing)

    @property
    def counts(self) -> list[tuple[tuple[str, str], int]]:
        """Steady rows first, then those left out, the commonest reason first."""
        return sorted(self.report.rows.items(), key=lambda item: (item[0][0] != "steady", -item[1]))


def assessment_of(plant: Plant, report: UnitReport) -> Assessment:
    return _section(plant, report).assessment


def render_sheets(plant: Plant, units: list[UnitReport]) -> dict[str, bytes]:
    """Return the spreadsheets that go with a replay's report, by file name."""
    show = Display.of(plant)
    return {
        "verdicts.csv": fleet_sheet(((unit.name, assessment_of(plant, unit)) for unit in units), show),
        "days.csv": days_sheet(((unit.name, unit.hours) for unit in units), show),
    }


def render_report(
    plant: Plant,
    units: list[UnitReport],
    notes: Sequence[str] = (),
    system: UnitSystem | None = None,
    networks: Mapping[str, dict[str, Any] | None] | None = None,
) -> str:
    """`notes` speak of the data as a whole; `system` overrides the site's units; `networks` are plans."""
    display = Display.of(plant, system)
    sections = [_section(plant, report) for report in units]
    sections.sort(key=lambda section: severity(section.verdict.level, section.assessment.cleanliness))
    for place, section in enumerate(sections):
        section.in_full = place < _MOST_IN_FULL
        name = section.report.name
        derived = Derived(
            plant.exchangers[name], section.report.unit, display.about(name), holds_its_duty(section.plan)
        )
        section.values = derived.row(_latest_row(section))
        section.drawings = _drawings(section, derived)
        if section.in_full:
            _add_evidence(section, derived)
    extents = [extent for report in units if (extent := _extent(report))]
    states = {
        s.report.name: UnitState(
            s.verdict, s.cleanliness, s.plan, s.estimate, s.estimate.get("cleanliness_u95")
        )
        for s in sections
    }
    sheets = ("base", "charts", "report", *["flowsheet"] * bool(networks))
    return render(
        "report.html",
        networks=[
            NetworkView(models_of(plant)[name], plan, states, display, widest=960)
            for name, plan in (networks or {}).items()
        ],
        site=plant.site,
        exchangers=plant.exchangers,
        show=display,
        sections=sections,
        levels=Counter(section.verdict.level for section in sections),
        start=min((start for start, _ in extents), default=None),
        end=max((end for _, end in extents), default=None),
        cost=site_cost([(s.plan.get("cost_per_day"), s.plan["as_of"]) for s in sections if s.plan]),
        notes=notes,
        policy=REPORT_POLICY,
        version=version("hxtwin"),
        styles=styles_of(*sheets),
    )


def _extent(report: UnitReport) -> tuple[float, float] | None:
    """Return the first and last time of the unit's history, or None if it has none."""
    hours = report.hours.get("time", np.empty(0))
    rows = np.empty(0) if report.sample is None else report.sample.time
    if len(rows):
        covered = not len(hours) or rows[0] - hours[0] < HOUR
        return float(rows[0] if covered else hours[0]), float(rows[-1])
    return (float(hours[0]), min(float(hours[-1]) + HOUR, report.last_time)) if len(hours) else None


def _table(report: UnitReport) -> Table:
    """Return what its charts are drawn from: hourly means, or single rows if the history is short."""
    extent, sample = _extent(report), report.sample
    if extent is None:
        return {}
    # Hours hold only what was rated. Where little was, the rows show the readings that stood in the way.
    rated_hours = np.isfinite(report.hours.get("duty_w", ())).sum()
    if (
        sample is not None
        and len(sample.time)
        and (extent[1] - extent[0] < _SHORT_HISTORY or rated_hours < 5)
    ):
        return table_of(sample)
    return report.hours


def _section(plant: Plant, report: UnitReport) -> _Section:
    """Judge the unit: as its page does, or else as of the end of the report's history."""
    if report.live:
        return _Section(report, report.live.assessment, report.live.why_unknown)
    tables = [report.hours] if report.sample is None else [report.hours, table_of(report.sample)]
    candidates = [last_known(table, *ESTIMATE_COLUMNS) for table in tables]
    # One that knows its cleanliness is worth more than a newer one that does not.
    estimate = max(candidates, key=lambda row: (np.isfinite(cleanliness_of(row)), row.get("time", -np.inf)))
    if report.present:
        estimate = (
            estimate if estimate.get("time", 0.0) > report.present["time"] - HOUR else {}
        ) | report.present
    facts = Facts(
        estimate,
        report.standing,
        limit=limit_at(plant.exchangers[report.name].alarms, estimate),
        plan=report.plan,
        has_surface=report.unit.has_surface,
    )
    if not report.rows and not estimate:
        facts.state = "no_data"
    elif report.rows and not np.isfinite(cleanliness_of(estimate)):
        facts.state, facts.reason = _usual_state(report.rows)
    if report.sample is not None and len(report.sample.time) and "note" in report.sample.labels:
        notes = report.sample.labels["note"]
        facts.note = notes.names[notes.codes[-1]]
    if estimate:
        facts.date(estimate["time"], time.time(), Display.of(plant))
    assessment = assess(facts)
    why_unknown = (facts.reason or facts.note or "Not known") if assessment.has_figure else TOO_UNCERTAIN
    return _Section(report, assessment, why_unknown)


def _latest_row(section: _Section) -> dict[str, float]:
    """Return the row for the figures that are no trend: the page's, or else the last one that has a UA."""
    report = section.report
    if report.live and "ua_w_k" in report.live.latest.values:
        return report.live.latest.values
    if known(section.estimate.get("ua_w_k")):
        return section.estimate
    rows = report.sample and {"time": report.sample.time, **report.sample.values}
    candidates = (last_known(table, "ua_w_k") for table in (rows or {}, report.hours))
    return max(candidates, key=lambda row: row.get("time", -np.inf)) or section.estimate


def _usual_state(rows: dict[tuple[str, str], int]) -> tuple[str, str]:
    """Return the state and reason that best explain why a history has no cleanliness.

    A file that ends in a stop is not explained by that stop, but by what most of its running rows were.
    """
    counts = Counter[str]()
    for (state, _), count in rows.items():
        counts[state] += count
    if counts["steady"] and counts["steady"] + counts["transient"] >= counts["invalid"] / 10:
        return "steady", ""
    return max(rows, key=lambda key: (key[0] in ("invalid", "transient"), rows[key]))


def _add_evidence(section: _Section, derived: Derived) -> None:
    report = section.report
    cleanings = cleanings_in(report.events, [*report.cleanings, *derived.exchanger.cleanings])
    section.by_load, section.by_date = (
        Drawing(chart, derived.display.zone, width=420, height=210) if chart else None
        for chart in (load_chart(report.hours, derived, cleanings), cost_chart(section.plan))
    )


def _drawings(section: _Section, derived: Derived) -> list[Drawing]:
    report, exchanger, display = section.report, derived.exchanger, derived.display
    table = derived.table(_table(report))
    maker = ChartMaker(
        table,
        display,
        forecast_of(report.plan, table),
        marks_of(report.events, [*report.cleanings, *exchanger.cleanings], report.written_notes),
        exchanger,
        report.standing,
        points=600 if section.in_full else 100,
    )
    charts = maker.standard()
    if not section.in_full:
        return [Drawing(chart, display.zone, height=130) for chart in charts[:1]]
    own = [chart for column in report.unit.columns if (chart := maker.single(column)) and chart.varies]
    return [
        Drawing(chart, display.zone)
        if chart.is_of_surface
        else Drawing(chart, display.zone, width=420, height=150)
        for chart in (charts + own)[:_MOST_CHARTS]
    ]
