"""How a deposit's rate may follow the season, the wall's temperature or the velocity.

Scale that forms on a hot wall grows in a heater's winter and rests in its summer. So a growth law is not a
function of running time itself, but of *exposure*: running time, weighted by the pace of the moment,

    pace = exp(weights · conditions)

The conditions are the day of the year (as a cosine and a sine), the wall's temperature (an Arrhenius law,
over a small range) and the logarithm of each flow (a power law). `PACES` lists the weights that are tried,
and the fit gives each its probability. The wall and the flows are tried only with a year of record, since
their future is taken from the same weeks of past years.
"""

from dataclasses import dataclass, replace

import numpy as np

from twin.arrays import DAY, Array, Codes
from twin.monitor.records import Hours
from twin.planning.clock import YEAR, Clock

WEEKS = 52
STEADY = 0  # the row of `PACES` in which the rate follows nothing
_CALENDAR_YEAR = 365.25 * DAY
_COSINE, _SINE, _WALL, _HOT_FLOW, _COLD_FLOW = range(5)
# The amplitude of ln(pace) over the year, with its prior. At 0.9 the fastest month is six times the slowest.
_AMPLITUDES = {0.4: 0.52, 0.9: 0.35, 1.5: 0.12, 2.3: 0.01}
# Per kelvin. 0.07 doubles the rate every 10 K. Wax, and salts that dissolve when hot, go the other way.
_WALL_SLOPES = (-0.1, -0.04, 0.02, 0.035, 0.05, 0.07, 0.09, 0.115, 0.15, 0.2)
_FLOW_EXPONENTS = (-0.5, -1.0, -1.5, -2.2)  # a slow stream fouls faster
_PRIORS = {"steady": 0.45, "calendar": 0.25, "wall": 0.2, "flow": 0.1}  # guesses
_FURTHEST = np.array([[35.0], [1.0], [1.0]])  # from the mean, in K and in ln(flow): a wilder hour is cut


def _paces() -> tuple[Array, Array]:
    """Return the weights of each pace that is tried, by rows, and its prior probability."""
    each = np.eye(5)
    peaks = 2 * np.pi * (np.arange(12) + 0.5) / 12  # the middle of each month
    tried = [(np.zeros(5), _PRIORS["steady"])]
    tried += [
        (size * (np.cos(peak) * each[_COSINE] + np.sin(peak) * each[_SINE]), _PRIORS["calendar"] * prior / 12)
        for size, prior in _AMPLITUDES.items()
        for peak in peaks
    ]
    tried += [(slope * each[_WALL], _PRIORS["wall"] / len(_WALL_SLOPES)) for slope in _WALL_SLOPES]
    tried += [
        (exponent * each[flow], _PRIORS["flow"] / 2 / len(_FLOW_EXPONENTS))
        for flow in (_HOT_FLOW, _COLD_FLOW)
        for exponent in _FLOW_EXPONENTS
    ]
    return np.array([weights for weights, _ in tried]), np.array([prior for _, prior in tried])


PACES, _PACE_PRIOR = _paces()
FOLLOWS_CALENDAR = [bool(weights[:_WALL].any()) for weights in PACES]


def prior_of_paces(conditions: Array) -> Array:
    """Return each pace's prior probability. One whose condition is not known gives its share to `STEADY`."""
    unknown = ~conditions.any(axis=1)
    prior = np.where(PACES[:, unknown].any(axis=1), 0.0, _PACE_PRIOR)
    prior[STEADY] += 1 - prior.sum()
    return prior


