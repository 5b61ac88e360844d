"""What decides a unit's date: its cost, its capacity, or its fouling limit."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from twin.arrays import Array
from twin.config.plant import Exchanger
from twin.equipment.unit import Unit
from twin.messages import say
from twin.planning.capacity import capacity_of
from twin.planning.forecast import Forecast
from twin.planning.history import History
from twin.planning.loads import recent_rows, usual_loads
from twin.planning.losses import TYPICAL_COP, Loss, compressor_power, lost_heat
from twin.planning.timing import BestCycle, best_cycle

BasisName = Literal["cost", "capacity", "limit"]


@dataclass(frozen=True)
class Basis:
    """The fouling at which to clean, and the words for each way in which that can turn out."""

    name: BasisName
    threshold: Array | float  # for each curve, or for all
    coming: str  # the reason for a date ahead
    passed: str  # the reason for cleaning now
    never: str  # the start of the reason for no date
    note: str = ""  # what to add to the plant file for a better basis
    best: BestCycle | None = None  # only by cost
    limit: str = ""  # the fouling limit in words, where that is the basis


def role_of(exchanger: Exchanger) -> str | None:
    """Return the role that the plant file states, or else the one that its prices or controls imply."""
    economics = exchanger.economics
    if exchanger.role is None and economics.heat_price is not None:
        return "recovery"
    if exchanger.role is None and economics.electricity_price is not None:
        return "refrigeration"
    if exchanger.role is None and (exchanger.hot.control or exchanger.cold.control):
        return "utility"
    return exchanger.role


def price_of(exchanger: Exchanger) -> float | None:
    """Return the price of a joule that fouling wastes, or None if it wastes none or no price is given."""
    economics = exchanger.economics
    prices = {"recovery": economics.heat_price, "refrigeration": economics.electricity_price}
    return prices.get(role_of(exchanger) or "")


def loss_of(exchanger: Exchanger, unit: Unit, history: History) -> Loss | None:
    """Return the energy that fouling wastes; None if none is known, as under a utility's controller."""
    role, economics, hours = role_of(exchanger), exchanger.economics, history.hours
    rows = recent_rows(hours, history.trusted)
    if role not in ("recovery", "refrigeration") or not len(rows):
        return None
    loads = usual_loads(unit, hours, rows)
    if role == "recovery":
        loss = lost_heat(loads)
    else:
        measured = hours["cop"][rows] if "cop" in hours else np.empty(0)
        measured = measured[measured > 0]
        cop = economics.cop or (float(np.median(measured)) if len(measured) else TYPICAL_COP)
        loss = compressor_power(loads, cop, economics.power_per_kelvin)
    return loss if np.isfinite(loss.watts).all() else None


def limit_of(exchanger: Exchanger, unit: Unit, clean: float) -> float:
    """Return the fouling, in K/W, at which it reaches its limit. `clean` is the clean resistance."""
    k_clean = 1 / (clean * unit.area) if unit.area else None
    return clean * (1 / float(exchanger.alarms.fouling_limit(k_clean)) - 1)


def choose_basis(
    exchanger: Exchanger, unit: Unit, history: History, forecast: Forecast, loss: Loss | None
) -> Basis:
    """Return the best basis that the plant file allows. The fouling limit is the last resort."""
    role, economics, price = role_of(exchanger), exchanger.economics, price_of(exchanger)
    note = "Give a role and economics in the plant file, to plan by cost or by capacity."
    if role == "utility":
        basis = _by_capacity(exchanger, unit, history)
        if isinstance(basis, Basis):
            return basis
        note = basis
    elif loss and price and economics.cleaning_cost is not None:
        best = best_cycle(forecast, loss, economics.cleaning_cost / price, economics.cleaning_time)
        return _by_cost(loss, best, "lost heat" if role == "recovery" else "extra compressor power")
    elif role:
        key = "heat_price" if role == "recovery" else "electricity_price"
        note = f"Give economics.{key} and cleaning_cost in the plant file, to plan by cost."
    return by_limit(exchanger, unit, forecast.cycle.clean, note)


def by_limit(exchanger: Exchanger, unit: Unit, clean: float, note: str = "") -> Basis:
    threshold = limit_of(exchanger, unit, clean)
    alarms = exchanger.alarms
    limit = say("planning.cleanliness_limit", limit=alarms.cleanliness)
    if unit.area and alarms.rf and np.isclose(threshold * unit.area, alarms.rf, atol=0):
        limit = say("planning.rf_limit", limit=alarms.rf)
    return Basis(
        "limit",
        threshold,
        coming=say("planning.will_reach", limit=limit),
        passed=say("planning.is_past", limit=limit),
        never=say("planning.will_not_reach", limit=limit),
        note=note,
        limit=limit,
    )


def _by_cost(loss: Loss, best: BestCycle, waste: str) -> Basis:
    return Basis(
        "cost",
        loss.fouling_at(best.mean_watts),
        coming=f"With that date, {waste} and cleanings together cost the least.",
        passed=f"The best date has passed. Waiting now costs more in {waste} than it saves in cleanings.",
        never="A cleaning is not expected to pay",
        best=best,
    )


def _by_capacity(exchanger: Exchanger, unit: Unit, history: History) -> Basis | str:
    """Return the basis, or a note on why capacity cannot be one."""
    rows = recent_rows(history.hours, history.trusted)
    capacity = capacity_of(exchanger, unit, history.hours, rows) if len(rows) else None
    if capacity is None:
        key = "steam_pressure" if unit.hot_traits.isothermal else "peak_load"
        return f"Give economics.{key} in the plant file, to plan by the capacity that is left."
    load = say("planning.peak_load", load=capacity.peak_load)
    if capacity.steam_c is not None:
        load = say("planning.peak_load_with_steam", load=capacity.peak_load, steam=capacity.steam_c)
    if not (threshold := capacity.fouling) > 0:
        return say("planning.short_when_clean", load=load)
    return Basis(
        "capacity",
        threshold,
        coming=say("planning.will_run_short", load=load),
        passed=say("planning.runs_short", load=load),
        never=say("planning.will_manage", load=load),
    )
