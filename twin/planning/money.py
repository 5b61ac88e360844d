"""What a cleaning is worth: its date against the cost, its payback, and what the last one has saved."""

import numpy as np

from twin.arrays import DAY, HOUR, Array
from twin.monitor.records import Hours
from twin.planning.cycles import Cycle
from twin.planning.forecast import HORIZON, Forecast
from twin.planning.growth import least_growth
from twin.planning.losses import Loss
from twin.planning.timing import MONTH, BestCycle, excess_over_best, next_start

_CURVE_POINTS = 33
_A_DAY_OF_ROWS = 24


def is_measurable(level: float, cycle: Cycle) -> bool:
    """Whether this much fouling is more than the instruments and the load could feign."""
    return level > max(cycle.u95, least_growth(cycle))


def shows_today(level: float, hours: Hours) -> bool:
    """Whether it is also beyond the latest band, which a failed instrument widens."""
    band = hours["fouling_u95_k_w"]
    lately = band[np.isfinite(band)][-_A_DAY_OF_ROWS:]
    return not len(lately) or bool(level > np.median(lately))


def waste_by_date(forecast: Forecast, loss: Loss, best: BestCycle, wait: float) -> tuple[Array, Array, Array]:
    """Return some waits around the advised one, the mean watts if cleaned then, and that day's watts.

    The mean is the best cycle's, plus what missing its date wastes, spread over the cycle. It is least on
    the advised date. Both are means over a day in service, and a wait in the past is negative.
    """
    share, advised = forecast.share, forecast.age + wait * forecast.share
    last = min(advised + max(advised / 2, 2 * MONTH * share), forecast.age + HORIZON * share)
    age = np.linspace(0, last, 8 * _CURVE_POINTS)
    watts = loss.at(forecast.after((age - forecast.age) / share))
    regret = np.cumsum(excess_over_best(watts, loss, best)) * age[1]
    likely = np.median(best.mean_watts) + (regret - regret.min()) / (age + np.median(best.overhead) + HOUR)
    # Towards a very short cycle the cost grows without bound, and would flatten the rest.
    first = min(age[np.argmax(likely <= 2 * likely.min())], advised)
    shown = np.linspace(first, last, _CURVE_POINTS)
    by_date, that_day = (
        np.interp(shown, age, each) * forecast.shares.in_service
        for each in (likely, np.median(watts, axis=0))
    )
    return (shown - forecast.age) / share, by_date, that_day


def payback_time(forecast: Forecast, loss: Loss, wait: float, cleaning_joules: float) -> float | None:
    """Return the calendar time until a cleaning after `wait` has saved its price; None if it does not."""
    since = np.append(0.0, np.geomspace(HOUR, HORIZON, 160))
    start, lead_time = (each[:, None] for each in next_start(forecast))
    left, age, curves = forecast.left_by_cleaning[:, None], since * forecast.share, forecast.curves
    joined = np.minimum((age + HOUR) / (lead_time + HOUR), 1)
    cleaned = left + (start - left) * joined + curves.growth[:, None] * curves.shape(age - lead_time)
    watts = np.median(loss.at(forecast.after(wait + since)) - loss.at(cleaned), axis=0).clip(0)
    saved = np.append(0.0, np.cumsum((watts[1:] + watts[:-1]) / 2 * np.diff(age)))
    return float(np.interp(cleaning_joules, saved, since)) if saved[-1] > cleaning_joules else None


def saved_by_cleaning(loss: Loss, before: Cycle, since: Cycle) -> tuple[float, float] | None:
    """Return the watts that a cleaning saved at first, and the joules so far; None if too little to measure.

    It is held against the fouling as it stood, which would have grown on. So it errs on the low side.
    """
    was = before.level
    became = float(np.median(since.row_deposit[since.row_age <= since.row_age[0] + DAY]))
    if was - became <= least_growth(before) or not is_measurable(was, before):
        return None
    saved = (loss.at(was) - loss.at(since.row_deposit).clip(0)).clip(0)
    return float(loss.at(was) - max(float(loss.at(became)), 0.0)), float(np.trapezoid(saved, since.row_age))
