"""Decides whose rows are rated when: all live rows at once, and backlogs a little at a time."""

import heapq
from collections import Counter, deque
from collections.abc import Container, Iterable

from twin.monitor.records import Block
from twin.service.aligner import MOST_ROWS
from twin.service.feed import Feed
from twin.service.live_exchanger import LiveExchanger, finish_together
from twin.service.recorder import Recorder

_LIVE_ROWS = 8  # an exchanger that has more ready is behind, and waits with the rest of them
_LIVE_ROWS_A_COMMIT = 4000  # a few tenths of a second; the first are on their way while the last are rated
_BACKLOG_ROWS_A_STEP = 1000
_TURN_AS_ROWS = 14  # what a turn costs besides its rows
_MOST_WAITING_READINGS = 1_000_000  # about 150 MB; beyond it the sources keep the rest of a backlog


class Turns:
    def __init__(
        self, exchangers: Iterable[LiveExchanger], in_no_network: Container[LiveExchanger], recorder: Recorder
    ) -> None:
        """Only the exchangers that are `in_no_network` can be rated side by side."""
        self._in_no_network, self._recorder = in_no_network, recorder
        self._places = {live: place for place, live in enumerate(exchangers)}
        self._resting: list[tuple[float, int, LiveExchanger]] = []  # a heap, by when each is due
        self._due: deque[LiveExchanger] = deque()
        self._behind: deque[LiveExchanger] = deque()
        self._queue_again(self._places)

    @property
    def has_backlog(self) -> bool:
        return bool(self._behind)

    def crowded_feeds(self) -> Container[Feed]:
        """Return the feeds that are not to be polled until some of their backlog has been rated."""
        waiting: Counter[Feed] = Counter()
        for live in self._behind:
            for tag in live.aligner.tags:
                waiting[tag.feed] += len(tag.waiting)
        return +waiting if waiting.total() >= _MOST_WAITING_READINGS else ()

    def call_up(self, now: float) -> None:
        """Queue the exchangers whose next row is due, with like units next to each other."""
        due: list[LiveExchanger] = []
        while self._resting and self._resting[0][0] <= now:
            live = heapq.heappop(self._resting)[2]
            (self._behind if _returns_with_backlog(live) else due).append(live)
        due.sort(key=self._places.__getitem__)
        self._due += sorted(
            filter(self._in_no_network.__contains__, due), key=lambda live: live.engine.likeness
        )
        self._due += (live for live in due if live not in self._in_no_network)

    def rate_some_live(self, now: float) -> bool:
        """Rate and commit some of the exchangers that were called up. Returns False if none was left."""
        return self._rate_some(self._due, _LIVE_ROWS, _LIVE_ROWS_A_COMMIT, now)

    def rate_some_backlog(self, now: float) -> None:
        self._rate_some(self._behind, MOST_ROWS, _BACKLOG_ROWS_A_STEP, now)

    def _rate_some(self, queue: deque[LiveExchanger], rows_each: int, rows_in_all: int, now: float) -> bool:
        turned: list[LiveExchanger] = []
        taken: dict[LiveExchanger, Block | None] = {}
        work = 0
        try:
            while queue and work < rows_in_all:
                turned.append(live := queue.popleft())
                if live in self._in_no_network:
                    taken[live] = live.take(now, rows_each)
                else:
                    live.advance(now, rows_each)
                work += live.aligner.rows_taken and live.aligner.rows_taken + _TURN_AS_ROWS
            finish_together(taken, now)
        finally:
            self._queue_again(turned)
        if turned and self._recorder.held_rows:
            self._recorder.commit(now)
        return bool(turned)

    def _queue_again(self, exchangers: Iterable[LiveExchanger]) -> None:
        for live in exchangers:
            if live.aligner.is_behind:
                self._behind.append(live)
            else:
                heapq.heappush(self._resting, (live.aligner.due_at, self._places[live], live))


def _returns_with_backlog(live: LiveExchanger) -> bool:
    return live.aligner.is_dark and any(len(tag.waiting) > _LIVE_ROWS for tag in live.aligner.tags)
