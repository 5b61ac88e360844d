import asyncio
import json
import signal
import subprocess
import time
from functools import partial
from pathlib import Path

import pytest
from amqtt import broker as amqtt
from paho.mqtt import client as paho
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from connectors.inbox import Inbox
from connectors.mqtt.connection import Broker
from connectors.mqtt.source import MqttSettings, MqttSource
from connectors.mqtt.spool import Spool
from connectors.readings import Address, Reading
from connectors.urls import MQTT_PORTS, parse_url
from tests.support.needs import missing
from tests.support.peers.listening import listening
from tests.support.peers.mosquitto import Mosquitto
from tests.support.peers.process import free_port, program

BARE, FLOW = Address("plant/t_out"), Address("plant/hx", "flow")
versions = pytest.mark.parametrize("protocol", ["3.1.1", "5"])


def source_on(url, addresses=(BARE, FLOW), protocol="auto", tls=(), **settings):
    return MqttSource(
        MqttSettings(Broker(parse_url(url, MQTT_PORTS), protocol, None, *tls), **settings), addresses
    )


@versions
def test_a_broker_that_is_down_at_first_and_restarts_later(protocol, tmp_path):
    broker = Mosquitto()
    with listening(source_on(broker.url, protocol=protocol, spool=tmp_path)) as listener:
        assert "refused" in listener.until_down()
        with broker:
            for value in (1, 2):
                listener.until_up()
                broker.publish(BARE.address, str(value))
                listener.expect(BARE, value)
                broker.kill()
                listener.until_down()
                broker.start()


@pytest.mark.parametrize("qos", [0, 1])
def test_messages_are_read_alike_with_and_without_mqtt_5_properties(broker, qos):
    properties = Properties(PacketTypes.PUBLISH)
    properties.ContentType = "text/plain"
    long = Address("plant/" + "é" * 200)
    with listening(source_on(broker.url, [long])) as listener:
        listener.until_up()
        sender = paho.Client(paho.CallbackAPIVersion.VERSION2, protocol=paho.MQTTv5)
        sender.connect("127.0.0.1", broker.port)
        sender.loop_start()
        try:
            for value, some in enumerate([None, properties, None]):
                sender.publish(long.address, f"{value}.5", qos, properties=some)
                listener.expect(long, value + 0.5)
        finally:
            sender.disconnect()
            sender.loop_stop()


def test_a_bad_message_or_address_costs_no_other_tag(broker):
    wild = Address("plant/#")
    with listening(source_on(broker.url, [BARE, FLOW, wild], max_payload=1000)) as listener:
        listener.until_up()
        for payload in (b"{\xff", b"[" * 900, b"0" * 2000):
            broker.publish(FLOW.address, payload)
        broker.publish(BARE.address, "3")
        listener.expect(BARE, 3)
        status = listener.source.status()
        assert status.counts["refused"] == 3
        assert "wildcards" in status.faults[wild]


def test_an_exception_in_the_decoder_does_not_end_the_link(broker, monkeypatch):
    with listening(source_on(broker.url)) as listener:
        listener.until_up()
        with monkeypatch.context() as patch:
            patch.setattr("connectors.mqtt.payloads.parse", lambda payload: 1 / 0)
            broker.publish(BARE.address, "1")
            listener.status_when(lambda status: status.counts.get("refused"))
        broker.publish(BARE.address, "2")
        listener.expect(BARE, 2)
        assert "disconnections" not in listener.source.status().counts


def test_a_retained_value_counts_only_at_a_time_of_its_own(broker):
    then = time.time() - 3600
    broker.publish(BARE.address, "70", retain=True)
    broker.publish(FLOW.address, {"flow": 5, "ts": then}, retain=True)
    with listening(source_on(broker.url)) as listener:
        assert listener.expect(FLOW, 5).time == then
        listener.note(BARE, "retained")
        broker.publish(BARE.address, "71", retain=True)
        listener.expect(BARE, 71)
        assert len(listener.values(BARE)) == 1


@versions
def test_a_backlog_arrives_at_its_own_times_and_untimed_backlog_is_not_taken_as_fresh(
    broker, tmp_path, protocol
):
    with listening(source_on(broker.url, protocol=protocol, spool=tmp_path)) as listener:
        listener.until_up()
    start = round(time.time()) - 600
    for number in range(300):
        broker.publish(FLOW.address, {"flow": number, "ts": start + number}, wait=False)
    broker.publish(BARE.address, "70")
    with listening(source_on(broker.url, protocol=protocol, spool=tmp_path), resume_from=start) as listener:
        status = listener.until_up()
        assert [(one.time - start, one.value) for one in listener.values(FLOW)] == [
            (n, n) for n in range(300)
        ]
        assert (listener.values(BARE), status.counts["untimed_backlog"]) == ([], 1)
        broker.publish(BARE.address, "71")
        listener.expect(BARE, 71)


