"""Reads an exchanger's points back from InfluxDB, and compares them with the store."""

import math
import re
from collections.abc import Callable, Iterator

import numpy as np

from connectors.influxdb.lines import stored_name
from connectors.influxdb.queries import Row, conditions
from twin.arrays import DAY, HOUR
from twin.config.plant import Plant
from twin.monitor.records import CONDITION
from twin.service.verifying.findings import Findings
from twin.service.verifying.tables import Comparison, Table
from twin.store.journal import EVENT_CHANGES
from twin.store.store import Store

Ask = Callable[[str], list[Row]]

_FILL = "`hxtwin resend` fills in what InfluxDB lacks, and `hxtwin rerate` replaces what it has wrong."
_AHEAD = (
    "InfluxDB has more than the store after the store was restored or begun anew, and no correction deletes "
    "that. Publish an export of that time to have it in the store too. Or leave it out of the comparison "
    "with --since, or delete it with `hxtwin resend --replace`."
)
_HAS_READINGS = "\"state\" != 'no_data'"
_POINTS_A_QUERY = 5000  # half of the max-row-limit that older servers are set to
_END_OF_TIME = 7e9  # in the year 2191
_DURATION_UNITS = {"h": HOUR, "m": 60.0, "s": 1.0}


def retention_s(duration: str) -> float:
    """Read a retention policy's duration, such as 168h0m0s. Zero means for ever."""
    seconds = sum(float(n) * _DURATION_UNITS[unit] for n, unit in re.findall(r"([\d.]+)([hms])", duration))
    return seconds or math.inf


