"""Takes each message to the decoder of its topic, within the limits on size and rate."""

from collections.abc import Iterable

from connectors.addresses import parse_sparkplug, topic_fault
from connectors.inbox import Health
from connectors.mqtt.documents import PayloadError
from connectors.mqtt.labels import Conventions
from connectors.mqtt.payloads import PlainDecoder
from connectors.mqtt.sparkplug import EdgeNode
from connectors.readings import Address, Reading


class Router:
    """Holds a decoder for each wanted topic and Sparkplug edge node, and the subscriptions that they need."""

    def __init__(
        self, addresses: Iterable[Address], conventions: Conventions, max_payload: int, health: Health
    ) -> None:
        self._health = health
        self._max_payload = max_payload
        self._nodes: dict[tuple[str, str], EdgeNode] = {}
        by_topic: dict[str, list[Address]] = {}
        for address in addresses:
            if fault := topic_fault(address):
                health.set_fault(address, f"'{address.address}' {fault}")
            elif topic := parse_sparkplug(address.address):
                if (key := (topic.group, topic.node)) not in self._nodes:
                    self._nodes[key] = EdgeNode(*key, health, conventions.own_times, conventions.good_quality)
                self._nodes[key].want(topic.device, address)
            else:
                by_topic.setdefault(address.address, []).append(address)
        self._plain = {name: PlainDecoder(wanted, conventions, health) for name, wanted in by_topic.items()}
        self.edge_nodes = list(self._nodes.values())
        self.subscriptions = by_topic | {node.subscription: node.addresses for node in self.edge_nodes}

    def decode(self, topic: str, payload: bytes, arrived: float) -> list[Reading] | None:
        """Return a message's readings, or None for a topic that no tag wants.

        A message that cannot be read is counted, and gives no readings.
        """
        decoder = self._plain.get(topic)
        parts = None if decoder else parse_sparkplug(topic)
        node = self._nodes.get((parts.group, parts.node)) if parts else None
        try:
            if len(payload) > self._max_payload:
                raise PayloadError(f"a message of {len(payload)} bytes is over the source's max_payload")
            if decoder:
                # An empty message only deletes a retained one.
                return decoder.decode(payload, arrived) if payload else []
            return node.decode(parts, payload, arrived) if node and parts else None
        except PayloadError as error:
            self._health.count("refused")
            for address in decoder.addresses if decoder else ():
                self._health.set_note(address, str(error))
            if node and parts and parts.kind.endswith("BIRTH"):
                return node.lose_track(arrived, f"at the edge node's birth, {error}")
            return []


class RateLimit:
    """Messages a second. Beyond it each topic still gets one a second, so a flood starves no other."""

    def __init__(self, per_second: float) -> None:
        self._per_second = per_second
        self._second = 0
        self._count = 0
        self._topics: set[str] = set()

    def exceeded(self, now: float) -> bool:
        return int(now) == self._second and self._count > self._per_second

    def admits(self, topic: str, now: float) -> bool:
        """Count a message, and say whether it may be used."""
        if int(now) != self._second:
            self._second, self._count = int(now), 0
            self._topics.clear()
        self._count += 1
        if self._count > self._per_second and topic in self._topics:
            return False
        self._topics.add(topic)
        return True
