"""Single results, one for each period, which are kept for `keep_rows`.

Live rows are first appended as they are ("loose"), and later packed into compressed pieces. How many rows had
each state is counted by the day, and those counts are kept for ever.
"""

import math
import zlib
from collections import Counter
from collections.abc import Container
from itertools import groupby
from typing import NamedTuple

import numpy as np
import orjson

from twin.arrays import DAY, Array
from twin.monitor.records import Labels, Results
from twin.store.database import Database
from twin.store.numbers import NUMBER, join_columns, matrix_of

LABELS = ("state", "reason", "note")
_PACK_ROWS = 2000
_LOOSE_S = 1800.0
_MOST_LOOSE = 30_000

DayCounts = Counter[tuple[int, str, str]]  # rows by the start of the UTC day, state and reason
Run = tuple[int, str, str, str]  # how many rows in a row have these LABELS
Packed = tuple[float, float, int, bytes, bytes]  # first, last, layout, labels, numbers

_INSERT = "INSERT INTO {} (exchanger, first, last, layout, labels, numbers) VALUES (?, ?, ?, ?, ?, ?)"
_INSERT_LOOSE, _INSERT_PACKED = _INSERT.format("loose_rows"), _INSERT.format("packed_rows")


class Piece(NamedTuple):
    """Consecutive rows that have the same columns. `layout` is the id of those columns' names."""

    layout: int
    time: Array
    numbers: np.ndarray  # a line a row
    runs: list[Run]


