"""Turns a database's cells into samples, and refuses those that come from several devices."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from connectors.historian.pages import BAD, Page, Samples
from connectors.numbers import Expected, as_number, is_nothing
from connectors.quality import is_good
from connectors.readings import Address

Device = tuple[tuple[str, str], ...]  # the labels that tell one series from another

_REMEMBERED = 30  # samples, so that devices are seen to alternate in the short pages of live polling
_CLASH = "two different values at one time"


@dataclass
class Cells:
    """What a database holds for one address, in any order."""

    time: NDArray[np.float64]
    values: Sequence[object]
    qualities: dict[str, Sequence[object]] = field(default_factory=dict)  # by heading
    devices: Sequence[Device] = ()


class Sifter:
    """Fills pages from cells. It remembers which devices each address's last samples came from."""

    def __init__(self, good_quality: Sequence[str]) -> None:
        self._good_quality = good_quality
        self._recent: dict[Address, tuple[float, list[Device]]] = {}

    def add(self, page: Page, address: Address, cells: Cells) -> None:
        """Put the cells that lie within the page's span into it, or a fault if they are not one series."""
        rows = np.flatnonzero((cells.time >= page.start) & (cells.time < page.end))
        if not len(rows):
            return
        rows = rows[np.argsort(cells.time[rows], kind="stable")]
        time = cells.time[rows]
        values = _numbers([cells.values[row] for row in rows.tolist()], page.texts[address], address.expected)
        if cells.devices:
            filled = ~np.isnan(values)
            if fault := self._mixture(address, time[filled], [cells.devices[row] for row in rows[filled]]):
                page.faults[address] = fault
                return
        for heading, flags in cells.qualities.items():
            self._strike_out(values, heading, [flags[row] for row in rows.tolist()], page.flags[address])
        samples, clashes = _one_for_each_time(time, values)
        if clashes >= max(3, len(samples.time) / 5):
            page.faults[address] = (
                f"it has {_CLASH}, again and again. If they are from several devices, choose one with "
                "where: {NAME: VALUE} on the tag"
            )
            return
        if clashes:
            page.texts[address][_CLASH] += clashes
        page.samples[address] = samples

    def _strike_out(
        self, values: NDArray[np.float64], heading: str, flags: list[object], counts: Counter[str]
    ) -> None:
        """Mark as BAD each value whose quality flag is not good, and count those by flag."""
        bad = {
            flag: f"{heading} {flag!s:.60}"
            for flag in set(flags) - {None, ""}
            if not is_good(heading, flag, self._good_quality)
        }
        for row, flag in enumerate(flags if bad else ()):
            if flag in bad and np.isfinite(values[row]):
                values[row] = BAD
                counts[bad[flag]] += 1

    def _mixture(self, address: Address, time: NDArray[np.float64], devices: list[Device]) -> str:
        """Return a fault if samples from several devices take turns, or else an empty text.

        One series may follow another, as when a collector is renamed.
        """
        until, before = self._recent.get(address, (-np.inf, []))
        if not len(time):
            return ""
        if time[-1] >= until:
            devices = before + devices[int(np.searchsorted(time, until, "right")) :]
            self._recent[address] = time[-1], devices[-_REMEMBERED:]
        turns = [pair for pair in pairwise(devices) if pair[0] != pair[1]]
        if len(turns) < min(20, max(3, len(devices) / 10)):
            return ""
        one, other = map(dict, turns[-1])
        key = next(key for key in one | other if one.get(key) != other.get(key))
        choices = sorted({dict(device).get(key, "") for device in set(devices)})
        listed = ", ".join(f"'{choice}'" for choice in choices[:8]) + ", ..." * (len(choices) > 8)
        return (
            f"it holds several series, which differ in '{key}' ({listed}). "
            f'Choose one with where: {{{key}: "{choices[-1]}"}} on the tag'
        )


def _numbers(cells: list[object], texts: Counter[str], expected: Expected) -> NDArray[np.float64]:
    if set(map(type, cells)) <= {float, int, bool, Decimal, type(None)}:
        values = np.array(cells, dtype=np.float64)
        values[np.isinf(values)] = BAD
        return values
    values = np.array([as_number(cell, expected) for cell in cells])
    for row in np.flatnonzero(np.isnan(values)):
        if not is_nothing(str(cells[row])):
            values[row] = BAD
            texts[f"{cells[row]!s:.60}"] += 1
    return values


def _one_for_each_time(time: NDArray[np.float64], values: NDArray[np.float64]) -> tuple[Samples, int]:
    """Return one sample for each time, and at how many times two numbers disagreed.

    Such a sample is bad: a table's rows have no order, so neither number can be called the later one.
    """
    firsts = np.flatnonzero(np.diff(time, prepend=-np.inf) > 0)
    if len(firsts) == len(time):
        return Samples(time, values), 0
    lowest = np.fmin.reduceat(values, firsts)  # a number before a bad sample, and that before an empty cell
    highest = np.fmax.reduceat(np.where(values == BAD, np.nan, values), firsts)
    clash = np.isfinite(highest) & ~np.isclose(lowest, highest, rtol=1e-3)
    return Samples(time[firsts], np.where(clash, BAD, lowest)), int(clash.sum())
