"""What the unit is doing comes first: stops and warm-ups raise nothing, and a total loss is no stop."""

import numpy as np
import pytest

from tests.monitor.running import (
    CLEAN_HEATER,
    HEATER,
    START,
    WATER_WATER,
    constant,
    engine_for,
    watch,
    with_keys,
    with_tags,
)
from tests.monitor.test_blocks import assert_same, in_pieces
from tests.monitor.working import between, stop, time_since, times, working
from twin.arrays import DAY, HOUR
from twin.monitor.memory import Memory


def without(text, tag):
    return "".join(line for line in text.splitlines(keepends=True) if f" {tag}:" not in line)


def nights(time, hours=10.0):
    return (time - START) % DAY >= DAY - hours * HOUR


@pytest.mark.parametrize("seed", range(6))
def test_added_stops_raise_nothing_with_or_without_a_running_signal(seed):
    random, time = np.random.default_rng(seed), times(16)
    stopped = nights(time, random.uniform(3, 14)) | between(time, 11, 13)
    block = stop(working(time, seed), stopped, random.uniform(0.002, 0.04), cools=seed % 2)
    block.values["running"] = 1.0 - stopped
    for text in (
        with_tags(WATER_WATER, "running: {column: r}"),
        WATER_WATER,
        without(WATER_WATER, "hot.flow"),
    ):
        seen = watch(text, block)
        assert seen.changes() == []
        assert np.array_equal(seen["state"] == "stopped", stopped)
        assert np.nanmedian(seen["cleanliness"][-200:]) == pytest.approx(1, abs=0.02)


def test_a_meter_that_holds_one_value_below_its_range_is_idle():
    time = times(4)
    seen = watch(WATER_WATER, stop(working(time, 1), nights(time), 0.08, cools=False))
    assert seen.changes() == []
    assert np.mean(seen["state"][nights(time)] == "stopped") > 0.98


def test_a_summer_of_idling_does_not_become_the_usual_flow():
    time = times(200, HOUR)
    stopped = between(time, 10, 195)
    seen = watch(WATER_WATER, stop(working(time, 1), stopped, 0.04, cools=False))
    assert (seen.changes(), set(seen["state"][stopped])) == ([], {"stopped"})


def test_state_that_kept_the_usual_flows_in_one_array_still_knows_an_idle_meter():
    time = times(3)
    block, first = stop(working(time, 1), between(time, 2, 3), 0.03, cools=False), engine_for(WATER_WATER)
    first.process(block[:600])
    saved = first.save()
    now, older = Memory("quick", saved), Memory("quick", {})
    means = [now.get(key).reshape(2, -1) for key in ("standstill.flows.mean", "activity.duty.mean")]
    older.put("activity.usual", np.hstack(means).ravel())
    results = engine_for(WATER_WATER, saved | older.changes()).process(block[600:]).results
    assert all(reason.startswith("no flow") for reason in results.labels["reason"].strings())


def warming(minutes, off_hours, days=12, step=120.0, seed=0):
    """After each night k starts 40 % low, and the shortfall dies away with this time constant."""
    time = times(days, step)
    stopped = nights(time, off_hours)
    shortfall = 0.4 * np.exp(-time_since(time, stopped) / (60 * minutes)) * ~stopped
    return stop(working(time, seed, 1 - shortfall), stopped, 0.0, cools=True), shortfall


@pytest.mark.parametrize(("minutes", "off_hours"), [(3, 10), (10, 10), (25, 10), (10, 21)])
def test_a_warm_up_is_learned_and_is_not_steady(minutes, off_hours):
    block, shortfall = warming(minutes, off_hours, seed=minutes)
    seen, learned = watch(WATER_WATER, block), block.time > START + 2 * DAY
    assert seen.changes() == []
    assert shortfall[learned & (seen["state"] == "steady")].max() < 0.025
    warm = learned & (seen["state"] != "stopped") & (shortfall < 0.001)
    assert np.mean(seen["state"][warm] == "steady") > 0.9


def test_a_unit_that_needs_no_warm_up_is_not_kept_waiting():
    time = times(4, 60.0)
    seen = watch(WATER_WATER, stop(working(time, 2), nights(time), 0.0, cools=True))
    assert set(seen["state"][between(time, 3.004, 3.02)]) == {"steady"}


def test_runs_too_short_to_settle_are_still_rated():
    time = times(1, 30.0)
    stopped = (time - START) % HOUR >= 900
    block = working(time, 3, 1 - 0.4 * np.exp(-time_since(time, stopped) / 1200))
    states = watch(WATER_WATER, stop(block, stopped, 0.0, cools=False))["state"]
    assert np.mean(states[~stopped] == "steady") > 0.3


def test_a_deposit_that_grows_within_each_run_is_no_warm_up():
    time = times(6, 120.0)
    hours = np.nan_to_num(time_since(time, nights(time)), posinf=0.0) / HOUR
    seen = watch(WATER_WATER, stop(working(time, 4, 1 / (1 + 0.03 * hours)), nights(time), 0.0, cools=True))
    assert set(seen["state"][between(time, 5.01, 5.1)]) == {"steady"}


