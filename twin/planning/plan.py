"""One unit's cleaning plan: the stages of this package, chained."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from twin.arrays import DAY, HOUR
from twin.config.plant import Exchanger, Site
from twin.equipment.build import build_unit
from twin.equipment.unit import Unit
from twin.messages import sentences
from twin.monitor.records import Hours
from twin.planning.basis import Basis, by_limit, choose_basis, loss_of, role_of
from twin.planning.clock import YEAR
from twin.planning.figures import add_chart, add_held, add_money, add_saving, add_standing_loss, explain_limit
from twin.planning.forecast import HORIZON, Forecast, read
from twin.planning.growth import cleanliness
from twin.planning.held import held_in
from twin.planning.history import History
from twin.planning.losses import Loss
from twin.planning.record import Plan, date_at
from twin.planning.runs import describe_runs, is_on_short_cycles, runs_in_words
from twin.planning.summary import describe_law
from twin.planning.timing import MONTH, least_regret, waits_for
from twin.planning.verdicts import NoDate, in_words

_FURTHEST = 12  # times the running time seen: no date is advised beyond it
_A_SEASON = YEAR / 4
_SEASONS_UNSEEN = (
    "It has under a year of record, so the range allows for a rate that changes with the season."
)
_MAY_BE_THE_SEASON = NoDate(
    "too_early",
    "No cleaning is in sight. But it has under a year of record, and the fouling may grow faster in another "
    "season. Look again in a few weeks.",
)
_NO_SURFACE = NoDate("no_surface", "Its streams mix, so it has no surface to clean.")
_FROST = NoDate(
    "not_deposit",
    "Its coolant is below freezing, so frost hides any fouling. Inspect it after a defrost.",
)


@dataclass
class Draft:
    """A plan's verdict and dates, which is all that a replay needs each week. `completed` adds the rest."""

    plan: Plan
    additions: list[Callable[[], None]] = field(default_factory=list)

    def completed(self) -> Plan:
        while self.additions:
            self.additions.pop(0)()
        return self.plan


def make_plan(
    name: str, exchanger: Exchanger, site: Site, unit: Unit, hours: Hours, cleanings: list[float], now: float
) -> Plan:
    """Return the plan as it stands at `now`. Hours and cleanings after that time are ignored.

    `hours` are best read in hindsight, but the engine's own will do. `cleanings` are the times of those that
    were recorded or detected; the plant file's are added here. After a change of hardware, the plan is that
    of the new unit, whichever `unit` is given.
    """
    return draft_plan(name, exchanger, site, unit, hours, cleanings, now).completed()


def draft_plan(
    name: str, exchanger: Exchanger, site: Site, unit: Unit, hours: Hours, cleanings: list[float], now: float
) -> Draft:
    """Return the verdict and the dates that `make_plan` would give."""
    plan = Plan(name, now, currency=site.currency)
    if exchanger.changes:
        exchanger = exchanger.as_of(now)
        unit = build_unit(exchanger, site)
    if not unit.has_surface:
        return Draft(_without_date(plan, _NO_SURFACE))
    is_routine = is_on_short_cycles(hours)
    listed = None if is_routine else [*cleanings, *exchanger.cleanings]
    history = History.until(now, hours, listed, max(exchanger.changed_at, default=-np.inf))
    if history is None:
        return Draft(plan)
    plan.cleanliness = history.cleanliness_lately()
    # A compressor's extra power is wasted just because the duty is held. Any other held unit is a utility.
    stated, held = exchanger, None if role_of(exchanger) == "refrigeration" else held_in(unit, history)
    if held:
        exchanger = stated.model_copy(update={"role": "utility"})
    if is_routine and (runs := describe_runs(exchanger, history.hours)):
        plan.runs = runs
        plan.notes.append(runs_in_words(runs))
    if "frost" in unit.loss_causes and history.often_below_freezing():
        return Draft(_without_date(plan, _FROST))
    reading = read(history, now)
    plan.notes += reading.notes
    draft = Draft(plan)
    if held and reading.cycle:
        draft.additions.append(partial(add_held, plan, held, stated, unit, history, reading.cycle))
    if history.last_cleaned is not None:
        plan.last_cleaned = date_at(history.last_cleaned, site)
        draft.additions.append(partial(add_saving, plan, exchanger, unit, history))
    if isinstance(forecast := reading.outcome, Forecast):
        loss = loss_of(exchanger, unit, history)
        basis = choose_basis(exchanger, unit, history, forecast, loss)
        plan.law = describe_law(forecast, unit.area, history.has_a_year)
        reach = _decide(plan, site, forecast, loss, basis, history.has_a_year)
        if not history.has_a_year and (plan.days_to_cleaning or 0.0) * DAY > _A_SEASON:
            plan.notes.append(_SEASONS_UNSEEN)
        draft.additions += [
            partial(add_chart, plan, unit, forecast, reach),
            partial(add_money, plan, exchanger, history, forecast, reading.cycle, loss, basis),
        ]
        if basis.name != "limit" and plan.verdict in ("planned", "not_needed"):
            limit = by_limit(exchanger, unit, forecast.cycle.clean)
            draft.additions.append(partial(explain_limit, plan, site, forecast, limit))
        return draft

    _without_date(plan, forecast)
    if plan.runs and plan.verdict == "not_growing":
        plan.reason = plan.notes.pop(0)
    if reading.cycle:
        draft.additions.append(partial(add_standing_loss, plan, exchanger, unit, history, reading.cycle))
    return draft


