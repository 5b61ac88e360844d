"""This computer's own clock, when it runs ahead and is set right, or is wrong now."""

import time

import numpy as np
import pytest

from tests.support.live import MONDAY, Bench
from tests.support.record import command, plant_in, publish, readings
from twin.arrays import DAY, HOUR
from twin.service.service import Service
from twin.store.store import Store


def stamped_on_arrival(bench, seconds):
    bench.run(seconds, lambda: bench.source.send_point("A"))


@pytest.mark.parametrize("is_restarted", [False, True])
def test_a_clock_that_runs_a_day_ahead_for_a_moment_costs_only_that_moment(tmp_path, is_restarted):
    bench = Bench(plant_in(tmp_path, period="5 s"))
    stamped_on_arrival(bench, 30)
    bench.now += DAY
    stamped_on_arrival(bench, 15)
    bench.source.unacknowledged.clear()
    bench.now -= DAY
    if is_restarted:
        bench.restart()
    stamped_on_arrival(bench, 30)
    bench.settle()
    rows = bench.store.rows.read("A")
    rated = rows.time[np.isfinite(rows.values["k_w_m2k"])] - MONDAY
    assert {5, 10, 15, 20, 25, 55, 60, 65, 70} <= set(rated.tolist())
    assert rows.time[-1] <= bench.now and bench.store.units.latest()["A"].time <= bench.now
    assert bench.store.hours.times("A").tolist() == [MONDAY]
    assert bench.store.alarms.read() == []


def test_a_clock_that_is_far_behind_costs_nothing_stored_and_fails_health(tmp_path):
    publish(plant := plant_in(tmp_path), readings(-2, 0))
    bench = Bench(plant, now=DAY)  # it has started from 1970
    stamped_on_arrival(bench, 8)
    assert bench.runtime.waits_for_the_clock
    assert len(bench.store.readings.read("A")) == len(bench.store.rows.read("A").time) == 96


def test_a_long_time_under_a_wrong_clock_is_taken_back_on_a_persons_word(tmp_path):
    plant, now = plant_in(tmp_path), time.time() // HOUR * HOUR
    bench = Bench(plant, now=now - 2 * HOUR)
    bench.feed(HOUR, step_s=600)
    bench.now += DAY
    bench.feed(3 * HOUR, step_s=600)
    with Service(plant) as service:
        assert service.health().status == "clock_behind"
    assert "Taken out" in command("rerate", plant.path, "--drop-future")
    with Store.open(plant) as store:
        assert store.units.alignment("A").last == store.readings.span("A")[1] < now
    with Service(plant) as service:
        assert service.health().status == "ok"
