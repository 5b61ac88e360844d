"""Utilities and refrigeration, against closed forms for a side at one temperature."""

import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI

from tests.support import fouling_histories as planted
from tests.support.fouling_histories import CP, DAY, START, UA_CLEAN, plan_of
from twin.config.economics import Economics

WATER = 30e3  # W/K
STEAM = "hot: {fluid: water, process: condensing%s}\nrole: utility\neconomics: {heat_price: 40 EUR/MWh%s}"
SIDES = "hot: {process: condensing}\n" + planted.LIQUIDS.partition("\n")[2]


def controlled(duty, inlet, days=40, peak=1.0, hottest=np.inf, set_point_tag=False):
    """The engine's hours of a unit whose vapour gets hotter as it fouls, so that its outlet holds.

    It fouls by 0.5 % a day from START. For two hours a day its flow is `peak` times the usual.

    The closed forms need a clean UA that never changes, which the monitor does not expect of condensing. So
    the clean UA and the deposit are put in exactly. test_from_readings.py has a utility without that.
    """
    day = np.arange(-14 * 24, days * 24) / 24
    ua, water = UA_CLEAN / (1 + 0.005 * day.clip(0)), WATER * np.where(day % 1 < 0.08, peak, 1.0)
    reach = 1 - np.exp(-ua / water)
    vapour = np.minimum(inlet + duty / WATER / reach, hottest)
    true = {"hot.t_sat": vapour, "cold.t_in": inlet + 0 * day, "cold.t_out": inlet + (vapour - inlet) * reach}
    noise = np.random.default_rng(0).standard_normal
    readings = {tag: values + 5e-4 * duty / WATER * noise(len(day)) for tag, values in true.items()}
    readings["cold.flow"] = water / CP * (1 + 0.002 * noise(len(day)))
    readings |= {"setpoint": inlet + duty / WATER + 0 * day} if set_point_tag else {}
    hours = planted.since_start(planted.rated(START + day * DAY, readings, SIDES)[1])
    same = np.ones(len(hours["time"]))
    return hours | {
        "ua_clean_w_k": UA_CLEAN * same,
        "fouling_k_w": 1 / hours["ua_w_k"] - 1 / UA_CLEAN,
        "deposit_k_w": 0.005 * (hours["time"] - START) / DAY / UA_CLEAN,
    }


def day_it_runs_out(duty, water, pressure, inlet=60):
    drive = PropsSI("T", "P", pressure, "Q", 1, "Water") - 273.15 - inlet
    return (UA_CLEAN / (-water * np.log(1 - duty / water / drive)) - 1) / 0.005


@pytest.mark.parametrize(
    "keys",
    [
        STEAM % ("", ", steam_pressure: 2 bar"),
        STEAM % (", supply_pressure: 2 bar", ""),
        STEAM % (", supply_pressure: 8 bar, max_pressure: 2 bar", ""),
    ],
)
def test_a_utility_is_cleaned_when_the_steam_available_no_longer_holds_the_outlet(keys):
    plan = plan_of(controlled(1e6, 60), keys)
    assert plan.basis == "capacity"
    assert 40 + plan.days_to_cleaning == pytest.approx(day_it_runs_out(1e6, WATER, 2e5), rel=0.04)
    assert plan.cost_per_day is plan.cost_so_far is plan.energy_so_far_kwh is None


def test_the_peak_decides_and_not_the_usual_load():
    hours = controlled(1e6, 60, peak=1.2)
    expected = day_it_runs_out(1.2e6, 1.2 * WATER, 2e5)
    seen = plan_of(hours, STEAM % ("", ", steam_pressure: 2 bar"))
    stated = plan_of(controlled(1e6, 60), STEAM % ("", ", steam_pressure: 2 bar, peak_load: 1.2 MW"))
    assert 40 + seen.days_to_cleaning == pytest.approx(expected, rel=0.04)
    assert 40 + stated.days_to_cleaning == pytest.approx(expected, rel=0.04)


@pytest.mark.parametrize(
    ("economics", "note"),
    [("", "Give economics.steam_pressure"), (", steam_pressure: 0.8 bar", "Even clean")],
)
def test_a_utility_whose_capacity_cannot_be_told_falls_back_on_its_limit(economics, note):
    plan = plan_of(controlled(1e6, 60), STEAM % ("", economics))
    assert plan.basis == "limit"
    assert note in " ".join(plan.notes)


BUYS_HEAT = """hot: {fluid: water, process: condensing}
role: recovery
economics: {heat_price: 40 EUR/MWh, cleaning_cost: 3000 EUR, steam_pressure: 2 bar}"""


