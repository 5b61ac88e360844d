"""Settles the decimal mark and the order of dates, from a whole file and then from the others."""

import re

from connectors.errors import BadInputError
from connectors.files.dates import OrderEvidence
from connectors.files.findings import Findings
from connectors.files.layout import Layout
from connectors.files.numbers import MarkEvidence
from connectors.files.options import Options, setting
from connectors.files.table import distinct
from connectors.files.text_table import TextTable
from connectors.files.timeline import Timeline
from connectors.numbers import number_in
from connectors.words import fold


def decimal_marks(layouts: list[Layout], options: Options, findings: Findings) -> list[str]:
    """Return each layout's decimal mark: as stated, else as its own numbers prove, else as the others' do."""
    if options.decimal:
        return ["." if options.decimal == "point" else ","] * len(layouts)
    evidence = [_mark_evidence(layout, options) for layout in layouts]
    elsewhere = {one.mark for one in evidence if one.mark}
    return [
        one.mark or _mark_without_proof(layout, one, elsewhere, findings)
        for layout, one in zip(layouts, evidence, strict=True)
    ]


def _mark_evidence(layout: Layout, options: Options) -> MarkEvidence:
    evidence = MarkEvidence()
    rows = layout.table.head[layout.skip :]
    evidence.add(row[place] for row in rows[:100] for place in layout.readings)
    if not evidence.mark:
        evidence.add(cell for row in rows[:50] for place, cell in enumerate(row) if place != layout.tag)
    if not evidence.mark:
        evidence.proofs.update(_temperature_marks(layout, rows, options))
    for cells in layout.table.batches(layout.readings, layout.skip) if not evidence.mark else ():
        for column in cells.columns.values():
            if column.type == "string":
                evidence.add(distinct(column)[0])
        if evidence.mark or not isinstance(layout.table, TextTable):
            break
    return evidence


def _temperature_marks(layout: Layout, rows: list[list[str]], options: Options) -> list[str]:
    """Return the marks in temperatures such as 65,123, which must be decimal: nothing runs so hot."""
    if layout.tag is None:
        cells = [
            row[place]
            for name, place in layout.columns.items()
            if name in options.temperatures
            for row in rows
        ]
    else:
        wanted = set(map(fold, options.temperatures))
        cells = [row[layout.values[0]] for row in rows if fold(row[layout.tag]) in wanted]
    # One alone may be a dead sensor's 9,999 or 32,767.
    found = [mark for cell in set(cells) if (mark := re.fullmatch(r"-?(?:[3-9]|\d{2,3})([.,])\d{3}", cell))]
    return [mark[1] for mark in found] if len(found) > 2 else []


def _mark_without_proof(
    layout: Layout, evidence: MarkEvidence, elsewhere: set[str], findings: Findings
) -> str:
    if not evidence.doubtful or (layout.table.separator == "," and "." in evidence.doubtful):
        return "."
    if len(elsewhere) == 1:
        return next(iter(elsewhere))
    mark, example = next(iter(evidence.doubtful.items()))
    cells = [row[place] for row in layout.table.head[layout.skip :] for place in layout.readings]
    numbers = [cell for cell in cells if number_in(cell) is not None]
    # Not every instrument reads in thousands, so three digits throughout are decimals.
    several = len(layout.readings) > 2 or layout.tag is not None
    if len(evidence.doubtful) == 1 and several and sum(mark in cell for cell in numbers) > 0.9 * len(numbers):
        findings.note(layout.table.label, f"numbers such as {example} were read as having three decimals.")
        return mark
    raise BadInputError(
        f"{layout.table.label}: '{example}' could be {example.replace(mark, '')} or "
        f"{example.replace(mark, '.')}, and no other number in the file tells. "
        f"To settle it, {setting('decimal', 'point', 'comma')}"
    )


def settle_date_orders(layouts: list[Layout], timelines: list[Timeline], findings: Findings) -> None:
    """Set each timeline's order of day and month, or raise BadInputError if no file shows it."""
    evidence = [timeline.order_evidence() for timeline in timelines]
    elsewhere = {order for one in evidence if (order := one.proven())}
    elsewhere = elsewhere or {
        order for one in evidence if any(one.midnights.values()) and (order := one.likely())
    }
    for layout, timeline, one in zip(layouts, timelines, evidence, strict=True):
        if one.half_swapped:
            raise BadInputError(
                f"{layout.table.label}: the dates after the 12th are text, such as '{one.example}', and the "
                "others are not. A spreadsheet has probably swapped their day and month. Replay the export "
                "as it was before it was opened and saved."
            )
        if one.example is not None:
            timeline.order = one.proven() or _order_without_proof(layout, one, elsewhere, findings)


def _order_without_proof(
    layout: Layout, evidence: OrderEvidence, elsewhere: set[str], findings: Findings
) -> str:
    order = evidence.likely()
    if order is None and len(elsewhere) == 1 and elsewhere <= set(evidence.possible):
        order = next(iter(elsewhere))
    if order is None:
        raise BadInputError(
            f"{layout.table.label}: the date '{evidence.example}' could be day-first or month-first, and no "
            f"other date in the files tells. To settle it, "
            f"{setting('date_order', 'day_first', 'month_first')}"
        )
    findings.note(layout.table.label, f"dates were read {order.replace('_', '-')}.")
    return order
