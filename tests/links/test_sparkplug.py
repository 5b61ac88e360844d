import math
import time

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from connectors.inbox import Health
from connectors.listing import Entry, Listing
from connectors.mqtt.browse import browse
from connectors.mqtt.connection import Broker
from connectors.mqtt.labels import Conventions
from connectors.mqtt.router import Router
from connectors.mqtt.source import MqttSettings, MqttSource
from connectors.mqtt.sparkplug_payload import Payload
from connectors.readings import Address
from connectors.urls import MQTT_PORTS, parse_url
from tests.support.peers.listening import listening
from tests.support.peers.process import wait_for
from tests.support.peers.sparkplug import SparkplugNode

DEVICE = "spBv1.0/plant/edge/hx"
T_IN, OFFSET, MEMBER = Address(DEVICE, "t_in"), Address(DEVICE, "offset"), Address(DEVICE, "pump/flow")
UNIT = {"engUnit": {"type": "String", "value": "°C"}}
METRICS = [
    {"name": "t_in", "alias": 1, "type": "Double", "value": 20.5, "properties": UNIT},
    {"name": "offset", "alias": 2, "type": "Int32", "value": -5},
    {
        "name": "pump",
        "type": "Template",
        "value": {"metrics": [{"name": "flow", "type": "Float", "value": 2.5}]},
    },
]


def source_on(broker, **settings):
    return MqttSource(
        MqttSettings(Broker(parse_url(broker.url, MQTT_PORTS)), **settings), [T_IN, OFFSET, MEMBER]
    )


def test_birth_aliases_quality_and_death_of_a_real_edge_node(broker):
    with listening(source_on(broker)) as listener:
        listener.until_up()
        with SparkplugNode(broker, METRICS) as node:
            listener.expect(T_IN, 20.5)
            listener.expect(OFFSET, -5)
            listener.expect(MEMBER, 2.5)
            moment = round(time.time()) - 30
            node.send({"alias": 2, "type": "Int32", "value": -7, "timestamp": moment * 1000})
            assert listener.expect(OFFSET, -7).time == moment
            stale = {"Quality": {"type": "Int32", "value": 500}}
            node.send({"alias": 1, "type": "Double", "value": 99, "properties": stale})
            listener.expect(T_IN, 99, good=False)
            for number in range(300):
                node.send({"alias": 1, "type": "Double", "value": 1000 + number})
            listener.expect(T_IN, 1299)
            assert "sequence_gaps" not in listener.source.status().counts
        listener.expect(OFFSET, good=False)
        listener.fault(OFFSET, "edge node is offline")


def test_an_alias_is_never_guessed_and_a_rebirth_is_asked_for_only_when_allowed(broker):
    commands = broker.listen("spBv1.0/+/NCMD/#")
    with SparkplugNode(broker, METRICS) as node:
        births = broker.listen("spBv1.0/+/DDATA/#")
        node.send({"alias": 1, "type": "Double", "value": 0})
        wait_for(lambda: births)  # so the birth, which went before, has passed the broker
        with listening(source_on(broker)) as listener:
            listener.until_up()
            node.send({"alias": 1, "type": "Double", "value": 21})
            listener.status_when(lambda status: status.counts.get("unknown_aliases"))
            listener.note(T_IN, "sparkplug_rebirth")
            assert (listener.values(T_IN), commands) == ([], [])
        with listening(source_on(broker, sparkplug_rebirth=True)) as listener:
            listener.expect(T_IN, 20.5)


def test_a_retained_birth_gives_names_and_units_but_no_values(broker):
    heard = broker.listen("spBv1.0/+/DBIRTH/#")
    with SparkplugNode(broker, METRICS):
        wait_for(lambda: heard)
    broker.publish(heard[0].topic, heard[0].payload, retain=True)
    listing, address = Listing("t_in"), Broker(parse_url(broker.url, MQTT_PORTS))
    wait_for(lambda: browse(address, listing, 0.5, under=DEVICE) or listing.entries)
    assert listing.entries == [Entry(DEVICE, "t_in", value="20.5", unit="°C")]
    with listening(source_on(broker)) as listener:
        listener.until_up()
        data = Payload(metrics=[{"alias": 1, "double_value": 22}])
        broker.publish("spBv1.0/plant/DDATA/edge/hx", data.SerializeToString())
        listener.expect(T_IN, 22)
        assert len(listener.readings) == 1


