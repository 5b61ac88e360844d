"""Samples on disk in sorted runs, so that files of any size and order are merged in bounded memory."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import IO

import numpy as np

from connectors.files.table import Flags, Floats

MARK_EVERY = 256
# The parser lets no infinity through, which leaves it free to mark a bad sample.
BAD = np.inf


@dataclass
class Origin:
    """The table that some samples came from, and how long each stands for."""

    label: str
    rank: tuple[float, float, str] = (0.0, 0.0, "")  # where two give the same instant, the higher one counts
    per_sample: bool = False  # a row per sample, or a table with empty cells between the changes
    holds: dict[str, float] = field(default_factory=dict)  # by name; otherwise for about a row's step
    stops: list[float] = field(default_factory=list)  # when the recorder was switched off


@dataclass
class Run:
    """Rows in order of time: the times, then each column, as float64."""

    origin: Origin
    position: int
    length: int
    names: dict[str, int]  # the place of each column
    marks: Floats  # every MARK_EVERY-th time
    last: float
    step: float  # the usual one

    def read(self, stream: IO[bytes], place: int, rows: slice) -> Floats:
        stream.seek(self.position + 8 * (place * self.length + rows.start))
        return np.frombuffer(stream.read(8 * (rows.stop - rows.start)))

    def between(self, stream: IO[bytes], start: float, end: float) -> tuple[Floats, slice]:
        """Return the times from `start` up to `end`, and the rows that have them."""
        low, high = np.searchsorted(self.marks, (start, end))
        first = max(int(low) - 1, 0) * MARK_EVERY
        time = self.read(stream, 0, slice(first, min(int(high) * MARK_EVERY, self.length)))
        low, high = np.searchsorted(time, (start, end))
        return time[low:high], slice(first + int(low), first + int(high))


@dataclass
class Spool:
    """A file of samples, and the list of the sorted runs in it."""

    path: Path
    runs: list[Run] = field(default_factory=list)
    subsecond: bool = False  # some time has a fraction of a second

    def add(self, origin: Origin, time: Floats, columns: dict[str, Floats], rows: Flags | np.ndarray) -> None:
        """Append the chosen rows as one run, sorted by time."""
        chosen = np.flatnonzero(rows) if rows.dtype == bool else rows
        if not len(chosen):
            return
        chosen = chosen[np.argsort(time[chosen], kind="stable")]
        time = time[chosen]
        steps = np.diff(time)
        step = float(np.median(steps[steps > 0])) if steps.any() else 0.0
        places = {name: place for place, name in enumerate(columns, 1)}
        if self.runs and self.runs[-1].names == places:
            places = self.runs[-1].names  # one copy for a file of a thousand columns
        self.subsecond = self.subsecond or bool((time % 1).any())
        with self.path.open("ab") as stream:
            run = Run(origin, stream.tell(), len(time), places, time[::MARK_EVERY].copy(), time[-1], step)
            stream.write(time.data)
            for values in columns.values():
                stream.write(values[chosen].data)
        self.runs.append(run)

    @property
    def names(self) -> set[str]:
        return {name for run in self.runs for name in run.names}

    def only(self, names: set[str]) -> "Spool":
        """Return a view of just these names, which is small enough to hand to another process."""
        runs = [
            replace(run, names={name: run.names[name] for name in names if name in run.names})
            for run in self.runs
            if not run.names.keys().isdisjoint(names)
        ]
        return Spool(self.path, runs, self.subsecond)
