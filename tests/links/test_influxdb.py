import itertools
import math
import time
from email.utils import formatdate

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from connectors.delivery import Verdict
from connectors.influxdb.endpoints import InfluxSettings
from connectors.influxdb.lines import Series, stored_name
from connectors.influxdb.writer import InfluxWriter
from connectors.urls import HTTP_PORTS, parse_url
from tests.support.peers.influx import InfluxDB, V2Proxy
from tests.support.peers.receivers import HttpReceiver

ACCEPTED, REJECTED, KEPT = Verdict.ACCEPTED, Verdict.REJECTED, Verdict.KEPT
NOW = float(int(time.time()))
numbers = itertools.count()


@pytest.fixture(scope="module")
def influx():
    with InfluxDB(max_body=200_000) as server:
        yield server


@pytest.fixture
def proxy(influx):
    with V2Proxy(influx) as server:
        yield server


def writer_for(url, api=1, target="hxtwin", token="test-token", **more):
    return InfluxWriter(InfluxSettings(parse_url(url, HTTP_PORTS), api, target, "plant", token=token, **more))


@pytest.fixture(params=[1, 2, 3], ids="api{}".format)
def writer(request, influx, proxy):
    return writer_for(influx.url if request.param == 1 else proxy.url, request.param)


@pytest.fixture
def name():
    return f"m{next(numbers)}"


def rows(name, count, start=NOW):
    return Series(name, {"exchanger": "A"}).lines(start + np.arange(count), {"k": np.arange(count) + 0.5})


def count(influx, name):
    return influx.query(f"SELECT count(k) FROM {name}")[0]["count"]


def test_a_whole_number_does_not_poison_a_fields_type(influx, writer, name):
    series = Series(name, {"site": "S"})
    lines = [
        series.line(NOW, {"k": 0}),
        series.line(NOW + 0.25, {"k": 2.5}),
        series.line(NOW + 1, {"k": True}),
    ]
    assert writer.write(lines).verdicts == [ACCEPTED] * 3
    assert influx.query(f"SHOW FIELD KEYS FROM {name}") == [{"fieldKey": "k", "fieldType": "float"}]
    stored = [(row["time"] / 1000 - NOW, row["k"]) for row in influx.query(f"SELECT k FROM {name}")]
    assert stored == [(0, 0), (0.25, 2.5), (1, 1)]


def test_what_is_not_known_is_left_out():
    series = Series("m", {"site": "", "exchanger": "A"})
    assert series.line(1, {"a": math.nan, "b": math.inf, "c": None, "d": ""}) is None
    values = {"a": np.array([math.nan, 1.5, math.nan]), "b": np.array([-math.inf, math.nan, math.nan])}
    assert series.lines(np.array([1.0, 2, 3]), values, {"s": ["", "", "x"]}) == [
        "m,exchanger=A a=1.5 2000",
        'm,exchanger=A s="x" 3000',
    ]
    assert series.lines(np.array([1.0]), {}, {"s": ["x"]}) == ['m,exchanger=A s="x" 1000']


awkward = st.text(
    st.sampled_from("\\ ,=\"\n\r\t#'aЯ;") | st.characters(codec="utf-8"), min_size=1, max_size=8
)


@given(tag=awkward, text=awkward, value=st.floats(allow_nan=False, allow_infinity=False))
def test_any_name_text_and_number_comes_back_from_the_real_server(influx, tag, text, value):
    moment = NOW + next(numbers)
    series = Series("awkward", {"exchanger": tag, "site": "S"})
    lines = [
        series.line(moment, {"k": value, "note": text}),
        *series.lines(np.array([moment + 0.5]), {"k": np.array([value])}, {"note": [text]}),
    ]
    assert writer_for(influx.url).write(lines).verdicts == [ACCEPTED] * 2
    found = influx.query(f"SELECT * FROM awkward WHERE time >= {moment:.0f}s AND time < {moment + 1:.0f}s")
    one_line = text.translate(str.maketrans("\n\r\0", "   "))
    assert [(row["exchanger"], row["site"], row["note"], float(row["k"])) for row in found] == 2 * [
        (stored_name(tag), "S", one_line, value)
    ]


def test_only_what_the_protocol_cannot_carry_is_changed_in_a_name():
    for plain in ('ТО-1, "west" a=b', "plant\\area"):
        assert stored_name(plain) == plain
    assert len({stored_name(name) for name in ("a", "a\\", "a\n", "a ")}) == 4


def test_a_malformed_line_is_isolated_and_the_rest_written(influx, writer, name):
    lines = rows(name, 100)
    lines[37] = f"{name} k="
    delivery = writer.write(lines)
    assert delivery.verdicts == [ACCEPTED] * 37 + [REJECTED] + [ACCEPTED] * 62
    assert "unable to parse" in delivery.rejections[37]
    assert (delivery.problem, count(influx, name)) == ("", 99)


def test_a_type_conflict_is_set_aside_even_when_it_is_the_only_line(influx, writer, name):
    writer.write(rows(name, 1))
    clash = Series(name, {}).line(NOW, {"k": "text"})
    assert writer.write([clash]).verdicts == [REJECTED]
    assert writer.write([clash, *rows(name, 3)]).verdicts == [REJECTED, ACCEPTED, ACCEPTED, ACCEPTED]


