"""Payloads in the forms that gateways write: each sample is found with its own time, flag and device."""

import json
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from connectors.inbox import Health
from connectors.mqtt.labels import Conventions
from connectors.mqtt.offers import fields_in
from connectors.mqtt.router import Router
from connectors.readings import Address
from tests.support.plants import plant_from
from twin.service import links

NOW = 1_797_737_810.0
T = 1_797_737_800  # 2026-12-20 03:36:40 UTC
ISO = "2026-12-20T03:36:40Z"


class Topic:
    """One tag's view of a topic, without a broker."""

    def __init__(self, field, others=(), **where):
        self.health = Health()
        self.address = field if isinstance(field, Address) else Address("t", field, tuple(where.items()))
        addresses = [self.address, *(Address("t", other) for other in others)]
        self._router = Router(addresses, Conventions(), 100_000, self.health)

    def send(self, *documents, at=NOW):
        """Each sample as (seconds after T or None, value or None if it is bad)."""
        return [
            (round(one.time - T, 3) if one.own_time else None, one.value if one.good else None)
            for document in documents
            for one in self._router.decode("t", json.dumps(document).encode(), at)
            if one.address == self.address
        ]

    @property
    def says(self):
        status = self.health.snapshot()
        return " ".join(
            [*status.faults.values(), *status.notes.values(), *status.remarks.get(self.address, ())]
        )


@pytest.mark.parametrize(
    ("document", "field"),
    [
        ({"meta": {"ts": T}, "data": {"TT1": 82}}, "data.TT1"),
        ({"header": {"info": {"Time_Stamp": ISO}}, "TT1": 82}, "TT1"),
        ({"TT1": 82, "TT1_ts": T * 1000, "TT2": 5, "TT2_ts": 1}, "TT1"),
        ({"values": {"TT1": 82}, "timestamps": {"TT2": T - 5, "TT1": T}}, "values.TT1"),
        ({"TT1": 82, "date": "20.12.2026", "time": "03:36:40"}, "TT1"),
        ({"TT1": 82, "dateTime": "12/20/2026 3:36:40 AM"}, "TT1"),
        ({"TT1": 82, "time": "Sat Dec 19 22:36:40 EST 2026"}, "TT1"),
        ({"TT1": 82, "time": f"/Date({T}000)/"}, "TT1"),
        ({"TT1": 82, "time": 20261220033640}, "TT1"),
        ({"TT1": 82, "time": (T + 11644473600) * 10**7}, "TT1"),
        ({"TT1": 82, "timestamp": {"seconds": str(T), "nanos": 0}}, "TT1"),
        ({"TT1": {"type": "Number", "value": 82, "metadata": {"TimeInstant": {"value": ISO}}}}, "TT1"),
        ({"received_at": ISO, "uplink_message": {"payload": {"TT1": 82}}}, "uplink_message.payload.TT1"),
        ([{"bn": "hx/", "bt": T - 3, "n": "TT2", "v": 5}, {"n": "TT1", "v": 82, "t": 3}], "[n=TT1]"),
        ({"TT1": [T, 82]}, "TT1"),
        ({"Value": {"Type": 11, "Body": 82}, "SourceTimestamp": ISO}, None),
    ],
)  # fmt: skip
def test_a_time_is_found_wherever_it_sits(document, field):
    assert Topic(field).send(document) == [(0, 82)]


@pytest.mark.parametrize(
    ("labels", "is_good"),
    [
        ({"TT1_quality": "BAD", "TT2_quality": "GOOD"}, False),
        ({"TT1Quality": 192, "TT2Quality": 0}, True),
        ({"quality": {"TT1": 24, "TT2": 192}}, False),
        ({"meta": {"Quality": "Uncertain"}}, False),
        ({"quality": {"validity": "invalid", "source": "process"}}, False),
        ({"QUALITY": "Validation failed"}, False),
        ({"valid": False}, False),
        ({"status": "Sensor fault"}, False),
        ({"error": True}, False),
        ({"error": None, "status": "active"}, True),
        ({"reliability": "no-fault-detected"}, True),
        ({"statusFlags": {"inAlarm": False, "fault": True}}, False),
        ({"status": "not running"}, True),
        ({"status": "Not connected"}, False),
        ({"quality": 0.97}, True),  # of steam
        ({"other": {"value": 1, "quality": "BAD"}, "wifi": {"quality": 70}}, True),
    ],
)
def test_a_flag_is_found_wherever_it_sits_and_never_a_neighbours(labels, is_good):
    assert Topic("TT1").send({"TT1": 82, "TT2": 57, **labels}) == [(None, 82 if is_good else None)]


