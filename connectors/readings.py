"""What every live source offers the service."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from connectors.numbers import ANYTHING, Expected


class _Place(NamedTuple):
    address: str
    field: str | None = None
    where: tuple[tuple[str, str], ...] = ()  # the keys and values that a series, row or message must have


class Address(_Place):
    """Where a value lives in a source: a node, topic or measurement, and a field or metric within it.

    It also carries what its tags expect to find there. That takes no part in comparing addresses.
    """

    expected: Expected = ANYTHING

    def expecting(self, expected: Expected) -> "Address":
        """Return an equal address whose values are read with this expectation."""
        address = Address(*self)
        address.expected = expected
        return address


class Reading(NamedTuple):
    """One value as the source gave it. Times are seconds since 1970, UTC."""

    address: Address
    time: float
    value: float  # NaN with `good` means unknown from here on: stop holding the last value
    good: bool
    own_time: bool  # False where `time` is only the moment of arrival


@dataclass
class Batch:
    """Readings in order of arrival. `acknowledge` says that these and all before are safe on disk."""

    readings: list[Reading]
    acknowledge: Callable[[], None]


@dataclass
class LinkStatus:
    """The health of one link. Its texts hold no secret."""

    up: bool = False
    detail: str = "connecting"
    alive_at: float | None = None  # the last time that the peer proved to be there
    catching_up: bool = False  # a backlog or a gap's history is still arriving
    faults: dict[Address, str] = field(default_factory=dict)  # addresses that fail on a sound link
    notes: dict[Address, str] = field(default_factory=dict)  # why others lack a value, through no fault
    # By address, what looks like a time, a flag or a device in its messages, and is not used.
    remarks: dict[Address, list[str]] = field(default_factory=dict)
    counts: dict[str, int] = field(default_factory=dict)  # received, refused, overflow, ...


class Source(Protocol):
    """Runs in its own thread and reconnects for ever. Any thread may call these."""

    # True where the peer sends only changes, so that silence on a live link means "unchanged".
    def reports_by_exception(self, address: Address) -> bool: ...

    def start(self, resume_from: float | None = None) -> None:
        """Return at once. A source with history fills the gap since `resume_from`."""

    def stop(self) -> None: ...

    def drain(self) -> Batch:
        """Return everything that has arrived since the last call."""

    def status(self) -> LinkStatus: ...