def _decide(
    plan: Plan, site: Site, forecast: Forecast, loss: Loss | None, basis: Basis, has_a_year: bool
) -> float:
    """Set the verdict and the dates, and return how far ahead a chart must reach to show them."""
    cycle = forecast.cycle
    plan.basis = basis.name
    plan.notes += [basis.note] if basis.note else []
    wait, soonest, longest = waits_for(forecast, basis.threshold)
    if objection := _against_a_date(plan, forecast, basis, wait):
        if objection.verdict == "not_needed" and soonest < 2 * YEAR and not has_a_year:
            objection = _MAY_BE_THE_SEASON
        _without_date(plan, objection)
        return min(2 * cycle.span, YEAR)
    if loss and basis.best and wait > 0:
        wait = least_regret(forecast, loss, basis.best, soonest, min(longest, 2 * wait))
    _set_dates(plan, site, basis, wait, soonest, longest * forecast.share / forecast.shares.overall)
    plan.limit_cleanliness = cleanliness(float(np.median(basis.threshold)), cycle.clean)
    return float(min(1.2 * longest, 2 * wait + MONTH))


def _against_a_date(plan: Plan, forecast: Forecast, basis: Basis, wait: float) -> NoDate | None:
    """Return why no date is advised, if the median wait is endless or beyond what the record can foresee."""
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
        return NoDate("not_needed", basis.never + f". {law}.")
    if min(wait, HORIZON) > foreseeable:
        return NoDate(
            "too_early",
            f"The fouling grows, but no cleaning is needed in the next {in_words(foreseeable)}. After only "
            f"{in_words(span)} of running it is too early to name a date. Look again in a few weeks.",
        )
    if wait == np.inf:
        return NoDate("not_needed", basis.never + f" for the next {HORIZON / YEAR:.0f} years. {law}.")
    return None


def _set_dates(plan: Plan, site: Site, basis: Basis, wait: float, soonest: float, longest: float) -> None:
    assert plan.law is not None
    if longest > HORIZON:
        plan.notes.append("The fouling may stop growing first, so there is no latest date.")
    waits = (float(wait), float(soonest), float(min(longest, HORIZON)))
    plan.days_to_cleaning, plan.days_earliest, plan.days_latest = (time / DAY for time in waits)
    plan.clean_on, plan.earliest, plan.latest = (date_at(plan.made_at + time, site) for time in waits)
    plan.verdict = "planned" if wait > 0 else "due_now"
    plan.reason = sentences(basis.coming if wait > 0 else basis.passed, f"{plan.law['description']}.")


def _without_date(plan: Plan, why: NoDate) -> Plan:
    plan.verdict, plan.reason = why.verdict, why.reason
    return plan
