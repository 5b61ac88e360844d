"""Matches the plant file's tags to what the files hold."""

import difflib
from collections.abc import Iterable
from dataclasses import dataclass, field
from zoneinfo import ZoneInfo

from connectors.files.devices import listed
from connectors.files.findings import Findings
from connectors.files.options import Options, Selection
from connectors.words import fold
from twin.config.history import History
from twin.config.plant import Exchanger
from twin.config.stated_units import agrees, conversion, is_switch, meaning_of, scale_of
from twin.config.tags import Tag, readings_of
from twin.errors import InputError


@dataclass
class Match:
    """Which exchangers the files can feed, and why not the others."""

    ready: list[str] = field(default_factory=list)
    skipped: dict[str, str] = field(default_factory=dict)
    failed: dict[str, str] = field(default_factory=dict)


def _selection(tag: Tag) -> Selection:
    return Selection(tag.file_column or "", tuple(sorted(tag.where.items())))


def columns_of(exchanger: Exchanger) -> dict[str, str]:
    """Return, for each tag or input of a formula, the name under which its samples are spooled."""
    return {name: _selection(tag).name for name, tag in readings_of(exchanger.tags).items()}


def options_of(history: History, site_zone: str, exchangers: Iterable[Exchanger] = ()) -> Options:
    """Return how to read files, from the plant file's `history` section and what its tags expect."""
    stated = {key: value for key, value in history if key != "timezone"}
    readers: dict[str, list[Tag]] = {}
    for tag in (tag for exchanger in exchangers for tag in readings_of(exchanger.tags).values()):
        readers.setdefault(_selection(tag).name, []).append(tag)
    tags = [tag for same in readers.values() for tag in same]
    temperatures = [tag for tag in tags if tag.unit.kind == "temperature" and not tag.is_derived]
    return Options(
        zone=ZoneInfo(history.timezone or site_zone),
        zone_is_stated=history.timezone is not None,
        temperatures=frozenset(_selection(tag).column for tag in temperatures),
        switches=frozenset(_selection(tag).name for tag in tags if is_switch(tag)),
        selections={name: _selection(same[0]) for name, same in readers.items()},
        conversion=lambda name, unit: conversion(unit, readers.get(name, ())),
        **stated,
    )


def match_exchangers(exchangers: dict[str, Exchanger], found: set[str], findings: Findings) -> Match:
    """Sort the exchangers into ready, skipped and failed. `found` are the names that have samples."""
    match = Match()
    wanted = {name: set(columns_of(exchanger).values()) for name, exchanger in exchangers.items()}
    complete = {column for columns in wanted.values() if columns <= found for column in columns}
    for name, exchanger in exchangers.items():
        if not wanted[name]:
            match.skipped[name] = "It has no tag with a column or an address."
        elif wanted[name] <= found:
            faults = [*_shared_addresses(exchanger), *_changing_units(exchanger, findings)]
            if faults:
                match.failed[name] = " ".join(faults)
            else:
                match.ready.append(name)
        elif len(wanted[name] & found) < len(wanted[name]) / 2 and wanted[name] & found <= complete:
            # What little is there, such as the pressure of a common steam main, is there for another unit.
            match.skipped[name] = "Its columns are not in these files."
        else:
            match.failed[name] = _missing(exchanger, found, findings)
    if not match.ready and not match.failed:
        raise InputError(_nothing_found(exchangers, found, findings))
    return match


def _missing(exchanger: Exchanger, found: set[str], findings: Findings) -> str:
    taken = {fold(column) for column in found}
    others = {fold(name): name for name in findings.present if fold(name) not in taken}
    sentences = []
    for tag, reading in readings_of(exchanger.tags).items():
        column = reading.file_column or ""
        if _selection(reading).name in found:
            continue
        if column in findings.present:
            seen = [
                f" Under '{key}' are: {listed(findings.devices[key])}."
                for key in reading.where.keys() & findings.devices
            ]
            lacks = "rows" if reading.where else "rows with a time"
            sentences.append(f"{tag}: '{_selection(reading).name}' has no {lacks}.{''.join(seen)}")
            continue
        near = [
            f"'{others[key]}'" for key in difflib.get_close_matches(fold(column), others, n=3, cutoff=0.5)
        ]
        hint = f" The nearest names are {', '.join(near)}." if near else ""
        sentences.append(f"{tag}: '{column}' is in none of the files.{hint}")
    return " ".join([*sentences, "Correct the tag's column in the plant file, or take the tag out."])


