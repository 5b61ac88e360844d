"""A unit on short cycles: what it loses in a run, what its routine cleaning restores, and how long to run."""

from typing import Any

import numpy as np

from twin.arrays import DAY, HOUR
from twin.config.plant import Exchanger
from twin.monitor.records import Hours
from twin.planning.basis import price_of
from twin.planning.verdicts import percent

_LATELY_S, _DRIFT_OVER_S = 7 * DAY, 28 * DAY
_LEAST_HOURS = 6


def is_on_short_cycles(hours: Hours) -> bool:
    """Whether the monitor has found a loss within each run in the last week of hours."""
    return bool((hours.get("run_loss", np.zeros(1))[-168:] > 0).any())


def describe_runs(exchanger: Exchanger, hours: Hours) -> dict[str, Any] | None:
    """Return a plan's `runs`, from the last week; None if that has too few trusted hours.

    The best length of a run is the one with the least cost per hour or, without prices, the longest that
    stays within the fouling limit.
    """
    time, age, loss = (hours[name] for name in ("time", "run_age_s", "run_loss"))
    start = hours["cleanliness"] * np.exp(loss)
    known = np.isfinite(start) & (hours["trusted"] > 0.5)
    lately = np.flatnonzero(known & (time > time[-1] - _LATELY_S))
    if len(lately) < _LEAST_HOURS:
        return None
    lately = lately[np.argsort(age[lately])]
    restored = float(np.median(start[lately]))
    # An hour's mean age falls short of the run's end by up to half an hour.
    length = (
        float(np.quantile(age[lately], 0.95)) + float(np.median(hours["running_s"][lately]).clip(0, HOUR)) / 2
    )
    ages = np.linspace(0, length, 49)[1:]
    curve = np.polyval(np.polyfit(age[lately], loss[lately], 2), ages)
    weeks = known & (time > time[-1] - _DRIFT_OVER_S)
    drift = (
        np.polyfit(time[weeks] / _LATELY_S, start[weeks], 1)[0] if np.ptp(time[weeks]) > _LATELY_S else None
    )

    price, cost = price_of(exchanger), exchanger.economics.cleaning_cost
    lost = hours["lost_duty_w"][lately]
    if price and cost is not None and np.isfinite(lost).all():
        wasted = np.interp(ages, age[lately], lost).cumsum() * ages[0]
        best, basis = int(np.argmin((cost + price * wasted) / ages)), "cost"
    else:
        k_clean = float(np.median(hours["k_clean_w_m2k"][lately])) if "k_clean_w_m2k" in hours else np.nan
        limit = exchanger.alarms.fouling_limit(k_clean if np.isfinite(k_clean) else None)
        best, basis = max(int((restored * np.exp(-curve) >= limit).sum()) - 1, 0), "limit"
    return {
        "length_h": length / HOUR,
        "loss": float(-np.expm1(-curve[-1])),
        "restored_to": restored,
        "drift_per_week": None if drift is None else float(drift),
        "advised_length_h": None if best == len(ages) - 1 else float(ages[best] / HOUR),
        "basis": basis,
    }


def runs_in_words(runs: dict[str, Any]) -> str:
    text = (
        f"It loses {percent(runs['loss'])} of its k in each run of {runs['length_h']:.2g} h, and each "
        f"routine cleaning brings it back to {percent(runs['restored_to'])}"
    )
    if (drift := runs["drift_per_week"]) is not None and abs(drift) >= 0.002:
        text += f", which {'falls' if drift < 0 else 'rises'} by {100 * abs(drift):.1f} points a week"
    why = "for the least cost" if runs["basis"] == "cost" else "to stay within its limit"
    if runs["advised_length_h"] is None:
        return f"{text}. The runs need not be shorter {why}."
    return f"{text}. End each run after {runs['advised_length_h']:.2g} h {why}."
