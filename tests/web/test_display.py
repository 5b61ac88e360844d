from datetime import UTC

import pytest

from tests.support.plants import plant_from
from twin.arrays import ZERO_CELSIUS
from twin.config.units import KINDS, parse_unit
from twin.display import SYSTEM_TITLES, Display
from twin.equipment.unit import Column
from twin.monitor.evidence import like_for_like

PLANT = """
version: 1
exchangers:
  E-1:
    tags:
      cold.t_out: {column: TT-104, unit: degC}
      cold.t_in: 12 degC
      cold.flow: {column: FT-7, unit: t/h}
      hot.pressure: {column: PT-2, unit: barg}
      valve: {column: FV-1}
"""


@pytest.mark.parametrize(
    ("column", "value", "u95", "units", "shown"),
    [
        ("rf_m2k_w", 1.76e-4, 2.01e-5, "si", "0.176 ± 0.021 m²·K/kW"),
        ("rf_m2k_w", 1.761e-4, None, "us", "0.00100 h·ft²·°F/Btu"),  # TEMA's best-known allowance
        ("rf_m2k_w", -1e-8, None, "si", "0.000 m²·K/kW"),
        ("k_w_m2k", 567.8, None, "us", "100.0 Btu/(h·ft²·°F)"),
        ("duty_w", 2.326e6, None, "kcal", "2.00 Gcal/h"),
        ("duty_w", 2.326e6, None, "si", "2\u202f326 kW"),
        ("cleanliness", 0.996, 0.001, "si", "100 ± 1 %"),
        ("cold_t_in_c", -4.25, None, "si", "−4.2 °C"),
        ("cold_t_in_c", 100.0, 0.5, "us", "212.0 ± 0.9 °F"),
        ("approach_k", 5.0, None, "us", "9.0 °F"),
        ("hot_pressure_pa", 446_063.0, None, "us", "50.0 psig"),
        ("hot_pressure_pa", 446_063.0, None, "si", "446 kPa absolute"),
        ("hot_dp_pa", 68_950.0, None, "us", "10.0 psi"),
        ("duty_w", float("nan"), None, "si", "–"),
        ("duty_w", None, None, "si", "–"),
    ],
)
def test_quantities_are_in_engineers_units(column, value, u95, units, shown):
    assert Display(UTC, units).quantity(column, value, u95) == shown


@pytest.mark.parametrize("units", SYSTEM_TITLES)
def test_every_unit_that_is_shown_can_be_typed_back_and_agrees_with_pint(units):
    for kind, scale in Display(UTC, units).scales.items():
        if kind in KINDS:
            si = parse_unit(scale.unit, kind).to_si(scale.of(50.0))
            assert si - ZERO_CELSIUS * (kind == "temperature") == pytest.approx(50.0, rel=1e-6), scale.unit


def test_a_column_that_the_page_has_never_heard_of_keeps_its_own_unit():
    assert Display(UTC).reading(Column("glycol_m3_h", "Glycol", "m3/h"), 12.34) == "12.3 m³/h"


@pytest.mark.parametrize(
    ("stored", "shown"),
    [
        ("The vent has cooled to 70 °C, 30 K below.", "The vent has cooled to 158 °F, 54 °F below."),
        ("It fell from 480 to 410 kW.", "It fell from 1.64 to 1.40 MMBtu/h."),
        ("1,200 kW in March 2025 and 410 kW now", "4.095 MMBtu/h in March 2025 and 1.40 MMBtu/h now"),
        ("Rf is 0.176 ± 0.021 m²·K/kW", "Rf is 0.000999 ± 0.000120 h·ft²·°F/Btu"),
        ("at -40.0 ± 0.5 °C, swinging by ±2.5 K", "at −40.0 ± 0.9 °F, swinging by ±4.5 °F"),
        ("446 kPa absolute, and a drop of 69 kPa", "50.0 psig, and a drop of 10 psi"),
        ("4.2 kg/s over 20 m² (outside)", "33\u202f300 lb/h over 215 ft² (outside)"),
        ("E-101 K has 3 tubes, 5 min, 2 Kettles", "E-101 K has 3 tubes, 5 min, 2 Kettles"),
        ("6.3 m2 of tubes, 16 x 1 mm", "68 ft² of tubes, 0.63 x 0.039 in"),
        ("a failure code (-999 degC), not 20 degC", "a failure code (-999), not 68 °F"),
        ("900 kWh of electricity", "900 kWh of electricity"),
    ],
)
def test_a_stored_message_is_put_into_us_units(stored, shown):
    assert Display(UTC, "us").text(stored) == shown
    assert Display(UTC).text(stored) == stored


