"""Finds a table's headings among its first rows, and what kind of thing each column holds."""

import re
from collections import Counter
from collections.abc import Collection
from typing import Literal

import numpy as np
import pyarrow as pa

from connectors import words
from connectors.files import names
from connectors.files.dates import parse_written
from connectors.files.table import Floats, Table
from connectors.numbers import number_in

Kind = Literal["empty", "number", "moment", "date", "clock", "text"]

_ROWS_TO_JUDGE = 60
_SURELY_THE_BODY = 25  # rows of figures


class Grid:
    """A table's first rows, sorted into title, headings and data, with the kind of each column."""

    def __init__(self, table: Table, wanted: Collection[str]) -> None:
        self.table, self.rows, self._wanted = table, table.head, wanted
        self.width = len(self.rows[0]) if self.rows else 0
        self.header, self.skip = self._find_header()
        self.headings = self.rows[self.header] if self.header is not None else [""] * self.width
        self._name_flags()
        self._name_groups()
        body = self.rows[self.skip :]
        self.cells = [[row[place] for row in body if row[place]] for place in range(self.width)]
        self.kinds = [_kind(cells[:_ROWS_TO_JUDGE]) for cells in self.cells]

    def _find_header(self) -> tuple[int | None, int]:
        """Return the row that reads most like headings, and the first row of data under it."""
        header, best, skip, figures_since = None, (0, False, 0), 0, 0
        for place, row in enumerate(self.rows):
            filled = [cell for cell in row if cell]
            figures = sum(map(is_figure, filled))
            merit = self._merit(row) if figures < len(filled) / 2 or not figures_since else (0, False, 0)
            if best[1] and figures >= len(filled) / 2 and not merit[1] and not self._names_in_words(row):
                merit = (0, False, 0)  # under headings, tags that are called 0 and 1 make no new ones
            is_under_header = header is not None and not figures_since
            if is_under_header and (
                _is_labelled(filled) or self._is_units(place, header, merit[0] > best[0])
            ):
                skip = place + 1
            elif len(filled) > 1 and figures and merit[0] < 2 and not merit[1]:
                # A line such as "Exported, 2026-01-31" is too short to be the body.
                figures_since += _SURELY_THE_BODY if len(filled) > min(2, self.width - 1) else 1
            elif filled and (header is None or merit > best) and (len(filled) > 1 or not figures_since):
                header, best, skip, figures_since = place, merit, place + 1, 0
            elif not figures_since:
                skip = place + 1  # units, descriptions
            if figures_since >= _SURELY_THE_BODY**2:
                break
        return header, skip

    def _is_units(self, place: int, header: int | None, names_more: bool) -> bool:
        """Say whether this row gives the units of the row just above it, even if it also says "Time"."""
        filled = [cell for cell in self.rows[place] if cell]
        units = sum(len(cell) > 1 and words.is_unit(cell) for cell in filled)
        is_under = header == place - 1 and sum(map(bool, self.rows[place - 1])) >= len(filled)
        return is_under and not names_more and units >= max(2, len(filled) / 3)

    def _name_groups(self) -> None:
        """Tell equal headings apart by the row above, which may name a device over each group of columns."""
        counts, group, named = Counter(self.headings), "", list(self.headings)
        for place, above in enumerate(self.rows[self.header - 1] if self.header else ()):
            heading, group = self.headings[place], above or group
            is_label = words.TIME.occur_in(heading) or words.QUALITY.name(heading) or words.UNIT.name(heading)
            if heading and group and counts[heading] > 1 and not is_label:
                named[place] = group if words.VALUE.name(heading) else f"{group} {heading}"
        changed = [new for new, old in zip(named, self.headings, strict=True) if new != old]
        if len(set(changed)) == len(changed):
            self.headings[:] = named

    def _name_flags(self) -> None:
        """Give a flag's column its tag's name, where a second row of headings says Value and Quality."""
        for row in self.rows[(self.header or 0) + 1 : self.skip]:
            owner = ""
            for place, heading in enumerate(self.headings if any(map(words.VALUE.name, row)) else ()):
                owner = heading or owner
                if words.QUALITY.name(row[place]) and not words.QUALITY.occur_in(heading):
                    self.headings[place] = f"{owner} {row[place]}"

    def _merit(self, row: list[str]) -> tuple[int, bool, int]:
        named = {cell for cell in row if cell and not words.is_unit(cell)}
        if len(named) < 2 and not names.match(self._wanted, row[1:]):
            return 0, False, 0
        return len(names.match(self._wanted, row)), any(map(words.TIME.name, named)), len(named)

    def _names_in_words(self, row: list[str]) -> bool:
        return bool(names.match(self._wanted, [cell for cell in row if not is_figure(cell)]))

    def of_kind(self, *kinds: Kind) -> list[int]:
        return [place for place, kind in enumerate(self.kinds) if kind in kinds]

    def named(self, known: words.Words) -> list[int]:
        return [place for place, heading in enumerate(self.headings) if known.name(heading)]

    def numbers(self, place: int) -> Floats:
        values = np.array([number_in(cell) for cell in self.cells[place]], dtype=float)
        return values[np.isfinite(values)]

    def varies(self, place: int) -> bool:
        return len(set(self.cells[place])) > 1


def _is_labelled(cells: list[str]) -> bool:
    """Say whether a row repeats one label for each tag, as in 'Number of Values:', 18."""
    return len(cells) > 3 and len(set(cells[::2])) == 1 and cells[0].endswith(":")


def labels_in(title: list[list[str]]) -> dict[str, str]:
    """Return what lines such as "Meter: 7001" or "Tag, TT101" above the headings say the rows belong to."""
    labels = {}
    for row in title:
        text = "\t".join(cell for cell in row[:4] if cell)[:200]
        found = re.fullmatch(r"\W*([^:=\t]+?)\s*[:=\t]+\s*([^\t]+)", text)
        if found and (words.is_device(found[1]) or words.TAG.name(found[1])):
            labels[found[1]] = found[2]
    return labels


def is_figure(cell: str) -> bool:
    """Say whether a cell holds a number, a date or a time, as data does and headings do not."""
    cell = re.sub(r"(?i)(gmt|utc|\() ?[+-]\d\d?:\d\d", "", cell[:200])  # the zone in a heading
    return number_in(cell) is not None or bool(re.search(r"\d:\d\d|\d[-./ ]\w+[-./ ]\d\d", cell))


def _kind(cells: list[str]) -> Kind:
    if not cells:
        return "empty"
    numbers = np.array([number_in(cell) is not None for cell in cells])
    if numbers.all() and not re.fullmatch(r"(19|20)\d\d[01]\d[0-3]\d(\d{4}|\d{6})?", cells[0]):
        return "number"
    written = parse_written(pa.array(cells, pa.string()))
    dated = written.dated
    if dated.mean() >= 0.5 or ((dated & ~numbers).any() and (dated | numbers).mean() >= 0.5):
        return "moment" if written.clock[dated].any() else "date"
    if written.clock_only.mean() >= 0.5:
        return "clock"
    return "number" if numbers.mean() >= 0.1 else "text"
