"""Finds the column or columns that hold the time, whatever they are called."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from connectors import words
from connectors.errors import BadInputError
from connectors.files import names
from connectors.files.grid import Grid
from connectors.files.numbers import parse_numbers
from connectors.files.options import setting
from connectors.files.table import Cells, Floats
from connectors.numbers import number_in
from connectors.times import readings_of

_DATE_PARTS = tuple(
    map(words.Words, ("year yyyy jahr год año année", "month monat месяц mes mois", "day tag день día jour"))
)
_ROWS_JUDGED = 60
_NO_DECIMALS = r"[.,]0$"  # which a spreadsheet or pandas may add to a whole number
_ZONE = words.Words("timezone tz utcoffset gmtoffset zeitzone часовойпояс")
_CLOCK_PARTS = {
    3600.0: words.Words("hour hours hr hh stunde час часы hora heure"),
    60.0: words.Words("minute minutes min минута минуты minuto"),
    1.0: words.Words("second seconds sec ss sekunde секунда секунды segundo seconde"),
}
# Dates without separators, other than 20260114: their digits, and how to part them.
_COMPACT = (
    (6, r"^(\d\d)([0-3]\d)(\d\d)$", r"\1-\2-\3"),
    (8, r"^([0-3]\d)([0-3]\d)(20\d\d)$", r"\1-\2-\3"),
    (10, r"^([2-3]\d)([01]\d)(\d\d)([012]\d)([0-5]\d)$", r"\1-\2-\3 \4:\5"),
    (12, r"^([0-3]\d)([0-3]\d)(\d\d)([012]\d)([0-5]\d)([0-5]\d)$", r"\1-\2-\3 \4:\5:\6"),
)


@dataclass
class TimeColumns:
    """The columns that together give a row's time, by their positions."""

    main: tuple[int, ...]  # a whole time or a date in one column, or a year, a month and a day
    heading: str
    numeric: bool = False
    clock: int | None = None  # the time of day as text
    clock_parts: tuple[tuple[int, Callable[[Floats], Floats]], ...] = ()  # as numbers, each with its seconds
    zone: int | None = None
    compact: tuple[int, str, str] | None = None  # for digits such as 260114, an entry of `_COMPACT`

    @property
    def columns(self) -> list[int]:
        others = [place for place in (self.clock, self.zone) if place is not None]
        return [*self.main, *others, *(place for place, _ in self.clock_parts)]

    @property
    def has_own_clock(self) -> bool:
        return self.clock is not None or bool(self.clock_parts)

    def main_cells(self, cells: Cells) -> pa.Array:
        """Return the column that holds the date, joined or parted into a form that can be parsed."""
        parts = [cells.columns[place] for place in self.main]
        if self.compact:
            digits, pattern, parted = self.compact
            text = pc.replace_substring_regex(
                pc.utf8_trim_whitespace(parts[0].cast(pa.string())), _NO_DECIMALS, ""
            )
            return pc.replace_substring_regex(pc.utf8_lpad(text, digits, "0"), pattern, parted)
        if len(parts) == 1:
            return parts[0]
        return pc.binary_join_element_wise(*(part.cast(pa.string()) for part in parts), "-")

    def seconds_of_day(self, cells: Cells, mark: str) -> Floats:
        parts = [
            seconds(parse_numbers(cells.columns[place], mark).values) for place, seconds in self.clock_parts
        ]
        return np.round(np.sum(parts, axis=0))


def find_time_columns(grid: Grid, stated: str | None, readings: set[int]) -> list[TimeColumns]:
    """Return one time for all the columns, or one for each tag. `readings` are known not to be times."""
    listed = ", ".join(f"'{heading}'" for heading in grid.headings[:12] if heading)
    if stated:
        if found := names.match([stated], grid.headings):
            return [_completed(grid, found[stated][0], readings)]
        raise BadInputError(f"{grid.table.label} has no column '{stated}' for the time. It has: {listed}.")

    written = [*grid.of_kind("moment"), *grid.of_kind("date"), *grid.of_kind("clock")]
    # A date that is the same in every row may be no more than the day of the export.
    candidates = [_completed(grid, place, readings) for place in written]
    if len(parts := tuple(grid.named(one)[0] for one in _DATE_PARTS if grid.named(one))) == 3:
        candidates.append(_with_clock(grid, TimeColumns(parts, "date"), readings))
    moving = [time for time in candidates if any(map(grid.varies, time.columns))]
    numbers = [place for place in grid.of_kind("number") if place not in readings]
    counters = [place for place in numbers if words.TIME.occur_in(grid.headings[place])]
    counters.sort(key=lambda place: not words.TIME.name(re.sub(r"[(\[].*", "", grid.headings[place])))
    if moving or (candidates and not counters):
        moments = grid.of_kind("moment")
        strides = {after - before for before, after in pairwise(moments)}
        if len(strides) == 1 and 2 <= min(strides) <= 4 and moments[-1] < grid.width - 1:
            return candidates[: len(moments)]  # each tag has a time column of its own
        return [min(moving or candidates, key=lambda time: not re.search("(?i)utc|gmt", time.heading))]
    if counters := counters or [place for place in numbers if _counts_time(grid, place)]:
        completed = [_completed(grid, place, readings) for place in counters]
        return [next((time for time in completed if time.has_own_clock), completed[0])]
    first = " | ".join(cells[0].removesuffix("e0") for cells in grid.cells[:4] if cells)
    raise BadInputError(
        f"{grid.table.label}: no column holds times that can be read (it has {listed}; the first row is "
        f"'{first}'). Write times like 2026-01-31 14:30:00, or {setting('time_column', 'NAME')}"
    )