class Rows:
    def __init__(self, database: Database) -> None:
        self._db = database

    def append(self, exchanger: str, results: Results) -> Piece | None:
        """Add a few rows, and return them as a piece. This is cheap, since `pack` compresses them later."""
        if not len(results.time):
            return None
        piece = piece_of(results, self._db)
        numbers = piece.time.tobytes() + piece.numbers.tobytes()
        self._db.run(_INSERT_LOOSE, exchanger, *_row(piece, numbers))
        return piece

    def packed(self, results: Results) -> list[Packed]:
        """Return the rows compressed, as `replace` takes them. They then need far less memory."""
        starts = range(0, len(results.time), _PACK_ROWS)
        return [_packed(piece_of(results[row : row + _PACK_ROWS], self._db)) for row in starts]

    def replace(self, exchanger: str, since: float, pieces: list[Packed]) -> None:
        """Put these pieces in place of the rated rows from `since` on.

        Rows that only said no_data stay. Where a new row has the same time, `read` gives the new one.
        """
        with self._db.transaction():
            self.pack(exchanger)
            self._db.run(
                "DELETE FROM packed_rows WHERE exchanger = ? AND first >= ? AND layout != ?",
                *(exchanger, since, self._db.layout_id(())),
            )
            self._db.run_many(_INSERT_PACKED, ((exchanger, *piece) for piece in pieces))

    def span(self, exchanger: str, after: float = -math.inf) -> tuple[float, float] | None:
        """Return the first and the last time of the pieces that end after that time, or None."""
        self.pack(exchanger)
        [(first, last)] = self._db.all(
            "SELECT min(first), max(last) FROM packed_rows WHERE exchanger = ? AND last > ?", exchanger, after
        )
        return None if first is None else (first, last)

    def first_rated(self, exchanger: str) -> float | None:
        """Return the time of the oldest stored row that came from readings."""
        self.pack(exchanger)
        query = "SELECT min(first) FROM packed_rows WHERE exchanger = ? AND layout != ?"
        return self._db.one(query, exchanger, self._db.layout_id(()))

    def read(self, exchanger: str, start: float = -math.inf, end: float = math.inf) -> Results:
        """Return the rows from `start` to `end`, both included, in order. Numbers have seven digits."""
        wanted = "rowid, layout, labels, numbers FROM {} WHERE exchanger = ?1 AND last >= ?2 AND first <= ?3"
        found = self._db.all(  # one statement, so that packing cannot slip between the two tables
            f"SELECT 0, {wanted.format('packed_rows')} UNION ALL SELECT 1, {wanted.format('loose_rows')}",
            *(exchanger, start, end),
        )
        pieces = _merge([self._decode(not loose, *piece) for loose, _, *piece in sorted(found)])
        runs = [run for piece in pieces for run in piece.runs]
        results = Results(
            np.concatenate([piece.time for piece in pieces] or [np.empty(0)]),
            {name: _labels_of(runs, place) for place, name in enumerate(LABELS, 1)},
            join_columns([(self._db.layout(piece.layout), piece.numbers) for piece in pieces]),
        )
        # Where an instant is there twice, as when backlog replaces no_data, the one written last counts.
        times, from_end = np.unique(results.time[::-1], return_index=True)
        rows = len(results.time) - 1 - from_end
        return results[rows[(times >= start) & (times <= end)]]

    def is_time_to_pack(self) -> bool:
        """Whether there are enough loose rows to compress well, or so many that they slow reading."""
        [(span, count)] = self._db.all(
            "SELECT (SELECT last FROM loose_rows ORDER BY rowid DESC LIMIT 1) "
            "- (SELECT first FROM loose_rows ORDER BY rowid LIMIT 1), (SELECT max(rowid) FROM loose_rows)"
        )
        return span is not None and (abs(span) > _LOOSE_S or count > _MOST_LOOSE)

    def pack(self, exchanger: str | None = None) -> None:
        """Gather each exchanger's loose rows into one compressed piece. Damaged ones are left out."""
        where = "WHERE seal = seal_of(CAST(exchanger AS BLOB), first, last, layout, labels, numbers)"
        where, names = (where, ()) if exchanger is None else (f"{where} AND exchanger = ?", (exchanger,))
        with self._db.transaction():
            loose = self._db.all(
                f"SELECT exchanger, rowid, layout, labels, numbers FROM loose_rows {where}", *names
            )
            for name, rows in groupby(sorted(loose), key=lambda row: row[0]):
                for piece in _merge([self._decode(False, *row[2:]) for row in rows]):
                    self._db.run(_INSERT_PACKED, name, *_packed(piece))
                    self._add_counts(name, _count_piece(piece))
            self._db.run(f"DELETE FROM loose_rows {where}", *names)

    def counts(
        self, exchanger: str, start: float = -math.inf, end: float = math.inf
    ) -> dict[tuple[str, str], int]:
        """Return how many rows had each state and reason, in the UTC days that touch that time."""
        found = self._db.all(
            "SELECT state, reason, sum(rows) FROM row_counts WHERE exchanger = ? AND day > ? AND day <= ? "
            "GROUP BY state, reason",
            *(exchanger, start - DAY, end),
        )
        counts = Counter({(state, reason): rows for state, reason, rows in found})
        for (labels,) in self._db.all(
            "SELECT labels FROM loose_rows WHERE exchanger = ? AND last >= ? AND first <= ?",
            exchanger,
            start,
            end,
        ):
            for rows, state, reason, _ in orjson.loads(labels):
                counts[state, reason] += rows
        return dict(counts)

    def replace_counts(self, exchanger: str, counts: DayCounts, thinned: Container[int]) -> None:
        """Store the counts of whole days that were rated again.

        A rating sees no outages, so a day's no_data rows are kept, less those for which readings have come
        since. In the `thinned` days, the new counts are scaled up to the day's old total.
        """
        for day, keys in groupby(sorted(counts), key=lambda key: key[0]):
            new = Counter({key: counts[key] for key in keys})
            of_day = "FROM row_counts WHERE exchanger = ? AND day = ?"
            found = self._db.all(f"SELECT day, state, reason, rows {of_day}", exchanger, day)
            old = Counter({row[:3]: row[3] for row in found})
            dark = Counter({key: rows for key, rows in old.items() if key[1] == "no_data" and key not in new})
            if day in thinned:  # each row that is left stands for several
                weight = max(1.0, (old.total() - dark.total()) / new.total())
                new = Counter({key: round(rows * weight) for key, rows in new.items()})
            for key, rows in dark.items():
                new[key] = min(rows, max(0, old.total() - new.total()))
            self._db.run(f"DELETE {of_day}", exchanger, day)
            self._add_counts(exchanger, +new)

    def forget_before(self, time: float) -> None:
        self._db.run(
            "DELETE FROM packed_rows WHERE rowid IN (SELECT rowid FROM packed_rows WHERE last < ?)", time
        )

    def forget_after(self, exchanger: str, time: float) -> None:
        with self._db.transaction():
            self.pack(exchanger)
            reaching = "FROM packed_rows WHERE exchanger = ? AND last > ?"
            first = self._db.one(f"SELECT min(first) {reaching}", exchanger, time)
            if first is not None:
                kept = self.read(exchanger, first, time)
                self._db.run(f"DELETE {reaching}", exchanger, time)
                self._db.run_many(_INSERT_PACKED, ((exchanger, *piece) for piece in self.packed(kept)))

    def _add_counts(self, exchanger: str, counts: DayCounts) -> None:
        self._db.run_many(
            "INSERT INTO row_counts (exchanger, day, state, reason, rows) VALUES (?1, ?2, ?3, ?4, ?5) "
            "ON CONFLICT (exchanger, day, state, reason) DO UPDATE SET rows = rows + ?5",
            ((exchanger, *key, rows) for key, rows in counts.items()),
        )

    def _decode(self, packed: bool, layout: int, labels: bytes, numbers: bytes) -> Piece:
        runs = orjson.loads(labels)
        rows = sum(run[0] for run in runs)
        if packed:
            by_row = np.frombuffer(zlib.decompress(numbers), np.uint8).reshape(-1, rows).T
            numbers = by_row[:, :8].tobytes() + by_row[:, 8:].tobytes()
        time = np.frombuffer(numbers, "<f8", rows)
        return Piece(layout, time, np.frombuffer(numbers, NUMBER, offset=8 * rows).reshape(rows, -1), runs)


