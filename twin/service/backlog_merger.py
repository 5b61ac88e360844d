"""Stores the live tags' late readings at once, and merges them into the record when their burst is over."""

from collections.abc import Mapping
from functools import partial

from twin.config.plant import Plant
from twin.service.corrections.backlog import merge_backlog
from twin.service.feed import Subscriber
from twin.service.live_exchanger import LiveExchanger
from twin.service.live_tag import LiveTag
from twin.service.recorder import Recorder
from twin.store.store import Store

_QUIET_S = 5.0
_LONGEST_WAIT_S = 120.0


class BacklogMerger:
    def __init__(
        self, store: Store, recorder: Recorder, exchangers: Mapping[str, LiveExchanger], plant: Plant
    ) -> None:
        self._store, self._recorder, self._exchangers, self._plant = store, recorder, exchangers, plant
        self._owners: dict[Subscriber, tuple[str, LiveTag]] = {
            tag: (name, tag) for name, live in exchangers.items() for tag in live.aligner.tags
        }
        self._feeds = {tag.feed for _, tag in self._owners.values()}
        self._arrivals = {name: (first, last) for name, first, last in store.backlog.arrivals()}
        self._ready: list[str] = []

    @property
    def has_work(self) -> bool:
        return bool(self._ready)

    def collect(self, now: float) -> None:
        for name, tag in [self._owners[one] for feed in self._feeds for one in feed.with_late_readings]:
            if late := [(tag.name, one.time, one.value, one.good) for one in tag.take_backlog(now)]:
                self._recorder.add_write(object(), partial(_put, name, late, now))
                self._arrivals[name] = self._arrivals.get(name, (now, now))[0], now

    def look_for_work(self, now: float) -> None:
        for name, (first, last) in list(self._arrivals.items()):
            is_ripe = not last <= now < min(last + _QUIET_S, first + _LONGEST_WAIT_S)
            if is_ripe and name in self._exchangers and name not in self._ready:
                self._ready.append(name)

    def step(self, now: float) -> None:
        """Merge some of one exchanger's late readings. All that was collected must be committed first."""
        name, live = self._ready[0], self._exchangers[self._ready[0]]
        holds = {tag.name: tag.hold_s() for tag in live.aligner.tags}
        exchanger, period = self._plant.exchangers[name], self._plant.period
        if not merge_backlog(self._store, name, exchanger, live.converter, holds, period):
            del self._ready[0], self._arrivals[name]
            if self._store.backlog.first(name):  # the rest is for times that the rows have yet to pass
                self._arrivals[name] = now, now


def _put(name: str, late: list[tuple[str, float, float, bool]], now: float, store: Store) -> None:
    store.backlog.put(name, late, now)
