"""Finds what a file says about a reading besides its name, such as "Oil inlet" under the heading TT101."""

from connectors import words
from connectors.files.layout import Layout
from connectors.files.table import distinct
from connectors.numbers import number_in

_DESCRIPTION = words.Words(
    "description descriptor desc descr comment label caption title displayname tagdescription longname "
    "beschreibung bezeichnung kommentar descripción descrição descrizione désignation libellé "
    "описание наименование комментарий опис назва 描述 说明 名称 説明 信号名"
)
_MOST_ROWS_ABOVE = 4  # the headings. Tables further up are a logger's settings


def descriptions_of(layout: Layout) -> dict[str, str]:
    """Return the descriptions by the name of the reading. Readings that have none are left out."""
    if layout.tag is not None:
        return _from_a_column(layout, layout.tag)
    above = layout.table.head[: layout.skip]
    header = max((number for number, row in enumerate(above) if row == layout.headings), default=0)
    parts: dict[str, list[str]] = {name: [] for name in layout.columns}
    for number, row in enumerate(above):
        if row == layout.headings:
            continue
        if legend := _legend_line(row, layout):
            parts[legend[0]].append(legend[1])
        elif number >= header - _MOST_ROWS_ABOVE:
            is_over_headings = number == header - 1
            for name, text in _cells_over(row, layout, is_over_headings).items():
                parts[name].append(text)
    return {name: " ".join(texts) for name, texts in parts.items() if texts}


def _is_prose(cell: str) -> bool:
    return any(map(str.isalpha, cell)) and not words.is_unit(cell) and number_in(cell) is None


def _legend_line(row: list[str], layout: Layout) -> tuple[str, str] | None:
    """Read a line of a logger's list of channels, which gives a channel and then its description."""
    if len(row) > 1 and row[0] in layout.columns and layout.columns[row[0]] != 0:
        return row[0], row[1] if _is_prose(row[1]) else ""
    return None


def _cells_over(row: list[str], layout: Layout, is_over_headings: bool) -> dict[str, str]:
    """Return the cells of a further row of headings, or nothing if the row is part of the file's title."""
    places = layout.columns
    own = {name: row[place] for name, place in places.items() if _is_prose(row[place])}
    if is_over_headings and 1 < len(own) <= len(places) / 2:
        # Merged cells, such as "Hot side" over In and Out, leave their text in the first column only.
        text = ""
        for name, place in sorted(places.items(), key=lambda item: item[1]):
            own[name] = text = row[place] or text
    return own if len(own) > len(places) / 2 and len(set(own.values())) > 1 else {}


def _from_a_column(layout: Layout, tag: int) -> dict[str, str]:
    """Read the descriptions of a table that has a row per sample. This takes a pass through the table."""
    place = next((at for at, heading in enumerate(layout.headings) if _DESCRIPTION.name(heading)), tag)
    found: dict[str, str] = {}
    for cells in layout.table.batches(sorted((tag, place)), layout.skip) if place != tag else ():
        (tags, tag_of), (texts, text_of) = distinct(cells.columns[tag]), distinct(cells.columns[place])
        for one, text in set(zip(tag_of.tolist(), text_of.tolist(), strict=True)):
            if texts[text].strip():
                found.setdefault(tags[one].strip(), texts[text].strip())
    return found