def piece_of(results: Results, database: Database) -> Piece:
    texts = zip(*(label_texts(results, name) for name in LABELS), strict=True)
    runs: list[Run] = [(len(list(rows)), *same) for same, rows in groupby(texts)]
    layout = database.layout_id(tuple(results.values))
    return Piece(layout, results.time.astype("<f8"), matrix_of(results.values, len(results.time)), runs)


def label_texts(results: Results, name: str) -> list[str]:
    labels = results.labels.get(name)
    return labels.strings() if labels else [""] * len(results.time)


def count_by_day(time: Array, states: Labels, reasons: Labels) -> DayCounts:
    """Count rows by the start of their UTC day, their state and their reason."""
    kinds = len(states.names) * len(reasons.names)
    codes = (
        (time // DAY).astype(np.int64) * kinds
        + states.codes.astype(np.int64) * len(reasons.names)
        + reasons.codes
    )
    counts: DayCounts = Counter()
    for code, rows in zip(*np.unique(codes, return_counts=True), strict=True):
        day, kind = divmod(int(code), kinds)
        state, reason = divmod(kind, len(reasons.names))
        counts[day * int(DAY), states.names[state], reasons.names[reason]] += int(rows)
    return counts


def _row(piece: Piece, numbers: bytes) -> Packed:
    times = piece.time.tolist()
    return min(times), max(times), piece.layout, orjson.dumps(piece.runs), numbers


def _packed(piece: Piece) -> Packed:
    # The same byte of a column, down the rows, barely changes: laid side by side, they compress well.
    rows = len(piece.time)
    planes = [part.reshape(rows, -1).view(np.uint8).T.tobytes() for part in (piece.time, piece.numbers)]
    runs: list[Run] = [
        (sum(run[0] for run in alike), *texts)
        for texts, alike in groupby(piece.runs, key=lambda run: run[1:])
    ]
    return _row(piece._replace(runs=runs), zlib.compress(b"".join(planes), 1))


def _count_piece(piece: Piece) -> DayCounts:
    return count_by_day(piece.time, _labels_of(piece.runs, 1), _labels_of(piece.runs, 2))


def _merge(pieces: list[Piece]) -> list[Piece]:
    """Join each run of pieces that have the same columns."""
    merged = []
    for layout, group in groupby(pieces, key=lambda piece: piece.layout):
        _, times, numbers, runs = zip(*group, strict=True)
        merged.append(
            Piece(layout, np.concatenate(times), np.concatenate(numbers), [r for some in runs for r in some])
        )
    return merged


def _labels_of(runs: list[Run], place: int) -> Labels:
    codes: dict[str, int] = {}
    of_run = np.array([codes.setdefault(str(run[place]), len(codes)) for run in runs], dtype=np.int32)
    return Labels(np.repeat(of_run, [run[0] for run in runs]), list(codes))
