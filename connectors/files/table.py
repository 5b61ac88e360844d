"""A grid of cells, whatever kind of file it came from."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

HEAD_ROWS = 400
BATCH_ROWS = 65536
ROWS_AROUND = 12  # a row of headings, in which its title and its first row of data are looked for

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Indices = NDArray[np.integer]
Span = tuple[int, int | None]  # rows from and up to, counted from 0; None is the table's end


class Excerpt(NamedTuple):
    """One row of a table as text, with up to `ROWS_AROUND` rows on each side."""

    place: int  # counted from 0
    above: list[list[str]]
    row: list[str]
    below: list[list[str]]


@dataclass
class Cells:
    """Some rows of some columns: text, or typed where the file has types."""

    first_line: int  # counted from 1
    columns: dict[int, pa.Array]
    progress: float  # the share of the table that has now been read
    misshapen: Sequence[int] = ()  # lines that were blanked, since their cells cannot be told apart
    rows: Indices | None = None  # where these are only some of the rows from `first_line` on

    def line_of(self, row: int | np.integer) -> int:
        return self.first_line + int(row if self.rows is None else self.rows[row])

    def take(self, rows: Indices) -> "Cells":
        """Return only these rows, which keep their line numbers."""
        columns = {place: column.take(rows) for place, column in self.columns.items()}
        return Cells(
            self.first_line,
            columns,
            self.progress,
            self.misshapen,
            rows if self.rows is None else self.rows[rows],
        )


class Table(ABC):
    """A text file, a sheet or a Parquet file, or a part of one, as rows of cells."""

    path: Path
    label: str  # how messages name it
    head: list[list[str]]  # the first rows as text, all of one width
    separator = ""
    sheet = ""
    notes: Sequence[str] = ()

    @abstractmethod
    def batches(self, columns: Sequence[int], skip: int) -> Iterator[Cells]:
        """Yield these columns of the rows after the first `skip`. It can be called again."""

    def rows_with(self, cell: str) -> Iterator[Excerpt]:
        """Yield the rows that have this text as a whole cell. A table with fixed headings yields none."""
        return iter(())

    def only(self, spans: Sequence[Span]) -> "Table":
        """Return a table of just these rows, which `rows_with` led to. They keep their line numbers."""
        raise NotImplementedError


def squared(rows: list[list[str]]) -> list[list[str]]:
    width = max(map(len, rows), default=0)
    return [[cell.strip() for cell in row] + [""] * (width - len(row)) for row in rows]


def pick(rows: Sequence[Sequence[str]], columns: Sequence[int]) -> dict[int, pa.Array]:
    return {
        column: pa.array([row[column] if column < len(row) else "" for row in rows], pa.string())
        for column in columns
    }


def distinct(cells: pa.Array) -> tuple[list[str], Indices]:
    """Return the different texts in a column, and which of them each row has."""
    encoded = cells.cast(pa.string()).fill_null("").dictionary_encode()
    return encoded.dictionary.to_pylist(), encoded.indices.to_numpy()


def groups(series: Indices, chosen: Flags) -> list[tuple[int, Indices]]:
    """Return the chosen rows of each series, in the file's order."""
    rows = np.flatnonzero(chosen)
    rows = rows[np.argsort(series[rows], kind="stable")]
    parts = np.split(rows, np.flatnonzero(np.diff(series[rows])) + 1)
    return [(int(series[group[0]]), group) for group in parts if len(group)]


def as_text(cell: object) -> str:
    """Return a typed cell as text that is read back as the same value, whatever the decimal mark."""
    if isinstance(cell, float):
        if cell.is_integer():
            return str(int(cell))
        # With an exponent, a true number is never taken for one with thousands marks.
        text = repr(cell)
        return f"{text}e0" if text[-1].isdigit() and "e" not in text else text
    if isinstance(cell, datetime):
        return (cell + timedelta(microseconds=500)).isoformat(" ", "milliseconds")
    if isinstance(cell, timedelta):
        hours, seconds = divmod(cell.total_seconds(), 3600)
        return f"{hours:02.0f}:{seconds // 60:02.0f}:{seconds % 60:06.3f}"
    if isinstance(cell, time):
        return cell.isoformat("milliseconds")
    return "" if cell is None else str(cell)