def test_a_status_that_has_said_ok_holds_flags_unless_a_tag_reads_it():
    messages = [{"v": 1, "status": word} for word in ("ok", "overridden", "ok")]
    assert [value for _, value in Topic("v").send(*messages)] == [1, None, 1]
    assert [value for _, value in Topic("v", others=["status"]).send(*messages)] == [1, 1, 1]


BATCHES = [
    ({"E1": [{"ts": T, "values": {"TT1": 1}}, {"ts": T + 2, "values": {"TT1": 2}}]}, "E1[*].values.TT1"),
    ([{"id": 8, "ts": T + 2, "TT1": 2}, {"id": 7, "ts": T, "TT1": 1}], "TT1"),
    ({"TT1": [{"t": T, "v": 1}, {"t": T + 2, "v": 2}]}, "TT1[*].v"),
    ({"TT1": [[T, 1, 192], [T + 2, 2, 192]]}, "TT1"),
    ({"ts": [T, T + 2], "data": {"TT1": [1, 2]}}, "data.TT1"),
    ({str(T): {"TT1": 1}, str(T + 2): {"TT1": 2}}, "[*].TT1"),
    ({"m": [{"tag": tag, "ts": T + 2 * n, "v": n + 1} for n in (0, 1) for tag in "ab"]}, "m[tag=a].v"),
]


@pytest.mark.parametrize(("document", "field"), BATCHES)
def test_every_sample_of_a_batch_is_read_under_the_field_that_browse_offers(document, field):
    assert field in dict(fields_in(document))
    assert Topic(field).send(document) == [(0, 1), (2, 2)]


def test_the_first_of_a_list_stands_for_a_batch_but_not_for_other_sensors():
    items = [{"ts": T, "v": 1}, {"ts": T + 2, "v": 2}]
    assert Topic("d[0]").send({"d": items}) == [(0, 1), (2, 2)]
    assert Topic("d[0]", others=["d[1]"]).send({"d": items}) == [(0, 1)]
    assert Topic("d[0]").send({"d": [item | {"id": item["v"]} for item in items]}) == [(0, 1)]


@pytest.mark.parametrize("key", ["deviceId", "devEUI", "serial_no", "id", "name", "Kreis"])
@pytest.mark.parametrize("wrap", [lambda label: label, lambda label: {"tags": label}])
def test_devices_on_one_topic_or_in_one_list_never_merge(key, wrap):
    one, other = ({**wrap({key: who}), "TT1": value} for who, value in (("north", 82), ("south", 70)))
    for messages in ([[one, other]], [one, other] * 8):
        topic = Topic("TT1")
        assert {value for _, value in topic.send(*messages)[-8:]} == {None}
        assert f"{key}' (north, south)" in topic.says
        assert {value for _, value in Topic("TT1", **{key: "south"}).send(*messages)} == {70}


def test_a_where_finds_its_device_at_any_position():
    one, other = {"sn": 1, "v": 82}, {"sn": 2, "v": 70}
    assert Topic("[0].v", sn="1").send([one, other], [other, one]) == [(None, 82)] * 2


def test_a_second_device_is_not_used_once_but_a_new_meter_takes_over():
    topic, old, new = Topic("v"), {"serial": 1, "v": 82}, {"serial": 2, "v": 70}
    assert topic.send(old, *[new] * 9) == [(None, 82), *[(None, None)] * 9]
    assert topic.send(new, at=NOW + 1000) == [(None, 70)]


def test_message_numbers_modes_and_a_second_delivery_are_one_device():
    dice = random.Random(0)
    messages = [
        {"id": n, "ts": T + n, "mode": dice.choice("AB"), "tick": "xy"[n % 2], "v": dice.gauss(82, 0.3)}
        for n in range(300)
    ]
    assert None not in [value for _, value in Topic("v").send(*messages, *messages[-20:])]


def test_a_where_that_no_message_meets_says_what_there_is():
    topic = Topic("v", deviceId="3")
    assert topic.send({"deviceId": 1, "v": 1}, {"v": 2}) == []
    assert "They have deviceId 1, no 'deviceId'" in topic.says


@pytest.mark.parametrize(
    ("document", "field", "remark"),
    [
        ({"TT1": 82, "acq": {"when": ISO}}, "TT1", "time_field: acq.when"),
        ({"TT1": 82, "ts": 86400}, "TT1", "'ts' (86400) is no time"),
        ({"TT1": 82, "status": 3}, "TT1", "quality_field: status"),
        ({"TT1": 82, "diag": {"plc": "Bad"}}, "TT1", "quality_field: diag.plc"),
        ({"TT1": 82, "deviceId": 7}, "TT1", "sender under 'deviceId'"),
        ([{"sn": 1, "TT1": 82}, {"sn": 2, "TT1": 70}], "[0].TT1", "Write [sn=1]"),
        ({"ts": T, "TT1": [82, 83]}, "TT1[0]", "first of 2 values"),
        ({"ts": T, "d": [{"dt": 0, "v": 82}, {"dt": 5, "v": 82.1}]}, "d", "only one of them counts"),
        ({"rows": [[1, 2, 3, 82], [2, 2, 3, 83]]}, "rows[1][3]", "one row of 2"),
    ],
)
def test_what_looks_like_a_label_and_is_not_used_is_pointed_out(document, field, remark):
    topic = Topic(field)
    assert topic.send(document)[0][1] is not None
    assert remark in topic.says


