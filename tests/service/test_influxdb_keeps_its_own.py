"""A correction never removes from InfluxDB what it cannot put back."""

import shutil
import time

import pytest

from tests.support.live import MONDAY, Bench, on_broker, write_plant
from tests.support.peers.influx import InfluxDB
from tests.support.record import command, plant_in, publish, readings
from twin.arrays import DAY, HOUR
from twin.config.loader import load_plant
from twin.monitor.records import Block
from twin.service.backfill import Backfill
from twin.service.links import build_influx
from twin.service.sender import send_oldest
from twin.store.states import Checkpoint
from twin.store.store import Store, store_path

PERIOD = 2 * HOUR


def outputs(influx):
    return {"influxdb": {"url": influx.url, "api": 1, "database": "hxtwin"}}


def plant_on(influx, folder, **options):
    return plant_in(folder, **{"outputs": outputs(influx), "period": "2 h", **options})


def count(influx, measurement="exchanger", where="exchanger = 'A'"):
    return len(influx.query(f"SELECT * FROM {measurement} WHERE {where}"))


def send_all(bench):
    writer = build_influx(bench.plant)
    while send_oldest(bench.store, "influxdb", writer.write):
        pass


def test_rating_three_exchangers_again_leaves_all_three_to_be_seen(influx, tmp_path):
    units = {name: on_broker(name) for name in "ABC"}
    plant = load_plant(write_plant(tmp_path, units, outputs=outputs(influx), period="2 h"))
    with Backfill(plant) as backfill:
        backfill.publish({name: [readings(0, 2, PERIOD)] for name in units})
    command("rerate", plant.path)
    assert [count(influx, where=f"exchanger = '{name}'") for name in units] == [24] * 3


def test_a_store_begun_anew_leaves_the_history_that_only_influxdb_has(influx, tmp_path):
    publish(plant := plant_on(influx, tmp_path), readings(-30, -2, PERIOD))
    command("cleaned", plant.path, "A", "--at", "2025-12-08")
    measurements = ("exchanger", "exchanger_hourly", "event", "cleaning", "alarm", "plan")
    before = [influx.query(f"SELECT * FROM {one}") for one in measurements]
    shutil.rmtree(store_path(plant).parent)
    publish(plant, readings(0, 1, PERIOD))
    command("rerate", plant.path)
    for measurement, old in zip(measurements, before, strict=True):
        now = {row["time"] for row in influx.query(f"SELECT * FROM {measurement}")}
        assert old and {row["time"] for row in old} <= now, measurement


def test_the_time_that_a_restored_store_lacks_stays(influx, tmp_path):
    publish(plant := plant_on(influx, tmp_path), readings(0, 2, PERIOD))
    command("backup", plant.path, tmp_path / "copy.sqlite")
    publish(plant, readings(2, 4, PERIOD))
    shutil.copy(tmp_path / "copy.sqlite", store_path(plant))
    publish(plant, readings(4, 6, PERIOD))
    command("rerate", plant_on(influx, tmp_path, keys={"area": "20 m2"}).path)
    k = [round(row["k_w_m2k"], -1) for row in influx.query("SELECT k_w_m2k FROM exchanger")]
    assert k == [120] * 24 + [240] * 24 + [120] * 24


def test_a_coarse_export_does_not_take_the_place_of_finer_results_from_a_lost_store(influx, tmp_path):
    publish(plant := plant_on(influx, tmp_path), readings(0, 2, PERIOD / 4))
    shutil.rmtree(store_path(plant).parent)
    publish(plant, readings(0, 2, PERIOD))
    assert "points there that the store lacks" in command("rerate", plant.path)
    assert count(influx) == 96


def test_a_renamed_exchanger_moves_with_its_notes_and_leaves_nothing_current_behind(influx, tmp_path):
    publish(plant := plant_on(influx, tmp_path), readings(0, 2, PERIOD))
    command("note", plant.path, "A", "New gaskets", "--at", "2026-01-06")
    command("resend", plant.path)
    measurements = ("exchanger", "exchanger_hourly", "note", "verdict", "plan")
    before = [count(influx, one) for one in measurements]
    command("resend", plant_on(influx, tmp_path, name="B", keys={"renamed_from": "A"}).path)
    assert all(before) and [count(influx, one) for one in measurements] == [0] * 5
    assert [count(influx, one, "exchanger = 'B'") for one in measurements[:3]] == before[:3]


