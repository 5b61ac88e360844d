"""Lays a chart out for templates/chart.svg: a report must print sharply and open without scripts."""

import math
from dataclasses import dataclass
from datetime import datetime, timedelta, tzinfo

import numpy as np

from twin.arrays import DAY, HOUR, Array
from twin.display import calendar_day, figure
from twin.web.charts import Band, Chart, Line

_CLOCK_STEPS = (1, 5, 15, 30, 60, 120, 300, 600, 900, 1800, *(n * HOUR for n in (1, 2, 3, 6, 12)))
_DAY_STEPS = tuple(n * DAY for n in (1, 2, 4, 7, 14))
_MONTH = 30.4 * DAY
_LONGEST_LABEL = 28  # characters; a note is listed in full beside the charts


@dataclass
class Drawing:
    """A chart's geometry, in the units of its viewBox."""

    chart: Chart
    zone: tzinfo
    width: int = 860
    height: int = 190
    top: int = 16

    def __post_init__(self) -> None:
        self.bottom = self.height - 22
        self.start, self.end = self.chart.start, self.chart.end

    def x(self, time: Array | float) -> Array:
        return np.round(np.interp(time, (self.start, self.end), (0, self.width)), 1)

    def share(self, x: float) -> str:
        return f"{100 * x / self.width:.2f}%"

    def y(self, value: Array | float) -> Array:
        """What lies beyond the axis is drawn at its edge."""
        return np.round(np.interp(value, (self.chart.low, self.chart.high), (self.bottom, self.top)), 1)

    def line(self, line: Line) -> str:
        if self.chart.across:
            return ""
        return "".join(f"M{self._points(line.time[run], line.values[run])}" for run in _runs(line.values))

    def dots(self, line: Line) -> str:
        """A stretch too short to see becomes a stroke of no length, which a round cap shows as a dot."""
        if self.chart.across:
            return "".join(f"M{point}h0" for point in self._points(line.time, line.values).split())
        short = [run for run in _runs(line.values) if np.ptp(self.x(line.time[run])) < 2]
        return "".join(f"M{self._points(line.time[run][:1], line.values[run][:1])}h0" for run in short)

    def band(self, band: Band) -> str:
        return "".join(
            f"M{self._points(band.time[run], band.high[run])} "
            f"{self._points(band.time[run][::-1], band.low[run][::-1])}z"
            for run in _runs(band.low)
        )

    def _points(self, time: Array, values: Array) -> str:
        return " ".join(
            f"{x:g},{y:g}" for x, y in zip(self.x(time).tolist(), self.y(values).tolist(), strict=True)
        )

    def value_ticks(self) -> list[tuple[float, str]]:
        return [(float(self.y(tick)), label) for tick, label in _round_ticks(self.chart.low, self.chart.high)]

    def bottom_ticks(self) -> list[tuple[float, str]]:
        if not self.chart.across:
            return self.time_ticks()
        return [(float(self.x(tick)), label) for tick, label in _round_ticks(self.start, self.end)]

    def time_ticks(self) -> list[tuple[float, str]]:
        rough = (self.end - self.start) / (self.width / 100)
        first = datetime.fromtimestamp(self.start, self.zone).replace(
            hour=0, minute=0, second=0, microsecond=0
        )
        step = next((step for step in (*_CLOCK_STEPS, *_DAY_STEPS) if step >= rough), None)
        if step is None:
            months = next(
                (n for n in (1, 2, 3, 6) if n * _MONTH >= rough), 12 * math.ceil(rough / (12 * _MONTH))
            )
            count = int((self.end - self.start) / _MONTH) + 14
            ticks = [
                first.replace(year=first.year + n // 12, month=n % 12 + 1, day=1)
                for n in range(0, count, months)
            ]
        else:
            passed = int((self.start - first.timestamp()) // step)
            ticks = [
                first + timedelta(seconds=n * step) for n in range(passed - 4, passed + self.width // 100 + 6)
            ]
        return [
            (float(self.x(tick.timestamp())), _time_label(tick, step))
            for tick in ticks
            if self.start <= tick.timestamp() <= self.end
        ]

    def marks(self) -> list[tuple[float, str, str, bool]]:
        """Return each mark's place, kind and label, and whether that is to its right.

        People's notes get their room first. A label that would collide with another is left out.
        """
        placed: list[tuple[float, str, str, bool]] = []
        taken: list[tuple[float, float]] = []
        for mark in sorted(self.chart.marks, key=lambda mark: mark.kind != "note"):
            label = (
                mark.label if len(mark.label) <= _LONGEST_LABEL else f"{mark.label[: _LONGEST_LABEL - 1]}…"
            )
            x, width = float(self.x(mark.time)), 6 * len(label) + 8
            left = x - width if x + width > self.width else x
            is_free = all(left + width <= start or left >= end for start, end in taken)
            taken += [(left, left + width)] * is_free
            placed.append((x, mark.kind, label if is_free else "", left == x))
        return placed


def _round_ticks(low: float, high: float) -> list[tuple[float, str]]:
    rough = (high - low) / 6
    decade = 10.0 ** math.floor(math.log10(rough))
    step = next(n * decade for n in (1, 2, 5, 10) if n * decade >= rough)
    decimals = max(0, -math.floor(math.log10(step) + 1e-9))
    ticks = np.arange(math.ceil(low / step), math.floor(high / step) + 1) * step
    return [(tick, figure(tick, decimals)) for tick in ticks.tolist()]


def _runs(values: Array) -> list[slice]:
    edges = np.flatnonzero(np.diff(np.isfinite(values), prepend=False, append=False)).tolist()
    return [slice(start, stop) for start, stop in zip(edges[::2], edges[1::2], strict=True)]


def _time_label(tick: datetime, step: float | None) -> str:
    day, month, year = calendar_day(tick).split()
    if step is None:
        return f"{month} {year}"
    if (tick.hour, tick.minute, tick.second) == (0, 0, 0):
        return f"{day} {month}"
    return tick.strftime("%H:%M" if step >= 60 else "%H:%M:%S")
