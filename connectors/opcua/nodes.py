"""Node addresses, and requests in pieces that a server will take."""

from collections.abc import Awaitable, Callable, Sequence
from typing import Any, TypeVar, cast
from urllib.parse import unquote

from asyncua import Client, ua
from asyncua.ua import uaerrors

from connectors.addresses import parse_node

Item = TypeVar("Item")
Result = TypeVar("Result")

_TOO_MUCH = (
    uaerrors.BadTooManyOperations,
    uaerrors.BadRequestTooLarge,
    uaerrors.BadResponseTooLarge,
    uaerrors.BadEncodingLimitsExceeded,
)


def resolve(text: str, namespaces: list[str]) -> ua.NodeId:
    """Return the node that an address means on this server. Raises ValueError with the cause and the cure."""
    if (address := parse_node(text)) is None:
        raise ValueError(f"'{text}' is not a node id")
    uri, identifier = address.namespace, cast(Any, address.identifier)
    if isinstance(uri, int):
        return ua.NodeId(identifier, ua.Int16(uri))
    for spelling in (uri, unquote(uri)):
        if spelling in namespaces:
            return ua.NodeId(identifier, ua.Int16(namespaces.index(spelling)))
    raise ValueError(f"the server has no namespace '{uri}'. It has {', '.join(namespaces[1:])}")


def lasting_address(node: ua.NodeId, namespaces: list[str]) -> str:
    """Return a node's address with its namespace's URI, since a new PLC program may change the numbers."""
    if not 0 < node.NamespaceIndex < len(namespaces):
        return node.to_string()
    uri = namespaces[node.NamespaceIndex].replace("%", "%25").replace(";", "%3B")
    return f"nsu={uri};{ua.NodeId(node.Identifier).to_string()}"


class Requests:
    """Splits long requests, and halves the pieces for as long as the server finds them too big."""

    def __init__(self, client: Client) -> None:
        self.client = client
        self._size = 500

    async def in_chunks(
        self, items: Sequence[Item], call: Callable[[list[Item]], Awaitable[list[Result]]]
    ) -> list[Result]:
        """Make the call for a few items at a time, and return one result for each item, in order."""
        results: list[Result] = []
        while chunk := list(items[len(results) : len(results) + self._size]):
            try:
                answers = await call(chunk)
            except _TOO_MUCH:
                if len(chunk) == 1:
                    raise
                self._size = len(chunk) // 2
                continue
            if len(answers or ()) != len(chunk):
                raise ua.UaError("it answers a request with the wrong number of results")
            results += answers
        return results

    async def read(
        self, nodes: Sequence[ua.NodeId], attribute: ua.AttributeIds = ua.AttributeIds.Value
    ) -> list[ua.DataValue]:
        """Return one attribute of each node, with its status and times."""

        async def call(chunk: list[ua.NodeId]) -> list[ua.DataValue]:
            wanted = [ua.ReadValueId(NodeId=node, AttributeId=attribute) for node in chunk]
            both = ua.TimestampsToReturn.Both
            return await self.client.uaclient.read(
                ua.ReadParameters(TimestampsToReturn=both, NodesToRead=wanted)
            )

        return await self.in_chunks(nodes, call)


def content(value: ua.DataValue) -> object:
    """Return the plain Python value inside a data value, or None."""
    return None if value.Value is None else value.Value.Value


def is_good(status: ua.StatusCode | None) -> bool:
    """Return whether a status is Good. Uncertain is not good enough to rate an exchanger with."""
    return status is None or status.value >> 30 == 0
