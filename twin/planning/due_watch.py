"""Raises `cleaning_due` in a replay when the service would have: from the history up to then."""

from collections.abc import Mapping

import numpy as np

from twin.arrays import DAY, HOUR
from twin.config.plant import Exchanger, Site
from twin.equipment.unit import Unit
from twin.monitor.records import HOUR_COLUMNS, Event, Hours, join_hours
from twin.monitor.surface.hindsight import in_hindsight
from twin.planning.due import due_events
from twin.planning.plan import Draft, draft_plan
from twin.planning.record import Plan

_WEEK = 7 * DAY
_LONGEST_WAIT = 8 * _WEEK  # between two drafts
_LOOK_BACK = 3 * 366 * DAY  # as far as the service's plans do
_AS_GOOD_AS_CLEAN = 0.97  # a cleanliness at which no cleaning can be near


class DueWatch:
    """Collects one unit's hours during a replay, and drafts plans from them as they come.

    A plan takes far longer than a row, so one is drafted weekly at most, and only while it could matter. The
    drafts read the engine's hours as they were known at the time. Only the last plan reads them in hindsight.
    """

    def __init__(self, name: str, exchanger: Exchanger, site: Site, unit: Unit, notice: float) -> None:
        self._name, self._exchanger, self._site = name, exchanger, site
        self._unit, self._notice = unit, notice
        self.hours: Hours = {}
        self._room: Hours = {}  # `hours` is its first rows
        self.standing: Event | None = None
        self._cleanings: list[Event] = []
        self._looked_at = self._next_look = -np.inf

    def add(self, hours: Hours, events: list[Event]) -> list[Event]:
        """Take a block's finished hours and events, and return the `cleaning_due` events within it."""
        self._cleanings += [event for event in events if event.event == "cleaning"]
        if not hours:
            return []
        self._append(hours)
        ends, found = hours["time"] + HOUR, []
        while (place := np.searchsorted(ends, self._next_time())) < len(ends):
            found += self._look(float(ends[place]))
        return found

    def finish(self, open_hour: Hours, now: float, saved: Mapping[str, bytes]) -> tuple[Plan, list[Event]]:
        """Return the last plan and its events. `saved` is the engine's last state."""
        hours, cleanings = join_hours([self.hours, open_hour]), self._cleaned_by(now)
        self.hours = recent = in_hindsight(hours, saved, cleanings)
        if len(hours["time"]) and hours["time"][0] < now - _LOOK_BACK:
            # The service smooths no more than it plans from, and a replay must give the same date.
            recent = in_hindsight(_between(hours, now - _LOOK_BACK, np.inf), saved, cleanings)
        plan = self._draft(recent, now).completed()
        return plan, self._events(plan, now)

    def _append(self, hours: Hours) -> None:
        """Append into room that doubles, since joining at every block would copy the whole history."""
        held = len(self.hours.get("time", ()))
        count = held + len(hours["time"])
        if count > len(self._room.get("time", ())) or not hours.keys() <= self._room.keys():
            names = [*HOUR_COLUMNS, *self.hours, *hours]
            self._room = {name: np.full(2 * count, np.nan) for name in dict.fromkeys(names)}
            for name, column in self.hours.items():
                self._room[name][:held] = column
        for name, column in hours.items():
            self._room[name][held:count] = column
        self.hours = {name: column[:count] for name, column in self._room.items()}

    def _next_time(self) -> float:
        cleaned = (event.time for event in self._cleanings if event.time > self._looked_at)
        return min([self._next_look, *cleaned])

    def _look(self, now: float) -> list[Event]:
        self._looked_at, self._next_look = now, now + _WEEK
        if self.standing is None and not self._worse_than_clean(now):
            return []
        draft = self._draft(_between(self.hours, now - _LOOK_BACK, now), now)
        plan, has_news = draft.plan, due_events(draft.plan, self.standing is not None, now, self._notice)
        events = self._events(draft.completed(), now) if has_news else []
        if self.standing:
            self._next_look = now + _LONGEST_WAIT
        elif plan.days_earliest is not None:
            spare = plan.days_earliest * DAY - self._notice
            self._next_look = now + float(np.clip(spare / 2, _WEEK, _LONGEST_WAIT))
        return events

    def _worse_than_clean(self, now: float) -> bool:
        first, last = np.searchsorted(self.hours["time"], (now - _WEEK, now - HOUR), "right")
        cleanliness = self.hours.get("cleanliness", np.empty(0))[first:last]
        known = cleanliness[np.isfinite(cleanliness)]
        return len(known) > 0 and bool(np.median(known) < _AS_GOOD_AS_CLEAN)

    def _draft(self, hours: Hours, now: float) -> Draft:
        cleanings = self._cleaned_by(now)
        return draft_plan(self._name, self._exchanger, self._site, self._unit, hours, cleanings, now)

    def _cleaned_by(self, now: float) -> list[float]:
        """Return the times of the cleanings that were known at `now`."""
        return [event.details.get("cleaned_at", event.time) for event in self._cleanings if event.time <= now]

    def _events(self, plan: Plan, now: float) -> list[Event]:
        events = due_events(plan, self.standing is not None, now, self._notice)
        for event in events:
            self.standing = event if event.change == "raised" else None
        return events


def _between(hours: Hours, start: float, end: float) -> Hours:
    """Return the hours that begin at `start` or later, and before `end`."""
    rows = slice(*np.searchsorted(hours["time"], (start, end)))
    return {name: column[rows] for name, column in hours.items()}
