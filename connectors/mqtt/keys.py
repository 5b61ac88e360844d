"""Says what each key of a JSON object holds, judging by its name: a value, a time, a flag or a sender."""

import re
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import lru_cache

from connectors import words
from connectors.words import bare

# When the value was measured, best first. The last line is when a server saw it, which beats our own clock.
_TIMES = (
    "timestamp time ts sourcetimestamp sourcetime datetime tstamp timestamputc timeutc utctime datetimeutc "
    "utc timestampms timems tsms epoch epochms unixtime unixtimestamp clock eventtime measuredat "
    "measurementtime sampletime sampletimestamp observedat recordedat readat timeinstant devicetime "
    "zeitstempel zeit uhrzeit время 时间 date datum дата t dt tm timestamps times "
    "servertimestamp receivedat enqueuedtime"
)
_TIME_RANKS = {word: rank for rank, word in enumerate(_TIMES.split())}
# Beside a single value these date it. Further out they may date the device's registration.
_TIMES_OF_A_VALUE = words.Words("lastupdated lastupdate lastupdatetime updatedat createdat")
_DATES = words.Words("date datum дата")
_FIRST_VALUE_KEYS = ("value", "Value", "val", "v", "V", "Body")
# Among `words.QUALITY`, these are as often the state of a pump or a gateway.
_UNSURE_FLAGS = words.Words("status статус confidence statusflag statusflags")
# Objects that describe the readings beside them, and hold none themselves.
_ENVELOPES = words.Words(
    "meta metadata header headers info attributes attrs properties tags labels context annotations source "
    "device deviceinfo enddeviceids ids sender system"
)
# These may name a device, but also a message, an event or a collector that is renamed at each start.
_UNSURE_SENDERS = words.Words("id uuid name key path address host hostname location signal channel field")
# Whole numbers under these are ids. Under `meter` or `sensor` they may be readings.
_NUMBERED_SENDERS = words.Words("id device dev serial sn slave address node station tag tagindex imei")
_ID_ENDING = re.compile(r"(?i)(id|no|nr|num|number|nummer|addr|address|serial|identifier|identification)$")
_MORE_SENDERS = words.Words("n bn datasetwriterid datasetwritername publisherid clientid")
_MOST_KEYS_CACHED = 200  # objects with more are rare, and would fill memory


class Sender(Enum):
    """How surely a key says which device or signal a value is from."""

    SURE = auto()
    LIKELY = auto()
    POSSIBLE = auto()  # any other text


@dataclass
class Keys:
    """The keys of one object, by what they hold."""

    value: str | None = None
    unit: str | None = None
    date: str | None = None  # which a bare time of day belongs to
    times: list[str] = field(default_factory=list)  # best first
    flags: dict[str, bool] = field(default_factory=dict)  # and whether each surely holds a quality flag
    envelopes: list[str] = field(default_factory=list)
    others: list[str] = field(default_factory=list)  # readings, and whatever may name their sender
    # For a reading such as TT1, the keys such as TT1_quality that speak of it alone, by their last word.
    companions: dict[str, dict[str, str]] = field(default_factory=dict)


def keys_of(node: dict) -> Keys:
    """Sort an object's keys. The result is shared between objects, so it must not be changed."""
    return _cached(tuple(node)) if len(node) <= _MOST_KEYS_CACHED else _sorted_keys(tuple(node))


def _sorted_keys(names: tuple[str, ...]) -> Keys:
    keys = Keys()
    keys.value = next((name for name in _FIRST_VALUE_KEYS if name in names), None)
    keys.value = keys.value or next((name for name in names if _role(name) == "value"), None)
    for name in names:
        role = _role(name)
        if role == "time" or (role == "time of a value" and keys.value):
            keys.times.append(name)
            keys.date = name if _DATES.name(name) else keys.date
        elif role in ("flag", "unsure flag"):
            keys.flags[name] = role == "flag"
        elif name != keys.value:
            keys.others.append(name)
            if role == "unit" and keys.value:
                keys.unit = name
            elif role == "envelope":
                keys.envelopes.append(name)
            elif (split := _owner_and_word(name)) and split[0] in names:
                keys.companions.setdefault(split[0], {})[split[1]] = name
    keys.flags = dict(sorted(keys.flags.items(), key=lambda pair: not pair[1]))
    keys.times.sort(key=lambda name: _TIME_RANKS.get(bare(name), len(_TIME_RANKS)))
    return keys


_cached = lru_cache(maxsize=4096)(_sorted_keys)


@lru_cache(maxsize=16384)
def _role(name: str) -> str:
    if words.VALUE.name(name):
        return "value"
    if bare(name) in _TIME_RANKS:
        return "time"
    if _TIMES_OF_A_VALUE.name(name):
        return "time of a value"
    if words.QUALITY.name(name) or name in ("qc", "qualities"):
        return "unsure flag" if _UNSURE_FLAGS.name(name) else "flag"
    if words.MAYBE_QUALITY.name(name):
        return "unsure flag"
    if words.UNIT.name(name) or name == "u":
        return "unit"
    return "envelope" if _ENVELOPES.name(name) else ""


@lru_cache(maxsize=16384)
def _owner_and_word(name: str) -> tuple[str, str] | None:
    """Split `TT1_quality`, `TT1Status` or `ts.TT1` into the reading's key and the word for its label."""
    for cut in re.finditer(r"[\W_]+|(?<=[a-z\d])(?=[A-Z])", name[:100]):
        before, after = name[: cut.start()], name[cut.end() :]
        for owner, word in ((before, after), (after, before)):
            if owner and _role(word) in ("time", "flag", "unsure flag"):
                return owner, word
    return None


@lru_cache(maxsize=16384)
def sender_rank(name: str, is_text: bool) -> Sender | None:
    """Say how surely a key that holds text, or else a whole number, names a value's device or signal."""
    if not (words.is_identifier(name) or words.TAG.name(name) or _MORE_SENDERS.name(name)):
        return Sender.POSSIBLE if is_text else None
    if not (is_text or _NUMBERED_SENDERS.name(name) or _ID_ENDING.search(name)):
        return None if bare(name) in ("signal", "n") else Sender.POSSIBLE
    return Sender.LIKELY if _UNSURE_SENDERS.name(name) else Sender.SURE
