import pytest

from tests.support.plants import plant_from
from twin.display import Display
from twin.equipment.build import build_unit
from twin.web.derived import Derived


def derived(keys):
    plant = plant_from(f"version: 1\nexchangers:\n  E: {{area: 5 m2, {keys}}}")
    exchanger = plant.exchangers["E"]
    return Derived(exchanger, build_unit(exchanger, plant.site), Display.of(plant).about("E"))


@pytest.mark.parametrize(
    ("role", "values", "is_lost"),
    [
        ("recovery", {}, True),
        ("recovery", {"valve": 0.5}, True),
        ("recovery", {"setpoint_c": 80.0, "cold_t_out_c": 79.7}, False),
        ("utility", {}, False),
        ("utility", {"setpoint_c": 80.0, "cold_t_out_c": 77.0, "valve": 0.6}, False),  # a passing upset
        ("utility", {"setpoint_c": 80.0, "cold_t_out_c": 77.0, "valve": 1.0}, True),
        ("utility", {"setpoint_c": 80.0, "cold_t_out_c": 77.0}, True),
    ],
)
def test_no_heat_is_lost_while_the_controller_makes_up_for_the_fouling(role, values, is_lost):
    assert ("lost_duty_w" in derived(f"role: {role}").row({"lost_duty_w": 5e4, **values})) == is_lost


def test_a_flow_that_is_metered_by_volume_is_shown_so_at_the_meters_temperature():
    row = derived("tags: {hot.flow: {column: F, unit: m3/h}}").row({"hot_flow_kg_s": 9.718, "hot_t_in_c": 80})
    assert row["hot_flow_m3_s"] == pytest.approx(0.01, rel=1e-3)  # water at 80 °C has 971.8 kg/m³