def test_a_backlog_in_large_messages_waits_for_room(broker, monkeypatch):
    """The broker sends them ahead of any acknowledgement, and they hold four times what the inbox does."""
    monkeypatch.setattr("connectors.mqtt.source.Inbox", partial(Inbox, capacity=1000))
    monkeypatch.setattr("connectors.mqtt.source._BURST_READINGS", 100)
    monkeypatch.setattr("connectors.mqtt.source._WAIT_FOR_ROOM", 600)
    with listening(source_on(broker.url)) as listener:
        listener.until_up()
        for first in range(0, 4000, 200):
            rows = [{"flow": number, "ts": 1.7e9 + number} for number in range(first, first + 200)]
            broker.publish(FLOW.address, json.dumps(rows))
        listener.expect(FLOW, 3999)
        assert [one.value for one in listener.values(FLOW)] == list(range(4000))


def test_a_resumed_session_gains_new_topics_and_sheds_old_ones(broker, tmp_path):
    with listening(source_on(broker.url, [BARE], spool=tmp_path)) as listener:
        listener.until_up()
    with listening(source_on(broker.url, [FLOW], spool=tmp_path)) as listener:
        listener.until_up()
        for number in range(5):
            broker.publish(BARE.address, "1")
            broker.publish(FLOW.address, {"flow": number})
            listener.expect(FLOW, number)
        assert 1 <= listener.source.status().counts["unwanted"] < 5


def test_readings_come_again_until_the_service_has_acknowledged_them(broker, tmp_path):
    with listening(source_on(broker.url, spool=tmp_path)) as listener:
        listener.until_up()
        broker.publish(BARE.address, "1")
        listener.expect(BARE, 1)
        listener.batch.acknowledge()
        broker.publish(BARE.address, "2")
        unsaved = listener.expect(BARE, 2)
    broker.kill()
    with listening(source_on(broker.url, spool=tmp_path)) as listener:
        assert listener.values(BARE) == [unsaved]
        listener.batch.acknowledge()
    assert not list(tmp_path.glob("*.jsonl"))


