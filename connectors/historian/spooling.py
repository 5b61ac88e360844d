"""Puts a historian's pages where exported files go, so that a replay treats both alike."""

from collections import Counter, defaultdict
from collections.abc import Mapping

import numpy as np

from connectors.files.findings import Findings
from connectors.files.holding import Rhythm, hold_limits
from connectors.files.options import Options
from connectors.files.spool import Origin, Spool
from connectors.historian.pages import Page, Samples
from connectors.readings import Address


class TableSpooler:
    """The tags of one exchanger, as a table with a column each and a row for every time that any has."""

    def __init__(self, label: str, columns: Mapping[str, Address], spool: Spool, findings: Findings) -> None:
        self.faults: dict[str, str] = {}  # by column
        self.waiting = 0  # samples that `flush` has yet to write
        self._origin = Origin(label)
        self._columns, self._spool, self._findings = columns, spool, findings
        self._parts: dict[str, list[Samples]] = defaultdict(list)
        self._rhythms: dict[str, Rhythm] = defaultdict(Rhythm)
        self._flags: dict[str, Counter[str]] = defaultdict(Counter)
        self._has_numbers: set[str] = set()
        self._first_row = np.inf
        self._late_starters: set[str] = set()  # columns that are empty in the first row

    def add(self, page: Page) -> None:
        for name, address in self._columns.items():
            if address in page.faults:
                self.faults.setdefault(name, page.faults[address])
            elif samples := page.samples.get(address):
                self._parts[name].append(samples)
                self.waiting += len(samples.time)
                self._flags[name] += page.flags[address]
                self._findings.flagged[name] += page.flags[address].total()
                self._findings.texts[name] += page.texts[address]

    def flush(self) -> None:
        if not self._parts:
            return
        time = np.unique(np.concatenate([part.time for parts in self._parts.values() for part in parts]))
        columns = {name: np.full(len(time), np.nan) for name in self._columns}
        for name, values in columns.items():
            for part in self._parts[name]:
                values[np.searchsorted(time, part.time)] = part.values
            self._rhythms[name].add(time, values)
            if np.isfinite(values).any():
                self._has_numbers.add(name)
        self._spool.add(self._origin, time, columns, np.ones(len(time), dtype=bool))
        if self._first_row == np.inf:
            self._first_row = time[0]
            self._late_starters = {name for name, values in columns.items() if np.isnan(values[0])}
        self._parts.clear()
        self.waiting = 0

    def finish(self, options: Options, earlier: Page) -> list[str]:
        """Decide how long each sample stands for, and return the columns that stayed empty.

        `earlier` has the last value before the span of each tag that seldom changes.
        """
        self.flush()
        origin, rhythms = self._origin, self._rhythms
        standing = {
            name: earlier.samples[one] for name, one in self._columns.items() if one in earlier.samples
        }
        if options.empty_cells:
            origin.per_sample = options.empty_cells == "hold"
        else:
            origin.per_sample = any(_is_sparse(rhythms[name], name in standing) for name in list(rhythms))
        if options.hold is not None:
            origin.holds = dict.fromkeys(self._columns, options.hold)
        elif options.empty_cells == "hold":
            origin.holds = dict.fromkeys(self._columns, np.inf)
        elif origin.per_sample:
            origin.holds = hold_limits(rhythms)
        for name in self._late_starters & standing.keys() if origin.per_sample else ():
            self._spool.add(origin, np.array([self._first_row]), {name: standing[name].values}, np.array([0]))
            self._has_numbers.add(name)
        for name in self._columns.keys() - self._has_numbers:
            if flags := self._flags[name]:
                self.faults.setdefault(
                    name,
                    f"every sample is flagged bad, most with {flags.most_common(1)[0][0]}. "
                    "If that is good, add it to the source's good_quality",
                )
        return [name for name in self._columns if name not in self._has_numbers and name not in self.faults]


def _is_sparse(rhythm: Rhythm, stood_before: bool) -> bool:
    """Return whether a tag is written less often than the others throughout, so that its values hold.

    A dead spell, or the odd lost sample, does not make it so.
    """
    if not rhythm.samples:
        return stood_before
    return rhythm.samples <= 0.75 * rhythm.rows and rhythm.gaps >= 0.2 * rhythm.samples
