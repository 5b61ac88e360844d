"""Reads a replay's history from the plant file's sources, in place of files."""

import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

from connectors.errors import BadInputError, LinkError
from connectors.files.findings import Findings
from connectors.files.spool import Spool
from connectors.historian.pages import Historian, Page, TooMuchError, latest_before, read_pages
from connectors.historian.spooling import TableSpooler
from connectors.readings import Address
from twin.config.plant import Exchanger, Plant
from twin.config.tags import Tag, readings_of
from twin.errors import InputError, RunError
from twin.history import matching
from twin.history.writing import iso_time
from twin.service import links

_MOST_WAITING = 2_000_000  # samples in memory
_PAUSES = (1.0, 5.0, 20.0)  # before each new try, so that a hiccup does not cost a long read


@dataclass(frozen=True)
class Span:
    """A tag is read from its own source if that is among these, and otherwise from the first."""

    sources: tuple[str, ...]
    start: float
    end: float


@dataclass
class Fetched:
    """History from sources, in the form in which exported files are read."""

    exchangers: dict[str, Exchanger]  # each tag's `column` is the one that it has in the spool
    spool: Spool
    findings: Findings
    match: matching.Match


def fetch(plant: Plant, span: Span, scratch: Path, on_progress: Callable[[float], None]) -> Fetched:
    """Read the span's samples of every tag into a spool in the folder `scratch`."""
    fetched = Fetched({}, Spool(scratch / "samples"), Findings(), matching.Match())
    fetched.spool.path.write_bytes(b"")
    tables: dict[str, dict[str, _Table]] = {links.choose_source(plant, one): {} for one in span.sources}
    taken: set[str] = set()
    for name, exchanger in plant.exchangers.items():
        columns: dict[str, str] = {}
        for tag in readings_of(exchanger.tags).values():
            source = tag.source if tag.source in tables else span.sources[0]
            address = _address_in(source, tag)
            # Each exchanger has its own columns, so that its rows are at its own tags' times.
            label = tag.column or _shown(address)
            choices = (label, f"{label} of {name}", f"{label} of {name} {tag.name}")
            column = columns[tag.name] = next((one for one in choices if one not in taken), choices[-1])
            taken.add(column)
            tables[source].setdefault(name, _Table()).add(tag, column, address)
        tags = {key: _renamed(tag, columns) for key, tag in exchanger.tags.items()}
        fetched.exchangers[name] = exchanger.model_copy(update={"tags": tags})
    for done, (source, wanted) in enumerate(tables.items()):
        with closing(links.build_historian(plant, source)) as historian, _naming(source, historian):
            for share in _read(historian, source, wanted, plant, span, fetched):
                on_progress((done + share) / len(tables))
    for name in plant.exchangers:
        _judge(name, [wanted[name] for wanted in tables.values() if name in wanted], span, fetched.match)
    if not fetched.match.ready and not fetched.match.failed:
        raise InputError("\n".join(f"{name}: {why}" for name, why in list(fetched.match.skipped.items())[:5]))
    return fetched


class _Table:
    """What one exchanger takes from one source, and how that went."""

    def __init__(self) -> None:
        self.addresses: dict[str, Address] = {}  # by column, like the others
        self.tags: dict[str, Tag] = {}
        self.faults: dict[str, str] = {}
        self.empty: list[str] = []
        self.advice = ""

    def add(self, tag: Tag, column: str, address: Address) -> None:
        self.addresses[column], self.tags[column] = address, tag


def _read(
    historian: Historian, source: str, tables: dict[str, _Table], plant: Plant, span: Span, into: Fetched
) -> Iterator[float]:
    """Read one source's tags into the spool, and yield the share of the span that is done."""
    spoolers = {
        table: TableSpooler(source, table.addresses, into.spool, into.findings) for table in tables.values()
    }
    addresses = links.with_expectations(
        (table.addresses[column], tag) for table in spoolers for column, tag in table.tags.items()
    )
    for page in _with_retries(historian, addresses, span):
        for spooler in spoolers.values():
            spooler.add(page)
        if sum(spooler.waiting for spooler in spoolers.values()) > _MOST_WAITING:
            for spooler in spoolers.values():
                spooler.flush()
        for note in page.notes:
            into.findings.note(source, note)
        yield (page.end - span.start) / (span.end - span.start)
    seldom = {
        table.addresses[column]
        for table in spoolers
        for column, tag in table.tags.items()
        if links.is_seldom_written(tag)
    }
    earlier = latest_before(historian, [one for one in addresses if one in seldom], span.start)
    options = matching.options_of(plant.history, plant.site.timezone)
    for table, spooler in spoolers.items():
        table.empty = spooler.finish(options, earlier)
        table.faults, table.advice = spooler.faults, historian.advice


def _with_retries(historian: Historian, addresses: list[Address], span: Span) -> Iterator[Page]:
    start = span.start
    pauses: list[float] = []  # none until it has answered once
    while start < span.end:
        try:
            for page in read_pages(historian, addresses, start, span.end):
                start, pauses = page.end, list(_PAUSES)
                yield page
        except LinkError as error:
            if not pauses or isinstance(error, TooMuchError):
                raise
            historian.close()
            time.sleep(pauses.pop(0))


def _judge(name: str, tables: list[_Table], span: Span, match: matching.Match) -> None:
    when = f"from {iso_time(span.start)} to {iso_time(span.end)}"
    faults = [
        f"{table.tags[column].name}: '{_shown(table.addresses[column])}': {fault}."
        for table in tables
        for column, fault in table.faults.items()
    ]
    for table in tables:
        if listed := [f"{table.tags[one].name} ('{_shown(table.addresses[one])}')" for one in table.empty]:
            faults.append(f"There are no samples {when} of {', '.join(listed)}. {table.advice}.")
    if not tables:
        match.skipped[name] = "It has no tag with a column or an address."
    elif all(len(table.empty) == len(table.tags) for table in tables):
        match.skipped[name] = " ".join(faults)
    elif faults:
        match.failed[name] = " ".join(faults)
    else:
        match.ready.append(name)


def _address_in(source: str, tag: Tag) -> Address:
    """Return a tag's address in this source. One of another source is looked for under its column."""
    address = links.address_of(tag)
    if tag.source == source or not tag.column:
        return address
    return Address(tag.column, None if tag.address else tag.field, address.where)


def _shown(address: Address) -> str:
    where = ", ".join(f"{key}={value}" for key, value in address.where)
    return (
        address.address + (f".{address.field}" if address.field else "") + (f" {{{where}}}" if where else "")
    )


def _renamed(tag: Tag, columns: dict[str, str]) -> Tag:
    if tag.name in columns:
        return tag.model_copy(update={"column": columns[tag.name], "where": {}})
    return tag.model_copy(
        update={"inputs": {word: _renamed(one, columns) for word, one in tag.inputs.items()}}
    )


@contextmanager
def _naming(source: str, historian: Historian) -> Iterator[None]:
    try:
        yield
    except (LinkError, BadInputError) as error:
        kind = RunError if isinstance(error, LinkError) else InputError
        raise kind(f"Source {source} ({historian.place}): {error}") from None
