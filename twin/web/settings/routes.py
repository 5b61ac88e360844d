"""The settings' form, which a unit's page loads when it is opened, and their part of the JSON API."""

from fastapi import APIRouter
from pydantic import Field
from starlette.responses import HTMLResponse, Response

from twin.config.saving import is_read_only
from twin.errors import InputError
from twin.network.monitored import model_with
from twin.store.edits import Edit, read_edits
from twin.web.forms import Remark, Short, signed
from twin.web.rendering import render
from twin.web.settings.editing import READ_ONLY, save_edit, undo_edit, written_keys
from twin.web.settings.fields import GROUPS, Setting, settings_of
from twin.web.shapes import answer, iso
from twin.web.visit import ThisVisit, Visit

router = APIRouter()


class NewSettings(Remark):
    set: dict[Short, Short] = Field(max_length=100, examples=[{"economics.heat_price": "40 EUR/MWh"}])


@router.get("/parts/settings/{name:path}", include_in_schema=False)
def settings_part(visit: ThisVisit, name: str) -> Response:
    settings, keys = _settings(visit, name), written_keys(visit.plant.path, name)
    obstacle = READ_ONLY if is_read_only(visit.plant.path) else ""
    if visit.visitor.role == "viewer":
        obstacle = "This token may only look. To change settings, sign in with an operator's token."
    network = model_with(visit.plant, name)
    html = render(
        "settings.html",
        name=name,
        groups=GROUPS,
        settings=settings,
        keys=keys,
        obstacle=obstacle,
        priced_by=network.layout.name if network and network.layout.spec.economics.heat_price else "",
        edits=read_edits(visit.store, name)[::-1],
        show=visit.display.about(name),
    )
    return HTMLResponse(html)


@router.get("/api/v1/exchangers/{name:path}/settings")
def read_settings(visit: ThisVisit, name: str) -> Response:
    """Each setting as the plant file has it, empty where it is not set; and the edits that can be undone."""
    settings, keys = _settings(visit, name), written_keys(visit.plant.path, name)
    return answer(
        {
            "settings": {setting.key: setting.written_in(keys) for setting in settings},
            "read_only": is_read_only(visit.plant.path),
            "edits": [_edit_json(edit) for edit in read_edits(visit.store, name)],
        }
    )


@router.post("/api/v1/exchangers/{name:path}/settings/undo")
def undo_settings(visit: ThisVisit, name: str, body: Remark | None = None) -> Response:
    """Take back the latest edit of this exchanger's settings."""
    visit.exchanger(name)
    return _applied(visit, name, undo_edit(visit, name, *signed(visit, body)))


@router.post("/api/v1/exchangers/{name:path}/settings")
def change_settings(visit: ThisVisit, name: str, body: NewSettings) -> Response:
    """Check the settings, write them into the plant file, and have the service apply them."""
    return _applied(
        visit, name, save_edit(visit, name, _settings(visit, name), body.set, *signed(visit, body))
    )


def _settings(visit: Visit, name: str) -> list[Setting]:
    return settings_of(visit.exchanger(name), visit.model(name), visit.display.about(name))


def _applied(visit: Visit, name: str, edit: Edit) -> Response:
    try:
        is_applied, notice = visit.shared.apply_edit(visit.plant, name, edit.reach), ""
    except InputError as refusal:
        is_applied, notice = False, f"The plant file is changed, but the service has not taken it. {refusal}"
    if not is_applied and not notice:
        notice = "The plant file is changed. The service has not loaded it yet."
    return answer({**_edit_json(edit), "applied": is_applied, "notice": notice})


def _edit_json(edit: Edit) -> dict[str, object]:
    return {"time": iso(edit.time), "person": edit.person, "summary": edit.summary}
