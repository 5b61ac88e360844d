"""Finds the columns of quality flags, wherever they stand, and the readings that each speaks for."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from connectors import words
from connectors.files import names
from connectors.files.grid import Grid
from connectors.quality import is_state

_ALSO_A_STATE = words.Words("status статус")
_MOST_FLAGS = 24  # different ones; a column with more is a reading


@dataclass(frozen=True)
class FlagColumn:
    """A column that may hold quality flags, and the columns of readings that it speaks for."""

    place: int
    certain: bool  # that it holds flags, by its heading and its place
    readings: frozenset[int] | None = None  # None for the whole row


def find_flag_columns(grid: Grid) -> list[FlagColumn]:
    """Return the columns that may hold flags. One such as 'TT101 Quality' goes with the reading it names."""
    places = [place for place in range(grid.width) if _may_be_flags(grid, place)]
    numbers = [place for place in grid.of_kind("number") if place not in places]
    stems: dict[str, int] = {
        words.bare(names.stem(grid.headings[place])): place for place in reversed(numbers)
    }
    found, unnamed = [], []
    for place in places:
        heading = grid.headings[place]
        owner, word = _owner_and_word(heading)
        if not owner or (not word and _reads_as_flags(grid.cells[place][:60])):
            unnamed.append(place)
        elif words.bare(owner) in stems:
            certain = words.QUALITY.name(word) and not (
                _ALSO_A_STATE.name(word) and any(map(is_state, grid.cells[place]))
            )
            found.append(FlagColumn(place, certain, frozenset([stems[words.bare(owner)]])))
        elif words.bare(owner) in (
            "trend",
            "data",
            "opc",
            "row",
            "record",
            "meter",
            "sensor",
            "signal",
            "value",
        ):
            found.append(FlagColumn(place, False))
    return found + _by_position(grid, unnamed, numbers)


def _by_position(grid: Grid, places: list[int], numbers: list[int]) -> list[FlagColumn]:
    """Place the flags whose headings name no reading.

    If they are repeated among the readings, each goes with its neighbour. Otherwise they speak for the row.
    """
    alone = len([place for place in numbers if not words.TIME.occur_in(grid.headings[place])]) <= 1
    certain = {
        place: words.QUALITY.name(heading := grid.headings[place])
        and (alone or not _ALSO_A_STATE.name(heading))
        for place in places
    }
    between = any(min(places) < place < max(places) for place in numbers) if places else False
    if not between or alone:
        return [FlagColumn(place, certain[place]) for place in places]
    side = -1 if places[0] - 1 in numbers and places[-1] - 1 in numbers else 1
    # Flags that stand before their readings also follow a number, all but the first.
    if side < 0 and words.TIME.occur_in(grid.headings[places[0] - 1]):
        side = 1
    found = []
    for place in places:
        beside = [other for other in numbers if (other - place) * side > 0]
        if beside:
            found.append(
                FlagColumn(place, certain[place], frozenset([max(beside) if side < 0 else min(beside)]))
            )
    return found


def _owner_and_word(heading: str) -> tuple[str, str]:
    """Split 'TT101 Quality' into the reading's name and the word for a flag. Either may be empty."""
    text = re.sub(r"(?<=\D)[._]\d{1,3}$", "", words.tidy(heading))  # as pandas numbers repeated headings
    if words.QUALITY.name(text) or words.MAYBE_QUALITY.name(text):
        return "", text
    cuts = [found.start() for found in re.finditer(r"[\W_]|(?<=[a-z\d])[A-Z]", text[:200])]
    for owner, word in [(text[:cut], text[cut:]) for cut in cuts] + [
        (text[cut:], text[:cut]) for cut in cuts
    ]:
        if words.bare(owner) and (words.QUALITY.name(word) or words.MAYBE_QUALITY.name(word)):
            return names.stem(owner.strip(" _.:-")), word
    return text, ""


def _may_be_flags(grid: Grid, place: int) -> bool:
    kind, cells = grid.kinds[place], grid.cells[place]
    if kind not in ("empty", "text", "number") or len(different := set(cells)) > _MOST_FLAGS:
        return False
    if kind == "number" and any(re.search(r"[.,]\d*[1-9]", cell) for cell in different):
        return False  # as a steam quality is
    word = _owner_and_word(grid.headings[place])[1]
    if words.bare(word) == "q" and not ("192" in different or _reads_as_flags(different)):
        return False  # more often heat or flow
    # A reading that failed throughout says Bad, but never Good.
    is_plain = _reads_as_flags(different) and any("good" in cell.casefold() for cell in different)
    return bool(word) or is_plain


def _reads_as_flags(cells: Iterable[str]) -> bool:
    """Say whether these cells can only be OPC's quality words, whatever their heading is."""
    flags = {words.tidy(cell).casefold().strip("{}[] ") for cell in cells} - {""}
    return bool(flags) and all(re.match(r"(status)?(good|bad|uncertain)($|[ _:,(a-z])", one) for one in flags)
