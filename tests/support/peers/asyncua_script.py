"""The process behind `OpcUaServer`."""

import asyncio
import json
import sys
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

from asyncua import Server, ua
from asyncua.crypto import cert_gen
from asyncua.crypto.permission_rules import User, UserRole
from asyncua.server.history import UaNodeAlreadyHistorizedError
from cryptography.x509.oid import ExtendedKeyUsageOID


class Users:
    def __init__(self, login):
        self.login = login

    def get_user(self, _server, username=None, password=None, certificate=None):
        return User(UserRole.User) if not self.login or [username, password] == self.login else None


def answer_with_an_empty_page_first(manager):
    """As a server may whose search has run out of time (OPC 10000-11)."""
    read = manager._read_history

    async def read_later(details, node):
        if node.ContinuationPoint is None:
            return ua.HistoryReadResult(ContinuationPoint=b"later", HistoryData=ua.HistoryData())
        if node.ContinuationPoint == b"later":
            node.ContinuationPoint = None
        return await read(details, node)

    manager._read_history = read_later


def keep_few_continuation_points(manager, most):
    """OPC 10000-4, 7.9: those of earlier requests are freed, and within a request the rest are refused."""
    read = manager.read_history

    async def read_within_limit(params):
        results = await read(params)
        for index in [index for index, result in enumerate(results) if result.ContinuationPoint][most:]:
            status = ua.StatusCode(ua.StatusCodes.BadNoContinuationPoints)
            results[index] = ua.HistoryReadResult(StatusCode=status)
        return results

    manager.read_history = read_within_limit


def be_slow_for_long_spans(manager, longest, delay):
    read = manager.read_history

    async def read_slowly(params):
        details = params.HistoryReadDetails
        if (details.EndTime - details.StartTime).total_seconds() > longest:
            await asyncio.sleep(delay)
        return await read(params)

    manager.read_history = read_slowly


async def configure(settings):
    server = Server(user_manager=Users(settings.get("login")))
    await server.init()
    server.set_endpoint(f"opc.tcp://127.0.0.1:{settings['port']}")
    server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
    if settings.get("secure"):
        key, certificate = (Path(settings["folder"], name) for name in ("key.pem", "server.der"))
        uses = [ExtendedKeyUsageOID.SERVER_AUTH]
        await cert_gen.setup_self_signed_certificate(key, certificate, "urn:test", "localhost", uses, {})
        await server.load_certificate(certificate)
        await server.load_private_key(key)
        kinds = ua.SecurityPolicyType
        server.set_security_policy([kinds.Basic256Sha256_Sign, kinds.Basic256Sha256_SignAndEncrypt])
    server.iserver.history_manager.storage.max_history_data_response_size = settings.get(
        "history_page", 10_000
    )
    if settings.get("empty_pages"):
        answer_with_an_empty_page_first(server.iserver.history_manager)
    if most := settings.get("continuation_points"):
        keep_few_continuation_points(server.iserver.history_manager, most)
    if slow := settings.get("slow_history"):
        be_slow_for_long_spans(server.iserver.history_manager, *slow)
    for number in range(settings.get("spare_namespaces", 0)):
        await server.register_namespace(f"urn:test:spare{number}")
    return server


async def main(settings):
    server = await configure(settings)
    namespace = await server.register_namespace(settings["namespace"])
    nodes, folders = {}, []

    async def make(name, value):
        # A folder for each hundred, as adding a child takes time in proportion to its siblings.
        if len(nodes) % 100 == 0:
            folders.append(await server.nodes.objects.add_folder(namespace, f"Plant{len(folders) or ''}"))
        node = nodes[name] = await folders[-1].add_variable(
            ua.NodeId(name, namespace), f"{namespace}:{name}", value
        )
        if unit := settings.get("units", {}).get(name):
            await node.add_property(
                ua.NodeId(f"{name}.EngineeringUnits", namespace),
                ua.QualifiedName("EngineeringUnits"),
                ua.EUInformation(DisplayName=ua.LocalizedText(unit)),
            )
        if settings.get("history"):
            await node.set_attr_bit(ua.AttributeIds.AccessLevel, ua.AccessLevel.HistoryRead)
            with suppress(UaNodeAlreadyHistorizedError):  # it was deleted, and is back
                await server.iserver.history_manager.storage.new_historized_node(node.nodeid, None)

    while line := await asyncio.to_thread(sys.stdin.readline):
        order = json.loads(line)
        time = order.get("time")
        moment = datetime.now(UTC) if time is None else datetime.fromtimestamp(time, UTC) if time else None
        status = ua.StatusCode(getattr(ua.StatusCodes, order.get("status") or "Good"))
        for name, value in order.get("set", {}).items():
            value = float(value) if type(value) is int else value
            if name not in nodes:
                await make(name, value)
            data = ua.DataValue(ua.Variant(value), status, SourceTimestamp=moment, ServerTimestamp=moment)
            await server.write_attribute_value(nodes[name].nodeid, data)
            if settings.get("history"):
                await server.iserver.history_manager.storage.save_node_value(nodes[name].nodeid, data)
        for name, at, value, state in order.get("record", ()):
            stamp, code = datetime.fromtimestamp(at, UTC), ua.StatusCode(getattr(ua.StatusCodes, state))
            data = ua.DataValue(ua.Variant(value), code, SourceTimestamp=stamp, ServerTimestamp=stamp)
            server.iserver.history_manager.storage._datachanges[nodes[name].nodeid].insert(-1, data)
        if "delete" in order:
            await nodes.pop(order["delete"]).delete()
        if order.get("start"):
            await server.start()
        print("ok", flush=True)


if __name__ == "__main__":
    asyncio.run(main(json.loads(sys.argv[1])))
