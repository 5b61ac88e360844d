"""Live values from an OPC UA server."""

import asyncio
import math
import time
from collections.abc import Iterable
from dataclasses import dataclass

from asyncua import ua
from asyncua.client.ua_client import UaClientState

from connectors.addresses import node_fault
from connectors.errors import LinkError
from connectors.opcua import history
from connectors.opcua.feed import Feed, SubscribedFeed
from connectors.opcua.nodes import Requests, content
from connectors.opcua.session import Server, open_session
from connectors.opcua.values import CLOCK_TOLERANCE, Item, seconds
from connectors.readings import Address, Reading
from connectors.worker import GapFillingSource

_TICK = 0.1
_SERVER_NODES = [
    ua.NodeId(ua.Int32(number))
    for number in (
        ua.ObjectIds.Server_ServerStatus_State,
        ua.ObjectIds.Server_NamespaceArray,
        ua.ObjectIds.Server_ServerStatus_CurrentTime,
    )
]


@dataclass(frozen=True)
class OpcUaSettings:
    server: Server
    interval: float = 1.0
    poll: bool = False
    own_times: bool = True
    backfill: float = 6 * 3600.0  # the longest gap to fill from the server's history
    recheck: float = 10.0  # between looks at the server's state, its namespaces and the nodes that fail


class OpcUaSource(GapFillingSource):
    def __init__(self, settings: OpcUaSettings, addresses: Iterable[Address]) -> None:
        super().__init__("OPC UA server", settings.server.url)
        self._settings = settings
        self._by_node: dict[str, list[Address]] = {}
        for address in dict.fromkeys(addresses):
            if fault := node_fault(address):
                self._health.set_fault(address, f"'{address.address}' {fault}")
            else:
                self._by_node.setdefault(address.address, []).append(address)

    def reports_by_exception(self, address: Address) -> bool:
        return True

    def _run_connection(self) -> None:
        asyncio.run(self._serve_until_stopped())

    async def _serve_until_stopped(self) -> None:
        serving = asyncio.create_task(self._serve())
        while not (serving.done() or self._stopping.is_set()):
            await asyncio.wait([serving], timeout=_TICK)
        if serving.done():
            serving.result()
        serving.cancel()
        await asyncio.gather(serving, return_exceptions=True)

    async def _serve(self) -> None:
        settings = self._settings
        items = [Item(text, addresses) for text, addresses in self._by_node.items()]
        async with open_session(settings.server) as client:
            requests = Requests(client)
            namespaces, clock_ahead = await _look_at_server(requests)
            await self._fill_gap(requests, items, namespaces, clock_ahead)
            feed = (Feed if settings.poll else SubscribedFeed)(
                requests, items, settings.interval, settings.own_times, self._health, self._deliver
            )
            await feed.attach(namespaces)
            checked_at = time.monotonic()
            while client.state is UaClientState.CONNECTED:
                await feed.tend()
                if time.monotonic() - checked_at > settings.recheck:
                    # A download to the controller can renumber the namespaces without dropping us.
                    if (now_has := (await _look_at_server(requests))[0])[: len(namespaces)] != namespaces:
                        raise LinkError("its namespaces have changed. Subscribing again.")
                    namespaces = now_has
                    await feed.audit()
                    await feed.attach(namespaces)
                    checked_at = time.monotonic()
                await asyncio.sleep(_TICK)
            raise ConnectionError

    def _deliver(self, readings: list[Reading], complete_until: float) -> None:
        self._inbox.put(readings)
        if complete_until:
            self._complete_until = complete_until
            self._health.alive(complete_until)
            self._health.set_up()
            self._health.set_catching_up(False)

    async def _fill_gap(
        self, requests: Requests, items: list[Item], namespaces: list[str], clock_ahead: float
    ) -> None:
        """Read the gap from the server's history. This comes before subscribing, to keep time in order."""
        settings, lost_at = self._settings, self._complete_until
        if lost_at is None:
            return
        start = max(lost_at, time.time() - settings.backfill)
        recorded = await history.with_history(requests, items, namespaces) if settings.backfill else []
        if not recorded:
            return
        self._health.set_catching_up(True)
        self._health.set_up("filling a gap from the server's history")
        known = set(recorded) if start == lost_at else set()
        self._inbox.put([one for item in items if item not in known for one in item.unknown(lost_at)])
        self._inbox.put(await history.unchanged_since(requests, items, start, clock_ahead))
        async for readings, reached, failed in history.read_gap(requests, recorded, start, clock_ahead):
            self._inbox.put(readings)
            self._health.count("backfilled", sum(reading.own_time for reading in readings))
            if failed:
                self._health.count("backfill_failed", failed)
            self._complete_until = reached
            self._health.alive(reached)
            while self._inbox.crowded:
                await asyncio.sleep(_TICK)


async def _look_at_server(requests: Requests) -> tuple[list[str], float]:
    """Return the server's namespaces, and the seconds that its clock is ahead, if enough to matter."""
    state, namespaces, clock = map(content, await requests.read(_SERVER_NODES))
    if isinstance(state, int) and state != ua.ServerState.Running:
        name = {member.value: member.name for member in ua.ServerState}.get(state, state)
        raise LinkError(f"it is in the state {name}, not Running. Check the server and its controller.")
    ahead = (seconds(clock) or math.nan) - time.time()
    return namespaces if isinstance(namespaces, list) else [], ahead if abs(ahead) > CLOCK_TOLERANCE else 0.0
