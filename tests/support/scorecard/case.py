"""One record with its truth and its right answer."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tests.support.scoring import Right
from twin.arrays import DAY, HOUR, Array, Mask
from twin.config.plant import Exchanger, Site
from twin.monitor.engine import Engine
from twin.monitor.records import Block

_LONGEST_ROW = 2 * HOUR  # a longer gap between rows is a stop


@dataclass(frozen=True)
class Reading:
    """Between two times, the median distance of the shown cleanliness from the truth must be `within`."""

    why: str
    start: float
    end: float
    within: float


@dataclass(frozen=True)
class Case:
    exchanger: Exchanger
    site: Site
    block: Block  # the rows, as the engine takes them
    running: Mask
    truth: Array  # each row's cleanliness, with any upset; NaN while it stands, or where nobody can know
    answer: tuple[Right, ...] = ()  # any other event is false
    readings: tuple[Reading, ...] = ()
    needs_figure: bool = True  # false where "cannot tell" is a right answer
    fouling_above: float = 0.0  # the least true cleanliness at which `fouling` is in time

    def run(self):
        """Return the Outcome of a fresh engine on these rows."""
        return Engine("X", self.exchanger, self.site).process(self.block)

    @property
    def time(self):
        return self.block.time

    @property
    def is_healthy(self):
        return not any(right.fault in ("deposit", "upset") for right in self.answer)

    @cached_property
    def run_time(self):
        """The seconds for which the unit has run, up to each row."""
        return np.cumsum(np.minimum(np.diff(self.time, prepend=self.time[0]), _LONGEST_ROW) * self.running)

    @cached_property
    def running_days(self):
        """The days since 1970 on which it ran at all."""
        return np.unique(self.time[self.running] // DAY)

    def after_running(self, time, seconds):
        """Return the time by which the unit has run for `seconds` more; infinity if it never does."""
        row = np.searchsorted(self.run_time, np.interp(time, self.time, self.run_time) + seconds)
        return float(self.time[row]) if row < len(self.time) else np.inf

    def after_running_days(self, time, days):
        """Return the end of that many later days on which the unit runs; infinity if there are fewer."""
        later = self.running_days[self.running_days > time // DAY]
        return float(later[days - 1] + 1) * DAY if len(later) >= days else np.inf

    def rows(self, kept):
        """Return the case with only the rows of that mask."""
        return replace(self, block=self.block[kept], running=self.running[kept], truth=self.truth[kept])

    def with_values(self, values):
        """Return the case with other readings for some of its tags."""
        return replace(self, block=replace(self.block, values={**self.block.values, **values}))

    def without_tag(self, name):
        tags = {other: tag for other, tag in self.exchanger.tags.items() if other != name}
        values, quality = (
            {tag: column for tag, column in table.items() if tag != name}
            for table in (self.block.values, self.block.quality)
        )
        exchanger = self.exchanger.model_copy(update={"tags": tags})
        return replace(self, exchanger=exchanger, block=Block(self.time, values, quality))
