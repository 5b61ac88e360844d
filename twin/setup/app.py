"""The set-up page as an application, behind the guard of the monitor's page."""

from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.responses import Response

from connectors.errors import BadInputError, LinkError
from twin.errors import InputError, RunError
from twin.service.page import LOOPBACK, PageServer, free_port
from twin.setup import actions, pages
from twin.setup.live import Live
from twin.setup.session import Session
from twin.web.app import Assets, explain
from twin.web.guard import Guard
from twin.web.rendering import STATIC

_MOST_BODY_BYTES = 12_000_000  # a piece of an upload, as setup.js cuts it, in base64


def create_app(session: Session, live: Live) -> FastAPI:
    app = FastAPI(openapi_url=None)
    app.state.session, app.state.live = session, live
    app.include_router(pages.router)
    app.include_router(actions.router)
    app.mount("/static/setup", Assets(directory=Path(__file__).parent / "static"))
    app.mount("/static", Assets(directory=STATIC))
    for kind in (HTTPException, RequestValidationError, InputError, RunError):
        app.add_exception_handler(kind, explain)
    for outside in (BadInputError, LinkError, OSError):
        app.add_exception_handler(outside, _explain_outside)
    # A plant whose page asks for a token asks for it here too.
    app.add_middleware(
        Guard, get_plant=lambda: session.plant, refusals=Counter(), most_body_bytes=_MOST_BODY_BYTES
    )
    return app


@contextmanager
def serving(plant_path: Path, files: list[Path], port: int) -> Iterator[str]:
    """Serve the page and yield its address. Only this computer can reach it, whatever the plant says."""
    with ExitStack() as stack:
        scratch = stack.enter_context(TemporaryDirectory(prefix="hxtwin-setup-", ignore_cleanup_errors=True))
        session = Session(plant_path, files, Path(scratch))
        stack.callback((live := Live(session)).stop)
        web = session.plant.web.model_copy(update={"listen": f"{LOOPBACK}:{free_port(port)}"})
        server = stack.enter_context(PageServer(web))
        server.serve(create_app(session, live))
        yield server.address


def _explain_outside(request: Request, error: Exception) -> Response:
    cure = ". Check the permissions and the free space." if isinstance(error, OSError) else ""
    return explain(request, InputError(f"{error}{cure}"))
