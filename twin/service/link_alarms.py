"""The service's own alarms: one for each lost link, silent sender, or output that loses data."""

import math
from collections import deque
from dataclasses import dataclass, field, replace

from twin.monitor.records import Event, Priority
from twin.store.alarms import Alarm

KEY_PREFIX = "link:"
NOT_RATED_AGAIN = (KEY_PREFIX, "network:")  # with an exchanger's readings
NOT_THE_ENGINES = (*NOT_RATED_AGAIN, "cleaning_due")  # how the keys of all other alarms start
STORE_ALARM = f"{KEY_PREFIX}store"

_ON_DELAY_S = 5.0
_OFF_DELAY_S = 5.0
_CHATTER_RAISES = 6
_CHATTER_WITHIN_S = 600.0
_CHATTER_OFF_DELAY_S = 180.0


@dataclass(frozen=True)
class Trouble:
    """Something that is wrong now."""

    key: str
    event: str
    cause: str
    message: str
    priority: Priority = "medium"
    exchanger: str = ""
    delay_s: float = _ON_DELAY_S


@dataclass
class _Track:
    raised: Event | None = None
    wrong_since: float | None = None
    well_since: float | None = None
    raised_at: deque[float] = field(default_factory=lambda: deque([-math.inf], maxlen=_CHATTER_RAISES))


class LinkAlarms:
    """Turns troubles into alarms, with a delay before each is raised and before it clears."""

    def __init__(self, stored: list[Alarm]) -> None:
        self._tracks = {
            alarm.key.removeprefix(KEY_PREFIX): _Track(alarm.as_event(alarm.raised_at))
            for alarm in stored
            if alarm.active and alarm.key.startswith(KEY_PREFIX)
        }

    def stands(self, key: str) -> bool:
        return key in self._tracks and self._tracks[key].raised is not None

    def update(self, troubles: list[Trouble], unknown: set[str], now: float) -> list[Event]:
        """Return the raisings and clearings. An alarm clears when it is neither a trouble nor `unknown`."""
        events = []
        wrong = {trouble.key: trouble for trouble in troubles}
        for key, trouble in wrong.items():
            track = self._tracks.setdefault(key, _Track())
            track.well_since = None
            if track.wrong_since is None:
                track.wrong_since = now
            if track.raised is None and now - track.wrong_since >= trouble.delay_s:
                track.raised = _raising(trouble, now)
                track.raised_at.append(now)
                events.append(track.raised)
        for key, track in self._tracks.items():
            if key in wrong or key in unknown:
                continue
            track.wrong_since = None
            if track.well_since is None:
                track.well_since = now
            chatters = track.raised_at[-1] - track.raised_at[0] < _CHATTER_WITHIN_S
            if track.raised and now - track.well_since >= (
                _CHATTER_OFF_DELAY_S if chatters else _OFF_DELAY_S
            ):
                events.append(replace(track.raised, time=now, change="cleared", message="All is well again."))
                track.raised = None
        return events


def _raising(trouble: Trouble, now: float) -> Event:
    return Event(
        now,
        trouble.exchanger,
        trouble.event,
        "raised",
        trouble.priority,
        trouble.cause,
        message=trouble.message,
        key=KEY_PREFIX + trouble.key,
    )
