"""What a network's plan leaves out or cannot tell, unit by unit and with the reason."""

from collections.abc import Collection, Mapping
from datetime import datetime

import numpy as np

from twin.arrays import DAY
from twin.display import calendar_day
from twin.monitor.records import Hours
from twin.network.condition import Condition, PlanJson, table_of
from twin.network.members import Member
from twin.network.outlook import FORESEEN
from twin.network.steady import Model

_UNRATED_FOR_S = 2 * DAY  # of running, as for the alarm


def on_prices(model: Model, condition: Condition, told: list[int], price: float | None) -> list[str]:
    """Say where the savings are missing or rough. `told` holds the members whose deposit is known."""
    notes = [] if price is not None else ["Give the network economics.heat_price for costs and a schedule."]
    running = [(place, one) for place, one in enumerate(model.members) if condition.clean_ua[place]]
    recovering = [(place, one.name) for place, one in running if one.exchanger.role != "utility"]
    if stopped := [one.name for place, one in enumerate(model.members) if not condition.clean_ua[place]]:
        notes.append(f"The figures are with {', '.join(stopped)} stopped, as for most of the last 30 days.")
    if untold := [name for place, name in recovering if place not in told]:
        notes.append(f"No deposit can be told for {', '.join(untold)}, so the totals leave that out.")
    unrated = condition.point.duties.keys() | condition.point.conductances.keys()
    if rough := [name for _, name in recovering if name in unrated]:
        notes.append(
            f"The savings are rough, since it is not known how much {', '.join(rough)} would win back."
        )
    if held := [one.name for _, one in running if one.exchanger.role == "utility"]:
        notes.append(
            f"The outlets shown take the duty of {', '.join(held)} as fixed. "
            "Its controller would turn a gain into less duty."
        )
    if not condition.known[model.layout.product.t_out]:
        notes.append(f"The outlet of {model.layout.product.name} cannot be told, but only its changes.")
    return notes


def on_unrated(model: Model, hours: Hours, own_hours: Mapping[str, Hours]) -> list[str]:
    """Name each member that has run for days since it was last rated, and so has an old estimate or none."""
    layout, notes = model.layout, []
    for member in (one for one in model.members if one.is_rated):
        own = own_hours.get(member.name) or {"time": np.empty(0)}
        rated = own["time"][np.isfinite(table_of(own, ["ua_w_k"])[:, 0])]
        runs = (table_of(hours, [f"stopped:{unit}" for unit in member.units]) < 0.5).any(axis=1)
        rows = runs & (hours["time"] > rated.max(initial=-np.inf))
        if np.diff(hours["time"], prepend=hours["time"][:1]).clip(max=DAY)[rows].sum() < _UNRATED_FOR_S:
            continue
        known = table_of(hours, [f"known:{layout.names[quantity]}" for quantity in member.fed.values()])[rows]
        if lacking := [tag for tag, share in zip(member.fed, known.mean(axis=0), strict=True) if share < 0.5]:
            why = f"the readings do not tell its {', '.join(lacking)}"
        else:
            why = "its readings are unsteady or impossible"
        when = "never been rated"
        if len(rated):
            when = f"not been rated since {calendar_day(_date(model, rated.max()))}"
        notes.append(f"{member.name} runs, but has {when}: {why}.")
    return notes


def left_out(
    model: Model, condition: Condition, plans: Mapping[str, PlanJson], scheduled: Collection[str]
) -> dict[str, str]:
    """Return, by member that the joint schedule does not cover, a sentence on why not."""
    return {
        member.name: _why_left_out(member, bool(condition.clean_ua[place]), plans.get(member.name), fouling)
        for place, (member, fouling) in enumerate(zip(model.members, condition.fouling, strict=True))
        if member.name not in scheduled
    }


def _why_left_out(member: Member, runs: bool, plan: PlanJson | None, fouling: float) -> str:
    if member.exchanger.role == "utility":
        return "It is a utility, so it keeps a plan of its own."
    if not runs:
        return "It is stopped."
    if not member.is_rated:
        return "The instruments are too few to rate it: see `hxtwin check`."
    if not plan:
        return "It has no plan of its own yet."
    if not plan["forecast"] or plan["verdict"] not in FORESEEN:
        return str(plan["reason"])
    if not np.isfinite(fouling):
        return "It has not been rated at the load of the last 30 days."
    return "It has no economics.cleaning_cost."


def _date(model: Model, time: float) -> str:
    return datetime.fromtimestamp(time, model.layout.site.zone).date().isoformat()
