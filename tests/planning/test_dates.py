"""Advised dates against answers found by brute force or by hand."""

import json
from datetime import date

import numpy as np
import pytest

from tests.support import fouling_histories as planted
from tests.support.fouling_histories import DAY, HOUR, START, UA_CLEAN, Case, linear, plan_of, recovery
from twin.planning.history import History

QUIET = {"noise": 0.005, "wander": 0.001, "bias": 0.002, "load_drift": 0.02}
LAWS = {
    "linear": linear(0.5, 100),
    "asymptotic": planted.asymptotic(1.0, 80),
    "accelerating": planted.accelerating(1.0, 100),
}


def day_of(plan):
    return (plan.made_at - START) / DAY + plan.days_to_cleaning


def regret(costs, interval):
    return costs[round(interval) - 1] / costs.min() - 1


@pytest.mark.parametrize("step", [HOUR, DAY])
@pytest.mark.parametrize("name", LAWS)
def test_half_a_cycle_gives_a_date_within_two_percent_of_the_best(name, step):
    case = Case(LAWS[name], step=step, **QUIET).but(noise=0.005 if step == HOUR else 0.002)
    costs = case.daily_costs(10_000)
    plan = plan_of(case.hours((np.argmin(costs) + 1) / 2), recovery(10_000))
    assert (plan.verdict, plan.basis) == ("planned", "cost")
    assert regret(costs, day_of(plan)) < 0.02
    assert plan.earliest <= plan.clean_on <= plan.latest


@pytest.mark.parametrize("name", LAWS)
def test_the_planted_law_is_named(name):
    assert plan_of(Case(LAWS[name], **QUIET).hours(60)).law["name"] == name


def test_an_induction_period_is_found():
    plan = plan_of(Case(planted.after_induction(linear(0.5, 100), 20), **QUIET).hours(50))
    assert plan.law["induction_h"] / 24 == pytest.approx(20, abs=3)
    assert day_of(plan) == pytest.approx(70, abs=3)


def test_intervals_hold_the_truth_about_as_often_as_they_claim():
    """They may hold it more often, as the monitor's band allows for errors that these plants do not have."""
    held, widths = [], []
    for seed in range(36):
        case = Case(list(LAWS.values())[seed % 3], seed, noise=0.02, wander=0.008)
        if not (chart := plan_of(case.hours(35), recovery(10_000)).forecast):
            continue  # its growth is still within the monitor's band
        truth = case.truth((np.array(chart["time"]) - START) / DAY) / UA_CLEAN
        held.append(chart["fouling_low_k_w"][25] <= truth[25] <= chart["fouling_high_k_w"][25])
        widths.append((chart["fouling_high_k_w"][25] - chart["fouling_low_k_w"][25]) / truth[25])
    assert len(held) >= 32
    assert np.mean(held) >= 0.88
    assert np.median(widths) < 1


@pytest.mark.parametrize(
    ("keys", "day"),
    [
        ("", 50),
        ("alarms: {cleanliness: 75 %}", 66.7),
        ("alarms: {rf: 0.2 m2*K/kW}", 40),
        ("alarms: {rf: 0.35 m2*K/kW}", 70),
        ("alarms: {rf: 0.35 m2*K/kW, cleanliness: 80 %}", 50),
    ],
)
def test_without_prices_the_limit_decides(keys, day):
    plan = plan_of(Case(linear(0.5, 100), **QUIET).hours(30), keys)
    assert plan.basis == "limit"
    assert day_of(plan) == pytest.approx(day, rel=0.05)
    assert plan.cost_per_day is None


def test_prices_without_a_role_mean_recovery():
    hours = Case(linear(0.5, 100)).hours(20)
    assert plan_of(hours, recovery().partition("\n")[2]).to_json() == plan_of(hours, recovery()).to_json()


def test_a_missing_price_is_named():
    plan = plan_of(Case(linear(0.5, 100)).hours(20), "role: recovery\neconomics: {heat_price: 40 EUR/MWh}")
    assert plan.basis == "limit"
    assert "cleaning_cost" in plan.notes[0]
    assert plan.cost_per_day > 0


@pytest.mark.parametrize("keys", ["", recovery()])
def test_a_unit_past_its_date_gets_today_in_the_sites_zone(keys):
    now = START + 120 * DAY - HOUR
    plan = plan_of(Case(linear(0.5, 100)).hours(120), keys, now=now, zone="Asia/Tokyo")
    assert plan.verdict == "due_now"
    assert plan.earliest == plan.clean_on == plan.latest == date(2026, 5, 5)


def test_weekends_off_stretch_the_calendar():
    plan = plan_of(Case(linear(0.5, 100), weekends_off=True, **QUIET).hours(33))
    assert day_of(plan) == pytest.approx(68, abs=3)


@pytest.mark.parametrize("ran", [True, False])
def test_a_gap_counts_as_running_only_if_the_deposit_grew(ran):
    hours = Case(linear(0.25, 100), **QUIET).hours(60 if ran else 40)
    if ran:
        hours = {name: np.delete(values, np.s_[480:960]) for name, values in hours.items()}
    else:
        hours["time"][480:] += 20 * DAY
    assert day_of(plan_of(hours)) == pytest.approx(100 if ran else 120, abs=4)


def test_a_history_that_begins_in_mid_cycle_is_extended_back_to_clean():
    case = Case(linear(0.5, 100), age_at_start=25, **QUIET)
    assert regret(case.daily_costs(5000), 25 + day_of(plan_of(case.hours(40), recovery(5000)))) < 0.005


