import json
import math
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from connectors.inbox import Health, Inbox
from connectors.mqtt.labels import Conventions
from connectors.mqtt.offers import fields_in
from connectors.mqtt.router import RateLimit, Router
from connectors.readings import Address, Reading
from connectors.times import read_time

NOW = 1_790_000_000.0
THEN = datetime(2026, 1, 31, 12, tzinfo=UTC).timestamp()


def decode(payload, field=None, **conventions):
    health, address = Health(), Address("t", field)
    payload = payload if isinstance(payload, bytes) else json.dumps(payload).encode()
    readings = Router([address], Conventions(**conventions), 100_000, health).decode("t", payload, NOW)
    status = health.snapshot()
    return readings, (status.faults | status.notes).get(address, ""), status.counts


@pytest.mark.parametrize(
    ("payload", "value"),
    [
        (b"12.5", 12.5),
        (b" +1e3\r\n", 1000),
        (b"12,5", 12.5),
        (b"0,125", 0.125),
        (b'"7"', 7),
        (b"007", 7),
        (b"\xef\xbb\xbf3\0", 3),
        ('{"value": 4}'.encode("utf-16"), 4),
        ("5 °C".encode("latin-1"), 5),
        (b"true", 1),
        (b"OFF", 0),
        (b'{"value": -2}', -2),
    ],
)
def test_bare_numbers(payload, value):
    assert decode(payload)[0] == [Reading(Address("t"), NOW, value, True, False)]


@pytest.mark.parametrize(
    "payload", [b"1,234", b"nan", b"inf", b"1e999", b"1_0", b"null", b"Bad", b"\xff\xfe"]
)
def test_what_is_not_plainly_a_number_is_a_bad_reading(payload):
    (reading,), fault, _ = decode(payload)
    assert not reading.good
    assert "not a number" in fault


@pytest.mark.parametrize(
    ("document", "field"),
    [
        ({"flow": 5, "ts": THEN * 1000}, "flow"),
        ({"a.b": 5, "time": "2026-01-31T13:00:00+01:00"}, "a.b"),
        ({"timestamp": NOW, "hx": {"flow": {"value": 5, "timestamp": THEN}}}, "hx.flow"),
        ({"time": "2026-01-31T12:00:00Z", "data": [1, {"x": "5"}]}, "data[1].x"),
        (
            {"values": [{"id": "a.b", "v": 1}, {"id": "a.c", "v": 5, "q": True, "t": THEN * 1e3}]},
            "values[id=a.c]",
        ),
        ({"Value": 5, "SourceTimestamp": "2026-01-31T12:00:00.0000000Z", "StatusCode": 0}, None),
    ],
)
def test_nested_json_with_its_own_time(document, field):
    assert decode(document, field)[0] == [Reading(Address("t", field), THEN, 5, True, True)]


def test_a_batch_of_samples_gives_each_at_its_time():
    readings = decode([{"ts": THEN + n, "flow": n} for n in range(3)], "flow")[0]
    assert [(reading.time - THEN, reading.value) for reading in readings] == [(0, 0), (1, 1), (2, 2)]


@pytest.mark.parametrize(
    ("label", "good"),
    [
        ({"quality": "GOOD"}, True),
        ({"quality": 192}, True),
        ({"quality": "Uncertain"}, False),
        ({"quality": 0}, False),
        ({"quality": False}, False),
        ({"StatusCode": 0}, True),
        ({"StatusCode": {"Code": 0x808C0000}}, False),
        ({"qc": 3}, True),
        ({"qc": 2}, True),
        ({"qc": 1}, False),
        ({"Status": {"Symbol": "BadSensorFailure"}}, False),
        ({"Status": 0x40900000}, False),
        ({"status": "Bad_NoCommunication"}, False),
        ({"status": "running"}, True),  # of a pump
        ({"status": 1}, True),
        ({"Quality": "The value is good for nothing. StatusBadSensorFailure (0x808C0000)"}, False),
        ({"q": 0, "t": 85.2}, True),  # a flow and a temperature
    ],
)
def test_quality(label, good):
    assert decode({"flow": 5, **label}, "flow")[0] == [Reading(Address("t", "flow"), NOW, 5, good, False)]


