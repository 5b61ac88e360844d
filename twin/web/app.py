"""The web application: the page, the JSON API, and the guard around both."""

from collections.abc import Callable
from importlib.metadata import version

from fastapi import APIRouter, FastAPI, Request
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.middleware.gzip import GZipMiddleware
from starlette.responses import HTMLResponse, JSONResponse, Response
from starlette.staticfiles import StaticFiles

from twin.config.plant import Plant
from twin.errors import InputError, RunError, SettingError
from twin.web import api, networks, pages, trends, weekly_api
from twin.web.forms import FormError
from twin.web.guard import Guard
from twin.web.rendering import STATIC, render
from twin.web.settings import routes as settings
from twin.web.visit import ApplyEdit, Shared

# Windows takes these from its registry, where scripts are often text/plain, which browsers then refuse.
_MEDIA_TYPES = {"js": "text/javascript", "css": "text/css", "svg": "image/svg+xml"}


class Assets(StaticFiles):
    async def get_response(self, path: str, scope: dict) -> Response:  # type: ignore[override]
        response = await super().get_response(path, scope)
        response.headers["Cache-Control"] = "no-cache"  # kept, but checked, so an upgrade shows at once
        response.headers["Content-Type"] = (
            _MEDIA_TYPES.get(path.rpartition(".")[2], "text/plain") + "; charset=utf-8"
        )
        return response


def create_app(
    get_plant: Callable[[], Plant], extra_routes: APIRouter | None = None, apply_edit: ApplyEdit | None = None
) -> FastAPI:
    """Build the application. `get_plant` is asked on every request, so a reload takes effect at once."""
    # The interactive documentation pages load their scripts from the internet.
    app = FastAPI(
        title="hxtwin",
        version=version("hxtwin"),
        openapi_url="/api/v1/openapi.json",
        responses={"4XX": {"description": 'Wrong input or a refused request, as {"error": "..."}'}},
        docs_url=None,
        redoc_url=None,
    )
    app.state.shared = shared = Shared(get_plant, apply_edit)
    if extra_routes is not None:
        app.include_router(extra_routes)
    app.include_router(settings.router)  # before the API's last route, whose name takes any path
    app.include_router(weekly_api.router)
    app.include_router(api.router)
    app.include_router(networks.router)
    app.include_router(pages.router, include_in_schema=False)
    app.include_router(trends.router, include_in_schema=False)
    app.mount("/static", Assets(directory=STATIC))
    for kind in (HTTPException, RequestValidationError, InputError, RunError):
        app.add_exception_handler(kind, explain)
    app.add_middleware(GZipMiddleware, compresslevel=1)
    app.add_middleware(Guard, get_plant=get_plant, refusals=shared.refusals)
    return app


def explain(request: Request, error: Exception) -> Response:
    """Answer with the error's message: as a page for a browser, and else as JSON."""
    fields = _by_field(error)
    if isinstance(error, HTTPException):
        status, message = error.status_code, error.detail
    elif isinstance(error, RequestValidationError):
        status, message = 400, " ".join(f"{field or 'The body'}: {words}" for field, words in fields.items())
    else:
        status, message = 400 if isinstance(error, InputError) else 503, str(error)
    if "text/html" in request.headers.get("accept", "") and not request.scope["path"].startswith("/api/"):
        return HTMLResponse(render("problem.html", status=status, message=_encodable(message)), status)
    by_field = {_encodable(field): _encodable(words) for field, words in fields.items() if field}
    return JSONResponse({"error": _encodable(message), **({"fields": by_field} if by_field else {})}, status)


def _by_field(error: Exception) -> dict[str, str]:
    if isinstance(error, RequestValidationError):
        return {".".join(map(str, fault["loc"][1:])): f"{fault['msg']}." for fault in error.errors()}
    if isinstance(error, SettingError):
        return {".".join(error.keys): error.message}
    return error.fields if isinstance(error, FormError) else {}


def _encodable(text: str) -> str:
    """A message may quote half of a surrogate pair."""
    return text.encode(errors="replace").decode()
