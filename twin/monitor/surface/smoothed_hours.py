"""Smooths the deposit in a table of hours, by running the model over them forward and back.

The engine has already said which cleanings, upsets and shifts there were, and people have acted on that.
So they are taken as known, and only the deposit's course between them is judged again. Hours of store
format 1, and those from before the reference, have no such estimate. In them
 the model finds those events itself.
"""

from collections.abc import Sequence

import numpy as np

from twin.arrays import DAY, HOUR, Array, Codes
from twin.monitor.records import CONDITION, Hours
from twin.monitor.surface.compare import on_the_surface
from twin.surface.reference import loss_at, roughness
from twin.surface.samples import SAME_CLEANING_S, brevity, mark_records
from twin.surface.states import SAMPLE, Records
from twin.surface.tuning import TUNING

_LOAD_HOURS = 12  # the figure is stated at the mean load of so many, as the engine's is
_FEWEST = 3
_USED = ("ua_w_k", "ua_u95_w_k", "ua_clean_w_k", "k_w_m2k", "duty_w", "cleanliness", "reference_id")
_WRITTEN = ("deposit_k_w", "cycle", "cleanliness_trend", "rf_trend_m2k_w", "fouling_other_k_w", "trusted")


def smoothed(hours: Hours, cleanings: Sequence[float]) -> Hours:
    """Return the hours with these columns smoothed, where an hour says something of the deposit.

    `deposit_k_w`, `cleanliness_trend` and `rf_trend_m2k_w` follow the smoothed deposit. `trusted` is 0 for
    a wild hour too. `cycle` counts the cleanings, at the hour where the model places each.
    """
    unknown = np.full(len(hours["time"]), np.nan)
    optional = (
        *_USED,
        "fouling_lever",
        "surface_share",
        "unjudged",
        "run_loss",
        "cleanliness_trend_u95",
        CONDITION + "resistance",
    )
    known = dict.fromkeys(optional, unknown) | hours
    known |= {name: hours.get(name, unknown).copy() for name in _WRITTEN}
    usable = np.flatnonzero((hours["trusted"] > 0.5) & (known["cleanliness"] > 0))
    # A change of reference is a step that is no deposit, so each reference's hours are smoothed apart.
    changes = np.flatnonzero(np.abs(np.diff(known["reference_id"][usable])) > 0) + 1
    parts = [rows for rows in np.split(usable, changes) if len(rows) >= _FEWEST]
    found = [time for rows in parts for time in _smooth_in_place(known, rows, cleanings)]
    unmatched = [time for time in cleanings if all(abs(time - at) >= SAME_CLEANING_S for at in found)]
    known["cycle"] = np.searchsorted(sorted([*found, *unmatched]), hours["time"] + HOUR) * 1.0
    return hours | {name: known[name] for name in _WRITTEN}


def _smooth_in_place(hours: Hours, rows: Codes, cleanings: Sequence[float]) -> list[float]:
    """Smooth these rows of the table, and return the times of the cleanings among them."""
    from twin.surface.smoothing import smooth  # Numba is slow to import

    own = {name: values[rows] for name, values in hours.items()}
    # A unit with no meter shows no UA, but has one on its own scale.
    resistance = np.where(np.isnan(own["ua_w_k"]), np.exp(own[CONDITION + "resistance"]), 1 / own["ua_w_k"])
    clean = resistance - own["fouling_k_w"]
    lever = np.where(np.isnan(own["fouling_lever"]), _usual(clean) / clean, own["fouling_lever"])
    lever, run_loss = np.where(lever > 0, lever, 1.0), np.nan_to_num(own["run_loss"])
    other = np.nan_to_num(-np.log1p(-own["fouling_other_k_w"] / resistance), posinf=0.0)

    apparent = np.log(resistance / clean)
    apparent = np.where(np.isnan(apparent), -np.log(own["cleanliness"]), apparent)
    samples = _samples(own, hours["running_s"], rows)
    samples["in_series"] = -np.log(lever)
    samples["observed"] = apparent - other + samples["in_series"]
    mark_records(samples, samples["time"][0], cleanings)
    found = smooth(samples)

    deposit = loss_at(found.deposit, lever)
    found_step = loss_at(found.deposit + found.step, lever) - deposit
    # What the engine showed beyond its deposit: an upset, and the loss within a short run.
    shown = -np.log(own["cleanliness_trend"]) - np.log1p(own["deposit_k_w"] / clean)
    is_upset = other - run_loss > TUNING.least_step
    beyond = np.where(is_upset & np.isfinite(shown), np.clip(shown, run_loss, other), run_loss)
    beyond = np.where(is_upset & np.isnan(shown), other, beyond) + np.maximum(found_step, 0.0)
    weight = samples["roughness"] ** -2
    lately = _trailing_sum(lever * weight) / _trailing_sum(weight)
    surface_share = np.nan_to_num(own["surface_share"], nan=1.0)
    present = on_the_surface(loss_at(found.deposit, lately) + beyond, surface_share)
    # An hour in between that says nothing of the deposit keeps only a loss that the engine showed for it.
    between = slice(rows[0], rows[-1])
    smooth_line = np.exp(-np.interp(hours["time"][between], own["time"], present))
    hours["cleanliness_trend"][between] = np.minimum(hours["cleanliness_trend"][between], smooth_line)
    hours["cleanliness_trend"][rows] = np.exp(-present)
    hours["deposit_k_w"][rows] = np.expm1(deposit) * clean
    hours["rf_trend_m2k_w"][rows] = np.expm1(deposit + beyond) * clean * own["ua_w_k"] / own["k_w_m2k"]
    hours["fouling_other_k_w"][rows] = -resistance * np.expm1(-other - found_step)
    hours["trusted"][rows] = ~found.is_wild
    return list(own["time"][found.is_cleaned])


def _samples(own: Hours, running_s: Array, rows: Codes) -> Records:
    """Return the hours' times and noise as the model takes them."""
    samples = np.zeros(len(rows), SAMPLE)
    samples["time"] = own["time"] + HOUR - 1  # an hour in which a cleaning is recorded comes after it
    samples["running"] = samples["exposure"] = np.nancumsum(running_s)[rows] / DAY
    accuracy, duty = own["ua_u95_w_k"] / own["ua_w_k"], own["duty_w"]
    samples["accuracy"] = np.nan_to_num(accuracy, nan=TUNING.least_step)
    rough = roughness(accuracy / _usual(accuracy), duty / _usual(duty))
    samples["roughness"] = np.nan_to_num(rough, nan=1.0)
    samples["brevity"] = brevity(own["running_s"])
    samples["disagreement"] = np.nan
    samples["unrecorded"] = np.isnan(own["cleanliness_trend_u95"]) | (own["unjudged"] > 0)
    return samples


def _trailing_sum(values: Array) -> Array:
    return np.convolve(values, np.ones(_LOAD_HOURS))[: len(values)]


def _usual(values: Array) -> float:
    known = values[np.isfinite(values)]
    return float(np.median(known)) if len(known) else np.nan
