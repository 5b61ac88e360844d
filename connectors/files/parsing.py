"""Parses the readings of one table into the spool."""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from connectors import words
from connectors.errors import BadInputError
from connectors.files import names
from connectors.files.devices import Choice, DeviceWatch
from connectors.files.findings import Findings
from connectors.files.flag_columns import FlagColumn
from connectors.files.holding import Rhythm, hold_limits, recorded_on_change
from connectors.files.layout import Layout
from connectors.files.ledger import Ledger
from connectors.files.limits import MOST_COLUMNS
from connectors.files.local_time import second_pass
from connectors.files.numbers import Numbers, parse_numbers
from connectors.files.options import Options, setting
from connectors.files.quality import QualityColumn
from connectors.files.spool import BAD, Origin, Spool
from connectors.files.table import Cells, Flags, Floats, Indices, distinct, groups
from connectors.files.timeline import Instants, Timeline
from connectors.times import DAY

# WinCC's marks for the runtime going off, and for losing the controller.
_RECORDER_OFF = ("$RT_OFF$", "$RT_DIS$")
_MINUTE = 60.0
_FEW_CLASHES = 6  # different values at one time
_MOST_SHARED = 0.7  # of the samples may share their time with another; four rows to an hour are 0.75
_STOP = -2
_UNWANTED = -1

_Flagged = dict[FlagColumn, Flags]


class Shared(NamedTuple):
    """What all the tables of one replay share."""

    options: Options
    spool: Spool
    findings: Findings
    devices: DeviceWatch


@dataclass
class _Rows:
    """Parsed rows. With a row per sample there is one column, and `series` says whose each row is."""

    first: Floats
    second: Floats
    series: Indices
    columns: list[Floats]

    def __getitem__(self, rows: Flags | slice) -> "_Rows":
        return _Rows(self.first[rows], self.second[rows], self.series[rows], [c[rows] for c in self.columns])


