"""Workbooks. The library holds each sheet as one full rectangle, so its extent is looked at first."""

import io
import re
import subprocess
import sys
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import IO

import numpy as np

from connectors.errors import BadInputError
from connectors.files.limits import MOST_CELLS, MOST_UNPACKED, check_packing, check_width, head_rows
from connectors.files.table import (
    BATCH_ROWS,
    ROWS_AROUND,
    Cells,
    Excerpt,
    Indices,
    Span,
    Table,
    as_text,
    pick,
    squared,
)
from connectors.words import fold

_SMALL_SHEET = 2_000_000  # cells, which cost little however empty they are
_MOST_STRAYS = 100
_FAR_ROWS, _FAR_COLUMNS = 1000, 50  # empty ones between the table and a stray cell
_MOST_TEXT = 1_000_000_000
_CHUNK = 1 << 23
_FILLED_CELL = re.compile(
    rb"<(?:\w{1,9}:)?c [^<>]{0,200}?\br=[\"']([A-Z]{1,7})(\d{1,10})[\"'][^<>]{0,200}(?<!/)>"
)
# In a process of its own, since the library ends the process when memory runs out.
_TRIAL = """
import sys
from python_calamine import CalamineError, CalamineWorkbook
if sys.platform == "linux":
    import resource
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30))
try:
    book = CalamineWorkbook.from_filelike(open(sys.argv[1], "rb"))
    ends = [book.get_sheet_by_name(name).end or (0, 0) for name in book.sheet_names]
except CalamineError:
    sys.exit(0)
sys.exit(sum((row + 1) * (column + 1) for row, column in ends) > int(sys.argv[2]))
"""


class SheetTable(Table):
    """One sheet of a workbook, held in memory."""

    def __init__(
        self, path: Path, label: str, sheet: str, rows: list[list], places: Indices | None = None
    ) -> None:
        """`places` are the rows' own in the sheet, counted from 0, if these are only some of them."""
        self._places = places
        self.path, self.label, self.sheet, self._rows = path, label, sheet, rows
        check_width(label, width := len(rows[0]) if rows else 0)
        self.head = squared([[as_text(cell) for cell in row] for row in rows[: head_rows(width)]])

    def batches(self, columns: Sequence[int], skip: int) -> Iterator[Cells]:
        for first in range(skip, len(self._rows), BATCH_ROWS):
            rows = [
                [as_text(row[place]) for place in columns] for row in self._rows[first : first + BATCH_ROWS]
            ]
            cells = dict(zip(columns, pick(rows, range(len(columns))).values(), strict=True))
            progress = (first + len(rows)) / len(self._rows)
            if self._places is None:
                yield Cells(first + 1, cells, progress)
            else:
                yield Cells(1, cells, progress, rows=self._places[first : first + BATCH_ROWS])

    def rows_with(self, cell: str) -> Iterator[Excerpt]:
        for place, row in enumerate(self._rows):
            if cell in row:
                start = max(place - ROWS_AROUND, 0)
                near = squared(
                    [list(map(as_text, one)) for one in self._rows[start : place + ROWS_AROUND + 1]]
                )
                yield Excerpt(place, near[: place - start], near[place - start], near[place - start + 1 :])

    def only(self, spans: Sequence[Span]) -> "SheetTable":
        places = np.concatenate(
            [np.arange(start, len(self._rows) if end is None else end) for start, end in spans]
        )
        label = f"{self.label}, from row {spans[0][0] + 1}"
        return SheetTable(self.path, label, self.sheet, [self._rows[place] for place in places], places)


