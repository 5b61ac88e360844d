"""A forecast put into figures that people read: its law, and its curve for charts."""

from dataclasses import replace
from typing import Any

import numpy as np

from twin.arrays import DAY, HOUR, Array
from twin.planning.forecast import Forecast
from twin.planning.laws import ASYMPTOTIC, LINEAR, NAMES, Curves
from twin.planning.medians import median
from twin.planning.verdicts import percent

BAND = (0.5, 0.025, 0.975)
_PACES = {
    "linear": "at a steady rate",
    "asymptotic": "more and more slowly",
    "accelerating": "faster and faster",
}
_POLISHING_STEPS, _NUDGE = 12, 1e-6
_STEP_LENGTHS = np.array([0, 0.03, 0.1, 0.3, 1, 1.5, 2])
_DAILY_FOR = 92  # days; after that, weekly


def describe_law(forecast: Forecast, area: float | None) -> dict[str, Any]:
    """The likeliest law. Times are running time."""
    draws, cycle = forecast.fit.draws, forecast.cycle
    names = np.array(NAMES)[draws.law]
    name = max(dict.fromkeys(NAMES), key=lambda name: int((names == name).sum()))
    own = draws[np.flatnonzero(names == name)]
    curve = _typical(own) if forecast.fit.like_before > 0.5 else _polished(_typical(own), forecast)
    end = max(cycle.row_age[-1], curve.onset[0])
    rate = float(np.diff(curve.at(np.array([end, end + HOUR]))[0])[0]) / HOUR * DAY
    induction = float(curve.onset[0]) if curve.onset[0] > 0.05 * end else 0.0
    law: dict[str, Any] = {
        "name": name,
        "probability": round(len(own) / len(draws), 2),
        "induction_h": induction / HOUR,
        "rf_per_day_m2k_w": rate * area if area else None,
        "rf_asymptote_m2k_w": None,
        "cleanliness_asymptote": None,
        "time_constant_h": None,
    }
    words = f"The fouling grows {_PACES[name]}"
    if curve.law[0] == ASYMPTOTIC:
        asymptote = float(curve.start[0] - curve.growth[0] / np.expm1(curve.bend[0]))
        time_constant = float(curve.scale[0] / -curve.bend[0])
        law["rf_asymptote_m2k_w"] = asymptote * area if area else None
        law["cleanliness_asymptote"] = cycle.clean / (cycle.clean + max(asymptote, 0))
        law["time_constant_h"] = time_constant / HOUR
        words += f", and should stop near {percent(law['cleanliness_asymptote'])} of clean"
    return law | {"description": words}


def _typical(curves: Curves) -> Curves:
    commonest = curves[np.flatnonzero(curves.law == np.bincount(curves.law).argmax())]
    middle = {name: np.array([median(values)]) for name, values in vars(commonest).items()}
    return replace(Curves(**middle), law=commonest.law[:1])


def _polished(curve: Curves, forecast: Forecast) -> Curves:
    """The one curve of this law that lies closest to the points, outliers apart.

    It takes Gauss-Newton steps on a soft L1 loss. scipy's solver costs more to import than a year to plan.
    """
    cycle = forecast.cycle
    free_start = cycle.clean if forecast.fit.draws.start.any() else 0.0

    def trials(x: Array) -> Curves:
        """A curve for each row of start, growth and change of bend."""
        same = curve[np.zeros(len(x), int)]
        bend = same.bend if curve.law[0] == LINEAR else same.bend * np.exp(x[:, 2].clip(-3, 3))
        return replace(same, start=x[:, 0] * free_start, growth=x[:, 1] * cycle.clean, bend=bend)

    def misfits(x: Array) -> Array:
        return (trials(x).at(cycle.age) - cycle.fouling) / forecast.fit.noise

    x = np.array([curve.start[0] / cycle.clean, curve.growth[0] / cycle.clean, 0.0])
    for _ in range(_POLISHING_STEPS):
        misfit, *nudged = misfits(x + _NUDGE * np.eye(4, 3, -1))
        weight = (1 + misfit**2) ** -0.25
        slopes = (np.array(nudged) - misfit) / _NUDGE
        tried = x - _STEP_LENGTHS[:, None] * np.linalg.lstsq((slopes * weight).T, misfit * weight)[0]
        losses = np.hypot(1, misfits(tried)).sum(axis=1)
        x = tried[np.argmin(losses)]
        if losses[0] - losses.min() < 1e-6 * losses[0]:
            break
    return trials(x[None])


def chart_of(forecast: Forecast, now: float, reach: float, area: float | None) -> dict[str, list[float]]:
    """The curve and its 95 % band at coming midnights, UTC, which are the same from plan to plan."""
    days = np.arange(now // DAY + 1, (now + reach) // DAY + 2)
    time = days[(days - days[0] < _DAILY_FOR) | (days % 7 == 0)] * DAY
    knots = np.linspace(0, 1, 48) ** 2 * (time[-1] - now)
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
    """Five digits of the largest, which keeps a fleet's stored plans small."""
    largest = float(np.abs(values).max())
    return values.round(4 - int(np.floor(np.log10(largest))) if largest else 0).tolist()
