"""Takes back what was stored while this computer's clock ran ahead.

An engine never goes back in time, so one row that is dated tomorrow would stop all rating until then.
But rows that seem to lie ahead may be right, and the clock wrong now, as when it starts from 1970. So they
are taken back unasked only if they are a short island in the future, far from all other readings.
"""

import math
from dataclasses import replace
from typing import TYPE_CHECKING

from twin.arrays import DAY, HOUR
from twin.store.journal import EVENT_CHANGES

if TYPE_CHECKING:
    from twin.store.store import Store

CLOCK_STEP_S = 60.0  # a clock that is set back by less is simply waited for
_LONGEST_ISLAND_S = HOUR  # so much is the most that a clock which is wrong now can cost
_NEAREST_FIRST_READING_S = 600.0  # with no earlier readings to go by, a shorter step is waited for too


def take_back_future(store: "Store", now: float, *, insist: bool = False) -> list[str]:
    """Remove all that is dated after `now`, and return whose it was. The caller holds the store's lock.

    With `insist`, a person has said that the clock is right. Readings are kept in `removed_rows`.
    """
    alignments = {name: store.units.alignment(name) for name in store.units.names()}
    ends = {name: max(one.last or 0.0, one.shown or 0.0) for name, one in alignments.items()}
    ahead = [name for name, end in ends.items() if end > now + CLOCK_STEP_S]
    if not ahead or any((store.states.origin_time(name) or 0.0) > now for name in ahead):
        return []
    if not insist and not all(_is_island(store, name, now) for name in ahead):
        return []
    with store.transaction():
        for name in ahead:
            _forget_readings(store, name, now)
            span = store.readings.span(name)
            first, last = span or (None, None)
            origin, before = store.states.origin_time(name), alignments[name]
            # What each tag last read is dated ahead too, and would make every new reading seem late.
            store.units.put_alignment(
                name,
                replace(
                    before,
                    first=before.first if (before.first or now) < now else first,
                    last=max(filter(None, [last, origin]), default=None),
                    shown=None,
                    tags={},
                ),
            )
            store.rows.forget_after(name, now)
            store.states.forget_checkpoints(name, after=now)
            if span is None and origin is None:
                store.states.replace(name, {})
            store.requests.put(name, "correct", now)
            store.withdrawn.add(name, "future", now, ends[name] + CLOCK_STEP_S)
        _forget_what_followed(store, now, max(ends.values()))
    return ahead


def _is_island(store: "Store", name: str, now: float) -> bool:
    span = store.readings.span(name)
    if span is None or span[1] <= now:
        return True  # only rows without data lie ahead
    times = store.readings.read(name, now, about=1).time
    distance = CLOCK_STEP_S if span[0] <= now else _NEAREST_FIRST_READING_S
    return bool(len(times) and times[0] > now + distance and span[1] - times[0] <= _LONGEST_ISLAND_S)


def _forget_readings(store: "Store", name: str, now: float) -> None:
    store.readings.pack(name)
    today = store.readings.read(name, math.nextafter(now // DAY * DAY, -math.inf), until=now)
    store.damage.move_out("readings", name, "dated ahead", "exchanger = ? AND last > ?", name, now)
    if len(past := today[today.time <= now]):  # they may have shared a piece with the others
        store.readings.merge(name, past)


def _forget_what_followed(store: "Store", now: float, end: float) -> None:
    """The tables that have no exchanger of their own, or in which a row stands by itself."""
    for table in ("hours", "latest", "disturbances"):
        store.database.run(f"DELETE FROM {table} WHERE time > ?", now)
    store.database.run("DELETE FROM row_counts WHERE day > ?", now)
    store.database.run("DELETE FROM plans WHERE made_at > ?", now)
    store.database.run("UPDATE alarms SET raised_at = ?1 WHERE raised_at > ?1", now)
    store.journal.remove([e for e in store.journal.read(None, now, limit=-1) if e.change in EVENT_CHANGES])
    store.withdrawn.add("", "future", now, end + CLOCK_STEP_S)
