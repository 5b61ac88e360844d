"""Hourly history and the record of disturbances, kept for ever."""

import math
from dataclasses import astuple

import numpy as np

from twin.arrays import DAY, Array
from twin.monitor.records import Disturbance, Hours, join_hours
from twin.store.database import Database
from twin.store.numbers import NUMBER, join_columns, matrix_of


class HourlyHistory:
    def __init__(self, database: Database) -> None:
        self._db = database

    def put(self, exchanger: str, hours: Hours) -> None:
        """Store hours, each in place of the one that is there. An unfinished hour may be put many times."""
        if not hours or not len(hours["time"]):
            return
        columns = {name: values for name, values in hours.items() if name != "time"}
        layout = self._db.layout_id(tuple(columns))
        rows = zip(hours["time"].tolist(), matrix_of(columns, len(hours["time"])), strict=True)
        self._db.run_many(
            "INSERT OR REPLACE INTO hours (exchanger, time, layout, numbers) VALUES (?, ?, ?, ?)",
            ((exchanger, round(time), layout, numbers.tobytes()) for time, numbers in rows),
        )

    def forget_after(self, exchanger: str, time: float) -> None:
        self._db.run("DELETE FROM hours WHERE exchanger = ? AND time > ?", exchanger, time)

    def times(self, exchanger: str, start: float = -math.inf) -> Array:
        """Return the starts of the stored hours from `start` on, in order."""
        text = self._db.one(
            "SELECT group_concat(time) FROM hours WHERE exchanger = ? AND time >= ?", exchanger, start
        )
        return np.sort(np.array(text.split(",") if text else [], dtype=np.float64))

    def read(self, exchanger: str, start: float = -math.inf, end: float = math.inf) -> Hours:
        """Return the hours that begin from `start` to `end`. The last one may be unfinished."""
        # Joined in SQL: fetching row by row would queue for Python's lock each time, behind the engines.
        found = self._db.all(
            "SELECT layout, group_concat(time), group_concat(hex(numbers), '') FROM hours "
            "WHERE exchanger = ? AND time BETWEEN ? AND ? GROUP BY layout",
            *(exchanger, start, end),
        )
        tables = []
        for layout, times, numbers in found:
            time = np.array(times.split(","), dtype=np.float64)
            matrix = np.frombuffer(bytes.fromhex(numbers), NUMBER).reshape(len(time), -1)
            tables.append({"time": time, **join_columns([(self._db.layout(layout), matrix)])})
        hours = join_hours(tables)
        order = np.argsort(hours["time"])
        return {name: values[order] for name, values in hours.items()}


class Disturbances:
    def __init__(self, database: Database) -> None:
        self._db = database

    def put(self, exchanger: str, disturbances: list[Disturbance]) -> None:
        if disturbances:
            self._db.run_many(
                "INSERT OR REPLACE INTO disturbances "
                "(exchanger, time, outlet, change_k, peak_k, overshoot_k, settling_s) "
                "VALUES (?, ?, ?, ?, ?, ?, ?)",
                ((exchanger, *astuple(disturbance)[:6]) for disturbance in disturbances),
            )

    def forget(self, exchanger: str, since: float, but_days: list[int]) -> None:
        """Delete those from `since` on, but for those in the UTC days that start at `but_days`."""
        self._db.run(
            "DELETE FROM disturbances WHERE exchanger = ?1 AND time >= ?2 "
            "AND CAST(time / ?3 AS INTEGER) * ?3 NOT IN (SELECT value FROM json_each(?4))",
            *(exchanger, since, int(DAY), str(but_days)),
        )

    def read(self, exchanger: str, limit: int = 100) -> list[Disturbance]:
        """Return the latest disturbances, newest first."""
        found = self._db.all(
            "SELECT time, outlet, change_k, peak_k, overshoot_k, settling_s FROM disturbances "
            "WHERE exchanger = ? ORDER BY time DESC LIMIT ?",
            *(exchanger, limit),
        )
        return [
            Disturbance(time, outlet, *(math.nan if size is None else size for size in sizes))
            for time, outlet, *sizes in found
        ]
