"""Adds items to the end of a list in a plant file's text, or takes them off, and keeps every comment.

ruamel.yaml hangs the comments that follow a list on its last item, and drops them when the list is replaced.
So lists with one dash a line are changed here, line by line.
"""

import json
import re
from collections.abc import Mapping
from typing import Any

from twin.config.document import parse_document
from twin.config.editing import Changes, Place, edited, value_at

_STAND_IN = "the list goes here"
_PLAIN = re.compile(r"(?!(?i:null|true|false)$)\w[\w ./%-]*(?<! )")  # text that needs no quotes


def edited_with_lists(text: str, changes: Changes, remarks: Mapping[str, str]) -> str:
    """As `edited`, for changes among which there may be lists of flat mappings."""
    lists = {place: value for place, value in changes.items() if _is_list_of_mappings(value)}
    text = edited(text, {place: value for place, value in changes.items() if place not in lists}, remarks)
    for place, items in lists.items():
        by_line = _with_lines(text, place, items)
        is_sound = value_at(parse_document(by_line).data, place) == items
        text = by_line if is_sound else edited(text, {place: items}, remarks)  # one in brackets, say
    return text


def _is_list_of_mappings(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(item, Mapping) for item in value)


def _with_lines(original: str, place: Place, items: list[Any]) -> str:
    """Return the text with lines added or dropped, or unchanged where the list is not one dash a line."""
    text, old = original, value_at(parse_document(original).data, place)
    if not isinstance(old, list):
        old, text = [], edited(text, {place: _STAND_IN}, {}).replace(f" {_STAND_IN}", "", 1)
    lines, key_line = text.split("\n"), parse_document(text).lines.get(place, 1) - 1
    if not lines[key_line].lstrip().startswith(f"{place[-1]}:"):  # its parent is written in braces
        return original
    content = _content_under(lines, key_line)
    margin = _indent(lines[content[0]]) if content else _indent(lines[key_line]) + 2
    starts = [number for number in content if _indent(lines[number]) == margin]
    if len(starts) != len(old):  # it is written in brackets
        return original
    if len(items) < len(old):
        dropped = {number for number in content if number >= starts[len(items)]}
        return "\n".join(line for number, line in enumerate(lines) if number not in dropped)
    end = max([key_line, *content]) + 1
    added = [f"{' ' * margin}- {_on_one_line(item)}" for item in items[len(old) :]]
    return "\n".join([*lines[:end], *added, *lines[end:]])


def _content_under(lines: list[str], key_line: int) -> list[int]:
    """Return the numbers of the lines that hold a key's list. Its dashes may stand level with the key."""
    found, level = [], _indent(lines[key_line])
    for number, line in enumerate(lines[key_line + 1 :], key_line + 1):
        if not line.strip() or line.lstrip().startswith("#"):
            continue
        if _indent(line) < level or (_indent(line) == level and not line.lstrip().startswith("- ")):
            break
        found.append(number)
    return found


def _on_one_line(item: Mapping[str, str]) -> str:
    def quoted(value: str) -> str:
        return value if _PLAIN.fullmatch(str(value)) else json.dumps(value, ensure_ascii=False)

    return "{" + ", ".join(f"{key}: {quoted(value)}" for key, value in item.items()) + "}"


def _indent(line: str) -> int:
    return len(line) - len(line.lstrip(" "))
