"""Histories that must get a reason and no date."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support import fouling_histories as planted
from tests.support.fouling_histories import DAY, HOUR, START, UA_CLEAN, Case, linear, plan_of, recovery

HEALTHY = Case(lambda age: 0 * age, wander=0.012, wander_days=20, load_error=0.02, bias=0.02)
EXACT = {"wander": 0, "bias": 0, "load_error": 0, "outliers": 0}


def assert_no_date(plan, *verdicts):
    assert plan.verdict in verdicts, plan.reason
    assert plan.clean_on is plan.earliest is plan.latest is plan.days_to_cleaning is None


@pytest.mark.parametrize("step", [HOUR, DAY])
def test_healthy_units_get_no_date(step):
    for seed in range(25):
        plan = plan_of(HEALTHY.but(seed=seed, step=step).hours(20 + 14 * seed), recovery())
        assert_no_date(plan, "not_growing", "falling", "no_law")


@pytest.mark.parametrize(
    ("law", "days", "verdict"),
    [
        (linear(0.5, 100), 1, "too_early"),
        (linear(0.01, 100), 100, "not_growing"),
        (lambda age: 0.4 + 0 * age, 100, "not_growing"),
        (lambda age: 0.6 - age / 200, 100, "falling"),
        (lambda age: np.minimum(age / 100, 1.2 - age / 100), 90, "falling"),
        (lambda age: 0.4 * (age > 40), 60, "not_growing"),
        (planted.asymptotic(0.1, 10), 100, "not_needed"),
    ],
)
@pytest.mark.parametrize("keys", ["", recovery(20_000)])
def test_what_is_not_a_growing_deposit_gets_no_date(law, days, verdict, keys):
    assert_no_date(plan_of(Case(law).hours(days), keys), verdict)


@pytest.mark.parametrize("keys", ["", recovery(20_000)])
def test_fouling_that_swings_gets_no_date(keys):
    """The monitor may take the swings for wander, and then sees no growth beyond its band."""
    hours = Case(lambda age: 0.5 + 0.2 * np.sin(age / 5) + age / 500).hours(100)
    assert_no_date(plan_of(hours, keys), "no_law", "not_growing")


@pytest.mark.xfail(strict=True, reason="The monitor takes a loss that ramps in over 36 hours for a deposit")
def test_a_loss_that_ramps_in_within_two_days_and_then_stays_gets_no_date():
    plan = plan_of(Case(lambda age: 0.4 * np.clip((age - 30) / 1.5, 0, 1)).hours(40))
    assert_no_date(plan, "not_deposit", "not_growing")


def test_a_few_days_are_not_stretched_into_years():
    hours = Case(linear(0.05, 3), noise=0.002, wander=0.001, bias=0.002).hours(3)
    assert_no_date(plan_of(hours, recovery(5e6)), "too_early")


def test_a_plateau_that_is_not_yet_in_sight_is_not_promised():
    hours = Case(planted.asymptotic(0.5, 70), noise=0.002, wander=0.0005, bias=0.002).hours(30)
    assert_no_date(plan_of(hours, recovery(50_000)), "too_early")


def test_noise_shared_by_load_and_rf_does_not_turn_a_season_into_a_trend():
    time, readings = Case(linear(0, 1), step=DAY, noise=0.002, wander=0, load_error=0, outliers=0).readings(
        180
    )
    drive = readings["hot.t_in"] - readings["cold.t_in"]
    for tag in ("hot.t_in", "hot.t_out", "cold.t_out"):
        readings[tag] -= (readings[tag] - readings["cold.t_in"]) / drive * np.arange(len(time)) / 30
    readings["hot.t_in"] += 0.15 * np.random.default_rng(1).standard_normal(len(time))
    assert_no_date(plan_of(planted.rated(time, readings)[1]), "not_growing")


def test_an_old_deposit_past_the_limit_is_still_priced_and_pointed_out():
    plan = plan_of(Case(lambda age: 0.5 + 0 * age).hours(60), recovery())
    assert plan.cost_per_day > 0
    assert "past its fouling limit" in plan.notes[0]


def test_untrusted_hours_feed_no_trend():
    hours = Case(planted.after_induction(linear(1.0, 10), 40)).hours(50)
    hours["trusted"][40 * 24 :] = 0
    plan = plan_of(hours, recovery())
    assert_no_date(plan, "not_growing")
    assert "alarms" in plan.reason


def test_the_first_day_of_a_fault_is_not_extended_as_growth():
    hours = Case(planted.after_induction(linear(0.4, 1), 10)).hours(14)
    hours["trusted"][11 * 24 :] = 0
    assert_no_date(plan_of(hours, recovery()), "not_deposit")


def test_a_unit_just_cleaned_waits_for_readings():
    case = Case(linear(0.5, 100), cleaned_on=(60,))
    plan = plan_of(case.hours(60.5), "", case.cleanings)
    assert_no_date(plan, "too_early")
    assert "since the last cleaning" in plan.reason


FLAT = {step: Case(linear(0, 1), step=step) for step in (HOUR, DAY)}


@given(
    st.integers(1, 400),
    st.sampled_from([HOUR, DAY]),
    st.sampled_from([0.0, 0.3, 1.0]),
    st.sampled_from([0.0, 0.01, 3.0]),
    st.sampled_from([-0.6, 0.0, 0.5, 80.0]),
    st.lists(st.floats(-0.2, 1.2), max_size=4),
    st.sampled_from(["", recovery(), recovery(0, 0), "role: utility\neconomics: {peak_load: 700 kW}"]),
)
def test_any_history_gives_a_sound_plan(rows, step, holes, noise, loss, cleaned, keys):
    """Sound hours are given any deposit, noise and holes, even such as the engine would never write."""
    days = rows * step / DAY
    hours = {name: values[:rows].copy() for name, values in FLAT[step].hours(400 * step / DAY).items()}
    hours["deposit_k_w"] = np.linspace(0, loss, rows) / UA_CLEAN
    hours["fouling_k_w"] = hours["deposit_k_w"] + noise * np.sin(np.arange(rows) ** 2) / UA_CLEAN
    random = np.random.default_rng(rows)
    for name in random.choice(sorted(hours.keys() - {"time"}), 2):
        hours[name] = np.where(random.random(rows) < holes, np.nan, hours[name])
    with np.errstate(all="raise", under="ignore"):
        plan = plan_of(hours, keys, [START + share * days * DAY for share in cleaned])
    json.dumps(plan.to_json(), allow_nan=False)
    assert plan.reason
    dates = [plan.earliest, plan.clean_on, plan.latest]
    assert dates == [None] * 3 or dates == sorted(dates)


def published_curve(path, time_unit, rf_unit):
    """The engine's hours of a unit with k = 1000 W/(m2 K) that fouls as the curve does."""
    curve = pd.read_csv(path).sort_values("time")
    age, rf = (curve.time - curve.time.min()) * time_unit, curve.value * rf_unit
    case = Case(lambda day: np.interp(day * DAY, age, rf) * UA_CLEAN / planted.AREA, noise=0.002, **EXACT)
    return case.hours(age.max() / DAY)


