"""What became of the items that an output was handed."""

from dataclasses import dataclass, field
from enum import Enum


class Verdict(Enum):
    ACCEPTED = "accepted"
    REJECTED = "rejected"  # it will never be taken: set it aside and count it
    KEPT = "kept"  # offer it again later


@dataclass
class Delivery:
    """An output's answer to one batch of items."""

    verdicts: list[Verdict]  # one an item, in order
    problem: str = ""  # why the link is down, with the cure; empty while it works. Holds no secret
    retry_after: float = 0.0  # seconds to wait before offering the kept items again
    rejections: dict[int, str] = field(default_factory=dict)  # the peer's reason, by the item's index
    # The output still has work of its own: call it again after `retry_after`, even with no items.
    unfinished: bool = False


class Backoff:
    """The waits between retries, in seconds. They double after each failure, from `first` to `longest`."""

    def __init__(self, first: float, longest: float) -> None:
        self._first = self._next = first
        self._longest = longest

    def next_wait(self) -> float:
        wait, self._next = self._next, min(2 * self._next, self._longest)
        return wait

    def reset(self) -> None:
        self._next = self._first