@pytest.mark.parametrize(
    ("stored", "shown"),
    [
        ("cold.t_out is frozen.", "The cold outlet thermometer (TT-104) is frozen."),
        ("no reading of cold.flow", "no reading of the cold flow meter (FT-7)"),
        ("Check cold.t_in, or add hot.flow.", "Check the stated cold inlet temperature, or add hot.flow."),
        ("valve is stuck. Check the valve.", "The valve position (FV-1) is stuck. Check the valve."),
        ("At 5.00 kg/s and 301 kPa absolute.", "At 18.0 t/h and 2.00 barg."),
    ],
)
def test_a_message_names_instruments_and_units_as_the_plant_does(stored, shown):
    assert Display.of(plant_from(PLANT)).text(stored, "E-1") == shown


LOSS = {"duty_w": 4e5, "lost_duty_w": 1e5, "cleanliness": 0.7, "cleanliness_trend": 0.7}
# Water has 971.8 kg/m³ at 80 °C and 998.2 at 20 °C. 36 m³/h is 158.5 gpm.
HOT, COLD = {"hot_t_in_c": 80, "hot_flow_kg_s": 9.718}, {"cold_t_in_c": 20, "cold_flow_kg_s": 4.991}
STEAM = {"hot_t_sat_c": 120}
OIL = "hot: {fluid: {cp: 2 kJ/(kg*K), density: 800 kg/m3}}"


@pytest.mark.parametrize(
    ("keys", "meters", "units", "inlets", "shown"),
    [
        ("", ("m3/h", "m3/h"), "si", HOT | COLD, "36.0 m³/h at 80 °C and 18.0 m³/h at 20 °C"),
        ("", ("t/h", "L/s"), "si", HOT | COLD, "35.0 t/h at 80 °C and 5.00 L/s at 20 °C"),
        ("", ("gpm", "lb/h"), "us", HOT | COLD, "159 gpm at 176 °F and 39\u202f600 lb/h at 68 °F"),
        (OIL, ("m3/h", "m3/h"), "si", HOT | COLD, "43.7 m³/h at 80 °C and 18.0 m³/h at 20 °C"),
        (
            "hot: {process: condensing}",
            ("kg/s", "m3/h"),
            "si",
            STEAM | COLD,
            "vapour at 120 °C and 18.0 m³/h",
        ),
        ("", ("m3/h", "m3/h"), "si", COLD, "18.0 m³/h at 20 °C it"),
        # By mass where the volume is not certain: either side, a gas, no density, ice, and a faulty file.
        (OIL, ("m3/h", "m3/h"), "si", COLD, "4.99 kg/s at 20 °C it"),
        ("hot: {fluid: air}", ("m3/h", "m3/h"), "si", HOT | COLD, "9.72 kg/s at 80 °C and 18.0 m³/h"),
        ("hot: {fluid: {cp: 2 kJ/(kg*K)}}", ("kg/s", "gpm"), "us", HOT | COLD, "77\u202f100 lb/h at 176 °F"),
        ("", ("m3/h", "m3/h"), "si", COLD | {"cold_t_in_c": -30}, "4.99 kg/s at -30 °C"),
        ("arrangement: rotary", ("m3/h", "m3/h"), "si", HOT | COLD, "9.72 kg/s at 80 °C and 4.99 kg/s"),
    ],
)
def test_the_evidence_gives_a_liquids_flow_as_its_reader_thinks_of_it(keys, meters, units, inlets, shown):
    tags = "hot.flow: {{column: H, unit: {}}}, cold.flow: {{column: C, unit: {}}}".format(*meters)
    plant = plant_from(f"version: 1\nexchangers:\n  E: {{tags: {{{tags}}}, {keys}}}")
    stored_as_text = str(like_for_like(LOSS | inlets))
    assert Display.of(plant, units).text(stored_as_text, "E").startswith(f"With {shown}")


def test_the_older_choice_of_gcal_still_holds():
    plant = plant_from(PLANT + "web: {heat_unit: Gcal/h}")
    assert Display.of(plant).quantity("duty_w", 2.326e6) == "2.00 Gcal/h"
    assert Display.of(plant, "si").scale("duty_w").unit == "kW"
