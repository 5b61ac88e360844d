"""Says what moment a written time stands for, for every source.

`read_time` reads one value, as a message gives it. Files apply the same pieces to whole columns.
"""

import math
import re
from datetime import UTC, date, datetime, timedelta, tzinfo
from functools import lru_cache
from typing import NamedTuple

from connectors.words import bare, tidy
from connectors.zones import ABBREVIATIONS, offset_of

DAY = 86400.0
ORDERS = ("day_first", "month_first", "year_first")
EXCEL_1970 = 25569.0  # a spreadsheet's number for 1 January 1970


class Epoch(NamedTuple):
    """A way to write a moment as a count."""

    name: str
    per_second: float
    zero: float  # seconds from the start of its count to 1970
    is_local: bool = False


OTHER_EPOCHS = (
    Epoch("LabVIEW's seconds since 1904", 1.0, 2082844800.0),
    Epoch("Windows file time", 1e7, 11644473600.0),
    Epoch(".NET ticks", 1e7, 62135596800.0, is_local=True),
)
_UNIX = tuple(Epoch("Unix time", per_second, 0.0) for per_second in (1.0, 1e3, 1e6, 1e9))
_EARLIEST, _LATEST = 1e9, 1e10  # the years 2001 and 2286; a live time outside is an uptime or a lost clock
_LONGEST = 100  # characters; anything longer is no time
_EPOCH = date(1970, 1, 1).toordinal()
_COUNT = re.compile(r"(?:/Date\()?(\d{1,20}(?:\.\d*)?(?:[eE]\+?\d\d?)?)(?:(?:[+-]\d{4})?\)/)?", re.ASCII)
# The members of a time that is written as an object, as by AWS SiteWise, Protocol Buffers and MongoDB.
_WHOLE = ("timeinseconds", "seconds", "secs", "sec", "epochsecond", "date", "value", "iso", "utc", "epoch")
_NANOSECONDS = ("offsetinnanos", "nanos", "nano", "nsec", "nsecs", "nanosec", "nanoseconds")
_MONTHS = (
    "jan ene gen янв січ",
    "feb fev fév фев лют",
    "mar mär mrz мар бер",
    "apr abr avr апр кві",
    "may mai mag mei мая май тра",
    "jun juin giu июн чер",
    "jul juil lug июл лип",
    "aug ago aoû aou авг сер",
    "sep set сен вер",
    "oct okt out ott окт жов",
    "nov ноя лис",
    "dec dez déc dic дек гру",
)
_FILLER = re.compile(
    r"t|at|de|of|г|года|р|st|nd|rd|th|um|à|a|las|às|le|[年月日년월일]|(mon|tue|wed|thu|fri|sat|sun)\w*"
    r"|mo|di|mi|do|fr|sa|so|\w+tag|mittwoch|пн|вт|ср|чт|пт|сб|вс"
)
_BEFORE_COLON = re.compile(r"(.*\D|\d{8}|)(\d{1,2})")
_AFTER_COLON = re.compile(
    r"([0-5]\d)(?::([0-5]\d|60)(?:[.,:](\d+))?)?\s*(?:([ap])\.?\s?m\.?)?\s*([^\W\d]*)"
    r"\s*(?:([+-])(\d\d?):?(\d\d)?(?: [a-z]{3,4}| ?\(.*\))?)?"
)
# Rarer ways to write a moment, and how to put them as a date followed by a clock time.
# They are applied in turn, both by Python's `re` and by Arrow's RE2, so they use only what both know.
REWRITES = (
    (r"(?i) ?(uhr|hrs?|h|ч\.?)$", " h"),
    (r"^(\S{6,} \d\d?) h$", r"\1:00"),
    (r" h$", ""),
    (r"(上午|午前|오전) ?([\d:.]+)$", r"\2 AM"),
    (r"(下午|午後|오후) ?([\d:.]+)$", r"\2 PM"),
    (r"(\d\d?)[時时시] ?(\d\d)[分분] ?(\d\d)[秒초]", r"\1:\2:\3"),
    (r"([AaPp])\. [Mm]\.", r"\1M"),
    # A range is dated by its start.
    (r"^([01]?\d|2[0-3]) ?[-–] ?(?:[01]?\d|2[0-4])$", r"\1:00"),
    (r"^(\S{6,} \d\d?)[-–]\d\d?$", r"\1:00"),
    (
        r"^(.{6,}?\d:\d\d(?::\d\d)?(?: ?[AP]M)?)(?: - | ?[–—~] ?| to | bis |/|\.\.+)"
        r"(?:.{6,}[ T])?\d\d?:\d\d.*$",
        r"\1",
    ),
    (r"^(\d\d?:\d\d(?::\d\d)?)(?: - | ?[–—~] ?| to | bis )\d\d?:\d\d(?::\d\d)?$", r"\1"),
    (r"^(\d\d/\w{3}/\d{4}):", r"\1 "),  # a web server's log
    (r"^(\d{1,4}[-./]\d\d[-./]\d{2,4})[ T](\d\d)$", r"\1 \2:00"),
    (r"^(?:L?DTL?|DATE_AND_TIME)#", ""),  # a controller's literal
    (r"^(\d{4}-\d\d-\d\d)[-_T](\d\d)[.-](\d\d)[.-](\d\d)", r"\1 \2:\3:\4"),
    (r"([+-]\d\d:?\d\d|Z)\[[\w/+-]+\]$", r"\1"),  # the zone's name after its offset
    (r"^((?:19|20)\d\d)(\d\d)(\d\d)[T _-]?(\d\d)(\d\d)(\d\d)", r"\1-\2-\3 \4:\5:\6"),
    (r"^((?:19|20)\d\d)(\d\d)(\d\d)[T _-]?(\d\d)(\d\d)$", r"\1-\2-\3 \4:\5"),
    (r"^(\S{6,}) (\d\d?)[.-](\d\d)[.-](\d\d)\b", r"\1 \2:\3:\4"),
    (r"^(\S{6,}) (\d\d?)[.h](\d\d)$", r"\1 \2:\3"),
    (r"^(\S{6,}) (\d\d?) ?([AaPp][Mm])$", r"\1 \2:00 \3"),
    # Java puts the year last, after the zone.
    (r"^(.+) (\d\d?:\d\d:\d\d(?:\.\d+)? (?:[A-Z]{3,4}|(?:GMT)?[+-]\d\d:?\d\d)) (\d{4})$", r"\1 \3 \2"),
    # The clock time may also stand before the date.
    (r"^(.*?)(\d\d?:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[AaPp][Mm])?),? ([^+:-][^+:]*\d[^+:]*)$", r"\1 \3 \2"),
)


