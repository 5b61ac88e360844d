"""Rates an exchanger's record afresh, and compares what the store holds with that."""

import math

import numpy as np

from twin.arrays import DAY, HOUR
from twin.config.plant import Plant
from twin.monitor.records import Event, join_hours
from twin.service.corrections.rating import Rating
from twin.service.link_alarms import NOT_THE_ENGINES
from twin.service.verifying.findings import Findings
from twin.service.verifying.tables import Comparison, Table
from twin.store.journal import EVENT_CHANGES
from twin.store.scalings import fingerprint
from twin.store.store import Store

_AFTER_AN_EDIT = (
    "The plant file has been edited since the past was rated, and an edit counts only from the reload on. "
    "`hxtwin rerate` applies it to the past too."
)
_OTHERWISE = (
    "`hxtwin rerate` works the store's results out again. They differ by right if an older hxtwin made them."
)


def compare_with_record(
    plant: Plant, store: Store, name: str, since: float, now: float, findings: Findings
) -> None:
    """`store` is a copy that nobody else writes."""
    basis, last = store.states.basis(name), store.units.alignment(name).last
    if basis is None or last is None or store.readings.span(name) is None:
        return
    if basis.unconfirmed:
        findings.notes[f"{name} was not rated afresh, since a tag's new unit is not confirmed yet."] = None
        return
    # Thinned readings give results a little different from the first ones, so we start after them.
    whole_from = max(store.readings.thinned_days(name), default=-math.inf) + DAY
    start = store.states.checkpoint(name, since)
    if whole_from > (start.time if start else -math.inf):
        start = store.states.first_checkpoint(name, whole_from - plant.period)
        if start is None:
            findings.notes[f"{name} was not rated afresh, since its readings have been thinned."] = None
            return
        findings.notes["Results from before the readings were thinned cannot be rated afresh."] = None
    first = max(since, math.nextafter(start.time, math.inf) if start else -math.inf)
    kept_from = max(first, now - plant.storage.keep_rows, store.rows.first_rated(name) or math.inf)
    rating, results, hours = Rating(plant, store, name, basis, start), Comparison(), []
    events: list[Event] = []
    for outcome in rating.outcomes():
        begin, end = max(kept_from, float(outcome.results.time[0])), rating.time
        stored = Table.of_results(store.rows.read(name, begin, end))
        results.add(Table.of_results(outcome.results).between(begin, end), stored)
        hours.append(outcome.hours)
        events += outcome.events
    events += rating.finish()

    cure = _OTHERWISE if basis.settings == fingerprint(plant.exchangers[name], plant.site) else _AFTER_AN_EDIT
    findings.take(name, "the store", "single results", results, cure)
    closed, finished = Comparison(), (first, last // HOUR * HOUR - 1)  # the open hour is stored now and then
    closed.add(
        *(Table.of_hours(one).between(*finished) for one in (join_hours(hours), store.hours.read(name)))
    )
    findings.take(name, "the store", "hours", closed, cure)
    findings.take(name, "the store", "events", _compare_events(store, name, first, events), cure)
    listed = {
        alarm.key
        for alarm in store.alarms.as_raised(name)
        if alarm.active and not alarm.key.startswith(NOT_THE_ENGINES)
    }
    standing = {event.key for event in rating.engine.standing()}
    for key in sorted(listed ^ standing):
        how = "stands, which the record does not bear out" if key in listed else "should stand, and does not"
        findings.differ(f"{name}: the alarm '{key}' {how}.", cure)


def _compare_events(store: Store, name: str, first: float, events: list[Event]) -> Comparison:
    right = {
        (event.time, event.key, event.event, event.change)
        for event in events
        if event.time >= first and not store.cleanings.is_denied(event)
    }
    stored = {
        (entry.time, entry.key, entry.event, entry.change)
        for entry in store.journal.read(name, first, limit=-1)
        if entry.change in EVENT_CHANGES and not (entry.key or entry.event).startswith(NOT_THE_ENGINES)
    }
    found = Comparison(compared=len(right))
    found.missing.add(np.array([event[0] for event in right - stored]))
    # A correction adds a clearing of its own where it takes an alarm away.
    found.extra.add(np.array([event[0] for event in stored - right if event[3] != "cleared"]))
    return found
