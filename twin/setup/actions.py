"""What the page's controls do."""

import time
from contextlib import suppress

from fastapi import APIRouter, Request
from pydantic import Base64Bytes, BaseModel

from twin.errors import InputError
from twin.setup import first_guess, recipients, sources
from twin.setup.kinds import kinds
from twin.setup.pages import FIELDS, ThisSession

router = APIRouter(prefix="/do")
_STALE = "This page is out of date. Load it again."


class Answered(BaseModel):
    step: str
    field: str
    values: dict[str, str]


class Named(BaseModel):
    name: str


class Piece(Named):
    """A piece of an upload. Files come in pieces of JSON, since the guard holds each request in memory."""

    offset: int
    content: Base64Bytes


class Names(BaseModel):
    names: list[str]


class Start(BaseModel):
    history: bool = False


@router.post("/answer")
def answer(session: ThisSession, given: Answered) -> None:
    with session.lock:
        places = FIELDS[given.step](session) if given.step in FIELDS else {}
        field = next((one for fields in places.values() for one in fields if one.name == given.field), None)
        if field is None or any(control.name not in given.values for control in field.controls):
            raise InputError(_STALE)
        field.answer(given.values)


@router.post("/zone")
def suggest_zone(session: ThisSession, zone: Named) -> None:
    """Give a new plant the browser's time zone, since that is most likely where the plant is."""
    with session.lock, suppress(InputError):
        if session.draft.is_new and session.draft.get("site", "timezone") is None:
            session.draft.change({("site", "timezone"): zone.name})
            session.read_files()


@router.post("/piece")
def upload(session: ThisSession, piece: Piece) -> None:
    path = session.upload_path(piece.name)
    if piece.offset and (not path.exists() or path.stat().st_size != piece.offset):
        raise InputError(f"A part of {path.name} did not arrive. Choose the file again.")
    with path.open("ab" if piece.offset else "wb") as file:
        file.write(piece.content)


@router.post("/add-files")
def add_files(session: ThisSession, uploaded: Names) -> None:
    with session.lock:
        session.add_files([path for name in uploaded.names if (path := session.upload_path(name)).exists()])


@router.post("/remove-file")
def remove_file(session: ThisSession, file: Named) -> None:
    with session.lock:
        session.files = [path for path in session.files if str(path) != file.name]
        session.read_files()


@router.post("/example")
def use_example(session: ThisSession) -> None:
    from twin.setup.example import write_export

    with session.lock:
        write_export(path := session.upload_path("simulated-example.csv"), time.time())
        session.add_files([path])


@router.post("/another")
def add_exchanger(session: ThisSession) -> None:
    with session.lock:
        session.choose(None)


@router.post("/kind")
def choose_kind(session: ThisSession, kind: Named) -> None:
    if kind.name not in kinds():
        raise InputError(_STALE)
    with session.lock:
        first_guess.choose_kind(session, kinds()[kind.name])


@router.post("/connect")
def connect(session: ThisSession, login: sources.Login) -> None:
    with session.lock:
        sources.connect(session, login)


@router.post("/trust")
def trust(session: ThisSession, thumbprint: Named) -> None:
    with session.lock:
        sources.trust(session, thumbprint.name)


@router.post("/add-recipient")
def add_recipient(session: ThisSession, recipient: recipients.Recipient) -> None:
    with session.lock:
        recipients.add(session, recipient)


@router.post("/test-recipient")
def test_recipient(session: ThisSession, recipient: Named) -> None:
    with session.lock:
        recipients.send_test(session, recipient.name)


@router.post("/remove-recipient")
def remove_recipient(session: ThisSession, recipient: Named) -> None:
    with session.lock:
        recipients.remove(session, recipient.name)


@router.post("/save")
def save(session: ThisSession, request: Request) -> None:
    with session.lock:
        request.app.state.live.save()


@router.post("/start")
def start(session: ThisSession, request: Request, wish: Start) -> None:
    with session.lock:
        request.app.state.live.start(wish.history)
