"""Our own OPC UA server, from which SCADA can read results and alarms. Nothing in it can be written."""

import asyncio
import hmac
import socket
import time
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from importlib.metadata import version
from typing import Any

from asyncua import Client, Server, ua
from asyncua.crypto.permission_rules import User, UserRole
from asyncua.server.user_managers import UserManager

from connectors.errors import LinkError
from connectors.notify import PRIORITIES
from connectors.opcua.certificates import CertificateFolder
from connectors.opcua.session import TIMEOUT
from connectors.publishing import Alarms, Publisher, Values, known
from connectors.serving import serve
from connectors.urls import Url

NAMESPACE = "urn:hxtwin:results"

_TEXTS = ("state", "reason", "note")
_NO_ALARMS: Values = {"alarm_count": 0.0, "alarm_priority": "", "alarm_message": ""}
_UNKNOWN = ua.StatusCode(ua.UInt32(ua.StatusCodes.BadNoData))
_GOOD = ua.StatusCode()


class OpcUaPublisher(Publisher):
    """Serves each column of each exchanger as the node s=EXCHANGER.COLUMN."""

    def __init__(
        self, url: Url, columns: Mapping[str, Sequence[str]], certificates: CertificateFolder
    ) -> None:
        super().__init__("Our OPC UA server", url)
        self._url = url
        self._columns = columns
        self._certificates = certificates
        self._nodes: dict[str, dict[str, ua.NodeId]] = {}
        self._served: dict[ua.NodeId, float | str | None] = {}

    def _run_connection(self) -> None:
        check_port(self._url)  # first, as building the server takes seconds
        serve(self._serve())

    async def _serve(self) -> None:
        server = await self._build()
        async with server:
            everything = True
            while not self._stopping.is_set():
                results, alarms = self._take_news(everything)
                for name, (moment, values) in results.items():
                    row = {column: values.get(column) for column in self._columns.get(name, ())}
                    texts = {column: values.get(column) or "" for column in _TEXTS}
                    await self._write(server, name, row | texts | {"time": moment}, moment)
                for name, standing in alarms.items():
                    await self._write(server, name, _summary(standing), time.time())
                self._health.count("published", len(results) + len(alarms))
                self._health.alive(time.time())
                self._health.set_up("listening")
                everything = False
                await asyncio.sleep(0.2)

    async def _build(self) -> Server:
        server = Server(user_manager=_Readers(self._url))
        await server.init()
        server.set_endpoint(str(self._url))
        server.set_server_name("hxtwin")
        await server.set_build_info(
            "urn:hxtwin", "hxtwin", "hxtwin", version("hxtwin"), "", datetime.now(UTC)
        )
        if self._url.password:
            identity = self._certificates.own_identity()
            await server.set_application_uri(identity.application_uri)
            server.iserver.certificate, server.iserver.private_key = identity.certificate, identity.key
            server.set_security_policy([ua.SecurityPolicyType.Basic256Sha256_SignAndEncrypt])
            server.set_identity_tokens([ua.UserNameIdentityToken])
        else:
            await server.set_application_uri("urn:hxtwin")
            server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
            server.set_identity_tokens([ua.AnonymousIdentityToken])
        namespace = ua.Int16(await server.register_namespace(NAMESPACE))
        root = await server.nodes.objects.add_folder(namespace, "Exchangers")
        self._served.clear()
        for name, columns in self._columns.items():
            if self._stopping.is_set():
                break
            unit = await root.add_object(
                ua.NodeId(ua.String(f"{name}."), namespace), ua.QualifiedName(name, namespace)
            )
            nodes = self._nodes[name] = {}
            examples = {**dict.fromkeys(["time", *columns], 0.0), **dict.fromkeys(_TEXTS, ""), **_NO_ALARMS}
            for column, example in examples.items():
                node = nodes[column] = ua.NodeId(ua.String(f"{name}.{column}"), namespace)
                await unit.add_variable(node, ua.QualifiedName(column, namespace), example)
                await server.write_attribute_value(node, ua.DataValue(ua.Variant(), _UNKNOWN))
        return server

    async def _write(self, server: Server, exchanger: str, values: Values, moment: float) -> None:
        stamp = ua.DateTime.fromtimestamp(moment, UTC)
        nodes = self._nodes.get(exchanger, {})
        for column, value in zip(values, map(known, values.values()), strict=True):
            if (node := nodes.get(column)) is None or self._served.get(node) == value:
                continue
            self._served[node] = value
            data = ua.DataValue(ua.Variant(value), _UNKNOWN if value is None else _GOOD, stamp)
            await server.write_attribute_value(node, data)


def check_port(url: Url) -> None:
    """Try the output's address, for `check`. Raises LinkError if we could not listen there."""
    family = socket.AF_INET6 if ":" in url.host else socket.AF_INET
    try:
        socket.create_server((url.host, url.port), family=family).close()
    except OSError as error:
        cause = (error.strerror or "").partition(" (")[0]
        raise LinkError(
            f"it cannot listen there ({cause}). Choose a free port on an address of this machine."
        ) from None


def is_our_server(url: Url) -> bool:
    """Return whether the server at that address is an hxtwin."""
    try:
        endpoints = asyncio.run(Client(str(url), timeout=TIMEOUT).connect_and_get_server_endpoints())
    except (OSError, ua.UaError):
        return False
    return any(endpoint.Server.ApplicationName.Text == "hxtwin" for endpoint in endpoints)


class _Readers(UserManager):
    """Checks the login. Unlike the library's own user manager, it makes no administrator of 'admin'."""

    def __init__(self, url: Url) -> None:
        self._url = url

    def get_user(
        self, iserver: Any, username: Any = None, password: Any = None, certificate: Any = None
    ) -> User | None:
        given, wanted = repr((username, password)), repr((self._url.username, self._url.password))
        allowed = not self._url.password or hmac.compare_digest(given.encode(), wanted.encode())
        return User(UserRole.User) if allowed else None


def _summary(alarms: Alarms) -> Values:
    """Return the alarm nodes' values: how many alarms stand, and the most urgent of them."""
    if not alarms:
        return _NO_ALARMS
    worst = max(alarms, key=lambda alarm: PRIORITIES.index(str(alarm["priority"])))
    return {
        "alarm_count": len(alarms),
        "alarm_priority": str(worst["priority"]),
        "alarm_message": str(worst["message"]),
    }
