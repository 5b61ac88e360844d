"""The built-in page. The server renders it whole; page.js keeps it fresh and sends actions to the API."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Literal

from fastapi import APIRouter, Request
from starlette.responses import HTMLResponse, Response

from twin.arrays import DAY
from twin.errors import InputError
from twin.network.monitored import as_written
from twin.planning.export import entries_of, to_csv, to_icalendar
from twin.store.bookings import bookings_changed_at
from twin.store.notes import read_notes
from twin.web import what_if
from twin.web.drawing import Drawing
from twin.web.evidence import cost_chart
from twin.web.fleet import as_shown, ranking, site_cost, stale_after, standing_of, standings
from twin.web.journal import episodes_of, standing_events_of
from twin.web.next_step import next_step, recent_cleaning_among
from twin.web.proof import render_proof
from twin.web.rendering import render
from twin.web.report import REPORT_POLICY, render_report
from twin.web.schedule import site_schedule
from twin.web.shapes import download
from twin.web.sheets import fleet_sheet, plan_sheet
from twin.web.stored import read_moment, unit_report
from twin.web.tag_trends import tag_columns
from twin.web.visit import ThisVisit, Visit

router = APIRouter()

_PAGE_ROWS = 100
_MOST_IN_SITE_REPORT = 50  # each unit's whole history is read while the browser waits


@dataclass
class Paged:
    """One page of a long list."""

    items: Sequence[Any]
    number: int

    def __post_init__(self) -> None:
        self.total = len(self.items)
        self.last = max(math.ceil(self.total / _PAGE_ROWS), 1)
        self.number = min(max(self.number, 1), self.last)
        self.skipped = (self.number - 1) * _PAGE_ROWS
        self.items = self.items[self.skipped : self.skipped + _PAGE_ROWS]


def page_response(visit: Visit, template: str, **context: object) -> Response:
    service = visit.service
    context.setdefault("show", visit.display)
    html = render(
        template,
        plant=visit.plant,
        now=visit.now,
        waiting=visit.waiting(),
        service=service,
        running=service is not None and service.is_running(visit.now),
        links_down=[link for link in service.links if not link.up] if service else [],
        **context,
    )
    return HTMLResponse(html)


@router.get("/")
def fleet_page(visit: ThisVisit, q: str = "", level: str = "", page: int = 1) -> Response:
    with visit.store.database.snapshot():  # so that the rows agree with their order and the counts
        fleet = ranking(visit)
        found = [unit for unit in fleet if level in ("", unit.level)]
        for word in set(q.casefold().split()):
            found = [
                unit for unit in found if word in f"{unit.name} {unit.description} {unit.label}".casefold()
            ]
        units = Paged(found, page)
        units.items = [standing_of(visit, unit.name) for unit in units.items]
    levels = Counter(unit.level for unit in fleet)
    cost = site_cost((unit.cost_per_day, unit.as_of) for unit in fleet)
    return page_response(
        visit, "fleet.html", units=units, levels=levels, cost=cost, query={"q": q, "level": level}
    )


@router.get("/fleet-sheet.csv")
def fleet_sheet_file(visit: ThisVisit) -> Response:
    units = ((standing.name, standing.assessment) for standing in standings(visit))
    return download(fleet_sheet(units, visit.display), "exchangers.csv")


@router.get("/exchangers/{name:path}")
def unit_page(visit: ThisVisit, name: str) -> Response:
    model = visit.model(name)
    standing = standing_of(visit, name)
    store, derived = visit.store, visit.derived(name)
    costs, cleanings = cost_chart(standing.plan), store.cleanings.read(name)[::-1]
    recent = recent_cleaning_among(cleanings, visit.now)
    return page_response(
        visit,
        "unit.html",
        standing=standing,
        unit=model.unit,
        show=derived.display,
        columns=derived.columns(model.columns),
        tag_columns=tag_columns(derived.display),
        values=derived.row(standing.latest.values),
        exchanger=visit.exchanger(name),
        cleanings=cleanings,
        notes=read_notes(store, name)[::-1],
        step=next_step(standing, recent, visit.now, derived.display),
        recent_cleaning=recent,
        disturbances=store.disturbances.read(name, 5),
        episodes=episodes_of(
            store.journal.events(name, visit.now - 3 * 365 * DAY), standing_events_of(standing.alarms)
        ),
        costs=costs and Drawing(costs, visit.display.zone, width=590, height=230),
        what_if=what_if.form(visit, name),
        clock_of=lambda time: datetime.fromtimestamp(time, visit.display.zone).strftime("%Y-%m-%dT%H:%M"),
    )


@router.get("/alarms")
def alarms_page(visit: ThisVisit, page: int = 1) -> Response:
    alarms = visit.alarms_as_raised()
    shelved = as_shown(visit, (alarm for alarm in alarms if alarm.is_shelved(visit.now)))
    listed = [alarm for alarm in alarms if not alarm.is_shelved(visit.now)]
    listed.sort(key=lambda alarm: (not alarm.active, alarm.acknowledged_at is not None))
    shown = Paged(listed, page)
    shown.items = as_shown(visit, shown.items)
    journal = visit.store.journal.read(limit=50)
    return page_response(visit, "alarms.html", alarms=shown, shelved=shelved, journal=journal)


@router.get("/plan")
def plan_page(visit: ThisVisit, page: int = 1) -> Response:
    schedule = site_schedule(visit)
    cost = site_cost((plan.get("cost_per_day"), plan["as_of"]) for _, plan in schedule)
    soon = sum(slot.start is not None and slot.start < visit.now + 30 * DAY for slot, _ in schedule)
    today = datetime.fromtimestamp(visit.now, visit.display.zone).date().isoformat()
    return page_response(
        visit, "plan.html", schedule=Paged(schedule, page), cost=cost, soon=soon, today=today
    )


@router.get("/plan-sheet.csv")
def plan_sheet_file(visit: ThisVisit) -> Response:
    return download(plan_sheet(site_schedule(visit), visit.display), "cleaning-plan-sheet.csv")


@router.get("/plan.{kind}")
def plan_file(visit: ThisVisit, kind: Literal["csv", "ics"]) -> Response:
    schedule, site = site_schedule(visit), visit.plant.site
    entries = entries_of(
        {slot.exchanger: plan for slot, plan in schedule}, [slot for slot, _ in schedule], site
    )
    if kind == "csv":
        return download(to_csv(entries).encode("utf-8-sig"), "cleaning-plan.csv")
    calendar = to_icalendar(entries, site, visit.display, bookings_changed_at(visit.store))
    return download(calendar, "cleaning-plan.ics", "text/calendar")


@router.get("/sources")
def sources_page(visit: ThisVisit, page: int = 1) -> Response:
    latest = visit.store.units.latest()
    tags = [
        (name, tag, latest.get(name))
        for name, exchanger in as_written(visit.plant).exchangers.items()
        for tag in exchanger.tags.values()
        if not tag.is_constant
    ]
    faulty = {(name, tag) for name, unit in latest.items() for tag, fault in unit.tag_health.items() if fault}
    tags.sort(key=lambda row: (row[0], row[1].name) not in faulty)
    return page_response(
        visit,
        "sources.html",
        tags=Paged(tags, page),
        faulty=sum((name, tag.name) in faulty for name, tag, _ in tags),
        fresh_from=visit.now - stale_after(visit),
    )


@router.get("/report")
def site_report_page(visit: ThisVisit) -> Response:
    """The report of the whole site, or of its worst units if it is large."""
    plant, store, fleet = visit.plant, visit.store, ranking(visit)
    units = [unit_report(store, plant, unit.name) for unit in fleet[:_MOST_IN_SITE_REPORT]]
    part = f"These are the worst {len(units)} of {len(fleet)} exchangers. hxtwin report writes them all."
    networks = {name: store.plans.read(name) for name in plant.networks}
    notes = [part] if len(units) < len(fleet) else []
    return _printable(render_report(plant, units, notes, visit.chosen_units, networks))


@router.get("/report/{name:path}")
def report_page(visit: ThisVisit, name: str) -> Response:
    visit.exchanger(name)
    units = [unit_report(visit.store, visit.plant, name)]
    return _printable(render_report(visit.plant, units, system=visit.chosen_units))


@router.get("/proof/{name:path}")
def proof_page(visit: ThisVisit, name: str, at: str = "") -> Response:
    """What the cleaning `at` that time, or the latest, has gained."""
    visit.exchanger(name)
    time = read_moment(visit.plant, "at", at, 0.0) if at else None
    return _printable(render_proof(visit, name, visit.store.find_cleaning(name, time)))


def _printable(html: str) -> Response:
    return HTMLResponse(html, headers={"Content-Security-Policy": f"{REPORT_POLICY}; frame-ancestors 'none'"})


@router.get("/parts/what-if/{name:path}")
def what_if_part(visit: ThisVisit, name: str, request: Request) -> Response:
    typed = {
        field: request.query_params.get(field.name, "").strip() for field in what_if.form(visit, name).fields
    }
    changes = {field.name: f"{text} {field.unit}" for field, text in typed.items() if text}
    try:
        prediction, problem = what_if.what_if(visit, name, changes), ""
    except InputError as error:
        prediction, problem = None, str(error)
    show = visit.display.about(name)
    return HTMLResponse(render("what_if.html", prediction=prediction, problem=problem, show=show))
