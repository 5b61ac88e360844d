"""Reads a whole column of dates and clock times, and tells day-first from month-first.

The forms that one cell may have are in `connectors.times`.
"""

import re
from dataclasses import dataclass, field
from datetime import date, timedelta, tzinfo

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from connectors.files.table import Flags, Floats, distinct
from connectors.times import DAY, ORDERS, REWRITES, after_colon, before_colon, depends_on_order, readings_of

_RANGE = re.compile(r"(?<![\d:])(\d\d?):(\d\d)(?::\d\d)? ?-(\d\d?):(\d\d)(?::\d\d)?$")
_DAY_ZERO = re.compile(r"\b1899\b")  # the date that spreadsheets and Access give a bare time


@dataclass
class Written:
    """Times as they are written, before the order of day and month is known."""

    dates: list[str]  # the different ones; empty text where a row has a clock time only
    which: np.ndarray
    clock: Floats  # seconds since midnight; NaN where the cell is not a time
    offset: Floats  # from UTC; NaN where none is written, and infinite for a zone that is unclear
    has_clock: Flags

    def days(self, order: str) -> Floats:
        return np.array([readings_of(text).get(order) for text in self.dates], dtype=float)[self.which]

    def rows_where(self, test: list[bool]) -> Flags:
        return np.array(test, dtype=bool)[self.which] & np.isfinite(self.clock)

    @property
    def dated(self) -> Flags:
        return self.rows_where([bool(readings_of(text)) for text in self.dates])

    @property
    def clock_only(self) -> Flags:
        return self.rows_where([not text for text in self.dates]) & self.has_clock


def has_ranges(cells: pa.Array) -> bool:
    """Say whether these are ranges, like 14:00-15:00.

    Unlike an offset from UTC, the end moves with the start.
    """
    found = [_RANGE.search(text) for text in distinct(cells.slice(0, 400))[0]]
    spans = {(int(one[1]) * 60 + int(one[2]), int(one[3]) * 60 + int(one[4])) for one in found if one}
    ends, lengths = {end for _, end in spans}, {(end - start) % 1440 for start, end in spans}
    return any(end > 12 * 60 for end in ends) or (len(ends) > 1 and len(lengths) <= len(ends) / 2)


def parse_written(cells: pa.Array, zone: tzinfo | None = None, ranges: bool | None = None) -> Written:
    """Split each cell into its date, its time of day and its offset from UTC.

    `zone` settles abbreviations such as CST. `ranges` is what `has_ranges` said of the column's first rows.
    """
    cells = pc.utf8_trim(cells.cast(pa.string()).fill_null(""), " \t\xa0'\"#")
    if has_ranges(cells) if ranges is None else ranges:
        cells = pc.replace_substring_regex(cells, r"(\d:\d\d) ?-\d\d?:\d\d(:\d\d)?$", r"\1")
    written = _parse(cells, zone)
    failed = ~(written.dated | written.clock_only)
    if not failed.any():
        return written
    texts = rewritten = cells.filter(failed)
    for pattern, replacement in REWRITES:
        rewritten = pc.replace_substring_regex(rewritten, pattern, replacement)
    if rewritten.equals(texts):
        return written
    return _parse(pc.replace_with_mask(cells, failed, rewritten), zone)


def _parse(cells: pa.Array, zone: tzinfo | None) -> Written:
    # Cut at the first colon, both halves repeat so often that each different one is parsed only once.
    halves = pc.split_pattern(pc.binary_join_element_wise(cells, "", ":"), ":", max_splits=1)
    heads, head = distinct(pc.list_element(halves, 0))
    tails, tail = distinct(pc.list_element(halves, 1))
    has_clock = np.array([bool(text) for text in tails], dtype=bool)[tail]
    splits = [before_colon(text) for text in heads]
    before_hour = [day for day, _ in splits]
    hour = np.array([hour for _, hour in splits], dtype=float)[head]
    used, which = np.unique(np.where(has_clock, head, head + len(heads)), return_inverse=True)
    before_hour = ["" if _DAY_ZERO.search(text) else text for text in before_hour]
    dates, same = distinct(pa.array([*before_hour, *heads], pa.string()).take(used))

    seconds, afternoon, offset = (
        np.array([after_colon(text[:-1], zone) for text in tails]).reshape(-1, 3)[tail].T
    )
    hour = np.where(np.isfinite(afternoon) & (hour <= 12), hour % 12 + 12 * afternoon, hour)
    undated = np.array([not text for text in dates], dtype=bool)[same[which]]
    clock = np.where(has_clock, hour * 3600 + seconds, 0.0)
    return Written(dates, same[which], np.where((clock <= DAY) | undated, clock, np.nan), offset, has_clock)


