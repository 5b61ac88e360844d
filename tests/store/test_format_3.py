"""format_3.sql was dumped from a store of the third format. Never change it: users have such stores.

It is that of format_2.sql, upgraded and renamed from A to B, with a note, and without its checkpoints. Its
first counts were taken out as damaged, and InfluxDB has yet to lose the points of its former name.
"""

import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from tests.support.live import MONDAY, Bench
from tests.support.record import assert_as_one_replay, command, plant_in, readings, scaled
from twin.arrays import DAY, HOUR
from twin.store.store import Store, store_path

KEYS = {"clean": {"start": "2025-12-15", "end": "2025-12-17"}, "renamed_from": "A"}


@pytest.fixture
def plant(tmp_path):
    plant = plant_in(tmp_path, "B", KEYS, {"cold.flow": {"unit": "t/h"}}, period="6 h")
    store_path(plant).parent.mkdir()
    with closing(sqlite3.connect(store_path(plant))) as connection:
        connection.executescript(Path(__file__).with_name("format_3.sql").read_text(encoding="utf-8"))
    return plant


def test_its_checksums_hold_and_its_record_is_rated_again(plant):
    with Store.open(plant) as store:
        assert store.damage.find() == []
        assert {"exchanger", "event", "alarm"} <= {withdrawal.kind for withdrawal in store.withdrawn.take()}
        command("rerate", plant.path)
        record = scaled(readings(-21, 1, 6 * HOUR), 3.6), [MONDAY - 20 * DAY]
        assert_as_one_replay(store, plant, *record, name="B")
        assert store.facts.read("B", "note")[0].details["text"] == "Gasket replaced"


def test_the_service_tells_of_the_row_that_was_taken_out(plant):
    bench = Bench(plant, now=MONDAY + DAY)
    bench.run(2)
    assert bench.journal("store_damaged") == [("store_damaged", "raised")]


@pytest.mark.parametrize("number", [1, 2])
def test_an_upgrade_seals_every_row(tmp_path, number):
    with closing(sqlite3.connect(tmp_path / "old.sqlite")) as connection:
        connection.executescript(Path(__file__).with_name(f"format_{number}.sql").read_text(encoding="utf-8"))
    with Store(tmp_path / "old.sqlite") as store:
        assert store.damage.find() == []
