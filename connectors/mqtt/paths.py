"""Follows a tag's `field` into a JSON document, to every value that it selects.

A field is a run of steps: `key`, `[2]` for a position, `[id=FT101]` for the items that have that id, and
`[*]` for all. A list that is met without any of these is entered item by item, as a batch of samples is.
"""

import json
import re
from collections.abc import Iterator, Sequence
from datetime import UTC
from functools import lru_cache
from typing import Any, NamedTuple

from connectors.mqtt.keys import keys_of
from connectors.times import read_time

EVERY = "*"

_QUOTED = r'"(?:[^"\\]|\\.)*"'
_STEP = re.compile(rf"\[({_QUOTED}|[^\]=]*={_QUOTED}|[^\]]*)\]|([^.\[\]]+)")
_MOST_STEPS = 100

Parents = tuple[dict, ...]  # the objects around a value, from the outermost inwards


class Step(NamedTuple):
    """`key` is the step as written, which is always tried first as an object's key."""

    key: str
    position: int | None = None
    selector: tuple[str, str] | None = None  # a key or a dotted path, and the text that it must hold


class Found(NamedTuple):
    """Something that a field leads to, and the objects on the way."""

    value: Any
    parents: Parents


@lru_cache(maxsize=1024)
def steps_of(field: str | None) -> tuple[Step, ...]:
    """Split a field into its steps. Any text is a field, though it may select nothing."""
    steps = []
    for inside, plain in _STEP.findall((field or "").removeprefix("$."))[:_MOST_STEPS]:
        text = inside or plain or EVERY
        key, equals, wanted = text.partition("=")
        if re.fullmatch(_QUOTED, inside):
            steps.append(Step(_unquoted(inside)))
        elif text.isdecimal() and len(text) < 10:
            steps.append(Step(text, position=int(text)))
        else:
            steps.append(Step(text, selector=(key, _unquoted(wanted)) if equals else None))
    return tuple(steps)


def written_key(key: str, is_first: bool) -> str:
    """Return the step that selects this key of an object, as it is written in a field."""
    if not key or key != key.strip() or re.search(r'[\[\]"]', key) or key in ("$", EVERY):
        return f"[{json.dumps(key, ensure_ascii=False)}]"
    return f"[{key}]" if "." in key else key if is_first else f".{key}"


def written_selector(key: str, value: object) -> str:
    """Return the step that selects the items which have this value under this key."""
    text = str(value)
    needs_quotes = "]" in text or '"' in text
    return f"[{key}={json.dumps(text, ensure_ascii=False) if needs_quotes else text}]"


class Document:
    """A parsed message, to look up fields in.

    A gateway may send hundreds of items in one list, each for another tag, so each list is indexed once.
    """

    def __init__(self, root: Any) -> None:
        self.root = root
        self._indexes: dict[tuple[int, str], dict[str, list]] = {}  # by list and key, then by what that holds

    def values_at(self, field: str | None, steps: Sequence[Step]) -> list[Found]:
        """Return each sample that a field selects, with the objects around it."""
        first = self.root[0] if isinstance(self.root, list) and self.root else self.root
        is_position = first is not self.root and steps and steps[0].position is not None
        if isinstance(first, dict) and field in first and not is_position:
            steps = (Step(field or ""),)  # even a key with dots or brackets in it
        found: list[Found] = []
        for node, parents in self.nodes_at(steps):
            found += _samples(node, parents) if isinstance(node, dict | list) else [Found(node, parents)]
        return found

    def nodes_at(self, steps: Sequence[Step]) -> list[Found]:
        """Return what stands at the end of these steps, as it is."""
        level = [Found(self.root, ())]
        for step in steps:
            below: list[Found] = []
            for node, parents in level:
                self._take(step, node, parents, below)
            level = below
        return level

    def _take(self, step: Step, node: Any, parents: Parents, into: list[Found]) -> None:
        if isinstance(node, dict):
            if step.key in node:
                own = _labels_of_one(node, step.key, parents)
                into.append(Found(node[step.key], (*parents, node, own) if own else (*parents, node)))
            elif step.selector:
                if (found := first_at(node, step.selector[0])) and str(found.value) == step.selector[1]:
                    into.append(Found(node, parents))
            elif step.key == EVERY:  # as where the keys are times
                for key, member in node.items():
                    label = {"timestamp": key} if read_time(key, UTC, 0.0) else {"device": key}
                    into.append(Found(member, (*parents, label)))
        elif not isinstance(node, list):
            return
        elif step.position is not None:
            into += [Found(item, parents) for item in node[step.position : step.position + 1]]
        elif step.key == EVERY and any(isinstance(item, dict | list) for item in node):
            into += [Found(item, parents) for item in node]
        elif step.key == EVERY:
            into.append(Found(node, parents))  # plain values, whose times may be in a list beside them
        elif step.selector:
            into += [
                Found(item, parents) for item in self._index(node, step.selector[0]).get(step.selector[1], ())
            ]
        else:
            for item in node:
                self._take(step, item, parents, into)

    def _index(self, items: list, key: str) -> dict[str, list]:
        if (index := self._indexes.get((id(items), key))) is None:
            index = self._indexes[id(items), key] = {}
            for item in items:
                if isinstance(item, dict) and (found := first_at(item, key)):
                    index.setdefault(str(found.value), []).append(item)
        return index


