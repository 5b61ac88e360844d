"""Results and alarms on our own MQTT topics."""

import re
import time
from datetime import UTC, datetime
from typing import Any

import orjson
from paho.mqtt import client as paho
from paho.mqtt.reasoncodes import ReasonCode

from connectors.errors import LinkError
from connectors.mqtt.connection import Broker, Connection, connect
from connectors.mqtt.spool import new_client_id
from connectors.publishing import Alarms, Publisher, Values, known

_LONGEST_WAIT = 30.0


class MqttPublisher(Publisher):
    def __init__(self, broker: Broker, topic: str) -> None:
        super().__init__("MQTT broker", broker.url)
        self._broker = broker
        self._topic = topic
        # The same on each reconnection, so that the broker ends the old one and its will comes first.
        self._client_id = broker.client_id or new_client_id()

    def _run_connection(self) -> None:
        status = f"{self._topic}/status"
        sender = _Sender(self._broker, self._client_id, will_topic=status)
        try:
            sender.send([(status, b"online")], retain=True)
            everything = True
            while not self._stopping.is_set():
                results, alarms = self._take_news(everything)
                messages = [(self._topic_of(name, "result"), _result_json(*r)) for name, r in results.items()]
                messages += [(self._topic_of(name, "alarms"), _alarms_json(a)) for name, a in alarms.items()]
                sender.send(messages, retain=True)
                self.has_sent_its_first_news = True
                self._health.count("published", len(messages))
                self._health.alive(time.time())
                self._health.set_up()
                sender.connection.pump(0.2)
                everything = False
            sender.send([(status, b"offline")], retain=True)
        finally:
            # Without a goodbye if we are failing, so that the broker publishes our will.
            sender.connection.close(goodbye=self._stopping.is_set())

    def _topic_of(self, exchanger: str, leaf: str) -> str:
        level = re.sub(r"[/+#%\x00-\x1f\x7f-\x9f]", lambda found: f"%{ord(found[0]):02X}", exchanger)
        return f"{self._topic}/{level}/{leaf}"


def try_publishing(broker: Broker, topic: str) -> None:
    """Publish one message that is not retained, from a client of its own. Raises if the broker refuses it."""
    sender = _Sender(broker, new_client_id())
    try:
        sender.send([(f"{topic}/check", b"hxtwin check")], retain=False)
    finally:
        sender.connection.close()


class _Sender:
    def __init__(self, broker: Broker, client_id: str, will_topic: str | None = None) -> None:
        self._will_topic = will_topic
        self._answers: dict[int, ReasonCode] = {}
        self.connection: Connection = connect(broker, client_id, self._prepare)

    def send(self, messages: list[tuple[str, bytes]], retain: bool) -> None:
        """Publish, and return once the broker has them all, so that nothing piles up behind a slow one."""
        self._answers.clear()
        topics: dict[int, str] = {}
        for topic, payload in messages:
            self._await_answers(len(topics) - self.connection.send_window + 1)
            topics[self.connection.client.publish(topic, payload, 1, retain).mid] = topic
        self._await_answers(len(topics))
        for number, reason in self._answers.items():
            if reason.is_failure:
                raise LinkError(f"it refuses {topics[number]} ({reason}). Let the account publish there.")

    def _await_answers(self, count: int) -> None:
        deadline = time.monotonic() + _LONGEST_WAIT
        while len(self._answers) < count:
            if time.monotonic() > deadline:
                raise TimeoutError
            self.connection.pump(0.2)

    def _prepare(self, client: paho.Client) -> None:
        client.on_publish = self._on_answer
        if self._will_topic:
            client.will_set(self._will_topic, b"offline", qos=1, retain=True)

    def _on_answer(self, _client: Any, _data: Any, number: int, reason: ReasonCode, _: Any) -> None:
        self._answers[number] = reason


def _iso(moment: float) -> str:
    return datetime.fromtimestamp(moment, UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")


def _result_json(moment: float, values: Values) -> bytes:
    fields = {name: plain for name, value in values.items() if (plain := known(value)) not in (None, "")}
    return orjson.dumps({**fields, "time": _iso(moment)})


def _alarms_json(alarms: Alarms) -> bytes:
    listed = [
        {**alarm, "time": _iso(at)} if isinstance(at := alarm.get("time"), float | int) else dict(alarm)
        for alarm in alarms
    ]
    return orjson.dumps({"count": len(listed), "alarms": listed}, option=orjson.OPT_SERIALIZE_NUMPY)
