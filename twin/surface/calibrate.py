"""Fits the reference to the clean period's samples, by running the model over them.

The deposit is zero at the first sample and the clean level is unknown, so the period fixes that level and
starts the load response. A unit that fouls or is upset within the period is still learned at its best.
"""

from dataclasses import replace

import numpy as np

from twin.arrays import DAY, Array
from twin.surface.conditions import Table, count
from twin.surface.reference import Reference
from twin.surface.samples import FEW_SAMPLES, guess_noise
from twin.surface.states import DEPOSIT, FLOOR, LEVEL, RATE
from twin.surface.tracker import Tracker
from twin.surface.tuning import TUNING

_ROUNDS = 3  # the noise decides what stands out, and what is left over gives the noise
_SLOW_OVER_QUICK = 0.25  # of variances: a period of days hardly shows the wander of weeks
_COMPACT_S = 21 * DAY  # over days a slow fall may be a deposit, but over months it is the unit's wander
_LEVEL_SD = 0.5  # wide enough to leave the level to the samples
# How a clean period may begin: steady, or fouling at once. Chance, state, mean and sd.
_BEGINNINGS = (
    (0.8, RATE, 0.0, 0.0),
    (0.2, RATE, TUNING.fast_size / 2, TUNING.fast_size),
)


def calibrate(prior: Reference, samples: Table) -> tuple[Tracker, float]:
    """Return a tracker that has taken the samples, and the logarithm of the evidence for this prior."""
    covariance = prior.covariance.copy()
    covariance[LEVEL, LEVEL] = _LEVEL_SD**2
    prior = replace(prior, covariance=covariance, period=(samples["time"][0], samples["time"][-1]))
    noise = guess_noise(samples[prior.observed] - prior.evaluate(samples).log)
    for _ in range(_ROUNDS if count(samples) >= FEW_SAMPLES else 1):
        tracker = _at_the_beginning(prior, noise)
        for _ in tracker.follow(samples):
            pass
        white, quick, slow = tracker.noise
        noise = np.array((white, quick, max(slow, _SLOW_OVER_QUICK * quick)))

    histories = tracker.histories()
    floor = float(histories.mean[0, FLOOR])
    covariance = tracker.doubted(histories)
    tracker.reference = replace(tracker.reference, covariance=covariance, dirt=floor)
    tracker.has_adopted, tracker.last_cleaning, tracker.vented_at = floor < 0, None, -np.inf
    tracker.shared["clean_period"], tracker.shared["reported_until"] = 0, samples["time"][-1]
    return tracker, float(tracker.shared["log_evidence"][0])


def _at_the_beginning(prior: Reference, noise: Array) -> Tracker:
    tracker = Tracker.begin(prior, noise)
    histories = tracker.histories()
    histories.covariance[0, DEPOSIT, DEPOSIT] = histories.covariance[0, RATE, RATE] = 0.0
    for part in (histories.mean, histories.covariance, histories.past):
        part[:] = part[0]
    for place, (chance, state, mean, sd) in enumerate(_BEGINNINGS):
        histories.past["log_probability"][place] = np.log(chance)
        histories.mean[place, state], histories.covariance[place, state, state] = mean, sd**2
    assert prior.period
    first, last = prior.period
    histories.past["stepped_at"], tracker.shared["steady_until"] = first, last - _COMPACT_S
    if first < last - _COMPACT_S:
        histories.past["log_probability"][1] = np.log(TUNING.least_probability) * 4
    tracker.shared["count"], tracker.shared["clean_period"] = len(_BEGINNINGS), 1
    tracker.put(histories)
    return tracker
