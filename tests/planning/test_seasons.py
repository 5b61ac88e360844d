"""Deposits whose rate follows the season."""

import numpy as np
import pandas as pd
import pytest

from tests.support.fouling_histories import DAY, START, UA_CLEAN, Case, linear, plan_of
from tests.support.plants import plant_from
from tests.support.seasonal_heater import Heater
from twin.monitor.engine import Engine
from twin.monitor.records import Block
from twin.monitor.surface.hindsight import in_hindsight
from twin.planning.plan import make_plan

DAILY = {"step": DAY, "noise": 0.003, "wander": 0.001, "bias": 0.002, "load_drift": 0.02, "outliers": 0}


def fastest_on(peak):
    """Nine times as fast on that day from START as half a year later."""
    return lambda day: 1 + 0.8 * np.cos(2 * np.pi * (day - peak) / 365)


def plan_with_limit_ahead(case, days, wait):
    limit = 100 / (1 + case.truth(np.array([days + wait], float))[0])
    return plan_of(case.hours(days), f"alarms: {{cleanliness: {limit:.2f} %}}", case.cleanings)


@pytest.mark.parametrize(("peak", "month"), [(10, 1), (190, 7)])
def test_after_a_year_the_date_follows_the_season(peak, month):
    case = Case(linear(0.4, 365), pace=fastest_on(peak), **DAILY)
    plan, days = plan_with_limit_ahead(case, days=420, wait=240), np.array([421.0, 540.0, 660.0])
    forecast = np.interp(START + days * DAY, plan.forecast["time"], plan.forecast["fouling_k_w"]) * UA_CLEAN
    assert np.diff(forecast) == pytest.approx(np.diff(case.truth(days)), rel=0.2)
    assert plan.days_earliest < 240 < plan.days_latest
    assert plan.law["season"]["fastest_month"] == month


SHORT_CYCLES = Case(linear(0.4, 100), pace=fastest_on(10), cleaned_on=tuple(range(70, 421, 70)), **DAILY)
ONE_WINTER = Case(linear(0.5, 365), pace=fastest_on(45), **DAILY)


def test_the_range_holds_on_cycles_that_are_shorter_than_a_season():
    plan = plan_with_limit_ahead(SHORT_CYCLES, days=445, wait=130)
    assert plan.days_earliest < 130 < plan.days_latest


@pytest.mark.xfail(strict=True, reason="Only 72 % of the curves are seasonal, so no season is named")
def test_short_cycles_show_the_season_by_their_different_rates():
    assert plan_with_limit_ahead(SHORT_CYCLES, days=445, wait=130).law["season"]


def test_before_a_year_the_range_allows_for_a_slower_summer():
    plan = plan_with_limit_ahead(ONE_WINTER, days=90, wait=300)
    assert plan.days_latest > 1.8 * plan.days_to_cleaning
    assert plan.law["season"] is None
    assert "under a year of record" in plan.notes[-1]


@pytest.mark.xfail(strict=True, reason="The range ends on day 287 of the 300")
def test_before_a_year_the_range_holds_for_a_summer_nine_times_slower():
    assert plan_with_limit_ahead(ONE_WINTER, days=90, wait=300).days_latest > 300


def test_a_steady_rate_is_given_no_season():
    plan = plan_with_limit_ahead(Case(linear(0.4, 365), **DAILY), days=420, wait=200)
    assert plan.law["season"] is None
    assert plan.days_to_cleaning == pytest.approx(200, rel=0.1)


def test_a_heater_on_a_schedule_loses_no_money_and_its_range_holds():
    prices = "economics: {heat_price: 40 EUR/MWh, cleaning_cost: 3000 EUR}"
    plan = Heater(2).plan(500, wait=180, keys=prices)
    assert plan.held
    assert plan.cost_per_day is None
    assert plan.days_earliest < 180 < plan.days_latest


def hard_plan(folder):
    plant = plant_from((folder / "plant.yaml").read_text(encoding="utf-8"))
    rows = pd.read_csv(folder / "history.csv.gz")
    time = (pd.to_datetime(rows.pop("time")) - pd.Timestamp(0, tz="UTC")).dt.total_seconds().to_numpy()
    block = Block(time, {tag: rows[tag].to_numpy(float) for tag in rows})
    engine = Engine("X", plant.exchangers["X"], plant.site)
    outcome = engine.process(block)
    cleaned = [event.details["cleaned_at"] for event in outcome.events if event.event == "cleaning"]
    hours = in_hindsight(outcome.hours, engine.save(), cleaned)
    return make_plan("X", plant.exchangers["X"], plant.site, engine.unit, hours, cleaned, block.time[-1])


def test_winters_rate_is_not_carried_through_summer(field_data):
    """Its record ends on day 850, and it runs short of steam on day 1295."""
    plan = hard_plan(field_data.parent / "hard-plants/winter-scale")
    assert plan.days_earliest < 445 < plan.days_latest
    assert plan.days_to_cleaning == pytest.approx(445, rel=0.15)
