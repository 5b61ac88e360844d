"""An OPC UA server's history, for a replay."""

import asyncio
from collections.abc import Collection
from contextlib import AsyncExitStack

import numpy as np

from connectors.addresses import node_fault
from connectors.historian.pages import BAD, Page, TooMuchError
from connectors.historian.sifting import Cells, Sifter
from connectors.opcua.history import ASKED_TOO_MUCH, read_recorded, time_of
from connectors.opcua.nodes import Requests, content, resolve
from connectors.opcua.session import Server, explained, open_session
from connectors.opcua.values import Item, describe_status, is_missing, part_of
from connectors.readings import Address

_LONGEST_SPAN = 2 * 86400.0  # an answer's size cannot be limited, so its span is


class OpcUaReader:
    """An OPC UA server as a `Historian`."""

    kind = "OPC UA server"
    advice = "Check that the server records this node, and how long it keeps its history"

    def __init__(self, server: Server) -> None:
        self.place = str(server.url)
        self._server = server
        self._runner = asyncio.Runner()
        self._exits = AsyncExitStack()
        self._session: tuple[Requests, list[str]] | None = None  # with the server's namespaces
        self._sifter = Sifter(())

    def read(self, addresses: Collection[Address], start: float, end: float) -> Page:
        if end - start > _LONGEST_SPAN:
            raise TooMuchError
        with explained():
            try:
                return self._runner.run(self._read(addresses, Page(start, end)))
            except ASKED_TOO_MUCH:
                if self._session is None:  # it did not even connect
                    raise
        # A new session tells a slow server from a lost one, and is rid of the unfinished request.
        self.close()
        raise TooMuchError(
            "its history answers too slowly, even for a few seconds of it. Check the server's load."
        )

    def close(self) -> None:
        self._runner.run(self._exits.aclose())
        self._runner.close()
        self._runner, self._session = asyncio.Runner(), None

    async def _read(self, addresses: Collection[Address], page: Page) -> Page:
        if self._session is None:
            client = await self._exits.enter_async_context(open_session(self._server))
            self._session = Requests(client), await client.get_namespace_array()
        requests, namespaces = self._session
        items: dict[str, Item] = {}
        for address in addresses:
            try:
                if fault := node_fault(address):
                    raise ValueError(f"it {fault}")
                node = resolve(address.address, namespaces)
                items.setdefault(address.address, Item(address.address, node=node)).addresses.append(address)
            except ValueError as error:
                page.faults[address] = str(error)
        found, failed = await read_recorded(requests, list(items.values()), page.start, page.end)
        for item, values in found.items():
            if status := failed.get(item):
                cure = "" if is_missing(status) else f" for its history. {self.advice}"
                page.faults |= dict.fromkeys(item.addresses, describe_status(status) + cure)
                continue
            times = np.array([time_of(value) for value in values])
            for address in item.addresses:
                held = [part_of(content(value), address) for value in values]
                cells = [BAD if cell is None else cell for cell in held]
                flags = [value.StatusCode.name if value.StatusCode else "Good" for value in values]
                self._sifter.add(page, address, Cells(times, cells, {"status": flags}))
        return page