class Edge:
    """Messages that the real edge node cannot be made to send."""

    def __init__(self):
        self.health = Health()
        self.router = Router([T_IN], Conventions(), 10_000, self.health)

    def raw(self, kind, payload):
        return self.router.decode(f"spBv1.0/plant/{kind}/edge{'/hx' * kind.startswith('D')}", payload, 1.0)

    def send(self, kind, *metrics, **header):
        readings = self.raw(kind, Payload(metrics=metrics, **header).SerializeToString())
        return [reading.value if reading.good else None for reading in readings]


@given(st.sampled_from([(1, 8), (2, 16), (3, 32), (4, 64)]), st.data())
def test_a_signed_integer_is_read_however_far_its_sign_was_extended(kind, data):
    datatype, bits = kind
    value = data.draw(st.integers(-(2 ** (bits - 1)), 2 ** (bits - 1) - 1))
    width = data.draw(st.sampled_from([width for width in (8, 16, 32, 64) if width >= bits]))
    edge = Edge()
    edge.send("DBIRTH", {"name": b"t_in", "alias": 1, "datatype": datatype, "is_null": True})
    slot = "long_value" if width == 64 else "int_value"
    assert edge.send("DDATA", {"alias": 1, slot: value % 2**width}) == [float(value)]


def test_an_integer_of_unknown_type_is_not_guessed():
    assert Edge().send("DDATA", {"name": b"t_in", "int_value": 4294967291}) == [None]


@pytest.mark.parametrize("slot", ["int_value", "long_value"])
def test_a_late_will_does_not_kill_the_next_life(slot):
    edge = Edge()
    edge.send("NBIRTH", {"name": b"bdSeq", "datatype": 8, "long_value": 4}, seq=0)
    assert edge.send("NDEATH", {"name": b"bdSeq", slot: 3}) == []
    assert edge.send("NDEATH", {"name": b"bdSeq", slot: 4}) == [None]


@pytest.mark.parametrize("ending", ["rebirth", "unreadable birth", "our outage", "shared alias"])
def test_an_alias_that_may_have_changed_is_not_used(ending):
    edge = Edge()
    t_in, other = ({"name": name, "alias": 1, "datatype": 10, "double_value": 1} for name in (b"t_in", b"x"))
    edge.send("DBIRTH", t_in)
    assert edge.send("DDATA", {"alias": 1, "double_value": 2}) == [2]
    {
        "rebirth": lambda: edge.send("NBIRTH"),
        "unreadable birth": lambda: edge.raw("DBIRTH", b"\xff"),
        "our outage": lambda: edge.router.edge_nodes[0].lose_track(1.0),
        "shared alias": lambda: edge.send("DBIRTH", other, t_in),
    }[ending]()
    assert edge.send("DDATA", {"alias": 1, "double_value": 3}) == []


def test_a_lost_message_ends_the_holding_of_values_that_it_may_have_changed():
    edge = Edge()
    edge.send("NBIRTH", seq=0)
    edge.send("DBIRTH", {"name": b"t_in", "datatype": 10, "double_value": 1}, seq=1)
    (unknown,) = edge.send("NDATA", seq=3)
    assert math.isnan(unknown)
    assert edge.health.snapshot().counts == {"sequence_gaps": 1}


metrics = st.fixed_dictionaries(
    {},
    optional={
        "name": st.sampled_from([b"t_in", b"bdSeq", b"\xff"]),
        "alias": st.integers(0, 2),
        "datatype": st.integers(0, 40),
        "timestamp": st.integers(0, 2**64 - 1),
        "long_value": st.integers(0, 2**64 - 1),
        "double_value": st.floats(),
        "string_value": st.binary(max_size=4),
    },
)
payloads = st.binary(max_size=30) | st.lists(metrics, max_size=3).map(
    lambda listed: Payload(metrics=listed).SerializeToString()
)
kinds = st.sampled_from(["NBIRTH", "NDATA", "NDEATH", "DBIRTH", "DDATA", "DDEATH", "DCMD"])


@settings(max_examples=150)
@given(st.lists(st.tuples(kinds, payloads), max_size=5))
def test_no_run_of_messages_raises_or_gives_a_wild_reading(messages):
    edge = Edge()
    for kind, payload in messages:
        for reading in edge.raw(kind, payload):
            assert reading.address == T_IN
            assert not math.isinf(reading.value)
            assert 0 < reading.time < 1e10
