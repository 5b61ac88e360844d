"""The JSON API's notes and booked cleanings."""

from dataclasses import asdict
from datetime import date

from fastapi import APIRouter
from pydantic import Field
from starlette.responses import Response

from twin.planning.booking import Booking, with_booking
from twin.store.bookings import book_cleaning, cancel_booking
from twin.store.notes import add_note, read_notes, undo_note
from twin.web.fleet import standing_of
from twin.web.forms import Body, FormError, Remark, Short, signed
from twin.web.shapes import answer, note_json
from twin.web.stored import read_moment
from twin.web.visit import ThisVisit

router = APIRouter(prefix="/api/v1/exchangers/{name:path}")


class NewNote(Body):
    text: str = Field(examples=["New crude"])
    time: Short = Field("", description="Default: now. Without an offset it is the site's time.")
    person: Short = ""


class NewBooking(Remark):
    day: Short = Field(examples=["2026-06-07"])
    owner: Short


@router.get("/notes")
def list_notes(visit: ThisVisit, name: str) -> Response:
    """An exchanger's notes, oldest first."""
    visit.exchanger(name)
    return answer({"notes": [note_json(note) for note in read_notes(visit.store, name)]})


@router.post("/notes", status_code=201)
def write_note(visit: ThisVisit, name: str, body: NewNote) -> Response:
    """Put a note on an exchanger's history."""
    visit.exchanger(name)
    time = read_moment(visit.plant, "time", body.time, visit.now)
    note = add_note(visit.store, name, body.text, time, visit.now, visit.visitor.signature(body.person))
    return answer(note_json(note), 201)


@router.post("/notes/undo")
def take_back_note(
    visit: ThisVisit, name: str, body: Remark | None = None, id: int | None = None
) -> Response:
    """Take back the note with this `id`, or else the latest."""
    visit.exchanger(name)
    return answer(note_json(undo_note(visit.store, name, visit.now, signed(visit, body)[0], number=id)))


@router.post("/booking", status_code=201)
def book(visit: ThisVisit, name: str, body: NewBooking) -> Response:
    """Book a cleaning, or move the one that is booked. The answer says what the day costs extra."""
    visit.exchanger(name)
    try:
        day = date.fromisoformat(body.day).isoformat()
    except ValueError:
        raise FormError({"day": f"'{body.day}' is not a date. Write it like 2026-06-07."}) from None
    booking = Booking(day, *(" ".join(text.split()) for text in (body.owner, body.note)))
    book_cleaning(visit.store, name, booking, visit.plant.site.zone, visit.now, signed(visit, body)[0])
    return answer(with_booking(standing_of(visit, name).plan or {}, booking)["booking"], 201)


@router.post("/booking/cancel")
def cancel(visit: ThisVisit, name: str, body: Remark | None = None) -> Response:
    visit.exchanger(name)
    return answer(asdict(cancel_booking(visit.store, name, visit.now, *signed(visit, body))))
