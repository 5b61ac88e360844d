"""One unit's cleaning plan: the stages of this package, chained."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date, datetime
from functools import partial
from typing import Any, Literal

import numpy as np

from twin.arrays import DAY, HOUR
from twin.config.plant import Exchanger, Site
from twin.display import calendar_day
from twin.equipment.unit import Unit
from twin.monitor.records import Hours
from twin.planning.basis import Basis, BasisName, by_limit, choose_basis, loss_of, price_of, role_of
from twin.planning.clock import YEAR
from twin.planning.cycles import Cycle
from twin.planning.forecast import HORIZON, Forecast, read
from twin.planning.growth import cleanliness
from twin.planning.history import Finished, History
from twin.planning.losses import Loss
from twin.planning.medians import median
from twin.planning.money import is_measurable, payback_time, saved_by_cleaning, shows_today, waste_by_date
from twin.planning.runs import describe_runs, is_on_short_cycles, runs_in_words
from twin.planning.summary import BAND, chart_of, cost_curve_of, describe_law
from twin.planning.timing import MONTH, least_regret, time_to_reach, waste_of_a_month
from twin.planning.verdicts import NoDate, Verdict, in_words

_KWH = 1000 * HOUR
_BOILER_EFFICIENCY = 0.9  # when the plant file names no fuel
_FURTHEST = 12  # times the running time seen: no date is advised beyond it
_NO_SURFACE = NoDate("no_surface", "Its streams mix, so it has no surface to clean.")
_FROST = NoDate(
    "not_deposit",
    "Its coolant is below freezing, so frost hides any fouling. Inspect it after a defrost.",
)


@dataclass
class Plan:
    """None means unknown, or that no date is advised."""

    exchanger: str
    made_at: float
    clean_on: date | None = None
    earliest: date | None = None
    latest: date | None = None
    reason: str = "There is no history yet. Let the service run, or replay an export."
    verdict: Verdict = "too_early"
    basis: BasisName | None = None
    days_to_cleaning: float | None = None
    days_earliest: float | None = None
    days_latest: float | None = None
    last_cleaned: date | None = None
    cleanliness: float | None = None
    limit_cleanliness: float | None = None
    limit_reached_on: date | None = None  # of its alarm, where something else decides the date
    currency: str = ""
    cost_per_day: float | None = None
    cost_so_far: float | None = None
    cost_of_waiting_month: float | None = None  # what fouling costs in the next 30 days
    cost_of_month_late: float | None = None  # the net cost of cleaning 30 days after the advised date
    cleaning_cost: float | None = None
    cleaning_outlay: float | None = None  # with the heat lost while it is out of service
    payback_days: float | None = None  # of a cleaning on the advised date; without one, of a cleaning now
    saved_per_day: float | None = None  # by the last cleaning, just after it
    saved_so_far: float | None = None
    saved_so_far_kwh: float | None = None
    wasted: Literal["heat", "electricity"] | None = None
    energy_so_far_kwh: float | None = None
    fuel_so_far_kg: float | None = None
    co2_so_far_kg: float | None = None
    law: dict[str, Any] | None = None
    runs: dict[str, Any] | None = None  # of a unit on short cycles
    notes: list[str] = field(default_factory=list)
    forecast: dict[str, list[float]] | None = None
    cost_curve: dict[str, list[float]] | None = None

    def to_json(self) -> dict[str, Any]:
        exact = {"made_at": float(self.made_at), "forecast": self.forecast}
        return {name: exact.get(name) or _plain(value) for name, value in vars(self).items()}


def _plain(value: Any) -> Any:
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, float):
        return float(f"{value:.5g}") if np.isfinite(value) else None
    if isinstance(value, dict):
        return {name: _plain(inner) for name, inner in value.items()}
    return value


@dataclass
class Draft:
    """A plan's verdict and dates. Its money, its chart and its last words wait until somebody reads them."""

    plan: Plan
    additions: list[Callable[[], None]] = field(default_factory=list)

    def completed(self) -> Plan:
        while self.additions:
            self.additions.pop(0)()
        return self.plan


def make_plan(
    name: str, exchanger: Exchanger, site: Site, unit: Unit, hours: Hours, cleanings: list[float], now: float
) -> Plan:
    """The plan as it stands at `now`. Hours and cleanings after that time are ignored."""
    return draft_plan(name, exchanger, site, unit, hours, cleanings, now, {}).completed()