def test_a_plain_message_gets_no_remark():
    topic = Topic("data.TT1")
    topic.send({"ts": T, "data": {"TT1": 82, "pump": "running", "TT2": {"value": 5, "quality": "BAD"}}})
    assert topic.says == ""


names = st.text('ab.[]="* я', min_size=1, max_size=4)


@settings(max_examples=60, derandomize=True)
@given(
    st.sets(st.tuples(names, names), min_size=1, max_size=5),
    st.sampled_from(["id", "tag", "name"]),
    names,
    st.randoms(),
)
def test_what_browse_offers_survives_a_change_of_order(signals, key, inner, dice):
    items = [
        {"deviceId": device, key: signal, "fields": {inner: n + 0.5}}
        for n, (device, signal) in enumerate(sorted(signals))
    ]
    offered = {field: value for field, value in fields_in({"list": items}) if isinstance(value, float)}
    assert len(offered) == len(items)
    for field, value in offered.items():
        assert Topic(field).send({"list": dice.sample(items, len(items))}) == [(None, value)]


def test_units_are_converted_and_off_is_no_temperature():
    plant = plant_from("""
        version: 1
        sources: {b: {kind: mqtt, url: "mqtt://127.0.0.1"}}
        exchangers:
          E: {area: 2 m2, hot: {fluid: water}, cold: {fluid: water}, tags: {
            hot.t_in: {source: b, address: t, field: a, unit: degC, column: A, where: {meter: "1"}}}}
    """)
    (address,) = links.addresses_of(plant, "b")
    topic = Topic(address)
    values = ["212 °F", {"value": 212, "unit": "degF"}, "100,0 °C {ok}", "Off", "5 kW"]
    assert [value and round(value) for _, value in topic.send(*({"a": one} for one in values))] == [
        *[100] * 3,
        *[None] * 2,
    ]
    assert "given in kW" in topic.says
    assert "where serves only for files" in topic.says


ONE_DEVICE = {"hot.t_in": [82], "cold.t_out": [62]}


@pytest.mark.parametrize(
    ("case", "expected"),
    [
        ("where-ignored", ONE_DEVICE),
        ("unit-in-payload", ONE_DEVICE | {"cold.flow": [20]}),
        ("telegraf-batch", ONE_DEVICE),
        ("telegraf-quality", {"hot.t_in": [82], "cold.t_out": [61.8]}),
        ("nested-batch", {"cold.t_out": [62, 60]}),
        ("iobroker-q", {"hot.t_in": [82, 82], "cold.t_out": [62, None]}),
        ("siemens-qc", {"hot.t_in": [82], "cold.t_out": [None]}),
        ("opcua-status", {"hot.t_in": [82], "cold.t_out": [None]}),
        ("list-two-devices", {"hot.t_in": [None, None]}),
        ("list-by-position", {"hot.t_in": [82, None]}),
        ("sitewise-time", {"hot.t_in": [82, 70]}),
    ],
)
def test_other_products_payloads(field_data, case, expected):
    folder = field_data.parent / "exports" / f"mqtt-{case}"
    plant = plant_from((folder / "plant.yaml").read_text("utf-8"))
    (source,), (exchanger,), health = plant.sources, plant.exchangers.values(), Health()
    addresses = links.addresses_of(plant, source)
    router = Router(addresses, Conventions(), 100_000, health)
    lines = (folder / "payload.jsonl").read_bytes().splitlines()
    listed = folder / "topics.txt"
    topics = listed.read_text("utf-8").split() if listed.exists() else [addresses[0].address] * len(lines)
    readings = [one for pair in zip(topics, lines, strict=True) for one in router.decode(*pair, NOW)]
    own = {
        name: [one for one in readings if one.address == links.address_of(exchanger.tags[name])]
        for name in expected
    }
    assert {name: [one.value if one.good else None for one in own[name]] for name in own} == expected
    if case == "sitewise-time":
        assert [one.time for one in own["hot.t_in"]] == [T, T - 7198]
    if case.startswith("list"):
        assert "'deviceId' (1001, 1002)" in health.snapshot().faults[addresses[0]]