def read_time(written: object, zone: tzinfo, near: float) -> float | None:
    """Return a time in seconds since 1970, or None if the value is no date with a time of day.

    `zone` is that of a time without an offset. Where there are two meanings, as for 01/02/2026 or in the
    hour that repeats when clocks go back, the one nearest to `near` is taken: give the time of arrival.
    """
    if isinstance(written, dict):
        members = {bare(key): value for key, value in written.items() if not isinstance(value, dict)}
        whole = next((read_time(members[key], zone, near) for key in _WHOLE if key in members), None)
        nanoseconds = next((members[key] for key in _NANOSECONDS if key in members), 0)
        return whole and whole + (
            nanoseconds / 1e9 if isinstance(nanoseconds, int) and 0 < nanoseconds < 1e9 else 0
        )
    if isinstance(written, int | float) and 0 < written < 1e20:
        return _from_count(written, zone, near)
    if not isinstance(written, str) or len(written) > _LONGEST:
        return None
    if count := _COUNT.fullmatch(written := written.strip()):
        return _from_count(float(count[1]), zone, near)
    return _nearest(_meanings(written, zone), near)


def epoch_of(count: float) -> Epoch | None:
    """Return the epoch in which a count is a moment of our age, such as Unix time in s, ms, µs or ns."""
    for epoch in OTHER_EPOCHS:
        if 1.2e9 < count / epoch.per_second - epoch.zero < 2.2e9:  # from 2008 to 2039
            return epoch
    return next((unix for unix in _UNIX if 6e8 < count / unix.per_second < 4e9), None)  # from 1989 to 2096


def _from_count(count: float, zone: tzinfo, near: float) -> float | None:
    if epoch := epoch_of(count):
        seconds = count / epoch.per_second - epoch.zero
        return _nearest(_in_zone(seconds, zone) if epoch.is_local else [seconds], near)
    if abs((count - EXCEL_1970) * DAY - near) < 2 * DAY and count % 1:  # further off, it may count anything
        return _nearest(_in_zone((count - EXCEL_1970) * DAY, zone), near)
    return _nearest(_meanings(f"{count:.0f}", zone), near) if count > 1e11 else None  # 20260114080000


def _meanings(text: str, zone: tzinfo) -> list[float]:
    if len(text) > len("2026-01-31") and text[4:5] == "-" and text[10] in "T ":
        try:
            moment = datetime.fromisoformat(text)
            if moment.tzinfo:
                return [moment.timestamp()]
            return _in_zone(moment.replace(tzinfo=UTC).timestamp(), zone)
        except (ValueError, OverflowError):
            pass
    if meanings := _date_then_clock(text, zone):
        return meanings
    for pattern, replacement in REWRITES:
        text = re.sub(pattern, replacement, text)
    return _date_then_clock(text, zone)


