"""Sparkplug B: follows one edge node through its births, deaths, aliases and sequence numbers."""

import math
from collections.abc import Iterable, Iterator
from datetime import UTC
from typing import Any

from google.protobuf.message import DecodeError

from connectors.addresses import SPARKPLUG, SparkplugTopic
from connectors.inbox import Health
from connectors.mqtt.documents import PayloadError
from connectors.mqtt.sparkplug_payload import BOOLEAN, Payload, is_good, number_in
from connectors.readings import Address, Reading
from connectors.times import read_time

_REBIRTH_PAUSE = 30.0
_NEEDS_BIRTH = (
    "the edge node's birth message has not been seen, so its aliases and types are not known. "
    "Restart the node's MQTT client, or set sparkplug_rebirth: true on the source"
)
_LOST = "a message of the edge node was lost, so the value is unknown until its next change or birth"


def parse_payload(payload: bytes) -> Any:
    try:
        return Payload.FromString(payload)
    except DecodeError:
        raise PayloadError("a message is not valid Sparkplug B") from None


def members(name: str, metric: Any) -> Iterator[tuple[str, Any]]:
    """Yield the metric itself, or the members of a template instance as INSTANCE/MEMBER."""
    if not metric.HasField("template_value"):
        yield name, metric
    elif not metric.template_value.is_definition:
        for member in metric.template_value.metrics:
            yield from members(f"{name}/{member.name.decode(errors='replace')}", member)


