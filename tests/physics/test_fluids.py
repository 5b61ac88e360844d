"""The tables against CoolProp itself, and their refusal outside a declared phase."""

import numpy as np
import pytest
from CoolProp.CoolProp import HAPropsSI, PropsSI

from twin.physics import fluids
from twin.physics.moist import MoistGas, dew_point
from twin.physics.names import resolve_fluid
from twin.physics.saturation import saturation

TABLE_ERROR = 5e-4
OUTPUTS = {"rho": "D", "cp": "C", "mu": "V", "k": "L"}


def between(low, high, count=150):
    return np.random.default_rng(1).uniform(low, high, count)


@pytest.mark.parametrize(
    ("make", "name", "pressure"),
    [
        (fluids.liquid, "Water", 101325.0),
        (fluids.liquid, "Water", 40e5),
        (fluids.liquid, "Ammonia", 15e5),
        (fluids.liquid, "INCOMP::MEG[0.3]", 3e5),
        (fluids.liquid, "INCOMP::MCA[0.25]", 3e5),
        (fluids.liquid, "INCOMP::T66", 3e5),
        (fluids.gas, "Air", 101325.0),
        (fluids.gas, "Water", 10e5),
        (fluids.gas, "CarbonDioxide", 90e5),
    ],
)
def test_tables_follow_coolprop_over_their_whole_range(make, name, pressure):
    fluid = make(name, pressure)
    t = between(fluid.table.low + 0.05, fluid.table.high - 0.05)
    for column, output in OUTPUTS.items():
        expected = PropsSI(output, "T", t, "P", pressure, name)
        assert fluid.table.at(t)[column] == pytest.approx(expected, rel=TABLE_ERROR), column
    assert fluid.temperature(fluid.enthalpy(t)) == pytest.approx(t, abs=1e-3)


@pytest.mark.parametrize("rise", [0.1, 5.0, 30.0])
def test_a_difference_of_enthalpies_is_as_good_as_the_table(rise):
    water, t = fluids.liquid("Water", 6e5), between(275.0, 395.0)
    expected = PropsSI("H", "T", t + rise, "P", 6e5, "Water") - PropsSI("H", "T", t, "P", 6e5, "Water")
    assert water.enthalpy(t + rise) - water.enthalpy(t) == pytest.approx(expected, rel=TABLE_ERROR)


@pytest.mark.parametrize("name", ["Water", "R134a", "Ammonia", "CarbonDioxide"])
def test_saturation_and_superheat_follow_coolprop(name):
    fluid = saturation(name)
    lowest = max(PropsSI("ptriple", name) * 1.05, 2000.0)
    p = np.exp(between(np.log(lowest), np.log(0.9 * fluid.critical_pressure)))
    t_sat, state = PropsSI("T", "P", p, "Q", 0, name), fluid.at_pressure(p)
    liquid, vapour = (PropsSI("H", "P", p, "Q", quality, name) for quality in (0, 1))
    assert state["t"] == pytest.approx(t_sat, abs=1e-3)
    assert fluid.pressure(t_sat) == pytest.approx(p, rel=TABLE_ERROR)
    assert state["h_vapour"] - state["h"] == pytest.approx(vapour - liquid, rel=TABLE_ERROR)
    hotter = t_sat + between(0.5, 80.0)[::-1]
    superheated = state["h_vapour"] + fluid.superheat_enthalpy(state, hotter)
    assert superheated - liquid == pytest.approx(
        PropsSI("H", "P", p, "T", hotter, name) - liquid, rel=TABLE_ERROR
    )


def test_subcooled_condensate_follows_coolprop():
    p, t = between(2e5, 40e5), between(300.0, 390.0)[::-1]
    expected = PropsSI("H", "P", p, "T", t, "Water")
    assert saturation("Water").liquid_enthalpy(t, p) == pytest.approx(expected, rel=TABLE_ERROR)


def test_water_past_its_boiling_point_is_refused_and_not_taken_for_steam():
    assert PropsSI("D", "T", 393.15, "P", 101325, "Water") < 1  # the trap
    density = fluids.liquid("Water", 101325.0).table.at(np.array([373.1243 - 1e-4, 393.15]))["rho"]
    assert density[0] == pytest.approx(958.4, abs=0.1)  # here CoolProp raises: too near saturation
    assert np.isnan(density[1])


def test_water_of_no_stated_pressure_stays_liquid():
    assert fluids.liquid("Water").table.at(np.array([403.15]))["rho"] == pytest.approx(935.0, abs=0.2)


def test_one_bad_element_is_nan_and_spoils_no_other():
    cp = fluids.liquid("INCOMP::MEG[0.3]").table.at(
        np.array([293.15, 253.15, 380.0, np.nan, np.inf, -np.inf])
    )["cp"]
    assert cp[0] == pytest.approx(PropsSI("C", "T", 293.15, "P", 4e5, "INCOMP::MEG-30%"), rel=TABLE_ERROR)
    assert np.isnan(cp[1:]).all()