def _date_then_clock(text: str, zone: tzinfo) -> list[float]:
    head, _, tail = text.partition(":")
    (day, hour), (seconds, afternoon, offset) = before_colon(head), after_colon(tail, zone)
    if math.isfinite(afternoon) and hour <= 12:
        hour = hour % 12 + 12 * afternoon
    if not (clock := hour * 3600 + seconds) <= DAY or math.isinf(offset):
        return []
    local = [one * DAY + clock for one in set(readings_of(day).values())]
    return [at for one in local for at in (_in_zone(one, zone) if math.isnan(offset) else [one - offset])]


def _in_zone(local: float, zone: tzinfo) -> list[float]:
    """Return the instants at which the zone's clocks showed this time. They differ in a repeated hour."""
    wall = datetime(1970, 1, 1) + timedelta(seconds=local)
    return [
        local - (zone.utcoffset(wall.replace(fold=fold)) or timedelta()).total_seconds() for fold in (0, 1)
    ]


def _nearest(meanings: list[float], near: float) -> float | None:
    moment = (
        meanings[0] if len(meanings) == 1 else min(meanings, key=lambda one: abs(one - near), default=0.0)
    )
    return moment if _EARLIEST <= moment < _LATEST else None


@lru_cache(maxsize=16384)
def readings_of(text: str) -> dict[str, int]:
    """Return the day since 1970 that a date means, for each of the `ORDERS` in which it can be read."""
    if len(text) > _LONGEST:
        return {}
    numbers, month = [], None
    for token in re.findall(r"[0-9]+|[^\W\d_]+", tidy(text).casefold()):
        if token[0] in "0123456789":
            numbers.append(token)
        elif _FILLER.fullmatch(token):
            continue
        elif named := [n for n, starts in enumerate(_MONTHS, 1) if token.startswith(tuple(starts.split()))]:
            month = str(named[0])
        else:
            return {}
    if month is None and len(numbers) == 1 and len(numbers[0]) == 8:
        numbers = [numbers[0][:4], numbers[0][4:6], numbers[0][6:]]
    if month is not None:
        numbers.insert(1, month)
    if len(numbers) != 3:
        return {}
    first, second, third = numbers
    day_first, year_first = (third, second, first), (first, second, third)
    fields = (day_first, day_first if month else (third, first, second), year_first)
    if len(first) == 4 or (month and len(third) == 4):
        fields = (year_first if len(first) == 4 else day_first,) * 3
    days = {order: _day(*parts) for order, parts in zip(ORDERS, fields, strict=True)}
    return {order: day for order, day in days.items() if day is not None}


def depends_on_order(text: str) -> bool:
    days = readings_of(text)
    return len({days.get(order) for order in ORDERS}) > 1


def _day(year: str, month: str, day: str) -> int | None:
    if len(year) not in (2, 4) or max(len(month), len(day)) > 2:
        return None
    number = int(year) + (0 if len(year) == 4 else 2000 if int(year) < 70 else 1900)
    try:
        return date(number, int(month), int(day)).toordinal() - _EPOCH if 1970 <= number < 2200 else None
    except ValueError:
        return None


def before_colon(text: str) -> tuple[str, float]:
    """Split what stands before a time's first colon into the date and the hour, which is NaN if absent."""
    found = _BEFORE_COLON.fullmatch(text[:_LONGEST])
    return (found[1].rstrip(" T,_"), int(found[2])) if found else ("?", math.nan)


@lru_cache(maxsize=16384)
def after_colon(text: str, site: tzinfo | None) -> tuple[float, float, float]:
    """Read what follows the hour: seconds into the hour, 1 for PM or 0 for AM, and the offset from UTC in s.

    Each is NaN where it is not written. The offset is infinite for a zone that has several meanings.
    """
    found = _AFTER_COLON.fullmatch(" ".join(text[:_LONGEST].lower().split()))
    if not found or (found[5] and found[5] not in ABBREVIATIONS):
        return math.nan, math.nan, math.nan
    minutes, seconds, fraction, half, zone, sign, offset_hours, offset_minutes = found.groups()
    offset = offset_of(zone, site) if zone else math.nan
    offset = math.inf if offset is None else offset
    if sign:
        offset = int(f"{sign}1") * (int(offset_hours) * 3600 + int(offset_minutes or 0) * 60)
    into_hour = int(minutes) * 60 + float(f"{seconds or 0}.{fraction or 0}")
    return into_hour, float(half == "p") if half else math.nan, offset
