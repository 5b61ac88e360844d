"""The engine's saved state: named arrays and plain notes, which the stages change in place."""

import json
import math
import pickle
import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from twin.arrays import Array


class Memory:
    """One group of state, saved as three parts: its layout, its numbers and its notes.

    An array that was not saved, or was saved in another shape, starts afresh, so a later release can add
    state without a migration. For the same reason a renamed one would be lost without a word, which
    tests/monitor/test_saved_state.py prevents.
    """

    def __init__(self, name: str, saved: Mapping[str, bytes], *, always_changing: bool = False) -> None:
        self._name = name
        self._always_changing = always_changing
        self._touched = True
        self._is_stored = f"{name}.layout" in saved  # as it now is
        self._arrays: dict[str, Array] = {}
        self._written: dict[str, int] = {}
        self._notes_digest: int | None = None
        self._kept: dict[str, Any] = {}
        self._has_new_layout = True
        self.unreadable: list[str] = []  # the names of what was saved, but could not be taken up again
        try:
            self._notes: dict[str, Any] = _parsed(saved.get(f"{name}.notes", b"{}"))
            numbers = np.frombuffer(saved.get(f"{name}.numbers", b""), dtype="<f8")
            for key, shape in _parsed(saved.get(f"{name}.layout", b"{}")).items():
                size = math.prod(shape)
                self._arrays[key], numbers = numbers[:size].reshape(shape).astype(float), numbers[size:]
        except ValueError:  # damaged state costs a fresh start, not the unit
            self._notes, self._arrays = {}, {}
            self.unreadable.append(name)

    @property
    def members(self) -> Sequence["Memory"]:
        """The memory of each unit that this one stands for: only itself, unless it is a `SharedMemory`."""
        return (self,)

    def array(self, key: str, shape: int | tuple[int, ...], fill: float = 0.0) -> Array:
        """Return the saved array of this name, to be changed in place. A new one is filled with `fill`."""
        wanted = (shape,) if isinstance(shape, int) else shape
        if (values := self._arrays.get(key)) is None or values.shape != wanted:
            self.put(sys.intern(key), np.full(wanted, fill))
        return self._arrays[key]

    def by_unit(self, key: str, shape: tuple[int, ...], fill: float = 0.0) -> Array:
        """Return what `array` does, with one more axis at the end for the units side by side."""
        return self.array(key, shape, fill).reshape(*shape, len(self.members))

    def get(self, key: str) -> Array | None:
        return self._arrays.get(key)

    def put(self, key: str, values: Array) -> None:
        self._arrays[key] = values
        self._has_new_layout = True
        self.touch()

    def notes(self, key: str, **defaults: Any) -> dict[str, Any]:
        """Return the saved dict of this name, to be changed in place. It may hold only what JSON can."""
        notes = self._notes.setdefault(key, {})
        notes.update(defaults | notes)
        return notes

    def keep(self, key: str, value: Any) -> None:
        """Save a value made of dataclasses, dicts, sequences, arrays and plain values, for `recall`."""
        if key in self._notes:  # as it was saved, which would take as much memory again
            del self._notes[key]
            self._arrays = {name: v for name, v in self._arrays.items() if not name.startswith(f"{key}#")}
        self._kept[key] = value
        self.touch()

    def recall(self, key: str, classes: Iterable[type], record_types: Sequence[np.dtype] = ()) -> Any:
        """Return what was kept under this key, or None.

        A field that has since been added to a class takes its default, and one added to a record is zero. If
        a saved class or field no longer exists, the key is listed in `unreadable`.
        """
        by_name = {one.__name__: one for one in classes}

        def unpacked(value: Any) -> Any:
            if isinstance(value, list):
                return [unpacked(part) for part in value]
            if not isinstance(value, dict):
                return value
            if "#" in value:
                numbers = self._arrays[value["#"]]
                return _as_records(numbers, value, record_types) if "fields" in value else numbers
            parts = {name: unpacked(part) for name, part in value.items()}
            if "#tuple" in parts:
                return tuple(parts["#tuple"])
            return by_name[parts.pop("#class")](**parts) if "#class" in parts else parts

        if key in self._notes:
            try:
                self.keep(key, unpacked(self._notes[key]))
            except (KeyError, TypeError, ValueError):
                self.unreadable.append(f"{self._name}.{key}")
                self.keep(key, None)
        return self._kept.get(key)

    def forget(self, key: str) -> None:
        """Drop what was kept under this key."""
        self._kept.pop(key, None)
        self._has_new_layout = True

    def touch(self) -> None:
        """Note that something was changed in place, so that `changes` looks at this memory again."""
        self._touched, self._is_stored = True, False

    def let_go(self) -> None:
        """Free the arrays if they are unchanged since they were loaded or saved. Only `put` may follow."""
        if self._is_stored:
            self._arrays, self._touched = {}, False

    def changes(self) -> dict[str, bytes]:
        """Return the parts that differ from those of the last call, by name."""
        if not (self._touched or self._always_changing):
            return {}
        self._touched, self._is_stored = False, True
        arrays, notes = self._arrays, self._notes
        for key, value in self._kept.items():
            found: dict[int, tuple[str, Array]] = {}
            notes = notes | {key: _packed(key, value, found)}
            arrays = arrays | dict(found.values())
        parts = {}
        if self._has_new_layout or self._kept:
            parts["layout"] = json.dumps({key: values.shape for key, values in arrays.items()}).encode()
        parts["numbers"] = self._bytes_of(arrays)
        if self._notes_digest != (digest := hash(pickle.dumps(notes))):  # which is far quicker than JSON
            self._notes_digest, parts["notes"] = digest, json.dumps(notes).encode()
        digests = {name: hash(part) for name, part in parts.items()}
        changed = [name for name in parts if self._written.get(name) != digests[name]]
        self._written |= digests
        self._has_new_layout = False
        return {f"{self._name}.{name}": parts[name] for name in changed}

    def _bytes_of(self, arrays: dict[str, Array]) -> bytes:
        return b"".join(map(np.ndarray.tobytes, arrays.values()))