@pytest.mark.parametrize(
    ("flag", "good"), [(0, True), ("0", True), (0.0, True), ("Manual", True), (192, False)]
)
def test_the_user_can_say_which_flags_are_good(flag, good):
    (reading,), fault, _ = decode({"flow": 5, "quality": flag}, "flow", good_quality=("0", "manual"))
    assert (reading.good, "good_quality" not in fault) == (good, good)


def test_time_and_quality_under_keys_of_the_users_choice():
    document = {"flow": 5, "meta": {"at": "2026-01-31 13:00", "ok": False}, "ts": NOW}
    options = {"time_field": "meta.at", "quality_field": "meta.ok", "zone": ZoneInfo("Europe/Berlin")}
    assert decode(document, "flow", **options)[0][0][1:] == (THEN, 5, False, True)
    assert "no readable time under 'meta.at'" in decode({"flow": 5}, "flow", **options)[1]


def test_an_uptime_is_not_a_time_and_own_times_can_be_ignored():
    assert not decode({"flow": 5, "ts": 86_400_123}, "flow")[0][0].own_time
    assert decode({"flow": 5, "ts": THEN}, "flow", own_times=False)[0][0].time == NOW


@pytest.mark.parametrize("utc_hour", [0, 1])
def test_the_hour_that_repeats_is_told_by_arrival(utc_hour):
    moment = datetime(2026, 10, 25, utc_hour, 30, tzinfo=UTC).timestamp()
    assert read_time("2026-10-25T02:30:00", ZoneInfo("Europe/Berlin"), moment + 2) == moment


def test_a_nan_from_python_spoils_only_its_own_field():
    assert decode(b'{"a": NaN, "b": 2}', "b")[0][0].value == 2
    assert not decode(b'{"a": NaN, "b": 2}', "a")[0][0].good


def test_a_misspelt_field_is_answered_with_those_that_exist():
    assert decode({"Flow": 1, "hx": {"t": 2}}, "flow")[:2] == (
        [],
        "the message has no number under 'flow'. It has 'Flow', 'hx.t'",
    )


@pytest.mark.parametrize(
    ("payload", "words"),
    [
        (b"1" * 100_001, "max_payload"),
        (b"[" * 33 + b"]" * 33, "nested"),
        (b"[" * 90_000, "not valid JSON"),
        (b'{"a": ', "not valid JSON"),
    ],
    ids=["large", "deep", "very deep", "cut"],
)
def test_limits_give_a_counted_refusal(payload, words):
    readings, fault, counts = decode(payload)
    assert (readings, counts) == ([], {"refused": 1})
    assert words in fault


def test_a_flood_on_one_topic_starves_no_other():
    limit = RateLimit(10)
    assert sum(limit.admits("flood", NOW) for _ in range(1000)) == 10
    assert limit.admits("quiet", NOW + 0.5)
    assert limit.admits("flood", NOW + 1)


def test_a_full_inbox_keeps_the_newest_and_counts_the_rest():
    health = Health()
    inbox = Inbox(health, capacity=100)
    for number in range(1000):
        inbox.put([Reading(Address("t"), number, 0, True, True)])
    kept = inbox.take()
    assert kept[-1].time == 999
    assert len(kept) <= 100
    assert health.snapshot().counts["overflow"] == 1000 - len(kept)


keys = st.sampled_from(
    ["a", "b", "v", "q", "t", "id", "value", "ts", "time", "quality", "StatusCode", "Code"]
)
leaves = st.none() | st.booleans() | st.floats() | st.integers() | st.just(10**400) | st.text(max_size=25)
documents = st.recursive(leaves, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(keys, inner))
fields = st.none() | st.sampled_from(["a", "a.b", "a[0]", "[id=1].v", "1"]) | st.text("ab.[]=0²", max_size=6)


@settings(max_examples=300)
@given(st.binary(max_size=40) | documents, fields, fields)
def test_no_payload_raises_or_gives_a_good_reading_that_is_not_finite(payload, field, time_field):
    for reading in decode(payload, field, time_field=time_field)[0]:
        assert 1e9 <= reading.time < 1e10
        assert math.isfinite(reading.value) or not reading.good


@settings(derandomize=True, max_examples=60)
@given(
    st.recursive(
        st.floats(-1e300, 1e300),
        lambda inner: st.dictionaries(st.text("ab. я", min_size=1, max_size=3), inner | st.lists(inner)),
    )
)
def test_every_field_that_browse_shows_selects_its_value(document):
    for field, value in fields_in(document):
        assert [reading.value for reading in decode(document, field or None)[0]] == [value]
