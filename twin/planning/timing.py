"""When to clean, for each curve of a forecast."""

from dataclasses import dataclass

import numpy as np

from twin.arrays import DAY, HOUR, Array
from twin.planning.fit import standard_draws
from twin.planning.forecast import HORIZON, Forecast
from twin.planning.laws import ASYMPTOTIC
from twin.planning.losses import Loss
from twin.planning.summary import BAND

MONTH = 30 * DAY
# The sd of a cleaning's price against the waste, as a share: the coming loads are not the past ones.
_LOAD_DOUBT = 0.1
_AHEAD = np.append(0.0, np.geomspace(6 * HOUR, HORIZON, 160))  # close enough to follow the seasons


def time_to_reach(forecast: Forecast, threshold: Array | float) -> Array:
    """Return the calendar time until each curve reaches its threshold: 0 if it has, infinite if never."""
    excess = forecast.after(_AHEAD) - np.reshape(threshold, (-1, 1))
    first = np.argmax(excess >= 0, axis=1)
    before = np.maximum(first - 1, 0)
    draws = np.arange(len(first))
    low, high = excess[draws, before], excess[draws, first]
    with np.errstate(invalid="ignore", divide="ignore"):
        wait = _AHEAD[before] + (_AHEAD[first] - _AHEAD[before]) * low / (low - high)
    return np.where(high >= 0, np.where(first == 0, 0.0, wait), np.inf)


def waits_for(forecast: Forecast, threshold: Array | float) -> list[float]:
    """Return the waits until it is reached: the median, and the two ends of the 95 % range."""
    waits = np.sort(time_to_reach(forecast, threshold))
    return [float(waits[round(share * (len(waits) - 1))]) for share in BAND]


@dataclass(frozen=True)
class BestCycle:
    """For each curve, the interval between cleanings that wastes least in the long run.

    Its mean counts the cleaning, as the energy that its price would buy, and the time out of service.
    Running on pays for as long as the waste of the moment is below that mean.
    """

    mean_watts: Array
    length: Array
    overhead: Array  # of its length: the time out of service, and to get from clean to the curve's start


def best_cycle(forecast: Forecast, loss: Loss, cleaning_joules: float, cleaning_time: float) -> BestCycle:
    """Try every interval on each curve. `cleaning_joules` is the energy that a cleaning's price would buy."""
    curves = forecast.curves
    reach = forecast.age + HORIZON * forecast.share
    age = np.append(0.0, np.geomspace(max(forecast.age / 30, HOUR), reach, 128))
    start, lead_time = next_start(forecast)
    watts = loss.at(start[:, None] + curves.growth[:, None] * curves.shape(age))
    wasted = np.cumsum((watts[:, 1:] + watts[:, :-1]) / 2 * np.diff(age), axis=1)
    lead_waste = lead_time * loss.at((forecast.left_by_cleaning + start) / 2)
    down = cleaning_time * forecast.share
    _, normal = standard_draws()
    fixed = cleaning_joules * np.exp(_LOAD_DOUBT * normal[6]) + loss.while_cleaning * down + lead_waste
    length = lead_time[:, None] + age[1:] + down
    mean = (fixed[:, None] + wasted) / length
    best = (np.arange(len(mean)), np.argmin(mean, axis=1))
    return BestCycle(mean[best], length[best], lead_time + down)


def least_regret(forecast: Forecast, loss: Loss, best: BestCycle, soonest: float, longest: float) -> float:
    """Return the wait, within this range, that costs least on average over the curves.

    It is not the middle one: a deposit that may be speeding up makes a week late dearer than a week early.
    """
    wait = np.linspace(soonest, min(longest, HORIZON), 49)
    excess = excess_over_best(loss.at(forecast.after((wait[1:] + wait[:-1]) / 2)), loss, best)
    return float(wait[np.argmin(np.append(0, np.cumsum(excess)))])


def excess_over_best(watts: Array, loss: Loss, best: BestCycle) -> Array:
    """Return by how many watts the waste at each time exceeds the best cycle's mean, averaged over curves.

    `watts` is the waste, by curves and times. Each curve's excess counts as a share of its own cycle's cost.
    """
    cycle_cost = np.maximum(np.abs(best.mean_watts), 1e-3 * loss.watts[-1]) * best.length
    return np.asarray(np.average(watts - best.mean_watts[:, None], axis=0, weights=1 / cycle_cost))


def next_start(forecast: Forecast) -> tuple[Array, Array]:
    """Return the fouling at which the next cycle joins each curve, and the running time to get there.

    A cycle that began before the history did is extended back to clean.
    """
    curves, cycle = forecast.curves, forecast.cycle
    unseen = curves.start - forecast.left_by_cleaning
    if cycle.cleaned_at is not None or not unseen.any():
        return forecast.left_by_cleaning, np.zeros(len(curves))
    growth = np.maximum(curves.growth, 1e-6 * cycle.clean)
    straight = unseen / growth * curves.scale
    rate = np.maximum(-curves.bend, 1e-6)
    levelling = np.log1p(unseen / growth * -np.expm1(-rate)) / rate * curves.scale
    return curves.start, np.minimum(np.where(curves.law == ASYMPTOTIC, levelling, straight), HORIZON)


def waste_of_a_month(forecast: Forecast, loss: Loss, wait: float, above: Array | float = 0.0) -> float:
    """Return the joules wasted in a month in service that begins after `wait`, beyond `above` watts."""
    watts = loss.at(forecast.after(wait + (np.arange(10) + 0.5) / 10 * MONTH)).mean(axis=1)
    return max(float(np.median(watts - above)), 0.0) * MONTH * forecast.shares.in_service
