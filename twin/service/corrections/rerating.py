"""Rates an exchanger's stored readings again, and puts all that follows in place in one transaction."""

import math
from collections import Counter
from collections.abc import Callable, Generator
from dataclasses import replace

import numpy as np

from twin.arrays import DAY, HOUR
from twin.config.plant import Plant
from twin.monitor.records import Disturbance, Event, Hours, Outcome, Results
from twin.network.monitored import model_with
from twin.planning.due_watch import DueWatch
from twin.service.corrections.journal_update import DUE, mend_journal, replace_events
from twin.service.corrections.rating import Rating
from twin.service.corrections.unit_changes import interpret
from twin.service.link_alarms import NOT_RATED_AGAIN
from twin.service.plans import update_plan
from twin.service.wording import local_time
from twin.store.channels import channel_of
from twin.store.requests import Request
from twin.store.rows import DayCounts, Packed, count_by_day
from twin.store.scalings import edited_units, fingerprint, origins_of, scalings_of, tag_for
from twin.store.states import Basis, Checkpoint
from twin.store.store import CLOCK_SLACK_S, Store

_YOUNG_DAYS = 7  # so little history without readings gives way to published history that starts earlier


class Rerating:
    """Does all the requests for rating that one exchanger has.

    Nothing is stored until the last of `steps`, so one that is cut short is simply done again.
    """

    def __init__(
        self, plant: Plant, store: Store, requests: list[Request], clock: Callable[[], float]
    ) -> None:
        self.notes: list[str] = []
        self._plant, self._store, self._requests, self._clock = plant, store, requests, clock
        self._name = requests[0].exchanger
        self._exchanger = plant.exchangers[self._name]
        self._kinds = {request.kind for request in requests}
        self._since = min(request.since for request in requests)  # what is stored before this time stays
        self._rows: list[Packed] = []
        self._counts: DayCounts = Counter()
        self._hours: list[Hours] = []
        self._events: list[Event] = []
        self._disturbances: list[Disturbance] = []
        self._last: Results | None = None
        self._last_with_trend: Results | None = None

    def steps(self) -> Generator[None, None, None]:
        store, name = self._store, self._name
        basis = yield from self._settle_basis()
        if basis is None:
            return
        last = store.units.alignment(name).last
        is_stale = last is not None and (self._since <= last or "correct" in self._kinds)
        if self._since > -math.inf:
            self._since = min(self._since, last or self._since) // HOUR * HOUR
        # A day's rows are counted as a whole.
        before = (
            -math.inf if "rerate" in self._kinds or self._since == -math.inf else self._since // DAY * DAY
        )
        start = store.states.checkpoint(name, before)
        if start:
            self._since = max(self._since, math.nextafter(start.time, math.inf))
        rating = Rating(self._plant, store, name, basis, start)
        due = None
        if start is None and not model_with(self._plant, name):  # a network's dates are made jointly
            site, notice = self._plant.site, self._plant.planning.notice
            due = DueWatch(name, self._exchanger, site, rating.engine.unit, notice)
        checkpoints: list[Checkpoint] = []
        for outcome in rating.outcomes():
            self._take(outcome, due.add(outcome.hours, outcome.events) if due else [], start)
            if not checkpoints or rating.time >= checkpoints[-1].time + DAY:
                checkpoints = [*checkpoints[-2:], Checkpoint(rating.time, dict(rating.state))]
            yield
        self._events += rating.finish()
        self._hours.append(rating.engine.open_hour())
        if due and self._last:
            self._events += due.finish(self._hours[-1], rating.time, rating.state)[1]
        with store.transaction():
            store.states.forget_checkpoints(name, after=start.time if start else -math.inf)
            for checkpoint in checkpoints:
                store.states.add_checkpoint(name, checkpoint)
            store.states.put_basis(name, basis)
            self._store_history(rating)
            earliest = self._store_events(rating, due)
            store.requests.finish(self._requests)
            if self._plant.outputs.influxdb:
                store.requests.put(name, "replace" if is_stale else "resend", min(self._since, earliest))
        if is_stale and self._plant.outputs.influxdb and self._kinds & {"publish", "rerate"}:
            self._note_thinned_days()

    def _note_thinned_days(self) -> None:
        days = [day for day in self._store.readings.thinned_days(self._name) if day + DAY > self._since]
        if days:
            first, last = (local_time(day, self._plant.site.zone)[:10] for day in (days[0], days[-1] + DAY))
            self.notes.append(
                f"Its single results in InfluxDB from {first} to {last} stay as they were, since the store "
                "has kept too few readings to make them all again. The hourly history is corrected. To "
                "correct them too, publish that history again, or run `hxtwin resend --replace`, which "
                "leaves only one in every 1 to 10 min."
            )

    def _settle_basis(self) -> Generator[None, None, Basis | None]:
        """Decide which units the stored readings had, and how far back to rate.

        Returns None if a tag's new unit is not borne out yet, and there is nothing else to do.
        """
        plant, store, name = self._plant, self._store, self._name
        settings, is_asked = (
            fingerprint(self._exchanger, plant.site),
            bool(self._kinds & {"publish", "rerate"}),
        )
        basis = stored = store.states.basis(name) or Basis(settings, scalings_of(self._exchanger))
        edited = edited_units(stored, self._exchanger)
        if edited or self._kinds != {"correct"}:
            found = yield from interpret(plant, store, name, stored, assume=is_asked)
            basis, self.notes = found.basis, found.notes
            if basis.unconfirmed and self._kinds == {"confirm"}:
                with store.transaction():
                    store.states.put_basis(name, replace(stored, question=basis.question))
                    store.requests.finish(self._requests)
                return None
            self.notes += filter(None, [basis.question])
        is_changed = edited or stored.unconfirmed or basis.histories != stored.histories
        if "rerate" not in self._kinds and (
            is_changed or ("publish" in self._kinds and settings != stored.settings)
        ):
            self._since = -math.inf
        if is_asked:
            self._look_at_origin()
            self._look_for_other_origins()
        return replace(basis, settings=settings) if self._since == -math.inf else basis

    def _look_at_origin(self) -> None:
        """Drop an upgraded store's origin if readings now cover all before it, or else note that it stays."""
        store, name, zone = self._store, self._name, self._plant.site.zone
        origin, span = store.states.origin_time(name), store.readings.span(name)
        if origin is None:
            return
        times = store.hours.read(name, end=min(origin, self._clock()))["time"]
        first = min([origin, *times[:1]])
        if span and span[0] <= first + HOUR:
            lacking = set((times // DAY * DAY).tolist()) - store.readings.days(name).keys()
            if len(lacking) <= (_YOUNG_DAYS if span[0] < first - HOUR else 0):
                store.states.forget_origin(name)
                self._since = -math.inf
                return
        if self._since < origin:
            self.notes.append(
                f"Its history until {local_time(origin, zone)[:16]} has no stored readings, and stays as "
                f"it is. To have that rated again, publish all of it, from {local_time(first, zone)[:10]} on."
            )

    def _look_for_other_origins(self) -> None:
        """Note the tags with stored readings from another address or formula, which no rating can correct."""
        origins = origins_of(self._exchanger)
        stored = [channel_of(key) for key in self._store.readings.channel_keys(self._name)]
        tags = {tag for one in stored if (tag := tag_for(one, origins)) and one.origin not in origins[tag]}
        if tags and "rerate" in self._kinds:
            self.notes.append(
                f"Some stored readings of {', '.join(sorted(tags))} came from another address, "
                "column or formula. They are used as they are. To replace them, publish that history."
            )

    def _take(self, outcome: Outcome, due_events: list[Event], start: Checkpoint | None) -> None:
        """Keep what will be stored of one step's outcome."""
        results, since = outcome.results, self._since
        self._events += [*outcome.events, *due_events]
        self._hours.append(outcome.hours)
        self._disturbances += [found for found in outcome.disturbances if found.time >= since]
        counts = count_by_day(results.time, results.labels["state"], results.labels["reason"])
        after = max(since - DAY, start.time if start else -math.inf)
        self._counts += Counter({key: rows for key, rows in counts.items() if key[0] > after})
        recent = results.time.searchsorted(max(since, self._clock() - self._plant.storage.keep_rows))
        self._rows += self._store.rows.packed(results[int(recent) :])
        self._last = results[np.array([-1])]
        if len(known := np.flatnonzero(np.isfinite(results.values.get("cleanliness_trend", ())))):
            self._last_with_trend = results[known[-1:]]

    def _store_history(self, rating: Rating) -> None:
        store, name, since, now = self._store, self._name, self._since, self._clock()
        thinned = store.readings.thinned_days(name)
        store.rows.replace(name, since, self._rows)
        store.rows.replace_counts(name, self._counts, set(thinned))
        store.hours.forget_after(name, max(now, rating.time))
        for hours in filter(None, self._hours):
            store.hours.put(name, {column: v[hours["time"] + HOUR > since] for column, v in hours.items()})
        # Thinned readings no longer show what lasted minutes, so what was seen at the time stays.
        store.disturbances.forget(name, since, but_days=thinned)
        store.disturbances.put(name, [d for d in self._disturbances if d.time // DAY * DAY not in thinned])
        store.states.replace(name, rating.state)
        latest = store.units.latest(name).get(name)
        health = rating.engine.tag_health()
        if self._last:
            if latest is None or not rating.time < latest.time <= now + CLOCK_SLACK_S:
                same = latest is not None and latest.time == rating.time
                store.units.put_latest(name, self._last, latest.readings if latest and same else None)
            elif latest:  # no readings are coming, and the link knows why
                health = latest.tag_health
            alignment, span = store.units.alignment(name), store.readings.span(name)
            first = min(filter(None, [alignment.first, span and span[0]]), default=None)
            store.units.put_alignment(name, replace(alignment, first=first, last=rating.time))
        store.units.put_health(name, rating.engine.reference_status(), health)
        if self._last_with_trend:
            store.units.put_trend(name, self._last_with_trend)
        for fact in store.facts.read(name, "cleaned", "reset")[-1:]:
            store.units.forget_trend(name, before=fact.time)

    def _store_events(self, rating: Rating, due: DueWatch | None) -> float:
        """Bring the journal, the plan and the alarm list in line. Returns the earliest event's time."""
        store, name, now = self._store, self._name, self._clock()
        is_quiet = "publish" in self._kinds
        standing = rating.engine.standing()
        known = {alarm.key for alarm in store.alarms.read(name) if alarm.active}
        news = [] if is_quiet else [event for event in standing if event.key not in known]
        # From the origin come also the events of cleanings that were recorded for a time before it.
        origin = store.states.origin_time(name)
        first = -math.inf if origin is not None and self._since <= origin + 1 else self._since
        events = [event for event in self._events if event.time >= first]
        replace_events(store, name, self._since, events, news, with_due=due is not None)
        store.cleanings.list_again(name)
        if due and due.standing and DUE not in known:
            store.alarms.apply(due.standing)
        update_plan(self._plant, store, name, now, replayed=is_quiet)
        alarm, plan = store.alarms.find(name, DUE), store.plans.read(name) or {}
        if alarm and alarm.active and (due is None or due.standing or plan.get("clean_on")):
            standing.append(alarm.as_event(alarm.raised_at))
        mend_journal(store, name, self._since, standing, now)
        store.alarms.set_standing(name, standing, self._since, keep=NOT_RATED_AGAIN)
        return min((event.time for event in (*events, *standing) if event.time >= first), default=math.inf)
