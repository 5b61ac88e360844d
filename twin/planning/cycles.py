"""From hourly history to a few dozen sound points for each run between two cleanings."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from twin.arrays import DAY, HOUR, Array, Codes
from twin.monitor.records import Hours
from twin.planning.medians import median, running_median, scatter

MOST_POINTS = 40
_SAME_CLEANING = 2 * DAY


@dataclass(frozen=True, eq=False)
class Cycle:
    """One run between cleanings. Resistances are 1/UA in K/W; ages are running seconds since it began."""

    rows: Codes  # its trusted rows in the table of hours
    row_age: Array
    row_fouling: Array
    cleaned_at: float | None  # None when it began before the history did
    origin: float  # the clock's running time when it began
    clean: float  # the clean unit's resistance at the usual load
    u95: float
    wander: float  # the part of u95 that is no standing bias, and so does not cancel from a change

    @property
    def span(self) -> float:
        return float(self.row_age[-1] - self.row_age[0])

    @cached_property
    def edges(self) -> Codes:
        """Where each point's rows begin, and where the last point's end."""
        count = min(MOST_POINTS, len(self.rows))
        return np.linspace(0, len(self.rows), count + 1).round().astype(int)

    @cached_property
    def age(self) -> Array:
        return self._point_means(self.row_age)

    @cached_property
    def fouling(self) -> Array:
        return _without_spikes(self._point_means(self.row_fouling))

    @cached_property
    def smooth(self) -> Array:
        return running_median(self.fouling, 3)

    @cached_property
    def noise(self) -> float:
        """The scatter from point to point, whatever the trend."""
        return scatter(np.diff(self.fouling, 2)) / np.sqrt(6) if len(self.fouling) > 3 else 0.0

    @cached_property
    def level(self) -> float:
        """The fouling now, by the last points alone."""
        return median(self.fouling[-3:])

    def later_half(self) -> "Cycle":
        """As if the history had begun there."""
        half = len(self.rows) // 2
        began = float(self.row_age[half])
        return replace(
            self,
            row_age=self.row_age[half:] - began,
            origin=self.origin + began,
            cleaned_at=None,
            rows=self.rows[half:],
            row_fouling=self.row_fouling[half:],
        )

    def _point_means(self, values: Array) -> Array:
        return np.add.reduceat(values, self.edges[:-1]) / np.diff(self.edges)


def distinct_cleanings(cleanings: list[float], now: float) -> list[tuple[float, float]]:
    """The first and last mention of each cleaning so far. One that is recorded is often detected too."""
    merged: list[tuple[float, float]] = []
    for time in sorted(time for time in cleanings if time <= now):
        if merged and time - merged[-1][1] < _SAME_CLEANING:
            merged[-1] = (merged[-1][0], time)
        else:
            merged.append((time, time))
    return merged


def trusted_rows(hours: Hours) -> Codes:
    """Those held against the present clean reference. A change of reference is a step that is no deposit."""
    with np.errstate(invalid="ignore"):
        sound = (hours["trusted"] > 0.5) & np.isfinite(hours["fouling_k_w"]) & (hours["ua_clean_w_k"] > 0)
    rows = np.flatnonzero(sound)
    changes = np.flatnonzero(np.abs(np.diff(hours.get("reference_id", sound * 1.0)[rows])) > 0)
    # The hour in which the reference changed is of both.
    return rows[changes[-1] + 2 :] if len(changes) else rows


def read_cycle(hours: Hours, rows: Codes, elapsed: Array, cleaned_at: float | None) -> Cycle | None:
    """The cycle made of these trusted rows, at its usual load and without outliers."""
    if cleaned_at is not None:
        rows = _after_the_fall(hours, rows, cleaned_at)
    if len(rows) < 3:
        return None
    start = 0 if cleaned_at is None else min(np.searchsorted(hours["time"], cleaned_at), rows[0])
    resistance = 1 / hours["ua_clean_w_k"][rows]
    drive = hours["hot_drive_c"][rows] - hours["cold_drive_c"][rows]
    fouling = _without_spikes(_unscaled(hours["fouling_k_w"][rows], resistance))
    u95, wander = bands(hours, rows[len(rows) // 2 :])
    return Cycle(
        rows=rows,
        row_age=elapsed[rows] - elapsed[start],
        row_fouling=_at_usual_load(hours["time"][rows], fouling, [resistance, drive]),
        cleaned_at=cleaned_at,
        origin=float(elapsed[start]),
        clean=median(resistance),
        u95=u95,
        wander=wander,
    )


def bands(hours: Hours, rows: Codes) -> tuple[float, float]:
    """The typical band of these rows, and the part of it that can change with time."""
    u95 = np.nan_to_num(hours["fouling_u95_k_w"][rows])
    return median(u95), median(np.fmin(hours["fouling_wander_k_w"][rows], u95))


def _after_the_fall(hours: Hours, rows: Codes, cleaned_at: float) -> Codes:
    """Without the dirty hours that follow a cleaning written down as a date, or a little early."""
    soon = int(np.searchsorted(hours["time"][rows], cleaned_at + _SAME_CLEANING + HOUR))
    fouling = hours["fouling_k_w"][rows[: soon + 5]]
    if soon == 0 or len(fouling) < 3:
        return rows
    after = median(fouling[-5:])
    fall = fouling[0] - after
    if fall < max(5 * scatter(np.diff(fouling)), 0.05 / hours["ua_clean_w_k"][rows[0]]):
        return rows
    return rows[int(np.argmax(fouling < after + fall / 2)) :]


def _without_spikes(fouling: Array) -> Array:
    """Hampel's filter. Its median keeps steps, and is wide enough for a wild day."""
    half = int(np.clip(len(fouling) // 16, 2, 48))
    if len(fouling) < 3 * half:
        return fouling
    level = running_median(fouling, 2 * half + 1)
    noise = max(scatter(fouling - level), scatter(np.diff(fouling)))
    allowed = np.full(len(fouling), 4 * noise)
    # At each end a spike would vouch for itself, so there the trend of its neighbours is extended.
    for inward in (slice(None), slice(None, None, -1)):
        wide = max(half, 3)
        near, far = (median(fouling[inward][start : start + wide]) for start in (0, wide))
        level[inward][:half] = near + (far - near) * (np.arange(half) - (wide - 1) / 2) / wide
        allowed[inward][:half] += 2 * abs(far - near)
    return np.where(np.abs(fouling - level) > allowed, level, fouling)


def _unscaled(fouling: Array, clean: Array) -> Array:
    """In means over on and off, a deposit shows as a share of the clean resistance. The steadier wins."""
    as_share = fouling * median(clean) / clean
    is_share = np.abs(np.diff(as_share)).mean() < 0.7 * np.abs(np.diff(fouling)).mean()
    return as_share if is_share else fouling


def _at_usual_load(time: Array, fouling: Array, loads: list[Array]) -> Array:
    """Without the error that follows the load.

    Its size is learnt from quick changes of load alone, which a deposit cannot follow. So a season's drift
    of load is corrected too, and is never what takes the growth away.
    """
    lag = max(len(time) // (2 * MOST_POINTS), 6)
    loads = [load for load in loads if len(time) >= 10 * lag and _really_changes(load, lag)]
    if not loads:
        return fouling
    design = np.column_stack([(load - load.mean()) / load.std() for load in loads])
    apart = time[2 * lag :] - time[: -2 * lag]
    unbroken = apart < 2 * median(apart)
    quick, response = _bends(design, lag)[unbroken], _bends(fouling, lag)[unbroken]

    def effect(part: slice) -> Array:
        # The ridge leaves alone a load that hardly ever changes quickly.
        ridge = 0.05 * len(quick[part]) * np.eye(len(loads))
        return np.linalg.solve(quick[part].T @ quick[part] + ridge, quick[part].T @ response[part])

    # What one half teaches must hold in the other, or it was one coincidence.
    halves = (slice(len(quick) // 2), slice(len(quick) // 2, None))
    for taught, tried in (halves, halves[::-1]):
        if np.var(response[tried] - quick[tried] @ effect(taught)) >= 0.95 * np.var(response[tried]):
            return fouling
    return fouling - np.asarray(design @ effect(slice(None)), float)


def _really_changes(load: Array, lag: int) -> bool:
    """A thermometer's noise moves load and Rf together too, but it does not last from row to row."""
    return bool(np.var(_bends(load, lag)) > 4 * np.var(_bends(load, 1)) + (1e-6 * load[0]) ** 2)


def _bends(values: Array, lag: int) -> Array:
    """Second differences, which are blind to a trend."""
    return values[2 * lag :] - 2 * values[lag:-lag] + values[: -2 * lag]