class InfluxComparison:
    """Of one exchanger, from `since` on. `store` is a copy that nobody else writes."""

    def __init__(self, plant: Plant, store: Store, name: str, ask: Ask, since: float, until: float) -> None:
        self._plant, self._store, self._name, self._ask = plant, store, name, ask
        self._since, self._until = max(since, 0.0), min(until, _END_OF_TIME)
        self._last = store.units.alignment(name).last or 0.0
        self._is_live = until < math.inf  # InfluxDB then gets later rows while we look

    def add_to(self, findings: Findings, now: float) -> None:
        for things, found in (
            ("single results", self._results(now)),
            ("hours", self._hours()),
            ("events", self._events()),
            ("cleanings", self._cleanings()),
        ):
            findings.take(self._name, "InfluxDB", things, found, _FILL, _AHEAD)
        self._alarms(findings)

    def _results(self, now: float) -> Comparison:
        store, name, found = self._store, self._name, Comparison()
        first_rated = store.rows.first_rated(name) or math.inf
        kept_from = max(self._since, first_rated, now - self._plant.storage.keep_rows)
        end = self._last if self._is_live else self._until
        rated_until = min(end, self._last)
        for start, stop in _windows(kept_from, rated_until, _POINTS_A_QUERY * self._plant.period):
            points = self._select("*", "exchanger", start, stop, _HAS_READINGS)
            found.add(Table.of_results(store.rows.read(name, start, stop)), _table(points, has_states=True))
        self._count_older_results(found, min(kept_from - 0.001, rated_until))
        if rated_until < end:
            self._count_as_extra(found, max(self._since, rated_until + 0.001), end)
        return found

    def _count_older_results(self, found: Comparison, end: float) -> None:
        """The store no longer has these results, but each day's readings tell how many there should be."""
        store, name = self._store, self._name
        start = max(self._since, (store.states.origin_time(name) or -1.0) + 0.001)
        days = {
            day: thinned for day, thinned in store.readings.days(name).items() if start - DAY < day <= end
        }
        first_day = min(days, default=math.inf)
        self._count_as_extra(found, start, min(first_day - 0.001, end))
        if not days:
            return
        there = self._select("count(state)", "exchanger", max(start, first_day), end, None, "time(1d)")
        with_readings = self._select(
            "count(state)", "exchanger", max(start, first_day), end, _HAS_READINGS, "time(1d)"
        )
        most, least = ({row["time"] // 1000: row["count"] for row in rows} for rows in (there, with_readings))
        for day in {*days, *least}:
            times = store.readings.times_of_day(name, day)
            rows = int(((times >= start) & (times <= end)).sum())
            found.compared += rows
            if most.get(day, 0) < rows:
                found.missing.add(np.array([day, min(day + DAY, end)]), rows - most.get(day, 0))
            elif least.get(day, 0) > rows and not days.get(day):  # of a thinned day it should have more
                found.extra.add(np.array([day, min(day + DAY, end)]), least[day] - rows)

    def _count_as_extra(self, found: Comparison, start: float, end: float) -> None:
        for row in (
            self._select("count(state)", "exchanger", start, end, _HAS_READINGS) if start <= end else ()
        ):
            ends = [
                self._select(f"{f}(state)", "exchanger", start, end, _HAS_READINGS) for f in ("first", "last")
            ]
            found.extra.add(np.array([one[0]["time"] / 1000 for one in ends]), row["count"])

    def _hours(self) -> Comparison:
        """The hour that is still open is left out, since it is written only now and then."""
        found, open_hour = Comparison(), self._last // HOUR * HOUR
        hours = self._store.hours.read(self._name, self._since, open_hour - 1)
        sent = Table.of_hours({name: v for name, v in hours.items() if not name.startswith(CONDITION)})
        first = float(sent.time.min(initial=max(open_hour, self._since)))
        windows = [(self._since, first - 0.001), *_windows(first, open_hour - 1, _POINTS_A_QUERY * HOUR)]
        if not self._is_live:
            windows.append((max(self._since, open_hour + 1), self._until))
        for start, end in windows:
            found.add(sent.between(start, end), _table(self._select("*", "exchanger_hourly", start, end)))
        return found

    def _events(self) -> Comparison:
        entries = self._store.journal.read(self._name, self._since, self._until, limit=-1)
        right = {
            (round(entry.time * 1000), entry.event, entry.change, stored_name(entry.key))
            for entry in entries
            if entry.change in EVENT_CHANGES
        }
        points = self._select("*", "event", self._since, self._until)
        return _compare_sets(right, {(p["time"], p["event"], p["change"], p.get("key", "")) for p in points})

    def _cleanings(self) -> Comparison:
        cleanings = [
            c for c in self._store.cleanings.read(self._name) if self._since <= c.time <= self._until
        ]
        points = self._select("*", "cleaning", self._since, self._until)
        return _compare_sets(
            {(round(cleaning.time * 1000), cleaning.cause) for cleaning in cleanings},
            {(point["time"], point.get("cause")) for point in points},
        )

    def _alarms(self, findings: Findings) -> None:
        points = self._select("last(active)", "alarm", 0.0, self._until, None, '"key"')
        shown = {point["key"] for point in points if point["last"]}
        standing = {
            stored_name(alarm.key) for alarm in self._store.alarms.as_raised(self._name) if alarm.active
        }
        for key in sorted(standing - shown):
            findings.differ(f"{self._name}: InfluxDB does not show that the alarm '{key}' stands.", _FILL)
        for key in sorted(shown - standing):
            findings.differ(f"{self._name}: InfluxDB shows the alarm '{key}', which does not stand.", _AHEAD)

    def _select(
        self, what: str, measurement: str, start: float, end: float, also: str | None = None, by: str = ""
    ) -> list[Row]:
        tags = {"site": self._plant.site.name, "exchanger": self._name}
        where = conditions(tags, round(start * 1000), round(end * 1000)) + (f" AND {also}" if also else "")
        grouping = f" GROUP BY {by} fill(none)" if by else ""
        return self._ask(f'SELECT {what} FROM "{measurement}" WHERE {where}{grouping}')


def _windows(start: float, end: float, length_s: float) -> Iterator[tuple[float, float]]:
    """Cut a time into pieces that share no millisecond."""
    while start <= end:
        stop = min(math.floor(start + length_s) + 0.999, end)
        yield start, stop
        start = round(stop + 0.001, 3)


def _table(points: list[Row], *, has_states: bool = False) -> Table:
    names = {name for point in points for name, value in point.items() if not isinstance(value, str)}
    numbers = {name: np.array([point.get(name, np.nan) for point in points], float) for name in names}
    states = np.array([point.get("state", "") for point in points], dtype=str) if has_states else None
    return Table(numbers.pop("time", np.empty(0)) / 1000, numbers, states)


def _compare_sets(right: set[tuple], copy: set[tuple]) -> Comparison:
    """Find what the copy lacks, and what it has too many. Each tuple starts with its time in ms."""
    found = Comparison(compared=len(right))
    found.missing.add(np.array([one[0] / 1000 for one in right - copy]))
    found.extra.add(np.array([one[0] / 1000 for one in copy - right]))
    return found