def draft_plan(
    name: str,
    exchanger: Exchanger,
    site: Site,
    unit: Unit,
    hours: Hours,
    cleanings: list[float],
    now: float,
    finished: Finished,
) -> Draft:
    plan = Plan(name, now, currency=site.currency)
    if not unit.has_surface:
        return Draft(_without_date(plan, _NO_SURFACE))
    is_routine = is_on_short_cycles(hours)
    history = History.until(now, hours, [] if is_routine else [*cleanings, *exchanger.cleanings], finished)
    if history is None:
        return Draft(plan)
    plan.cleanliness = history.cleanliness_lately()
    if is_routine and (runs := describe_runs(exchanger, history.hours)):
        plan.runs = runs
        plan.notes.append(runs_in_words(runs))
    if "frost" in unit.loss_causes and history.often_below_freezing():
        return Draft(_without_date(plan, _FROST))
    reading = read(history, now)
    plan.notes += reading.notes
    draft = Draft(plan)
    if history.last_cleaned is not None:
        plan.last_cleaned = _date(history.last_cleaned, site)
        draft.additions.append(partial(_add_saving, plan, exchanger, unit, history))
    if isinstance(forecast := reading.outcome, Forecast):
        loss = loss_of(exchanger, unit, history)
        basis = choose_basis(exchanger, unit, history, forecast, loss)
        reach = _decide(plan, site, unit, forecast, loss, basis)
        draft.additions += [
            partial(_add_chart, plan, unit, forecast, reach),
            partial(_add_money, plan, exchanger, history, forecast, reading.cycle, loss, basis),
        ]
        if basis.name != "limit" and plan.verdict in ("planned", "not_needed"):
            limit = by_limit(exchanger, unit, forecast.cycle.clean)
            draft.additions.append(partial(_explain_limit, plan, site, forecast, limit))
        return draft

    _without_date(plan, forecast)
    if plan.runs and plan.verdict == "not_growing":
        plan.reason = plan.notes.pop(0)
    if reading.cycle:
        draft.additions.append(partial(_add_standing_loss, plan, exchanger, unit, history, reading.cycle))
    return draft


def _decide(plan: Plan, site: Site, unit: Unit, forecast: Forecast, loss: Loss | None, basis: Basis) -> float:
    """Sets the verdict and the dates. Returns how far ahead a chart must reach to show them."""
    cycle = forecast.cycle
    plan.basis = basis.name
    plan.law = describe_law(forecast, unit.area)
    plan.notes += [basis.note] if basis.note else []
    wait, soonest, longest = _waits(forecast, basis)
    if objection := _against_a_date(plan, forecast, basis, wait):
        _without_date(plan, objection)
        return min(2 * cycle.span, YEAR)
    if loss and basis.best and wait > 0:
        wait = least_regret(forecast, loss, basis.best, soonest, min(longest, 2 * wait))
    _set_dates(plan, site, basis, wait, soonest, longest * forecast.share / forecast.low_share)
    plan.limit_cleanliness = cleanliness(median(np.asarray(basis.threshold)), cycle.clean)
    return float(min(1.2 * longest, 2 * wait + MONTH))


def _waits(forecast: Forecast, basis: Basis) -> list[float]:
    """The middle one, the shortest and the longest."""
    waits = np.sort(time_to_reach(forecast, basis.threshold))
    return [float(waits[round(share * (len(waits) - 1))]) for share in BAND]


def _add_chart(plan: Plan, unit: Unit, forecast: Forecast, reach: float) -> None:
    plan.forecast = chart_of(forecast, plan.made_at, float(np.clip(reach, MONTH, HORIZON)), unit.area)


def _add_money(
    plan: Plan,
    exchanger: Exchanger,
    history: History,
    forecast: Forecast,
    whole: Cycle | None,
    loss: Loss | None,
    basis: Basis,
) -> None:
    cycle, level = forecast.cycle, median(forecast.after(np.zeros(1)))
    if not cycle.has_estimate:
        plan.cleanliness = cleanliness(level, cycle.clean)
    has_loss = is_measurable(level, cycle) and bool(plan.clean_on or shows_today(level, history.hours))
    if loss and has_loss:
        _add_waste(plan, exchanger, loss, whole or cycle, level, forecast.share)
    if plan.clean_on or has_loss:
        plan.cleaning_cost = plan.cleaning_outlay = exchanger.economics.cleaning_cost
        if loss and (price := price_of(exchanger)) is not None:
            plan.cost_of_waiting_month = price * waste_of_a_month(forecast, loss, 0.0)
            _add_worth(plan, exchanger, forecast, loss, basis, price)


def _add_standing_loss(plan: Plan, exchanger: Exchanger, unit: Unit, history: History, cycle: Cycle) -> None:
    """Fouling that has no forecast still has its cost."""
    if plan.verdict == "not_deposit" or not is_measurable(cycle.level, cycle):
        return
    if shows_today(cycle.level, history.hours) and (loss := loss_of(exchanger, unit, history)):
        _add_waste(plan, exchanger, loss, cycle, cycle.level, history.clock.shares()[0])
    if cycle.level - cycle.u95 > by_limit(exchanger, unit, cycle.clean).threshold:
        plan.notes.append("It is past its fouling limit, so inspect it at the next chance.")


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


