"""A glycol coil that is partly wet, against a simulated one that is solved row by row."""

from functools import cache

import numpy as np
import pytest
from CoolProp.CoolProp import HAPropsSI

from tests.monitor.running import constant, watch, with_keys
from tests.support.plants import plant_from
from twin.arrays import ZERO_CELSIUS
from twin.equipment.build import build_unit
from twin.equipment.predict import inlets_of, predict

COIL = """
    version: 1
    exchangers:
      HX:
        hot: {fluid: air, process: humid_air}
        cold: {fluid: "INCOMP::MPG-30%"}
        tags:
          hot.t_in: {column: a, unit: K}
          hot.t_out: {column: b, unit: K}
          hot.humidity_in: {column: h, unit: "%"}
          hot.flow: {column: c, unit: kg/s}
          cold.t_in: {column: d, unit: K}
          cold.t_out: {column: e, unit: K}
          cold.flow: {column: f, unit: kg/s}
"""
LATENT, GLYCOL_CP, SLICES = 2.5e6, 3830.0, 20


def unit_of(text):
    plant = plant_from(text)
    return build_unit(plant.exchangers["HX"], plant.site)


@cache
def simulated(air_conductance, coolant_resistance):
    """Readings in SI at 60 random loads, and the true duty. The air's film is in W/K, the other in K/W.

    Each slice has its own surface temperature, dew by the Lewis relation, and fins of efficiency tanh(m)/m.
    """
    random = np.random.default_rng(1)
    t_in, coolant_in = random.uniform([[295], [278]], [[304], [282]], (2, 60))
    humidity, air, glycol = random.uniform([[0.3], [0.3], [0.2]], [[0.7], [0.5], [0.5]], (3, 60))
    moisture_in = HAPropsSI("W", "T", t_in, "R", humidity, "P", 101325)
    grid = np.linspace(274, 306, 33)
    saturated, dry_air = HAPropsSI("W", "T", grid, "R", 1, "P", 101325), air / (1 + moisture_in)
    film = air_conductance * (air / 0.4) ** 0.6
    inside = coolant_resistance * (0.2 + 0.8 * (glycol / 0.45) ** -0.8)
    low, high = coolant_in, t_in
    for _ in range(20):  # the coolant's outlet, by halving
        coolant_out = (low + high) / 2
        t, moisture, coolant, surface = t_in, moisture_in, coolant_out, coolant_out
        for _ in range(SLICES):
            cp = 1006 + 1860 * moisture
            for _ in range(5):
                dew = np.maximum(moisture - np.interp(surface, grid, saturated), 0)
                wet = 1 + dew * LATENT / cp / np.maximum(t - surface, 1e-3)
                m = 0.9 * np.sqrt(wet * film / air_conductance)
                heat = (t - coolant) / (m / np.tanh(m) / (film * wet) + inside)
                surface = 0.4 * surface + 0.6 * (t - heat / (film * wet))
            t = t - heat / SLICES / wet / (dry_air * cp)
            moisture = moisture - heat / SLICES * (1 - 1 / wet) / LATENT / dry_air
            coolant = coolant - heat / SLICES / (glycol * GLYCOL_CP)
        low, high = np.where(coolant < coolant_in, (coolant_out, high), (low, coolant_out))
    readings = {"hot.t_in": t_in, "hot.t_out": t, "hot.humidity_in": humidity, "hot.flow": air}
    readings |= {"cold.t_in": coolant_in, "cold.t_out": coolant_out, "cold.flow": glycol}
    return readings, glycol * GLYCOL_CP * (coolant_out - coolant_in)


COILS = pytest.mark.parametrize("coil", [(1300, 5e-4), (800, 2e-4)], ids=["deep", "shallow"])


@COILS
def test_without_a_hygrometer_at_the_outlet_the_airs_duty_is_within_its_stated_doubt(coil):
    readings, duty = simulated(*coil)
    unit = unit_of(COIL)
    error = unit.balance(readings).hot.duty / duty - 1
    assert np.quantile(np.abs(error), 0.95) < unit.hot_traits.duty_doubt


@COILS
def test_before_anything_is_learned_the_clean_k_hardly_follows_the_humidity(coil):
    readings, duty = simulated(*coil)
    unit = unit_of(COIL)
    rating = unit.rate(unit.balance(readings), duty)
    shares = np.array([unit.hot_traits.typical_share, unit.cold_traits.typical_share])
    clean = 1 - shares.sum() + shares @ [f.resistance / np.median(f.resistance) for f in unit.films(rating)]
    wetness = np.log(unit.indicators(rating)["wet_factor"])
    assert np.ptp(wetness) > 0.5
    assert abs(np.polyfit(wetness, np.log(rating.ua * clean), 1)[0]) < 0.2


def test_outlets_that_are_predicted_rate_back_to_the_same_duty():
    unit, readings = unit_of(COIL), simulated(1300, 5e-4)[0]
    inlets = {tag: values for tag, values in readings.items() if "t_out" not in tag}
    rating = predict(unit, inlets_of(unit, unit.balance(inlets)), lambda rating: np.full(60, 700.0))
    again = unit.balance(inlets | {"hot.t_out": rating.hot.t_out})
    assert again.hot.duty == pytest.approx(rating.duty, rel=1e-3)


def test_a_loss_on_a_glycol_coil_blames_no_boiling_side():
    sound = {tag: values[0] for tag, values in simulated(1300, 5e-4)[0].items()}
    block = constant(sound | {"hot.humidity_in": 100 * sound["hot.humidity_in"]}, 400)
    for tag in ("hot.t_out", "cold.t_out"):
        block.values[tag][200:] = simulated(600, 1e-3)[0][tag][0]
    (event,) = watch(COIL, block).raised()
    assert (event.event, "boiling" in event.message) == ("capacity_loss", False)


def test_a_boilers_gas_may_enter_above_2000_kelvin():
    boiler = """
    version: 1
    exchangers:
      HX:
        tags:
          hot.t_in: {column: a, unit: K}
          hot.t_out: {column: b, unit: K}
          hot.flow: {column: c, unit: kg/s}
"""
    keys = ("hot: {fluid: {co2: 9 %, h2o: 18 %, o2: 2 %}}", "cold: {process: boiling, pressure: 12 bar}")
    values = {"hot.t_in": 2250.0, "hot.t_out": ZERO_CELSIUS + 260, "hot.flow": 3.0}
    seen = watch(with_keys(boiler, *keys), constant(values, 120))
    assert (seen["state"][-1], seen.raised()) == ("steady", [])
    (event,) = watch(with_keys(boiler, *keys), constant(values | {"hot.t_in": 2650.0}, 120)).raised()
    assert "2327 °C" in event.message
