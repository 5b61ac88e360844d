"""Live values from a historian, by asking again and again for what is new."""

import bisect
import math
import time
from collections import deque
from collections.abc import Collection, Iterable
from dataclasses import dataclass

from connectors.historian.pages import BAD, Historian, Page, latest_before, read_pages
from connectors.readings import Address, Reading
from connectors.worker import GapFillingSource

_TICK = 0.1  # seconds between looks at whether to stop, poll or pass readings on
_READINGS_A_PUT = 20_000
# Addresses are asked for in groups, by how long they have been silent, each from its last sample on.
# So one that was written late is still found, and a dead one does not make every question a long one.
_SILENCES = (120.0, 3600.0, 86400.0)
_REST = 50.0  # a silent group waits this many times as long as its answer took
_DELAYS_KEPT = 30  # polls, over which the longest delay of a sample is taken


@dataclass(frozen=True)
class PollSettings:
    interval: float
    backfill: float  # the longest gap to fill
    look_back: Collection[Address] = ()  # those whose last value still counts at the start, however old
    is_visit: bool = False  # a brief look, as by `check`: no delay, and old values keep their own times


class PolledSource(GapFillingSource):
    """A historian as a live source."""

    def __init__(self, historian: Historian, settings: PollSettings, addresses: Iterable[Address]) -> None:
        super().__init__(historian.kind, historian.place)
        self._historian = historian
        self._settings = settings
        self._newest = dict.fromkeys(addresses, -math.inf)  # the time of each one's last sample
        self._held_back: list[Reading] = []
        self._delays: deque[float] = deque(
            [0.0 if settings.is_visit else settings.interval], maxlen=_DELAYS_KEPT
        )

    def reports_by_exception(self, address: Address) -> bool:
        return False  # a database that answers does not prove that anybody still writes to it

    def _run_connection(self) -> None:
        try:
            self._fill_gap()
            due = [0.0] * (len(_SILENCES) + 1)
            while not self._stopping.wait(_TICK):
                if time.monotonic() >= due[0]:
                    self._poll(due)
                self._pass_on([])
                self._health.alive(time.time())
        finally:
            self._release(math.inf)
            self._historian.close()

    def _fill_gap(self) -> None:
        """Catch up to the present. All addresses are read together, to keep readings in order of time."""
        now, settings = time.time(), self._settings
        start = now - min(settings.interval, _SILENCES[0])
        if self._complete_until is not None:
            start = min(start, max(self._complete_until, now - settings.backfill))
        if unheard := [one for one in settings.look_back if self._newest[one] == -math.inf]:
            old = self._readings(latest_before(self._historian, unheard, start))
            self._inbox.put([one if settings.is_visit else _from(start, one) for one in old])
        faults = self._health.snapshot().faults
        for address, newest in self._newest.items():
            if newest == -math.inf:
                self._newest[address] = start
                if address not in faults:
                    self._health.set_note(address, f"it has no new samples. {self._historian.advice}")
        while not self._stopping.is_set():
            for page in read_pages(self._historian, self._newest, start, now):
                self._health.set_catching_up(True)
                self._health.set_up("filling a gap")
                readings = self._readings(page)
                self._health.count("backfilled", len(readings))
                self._pass_on(readings)
                self._complete_until = page.end
                self._health.alive(page.end)
                if self._stopping.is_set():
                    return
            start, now = now, time.time()
            if now - start < _SILENCES[0] / 2:
                break
        self._health.set_up()
        self._health.set_catching_up(False)

    def _poll(self, due: list[float]) -> None:
        """Ask for new samples. `due` has, for each group by silence, the monotonic time of its next turn."""
        now, settings = time.time(), self._settings
        due[0] = time.monotonic() + settings.interval
        oldest = now - max(settings.backfill, settings.interval + _SILENCES[0])
        groups: dict[int, list[Address]] = {}
        for address, newest in self._newest.items():
            groups.setdefault(bisect.bisect(_SILENCES, now - newest - settings.interval), []).append(address)
        for silence, addresses in sorted(groups.items()):
            began = time.monotonic()
            if silence and began < due[silence]:
                continue
            start = max(min(self._newest[address] for address in addresses), oldest)
            for page in read_pages(self._historian, addresses, min(start, now - 1), now):
                readings = self._readings(page)
                if readings and not silence:
                    self._delays.append(time.time() - readings[0].time)
                self._pass_on(readings)
            if silence:
                due[silence] = time.monotonic() + _REST * (time.monotonic() - began)
        self._complete_until = now - max(self._delays)

    def _readings(self, page: Page) -> list[Reading]:
        """Return the page's samples that were not seen before, as readings in order of time."""
        for address, fault in page.faults.items():
            self._health.set_fault(address, fault)
        readings: list[Reading] = []
        for address, samples in page.samples.items():
            fresh = [
                Reading(address, at, value if value != BAD else math.nan, value != BAD, True)
                for at, value in zip(samples.time.tolist(), samples.values.tolist(), strict=True)
                if at > self._newest[address] and not math.isnan(value)
            ]
            if fresh:
                self._newest[address] = fresh[-1].time
                self._health.judge(address, "" if fresh[-1].good else _why_bad(page, address))
                readings += fresh
        return sorted(readings, key=_time_of)

    def _pass_on(self, readings: list[Reading]) -> None:
        """Hand readings to the service once they are as old as the longest recent delay.

        A historian's samples come in bursts. An even delay keeps a row from being rated before all its
        samples are in.
        """
        if readings:
            self._held_back = sorted([*self._held_back, *readings], key=_time_of)
        self._release(time.time() - max(self._delays))

    def _release(self, until: float) -> None:
        while count := min(bisect.bisect(self._held_back, until, key=_time_of), _READINGS_A_PUT):
            while self._inbox.crowded and not self._stopping.wait(_TICK):
                pass
            self._inbox.put(self._held_back[:count])
            del self._held_back[:count]


def _time_of(reading: Reading) -> float:
    return reading.time


def _from(start: float, reading: Reading) -> Reading:
    return reading._replace(time=start, own_time=False)


def _why_bad(page: Page, address: Address) -> str:
    if flags := page.flags.get(address):
        return f"the historian gives {next(reversed(flags))}. If that is good, add it to good_quality"
    return f"the value is not a number: {next(reversed(page.texts.get(address) or ['NULL']))}"
