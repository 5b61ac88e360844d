"""A network's plan: its reconciliation, each unit's price, the normalised outlet and the schedule."""

from collections.abc import Callable, Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from twin.arrays import DAY, ZERO_CELSIUS
from twin.config.economics import Planning
from twin.config.plant import Exchanger
from twin.monitor.records import Event, Hours
from twin.network.audit import audit
from twin.network.condition import (
    USUAL_OVER_S,
    Condition,
    PlanJson,
    condition_at,
    deposit_history,
    latest_rows,
    reference_rows,
)
from twin.network.knowable import knowable
from twin.network.members import Member
from twin.network.notes import left_out, on_prices, on_unrated
from twin.network.outlook import Outlook, outlook_of, with_joint_date
from twin.network.pricing import Worth, normalised_outlet, saving_bands, worth_of
from twin.network.steady import Model
from twin.planning.clock import Clock
from twin.planning.due import EVENT as DUE
from twin.planning.due import due_events
from twin.planning.record import Plan

_NO_BEARING = 1e-3  # a unit with a smaller share keeps its own economics
_TIMES = ("made_at", "time", "start", "end", "reference_start", "reference_end")
_YEAR = 365 * DAY


def price_of(model: Model) -> float | None:
    """Return the price of a joule in the product: the network's, or else the first that a unit gives."""
    own = (one.economics.heat_price for one in model.layout.exchangers.values())
    return next(
        (price for price in (model.layout.spec.economics.heat_price, *own) if price is not None), None
    )


def is_priced(member: Member, share: float) -> bool:
    """Whether the member's fouling is priced at the product, of which `share` is as `shares_of` gives it."""
    return member.exchanger.role in (None, "recovery") and share > _NO_BEARING


def priced(model: Model, member: Member, share: float) -> Exchanger:
    """Return the exchanger for the member's own plan, with heat worth the share that reaches the product."""
    if not is_priced(member, share):
        return member.exchanger
    price, economics = price_of(model), member.exchanger.economics
    own = {
        "heat_price": price and price * share,
        "co2_factor": economics.co2_factor or model.layout.spec.economics.co2_factor,
    }
    return member.exchanger.model_copy(
        update={"role": "recovery", "economics": economics.model_copy(update=own)}
    )


