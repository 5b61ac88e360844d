"""Lists a server's variables with their values and units."""

import asyncio
from dataclasses import dataclass
from functools import partial

from asyncua import Client, ua

from connectors.errors import BadInputError
from connectors.listing import Entry, Listing, show
from connectors.opcua.nodes import Requests, content, is_good, lasting_address, resolve
from connectors.opcua.session import Server, open_session

_MOST_NODES = 200_000
_HOUSEKEEPING = (ua.Int32(ua.ObjectIds.Server), ua.Int32(ua.ObjectIds.Aliases))
_NODES_A_STEP = 100  # servers hold few continuation points at a time


@dataclass
class _Node:
    id: ua.NodeId
    path: str
    is_variable: bool = False
    unit: ua.NodeId | None = None


def browse(server: Server, listing: Listing, under: str | None = None) -> None:
    """List the variables below the node `under`, or else all but the server's own diagnostics."""
    asyncio.run(_browse(server, listing, under))


async def _browse(server: Server, listing: Listing, under: str | None) -> None:
    async with open_session(server) as client:
        requests = Requests(client)
        namespaces = await client.get_namespace_array()
        try:
            root = resolve(under, namespaces) if under else client.nodes.objects.nodeid
        except ValueError as error:
            raise BadInputError(f"--under: {error}.") from None
        kind = content((await requests.read([root], ua.AttributeIds.NodeClass))[0])
        if kind is None:
            raise BadInputError(f"--under: the server has no node {under}. Browse without it to find one.")
        found = await _walk(requests, _Node(root, "", kind == ua.NodeClass.Variable), namespaces, listing)
        values = await requests.read([node.id for node in found])
        with_unit = {node.id: node.unit for node in found if node.unit}
        units = dict(zip(with_unit, map(content, await requests.read(list(with_unit.values()))), strict=True))
    for node, value in zip(found, values, strict=True):
        unit = units.get(node.id)
        listing.entries.append(
            Entry(
                lasting_address(node.id, namespaces),
                name=node.path,
                value=show(content(value)),
                unit=unit.DisplayName.Text or "" if isinstance(unit, ua.EUInformation) else show(unit),
                note=value.StatusCode.name if value.StatusCode and not is_good(value.StatusCode) else "",
            )
        )


async def _walk(requests: Requests, root: _Node, namespaces: list[str], listing: Listing) -> list[_Node]:
    """Walk the server's nodes level by level, until the listing is full."""
    seen = {root.id, *map(ua.NodeId, _HOUSEKEEPING)}
    waiting, found = [root], []
    while waiting:
        step, waiting = waiting[:_NODES_A_STEP], waiting[_NODES_A_STEP:]
        children = await requests.in_chunks(step, partial(_children, requests.client))
        for parent, references in zip(step, children, strict=True):
            for reference in references:
                child = ua.NodeId(reference.NodeId.Identifier, reference.NodeId.NamespaceIndex)
                name = reference.BrowseName.Name or ""
                if name == "EngineeringUnits":
                    parent.unit = child
                # Standard properties, such as EURange, describe a value and are not one.
                describes = parent.is_variable and reference.BrowseName.NamespaceIndex == 0
                if child not in seen and not describes:
                    seen.add(child)
                    path = f"{parent.path}/{reference.DisplayName.Text or name}".lstrip("/")
                    waiting.append(_Node(child, path, reference.NodeClass == ua.NodeClass.Variable))
            if parent.is_variable and listing.matches(parent.path, lasting_address(parent.id, namespaces)):
                found.append(parent)
        if len(found) > listing.limit or len(seen) > _MOST_NODES:
            listing.cut_short = True
            break
    return sorted(found[: listing.limit], key=lambda node: node.path)


async def _children(client: Client, nodes: list[_Node]) -> list[list[ua.ReferenceDescription]]:
    wanted = [
        ua.BrowseDescription(
            NodeId=node.id,
            BrowseDirection=ua.BrowseDirection.Forward,
            ReferenceTypeId=ua.NodeId(ua.Int32(ua.ObjectIds.HierarchicalReferences)),
            IncludeSubtypes=True,
            NodeClassMask=ua.NodeClass.Object | ua.NodeClass.Variable,
            ResultMask=ua.BrowseResultMask.All,
        )
        for node in nodes
    ]
    children = []
    starved = []
    for index, result in enumerate(await client.uaclient.browse(ua.BrowseParameters(NodesToBrowse=wanted))):
        if result.StatusCode.value == ua.StatusCodes.BadNoContinuationPoints and len(nodes) > 1:
            starved.append(index)
        references = list(result.References or ())
        while result.ContinuationPoint:
            more = ua.BrowseNextParameters(False, [result.ContinuationPoint])
            result = (await client.uaclient.browse_next(more))[0]
            references += result.References or ()
        children.append(references)
    for index in starved:
        children[index] = (await _children(client, [nodes[index]]))[0]
    return children
