"""Says what number a value stands for, for every source: files, messages, servers and databases."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from connectors.quality import split_flag
from connectors.words import is_unit, tidy

OTHER_MARK = {".": ",", ",": "."}
# 1,234 and 1.234 may each be a little over one or over a thousand.
EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")

_PLAIN = re.compile(r"[+-]?(\d{1,30}(\.\d*)?|\.\d+)([eE][+-]?\d{1,2})?", re.ASCII)
# Loggers that write a fixed width pad between the sign and the digits.
_NUMBER = re.compile(r"([+-]?) ?([.,]?\d(?:[\d.,]|[ '’](?=\d{3}))*(?:[eE][+-]?\d+)?)\s*(.*)", re.ASCII)
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}([{mark}]\d{{3}})+") for mark in ".,"}
_LONGEST = 200  # characters; anything longer is no number
_MINUS = str.maketrans("−–", "--")
_NOTHING = {"", "nan", "null", "none"}
_ON = "true on yes running run active started вкл истина да работа увімк wahr ein an marche 运行"
_OFF = "false off no stopped stop inactive выкл ложь нет стоп останов вимк falsch aus arrêt 停止"
_SWITCH = dict.fromkeys(_ON.split(), 1.0) | dict.fromkeys(_OFF.split(), 0.0)


class Conversion(NamedTuple):
    """A reading times `scale`, plus `offset`, is in `unit`."""

    unit: str
    scale: float
    offset: float


@dataclass(frozen=True)
class Expected:
    """What the tags that read a value expect of it. By default, any number or switch is taken as it is."""

    is_switch: bool = True  # words such as "on" and "off" are readings
    # For a unit that comes with a value: how to reach the tag's unit, or None if nothing need be done.
    # It raises ValueError, with the cause, where the two cannot be converted.
    conversion: Callable[[str], Conversion | None] = lambda unit: None
    where_is_optional: bool = False  # the tag also has a column, so its `where` may be meant for files only


ANYTHING = Expected()


def read_number(value: object, expected: Expected = ANYTHING) -> tuple[float, str]:
    """Return a live or stored value in its tag's unit, and no fault; or else NaN and why it cannot be used.

    One value alone cannot show a file's decimal convention, so 1.234 has decimals and 1,234 is refused.
    """
    if isinstance(value, int | float | Decimal):
        # The comparison also keeps out NaN, and integers too large for a float.
        if value == value and -1e308 < value < 1e308:
            return float(value), ""
    elif isinstance(value, str):
        if _PLAIN.fullmatch(value):
            return float(value), ""
        text, flag = split_flag(tidy(value[: _LONGEST + 1]))
        if flag:
            return math.nan, f"the value is flagged {glimpse(flag)}"
        if expected.is_switch and (state := switch_in(text)) is not None:
            return state, ""
        parts = split_number(text)
        if parts and not ("," in parts[0] and EITHER_WAY.fullmatch(parts[0])):
            number = value_of(parts[0], ".")
            if number is not None and math.isfinite(number):
                return in_expected_unit(number, parts[1], expected)
    return math.nan, f"the value is not a number: {glimpse(value)}"


def as_number(value: object, expected: Expected = ANYTHING) -> float:
    """Return what `read_number` does, without the cause."""
    return read_number(value, expected)[0]


def in_expected_unit(number: float, unit: str, expected: Expected) -> tuple[float, str]:
    """Convert a number that came with a unit of its own. Return NaN and the cause if that cannot be done."""
    try:
        change = expected.conversion(unit) if unit else None
    except ValueError as error:
        return math.nan, str(error)
    return number * change.scale + change.offset if change else number, ""


def is_nothing(text: str) -> bool:
    """Say whether a cell stands for no reading at all, as against a failed one."""
    return tidy(text).casefold() in _NOTHING


def switch_in(text: str) -> float | None:
    """Return 1 for a word such as "on" or "running", 0 for "off" or "stopped", and otherwise None."""
    return _SWITCH.get(text.casefold())


def split_number(text: str) -> tuple[str, str] | None:
    """Split '1 234,5 kW {ok}' into its sign, digits and marks, and its unit. None if it is no number."""
    if len(text) > _LONGEST:
        return None
    found = _NUMBER.fullmatch(split_flag(tidy(text))[0].translate(_MINUS).removeprefix("'"))
    if not found or (found[3] and not is_unit(found[3])):
        return None
    return found[1] + found[2], found[3]


def proven_mark(digits: str) -> str | None:
    """Return the decimal mark, where this number could not have been written with the other."""
    marks = re.findall("[.,]", digits)
    if not marks or EITHER_WAY.fullmatch(digits):
        return None
    if len(set(marks)) == 2 or len(marks) == 1:
        return marks[-1]
    return OTHER_MARK[marks[0]] if _GROUPED[marks[0]].fullmatch(digits) else None


def value_of(digits: str, mark: str) -> float | None:
    """Return the number that `split_number` found. `mark` is the decimal mark, unless it proves the other."""
    mark = proven_mark(digits) or mark
    whole, _, fraction = re.sub("[ '’]", "", digits).partition(mark)
    if OTHER_MARK[mark] in whole and not _GROUPED[OTHER_MARK[mark]].fullmatch(whole):
        return None
    try:
        return float(f"{whole.replace(OTHER_MARK[mark], '')}{'.' if fraction else ''}{fraction}")
    except ValueError:
        return None


def number_in(text: str, mark: str = ".") -> float | None:
    """Return the number in a cell, whatever unit or flag follows it."""
    parts = split_number(text)
    return value_of(parts[0], mark) if parts else None


def glimpse(value: object) -> str:
    """Return a short form of a peer's value that is safe to put in a message."""
    text = ascii(value) if not isinstance(value, str) else repr(value[:60])
    return text if len(text) <= 60 else f"{text[:57]}..."
