"""Takes damaged rows out of the store, and asks for all that followed from them to be worked out again.

The caller holds the store's lock, and builds its engines afterwards.
"""

import logging
from typing import TYPE_CHECKING

from twin.store.damage import LARGE_TABLES, DamagedRow, contents_of
from twin.store.database import DamagedFileError
from twin.store.states import DAMAGED_BASIS
from twin.store.status import BACKUPS_SINCE, JOURNAL_CURSOR

if TYPE_CHECKING:
    from twin.store.store import Store

log = logging.getLogger(__name__)

READINGS = ("readings", "loose_readings", "late_readings")
# These can hold what nothing else has: readings, people's words, or history from a store of format 1.
IRREPLACEABLE = (*READINGS, "facts", "journal", "hours", "checkpoints")
# Without a row of these, an exchanger's results or alarms are wrong until its record is rated again.
_NEED_RATING = (
    *("facts", "journal", "alarms", "cleanings", "hours", "packed_rows", "loose_rows", "row_counts"),
    *("disturbances", "latest", "units", "alignment", "requests"),
)
_QUICK_BELOW_BYTES = 100e6  # a smaller store is checked whole in about a second


def check_and_mend(store: "Store", *, whole: bool = False) -> list[DamagedRow]:
    """Mend what is damaged, and return the rows that were taken out.

    Unless `whole`, a large store's history is left to the check that the service makes as it runs.
    """
    if whole or store.database.size_bytes() < _QUICK_BELOW_BYTES:
        return mend(store, store.damage.find(), store.damage.in_pages())
    return mend(store, store.damage.find(but=LARGE_TABLES))


def is_about_an_index(complaint: str) -> bool:
    """Whether SQLite's complaint is that an index disagrees with its table, from which it can be rebuilt."""
    return "index" in complaint and "page" not in complaint.lower()


def mend(store: "Store", rows: list[DamagedRow], complaint: str = "") -> list[DamagedRow]:
    """Mend these rows, and the indexes if SQLite's `complaint` is about one."""
    if any(row.table == "layouts" for row in rows):
        raise DamagedFileError(
            f"{store.database.path} is damaged, in {contents_of('layouts')}, without which nothing can be "
            "read. Restore a backup, or move the file away to start a new store."
        )
    if not rows and not is_about_an_index(complaint):
        return []
    try:
        with store.transaction():
            return _mend(store, rows, complaint)
    except DamagedFileError as error:  # a page is broken too, which the service's check will alarm
        log.error("%s", error)
        return []


def _mend(store: "Store", rows: list[DamagedRow], complaint: str) -> list[DamagedRow]:
    database = store.database
    if is_about_an_index(complaint):
        log.error("The indexes of %s are damaged (%s), and are rebuilt.", database.path, complaint)
        database.run("REINDEX")
    for table in {row.table for row in rows}:  # a row cannot be deleted while an index disagrees with it
        database.run(f"REINDEX {table}")
    removed = [row for row in rows if store.damage.remove(row)]
    known = store.units.names()
    tables_of: dict[str, set[str]] = {}
    for row in removed:
        log.error("A damaged row was taken out of %s, in %s.", database.path, contents_of(row.table))
        # If its name is none that we know, then the name is what was damaged, and it may be anybody's.
        for name in [row.exchanger] if row.exchanger in known else known:
            tables_of.setdefault(name, set()).add(row.table)
    if "engine_state" in complaint:  # the checksum of a state does not cover whose it is
        tables_of = {name: tables_of.get(name, set()) | {"engine_state"} for name in known}
    for name, tables in tables_of.items():
        _make_good(store, name, tables)
    tables = {row.table for row in removed}
    if tables & {"outbox", "outputs"}:
        store.outbox.recount()
    if "progress" in tables and store.progress.get(JOURNAL_CURSOR) is None:
        store.progress.put(JOURNAL_CURSOR, store.journal.last_id())  # or people would hear it all again
    if tables & set(IRREPLACEABLE):
        store.progress.forget(BACKUPS_SINCE)  # the backups so far have what was lost, and are kept for good
    return removed


def _make_good(store: "Store", name: str, tables: set[str]) -> None:
    if "alignment" in tables:
        store.units.put_alignment(name, store.units.alignment(name, or_from_record=True))
    if "units" in tables and store.states.basis(name) is None:
        store.states.put_basis(name, DAMAGED_BASIS)
    if "engine_state" in tables:
        store.states.replace(name, {})
        store.requests.put(name, "correct", store.units.alignment(name).last or 0.0)
    if tables & set(_NEED_RATING):
        store.requests.put(name, "confirm")  # which looks again at the units that the readings were in
        store.requests.put(name, "correct")
    if "outbox" in tables:
        store.requests.put(name, "replace")
