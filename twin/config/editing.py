"""Changes keys in a plant file's text, and leaves its comments and its other keys as they are.

This is the one way in which the program writes a plant file. Start at `edited`.
"""

import copy
import io
import re
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.comments import CommentedMap
from ruamel.yaml.error import YAMLError
from ruamel.yaml.scalarstring import DoubleQuotedScalarString

from twin.config.document import parse_document
from twin.errors import InputError

Place = tuple[str, ...]
# By place: a value, None to remove the key, or NULL. A mapping replaces the one that is there.
Changes = dict[Place, Any]

NULL = object()  # an empty key, which takes an inherited one away
_SAFE_WITHOUT_QUOTES = re.compile(r"(?!(?i:null|true|false)$)([^\W\d]|[\d.]+ )[\w ./%*()°-]*(?<! )")
_ONE_KEY_A_LINE = ("site", "economics")


def edited(text: str, changes: Changes, remarks: Mapping[str, str]) -> str:
    """Return the plant file's text with the changes made.

    `remarks` are the comments to put beside new keys, by the key's name. The result is read again and
    compared with what was asked for, and an `InputError` is raised if they differ. Whether the result is a
    valid plant is not checked.
    """
    before = parse_document(text)
    wanted = copy.deepcopy(before.data)
    steps = []
    for place, value in changes.items():
        for step in list(_differences(place, _written_at(wanted, place), value)):
            _put_plain(wanted, *step)
            steps.append(step)
    if not steps:
        return text
    try:
        result = _round_trip(text, steps, remarks)
    except YAMLError:
        result = ""
    if _without_empties(parse_document(result).data) != _without_empties(wanted):
        raise InputError(
            "This part of the plant file is written in a way that this page cannot change safely. "
            "Nothing was changed. Make this one change in a text editor."
        )
    return result


def one_line(value: Any) -> str:
    """Return a value as YAML on one line, quoted as `edited` quotes it. It is for writing a new file."""
    yaml = YAML()
    yaml.width, yaml.default_flow_style = 1_000_000, True
    yaml.dump({"key": _inline(value)}, stream := io.StringIO())
    return stream.getvalue().strip().removeprefix("{key: ").removesuffix("}")


def _inline(value: Any) -> Any:
    if isinstance(value, dict):
        return {_scalar(key): _inline(inner) for key, inner in value.items()}
    return [_inline(item) for item in value] if isinstance(value, list | tuple) else _scalar(value)


def value_at(data: Any, place: Place) -> Any:
    for key in place:
        data = data.get(key) if isinstance(data, dict) else None
    return data


def _written_at(data: Any, place: Place) -> Any:
    """Return the value at a place, with NULL for an empty key and None for an absent one."""
    parent = value_at(data, place[:-1])
    if not isinstance(parent, dict) or place[-1] not in parent:
        return None
    return NULL if parent[place[-1]] is None else parent[place[-1]]