def test_glycol_knows_its_freezing_point():
    assert fluids.liquid("INCOMP::MEG[0.3]").freezing_point == pytest.approx(273.15 - 14.6, abs=0.05)


def test_flue_gas_has_the_handbook_heat_capacities():
    # Samokhvalov: mean from 0 degC, in kJ/(Nm3 K), for a gas of 8.5 % CO2 and 16.5 % H2O.
    gas = fluids.flue_gas(0.085, 0.165, 0.0, 101325.0)
    celsius = np.array([700.0, 1100.0])
    mean = (gas.enthalpy(celsius + 273.15) - gas.enthalpy(np.array([273.15]))) / celsius * gas.normal_density
    assert mean / 1e3 == pytest.approx([1.51, 1.55], rel=0.04)


def test_gas_above_2000_kelvin_has_the_heat_capacity_of_the_nasa_polynomials():
    # GRI-Mech 3.0's cp / R above 1000 K, for CO2, H2O and N2.
    polynomials = [
        (3.85746029, 4.41437026e-3, -2.21481404e-6, 5.23490188e-10, -4.72084164e-14),
        (3.03399249, 2.17691804e-3, -1.64072518e-7, -9.70419870e-11, 1.68200992e-14),
        (2.92664000, 1.48797680e-3, -5.68476000e-7, 1.00970380e-10, -6.75335100e-15),
    ]
    t, moles = between(1800.0, 2590.0), np.array([0.1, 0.18, 0.72])
    molar = fluids.GAS_CONSTANT * moles @ [np.polynomial.polynomial.polyval(t, its) for its in polynomials]
    expected = molar / (moles @ [0.04401, 0.018015, 0.028013])
    assert fluids.flue_gas(0.1, 0.18, 0.0, 101325.0).table.at(t)["cp"] == pytest.approx(expected, rel=0.01)
    air = fluids.flue_gas(0.0, 0.0, 0.21, 101325.0).table.at(t)["cp"]
    assert fluids.gas("Air", 101325.0).table.at(t)["cp"] == pytest.approx(air, rel=0.015)


def test_flue_gas_of_the_composition_of_air_is_air():
    t = between(250.0, 1200.0)
    mixed, air = (
        fluids.flue_gas(0.0, 0.0, 0.21, 101325.0).table.at(t),
        fluids.gas("Air", 101325.0).table.at(t),
    )
    # Conductivity only shapes a film, and the mixing rule is roughest there.
    for column, error in {"rho": 0.005, "cp": 0.01, "mu": 0.025, "k": 0.05}.items():
        assert mixed[column] == pytest.approx(air[column], rel=error), column


def test_water_dew_point_of_natural_gas_flue_gas():
    shares = np.array([2.14 / 10.64, 2.21 / 15.45, 2.29 / 20.27])
    assert dew_point(shares * 101325) - 273.15 == pytest.approx([60.5, 53.3, 48.6], abs=0.25)


@pytest.mark.parametrize("pressure", [86e3, 101325.0])
def test_psychrometrics_follow_coolprop(pressure):
    air, t, humidity = MoistGas(pressure), between(283.0, 318.0, 40), between(0.3, 1.0, 40)[::-1]
    expected = {key: np.array(HAPropsSI(key, "T", t, "R", humidity, "P", pressure)) for key in "WHBD"}
    moisture = air.moisture(t, humidity)
    assert moisture == pytest.approx(expected["W"], rel=2e-3)
    assert air.enthalpy(t, moisture) == pytest.approx(expected["H"], rel=3e-3)
    assert air.wet_bulb(t, moisture) == pytest.approx(expected["B"], abs=0.03)
    assert air.dew_point(moisture) == pytest.approx(expected["D"], abs=0.03)
    assert air.moisture_of_wet_bulb(t, expected["B"]) == pytest.approx(expected["W"], rel=5e-3)


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("R-134A", "R134a"),
        ("NH3", "Ammonia"),
        ("incomp::meg-30%", "INCOMP::MEG[0.3]"),
        ("CaCl2 25 %", "INCOMP::MCA[0.25]"),
    ],
)
def test_fluid_names_as_people_write_them(written, meant):
    assert resolve_fluid(written) == meant


@pytest.mark.parametrize(
    ("written", "cure"),
    [
        ("watter", "'water'"),
        ("amonia", "'Ammonia'"),
        ("INCOMP::MEG", "strength"),
        ("INCOMP::MEG-90%", "0% to 60%"),
    ],
)
def test_a_wrong_fluid_gets_a_cure(written, cure):
    with pytest.raises(ValueError, match=cure):
        resolve_fluid(written)