JUST_OVER = pytest.mark.xfail(
    strict=True, reason="It gives 2.13e-4. A plain fit of the raw points gives 2.12e-4"
)


@pytest.mark.parametrize("run", [1, pytest.param(2, marks=JUST_OVER), 3])
def test_phosphoric_acid_fouling_is_asymptotic(field_data, run):
    law = plan_of(
        published_curve(field_data / f"fouling-curves/source_001_fig5_rf_test{run}.csv", HOUR, 1)
    ).law
    assert law["name"] == "asymptotic"
    assert 1.7e-4 <= law["rf_asymptote_m2k_w"] <= 2.1e-4
    assert 32 <= law["time_constant_h"] <= 62


CALLED_STEADY = pytest.mark.xfail(strict=True, reason="It gets no date, but its swings lie within the band")


@pytest.mark.parametrize("cleanings", [[], pytest.param([START + 45 * DAY], marks=CALLED_STEADY)])
def test_the_crude_preheater_fits_no_law(field_data, cleanings):
    """Its fall on day 45 may be taken for a cleaning."""
    hours = published_curve(field_data / "fouling-curves/source_002_fig5_rf_cba.csv", DAY, 1e-3)
    plan = plan_of(hours, "", cleanings)
    assert_no_date(plan, "no_law", "falling")
    assert "cannot be forecast" in plan.reason
