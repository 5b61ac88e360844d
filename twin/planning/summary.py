"""A forecast put into figures that people read: its law, and its curve for charts."""

from dataclasses import replace
from datetime import UTC, datetime
from typing import Any

import numpy as np

from twin.arrays import DAY, HOUR, Array, Codes
from twin.planning.clock import YEAR
from twin.planning.forecast import Forecast
from twin.planning.laws import NAMES, Curves
from twin.planning.seasons import WEEKS
from twin.planning.verdicts import percent

BAND = (0.5, 0.025, 0.975)  # the quantiles of a likely figure and of its 95 % range
_SHAPES = {
    "linear": "at a steady rate",
    "asymptotic": "more and more slowly",
    "accelerating": "faster and faster",
}
_MONTHS = (
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
)  # `calendar` would follow the machine's locale
_SEASONAL = 1.5  # the fastest week's rate over the slowest's, from which a curve counts as seasonal
_SURE_OF_SEASON = 0.8  # the share of the curves that must be seasonal before a plan says so
_DAILY_FOR = 92  # days of a chart; after that, its points are weekly


def describe_law(forecast: Forecast, area: float | None, has_a_year: bool) -> dict[str, Any]:
    """Return the likeliest law, with the median figures of its curves.

    Times are running time, and the rate is today's in a season of average pace. A season is named only
    after a year of record.
    """
    draws, cycle, mean_pace = forecast.fit.draws, forecast.cycle, forecast.year.mean_pace
    names = np.array(NAMES)[draws.law]
    name = max(dict.fromkeys(NAMES), key=lambda name: int((names == name).sum()))
    own = np.flatnonzero(names == name)
    curves = replace(draws, onset=draws.onset / mean_pace, scale=draws.scale / mean_pace)[own]
    end = np.maximum((cycle.exposure[draws.pace, -1] / mean_pace)[own], curves.onset)
    rate = float(np.median(np.diff(curves.at(end[:, None] + np.array([0, HOUR]))))) / HOUR * DAY
    induction = float(np.median(curves.onset))
    law: dict[str, Any] = {
        "name": name,
        "probability": round(len(own) / len(draws), 2),
        "induction_h": induction / HOUR if induction > 0.05 * np.median(end) else 0.0,
        "rf_per_day_m2k_w": rate * area if area else None,
        "rf_asymptote_m2k_w": None,
        "cleanliness_asymptote": None,
        "time_constant_h": None,
        "season": (season := _season(forecast) if has_a_year else None),
    }
    words = f"The fouling grows {_SHAPES[name]}"
    if season:
        words = f"The fouling grows fastest around {_MONTHS[season['fastest_month'] - 1]}"
        words += f", and from year to year {_SHAPES[name]}"
    if name == "asymptotic":
        asymptote, time_constant = _levelling_off(curves, forecast, own)
        law["rf_asymptote_m2k_w"] = asymptote * area if area else None
        law["cleanliness_asymptote"] = cycle.clean / (cycle.clean + max(asymptote, 0))
        law["time_constant_h"] = time_constant / HOUR
        words += f", and should stop near {percent(law['cleanliness_asymptote'])} of clean"
    return law | {"description": words}


def _levelling_off(curves: Curves, forecast: Forecast, own: Codes) -> tuple[float, float]:
    """Return the asymptote and the time constant of the asymptotic curves, which are the draws `own`.

    Unless earlier cycles lead, they are those of the one curve that lies closest to the points, as
    published figures are. A cycle that was seen to begin clean is held to that start.
    """
    from scipy.optimize import least_squares  # slow to import, and most plans never come here

    cycle, fit = forecast.cycle, forecast.fit
    began_clean = cycle.row_age[0] == 0 and abs(cycle.row_fouling[0]) < cycle.wander
    start, onset = 0.0 if began_clean else np.median(curves.start), np.median(curves.onset)
    asymptote = float(np.median(curves.start - curves.growth / np.expm1(curves.bend)))
    time_constant = float(np.median(curves.scale / -curves.bend))
    if fit.like_before > 0.5:
        return asymptote, time_constant
    exposure = np.median(
        (cycle.exposure[fit.draws.pace, :-1] / forecast.year.mean_pace[:, None])[own], axis=0
    )
    since, free_start = np.maximum(exposure - onset, 0) / time_constant, 0.0 if began_clean else cycle.clean

    def misfits(change: Array) -> Array:
        """`change` moves the asymptote, the start and the logarithm of the rate."""
        end, first = asymptote + change[0] * cycle.clean, start + change[1] * free_start
        return (
            np.asarray(end + (first - end) * np.exp(-since * np.exp(change[2])) - cycle.fouling) / fit.noise
        )

    bounds = np.array([np.inf, np.inf, 3.0])
    best = least_squares(misfits, np.zeros(3), bounds=(-bounds, bounds), loss="soft_l1", max_nfev=20).x
    return asymptote + float(best[0]) * cycle.clean, time_constant * float(np.exp(-best[2]))


def _season(forecast: Forecast) -> dict[str, Any] | None:
    """Return how the rate follows the season, if most of the curves agree that it does."""
    year = forecast.year
    ratios = year.pace.max(axis=1) / year.pace.min(axis=1)
    if (probability := float(np.mean(ratios > _SEASONAL))) < _SURE_OF_SEASON:
        return None
    # The phase of the pace's yearly harmonic, which one cold week does not move.
    phase = np.angle(year.pace.mean(axis=0) @ np.exp(2j * np.pi * (np.arange(WEEKS) + 0.5) / WEEKS))
    return {
        "probability": round(probability, 2),
        "fastest_month": datetime.fromtimestamp(year.start + phase / (2 * np.pi) * YEAR, UTC).month,
        "fastest_over_slowest": float(np.median(ratios)),
    }


def chart_of(forecast: Forecast, now: float, reach: float, area: float | None) -> dict[str, list[float]]:
    """Return the curve and its 95 % band at coming midnights, UTC, which are the same from plan to plan."""
    days = np.arange(now // DAY + 1, (now + reach) // DAY + 2)
    time = days[(days - days[0] < _DAILY_FOR) | (days % 7 == 0)] * DAY
    knots = np.linspace(0, 1, 64) ** 1.5 * (time[-1] - now)
    clean = forecast.cycle.clean
    bands = np.clip(np.quantile(forecast.after(knots), BAND, axis=0), -clean / 2, 99 * clean)
    likely, low, high = (np.interp(time - now, knots, band) for band in bands)
    columns = {
        "cleanliness": clean / (clean + likely),
        "cleanliness_low": clean / (clean + high),
        "cleanliness_high": clean / (clean + low),
        "fouling_k_w": likely,
        "fouling_low_k_w": low,
        "fouling_high_k_w": high,
    }
    if area:
        columns |= {"rf_m2k_w": likely * area, "rf_low_m2k_w": low * area, "rf_high_m2k_w": high * area}
    return {"time": time.tolist()} | {name: _short(values) for name, values in columns.items()}


def cost_curve_of(now: float, waits: Array, by_date: Array, that_day: Array) -> dict[str, list[float]]:
    return {
        "time": (now + waits).round().tolist(),
        "mean_cost_per_day": _short(by_date),
        "cost_per_day": _short(that_day),
    }


def _short(values: Array) -> list[float]:
    """Round to five digits of the largest, which keeps a fleet's stored plans small."""
    largest = float(np.abs(values).max())
    return values.round(4 - int(np.floor(np.log10(largest))) if largest else 0).tolist()
