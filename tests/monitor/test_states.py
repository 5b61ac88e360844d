"""Every row has a state, and a row that cannot be rated has a reason in place of a number."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.monitor.running import (
    BALANCED,
    CLEAN_HEATER,
    HEATER,
    WATER_WATER,
    constant,
    watch,
    with_keys,
    with_tags,
)
from twin.arrays import DAY, HOUR
from twin.monitor.records import Block, Quality

NUMBERS = ("ua_w_k", "k_w_m2k", "cleanliness", "rf_m2k_w", "lost_duty_w")


def heater_with(changes, rows=40):
    block = constant(CLEAN_HEATER, rows)
    for tag, value in changes.items():
        block.values[tag][20:] = value
    return watch(HEATER, block)


@pytest.mark.parametrize(
    ("changes", "state", "reason"),
    [
        ({"cold.flow": 0.0}, "stopped", "no flow"),
        ({"cold.flow": 0.05}, "stopped", "no flow"),
        ({"cold.t_out": 40.1, "hot.pressure": 1.0}, "stopped", "no heat"),
        ({"cold.t_out": np.nan}, "no_data", "cold.t_out is missing"),
        ({"cold.t_out": 125.0}, "invalid", "temperature cross"),
        ({"cold.t_in": -39.9}, "invalid", "cold.t_in is out of range"),
        ({"cold.flow": -9999.0}, "invalid", "cold.flow reads a failure code"),
    ],
)
def test_a_reason_and_no_number(changes, state, reason):
    seen = heater_with(changes)
    assert seen["state"][19] == "steady"
    assert set(seen["state"][21:]) == {state}
    assert reason in seen["reason"][-1]
    assert all(np.isnan(seen[column][20:]).all() for column in NUMBERS)


def test_a_dead_pressure_costs_k_but_not_the_duty():
    seen = heater_with({"hot.pressure": np.nan})
    assert np.isnan(seen["k_w_m2k"][-1])
    assert seen["duty_w"][-1] == pytest.approx(4.28 * 4189 * 51.5, rel=0.003)


def test_the_twin_stands_in_for_a_dead_outlet():
    assert heater_with({"cold.t_out": np.nan})["cold_t_out_twin_c"][-1] == pytest.approx(91.5, abs=0.1)


@pytest.mark.parametrize("tag", BALANCED)
def test_one_bad_tag_of_six_is_inferred_and_named(tag):
    block = constant(BALANCED, 60)
    block.quality[tag] = np.where(np.arange(60) >= 30, Quality.BAD, Quality.GOOD)
    seen = watch(WATER_WATER, block)
    assert seen["ua_w_k"][-1] == pytest.approx(seen["ua_w_k"][20], rel=0.005)
    assert [(event.event, event.tag) for event in seen.raised()] == [("sensor_fault", tag)]


def test_a_lost_link_accuses_no_tag():
    block = constant(CLEAN_HEATER, 600)
    block.quality["cold.flow"] = np.where(np.arange(600) >= 30, Quality.LINK_DOWN, Quality.GOOD)
    seen = watch(HEATER, block)
    assert (seen["state"][-1], seen.raised()) == ("no_data", [])


def test_the_running_signal_wins():
    block = constant({**CLEAN_HEATER, "running": 0.0}, 10)
    assert set(watch(with_tags(HEATER, "running: {column: r}"), block)["state"]) == {"stopped"}


@pytest.mark.parametrize(
    ("reading", "state"), [(-2.0, "steady"), (-3.0, "invalid"), (106.0, "steady"), (107.0, "invalid")]
)
def test_beyond_the_transmitters_span_is_a_failure_signal(reading, state):
    text = WATER_WATER.replace("hot.flow: {column: c, unit: kg/s}", "").replace(
        "cold.t_in: {column: d, unit: degC}", "cold.t_in: {column: d, unit: degC, range: [0, 100]}"
    )
    text = with_keys(text, "hot: {fluid: {cp: 2 kJ/(kg*K)}}", "cold: {fluid: {cp: 2 kJ/(kg*K)}}")
    values = {"hot.t_in": 250, "hot.t_out": 200, "cold.t_in": reading, "cold.t_out": 150, "cold.flow": 5}
    assert watch(text, constant(values, 10))["state"][-1] == state


def test_a_spike_costs_one_row_and_raises_nothing():
    block = constant(CLEAN_HEATER, 100, noise=0.05)
    block.values["cold.t_out"][50] += 20
    seen = watch(HEATER, block)
    assert seen["reason"][49:52].tolist() == ["", "cold.t_out spiked", ""]
    assert not seen.raised()


def test_a_frozen_sensor_is_named():
    block = constant(CLEAN_HEATER, 400, noise=0.05)
    block.values["cold.t_in"][300:] = 40.02
    seen = watch(HEATER, block)
    assert [(event.tag, event.cause) for event in seen.raised()] == [("cold.t_in", "frozen")]
    assert seen.raised()[0].time - block.time[300] < HOUR / 2


@pytest.mark.parametrize("resolution", [0.1, 0.5, 1.0])
def test_a_quiet_rounded_signal_is_not_accused(resolution):
    block = constant(CLEAN_HEATER, 30 * 1440, noise=0.015)
    days = (block.time - block.time[0]) / DAY
    for tag, drift in (("cold.t_in", 0.05 * days), ("cold.t_out", 0.02 * days)):
        block.values[tag] = np.round((block.values[tag] + drift) / resolution) * resolution
    assert not watch(HEATER, block).raised()


@pytest.mark.parametrize("step", [1.0, 60.0, HOUR, DAY])
def test_steady_running_is_steady_at_any_pace(step):
    states = watch(HEATER, constant(CLEAN_HEATER, 300, step, noise=0.05))["state"]
    assert set(states[60:]) == {"steady"}


def test_a_step_is_transient_and_settles_within_a_plateau_of_minutes():
    block = constant(CLEAN_HEATER, 600, step=1.0, noise=0.03)
    block.values["cold.flow"][300:] *= 0.8
    block.values["cold.t_out"][300:] += 4.5 * -np.expm1(-np.arange(300) / 15)
    seen = watch(HEATER, block)
    assert set(seen["state"][300:345]) == {"transient"}
    assert set(seen["state"][450:]) == {"steady"}
    assert np.isfinite(seen["k_w_m2k"][300:]).all()


def test_a_gap_must_settle_again():
    block = constant(CLEAN_HEATER, 200, step=1.0)
    block.time[100:] += 900
    seen = watch(HEATER, block)
    assert seen["state"][[99, 100, 199]].tolist() == ["steady", "transient", "steady"]


def test_overshoot_and_settling_time_are_recorded():
    block = constant(CLEAN_HEATER, 1500, step=1.0)
    seconds = np.arange(1200)
    response = 5 * (1 - np.exp(-seconds / 60) * np.cos(seconds * np.pi / 60))
    block.values["cold.t_out"][300:] += response
    (upset,) = watch(HEATER, block).outcome.disturbances
    assert upset.overshoot_k == pytest.approx(response.max() - 5, abs=0.15)
    assert upset.settling_s == pytest.approx(seconds[np.abs(response - 5) > 0.3][-1], abs=60)


@given(
    st.lists(
        st.lists(st.floats(width=64) | st.floats(0, 150), min_size=6, max_size=6), min_size=1, max_size=25
    )
)
def test_no_reading_breaks_the_engine(rows):
    table = np.array(rows).T
    for text, tags in ((WATER_WATER, BALANCED), (HEATER, CLEAN_HEATER)):
        seen = watch(text, Block(1e9 + HOUR * np.arange(len(rows)), dict(zip(tags, table, strict=False))))
        rated = np.isin(seen["state"], ("steady", "transient"))
        assert np.array_equal(seen["ua_w_k"] > 0, rated)
        assert all(seen["reason"][seen["state"] != "steady"])
        assert not any(np.isinf(values).any() for values in seen.outcome.results.values.values())


def test_a_quiet_outlet_that_ignores_its_flow_is_frozen():
    block = constant(CLEAN_HEATER, 6000, step=5.0, noise=0.035)
    block.values["cold.t_out"] = block.values["cold.t_out"].round(1)
    block.values["cold.t_out"][5000:] = 91.5
    assert not watch(HEATER, block).raised()
    block.values["cold.flow"][5500:] *= 1.1
    assert [(event.tag, event.cause) for event in watch(HEATER, block).raised()] == [("cold.t_out", "frozen")]


@pytest.mark.parametrize(("pressure", "state", "raised"), [(1.013, "stopped", []), (2.0, "steady", ["air"])])
def test_at_an_assumed_flow_a_cooled_shell_is_a_stop_and_a_hot_one_is_a_loss(pressure, state, raised):
    unmetered = HEATER.replace("{column: f, unit: kg/s}", "{value: 4.28 kg/s}")
    block = constant(
        {tag: value for tag, value in CLEAN_HEATER.items() if "flow" not in tag}, 600, noise=0.03
    )
    block.values["hot.pressure"][400:] += pressure - 2.0
    block.values["cold.t_out"][400:] -= 30.0
    seen = watch(unmetered, block)
    assert seen["state"][-1] == state
    assert [event.cause for event in seen.raised()] == raised
