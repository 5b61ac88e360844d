"""InfluxDB as a copy that can be filled again, and that a correction leaves nothing stale in."""

import json
from urllib.parse import parse_qs, urlsplit

import numpy as np
import pytest

from connectors.delivery import Verdict
from tests.support.live import MONDAY, Bench
from tests.support.peers.influx import InfluxDB
from tests.support.peers.receivers import HttpReceiver
from tests.support.record import command, live_through, plant_in, publish, readings
from twin.arrays import DAY
from twin.service.links import build_influx
from twin.service.points import MEASUREMENTS, Points

NAME = """O'Hara's "Т-1", a\\b"""
QUERIES = (
    "SELECT * FROM exchanger",
    "SELECT * FROM exchanger_hourly",
    "SELECT * FROM event WHERE event != 'cleaning_due'",
    "SELECT * FROM cleaning",
    "SELECT last(active) FROM alarm WHERE event != 'cleaning_due' GROUP BY \"key\"",
)


@pytest.fixture(scope="module")
def influx():
    with InfluxDB() as server:
        yield server


def plant_on(influx, database, folder, **options):
    influx.query(f"CREATE DATABASE {database}")
    folder.mkdir(exist_ok=True)
    outputs = {"influxdb": {"url": influx.url, "api": 1, "database": database}}
    return plant_in(folder, NAME, outputs=outputs, storage={"keep_rows": "1 d"}, **options)


def contents(influx, database):
    *history, alarms = (influx.query(query, database) for query in QUERIES)
    known = [
        [{key: value for key, value in row.items() if value is not None} for row in rows] for rows in history
    ]
    return known, {row["key"] for row in alarms if row["last"]}


def test_a_correction_leaves_what_a_first_publishing_would_and_other_exchangers_alone(influx, tmp_path):
    publish(plant_on(influx, "right", tmp_path / "right"), readings(-24))
    wrong = plant_on(influx, "mended", tmp_path, tags={"cold.flow": {"unit": "t/h"}})
    publish(wrong, readings(-24))
    command("cleaned", wrong.path, NAME, "--at", "2025-12-30")
    assert contents(influx, "mended") != contents(influx, "right")
    build_influx(wrong).write(["plan,exchanger=other,site=plant made_at=1 1767000000000"])
    command("cleaned", wrong.path, NAME, "--undo")
    command("rerate", plant_on(influx, "mended", tmp_path).path)
    assert contents(influx, "mended") == contents(influx, "right")
    assert len(influx.query("SELECT made_at FROM plan", "mended")) == 2


def test_one_that_is_added_later_is_filled_also_with_results_that_the_store_has_let_go(influx, tmp_path):
    publish(plant_on(influx, "first", tmp_path / "first"), readings(-24))
    publish(plant_in(tmp_path, NAME, storage={"keep_rows": "1 d"}), readings(-24))
    for _ in range(2):
        assert "InfluxDB took" in command("resend", plant_on(influx, "later", tmp_path).path)
        assert contents(influx, "later") == contents(influx, "first")
    assert influx.query("SELECT count(state) FROM exchanger", "later")[0]["count"] == 24 * 48


def test_version_2_is_asked_to_delete_as_its_manual_says_and_a_refusal_holds_nothing_up(tmp_path):
    with HttpReceiver() as server:
        outputs = {"influxdb": {"url": server.url, "org": "o", "bucket": "b", "token": "t"}}
        writer = build_influx(plant := plant_in(tmp_path, outputs=outputs))
        lines = [*Points.of(plant).deletions('a "b"', ["event"], MONDAY), "event x=1 1"]
        server.status = 503
        assert (writer.write(lines).verdicts, len(server.requests)) == ([Verdict.KEPT] * 2, 1)
        server.answer = lambda request: (403 if "delete" in request.path else 204, {}, b"")
        assert writer.write(lines).verdicts == [Verdict.REJECTED, Verdict.ACCEPTED]
    asked = server.requests[0]
    assert (asked.path, asked.headers["Authorization"]) == ("/api/v2/delete?org=o&bucket=b", "Token t")
    assert json.loads(asked.body) == {
        "start": "2026-01-05T00:00:00.000+00:00",
        "stop": "2200-01-01T00:00:00.000+00:00",
        "predicate": '_measurement="event" AND site="plant" AND exchanger="a \\"b\\""',
    }


def test_version_3_is_told_apart_and_refilled_table_by_table(tmp_path):
    with HttpReceiver() as server:
        server.status = 204
        outputs = {"influxdb": {"url": server.url, "api": 3, "database": "d", "token": "t"}}
        publish(plant := plant_in(tmp_path, outputs=outputs), readings(-2))
        assert "resend --replace" in command("rerate", plant.path)
        server.requests.clear()
        command("resend", plant.path, "--replace")
    addresses = [urlsplit(request.path) for request in server.requests]
    assert [address.path for address in addresses[: len(MEASUREMENTS) + 1]] == [
        *["/api/v3/configure/table"] * len(MEASUREMENTS),
        "/api/v2/write",
    ]
    assert parse_qs(addresses[0].query) == {"db": ["d"], "table": ["exchanger"]}


def test_version_3_gets_no_point_twice_from_an_outage_an_open_hour_or_a_new_forecast(tmp_path):
    outputs = {"influxdb": {"url": "http://127.0.0.1:1", "api": 3, "database": "d", "token": "t"}}
    bench = Bench(plant_in(tmp_path, outputs=outputs, period="1 min"))
    live_through(bench, readings(0, 0.01, 60.0))
    bench.source.up = False
    bench.run(600, step_s=60)
    bench.source.up = True
    for time in (MONDAY + 60.0 * np.arange(15, 25)).tolist():
        bench.source.send_point("A", time=time)
    bench.feed(120, step_s=60)
    lines = bench.store.outbox.peek("influxdb", 10**6).items
    assert any("no_data" in line for line in lines)
    days = MONDAY + DAY * np.arange(1, 1830)
    plan = {"forecast": {"time": days.tolist(), "cleanliness": [0.9] * len(days)}}
    for made_at in (MONDAY + 10, MONDAY + DAY + 10):
        lines += (forecast := Points.of(bench.plant).plan("A", made_at, plan))
        assert len(forecast) <= 370  # each week costs a shard
    points = [(line.partition(" ")[0], line.rpartition(" ")[2]) for line in lines if "alarm," not in line]
    assert len(set(points)) == len(points)
