"""Turns conditions into alarms: on and off delays, deadbands, and no chatter.

Delays run only on the rows that a rule watches, so a standing alarm stays one alarm across stops.
"""

from collections.abc import Callable
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

from twin.arrays import DAY, HOUR, Array, Codes, Mask
from twin.config.monitoring import Alarms
from twin.monitor.measure.pace import Pace
from twin.monitor.memory import Memory
from twin.monitor.records import Event, Priority

_ROUNDING = 1e-6
_SHORTEST_DELAY_S = 1e-3  # stands for none, so that `least_rows` still counts
_SETBACK = 2.0  # a row that is not back to normal undoes this many that were, on the way to clearing
# However often an alarm relapses. A fault that returns every day stays one alarm, yet clears within a day.
_LONGEST_OFF_DELAY_S = 23 * HOUR


@dataclass(frozen=True)
class Rule:
    """How one alarm is timed. Delays are in s of watched time, and `key` is unique within a unit."""

    key: str
    on_delay: float
    off_delay: float
    least_rows: int = 3  # however far apart rows are, one or two odd ones raise and clear nothing
    # An alarm that is back within this time then needs twice that quiet spell before it clears again.
    relapse_within: float = 2 * DAY
    when_over: str = ""  # where "back to normal" would not always be true


@dataclass
class Finding:
    """What an alarm says when it is raised."""

    event: str
    priority: Priority
    message: str
    cause: str = ""
    tag: str = ""
    details: dict[str, float] = field(default_factory=dict)
    remember: dict[str, Any] = field(default_factory=dict)  # for deciding when it is over


# Where the alarm is over: a mask, or a function of what its finding remembered.
Over = Mask | Callable[[dict[str, Any]], Mask]


