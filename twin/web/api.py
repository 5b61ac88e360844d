"""The JSON API. Values are in the units that their column names state, and times are ISO 8601 in UTC."""

import math
from dataclasses import asdict
from typing import Annotated

import numpy as np
from fastapi import APIRouter, Query
from pydantic import Field
from starlette.responses import Response

from twin.config.base import suggest
from twin.config.units import parse_quantity
from twin.errors import InputError
from twin.store.notes import read_notes
from twin.web import shapes
from twin.web.fleet import standing_of, standings
from twin.web.forms import Body, FormError, Remark, Short, signed
from twin.web.schedule import site_schedule
from twin.web.series import averaged
from twin.web.shapes import answer, iso, with_iso
from twin.web.stored import read_history, read_moment
from twin.web.visit import ThisVisit
from twin.web.what_if import what_if

router = APIRouter(prefix="/api/v1")


class Shelving(Remark):
    duration: Short = Field(examples=["8 h"])


class NewCleaning(Remark):
    time: Short = Field("", description="Default: now. Without an offset it is the site's time.")


class WrongCleaning(Remark):
    time: Short = Field("", description="Of the cleaning. Default: the latest.")


class MovedCleaning(Remark):
    time: Short = Field(min_length=1, description="Its right time.")


class Changes(Body):
    set: dict[Short, Short] = Field({}, examples=[{"cold.flow": "18 t/h", "rf": "0.1 m2*K/kW"}])


def _cleaning_time(visit: ThisVisit, field: str, written: str) -> float | None:
    return read_moment(visit.plant, field, written, 0.0) if written else None


@router.get("/exchangers")
def list_exchangers(visit: ThisVisit) -> Response:
    """Every exchanger's verdict and latest result, worst first."""
    return answer({"exchangers": [shapes.exchanger_json(standing) for standing in standings(visit)]})


@router.get("/exchangers/{name:path}/history")
def read_exchanger_history(
    visit: ThisVisit,
    name: str,
    start: str = "",
    end: str = "",
    columns: str = "",
    points: Annotated[int, Query(ge=10, le=20_000)] = 2000,
) -> Response:
    """Single results for a short, recent stretch, or else hourly means; averaged down to about `points`."""
    offered = [column.name for column in visit.model(name).columns]
    wanted = columns.split(",") if columns else offered
    for column in wanted:
        if column not in offered:
            raise InputError(f"columns: {name} has no '{column}'. {suggest(column, offered)}")
    first, last = (
        read_moment(visit.plant, "start", start, -math.inf),
        read_moment(visit.plant, "end", end, math.inf),
    )
    table, rows = read_history(visit.store, visit.plant, name, first, last)
    unknown = np.full(len(table["time"]), np.nan)
    values = averaged({column: table.get(column, unknown) for column in ("time", *wanted)}, points)
    times = [iso(time) for time in values.pop("time").tolist()]
    return answer({"source": "hours" if rows is None else "rows", "time": times, "values": values})


@router.post("/exchangers/{name:path}/cleanings", status_code=201)
def record_cleaning(visit: ThisVisit, name: str, body: NewCleaning | None = None) -> Response:
    """Record a cleaning, now or after the fact."""
    visit.exchanger(name)
    body = body or NewCleaning.model_validate({})
    time = read_moment(visit.plant, "time", body.time, visit.now)
    try:
        cleaning = visit.store.record_cleaning(name, time, visit.now, *signed(visit, body))
    except InputError as error:  # only its time can be wrong
        raise FormError({"time": str(error)}) from None
    return answer(shapes.cleaning_json(cleaning), 201)


@router.post("/exchangers/{name:path}/cleanings/undo")
def undo_cleaning(visit: ThisVisit, name: str, body: WrongCleaning | None = None, at: Short = "") -> Response:
    """Take back a recorded or detected cleaning. Its time may be given as `at`, or in the body."""
    visit.exchanger(name)
    time = _cleaning_time(visit, "time", at or (body.time if body else ""))
    return answer(
        shapes.cleaning_json(visit.store.undo_cleaning(name, time, visit.now, *signed(visit, body)))
    )


@router.post("/exchangers/{name:path}/cleanings/move")
def move_cleaning(visit: ThisVisit, name: str, body: MovedCleaning, at: Short = "") -> Response:
    """Give the cleaning `at` that time, or the latest, another time."""
    visit.exchanger(name)
    time, to = _cleaning_time(visit, "at", at), read_moment(visit.plant, "time", body.time, visit.now)
    return answer(
        shapes.cleaning_json(visit.store.move_cleaning(name, time, to, visit.now, *signed(visit, body)))
    )


