"""Names in the plant file that must stand for something else in it."""

from typing import Any

from twin.config.base import suggest
from twin.config.document import Document, Place
from twin.config.formula import parse_formula
from twin.config.secrecy import may_hold_secret
from twin.config.tags import OWN_TAG, TAG_KINDS


def check_references(document: Document) -> None:
    """Note a fault for each source or tag that a tag, a formula or `depends_on` names but the file lacks."""
    for name, exchanger in _section(document.data, "exchangers").items():
        tags = _section(exchanger, "tags")
        for tag_name, tag in tags.items():
            place: Place = ("exchangers", name, "tags", tag_name)
            _check_source(tag, place, document)
            for word, one in _section(tag, "inputs").items():
                _check_source(one, (*place, "inputs", word), document)
            if isinstance(tag, dict) and isinstance(tag.get("formula"), str):
                _check_formula(tag, tags, (*place, "formula"), document)
        followed = exchanger.get("depends_on") if isinstance(exchanger, dict) else None
        for index, tag_name in enumerate(followed if isinstance(followed, list) else ()):
            if isinstance(tag_name, str) and tag_name not in tags:
                cure = suggest(tag_name, tags) if tags else "Add it under tags."
                place = ("exchangers", name, "depends_on", index)
                document.fault(place, f"'{tag_name}' is not a tag of this exchanger. {cure}")


def _check_source(tag: Any, place: Place, document: Document) -> None:
    sources = _section(document.data, "sources")
    source = tag.get("source") if isinstance(tag, dict) else None
    if source is not None and str(source) not in sources:
        # A slip under sources can turn a URL or a password into what looks like a source's name.
        names = [name for name in sources if _section(sources, name) and not may_hold_secret(name)]
        cure = suggest(str(source), names) if names else "Define it under sources."
        document.fault((*place, "source"), f"'{source}' is not a source. {cure}")


def _check_formula(tag: dict[str, Any], tags: dict[str, Any], place: Place, document: Document) -> None:
    try:
        names = parse_formula(tag["formula"]).names
    except ValueError:
        return  # the tag itself says so
    for name in names:
        if name in _section(tag, "inputs") or not (name in TAG_KINDS or OWN_TAG.fullmatch(name)):
            continue
        if tags.get(name) is None:
            document.fault(place, f"'{name}' is not a tag of this exchanger. {suggest(name, tags)}")
        elif "formula" in _section(tags, name):
            document.fault(place, f"'{name}' has a formula itself. Write that out here, with its inputs")


def _section(data: Any, key: str) -> dict[str, Any]:
    """Return the keys under `key`, or none if the file has something else there."""
    found = data.get(key) if isinstance(data, dict) else None
    return found if isinstance(found, dict) else {}