def open_sheets(path: Path, only: str | None) -> list[Table]:
    """Return a table for each sheet, or only for the one that is named."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        stream, strays = _made_safe(path)
        with stream, CalamineWorkbook.from_filelike(stream) as workbook:
            every = workbook.sheet_names
            names = [name for name in every if only is None or fold(name) == fold(only)]
            if not names:
                raise BadInputError(f"{path} has no sheet '{only}'. Its sheets are: {', '.join(every)}.")
            tables: list[Table] = [
                SheetTable(
                    path,
                    f"{path}, sheet '{name}'" if len(every) > 1 else str(path),
                    name,
                    workbook.get_sheet_by_name(name).to_python(skip_empty_area=False),
                )
                for name in names
            ]
    except (CalamineError, zipfile.BadZipFile, zlib.error, NotImplementedError, RuntimeError) as error:
        raise BadInputError(
            f"{path} cannot be read as a workbook ({error}). If it is a zip archive, unpack it; "
            "otherwise save it again as xlsx or CSV, without a password."
        ) from None
    if strays:
        tables[0].notes = [
            f"the workbook has stray cells far from its table, which were left out ({', '.join(strays[:5])})."
        ]
    return tables


def _too_large(path: Path) -> BadInputError:
    return BadInputError(
        f"{path} is more than a workbook is read up to: {MOST_CELLS:,} cells, counting the empty ones "
        f"between, and {MOST_UNPACKED / 1e9:g} GB unpacked. Delete what lies far from the table, or save it "
        "as CSV, which has no limit."
    )


def _made_safe(path: Path) -> tuple[IO[bytes], list[str]]:
    """Return the workbook without any stray cells, and where those were. Refuse one that is too large."""
    if not zipfile.is_zipfile(path):
        return _tried(path), []
    with zipfile.ZipFile(path) as archive:
        unpacked = sum(part.file_size for part in archive.infolist())
        check_packing(str(path), path.stat().st_size, unpacked)
        if unpacked > MOST_UNPACKED:
            raise _too_large(path)
        if "xl/workbook.xml" not in archive.namelist():
            return _tried(path), []
        strays, area, filled = {}, 0, 0
        for name in archive.namelist():
            if name.endswith(".xml") and "sharedStrings" not in name:
                rows, columns, count = _filled_cells(archive, name)
                if count != len(rows):  # some cells do not say where they are
                    return _tried(path), []
                strays[name], extent = _strays(rows, columns)
                area, filled = area + extent, filled + len(rows)
                if area > MOST_CELLS:
                    raise _too_large(path)
        # Each cell gets a copy of the text that it shares with others.
        texts = b"".join(archive.read(name) for name in archive.namelist() if "sharedStrings" in name)
        longest = max(map(len, texts.split(b"si>")))
        if not filled or longest * filled > _MOST_TEXT:
            return _tried(path), []
        if not any(strays.values()):
            return path.open("rb"), []
        return _without(archive, strays), [cell for cells in strays.values() for cell in cells]


def _tried(path: Path) -> IO[bytes]:
    command = [sys.executable, "-c", _TRIAL, str(path), str(MOST_CELLS)]
    if subprocess.run(command, capture_output=True, check=False).returncode:
        raise _too_large(path)
    return path.open("rb")


def _filled_cells(archive: zipfile.ZipFile, name: str) -> tuple[Indices, Indices, int]:
    """Return the rows and columns of a sheet's filled cells, counted from 1, and how many cells there are."""
    count = 0
    parts, rest = [np.empty((2, 0), dtype=np.int64)], b""
    with archive.open(name) as stream:
        while chunk := stream.read(_CHUNK):
            text, bracket, after = (rest + chunk).rpartition(b"<")
            rest = bracket + after[:1000]
            count += text.count(b"</c>") + text.count(b":c>")
            if found := _FILLED_CELL.findall(text):
                letters, rows = zip(*found, strict=True)
                numbers = {one: _column_number(one) for one in set(letters)}
                parts.append(np.array([list(map(int, rows)), list(map(numbers.__getitem__, letters))]))
    rows, columns = np.hstack(parts)
    return rows, columns, count


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))


def _column_letters(number: int) -> str:
    return _column_letters((number - 1) // 26) + chr(ord("A") + (number - 1) % 26) if number else ""


def _strays(rows: Indices, columns: Indices) -> tuple[list[str], int]:
    """Return the few cells that lie far from the rest and make the sheet large, and its area without them."""

    def edge(places: Indices, far: int) -> int:
        last = np.sort(np.append(places, 0))[-_MOST_STRAYS - 1 :]
        return int(next(iter(last[:-1][np.diff(last) > far]), last[-1]))

    area = int(rows.max(initial=0)) * int(columns.max(initial=0))
    if area <= _SMALL_SHEET and columns.max(initial=0) < 1000:
        return [], area
    far = (rows > edge(rows, _FAR_ROWS)) | (columns > edge(columns, _FAR_COLUMNS))
    cells = [
        f"{_column_letters(int(column))}{row}" for row, column in zip(rows[far], columns[far], strict=True)
    ]
    return cells, int(rows[~far].max(initial=0)) * int(columns[~far].max(initial=0))


def _without(archive: zipfile.ZipFile, strays: dict[str, list[str]]) -> IO[bytes]:
    copy = io.BytesIO()
    with zipfile.ZipFile(copy, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as target:
        for name in dict.fromkeys(archive.namelist()):
            content = archive.read(name)
            if cells := "|".join(strays.get(name, ())).encode():
                start = rb"<((?:\w{1,9}:)?c) [^<>]{0,200}?\br=[\"'](?:%s)[\"'][^<>]{0,200}(?<!/)>" % cells
                content = re.sub(start + rb".*?(?:</\1>|\Z)", b"", content, flags=re.DOTALL)
            target.writestr(name, content)
    copy.seek(0)
    return copy
