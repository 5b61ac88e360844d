"""Each exchanger's readings as they came. They are kept whole for `keep_rows`, and thinned for ever.

A block of stored readings has a column for each channel, and not for each tag: see `channels.py`. Live rows
are first appended as they are ("loose"), and later packed into pieces that lie within one UTC day.
"""

import math
import zlib
from collections.abc import Iterable, Iterator
from itertools import groupby

import numpy as np

from twin.arrays import DAY, Array
from twin.monitor.records import Block
from twin.store.channels import has_cell, join_blocks, overlaid
from twin.store.database import Database
from twin.store.packing import pack, to_six_digits, unpack

SPACINGS_S = (60.0, 120.0, 300.0, 600.0)
THINNED_DAY_BYTES = 8200  # 3 MB a year; hourly history takes about 2 MB more
_DENSER = 1.2  # times as many rows as a thinned day had, which shows that they were not thinned themselves
_PIECE = "rowid, layout, data"


class Readings:
    def __init__(self, database: Database) -> None:
        self.damaged: set[str] = set()  # the exchangers of which this connection met unreadable pieces
        self._db = database

    def append(self, exchanger: str, block: Block) -> None:
        """Add rows that are later than all stored ones. This is cheap, since `pack` compresses them later."""
        table, quality = _tables_of(block)
        self._db.run(
            "INSERT INTO loose_readings (exchanger, layout, numbers, quality) VALUES (?, ?, ?, ?)",
            *(exchanger, self._db.layout_id(tuple(block.values)), table.tobytes(), quality.tobytes()),
        )

    def pack(self, exchanger: str | None = None) -> None:
        """Gather the appended rows into compressed pieces. Damaged ones are left for `mending` to find."""
        where = "WHERE seal = seal_of(CAST(exchanger AS BLOB), layout, numbers, quality)"
        where, names = (where, ()) if exchanger is None else (f"{where} AND exchanger = ?", (exchanger,))
        with self._db.transaction():
            loose = self._db.all(
                f"SELECT exchanger, layout, numbers, quality FROM loose_readings {where} "
                "ORDER BY exchanger, rowid",
                *names,
            )
            for (name, layout), rows in groupby(loose, key=lambda row: row[:2]):
                keys, (_, _, numbers, qualities) = self._db.layout(layout), zip(*rows, strict=True)
                table = np.frombuffer(b"".join(numbers), "<f8").reshape(-1, len(keys) + 1).T
                quality = np.frombuffer(b"".join(qualities), np.int8).reshape(-1, len(keys) + 1).T
                for day in _by_day(join_blocks([_block_of(keys, table, quality)])):
                    self._insert(name, day)
            self._db.run(f"DELETE FROM loose_readings {where}", *names)

    def merge(self, exchanger: str, block: Block) -> float | None:
        """Add rows of any time, and return the time of the first that made a difference, if one did."""
        changes = []
        with self._db.transaction():
            self.pack(exchanger)
            for new in _by_day(block):
                pieces = self._of_day(exchanger, _day_of(new))
                old = self._decode(exchanger, pieces)
                both, changed = overlaid(old, new)
                if changed.any():
                    changes.append(float(both.time[changed][0]))
                    spacing = self._thinned_to(exchanger, _day_of(new))
                    if spacing and len(old) < len(both) and _covers(new.time, old.time, spacing):
                        spacing = None  # the readings that were thinned out are back
                    self._replace(exchanger, pieces, both, spacing=spacing)
        return min(changes, default=None)

    def replace(self, exchanger: str, block: Block) -> None:
        """Put these rows in place of all stored ones from the first of them to the last."""
        with self._db.transaction():
            self.pack(exchanger)
            for new in _by_day(block):
                pieces = self._of_day(exchanger, _day_of(new))
                old = self._decode(exchanger, pieces)
                kept = old[(old.time < block.time[0]) | (old.time > block.time[-1])]
                is_denser = len(new) > _DENSER * (len(old) - len(kept))
                spacing = None if is_denser else self._thinned_to(exchanger, _day_of(new))
                self._replace(exchanger, pieces, join_blocks([kept, new]), spacing=spacing)

    def read(
        self, exchanger: str, after: float = -math.inf, about: int = 10**9, until: float = math.inf
    ) -> Block:
        """Return the rows later than `after`, in whole UTC days.

        It stops after the day that brings their number to `about`, or in which `until` lies.
        """
        self.pack(exchanger)
        blocks, rows = [], 0
        while rows < about and after < until:
            day = self._db.one(
                "SELECT day FROM readings WHERE exchanger = ? AND day > ? AND last > ? ORDER BY day LIMIT 1",
                *(exchanger, after - DAY, after),
            )
            if day is None:
                break
            block = self._decode(exchanger, self._of_day(exchanger, day, after))
            blocks.append(block[block.time > after])
            rows, after = rows + len(blocks[-1]), math.nextafter(day + DAY, -math.inf)
        return join_blocks(blocks)

    def span(self, exchanger: str) -> tuple[float, float] | None:
        """Return the times of the first and the last row, or None if there is none."""
        self.pack(exchanger)
        [(first, last)] = self._db.all(
            "SELECT min(first), max(last) FROM readings WHERE exchanger = ?", exchanger
        )
        return None if first is None else (first, last)

    def channel_keys(self, exchanger: str) -> set[str]:
        self.pack(exchanger)
        layouts = self._db.all("SELECT DISTINCT layout FROM readings WHERE exchanger = ?", exchanger)
        return {key for (layout,) in layouts for key in self._db.layout(layout)}

    def days(self, exchanger: str) -> dict[int, bool]:
        """Return the start of each UTC day that has readings, and whether that day was thinned."""
        self.pack(exchanger)
        found = self._db.all(
            "SELECT day, max(spacing) > 0 FROM readings WHERE exchanger = ? GROUP BY day", exchanger
        )
        return {day: bool(thinned) for day, thinned in found}

    def times_of_day(self, exchanger: str, day: int) -> Array:
        """Return the times of the rows of the UTC day that starts at `day`."""
        self.pack(exchanger)
        return self._decode(exchanger, self._of_day(exchanger, day)).time

    def thinned_days(self, exchanger: str) -> list[int]:
        """Return the starts of the UTC days of which some readings were left out, in order."""
        return sorted(day for day, is_thinned in self.days(exchanger).items() if is_thinned)

    def days_to_thin(self, before: float, most: int) -> list[tuple[str, int]]:
        """Return whole days that were over before that time, but none that a correction has yet to use."""
        return self._db.all(
            "SELECT DISTINCT exchanger, day FROM readings WHERE spacing IS NULL AND day < ? "
            "AND exchanger NOT IN (SELECT exchanger FROM requests) LIMIT ?",
            *(before - DAY, most),
        )

    def thin(self, exchanger: str, day: int) -> None:
        """Keep one row in each minute of the day, or in up to ten if the day would take too much room.

        Rows are picked and not averaged, since the means of flows and temperatures do not balance.
        """
        with self._db.transaction():
            pieces = self._of_day(exchanger, day)
            whole, earlier = self._decode(exchanger, pieces), self._thinned_to(exchanger, day) or 0.0
            for spacing in SPACINGS_S:
                kept = whole[np.unique(whole.time // spacing, return_index=True)[1]]
                if not _fits(kept):
                    kept.values = {key: to_six_digits(values) for key, values in kept.values.items()}
                if _fits(kept):
                    break
            self._replace(exchanger, pieces, kept, spacing=spacing if len(kept) < len(whole) else earlier)

    def _thinned_to(self, exchanger: str, day: int) -> float | None:
        """Return the spacing of a thinned day's rows, in s, or None for a day that is whole."""
        query = "SELECT max(spacing) FROM readings WHERE exchanger = ? AND day = ?"
        return self._db.one(query, exchanger, day) or None

    def _of_day(self, exchanger: str, day: int, after: float = -math.inf) -> list[tuple[int, int, bytes]]:
        return self._db.all(
            f"SELECT {_PIECE} FROM readings WHERE exchanger = ? AND day = ? AND last > ? ORDER BY rowid",
            *(exchanger, day, after),
        )

    def _decode(self, exchanger: str, pieces: Iterable[tuple[int, int, bytes]]) -> Block:
        blocks = []
        for _, layout, data in pieces:
            try:
                keys = self._db.layout(layout)
                blocks.append(_block_of(keys, *unpack(data, len(keys) + 1)))
            except (zlib.error, ValueError, TypeError):
                self.damaged.add(exchanger)
        return join_blocks(blocks)

    def _replace(self, exchanger: str, pieces: list, block: Block, *, spacing: float | None = None) -> None:
        self._db.run_many("DELETE FROM readings WHERE rowid = ?", (piece[:1] for piece in pieces))
        if len(block):
            self._insert(exchanger, block, spacing)

    def _insert(self, exchanger: str, block: Block, spacing: float | None = None) -> None:
        used = {key: values for key, values in block.values.items() if has_cell(block, key).any()}
        self._db.run(
            "INSERT INTO readings (exchanger, day, first, last, spacing, layout, data) "
            "VALUES (?, ?, ?, ?, ?, ?, ?)",
            *(exchanger, _day_of(block), float(block.time[0]), float(block.time[-1]), spacing),
            *(self._db.layout_id(tuple(used)), _packed(Block(block.time, used, block.quality))),
        )


class Backlog:
    """Single readings that came after their time had been rated, until they are merged into the rows."""

    def __init__(self, database: Database) -> None:
        self._db = database

    def put(self, exchanger: str, readings: Iterable[tuple[str, float, float, bool]], now: float) -> None:
        """Store readings that came at `now`.

        Each is the name of a tag or of a formula's input, a time, a value, and whether its quality is good.
        """
        self._db.run_many(
            "INSERT OR REPLACE INTO late_readings (exchanger, reading, time, value, good, came_at) "
            "VALUES (?, ?, ?, ?, ?, ?)",
            ((exchanger, *reading, now) for reading in readings),
        )

    def arrivals(self) -> list[tuple[str, float, float]]:
        """Return each exchanger that has late readings, with when the first and the last of them came."""
        return self._db.all("SELECT exchanger, min(came_at), max(came_at) FROM late_readings GROUP BY 1")

    def first(self, exchanger: str) -> float:
        """Return the time of the exchanger's oldest late reading, or 0 if it has none."""
        return self._db.one("SELECT min(time) FROM late_readings WHERE exchanger = ?", exchanger) or 0.0

    def read(self, exchanger: str, end: float) -> list[tuple[str, float, float | None, bool]]:
        return self._db.all(
            "SELECT reading, time, value, good FROM late_readings WHERE exchanger = ? AND time <= ? "
            "ORDER BY reading, time",
            *(exchanger, end),
        )

    def forget(self, exchanger: str, end: float) -> None:
        self._db.run("DELETE FROM late_readings WHERE exchanger = ? AND time <= ?", exchanger, end)


def _tables_of(block: Block) -> tuple[np.ndarray, np.ndarray]:
    """Return the values and their quality codes, with a line for each row and the time in front."""
    table = np.array([block.time, *block.values.values()], dtype="<f8")
    quality = np.zeros(table.shape, np.int8)
    for line, key in enumerate(block.values if block.quality else (), 1):
        quality[line] = block.quality.get(key, 0)
    return table.T, quality.T


def _packed(block: Block) -> bytes:
    table, quality = _tables_of(block)
    return pack(table.T, quality.T)


def _fits(block: Block) -> bool:
    return not len(block) or len(_packed(block)) <= THINNED_DAY_BYTES


def _block_of(keys: tuple[str, ...], table: np.ndarray, quality: np.ndarray) -> Block:
    return Block(table[0], dict(zip(keys, table[1:], strict=True)), dict(zip(keys, quality[1:], strict=True)))


def _covers(new: Array, old: Array, spacing: float) -> bool:
    return not len(old) or bool(new[0] <= old[0] + spacing and new[-1] >= old[-1] - spacing)


def _day_of(block: Block) -> int:
    return int(block.time[0] // DAY * DAY)


def _by_day(block: Block) -> Iterator[Block]:
    starts = np.unique(block.time // DAY, return_index=True)[1].tolist()
    for start, end in zip(starts, [*starts[1:], len(block)], strict=False):
        yield block[start:end]
