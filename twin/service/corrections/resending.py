"""Fills InfluxDB from the store, through the outbox."""

import math
from collections.abc import Iterator

from twin.arrays import DAY, HOUR
from twin.config.plant import Plant
from twin.service.corrections.rating import Rating
from twin.service.points import INFLUXDB, Points
from twin.store.cleanings import Cleaning, is_same_cleaning
from twin.store.journal import EVENT_CHANGES, event_of
from twin.store.scalings import scalings_of
from twin.store.states import Basis
from twin.store.store import Store

_LINES_A_STEP = 4000


def resend(
    plant: Plant, store: Store, name: str, since: float, now: float, *, replacing: bool
) -> Iterator[None]:
    """A step at a time, so that live rows get in between. `replacing` first deletes what is there."""
    points = Points.of(plant)
    assert points is not None
    if name not in plant.exchangers:  # it was renamed
        store.outbox.put(INFLUXDB, points.deletions(name, ("plan", "forecast", "alarm")))
        return
    if replacing:
        # Single results from before readings were kept could not be made again.
        origin = store.states.origin_time(name)
        lines = points.deletions(
            name, ("exchanger",), since if origin is None else max(since, origin + 0.001)
        )
        lines += points.deletions(name, ("exchanger_hourly", "event", "alarm", "plan"), since)
        store.outbox.put(INFLUXDB, lines + points.deletions(name, ("cleaning", "forecast")))
    store.outbox.put(INFLUXDB, _present(store, points, name, since, now))
    for lines in _history(plant, store, points, name, since):
        store.outbox.put(INFLUXDB, lines)
        yield


def _present(store: Store, points: Points, name: str, since: float, now: float) -> list[str]:
    entries = [entry for entry in store.journal.read(name, since, limit=-1) if entry.change in EVENT_CHANGES]
    lines = [line for entry in entries for line in points.event(entry)]
    told = {
        Cleaning.from_event(event_of(entry)).time: entry.message for entry in store.journal.cleanings(name)
    }
    for cleaning in store.cleanings.read(name):
        messages = [message for time, message in told.items() if is_same_cleaning(time, cleaning.time)]
        lines += points.cleaning(name, cleaning, messages[-1] if messages else "")
    listed = {alarm.key: alarm for alarm in store.alarms.read(name)}
    for key, last in ({e.key or e.event: e for e in entries if e.change == "cleared"} | listed).items():
        lines += points.alarm(now, last, listed.get(key))
    if plan := store.plans.read(name):
        lines += points.plan(name, plan["made_at"], plan)
    return lines


def _history(plant: Plant, store: Store, points: Points, name: str, since: float) -> Iterator[list[str]]:
    last = store.units.alignment(name).last or 0.0
    hours = store.hours.read(name, since - HOUR + 0.001, last - HOUR if points.writes_once else math.inf)
    for row in range(0, len(hours["time"]), _LINES_A_STEP):
        rows = slice(row, row + _LINES_A_STEP)
        yield points.hours(name, {column: values[rows] for column, values in hours.items()})

    kept = store.rows.span(name)
    kept_from, end = kept or (math.inf, -math.inf)
    if since < kept_from:  # those results are no longer stored, and are worked out again
        basis = store.states.basis(name) or Basis("", scalings_of(plant.exchangers[name]))
        for outcome in Rating(plant, store, name, basis, store.states.checkpoint(name, since)).outcomes():
            time = outcome.results.time
            yield points.results(name, outcome.results[(time >= since) & (time < kept_from)])
            if time[-1] >= kept_from:
                break
    start, stride = since, min(_LINES_A_STEP * plant.period, 30 * DAY)
    while (ahead := store.rows.span(name, math.nextafter(start, -math.inf))) and start <= end:
        start = max(start, ahead[0])
        yield points.results(name, store.rows.read(name, start, min(start + stride, end)))
        start = math.nextafter(start + stride, math.inf)
