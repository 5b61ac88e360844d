"""History from OPC UA servers that are short of continuation points, or slow."""

import asyncio
import time
from contextlib import closing

import pytest

from connectors.errors import LinkError
from connectors.historian.pages import read_pages
from connectors.opcua import session
from connectors.opcua.history import read_gap, with_history
from connectors.opcua.nodes import Requests
from connectors.opcua.reader import OpcUaReader
from connectors.opcua.values import Item
from connectors.readings import Address
from connectors.urls import OPCUA_PORTS, parse_url
from tests.support.peers.opcua import OpcUaServer

START = time.time() // 1 - 4000
TIMES = [START + 10 + 100 * step for step in range(30)]
NAMES = [f"t{number}" for number in range(16)]
ADDRESSES = [Address(f"ns=2;s={name}") for name in NAMES]


def server_with(**options):
    return OpcUaServer(dict.fromkeys(NAMES, 0), history=True, **options)


def fill(server):
    server.record([(name, at, float(number), "Good") for number, name in enumerate(NAMES) for at in TIMES])
    return session.Server(parse_url(server.url, OPCUA_PORTS))


def assert_all_is_read(reader):
    pages = list(read_pages(reader, ADDRESSES, START, START + 3600))
    assert [page.faults for page in pages if page.faults] == []
    for number, address in enumerate(ADDRESSES):
        parts = [page.samples[address] for page in pages if address in page.samples]
        assert [one for part in parts for one in zip(*part, strict=True)] == [(at, number) for at in TIMES]


@pytest.mark.parametrize("points", [1, 10])
def test_every_node_is_read_from_a_server_with_few_continuation_points(points):
    with (
        server_with(history_page=10, continuation_points=points) as server,
        closing(OpcUaReader(fill(server))) as reader,
    ):
        assert_all_is_read(reader)


def test_a_slow_server_is_asked_for_shorter_spans_and_a_lost_one_is_reported(monkeypatch):
    monkeypatch.setattr(session, "TIMEOUT", 2.0)

    async def fill_gap(settings):
        async with session.open_session(settings) as client:
            requests = Requests(client)
            items = [Item(ADDRESSES[1].address, addresses=ADDRESSES[1:2])]
            items = await with_history(requests, items, await client.get_namespace_array())
            return [one async for readings, _, _ in read_gap(requests, items, START, 0.0) for one in readings]

    with server_with(slow_history=[2000, 2.5]) as server:
        settings = fill(server)
        assert [one.time for one in asyncio.run(fill_gap(settings)) if one.value == 1] == TIMES
        with closing(OpcUaReader(settings)) as reader:
            assert_all_is_read(reader)
            server.kill()
            with pytest.raises(LinkError, match="Check"):
                assert_all_is_read(reader)
