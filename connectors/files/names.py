"""Matches the names that are wanted to the headings in a file, which may carry a unit."""

import re
from collections.abc import Collection, Iterable
from functools import lru_cache

from connectors.words import fold, is_unit, tidy

_RATE_IN_A_NAME = re.compile(r"(?i)^(n?m3|kg|lb|gcal|(?-i:[tlL])(?=_|min))_?(?:per_?|p)?(s|min|hr?)$")
_LONGEST_HEADING = 300


@lru_cache(maxsize=65536)
def split_unit(heading: str) -> tuple[str, str]:
    """Split 'Flow (t/h)', 'Flow, t/h' or 'flow_t_h' into the name and the unit, which may be empty."""
    text = tidy(heading)
    if len(text) > _LONGEST_HEADING:
        return heading, ""
    parts = re.fullmatch(r"(.+?)[\s_]*(?:\((.+)\)|\[(.+)\]|,\s*(.+))", text)
    if parts and is_unit(unit := parts[2] or parts[3] or parts[4]):
        return parts[1], unit
    for found in re.finditer(r"[\s_]*(?:[(\[]([^()\[\]]+)[)\]]|,\s*([^,(\[]+?)(?=\s*(?:[,(\[]|$)))", text):
        if found.start() and is_unit(unit := found[1] or found[2]):
            return text[: found.start()] + text[found.end() :], unit
    if (last := re.fullmatch(r"(.+)(?:[;|:]| / ) ?(..+)", text)) and is_unit(last[2]) and last[2] != "FT":
        return last[1].strip(), last[2]
    for cut in re.finditer(r"(?<=\w)[ _.-]+", text):
        unit = _RATE_IN_A_NAME.sub(r"\1/\2", text[cut.end() :])
        unit = re.sub(r"(?i)^deg_", "deg", unit)
        # A letter or two is as often a side or an instrument, as in T_c and 101_FT.
        if is_unit(unit) and (len(unit) > 2 or re.fullmatch(r"°.|[kM]W|kw|GJ|m3", unit)):
            return text[: cut.start()], unit
    return heading, ""


def stem(heading: str) -> str:
    """Return the tag's name in a heading such as 'TT101 (°C)', 'TT101 ValueY' or 'TT101:'."""
    return re.sub(r"(?i)(?<=\w)([ ._]valuey?|[:=])$", "", split_unit(heading)[0])


def match(wanted: Collection[str], present: Iterable[str]) -> dict[str, list[int]]:
    """Return, for each wanted name that is present, the positions where it could be.

    An exact match comes first, since `T1` and `t1` may be two instruments.
    """
    found: dict[str, list[int]] = {}
    free = dict(enumerate(present))
    for ours, theirs in ((tidy, tidy), (fold, fold), (fold, lambda name: fold(stem(name)))):
        if len(found) == len(wanted):
            break
        places: dict[str, list[int]] = {}
        for place, name in free.items():
            places.setdefault(theirs(name), []).append(place)
        found |= {name: places[ours(name)] for name in wanted if name not in found and ours(name) in places}
        taken = {place for hits in found.values() for place in hits}
        free = {place: name for place, name in free.items() if place not in taken}
    return found
