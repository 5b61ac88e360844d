"""Tells steady rows from transient ones, by how far the signals move within the unit's response time."""

from dataclasses import dataclass

import numpy as np

from twin.arrays import HOUR, Array, Mask
from twin.equipment.unit import Rating, Unit
from twin.monitor.filters import Average, changes, previous, since, trailing
from twin.monitor.measure.activity import Activity
from twin.monitor.measure.pace import Pace
from twin.monitor.memory import Memory

# How far a signal may move within one response time.
_TEMPERATURE_SHARE = 0.005  # of the difference between the two inlets
_TEMPERATURE_FLOOR_K = 0.1
_FLOW_SHARE = 0.025
# More scatter than this is the process moving, not noise.
_MOST_NOISE_K, _MOST_FLOW_NOISE = 0.3, 0.35

_LAGS = np.array([0.5, 1.5])  # in response times; their difference is the change within one
_WAITS = np.array([[1.5], [2.0]])  # in response times, after a change and after a start
_RESTLESS_BELOW = 0.25  # share of the running time that is steady


@dataclass
class Steadiness:
    steady: Mask
    starting: Mask  # still settling or warming up, after a start or a gap
    just_started: Mask  # the first moments of that, in which the thermometers have yet to catch up
    restless: Mask  # of late the unit hardly ever settles
    usable: Mask  # may feed a trend: steady, or running on a restless unit
    wait: Array  # how long after the last change a row counts as steady, in s


class SteadyDetector:
    def __init__(self, unit: Unit, memory: Memory) -> None:
        self._flowing = [not unit.hot_traits.isothermal, not unit.cold_traits.isothermal]
        self._temperatures = 2 + sum(self._flowing)
        count = self._temperatures + max(sum(self._flowing), 1)
        is_temperature = (np.arange(count) < self._temperatures)[:, None]
        self._is_temperature = is_temperature
        self._most_noise = np.where(is_temperature, _MOST_NOISE_K, _MOST_FLOW_NOISE)
        self._held = memory.array("steady.held", count, np.nan)
        self._last_size = memory.array("steady.size", count, np.nan)
        self._trail = memory.array("steady.trail", 2 * count)
        self._was_stopped = memory.array("steady.was_stopped", 1)
        self._upset_at = memory.array("steady.upset_at", 2, -np.inf)
        self._noise = Average(memory, "steady.noise", count)
        self._share = Average(memory, "steady.share", 1)

    def update(
        self, rating: Rating, activity: Activity, warming: Mask, pace: Pace, response: Array
    ) -> Steadiness:
        """Return which rows are steady, and which may be used all the same on a unit that never settles.

        `warming` marks the rows of a warm-up, and `response` is the unit's response time in s.
        """
        rated = activity.rated
        # Rows that are far apart hold no transient, whatever gap lies between them.
        started = (previous(activity.stopped, self._was_stopped) > 0) | (
            pace.after_gap & (pace.span < 30 * response)
        )
        moving = self._moving(rating, rated, pace, response)
        unsettled, just_started = (
            since(np.array((moving, started)), pace.time, self._upset_at) < _WAITS * response
        )
        starting = just_started | warming
        steady = rated & ~unsettled & ~starting
        keep = pace.keep(HOUR, 0.1)
        restless = self._share.update(steady * 1.0, rated & ~starting, keep).after < _RESTLESS_BELOW
        usable = steady | (rated & restless & ~starting)
        return Steadiness(
            steady, rated & starting, rated & just_started, restless, usable, _WAITS[0, 0] * response
        )

    def _moving(self, rating: Rating, rated: Mask, pace: Pace, response: Array) -> Mask:
        """Return the rows in which a temperature or a flow moves by more than its noise allows.

        It may drift over one response time, jump in one row, or leave its level over a few rows.
        """
        flowing = [
            side for side, flows in zip((rating.hot, rating.cold), self._flowing, strict=True) if flows
        ]
        signals = np.array(
            [
                rating.hot.t_drive,
                rating.cold.t_drive,
                *(side.t_out for side in flowing),
                *([side.flow for side in flowing] or [rating.duty]),
            ]
        )
        signals[self._temperatures :] = np.log(signals[self._temperatures :])
        change = changes(np.where(rated, signals, np.nan), self._held)
        size = np.abs(change)

        # The smaller of two changes in a row is blind to a lone step. For white noise it averages 0.66 sd.
        smaller = np.minimum(size, previous(size, self._last_size))
        noise = self._noise.update(smaller, rated, 0.98).after / 0.66
        noise = np.fmin(noise, self._most_noise)

        allowed_k = np.maximum(_TEMPERATURE_SHARE * (signals[0] - signals[1]), _TEMPERATURE_FLOOR_K)
        allowed = np.where(self._is_temperature, allowed_k, _FLOW_SHARE)
        steps = pace.step / response
        quick, slow = trailing(change, steps, _LAGS, self._trail)
        noise_passed = np.sqrt(np.minimum(np.minimum(steps / 3, 2 / steps**2), 0.25))
        drifting = np.abs(quick - slow) > allowed + 3.5 * noise_passed * noise
        jumping = (size - 6 * noise) * np.minimum(1.0, 2 / steps) > 2 * allowed
        leaving = np.abs(quick) > 1.2 * allowed + 5 * noise  # a step that is spread over a few rows
        return (drifting | jumping | leaving).any(axis=0)