def plan_network(
    model: Model,
    hours: Hours,
    own_hours: Mapping[str, Hours],
    own_plans: Mapping[str, PlanJson],
    shares: Mapping[str, float],
    planning: Planning,
    now: float,
) -> tuple[dict[str, Any], dict[str, PlanJson]]:
    """Return the network's plan, and its members' plans with the network's prices and dates put in.

    `hours` is the network's hourly history. `own_hours`, `own_plans` and `shares` are by member, and each of
    those plans was made for the exchanger that `priced` gives at its share.
    """
    layout, plans, price = model.layout, dict(own_plans), price_of(model)
    plan: dict[str, Any] = {
        "network": layout.name,
        "made_at": now,
        "product": layout.spec.product_name,
        "currency": layout.site.currency,
        **dict.fromkeys(("outlet_c", "outlet_clean_c", "lost_heat_w", "cost_per_day")),
        "units": {},
        "left_out": {},
        **dict.fromkeys(("schedule", "normalised", "reconciliation", "condition")),
        "knowable": asdict(knowable(model.survey)),
        "notes": [],
    }
    for unit in plans.keys() & layout.units.keys():
        if group := model.survey.group_of(unit):
            reason = f"Nothing is measured between its group's units, so see the plan of {group.name}."
            plans[unit] = plans[unit] | {"reason": reason}
    plan["notes"] += on_unrated(model, hours, own_hours) if hours else []
    if not hours or not (rows := latest_rows(model, hours, USUAL_OVER_S)).any():
        plan["notes"].append(f"Nothing can be priced until {layout.product.name} runs and its flow is known.")
        return plan, plans
    condition = condition_at(model, hours, rows, own_hours, own_plans)
    running = float(np.mean(hours["running_s"][hours["time"] > hours["time"][rows][-1] - _YEAR] > 0))
    in_service = Clock.of(hours["time"], hours["running_s"]).shares().in_service
    per_watt = None if price is None else price * DAY * in_service
    plan |= {"reconciliation": audit(model, hours), "normalised": _normalised(model, hours, own_hours)}
    plan["condition"] = {**condition.to_json(), "names": _names(model), "per_watt": per_watt}

    # The members whose loss is known, and is a deposit that a cleaning would remove.
    told = [
        place
        for place, member in enumerate(model.members)
        if np.isfinite(condition.fouling[place])
        and plans.get(member.name, {}).get("verdict") != "not_deposit"
    ]
    *each, whole = worth_of(model, condition, [*([place] for place in range(len(model.members))), told])
    bands = saving_bands(model, condition, np.array([_band(own_hours.get(m.name)) for m in model.members]))
    plan["outlet_c"] = _rounded(whole.outlet_now - ZERO_CELSIUS)
    if told:
        figures = _figures(whole, per_watt)
        plan |= {"outlet_clean_c": figures["outlet_c"], "lost_heat_w": figures["saving_w"]}
        plan["cost_per_day"] = figures["saving_per_day"]
    for place, (member, worth) in enumerate(zip(model.members, each, strict=True)):
        figures = _figures(worth, per_watt) | {"saving_u95_w": _rounded(bands[place])}
        figures = {k: v if place in told or "bypass" in k else None for k, v in figures.items()}
        plan["units"][member.name] = figures
        if member.name in plans and is_priced(member, share := shares.get(member.name, 0.0)):
            plans[member.name] = _repriced(plans[member.name], figures, share, layout.name)
    plan["notes"] += on_prices(model, condition, told, price)
    if price:
        span = (float(hours["time"][0]), now)
        outlook = outlook_of(model, condition, plans, (price, running), planning, span)
        plan["left_out"] = left_out(model, condition, plans, outlook.scheduled if outlook else ())
        _add_schedule(plan, plans, model, outlook)
    if layout.spec.until and layout.spec.until <= now:
        plan["notes"].append("The date in `until` has passed, so `horizon` counts. Give the next shutdown.")
    return plan, plans


def _add_schedule(
    plan: dict[str, Any], plans: dict[str, PlanJson], model: Model, outlook: Outlook | None
) -> None:
    """Put the schedule into the network's plan and its dates into the members', and name those left out."""
    by_reason: dict[str, list[str]] = {}
    for name, reason in plan["left_out"].items():
        by_reason.setdefault(reason, []).append(name)
    if outlook:
        saving = outlook.cost_never - outlook.cost
        money = {"cost": outlook.cost, "cost_never": outlook.cost_never, "saving": saving}
        plan["schedule"] = asdict(outlook) | {key: float(f"{value:.3g}") for key, value in money.items()}
        for name in set(outlook.scheduled) & set(plans):
            plans[name] = with_joint_date(plans[name], outlook, model.layout.name, model.layout.site.zone)
    else:
        plan["notes"].append("There is no schedule until a unit has both a forecast and a cleaning_cost.")
    plan["notes"] += [f"Not scheduled: {', '.join(names)}. {reason}" for reason, names in by_reason.items()]


def for_readers(plan: dict[str, Any], as_text: Callable[[float], str]) -> dict[str, Any]:
    """Return the plan without what only `what_if` needs, and with its times as text."""

    def readable(value: Any, key: str) -> Any:
        if isinstance(value, dict):
            return {name: readable(inner, name) for name, inner in value.items()}
        if isinstance(value, list):
            return [readable(inner, key) for inner in value]
        return as_text(round(value)) if key in _TIMES and isinstance(value, float) else value

    return {key: readable(value, key) for key, value in plan.items() if key != "condition"}


def due_now(plan: PlanJson, was_due: bool, notice: float) -> list[Event]:
    """Return the events that bring a member's `cleaning_due` into line with this plan."""
    return due_events(Plan(**plan), was_due, plan["made_at"], notice)


