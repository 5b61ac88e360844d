"""Keeps a thin sample of a replay's readings, and questions what cannot be."""

from collections import Counter

import numpy as np

from twin.config.plant import Exchanger, Site
from twin.intake.plausibility import Doubts, question
from twin.monitor.records import Block

_MOST_ROWS = 2000


class ReadingsSample:
    def __init__(self, exchanger: Exchanger, site: Site) -> None:
        self._exchanger, self._site = exchanger, site
        self._parts: list[Block] = []
        self._stride = 1
        self._totals = [name for name, tag in exchanger.tags.items() if tag.counter == "total"]
        self._amounts = [name for name, tag in exchanger.tags.items() if tag.counter == "interval"]
        self._counts: Counter[tuple[str, str]] = Counter()

    def add(self, read: Block, derived: Block) -> None:
        """Take in the same rows twice: as they were read, and with their tags worked out."""
        while sum(map(len, self._parts)) + len(read) // self._stride > _MOST_ROWS and self._stride < 1 << 30:
            self._stride *= 2
            self._parts = [part[::2] for part in self._parts]
            if len(self._parts) > _MOST_ROWS / 4:
                self._parts = self._parts[::2]
        self._parts.append(derived[np.arange(len(derived)) % self._stride == 0])
        for name in read.values.keys() & {*self._totals, *self._amounts}:
            known = np.isfinite(read.values[name])
            steps = np.diff(read.values[name][known])
            self._counts[name, "rises"] += int((steps > 0).sum())
            self._counts[name, "falls"] += int((steps < 0).sum())
            self._counts[name, "read"] += int(known.sum())
            self._counts[name, "rated"] += int(np.isfinite(derived.values[name]).sum())

    def doubts(self) -> Doubts:
        if not self._parts:
            return Doubts()
        if slips := [slip for name in (*self._totals, *self._amounts) if (slip := self._counter_slip(name))]:
            return Doubts(slips)
        time = np.concatenate([part.time for part in self._parts])
        values = {
            name: np.concatenate([part.values[name] for part in self._parts])
            for name in self._parts[0].values
        }
        return question(self._exchanger, self._site, time, values)

    def _counter_slip(self, name: str) -> str | None:
        rises, falls, read, rated = (self._counts[name, what] for what in ("rises", "falls", "read", "rated"))
        if name in self._amounts:
            is_total = rises > 12 and falls <= 0.03 * rises
            return (
                f"{name} only ever rises, as a running total does. If it is one, write counter: total."
                * is_total
            )
        if falls > max(2, 0.25 * rises):
            return (
                f"{name} was taken for a running total, but it falls {falls:,} times. If each row gives the "
                "amount since the row before, write counter: interval."
            )
        if read > 12 and rated < read / 2:
            return f"{name} rises in too few steps to give a rate in most rows. Log it with more digits."
        return None
