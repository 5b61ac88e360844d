"""`/health` for supervisors and `/metrics` for Prometheus."""

import time
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from fastapi import APIRouter, Response
from fastapi.responses import JSONResponse
from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from twin.config.plant import Plant
from twin.monitor.records import STATES
from twin.service.supervision.store_care import STORE_DAMAGED
from twin.store.alarms import PRIORITIES
from twin.store.database import StoreError
from twin.store.status import ServiceReport
from twin.store.store import Store

_LEVELS = ("waiting", "failing_tags")  # a link's other counts only ever rise
_TEXT_FORMAT = "text/plain; version=0.0.4; charset=utf-8"


@dataclass(frozen=True)
class Health:
    report: ServiceReport
    stalled: bool
    store_problem: str
    damage: frozenset[str]  # of the `store` as a whole, or of an exchanger's `state`, `readings` or `rows`
    waits_for_the_clock: bool = False  # stored results lie ahead of it, so new readings are not rated

    @property
    def status(self) -> str:
        """The word for `/health`. A lost link leaves it "ok", since a restart of ours would not mend that."""
        if "store" in self.damage:
            return STORE_DAMAGED
        if self.stalled:
            return "stalled"
        if self.store_problem:
            return "store_failing"
        return "clock_behind" if self.waits_for_the_clock else "ok"


def health_routes(get_health: Callable[[], Health], get_plant: Callable[[], Plant]) -> APIRouter:
    routes = APIRouter(tags=["service"])
    registry = CollectorRegistry()
    ProcessCollector(registry=registry)
    registry.register(_Metrics(get_health, get_plant))

    @routes.get("/health")
    async def health() -> Response:
        """200 while the engines turn and the store is sound, else 503. It needs no token."""
        health = get_health()
        report = health.report
        body = {
            "status": health.status,
            "damage": sorted(health.damage),
            "uptime_s": round(time.time() - report.started_at),
            "lag_s": report.lag_s,
            "results": report.results,
            "outbox_rows": report.outbox_rows,
            "dropped": report.dropped,
            **{
                f"{role}s": {
                    link.name: "up" if link.up else "down" for link in report.links if link.role == role
                }
                for role in ("source", "output")
            },
        }
        return JSONResponse(body, 200 if health.status == "ok" else 503)

    @routes.get("/metrics")
    def metrics() -> Response:
        """The same and more, for Prometheus."""
        return Response(generate_latest(registry), media_type=_TEXT_FORMAT)

    return routes


class _Metrics(Collector):
    def __init__(self, get_health: Callable[[], Health], get_plant: Callable[[], Plant]) -> None:
        self._get_health = get_health
        self._get_plant = get_plant

    def collect(self) -> Iterator[Metric]:
        health = self._get_health()
        report = health.report
        yield GaugeMetricFamily("hxtwin_healthy", "1 while /health answers 200", health.status == "ok")
        yield GaugeMetricFamily("hxtwin_lag_seconds", "How late the slowest exchanger is", report.lag_s)
        yield GaugeMetricFamily("hxtwin_outbox_rows", "Items that wait for outputs", report.outbox_rows)
        yield CounterMetricFamily("hxtwin_results", "Rows rated since the start", report.results)
        yield CounterMetricFamily("hxtwin_dropped", "Items dropped at a limit", report.dropped)
        yield from _link_metrics(report)
        try:
            yield from self._stored_metrics()
        except StoreError:
            return  # the rest matters most just when the store fails

    def _stored_metrics(self) -> Iterator[Metric]:
        plant = self._get_plant()
        with Store.open(plant) as store:
            size = store.database.size_bytes()
            states = Counter(
                row.state for name, row in store.units.latest().items() if name in plant.exchangers
            )
            priorities = Counter[str](alarm.priority for alarm in store.alarms.read() if alarm.active)
        yield GaugeMetricFamily("hxtwin_store_bytes", "Size of the store", size)
        for name, meaning, label, kinds, counts in (
            ("hxtwin_exchangers", "Exchangers in each state", "state", STATES, states),
            ("hxtwin_alarms", "Standing alarms", "priority", PRIORITIES, priorities),
        ):
            gauge = GaugeMetricFamily(name, meaning, labels=[label])
            for kind in kinds:
                gauge.add_metric([kind], counts[kind])
            yield gauge


def _link_metrics(report: ServiceReport) -> list[Metric]:
    labels = ["role", "link"]
    up = GaugeMetricFamily("hxtwin_link_up", "1 while the link works", labels=labels)
    levels = GaugeMetricFamily("hxtwin_link_level", "What waits or fails now", labels=[*labels, "kind"])
    items = CounterMetricFamily("hxtwin_link_items", "Items by what became of them", labels=[*labels, "kind"])
    for link in report.links:
        up.add_metric([link.role, link.name], link.up)
        for kind, count in link.counts.items():
            (levels if kind in _LEVELS else items).add_metric([link.role, link.name, kind], count)
    return [up, levels, items]
