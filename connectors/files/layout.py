"""Finds the readings in a table, whether it has a column per tag or a row per sample."""

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field

from connectors import words
from connectors.errors import BadInputError
from connectors.files import names
from connectors.files.flag_columns import FlagColumn, find_flag_columns
from connectors.files.grid import Grid, labels_in
from connectors.files.table import Table
from connectors.files.time_columns import TimeColumns, find_time_columns

_MOST_LABELS = 12
_LONGEST_LABEL = 200  # characters
_SERIAL = re.compile(r"(?i)serial|serien|identifi")


@dataclass
class Layout:
    """One time axis of a table, and the readings that go with it."""

    table: Table
    headings: list[str]
    skip: int  # rows above the data
    time: TimeColumns
    title: list[str]  # the lines above the headings
    units: dict[int, str]  # from a row of units
    # A column per tag:
    columns: dict[str, int] = field(default_factory=dict)  # where each wanted name is
    # A row per sample:
    tag: int | None = None
    values: list[int] = field(default_factory=list)  # the first that is filled holds the reading
    unit: int | None = None
    # Either way:
    flags: list[FlagColumn] = field(default_factory=list)
    labels: list[int] = field(default_factory=list)  # other columns, which might say whose a row is
    title_labels: dict[str, str] = field(default_factory=dict)  # what the title says of whose all rows are

    @property
    def readings(self) -> list[int]:
        return list(self.columns.values()) if self.tag is None else self.values

    @property
    def places(self) -> set[int]:
        """Return the positions of all the columns that have to be read."""
        others = (self.tag, self.unit, *(flag.place for flag in self.flags), *self.labels)
        return {*self.time.columns, *self.readings, *(place for place in others if place is not None)}


def find_layouts(
    grid: Grid, wanted: Collection[str] | None, time_column: str | None
) -> tuple[list[Layout], list[str]]:
    """Return the layouts that hold wanted names, and all headings. None wants every column of numbers."""
    headings = [heading for heading in grid.headings if heading]
    flags = find_flag_columns(grid)
    flagging = {flag.place for flag in flags}
    tag = _tag_column(grid, wanted, flagging)
    columns = _columns(grid, wanted, flagging) if tag is None else {}
    if not any(grid.cells) or (tag is None and not columns):
        return [], headings
    title = [" ".join(filter(None, row)) for row in grid.rows[: grid.header or 0] if any(row)]
    units = _units(grid)
    layouts = [
        Layout(grid.table, grid.headings, grid.skip, time, title, units, title_labels=_title_labels(grid))
        for time in find_time_columns(grid, time_column, set(columns.values()) if wanted else set())
    ]
    if tag is not None:
        return [_with_labels(_with_samples(layouts[0], grid, tag, flags), grid)], []
    for name, place in columns.items():
        # Where every tag has a time column of its own, that is the nearest on its left.
        layout = next((one for one in reversed(layouts) if one.time.main[0] <= place), layouts[0])
        if place in layout.time.columns:
            # PI DataLink puts the tag's name above its times, and nothing above its values.
            if grid.kinds[place : place + 2] != ["moment", "number"] or grid.headings[place + 1]:
                continue
            place += 1
        layout.columns[name] = place
    for layout in layouts:
        own = set(layout.columns.values())
        layout.flags = [
            flag for flag in flags if flag.place not in own and (flag.readings is None or flag.readings & own)
        ]
    found = [_with_labels(layout, grid) for layout in layouts if layout.columns]
    return found, list(columns) if wanted is None else headings


def _title_labels(grid: Grid) -> dict[str, str]:
    return labels_in(grid.rows[: grid.header or 0])


def _own_names(grid: Grid) -> list[str]:
    """Return what a table's lone Value column may be called: as its title says, or as its file is."""
    titled = [value for key, value in _title_labels(grid).items() if words.TAG.name(key)]
    return [*titled, grid.table.path.stem]


def _may_name_devices(grid: Grid, place: int, layout: Layout) -> bool:
    """Rule out remarks, and a column that repeats the reading, as in "hot_in: 82.0"."""
    rows = grid.rows[grid.skip :][:20]
    repeats = all(f" {row[layout.readings[0]]}" in row[place] for row in rows)
    return not repeats and all(len(row[place]) < _LONGEST_LABEL for row in rows)


def _with_labels(layout: Layout, grid: Grid) -> Layout:
    """Add the columns that might say which device a row is from, the likeliest first."""
    taken = layout.places
    named = [place for place in grid.of_kind("number", "text") if words.is_identifier(grid.headings[place])]
    # A serial number outlasts a position on the bus, so it is the better one for a message to name.
    named.sort(key=lambda place: not _SERIAL.search(grid.headings[place]))
    texts = [place for place in grid.of_kind("text") if _may_name_devices(grid, place, layout)]
    for place in texts:
        if place not in taken:
            grid.headings[place] = grid.headings[place] or f"column {place + 1}"
    codes = [
        place
        for place in grid.of_kind("number")
        if grid.headings[place] and len(seen := set(grid.cells[place])) <= 8 and all(map(str.isdigit, seen))
    ]
    layout.labels = [place for place in dict.fromkeys(named + texts + codes) if place not in taken][
        :_MOST_LABELS
    ]
    return layout