def first_at(node: dict, path: str) -> Found | None:
    """Return what stands at a key or a path in this object, as it is."""
    if path in node:
        return Found(node[path], (node,))
    return next(iter(Document(node).nodes_at(steps_of(path))), None) if "." in path or "[" in path else None


def as_sample(items: list) -> dict | None:
    """Return a list such as [time, value], [value, time] or [time, value, flag] as an object."""
    if len(items) not in (2, 3) or any(isinstance(item, dict | list) for item in items):
        return None
    is_time = [read_time(item, UTC, 0.0) is not None for item in items[:2]]
    if is_time[0] == is_time[1]:
        return None
    time, value = items[:2] if is_time[0] else items[1::-1]
    return {"timestamp": time, "value": value} | ({"quality": items[2]} if items[2:] else {})


def holder_of_times(length: int, parents: Parents) -> dict | None:
    """Return the nearest object with a list of this many times, as in {"ts": [...], "flow": [...]}."""
    for parent in reversed(parents):
        for key in keys_of(parent).times:
            times = parent[key]
            if isinstance(times, list) and 0 < len(times) == length and read_time(times[0], UTC, 0.0):
                return parent
    return None


def _labels_of_one(node: dict, key: str, parents: Parents) -> dict:
    """Gather the labels that speak of this reading alone: `TT1_quality`, or `"quality": {"TT1": ...}`."""
    keys = keys_of(node)
    own = {word: node[name] for word, name in keys.companions[key].items()} if key in keys.companions else {}
    for holder in (node, *parents[-1:]):
        named = keys if holder is node else keys_of(holder)
        for name in (*named.times, *named.flags):
            if isinstance(labels := holder[name], dict) and labels is not node and key in labels:
                own.setdefault(name, labels[key])
    return own


def _samples(node: Any, parents: Parents) -> Iterator[Found]:
    """Go on from the end of a field to the plain values: into {"value": ...}, and through batches."""
    if isinstance(node, dict):
        if key := keys_of(node).value:
            yield from _samples(node[key], (*parents, node))
    elif not isinstance(node, list):
        yield Found(node, parents)
    elif holder := holder_of_times(len(node), parents):
        lists = {key: one for key, one in holder.items() if isinstance(one, list) and len(one) == len(node)}
        for place, item in enumerate(node):
            yield from _samples(item, (*parents, {key: one[place] for key, one in lists.items()}))
    elif sample := as_sample(node):
        yield from _samples(sample, parents)
    elif len(node) == 1 or all(isinstance(item, dict | list) for item in node):
        for item in node:
            yield from _samples(item, parents)
    else:
        yield Found(node, parents)  # several numbers, of which the field has to pick one


def _unquoted(text: str) -> str:
    try:
        return json.loads(text) if re.fullmatch(_QUOTED, text) else text
    except ValueError:
        return text
