"""A network's page and API: its drawing, each unit's saving, what a cleaning would do, and the schedule."""

from typing import Annotated, Any

from fastapi import APIRouter, HTTPException, Query
from pydantic import BaseModel, ConfigDict, Field
from starlette.responses import Response

from twin.config.base import suggest
from twin.errors import InputError
from twin.network.monitored import models_of
from twin.network.plan import for_readers, what_if
from twin.network.steady import Model
from twin.web.fleet import standing_of
from twin.web.network_view import NetworkView, UnitState
from twin.web.pages import page_response
from twin.web.shapes import answer, iso
from twin.web.visit import ThisVisit, Visit

router = APIRouter()


class Cleanings(BaseModel):
    model_config = ConfigDict(extra="forbid")

    clean: list[Annotated[str, Field(max_length=500)]] = Field(min_length=1, max_length=200)


@router.get("/networks", include_in_schema=False)
def first_network(visit: ThisVisit) -> Response:
    if not visit.plant.networks:
        raise HTTPException(404, "The plant file has no networks. List exchangers that share a stream there.")
    return network_page(visit, next(iter(visit.plant.networks)), [])


@router.get("/networks/{name:path}", include_in_schema=False)
def network_page(visit: ThisVisit, name: str, clean: Annotated[list[str] | None, Query()] = None) -> Response:
    model, plan = _model(visit, name), visit.store.plans.read(name)
    members = (member for member in model.survey.members if member in visit.plant.exchangers)
    states = {
        one.name: UnitState(
            one.verdict,
            one.cleanliness,
            one.plan,
            {} if one.stale else one.latest.values,
            one.estimate.get("cleanliness_u95"),
            one.latest.state,
        )
        for one in (standing_of(visit, member) for member in members)
    }
    view = NetworkView(model, plan, states, visit.display, widest=1300)
    outcome = _what_if(model, plan, clean) if clean else None
    return page_response(visit, "network.html", view=view, chosen=clean or [], outcome=outcome)


@router.get("/api/v1/networks")
def list_networks(visit: ThisVisit) -> Response:
    """Each network's units, and what its fouling costs."""
    listed = []
    for name, model in models_of(visit.plant).items():
        plan = visit.store.plans.read(name) or {}
        figures = {
            key: plan.get(key) for key in ("outlet_c", "outlet_clean_c", "lost_heat_w", "cost_per_day")
        }
        listed.append({"name": name, "exchangers": list(model.place), **figures})
    return answer({"networks": listed})


@router.post("/api/v1/networks/{name:path}/what-if")
def ask_network_what_if(visit: ThisVisit, name: str, body: Cleanings) -> Response:
    """What cleaning these units together would save and cost, at the usual load. Nothing is stored."""
    return answer(_what_if(_model(visit, name), visit.store.plans.read(name), body.clean))


@router.get("/api/v1/networks/{name:path}")
def read_network(visit: ThisVisit, name: str) -> Response:
    """Its latest plan, as in summary.json; null before the first."""
    _model(visit, name)
    plan = visit.store.plans.read(name)
    return answer({"name": name, "plan": plan and for_readers(plan, lambda time: iso(time) or "")})


def _model(visit: Visit, name: str) -> Model:
    models = models_of(visit.plant)
    if name not in models:
        cure = suggest(name, models) if models else "The plant file has none."
        raise HTTPException(404, f"There is no network '{name}'. {cure}")
    return models[name]


def _what_if(model: Model, plan: dict[str, Any] | None, names: list[str]) -> dict[str, Any]:
    for name in names:
        if name not in model.place:
            raise InputError(f"clean: {model.layout.name} has no '{name}'. {suggest(name, model.place)}")
    if (outcome := what_if(model, plan or {}, list(dict.fromkeys(names)))) is None:
        raise InputError(
            f"{model.layout.name} has no plan yet. It needs an hour of running, with its flow known."
        )
    return outcome
