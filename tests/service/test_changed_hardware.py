"""A change of hardware in the running service and its store, entered in time or after the fact."""

import numpy as np
import pytest

from tests.monitor.test_changes import CHANGE, CHANGED_ON, date, resized
from tests.support.live import Bench
from tests.support.record import assert_as_one_replay, command, plant_in, publish
from twin.arrays import DAY, HOUR
from twin.store.store import Store

BLOCK, TRUTH = resized(1.35, CHANGED_ON)


def plant_of(folder, declared):
    changes = [{"at": date(CHANGED_ON), "area": "27 m2"}] * declared
    keys = {"area": "20 m2", "clean": {"from": "history"}, "changes": changes}
    return plant_in(folder, keys=keys, period="1 h")


def test_in_hindsight_each_hour_is_held_against_the_hardware_of_its_day(tmp_path):
    plant = plant_of(tmp_path, declared=True)
    publish(plant, BLOCK)
    with Store.open(plant) as store:
        hours = store.hours_in_hindsight("A")
    error = hours["cleanliness"] - TRUTH
    for first_week in (slice(0, 168), slice(24 * CHANGED_ON, 24 * CHANGED_ON + 168)):
        assert np.isfinite(error[first_week]).mean() > 0.9
    assert np.nanmax(np.abs(error)) < 0.02
    assert np.nanmin(hours["cleanliness_trend"][TRUTH == 1]) > 0.98
    area = hours["rf_m2k_w"] / hours["fouling_k_w"]
    assert np.nanmax(np.abs(area - np.where(hours["time"] < CHANGE, 20, 27))) < 1e-3


def test_a_change_that_is_entered_late_has_the_rows_since_rated_again(tmp_path):
    block = BLOCK[BLOCK.time < CHANGE + 12 * DAY]
    publish(plant_of(tmp_path, declared=False), block)
    plant = plant_of(tmp_path, declared=True)
    bench = Bench(plant, now=float(block.time[-1]) + HOUR / 60)
    bench.run(2)
    bench.settle()
    assert_as_one_replay(bench.store, plant, block)


@pytest.mark.parametrize(("at", "area"), [("2020-01-01", "27 m²"), ("2200-01-01", "20 m²")])
def test_check_and_rate_speak_of_the_hardware_of_today(at, area, tmp_path):
    plant = plant_in(tmp_path, keys={"area": "20 m2", "changes": [{"at": at, "area": "27 m2"}]})
    assert f"on {area}" in " ".join(command("check", plant.path).split())
    point = "hot.t_in=80degC hot.t_out=60degC hot.flow=2kg/s cold.t_in=20degC cold.t_out=40degC"
    assert f"{area[:2]}" in command("rate", plant.path, "A", *point.split()).partition("refer to")[2][:8]
