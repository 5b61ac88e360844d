"""An exchanger's keys laid over its template's, and those over its catalogue entry's."""

import re
from collections.abc import Iterator
from typing import Any

from twin.config.base import suggest
from twin.config.document import Document, Place, TooLargeError
from twin.config.equipment import catalogue_entry

_PLACEHOLDER = re.compile(r"(?<!\$)\{(\w+)\}")


def expand_exchangers(document: Document) -> None:
    templates = document.data.pop("templates", None) or {}
    if not isinstance(templates, dict) or not all(isinstance(keys, dict) for keys in templates.values()):
        document.fault(("templates",), "must list templates by name, each with an exchanger's keys")
        templates = {}
    exchangers = document.data.get("exchangers")
    try:
        for name, own in exchangers.items() if isinstance(exchangers, dict) else ():
            if isinstance(own, dict | None):
                keys = _with_template(name, dict(own or {}), templates, document)
                exchangers[name] = _with_catalogue_entry(name, keys, document)
    except TooLargeError as error:
        document.faults = []
        document.fault(("exchangers",), str(error))
        document.data["exchangers"] = {"none": {}}  # nothing more is said of them


def _with_template(name: str, own: dict[str, Any], templates: dict[str, Any], document: Document) -> Any:
    place = ("exchangers", name)
    chosen, variables = own.pop("template", None), own.pop("with", None) or {}
    if chosen is None:
        return own
    if str(chosen) not in templates:
        cure = suggest(str(chosen), templates) if templates else "Define it under templates."
        document.fault((*place, "template"), f"'{chosen}' is not a template. {cure}")
        return own
    if not isinstance(variables, dict) or any(isinstance(one, dict | list) for one in variables.values()):
        document.fault((*place, "with"), "must give each placeholder's value, such as with: {number: 7}")
        variables = {}
    origin = ("templates", str(chosen))
    filled = _fill(templates[str(chosen)], {"name": name, **variables}, origin, place, document)
    return overlay(filled, own)


def _fill(written: Any, variables: dict[str, Any], origin: Place, place: Place, document: Document) -> Any:
    # A fault in an inherited key is then reported at the template's line.
    document.lines.setdefault(place, document.lines.get(origin, 1))
    document.count(len(written) if isinstance(written, str) else 0)
    for _ in _within(written) if isinstance(written, list) else ():
        document.count()
    if isinstance(written, dict):
        return {
            key: _fill(value, variables, (*origin, key), (*place, key), document)
            for key, value in written.items()
        }
    if not isinstance(written, str):
        return written
    for unknown in set(_PLACEHOLDER.findall(written)) - variables.keys():
        document.count(100)
        document.fault(place, f"uses {{{unknown}}}, which has no value. Add with: {{{unknown}: ...}}")
    document.count(sum(len(str(variables.get(name, ""))) for name in _PLACEHOLDER.findall(written)))
    return _PLACEHOLDER.sub(lambda found: str(variables.get(found[1], found[0])), written)


def _within(written: Any) -> Iterator[Any]:
    for value in (
        written.values() if isinstance(written, dict) else written if isinstance(written, list) else ()
    ):
        yield value
        yield from _within(value)


def _with_catalogue_entry(name: str, keys: dict[str, Any], document: Document) -> Any:
    if keys.get("model") is None:
        return keys
    try:
        return overlay(catalogue_entry(str(keys["model"])), keys)
    except ValueError as error:
        document.fault(("exchangers", name, "model"), str(error))
        return {key: value for key, value in keys.items() if key != "model"}


def overlay(base: Any, own: Any) -> Any:
    """Key by key, all the way down. An empty key takes an inherited one away."""
    if not (isinstance(base, dict) and isinstance(own, dict)):
        return own
    merged = {**base, **{key: overlay(base.get(key), value) for key, value in own.items()}}
    return {key: value for key, value in merged.items() if value is not None or key not in base}
