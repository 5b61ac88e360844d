"""Finds what a JSON message says of a value: its time, its quality flag and its sender.

Labels are looked for in the objects around the value, from the nearest outwards, and in envelopes such as
`meta` or `tags` beside them. They are never taken from a neighbouring reading's own object.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, tzinfo
from itertools import pairwise
from typing import Any, NamedTuple

from connectors import quality
from connectors.mqtt.keys import Keys, Sender, keys_of, sender_rank
from connectors.mqtt.paths import Parents, first_at
from connectors.numbers import glimpse
from connectors.times import read_time
from connectors.words import bare, is_unit

_FLAG_MEMBERS = ("Code", "code", "value", "Symbol", "symbol", "name")  # of a flag that is an object
_ENVELOPE_DEPTH = 2
SHORTEST_SERIES = 1.0  # seconds; one scan stamps its different sensors less far apart


@dataclass(frozen=True)
class Conventions:
    """How a source's publishers write their JSON."""

    time_field: str | None = None
    quality_field: str | None = None
    own_times: bool = True
    zone: tzinfo = UTC  # of times written without an offset
    good_quality: tuple[str, ...] = ()


class Name(NamedTuple):
    """A key that may say whose a value is. Within an envelope it is a path, such as `tags.device`."""

    key: str
    value: str
    rank: Sender


class Labels(NamedTuple):
    """What a message says of one value."""

    time: float | None = None  # seconds since 1970
    fault: str = ""  # why the value must not be used
    names: tuple[Name, ...] = ()
    is_judged: bool = False  # a flag has spoken, so those further out count only if they are plain faults
    unused_flags: tuple[tuple[str, str], ...] = ()  # keys that may hold flags, with what they held


class Labeller:
    """Reads the labels in the messages of one topic, and remembers which keys have proved to be flags."""

    def __init__(self, conventions: Conventions, readings: Collection[str] = ()) -> None:
        """`readings` are the keys that tags read, which are therefore no flags, whatever they are called."""
        self._conventions = conventions
        self._readings = readings
        self._proven_flags: set[str] = set()

    def labels(self, parents: Parents, arrived: float) -> Labels:
        """Return the labels of a value that stands within these objects."""
        time: float | None = None
        fault, is_judged = "", False
        names: dict[str, Name] = {}
        unused: list[tuple[str, str]] = []
        for parent in reversed(parents):
            for path, node, keys in _with_envelopes(parent):
                if time is None and self._conventions.own_times:
                    time = self._time(node, keys, arrived)
                for name in names_in(node, keys, path):
                    names.setdefault(name.key, name)
                for key, flag, is_sure, scheme in self._flags(node, keys) if not fault else ():
                    if is_sure and not is_judged:
                        is_good = quality.is_good(key, flag, self._conventions.good_quality, scheme)
                    else:
                        is_good = not quality.is_plainly_bad(key, flag)
                        if is_good and not (is_judged or is_sure or quality.is_state(flag)):
                            unused.append((path + key, flag))
                    is_judged = is_judged or is_sure
                    if not is_good and not quality.is_among(flag, self._conventions.good_quality):
                        fault = (
                            f"the publisher gives {path}{key} {glimpse(flag)}. "
                            "If that is good, add it to good_quality"
                        )
                        break
        if time is None and self._conventions.time_field and self._conventions.own_times:
            fault = f"the message has no readable time under '{self._conventions.time_field}'"
        return Labels(time, fault, tuple(names.values()), is_judged, () if is_judged else tuple(unused))

    def _time(self, node: dict, keys: Keys, arrived: float) -> float | None:
        zone = self._conventions.zone
        if named := self._conventions.time_field:
            found = first_at(node, named)
            candidates = [found.value] if found else []
        else:
            candidates = [node[key] for key in keys.times]
        for written in candidates:
            time = read_time(written, zone, arrived)
            if time is None and keys.date and isinstance(written, str):
                time = read_time(f"{node[keys.date]!s:.40} {written}", zone, arrived)
            if time is not None:
                return time
        return None

    def _flags(self, node: dict, keys: Keys) -> Iterator[tuple[str, str, bool, quality.Scheme | None]]:
        """Yield each flag's key and text, whether it surely is a flag, and its scheme if that is known."""
        if named := self._conventions.quality_field:
            if found := first_at(node, named):
                yield named, _flag_text(found.value), True, _scheme(named, found.value, node)
            return
        for key, is_sure in keys.flags.items():
            written = node[key]
            is_fraction = isinstance(written, float) and not written.is_integer()  # as a steam quality is
            if key in self._readings or is_fraction or not _is_one_flag(written):
                continue
            flag, scheme = _flag_text(written), _scheme(key, written, node)
            if not (is_sure or scheme or quality.is_blank(flag)):
                is_sure = self._has_proved(key, flag) or (key == "q" and _is_one_sample(node, keys))
            yield key, flag, is_sure or bool(scheme), scheme

    def _has_proved(self, key: str, flag: str) -> bool:
        """Say whether a key such as `status` holds flags, which it proves by once saying "ok"."""
        # A flow called q may happen to be 192, so under that key only a word proves anything.
        is_good = quality.verdict_on_word(flag) if key.lower() == "q" else quality.is_plainly_good(flag)
        if is_good or (key.lower() != "q" and quality.is_among(flag, self._conventions.good_quality)):
            self._proven_flags.add(key)
        return key in self._proven_flags and not quality.is_state(flag)