def test_a_copy_in_another_retention_policy_stays(influx, tmp_path):
    publish(plant_on(influx, tmp_path), readings(0, 2, PERIOD))
    influx.query("CREATE RETENTION POLICY long ON hxtwin DURATION INF REPLICATION 1")
    influx.query("SELECT * INTO long.exchanger FROM exchanger GROUP BY *")
    said = command("rerate", plant_on(influx, tmp_path, keys={"area": "20 m2"}).path)
    assert count(influx, "long.exchanger") == 24
    assert "retention policy 'long'" in said
    assert influx.query("SELECT max(k_w_m2k) FROM exchanger")[0]["max"] == pytest.approx(122, abs=2)


def test_an_account_that_cannot_look_first_deletes_nothing_and_still_corrects(tmp_path):
    with InfluxDB(login=("admin", "secret")) as influx:
        influx.query("CREATE USER writer WITH PASSWORD 'word'")
        influx.query("GRANT WRITE ON hxtwin TO writer")
        output = {"influxdb": outputs(influx)["influxdb"] | {"username": "writer", "password": "word"}}
        publish(plant_on(influx, tmp_path, outputs=output), readings(0, 1, PERIOD))
        said = command("rerate", plant_on(influx, tmp_path, outputs=output, keys={"area": "20 m2"}).path)
        assert "must be able to read" in said
        assert [round(row["k_w_m2k"], -1) for row in influx.query("SELECT * FROM exchanger")] == [120] * 12


def test_results_that_are_finer_than_the_thinned_readings_stay_until_a_person_says_otherwise(
    influx, tmp_path
):
    plant = plant_on(influx, tmp_path, period="10 s", storage={"keep_rows": "1 d"})
    publish(plant, readings(0, 0.1, 10.0))
    before = influx.query("SELECT * FROM exchanger")
    assert "stay as they were" in command("rerate", plant.path)
    assert influx.query("SELECT * FROM exchanger") == before
    publish(plant, readings(0.2, 0.21, 10.0))  # more of the same day, which does not make it whole again
    assert count(influx) == len(before) + len(readings(0.2, 0.21, 10.0))
    command("resend", plant.path, "--replace")
    assert count(influx) == 144 + len(readings(0.2, 0.21, 10.0))


def test_results_that_the_store_has_let_go_come_back_although_an_older_outage_is_still_stored(
    influx, tmp_path
):
    bench = Bench(plant_on(influx, tmp_path, period="1 min", storage={"keep_rows": "1 d"}))
    bench.run(300, step_s=60)
    bench.feed(600, step_s=60)
    send_all(bench)
    before = count(influx, where="state != 'no_data'")
    command("rerate", bench.plant.path)
    assert count(influx, where="state != 'no_data'") == before > 0


def test_points_from_before_the_retention_period_are_not_counted_as_rejected(influx, tmp_path):
    influx.query("ALTER RETENTION POLICY autogen ON hxtwin DURATION 2d SHARD DURATION 1h")
    block = readings(-6, 0, PERIOD)
    block = Block(block.time + (time.time() - MONDAY) // HOUR * HOUR, block.values)
    notes = publish(plant := plant_on(influx, tmp_path), block)
    with Store.open(plant) as store:
        assert store.outbox.tallies()["influxdb"].rejected == 0
    assert "older than its retention period" in " ".join(notes)
    assert count(influx) in (23, 24)


def test_on_an_upgraded_store_an_earlier_cleaning_and_its_undoing_reach_influxdb(influx, tmp_path):
    def fouling_and_cleanings():
        [fouling] = influx.query("SELECT last(active) FROM alarm WHERE event = 'fouling'")
        return fouling["last"], count(influx, "event", "cause = 'recorded'"), count(influx, "cleaning")

    publish(plant := plant_on(influx, tmp_path), readings(-30, 0, PERIOD))
    with Store.open(plant) as store:  # as the upgrade leaves one of format 1: a state, and no readings
        store.states.forget_checkpoints("A", after=0)
        store.states.add_checkpoint("A", Checkpoint(MONDAY - PERIOD, store.states.read("A")))
        store.database.run("UPDATE checkpoints SET is_origin = 1")
        store.database.run("DELETE FROM readings")
    before = round((MONDAY - DAY) * 1000)  # as the old service said it then
    influx.write([f'alarm,exchanger=A,key=fouling,site=plant active=1,event="fouling" {before}'])
    publish(plant, readings(0, 0.2, PERIOD))
    assert fouling_and_cleanings() == (1, 0, 0)
    command("cleaned", plant.path, "A", "--at", "2026-01-04 12:00")
    assert fouling_and_cleanings()[::2] == (0, 1)
    publish(plant, readings(0, 3, PERIOD, cleaned_on=-0.5))
    assert fouling_and_cleanings()[1] > 0
    command("cleaned", plant.path, "A", "--undo")
    assert fouling_and_cleanings()[1] == 0