def test_thousands_of_lines_older_than_retention_cost_few_requests(influx, proxy, name):
    influx.query("CREATE DATABASE brief WITH DURATION 1d")
    delivery = writer_for(proxy.url, 2, "brief").write(rows(name, 2000, NOW - 1e7) + rows(name, 100))
    assert delivery.verdicts == [REJECTED] * 2000 + [ACCEPTED] * 100
    assert len(proxy.requests) < 30


@pytest.mark.parametrize(
    ("status", "message"),
    [  # as reported by users of 2.0 and of 2.7
        (
            500,
            "unexpected error writing points to database: partial write: points beyond retention dropped=3",
        ),
        (422, "partial write: dropped 3 points outside retention policy dropped=3 for database: 91040e1b"),
    ],
)
def test_dropped_points_are_recognised_in_the_words_of_2x(proxy, name, status, message):
    proxy.refusals.append((status, {}, message))
    assert writer_for(proxy.url, 2).write(rows(name, 3)).verdicts == [REJECTED] * 3


def test_many_bad_lines_are_worked_through_over_several_calls(influx, name):
    waiting = [line for good in rows(name, 100) for line in (good, "bad")]
    writer, calls = writer_for(influx.url), 0
    while waiting:
        delivery = writer.write(waiting)
        assert (delivery.problem, delivery.retry_after) == ("", 0)
        waiting = [line for line, verdict in zip(waiting, delivery.verdicts, strict=True) if verdict is KEPT]
        calls += 1
    assert 1 < calls < 10
    assert count(influx, name) == 100


def test_a_batch_that_is_too_large_is_halved(influx, writer, name):
    assert writer.write(rows(f"{name}{'_' * 100}", 4000)).verdicts == [ACCEPTED] * 4000
    assert count(influx, f"{name}{'_' * 100}") == 4000


def test_one_line_that_is_too_large_does_not_block_the_rest(proxy, name):
    proxy.max_body = 1000
    huge = Series(name, {}).line(NOW, {"note": "x" * 2000})
    assert writer_for(proxy.url, 2).write([huge, *rows(name, 3)]).verdicts == [REJECTED] + [ACCEPTED] * 3


def test_a_wrong_token_or_target_keeps_the_data_and_retries_slowly(influx, proxy, name):
    for writer, cure in (
        (writer_for(proxy.url, 2, token="wrong-token"), "Check the token"),
        (writer_for(proxy.url, 2, "absent"), "no bucket 'absent'"),
        (writer_for(influx.url, 1, "absent"), "no database 'absent'"),
        (writer_for(influx.url, 2), "url and api"),  # it answers a ping, but has no such endpoint
    ):
        delivery = writer.write(rows(name, 2))
        assert delivery.verdicts == [KEPT, KEPT]
        assert cure in delivery.problem
        assert delivery.retry_after >= 5


def test_a_refusal_that_does_not_blame_the_lines_loses_nothing(proxy, name):
    proxy.refusals.extend([(400, {}, "The plain HTTP request was sent to HTTPS port")] * 200)
    delivery = writer_for(proxy.url, 2).write(rows(name, 500))
    assert delivery.verdicts == [KEPT] * 500
    assert "HTTPS port" in delivery.problem


def test_a_login_page_is_not_taken_for_success(name):
    with HttpReceiver() as portal:
        portal.answer = lambda request: (200, {}, b"<html>Please log in</html>")
        for api in (1, 2):
            assert writer_for(portal.url, api).write(rows(name, 1)).verdicts == [KEPT]


def test_a_busy_server_is_given_time_and_retry_after_is_honoured(proxy, name):
    began = int(time.time())
    in_ten_minutes = formatdate(began + 600, usegmt=True)
    proxy.refusals.extend(
        [
            (500, {}, "timeout"),
            (503, {}, "bad header Token test-token"),
            (429, {"Retry-After": "120"}, "slow down"),
            (503, {"Retry-After": in_ten_minutes}, ""),
        ]
    )
    writer = writer_for(proxy.url, 2)
    deliveries = [writer.write(rows(name, 1)) for _ in range(5)]
    assert [delivery.verdicts[0] for delivery in deliveries] == [KEPT] * 4 + [ACCEPTED]
    what_is_left = pytest.approx(600, abs=time.time() - began)
    assert [delivery.retry_after for delivery in deliveries] == [1, 2, 120, what_is_left, 0]
    assert "test-token" not in deliveries[1].problem


def test_a_server_with_a_login_that_dies_and_returns(name):
    with InfluxDB(login=("hx", "pä/ss@word")) as server:
        url = server.url.replace("://", "://hx:pä/ss@word@")
        refused = writer_for(url.replace("pä", "other")).write(rows(name, 1))
        assert "username and password" in refused.problem
        writer = writer_for(url)
        assert writer.write(rows(name, 2)).verdicts == [ACCEPTED] * 2
        server.kill()
        down = writer.write(rows(name, 4))
        assert down.verdicts == [KEPT] * 4
        assert "Check" in down.problem
        assert "ss@word" not in down.problem + refused.problem
        server.start()
        assert writer.write(rows(name, 4)).verdicts == [ACCEPTED] * 4
        assert count(server, name) == 4
