"""browse, trust and the probe behind `check --live`, from a plant file."""

import json
import re
import threading
import time
from pathlib import Path

import pytest

from tests.support.command import hxtwin
from tests.support.peers.influx import InfluxDB
from tests.support.peers.listening import listening
from tests.support.peers.opcua import NodeOpcUaServer, OpcUaServer
from tests.support.peers.process import free_port
from tests.support.peers.receivers import HttpReceiver
from tests.support.plants import plant_from
from twin.errors import InputError
from twin.service.links import address_faults, address_of, build_sources
from twin.service.probe import probe
from twin.service.unused_keys import unused_keys


def test_browse_lists_and_searches_nodes_with_values_and_units():
    with NodeOpcUaServer({"TT101": 20.5, "PT101": 2, "Насос": True}, units={"TT101": "°C"}) as server:
        table = hxtwin("browse", server.url, "--search", "plant tt1").stdout
        listed = hxtwin("browse", server.url, "--json", "--limit", "2")
    assert [re.split(r"\s\s+", line) for line in table.splitlines()] == [
        ["ADDRESS", "NAME", "VALUE", "UNIT"],
        ["nsu=urn:test:plc;s=TT101", "Plant/TT101", "20.5", "°C"],
    ]
    assert len(json.loads(listed.stdout)) == 2
    assert "There is more" in listed.stderr


def test_browse_shows_the_topics_and_fields_of_a_broker(broker, write_plant):
    broker.publish("plant/hx", {"flow": 12.5, "hot": {"t": "\x1b[2J"}}, retain=True)
    broker.publish("plant/t_out", "71.2", retain=True)
    broker.publish("office/lamp", "on", retain=True)
    plant = write_plant(f"{{b: {{kind: mqtt, url: '{broker.url}'}}}}")
    for seconds in (1, 30):  # the second only where the machine was too busy to hear it all
        lines = hxtwin("browse", plant.path, "--for", f"{seconds}s", "--under", "plant").stdout.splitlines()
        if len(lines) > 3:
            break
    assert [line.split() for line in lines[1:]] == [
        ["plant/hx", "flow", "12.5", "retained"],
        ["plant/hx", "hot.t", "?[2J", "retained"],
        ["plant/t_out", "71.2", "retained"],
    ]


def test_browse_of_a_dead_server_names_the_cure_and_not_the_password():
    done = hxtwin("browse", f"mqtt://hx:s3cret@127.0.0.1:{free_port()}")
    assert done.returncode == 1
    assert "Check that the server runs" in done.stderr
    assert "s3cret" not in done.stderr


def test_trust_needs_the_right_thumbprint_and_a_running_source_then_connects(write_plant):
    with OpcUaServer({"T": 20}, secure=True) as server:
        plant = write_plant(
            f"{{plc: {{kind: opcua, url: '{server.url}', security: encrypt}}}}",
            "{cold.t_in: {source: plc, address: 'ns=2;s=T', unit: degC}}",
        )
        with listening(build_sources(plant)["plc"]) as listener:
            detail = listener.until_down()
            assert f"hxtwin trust {plant.path} plc" in detail
            assert hxtwin("trust", plant.path, "--thumbprint", "00" * 20).returncode == 1
            assert not list(plant.folder.rglob("trusted/*"))
            thumbprint = ":".join(re.findall("..", re.search("[0-9A-F]{40}", detail)[0].lower()))
            assert "the connection works" in hxtwin("trust", plant.path, "--thumbprint", thumbprint).stdout
            listener.expect(address_of(plant.exchangers["HX-1"].tags["cold.t_in"]), 20)


def test_the_probe_reports_on_every_tag_and_output_and_leaves_no_junk(broker, write_plant):
    broker.publish("hx", {"flow": 12.5, "ts": time.time()}, retain=True)
    broker.publish("old", {"value": 70, "ts": time.time() - 7200}, retain=True)
    with InfluxDB() as influx, HttpReceiver() as hook:
        plant = write_plant(
            f"{{b: {{kind: mqtt, url: '{broker.url}'}}, plc: {{kind: opcua, url: 'opc.tcp://127.0.0.1:{free_port()}'}}}}",
            "{cold.flow: {source: b, address: hx, field: flow, unit: t/h},"
            " cold.t_in: {source: b, address: silent, unit: degC},"
            " cold.t_out: {source: b, address: old, unit: degC},"
            " hot.pressure: {source: plc, address: 'ns=2;s=P', unit: barg}}",
            f"{{influxdb: {{url: '{influx.url}', api: 1, database: hxtwin}}, mqtt: {{url: '{broker.url}'}},"
            f" notify: {{hook: 'json://127.0.0.1:{hook.port}', unset: {{url: '${{NO_SUCH_URL}}'}}}}}}",
        )
        probes = 0
        for seconds in (1, 30):  # the second only where the machine was too busy to hear it all
            findings = {finding.place: finding for finding in probe(plant, listen=seconds)}
            probes += 1
            if sum("nothing came" in finding.text for finding in findings.values()) == 1:
                break
        written = [(row["link"], row["up"]) for row in influx.query("SELECT * FROM /.*/")]
        assert written == [("influxdb", 1)] * probes
    assert {place: finding.ok for place, finding in findings.items()} == {
        "source b": True,
        "HX-1 cold.flow": True,
        "HX-1 cold.t_in": False,
        "HX-1 cold.t_out": False,
        "source plc": False,
        "output influxdb": True,
        "output mqtt": True,
        "output notify.hook": True,
        "output notify.unset": False,
    }
    assert findings["HX-1 cold.flow"].text == "12.5 t/h"
    assert "2.0 h ago" in findings["HX-1 cold.t_out"].text
    assert len(hook.requests) == probes
    assert list(plant.folder.iterdir()) == [plant.path]


