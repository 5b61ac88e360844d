"""The simulator of ordinary plants, against CoolProp, `ht` and closed forms that it does not use."""

import re
from pathlib import Path

import ht
import numpy as np
import pandas as pd
import pytest
from CoolProp.CoolProp import HAPropsSI, PropsSI
from scipy.integrate import quad

from tests.support import simulated
from tests.support.plants import plant_from
from tests.support.simulated.air import merkel_number, wheel_effectiveness
from tests.support.simulated.kinds import KINDS, simulate
from tests.support.simulated.surface import Film, Fluid, Surface
from twin.arrays import DAY

PLAIN = Fluid(lambda t: 4000 + 0 * t, lambda t: 1 + 0 * t)
SURFACE = Surface(20e3, Film(0.5, 5, 70, 0.6, fluid=PLAIN), Film(0.4, 4, 40, 0.9, fluid=PLAIN))
STEAM = ("odd-steam", "no-flow-meter", "condensate-control", "nightly-stall", "winter-scale")
NO_WATER_SIDE = ("slow-wheel", "tower-fan", "daily-cleaning")
# Their tags are wrong on purpose.
MISLEADING = ("new-thermometer", "on-off-means")


def some_rows(record, count=40):
    rows = np.flatnonzero(np.isfinite(record.cleanliness))
    return {name: true[rows[:: len(rows) // count]] for name, true in record.truth.items()}


def water_heat(true, side):
    inlet, outlet = (
        PropsSI("H", "T", true[f"{side}.{end}"] + 273.15, "P", 10e5, "water") for end in ("t_in", "t_out")
    )
    return true[f"{side}.flow"] * np.abs(outlet - inlet)


@pytest.mark.parametrize(("seed", "kind"), list(enumerate(KINDS)))
def test_a_seed_gives_one_plant_with_and_without_its_deposit(kind, seed):
    healthy, fouling = simulate(kind, seed), simulate(kind, seed, fouling=True)
    tags = plant_from(healthy.text).exchangers["X"].tags
    assert set(healthy.values) == {name for name, tag in tags.items() if not tag.is_constant}
    assert healthy.text == fouling.text and "onset" not in healthy.marks
    before = healthy.time < fouling.marks["onset"] - DAY
    for tag, values in healthy.values.items():
        assert np.isfinite(values).all() and np.isfinite(fouling.values[tag]).all()
        np.testing.assert_allclose(fouling.values[tag][before], values[before], rtol=2e-3, atol=0.011)
    late = healthy.time > healthy.marks.get("cleaned", 0)
    assert np.nanmin(healthy.truth.get("restored", healthy.cleanliness)[late]) == 1
    assert 0.35 < np.nanmin(fouling.truth["restored"] if fouling.upsets else fouling.cleanliness[late]) < 0.75


@pytest.mark.parametrize("kind", sorted(set(KINDS) - {*NO_WATER_SIDE, *MISLEADING}))
def test_the_water_takes_up_the_duty_that_the_other_side_gives(kind):
    true = some_rows(simulate(kind, 3, fouling=True))
    assert water_heat(true, "cold") == pytest.approx(true["duty"], rel=0.005)
    if kind in STEAM:
        boils_at = PropsSI("T", "P", true["hot.pressure"] * 1e5, "Q", 0, "water") - 273.15
        assert true["t_sat"] == pytest.approx(boils_at, abs=0.15)
    elif kind in ("viscous-oil", "soot-blowing", "closed-loop", "closed-loop-loss", "stepping-feed"):
        cp = true.get("cp", plant_from(simulate(kind, 3).text).exchangers["X"].hot.fluid.cp)
        assert true["hot.flow"] * cp * (true["hot.t_in"] - true["hot.t_out"]) == pytest.approx(true["duty"])
    else:
        assert water_heat(true, "hot") == pytest.approx(true["duty"], rel=0.005)


@pytest.mark.parametrize(("hot_flow", "cold_flow"), [(5, 4), (2, 6), (4, 4)])
def test_counterflow_agrees_with_ht(hot_flow, cold_flow):
    clean = 0.1 + 0.5 * (hot_flow / 5) ** -0.6 + 0.4 * (cold_flow / 4) ** -0.9
    known = ht.effectiveness_NTU_method(
        hot_flow, cold_flow, 4000, 4000, "counterflow", Thi=90, Tci=20, UA=20e3 / (clean + 0.3)
    )
    got = SURFACE.counterflow(*np.array([hot_flow, 90, cold_flow, 20.0]), deposit=0.3)
    assert [got.hot_out, got.cold_out, got.duty] == pytest.approx([known["Tho"], known["Tco"], known["Q"]])
    assert got.cleanliness == pytest.approx(clean / (clean + 0.3))


def test_a_half_flooded_steam_heater_has_half_its_ua():
    got = SURFACE.condensing(*np.array([105, 4, 100.0]), deposit=0.25, in_use=0.5)
    assert got.duty / ht.LMTD(105, 105, 100, got.cold_out) == pytest.approx(0.5 * 20e3 / 1.25)


def test_the_tower_agrees_with_merkels_integral_on_coolprops_air():
    def saturated(t):
        return HAPropsSI("H", "T", t + 273.15, "P", 101325, "R", 1)

    known, _ = quad(lambda t: 4180 / (saturated(t) - saturated(19) - 1.2 * 4180 * (t - 24)), 24, 31)
    assert merkel_number(24.0, 7.0, 19.0, 1.2) == pytest.approx(known, rel=0.01)


@pytest.mark.parametrize("ntu", [2, 4])
def test_the_wheel_agrees_with_kays_and_london_and_with_its_limits(ntu):
    counterflow = ntu / (1 + ntu)
    for matrix in (2, 5, 100):
        known = counterflow * (1 - 1 / (9 * matrix**1.93))
        assert wheel_effectiveness(ntu, matrix) == pytest.approx(known, rel=0.01)
    assert wheel_effectiveness(ntu, 0.1) == pytest.approx(0.1, rel=0.001)  # it carries all that it can hold
    unequal = ht.effectiveness_from_NTU(ntu, 0.8, "counterflow")
    assert wheel_effectiveness(ntu, 100, exhaust=1.25) == pytest.approx(unequal, rel=0.005)


@pytest.mark.parametrize(
    ("kind", "outlet", "margin", "sign"),
    [
        ("bypass-control", "cold.t_out", "valve", 1),
        ("hot-bypass", "hot.t_out", "valve", 1),
        ("condensate-control", "cold.t_out", "hot.level", -1),
        ("tower-fan", "hot.t_out", "valve", 1),
        ("daily-cleaning", "cold.t_out", "hot.t_in", 1),
    ],
)
def test_a_controller_holds_its_outlet_by_using_up_its_margin(kind, outlet, margin, sign):
    healthy, fouling = simulate(kind, 0), simulate(kind, 0, fouling=True)
    rows = fouling.cleanliness < 0.85
    assert np.median(np.abs(fouling.truth[outlet] - fouling.truth["setpoint"])[rows]) < 0.2
    assert np.median(sign * (fouling.truth[margin] - healthy.truth[margin])[rows]) > 1


def test_a_closed_loop_sheds_the_same_heat_from_a_hotter_inlet():
    healthy, fouling = (simulate("closed-loop-loss", 0, fouls) for fouls in (False, True))
    assert np.nanmax(np.abs(fouling.truth["duty"] / healthy.truth["duty"] - 1)) < 0.001
    drive = healthy.truth["hot.t_in"] - healthy.truth["cold.t_in"]
    assert healthy.cleanliness[-1] < 0.45 and drive[-1] > 1.5 * np.nanmedian(drive)


def test_a_drifting_thermometer_shows_in_the_heat_balance():
    record = simulate("drifting-thermometer", 0)
    rows = np.flatnonzero(np.isfinite(record.cleanliness))

    def imbalance(some):
        read = {tag: values[some] for tag, values in record.values.items()}
        return np.median(water_heat(read, "hot") / water_heat(read, "cold"))

    assert abs(imbalance(rows[len(rows) * 2 // 3 :][:50]) - imbalance(rows[:50])) > 0.03


def test_scale_grows_faster_in_winter():
    record = simulate("winter-scale", 0, fouling=True)
    days = pd.Series(1 / record.cleanliness, pd.to_datetime(record.time, unit="s")).resample("D").mean()
    growth = days.diff().groupby(days.index.month).mean()
    assert growth[[12, 1, 2]].mean() > 3 * growth[[6, 7, 8]].mean()


def test_the_simulated_plants_share_no_physics_with_the_monitor():
    sources = [path.read_text(encoding="utf-8") for path in Path(simulated.__file__).parent.glob("*.py")]
    imported = set(re.findall(r"^\s*(?:from|import) twin\.(\w+)", "\n".join(sources), re.MULTILINE))
    assert imported == {"arrays", "simulator"}
