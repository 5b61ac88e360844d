"""From an instrument's readings, through the engine, to a date. The simulator knows the right one."""

from dataclasses import replace
from datetime import UTC, datetime
from textwrap import indent

import numpy as np
import pandas as pd
import pytest
from scipy.interpolate import PchipInterpolator

from tests.support.field import SUBSTATION
from tests.support.plants import plant_from
from tests.support.simulated.kinds import simulate
from twin.arrays import DAY, HOUR
from twin.monitor.engine import Engine
from twin.monitor.records import Block, join_hours
from twin.monitor.surface.hindsight import in_hindsight
from twin.planning.plan import make_plan
from twin.simulator.conditions import Load
from twin.simulator.faults import Fault, Fouling
from twin.simulator.plant_file import plant_text
from twin.simulator.scenario import Scenario
from twin.simulator.units import SteamHeater, WaterWater

LOAD = Load(steps=0.15, daily=0.05, seasonal=4)
PRICES = {"heat_price": "40 EUR/MWh", "cleaning_cost": "3000 EUR", "cleaning_time": "24 h"}


def planner(text, block):
    """A function that gives the plan as it stood at a time."""
    plant = plant_from(text)
    exchanger = plant.exchangers["HX"]
    engine = Engine("HX", exchanger, plant.site)
    outcome = engine.process(block)
    hours, saved = join_hours([outcome.hours, engine.open_hour()]), engine.save()

    def plan_at(now):
        cleaned = [e.details["cleaned_at"] for e in outcome.events if e.event == "cleaning" and e.time <= now]
        so_far = in_hindsight(
            {name: column[hours["time"] <= now] for name, column in hours.items()}, saved, cleaned
        )
        return make_plan("HX", exchanger, plant.site, engine.unit, so_far, cleaned, now)

    return plan_at


def plan_after(days, scenario, knowledge, **keys):
    run = scenario.run(days * DAY, HOUR / 2)
    return planner(plant_text(scenario, knowledge, **keys), Block(run.time, run.values))(run.time[-1])


def daily_costs(scenario):
    """For a cleaning every 1, 2, 3, ... days, by the simulator's own duties."""
    rfs = np.array([0, 0.5, 1, 2, 4, 8, 16, 32, 64]) * 5e-5
    fouled = (replace(scenario, fouling=Fouling("asymptotic", rf=rf, after=1.0)) for rf in rfs)
    worth = np.array([each.run(120 * DAY, 7 * HOUR).truth["duty"].mean() for each in fouled]) * 24 * 40e-6
    days = np.arange(1, 400)
    lost = worth[0] - PchipInterpolator(rfs, worth)(scenario.fouling.grown((days - 0.5) * DAY))
    return (3000 + worth[0] + np.cumsum(lost)) / (days + 1)


@pytest.mark.parametrize("unit", [WaterWater(), SteamHeater(controlled=False)], ids=["water", "steam"])
@pytest.mark.parametrize(("law", "rf"), [("linear", 1.5e-4), ("asymptotic", 4e-4), ("accelerating", 6e-4)])
def test_half_a_cycle_gives_a_date_within_two_percent_of_the_best(unit, law, rf):
    scenario = Scenario(unit, LOAD, Fouling(law, rf))
    costs = daily_costs(scenario)
    seen = (np.argmin(costs) + 1) / 2
    for knowledge in ("geometry", "calibrated", "bare"):
        plan = plan_after(seen, scenario, knowledge, economics=PRICES)
        assert plan.verdict == "planned", (knowledge, plan.reason)
        assert costs[round(seen + plan.days_to_cleaning) - 1] < 1.02 * costs.min(), knowledge


def test_a_utilitys_date_is_when_its_peak_hours_need_all_the_steam():
    scenario = Scenario(SteamHeater(), LOAD, Fouling("linear", 4e-4))
    plan = plan_after(45, scenario, "calibrated", economics={"steam_pressure": "2 bar"})

    def short_of_steam(day):
        deposit = Fouling("asymptotic", rf=scenario.fouling.grown(day * DAY), after=1.0)
        run = replace(scenario, fouling=deposit).run(45 * DAY, HOUR)
        return np.mean(run.truth["hot.pressure"] > 2e5)

    assert short_of_steam(45 + plan.days_earliest) < 0.01 < short_of_steam(45 + plan.days_latest)


