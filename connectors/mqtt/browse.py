"""Listens to a broker for a while, and lists the topics and fields that came."""

import time
from collections.abc import Iterator
from typing import Any

from paho.mqtt import client as paho
from paho.mqtt.reasoncodes import ReasonCode

from connectors.addresses import SPARKPLUG, SparkplugTopic, parse_sparkplug
from connectors.errors import BadInputError, LinkError, explain_network_error
from connectors.listing import Entry, Listing, show
from connectors.mqtt.connection import Broker, connect
from connectors.mqtt.documents import PayloadError, parse
from connectors.mqtt.keys import Sender
from connectors.mqtt.labels import names_around
from connectors.mqtt.offers import fields_in
from connectors.mqtt.paths import written_selector
from connectors.mqtt.sparkplug import members, parse_payload
from connectors.mqtt.sparkplug_payload import number_in, property_of
from connectors.mqtt.spool import new_client_id
from connectors.numbers import number_in as number_in_text
from connectors.numbers import split_number

_LARGEST_PAYLOAD = 10_000_000

_Sender = tuple[tuple[str, str, bool], ...]  # keys, what they hold, and whether they surely name a device


def browse(broker: Broker, listing: Listing, seconds: float, under: str | None = None) -> None:
    """Listen for so many seconds, and fill the listing with each field's latest value, from `under` down."""
    topics = under if under and under.endswith("#") else f"{under.rstrip('/')}/#" if under else "#"
    if under and (node := parse_sparkplug(under)):
        topics = "/".join(filter(None, [f"{SPARKPLUG}{node.group}/+/{node.node}", node.device, "#"]))
    listener = _Listener(listing)
    try:
        connection = connect(broker, new_client_id(), listener.prepare)
    except OSError as error:
        raise LinkError(explain_network_error(error)) from None
    try:
        try:
            connection.client.subscribe(topics)
        except ValueError:
            raise BadInputError(f"--under: '{under}' is not a topic. Write it like plant/area1.") from None
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline:
            connection.pump(0.1)
            if listener.refused:
                raise LinkError(f"it refuses a subscription to {topics}. Name a topic with --under.")
    finally:
        connection.close()
    listing.entries += listener.entries()


class _Listener:
    def __init__(self, listing: Listing) -> None:
        # By topic and field, and then by what the message said of its sender.
        self._heard: dict[tuple[str, str], dict[_Sender, Entry]] = {}
        self._repeated: set[tuple[str, str]] = set()  # those whose sender came a second time
        self.refused = False
        self._listing = listing
        self._aliases: dict[tuple[str, int], str] = {}
        self._declared: dict[tuple[str, str], tuple[int, str]] = {}  # type and unit

    def entries(self) -> list[Entry]:
        """Return what was heard. Where several devices share a topic, each field selects its own."""
        entries: list[Entry] = []
        for place, by_sender in self._heard.items():
            keys = _telling_keys(list(by_sender), place in self._repeated)
            own = {}
            for sender, entry in by_sender.items():
                prefix = "".join(written_selector(key, value) for key, value, _ in sender if key in keys)
                dot = "." * bool(prefix and entry.field and not entry.field.startswith("["))
                own[prefix] = entry._replace(field=prefix + dot + entry.field)
            entries += own.values()
        self._listing.cut_short |= len(entries) > self._listing.limit
        return sorted(entries)[: self._listing.limit]

    def prepare(self, client: paho.Client) -> None:
        client.on_message = self._on_message
        client.on_subscribe = self._on_subscribe

    def _on_subscribe(self, _client: Any, _data: Any, _number: int, codes: list[ReasonCode], _: Any) -> None:
        self.refused = any(code.is_failure for code in codes)

    def _on_message(self, _client: Any, _data: Any, message: paho.MQTTMessage) -> None:
        sender: _Sender = ()
        try:
            if len(message.payload) > _LARGEST_PAYLOAD:
                raise PayloadError("too large to read")
            if topic := parse_sparkplug(message.topic):
                entries = list(self._metrics(topic, bytes(message.payload)))
            else:
                note = "retained" if message.retain else ""
                document = parse(bytes(message.payload))
                entries = [_entry(message.topic, *found, note) for found in fields_in(document)]
                sender = _sender_of(document)
        except PayloadError as error:
            entries = [Entry(message.topic, note=str(error))]
        for key, entry in {(entry.address, entry.field): entry for entry in entries}.items():
            if not self._listing.matches(*key, *(value for _, value, _ in sender)):
                continue
            if key not in self._heard and len(self._heard) >= self._listing.limit:
                self._listing.cut_short = True
                continue
            by_sender = self._heard.setdefault(key, {})
            if sender in by_sender:
                self._repeated.add(key)
            if sender in by_sender or len(by_sender) <= self._listing.limit:
                by_sender[sender] = entry

    def _metrics(self, topic: SparkplugTopic, payload: bytes) -> Iterator[Entry]:
        if not topic.kind.endswith(("BIRTH", "DATA")):
            return
        address = f"{SPARKPLUG}{topic.group}/{topic.node}/{topic.device}".rstrip("/")
        for metric in parse_payload(payload).metrics:
            name = metric.name.decode(errors="replace")
            if name and metric.HasField("alias"):
                self._aliases[address, metric.alias] = name
            if not (name := name or self._aliases.get((address, metric.alias), "")):
                yield Entry(address, note="sends aliases only; its names come with its next birth")
                continue
            for path, member in members(name, metric):
                if topic.kind.endswith("BIRTH"):
                    unit = property_of(member, b"engUnit")
                    unit = unit.string_value.decode(errors="replace") if unit else ""
                    self._declared[address, path] = member.datatype, unit
                datatype, unit = self._declared.get((address, path), (member.datatype, ""))
                value = member.string_value.decode(errors="replace") or number_in(member, datatype)
                yield Entry(address, path, value=show(value), unit=unit)


def _entry(topic: str, field: str, value: Any, note: str) -> Entry:
    parts = split_number(value) if isinstance(value, str) else None
    if parts and parts[1]:
        return Entry(topic, field, value=show(number_in_text(value)), unit=parts[1], note=note)
    return Entry(topic, field, value=show(value), note=note)


def _sender_of(document: Any) -> _Sender:
    names = names_around(document) if isinstance(document, dict) else ()
    return tuple(
        (name.key, name.value, name.rank is Sender.SURE) for name in names if name.rank is not Sender.POSSIBLE
    )


def _telling_keys(senders: list[_Sender], some_came_twice: bool) -> set[str]:
    """Return the fewest keys that tell the senders apart. An id that never came twice numbers messages."""
    keys: set[str] = set()

    def groups(chosen: set[str]) -> int:
        return len({tuple(name for name in sender if name[0] in chosen) for sender in senders})

    for key, _, is_sure in sorted(senders[0], key=lambda name: not name[2]):
        if (is_sure or some_came_twice) and groups(keys | {key}) > groups(keys):
            keys.add(key)
    return keys
