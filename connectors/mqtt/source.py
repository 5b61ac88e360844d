"""Live values from an MQTT broker."""

import math
import threading
import time
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from paho.mqtt import client as paho
from paho.mqtt.reasoncodes import ReasonCode

from connectors.addresses import SPARKPLUG
from connectors.errors import LinkError
from connectors.inbox import Inbox
from connectors.mqtt.connection import Broker, Connection, connect
from connectors.mqtt.labels import Conventions
from connectors.mqtt.router import RateLimit, Router
from connectors.mqtt.spool import Spool, new_client_id
from connectors.readings import Address, Batch, Reading
from connectors.worker import LinkWorker

_TOPICS_A_REQUEST = 64
_RESUBSCRIBE_EVERY = 30.0
_SUBSCRIBE_TIMEOUT = 60.0
_QUIET = 1.5  # seconds of silence after which the broker is asked for a sign of life
_BRIEF_OUTAGE = 5.0  # an untimed value that waited no longer than this still counts as fresh
_LONGEST_BACKLOG = 60.0  # without one old value in this time, a busy broker is taken to have caught up
_BURST, _BURST_READINGS = 500, 5000  # a gateway may pack hours of readings into one message
_WAIT_FOR_ROOM = 5.0  # and no longer, or the broker would think us gone
# Waking for each message of a trickle costs far more than letting a few gather. The pause is shorter
# where we cannot ask the broker to send many ahead of their acknowledgements.
_TRICKLE = 8
_GATHER = {paho.MQTTv5: 0.025, paho.MQTTv311: 0.005}
_ONLY_RETAINED = "only a retained value has come, and it has no time of its own. Waiting for a live one"


@dataclass(frozen=True)
class MqttSettings:
    broker: Broker
    conventions: Conventions = field(default_factory=Conventions)
    qos: int = 1
    spool: Path | None = None  # a folder of its own; with one, the session is persistent
    sparkplug_rebirth: bool = False
    max_payload: int = 1_000_000
    max_rate: float = 10_000


@dataclass
class _Session:
    """What ends with a connection. Message numbers mean nothing on the next one."""

    connection: Connection
    untimed_is_old: bool
    backlog_until: float  # zero once it has ended
    heard_at: float
    subscribed_at: float = 0.0
    subscribing: dict[int, list[str]] = field(default_factory=dict)
    refused: list[str] = field(default_factory=list)
    unwanted: set[str] = field(default_factory=set)
    unacknowledged: list[int] = field(default_factory=list)
    messages: int = 0
    echo: tuple[int, int] | None = None  # a round trip under way, and `messages` when it began