def _differences(place: Place, old: Any, new: Any) -> Iterator[tuple[Place, Any]]:
    """Yield a change key by key, so that the comments inside a mapping stay."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key in [*new, *(key for key in old if key not in new)]:
            yield from _differences((*place, key), old.get(key), new.get(key))
    elif old != new:
        yield place, new


def _put_plain(data: dict[str, Any], place: Place, value: Any) -> None:
    for key in place[:-1]:
        if not isinstance(data.get(key), dict):
            data[key] = {}
        data = data[key]
    if value is None:
        del data[place[-1]]
    else:
        data[place[-1]] = None if value is NULL else copy.deepcopy(value)


def _without_empties(data: Any) -> Any:
    if not isinstance(data, dict):
        return data
    return {key: _without_empties(value) for key, value in data.items()} or None


def _round_trip(text: str, steps: list[tuple[Place, Any]], remarks: Mapping[str, str]) -> str:
    yaml = YAML()
    yaml.preserve_quotes, yaml.width = True, 10_000
    _indent_as(text, yaml)
    root = yaml.load(text)
    added: list[Place] = []
    removed: list[Place] = []
    for place, value in steps:
        parent = _own_mapping(root, place[:-1], added, remarks)
        key = _key_in(parent, place[-1])
        if value is None and parent.fa.flow_style():
            del parent[key]
        elif value is None:
            removed.append(place)  # ruamel would take the comments after it away too
        elif key in parent:
            parent[key] = _node(place, value, remarks)
        else:
            _add(parent, place, value, remarks)
            added.append(place)
    yaml.dump(root, stream := io.StringIO())
    return _tidied(stream.getvalue(), added, removed)


def _indent_as(text: str, yaml: YAML) -> None:
    lines = [line for line in text.split("\n") if _is_content(line)]
    steps = [
        (_indent(below) - _indent(above), below.lstrip().startswith("- "))
        for above, below in pairwise(lines)
        if above.partition(" #")[0].rstrip().endswith(":")
    ]
    mapping = next((step for step, is_item in steps if step > 0 and not is_item), 2)
    dash = next((step for step, is_item in steps if is_item), mapping)
    yaml.indent(mapping=mapping, sequence=dash + 2, offset=dash)


def _own_mapping(node: CommentedMap, place: Place, added: list[Place], remarks: Mapping[str, str]) -> Any:
    """Return the mapping at this place. One that other places share through an alias is copied first."""
    shared = False
    for depth, name in enumerate(place, 1):
        key = _key_in(node, name)
        child = node.get(key)
        if key not in node:
            _add(node, place[:depth], {}, remarks)
            added.append(place[:depth])
        elif not isinstance(child, CommentedMap) or not child:
            node[key] = _node(place[:depth], {}, remarks)
        elif shared or child.anchor.value or key not in dict(node.non_merged_items()):
            shared = True
            node[key] = CommentedMap(child.items())
            if child.fa.flow_style():
                node[key].fa.set_flow_style()
        node = node[key]
    return node


def _key_in(mapping: CommentedMap, name: str) -> Any:
    """Return the mapping's own key for a name, since to ruamel an exchanger called 101 is a number."""
    return next((key for key in mapping if str(key) == name), _scalar(name))


def _add(mapping: CommentedMap, place: Place, value: Any, remarks: Mapping[str, str]) -> None:
    key = _scalar(place[-1])
    mapping[key] = _node(place, value, remarks)
    if place[-1] in remarks and not mapping.fa.flow_style():
        mapping.yaml_add_eol_comment(remarks[place[-1]], key, column=0)


def _node(place: Place, value: Any, remarks: Mapping[str, str]) -> Any:
    if not isinstance(value, dict):
        return None if value is NULL else _scalar(value)
    mapping = CommentedMap()
    if len(place) > 2 and place[-1] not in ("tags", *_ONE_KEY_A_LINE):
        mapping.fa.set_flow_style()
    for key, inner in value.items():
        _add(mapping, (*place, key), inner, remarks)
    return mapping


def _scalar(value: Any) -> Any:
    needs_quotes = isinstance(value, str) and not _SAFE_WITHOUT_QUOTES.fullmatch(value)
    return DoubleQuotedScalarString(value) if needs_quotes else value


def _tidied(text: str, added: list[Place], removed: list[Place]) -> str:
    """Drops the removed keys' lines, and lifts each new key above the comments of what follows it.

    A new section stays last, after an empty line.
    """
    lines = text.split("\n")
    starts = {place: line - 1 for place, line in parse_document(text).lines.items()}
    order = list(range(len(lines)))
    for start in sorted(starts[place] for place in added if _opens_its_line(place, starts)):
        block, above = _lines_of(lines, start), order.index(start)
        while above and _is_about_what_follows(lines[order[above - 1]], _indent(lines[start])):
            above -= 1
        if _indent(lines[start]):
            order = order[:above] + block + [line for line in order[above:] if line not in block]
        elif lines[start - 1].strip():
            lines[start] = f"\n{lines[start]}"
    dropped = {
        line
        for place in removed
        if _opens_its_line(place, starts)
        for line in _lines_of(lines, starts[place])
        if _is_content(lines[line])
    }
    return "\n".join(lines[line] for line in order if line not in dropped)


def _opens_its_line(place: Place, starts: Mapping[Any, int]) -> bool:
    return place in starts and starts[place] != starts.get(place[:-1])


def _lines_of(lines: list[str], start: int) -> list[int]:
    """Return the numbers of a key's line and of all the lines that are indented under it."""
    end = start
    for number in range(start + 1, len(lines)):
        if _is_content(lines[number]):
            if _indent(lines[number]) <= _indent(lines[start]):
                break
            end = number
    return list(range(start, end + 1))


def _is_about_what_follows(line: str, indent: int) -> bool:
    return not line.strip() or (not _is_content(line) and _indent(line) < indent)


def _is_content(line: str) -> bool:
    return bool(line.strip()) and not line.lstrip().startswith("#")


def _indent(line: str) -> int:
    return len(line) - len(line.lstrip(" "))
