"""Tables and JSON on standard output."""

import codecs
import io
import json
import os
import shutil
import sys
import textwrap
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from typing import TextIO

import typer

_GAP = "  "
_NARROWEST_TEXT = 40  # characters; wrapped any narrower, a message is hard to read


def keep_every_letter(stream: TextIO) -> None:
    """Make a pipe or a file take UTF-8, unless PYTHONIOENCODING asks for something else.

    Windows would give it the ANSI code page, which lacks most alphabets. Where a code page stays, a letter
    that it lacks is written as an escape, so that two names can still be told apart.
    """
    if isinstance(stream, io.TextIOWrapper):
        is_chosen = stream.isatty() or os.environ.get("PYTHONIOENCODING")
        stream.reconfigure(encoding=stream.encoding if is_chosen else "utf-8", errors="backslashreplace")


def print_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a table, with one line for each row in a pipe.

    On a screen the last column wraps, and goes beneath its row if there is too little room beside it.
    """
    from rich.cells import cell_len, set_cell_size

    table = [
        ["".join(c if c.isprintable() else " " for c in str(cell)) for cell in row]
        for row in (headings, *rows)
    ]
    widths = [max(map(cell_len, column)) for column in zip(*table, strict=True)]
    indent = sum(widths[:-1]) + len(_GAP) * len(widths[:-1])
    screen = shutil.get_terminal_size().columns if sys.stdout.isatty() else sys.maxsize
    beneath = screen - indent < min(_NARROWEST_TEXT, widths[-1])
    for *cells, text in table:
        start = "".join(set_cell_size(cell, width) + _GAP for cell, width in zip(cells, widths, strict=False))
        margin = 2 * _GAP if beneath else " " * indent
        parts = textwrap.wrap(text, max(screen - len(margin), 10), break_on_hyphens=False)
        lines = [start if beneath or not parts else start + parts.pop(0), *(margin + part for part in parts)]
        typer.echo("\n".join(line.rstrip() for line in lines))


def print_json(data: object) -> None:
    """Print JSON, with its own escapes for other letters if the output is not UTF-8."""
    is_utf8 = codecs.lookup(getattr(sys.stdout, "encoding", None) or "ascii").name == "utf-8"
    typer.echo(json.dumps(data, indent=2, ensure_ascii=not is_utf8))


def iso_time(time: float | None) -> str | None:
    """Return seconds since 1970 as ISO 8601 in UTC, to the millisecond."""
    if time is None:
        return None
    return datetime.fromtimestamp(time, UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")