def _nothing_found(exchangers: dict[str, Exchanger], found: set[str], findings: Findings) -> str:
    tagged = {name: exchanger for name, exchanger in exchangers.items() if columns_of(exchanger)}
    if not tagged:
        return "No exchanger has a tag with a column or an address. To have them proposed: hxtwin init FILE"
    if all("no rows" in note for note in findings.notes) and findings.notes:
        return f"{findings.notes[0]} Export the history again."
    name, exchanger = next(iter(tagged.items()))
    present = list(findings.present)
    shown = ", ".join(f"'{name}'" for name in present[:20]) + (", ..." if len(present) > 20 else "")
    return (
        f"The files hold none of the plant file's columns. They have: {shown or 'no headings'}.\n"
        f"{name}: {_missing(exchanger, found, findings)}"
    )


def _shared_addresses(exchanger: Exchanger) -> Iterable[str]:
    """Yield a fault for fields of one message that would all be read from the column of their address."""
    first: dict[str | None, Tag] = {}
    for tag in readings_of(exchanger.tags).values():
        if (
            tag.address
            and not tag.column
            and (other := first.setdefault(_selection(tag).name, tag)).field != tag.field
        ):
            yield f"{other.name} and {tag.name} would both be read from '{tag.address}'. Give each a column."


def _changing_units(exchanger: Exchanger, findings: Findings) -> Iterable[str]:
    for tag in readings_of(exchanger.tags).values():
        places = findings.units.get(name := _selection(tag).name, {})
        right, wrong = (
            [text for text in places if agrees(text, tag) is verdict] for verdict in (True, False)
        )
        if len(places) > 1 and (tag.unit.kind == "other" or tag.scale != 1):  # which must still keep its unit
            known = list({scale: text for text in places if (scale := scale_of(text))}.values())
            right, wrong = known[:1], known[1:]
        if right and wrong:
            yield (
                f"{tag.name}: '{name}' is in {right[0]} in {places[right[0]]} but in {wrong[0]} "
                f"in {places[wrong[0]]}. Export them in one unit."
            )


def unit_warnings(exchanger: Exchanger, findings: Findings) -> list[str]:
    """Return a warning for each unit that a file states and the plant file contradicts."""
    readings = {_selection(tag).name: tag for tag in readings_of(exchanger.tags).values()}
    return [
        f"{place} gives '{name}' in {text}, but it was read as {tag.unit.amount or tag.unit.text}, as the "
        f"plant file says of {tag.name}. If the file is right, every result is wrong: {_cure(text, tag)}."
        for name, tag in readings.items()
        for text, place in findings.units.get(name, {}).items()
        if agrees(text, tag) is False
    ]


def _cure(text: str, tag: Tag) -> str:
    if tag.unit.kind.endswith("flow") and "heat" in (meaning := meaning_of(text) or ""):
        counter = ", with counter: total or counter: interval" * ("amount" in meaning)
        return f"that is {meaning} and not a flow, so make it the tag duty{counter}"
    return "correct the tag's unit"


def bad_cells(exchanger: Exchanger, findings: Findings) -> dict[str, dict[str, int]]:
    """Return, by tag, how often each text stood in place of a number or a sample was flagged bad."""
    counts = {
        tag: dict(findings.texts[column].most_common(20))
        | ({"flagged bad": findings.flagged[column]} if findings.flagged[column] else {})
        for tag, column in columns_of(exchanger).items()
    }
    return {tag: texts for tag, texts in counts.items() if texts}


def bad_cell_notes(exchanger: Exchanger, findings: Findings) -> list[str]:
    """Return what `bad_cells` counts, as sentences."""
    notes = []
    for tag, column in columns_of(exchanger).items():
        if texts := findings.texts[column]:
            shown = ", ".join(f"'{text}' ({count})" for text, count in texts.most_common(5))
            notes.append(f"{tag}: text in place of a number was left out of '{column}': {shown}.")
            if len(texts) > 5:
                notes[-1] += f" That makes {texts.total()} cells with the rest."
        if count := findings.flagged[column]:
            notes.append(f"{tag}: samples flagged bad were left out of '{column}' ({count}).")
    return notes
