"""Changes a plant file on disk: whole or not at all, keeping its comments, permissions and line ends."""

import os
import re
import shutil
import stat
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from twin.config.document import parse_document, read_text
from twin.config.editing import NULL, Changes, Place, edited, value_at
from twin.config.list_editing import edited_with_lists
from twin.config.templates import expand_exchangers

_ANY_WRITE_PERMISSION = stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH


def read_for_editing(path: Path) -> str:
    """Return the file's text with plain line ends. A no-break space is a space to the loader too."""
    return re.sub(r"\r\n?", "\n", read_text(path)).replace("\xa0", " ")


def expanded(text: str) -> Any:
    """Return the file's keys, with what each exchanger inherits from its template and catalogue entry."""
    document = parse_document(text)
    expand_exchangers(document)
    return document.data


def changed(text: str, changes: Changes, remarks: Mapping[str, str]) -> str:
    """As `edited`. A removed key that a template still supplies is also taken away, by an empty key."""
    text = edited_with_lists(text, changes, remarks)
    data = expanded(text)
    inherited = [
        key for place, value in changes.items() for key in _left_over(place, value_at(data, place), value)
    ]
    return edited(text, dict.fromkeys(inherited, NULL), remarks) if inherited else text


def is_read_only(path: Path) -> bool:
    """Whether the file or its folder may not be written. Replacing a file would ignore its own protection."""
    target = path.resolve()
    may_write = os.access(target, os.W_OK) and os.access(target.parent, os.W_OK)
    return not (may_write and target.stat().st_mode & _ANY_WRITE_PERMISSION)


def replace_text(path: Path, text: str) -> None:
    """Write a new file beside the old one and swap them, so that a full disk never leaves half a file."""
    target = path.resolve()
    fresh = target.with_name(f".{target.name}.new")
    try:
        newline = None
        if target.exists():
            newline = "\r\n" if b"\r" in target.read_bytes() else "\n"
            shutil.copy2(target, fresh)  # for its permissions, since it may hold a password
        fresh.write_text(text, encoding="utf-8", newline=newline)
        fresh.replace(target)
    finally:
        fresh.unlink(missing_ok=True)


def _left_over(place: Place, found: Any, wanted: Any) -> list[Place]:
    if isinstance(found, dict) and isinstance(wanted, dict):
        return [left for key in found for left in _left_over((*place, key), found[key], wanted.get(key))]
    return [place] if wanted is None and found is not None else []
