"""History through the user's query, which gives a row for each sample or a column for each tag."""

import re
import time
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import sqlalchemy as sa

from connectors import words
from connectors.errors import BadInputError
from connectors.historian.pages import BAD, MOST_ROWS, Page, TooMuchError
from connectors.historian.sifting import Cells, Sifter
from connectors.listing import Entry, Listing, show
from connectors.readings import Address
from connectors.sql.clock import Clock
from connectors.sql.database import Database, Login
from connectors.sql.query import for_sqlalchemy, takes_addresses

_TIME = re.compile(r"time|ts|timestamp|t_stamp|datetime")
_NAME = re.compile(r"tag|address|name|tag_?(name|path|id|index)")
_VALUE = re.compile(r"value|val|floatvalue")
_ADDRESSES_A_QUERY = 900  # Oracle takes 1,000 in a list, and SQL Server 2,100 parameters
_DAY = 86400.0
_UNTIMED = (
    "rows whose local time is repeated or skipped when the clocks change were left out. "
    "If the table is in UTC, give the source timezone: UTC."
)


@dataclass(frozen=True)
class SqlSettings:
    login: Login
    query: str
    zone: ZoneInfo
    time_field: str | None = None
    time_unit: str | None = None
    quality_field: str | None = None
    good_quality: tuple[str, ...] = ()


