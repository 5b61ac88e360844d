"""Merges the spooled samples of some tags into rows at rising times. No row takes a later sample."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import IO

import numpy as np

from connectors.errors import BadInputError
from connectors.files.spool import BAD, MARK_EVERY, Origin, Run, Spool
from connectors.files.table import BATCH_ROWS, Flags, Floats, Indices

_STEPS_HELD = 1.5  # a reading stands until its own table's next row is overdue
_LONGEST_QUIET = 3600.0  # when no tag at all changes for longer, the recorder may have been off
_SHORTEST_QUIET_STEP = 1.0
_LONGEST_SCAN = 5.0


@dataclass
class Rows:
    """Some aligned rows. Times are seconds since 1970, UTC, and `progress` is the share read so far."""

    time: Floats
    values: dict[str, Floats]  # NaN for none
    bad: dict[str, Flags]  # only for the names that have a bad sample here
    progress: float
    stamps: dict[str, Floats] = field(default_factory=dict)  # when each value was read, if not at its row


@dataclass
class _Samples:
    time: Floats = field(default_factory=lambda: np.empty(0))
    values: Floats = field(default_factory=lambda: np.empty(0))
    until: Floats = field(default_factory=lambda: np.empty(0))  # the last instant that each stands for

    def __getitem__(self, rows: slice | Flags | Indices) -> "_Samples":
        return _Samples(self.time[rows], self.values[rows], self.until[rows])

    def since(self, moment: float) -> "_Samples":
        """Return the latest sample at or before that moment, and all later ones."""
        return self[np.arange(max(int(np.searchsorted(self.time, moment, "right")) - 1, 0), len(self.time))]

    @staticmethod
    def joined(parts: list["_Samples"]) -> "_Samples":
        if len(parts) <= 1:
            return parts[0] if parts else _Samples()
        return _Samples(*map(np.concatenate, zip(*((p.time, p.values, p.until) for p in parts), strict=True)))


class Aligner:
    """Reads some names' samples back from a spool as rows, one window of time after another."""

    def __init__(self, spool: Spool, names: Sequence[str]) -> None:
        self._path, self._names = spool.path, list(dict.fromkeys(names))
        self._runs = sorted(spool.only(set(names)).runs, key=lambda run: run.origin.rank)
        self._stops = np.unique([stop for origin in self._origins() for stop in origin.stops])
        self._per_sample = any(origin.per_sample for origin in self._origins())
        self._step = self._usual_step()
        self._held = {name: _Samples() for name in self._names}
        self._last_row = -np.inf
        self.conflicts = 0  # readings dropped because another one has the same time
        self.first_conflict = np.nan
        self._compared: dict[tuple[str, str], Indices] = {}

    def _origins(self) -> list[Origin]:
        return list({id(run.origin): run.origin for run in self._runs}.values())

    def _usual_step(self) -> float:
        """Return the usual seconds between samples of the tag that is sampled most often."""
        steps = []
        for name in self._names:
            if runs := [run for run in self._runs if name in run.names and run.step]:
                steps.append(max(runs, key=lambda run: run.length).step)
        return min(steps, default=0.0)

    def rows(self) -> Iterator[Rows]:
        """Yield the rows in order of time, in batches of bounded size."""
        marks = np.sort(np.concatenate([run.marks for run in self._runs] or [np.empty(0)]))
        per_window = BATCH_ROWS // MARK_EVERY
        edges = [-np.inf, *np.unique(marks[per_window::per_window]), np.inf]
        # Tags that one scan stamps a moment apart make one row, at the last of those moments.
        staggered = self._per_sample or len({frozenset(run.names) for run in self._runs}) > 1
        scan = min(self._step / (2 * len(self._names)), _LONGEST_SCAN) if staggered else 0.0
        with self._path.open("rb") as stream:
            for done, (start, end) in enumerate(pairwise(edges), 1):
                pieces = self._pieces(stream, start, end)
                beyond = [time for _, time, _ in self._pieces(stream, end, end + scan)] if scan else []
                time = np.unique(np.concatenate([np.empty(0), *(time for _, time, _ in pieces), *beyond]))
                time = time[(np.diff(time, append=np.inf) >= scan) & (time < end)]
                samples = {name: self._samples(stream, name, pieces) for name in self._names}
                time = self._with_quiet_rows(time) if self._per_sample else time
                for first in range(0, len(time), 2 * BATCH_ROWS):
                    yield self._at(time[first : first + 2 * BATCH_ROWS], samples, done / (len(edges) - 1))
                self._last_row = time[-1] if len(time) else self._last_row
                self._held = {name: one.since(self._last_row) for name, one in samples.items()}

    def _pieces(self, stream: IO[bytes], start: float, end: float) -> list[tuple[Run, Floats, slice]]:
        runs = [run for run in self._runs if run.marks[0] < end and run.last >= start]
        return [(run, *run.between(stream, start, end)) for run in runs]

    def _samples(self, stream: IO[bytes], name: str, pieces: list[tuple[Run, Floats, slice]]) -> _Samples:
        parts, labels = [], []
        for run, time, rows in pieces:
            if name in run.names:
                hold = run.origin.holds.get(name, _STEPS_HELD * run.step)
                part = _Samples(time, run.read(stream, run.names[name], rows), time + hold)
                parts.append(part[~np.isnan(part.values)] if run.origin.per_sample else part)
                labels.append(run.origin.label)
        samples = _Samples.joined(parts)
        if (np.diff(samples.time) <= 0).any():
            source = np.repeat(np.arange(len(parts)), [len(part.time) for part in parts])
            # At one instant a number counts before a bad sample, and that before an empty cell.
            merit = np.isfinite(samples.values) * 2 + np.isinf(samples.values)
            order = np.lexsort((merit, samples.time))
            samples = samples[order]
            self._compare_repeats(samples, source[order], labels)
            samples = samples[np.diff(samples.time, append=np.inf) > 0]
        if len(self._stops):
            next_stop = np.append(self._stops, np.inf)[np.searchsorted(self._stops, samples.time)]
            samples.until = np.minimum(samples.until, np.maximum(next_stop - 1e-4, samples.time))
        return _Samples.joined([self._held[name], samples])

    def _compare_repeats(self, samples: _Samples, source: Indices, labels: list[str]) -> None:
        """Count different values at one time, and refuse two files that mostly disagree.

        Overlapping exports of one unit agree. Two units' files with the same headings do not.
        """
        numbers = np.isfinite(samples.values)
        pairs = np.flatnonzero((np.diff(samples.time) == 0) & numbers[:-1] & numbers[1:])
        earlier, later = samples.values[pairs], samples.values[pairs + 1]
        differ = ~np.isclose(earlier, later, rtol=1e-3, atol=0.051)
        if differ.any():
            self.conflicts += int(differ.sum())
            self.first_conflict = np.fmin(self.first_conflict, samples.time[pairs[differ][0]])
        both = source[pairs] * len(labels) + source[pairs + 1]
        for code in np.unique(both):
            files = labels[code // len(labels)], labels[code % len(labels)]
            counts = np.array([(both == code).sum(), differ[both == code].sum()])
            compared, differing = self._compared[files] = self._compared.get(files, 0) + counts
            if files[0] != files[1] and differing >= 20 and differing > compared / 2:
                raise BadInputError(
                    f"{files[0]} and {files[1]} give different readings for the same columns and times. "
                    "If they are from different devices, replay them one at a time; if they are sheets, "
                    "choose one with --sheet (history.sheet in the plant file)."
                )

    def _with_quiet_rows(self, time: Floats) -> Floats:
        """Add rows at the usual step where nothing changed, so that a calm spell is not taken for a gap."""
        if not len(time) or not self._step:
            return time
        before = np.append(self._last_row, time[:-1])
        longest = max(_LONGEST_QUIET, 5 * self._step)
        step = max(self._step, _SHORTEST_QUIET_STEP)
        steps = np.where(time - before <= longest, np.round((time - before) / step), 1).astype(int)
        extra = np.maximum(steps - 1, 0)
        count = np.arange(extra.sum()) - np.repeat(np.cumsum(extra) - extra, extra) + 1
        quiet = np.round(np.repeat(before, extra) + count * step, 3)
        # Only a tag that is recorded on change says anything by its silence.
        silent = any(np.isinf(hold) for origin in self._origins() for hold in origin.holds.values())
        stopped = np.searchsorted(self._stops, quiet, "right") > np.searchsorted(
            self._stops, np.repeat(before, extra)
        )
        return np.union1d(time, quiet[~stopped]) if silent else time

    def _at(self, time: Floats, samples: dict[str, _Samples], progress: float) -> Rows:
        rows = Rows(time, {}, {}, progress)
        for name, one in samples.items():
            values = np.full(len(time), np.nan)
            if np.array_equal(one.time[-len(time) :], time):
                values[:] = one.values[-len(time) :]
            elif len(one.time):
                latest = np.searchsorted(one.time, time, "right") - 1
                np.copyto(values, one.values[latest], where=(latest >= 0) & (time <= one.until[latest]))
                rows.stamps[name] = np.where(latest >= 0, one.time[latest], -np.inf)
            if (bad := values == BAD).any():
                values[bad], rows.bad[name] = np.nan, bad
            rows.values[name] = values
        return rows
