"""format_2.sql was dumped from a store of the second format. Never change it: users have such stores.

It holds 22 days of one fouling exchanger, four readings a day, with a cleaning recorded on the second day
and a flow meter that was replaced five days before the end. Most of its results are left out.
"""

import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from tests.support.live import MONDAY, Bench
from tests.support.record import (
    FOULED_CLEANLINESS,
    assert_as_one_replay,
    cleanliness,
    command,
    live_through,
    plant_in,
    readings,
    scaled,
)
from twin.arrays import DAY, HOUR
from twin.store.store import Store, store_path

PERIOD = 6 * HOUR
TONNES = {"cold.flow": {"unit": "t/h"}}
KEYS = {"period": "6 h", "keys": {"clean": {"start": "2025-12-15", "end": "2025-12-17"}}}


@pytest.fixture
def plant(tmp_path):
    plant = plant_in(tmp_path, tags=TONNES, **KEYS)
    store_path(plant).parent.mkdir()
    with closing(sqlite3.connect(store_path(plant))) as connection:
        connection.executescript(Path(__file__).with_name("format_2.sql").read_text(encoding="utf-8"))
    return plant


def test_its_record_is_whole_and_is_rated_again(plant):
    with Store.open(plant) as store:
        assert store.states.read("A") and store.states.checkpoint("A", MONDAY + DAY)
        assert store.backlog.read("A", MONDAY) == [("hot.t_in", MONDAY - 3 * HOUR, 80.0, True)]
        assert store.states.basis("A").histories["cold.flow"][1][0] == MONDAY - 4 * DAY
        command("rerate", plant.path)
        assert_as_one_replay(store, plant, scaled(readings(-21, 1, PERIOD), 3.6), [MONDAY - 20 * DAY])
        assert store.cleanings.read("A")[0].person == "day shift"


def test_the_service_carries_on_from_it(plant):
    with Store.open(plant) as store:
        store.requests.finish(store.requests.waiting())
    bench = Bench(plant, now=MONDAY + DAY)
    live_through(bench, scaled(readings(1, 2, PERIOD), 3.6))
    assert cleanliness(plant) == pytest.approx(FOULED_CLEANLINESS, abs=0.04)
    assert np.isfinite(bench.store.hours.read("A")["k_w_m2k"][-4:]).all()
    assert bench.journal("store_damaged") == []
