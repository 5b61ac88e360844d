"""`hxtwin verify` finds nothing where all is well, and names whatever we plant."""

import shutil
import sqlite3
import time
from contextlib import closing

from typer.testing import CliRunner

from tests.support.live import MONDAY
from tests.support.record import command, plant_in, publish, readings
from twin.arrays import DAY, HOUR
from twin.cli.app import build_app
from twin.monitor.records import Block
from twin.service.service import Service
from twin.store.store import Store, store_path

PERIOD = 4 * HOUR
AT = round((MONDAY - DAY) * 1000)
OURS = "exchanger=A,site=plant"


def plant_on(influx, folder, **options):
    outputs = {"influxdb": {"url": influx.url, "api": 1, "database": "hxtwin"}}
    return plant_in(folder, **{"outputs": outputs, "period": "4 h", **options})


def differences(plant, *args):
    result = CliRunner().invoke(
        build_app("verify"), ["verify", str(plant.path), *args], catch_exceptions=False
    )
    assert result.exit_code == 1, result.output
    return result.output


def test_each_difference_in_influxdb_is_named(influx, tmp_path):
    publish(plant := plant_on(influx, tmp_path), readings(-24, 0, PERIOD))
    assert "144 single results in InfluxDB" in command("verify", plant.path)
    influx.query(f"DELETE FROM exchanger_hourly WHERE time >= {AT}ms")
    influx.write([f"exchanger,{OURS} k_w_m2k=1 {AT}", f"alarm,{OURS},key=ghost active=1 {AT}"])
    influx.write([f'event,{OURS},event=limit,change=raised priority="high" {AT}'])
    said = differences(plant)
    assert "InfluxDB has other values of k_w_m2k in 1 single result (2026-01-04 00:00)" in said
    assert "InfluxDB lacks 5 hours" in said
    assert "InfluxDB has 1 event" in said and "the alarm 'ghost'" in said
    command("resend", plant.path, "--replace")
    command("verify", plant.path)


def test_after_a_restore_it_names_the_time_that_only_influxdb_has(influx, tmp_path):
    publish(plant := plant_on(influx, tmp_path), readings(0, 2, PERIOD))
    command("backup", plant.path, tmp_path / "copy.sqlite")
    publish(plant, readings(2, 4, PERIOD))
    shutil.copy(tmp_path / "copy.sqlite", store_path(plant))
    said = differences(plant)
    assert "12 single results (2026-01-07 00:00 to 2026-01-08 20:00)" in said and "restored" in said
    publish(plant, readings(2, 4, PERIOD))
    command("verify", plant.path)


def test_days_of_thinned_readings_are_counted_and_a_running_service_is_no_difference(influx, tmp_path):
    plant = plant_on(influx, tmp_path, period="10 min", storage={"keep_rows": "1 d"})
    block = readings(-4, 0, 600.0)
    dense = readings(-5, -4.95, 10.0)
    shift = (time.time() - MONDAY) // HOUR * HOUR
    publish(plant, *(Block(one.time + shift, one.values) for one in (dense, block)))
    with Service(plant):
        assert "thinned" in command("verify", plant.path)
    influx.query(f"DELETE FROM exchanger WHERE time < {(MONDAY + shift - 3 * DAY) * 1000:.0f}ms")
    assert "InfluxDB lacks" in differences(plant)


def test_without_influxdb_the_store_is_compared_with_its_record(tmp_path):
    publish(plant := plant_in(tmp_path, period="4 h"), readings(-24, 0, PERIOD))
    assert "nothing differs" in command("verify", plant.path)
    assert "plant file has been edited" in differences(
        plant_in(tmp_path, period="4 h", keys={"area": "12 m2"})
    )
    plant = plant_in(tmp_path, period="4 h")
    with Store.open(plant) as store:
        store.database.run("DELETE FROM alarms")
    assert "the alarm 'fouling' should stand" in differences(plant)
    with closing(sqlite3.connect(store_path(plant))) as outsider, outsider:
        outsider.execute("UPDATE journal SET time = time + 1")
    before = store_path(plant).read_bytes()
    assert "A: damage in the journal" in differences(plant)
    assert store_path(plant).read_bytes() == before


def test_an_influxdb_that_cannot_be_read_is_not_taken_for_one_that_agrees(tmp_path):
    publish(plant_in(tmp_path), readings(-1))
    outputs = {"influxdb": {"url": "http://127.0.0.1:1", "api": 1, "database": "hxtwin"}}
    assert "could not be compared" in differences(plant_in(tmp_path, outputs=outputs))
