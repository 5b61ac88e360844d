"""What we write to InfluxDB: every measurement, tag and field, in one place."""

import math
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from connectors.influxdb.deleting import Deletion
from connectors.influxdb.lines import Series
from twin.arrays import DAY, HOUR
from twin.assessment.grade import LEVELS
from twin.config.plant import Plant
from twin.display import Display, known
from twin.monitor.records import CONDITION, Hours, Results
from twin.planning.booking import booking_in_words
from twin.store.alarms import Alarm
from twin.store.cleanings import Cleaning
from twin.store.journal import Entry
from twin.store.notes import Note
from twin.store.rows import LABELS, label_texts
from twin.store.status import ServiceReport

if TYPE_CHECKING:
    from twin.web.fleet import Standing

INFLUXDB = "influxdb"  # its name in the outbox and among the links

MEASUREMENTS = (
    "exchanger",
    "exchanger_hourly",
    "event",
    "alarm",
    "cleaning",
    "plan",
    "forecast",
    "verdict",
    "note",
)
NETWORK_MEASUREMENTS = ("network", "network_unit", "network_daily")

_FORECAST_REACH_S = (
    366 * DAY
)  # each week that has a point costs InfluxDB 1 and 2 a shard, with its open files
_PLAN_FIELDS = (
    *("days_to_cleaning", "days_earliest", "days_latest", "cost_per_day", "cost_so_far"),
    *("cost_of_waiting_month", "clean_on", "earliest", "latest", "reason", "currency"),
)
_FORECAST_FIELDS = (
    *("rf_m2k_w", "rf_low_m2k_w", "rf_high_m2k_w"),
    *("cleanliness", "cleanliness_low", "cleanliness_high"),
)


