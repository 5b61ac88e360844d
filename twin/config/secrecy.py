"""Keeps what could be a secret out of the plant file's faults, which reach the log and every viewer's page.

A secret under its own key is a `Secret`, and never prints. But a slip of the pen moves it elsewhere:
`{token:abc}` makes it part of a key, `{role: viewer token: abc}` part of another value, and a comma in a
password turns the rest into a key. A fault's line number finds the place without quoting it.
"""

import re
from collections.abc import Iterator
from typing import Any

from twin.config.document import Document, Fault, Place

_HIDDEN = "***"
_SECTIONS_WITH_SECRETS = ("sources", "outputs", "web")
_KEYS_OF_SECRETS = ("token", "password", "username", "url")
# Whatever follows one of these may be a secret, anywhere in the file.
_BEFORE_A_SECRET = re.compile(r"(?:token|password|passwd|pwd|secret|username)['\"]?[:=\s]|://", re.IGNORECASE)
_RUN_TOGETHER = re.compile(r"[\s;](token|password):\S")
# Words, short numbers and quantities, such as "modbus", "Europe/Berln" or "5 min". Generated secrets and
# most passwords mix letters and digits, or are longer.
_PLAIN_PART = r"(?:[^\W\d_]{1,12}|\d{1,5}[a-z]{0,3})"
_PLAIN = re.compile(rf"-?{_PLAIN_PART}(?:[ ._:/-]{_PLAIN_PART}){{0,4}}")
_NAME = re.compile(r"[\w .@-]{1,40}")
_PIECE = re.compile(r"[^\W_]{3,}")
_QUOTATION = re.compile(r"""(?<!\w)(['"]).*?\1(?!\w)""")
_WHY_HIDDEN = f"{_HIDDEN} hides what may be a secret: look for a missing comma, quote, or space after a colon"


def check_run_together(document: Document) -> None:
    """Note each value that has swallowed a secret's key, as in {org: plant token:abc}.

    Such a value can be valid where it stands, and would then be quoted later, when the server refuses it.
    """
    for section in _SECTIONS_WITH_SECRETS:
        for place, text in _texts(document.data.get(section), (section,)):
            if place[-1] not in ("token", "password", "query") and (found := _RUN_TOGETHER.search(text)):
                cure = "Put a comma or a new line before that key, and a space after its colon"
                document.fault(place, f"runs on into the key {found[1]}. {cure}")


def may_hold_secret(text: str) -> bool:
    """Return whether the text has something after a word such as `token:`, or is a URL."""
    return bool(_after_marker(text))


def without_secrets(fault: Fault, data: Any) -> Fault:
    """Return the fault with every key and value hidden that could be a secret. `data` is the whole file."""
    shown: list[str | int] = []
    for depth, key in enumerate(fault.place):
        data = _child(data, key)
        shown.append(
            _shown_key(fault.place[: depth + 1], data, fault.message) if isinstance(key, str) else key
        )

    message = fault.message
    secrets = [_after_marker(str(key)) for key in fault.place]
    secrets += [_secret_part(place, text) for place, text in _texts(data, fault.place)]
    for secret in filter(None, secrets):
        message = _without(secret, message, in_part=not isinstance(data, dict))
    if _HIDDEN in f"{shown}{message}" and not re.search("Did you mean|a colon and a space|runs on", message):
        message = f"{message.rstrip('.')}. {_WHY_HIDDEN}"
    return Fault(fault.line, tuple(shown), message)


def _without(secret: str, message: str, in_part: bool) -> str:
    """Hide the secret in a message. With `in_part`, also hide each quotation that holds a piece of it.

    The reader of units, for one, quotes only what follows the number.
    """
    message = re.sub(rf"(?<!\w){re.escape(secret)}(?!\w)", _HIDDEN, message)
    pieces = set(_PIECE.findall(secret.casefold())) if in_part else set()
    statement, *cure = message.partition("Did you mean")  # the cure quotes our own words
    statement = _QUOTATION.sub(
        lambda found: f"'{_HIDDEN}'" if pieces & set(_PIECE.findall(found[0].casefold())) else found[0],
        statement,
    )
    return "".join([statement, *cure])


def _shown_key(place: Place, value: Any, message: str) -> str:
    key = str(place[-1])
    if secret := _after_marker(key):
        return key.removesuffix(secret) + _HIDDEN
    if len(place) > 1 and place[0] not in _SECTIONS_WITH_SECRETS:
        return key
    if place[:-1] == ("web", "tokens"):  # the token may stand where its user's name should
        is_name = isinstance(value, dict) and any("token" in inner.lower() for inner in value)
        return key if is_name and _NAME.fullmatch(key) else _HIDDEN
    if isinstance(value, dict):
        return key if _NAME.fullmatch(key) else _HIDDEN
    if value is None and not message.startswith("is missing"):
        return _HIDDEN  # a bare word where a key and its value should be
    is_name = place[:-1] in (("sources",), ("outputs", "notify")) and bool(_NAME.fullmatch(key))
    return key if is_name or _PLAIN.fullmatch(key) else _HIDDEN


def _secret_part(place: Place, text: str) -> str:
    """Return the part of a value that no fault may quote, which is most often nothing."""
    if not place:
        return ""
    if place[0] not in _SECTIONS_WITH_SECRETS:
        return _after_marker(text)
    if place[-1] in _KEYS_OF_SECRETS or place[-1] == "query":
        return ""  # their validators quote nothing, and a password such as "password" must not hide a fault
    if place[:2] == ("web", "tokens"):
        return "" if text in ("viewer", "operator") else text
    return _after_marker(text) or ("" if _PLAIN.fullmatch(text) else text)


def _after_marker(text: str) -> str:
    found = _BEFORE_A_SECRET.search(text)
    return text[found.end() :] if found else ""


def _child(data: Any, key: str | int) -> Any:
    if isinstance(data, dict):
        return data.get(key)
    return data[key] if isinstance(data, list) and isinstance(key, int) and key < len(data) else None


def _texts(data: Any, place: Place) -> Iterator[tuple[Place, str]]:
    """Yield each single value at or under a place, as text."""
    if isinstance(data, dict | list):
        for key, value in data.items() if isinstance(data, dict) else enumerate(data):
            # Between braces, a value by itself is read as a key with nothing under it.
            yield from _texts(key, place) if value is None else _texts(value, (*place, key))
    elif data is not None:
        yield place, str(data)
