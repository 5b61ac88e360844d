"""Takes out of InfluxDB exactly what the store has taken back, as listed in `store.withdrawn`."""

from connectors.influxdb.deleting import Counted, Deletion
from twin.service.points import INFLUXDB, Points
from twin.store.alarms import Alarm
from twin.store.cleanings import Cleaning, is_same_cleaning
from twin.store.journal import EVENT_CHANGES, Entry, event_of
from twin.store.store import Store
from twin.store.stretches import Stretch
from twin.store.withdrawn import Withdrawal

# A field that every point of the measurement has, and which of them the store can make again.
_COUNTED = {"exchanger": ("state", "\"state\" != 'no_data'"), "exchanger_hourly": ("*", "")}
_DATED_BY_THE_CLOCK = ("exchanger", "exchanger_hourly", "plan", "verdict")
_OF_THE_SERVICE = ("service", "link", "alarm")
_EVENT_TAGS = ("event", "change", "key")


def send_withdrawals(store: Store, points: Points | None, site: str, now: float) -> None:
    """Move the list to the outbox. `points` is None without InfluxDB, and the list is then only emptied."""
    with store.transaction():
        withdrawals = store.withdrawn.take()
        if points:
            lines = [line for one in withdrawals for line in _lines(store, points, site, one, now)]
            store.outbox.put(INFLUXDB, lines)


def deletion_of(site: str, exchanger: str, measurement: str, stretch: Stretch) -> str:
    """Return the line that deletes results or hours, unless InfluxDB has more than will be put back."""
    field, condition = _COUNTED[measurement]
    guard = Counted(field, condition, stretch.rows)
    return _deletion(site, exchanger, measurement, stretch.start, stretch.end)._replace(guard=guard).as_line()


def cleaning_lines(store: Store, points: Points, exchanger: str, cleanings: list[Cleaning]) -> list[str]:
    """Return the points of these cleanings, each with the last words that the journal has on it."""
    told = {Cleaning.from_event(event_of(e)).time: e.message for e in store.journal.cleanings(exchanger)}
    lines = []
    for cleaning in cleanings:
        messages = [message for time, message in told.items() if is_same_cleaning(time, cleaning.time)]
        lines += points.cleaning(
            exchanger, cleaning, told.get(cleaning.time, messages[-1] if messages else "")
        )
    return lines


def _lines(store: Store, points: Points, site: str, withdrawal: Withdrawal, now: float) -> list[str]:
    """A deletion is followed by whatever the store still has at that time, so their order does not matter."""
    name, kind, start, end, details = withdrawal
    if kind == "alarm":
        gone = Alarm(
            0,
            name,
            cause="",
            tag="",
            raised_at=start,
            cleared_at=now,
            acknowledged_at=now,
            shelved_until=None,
            **details,
        )
        return points.alarm(now, gone, store.alarms.find(name, gone.key))
    if kind == "event":
        entries = [e for e in store.journal.read(name, start, end, limit=-1) if e.change in EVENT_CHANGES]
        lines = [line for entry in entries for line in points.event(entry)]
        if any(_overwrites(entry, details) for entry in entries):
            return lines
        tags = {key: details[key] for key in _EVENT_TAGS}
        return [_deletion(site, name, kind, start, end, **tags).as_line(), *lines]
    if kind == "cleaning":
        still = [cleaning for cleaning in store.cleanings.read(name) if abs(cleaning.time - start) < 0.001]
        return [
            _deletion(site, name, kind, start, end).as_line(),
            *cleaning_lines(store, points, name, still),
        ]
    if kind in _COUNTED:
        return [deletion_of(site, name, kind, Stretch(start, end, details["count"]))]
    measurements = (_DATED_BY_THE_CLOCK if name else _OF_THE_SERVICE) if kind == "future" else (kind,)
    return [_deletion(site, name, measurement, start, end).as_line() for measurement in measurements]


def _overwrites(entry: Entry, old: dict[str, str]) -> bool:
    """InfluxDB merges two points of one series and time, so the new one must have every field of the old."""
    is_same_series = all(getattr(entry, key) == old[key] for key in _EVENT_TAGS)
    return is_same_series and all(getattr(entry, key) or not old[key] for key in ("cause", "tag"))


def _deletion(site: str, exchanger: str, measurement: str, start: float, end: float, **more: str) -> Deletion:
    tags = {key: value for key, value in {"site": site, "exchanger": exchanger, **more}.items() if value}
    return Deletion(measurement, tags, round(start * 1000), round(end * 1000))
