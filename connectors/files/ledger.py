"""Accounts for every row of a table that is left out, and notes which way its times run."""

import numpy as np

from connectors.errors import BadInputError
from connectors.files.findings import Findings
from connectors.files.layout import Layout
from connectors.files.options import setting
from connectors.files.table import Cells, Flags, distinct
from connectors.files.timeline import Instants, Timeline
from connectors.times import DAY, readings_of

_FEW_ROWS = 12  # a footer of totals, or the odd damaged line
_IN_1970 = "a time in 1970"
_YEAR = 365 * DAY
_LONGEST_FROM_ZERO = 10 * _YEAR  # no record that counts from zero is longer
_SHORTEST_TRIAL = 1.0  # seconds; Unix seconds that were taken for nanoseconds span less


class Ledger:
    """The account of one table's rows: how many were kept, which were left out and why, and their span."""

    def __init__(self, layout: Layout, timeline: Timeline) -> None:
        self._layout, self._timeline, self._label = layout, timeline, layout.table.label
        self.start, self.end = np.inf, -np.inf
        self._left_out: dict[str, tuple[int, str]] = {}
        self._kept = self._forward = self._backward = self._leaps_back = self._leaps_forward = 0
        self._last_time = np.nan
        self._restart = self._first_in_1970 = ""

    @property
    def newest_first(self) -> bool:
        return self._backward > self._forward

    @property
    def in_time_order(self) -> bool:
        return not (self._leaps_forward if self.newest_first else self._leaps_back)

    def without_lost_clock(self, cells: Cells, instants: Instants) -> tuple[Instants, Flags]:
        """Take the time from rows that are dated 1970 among later ones, and say which rows those are."""
        lost = (instants.first < _YEAR) & (not self._timeline.elapsed)
        if not lost.any():
            return instants, lost
        if max(self.end, np.nanmax(instants.first)) < _LONGEST_FROM_ZERO:
            self._first_in_1970 = self._first_in_1970 or self._place(cells, lost)
            return instants, np.zeros_like(lost)
        self._leave_out(_IN_1970, int(lost.sum()), self._place(cells, lost))
        return Instants(np.where(lost, np.nan, instants.first), np.where(lost, np.nan, instants.second)), lost

    def add(self, cells: Cells, instants: Instants, has_number: Flags) -> None:
        """Count a batch's rows.

        `has_number` marks those with a reading, which are missed if they have no time.
        """

        def leave_out(cause: str, lost: Flags) -> None:
            if lost.any():
                self._leave_out(cause, int(lost.sum()), self._place(cells, lost))

        timed = np.isfinite(instants.first)
        if not timed.all():
            leave_out("no readable time", ~timed & has_number)
            self._check_date_order(cells, ~timed)
        leave_out("a time that the clock change skips", instants.second < instants.first)
        if cells.misshapen:
            self._leave_out("too many or too few cells", len(cells.misshapen), f"line {cells.misshapen[0]}")
        time = instants.first[timed]
        if not len(time):
            return
        steps = np.diff(time, prepend=self._last_time)
        self._kept, self._last_time = self._kept + len(time), time[-1]
        self._forward += int((steps > 0).sum())
        self._backward += int((steps < 0).sum())
        self._leaps_back += int((steps < -7200).sum())
        self._leaps_forward += int((steps > 7200).sum())
        self.start, self.end = min(self.start, time.min()), max(self.end, time.max())
        back = steps < -0.5 * (self.end - self.start)
        if self._timeline.elapsed and self._layout.tag is None and back.any() and not self._restart:
            self._restart = f"line {cells.line_of(np.flatnonzero(timed)[back.argmax()])}"

    def _place(self, cells: Cells, rows: Flags) -> str:
        first = int(rows.argmax())
        time = " ".join(str(cells.columns[place][first]) for place in self._layout.time.columns)
        return f"line {cells.line_of(first)}: '{time.strip()}'"

    def _check_date_order(self, cells: Cells, untimed: Flags) -> None:
        for text in distinct(self._layout.time.main_cells(cells).filter(untimed))[0][:1000]:
            days = readings_of(text.strip().partition(" ")[0])
            if {"day_first", "month_first"} & days.keys() and self._timeline.order not in days:
                raise BadInputError(
                    f"{self._label}: '{text}' is no date when read {self._timeline.order.replace('_', '-')}, "
                    "as the others are. Write all dates in one order, best like 2026-01-31, or correct "
                    "--date-order (history.date_order in the plant file)."
                )

    def _leave_out(self, cause: str, count: int, place: str) -> None:
        so_far, first = self._left_out.get(cause, (0, place))
        self._left_out[cause] = so_far + count, first

    def close(self, findings: Findings) -> None:
        """Note what was left out, or raise BadInputError if that is more than the odd row."""
        cures = {
            _IN_1970: "A clock was not set, or a count was given the wrong unit. Export the true times, or "
            "the elapsed seconds as numbers.",
            "no readable time": "Write times like 2026-01-31 14:30:00. If that is the wrong column, "
            + setting("time_column", "NAME"),
            "too many or too few cells": "Give every column a heading. Where commas part the cells, a number "
            "with a comma in it needs quotes.",
            "a time that the clock change skips": f"If the file is not in {self._timeline.zone} time, "
            + setting("timezone", "ZONE"),
        }
        # A trial whose elapsed time was saved as dates begins on the first day, and is read as it is.
        is_elapsed = self.start < DAY and _SHORTEST_TRIAL < self.end - self.start < _LONGEST_FROM_ZERO
        if self._first_in_1970 and not is_elapsed:
            raise BadInputError(
                f"{self._label}: times land in 1970 ({self._first_in_1970}). {cures[_IN_1970]}"
            )
        for cause, (count, place) in self._left_out.items():
            told = f"{count} {'row has' if count == 1 else 'rows have'} {cause} ({place})"
            if not self._kept or (count > max(_FEW_ROWS, 0.05 * self._kept) and "clock" not in cause):
                raise BadInputError(f"{self._label}: {told}. {cures[cause]}")
            cure = f" {cures[cause]}" if "clock" in cause else ""
            findings.note(self._label, f"{told}, and {'was' if count == 1 else 'were'} left out.{cure}")
            findings.rows_left_out[cause] += count
        if self._restart and self._forward > 10 * self._backward:
            raise BadInputError(
                f"{self._label}, {self._restart}: the elapsed time starts again, so the rows cannot be put "
                "in order. Split the file there and give each part a date line above its headings."
            )