def _value_columns(grid: Grid) -> list[int]:
    """Return the columns that are headed like Value. Those of text count only if none holds numbers."""
    headed = [
        place for place, heading in enumerate(grid.headings) if words.VALUE.name(names.split_unit(heading)[0])
    ]
    texts = [
        place
        for place in headed
        if grid.kinds[place] == "text" and not words.TYPED_VALUE.name(grid.headings[place])
    ]
    has_numbers = any(grid.kinds[place] == "number" for place in headed)
    return [place for place in headed if not (has_numbers and place in texts)]


def _every_column(grid: Grid, flagging: set[int]) -> dict[str, int]:
    if len(values := _value_columns(grid)) == 1 and grid.kinds[values[0]] == "number":
        numbers = [place for place in grid.of_kind("number") if not words.TIME.occur_in(grid.headings[place])]
        if set(numbers) - flagging == set(values):
            return {_own_names(grid)[0]: values[0]}
    above_times = [
        place
        for place in grid.of_kind("moment")
        if grid.kinds[place + 1 : place + 2] == ["number"] and not grid.headings[place + 1]
    ]
    counts = Counter(grid.headings)
    return {
        heading: place
        for place in sorted({*grid.of_kind("number"), *above_times} - flagging)
        if (heading := grid.headings[place]) and counts[heading] == 1 and not words.is_identifier(heading)
    }


def _columns(grid: Grid, wanted: Collection[str] | None, flagging: set[int]) -> dict[str, int]:
    if wanted is None:
        return _every_column(grid, flagging)
    found = names.match(wanted, grid.headings)
    if not found and (values := _value_columns(grid)):  # a file for each tag, named after it
        found = dict.fromkeys(names.match(wanted, _own_names(grid)), values)
    first_at: dict[int, str] = {}
    for name, places in found.items():
        if any(grid.cells[place] != grid.cells[places[0]] for place in places):
            listed = " and ".join(f"{place + 1} ('{grid.headings[place]}')" for place in places)
            raise BadInputError(
                f"{grid.table.label}: '{name}' could be column {listed}. Give each column a name of its own."
            )
        if words.tidy(rival := first_at.setdefault(places[0], name)) != words.tidy(name):
            raise BadInputError(
                f"{grid.table.label}: the column '{grid.headings[places[0]]}' could be '{name}' or "
                f"'{rival}'. Spell it in the plant file as the file does."
            )
    return {name: places[0] for name, places in found.items()}


def _units(grid: Grid) -> dict[int, str]:
    units: dict[int, str] = {}
    for row in grid.rows[max((grid.header or 0) - 1, 0) : grid.skip]:
        filled = {place: cell for place, cell in enumerate(row) if cell}
        if row is not grid.headings and sum(map(words.is_unit, filled.values())) >= max(
            1, (len(filled) - 1) / 2
        ):
            units = {place: words.unbracketed(cell) for place, cell in filled.items()}
    return units


def _tag_column(grid: Grid, wanted: Collection[str] | None, flagging: set[int]) -> int | None:
    """Return the column of tag names, if the table has a row per sample."""
    if any(not words.VALUE.name(name) for name in names.match(wanted or (), grid.headings)):
        return None
    texts = [place for place in grid.of_kind("text") if place not in flagging]
    # Beside a Value, a column of text that is headed Reading holds the names.
    worded = [
        place for place in grid.named(words.VALUE) if place in texts and place not in _value_columns(grid)
    ]
    titled = sorted(
        grid.named(words.TAG) + worded, key=lambda place: (place not in texts, not grid.varies(place))
    )
    for place in [*titled, *texts]:
        if names.match(wanted or (), set(grid.cells[place])):
            return place
    if names.match(wanted or (), _own_names(grid)):
        return None
    # In a file that is sorted by tag, the wanted ones may come far down.
    if titled and _value_columns(grid):
        return titled[0]
    names_them = sorted(texts, key=lambda place: not grid.varies(place))
    return names_them[0] if texts and len(grid.of_kind("number")) == 1 and grid.width > 2 else None


def _with_samples(layout: Layout, grid: Grid, tag: int, flags: list[FlagColumn]) -> Layout:
    layout.tag = tag
    # Beside one value there is nothing else that a Status could speak of.
    layout.flags = [
        FlagColumn(flag.place, flag.certain or words.QUALITY.name(grid.headings[flag.place]))
        for flag in flags
    ]
    # Some plants call an exchanger a unit.
    units = [place for place in grid.named(words.UNIT) if any(map(words.is_unit, grid.cells[place]))]
    layout.unit = next(iter(units), None)
    free = [
        place
        for place in grid.of_kind("number")
        if place not in layout.places and not words.TIME.occur_in(grid.headings[place])
    ]
    free = [place for place in free if not words.is_identifier(grid.headings[place])]
    named = _value_columns(grid)
    if not (named or free):  # a State of whole numbers is then the reading itself
        free = [
            flag.place for flag in layout.flags if not flag.certain and grid.kinds[flag.place] == "number"
        ]
        layout.flags = [flag for flag in layout.flags if flag.place not in free]
    if not named and len(free) != 1:
        raise BadInputError(
            f"{grid.table.label} has a row per sample, but it is not clear which column holds the readings. "
            "Head that column 'Value', and any column of flags 'Quality'."
        )
    typed = grid.named(words.TYPED_VALUE)
    layout.values = typed if named == typed and typed else (named or free)[:1]
    return layout
