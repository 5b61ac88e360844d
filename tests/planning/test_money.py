"""What a cleaning is worth, against sums that are made day by day without the planner."""

from datetime import UTC

import numpy as np
import pytest

from tests.support import fouling_histories as planted
from tests.support.fouling_histories import DAY, START, UA_CLEAN, Case, linear, plan_of, recovery
from twin.display import Display
from twin.planning.advice import advised_date, money_facts

QUIET = {"noise": 0.005, "wander": 0.001, "bias": 0.002, "load_drift": 0.02}
CASE = Case(linear(0.5, 100), **QUIET)


def daily_loss(ages):
    """In EUR, at these ages of the deposit."""
    hot, cold, drive, ua = (values[::7] for values in CASE.loads(60 * 24))
    fouled = planted.duty(1 / (1 / ua + CASE.law(np.array(ages)[:, None]) / UA_CLEAN), hot, cold, drive)
    return (planted.duty(ua, hot, cold, drive) - fouled).mean(axis=1) * DAY * planted.HEAT_PRICE


@pytest.fixture(scope="module")
def plan():
    return plan_of(CASE.hours(30), recovery())


def test_the_cost_for_each_date_is_the_long_run_cost_of_that_interval(plan):
    days = (np.array(plan.cost_curve["time"]) - START) / DAY
    costs = CASE.daily_costs()
    truth = np.interp(days, np.arange(1, len(costs) + 1), costs)
    assert plan.cost_curve["mean_cost_per_day"] == pytest.approx(truth, rel=0.05)
    # The planted instruments alone can be off by 3 EUR a day.
    assert plan.cost_curve["cost_per_day"] == pytest.approx(daily_loss(days), rel=0.06, abs=3)
    cheapest = days[np.argmin(plan.cost_curve["mean_cost_per_day"])]
    assert cheapest == pytest.approx(30 + plan.days_to_cleaning, abs=4)


def test_a_cleaning_has_paid_back_when_its_savings_add_up_to_its_price(plan):
    since = np.arange(200) + 0.5
    saved = np.cumsum(daily_loss(30 + plan.days_to_cleaning + since) - daily_loss(since))
    assert plan.cleaning_outlay > plan.cleaning_cost == 3000
    assert plan.payback_days == pytest.approx(np.searchsorted(saved, plan.cleaning_outlay) + 0.5, rel=0.06)


def test_people_are_shown_the_net_cost_of_a_late_cleaning_and_not_the_gross_loss(plan):
    show = Display(UTC, currency="EUR")
    facts = dict(money_facts(plan.to_json(), show))
    assert facts["Cleaning a month late costs extra"] == show.money(plan.cost_of_month_late)
    assert show.money(plan.cost_of_waiting_month) not in facts.values()


def test_what_a_cleaning_saved_is_held_against_the_fouling_that_it_removed():
    case = CASE.but(cleaned_on=(60,))
    plan = plan_of(case.hours(80), recovery(), case.cleanings)
    saved = daily_loss([60.0]) - daily_loss(np.arange(20) + 0.5)
    assert plan.saved_per_day == pytest.approx(saved[0], rel=0.05)
    assert plan.saved_so_far == pytest.approx(saved.sum(), rel=0.05)


def test_a_days_cost_is_that_of_a_day_in_service_however_long_the_record():
    """Weekends off count, and long stops do not, even once they have become a habit."""
    hours = Case(linear(0.5, 400), weekends_off=True, **QUIET).hours(400)
    day = (hours["time"] - START) / DAY
    stopped = ((day >= 70) & (day < 140)) | ((day >= 210) & (day < 280))
    with_stops = hours | {name: np.where(stopped, 0.0, hours[name]) for name in ("running_s", "trusted")}
    true = daily_loss([287 / 4])[0] * 5 / 7  # it has run for 287 days, at a quarter of the rate of CASE
    assert plan_of(hours, recovery()).cost_per_day == pytest.approx(true, rel=0.06)
    assert plan_of(with_stops, recovery()).cost_per_day == pytest.approx(true, rel=0.06)


def test_a_cleaning_that_changed_nothing_saved_nothing():
    plan = plan_of(Case(lambda age: 0 * age).hours(80), recovery(), [START + 60 * DAY])
    assert plan.saved_per_day is plan.saved_so_far is None


def test_a_loss_within_the_instruments_error_costs_nothing():
    hours = Case(planted.asymptotic(0.12, 15), **QUIET).hours(90)
    assert plan_of(hours, recovery()).cost_per_day > 0
    bands = {"fouling_wander_k_w": hours["fouling_u95_k_w"], "fouling_u95_k_w": 0.18 / hours["ua_clean_w_k"]}
    plan = plan_of(hours | bands, recovery())
    assert plan.law
    assert plan.cost_per_day is plan.cost_so_far is plan.cost_of_waiting_month is None


def test_a_date_long_after_the_limit_is_explained():
    plan = plan_of(CASE.hours(30), recovery(cleaning_cost=30_000))
    assert plan.days_to_cleaning > 60
    assert (
        plan.limit_reached_on.toordinal() - plan.clean_on.toordinal() + plan.days_to_cleaning
        == pytest.approx(20, abs=3)
    )
    assert "passes its limit of 80 % of clean about" in plan.reason


def test_a_range_whose_end_is_years_away_is_left_open():
    plan = {"clean_on": "2027-06-21", "earliest": "2027-02-26", "latest": "2031-12-18"}
    assert advised_date(plan) == "on 21 Jun 2027 (not before 26 Feb 2027, and it could be much later)"
    assert advised_date(plan | {"latest": "2027-09-01"}).endswith("(between 26 Feb 2027 and 1 Sep 2027)")