def test_earlier_cycles_date_one_that_is_still_in_its_induction_period():
    case = Case(planted.after_induction(linear(0.5, 50), 20), cleaned_on=(60, 120), left=0.05)
    plan = plan_of(case.hours(130), recovery(), case.cleanings)
    assert regret(case.daily_costs(), day_of(plan) - 120) < 0.02
    assert "earlier" in plan.notes[0]
    assert plan.last_cleaned == date(2026, 5, 5)


def test_a_cycle_unlike_the_earlier_ones_speaks_for_itself():
    case = Case(linear(0.5, 50), cleaned_on=(40, 80), pace=lambda day: np.where(day < 80, 1, 0.25), **QUIET)
    hours = case.hours(110)
    assert day_of(plan_of(hours, "", case.cleanings)) == pytest.approx(180, abs=8)


def test_a_cleaning_that_nobody_recorded_starts_a_new_cycle():
    plan = plan_of(Case(linear(0.5, 100), cleaned_on=(70,), written_early=None, **QUIET).hours(100))
    assert day_of(plan) == pytest.approx(120, abs=3)
    assert "assumed" in plan.notes[0]


def test_an_old_step_does_not_hide_the_growth_since():
    """The step takes a share of k, as a bypass does. The date is when the deposit alone is at the limit."""
    plan = plan_of(Case(lambda age: (1 + 0.3 * (age > 15)) * (1 + age / 600) - 1, **QUIET).hours(100))
    assert plan.days_earliest < 50 < plan.days_latest
    assert day_of(plan) == pytest.approx(150, rel=0.1)


def test_ten_daily_cleanings_stay_ten_and_two_in_one_shutdown_are_one():
    hours = Case(linear(0.5, 100), weekends_off=True, **QUIET).hours(33)
    weekdays = [START + (day + 0.5) * DAY for day in (7, 8, 9, 10, 11, 14, 15, 16, 17, 18)]
    weekend = [START + day * DAY for day in (26.2, 27.8)]
    assert len(History.until(np.inf, hours, weekdays).cleanings) == 10
    assert len(History.until(np.inf, hours, weekdays + weekend).cleanings) == 11


def test_hours_held_against_another_reference_are_left_out():
    hours = Case(linear(0.5, 100), **QUIET).hours(30)
    hours["reference_id"] = (np.arange(720) >= 168) * 1.0
    hours["fouling_k_w"][:168] -= 0.12 / UA_CLEAN
    assert day_of(plan_of(hours)) == pytest.approx(50, abs=3)


def test_a_cleaning_written_as_a_date_may_come_late_in_that_day():
    hours = Case(linear(0.5, 100), cleaned_on=(70.8,), written_early=0.8, **QUIET).hours(90)
    assert day_of(plan_of(hours, "cleanings: [2026-03-16]")) == pytest.approx(120.8, abs=3)


def test_wild_hours_and_a_wild_day_do_not_move_the_date():
    time, readings = Case(linear(0.5, 100), **QUIET).but(outliers=0.05).readings(30)
    for wild in (slice(-420, -396), slice(-2, None)):
        readings["hot.t_out"][wild] += 6
        readings["cold.t_out"][wild] -= 4
    assert day_of(plan_of(planted.rated(time, readings)[1])) == pytest.approx(50, abs=3)


def test_money_fuel_and_co2_follow_from_the_heat_that_was_lost():
    case = Case(linear(0.5, 100), **QUIET)
    keys = recovery(more=", co2_factor: 0.2 kg/kWh") + "\nfuel: {heating_value: 50 MJ/kg, efficiency: 80 %}"
    plan = plan_of(case.hours(60), keys)
    hot, cold, drive, ua = case.loads(60 * 24)
    fouled_ua = 1 / (1 / ua + case.law(np.arange(60 * 24) / 24) / UA_CLEAN)
    lost_kwh = (planted.duty(ua, hot, cold, drive) - planted.duty(fouled_ua, hot, cold, drive)).sum() / 1e3
    assert plan.energy_so_far_kwh == pytest.approx(lost_kwh, rel=0.05)
    assert plan.cost_so_far == pytest.approx(plan.energy_so_far_kwh * 0.04)
    assert plan.fuel_so_far_kg == pytest.approx(plan.energy_so_far_kwh * 3.6 / 50 / 0.8)
    assert plan.co2_so_far_kg == pytest.approx(plan.energy_so_far_kwh * 0.2 / 0.8)

    def daily(day):
        fouled = planted.duty(1 / (1 / ua + case.law(day) / UA_CLEAN), hot, cold, drive)
        return (planted.duty(ua, hot, cold, drive) - fouled).mean() * 24e-3 * 0.04

    assert plan.cost_per_day == pytest.approx(daily(60), rel=0.03)
    assert plan.cost_of_waiting_month == pytest.approx(sum(daily(d + 0.5) for d in range(60, 90)), rel=0.03)


def test_the_plan_is_plain_json_and_the_same_each_time():
    hours = Case(linear(0.5, 100)).hours(30)
    plan = plan_of(hours, recovery()).to_json()
    assert json.loads(json.dumps(plan, allow_nan=False)) == plan_of(hours, recovery()).to_json()
    assert plan.keys() == plan_of({}, now=START).to_json().keys()
    chart = plan["forecast"]
    assert {len(column) for column in chart.values()} == {len(chart["time"])}
    assert all(time % DAY == 0 and time > plan["made_at"] for time in chart["time"])
    assert np.all(np.array(chart["cleanliness_low"]) <= chart["cleanliness_high"])


def test_what_comes_after_now_is_not_seen():
    case = Case(linear(0.5, 100), cleaned_on=(40,))
    hours, now = case.hours(60), START + 30 * DAY - 1
    so_far = {name: values[: 30 * 24] for name, values in hours.items()}
    assert plan_of(hours, "", case.cleanings, now).to_json() == plan_of(so_far, now=now).to_json()
