"""Parts the columns of a wide export among its exchangers, by their names and their devices."""

import copy
import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from twin.proposal.columns import Column
from twin.proposal.headings import read_heading
from twin.proposal.streams import is_on_a_stream

Groups = dict[str, list[Column]]

_CODE = re.compile(r"(?<![^\W_])([^\W\d_]{1,12}[-_ ]?\d+[A-Z]?)(?![^\W_])")


def _numbered(name: str) -> re.Match[str] | None:
    """Find a word and a number that name an exchanger, such as HX1, E-101A or Heater 2, or else any other."""
    codes = [found for found in _CODE.finditer(name) if _may_name_a_unit(found[1])]
    return next(
        (found for found in codes if read_heading(f"{found[1]} temperature").labels), next(iter(codes), None)
    )


# Each finds an exchanger's name within a column's, as its first group.
_LABELS: tuple[Callable[[str], re.Match[str] | None], ...] = (
    re.compile(r"^(.+)[./\\:](?=[^./\\:]+$)").search,  # a path
    _numbered,
    re.compile(r"^([^\W_]+)[-_ .]").search,  # the first word
    re.compile(r"[-_ .]([^\W_]+)$").search,  # the last
    re.compile(r"(?<=[A-Z])[-_ ]?(\d+)(?=\d\d[A-Z]?$)").search,  # the area in a loop's number, as in TT-1204
    re.compile(r"(?<![A-Za-z\d])(\d+)(?![A-Za-z\d次])").search,  # a number alone, as in "Inlet 2 hot"
)


def groups_in(columns: list[Column], fewest_temperatures: int) -> Groups:
    """Return the columns by the name of their exchanger. Those that show none are under the empty name."""
    devices: Groups = defaultdict(list)
    for one in columns:
        devices[" ".join(one.where.values())].append(one)
    groups: Groups = {}
    rest: list[Column] = []
    for device, own in devices.items():
        parts = max((_parted(own, label, fewest_temperatures) for label in _LABELS), key=len)
        if len(parts) > 1:
            groups |= {f"{device} {name}".strip(): part for name, part in parts.items()}
            taken = {one for part in parts.values() for one in part}
            rest += [one for one in own if one not in taken]
        elif device and _is_whole(own, fewest_temperatures):
            groups[device] = own
        else:
            rest += own
    if rest or not groups:
        groups[""] = _on_common_rows(rest) if len(devices) > 1 else rest
    return groups


def _may_name_a_unit(label: str) -> bool:
    """Tell "North" and "Wort cooler" from "Hot" and "TT101", which name a stream and an instrument."""
    said = read_heading(f"{label} value")
    is_instrument = said.meanings - {"filler"} or said.first_letter
    return bool(said.labels or said.words or said.has("exchanger") or not is_instrument)


def _temperatures(group: list[Column]) -> int:
    return sum(map(is_on_a_stream, group))


def _has_steam(group: list[Column]) -> bool:
    return any(one.kind in ("pressure", "temperature") and one.said.has("steam") for one in group)


def _is_whole(group: list[Column], fewest: int) -> bool:
    return _temperatures(group) >= (2 if _has_steam(group) else fewest)


def _parted(columns: list[Column], label: Callable[[str], re.Match[str] | None], fewest: int) -> Groups:
    """Return the groups that one way of labelling gives, of those that could each be a whole exchanger."""
    groups: Groups = defaultdict(list)
    for one in columns:
        found = label(one.name[:300])
        groups[found[1] if found and found[1] != one.name and _may_name_a_unit(found[1]) else ""].append(one)
    # What has no label may serve all of them, as a common supply does.
    shared = [
        one
        for name, group in groups.items()
        if not name or _temperatures(group) < 2
        for one in group
        if not one.said.labels
    ]
    whole = {}
    for name, group in groups.items():
        if not name or _temperatures(group) < 2:
            continue
        if _is_whole(group, fewest):
            whole[name] = group + [one for one in shared if one.kind == "pressure" and fewest == 2]
        elif _temperatures(group) == 3 and _temperatures(shared):
            whole[name] = group + [one for one in shared if one.kind == "temperature"]
        elif _has_steam(shared):
            whole[name] = group + [one for one in shared if one.kind == "pressure"]
    return whole


def _on_common_rows(columns: list[Column]) -> list[Column]:
    """Bring the columns of several devices onto the same times, and add each one's device to its name.

    Two heat meters in one table can then be seen as the two sides of one exchanger.
    """
    time = max((one.time for one in columns if one.time is not None), key=len, default=None)
    aligned = [copy.copy(one) for one in columns]
    for one in aligned:
        if time is not None and one.time is not None:
            one.values, one.time = np.interp(time, one.time, one.values, left=np.nan, right=np.nan), time
        device = " ".join(one.where.values())
        said = read_heading(f"{one.name} {device}")
        one.understand(replace(said, words=said.words | {f"device {device}"}))
    return aligned