def test_a_loss_that_comes_with_a_start_is_raised_once_the_unit_is_warm():
    time = times(11, 120.0)
    surface = (1 - 0.4 * np.exp(-time_since(time, nights(time)) / 600)) * (1 - 0.35 * between(time, 10, 11))
    (event,) = watch(WATER_WATER, stop(working(time, 5, surface), nights(time), 0.0, cools=True)).raised()
    assert event.event == "capacity_loss"
    assert 0 < event.time - START - 10 * DAY < 2 * HOUR


@pytest.mark.parametrize("text", [WATER_WATER, without(WATER_WATER, "hot.flow")], ids=["two meters", "one"])
def test_a_total_loss_is_rated_raised_and_cleared(text):
    time = times(12)
    lost = between(time, 10, 10.5)
    seen = watch(text, working(time, 6, 1.0 - lost))
    assert set(seen["state"][lost]) <= {"steady", "transient"}
    assert 0 < seen["cleanliness"][lost].min() <= seen["cleanliness"][lost].max() < 0.05
    assert seen.changes() == [("capacity_loss", "raised"), ("capacity_loss", "cleared")]
    raised, cleared = seen.outcome.events
    assert raised.time < time[lost][0] + 1.5 * HOUR
    assert 0 < cleared.time - time[lost][-1] < DAY


def test_without_a_meter_on_the_cold_side_no_heat_may_be_a_stop():
    time = times(3)
    seen = watch(without(WATER_WATER, "cold.flow"), working(time, 6, 1.0 - between(time, 2, 3)))
    assert (seen["state"][-1], seen.changes()) == ("stopped", [])


@pytest.mark.parametrize(
    ("tag", "reading", "is_loss"),
    [
        ("hot.pressure", 2.0, True),
        ("hot.pressure", 1.013, False),
        ("valve", 0.0, False),
        ("valve", 100.0, True),
        ("setpoint", 35.0, False),
        ("setpoint", 91.5, True),
    ],
)
def test_cold_water_from_a_heater_is_a_loss_only_with_live_steam_and_a_call_for_heat(tag, reading, is_loss):
    text = HEATER
    if tag != "hot.pressure":
        text = with_tags(HEATER, f"{tag}: {{column: v{', unit: degC' * (tag == 'setpoint')}}}")
    block = constant({"valve": 50.0, "setpoint": 91.5, **CLEAN_HEATER}, 400)
    block.values["cold.t_out"][200:], block.values[tag][200:] = 40.0, reading
    seen = watch(text, block)
    assert (seen["state"][-1] == "stopped") != is_loss
    assert [event.event for event in seen.raised()] == ["capacity_loss"] * is_loss


def test_a_default_limit_waits_for_the_warm_up_and_the_users_own_does_not():
    block = constant({**CLEAN_HEATER, "cold.flow": 20.0, "cold.t_out": 60.0}, 90)
    block.values["cold.flow"][:30], block.values["cold.t_out"][:30] = 0.0, 40.0
    seen = watch(with_keys(HEATER, "limits: {cold_t_out_c: {high: 55 degC}}"), block)
    minutes = {event.cause: (event.time - block.time[30]) / 60 for event in seen.raised("limit")}
    assert minutes["cold_t_out_c"] < 12
    assert 30 < minutes["tube_velocity"] < 45


def test_stops_warm_ups_and_a_total_loss_give_the_same_output_however_the_rows_are_cut():
    block, _ = warming(10, 10, days=5, step=300.0)
    lost = between(block.time, 3.2, 3.3)
    for side in ("hot", "cold"):
        block.values[f"{side}.t_out"][lost] = block.values[f"{side}.t_in"][lost]
    edges = sorted(set(np.random.default_rng(0).integers(1, len(block), 150).tolist()))
    assert_same(in_pieces(WATER_WATER, block, edges, edges[::5]), watch(WATER_WATER, block).outcome)


def test_a_stop_from_the_second_row_on_is_seen():
    time = times(2)
    stopped = between(time, 0.001, 0.4)
    seen = watch(WATER_WATER, stop(working(time, 7), stopped, 0.02, cools=True))
    assert (seen.changes(), set(seen["state"][stopped])) == ([], {"stopped"})


def test_an_outlet_that_rests_at_its_quiet_inlet_in_a_total_loss_is_not_frozen():
    time = times(4)
    lost = between(time, 3, 4)
    block = working(time, 8, 1.0 - lost)
    block.values["cold.t_out"] -= block.values["cold.t_in"] - 20.0
    block.values["cold.t_in"][:] = 20.0
    block.values["cold.t_out"][lost] = 20.0
    seen = watch(WATER_WATER, block)
    assert [event.event for event in seen.raised()] == ["capacity_loss"]
    assert np.isfinite(seen["ua_w_k"][lost]).all()
