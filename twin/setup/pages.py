"""The steps as pages, and the parts of them that wait for a replay."""

from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Depends, HTTPException, Request
from jinja2 import ChoiceLoader, Environment, FileSystemLoader, PrefixLoader
from starlette.responses import HTMLResponse, RedirectResponse, Response

from connectors.opcua.certificates import fingerprint
from twin.display import Display
from twin.setup import first_guess, questions, readings, sources
from twin.setup.kinds import kinds
from twin.setup.preview import preview
from twin.setup.session import Session
from twin.setup.signals import BROWSABLE, LISTEN_S
from twin.setup.trial import OutdatedError
from twin.web.rendering import page_environment
from twin.web.report import REPORT_POLICY
from twin.web.shapes import answer

STEPS = {
    "data": "Data",
    "exchanger": "Exchanger",
    "readings": "Readings",
    "clean": "Clean period",
    "prices": "Prices",
    "verdict": "Verdict",
    "live": "Go live",
}
# The fields of each step, by their place on its page.
FIELDS: dict[str, Callable[[Session], dict[str, list]]] = {
    "data": lambda session: {
        "site": questions.site_fields(session),
        "file": questions.file_fields(session),
        "history": sources.history_fields(session),
    },
    "exchanger": lambda session: {"names": questions.exchanger_fields(session)},
    "readings": lambda session: readings.drawing_fields(session) | {"size": questions.size_fields(session)},
    "clean": lambda session: {"clean": [questions.clean_field(session)]},
    "prices": lambda session: {"prices": questions.price_fields(session)},
    "verdict": lambda session: {},
    "live": lambda session: {"addresses": sources.address_fields(session)},
}

router = APIRouter()


def _session(request: Request) -> Session:
    return request.app.state.session


ThisSession = Annotated[Session, Depends(_session)]


@router.get("/")
def first_step() -> Response:
    return RedirectResponse("/steps/data", 303)


@router.get("/steps/{step}")
def step_page(session: ThisSession, request: Request, step: str) -> Response:
    if step not in STEPS:
        raise HTTPException(404, "There is no such step.")
    with session.lock:
        return HTMLResponse(
            _render(
                f"{step}.html",
                session,
                step=step,
                steps=STEPS,
                fields=FIELDS[step](session),
                kinds=kinds().values(),
                likely_kind=first_guess.likely_kind(session) if step == "exchanger" else "",
                lacks_units=readings.lacks_units(session),
                live=request.app.state.live,
            )
        )


@router.get("/results/{step}")
def result_part(session: ThisSession, step: Literal["readings", "clean", "verdict"]) -> Response:
    try:
        found = preview(session, report=step == "verdict")
    except OutdatedError:
        return answer({"outdated": True})
    with session.lock:
        clean, zone = session.exchanger.clean, session.plant.site.timezone
        chart = found.chart(_display(session), with_clean=step == "clean") if step != "verdict" else None
        html = _render(f"{step}_result.html", session, found=found, chart=chart)
    is_marked = step == "clean" and clean.start is not None and clean.end is not None
    return answer(
        {"html": html, "chart": chart, "zone": zone, "marked": is_marked and [clean.start, clean.end]}
    )


@router.get("/report.html")
def report(session: ThisSession) -> Response:
    try:
        trial = preview(session, report=True).trial
    except OutdatedError:
        raise HTTPException(409, "An answer was changed meanwhile. Open the report again.") from None
    if trial is None or not trial.report:
        raise HTTPException(404, "There is no report yet. Step 6 says what is missing.")
    return HTMLResponse(trial.report, headers={"Content-Security-Policy": REPORT_POLICY})


def _display(session: Session) -> Display:
    return Display.of(session.plant).about(session.name)


def _render(template: str, session: Session, **context: Any) -> str:
    page = _environment().get_template(f"setup/{template}")
    return page.render(session=session, show=_display(session), **context)


@cache
def _environment() -> Environment:
    shared = page_environment()
    assert shared.loader
    ours = FileSystemLoader(Path(__file__).parent / "templates")
    environment = shared.overlay(loader=ChoiceLoader([PrefixLoader({"setup": ours}), shared.loader]))
    environment.globals = {
        **shared.globals,
        "LISTEN_S": LISTEN_S,
        "BROWSABLE": BROWSABLE,
        "fingerprint": fingerprint,
    }
    return environment