def _explain_limit(plan: Plan, site: Site, forecast: Forecast, limit: Basis) -> None:
    """The fouling alarm can come months before the date. Unexplained, that looks like a contradiction."""
    wait = _waits(forecast, limit)[0]
    if not np.isfinite(wait):
        return
    if wait > 0:
        plan.limit_reached_on = _date(plan.made_at + wait, site)
    if plan.days_to_cleaning is not None and plan.days_to_cleaning * DAY < wait + MONTH:
        return
    when = (
        f"passes {limit.limit} about {calendar_day(plan.limit_reached_on)}"
        if wait
        else f"is already past {limit.limit}"
    )
    why = "cleaning so early would cost more in total" if plan.basis == "cost" else "it has capacity to spare"
    plan.reason += (
        f" It {when}, but {why}. If the process needs that limit, clean {'then' if wait else 'now'}."
    )


def _add_saving(plan: Plan, exchanger: Exchanger, unit: Unit, history: History) -> None:
    if role_of(exchanger) not in ("recovery", "refrigeration"):
        return
    before, since = history.cycle(1), history.cycle()
    loss = loss_of(exchanger, unit, history) if before and since else None
    if not (before and since and loss and (saved := saved_by_cleaning(loss, before, since))):
        return
    watts, joules = saved
    plan.wasted, plan.saved_so_far_kwh = _wasted(exchanger), joules / _KWH
    if (price := price_of(exchanger)) is not None:
        plan.saved_per_day = price * watts * DAY * history.clock.shares()[0]
        plan.saved_so_far = price * joules


def _wasted(exchanger: Exchanger) -> Literal["heat", "electricity"]:
    return "electricity" if role_of(exchanger) == "refrigeration" else "heat"


def _against_a_date(plan: Plan, forecast: Forecast, basis: Basis, wait: float) -> NoDate | None:
    assert plan.law is not None
    law, span = plan.law["description"], forecast.cycle.span
    levels_off = plan.law["name"] == "asymptotic"
    seen = np.inf if forecast.fit.like_before > 0.5 else span
    foreseeable = _FURTHEST * seen / forecast.share
    if wait == np.inf and levels_off and plan.law["time_constant_h"] * HOUR > 1.2 * seen:
        return NoDate(
            "too_early",
            f"The fouling grows more and more slowly. After {in_words(span)} of running it is too early to "
            "say whether it will stop before a cleaning is needed. Look again in a few weeks.",
        )
    if wait == np.inf and levels_off:
        return NoDate("not_needed", f"{basis.never}. {law}.")
    if min(wait, HORIZON) > foreseeable:
        return NoDate(
            "too_early",
            f"The fouling grows, but no cleaning is needed in the next {in_words(foreseeable)}. After only "
            f"{in_words(span)} of running it is too early to name a date. Look again in a few weeks.",
        )
    if wait == np.inf:
        return NoDate("not_needed", f"{basis.never} for the next {HORIZON / YEAR:.0f} years. {law}.")
    return None


def _set_dates(plan: Plan, site: Site, basis: Basis, wait: float, soonest: float, longest: float) -> None:
    assert plan.law is not None
    if longest > HORIZON:
        plan.notes.append("The fouling may stop growing first, so there is no latest date.")
    waits = (float(wait), float(soonest), float(min(longest, HORIZON)))
    plan.days_to_cleaning, plan.days_earliest, plan.days_latest = (time / DAY for time in waits)
    plan.clean_on, plan.earliest, plan.latest = (_date(plan.made_at + time, site) for time in waits)
    plan.verdict = "planned" if wait > 0 else "due_now"
    plan.reason = f"{basis.coming if wait > 0 else basis.passed} {plan.law['description']}."


def _add_waste(
    plan: Plan, exchanger: Exchanger, loss: Loss, cycle: Cycle, level: float, share: float
) -> None:
    joules = loss.so_far(cycle)
    plan.wasted, plan.energy_so_far_kwh = _wasted(exchanger), joules / _KWH
    if (price := price_of(exchanger)) is not None:
        plan.cost_per_day = price * max(float(loss.at(level)), 0.0) * DAY * share
        plan.cost_of_waiting_month = plan.cost_per_day * MONTH / DAY
        plan.cost_so_far = price * joules
    if role_of(exchanger) == "recovery":
        fuel = exchanger.fuel
        joules /= fuel.efficiency if fuel else _BOILER_EFFICIENCY
        plan.fuel_so_far_kg = joules / fuel.heating_value if fuel else None
    if exchanger.economics.co2_factor is not None:
        plan.co2_so_far_kg = joules * exchanger.economics.co2_factor


def _without_date(plan: Plan, why: NoDate) -> Plan:
    plan.verdict, plan.reason = why.verdict, why.reason
    return plan


def _date(time: float, site: Site) -> date:
    return datetime.fromtimestamp(time, site.zone).date()