class TableParser:
    """Parses the rows that one `Choice` takes from a table: all of them, or one device's."""

    def __init__(self, layout: Layout, timeline: Timeline, mark: str, choice: Choice, shared: Shared) -> None:
        self._layout, self._mark, self._keys = layout, mark, choice.keys
        self._options, self._spool, self._findings, self._devices = shared
        self._label = layout.table.label
        self.origin = Origin(self._label, per_sample=layout.tag is not None)
        self.ledger = Ledger(layout, timeline)
        keys = choice.keys or {name: name for name in layout.columns}
        self._places = {keys[name]: place for name, place in layout.columns.items() if name in keys}
        self.names = list(self._places)
        self._series_of: dict[str, int] = {}
        body = layout.table.head[layout.skip :]
        self._qualities = {
            flag: QualityColumn(
                layout.headings[flag.place],
                self._options.good_quality,
                flag.certain,
                (row[flag.place] for row in body),
            )
            for flag in layout.flags
        }
        self._rhythms: dict[str, Rhythm] = defaultdict(Rhythm)
        self._repeated_hours: list[_Rows] = []

    def add(self, cells: Cells, instants: Instants) -> None:
        """Parse a batch of rows, whose times are known, and write its samples to the spool."""
        instants, lost = self.ledger.without_lost_clock(cells, instants)
        timed = np.isfinite(instants.first)
        flagged = {flag: one.bad(cells.columns[flag.place], timed) for flag, one in self._qualities.items()}
        read = self._by_column if self._layout.tag is None else self._by_row
        rows = _Rows(instants.first, instants.second, *read(cells, timed, flagged))
        self.ledger.add(cells, instants, np.logical_or.reduce(np.isfinite(rows.columns)) & ~lost)
        if self._layout.labels or self._layout.title_labels:
            self._devices.add(
                self._layout, cells, self.names, rows.series, np.array([rows.first, rows.columns[0]])
            )
        if (repeated := instants.second > instants.first).any():
            self._repeated_hours.append(rows[repeated])
        self._store(rows, instants.first == instants.second)

    def finish(self) -> None:
        """Settle what needed the whole table. Raises BadInputError if it cannot be trusted."""
        self.ledger.close(self._findings)
        for quality in self._qualities.values():
            if doubt := quality.doubt():
                raise BadInputError(f"{self._label}: {doubt}")
            quality.report(self._label, self._findings)
        self._note_near_names()
        self._store_repeated_hours()
        self._check_times_differ()
        self._settle_holding()

    def _by_column(self, cells: Cells, timed: Flags, flagged: _Flagged) -> tuple[Indices, list[Floats]]:
        columns = []
        for name, place in self._places.items():
            numbers = self._numbers(name, cells.columns[place])
            if numbers.bad[~timed].any():  # repeated headings and footers are not bad readings
                numbers.texts = self._numbers(name, cells.columns[place].filter(timed)).texts
            columns.append(self._marked(name, place, numbers, _flags_of(place, flagged, len(timed))))
        return np.zeros(len(timed), dtype=np.int32), columns

    def _numbers(self, name: str, cells: pa.Array) -> Numbers:
        return parse_numbers(cells, self._mark, name in self._options.switches)

    def _by_row(self, cells: Cells, timed: Flags, flagged: _Flagged) -> tuple[Indices, list[Floats]]:
        layout = self._layout
        assert layout.tag is not None
        tags, which = distinct(cells.columns[layout.tag])
        self._learn_tags([tag for tag in tags if tag not in self._series_of])
        series = np.array([self._series_of[tag] for tag in tags], dtype=np.int32)[which]
        readings, bad = _first_filled(cells, layout.values), _flags_of(None, flagged, len(timed))
        values = np.full(len(series), np.nan)
        for one, rows in groups(series, series >= 0):
            numbers = self._numbers(self.names[one], readings.take(rows))
            if layout.unit is not None:
                units, unit_of = distinct(cells.columns[layout.unit].take(rows))
                stated = {units[unit].strip(): members for unit, members in groups(unit_of, unit_of >= 0)}
                numbers.units = numbers.units or {unit: members for unit, members in stated.items() if unit}
            values[rows] = self._marked(self.names[one], layout.values[0], numbers, bad[rows])
        return series, [values]

    def _learn_tags(self, tags: list[str]) -> None:
        self._series_of |= {tag: _STOP if tag.strip() in _RECORDER_OFF else _UNWANTED for tag in tags}
        tags = [tag for tag in tags if tag.strip() and not tag.strip().startswith("$RT_")]
        self._findings.present |= dict.fromkeys(map(str.strip, tags))
        keys = {tag.strip(): tag.strip() for tag in tags} if self._keys is None else self._keys
        if self._keys is None and len(self._series_of) > MOST_COLUMNS:
            raise BadInputError(
                f"{self._label} has over {MOST_COLUMNS:,} tags. Export those of a few exchangers."
            )
        known = {name: place for place, name in enumerate(self.names)}
        for name, places in names.match(keys, tags).items():
            if keys[name] in known and words.tidy(name) not in {words.tidy(tags[place]) for place in places}:
                continue  # another tag, whose name differs from ours only in case
            if keys[name] not in known:
                known[keys[name]] = len(self.names)
                self.names.append(keys[name])
            self._series_of |= dict.fromkeys((tags[place] for place in places), known[keys[name]])
            if unit := names.split_unit(tags[places[0]])[1]:
                self._findings.units[keys[name]].setdefault(unit, self._label)

    def _note_near_names(self) -> None:
        """Note names such as Tout and tout, which may be two instruments or one typed in two ways."""
        ours = {_loosely(tag): tag.strip() for tag, series in self._series_of.items() if series >= 0}
        for tag, series in self._series_of.items():
            if series == _UNWANTED and (near := ours.get(_loosely(tag))):
                self._findings.note(self._label, f"'{tag.strip()}' was taken for another tag than '{near}'.")

    def _marked(self, name: str, place: int, numbers: Numbers, flagged: Flags) -> Floats:
        findings = self._findings
        findings.texts[name].update(numbers.texts)
        findings.flagged[name] += int((flagged & ~numbers.bad).sum())
        if stated := self._layout.units.get(place) or names.split_unit(self._layout.headings[place])[1]:
            findings.units[name].setdefault(stated, self._label)
        for unit, rows in numbers.units.items():
            if change := self._options.conversion(name, unit):
                numbers.values[rows] = numbers.values[rows] * change.scale + change.offset
                findings.note(self._label, f"readings of '{name}' in {unit} were converted to {change.unit}.")
            findings.units[name].setdefault(change.unit if change else unit, self._label)
        numbers.values[numbers.bad | flagged] = BAD
        return numbers.values

    def _store(self, rows: _Rows, chosen: Flags) -> None:
        if self._layout.tag is None:
            columns = dict(zip(self.names, rows.columns, strict=True))
            self._spool.add(self.origin, rows.first, columns, chosen)
            time = rows.first[chosen]
            for name, values in columns.items():
                self._rhythms[name].add(time, values[chosen])
            return
        self.origin.stops.extend(rows.first[chosen & (rows.series == _STOP)])
        for one, members in groups(rows.series, chosen & (rows.series >= 0)):
            self._spool.add(self.origin, rows.first, {self.names[one]: rows.columns[0]}, members)
            members = members[np.argsort(rows.first[members], kind="stable")]
            self._rhythms[self.names[one]].add(rows.first[members], rows.columns[0][members])

    def _store_repeated_hours(self) -> None:
        """Store the rows of hours that clocks repeat, now that it is known which way the file runs."""
        if not (parts := self._repeated_hours):
            return
        rows = _Rows(
            np.concatenate([part.first for part in parts]),
            np.concatenate([part.second for part in parts]),
            np.concatenate([part.series for part in parts]),
            list(np.concatenate([part.columns for part in parts], axis=1)),
        )
        rows = rows[::-1] if self.ledger.newest_first else rows
        season = rows.first // (30 * DAY)
        for one in np.unique(season):
            hour = rows[season == one]
            begins_here = self.ledger.start >= hour.first.min() and self.ledger.end > hour.first.max()
            later, sure = second_pass(hour.first, hour.series, self.ledger.in_time_order, begins_here)
            if not sure and len(later) > 1:
                self._findings.note(
                    self._label,
                    "where clocks went back, the order of the rows does not show which belong to the first "
                    "pass of the repeated hour. The first row for each time was taken as summer time.",
                )
            hour.first = np.where(later, hour.second, hour.first)
            self._store(hour, np.ones(len(later), dtype=bool))

    def _check_times_differ(self) -> None:
        """Refuse a reading of the times that would leave few rows of many, as when the hour is missed."""
        for name, rhythm in self._rhythms.items():
            # Times that have only lost their seconds still give a row a minute, and get a warning.
            is_coarse = min(rhythm.steps, default=np.inf) > _MINUTE
            if (
                is_coarse
                and rhythm.clashes >= _FEW_CLASHES
                and rhythm.same_time >= _MOST_SHARED * rhythm.samples
            ):
                heading = self._layout.time.heading or "the time column"
                raise BadInputError(
                    f"{self._label}: read from '{heading}', the {rhythm.samples} samples of '{name}' have "
                    f"only {rhythm.samples - rhythm.same_time} different times. If the time of day has a "
                    "column of its own, head it 'Time' and write it like 14:30:00. If the rows are of "
                    "several devices, give the tags a where. If that is the wrong column, "
                    + setting("time_column", "NAME")
                )

    def _settle_holding(self) -> None:
        origin, stated = self.origin, self._options.empty_cells
        origin.rank = (self.ledger.start, self.ledger.end, self._layout.table.path.name)
        if not origin.per_sample and (stated == "hold" or (not stated and recorded_on_change(self._rhythms))):
            origin.per_sample = True
            if not stated:
                self._findings.note(
                    self._label,
                    "it is recorded on change, so an empty cell holds the value before it. "
                    f"If not, {setting('empty_cells', 'missing')}",
                )
        if self._options.hold is not None:
            origin.holds = dict.fromkeys(self.names, self._options.hold)
        elif stated == "hold" and self._layout.tag is None:
            origin.holds = dict.fromkeys(self.names, np.inf)
        elif origin.per_sample:
            origin.holds = hold_limits(self._rhythms)
        elif len(self.names) == 1 and not stated and self._rhythms[self.names[0]].only_changes:
            origin.holds = {self.names[0]: np.inf}
        sparse = [name for name, rhythm in self._rhythms.items() if 0 < rhythm.samples < rhythm.rows / 2]
        if sparse and not (stated or origin.per_sample or origin.holds):
            self._findings.note(
                self._label,
                f"most cells under '{sparse[0]}' are empty, and were taken as missing. If an empty cell "
                f"means no change, {setting('empty_cells', 'hold')}",
            )


def _loosely(tag: str) -> str:
    return words.fold(tag).rstrip(".")


def _flags_of(place: int | None, flagged: _Flagged, count: int) -> Flags:
    """Return the rows that are flagged bad for one column of readings, or with None for any."""
    bad = np.zeros(count, dtype=bool)
    for flag, rows in flagged.items():
        if place is None or flag.readings is None or place in flag.readings:
            bad |= rows
    return bad


def _first_filled(cells: Cells, places: list[int]) -> pa.Array:
    """Merge the value columns of a database, which has one for each type and fills only one in a row."""
    if len(places) == 1:
        return cells.columns[places[0]]
    texts = [cells.columns[place].cast(pa.string()) for place in places]
    blank = [pc.match_substring_regex(text, r"(?i)^\s*(null|\\N)?\s*$") for text in texts]
    return pc.coalesce(*(pc.if_else(empty, None, text) for empty, text in zip(blank, texts, strict=True)))