@router.post("/exchangers/{name:path}/what-if")
def ask_what_if(visit: ThisVisit, name: str, body: Changes) -> Response:
    """Predict the unit at its latest inlets, with these changed. Nothing is stored."""
    prediction = what_if(visit, name, body.set)
    return answer({"values": prediction.changed, "clean": prediction.clean, "notes": prediction.notes})


@router.get("/exchangers/{name:path}")
def read_exchanger(visit: ThisVisit, name: str) -> Response:
    """All that is known of one exchanger now."""
    model = visit.model(name)
    standing, stored_plan = standing_of(visit, name), visit.store.plans.read(name)
    details = {
        "description": model.unit.description,
        "area_m2": model.unit.area,
        "area_basis": model.unit.area_basis,
        "columns": [asdict(column) for column in model.columns],
        "reference": standing.latest.reference,
        "readings": standing.latest.readings,
        "tag_health": standing.latest.tag_health,
        "alarms": [shapes.alarm_json(alarm, visit.now) for alarm in standing.alarms],
        "cleanings": [shapes.cleaning_json(cleaning) for cleaning in visit.store.cleanings.read(name)],
        "disturbances": [with_iso(asdict(upset), "time") for upset in visit.store.disturbances.read(name)],
        "notes": [shapes.note_json(note) for note in read_notes(visit.store, name)],
        "plan": shapes.plan_json(stored_plan and stored_plan | (standing.plan or {})),
    }
    return answer(shapes.exchanger_json(standing) | details)


@router.get("/alarms")
def list_alarms(visit: ThisVisit) -> Response:
    """The alarm list: active ones first, then by priority."""
    alarms = map(visit.store.alarms.up_to_date, visit.alarms_as_raised())
    return answer({"alarms": [shapes.alarm_json(alarm, visit.now) for alarm in alarms]})


@router.post("/alarms/{number}/acknowledge")
def acknowledge_alarm(visit: ThisVisit, number: int, body: Remark | None = None) -> Response:
    alarm = visit.store.alarms.acknowledge(number, visit.now, *signed(visit, body))
    return answer(shapes.alarm_json(alarm, visit.now))


@router.post("/alarms/{number}/shelve")
def shelve_alarm(visit: ThisVisit, number: int, body: Shelving) -> Response:
    try:
        duration, _ = parse_quantity(body.duration, "duration")
    except ValueError as error:
        raise FormError({"duration": f"{error}."}) from None
    alarm = visit.store.alarms.shelve(number, visit.now, duration, *signed(visit, body))
    return answer(shapes.alarm_json(alarm, visit.now))


@router.post("/alarms/{number}/unshelve")
def unshelve_alarm(visit: ThisVisit, number: int, body: Remark | None = None) -> Response:
    alarm = visit.store.alarms.unshelve(number, visit.now, *signed(visit, body))
    return answer(shapes.alarm_json(alarm, visit.now))


@router.get("/events")
def list_events(
    visit: ThisVisit,
    exchanger: str | None = None,
    start: str = "",
    end: str = "",
    limit: Annotated[int, Query(ge=1, le=10_000)] = 200,
) -> Response:
    """The journal, newest first."""
    if exchanger is not None:
        visit.exchanger(exchanger)
    first, last = (
        read_moment(visit.plant, "start", start, -math.inf),
        read_moment(visit.plant, "end", end, math.inf),
    )
    entries = visit.store.journal.read(exchanger, first, last, limit)
    return answer({"events": [shapes.entry_json(entry) for entry in entries]})


@router.get("/plan")
def read_plan(visit: ThisVisit) -> Response:
    """Each exchanger's plan and its place in the site's schedule, most urgent first."""
    slots = [
        {**with_iso(asdict(slot), "start", "end"), "plan": shapes.plan_json(plan)}
        for slot, plan in site_schedule(visit)
    ]
    return answer({"schedule": slots})


@router.get("/status")
def read_status(visit: ThisVisit) -> Response:
    """The service, its links, and the requests that were turned away since it started."""
    status: shapes.Json = {"running": False, "links": []}
    if report := visit.service:
        status = with_iso(asdict(report), "heartbeat", "started_at")
        status |= {
            "running": report.is_running(visit.now),
            "links": [with_iso(x, "since") for x in status["links"]],
        }
        del status["stopped"], status["page"]
    return answer({"site": visit.plant.site.name, **status, "refused": dict(visit.shared.refusals)})