def steam_needed(fouling):
    reach = 1 - np.exp(-UA_CLEAN / (1 + fouling) / WATER)
    return PropsSI("P", "T", 273.15 + 60 + 1e6 / WATER / reach, "Q", 1, "Water")


def test_a_heater_that_holds_its_outlet_loses_no_money_whatever_its_role():
    plan = plan_of(controlled(1e6, 60), BUYS_HEAT)
    assert plan.cost_per_day is plan.cost_so_far is plan.energy_so_far_kwh is plan.payback_days is None
    assert plan.basis == "capacity"
    assert plan.held["steam_clean_pa"] == pytest.approx(steam_needed(0), rel=0.01)
    assert plan.held["steam_now_pa"] == pytest.approx(steam_needed(0.2), rel=0.01)
    drive = PropsSI("T", "P", 2e5, "Q", 1, "Water") - 273.15 - 60
    most = WATER * (1 - np.exp(-UA_CLEAN / 1.2 / WATER)) * drive
    assert plan.held["margin"] == pytest.approx(most / 1e6 - 1, abs=0.01)
    assert "loses no heat" in plan.notes[0]
    assert f"steam at {plan.held['steam_now_pa'] / 1e3:.0f} kPa absolute, against" in plan.notes[0]


def test_a_heater_whose_steam_is_fixed_does_lose_money():
    plan = plan_of(controlled(1e6, 60, hottest=100), BUYS_HEAT)
    assert plan.held is None
    assert plan.basis == "cost"
    lost = WATER * 40 * (np.exp(-UA_CLEAN / 1.2 / WATER) - np.exp(-UA_CLEAN / WATER))
    assert plan.cost_per_day == pytest.approx(lost * DAY * planted.HEAT_PRICE, rel=0.05)


@pytest.mark.parametrize("set_point_tag", [True, False])
def test_a_heater_that_has_run_out_of_steam_loses_only_what_it_falls_short(set_point_tag):
    plan = plan_of(controlled(1e6, 60, days=120, hottest=114, set_point_tag=set_point_tag), BUYS_HEAT)
    short = 1e6 - WATER * 54 * (1 - np.exp(-UA_CLEAN / 1.59 / WATER))
    assert not plan.held["still"]
    assert plan.held["shortfall_w"] == pytest.approx(short, rel=0.1)
    cost = pytest.approx(short * DAY * planted.HEAT_PRICE, rel=0.1)
    assert plan.cost_per_day == (cost if set_point_tag else None)  # without it, the set point may have moved


CONDENSER = """hot: {fluid: ammonia, process: condensing}
role: refrigeration
economics: {electricity_price: 150 EUR/MWh, cleaning_cost: 600 EUR, cop: 4, power_per_kelvin: 2.7 %}"""


def test_a_condenser_is_cleaned_on_the_power_that_its_extra_lift_costs():
    duty = 200e3
    lift = duty / WATER / (1 - np.exp(-UA_CLEAN / (1 + 0.005 * (np.arange(900) + 0.5)) / WATER))
    lift -= duty / WATER / (1 - np.exp(-UA_CLEAN / WATER))
    daily = lift * 0.027 * duty / 5 * 24 * 150e-6
    costs = (600 + np.cumsum(daily)) / np.arange(1, 901)
    seen = int(np.argmin(costs) / 2)
    plan = plan_of(controlled(duty, 25, days=seen), CONDENSER)
    assert plan.basis == "cost"
    assert plan.cost_per_day == pytest.approx(daily[seen], rel=0.04)
    assert costs[seen + round(plan.days_to_cleaning)] < 1.02 * costs.min()
    assert "compressor power" in plan.reason


def test_a_measured_cop_replaces_the_typical_one():
    hours = controlled(200e3, 25)
    keys = CONDENSER.replace("cop: 4, ", "")
    measured = plan_of(hours | {"cop": np.full(40 * 24, 1.5)}, keys)
    assert measured.cost_per_day == pytest.approx(2 * plan_of(hours, keys).cost_per_day)


@pytest.mark.parametrize(("condensing_c", "boiling_c"), [(35, 5), (30, -15), (35, -30)])
def test_the_default_power_per_kelvin_is_near_that_of_an_ideal_ammonia_cycle(condensing_c, boiling_c):
    def power(condensing):
        entropy, suction = (PropsSI(key, "T", boiling_c + 273.15, "Q", 1, "Ammonia") for key in "SH")
        pressure, liquid = (PropsSI(key, "T", condensing + 273.15, "Q", 0, "Ammonia") for key in "PH")
        return (PropsSI("H", "P", pressure, "S", entropy, "Ammonia") - suction) / (suction - liquid)

    assert power(condensing_c + 1) / power(condensing_c) - 1 == pytest.approx(
        Economics().power_per_kelvin, abs=0.011
    )