class MqttSource(LinkWorker):
    """A `Source` that subscribes to its tags' topics, and acknowledges a message once it is on disk."""

    def __init__(self, settings: MqttSettings, addresses: Iterable[Address]) -> None:
        super().__init__("MQTT broker", settings.broker.url)
        self._settings = settings
        self._addresses = dict.fromkeys(addresses)
        self._router = Router(self._addresses, settings.conventions, settings.max_payload, self._health)
        self._rate = RateLimit(settings.max_rate)
        self._inbox = Inbox(self._health)
        self._spool = Spool(settings.spool) if settings.spool else None
        self._handover = threading.Lock()  # a reading and its spooled copy belong to the same batch
        self._decoded: list[Reading] = []
        self._unspooled: list[Reading] = []
        self._resume_from: float | None = None
        self._session: _Session

    def reports_by_exception(self, address: Address) -> bool:
        return address.address.startswith(SPARKPLUG)

    def start(self, resume_from: float | None = None) -> None:
        self._resume_from = resume_from
        if self._spool:
            self._inbox.put([one for one in self._spool.recover() if one.address in self._addresses])
        super().start()

    def drain(self) -> Batch:
        with self._handover:
            return Batch(self._inbox.take(), self._spool.seal() if self._spool else lambda: None)

    def _run_connection(self) -> None:
        connection = connect(self._settings.broker, self._client_id(), self._prepare, bool(self._spool))
        try:
            self._begin(connection)
            while not self._stopping.is_set():
                self._wait_for_room()
                received = self._receive_burst()
                self._hand_over()
                self._tend(time.time())
                if 0 < received < _TRICKLE and not self._session.backlog_until:
                    time.sleep(_GATHER[connection.client.protocol])
        finally:
            connection.close()
            self._unspooled.clear()  # never acknowledged, so the broker sends them again
            with self._handover:
                self._inbox.put(self._decoded)
                self._decoded = []
                if self._spool:
                    self._spool.close()

    def _client_id(self) -> str:
        if given := self._settings.broker.client_id:
            return given
        try:
            return self._spool.client_id() if self._spool else new_client_id()
        except OSError as error:
            raise LinkError(
                f"our session cannot be kept in {self._settings.spool} ({error.strerror}). "
                f"Check the folder's permissions and the free space."
            ) from None

    def _prepare(self, client: paho.Client) -> None:
        client.on_message = self._on_message
        client.on_subscribe = self._on_subscribe
        client.on_unsubscribe = self._on_echo

    def _begin(self, connection: Connection) -> None:
        now = time.time()
        away_since = self._health.snapshot().alive_at or self._resume_from or -math.inf
        backlog_until = now + _LONGEST_BACKLOG if connection.resumed else 0.0
        self._session = _Session(connection, now - away_since > _BRIEF_OUTAGE, backlog_until, now)
        self._health.set_catching_up(connection.resumed)
        for node in self._router.edge_nodes:
            # What was held is unknown from when we stopped listening, which is before any backlog.
            unknown = node.lose_track(away_since)
            self._decoded += unknown if math.isfinite(away_since) else []
        # Also on a resumed session, which lacks any topic added to the plant file since.
        self._subscribe(list(self._router.subscriptions), now)
        if not self._router.subscriptions:
            self._health.set_up()

    def _subscribe(self, topics: list[str], now: float) -> None:
        session = self._session
        session.subscribed_at = now
        for first in range(0, len(topics), _TOPICS_A_REQUEST):
            chunk = topics[first : first + _TOPICS_A_REQUEST]
            _, number = session.connection.client.subscribe([(topic, self._settings.qos) for topic in chunk])
            session.subscribing[number or 0] = chunk

    def _wait_for_room(self) -> None:
        """Pause while the inbox is crowded. What the broker sends ahead could alone overfill it."""
        deadline = time.monotonic() + _WAIT_FOR_ROOM
        while self._inbox.crowded and time.monotonic() < deadline and not self._stopping.wait(0.02):
            pass

    def _receive_burst(self) -> int:
        session = self._session
        first = before = session.messages
        session.connection.pump(0.1)
        while before < session.messages < first + _BURST and len(self._decoded) < _BURST_READINGS:
            before = session.messages
            session.connection.read()
        return session.messages - first

    def _hand_over(self) -> None:
        """Pass on and spool what was decoded, and then acknowledge it.

        While there is no room, acknowledgements are held back, which makes the broker keep the rest.
        """
        session = self._session
        if self._decoded or self._unspooled:
            with self._handover:
                self._inbox.put(self._decoded)
                self._decoded = []
                self._write_spool()
        if not (self._unspooled or self._inbox.crowded or self._rate.exceeded(time.time())):
            for number in session.unacknowledged:
                session.connection.client.ack(number, 1)
            session.unacknowledged.clear()
        if self._spool:
            self._spool.sync_if_due()

    def _write_spool(self) -> None:
        try:
            if self._spool and self._unspooled:
                self._spool.append(self._unspooled)
            self._unspooled.clear()
        except OSError:
            self._health.count("spool_failures")
            self._stopping.wait(0.05)

    def _tend(self, now: float) -> None:
        session, client = self._session, self._session.connection.client
        self._health.alive(session.heard_at)  # only now that all heard by then is in the inbox
        if session.subscribing:
            if now - max(session.subscribed_at, session.heard_at) > _SUBSCRIBE_TIMEOUT:
                raise LinkError("it does not answer our subscriptions. Look at the broker's log.")
            return
        if session.refused and now - session.subscribed_at > _RESUBSCRIBE_EVERY:
            self._subscribe(session.refused, now)
            session.refused = []
        if session.backlog_until and session.unacknowledged:
            session.backlog_until = now + _LONGEST_BACKLOG
        elif session.backlog_until and now > session.backlog_until:
            self._end_backlog()
        asking = (session.backlog_until and not session.unacknowledged) or abs(
            now - session.heard_at
        ) > _QUIET
        if asking and session.echo is None:
            # Leaving a topic that we never joined is a round trip that needs no right to publish.
            session.echo = (client.unsubscribe("hxtwin/echo")[1] or 0, session.messages)
        if self._settings.sparkplug_rebirth:
            for node in self._router.edge_nodes:
                if request := node.rebirth_request(now):
                    client.publish(node.command_topic, request)
                    self._health.count("rebirth_requests")

    def _end_backlog(self) -> None:
        self._session.backlog_until = 0.0
        self._health.set_catching_up(False)

    def _on_subscribe(self, _client: Any, _data: Any, number: int, codes: list[ReasonCode], _: Any) -> None:
        session = self._session
        session.heard_at = time.time()
        for topic, code in zip(session.subscribing.pop(number, []), codes, strict=False):
            if code.is_failure:
                session.refused.append(topic)
                for address in self._router.subscriptions[topic]:
                    fault = f"the broker refuses the subscription ({code}). Check the account's rights"
                    self._health.set_fault(address, fault)
        if not session.subscribing:
            self._health.set_up()

    def _on_echo(self, _client: Any, _data: Any, number: int, *_: Any) -> None:
        session = self._session
        session.heard_at = time.time()
        if session.echo and session.echo[0] == number:
            # All was acknowledged, and a whole round trip brought nothing more: the queue is empty.
            if session.echo[1] == session.messages and not session.unacknowledged:
                self._end_backlog()
            session.echo = None

    def _on_message(self, client: paho.Client, _data: Any, message: paho.MQTTMessage) -> None:
        session = self._session
        session.heard_at = now = time.time()
        session.messages += 1
        if message.qos:
            session.unacknowledged.append(message.mid)
        try:
            topic = message.topic
            # At QoS 1 nothing is refused for its rate: the acknowledgements wait instead.
            if not self._rate.admits(topic, now) and not message.qos:
                self._health.count("over_rate")
                return
            readings = self._router.decode(topic, bytes(message.payload), now)
        except Exception:
            # Raising would end the connection, and the broker would send the same message again for ever.
            self._health.count("refused")
            return
        if readings is None:
            self._health.count("unwanted")
            if topic not in session.unwanted and len(session.unwanted) < 10_000:
                session.unwanted.add(topic)
                client.unsubscribe(topic)  # left in the session by an earlier plant file
            return
        if message.retain or session.backlog_until:
            readings = self._without_stale(readings, message.retain, now)
        self._decoded += readings
        if message.qos:
            self._unspooled += readings

    def _without_stale(self, readings: list[Reading], retained: bool, now: float) -> list[Reading]:
        """Drop the untimed readings of a message that has been waiting, since their age is unknown."""
        timed = [reading for reading in readings if reading.own_time]
        if retained and readings and self.reports_by_exception(readings[0].address):
            return []  # a retained birth explains aliases, but its values may have changed unheard since
        if not retained:
            if timed and now - timed[0].time > _BRIEF_OUTAGE:
                self._session.backlog_until = now + _LONGEST_BACKLOG
            if not self._session.untimed_is_old:
                return readings
        for reading in readings:
            if not reading.own_time:
                self._health.count("untimed_retained" if retained else "untimed_backlog")
                if retained:
                    self._health.set_note(reading.address, f"{_ONLY_RETAINED} (it was {reading.value:g})")
        return timed
