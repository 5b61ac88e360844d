"""What our MQTT topics and our OPC UA server have in common: the latest value wins."""

import math
import threading
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from connectors.urls import Url
from connectors.worker import LinkWorker

Values = Mapping[str, float | str | None]
Alarms = Sequence[Mapping[str, object]]


class Result(NamedTuple):
    time: float
    values: Values


def known(value: float | str | None) -> float | str | None:
    """Return a text or a plain float as it is, and None for NaN and the infinities."""
    if value is None or isinstance(value, str):
        return value
    return float(value) if math.isfinite(value) else None


class Publisher(LinkWorker):
    """Any thread may publish, and never waits. After a reconnection all of the latest is sent again."""

    def __init__(self, peer: str, url: Url) -> None:
        super().__init__(peer, url)
        self.has_sent_its_first_news = False  # all that was published before `start` has reached a broker
        self._lock = threading.Lock()
        self._results: dict[str, Result] = {}
        self._alarms: dict[str, Alarms] = {}
        self._new_results: dict[str, Result] = {}
        self._new_alarms: dict[str, Alarms] = {}

    def publish_result(self, exchanger: str, time: float, values: Values) -> None:
        """Publish an exchanger's newest result. NaN, None and an absent column all mean unknown."""
        with self._lock:
            self._results[exchanger] = self._new_results[exchanger] = Result(time, values)

    def publish_alarms(self, exchanger: str, alarms: Alarms) -> None:
        """Publish all the alarms that stand now, each with at least `event`, `priority` and `message`."""
        with self._lock:
            self._alarms[exchanger] = self._new_alarms[exchanger] = alarms

    def _take_news(self, everything: bool = False) -> tuple[dict[str, Result], dict[str, Alarms]]:
        with self._lock:
            results, self._new_results = self._new_results, {}
            alarms, self._new_alarms = self._new_alarms, {}
            return (dict(self._results), dict(self._alarms)) if everything else (results, alarms)