def due_again(events: list[Event], plan: PlanJson, notice: float) -> tuple[list[Event], list[Event]]:
    """Return a replayed member's events with `cleaning_due` ending as this plan says, and what stands."""
    events = [event for event in events if event.event != DUE or event.time < plan["made_at"]]
    said = [event for event in events if event.event == DUE]
    said += (news := due_now(plan, bool(said) and said[-1].change == "raised", notice))
    return events + news, [event for event in said[-1:] if event.change == "raised"]


def what_if(model: Model, plan: dict[str, Any], names: list[str]) -> dict[str, float | None] | None:
    """Price cleaning these members together, at the plan's load. Return None if the network has changed."""
    stored = plan.get("condition")
    if not stored or stored["names"] != _names(model):
        return None
    worth = worth_of(model, Condition.from_json(stored), [[model.place[name] for name in names]])[0]
    figures = _figures(worth, stored["per_watt"])
    economics = [model.members[model.place[name]].exchanger.economics for name in names]
    figures |= {"cost": None, "payback_days": None}
    if stored["per_watt"] and economics and all(one.cleaning_cost is not None for one in economics):
        outage = max(one.cleaning_time for one in economics) / DAY * worth.bypassed * stored["per_watt"]
        cost = outage + sum(one.cleaning_cost or 0.0 for one in economics)
        payback = cost / (worth.saving * stored["per_watt"]) if worth.saving > 1 else np.nan
        figures |= {"cost": _rounded(cost), "payback_days": _rounded(payback)}
    return figures


def _names(model: Model) -> list[str]:
    return [*model.layout.names, *model.place]


def _rounded(value: float) -> float | None:
    return float(f"{value:.5g}") if np.isfinite(value) else None


def _figures(worth: Worth, per_watt: float | None) -> dict[str, float | None]:
    money = np.nan if per_watt is None else per_watt
    figures = {
        "saving_w": worth.saving,
        "saving_per_day": worth.saving * money,
        "own_duty_w": worth.own,
        "outlet_c": worth.outlet - ZERO_CELSIUS,
        "outlet_gain_k": worth.rise,
        "bypass_loss_w": worth.bypassed,
        "bypass_cost_per_day": worth.bypassed * money,
        "bypass_outlet_c": worth.outlet_bypassed - ZERO_CELSIUS,
    }
    return {name: _rounded(round(value, 4)) for name, value in figures.items()}


def _band(own: Hours | None) -> float:
    """Return the 95 % band of a member's latest deposit, in K/W."""
    bands = deposit_history(own)[2] if own else np.empty(0)
    return float(bands[-1]) if len(bands) else np.nan


def _repriced(plan: PlanJson, figures: dict[str, float | None], share: float, network: str) -> PlanJson:
    """Return a member's plan with its costs, energy and CO2 counted at the product's outlet."""
    scaled = {key: share for key in plan if key.endswith(("_kwh", "_kg"))}
    cost, month = figures["saving_per_day"], plan["cost_of_waiting_month"]
    if cost is not None:
        month = month * cost / plan["cost_per_day"] if month and plan["cost_per_day"] else 30 * cost
    note = f"The rest of {network} wins back {1 - share:.0%} of its lost heat. Its costs allow for that."
    return plan | {
        **{key: plan[key] and _rounded(plan[key] * factor) for key, factor in scaled.items()},
        "cost_per_day": cost,
        "cost_of_waiting_month": None if cost is None else _rounded(month),
        "notes": [*plan["notes"], *[note] * bool(figures["saving_w"] and share < 0.995)],
    }


def _normalised(model: Model, hours: Hours, own_hours: Mapping[str, Hours]) -> dict[str, Any] | None:
    """Return the history of the normalised outlet, or None if the reference period has no outlet."""
    if not (rows := reference_rows(model, hours)).any():
        return None
    reference = condition_at(model, hours, rows, own_hours, {})
    if not reference.known[model.layout.product.t_out]:
        return None
    days, outlet, clean = normalised_outlet(model, reference, own_hours)
    return {
        "reference_start": float(hours["time"][rows][0]),
        "reference_end": float(hours["time"][rows][-1]),
        "clean_c": round(clean - ZERO_CELSIUS, 2),
        "time": days.tolist(),
        "outlet_c": (outlet - ZERO_CELSIUS).round(2).tolist(),
    }
