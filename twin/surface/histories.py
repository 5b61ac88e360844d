"""Follows the few likeliest histories of one unit, sample by sample.

A history is a sequence of jumps, with the Kalman filter that follows from it. At each sample, every history
branches into the jumps that it may have taken. Branches that have come to the same state are merged, and
the likeliest are kept. So a guess that is second best today can still win tomorrow.
"""

from math import exp, log, sqrt

import numpy as np

from twin.arrays import Array
from twin.surface import beliefs, jumps, kalman, merging, noise, swings
from twin.surface.compiled import compiled
from twin.surface.states import DEPOSIT, JUMP_KINDS, THETA, UPSET, Histories, Record, Records


@compiled
def follow(
    histories: Histories,
    samples: Records,
    features: Array,
    response: Records,
    tunings: Records,
    estimates: Records,
    thetas: Array,
    trace: Records,
) -> int:
    """Take samples until they run out or a new cleaning is believed, and return how many were taken.

    `features` is samples by features. After each sample, the estimate and θ are written to `estimates` and
    `thetas`. If `trace` has a row for each sample, what each history remembers is written there too.
    """
    shared, tuning = histories.shared[0], tunings[0]
    room, size = len(histories.past) * JUMP_KINDS, histories.mean.shape[1]
    empty = np.empty((room, size)), np.empty((room, size, size)), np.empty(room, histories.past.dtype)
    branches = Histories(*empty, histories.shared, histories.held_features, histories.usual_features)
    scratch, variances = kalman.scratch_for(size), np.empty(3)
    for number in range(len(samples)):
        sample = samples[number]
        swings.hold_features(histories.held_features, features[number], shared, response, tuning)
        swings.hold_disagreement(shared, sample, tuning)
        if jumps.half_days(sample, shared):
            _discount_slow_moves(histories, sample, features[number], response, scratch, tuning)
        noise.fill_variances(variances, histories.mean[0], sample, shared, tuning)

        count = _branch(branches, histories, sample, features[number], variances, response, scratch, tuning)
        merging.keep_likeliest(histories, branches, count, tuning)
        noise.learn(shared, histories.mean[0], histories.covariance[0], histories.past[0], sample, tuning)

        exposed = sample.exposure - shared.exposure
        shared.time, shared.running, shared.exposure = sample.time, sample.running, sample.exposure
        shared.samples += 1
        beliefs.describe(estimates[number], histories, exposed, tuning)
        estimates[number].sample_variance = variances[0]
        for place in range(len(response)):
            thetas[number, place] = histories.mean[0, THETA + place]
        for place in range(int(shared.count) * (len(trace) > 0)):
            trace[number, place] = histories.past[place]
        if beliefs.has_new_cleaning(histories, tuning):
            return number + 1
    return len(samples)


@compiled
def _discount_slow_moves(
    histories: Histories,
    sample: Record,
    features: Array,
    response: Records,
    scratch: kalman.Scratch,
    tuning: Record,
) -> None:
    """See to it that a slow move of the load teaches nothing of θ, since a deposit is slow too.

    So θ is learned from quick swings alone. What is not known of it along a slow move widens the band.
    """
    shared, usual = histories.shared[0], histories.usual_features
    share = 1 - exp(-jumps.half_days(sample, shared) / 2 / tuning.slow_move_days)
    moves = np.empty(len(usual))
    for place in range(len(usual)):
        moves[place] = share * (histories.held_features[place] - usual[place])
        usual[place] += moves[place]
    for place in range(0 if shared.clean_period else int(shared.count)):
        kalman.expect(scratch.slopes, histories.mean[place], sample, shared, features, moves, response)
        kalman.doubt_deposit(histories.covariance[place], scratch.slopes, scratch.gain)


@compiled
def _branch(
    branches: Histories,
    histories: Histories,
    sample: Record,
    features: Array,
    variances: Array,
    response: Records,
    scratch: kalman.Scratch,
    tuning: Record,
) -> int:
    """Fill `branches` with each history after each jump that is worth trying, and return how many."""
    shared, held, count = histories.shared[0], histories.held_features, 0
    chances, slopes = np.empty(JUMP_KINDS), scratch.slopes
    for parent in range(int(shared.count)):
        before = histories.mean[parent]
        if parent and beliefs.unreported_for(histories.past[parent], shared) > 3 * tuning.settled_days:
            continue  # its cleaning would be no news any more
        jumps.fill_chances(chances, before, histories.past[parent], sample, shared, tuning)
        # A sudden jump is tried only where the sample is a surprise without one.
        is_surprised = sample.recorded > 0 or 0 != before[UPSET] < tuning.least_step
        for jump in range(JUMP_KINDS):
            if chances[jump] <= 0 or (jumps.is_sudden(jump) and not is_surprised):
                continue
            merging.copy_history(branches, count, histories, parent)
            mean, covariance, past = branches.mean[count], branches.covariance[count], branches.past[count]
            if jump == jumps.NEW_LOAD and not jumps.doubt_unseen_loads(covariance, held, response):
                continue
            kalman.advance(mean, covariance, jump, past, sample, shared, variances, scratch, tuning)
            kalman.forget_response(covariance, sample, shared, response, tuning)

            miss = sample.observed - kalman.expect(slopes, mean, sample, shared, features, held, response)
            wild_share = shared.wild_share + past.wild * tuning.wild_again
            likelihood, variance, sound = kalman.correct(
                mean, covariance, miss, variances[0], wild_share, scratch, tuning
            )
            likelihood += kalman.keep_within_physics(mean, covariance, before[DEPOSIT], response, tuning)
            past.surprise, past.noise_share, past.wild = (
                miss / sqrt(variance),
                variances[0] / variance,
                1 - sound,
            )

            if jump == jumps.NO_JUMP:
                is_surprised |= abs(past.surprise) > tuning.surprise
            elif jumps.is_sudden(jump) and not (
                sound > 0.5 and jumps.is_possible(jump, before, mean, shared, tuning)
            ):
                continue
            jumps.remember(past, jump, before, mean, sample, shared, tuning)
            if past.cleaned_at > shared.reported_until and past.after_cleaning > past.leaves_at_most:
                past.log_probability += log(tuning.least_probability) * 2
            kalman.fix_shift(covariance, past, sample, tuning)
            past.parent = parent
            past.log_probability += log(chances[jump]) + likelihood
            count += 1
    return count
