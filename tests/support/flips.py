"""A store with something in every table, and what the service makes of it after one byte has changed."""

import shutil
import sqlite3
from contextlib import closing

import numpy as np

from tests.support.live import MONDAY, Bench
from tests.support.record import assert_as_one_replay, live_through, plant_in, publish, readings
from twin.arrays import DAY, HOUR
from twin.errors import RunError
from twin.monitor.records import Disturbance
from twin.store.store import Store, store_path

PERIOD = 4 * HOUR
CLEANED_AT = MONDAY - 23 * DAY
TABLES = (
    *("layouts", "loose_rows", "packed_rows", "row_counts", "hours", "latest", "units", "alignment"),
    *(
        "engine_state",
        "journal",
        "alarms",
        "cleanings",
        "disturbances",
        "plans",
        "outdated_plans",
        "requests",
    ),
    *("outbox", "outputs", "set_aside", "progress", "loose_readings", "readings", "late_readings", "facts"),
    *("checkpoints", "withdrawn", "removed_rows"),
)
_INTERIOR_PAGES = (2, 5)  # the first byte of a page says its kind: see sqlite.org/fileformat.html


def plant_of(folder):
    return plant_in(folder, period="4 h")


def fill_every_table(folder):
    publish(plant := plant_of(folder), readings(-26, 0, PERIOD))
    bench = Bench(plant, now=MONDAY - 60)
    with bench.store as store:
        store.record_cleaning("A", CLEANED_AT, bench.now, "day shift")
        bench.settle()
        live_through(bench, readings(0, 0.1, PERIOD))
        store.outbox.put("mail", ["a notice", "a refused one"])
        store.outbox.settle(store.outbox.peek("mail", 2), MONDAY, [("a refused one", "no")], ["a notice"])
        store.disturbances.put("A", [Disturbance(MONDAY - DAY, "cold.t_out", 1.0, 2.0, 1.0, 60.0)])
        store.backlog.put("A", [("hot.t_in", MONDAY + 9 * DAY, 80.0, True)], MONDAY)
        store.withdrawn.add("A", "cleaning", MONDAY - DAY)
        store.plans.mark_outdated("A", "B")
        store.damage.move_out("outdated_plans", "B", "dated ahead", "exchanger = 'B'")
        store.requests.put("A", "resend")
        tables = store.database.all("SELECT name FROM sqlite_master WHERE type = 'table'")
        assert {name for (name,) in tables} == {*TABLES, "sqlite_sequence"}
        assert [table for table in TABLES if not store.database.one(f"SELECT count(*) FROM {table}")] == []


def flip_a_byte(path, table, random):
    """Change one byte of the file, drawn from those that hold the table's rows."""
    with closing(sqlite3.connect(path)) as connection:
        [(number,)] = connection.execute("SELECT rootpage FROM sqlite_master WHERE name = ?", [table])
        [(size,)] = connection.execute("PRAGMA page_size")
    data = bytearray(path.read_bytes())

    def two_bytes(offset):
        return int.from_bytes(data[offset : offset + 2], "big")

    while data[page := (number - 1) * size] in _INTERIOR_PAGES:
        children = [page + two_bytes(page + 12 + 2 * cell) for cell in range(two_bytes(page + 3))]
        child = random.choice([*children, page + 8])
        number = int.from_bytes(data[child : child + 4], "big")
    in_use, free = set(range(two_bytes(page + 5), size)), two_bytes(page + 1)
    while free:
        in_use -= set(range(free, free + two_bytes(page + free + 2)))
        free = two_bytes(page + free)
    data[page + random.choice(sorted(in_use))] ^= random.randrange(1, 256)
    path.write_bytes(data)


def outcome_of_a_flip(filled, folder, table, random):
    """Return "stopped", "failed health", "mended" or "harmless". It fails if the service goes on wrongly."""
    plant = plant_of(shutil.copytree(filled, folder))
    flip_a_byte(store_path(plant), table, random)
    try:
        with Store.open(plant) as store:
            return _go_on(plant, store)
    except RunError as error:
        assert "Restore a backup" in str(error)
        return "stopped"


def _go_on(plant, store):
    bench = Bench(plant, now=MONDAY + HOUR)
    with bench.store:
        (care := bench.runtime.jobs.care).check()
        if care.damage:
            assert "estore a backup" in care.damage
            return "failed health"
        bench.settle()
        live_through(bench, readings(0, 0.5, PERIOD)[1:])
        bench.settle()
        is_told = ("store_damaged", "raised") in bench.journal()
        truth, cleanings = (
            readings(-26, 0.5, PERIOD),
            [fact.time for fact in store.facts.read("A", "cleaned")],
        )
        kept = np.isin(truth.time, store.readings.read("A").time)
        assert is_told or (kept.all() and cleanings == [CLEANED_AT])
        # Results whose readings are lost stay as they were, which is right.
        assert_as_one_replay(
            store, plant, truth[kept] if _was_rated_without(store, truth, kept) else truth, cleanings
        )
        assert store.damage.find() == [] and store.requests.waiting() == []
        return "mended" if is_told else "harmless"


def _was_rated_without(store, truth, kept):
    return not np.isin(truth.time[~kept], store.rows.read("A").time).all()