class Board:
    """One unit's standing alarms and pending delays, which are saved with the engine."""

    def __init__(self, exchanger: str, settings: Alarms, memory: Memory) -> None:
        self._exchanger, self._settings = exchanger, settings
        self._standing = memory.notes("standing")
        for entry in self._standing.values():  # the exchanger may have been renamed since these were raised
            entry["event"]["exchanger"] = exchanger
        self._held = memory.notes("held")  # how long each pending change has lasted
        self._relapsing = memory.notes("relapsing")  # how long a standing alarm's condition has held unbroken
        self._past = memory.notes("past")  # when each alarm last cleared, and its off delay then
        self._events: list[Event] = []

    def watch(
        self,
        rule: Rule,
        pace: Pace,
        watched: Mask,
        condition: tuple[Mask, Over],
        find: Callable[[int], Finding],
    ) -> Mask | None:
        """Raise and clear one alarm, and return the rows on which it stands, or None for none.

        `condition` holds the rows in which the alarm is on, and those in which it is over. A row that is
        neither lies in the deadband. Rows that are not `watched` count for nothing. `find` is called with the
        row at which the alarm is raised.
        """
        on, over = condition
        if not self.is_busy(rule) and not np.count_nonzero(on):
            return None
        stands = np.zeros(len(on), dtype=bool)
        start = 0
        while start < len(on):
            if standing := self._standing.get(rule.key):
                off = over(standing["remember"]) if callable(over) else over
                delay = min(standing["off_delay"], max(_LONGEST_OFF_DELAY_S, rule.off_delay))
                row = self._first_over(rule, delay, pace, start + np.flatnonzero(watched[start:]), on, off)
                stands[start:row] = True
                if row is not None:
                    self.clear(rule.key, float(pace.time[row]), rule.when_over)
            else:
                row = self._first_held(rule, pace, start + np.flatnonzero(watched[start:]), on)
                if row is not None:
                    self.raise_(rule, float(pace.time[row]), find(row))
                    stands[row] = True
            start = len(on) if row is None else row + 1
        return stands

    def is_busy(self, rule: Rule) -> bool:
        """Return whether the alarm stands, or is on its way to being raised."""
        return rule.key in self._standing or rule.key in self._held

    def busy_keys(self) -> set[str]:
        return {*self._standing, *self._held}

    def of(self, row: int) -> "Board":
        """Return the board of the unit that this row belongs to. Only a `SharedBoard` has several."""
        return self

    def _first_held(self, rule: Rule, pace: Pace, rows: Codes, on: Mask) -> int | None:
        """Return the first of these rows by which the condition has held unbroken for the on delay."""
        if not len(rows):
            return None
        held = _unbroken(on[rows], _shares(rule, rule.on_delay, pace.span[rows]), self._held.pop(rule.key, 0))
        return self._first_complete(rule.key, rows, held, rule.on_delay)

    def _first_over(
        self, rule: Rule, delay: float, pace: Pace, rows: Codes, on: Mask, over: Mask
    ) -> int | None:
        """Return the first of these rows by which the alarm has been over for the off delay.

        A noisy row only sets the count back. It starts anew when the condition returns for long enough to
        have raised the alarm.
        """
        if not len(rows):
            return None
        on, over, span = on[rows] & ~over[rows], over[rows], pace.span[rows]
        back = _unbroken(on, _shares(rule, rule.on_delay, span), self._relapsing.pop(rule.key, 0.0))
        relapsed = _is_complete(back, rule.on_delay)
        if on[-1]:
            self._relapsing[rule.key] = float(min(back[-1], max(rule.on_delay, _SHORTEST_DELAY_S)))
        steps = _shares(rule, delay, span) * np.where(over, 1.0, -_SETBACK)
        total = np.cumsum(np.where(relapsed, -max(delay, _SHORTEST_DELAY_S), steps))
        # The running sum of the steps, which is never let below zero.
        quiet = total - np.minimum(np.minimum.accumulate(total), -self._held.pop(rule.key, 0.0))
        return self._first_complete(rule.key, rows, quiet, delay)

    def _first_complete(self, key: str, rows: Codes, lasted: Array, delay: float) -> int | None:
        """Return the first row in which the delay has run out, or else keep the count for the next block."""
        if (complete := _is_complete(lasted, delay)).any():
            return int(rows[complete.argmax()])
        if lasted[-1] > 0:
            self._held[key] = float(lasted[-1])
        return None

    def raise_(self, rule: Rule, time: float, finding: Finding) -> None:
        """Raise the alarm now. After a relapse, it will need a longer quiet spell to clear."""
        off_delay = rule.off_delay
        cleared_at, last_off_delay = self._past.pop(rule.key, (-np.inf, 0.0))
        if time - cleared_at < rule.relapse_within:
            longest = max(_LONGEST_OFF_DELAY_S, rule.off_delay)
            off_delay = min(2 * (time - cleared_at + last_off_delay), longest)
        self._held.pop(rule.key, None)
        event = self._event(time, finding, rule.key)
        shown = event.event not in self._settings.disabled
        entry = {"event": asdict(event), "remember": finding.remember, "off_delay": off_delay, "shown": shown}
        self._standing[rule.key] = entry
        if shown:
            self._events.append(event)

    def clear(self, key: str, time: float, why: str = "") -> None:
        self._held.pop(key, None)
        self._relapsing.pop(key, None)
        if standing := self._standing.pop(key, None):
            self._past[key] = (time, standing["off_delay"])
            raised = Event(**standing["event"])
            what = raised.cause if raised.event == "limit" else raised.tag
            message = why or f"Back to normal{': ' + what.replace('_', ' ') if what else ''}."
            if standing["shown"]:
                self._events.append(replace(raised, time=time, change="cleared", message=message, details={}))

    def note(self, time: float, finding: Finding) -> None:
        """Record something that happened once, such as a cleaning, and so never clears."""
        self._events.append(replace(self._event(time, finding, finding.event), change="noted"))

    def remembered(self, key: str) -> dict[str, Any] | None:
        """Return what the standing alarm's finding remembered, or None if it does not stand."""
        return self._standing[key]["remember"] if key in self._standing else None

    def raised_at(self, key: str) -> float:
        return float(self._standing[key]["event"]["time"]) if key in self._standing else np.inf

    def keys(self) -> list[str]:
        return list(self._standing)

    def standing(self) -> list[Event]:
        return [Event(**entry["event"]) for entry in self._standing.values() if entry["shown"]]

    def take_events(self) -> list[Event]:
        events, self._events = sorted(self._events, key=lambda event: event.time), []
        return events

    def _event(self, time: float, finding: Finding, key: str) -> Event:
        priority = self._settings.priorities.get(finding.event, finding.priority)  # type: ignore[call-overload]
        details = {name: float(value) for name, value in finding.details.items() if np.isfinite(value)}
        what = (finding.cause, finding.tag, finding.message, key, details)
        return Event(time, self._exchanger, finding.event, "raised", priority, *what)


def _shares(rule: Rule, delay: float, span: Array) -> Array:
    """Return what each row adds towards a delay, in s: its span, but never more than `least_rows` allows."""
    return np.minimum(span, max(delay, _SHORTEST_DELAY_S) / rule.least_rows)


def _unbroken(holds: Mask, shares: Array, before: float) -> Array:
    """Return for how long a condition has held by each row, in s, carrying on from `before`."""
    total = np.cumsum(shares * holds)
    return total - np.maximum.accumulate(np.where(holds, -before, total))


def _is_complete(lasted: Array, delay: float) -> Mask:
    return lasted >= max(delay, _SHORTEST_DELAY_S) * (1 - _ROUNDING)


def either(*masks: Mask | None) -> Mask | None:
    """Return the rows that are in any of the masks. None stands for no rows."""
    found = [mask for mask in masks if mask is not None]
    return np.logical_or.reduce(found) if found else None


def unless(condition: Mask, mask: Mask | None) -> Mask:
    """Return the condition without the rows of the mask. None stands for no rows."""
    return condition if mask is None else condition & ~mask
