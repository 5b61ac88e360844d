"""What decides a unit's date: its cost, its capacity, or its fouling limit."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from twin.arrays import Array
from twin.config.plant import Exchanger
from twin.equipment.unit import Unit
from twin.planning.capacity import capacity_of
from twin.planning.forecast import Forecast
from twin.planning.history import History
from twin.planning.loads import recent_rows, usual_loads
from twin.planning.losses import TYPICAL_COP, Loss, compressor_power, lost_heat
from twin.planning.timing import BestCycle, best_cycle
from twin.planning.verdicts import percent

BasisName = Literal["cost", "capacity", "limit"]


@dataclass(frozen=True)
class Basis:
    name: BasisName
    threshold: Array | float  # the fouling at which to clean, for each curve or for all
    coming: str  # the reason for a date ahead
    passed: str
    never: str
    note: str = ""
    best: BestCycle | None = None
    limit: str = ""  # in words


def role_of(exchanger: Exchanger) -> str | None:
    """As stated, or as the prices imply."""
    economics = exchanger.economics
    if exchanger.role is None and economics.heat_price is not None:
        return "recovery"
    if exchanger.role is None and economics.electricity_price is not None:
        return "refrigeration"
    if exchanger.role is None and (exchanger.hot.control or exchanger.cold.control):
        return "utility"
    return exchanger.role


def price_of(exchanger: Exchanger) -> float | None:
    """Of a joule wasted."""
    economics = exchanger.economics
    prices = {"recovery": economics.heat_price, "refrigeration": economics.electricity_price}
    return prices.get(role_of(exchanger) or "")


def loss_of(exchanger: Exchanger, unit: Unit, history: History) -> Loss | None:
    """None where fouling wastes no energy that we know of: a utility's controller makes up for it."""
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
    limit = f"its limit of {percent(exchanger.alarms.cleanliness)} of clean"
    if unit.area and exchanger.alarms.rf and np.isclose(threshold * unit.area, exchanger.alarms.rf, atol=0):
        limit = f"its Rf limit of {exchanger.alarms.rf * 1e3:.3g} m²·K/kW"
    return Basis(
        "limit",
        threshold,
        coming=f"On that date it reaches {limit}.",
        passed=f"It is past {limit}.",
        never=f"It is not expected to reach {limit}",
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
    """The basis, or a note on why capacity cannot be one."""
    rows = recent_rows(history.hours, history.trusted)
    capacity = capacity_of(exchanger, unit, history.hours, rows) if len(rows) else None
    if capacity is None:
        key = "steam_pressure" if unit.hot_traits.isothermal else "peak_load"
        return f"Give economics.{key} in the plant file, to plan by the capacity that is left."
    load = f"the peak load of {capacity.peak_load / 1e3:,.0f} kW"
    if capacity.steam_c is not None:
        load += f" with steam at {capacity.steam_c:.0f} °C"
    if not capacity.fouling > 0:
        return f"Even clean, it cannot meet {load}, so the limit decides. Check peak_load and steam_pressure."
    return Basis(
        "capacity",
        capacity.fouling,
        coming=f"After that date it cannot hold its outlet temperature at {load}.",
        passed=f"It can no longer hold its outlet temperature at {load}.",
        never=f"It should still manage {load}",
    )
