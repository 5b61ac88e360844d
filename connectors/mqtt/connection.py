"""One connection to a broker. Its owner's thread drives it, so no callback can die unseen in another."""

import socket
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from paho.mqtt import client as paho
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from connectors.errors import LinkError
from connectors.tls import client_context
from connectors.urls import Url

_KEEPALIVE = 10  # seconds; a silent broker is given up after twice this
_TIMEOUT = 10.0
_SESSION_EXPIRY = 7 * 86400
_RECEIVE_WINDOW = 1000
_SEND_WINDOW = 20  # paho's own, which it keeps to whatever the broker asks
_BAD_LOGIN, _NOT_AUTHORISED, _UNSUPPORTED_VERSION, _TAKEN_OVER = 134, 135, 132, 142


@dataclass(frozen=True)
class Broker:
    """Where a broker is, and how to connect to it."""

    url: Url
    protocol: str = "auto"  # or "5", "3.1.1"
    client_id: str | None = None
    ca_certificate: Path | None = None
    certificate: Path | None = None
    private_key: Path | None = None


@dataclass(frozen=True)
class Connection:
    """An open connection. Nothing is sent or received unless its owner calls `pump`."""

    client: paho.Client
    resumed: bool  # the broker still had our session, so a backlog may follow
    send_window: int  # the most messages that may wait for the broker's answer
    farewells: list[ReasonCode]  # why the broker ended the connection, if it said

    def pump(self, timeout: float) -> None:
        """Send what waits, and handle at most one packet."""
        self._check(self.client.loop(timeout))

    def read(self) -> None:
        """Handle a packet if one is there. Cheaper than `pump`, but it does not keep the link alive."""
        self._check(self.client.loop_read())

    def _check(self, outcome: int) -> None:
        if self.farewells:
            raise LinkError(f"it ended the connection ({self.farewells[0]}). Look at the broker's log.")
        if outcome != paho.MQTT_ERR_SUCCESS:
            raise LinkError(
                "the connection was lost. Check the broker and the network, "
                "and that no other client uses the same client_id."
            )

    def close(self, goodbye: bool = True) -> None:
        _close(self.client, goodbye)


class _NotUnderstoodError(LinkError):
    """What a broker that lacks this version of the protocol does."""


def connect(
    broker: Broker, client_id: str, prepare: Callable[[paho.Client], None], persistent: bool = False
) -> Connection:
    """Connect with MQTT 5, or failing that 3.1.1.

    `prepare` sets callbacks and a will before anything is sent.
    """
    if broker.protocol != "3.1.1":
        try:
            return _connect(broker, client_id, prepare, persistent, version_5=True)
        except _NotUnderstoodError:
            if broker.protocol == "5":
                raise
    return _connect(broker, client_id, prepare, persistent, version_5=False)


def _connect(
    broker: Broker, client_id: str, prepare: Callable[[paho.Client], None], persistent: bool, version_5: bool
) -> Connection:
    url = broker.url
    client = paho.Client(
        CallbackAPIVersion.VERSION2,
        client_id,
        clean_session=None if version_5 else not persistent,
        protocol=paho.MQTTv5 if version_5 else paho.MQTTv311,
        transport="websockets" if url.scheme in ("ws", "wss") else "tcp",
        reconnect_on_failure=False,
        manual_ack=True,
    )
    client.connect_timeout = _TIMEOUT
    if url.username:
        client.username_pw_set(url.username, url.password)
    if url.scheme in ("mqtts", "wss"):
        client.tls_set_context(client_context(broker.ca_certificate, broker.certificate, broker.private_key))
    if url.path:
        client.ws_set_options(path=url.path)
    answers: list[tuple[paho.ConnectFlags, ReasonCode, Properties | None]] = []
    farewells: list[ReasonCode] = []

    def on_disconnect(_client: Any, _data: Any, flags: Any, reason: ReasonCode, _: Any) -> None:
        # A session that is taken over has its own advice.
        if flags.is_disconnect_packet_from_server and reason.is_failure and reason.value != _TAKEN_OVER:
            farewells.append(reason)

    client.on_connect = lambda _client, _data, flags, reason, limits: answers.append((flags, reason, limits))
    client.on_disconnect = on_disconnect
    prepare(client)
    options: dict[str, Any] = {}
    if version_5:
        properties = Properties(PacketTypes.CONNECT)
        properties.SessionExpiryInterval = _SESSION_EXPIRY if persistent else 0
        properties.ReceiveMaximum = _RECEIVE_WINDOW
        options = {"clean_start": not persistent, "properties": properties}
    try:
        client.connect(url.host, url.port, _KEEPALIVE, **options)
        if isinstance(plain := client.socket(), socket.socket):
            plain.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # acknowledgements are tiny
        deadline = time.monotonic() + _TIMEOUT
        while not answers and time.monotonic() < deadline and client.loop(0.1) == paho.MQTT_ERR_SUCCESS:
            pass
        _check_answer(answers[0][1] if answers else None)
    except BaseException:
        _close(client)
        raise
    flags, _, limits = answers[0]
    window = min(_SEND_WINDOW, getattr(limits, "ReceiveMaximum", _SEND_WINDOW))
    return Connection(client, flags.session_present, window, farewells)


def _check_answer(reason: ReasonCode | None) -> None:
    if reason is None:
        raise _NotUnderstoodError(
            "it did not answer as an MQTT broker. Check the port, mqtt:// against mqtts://, "
            "and whether it wants a client certificate."
        )
    if reason.value == _UNSUPPORTED_VERSION:
        raise _NotUnderstoodError("it does not speak this version of MQTT. Set protocol to auto.")
    if reason.value in (_BAD_LOGIN, _NOT_AUTHORISED):
        raise LinkError(f"it refuses us ({reason}). Check the username and password.")
    if reason.is_failure:
        raise LinkError(f"it refuses us ({reason}). Look at the broker's log.")


def _close(client: paho.Client, goodbye: bool = True) -> None:
    with suppress(OSError):
        if goodbye:
            client.disconnect()
        if (open_socket := client.socket()) is not None:
            open_socket.close()
