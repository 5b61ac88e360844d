"""Text for CSV files that will be opened in a spreadsheet."""

import math
from collections.abc import Iterable, Sequence

Cell = str | float | None

_STARTS_A_FORMULA = ("=", "+", "-", "@", "＝", "＋", "－", "＠")


def as_text(text: str) -> str:
    """An apostrophe in front keeps a name such as =E1+HX2 from being run as a formula."""
    return f"'{text}" if text.lstrip().startswith(_STARTS_A_FORMULA) or text[:1] in ("\t", "\r") else text


def csv_cell(text: str) -> str:
    """Quoted also for a semicolon or tab, at which a spreadsheet in another locale would start a new cell."""
    text = as_text(text)
    return '"' + text.replace('"', '""') + '"' if any(mark in text for mark in ',;\t"\r\n') else text


def sheet(headings: Sequence[str], rows: Iterable[Sequence[Cell]]) -> bytes:
    """Return a whole CSV file. It starts with a byte order mark, without which Excel does not read UTF-8."""
    lines = [",".join(map(_written, row)) for row in (headings, *rows)]
    return "\r\n".join([*lines, ""]).encode("utf-8-sig")


def _written(cell: Cell) -> str:
    if isinstance(cell, str):
        return csv_cell(cell)
    return "" if cell is None or not math.isfinite(cell) else f"{cell:.7g}"