class EdgeNode:
    """What is known of one edge node and its devices: their aliases, types and sequence number."""

    def __init__(
        self,
        group: str,
        node: str,
        health: Health,
        own_times: bool = True,
        good_quality: tuple[str, ...] = (),
    ) -> None:
        # All of its devices, wanted or not, because they share one run of sequence numbers.
        self.subscription = f"{SPARKPLUG}{group}/+/{node}/#"
        self.command_topic = f"{SPARKPLUG}{group}/NCMD/{node}"
        self.addresses: list[Address] = []
        self._health = health
        self._own_times = own_times
        self._good_quality = good_quality
        self._wanted: dict[str, dict[str, list[Address]]] = {}  # by device and metric
        self._types: dict[tuple[str, str], int] = {}
        self._aliases: dict[str, dict[int, str]] = {}  # by device; present once it has been born
        self._birth_number: float | None = None
        self._next_seq: int | None = None
        self._needs_birth = True
        self._asked_at = -math.inf

    def want(self, device: str, address: Address) -> None:
        self.addresses.append(address)
        self._wanted.setdefault(device, {}).setdefault(address.field or "", []).append(address)

    def lose_track(self, now: float, why: str = _NEEDS_BIRTH) -> list[Reading]:
        """Forget the aliases and values after a gap in listening, in which a birth may have been missed."""
        self._aliases.clear()
        self._birth_number = self._next_seq = None
        self._needs_birth, self._asked_at = True, -math.inf
        return self._forget(self.addresses, now, why)

    def rebirth_request(self, now: float) -> bytes | None:
        """Return the command that makes the node repeat its births, if one is due."""
        if not self._needs_birth or abs(now - self._asked_at) < _REBIRTH_PAUSE:
            return None
        self._needs_birth, self._asked_at = False, now
        command = Payload(timestamp=round(now * 1000))
        command.metrics.add(name=b"Node Control/Rebirth", datatype=BOOLEAN, boolean_value=True)
        return command.SerializeToString()

    def decode(self, topic: SparkplugTopic, payload: bytes, arrived: float) -> list[Reading]:
        """Return the wanted readings in one of the node's messages. Raises PayloadError only."""
        if topic.kind.endswith("CMD") or not topic.kind:
            return []
        if topic.kind.endswith("BIRTH"):
            # Even a birth that cannot be read ends the old aliases.
            for device in [topic.device] if topic.device else list(self._aliases):
                self._aliases.pop(device, None)
        message = parse_payload(payload)
        if topic.kind == "NDEATH":
            return self._node_died(message, arrived)
        if topic.kind == "NBIRTH":
            self._birth_number, self._next_seq, self._needs_birth = _birth_number(message), None, False
        lost = self._follow_sequence(message)
        if topic.kind == "DDEATH":
            readings = self._offline([topic.device], "the device", arrived)
        elif topic.kind.endswith("BIRTH"):
            readings = self._born(topic.device, message, arrived)
        else:
            readings = self._readings(topic.device, message, arrived, at_birth=False)
        if lost:
            # The lost message may have held the only report of a change.
            told = {reading.address for reading in readings}
            readings += self._forget([one for one in self.addresses if one not in told], arrived, _LOST)
        return readings

    def _follow_sequence(self, message: Any) -> bool:
        """Note the message's sequence number, and say whether one was lost before it."""
        if not message.HasField("seq"):
            return False
        number = message.seq % 256
        # The same number again is a duplicate, or a publisher that does not count.
        lost = self._next_seq not in (None, number, (number + 1) % 256)
        if lost:
            self._health.count("sequence_gaps")
            self._needs_birth = True
        self._next_seq = (number + 1) % 256
        return lost

    def _forget(self, addresses: list[Address], since: float, why: str) -> list[Reading]:
        for address in addresses:
            self._health.set_note(address, why)
        return [Reading(address, since, math.nan, True, False) for address in addresses]

    def _node_died(self, message: Any, arrived: float) -> list[Reading]:
        number = _birth_number(message)
        if None not in (number, self._birth_number) and number != self._birth_number:
            return []  # the will of an earlier connection, delivered after the new one's birth
        self._aliases.clear()
        self._next_seq = None
        return self._offline(self._wanted, "the edge node", arrived)

    def _offline(self, devices: Iterable[str], who: str, arrived: float) -> list[Reading]:
        readings = []
        for device in devices:
            self._aliases.pop(device, None)
            for addresses in self._wanted.get(device, {}).values():
                readings += self._report(addresses, arrived, math.nan, f"{who} is offline", False)
        return readings

    def _born(self, device: str, message: Any, arrived: float) -> list[Reading]:
        wanted = self._wanted.get(device)
        if wanted is None:
            return []
        aliases = self._aliases[device] = {}
        absent = set(wanted)
        for metric in message.metrics:
            name = metric.name.decode(errors="replace")
            if metric.HasField("alias"):
                # Some publishers give every metric alias 0. One that is shared names nothing.
                aliases[metric.alias] = "" if metric.alias in aliases else name
            for path, member in members(name, metric):
                if path in wanted:
                    self._types[device, path] = member.datatype
                    absent.discard(path)
        readings = self._readings(device, message, arrived, at_birth=True)
        for path in absent:
            fault = f"the birth message has no metric '{path}'. List them with hxtwin browse"
            readings += self._report(wanted[path], arrived, math.nan, fault, False)
        return readings

    def _readings(self, device: str, message: Any, arrived: float, at_birth: bool) -> list[Reading]:
        wanted = self._wanted.get(device)
        if wanted is None:
            return []
        aliases = self._aliases.get(device, {})
        readings = []
        for metric in message.metrics:
            name = metric.name.decode(errors="replace")
            if not name and metric.HasField("alias"):
                name = aliases.get(metric.alias, "")
            if not name:
                self._health.count("unknown_aliases")
                self._needs_birth = True
                continue
            for path, member in members(name, metric):
                if path not in wanted or (metric.is_historical and not self._own_times):
                    continue
                datatype = member.datatype or self._types.get((device, path), 0)
                value = number_in(member, datatype, wanted[path][0].expected)
                # A birth vouches for its values now, however long ago each last changed.
                stamp = (at_birth and message.timestamp) or member.timestamp or metric.timestamp
                time = read_time(stamp or message.timestamp, UTC, arrived) if self._own_times else None
                if value is None:
                    self._needs_birth = True
                    value, fault = math.nan, _NEEDS_BIRTH
                elif not is_good(member, self._good_quality):
                    fault = "the edge node marks its quality as not good"
                else:
                    fault = "the metric holds no number" if math.isnan(value) else ""
                readings += self._report(wanted[path], time or arrived, value, fault, time is not None)
        return readings

    def _report(
        self, addresses: list[Address], time: float, value: float, fault: str, own_time: bool
    ) -> list[Reading]:
        for address in addresses:
            self._health.judge(address, fault)
        return [Reading(address, time, value, not fault, own_time) for address in addresses]


def _birth_number(message: Any) -> float | None:
    """Return the metric bdSeq, whose declared type and slot differ between publishers."""
    for metric in message.metrics:
        if metric.name == b"bdSeq":
            return metric.long_value or metric.int_value or metric.double_value or metric.float_value
    return None