def conditions_of(hours: Hours, rows: Codes) -> Array:
    """Return the conditions, by the trusted hours given. One that is not known is 0 throughout."""
    time = hours["time"][rows]
    conditions = np.vstack((day_of_year(time), np.zeros((3, len(rows)))))
    whole_years = (time[-1] - time[0]) // YEAR if len(rows) else 0
    if not whole_years:
        return conditions
    duty, hot, cold = (hours[name][rows] for name in ("duty_w", "hot_capacity_w_k", "cold_capacity_w_k"))
    # The surface that the cold stream wets: its mean temperature, and half of the clean unit's difference.
    rise = duty / np.nan_to_num(cold, nan=np.inf) + duty / hours["ua_clean_w_k"][rows]
    with np.errstate(all="ignore"):
        measured = np.array((hours["cold_drive_c"][rows] + rise / 2, np.log(hot), np.log(cold)))
    # The deposit itself moves the wall and a controlled flow. That part will not come back next year.
    deposit = hours["deposit_k_w"][rows] * np.median(hours["ua_clean_w_k"][rows])
    design = np.column_stack((np.ones(len(rows)), deposit, *conditions[:_WALL]))
    for place, values in enumerate(measured, _WALL):
        known = np.isfinite(values) & (time < time[0] + whole_years * YEAR)
        if known.sum() > len(rows) / 4:
            effects = np.linalg.lstsq(design[known], values[known])[0]
            conditions[place] = np.nan_to_num(values - design[:, :2] @ effects[:2], posinf=0.0, neginf=0.0)
    conditions[_WALL:] = np.clip(conditions[_WALL:], -_FURTHEST, _FURTHEST)
    return conditions


def day_of_year(time: Array) -> Array:
    """Return the cosine and the sine of the time of year, as two rows."""
    angle = 2 * np.pi * time / _CALENDAR_YEAR
    return np.array((np.cos(angle), np.sin(angle)))


@dataclass(frozen=True)
class ComingYear:
    """The 52 weeks from `start`, which are taken to repeat. Its arrays have a row for each curve."""

    start: float
    pace: Array  # by weeks, over `mean_pace`
    mean_pace: Array  # that of an average cycle: at first, the mean over the year's running time
    running: Array  # by weeks, the share of the time that the unit runs

    @classmethod
    def of(cls, start: float, paces: Codes, time: Array, conditions: Array, clock: Clock) -> "ComingYear":
        """`paces` are rows of `PACES`. `time` and `conditions` are those of the trusted hours."""
        weeks = np.arange(WEEKS)
        pace = np.exp(PACES[paces, :_WALL] @ day_of_year(start + (weeks + 0.5) / WEEKS * YEAR))
        week = _week_of(time, start)
        count = np.bincount(week, minlength=WEEKS)
        for row in np.unique(paces[PACES[paces, _WALL:].any(axis=1)]):
            past = np.bincount(week, np.exp(PACES[row] @ conditions), WEEKS)[count > 0] / count[count > 0]
            pace[paces == row] = np.interp(weeks, weeks[count > 0], past, period=WEEKS)
        running = _running_by_week(clock, start)
        mean = pace @ running / running.sum()
        return cls(start, pace / mean[:, None], mean, running)

    def with_mean_pace(self, mean_pace: Array) -> "ComingYear":
        """Return the same year, with its pace counted against another mean."""
        return replace(self, pace=self.pace * (self.mean_pace / mean_pace)[:, None], mean_pace=mean_pace)

    def exposure(self, after: Array) -> Array:
        """Return the exposure gained so long after the start, by curves and times. The past is negative."""
        weekly = self.pace * self.running * YEAR / WEEKS
        before = np.cumsum(weekly, axis=1) - weekly
        years, weeks = np.divmod(np.asarray(after) / YEAR * WEEKS, WEEKS)
        week = np.minimum(weeks.astype(int), WEEKS - 1)
        return years * weekly.sum(axis=1)[:, None] + before[:, week] + (weeks - week) * weekly[:, week]


def _week_of(time: Array, start: float) -> Codes:
    return ((time - start) / YEAR * WEEKS // 1 % WEEKS).astype(int)


def _running_by_week(clock: Clock, start: float) -> Array:
    """Return the same share for each week, unless the unit has an off season: then that of past years."""
    share = clock.shares().likely
    if not clock.has_off_season():
        return np.full(WEEKS, share)
    ran = np.bincount(_week_of(clock.time, start), clock.running, WEEKS)
    days = np.arange(clock.time[0], clock.time[-1], DAY / 4)
    running = np.minimum(ran / np.maximum(np.bincount(_week_of(days, start), None, WEEKS) * DAY / 4, DAY), 1)
    return np.asarray(running * share / running.mean())
