"""What is kept of a replay's rows once they are written: their counts, and a thinned sample."""

from collections import Counter

import numpy as np

from twin.assessment.present import present_of
from twin.monitor.records import Results, join_results

_MOST_SAMPLED = 2000


class Tally:
    """Counts one exchanger's rows by state and reason, and keeps an evenly thinned sample of them."""

    def __init__(self) -> None:
        self.rows: Counter[tuple[str, str]] = Counter()  # by state and reason
        self.present: dict[str, float] = {}
        self._seen = 0
        self._stride = 1
        self._sample: Results | None = None
        self._last: Results | None = None

    def add(self, results: Results) -> None:
        if not (count := len(results.time)):
            return
        state, reason = results.labels["state"], results.labels["reason"]
        pairs = np.bincount(state.codes.astype(np.intp) * len(reason.names) + reason.codes)
        for pair in np.flatnonzero(pairs).tolist():
            first, second = divmod(pair, len(reason.names))
            self.rows[state.names[first], reason.names[second]] += int(pairs[pair])

        while self._seen + count > _MOST_SAMPLED * self._stride:
            self._stride *= 2
            self._sample = self._sample and self._sample[::2]
        picked = results[np.arange(-self._seen % self._stride, count, self._stride)]  # a copy, not a view
        self._sample = join_results([self._sample, picked]) if self._sample else picked
        self._last = results[np.array([-1])]
        self._seen += count
        self.present = present_of(results) or self.present

    def sample(self) -> Results | None:
        """Return evenly spaced rows, and the last one."""
        if self._sample is None or self._last is None or self._sample.time[-1] == self._last.time[0]:
            return self._sample
        return join_results([self._sample, self._last])
