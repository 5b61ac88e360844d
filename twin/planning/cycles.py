"""From hourly history to a few dozen sound points for each run between two cleanings."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from twin.arrays import DAY, HOUR, Array, Codes
from twin.monitor.records import Hours
from twin.planning.medians import median, running_median, scatter

MOST_POINTS = 40
_SAME_CLEANING = 2 * DAY
_LOAD_S, _LOAD_ROWS = 6 * HOUR, 48
_EXACTLY = 1e-6
_OF_THE_DEPOSIT = ("fouling_k_w", "fouling_other_k_w", "fouling_u95_k_w", "fouling_wander_k_w")


@dataclass(frozen=True, eq=False)
class Cycle:
    """One run between cleanings. Resistances are 1/UA in K/W; ages are running seconds since it began."""

    rows: Codes  # its trusted rows in the table of hours
    row_age: Array
    row_fouling: Array
    cleaned_at: float | None  # None when it began before the history did
    origin: float  # the clock's running time when it began
    clean: float  # the clean unit's resistance at the usual load
    estimate: float  # the monitor's, of the deposit at the last row; NaN in hours that have none
    u95: float
    wander: float  # the part of u95 that is no standing bias, and so does not cancel from a change

    @property
    def has_estimate(self) -> bool:
        return bool(np.isfinite(self.estimate))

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
        """The fouling now: by the monitor, or else by the last points alone."""
        return self.estimate if self.has_estimate else median(self.fouling[-3:])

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
    resistance, later = 1 / hours["ua_clean_w_k"][rows], slice(len(rows) // 2, None)
    clean = median(resistance)
    # In a tower, and in means over on and off, the monitor holds that a deposit takes a share of k.
    is_share = (np.abs(hours["fouling_lever"][rows[later]] - 1) < _EXACTLY).mean() > 0.9
    to_usual = clean / resistance if is_share else 1.0
    fouling, other, u95, wander = (hours[name][rows] * to_usual for name in _OF_THE_DEPOSIT)
    u95 = np.nan_to_num(u95[later])
    lately = clean if is_share else _clean_lately(hours, rows, elapsed)
    return Cycle(
        rows=rows,
        row_age=elapsed[rows] - elapsed[start],
        row_fouling=_without_spikes(fouling),
        cleaned_at=cleaned_at,
        origin=float(elapsed[start]),
        clean=clean,
        estimate=float(hours["estimated_loss"][rows[-1]] * lately - other[-1]),
        u95=median(u95),
        wander=median(np.fmin(wander[later], u95)),
    )


def _clean_lately(hours: Hours, rows: Codes, elapsed: Array) -> float:
    """The clean resistance at the load for which the estimate states its cleanliness.

    That is the load of the last hours, among which a trickle or an unfamiliar load hardly counts.
    """
    rows = rows[-_LOAD_ROWS:]
    ua = hours["ua_clean_w_k"][rows]
    doubt = np.fmax(ua * hours["fouling_wander_k_w"][rows], 0.01)
    weight = np.exp((elapsed[rows] - elapsed[rows[-1]]) / _LOAD_S) * ua / doubt**2
    return float(weight.sum() / (weight @ ua))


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
