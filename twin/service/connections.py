"""The connections of a plant, built but not yet started."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import orjson

from connectors.delivery import Delivery
from connectors.notify import Notice
from connectors.readings import Source
from twin.config.plant import Plant
from twin.service import links as builders
from twin.service.journal_relay import notify_output
from twin.service.points import INFLUXDB
from twin.service.sender import Deliver

if TYPE_CHECKING:
    from connectors.influxdb.writer import InfluxWriter
    from connectors.notify import Notifier


@dataclass
class Links:
    sources: dict[str, Source]
    influx: "InfluxWriter | None" = None
    notifiers: dict[str, "Notifier"] = field(default_factory=dict)

    @classmethod
    def of(cls, plant: Plant) -> "Links":
        return cls(
            builders.build_sources(plant), builders.build_influx(plant), builders.build_notifiers(plant)
        )

    def deliveries(self) -> dict[str, Deliver]:
        """Return the function that sends to each output, by that output's name in the outbox."""
        deliveries: dict[str, Deliver] = {INFLUXDB: self.influx.deliver} if self.influx else {}
        for name, notifier in self.notifiers.items():
            deliveries[notify_output(name)] = _delivering_to(notifier)
        return deliveries


def _delivering_to(notifier: "Notifier") -> Deliver:
    def deliver(items: Sequence[str]) -> Delivery:
        return notifier.send([Notice(**orjson.loads(item)) for item in items])

    return deliver