def test_a_message_is_not_acknowledged_while_the_disk_is_full(broker, tmp_path, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    then = time.time()
    with monkeypatch.context() as patch, listening(source_on(broker.url, spool=tmp_path)) as listener:
        patch.setattr(Spool, "append", full)
        listener.until_up()
        broker.publish(FLOW.address, {"flow": 5, "ts": then})
        assert listener.status_when(lambda status: status.counts.get("spool_failures")).up
    with listening(source_on(broker.url, spool=tmp_path)) as listener:
        assert listener.expect(FLOW, 5).time == then


def test_a_spool_cut_short_by_a_crash_gives_what_is_whole(tmp_path):
    spool, reading = Spool(tmp_path), Reading(FLOW, 1.0, 2.0, True, True)
    spool.append([reading])
    spool.append([reading])
    spool.close()
    (path,) = tmp_path.iterdir()
    path.write_bytes(path.read_bytes()[:-9])
    assert Spool(tmp_path).recover() == [reading]


def test_a_flood_is_refused_at_qos_0_and_only_slowed_at_qos_1(broker):
    with listening(source_on(broker.url, protocol="3.1.1", max_rate=100)) as listener:
        listener.until_up()
        for number in range(200):
            broker.publish(FLOW.address, {"flow": number}, wait=False)
        listener.expect(FLOW, 199)
        assert len(listener.values(FLOW)) == 200
        for _ in range(2000):
            broker.publish(BARE.address, "1", qos=0, wait=False)
        listener.status_when(lambda status: status.counts.get("over_rate"))
        listener.status_when(lambda status: len(listener.values(BARE)) + status.counts["over_rate"] == 2000)


@pytest.mark.skipif(not hasattr(signal, "SIGSTOP"), reason="freezes the broker with a signal")
def test_a_quiet_broker_proves_itself_alive_and_a_frozen_one_is_given_up(broker, monkeypatch):
    monkeypatch.setattr("connectors.mqtt.source._QUIET", 0.1)
    monkeypatch.setattr("connectors.mqtt.connection._KEEPALIVE", 1)
    monkeypatch.setattr("connectors.mqtt.connection._TIMEOUT", 2)
    with listening(source_on(broker.url)) as listener:
        first = listener.until_up().alive_at
        listener.status_when(lambda status: status.alive_at > first + 0.2)
        broker.process.send_signal(signal.SIGSTOP)
        listener.until_down()
        broker.process.send_signal(signal.SIGCONT)
        listener.until_up()


@versions
def test_passwords_work_and_are_never_shown(protocol, caplog):
    caplog.set_level("DEBUG")
    with Mosquitto(users={"hx": "s3cr#t/word"}) as broker:
        with listening(
            source_on(broker.url.replace("//", "//hx:wr0ng/word@"), protocol=protocol)
        ) as listener:
            detail = listener.until_down()
        assert "Check the username and password" in detail
        assert "wr0ng" not in detail + caplog.text
        with listening(
            source_on(broker.url.replace("//", "//hx:s3cr#t/word@"), protocol=protocol)
        ) as listener:
            assert listener.until_up().up


@versions
def test_a_subscription_that_the_broker_refuses_names_its_tags(protocol, tmp_path):
    plugins = [
        *Path("/usr").glob("lib*/*/mosquitto_dynamic_security.so"),
        *Path("/usr").glob("lib*/mosquitto_dyn*"),
    ]
    rights = {
        "defaultACLAccess": {"publishClientSend": True, "publishClientReceive": True, "unsubscribe": True},
        "roles": [
            {"rolename": "r", "acls": [{"acltype": "subscribeLiteral", "topic": BARE.address, "allow": True}]}
        ],
        "groups": [{"groupname": "all", "roles": [{"rolename": "r"}]}],
        "anonymousGroup": "all",
    }
    (tmp_path / "rights.json").write_text(json.dumps(rights))
    plugin = plugins[0] if plugins else missing("Mosquitto's dynamic security plugin")
    settings = [f"plugin {plugin}", f"plugin_opt_config_file {tmp_path / 'rights.json'}"]
    with (
        Mosquitto(settings=settings) as broker,
        listening(source_on(broker.url, protocol=protocol)) as listener,
    ):
        listener.until_up()
        listener.fault(FLOW, "refuses the subscription")
        broker.publish(BARE.address, "1")
        listener.expect(BARE, 1)


def test_a_broker_without_mqtt_5_is_spoken_to_in_3_1_1(monkeypatch):
    monkeypatch.setattr("connectors.mqtt.source._QUIET", 0.1)

    async def serve():
        broker = amqtt.Broker(
            {
                "listeners": {"default": {"type": "tcp", "bind": f"127.0.0.1:{port}"}},
                "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
            }
        )
        await broker.start()
        try:
            return await asyncio.to_thread(connect)
        finally:
            await broker.shutdown()

    def connect():
        with listening(source_on(f"mqtt://127.0.0.1:{port}")) as listener:
            first = listener.until_up()
            return listener.status_when(lambda status: status.alive_at > first.alive_at + 0.3)

    port = free_port()
    status = asyncio.run(serve())
    assert status.up
    assert "disconnections" not in status.counts


def test_websockets():
    port = free_port()
    with (
        Mosquitto(
            settings=[f"listener {port} 127.0.0.1", "protocol websockets", "socket_domain ipv4"]
        ) as broker,
        listening(source_on(f"ws://127.0.0.1:{port}/mqtt")) as listener,
    ):
        listener.until_up()
        for number in range(50):
            broker.publish(BARE.address, str(number), wait=False)
        listener.expect(BARE, 49)


def test_tls_with_a_client_certificate(tmp_path):
    pem, key = tmp_path / "both.pem", tmp_path / "key.pem"
    make = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test -addext"
    arguments = [*make.split(), "subjectAltName=IP:127.0.0.1", "-out", pem, "-keyout", key]
    subprocess.run([program("openssl", "openssl"), *arguments], check=True, capture_output=True)
    port = free_port()
    listener_settings = [f"listener {port} 127.0.0.1", f"cafile {pem}", f"certfile {pem}", f"keyfile {key}"]
    url = f"mqtts://127.0.0.1:{port}"
    with Mosquitto(settings=[*listener_settings, "require_certificate true"]) as broker:
        for tls, cure in (((), "ca_certificate"), ((pem,), "client certificate"), ((key,), "PEM")):
            with listening(source_on(url, tls=tls)) as listener:
                assert cure in listener.until_down()
        with listening(source_on(url, tls=(pem, pem, key))) as listener:
            listener.until_up()
            broker.publish(BARE.address, "4")
            listener.expect(BARE, 4)
