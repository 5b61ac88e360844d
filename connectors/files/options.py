"""What the caller asks of the files, and what settles a file that is ambiguous."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import UTC, tzinfo
from typing import NamedTuple

from connectors.numbers import Conversion

Where = tuple[tuple[str, str], ...]  # headings, and what must stand under each


class Selection(NamedTuple):
    """A column, read only in the rows that match `where`, as when one file holds several devices."""

    column: str
    where: Where = ()

    @property
    def name(self) -> str:
        conditions = ", ".join(f"{heading} is {value}" for heading, value in self.where)
        return f"{self.column} where {conditions}" if conditions else self.column


@dataclass(frozen=True)
class Options:
    """What the user has said about how to read the files. What is None is worked out from the files."""

    zone: tzinfo = UTC  # of times written without an offset
    zone_is_stated: bool = False  # for these files, and not just as the site's
    time_column: str | None = None
    time_unit: str | None = None  # ms, s, min, h, d, excel or epoch
    start: float | None = None  # seconds since 1970 at which elapsed time is zero
    date_order: str | None = None  # day_first, month_first or year_first
    decimal: str | None = None  # point or comma
    encoding: str | None = None
    sheet: str | None = None
    empty_cells: str | None = None  # missing or hold
    hold: float | None = None  # seconds
    good_quality: tuple[str, ...] = ()
    temperatures: frozenset[str] = frozenset()  # the names under which 65,123 cannot be in thousands
    switches: frozenset[str] = frozenset()  # the names under which "on" and "off" are readings
    selections: Mapping[str, Selection] = field(default_factory=dict)  # by name
    # For a name and the unit that a cell gives, how to bring it into the unit that is wanted.
    conversion: Callable[[str, str], Conversion | None] = field(default=lambda name, unit: None)


def setting(key: str, *values: str) -> str:
    """Return the end of a sentence that tells the user to give this option, with one of these values."""
    flag = "--" + key.replace("_", "-")
    return f"add {' or '.join(f'{flag} {value}' for value in values)} (history.{key} in the plant file)."