@dataclass
class OrderEvidence:
    """What a column of dates shows of its order."""

    dates: dict[str, dict[str, int]] = field(default_factory=dict)
    # For each order, how often the clock runs through midnight into the very next day.
    midnights: dict[str, int] = field(default_factory=lambda: dict.fromkeys(ORDERS, 0))
    confirmed: str | None = None

    def add(self, written: Written) -> None:
        """Take in a batch of times."""
        self.dates |= {text: days for text in written.dates if (days := readings_of(text))}
        if self.example is None:
            return
        new_day = np.diff(written.which) != 0
        timed = written.has_clock[1:] & (np.diff(written.clock) != 0)
        for order in ORDERS:
            steps = np.abs(np.diff(written.days(order) * DAY + written.clock))
            self.midnights[order] += int((new_day & timed & (steps <= DAY / 2)).sum())

    def confirm(self, written: Written, days: Floats) -> None:
        """Settle the order from another column, which gives each row's day since 1970 as a number."""
        agree = [order for order in ORDERS if (written.days(order) == days).mean() > 0.9]
        self.confirmed = agree[0] if len(agree) == 1 else self.confirmed

    @property
    def possible(self) -> list[str]:
        """Return the orders that read the most dates.

        Nearly any two-digit date can be read year-first, so that order counts only if it brings the dates a
        hundred times closer together.
        """
        counts = {order: sum(order in days for days in self.dates.values()) for order in ORDERS}
        orders = [order for order in ORDERS if counts[order] == max(counts.values())]
        if "year_first" in orders and len(orders) > 1:
            spans = {order: self._span(order) for order in orders}
            rival = min(span for order, span in spans.items() if order != "year_first")
            return ["year_first"] if 100 * spans["year_first"] < rival else orders[:-1]
        return orders

    def _span(self, order: str) -> int:
        days = [readings[order] for readings in self.dates.values() if order in readings]
        return max(days, default=0) - min(days, default=0)

    @property
    def example(self) -> str | None:
        """Return a date whose meaning depends on the order, if there is one."""
        return next(filter(depends_on_order, self.dates), None)

    @property
    def half_swapped(self) -> bool:
        """Say whether a spreadsheet in the wrong locale has spoiled the dates.

        It swaps day and month up to the 12th, and leaves the later dates as text.
        """
        fixed = [
            date(1970, 1, 1) + timedelta(days[ORDERS[0]])
            for text, days in self.dates.items()
            if text[:4].isdigit() and days.keys() == set(ORDERS)
        ]
        texts = [days for text, days in self.dates.items() if not text[:4].isdigit()]
        return (
            bool(texts)
            and any(day.day != day.month for day in fixed)
            and all(day.day <= 12 for day in fixed)
            and not any({"day_first", "month_first"} <= days.keys() for days in texts)
        )

    def latest(self) -> str | None:
        """Return the order in which dates such as 260114 lie closest together, and then nearest to today."""
        today = (date.today() - date(1970, 1, 1)).days + 1

        def rank(order: str) -> tuple[bool, int, int]:
            last = max(days[order] for days in self.dates.values())
            return last > today, self._span(order), -last

        readable = [order for order in ORDERS if all(order in days for days in self.dates.values())]
        return min(readable, key=rank, default=None) if self.dates else None

    def proven(self) -> str | None:
        """Return the order that another column confirms, or the only one that reads the most dates."""
        possible = self.possible
        return self.confirmed or (possible[0] if len(possible) == 1 else None)

    def likely(self) -> str | None:
        """Choose between two possible orders, or return None.

        The right one lets the record run through midnight into the next day. Failing that, dots mean day-
        first.
        """
        if all(days.get("day_first") == days.get("month_first") for days in self.dates.values()):
            return "day_first"
        running = [order for order in self.possible if self.midnights[order]]
        if len(running) == 1:
            return running[0]
        return "day_first" if all("." in text for text in self.dates) else None
