"""What the JSON API says of each thing. These field names are promises: see docs/api.md."""

from dataclasses import asdict
from datetime import UTC, datetime
from typing import Any
from urllib.parse import quote

import numpy as np
import orjson
from starlette.responses import Response

from twin.store.alarms import Alarm
from twin.store.cleanings import Cleaning
from twin.store.journal import Entry
from twin.store.notes import Note
from twin.web.fleet import Standing

Json = dict[str, Any]


def answer(content: object, status: int = 200) -> Response:
    """Arrays become lists, and NaN becomes null."""
    body = orjson.dumps(content, default=np.ndarray.tolist)
    return Response(body, status, media_type="application/json")


def download(content: bytes, file_name: str, media_type: str = "text/csv") -> Response:
    plain = f'filename="{file_name}"' if quote(file_name, safe="") == file_name else ""
    disposition = "attachment; " + (plain or f"filename*=UTF-8''{quote(file_name, safe='')}")
    return Response(content, headers={"Content-Disposition": disposition}, media_type=media_type)


def iso(time: float | None) -> str | None:
    return (
        None
        if time is None
        else datetime.fromtimestamp(round(time, 3), UTC).isoformat().replace("+00:00", "Z")
    )


def with_iso(fields: Json, *times: str) -> Json:
    return {name: iso(value) if name in times else value for name, value in fields.items()}


def exchanger_json(standing: Standing) -> Json:
    latest, plan = standing.latest, standing.plan or {}
    return {
        "name": standing.name,
        "verdict": vars(standing.verdict),
        "time": None if standing.age is None else iso(latest.time),
        "stale": standing.stale,
        "state": latest.state,
        "reason": latest.reason,
        "note": latest.note,
        "values": latest.values,
        "trend": with_iso(latest.trend, "time"),
        "active_alarms": sum(alarm.active for alarm in standing.alarms),
        "clean_on": plan.get("clean_on"),
        "cost_per_day": plan.get("cost_per_day"),
        "booking": standing.booked_plan["booking"],
    }


def alarm_json(alarm: Alarm, now: float) -> Json:
    fields = with_iso(asdict(alarm), "raised_at", "cleared_at", "acknowledged_at", "shelved_until")
    del fields["key"]
    return {**fields, "state": alarm.state(now)}


def entry_json(entry: Entry) -> Json:
    names = ("exchanger", "event", "change", "priority", "cause", "tag", "message", "person")
    return {"time": iso(entry.time), **{name: getattr(entry, name) for name in names}}


def cleaning_json(cleaning: Cleaning) -> Json:
    return with_iso(asdict(cleaning), "time")


def note_json(note: Note) -> Json:
    return with_iso(asdict(note), "time")


def plan_json(plan: Json | None) -> Json | None:
    if plan is None:
        return None
    plan = with_iso(plan, "made_at")
    if curve := plan.get("forecast"):
        plan["forecast"] = {**curve, "time": [iso(time) for time in curve["time"]]}
    return plan