def test_the_example_in_the_manual_loads():
    manual = (Path(__file__).parents[2] / "docs" / "connections.md").read_text(encoding="utf-8")
    plant = plant_from(re.search("```yaml(.*?)```", manual, re.DOTALL)[1])
    assert address_faults(plant) == []


def test_addresses_that_cannot_work_are_found_without_connecting(write_plant):
    plant = write_plant(
        "{b: {kind: mqtt, url: 'mqtt://127.0.0.1'}, plc: {kind: opcua, url: 'opc.tcp://127.0.0.1'}}",
        "{cold.flow: {source: b, address: spBv1.0/plant/edge, unit: t/h},"
        " cold.t_in: {source: plc, address: TT101, unit: degC},"
        " cold.t_out: {source: plc, address: 'ns=2;s=TT102', unit: degC}}",
    )
    flow, t_in = address_faults(plant)
    assert flow.startswith("HX-1 cold.flow") and "field" in flow
    assert t_in.startswith("HX-1 cold.t_in") and "ns=2;s=" in t_in


@pytest.mark.parametrize(
    ("section", "text", "cure"),
    [
        ("sources", "{a: {kind: mqtt, url: 'opc.tcp://hx:s3cret@plc'}}", "must start with mqtt://"),
        ("sources", "{a: {kind: opcua, url: 'opc.tcp://hx:s3cret@plc:99999'}}", "port from 1 to 65535"),
        (
            "sources",
            "{a: {kind: opcua, url: 'opc.tcp://hx:s3cret@plc', qos: 0}}",
            "only for sources of kind mqtt",
        ),
        ("sources", "{a: {kind: mqtt, url: 'mqtt://b', ca_certificate: ca.pem}}", "mqtts://"),
        ("sources", "{a: {kind: mqtt, uri: 'mqtt://hx:s3cret@b', pasword: s3cret}}", "'password'"),
        ("outputs", "{influxdb: {url: 'http://hx:s3cret@db', bucket: b}}", "needs an org"),
        ("outputs", "{influxdb: {url: 'http://db?p=s3cret', database: b}}", "own keys"),
        ("outputs", "{opcua: {url: 'opc.tcp://0.0.0.0:4841'}}", "give a username and password"),
        ("outputs", "{mqtt: {url: 'mqtt://b', topic: 'plant/#'}}", "without + or #"),
        ("outputs", "{notify: ['mailto://hx:s3cret@mail']}", "notify"),
    ],
)
def test_a_wrong_link_in_the_plant_file_gets_its_cure_and_shows_no_password(write_plant, section, text, cure):
    with pytest.raises(InputError) as refusal:
        write_plant(**{section: text})
    assert cure in str(refusal.value)
    assert "s3cret" not in str(refusal.value)


@pytest.mark.parametrize(
    ("source", "tag", "key"),
    [
        ("kind: opcua, url: 'opc.tcp://plc'", "source: a, address: 'ns=2;s=T', where: {x: 1}", "where"),
        ("kind: opcua, url: 'opc.tcp://plc'", "source: a, address: 'ns=2;s=T', where: {x: 1}, column: T", ""),
        ("kind: mqtt, url: 'mqtt://b'", "source: a, address: spBv1.0/g/n, field: T, where: {x: 1}", "where"),
        (
            "kind: mqtt, url: 'mqtt://b', time_field: t",
            "source: a, address: spBv1.0/g/n, field: T",
            "time_field",
        ),
        (
            "kind: mqtt, url: 'mqtt://b', time_field: t, timestamps: arrival",
            "source: a, address: t",
            "time_field",
        ),
        ("kind: mqtt, url: 'mqtt://b', time_field: t", "source: a, address: t, where: {x: 1}", ""),
        ("kind: mqtt, url: 'mqtt://b'", "column: T, field: x", "field"),
        ("kind: mqtt, url: 'mqtt://b'", "value: 20, where: {x: 1}", "where"),
    ],
)
def test_a_key_that_its_source_would_ignore_is_found(write_plant, source, tag, key):
    faults = unused_keys(write_plant(f"{{a: {{{source}}}}}", f"{{cold.t_in: {{{tag}, unit: degC}}}}"))
    assert [re.search(r"> (\w+):", fault)[1] for fault in faults] == [key] * bool(key)


def test_two_devices_on_a_topic_are_refused_by_the_probe_and_offered_apart_by_browse(broker, write_plant):
    source, stop = f"{{b: {{kind: mqtt, url: '{broker.url}'}}}}", threading.Event()

    def publish():
        while not stop.wait(0.1):
            for device, value in ((1, 82), (2, 70)):
                broker.publish("hx", {"deviceId": device, "T": f"{value} °C", "status": 3})

    def probed(field):
        plant = write_plant(
            source, f"{{cold.t_in: {{source: b, address: hx, field: '{field}', unit: degF}}}}"
        )
        return " ".join(finding.text for finding in probe(plant, listen=2))

    (publisher := threading.Thread(target=publish)).start()
    try:
        assert "differ in 'deviceId' (1, 2)" in probed("T")
        listed = json.loads(hxtwin("browse", broker.url, "--for", "2s", "--json").stdout)
        offered = {entry["field"]: entry["value"] for entry in listed if entry["unit"] == "°C"}
        assert offered == {"[deviceId=1].T": "82", "[deviceId=2].T": "70"}
        assert re.search("158 degF.*'status' .* may be a quality flag", probed("[deviceId=2].T"))
    finally:
        stop.set()
        publisher.join()
