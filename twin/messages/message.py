"""A sentence that remembers its kind and its values."""

from collections.abc import Callable, Mapping
from string import Formatter
from typing import Any, Protocol

from twin.messages.english import WORDINGS
from twin.messages.values import spell, split_specification

_JOINED = "joined"  # the kind of several messages or texts end to end; its one value is their list


class Speller(Protocol):
    def __call__(self, value: Any, value_type: str, digits: str, before: str, /) -> str:
        """Write one value. `before` is the text so far, which tells whether a sentence starts here."""


class Message(str):
    """Text in English and SI, which can be worded again from its `kind` and `values`.

    `+` keeps both. Whatever else makes a new string, such as an f-string or `join`, gives plain text. That
    is still shown, but its units are then found by their spelling, as in the sentences of older stores.
    """

    kind: str
    values: dict[str, Any]

    def __new__(cls, text: str, kind: str, values: dict[str, Any]) -> "Message":
        message = super().__new__(cls, text)
        message.kind, message.values = kind, values
        return message

    def __getnewargs__(self) -> tuple[str, str, dict[str, Any]]:  # type: ignore[override]
        return str(self), self.kind, self.values

    def __add__(self, other: str) -> "Message":
        return _joined([self, other])

    def __radd__(self, other: str) -> "Message":
        return _joined([other, self])

    def variant(self, name: str) -> "Message":
        """Return it in the wording `<kind>.<name>`, with the same values, or as it is if there is none."""
        kind = f"{self.kind}.{name}"
        return say(kind, **self.values) if kind in WORDINGS else self

    def worded(self, speller: Speller, before: str = "") -> str:
        """Word it again, with each value as `speller` writes it."""
        if self.kind == _JOINED:
            values = {f"part{place}": part for place, part in enumerate(self.values["parts"])}
            return _filled("".join(f"{{{name}}}" for name in values), values, speller, before)
        return _filled(WORDINGS[self.kind], self.values, speller, before)


def say(kind: str, /, **values: Any) -> Message:
    """Make a message of a kind that `english/` has words for. Quantities are in SI, temperatures in °C."""
    plain = {name: _without_numpy(value) for name, value in values.items()}
    return Message(_filled(WORDINGS[kind], plain, _as_stored, ""), kind, plain)


def verbatim(text: str) -> Message:
    """Mark a person's own words, so that no unit or tag name in them is ever converted."""
    return say("verbatim", text=str(text))


def sentences(*parts: str) -> Message:
    """Join messages and plain texts with spaces, and leave out the empty ones."""
    return _joined([piece for part in parts if part for piece in (" ", part)][1:])


def with_each_part(text: str, change: Callable[[str], str]) -> str:
    """Apply `change` to each of the messages and plain texts that were joined to make this one."""
    return _joined([change(part) for part in _parts_of(text)]) if isinstance(text, Message) else change(text)


def to_json(text: str) -> Any:
    """Return a message's kind and values as JSON can hold them, or None for plain text."""
    if not isinstance(text, Message):
        return None
    return {"kind": text.kind, "values": {name: _packed(value) for name, value in text.values.items()}}


def from_json(text: str, stored: Any) -> str:
    """Give a stored sentence back the kind and values from `to_json`.

    It stays plain text if there are none, or if this release no longer has words that fit them.
    """
    if not stored:
        return text
    try:
        message = _unpacked(stored)
    except (KeyError, TypeError, ValueError):
        return text
    return Message(text, message.kind, message.values)


def _filled(wording: str, values: Mapping[str, Any], speller: Speller, before: str) -> str:
    text = ""
    for literal, name, specification, _ in Formatter().parse(wording):
        text += literal
        if name is None:
            continue
        if isinstance(value := values[name], Message):
            text += value.worded(speller, before + text)
        else:
            text += speller(value, *split_specification(specification or ""), before + text)
    return text


def _as_stored(value: Any, value_type: str, digits: str, _before: str) -> str:
    return spell(value, value_type, digits)


def _parts_of(text: str) -> list[str]:
    return text.values["parts"] if isinstance(text, Message) and text.kind == _JOINED else [text]


def _joined(texts: list[str]) -> Message:
    parts: list[str] = []
    for part in (part for text in texts for part in _parts_of(text) if part):
        if parts and not isinstance(part, Message) and not isinstance(parts[-1], Message):
            parts[-1] += part
        else:
            parts.append(part)
    return Message("".join(parts), _JOINED, {"parts": parts})


def _without_numpy(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [_without_numpy(each) for each in value]
    return value.item() if hasattr(value, "item") else value


def _packed(value: Any) -> Any:
    if isinstance(value, list):
        return [_packed(each) for each in value]
    return to_json(value) or value


def _unpacked(value: Any) -> Any:
    if isinstance(value, list):
        return [_unpacked(each) for each in value]
    if not isinstance(value, dict):
        return value
    values = {name: _unpacked(each) for name, each in value["values"].items()}
    return _joined(values["parts"]) if value["kind"] == _JOINED else say(value["kind"], **values)
