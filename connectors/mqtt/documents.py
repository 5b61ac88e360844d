"""Parses a message's bytes into JSON or text."""

import json
from typing import Any

import orjson

MAX_DEPTH = 32  # far beyond any gateway's; it keeps our own recursion short


class PayloadError(ValueError):
    """A message that cannot be read at all."""


def parse(payload: bytes) -> Any:
    """Return the JSON in a message, or else its text. Raises PayloadError."""
    try:
        document = orjson.loads(payload)
    except orjson.JSONDecodeError:
        try:
            text = payload.decode("utf-16" if payload.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8")
        except UnicodeDecodeError:
            text = payload.decode("latin-1")  # a controller's degree sign
        text = text.strip("\ufeff\0 \t\r\n")
        if not text.startswith(("{", "[")):
            return text
        try:
            document = json.loads(text)  # it takes the NaN that many publishers write
        except (ValueError, RecursionError):
            raise PayloadError("a message is not valid JSON") from None
    if not isinstance(document, dict | list):
        return document
    if payload.count(b"{") + payload.count(b"[") > MAX_DEPTH and _too_deep(document):
        raise PayloadError(f"a message is nested more than {MAX_DEPTH} deep")
    return _resolved_senml(document) if isinstance(document, list) and _is_senml(document) else document


def _too_deep(document: Any) -> bool:
    level = [document]
    for _ in range(MAX_DEPTH):
        level = [
            child
            for node in level
            if isinstance(node, dict | list)
            for child in (node.values() if isinstance(node, dict) else node)
        ]
    return any(isinstance(node, dict | list) for node in level)


def _is_senml(document: list) -> bool:
    first = document[0] if document else None
    has_base = isinstance(first, dict) and ("bn" in first or "bt" in first)
    return has_base and all(isinstance(record, dict) for record in document)


def _resolved_senml(records: list[dict]) -> list[dict]:
    """Give each record of a SenML pack (RFC 8428) the base name, time, unit and value that hold for it."""
    base: dict[str, Any] = {}
    for record in records:
        base |= {key: record[key] for key in ("bn", "bt", "bu", "bv") if key in record}
        if "bn" in base:
            record["bn"] = base["bn"]
        if "bu" in base:
            record.setdefault("u", base["bu"])
        for key, own in (("t", record.get("t", 0)), ("v", record.get("v"))):
            if isinstance(base.get(f"b{key}"), float | int) and isinstance(own, float | int):
                record[key] = base[f"b{key}"] + own if max(abs(own), abs(base[f"b{key}"])) < 1e300 else None
    return records
