"""CSV and its relatives."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from copy import copy
from itertools import islice
from pathlib import Path
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.csv

from connectors.errors import BadInputError
from connectors.files.decoding import detect_encoding
from connectors.files.limits import LONGEST_LINE, MOST_COLUMNS, Unpacking, check_width, head_rows
from connectors.files.table import (
    BATCH_ROWS,
    HEAD_ROWS,
    ROWS_AROUND,
    Cells,
    Excerpt,
    Span,
    Table,
    pick,
    squared,
)

_CHUNK_CHARS = 1 << 22
_SPACES = " "
# The comma comes late because it may be a decimal mark.
_SEPARATORS = ("\t", ";", "|", ",", _SPACES)
_MOST_LINES_IN_A_CELL = 5
_DATE_THEN_CLOCK = re.compile(r"(\d[-./]\d+) (\d\d?:\d\d\S*)(?: ([AP]M))?")


class TextTable(Table):
    """A text file whose cells are parted by commas, semicolons, tabs, bars or spaces."""

    def __init__(self, path: Path, wanted: Collection[str], encoding: str | None, zipped: bool) -> None:
        self.path, self.label, self._zipped = path, str(path), zipped
        self._spans: Sequence[Span] = [(0, None)]
        with path.open("rb") as raw:
            self._encoding = detect_encoding(self._unzipped(raw), wanted, encoding)
            raw.seek(0)
            lines = self._first_lines(self._text(raw))
        if sum(len(re.findall("[\x01-\x08\x0e-\x19]", line)) for line in lines) > len(lines):
            raise BadInputError(f"{path} is not a table. Export it as CSV, xlsx or Parquet.")
        self.separator = _separator(lines)
        self._set_head(lines)

    def rows_with(self, cell: str) -> Iterator[Excerpt]:
        if self._occurs_once(cell):
            return
        edge = r"\s" if self.separator == _SPACES else re.escape(self.separator)
        whole = re.compile(rf'{re.escape(cell)}(?=[ "]*(?:{edge}|\n|$))')
        with self.path.open("rb") as raw, self._text(raw) as text:
            before, chunk, place = "", self._chunk(text, _CHUNK_CHARS, 1), 0
            while chunk:
                count = chunk.count("\n")
                after = self._chunk(text, _CHUNK_CHARS, place + count + 1)
                if cell in chunk:
                    yield from self._excerpts(cell, whole, place, before, chunk, after)
                before, chunk, place = chunk, after, place + count

    def _occurs_once(self, cell: str) -> bool:
        """Settle the usual case on the raw bytes, since decoding a file twice would be much slower."""
        if not cell.isascii() or self._encoding.lower().replace("_", "-").startswith(("utf-16", "utf-32")):
            return False
        count, word = 0, cell.encode()
        with self.path.open("rb") as raw:
            stream = self._unzipped(raw)
            while count < 2 and (block := stream.read(_CHUNK_CHARS) + stream.readline(LONGEST_LINE)):
                count += block.count(word) if word[:1] in block else 0
        return count == 1

    def _excerpts(
        self, cell: str, whole: re.Pattern[str], place: int, before: str, chunk: str, after: str
    ) -> Iterator[Excerpt]:
        """Yield the rows with the cell in one chunk, which begins at row `place`."""
        counted = 0
        for start in dict.fromkeys(chunk.rfind("\n", 0, hit.start()) + 1 for hit in whole.finditer(chunk)):
            end = chunk.find("\n", start) + 1 or len(chunk)
            (row,) = self._stripped([chunk[start:end].rstrip("\n")])
            if cell not in row:
                continue
            place, counted = place + chunk.count("\n", counted, start), start
            reach = ROWS_AROUND * (4 * (end - start) + 200)  # characters
            above = (before[-reach:] + chunk[max(start - reach, 0) : start]).split("\n")[:-1]
            below = (chunk[end : end + reach] + after[:reach]).split("\n")[:ROWS_AROUND]
            yield Excerpt(place, self._stripped(above[-ROWS_AROUND:]), row, self._stripped(below))

    def only(self, spans: Sequence[Span]) -> "TextTable":
        part = copy(self)
        part._spans, part.label = spans, f"{self.label}, from line {spans[0][0] + 1}"
        lines: list[str] = []
        for _, _, chunk, _ in part._chunks(0, _CHUNK_CHARS):
            lines += chunk.removesuffix("\n").split("\n", HEAD_ROWS)[: HEAD_ROWS - len(lines)]
            if len(lines) >= HEAD_ROWS:
                break
        part._set_head(lines)
        return part

    def _stripped(self, lines: list[str]) -> list[list[str]]:
        return [[cell.strip() for cell in row] for row in self._split(lines)]

    def _set_head(self, lines: list[str]) -> None:
        widest = max((line.count(self.separator) for line in lines), default=0)
        if self.separator == _SPACES:
            widest = max((len(line.split(None, MOST_COLUMNS)) - 1 for line in lines), default=0)
        check_width(self.label, widest + 1)
        rows = self._split(lines[: head_rows(widest + 1)])
        widths = Counter(len(row) for row in rows[len(rows) // 2 :] if any(row))
        self._width = widths.most_common(1)[0][0] if widths else 1
        for place, row in enumerate(rows):
            # Some loggers part the headings with spaces and the readings with tabs.
            if len(row) == 1 and len(words := row[0].split()) > 2 and 0 <= self._width - len(words) <= 1:
                rows[place] = words
        self.head = squared(rows)

    def _first_lines(self, text: IO[str]) -> list[str]:
        lines: list[str] = []
        size = 0
        while (
            len(lines) < HEAD_ROWS
            and size < 8 * LONGEST_LINE
            and (line := self._rest_of_line(text, lambda: len(lines) + 1))
        ):
            lines.append(line.rstrip("\n"))
            size += len(line)
        return lines

    def _rest_of_line(self, text: IO[str], number: Callable[[], int]) -> str:
        line = text.readline(LONGEST_LINE + 1)
        if len(line) > LONGEST_LINE:
            raise BadInputError(
                f"{self.label}: line {number()} is longer than {LONGEST_LINE:,} characters, which is the "
                "most that is read. Export a table, with a line for each time."
            )
        return line

    def _unzipped(self, raw: IO[bytes]) -> IO[bytes]:
        return io.BufferedReader(Unpacking(raw, self.label)) if self._zipped else raw

    def _text(self, raw: IO[bytes]) -> IO[str]:
        return io.TextIOWrapper(self._unzipped(raw), self._encoding, errors="replace")

    def batches(self, columns: Sequence[int], skip: int) -> Iterator[Cells]:
        named = max(
            (place + 1 for row in self.head[:skip] for place, cell in enumerate(row) if cell), default=0
        )
        # Where names stand above every other column, the last one's values have no heading.
        in_pairs = any(all(row[:named:2]) and not any(row[1::2]) for row in self.head[:skip]) and named > 1
        width = named + in_pairs or self._width
        for line, count, chunk, progress in self._chunks(
            skip, _CHUNK_CHARS * min(1 + len(columns) // 100, 8)
        ):
            if not chunk.strip(f" \n\0{self.separator}"):
                pass  # as under a spreadsheet's last row
            elif regular := self._regular(chunk, count, columns, width):
                yield Cells(line, regular, progress)
            else:
                rows = self._split(chunk.replace("\0", "").split("\n")[:count])
                misshapen = [place for place, row in enumerate(rows) if any(map(str.strip, row[width:]))]
                if not chunk.endswith("\n") and 1 < len(rows[-1]) < min(width, self._width):
                    misshapen.append(count - 1)  # cut off, perhaps in the middle of a number
                for place in misshapen:
                    rows[place] = []
                filled = np.array([place for place, row in enumerate(rows) if any(row)], dtype=np.intp)
                picked = pick([rows[place] for place in filled], columns)
                yield Cells(line, picked, progress, [line + place for place in misshapen], filled)

    def _chunks(self, skip: int, chars: int) -> Iterator[tuple[int, int, str, float]]:
        """Yield runs of whole lines, each with its first line's number, their count and the progress."""
        size = self.path.stat().st_size
        with self.path.open("rb") as raw, self._text(raw) as text:
            place = 0
            for number, (start, end) in enumerate(self._spans):
                place += sum(1 for _ in islice(text, max(start + skip * (number == 0) - place, 0)))
                while end is None or place < end:
                    if end is None:
                        chunk = self._chunk(text, chars, place + 1)
                    else:
                        chunk = "".join(islice(text, min(end - place, BATCH_ROWS)))
                    if not chunk:
                        return
                    count = chunk.count("\n") + (not chunk.endswith("\n"))
                    yield place + 1, count, chunk, min(raw.tell() / size, 1.0)
                    place += count

    def _chunk(self, text: IO[str], chars: int, line: int) -> str:
        """Read about so many characters, up to the end of a line. `line` is where that begins."""
        chunk = text.read(chars)
        return chunk + self._rest_of_line(text, lambda: line + chunk.count("\n"))

    def _regular(self, chunk: str, count: int, columns: Sequence[int], width: int) -> dict[int, pa.Array]:
        """Parse a chunk with Arrow, if all its lines have the usual number of cells. Empty if they do not."""
        if self.separator == _SPACES or max(columns) >= self._width or f'{self.separator} "' in chunk:
            return {}
        names = [str(place) for place in range(self._width)]
        asked = [names[place] for place in {*columns, *range(width, self._width)}]
        try:
            table = pyarrow.csv.read_csv(
                pa.BufferReader(chunk.encode()),
                pyarrow.csv.ReadOptions(
                    column_names=names, use_threads=False, block_size=4 * len(chunk) + 64
                ),
                pyarrow.csv.ParseOptions(delimiter=self.separator, ignore_empty_lines=False),
                pyarrow.csv.ConvertOptions(
                    include_columns=asked, column_types=dict.fromkeys(asked, pa.string()), check_utf8=False
                ),
            )
        except pa.ArrowInvalid:
            return {}
        unnamed = (text for name in names[width:] for text in table[name].unique().to_pylist())
        if len(table) != count or any(map(str.strip, unnamed)):
            return {}
        return {place: table[names[place]].combine_chunks() for place in columns}

    def _split(self, lines: list[str]) -> list[list[str]]:
        """Split into a row for each line, so that line numbers hold and a stray quote spoils only one."""
        if self.separator == _SPACES:
            return [_split_at_spaces(line) for line in lines]
        rows: list[list[str]] = []
        while (place := len(rows)) < len(lines):
            if '"' not in lines[place]:
                rows.append(lines[place].split(self.separator))
                continue
            record = [line + "\n" for line in lines[place : place + _MOST_LINES_IN_A_CELL]]
            reader = csv.reader(record, delimiter=self.separator, skipinitialspace=True, strict=True)
            try:
                rows.append(next(reader))
                rows.extend([] for _ in range(reader.line_num - 1))
            except csv.Error:
                rows.append([cell.strip(' "') for cell in lines[place].split(self.separator)])
        return rows


def _split_at_spaces(line: str) -> list[str]:
    joined = _DATE_THEN_CLOCK.sub(lambda found: f"{found[1]}T{found[2]}{found[3] or ''}", line)
    return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+', joined)]


def _separator(lines: list[str]) -> str:
    if lines and (declared := re.fullmatch(r'"?sep=(.)"?\s*', lines[0], re.IGNORECASE)):
        return declared[1]
    # Neither quoted text nor the semicolon of an OPC UA node, as in ns=2;s=TT101, parts any cells.
    filled = [re.sub(r'"[^"]*"|\bnsu?=[^;]+;[sigb]=', "x", line) for line in lines if re.search(r"\w", line)]
    body = filled[len(filled) // 2 :]
    worded = [line for line in filled if re.search(r"[^\W\d_]{3}", line)]
    # Commas within spaced-out numbers, and in no heading, are decimal marks.
    decimal = all(re.search(r"\d,\d+\s+-?\d+,\d", line) for line in body) and "," not in "".join(worded)
    for separator in _SEPARATORS:
        if sum(separator in line for line in body) > len(body) / 2 and not (separator == "," and decimal):
            return separator
    return ","