class SqlReader:
    """A SQL database as a `Historian`."""

    kind = "Database"
    advice = "Check the address and where with hxtwin browse, and the source's timezone and time_unit"

    def __init__(self, settings: SqlSettings) -> None:
        self._settings = settings
        self._database = Database(settings.login, settings.zone.key)
        self.place = self._database.place
        self._statement = sa.text(for_sqlalchemy(settings.query))
        self._takes_addresses = takes_addresses(settings.query)
        if self._takes_addresses:
            self._statement = self._statement.bindparams(sa.bindparam("addresses", expanding=True))
        self._clock = Clock(settings.zone, settings.time_unit)
        self._sifter = Sifter(settings.good_quality)
        self._most_rows = MOST_ROWS
        self._names_seen: set[str] = set()

    def read(self, addresses: Collection[Address], start: float, end: float) -> Page:
        page = Page(start, end)
        names = sorted({address.address for address in addresses})
        size = _ADDRESSES_A_QUERY if self._takes_addresses else len(names) + 1
        for first in range(0, len(names) or 1, size):
            some = names[first : first + size]
            table = self._table(some, start, end, self._most_rows)
            if table.length >= self._most_rows:
                raise TooMuchError("the query gives too many rows for a second. Check its :start and :end.")
            times, asked = self._clock.seconds(table.columns[table.time]), set(some)
            if np.isnan(times).any():
                page.notes.append(_UNTIMED)
            respelt = self._respelt(table, asked)
            for address in (address for address in addresses if address.address in asked):
                if spelling := respelt.get(address.address):
                    page.faults[address] = f"the database spells it '{spelling}'. Write the address so"
                    continue
                try:
                    self._sifter.add(page, address, table.cells(address, times))
                except LookupError as fault:
                    page.faults[address] = fault.args[0]
        return page

    def _respelt(self, table: "_Table", asked: set[str]) -> dict[str, str]:
        """Return the database's own spelling of each name that it has only ever answered in another case.

        MySQL and SQL Server compare names in any case. Their rows are not simply taken, since T1 and t1 may
        be two thermometers.
        """
        if not self._takes_addresses:
            return {}
        names = table.names()
        self._names_seen |= names
        unasked = {name.casefold(): name for name in names - asked}
        return {
            name: unasked[name.casefold()] for name in asked - self._names_seen if name.casefold() in unasked
        }

    def browse(self, listing: Listing, under: str | None) -> None:
        """List the addresses that the query gives for the last hour, or for longer if that is empty."""
        if self._takes_addresses and under is None:
            raise BadInputError("the query gives only the tags that it is asked for. Name one with --under.")
        now = time.time()
        tables = (
            self._table([under or ""], now - days * _DAY, now, 50_000) for days in (1 / 24, 3, 400, 15_000)
        )
        table = next((table for table in tables if table.length), None)
        for (name, where), value in table.examples().items() if table else ():
            if (under is None or under.casefold() == name.casefold()) and listing.matches(name, where):
                listing.cut_short = len(listing.entries) >= listing.limit
                if not listing.cut_short:
                    listing.entries.append(Entry(name, value=show(value), note=where))

    def close(self) -> None:
        self._database.close()

    def _table(self, names: list[str], start: float, end: float, most: int) -> "_Table":
        """Run the query for these tags and this span, and return at most `most` rows."""

        def ask(start: float, end: float, most: int) -> _Table:
            parameters = self._clock.bounds(start, end) | (
                {"addresses": names} if self._takes_addresses else {}
            )
            return _Table(*self._database.rows(self._statement, parameters, most), self._settings)

        if not self._clock.unit and self._clock.example is None:
            # Until a row has shown how times are written, the bounds may be out by up to a day.
            glimpse = ask(start - _DAY, end + _DAY, 1)
            # A wide table's rows are long, so fewer of them fit in memory.
            self._most_rows = min(MOST_ROWS, 10 * MOST_ROWS // len(glimpse.columns))
            if not glimpse.length:
                return glimpse
            self._clock = replace(self._clock, example=glimpse.columns[glimpse.time][0])
        return ask(start, end, most)


class _Table:
    """The rows of one answer. Headings are matched in any case, since databases change it.

    A table is long if it has a row for each sample, and wide if it has a column for each tag.
    """

    def __init__(self, headings: list[str], rows: Sequence[Any], settings: SqlSettings) -> None:
        self.length = len(rows)
        self._headings = {heading.casefold(): heading for heading in headings}
        columns = list(zip(*rows, strict=True)) or [()] * len(headings)
        self.columns = dict(zip(map(str.casefold, headings), columns, strict=True))
        self.time = (
            self._stated("time_field", settings.time_field) or self._first(_TIME) or headings[0].casefold()
        )
        self._quality = self._stated("quality_field", settings.quality_field)
        self._name, self._value = self._first(_NAME), self._first(_VALUE)
        self._is_long = bool(self._name and self._value)
        self._devices = [one for one in self.columns if one != self._name and words.is_device(one)]
        self._groups: dict[tuple[str, ...], dict[tuple[str, ...], list[int]]] = {}
        self._chosen: dict[tuple[str, ...], dict[tuple[str, ...], list[int]]] = {}

    def cells(self, address: Address, times: np.ndarray) -> Cells:
        """Return what the table holds for one address. Raises LookupError with the cause and the cure."""
        chosen = {self._column(key): words.fold_id(value) for key, value in address.where}
        if self._is_long:
            chosen[self._name] = address.address
        column = self._column(address.field or (self._value if self._is_long else address.address))
        rows = self._rows(chosen)
        values = [self.columns[column][row] for row in rows]
        if self._is_long:  # a row with no value is how historians mark that one was lost
            values = [BAD if value is None else value for value in values]
        flags = (
            [self._quality] if self._quality else [key for key in self.columns if _is_flag_of(column, key)]
        )
        labels = [key for key in self._devices if key not in chosen and key != column]
        return Cells(
            times[rows],
            values,
            {key: [self.columns[key][row] for row in rows] for key in flags if key != column},
            [tuple((key, str(self.columns[key][row])) for key in labels) for row in rows] if labels else (),
        )

    def names(self) -> set[str]:
        """Return the tags that have rows, in a table with a row for each sample."""
        return {name for (name,) in self._grouped((self._name,))} if self._is_long else set()

    def examples(self) -> dict[tuple[str, str], Any]:
        """Return a value for each address, by its name and the `where` that selects it."""
        found = {}
        others = [key for key in self.columns if key != self.time and key not in self._devices]
        for values, rows in self._grouped((self._name,) * self._is_long + tuple(self._devices)).items():
            pairs = zip(self._devices, values[self._is_long :], strict=True)
            where = ", ".join(f'{key}: "{value}"' for key, value in pairs)
            named = (
                {values[0]: self._value} if self._is_long else {self._headings[key]: key for key in others}
            )
            for name, key in named.items():
                found[name, where and f"where: {{{where}}}"] = self.columns[key][rows[-1]]
        return found

    def _rows(self, chosen: dict[str, str]) -> list[int]:
        """Return the rows of one tag and device. A device's id is compared as in files: 007 is 7."""
        keys, tag = tuple(chosen), self._name if self._is_long else ""
        if keys not in self._chosen:
            index = self._chosen[keys] = defaultdict(list)
            for values, rows in self._grouped(keys).items():
                folded = (
                    value if key == tag else words.fold_id(value)
                    for key, value in zip(keys, values, strict=True)
                )
                index[tuple(folded)] += rows
        return self._chosen[keys].get(tuple(chosen.values()), [])

    def _grouped(self, keys: tuple[str, ...]) -> dict[tuple[str, ...], list[int]]:
        """Return the numbers of the rows, by what they hold in these columns."""
        if keys not in self._groups:
            groups = self._groups[keys] = defaultdict(list)
            texts = [map(str.strip, map(str, self.columns[key])) for key in keys]
            for row, values in enumerate(zip(*texts, strict=True) if keys else [()] * self.length):
                groups[values].append(row)
        return self._groups[keys]

    def _first(self, pattern: re.Pattern[str]) -> str:
        return next(filter(pattern.fullmatch, self.columns), "")

    def _column(self, name: str) -> str:
        if name.casefold() in self.columns:
            return name.casefold()
        if near := get_close_matches(name.casefold(), self.columns, n=1):
            raise LookupError(f"the query has no column '{name}'. Did you mean '{self._headings[near[0]]}'")
        raise LookupError(
            f"the query has no column '{name}', only {', '.join(list(self._headings.values())[:12])}. "
            "If it gives a row for each sample, call its columns time, tag and value"
        )

    def _stated(self, key: str, name: str | None) -> str:
        try:
            return self._column(name) if name else ""
        except LookupError:
            raise BadInputError(f"the query has no column '{name}'. Correct the source's {key}.") from None


def _is_flag_of(column: str, key: str) -> bool:
    """Say whether a column holds the quality of the whole row, or of this column, as TT1_quality does."""
    word = key.removeprefix(column)
    return words.QUALITY.name(word) or words.bare(word) == "qc" or key == f"{column}_q"
