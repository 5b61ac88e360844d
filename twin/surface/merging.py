"""Cuts the branches down to the few likeliest histories, and merges those that have come to one state."""

from math import exp, log

import numpy as np

from twin.surface.compiled import compiled
from twin.surface.states import RATE, SHIFT, UPSET, Histories, Record


@compiled
def keep_likeliest(histories: Histories, branches: Histories, count: int, tuning: Record) -> None:
    """Make the likeliest of the first so many branches the histories, with probabilities that sum to 1."""
    shared = histories.shared[0]
    weights, top = np.empty(count), -np.inf
    for branch in range(count):
        top = max(top, branches.past[branch].log_probability)
    for branch in range(count):
        weights[branch] = exp(branches.past[branch].log_probability - top)
    total = weights.sum()
    shared.log_evidence += top + log(total)

    leaders, kept = np.empty(len(histories.past), np.int64), 0
    gathered = np.zeros(count)
    for _ in range(count):
        branch = int(weights.argmax())
        weight, weights[branch] = weights[branch] / total, -1.0
        if weight < tuning.least_probability / 10:
            break
        for place in range(kept):
            if _are_alike(branches, leaders[place], branch, tuning):
                gathered[leaders[place]] += weight
                _merge(branches, leaders[place], branch, weight / gathered[leaders[place]])
                break
        else:
            if kept < len(leaders) and weight >= tuning.least_probability:
                leaders[kept], gathered[branch] = branch, weight
                kept += 1

    total = gathered.sum()
    for place in range(kept):
        branch = int(gathered.argmax())
        copy_history(histories, place, branches, branch)
        histories.past[place].log_probability = log(gathered[branch] / total)
        gathered[branch] = -1.0
    shared.count = kept


@compiled
def _are_alike(branches: Histories, one: int, other: int, tuning: Record) -> bool:
    """Return whether two branches tell the same story, and have come to nearly the same state."""
    first, second, shared = branches.mean[one], branches.mean[other], branches.shared[0]
    unreported = branches.past[one].cleaned_at > shared.reported_until
    if unreported != (branches.past[other].cleaned_at > shared.reported_until):
        return False
    for place in (RATE, UPSET, SHIFT):
        if (first[place] == 0) != (second[place] == 0):
            return False
    for place in range(len(first)):
        # A difference that would not matter to any user does not keep histories apart.
        slack = tuning.rate_walk**2 if place == RATE else (tuning.least_band / 4) ** 2
        a = branches.covariance[one, place, place] + slack
        b = branches.covariance[other, place, place] + slack
        # The divergence of Kullback and Leibler, both ways.
        if (
            a / b + b / a - 2 + (first[place] - second[place]) ** 2 * (1 / a + 1 / b)
        ) / 2 > tuning.same_history:
            return False
    return True


@compiled
def _merge(branches: Histories, into: int, other: int, share: float) -> None:
    """Give one branch the mean and the covariance of its mixture with this share of another."""
    mean, covariance = branches.mean[into], branches.covariance[into]
    other_mean, other_covariance = branches.mean[other], branches.covariance[other]
    for row in range(len(mean)):
        apart = other_mean[row] - mean[row]
        for column in range(len(mean)):
            spread = (1 - share) * (apart * (other_mean[column] - mean[column]))
            covariance[row, column] += share * (
                other_covariance[row, column] - covariance[row, column] + spread
            )
    for row in range(len(mean)):
        mean[row] += share * (other_mean[row] - mean[row])


@compiled
def copy_history(target: Histories, place: int, source: Histories, taken: int) -> None:
    """Copy one history to a place among others."""
    size = source.mean.shape[1]
    target.past[place] = source.past[taken]
    to, of = target.covariance[place], source.covariance[taken]
    for row in range(size):
        target.mean[place, row] = source.mean[taken, row]
        for column in range(size):
            to[row, column] = of[row, column]
