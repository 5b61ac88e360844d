"""Gives a renamed exchanger the history of its former name.

`renamed_from` stays in the plant file after it has been followed. So each renaming is noted as a fact, which
goes with the history, and is never followed twice.
"""

import math
from typing import TYPE_CHECKING

from twin.errors import InputError
from twin.store.stretches import stretches_of, whole_stretches

if TYPE_CHECKING:
    from twin.config.plant import Plant
    from twin.store.store import Store

# Tables whose rows of both names are put together, and those in which the former name's rows win.
_HISTORY = (
    *("readings", "loose_readings", "late_readings", "facts", "packed_rows", "loose_rows", "row_counts"),
    *("hours", "journal", "alarms", "cleanings", "disturbances", "requests"),
)
_PRESENT = ("latest", "units", "alignment", "engine_state", "checkpoints", "plans", "outdated_plans")
_IN_TRANSIT = "\t"  # goes before a name. No exchanger can have a tab in its own
_END_OF_TIME = 7e9  # in the year 2191


def renamings_due(store: "Store", plant: "Plant") -> dict[str, str]:
    """Return the new names by the former ones.

    A name that is still in the plant file keeps its history, unless it takes another's in the same edit, as
    when E1 becomes E2 and E2 becomes E3, or when two are swapped.
    """
    asked = [
        (former, name)
        for name, exchanger in plant.exchangers.items()
        if (former := exchanger.renamed_from) and former != name
        if any(_has(store, table, former) for table in ("alignment", "units", "facts"))
    ]
    due = {name: former for former, name in asked if _last_renamed_from(store, name) != former}
    # One that was followed before is meant again if its name's history now moves on to a further name.
    while again := {name: former for former, name in asked if name not in due and name in due.values()}:
        due |= again
    while stays := [name for name, former in due.items() if former in plant.exchangers and former not in due]:
        due = {name: former for name, former in due.items() if name not in stays}
    renamings: dict[str, str] = {}
    for name, former in due.items():
        if renamings.setdefault(former, name) != name:
            raise InputError(
                f"{renamings[former]} and {name} are both renamed_from {former}, whose history can go to "
                "only one. Take renamed_from out of the other."
            )
    return renamings


def rename(store: "Store", renamings: dict[str, str]) -> None:
    """Follow all at once. Where a new name has been in use already, both records are put together."""
    with store.transaction():
        for former in renamings:
            _withdraw_from_influxdb(store, former)
            for table in (*_HISTORY, *_PRESENT):
                _move(store, table, former, _IN_TRANSIT + former)
        for former, name in renamings.items():
            in_use = _has(store, "alignment", name)
            for table in (*_HISTORY, *_PRESENT):
                if table in _PRESENT and _has(store, table, _IN_TRANSIT + former):
                    store.database.run(f"DELETE FROM {table} WHERE exchanger = ?", name)
                _move(store, table, _IN_TRANSIT + former, name)
            store.facts.add(name, "renamed", 0.0, former=former)
            if in_use:
                store.requests.put(name, "rerate")
            # Under a name that has changed hands, thinned results would fall among the other unit's.
            store.requests.put(name, "replace" if name in renamings else "resend")


def _withdraw_from_influxdb(store: "Store", former: str) -> None:
    """List what the new name will have again, and the plan and verdict, which would pass for current."""
    withdrawn = store.withdrawn
    for stretches in whole_stretches(store.readings, former, -math.inf):
        for start, end, rows in stretches:
            withdrawn.add(former, "exchanger", start, end, count=rows)
    for start, end, rows in stretches_of(store.hours.times(former)):
        withdrawn.add(former, "exchanger_hourly", start, end, count=rows)
    store.journal.withdraw(store.journal.read(former, limit=-1))
    for time in store.cleanings.times(former):
        withdrawn.add(former, "cleaning", time)
    for alarm in store.alarms.as_raised(former):
        store.alarms.withdraw(alarm)
    for note in store.facts.read(former, "note"):
        withdrawn.add(former, "note", note.time)
    for kind in ("plan", "forecast", "verdict"):
        withdrawn.add(former, kind, 0.0, _END_OF_TIME)


def _last_renamed_from(store: "Store", name: str) -> str | None:
    renamings = store.facts.read(name, "renamed")
    return renamings[-1].details["former"] if renamings else None


def _move(store: "Store", table: str, former: str, name: str) -> None:
    store.database.run(f"UPDATE OR REPLACE {table} SET exchanger = ? WHERE exchanger = ?", name, former)


def _has(store: "Store", table: str, exchanger: str) -> bool:
    return bool(store.database.one(f"SELECT 1 FROM {table} WHERE exchanger = ? LIMIT 1", exchanger))
