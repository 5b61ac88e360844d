"""Backlog that comes after live values, and clocks that only look like it."""

import math

import numpy as np
import pytest

from tests.support.live import MONDAY, POINT, Bench, exchanger, on_broker, write_plant
from twin.config.loader import load_plant


def bench_of(folder, *names):
    return Bench(load_plant(write_plant(folder, {name: on_broker(name) for name in names})))


def point_at(time):
    return {**POINT, "hot.t_in": 80 + math.sin(time) / 50}


def feed(bench, seconds, error_s=0.0):
    bench.run(seconds, lambda: bench.source.send_point("A", point_at(bench.now), bench.now + error_s), 5)


def inlets(bench, start, end):
    return bench.store.rows.read("A", MONDAY + start, MONDAY + end).values["hot_t_in_c"]


def true_inlets(start, end):
    return pytest.approx([point_at(MONDAY + at)["hot.t_in"] for at in range(start, end + 1, 5)], abs=1e-4)


@pytest.mark.parametrize("order", ["oldest first", "newest first", "tag by tag", "twice, with a kill"])
def test_a_gateway_that_resumes_live_and_then_flushes_its_buffer_loses_nothing(tmp_path, order):
    bench = bench_of(tmp_path, "A")
    feed(bench, 60)
    bench.run(300, step_s=5)
    feed(bench, 20)
    times = [MONDAY + at for at in range(65, 361, 5)][:: -1 if order == "newest first" else 1]
    bursts = [[tag] for tag in POINT] if order == "tag by tag" else [POINT] * (2 if "twice" in order else 1)
    for tags in bursts:
        for time in times:
            bench.source.send_point("A", {tag: point_at(time)[tag] for tag in tags}, time)
        if "kill" in order:
            bench.run(1, step_s=1)
            bench.restart()
            bench.now -= 1
        feed(bench, 20)
    bench.settle()
    assert inlets(bench, 5, 380) == true_inlets(5, 380)
    assert np.isfinite(bench.store.rows.read("A", MONDAY, MONDAY + 380).values["k_w_m2k"]).all()
    assert "clock" not in {alarm.cause for alarm in bench.store.alarms.read()}


def test_a_short_backlog_takes_the_place_of_the_value_that_was_held(tmp_path):
    bench = Bench(load_plant(write_plant(tmp_path, {"A": on_broker("A")}, period="1 s")))
    for second in [*range(1, 11), *range(18, 21), *range(11, 18), *range(21, 30)]:
        bench.run(max(0, MONDAY + second - bench.now))
        bench.source.send_point("A", point_at(MONDAY + second), MONDAY + second)
    bench.settle()
    assert inlets(bench, 1, 25) == pytest.approx(
        [point_at(MONDAY + at)["hot.t_in"] for at in range(1, 26)], abs=1e-4
    )


def test_the_backlog_of_a_tag_that_is_sent_on_change_and_of_a_formula(tmp_path):
    unit = exchanger(lambda tag: {"source": "broker", "address": f"A/{tag}"})
    inputs = {"a": {"source": "broker", "address": "A/hot.t_in"}}
    unit["tags"]["hot.t_in"] = {"formula": "a + 1", "inputs": inputs, "unit": "degC"}
    unit["tags"]["running"] = {"source": "broker", "address": "A/running"}
    bench = Bench(load_plant(write_plant(tmp_path, {"A": unit})))
    bench.source.send("A/running", 1, MONDAY + 1)
    feed(bench, 60)
    bench.run(300, step_s=5)
    feed(bench, 20)
    for time in range(65, 361, 5):
        bench.source.send_point("A", point_at(MONDAY + time), MONDAY + time)
    feed(bench, 20)
    bench.settle()
    assert inlets(bench, 5, 380) - 1 == true_inlets(5, 380)
    stored = bench.store.readings.read("A")
    assert all(np.isfinite(values).all() for values in stored.values.values())


@pytest.mark.parametrize(
    ("jump_s", "said"), [(120, "2 min"), (3600, "60 min"), (26 * 365 * 86400, "9490 days")]
)
def test_a_clock_that_jumps_back_is_named_and_its_readings_are_used(tmp_path, jump_s, said):
    bench = bench_of(tmp_path, "A")
    feed(bench, 60)
    feed(bench, 60, -jump_s)
    [alarm] = bench.store.alarms.read()
    assert (alarm.cause, f"jumped back by {said}" in alarm.message) == ("clock", True)
    bench.restart()
    feed(bench, 60, -jump_s)
    feed(bench, 60)
    assert inlets(bench, 75, 230) == true_inlets(75, 230)  # the two rows before held the last value
    assert bench.store.readings.span("A")[0] == MONDAY + 5
    assert bench.journal() == [("source_down", "raised"), ("source_down", "cleared")]


@pytest.mark.parametrize(("error_s", "said"), [(7200, "2 h ahead"), (-7200, "2 h ago")])
def test_a_clock_that_was_never_right_is_named_within_minutes(tmp_path, error_s, said):
    bench = bench_of(tmp_path, "A")
    feed(bench, 150, error_s)
    [alarm] = bench.store.alarms.read()
    assert (alarm.cause, said in alarm.message) == ("clock", True)
    feed(bench, 1500, error_s)
    assert bench.journal() == [("source_down", "raised")]


@pytest.mark.parametrize(("behind", "rows_each"), [(1, 9000), (12, 1000)])
def test_a_backlog_does_not_hold_up_the_rows_of_others(tmp_path, behind, rows_each):
    names = [f"A{number}" for number in range(behind)]
    bench = bench_of(tmp_path, *names, "B")
    bench.feed(5, "B")
    for age in range(5 * rows_each, 0, -5):
        for name in names:
            bench.source.send_point(name, time=bench.now - age)
    bench.feed(1, "B")
    assert bench.store.rows.read("B").time.tolist() == [MONDAY + 5]
    assert 0 < bench.runtime.recorder.results < 5000
    while bench.runtime.is_behind():
        bench.runtime.step(bench.now)
    for name in names:
        assert len(bench.store.rows.read(name, end=MONDAY).time) == rows_each
