"""A record's right answer as data, and the score of a list of events against it."""

import re
from collections import defaultdict
from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np

from twin.arrays import DAY

THERMOMETER = "thermometer|sensor|instrument"  # in a message that suspects one


@dataclass(frozen=True)
class Right:
    """Events that are true of a record. Text fields are regular expressions, and an empty one takes all."""

    why: str
    event: str
    cause: str = ""
    tag: str = ""
    start: str | float = -np.inf  # a day in UTC, or seconds
    end: str | float = np.inf  # a day counts whole
    says: str = ""  # somewhere in the message
    required: bool = False
    most: int = 1  # any more are repeats, and count as false
    fault: str = ""  # "deposit", "cleaning" or "upset", if it counts in the share found of those
    stands_at: float | None = None  # its alarm must not have cleared by then
    cleared_by: float | None = None  # and must have by then

    def covers(self, event):
        fields = ((self.event, event.event), (self.cause, event.cause), (self.tag, event.tag))
        return (
            all(re.fullmatch(pattern, text) for pattern, text in fields if pattern)
            and seconds(self.start) <= event.time < seconds(self.end) + DAY * isinstance(self.end, str)
            and bool(re.search(self.says, event.message, re.IGNORECASE))
        )


@dataclass(frozen=True)
class Score:
    true: list  # events
    false: list
    missed: list  # entries of the answer
    first: dict  # the first event of each entry that has any
    mistimed: list  # a sentence for each alarm that cleared too early or too late

    @property
    def is_right(self):
        return not (self.false or self.missed or self.mistimed)

    def __str__(self):
        lines = [f"false: {described(event)}" for event in self.false]
        return "\n".join([*lines, *(f"missed: {right.why}" for right in self.missed), *self.mistimed])


def score(events, answer):
    """Give each raised or noted event to the first entry with room for it, the required ones first."""
    answer = sorted(answer, key=lambda right: not right.required)
    taken, true, false = defaultdict(list), [], []
    for event in events:
        if event.change == "cleared":
            continue
        right = next((one for one in answer if len(taken[one]) < one.most and one.covers(event)), None)
        (true if right else false).append(event)
        if right:
            taken[right].append(event)
    found = {right: its for right, its in taken.items() if its}
    return Score(
        true,
        false,
        [right for right in answer if right.required and right not in found],
        {right: its[0] for right, its in found.items()},
        [line for right, its in found.items() for line in _mistimed(right, its, events)],
    )


def _mistimed(right, raised, events):
    """Yield what is wrong with the times at which the alarms of one entry cleared."""
    clearings = [event for event in events if event.change == "cleared"]
    cleared = max(min((end.time for end in clearings if _ends(end, one)), default=np.inf) for one in raised)
    if right.stands_at is not None and cleared < right.stands_at:
        yield f"{right.why}: its alarm cleared on {day(cleared)}, while the fault lasted"
    if right.cleared_by is not None and cleared > right.cleared_by:
        yield f"{right.why}: its alarm still stood on {day(right.cleared_by)}, after the fault had ended"


def _ends(clearing, raised):
    """The events of a replay's table have no key, so there the event's name must do."""
    return clearing.time > raised.time and (clearing.key or clearing.event) == (raised.key or raised.event)


def day(time):
    return f"{datetime.fromtimestamp(time, UTC):%Y-%m-%d}"


def seconds(moment):
    if isinstance(moment, str):
        return datetime.fromisoformat(moment).replace(tzinfo=UTC).timestamp()
    return moment


def described(event):
    what = " ".join(filter(None, (event.event, event.cause, event.tag)))
    return f"{datetime.fromtimestamp(event.time, UTC):%Y-%m-%d %H:%M} {what}: {event.message}"
