"""Reads a finished stretch of samples again, so that each is judged by those after it too.

The filter runs forward and notes where each history came from. The likeliest one is traced back from the
end, and its jumps are then taken as known by a Kalman smoother, in the form of Bryson and Frazier that
inverts no matrix (G. Bierman, "Fixed interval smoothing with discrete measurements", 1973).
"""

from typing import NamedTuple

import numpy as np

from twin.arrays import Array, Codes, Mask
from twin.surface import jumps, kalman
from twin.surface.compiled import compiled
from twin.surface.histories import follow
from twin.surface.reference import Reference
from twin.surface.samples import guess_noise
from twin.surface.states import (
    DEPOSIT,
    ESTIMATE,
    HISTORY,
    MOVING,
    SHIFT,
    SLOPES,
    UPSET,
    Records,
)
from twin.surface.tracker import Tracker
from twin.surface.tuning import TUNING, TUNING_RECORD

_WITHOUT_LOAD = Reference("hours", "", 0.0, {})  # the load has been taken out of the samples already


class Smoothed(NamedTuple):
    """By samples. Sizes are at the usual load."""

    deposit: Array
    step: Array  # the upset and the shift
    is_wild: Mask
    is_cleaned: Mask  # a cleaning came just before it


def smooth(samples: Records) -> Smoothed:
    """Return the likeliest history of these samples, which must have had the load response taken out."""
    tracker = Tracker.begin(_WITHOUT_LOAD, guess_noise(samples["observed"] - samples["in_series"]))
    for name in ("time", "running", "exposure"):
        tracker.shared[name] = samples[name][0]
    tracker.shared["reported_until"] = np.inf  # so that the filter does not stop to report a cleaning
    histories, size = tracker.histories(), len(samples)
    start = (
        tracker.shared.copy(),
        np.pad(histories.mean[0], (0, MOVING)),
        np.pad(histories.covariance[0], (0, MOVING)),
    )
    estimates, trace = np.zeros(size, ESTIMATE), np.zeros((size, int(TUNING.histories)), HISTORY)
    given = (samples, np.zeros((size, SLOPES)), _WITHOUT_LOAD.response, TUNING_RECORD)
    follow(histories, *given, estimates, np.empty((size, SLOPES)), trace)

    past = trace[np.arange(size), _traced_back(trace)]
    states = _smoothed_states(*start, samples, past, estimates, _WITHOUT_LOAD.response, TUNING_RECORD)
    is_cleaned = np.isin(past["jump"], (jumps.CLEANING, jumps.DEEP_CLEANING))
    return Smoothed(states[:, DEPOSIT], states[:, UPSET] + states[:, SHIFT], past["wild"] > 0.5, is_cleaned)


@compiled
def _traced_back(trace: Records) -> Codes:
    """Return the place, at each sample, of the history that is the likeliest at the end."""
    places = np.zeros(len(trace), np.int64)
    for number in range(len(trace) - 1, 0, -1):
        places[number - 1] = int(trace[number, places[number]].parent)
    return places


@compiled
def _smoothed_states(
    all_shared: Records,
    mean: Array,
    covariance: Array,
    samples: Records,
    past: Records,
    estimates: Records,
    response: Records,
    tunings: Records,
) -> Array:
    """Return the moving states at each sample, given one history's jumps and all of the samples.

    `mean` and `covariance` are those before the first sample, with as many spare states as there are moving.
    """
    shared, tuning, count, size = all_shared[0], tunings[0], len(samples), len(mean)
    scratch, no_load, variances = kalman.scratch_for(size), np.zeros(SLOPES), np.empty(3)
    # For each sample: x and P after it, F before it, H, P H', the miss, and 1 over the miss's variance.
    means, covariances = np.empty((count, MOVING)), np.empty((count, MOVING, MOVING))
    moves, slopes, gains = (
        np.empty((count, MOVING, MOVING)),
        np.empty((count, MOVING)),
        np.empty((count, MOVING)),
    )
    misses, precisions = np.empty(count), np.empty(count)
    for k in range(count):
        sample, estimate = samples[k], estimates[k]
        variances[1], variances[2] = estimate.quick_variance, estimate.slow_variance
        # A covariance with the spare states is carried by F alone. So an identity there comes out as F.
        for row in range(MOVING):
            for column in range(MOVING):
                covariance[row, size - MOVING + column] = row == column
        kalman.advance(
            mean, covariance, int(past[k].jump), past[k], sample, shared, variances, scratch, tuning
        )
        for row in range(MOVING):
            for column in range(MOVING):
                moves[k, row, column] = covariance[row, size - MOVING + column]

        misses[k] = sample.observed - kalman.expect(
            scratch.slopes, mean, sample, shared, no_load, no_load, response
        )
        own = estimate.sample_variance if past[k].wild < 0.5 else tuning.collapse_size**2
        precisions[k] = 1 / kalman.correct(mean, covariance, misses[k], own, 0.0, scratch, tuning)[1]
        for row in range(MOVING):
            means[k, row], slopes[k, row], gains[k, row] = mean[row], scratch.slopes[row], scratch.gain[row]
            for column in range(MOVING):
                covariances[k, row, column] = covariance[row, column]
        shared.time, shared.running, shared.exposure = sample.time, sample.running, sample.exposure

    pull = np.zeros(MOVING)  # what all later samples ask of the states
    for k in range(count - 1, -1, -1):
        moved, unexplained = covariances[k] @ pull, misses[k]
        for row in range(MOVING):
            means[k, row] += moved[row]
            unexplained -= gains[k, row] * pull[row]
        for row in range(MOVING):
            pull[row] += slopes[k, row] * unexplained * precisions[k]
        pull = pull @ moves[k]
    return means
