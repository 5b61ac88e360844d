"""Tells SCADA, through our MQTT topics and our OPC UA server, which alarms stand."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict
from typing import TYPE_CHECKING

from twin.config.plant import Plant
from twin.store.alarms import Alarm
from twin.store.store import Store

if TYPE_CHECKING:
    from connectors.publishing import Publisher

_RETAINED = "retained"  # in the store's progress: the exchangers of which the broker may hold an alarm
_GONE = {"state": "no_data", "reason": "it is no longer in the plant file"}


class Scada:
    def __init__(self, plant: Plant, store: Store, publishers: Mapping[str, "Publisher"]) -> None:
        self._plant, self._store, self._publishers = plant, store, publishers
        self._is_started = False
        self._broker = publishers.get("mqtt")
        self._gone: set[str] = set()

    def clear_removed(self, now: float) -> None:
        """Clear the retained topics of exchangers that were removed or renamed. Call it before they start."""
        if self._broker is None:
            return
        names = self._store.progress.get(_RETAINED)
        if names is None:  # the list was not kept before format 3
            formers = (exchanger.renamed_from for exchanger in self._plant.exchangers.values())
            names = [*self._store.units.latest(), *filter(None, formers)]
        self._gone = set(names) - self._plant.exchangers.keys()
        # An empty message would delete the topic, but a client that is away now would keep its old alarm.
        for name in self._gone:
            self._broker.publish_alarms(name, [])
            self._broker.publish_result(name, now, _GONE)

    def keep_up(self) -> None:
        """Publish all alarms at the first call, and keep the list of topics. Call it in a transaction."""
        is_cleared = bool(self._gone and self._broker and self._broker.has_sent_its_first_news)
        if is_cleared:  # and from now on left alone, since another service may have taken them over
            self._gone = set()
        if self._broker and (is_cleared or not self._is_started):
            self._store.progress.put(_RETAINED, sorted({*self._gone, *self._plant.exchangers}))
        if not self._is_started:
            self.publish_alarms(self._plant.exchangers)
            self._is_started = True

    def publish_alarms(self, exchangers: Iterable[str]) -> None:
        for name in exchangers if self._publishers else ():
            standing = [_for_scada(alarm) for alarm in self._store.alarms.read(name) if alarm.active]
            for publisher in self._publishers.values():
                publisher.publish_alarms(name, standing)


def _for_scada(alarm: Alarm) -> dict[str, object]:
    fields = asdict(alarm)
    return {
        **{name: fields[name] for name in ("event", "priority", "cause", "tag", "message")},
        "time": alarm.raised_at,
        "acknowledged": alarm.acknowledged_at is not None,
    }
