"""What is added to a plan once its dates are decided: money, energy, the chart and the limit."""

from typing import Literal

import numpy as np

from twin.arrays import DAY, HOUR
from twin.config.plant import Exchanger, Site
from twin.equipment.unit import Unit
from twin.messages import say, sentences
from twin.planning.basis import Basis, by_limit, loss_of, price_of, role_of
from twin.planning.cycles import Cycle
from twin.planning.forecast import HORIZON, Forecast
from twin.planning.held import Held
from twin.planning.history import History
from twin.planning.losses import Loss
from twin.planning.margin import describe_held, held_in_words
from twin.planning.money import is_measurable, payback_time, saved_by_cleaning, shows_today, waste_by_date
from twin.planning.record import Plan, date_at
from twin.planning.summary import chart_of, cost_curve_of
from twin.planning.timing import MONTH, waits_for, waste_of_a_month

_KWH = 1000 * HOUR
_BOILER_EFFICIENCY = 0.9  # when the plant file names no fuel


def add_chart(plan: Plan, unit: Unit, forecast: Forecast, reach: float) -> None:
    """Add the forecast's curve, for about `reach` seconds ahead."""
    plan.forecast = chart_of(forecast, plan.made_at, float(np.clip(reach, MONTH, HORIZON)), unit.area)


def add_money(
    plan: Plan,
    exchanger: Exchanger,
    history: History,
    forecast: Forecast,
    whole: Cycle | None,
    loss: Loss | None,
    basis: Basis,
) -> None:
    """Add what the forecast fouling costs, and what a cleaning is worth. `whole` is the present cycle."""
    cycle, level = forecast.cycle, float(np.median(forecast.after(np.zeros(1))))
    has_loss = is_measurable(level, cycle) and bool(plan.clean_on or shows_today(level, history.hours))
    if loss and has_loss:
        _add_waste(plan, exchanger, loss, whole or cycle, level, forecast.shares.in_service)
    if plan.clean_on or has_loss:
        plan.cleaning_cost = plan.cleaning_outlay = exchanger.economics.cleaning_cost
        if loss and (price := price_of(exchanger)) is not None:
            plan.cost_of_waiting_month = price * waste_of_a_month(forecast, loss, 0.0)
            _add_worth(plan, exchanger, forecast, loss, basis, price)


def add_standing_loss(plan: Plan, exchanger: Exchanger, unit: Unit, history: History, cycle: Cycle) -> None:
    """Add the cost of fouling that has no forecast, and point it out if it is past its limit."""
    if plan.verdict == "not_deposit" or not is_measurable(cycle.level, cycle):
        return
    if shows_today(cycle.level, history.hours) and (loss := loss_of(exchanger, unit, history)):
        _add_waste(plan, exchanger, loss, cycle, cycle.level, history.clock.shares().in_service)
    if cycle.level - cycle.u95 > by_limit(exchanger, unit, cycle.clean).threshold:
        plan.notes.append("It is past its fouling limit, so inspect it at the next chance.")


def add_held(plan: Plan, held: Held, stated: Exchanger, unit: Unit, history: History, cycle: Cycle) -> None:
    """Add what it takes to hold the outlet or the duty. `stated` is the unit as the plant file has it."""
    plan.held = describe_held(held, stated, unit, history, max(cycle.level, 0.0))
    plan.notes.insert(0, held_in_words(held, plan.held))  # the verdict shows the first note as its evidence
    if held.shortfall and held.has_set_point and (price := price_of(stated)) is not None:
        # Only the heat that is missing from the set point is lost, and not all that a clean unit could pass.
        plan.wasted = "heat"
        plan.cost_per_day = price * plan.held["shortfall_w"] * DAY * history.clock.shares().in_service


def _add_worth(
    plan: Plan, exchanger: Exchanger, forecast: Forecast, loss: Loss, basis: Basis, price: float
) -> None:
    if basis.best is None or plan.cleaning_cost is None:
        return
    wait = (plan.days_to_cleaning or 0.0) * DAY
    out_of_service = loss.while_cleaning * exchanger.economics.cleaning_time * forecast.share
    plan.cleaning_outlay = plan.cleaning_cost + price * out_of_service
    if (payback := payback_time(forecast, loss, wait, plan.cleaning_outlay / price)) is not None:
        plan.payback_days = payback / DAY
    if plan.clean_on:
        plan.cost_of_month_late = price * waste_of_a_month(forecast, loss, wait, basis.best.mean_watts)
        waits, by_date, that_day = waste_by_date(forecast, loss, basis.best, wait)
        plan.cost_curve = cost_curve_of(plan.made_at, waits, price * DAY * by_date, price * DAY * that_day)


def explain_limit(plan: Plan, site: Site, forecast: Forecast, limit: Basis) -> None:
    """Say so if the fouling alarm comes long before the date, which would else look like a contradiction."""
    wait = waits_for(forecast, limit.threshold)[0]
    if not np.isfinite(wait):
        return
    if wait > 0:
        plan.limit_reached_on = date_at(plan.made_at + wait, site)
    if plan.days_to_cleaning is not None and plan.days_to_cleaning * DAY < wait + MONTH:
        return
    why = "cleaning so early would cost more in total" if plan.basis == "cost" else "it has capacity to spare"
    if plan.limit_reached_on:
        words = say("planning.limit_comes_first", limit=limit.limit, day=str(plan.limit_reached_on), why=why)
    else:
        words = say("planning.limit_came_first", limit=limit.limit, why=why)
    plan.reason = sentences(plan.reason, words)


def add_saving(plan: Plan, exchanger: Exchanger, unit: Unit, history: History) -> None:
    """Add what the last cleaning has saved, where fouling wastes energy."""
    if role_of(exchanger) not in ("recovery", "refrigeration"):
        return
    before, since = history.cycle(1), history.cycle()
    loss = loss_of(exchanger, unit, history) if before and since else None
    if not (before and since and loss and (saved := saved_by_cleaning(loss, before, since))):
        return
    watts, joules = saved
    plan.wasted, plan.saved_so_far_kwh = _wasted(exchanger), joules / _KWH
    if (price := price_of(exchanger)) is not None:
        plan.saved_per_day = price * watts * DAY * history.clock.shares().in_service
        plan.saved_so_far = price * joules


def _wasted(exchanger: Exchanger) -> Literal["heat", "electricity"]:
    return "electricity" if role_of(exchanger) == "refrigeration" else "heat"


def _add_waste(
    plan: Plan, exchanger: Exchanger, loss: Loss, cycle: Cycle, level: float, in_service: float
) -> None:
    joules = loss.so_far(cycle)
    plan.wasted, plan.energy_so_far_kwh = _wasted(exchanger), joules / _KWH
    if (price := price_of(exchanger)) is not None:
        plan.cost_per_day = price * max(float(loss.at(level)), 0.0) * DAY * in_service
        plan.cost_of_waiting_month = plan.cost_per_day * MONTH / DAY
        plan.cost_so_far = price * joules
    if role_of(exchanger) == "recovery":
        fuel = exchanger.fuel
        joules /= fuel.efficiency if fuel else _BOILER_EFFICIENCY
        plan.fuel_so_far_kg = joules / fuel.heating_value if fuel else None
    if exchanger.economics.co2_factor is not None:
        plan.co2_so_far_kg = joules * exchanger.economics.co2_factor
