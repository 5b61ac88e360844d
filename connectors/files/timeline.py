"""Gives each row of a table its instant, however the time is written."""

from dataclasses import dataclass
from datetime import tzinfo
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from connectors import words
from connectors.errors import BadInputError
from connectors.files.dates import OrderEvidence, Written, has_ranges, parse_written
from connectors.files.layout import Layout
from connectors.files.local_time import to_utc
from connectors.files.numbers import parse_numbers
from connectors.files.options import Options, setting
from connectors.files.table import Cells, Flags, Floats, Indices, distinct, groups, pick
from connectors.files.title import start_in, unclear_zone, zone_in, zone_of
from connectors.numbers import number_in
from connectors.times import DAY, EXCEL_1970, ORDERS, OTHER_EPOCHS, depends_on_order, epoch_of

_LAST_INSTANT = 7e9
_LATEST_START = 1e5  # seconds; a bare count that begins higher is more likely a date in digits
_WINCC_TIME = "time_ms"  # despite its name, a spreadsheet's date times a million
_SECONDS = {"ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0, "d": DAY}
_OTHER_EPOCHS = {epoch.name: epoch for epoch in OTHER_EPOCHS}
_UNIT_WORDS = {
    "ms": words.Words("ms msec millis milliseconds мс"),
    "s": words.Words("s sec secs second seconds seg sek с сек"),
    "min": words.Words("min mins minute minutes мин"),
    "h": words.Words("h hr hrs hour hours ч"),
    "d": words.Words("d day days сут"),
}


@dataclass
class Instants:
    """Seconds since 1970, UTC. NaN where a row has no time."""

    first: Floats
    second: Floats  # differs only in the hour that a clock change repeats or skips


class Timeline:
    """Reads one layout's time column, batch after batch."""

    def __init__(self, layout: Layout, options: Options, mark: str) -> None:
        self._layout, self._options, self._mark, self._time = layout, options, mark, layout.time
        self._heading = f"{self._time.heading} {layout.units.get(self._time.main[0], '')}".strip()
        self.order = options.date_order or "day_first"
        self.notes: list[str] = []
        self.zone = zone_of(layout, self._heading, options, self.notes)
        head = Cells(0, pick(layout.table.head[layout.skip :], self._time.columns), 0.0)
        clock = self._time.clock
        self._ranges = has_ranges(self._time.main_cells(head) if clock is None else head.columns[clock])
        self._unit = self._numeric_unit(head) if self._time.numeric else ""
        self._clock_only = not (self._unit or self._time.has_own_clock or self._written(head).dated.any())
        self.elapsed = self._unit in _SECONDS or self._clock_only
        self._title = start_in(layout.title, self.zone) if self.elapsed and options.start is None else None
        self.counts_from_start = self.elapsed and self._title is None
        self.anchored = not self.counts_from_start or options.start is not None
        self._last_day, self._last_clock = np.nan, np.nan
        self._taken_for_iso = self._from_zero = False
        if not (self.anchored or options.time_unit or options.time_column):
            self._check_no_date_is_missed()

    def _check_no_date_is_missed(self) -> None:
        """Refuse to count from 1970 where the file seems to have dates, which were not understood."""
        layout, main = self._layout, self._time.main[0]
        first = next((row for row in layout.table.head[layout.skip :] if row[main]), [])
        is_bare_count = self._unit and not any(
            known.occur_in(self._heading) for known in _UNIT_WORDS.values()
        )
        for place, (heading, cell) in enumerate(zip(layout.headings, first, strict=False)):
            is_date = words.DATE.name(heading) and words.bare(heading) != "data"  # which is also English
            if place == main:
                count = number_in(cell, self._mark) if is_bare_count else None
                is_missed = (count or 0) >= (_LATEST_START / 100 if is_date else _LATEST_START)
            else:
                is_missed = is_date and bool(cell) and place not in layout.readings
            if is_missed:
                raise BadInputError(
                    f"{layout.table.label}: '{cell.removesuffix('e0')}' under '{heading}' is no date that "
                    "can be read, so the rows would land in 1970. Write times like 2026-01-31 14:30:00. "
                    f"If the time is elapsed, {setting('start', 'DATE')}"
                )

    def _numeric_unit(self, head: Cells) -> str:
        values = parse_numbers(self._time.main_cells(head), self._mark).values
        values = np.unique(values[np.isfinite(values)])
        middle = float(np.median(values)) if len(values) else 0.0
        step = float(np.median(np.diff(values))) if len(values) > 1 else 0.0
        self._to_the_second = not 0 < step * DAY < 0.8
        self._per_second = 1000.0 ** max(np.floor(np.log10(max(middle, 1) / 1e8) / 3), 0)
        if self._options.time_unit:
            return self._options.time_unit
        stated = [unit for unit, known in _UNIT_WORDS.items() if known.occur_in(self._heading)]
        if self._heading.casefold() == _WINCC_TIME and _is_serial(middle / 1e6):
            return "wincc"
        epoch = epoch_of(middle)
        if epoch and epoch.zero and stated in ([], ["s"]):
            self.notes.append(f"'{self._heading}' was read as {epoch.name}.")
            return epoch.name
        if epoch and not epoch.zero and not (stated == ["ms"] and middle < 1e11):
            return "epoch"
        if stated and not (stated == ["d"] and _is_serial(middle)):
            return stated[0]
        if not _is_serial(middle):
            self.notes.append(
                f"'{self._heading}' was read as elapsed seconds. "
                f"If it counts something else, {setting('time_unit', 'min', 'h')}"
            )
            return "s"
        # A counter of seconds steps by tenths or more, and a fraction of a day hardly ever does.
        counts = step > 0.9 or (abs(step * 10 - round(step * 10)) < 0.05 * step and step != 0.5)
        if counts and not stated and not words.DATE.occur_in(self._heading):
            raise BadInputError(
                f"{self._layout.table.label}: {values[0]:g} in '{self._heading}' could be a spreadsheet's "
                f"date or a count of seconds. To settle it, {setting('time_unit', 'excel', 's')}"
            )
        self.notes.append(f"'{self._heading}' was read as a spreadsheet's dates.")
        return "excel"

    def _written(self, cells: Cells) -> Written:
        written = parse_written(self._time.main_cells(cells), self.zone, self._ranges)
        if self._time.clock is not None:
            clock = parse_written(cells.columns[self._time.clock], self.zone, self._ranges)
            # Some exports leave midnight out.
            timeless = clock.rows_where([not text for text in clock.dates])
            written.clock = np.where(timeless & (clock.has_clock | written.dated), clock.clock, np.nan)
            written.offset, written.has_clock = clock.offset, clock.has_clock
        elif self._time.clock_parts:
            written.clock = self._time.seconds_of_day(cells, self._mark)
            written.has_clock = np.isfinite(written.clock)
        return written

    def order_evidence(self) -> OrderEvidence:
        """Read as much of the table as it takes to tell day-first from month-first."""
        evidence = OrderEvidence()
        if self._title:
            evidence.add(self._title)
        if self._unit or self._clock_only:
            return evidence
        serial = [place for place, name in enumerate(self._layout.headings) if name.casefold() == _WINCC_TIME]
        for cells in self._layout.table.batches([*self._time.columns, *serial], self._layout.skip):
            if _as_iso(self._time.main_cells(cells)) is not None and not evidence.dates:
                break
            evidence.add(written := self._written(cells))
            if serial:
                evidence.confirm(
                    written, parse_numbers(cells.columns[serial[0]], self._mark).values // 1e6 - EXCEL_1970
                )
            if evidence.proven() or evidence.example is None:
                break
        if self._time.compact and evidence.example and (order := evidence.latest()):
            evidence.confirmed = order
            self.notes.append(
                f"dates such as {evidence.example.replace('-', '')} were read {order.replace('_', '-')}. "
                f"If that is wrong, {setting('date_order', *(one for one in ORDERS if one != order))}"
            )
        self._taken_for_iso = evidence.example is None
        return evidence

    def read(self, cells: Cells) -> Instants:
        """Return the instants of the next batch of rows. Batches must come in the table's order."""
        column = self._time.main_cells(cells)
        if self._unit:
            return self._from_numbers(parse_numbers(column, self._mark).values)
        is_simple = not (self._time.has_own_clock or self._ranges or _has_bare_dates(column))
        if is_simple and (iso := _as_iso(column)) is not None:
            return self._in_own_zones(cells, iso[0], np.full(len(column), 0.0 if iso[1] else np.nan))
        written = self._written(cells)
        if (unclear := np.isinf(written.offset)).any():
            if not self._options.zone_is_stated:
                place = self._time.main[0] if self._time.clock is None else self._time.clock
                raise unclear_zone(
                    str(cells.columns[place][int(unclear.argmax())]), self._layout, self._options
                )
            written.offset[unclear] = np.nan
        if self._clock_only:
            return self._from_clock(np.where(written.clock_only, written.clock, np.nan))
        if self._taken_for_iso and (late := next(filter(depends_on_order, written.dates), None)):
            raise BadInputError(
                f"{self._layout.table.label}: the dates change their form at '{late}'. If the earlier ones "
                f"are right, {setting('date_order', 'day_first', 'month_first')}"
            )
        days = written.days(self.order)
        if len(undated := np.flatnonzero(np.isnan(days))):
            # A spreadsheet shows the dates that lost their format as numbers.
            serials = parse_numbers(column.take(undated), self._mark).values
            days[undated] = np.where(_is_serial(serials), serials - EXCEL_1970, np.nan)
        if self._time.has_own_clock:
            days = self._carried_down(np.floor(days), written)
        local = np.round(days * DAY) + written.clock
        if self._layout.tag is None:
            local[_dated_totals(local, written.has_clock)] = np.nan
        return self._in_own_zones(cells, local, written.offset)

    def _in_own_zones(self, cells: Cells, local: Floats, offset: Floats) -> Instants:
        """Turn local times into instants, in each row's own zone if a column gives one."""
        instants = self._localised(local, offset)
        if self._time.zone is not None:
            texts, which = distinct(cells.columns[self._time.zone])
            for one, rows in groups(which, np.isfinite(local)):
                own = self._localised(
                    local[rows], offset[rows], zone_in(texts[one].strip(), self._layout, self._options)
                )
                instants.first[rows], instants.second[rows] = own.first, own.second
        return instants

    def _carried_down(self, days: Floats, written: Written) -> Floats:
        """Fill in the days of a log sheet, which gives the date only in each day's first row."""
        ditto = written.rows_where([not text for text in written.dates])
        days = np.append(self._last_day, days)
        source = np.maximum.accumulate(
            np.where(np.append(False, ditto | np.isnan(written.clock)), 0, np.arange(len(days)))
        )
        self._last_day = days[source[-1]]
        return days[source[1:]]

    def _localised(self, local: Floats, offset: Floats, zone: tzinfo | None = None) -> Instants:
        local = np.where((local >= 0) & (local < _LAST_INSTANT), local, np.nan)
        stated = np.isfinite(offset)
        first, second = to_utc(np.where(stated, np.nan, local), zone or self.zone)
        # Where clocks skip midnight, a row with just a date still means that day.
        second = np.where((second < first) & (local % DAY == 0), first, second)
        first[stated] = second[stated] = (local - offset)[stated]
        return Instants(first.round(3), second.round(3))

    def _from_numbers(self, values: Floats) -> Instants:
        if self._unit in ("excel", "wincc"):
            local = (values / (1e6 if self._unit == "wincc" else 1) - EXCEL_1970) * DAY
            whole = self._to_the_second or self._unit == "wincc"
            return self._localised(np.round(local, 0 if whole else 3), np.full(len(values), np.nan))
        if self._unit in _OTHER_EPOCHS:
            _, per_second, zero, is_local = _OTHER_EPOCHS[self._unit]
            return self._localised(
                values / per_second - zero, np.full(len(values), np.nan if is_local else 0.0)
            )
        if self._unit == "epoch":
            return self._localised(values / self._per_second, np.zeros(len(values)))
        return self._localised(self._start() + values * _SECONDS[self._unit], np.zeros(len(values)))

    def _from_clock(self, clock: Floats) -> Instants:
        """Date the times of day in a file that has no dates. A step back by most of a day is midnight."""
        known = np.isfinite(clock)
        if not known.any():
            return Instants(clock, clock)
        unwrapped = np.append(
            clock[known][0] if np.isnan(self._last_clock) else self._last_clock, clock[known]
        )
        clock[known] = np.unwrap(unwrapped, period=DAY)[1:]
        is_first, self._last_clock = np.isnan(self._last_clock), clock[known][-1]
        if is_first:
            self._from_zero = clock[known][0] < 60
        if self._title is None or self._from_zero:
            return self._localised(self._start() + clock, np.zeros(len(clock)))
        return self._localised(self._title.days(self.order)[0] * DAY + clock, np.full(len(clock), np.nan))

    def _start(self) -> float:
        if self._title is None:
            return self._options.start or 0.0
        local = self._title.days(self.order) * DAY + self._title.clock
        return float(self._localised(local, self._title.offset).first[0])


def _has_bare_dates(cells: pa.Array) -> bool:
    """Say whether some cells have only a date among longer ones. Arrow would take them all for midnight."""
    if not pa.types.is_string(cells.type) or not len(cells):
        return False
    lengths = pc.min_max(pc.binary_length(cells))
    return bool(lengths["min"].as_py() == len("2026-01-31") < lengths["max"].as_py())


def _dated_totals(local: Floats, has_clock: Flags) -> Indices:
    """Return the rows with only a date that break the order of the timed rows, as daily totals do."""
    rows = np.flatnonzero(np.isfinite(local))
    steps = np.sign(np.diff(local[rows]))
    against = (steps != np.sign(steps.sum())) & has_clock[rows[:-1]] & ~has_clock[rows[1:]]
    in_order = abs(steps.sum()) > len(steps) / 2
    return rows[1:][against & in_order]


def _is_serial(number: Any) -> Any:
    """Say whether a number is a spreadsheet's date from 1990 to 2050."""
    return (number > 32874) & (number < 55000)


def _as_iso(cells: pa.Array) -> tuple[Floats, bool] | None:
    """Return the seconds of typed or ISO 8601 times, and whether those are UTC. None for any other form."""
    if not pa.types.is_timestamp(cells.type):
        text = cells.cast(pa.string())
        # A failed cast is slow, so the first cell is tried alone.
        zone = next(
            (zone for zone in ("", "UTC") if _as_timestamps(text.slice(0, 1), zone) is not None), None
        )
        if zone is None or (cells := _as_timestamps(text, zone)) is None:
            return None
    per_second = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9}[cells.type.unit]
    ticks = pc.cast(cells.cast(pa.int64()), pa.float64(), safe=False)
    return ticks.to_numpy(zero_copy_only=False) / per_second, bool(cells.type.tz)


def _as_timestamps(text: pa.Array, zone: str) -> pa.Array | None:
    try:
        return text.cast(pa.timestamp("ns", zone or None))
    except pa.ArrowInvalid:
        return None
