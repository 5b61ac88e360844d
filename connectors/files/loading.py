"""Reads every file once into a spool."""

import gzip
import zlib
from collections.abc import Callable, Collection, Iterator, Sequence
from itertools import combinations
from pathlib import Path

import numpy as np
import pyarrow as pa

from connectors.errors import BadInputError
from connectors.files.conventions import decimal_marks, settle_date_orders
from connectors.files.descriptions import descriptions_of
from connectors.files.devices import Choice, DeviceWatch, choices, chosen_rows
from connectors.files.findings import Findings
from connectors.files.grid import Grid
from connectors.files.layout import Layout, find_layouts
from connectors.files.opening import open_tables, unreadable
from connectors.files.options import Options, Selection, setting
from connectors.files.parsing import Shared, TableParser
from connectors.files.parts import check_no_other_headings, parts_of
from connectors.files.spool import Spool
from connectors.files.timeline import Instants, Timeline


def load(
    paths: Sequence[Path],
    wanted: Collection[str] | None,
    options: Options,
    scratch: Path,
    on_progress: Callable[[float], None] = lambda share: None,
) -> tuple[Spool, Findings]:
    """Read the samples of the wanted names, or with None of all, into a spool in the folder `scratch`.

    Raises BadInputError for a file that cannot be read, or that can be read in two ways.
    """
    spool, findings = Spool(scratch / "samples"), Findings()
    spool.path.write_bytes(b"")
    shared = Shared(options, spool, findings, DeviceWatch())
    columns = wanted and {options.selections.get(name, Selection(name)).column: None for name in wanted}
    layouts = [layout for path in paths for layout in _layouts(path, columns, options, findings)]
    try:
        marks = decimal_marks(layouts, options, findings)
        timelines = [Timeline(layout, options, mark) for layout, mark in zip(layouts, marks, strict=True)]
        if not options.date_order:
            settle_date_orders(layouts, timelines, findings)
        undated: list[TableParser] = []
        every: list[TableParser] = []
        for done, (layout, timeline, mark) in enumerate(zip(layouts, timelines, marks, strict=True)):
            among = choices(layout, wanted, options, findings)
            parsers = [TableParser(layout, timeline, mark, choice, shared) for choice in among]
            for share in _parse(layout, timeline, among, parsers, findings):
                on_progress((done + share) / len(layouts))
            every += parsers
            for note in timeline.notes:
                findings.note(layout.table.label, note)
            if timeline.counts_from_start:
                undated += parsers
            if not timeline.anchored:
                findings.note(
                    layout.table.label,
                    f"there is no date, so times count from 1970. To date them, {setting('start', 'DATE')}",
                )
        shared.devices.check(findings)
        for parser in every:
            parser.finish()
    except (gzip.BadGzipFile, EOFError, zlib.error, pa.ArrowException) as error:
        raise unreadable(paths[0] if len(paths) == 1 else Path("One of the files"), error) from None
    _refuse_interleaving(undated)
    return spool, findings


def _parse(
    layout: Layout, timeline: Timeline, among: list[Choice], parsers: list[TableParser], findings: Findings
) -> Iterator[float]:
    """Make one pass through the table, however many devices it holds. Yield the share that is done."""
    places = sorted({*layout.places, *(place for choice in among for place in choice.values)})
    for cells in layout.table.batches(places, layout.skip) if parsers else ():
        instants = timeline.read(cells)
        check_no_other_headings(layout, cells, np.isnan(instants.first))
        for parser, rows in zip(parsers, chosen_rows(cells, among, layout, findings), strict=True):
            if rows is None:
                parser.add(cells, instants)
            elif len(rows):
                parser.add(cells.take(rows), Instants(instants.first[rows], instants.second[rows]))
            cells.misshapen = ()  # nobody's rows, which are told of once
        yield cells.progress


def _layouts(
    path: Path, wanted: Collection[str] | None, options: Options, findings: Findings
) -> list[Layout]:
    found, has_rows = [], False
    for table in open_tables(path, wanted or (), options):
        for note in table.notes:
            findings.note(table.label, note)
        whole = Grid(table, wanted or ())
        for part in parts_of(whole):
            grid = whole if part is table else Grid(part, wanted or ())
            layouts, headings = find_layouts(grid, wanted, options.time_column)
            findings.present |= dict.fromkeys(headings)
            for layout in layouts if wanted is None else ():
                findings.descriptions |= descriptions_of(layout)
            found += layouts
        has_rows = has_rows or sum(map(any, table.head)) > 1
    if not found:
        findings.note(str(path), "it has none of the columns." if has_rows else "it has no rows of data.")
    return found


def _refuse_interleaving(undated: list[TableParser]) -> None:
    """Refuse two logs that each count from their own start, since they would be shuffled into one."""
    for one, other in combinations(undated, 2):
        overlap = min(one.ledger.end, other.ledger.end) - max(one.ledger.start, other.ledger.start)
        shorter = min(one.ledger.end - one.ledger.start, other.ledger.end - other.ledger.start)
        if overlap > 0.5 * shorter and not set(one.names).isdisjoint(other.names):
            raise BadInputError(
                f"{one.origin.label} and {other.origin.label} count the same seconds and give no date, so "
                "their rows cannot be put in order. Write each file's start, like 2026-01-31 14:30:00, on a "
                "line above its headings, or replay them one at a time."
            )
