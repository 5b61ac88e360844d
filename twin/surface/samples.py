"""Turns a table of hourly means into the records that the filter takes."""

from collections.abc import Sequence

import numpy as np

from twin.arrays import DAY, HOUR, Array
from twin.surface.conditions import Table, count
from twin.surface.reference import Reference
from twin.surface.states import SAMPLE, Records
from twin.surface.tuning import TUNING

SAME_CLEANING_S = TUNING.record_within * DAY  # a cleaning is often written down by its date alone
# The chance of a cleaning at the first sample after its record, and at the others of the next days.
AT_A_RECORD, _NEAR_A_RECORD = 0.9, 0.02
FEW_SAMPLES = 20  # fewer cannot tell their scatter from the prior's misfit
_USUAL_SCATTER = 0.01  # what so few are taken to have


def guess_noise(residual: Array) -> Array:
    """Guess the three variances from the change between samples, which neither a ramp nor a step inflates."""
    scatter = 1.05 * float(np.median(np.abs(np.diff(residual)))) if len(residual) > 3 else _USUAL_SCATTER
    scatter = max(min(scatter, _USUAL_SCATTER if len(residual) < FEW_SAMPLES else np.inf), TUNING.least_noise)
    return scatter**2 * np.array((1.0, 0.5, 0.125))


def mark_records(samples: Records, time_before: float, recorded: Sequence[float]) -> None:
    """Give the samples after each recorded cleaning their chance of showing it."""
    samples["recorded"] = 0.0
    for time in recorded:
        before = np.append(time_before, samples["time"][:-1])
        is_near = (samples["time"] >= time) & (before < time + SAME_CLEANING_S)
        chance = np.where(is_near & (before < time), AT_A_RECORD, _NEAR_A_RECORD * is_near)
        samples["recorded"] = np.maximum(samples["recorded"], chance)


def samples_of(table: Table, reference: Reference) -> tuple[Records, Array]:
    """Return a table's samples as the filter takes them, and their features: samples by features."""
    samples = np.zeros(count(table), SAMPLE)
    physical = np.log(reference.physical(table)[0]) + reference.level
    samples["in_series"] = physical - reference.usual if reference.in_series else 0.0
    samples["observed"] = table[reference.observed] - physical + samples["in_series"]
    samples["time"] = table["time"]
    samples["running"], samples["exposure"] = table["clock"] / DAY, table["exposure"] / DAY
    samples["roughness"], samples["accuracy"] = reference.roughness(table), reference.usual_u95
    samples["brevity"] = brevity(table["running"])
    samples["disagreement"] = table["disagreement"] if reference.observed == "resistance" else np.nan
    samples["unrecorded"] = 1.0
    return samples, np.ascontiguousarray(reference.features(table).T)


def brevity(running_s: Array) -> Array:
    """Return how many times a whole hour's noise a sample has, which stands for so many seconds.

    Much of the noise lasts for minutes, so it grows more slowly than the root of the time.
    """
    return np.clip(HOUR / np.fmax(running_s, 1.0), 1.0, 16.0) ** 0.25