class Points:
    """Makes lines of line protocol."""

    def __init__(self, site: str, *, writes_once: bool = False) -> None:
        """`writes_once` is for InfluxDB 3, which may keep either of two points that have the same time."""
        self.writes_once = writes_once
        self._site = site
        self._result_series: dict[str, Series] = {}

    @classmethod
    def of(cls, plant: Plant) -> Self | None:
        spec = plant.outputs.influxdb
        return cls(plant.site.name, writes_once=spec.api == 3) if spec else None

    def deletions(self, exchanger: str, measurements: Iterable[str], since: float = 0.0) -> list[str]:
        tags, start_ms = {"site": self._site, "exchanger": exchanger}, math.ceil(max(since, 0.0) * 1000)
        return [Deletion(measurement, tags, start_ms).as_line() for measurement in measurements]

    def results(self, exchanger: str, results: Results, replacing_until: float | None = None) -> list[str]:
        if exchanger not in self._result_series:
            self._result_series[exchanger] = self.series("exchanger", exchanger=exchanger)
        texts = {name: label_texts(results, name) for name in LABELS}
        time = results.time
        if self.writes_once:  # so that backlog stands after no_data, and not in its place
            time = time - 0.001 * (np.array(texts["state"]) == "no_data")
        lines = self._result_series[exchanger].lines(time, results.values, texts)
        if replacing_until is not None and len(lines) and results.time[0] <= replacing_until:
            # InfluxDB merges a point with the one before it, whose no_data reason would stay.
            for row in np.flatnonzero(results.time <= replacing_until).tolist():
                if not texts["reason"][row]:
                    fields, _, stamp = lines[row].rpartition(" ")
                    lines[row] = f'{fields},reason="" {stamp}'
        return lines

    def hours(self, exchanger: str, hours: Hours) -> list[str]:
        if not hours:
            return []
        numbers = {
            name: values
            for name, values in hours.items()
            if name != "time" and not name.startswith(CONDITION)
        }
        return self.series("exchanger_hourly", exchanger=exchanger).lines(hours["time"], numbers)

    def event(self, entry: Entry) -> list[str]:
        series = self.series(
            "event", exchanger=entry.exchanger, event=entry.event, change=entry.change, key=entry.key
        )
        fields = {name: getattr(entry, name) for name in ("priority", "cause", "tag", "message")}
        return _known([series.line(entry.time, fields)])

    def cleaning(self, exchanger: str, cleaning: Cleaning, message: str) -> list[str]:
        names = ("cause", "cleanliness_before", "cleanliness_after", "recovered")
        fields = {"message": message, **{name: getattr(cleaning, name) for name in names}}
        return _known([self.series("cleaning", exchanger=exchanger).line(cleaning.time, fields)])

    def alarm(self, now: float, last: Alarm | Entry, standing: Alarm | None) -> list[str]:
        """The present state of an alarm. `standing` is None where it has left the list."""
        newest = standing or last
        seen = standing is None or standing.acknowledged_at is not None or standing.is_shelved(now)
        fields: dict[str, float | str] = {
            "active": float(standing is not None and standing.active),
            "acknowledged": float(seen),
            "event": newest.event,
            "priority": newest.priority,
            "message": newest.message or newest.event,
        }
        if isinstance(newest, Alarm):
            fields["raised_at"] = newest.raised_at
        series = self.series("alarm", exchanger=newest.exchanger, key=newest.key or newest.event)
        return _known([series.line(now, fields)])

    def plan(self, exchanger: str, made_at: float, plan: Mapping[str, Any]) -> list[str]:
        fields = {"made_at": made_at, **{name: plan.get(name) for name in _PLAN_FIELDS}}
        lines = _known([self.series("plan", exchanger=exchanger).line(made_at, fields)])
        if curve := plan.get("forecast"):
            time = np.array(curve["time"], dtype=np.float64)
            near = time <= made_at + _FORECAST_REACH_S
            numbers = {
                name: np.array(curve[name], np.float64)[near] for name in _FORECAST_FIELDS if curve.get(name)
            }
            # Each plan's points then have times of their own, within the same days.
            time = time[near] + (made_at / 1000 % HOUR if self.writes_once else 0.0)
            numbers["made_at"] = np.full(len(time), made_at)
            lines += self.series("forecast", exchanger=exchanger).lines(time, numbers)
        return lines

    def verdict(self, time: float, unit: "Standing", show: Display) -> list[str]:
        """Write what the unit's page says at this time: its verdict, its money and its booking."""
        verdict, plan = unit.verdict, unit.booked_plan
        fields = {
            "severity": float(LEVELS.index(verdict.level)),  # 0 is the worst
            "level": verdict.level,
            "label": verdict.label,
            "sentence": show.text(verdict.sentence),
            "cleanliness": unit.cleanliness if known(unit.cleanliness) else None,
            "cost_per_day": plan.get("cost_per_day"),
            "cost_so_far": plan.get("cost_so_far"),
            "plan_reason": show.text(plan.get("reason", "")),
            "booked_for": unit.booking.day if unit.booking else None,
            "booking": booking_in_words(plan, show),
        }
        return _known([self.series("verdict", exchanger=unit.name).line(time, fields)])

    def notes(self, exchanger: str, notes: Iterable[Note]) -> list[str]:
        """Each has its number as a tag, so that two notes about one moment are two points."""
        return _known(
            self.series("note", exchanger=exchanger, number=str(note.id)).line(
                note.time, {"message": note.text, "person": note.person}
            )
            for note in notes
        )

    def note_deletions(self, exchanger: str, numbers: Iterable[int]) -> list[str]:
        tags = {"site": self._site, "exchanger": exchanger}
        return [Deletion("note", tags | {"number": str(number)}, 0).as_line() for number in numbers]

    def service(self, report: ServiceReport) -> list[str]:
        own = {"outbox_rows": report.outbox_rows, "dropped": report.dropped, "lag_s": report.lag_s}
        lines = [self.series("service").line(report.heartbeat, own)]
        for link in report.links:
            fields = {**link.counts, "up": float(link.up)}
            lines.append(self.series("link", link=link.name).line(report.heartbeat, fields))
        return _known(lines)

    def series(self, measurement: str, **tags: str) -> Series:
        return Series(measurement, {"site": self._site, **tags})


def _known(lines: Iterable[str | None]) -> list[str]:
    return [line for line in lines if line]