def _parsed(text: bytes) -> dict[str, Any]:
    """Parse JSON with interned keys, so that a fleet holds each name only once."""
    return json.loads(text, object_pairs_hook=lambda pairs: {sys.intern(key): v for key, v in pairs})


def _as_records(numbers: Array, saved: dict[str, Any], record_types: Sequence[np.dtype]) -> np.ndarray:
    """Return the numbers as records of the type that has all the saved fields. Raise KeyError if none has.

    A field that is new, and the new end of a field that is a longer array than it was, are zero.
    """
    names = saved["fields"]
    today = next((one for one in record_types if set(names) <= set(one.names or ())), None)
    if today is None:
        raise KeyError(names)
    shapes = saved.get("shapes") or [today[name].shape for name in names]
    then = np.dtype([(name, float, tuple(shape)) for name, shape in zip(names, shapes, strict=True)])
    old = numbers.view(then)
    if then == today:
        return old
    records = np.zeros(old.shape, today)
    for name in names:
        records[name][tuple(map(slice, old[name].shape))] = old[name]
    return records


def _packed(key: str, value: Any, arrays: dict[int, tuple[str, Array]]) -> Any:
    """Return the value in a form that JSON can hold. Each array becomes a name, and goes into `arrays`."""
    if isinstance(value, np.ndarray) and value.dtype.names:
        names = value.dtype.names
        shapes = [value.dtype[name].shape for name in names]
        return {**_packed(key, value.view(float), arrays), "fields": names, "shapes": shapes}
    if isinstance(value, np.ndarray):
        return {"#": arrays.setdefault(id(value), (f"{key}#{len(arrays)}", value))[0]}
    if is_dataclass(value):
        parts = {part.name: getattr(value, part.name) for part in fields(value)}
        return {"#class": type(value).__name__, **_packed(key, parts, arrays)}
    if isinstance(value, dict):
        return {name: _packed(key, part, arrays) for name, part in value.items()}
    if isinstance(value, tuple):
        return {"#tuple": _packed(key, list(value), arrays)}
    if isinstance(value, list):
        return [_packed(key, part, arrays) for part in value]
    return value.item() if isinstance(value, np.generic) else value
