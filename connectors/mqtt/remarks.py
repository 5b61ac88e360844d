"""Points out what looks like a time, a flag, a batch or a device in a message, and is not being used.

None of these stops a value. `hxtwin check --live` shows them, so that the user can decide.
"""

import re
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

from connectors import quality, words
from connectors.mqtt.keys import Sender, keys_of
from connectors.mqtt.labels import Conventions, Labels
from connectors.mqtt.offers import steps_to_items
from connectors.mqtt.paths import Document, Parents, Step
from connectors.numbers import glimpse
from connectors.times import DAY, read_time

SAME_TIME = "a message has several samples with one time, or with none, and only one of them counts"

_MOST_MEMBERS = 500  # that are looked at
_RECENT = 30 * DAY  # a number that would be a time further off than this is more likely a counter
_FLAG_WORDS = words.Words("quality qual status valid validity error fault qualität качество")


def on_labels(parents: Parents, labels: Labels, conventions: Conventions, arrived: float) -> Iterator[str]:
    """Yield remarks on the members around one value."""
    members = list(islice(_members(parents), _MOST_MEMBERS))
    if labels.time is None and conventions.own_times and not conventions.time_field:
        yield from islice(_on_times(members, conventions, arrived), 1)
    if conventions.quality_field and not labels.is_judged:
        yield f"the message has no '{conventions.quality_field}', which is the source's quality_field"
    elif not labels.is_judged:
        for path, flag in (labels.unused_flags or _other_flags(members))[:2]:
            yield (
                f"'{path}' ({glimpse(flag)}) may be a quality flag, and is not used. If it is one, give the "
                f"source quality_field: {path}, and good_quality"
            )


def on_sender(labels: Labels, is_chosen: bool) -> Iterator[str]:
    """Yield a remark if the message names its device, and the tag would take any."""
    names = sorted(labels.names, key=lambda name: name.rank.value)
    if names and not is_chosen and names[0].rank is not Sender.POSSIBLE:
        key = names[0].key
        yield f"the messages name a sender under '{key}'. If others use this topic, give the tags a where"


def on_positions(document: Document, steps: Sequence[Step], is_first_alone: bool) -> Iterator[str]:
    """Yield a remark for a step by position into a list whose items have names, or may be a batch.

    `is_first_alone` says that no tag takes a later item, which would show the list to hold other sensors.
    """
    for place, step in enumerate(steps):
        for items, _ in document.nodes_at(steps[:place])[:1] if step.position is not None else ():
            if not isinstance(items, list) or len(items) <= max(step.position or 0, 1):
                continue
            if all(isinstance(item, list) for item in items):
                yield f"[{step.key}] takes one row of {len(items)}. If they are a batch, the rest is lost"
            elif all(isinstance(item, dict) for item in items):
                better = steps_to_items(items)[step.position or 0]
                if better != f"[{step.position}]":
                    yield f"[{step.key}] takes an item by its position, which may change. Write {better}"
            elif is_first_alone and step.position == 0:
                yield f"[0] takes the first of {len(items)} values. If they are a batch, the rest is lost"


def _on_times(members: list[tuple[str, Any]], conventions: Conventions, arrived: float) -> Iterator[str]:
    for path, value in members:
        time = read_time(value, conventions.zone, arrived)
        if time and (abs(time - arrived) < _RECENT or isinstance(value, str)):
            yield (
                f"'{path}' looks like a time, and is not used: values are dated as they arrive. If it is "
                f"their time, give the source time_field: {path}"
            )
    for path, value in members:
        key = re.split(r"[.\[]", path)[-1]
        if words.TIME.occur_in(key) and key != "data" and not isinstance(value, dict | list):
            yield f"'{path}' ({glimpse(value)}) is no time after 2001, so values are dated as they arrive"


def _other_flags(members: list[tuple[str, Any]]) -> list[tuple[str, str]]:
    return [
        (path, str(value))
        for path, value in members
        if not isinstance(value, dict | list | float)
        and not quality.is_state(str(value))
        and (
            _FLAG_WORDS.occur_in(path)
            or (isinstance(value, str) and len(value) < 40 and quality.verdict_on_word(value) is not None)
        )
    ]


def _members(parents: Parents) -> Iterator[tuple[str, Any]]:
    """Yield what the objects around a value hold, nearest first, but for what belongs to other readings."""

    def within(node: Any, path: str) -> Iterator[tuple[str, Any]]:
        if isinstance(node, dict):
            companions = {name for own in keys_of(node).companions.values() for name in own.values()}
            for key, value in node.items():
                is_elsewhere = isinstance(value, dict) and (
                    keys_of(value).value or any(value is one for one in parents)
                )
                if not is_elsewhere and key not in companions:
                    yield (inner := f"{path}.{key}" if path else key), value
                    yield from within(value, inner)
        elif isinstance(node, list) and node and not (isinstance(node[0], dict) and len(node) > 1):
            yield f"{path}[0]", node[0]
            yield from within(node[0], f"{path}[0]") if not any(node[0] is one for one in parents) else ()

    for parent in reversed(parents):
        yield from within(parent, "")
