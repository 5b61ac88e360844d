"""A notice for people, and how several become one message that a service will take."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

PRIORITIES = ("advisory", "low", "medium", "high")  # least urgent first
MOST_LISTED = 20  # nobody reads a longer list on a phone


class Notice(NamedTuple):
    title: str
    body: str
    priority: str = "advisory"

    @property
    def length(self) -> int:
        """Title, line break and body in UTF-16 code units, which is how the strictest services count."""
        return len(f"{self.title}\r\n{self.body}".encode("utf-16-le", "replace")) // 2


def rank(priority: str) -> int:
    """Return a number that is higher for a more urgent priority."""
    return PRIORITIES.index(priority) if priority in PRIORITIES else 0


def by_urgency(notices: Sequence[Notice]) -> list[int]:
    """Return the notices' indices, most urgent first, and oldest first within a priority."""
    return sorted(range(len(notices)), key=lambda index: -rank(notices[index].priority))


def fold(notices: Sequence[Notice], room: int) -> Notice:
    """Return one message for all the notices, as full as fits in `room` characters.

    It has the title and priority of the most urgent. A single notice is returned as it is, however long.
    """
    if len(notices) == 1:
        return notices[0]
    for message in _ever_shorter(notices):
        if message.length <= room:
            break
    return message


def shortened(notice: Notice, room: int) -> Notice:
    """Cut the end off a notice that is longer than `room` characters. The title keeps half the room."""
    if notice.length <= room:
        return notice
    notice = notice._replace(title=notice.title[: room // 2])
    return notice._replace(body=notice.body[: max(0, len(notice.body) - (notice.length - room) - 1)] + "…")


def _ever_shorter(notices: Sequence[Notice]) -> Iterator[Notice]:
    """Yield each possible message. The least urgent notices lose first their bodies, then their titles."""
    order = by_urgency(notices)
    first = notices[order[0]]
    title = f"{first.title} (and {len(notices) - 1} more)"
    most = min(len(notices), MOST_LISTED)
    sizes = [(most, in_full) for in_full in range(most, 0, -1)]
    sizes += [(listed, 1) for listed in range(most - 1, 0, -1)]
    for listed, in_full in sizes:
        paragraphs = [
            f"{notices[index].title}\n{notices[index].body}"
            if index in order[:in_full]
            else notices[index].title
            for index in sorted(order[:listed])  # in the order that they happened
        ]
        if listed < len(notices):
            paragraphs.append(f"And {len(notices) - listed} more. They are all on the alarms page.")
        yield Notice(title, "\n\n".join(paragraphs), first.priority)
    yield Notice(title, first.body, first.priority)