def _completed(grid: Grid, place: int, readings: set[int]) -> TimeColumns:
    """Return this column together with the date or the time of day that goes with it."""
    serials = [other for other in grid.of_kind("number") if words.DATE.name(grid.headings[other])]
    dates = [*grid.of_kind("date"), *serials]
    if grid.kinds[place] == "clock" and dates:
        place = min(dates, key=lambda other: abs(other - place + 0.1))
    time = TimeColumns((place,), grid.headings[place])
    if place in dates and (place not in serials or not (grid.numbers(place) % 1).any()):
        time = _with_clock(grid, time, readings)
    time.compact = _compact_form(grid, place, time.has_own_clock)
    time.numeric = grid.kinds[place] == "number" and not (time.has_own_clock or time.compact)
    time.zone = next((other for other in grid.named(_ZONE) if other not in readings), None)
    return time


def _compact_form(grid: Grid, place: int, has_clock: bool) -> tuple[int, str, str] | None:
    """Return the form of a column of digits, if they are all dates in it and could hardly be a count."""
    cells = [re.sub(_NO_DECIMALS, "", cell) for cell in grid.cells[place][:_ROWS_JUDGED]]
    whole = [cell for cell in cells if cell.isascii() and cell.isdecimal()]
    if grid.kinds[place] != "number" or len(whole) < 0.8 * len(cells):  # the odd cell may be damaged
        return None
    is_date = has_clock or words.DATE.name(grid.headings[place])
    for digits, pattern, parted in _COMPACT:
        # Five digits are a spreadsheet's date, unless others with six show that a zero was dropped.
        if max(map(len, whole)) == digits and (digits > 8 or is_date):
            texts = [re.sub(pattern, parted, cell.zfill(digits)) for cell in whole]
            if all("-" in text and readings_of(text.partition(" ")[0]) for text in texts):
                return digits, pattern, parted
    return None


def _with_clock(grid: Grid, time: TimeColumns, readings: set[int]) -> TimeColumns:
    if clocks := grid.of_kind("clock"):
        time.clock = min(clocks, key=lambda other: abs(other - time.main[-1] - 0.1))
        time.heading += f" {grid.headings[time.clock]}"
        return time
    free = set(grid.of_kind("number")) - readings - set(time.main)
    parts = [
        (place, scale)
        for scale, known in _CLOCK_PARTS.items()
        for place in grid.named(known)
        if place in free
    ]
    titled = [place for place in grid.named(words.TIME) if place in free]
    if parts and parts[0][1] == 3600 and grid.numbers(parts[0][0]).max() <= 24:
        time.clock_parts = tuple((place, partial(np.multiply, scale)) for place, scale in parts)
    elif titled and grid.numbers(titled[0]).max() < 1:  # a spreadsheet's time that has lost its format
        time.clock_parts = ((titled[0], lambda share: share * 86400),)
    elif titled and (seconds := _clock_of_digits(grid.cells[titled[0]])):
        time.clock_parts = ((titled[0], seconds),)
    return time


def _clock_of_digits(cells: list[str]) -> Callable[[Floats], Floats] | None:
    """Return what turns hhmmss or hhmm into seconds, if all cells are such. Leading zeros may be lost."""
    cells = [re.sub(_NO_DECIMALS, "", cell) for cell in cells if number_in(cell) is not None]
    digits = max(map(len, cells))
    if digits > 4 and all(re.fullmatch(r"([01]\d|2[0-4])[0-5]\d[0-5]\d", cell.zfill(6)) for cell in cells):
        return lambda n: n // 10000 * 3600 + n // 100 % 100 * 60 + n % 100
    if digits == 4 and all(re.fullmatch(r"([01]\d|2[0-4])[0-5]\d", cell.zfill(4)) for cell in cells):
        return lambda n: n // 100 * 3600 + n % 100 * 60
    return None


def _counts_time(grid: Grid, place: int) -> bool:
    """Say whether a column under an unknown heading counts time: it runs one way, and is no row number."""
    values = grid.numbers(place)
    steps = np.diff(values)
    if len(steps) < 2 or not ((steps >= 0).all() or (steps <= 0).all()) or not steps.any():
        return False
    if re.fullmatch(r"t|[^/]*[(\[_ ,](ms|s|sec|с|сек|min|h)[)\]]?", grid.headings[place].casefold()):
        return True
    is_unix = 1.2e9 < values[0] < 2.2e9 or 1.2e12 < values[0] < 2.2e12
    if (
        is_unix
        and not names.split_unit(grid.headings[place])[1]
        and not words.is_identifier(grid.headings[place])
    ):
        return True
    return bool(place == 0 and (values[0] > 1e9 or not (np.abs(steps) == 1).all()))