def names_in(node: dict, keys: Keys, path: str = "") -> Iterator[Name]:
    """Yield the members of one object that may say whose its values are."""
    for key in keys.others:
        value = node[key]
        if type(value) not in (str, int) or not (rank := sender_rank(key, isinstance(value, str))):
            continue
        text = str(value)[:200]
        is_unit_of_value = bare(key) in ("unit", "u") and (key == keys.unit or is_unit(text))
        is_reading = rank is Sender.POSSIBLE and not text.isdecimal() and text[:1] in "+-.0123456789"
        if text and not (is_unit_of_value or is_reading):
            yield Name(path + key, text, rank)


def names_around(node: dict) -> list[Name]:
    """Return the names in an object and in its envelopes."""
    return [name for path, one, keys in _with_envelopes(node) for name in names_in(one, keys, path)]


def member_around(parents: Parents, key: str) -> Any:
    """Return what a key of a tag's `where` holds in the objects around a value, or None if it is absent."""
    for parent in reversed(parents):
        if found := first_at(parent, key):
            return found.value
    for parent in reversed(parents):
        for _, node, _ in _with_envelopes(parent):
            for name, value in node.items():
                if bare(name) == bare(key):
                    return value
    return None


def is_series(times: Sequence[float | None]) -> bool:
    """Say whether these are the times of one signal's successive samples, in either direction."""
    known = [time for time in times if time is not None]
    if len(known) < max(len(times), 2) or abs(known[-1] - known[0]) < SHORTEST_SERIES:
        return False
    return len({after > before for before, after in pairwise(known)}) == 1 and len(set(known)) == len(known)


def _with_envelopes(node: dict, path: str = "", depth: int = 0) -> Iterator[tuple[str, dict, Keys]]:
    keys = keys_of(node)
    yield path, node, keys
    if depth < _ENVELOPE_DEPTH:
        for key in (*keys.envelopes, *keys.flags):
            member = node[key]
            if isinstance(member, dict) and not (key in keys.flags and _is_one_flag(member)):
                yield from _with_envelopes(member, f"{path}{key}.", depth + 1)


def _is_one_flag(written: Any) -> bool:
    return not isinstance(written, dict) or not written or any(key in written for key in _FLAG_MEMBERS)


def _flag_text(written: Any) -> str:
    if isinstance(written, dict):  # OPC UA's JSON leaves Good out, so an empty object is good
        written = next((written[key] for key in _FLAG_MEMBERS if key in written), None)
    if isinstance(written, list) and all(isinstance(item, str) for item in written):
        return ", ".join(written)[:200]
    return "" if written is None else str(written)[:200]


def _scheme(key: str, written: Any, node: dict) -> quality.Scheme | None:
    """Recognise OPC UA's status object and ioBroker's state object, in both of which only 0 is good."""
    is_opcua = isinstance(written, dict) and ("Code" in written or "Symbol" in written)
    is_iobroker = key == "q" and "val" in node and not node.keys().isdisjoint(("ack", "lc", "from"))
    return quality.Scheme.ZERO if is_opcua or is_iobroker else None


def _is_one_sample(node: dict, keys: Keys) -> bool:
    """Say whether the object holds one value and no other reading. Only then is `q` no flow or power."""
    return bool(keys.value) and not any(
        type(node[key]) in (int, float) and not sender_rank(key, False) for key in keys.others
    )
