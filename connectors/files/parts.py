"""Splits a table in which headings come again further down, so that each part is read by its own.

Meter gateways write a row of headings for each meter, and loggers a new one whenever their channels change.
"""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from connectors import words
from connectors.errors import BadInputError
from connectors.files import names
from connectors.files.grid import Grid, is_figure, labels_in
from connectors.files.layout import Layout
from connectors.files.table import Cells, Excerpt, Flags, Span, Table, distinct

_MOST_TEXTS = 200  # of a batch's rows without a time, that are compared with the headings
_MOST_PARTS = 100  # different ones; each costs a pass through the file


class _Block(NamedTuple):
    """A row of headings, with the title above it and the rows below."""

    start: int  # the first row of its title, counted from 0
    body: int  # its first row of data
    form: object  # equal for blocks that can be read as one table


def parts_of(grid: Grid) -> list[Table]:
    """Return the table itself if all its headings are alike, and otherwise a table for each form of them."""
    table, headings = grid.table, [cell for cell in grid.headings if cell]
    if len(headings) < 2:
        return [table]
    timed = [*filter(words.TIME.name, headings), *filter(words.TIME.occur_in, headings)]
    anchor = (timed or headings)[0]
    place = grid.headings.index(anchor)
    time_place = place if timed else next(iter(grid.of_kind("moment", "date", "clock")), place)
    blocks = list(_blocks(table.rows_with(anchor), anchor, place, time_place))
    spans: dict[object, list[Span]] = {}
    for number, block in enumerate(blocks):
        own = spans.setdefault(block.form, [])
        end = blocks[number + 1].start if number + 1 < len(blocks) else None
        own.append((block.body if own else block.start if number else 0, end))
    if len(spans) > _MOST_PARTS:
        raise BadInputError(
            f"{table.label} has over {_MOST_PARTS} different rows of headings, which is the most that is "
            "read. Export fewer devices."
        )
    return [table.only(own) for own in spans.values()] if len(spans) > 1 else [table]


def check_no_other_headings(layout: Layout, cells: Cells, untimed: Flags) -> None:
    """Refuse headings in another order that `parts_of` missed, because the time's is spelled differently."""
    if not untimed.any():
        return
    known = {words.fold(names.stem(heading)) for heading in layout.headings if heading}
    for place in layout.readings:
        own = words.fold(names.stem(layout.headings[place]))
        for text in distinct(cells.columns[place].filter(untimed))[0][:_MOST_TEXTS]:
            if own and words.fold(names.stem(text)) in known - {own} and not is_figure(text):
                raise BadInputError(
                    f"{layout.table.label}: further down, the column '{layout.headings[place]}' is headed "
                    f"'{text.strip()}'. Give the time one heading throughout, or split the file where the "
                    "headings change."
                )


def _blocks(excerpts: Iterator[Excerpt], anchor: str, anchor_place: int, time_place: int) -> Iterator[_Block]:
    """Yield the rows of headings that have data below them, from the rows that contain `anchor`."""
    starts: Counter[tuple[object, str]] = Counter()
    body, time_above = 0, None
    for place, above, row, below in excerpts:
        filled = [cell for cell in row if cell]
        time = time_place + row.index(anchor) - anchor_place
        is_heading = len(filled) > 1 and not (_is_data(row, time) or _is_data(row, time_place))
        first = next((number for number, one in enumerate(below) if _is_data(one, time)), None)
        if place < body or not is_heading or first is None:
            continue
        data_above = [
            number for number, one in enumerate(above) if time_above is not None and _is_data(one, time_above)
        ]
        title = above[data_above[-1] + 1 :] if data_above else above
        units = [tuple(one) for one in below[:first] if any(map(words.is_unit, one))]
        form: object = (tuple(_trimmed(row)), *units, *labels_in(title).items())
        if not any(words.is_identifier(cell) or words.TAG.name(cell) for cell in filled):
            # The same headings and the same first time again: another device, or the same rows twice.
            starts[form, below[first][time]] += 1
            form = form, starts[form, below[first][time]]
        body, time_above = place + 1 + first, time
        yield _Block(place - len(title), body, form)


def _is_data(row: list[str], time: int) -> bool:
    return 0 <= time < len(row) and is_figure(row[time]) and sum(map(is_figure, row[:50])) > 1


def _trimmed(row: list[str]) -> list[str]:
    return row[: max(place for place, cell in enumerate(row) if cell) + 1]
