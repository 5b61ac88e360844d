"""The forms of node ids and topics. It imports no protocol library, so a plant file is checked quickly."""

import base64
import re
import uuid
from collections.abc import Callable
from typing import NamedTuple

from connectors.readings import Address

SPARKPLUG = "spBv1.0/"

_SPARKPLUG_KINDS = {"NBIRTH", "NDATA", "NDEATH", "NCMD", "DBIRTH", "DDATA", "DDEATH", "DCMD"}
_NODE = re.compile(r"(?:ns=(?P<index>\d{1,5});|nsu=(?P<uri>[^;]+);)?(?P<kind>[isgb])=(?P<id>.+)", re.DOTALL)
_IDENTIFIERS: dict[str, Callable[[str], int | str | uuid.UUID | bytes]] = {
    "i": int,
    "s": str,
    "g": uuid.UUID,
    "b": lambda text: base64.b64decode(text, validate=True),
}


class NodeAddress(NamedTuple):
    """An OPC UA node id, taken apart."""

    namespace: int | str  # its index or its URI
    identifier: int | str | uuid.UUID | bytes


class SparkplugTopic(NamedTuple):
    """A Sparkplug B topic or address, taken apart."""

    group: str
    kind: str  # empty in a tag's address, which may leave it out
    node: str
    device: str  # empty for the node's own metrics


def parse_node(text: str) -> NodeAddress | None:
    """Read a node id in the notation of OPC 10000-6, or return None. A text id may itself hold ; and =."""
    match = _NODE.fullmatch(text.strip())
    if match is None or (index := int(match["index"] or 0)) > 0xFFFF:
        return None
    try:
        identifier = _IDENTIFIERS[match["kind"]](match["id"])
    except ValueError:
        return None
    if isinstance(identifier, int) and not 0 <= identifier <= 0xFFFFFFFF:
        return None
    return NodeAddress(match["uri"] or index, identifier)


def parse_sparkplug(text: str) -> SparkplugTopic | None:
    """Read spBv1.0/GROUP[/KIND]/NODE[/DEVICE], or return None for any other topic."""
    parts = text.split("/")[1:]
    if not text.startswith(SPARKPLUG) or len(parts) < 2 or not all(parts) or parts[0] == "STATE":
        return None
    if parts[1] not in _SPARKPLUG_KINDS:
        parts.insert(1, "")
    return SparkplugTopic(parts[0], parts[1], parts[2], "".join(parts[3:])) if len(parts) in (3, 4) else None


def node_fault(address: Address) -> str:
    """Return why no OPC UA server could ever deliver this address, or an empty text."""
    if parse_node(address.address) is None:
        return "is not a node id. Write it like ns=2;s=TT101 or nsu=http://vendor/plc;i=1001"
    if address.field and not address.field.isdecimal():
        return "is an OPC UA node, so its field can only be a position in an array, counted from 0"
    return ""


def topic_fault(address: Address) -> str:
    """Return why no MQTT broker could ever deliver this address, or an empty text."""
    topic = address.address
    # Brokers hang up on a control character, which would cost every other tag its values.
    if not topic or re.search(r"[+#\x00-\x1f\x7f-\x9f]", topic) or len(topic) > 16_000:
        return "is not one topic. Name it in full, without the wildcards + and #"
    if topic.count("/") >= 200:
        return "has more levels than brokers take. Check it with hxtwin browse"
    if topic.startswith(SPARKPLUG):
        if parse_sparkplug(topic) is None:
            return f"is not a Sparkplug address. Write {SPARKPLUG}GROUP/NODE or {SPARKPLUG}GROUP/NODE/DEVICE"
        if not address.field:
            return "is a Sparkplug address, so the tag needs the metric's name as its field"
    return ""