@pytest.mark.parametrize("knowledge", ["geometry", "calibrated", "datasheet", "history"])
def test_a_healthy_year_of_falling_load_never_gets_a_date(knowledge):
    scenario = Scenario(SteamHeater(), replace(LOAD, drift=-0.4, seasonal=8), seed=3)
    run = scenario.run(365 * DAY, HOUR)
    plan_at = planner(plant_text(scenario, knowledge), Block(run.time, run.values))
    assert [plan_at(now).clean_on for now in run.time[::730]] == [None] * 12


RAMP_IS_A_DEPOSIT = pytest.mark.xfail(strict=True, reason="The monitor takes a day's ramp for a deposit")


@pytest.mark.parametrize("ramp", [0.0, pytest.param(DAY, marks=RAMP_IS_A_DEPOSIT)])
def test_air_in_the_shell_is_no_reason_to_clean(ramp):
    fault = Fault("air", at=30 * DAY, ramp=ramp)
    assert plan_after(40, Scenario(SteamHeater(), LOAD, faults=(fault,)), "calibrated").clean_on is None


KETTLE = """
    version: 1
    exchangers:
      HX:
        hot: {fluid: {cp: 2420 J/(kg*K), density: 868 kg/m3}}
        cold: {fluid: water, process: boiling}
        tags:
          hot.t_in: {column: T1, unit: degC}
          hot.t_out: {column: T2, unit: degC}
          hot.flow: {column: Q1, unit: m3/h}
          cold.t_sat: {column: t2, unit: degC}
"""


def field_planner(text, table, times):
    seconds = pd.to_datetime(times).to_numpy("datetime64[s]").astype(float)
    seconds, rows = np.unique(seconds, return_index=True)
    tags = plant_from(text).exchangers["HX"].tags
    return planner(
        text, Block(seconds, {name: table[tag.column].to_numpy(float)[rows] for name, tag in tags.items()})
    )


def on(day):
    return datetime.fromisoformat(day).replace(tzinfo=UTC).timestamp()


def kettle_planner(field_data):
    table = pd.read_excel(field_data / "kettle/data_test.xlsx", engine="calamine")
    return field_planner(KETTLE, table, table.DATE.astype(str).str[:10])


@pytest.mark.xfail(strict=True, reason="The monitor's band is as wide as the loss, so no date is given")
def test_the_kettle_is_due_after_its_quickening_loss(field_data):
    assert kettle_planner(field_data)(on("2022-01-11")).verdict == "due_now"


def test_the_kettle_gets_no_date_while_it_recovers(field_data):
    plan_at = kettle_planner(field_data)
    assert {plan_at(now).clean_on for now in np.arange(on("2022-07-01"), on("2023-04-20"), 7 * DAY)} == {None}


@pytest.mark.parametrize("name", ["L17", "L4"])
def test_the_substations_never_get_a_date(field_data, name):
    table = pd.read_csv(field_data / f"substations/xai4heat_scada_{name}.csv")
    plan_at = field_planner(
        "version: 1\nexchangers:\n  HX:" + indent(SUBSTATION, "    "), table, table.datetime
    )
    assert {plan_at(now).clean_on for now in np.arange(on("2020-01-01"), on("2024-05-01"), 30 * DAY)} == {
        None
    }


def ordinary_planner(record):
    return planner(record.text.replace("  X:", "  HX:"), Block(record.time, record.values))


@pytest.mark.parametrize(("seed", "days"), [(1, (19, 21, 22, 27)), (5, (87, 92, 102)), (9, (77, 82))])
def test_the_range_holds_where_the_pumps_share_of_the_hour_drifts(seed, days):
    record = simulate("on-off-means", seed, fouling=True)
    plan_at, start = ordinary_planner(record), record.time[0]
    true = pd.Series(record.cleanliness).rolling(48, center=True, min_periods=12).median()
    reached = (record.time[np.argmax(true <= 0.8)] - start) / DAY
    for day in days:
        plan = plan_at(start + day * DAY)
        assert plan.days_earliest - 1 <= reached - day <= plan.days_latest + 1, day  # dates are whole days


def test_a_jump_within_the_band_does_not_decide_the_rate():
    """Its deposit needs 36 more days. The last day and a half read 2 points high."""
    record = simulate("nightly-stall", 1, fouling=True)
    assert ordinary_planner(record)(record.time[0] + 22 * DAY).days_latest > 36
