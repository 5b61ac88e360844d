"""The simulator of ordinary plants, against CoolProp, `ht` and closed forms that it does not use."""

import ht
import numpy as np
import pytest
from CoolProp.CoolProp import HAPropsSI, PropsSI
from scipy.integrate import quad

from tests.support.ordinary import judge, shared_record
from tests.support.plants import plant_from
from tests.support.simulated.air import merkel_number, wheel_effectiveness
from tests.support.simulated.kinds import KINDS, simulate
from tests.support.simulated.surface import Film, Fluid, Surface
from twin.arrays import DAY
from twin.monitor.records import Event

PLAIN = Fluid(lambda t: 4000 + 0 * t, lambda t: 1 + 0 * t)
SURFACE = Surface(20e3, Film(0.5, 5, 70, 0.6, fluid=PLAIN), Film(0.4, 4, 40, 0.9, fluid=PLAIN))
STEAM = ("odd-steam", "no-flow-meter", "condensate-control", "nightly-stall")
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
    assert 0.35 < np.nanmin(fouling.cleanliness[late]) < 0.75


@pytest.mark.parametrize("kind", sorted(set(KINDS) - {*NO_WATER_SIDE, *MISLEADING}))
def test_the_water_takes_up_the_duty_that_the_other_side_gives(kind):
    true = some_rows(simulate(kind, 3, fouling=True))
    assert water_heat(true, "cold") == pytest.approx(true["duty"], rel=0.005)
    if kind in STEAM:
        boils_at = PropsSI("T", "P", true["hot.pressure"] * 1e5, "Q", 0, "water") - 273.15
        assert true["t_sat"] == pytest.approx(boils_at, abs=0.15)
    elif kind in ("viscous-oil", "soot-blowing"):
        cp = plant_from(simulate(kind, 3).text).exchangers["X"].hot.fluid.cp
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


def test_the_judge_passes_the_truth_and_fails_silence_and_overconfidence(field_data):
    record = shared_record(field_data.parent / "plants" / "late-tags", fouling=True)
    alarm = Event(record.time[np.argmax(record.cleanliness < 0.78)], "X", "fouling", "raised", "medium")

    def monitor(error, band, events):
        results = {"cleanliness_trend": record.cleanliness + error, "cleanliness_u95": band + 0 * record.time}
        return judge("late-tags", record, lambda _: (results, events))

    good, sure, silent = (
        monitor(0.02, 0.03, [alarm]),
        monitor(0.02, 0.01, [alarm] * 2),
        monitor(np.nan, 1, []),
    )
    assert good.events.is_right and (good.shown, good.band_holds) == (1, 1)
    assert good.fouling_at == pytest.approx([0.8], abs=0.03)
    assert (len(sure.events.false), sure.band_holds) == (1, 0)
    assert (len(silent.events.missed), silent.shown) == (1, 0)
