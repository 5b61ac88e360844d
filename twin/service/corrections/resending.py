"""Fills InfluxDB from the store, through the outbox.

InfluxDB merges a new point with the old one of the same time, so a figure that a correction has made unknown
would stay. Old points must therefore be deleted. But InfluxDB may hold the only copy of some: those from
before the store was begun or restored, and those of days whose readings have been thinned since. So a
correction deletes only the stretches that it writes again in full.
"""

import math
from collections.abc import Iterator

import numpy as np

from twin.arrays import DAY, HOUR
from twin.config.plant import Plant
from twin.monitor.records import Results
from twin.service.corrections.rating import Rating
from twin.service.corrections.withdrawing import cleaning_lines, deletion_of
from twin.service.points import INFLUXDB, Points
from twin.service.verdict_points import post_verdicts
from twin.store.journal import EVENT_CHANGES
from twin.store.requests import Request
from twin.store.rows import label_texts
from twin.store.scalings import scalings_of
from twin.store.states import Basis
from twin.store.store import Store
from twin.store.stretches import stretches_of, whole_stretches

_LINES_A_STEP = 4000  # a few hundredths of a second
_MILLISECOND = 0.001  # the finest that InfluxDB is told a time


class Resending:
    """Does one request of the kind "resend", "replace" or "refill" for one exchanger."""

    def __init__(self, plant: Plant, store: Store, points: Points, request: Request, now: float) -> None:
        self._plant, self._store, self._points, self._now = plant, store, points, now
        self._name, self._kind = request.exchanger, request.kind
        self._since, self._until = request.since, request.until
        self._first_hour = self._since - HOUR + _MILLISECOND
        # Single results from before readings were kept could not be made again.
        self._origin = store.states.origin_time(self._name) or -math.inf
        self._days_left_alone = store.readings.thinned_days(self._name) if self._kind == "replace" else []

    def steps(self) -> Iterator[None]:
        """Work a step at a time, so that live rows get in between."""
        rating = self._rating_of_older_results()  # first, since nothing may be deleted if this fails
        if self._kind == "refill":
            self._send(self._deletions_of_everything())
        elif self._kind == "replace":
            yield from self._delete_what_is_written_again()
        self._send(self._events_and_present())
        post_verdicts(self._plant, self._store, [self._name], self._now)
        for lines in self._hours():
            self._send(lines)
            yield
        for results in self._results(rating):
            rows = (results.time >= self._since) & (results.time <= self._until)
            rows &= ~np.isin(results.time // DAY * DAY, self._days_left_alone)
            self._send(self._points.results(self._name, results[rows]))
            yield

    def _send(self, lines: list[str]) -> None:
        self._store.outbox.put(INFLUXDB, lines)

    def _deletions_of_everything(self) -> list[str]:
        deletions, name, since = self._points.deletions, self._name, self._since
        return [
            *deletions(name, ("exchanger",), max(since, self._origin + _MILLISECOND)),
            *deletions(name, ("exchanger_hourly", "event", "alarm", "plan", "cleaning", "verdict"), since),
            *deletions(name, ("forecast",)),
        ]

    def _delete_what_is_written_again(self) -> Iterator[None]:
        """Events, cleanings and alarms are not deleted here, but one by one: see `withdrawing.py`."""
        store, name, site = self._store, self._name, self._plant.site.name
        lines = []
        for stretches in whole_stretches(store.readings, name, max(self._since, self._origin + _MILLISECOND)):
            lines += [deletion_of(site, name, "exchanger", stretch) for stretch in stretches]
            yield
        for stretch in stretches_of(store.hours.times(name, self._first_hour)):
            lines.append(deletion_of(site, name, "exchanger_hourly", stretch))
        if plan := store.plans.read(name):  # earlier plans are history, which the store does not keep
            lines += self._points.deletions(name, ("plan", "forecast"), plan["made_at"] - _MILLISECOND)
        self._send(lines)

    def _events_and_present(self) -> list[str]:
        store, points, name = self._store, self._points, self._name
        entries = [e for e in store.journal.read(name, self._since, limit=-1) if e.change in EVENT_CHANGES]
        lines = [line for entry in entries for line in points.event(entry)]
        lines += cleaning_lines(store, points, name, store.cleanings.read(name))
        listed = {alarm.key: alarm for alarm in store.alarms.read(name)}
        for key, last in ({e.key or e.event: e for e in entries if e.change == "cleared"} | listed).items():
            lines += points.alarm(self._now, last, listed.get(key))
        if plan := store.plans.read(name):
            lines += points.plan(name, plan["made_at"], plan)
        return lines

    def _hours(self) -> Iterator[list[str]]:
        last = self._store.units.alignment(self._name).last or 0.0
        end = min(self._until, last - HOUR if self._points.writes_once else math.inf)
        hours = self._store.hours.read(self._name, self._first_hour, end)
        for row in range(0, len(hours["time"]), _LINES_A_STEP):
            rows = slice(row, row + _LINES_A_STEP)
            yield self._points.hours(self._name, {column: values[rows] for column, values in hours.items()})

    def _stored_from(self) -> float:
        """Return the time from which the store has every result. An older one that lingers may be stale."""
        first = self._store.rows.first_rated(self._name)
        return max(math.inf if first is None else first, self._now - self._plant.storage.keep_rows)

    def _rating_of_older_results(self) -> Rating | None:
        store, name = self._store, self._name
        if self._since >= self._stored_from():
            return None
        basis = store.states.basis(name) or Basis("", scalings_of(self._plant.exchangers[name]))
        return Rating(self._plant, store, name, basis, store.states.checkpoint(name, self._since))

    def _results(self, rating: Rating | None) -> Iterator[Results]:
        stored_from, rows = self._stored_from(), self._store.rows
        for outcome in rating.outcomes() if rating else ():
            yield outcome.results[outcome.results.time < stored_from]
            if outcome.results.time[-1] >= min(stored_from, self._until):
                break
        start, stride = self._since, min(_LINES_A_STEP * self._plant.period, 30 * DAY)
        end = min((rows.span(self._name) or (0.0, -math.inf))[1], self._until)
        while start <= end and (ahead := rows.span(self._name, math.nextafter(start, -math.inf))):
            start = max(start, ahead[0])
            stored = rows.read(self._name, start, min(start + stride, end))
            has_no_readings = np.array(label_texts(stored, "state"), dtype=str) == "no_data"
            yield stored[(stored.time >= stored_from) | (stored.time <= self._origin) | has_no_readings]
            start = math.nextafter(start + stride, math.inf)
