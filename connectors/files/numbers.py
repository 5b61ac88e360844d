"""Turns a whole column of cells into numbers. The rules for one cell are in `connectors.numbers`."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from connectors.files.table import Flags, Floats, Indices, distinct
from connectors.numbers import (
    EITHER_WAY,
    OTHER_MARK,
    is_nothing,
    proven_mark,
    split_number,
    switch_in,
    value_of,
)
from connectors.quality import split_flag
from connectors.words import tidy

_PLAIN = r"^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?$"
_LONGEST = 200  # characters of a cell that are looked at


@dataclass
class Numbers:
    """A column of cells as numbers, with the texts and units that were found among them."""

    values: Floats  # NaN for an empty cell and for text
    bad: Flags  # text in place of a number
    texts: Counter[str] = field(default_factory=Counter)
    units: dict[str, Indices] = field(default_factory=dict)  # written after the numbers, and in which rows


@dataclass
class MarkEvidence:
    """What a file's cells show of its decimal mark."""

    proofs: Counter[str] = field(default_factory=Counter)
    doubtful: dict[str, str] = field(default_factory=dict)  # for each mark, a cell such as 1,234

    def add(self, texts: Iterable[str]) -> None:
        for text in texts:
            if (parts := split_number(text)) and not text.endswith("e0"):
                if mark := proven_mark(parts[0]):
                    self.proofs[mark] += 1
                elif either := EITHER_WAY.fullmatch(parts[0]):
                    self.doubtful.setdefault(either[1], parts[0])

    @property
    def mark(self) -> str | None:
        return self.proofs.most_common(1)[0][0] if self.proofs else None


def parse_numbers(cells: pa.Array, mark: str, switch: bool | Flags = False) -> Numbers:
    """Read a column with this decimal mark. `switch` says where "on" and "off" are readings."""
    if pa.types.is_integer(cells.type) or pa.types.is_floating(cells.type) or pa.types.is_boolean(cells.type):
        return _finite(cells.cast(pa.float64(), safe=False))
    cells = cells.cast(pa.string())
    # A point in a file of decimal commas needs a closer look, so it is made to fail the quick way.
    text = cells if mark == "." else pc.replace_substring(pc.replace_substring(cells, ".", "?"), ",", ".")
    try:
        return _finite(text.cast(pa.float64()))
    except pa.ArrowInvalid:
        text = pc.ascii_trim_whitespace(text.fill_null(""))
    plain = pc.match_substring_regex(text, _PLAIN)
    numbers = _finite(pc.if_else(plain, text, None).cast(pa.float64()))
    odd = np.flatnonzero(pc.and_not(pc.not_equal(text, ""), plain).to_numpy(zero_copy_only=False))
    if len(odd):
        _parse_odd(numbers, odd, cells.take(odd), mark, np.broadcast_to(switch, len(cells))[odd])
    return numbers


def _finite(cells: pa.Array) -> Numbers:
    values = cells.to_numpy(zero_copy_only=False, writable=True)
    numbers = Numbers(values, np.isinf(values))
    if count := int(numbers.bad.sum()):
        values[numbers.bad] = np.nan
        numbers.texts["infinity"] = count
    return numbers


def _parse_odd(numbers: Numbers, rows: np.ndarray, cells: pa.Array, mark: str, switch: Flags) -> None:
    texts, which = distinct(cells)
    parts = [split_number(text) for text in texts]
    if len(rows) > np.isfinite(numbers.values).sum():
        # This column may follow the other convention than the rest of its file.
        proofs = Counter(proven_mark(part[0]) for part in parts if part)
        mark = OTHER_MARK[mark] if proofs[OTHER_MARK[mark]] > proofs[mark] else mark
    values = np.array([value_of(part[0], mark) if part else None for part in parts], dtype=float)[which]
    words, flags = zip(*(split_flag(tidy(text[:_LONGEST])) for text in texts), strict=True)
    states = np.array([switch_in(word) for word in words], dtype=float)[which]
    values = np.where(switch & np.isnan(values), states, values)
    values[np.array(list(map(bool, flags)))[which]] = np.nan
    blank = np.array([is_nothing(text) for text in texts])[which]
    bad = ~np.isfinite(values) & ~blank
    numbers.values[rows], numbers.bad[rows] = np.where(bad, np.nan, values), bad
    for unit in dict.fromkeys(part[1] for part in parts if part and part[1]):
        numbers.units[unit] = rows[np.array([part is not None and part[1] == unit for part in parts])[which]]
    for place, count in zip(*np.unique(which[bad], return_counts=True), strict=True):
        numbers.texts[(flags[place] or tidy(texts[place]))[:40]] += int(count)
