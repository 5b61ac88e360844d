"""A unit's past, read from the store for charts and reports."""

import math
import time

import numpy as np

from twin.arrays import DAY, HOUR
from twin.config.plant import Plant
from twin.config.quantities import parse_moment
from twin.errors import SettingError
from twin.monitor.engine import Engine
from twin.monitor.records import Hours, Results
from twin.store.bookings import open_bookings
from twin.store.notes import read_notes
from twin.store.store import Store
from twin.web.fleet import SiteAt, standing_of
from twin.web.journal import standing_events_of
from twin.web.report import UnitReport
from twin.web.series import Table, table_of

_MOST_ROWS = 60_000  # more single results than this take too long to read for one chart


def read_moment(plant: Plant, field: str, written: str, default: float) -> float:
    """Read a time that the user typed into `field`, as seconds since 1970."""
    if not written:
        return default
    try:
        moment = parse_moment(written, plant.site.zone)
    except ValueError as error:
        raise SettingError((field,), f"{error}.") from None
    if not 0 <= moment < 2**33:
        raise SettingError((field,), f"'{written}' is before 1970 or far in the future. Check the year.")
    return moment


def _single_rows(
    store: Store, plant: Plant, name: str, hours: Hours, start: float, end: float
) -> Results | None:
    """Return single results if the stretch is at most three days and the store still has them, else None."""
    times = hours["time"]
    first, last = (max(start, times[0]), min(end, times[-1] + HOUR)) if len(times) else (start, end)
    if len(times) and last - first > min(3 * DAY, _MOST_ROWS * plant.period):
        return None
    rows = store.rows.read(name, start, end)
    return rows if len(rows.time) and (not len(times) or rows.time[0] < first + 2 * HOUR) else None


def read_history(
    store: Store, plant: Plant, name: str, start: float, end: float
) -> tuple[Table, Results | None]:
    """Return a table to draw, of single results or else hourly means; and those results, if it has them."""
    hours = store.hours_in_hindsight(name, start - HOUR + 1, end)
    rows = _single_rows(store, plant, name, hours, start, end)
    return (hours if rows is None else table_of(rows)), rows


def cleanings_of(store: Store, plant: Plant, name: str) -> list[float]:
    return [*store.cleanings.times(name), *plant.exchangers[name].cleanings]


def unit_report(
    store: Store, plant: Plant, name: str, start: float = -math.inf, end: float = math.inf
) -> UnitReport:
    """A report that ends in the past shows the alarms that stood then, and no plan: that speaks of now."""
    engine = Engine(name, plant.exchangers[name].as_of(min(end, time.time())), plant.site)
    latest = store.units.latest(name).get(name)
    is_current = latest is None or end >= latest.time
    hours = store.hours_in_hindsight(name, start, np.nextafter(end, -math.inf))
    events = store.journal.events(name, end=end)
    if is_current:
        standing = standing_events_of(store.alarms.read(name))
    else:
        last_word = {event.key or event.event: event for event in events}
        standing = [event for event in last_word.values() if event.change == "raised"]
    now, service = time.time(), store.progress.service()
    live = standing_of(SiteAt(plant, store, now), name) if latest and is_current else None
    if live and live.stale and not (service and service.is_running(now)):
        live = None  # a history that has ended is judged as of its end, and dated
    return UnitReport(
        live=live,
        name=name,
        unit=engine.unit,
        columns=engine.columns,
        hours=hours,
        events=[event for event in events if event.time >= start],
        standing=standing,
        rows=store.rows.counts(name, start, end),
        plan=store.plans.read(name) if is_current else None,
        sample=_single_rows(store, plant, name, hours, start, end),
        present=latest.trend if latest and is_current else {},
        last_time=latest.time if latest else math.inf,
        reference=latest.reference if latest and is_current else "",
        notes=[] if is_current else ["This period is past, so it has no cleaning plan."],
        cleanings=store.cleanings.times(name),
        written_notes=read_notes(store, name, start, end),
        booking=open_bookings(store, name).get(name) if is_current else None,
    )
