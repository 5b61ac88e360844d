"""Decides how long a sample stands for, from how its file was recorded."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from connectors.files.table import Floats

_MISSED_POLLS = 2.5


@dataclass
class Rhythm:
    """How one tag's samples are spread through a file."""

    rows: int = 0
    samples: int = 0
    gaps: int = 0  # stretches of empty cells
    repeats: int = 0  # samples equal to the one before
    on_step: int = 0  # samples that came one usual step after the one before
    same_time: int = 0  # samples at the time of the one before
    clashes: int = 0  # those of them whose value differs from it
    steps: Counter[float] = field(default_factory=Counter)

    def add(self, time: Floats, values: Floats) -> None:
        """Take in a batch of one tag's rows. NaN is an empty cell."""
        filled = ~np.isnan(values)
        self.rows += len(values)
        self.samples += int(filled.sum())
        self.gaps += int((filled[:-1] & ~filled[1:]).sum())
        time, values = time[filled], values[filled]
        steps = np.abs(np.diff(time))
        if not steps.all():
            self.same_time += int((steps == 0).sum())
            self.clashes += int(((steps == 0) & (values[1:] != values[:-1])).sum())
        if steps.any():
            step = float(np.median(steps[steps > 0][:2048]))
            self.steps[step] += len(steps)
            self.on_step += int(((np.abs(steps - step) < 0.25 * step) | (steps == 0)).sum())
            self.repeats += int(((values[1:] == values[:-1]) & np.isfinite(values[1:]) & (steps > 0)).sum())

    @property
    def regular(self) -> bool:
        return bool(self.steps) and self.on_step >= 0.9 * self.steps.total()

    @property
    def only_changes(self) -> bool:
        return bool(self.steps) and not self.regular and self.repeats <= 0.01 * self.samples

    @property
    def scattered(self) -> bool:
        """Say whether cells are empty all through, as against one dead spell or the odd lost reading."""
        return self.samples <= 0.75 * self.rows and self.gaps >= max(3, 0.2 * self.samples)


def recorded_on_change(rhythms: dict[str, Rhythm]) -> bool:
    """Say whether a table's empty cells plainly mean that nothing new was recorded."""
    scattered = sum(rhythm.scattered for rhythm in rhythms.values())
    return scattered >= max(2, sum(rhythm.samples > 3 for rhythm in rhythms.values()) / 2)


def hold_limits(rhythms: dict[str, Rhythm]) -> dict[str, float]:
    """Return for how many seconds each tag's sample may be used.

    A polled tag that falls silent is missing, while one that is recorded on change has just not changed. A
    noisy tag is regular either way, so it takes a value written twice to show that the file is polled.
    """
    polled = any(rhythm.regular and rhythm.repeats > 0.01 * rhythm.samples for rhythm in rhythms.values())
    return {
        name: _MISSED_POLLS * max(rhythm.steps) if polled and rhythm.regular else np.inf
        for name, rhythm in rhythms.items()
    }
