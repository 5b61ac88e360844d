"""Live values from InfluxDB and PostgreSQL, and finding their addresses."""

import json
import time
from datetime import UTC, datetime

import pytest

from connectors.historian.pages import BAD
from connectors.readings import Address
from tests.support.command import hxtwin
from tests.support.live import K_AT_POINT, POINT, exchanger, write_plant
from tests.support.peers.influx import InfluxDB
from tests.support.peers.listening import listening
from tests.support.peers.postgresql import PASSWORD, PostgreSQL
from tests.support.peers.process import wait_for
from twin.config.loader import load_plant
from twin.service import links
from twin.service.links import build_source
from twin.service.probe import probe
from twin.service.runtime import Links, Runtime
from twin.store.store import Store


class Influx:
    def __init__(self):
        self.server = InfluxDB(database="plant")
        self.source = {"kind": "influxdb", "url": self.server.url, "database": "plant"}

    def prepare(self):
        pass

    def write(self, samples):
        """Of (unit, tag, time, value, quality)."""
        self.server.write(
            f"{tag},device={unit} value={value},quality={quality} {at * 1000:.0f}"
            for unit, tag, at, value, quality in samples
        )


class Postgres:
    def __init__(self):
        self.server = PostgreSQL()
        query = "SELECT * FROM log WHERE ts >= :start AND ts < :end"
        self.source = {"kind": "sql", "url": self.server.url, "password": PASSWORD, "query": query}

    def prepare(self):
        self.server.run("CREATE TABLE log (device text, tag text, ts timestamptz, value float8, quality int)")

    def write(self, samples):
        rows = ((unit, tag, datetime.fromtimestamp(at, UTC), *rest) for unit, tag, at, *rest in samples)
        self.server.insert("log", rows)


@pytest.fixture(scope="module", params=[Influx, Postgres])
def historian(request):
    peer = request.param()
    with peer.server:
        peer.prepare()
        yield peer


def plant_on(historian, folder, unit, **own_tags):
    def place(tag):
        return {"source": "h", "address": tag, "where": {"device": unit}}

    keys = exchanger(place)
    keys["tags"] |= {tag: place(tag) | more for tag, more in own_tags.items()}
    return load_plant(
        write_plant(folder, {"E": keys}, sources={"h": historian.source | {"interval": "0.2 s"}})
    )


def at(unit, tag):
    return Address(tag, None, (("device", unit),))


def test_each_sample_comes_once_in_order_through_a_gap_an_outage_and_a_late_write(historian, tmp_path):
    now, inlet, slow = int(time.time()), at("a", "hot.t_in"), at("a", "cold.t_in")
    historian.write(("a", "hot.t_in", now - 60 * back, 100 - back, 192) for back in range(1, 100))
    historian.write([("a", "running", now - 9 * 86400, 1, 192), ("other", "hot.t_in", now - 90, -1, 192)])
    source = build_source(plant_on(historian, tmp_path, "a", running={}), "h")
    with listening(source, resume_from=now - 3630) as listener:
        listener.until_up()
        assert listener.expect(at("a", "running"), 1).time == now - 3630
        listener.note(slow, "no new samples")
        historian.write([("a", "cold.t_in", now - 1800, 20, 192)])  # as by a collector that was cut off
        assert listener.expect(slow, 20).time == now - 1800

        historian.server.kill()
        assert PASSWORD not in listener.until_down()
        missed = time.time()
        historian.server.start()
        historian.write([("a", "hot.t_in", missed, 100, 192), ("a", "cold.t_in", missed, 21, 24)])
        listener.expect(inlet, 100)
        listener.expect(slow, good=False)
        listener.fault(slow, "quality 24")
        assert [reading.value for reading in listener.values(inlet)] == list(range(40, 101))


def test_the_service_rates_what_was_recorded_while_it_was_away(historian, tmp_path):
    plant = plant_on(historian, tmp_path, "b")
    now = int(time.time()) // 5 * 5
    times = list(range(now - 600, now - 60, 5))
    historian.write(("b", tag, moment, value, 192) for moment in times for tag, value in POINT.items())
    source = build_source(plant, "h")
    start, source.start = source.start, lambda _: start(times[0] - 1)
    with Store.open(plant) as store:
        runtime = Runtime(plant, store, Links({"h": source}, None, {}), time.time())
        runtime.start()
        try:
            (live,) = runtime.exchangers.values()
            wait_for(lambda: runtime.step(time.time()) or (live.aligner.last or 0) >= times[-1])
        finally:
            runtime.stop(time.time())
        rows = store.rows.read("E", times[0], times[-1] + 1)
    assert rows.time.tolist() == times
    assert rows.values["k_w_m2k"][-1] == pytest.approx(K_AT_POINT, rel=1e-3)


def test_check_live_reads_each_tag_and_names_the_old_and_the_absent(historian, tmp_path):
    ages = {"hot.t_in": 5, "hot.t_out": 7200, "running": 86400}
    historian.write(("c", tag, time.time() - age, 1, 192) for tag, age in ages.items())
    found = {one.place: one for one in probe(plant_on(historian, tmp_path, "c", running={}), listen=0.1)}
    assert {place for place, one in found.items() if one.ok} == {"source h", "E hot.t_in", "E running"}
    assert "2.0 h ago" in found["E hot.t_out"].text
    assert "hxtwin browse" in found["E cold.t_in"].text


def test_browse_gives_the_address_and_the_where(historian, tmp_path):
    historian.write([("d", "dp", time.time() - 5, 1.5, 192)])
    done = hxtwin("browse", plant_on(historian, tmp_path, "d").path, "--search", "dp", "--json")
    found = [(one["address"], one["value"], one["note"]) for one in json.loads(done.stdout)]
    assert ("dp", "1.5", 'where: {device: "d"}') in found


def test_influxdb_gives_each_field_its_own_flag(tmp_path):
    with (historian := Influx()).server:
        historian.server.write(['flagged a=1,a_quality="Bad",b=2,b_quality=192i 1768377600000'])
        reader = links.build_historian(plant_on(historian, tmp_path, "any"), "h")
        samples = reader.read([Address("flagged", field) for field in "ab"], 1768377000, 1768378000).samples
        assert [one.values.tolist() for one in samples.values()] == [[BAD], [2]]
