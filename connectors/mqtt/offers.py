"""Lists the values in a JSON document, each under a `field` that keeps selecting it in later messages."""

import time
from collections.abc import Iterator
from datetime import UTC
from typing import Any

from connectors import words
from connectors.mqtt.keys import Sender, keys_of
from connectors.mqtt.labels import SHORTEST_SERIES, Conventions, Labeller, Name, is_series, names_around
from connectors.mqtt.paths import (
    EVERY,
    Parents,
    as_sample,
    holder_of_times,
    steps_of,
    written_key,
    written_selector,
)
from connectors.numbers import number_in
from connectors.times import read_time

_SIGNS = frozenset('[]="')  # which the key in a selector cannot have


def fields_in(document: Any, path: str = "", parents: Parents = ()) -> Iterator[tuple[str, Any]]:
    """Yield each plain value with its field. The samples of a batch all have the same field."""
    if isinstance(document, dict):
        by_time = bool(document) and all(read_time(key, UTC, 0.0) for key in document)
        for key, value in document.items():
            step = "[*]" if by_time else written_key(key, not path)
            yield from fields_in(value, path + step, (*parents, document))
    elif not isinstance(document, list):
        yield path, document
    elif document and all(isinstance(item, dict) for item in document):
        for step, item in zip(steps_to_items(document), document, strict=True):
            yield from fields_in(item, path + step if path or step != "[*]" else "", parents)
    elif holder_of_times(len(document), parents):
        yield from ((path, item) for item in document)
    elif samples := _as_samples(document):
        yield from ((path, sample["value"]) for sample in samples)
    else:
        for index, item in enumerate(document):
            yield from fields_in(item, f"{path}[{index}]", parents)


def steps_to_items(items: list[dict]) -> list[str]:
    """Return the step to each object in a list: by its name, else all as a batch, else by its position."""
    labeller, now = Labeller(Conventions()), time.time()
    times = [labeller.labels((item,), now).time for item in items]
    names = [{name.key: name for name in names_around(item) if _SIGNS.isdisjoint(name.key)} for item in items]
    if is_series(times) and not any(keys_of(item).value for item in items):
        names = [
            {key: name for key, name in own.items() if key.lower() not in ("id", "uuid")} for own in names
        ]
    keys = _telling_keys(names, is_series(times))
    steps = ["".join(written_selector(key, own[key].value) for key in keys) or "[*]" for own in names]
    if len(items) == 1:
        return steps if keys or times[0] else ["[0]"]
    # Items that one step selects together must be one signal's samples, or else hold different fields.
    together: dict[str, list[int]] = {}
    for place, step in enumerate(steps):
        together.setdefault(step, []).append(place)
    if all(
        len(places) == 1 or _belong_together([items[one] for one in places], [times[one] for one in places])
        for places in together.values()
    ):
        return steps
    return [f"[{place}]" for place in range(len(items))]


def _telling_keys(names: list[dict[str, Name]], is_batch: bool) -> list[str]:
    """Choose the fewest keys that tell the items apart, and those that name a device or a signal anyway."""
    shared = sorted(
        (name for key, name in names[0].items() if all(key in own for own in names)),
        key=lambda name: (name.key not in ("id", "name"), name.rank.value),
    )

    def groups(keys: list[str]) -> int:
        return len({tuple(own[key].value for key in keys) for own in names})

    chosen: list[str] = []
    for name in sorted(shared, key=lambda name: name.rank is Sender.POSSIBLE):
        is_candidate = name.rank is not Sender.POSSIBLE or not (is_batch or chosen)
        if is_candidate and groups([*chosen, name.key]) > groups(chosen):
            chosen.append(name.key)
    # The next message may hold other items, as where only changes are sent.
    is_signal = {name.key: _names_a_signal(name.key) for name in shared if name.rank is not Sender.POSSIBLE}
    for kind in (False, True):
        of_kind = [key for key in is_signal if is_signal[key] == kind]
        if of_kind and not set(of_kind) & set(chosen) and (len(names) == 1 or not chosen):
            chosen.append(of_kind[0])
    return chosen


def _names_a_signal(key: str) -> bool:
    last = key.rpartition(".")[2]
    return words.TAG.name(last) or last.lower() in ("id", "n")


def _belong_together(items: list[dict], times: list[float | None]) -> bool:
    """Say whether one step may select all these items: they are samples in time, or hold different fields."""
    known = [at for at in times if at is not None]
    # Times that are only moments apart are those of one scan, over different sensors.
    is_batch = len(known) == len(times) and max(known) - min(known) >= SHORTEST_SERIES
    seen: set[tuple[tuple[str, ...], float | None]] = set()
    for item, at in zip(items, times, strict=True):
        readings = {key: item[key] for key in item if key not in keys_of(item).times}
        own = {
            (
                tuple(step.key for step in steps_of(field) if step.key not in ("0", EVERY)),
                at if is_batch else None,
            )
            for field, value in fields_in(readings)
            if isinstance(value, int | float) or (isinstance(value, str) and number_in(value) is not None)
        }
        if own & seen:
            return False
        seen |= own
    return True


def _as_samples(items: list) -> list[dict]:
    """Return [time, value], or a list of such pairs, as objects. Empty for any other list."""
    pairs = items if all(isinstance(item, list) for item in items) else [items]
    samples = [sample for pair in pairs if (sample := as_sample(pair))]
    return samples if len(samples) == len(pairs) else []
