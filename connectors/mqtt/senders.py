"""Notices when one tag would get the values of several devices, in one message or over many."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from math import isclose

from connectors.mqtt.keys import Sender
from connectors.mqtt.labels import Labels, Name

# A new device is taken for the old one's replacement once it has had the topic to itself for this long,
# and for this many messages.
_SECONDS_ALONE = 900.0
_MESSAGES_ALONE = 5
# Any text may name a device, but it takes this many jumps in a row, to and fro, to believe so.
_JUMPS_IN_A_ROW = 6
_JUMP = 0.02  # of the value; noise and rounding are smaller
_MOST_VALUES = 100  # of a key, that are remembered; a message counter wraps later than that
_MOST_KEYS = 20
_VALUES_SHOWN = 8


def mixture_in(samples: Sequence[tuple[float, Labels]]) -> str:
    """Return why the values that one message has for one tag are not one device's batch, or nothing."""
    held: dict[tuple[Sender, str], dict[str, None]] = {}
    for _, labels in samples:
        for name in labels.names:
            held.setdefault((name.rank, name.key), {})[name.value] = None
    differing = sorted((one for one in held if len(held[one]) > 1), key=lambda one: one[0].value)
    times = {labels.time for _, labels in samples}
    for rank, key in differing:
        if rank is Sender.SURE or (
            len(times) < len(samples) and (rank is Sender.LIKELY or None not in times)
        ):
            return _fault(key, list(held[rank, key]))
    values = [value for value, _ in samples if value == value]
    if len(times) > 1 or not values or isclose(min(values), max(values), rel_tol=_JUMP):
        return ""
    if differing:
        return _fault(differing[0][1], list(held[differing[0]]))
    return (
        f"one message has {len(samples)} different values for it, and no times that part them. "
        "Choose one with where: {KEY: VALUE} on the tag, or give the source a time_field"
    )


@dataclass
class _History:
    """What one key has held."""

    # By what the key held, the time and value of its latest sample. The most recent comes last.
    samples: dict[str, tuple[float | None, float]] = field(default_factory=dict)
    jumps: int = 0
    suspect_messages: int = 0  # still to be refused
    suspect_until: float = 0.0


class SenderWatch:
    """Follows who sends one tag's values.

    Any change under a key such as `deviceId` is another device. A key such as `id` may number the messages,
    so there it takes a return to an earlier value. Other text counts only if the reading jumps with it.
    """

    def __init__(self) -> None:
        self._keys: dict[str, _History] = {}

    def fault(self, value: float, labels: Labels, arrived: float) -> str:
        """Take in a sample, and return why it must not be used, or nothing."""
        fault = ""
        for name in labels.names:
            if name.key not in self._keys and len(self._keys) >= _MOST_KEYS and name.rank is Sender.POSSIBLE:
                continue
            history = self._keys.get(name.key) or self._keys.setdefault(name.key, _History())
            if _is_another_device(history, name, labels.time, value):
                history.suspect_messages = _MESSAGES_ALONE
                history.suspect_until = arrived + _SECONDS_ALONE * (name.rank is Sender.SURE)
            history.samples.pop(name.value, None)
            history.samples[name.value] = labels.time, value
            if len(history.samples) > _MOST_VALUES:
                del history.samples[next(iter(history.samples))]
            if history.suspect_messages > 0 or arrived < history.suspect_until:
                history.suspect_messages -= 1
                if not fault or name.rank is Sender.SURE:
                    fault = _fault(name.key, list(history.samples))
        return fault


def _is_another_device(history: _History, name: Name, time: float | None, value: float) -> bool:
    previous = next(reversed(history.samples), name.value)
    own = history.samples.get(name.value)
    if previous == name.value or (own is None and name.rank is not Sender.SURE):
        history.jumps = 0
        return False
    if name.rank is Sender.SURE or own is None:
        return True
    if name.rank is Sender.LIKELY:
        return time is None or time != own[0]  # the same time again is a message that was delivered twice
    jump = abs(value - history.samples[previous][1])
    history.jumps = history.jumps + 1 if jump > max(3 * abs(value - own[1]), _JUMP * abs(value)) else 0
    return history.jumps >= _JUMPS_IN_A_ROW


def _fault(key: str, values: list[str]) -> str:
    values = sorted(ascii(value[:60])[1:-1] if not value.isprintable() else value[:60] for value in values)
    listed = ", ".join(values[:_VALUES_SHOWN]) + ", ..." * (len(values) > _VALUES_SHOWN)
    return (
        f"its values come from several devices, which differ in '{key}' ({listed}). "
        f'Choose one with where: {{{key}: "{values[0]}"}} on the tag'
    )
