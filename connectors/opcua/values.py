"""An OPC UA value, status and times, kept together as readings."""

import math
from dataclasses import dataclass, field
from datetime import UTC, datetime

from asyncua import ua

from connectors.numbers import as_number
from connectors.opcua.nodes import content, is_good
from connectors.readings import Address, Reading

CLOCK_TOLERANCE = 5.0  # seconds


@dataclass(eq=False)
class Item:
    """One node, and the tags that read it."""

    text: str
    addresses: list[Address] = field(default_factory=list)
    node: ua.NodeId | None = None
    monitored_id: int | None = None
    working: bool = False  # subscribed to, or being polled
    last: ua.DataValue | None = None  # on this connection
    confirmed_at: float = 0.0

    def readings(self, value: ua.DataValue, time: float, own_time: bool) -> list[Reading]:
        held, good = content(value), is_good(value.StatusCode)
        readings = []
        for address in self.addresses:
            number = as_number(part_of(held, address), address.expected)
            readings.append(Reading(address, time, number, good and not math.isnan(number), own_time))
        return readings

    def unknown(self, since: float) -> list[Reading]:
        """Return readings that say the value is unknown from then on, through no fault of the instrument."""
        return [Reading(address, since, math.nan, True, False) for address in self.addresses]


def describe_fault(value: ua.DataValue) -> str:
    """Return why a reading of this value is not good."""
    if value.StatusCode is not None and not is_good(value.StatusCode):
        return describe_status(value.StatusCode)
    held = content(value)
    if isinstance(held, list):
        return f"the node holds {len(held)} values. Give the position of a number as the tag's field, from 0"
    if math.isnan(as_number(held)):
        return f"the node holds {held!r:.60}, which is not a number"
    if isinstance(held, str):
        return f"the node holds {held!r:.60}, which does not suit the tag. Check its unit and field"
    return "the node holds a single value. Remove the tag's field"


def describe_status(status: ua.StatusCode) -> str:
    name = ua.StatusCode(ua.UInt32(status.value & 0xFFFF0000)).name
    if is_missing(status):
        return f"the server has no such node ({name}). Find it with hxtwin browse"
    if name == "BadTooManyMonitoredItems":
        return f"the server will watch no more nodes ({name}). Set poll: true on the source"
    return f"the server reports {name}"


def is_missing(status: ua.StatusCode | None) -> bool:
    return status is not None and status.value in (
        ua.StatusCodes.BadNodeIdUnknown,
        ua.StatusCodes.BadNodeIdInvalid,
    )


def seconds(moment: object) -> float | None:
    """Return a time in seconds since 1970, or None for one that was never set, which reads as 1601."""
    if not isinstance(moment, datetime) or not 1970 < moment.year < 9999:
        return None
    return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()


def believable_time(value: ua.DataValue, arrived: float, interval: float) -> float | None:
    """Return the source's time, or else the server's, if it is close to the value's arrival.

    A change that has just been reported happened just now, so a clock that says otherwise is wrong.
    """
    for moment in (value.SourceTimestamp, value.ServerTimestamp):
        time = seconds(moment)
        if time is not None and -1.0 <= arrived - time <= 2 * interval + CLOCK_TOLERANCE:
            return min(time, arrived)
    return None


def part_of(held: object, address: Address) -> object:
    """Return the node's value, or the position of its array that the address has as its field."""
    if not address.field:
        return held
    return held[int(address.field)] if isinstance(held, list) and int(address.field) < len(held) else None
