"""Follows the few likeliest histories of one unit, sample by sample.

A history is a sequence of jumps, with the Kalman filter that follows from it. At each sample, every history
branches into the jumps that it may have taken. Branches that have come to the same state are merged, and
the likeliest are kept. So a guess that is second best today can still win tomorrow.
"""

from math import exp, log, sqrt

import numpy as np

from twin.arrays import DAY, Array
from twin.surface import jumps, kalman
from twin.surface.compiled import compiled
from twin.surface.states import (
    BALANCE,
    DEPOSIT,
    FEED,
    FLOOR,
    JUMP_KINDS,
    MOVING,
    QUICK,
    RATE,
    SHIFT,
    SLOPES,
    SLOW,
    THETA,
    UPSET,
    Histories,
    Record,
    Records,
)

_DISAGREEMENT_DAYS = 10.0  # over which the two duties' disagreement is averaged
_LEAP_IN_SCATTERS = 5.0  # unless two samples in a row are so many mean deviations from that
_FIRST_GUESS_FREEDOM = 0.5  # the weight that the noise's variances never fall below
_SLOWEST_FALL = 0.0002  # a day; a slower loss of k does not add to the present fall
_FALL_BEGINS = 0.012  # the size at which a fall is dated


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
    branches = Histories(
        np.empty((room, size)),
        np.empty((room, size, size)),
        np.empty(room, histories.past.dtype),
        histories.shared,
        histories.held_features,
    )
    fits = np.empty((room, 4))
    own_features, swings = np.zeros(size - BALANCE), np.empty(size - BALANCE)
    for number in range(len(samples)):
        sample = samples[number]
        for place in range(len(response)):
            own_features[1 + place] = features[number, place]
        fill_swings(swings, own_features, sample, histories, response, tuning)
        count = _branch(branches, fits, histories, sample, own_features, swings, response, tuning)
        best = _keep_likeliest(histories, branches, count, tuning)
        _learn_noise(histories, fits[best], sample, tuning)
        _describe(estimates[number], histories, sample, swings[0], fits[best, 2], tuning)
        shared.time, shared.running, shared.exposure = sample.time, sample.running, sample.exposure
        shared.samples += 1
        for place in range(len(response)):
            thetas[number, place] = histories.mean[0, THETA + place]
        for place in range(int(shared.count) * (len(trace) > 0)):
            trace[number, place] = histories.past[place]
        if has_new_cleaning(histories, tuning):
            return number + 1
    return len(samples)


@compiled
def noise_variances(shared: Record, tuning: Record) -> Array:
    """Return the variances of a sample's noise, of the quick wander and of the slow wander."""
    variances = np.empty(3)
    for kind in range(3):
        variances[kind] = max(shared.squares[kind] / shared.freedom[kind], tuning.least_noise**2)
    variances[2] = min(variances[2], tuning.most_wander**2)
    return variances


@compiled
def variances_at(sample: Record, histories: Histories, tuning: Record) -> Array:
    """Return the variances of this sample's noise, and of the quick and the slow wander as they are now.

    What an upset, an instrument's error or a deposit does to k changes with the load, and the model is
    rough there. That is taken from the likeliest history for all, or each would gain by denying its fault.
    """
    shared, best = histories.shared[0], histories.mean[0]
    variances = noise_variances(shared, tuning)
    step = (tuning.upset_noise * min(abs(best[UPSET] + best[SHIFT]), 1.0)) ** 2
    by_load = (
        tuning.lever_noise * min(max(best[DEPOSIT] + best[UPSET], 0.0), 1.0) * min(abs(sample.in_series), 1.0)
    )
    variances[0] = variances[0] * (sample.roughness * sample.brevity) ** 2 + by_load**2
    variances[1] += step
    variances[2] += step + (tuning.drift_noise * shared.disagreement_held) ** 2
    return variances


@compiled
def fill_swings(
    swings: Array, features: Array, sample: Record, histories: Histories, response: Records, tuning: Record
) -> None:
    """Fill in the disagreement and the features, each without the part that may be a meter's noise.

    A meter's noise moves its condition and the measured UA together, and so does a controller that answers
    k. In time that would teach that a deposit is a matter of load. So each is held where it was, until it
    has moved further than the unit's own scatter accounts for, like a gear with backlash.
    """
    shared, held = histories.shared[0], histories.held_features
    variances = noise_variances(shared, tuning)
    scatter = max(sqrt(variances[0] + variances[1]), tuning.least_swing) * (shared.samples > 0)
    is_sound = histories.mean[0, UPSET] == 0 or shared.clean_period  # in an upset the load acts otherwise
    for place in range(len(response)):
        play = scatter / response[place].shared_error * (place > 0)  # the first is the level's constant
        if is_sound or shared.samples == 0:
            held[place] = _dragged(held[place], features[1 + place], play)
        swings[1 + place] = held[place]
    if sample.disagreement == sample.disagreement:  # it is NaN with one duty
        _follow_disagreement(shared, sample)
    swings[0] = shared.disagreement_held


@compiled
def _follow_disagreement(shared: Record, sample: Record) -> None:
    """Follow the slow drift and the leaps of the two duties' disagreement, but not its noise."""
    scatter = shared.disagreement_scatter
    moved = sample.disagreement - shared.disagreement
    limit = _LEAP_IN_SCATTERS * scatter * sample.roughness
    before = shared.disagreement_before - shared.disagreement
    if min(moved, before) > limit or max(moved, before) < -limit:
        shared.disagreement_samples = 0
    elif shared.samples > 2 * _LEAP_IN_SCATTERS:
        moved = min(max(moved, -limit), limit)
    shared.disagreement_samples += 1
    share = min((sample.running - shared.running) / _DISAGREEMENT_DAYS, 1.0)
    shared.disagreement += moved * max(share, 1 / shared.disagreement_samples)
    shared.disagreement_held = _dragged(0.0, shared.disagreement, scatter / 2)
    shared.disagreement_scatter += (abs(moved) - scatter) / min(shared.samples + 1, 100)
    shared.disagreement_before = sample.disagreement


@compiled
def _dragged(held: float, value: float, play: float) -> float:
    return min(max(held, value - play), value + play)


@compiled
def _branch(
    branches: Histories,
    fits: Array,
    histories: Histories,
    sample: Record,
    features: Array,
    swings: Array,
    response: Records,
    tuning: Record,
) -> int:
    """Fill `branches` with each history after each jump that is worth trying, and return how many there are.

    `fits` gets each one's miss, the miss's variance, the noise's part of that, and how sound the sample is.
    """
    shared, size = histories.shared[0], histories.mean.shape[1]
    variances = variances_at(sample, histories, tuning)
    move, noise, step = np.empty((MOVING, MOVING)), np.empty((MOVING, MOVING)), np.empty(MOVING)
    room, slopes, gain = np.empty((MOVING, size + 1)), np.empty(size), np.empty(size)
    scratch = (move, step, noise, room)
    chances, count = np.empty(JUMP_KINDS), 0
    days = (sample.time - shared.time) / DAY
    for parent in range(int(shared.count)):
        before = histories.mean[parent]
        jumps.fill_chances(chances, before, histories.past[parent], sample, shared, tuning)
        if parent and _is_too_late(histories.past[parent], shared, tuning):
            continue
        surprised = sample.recorded > 0
        for jump in range(JUMP_KINDS):
            shows_at_once = jumps.NO_JUMP < jump < jumps.NEW_RATE
            if chances[jump] <= 0 or (shows_at_once and not surprised):
                continue
            _copy(branches, count, histories, parent)
            mean, covariance, past = branches.mean[count], branches.covariance[count], branches.past[count]
            if jump == jumps.NEW_LOAD and not _doubt_unseen_loads(covariance, swings, response):
                continue
            # A new rate acts through the time since the last sample. Any other jump comes at its end.
            if jump >= jumps.NEW_RATE:
                kalman.take_jump(jump, mean, covariance, sample, shared, scratch, tuning)
            upset_age = (shared.time - past.stepped_at) / DAY
            kalman.fill_drift(move, noise, mean, upset_age, sample, shared, variances, tuning)
            kalman.predict(mean, covariance, move, noise, room)
            if shows_at_once:
                kalman.take_jump(jump, mean, covariance, sample, shared, scratch, tuning)
            for place in range(SLOPES, len(response)):
                covariance[THETA + place, THETA + place] += (
                    response[place].variance * days / tuning.response_lasts
                )

            expected, own = kalman.expect(slopes, mean, sample, features, swings, response), variances[0]
            miss = sample.observed - expected
            wild_share = shared.wild_share + past.wild * tuning.wild_again
            likelihood, variance, sound = kalman.correct(
                mean, covariance, slopes, miss, own, wild_share, gain, tuning
            )
            likelihood += kalman.keep_within_physics(mean, covariance, before[DEPOSIT], response, tuning)

            if jump == jumps.NO_JUMP:
                surprised |= miss**2 > tuning.surprise**2 * variance or 0 != before[UPSET] < tuning.least_step
            elif (shows_at_once and sound < 0.5) or not jumps.is_possible(jump, before, mean, sample, tuning):
                continue
            jumps.remember(past, jump, before, mean, sample, shared, tuning)
            past.parent, past.wild = parent, 1 - sound
            past.log_probability += log(chances[jump]) + likelihood
            fits[count, 0], fits[count, 1], fits[count, 2], fits[count, 3] = miss, variance, own, sound
            count += 1
    return count


@compiled
def _doubt_unseen_loads(covariance: Array, swings: Array, response: Records) -> bool:
    """Widen the slopes that this sample is the first to try, where they may sag. Return whether any was."""
    widened = False
    for place in range(len(response)):
        prior, at = response[place], THETA + place
        if (
            prior.sag_variance
            and abs(swings[1 + place]) > 0.02
            and covariance[at, at] > prior.unlearned_above
        ):
            covariance[at, at] += prior.sag_variance
            widened = True
    return widened


@compiled
def _copy(target: Histories, place: int, source: Histories, taken: int) -> None:
    size = source.mean.shape[1]
    target.past[place] = source.past[taken]
    to, of = target.covariance[place], source.covariance[taken]
    for row in range(size):
        target.mean[place, row] = source.mean[taken, row]
        for column in range(size):
            to[row, column] = of[row, column]


@compiled
def _keep_likeliest(histories: Histories, branches: Histories, count: int, tuning: Record) -> int:
    """Make the likeliest branches the histories, merging like ones. Return the branch that now leads."""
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

    total, best = gathered.sum(), int(gathered.argmax())
    for place in range(kept):
        branch = int(gathered.argmax())
        _copy(histories, place, branches, branch)
        histories.past[place].log_probability = log(gathered[branch] / total)
        gathered[branch] = -1.0
    shared.count = kept
    return best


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
    divergence = 0.0  # Kullback and Leibler's, both ways, state by state
    for place in range(len(first)):
        # A difference that would not matter to any user does not keep histories apart.
        slack = tuning.rate_walk**2 if place == RATE else (tuning.least_band / 4) ** 2
        a = branches.covariance[one, place, place] + slack
        b = branches.covariance[other, place, place] + slack
        own = (a / b + b / a - 2 + (first[place] - second[place]) ** 2 * (1 / a + 1 / b)) / 2
        divergence = max(divergence, own)
    return bool(divergence < tuning.same_history)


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
def _learn_noise(histories: Histories, fit: Array, sample: Record, tuning: Record) -> None:
    """Learn how much this unit scatters and wanders, from the likeliest history.

    Each variance is the sum of squares of its part, over the share of that part that the samples could
    determine: D. MacKay's update, "Bayesian interpolation" (1992).
    """
    shared, state, covariance = histories.shared[0], histories.mean[0], histories.covariance[0]
    has_jumped = jumps.NO_JUMP < histories.past[0].jump < jumps.NEW_RATE
    miss, variance, own, sound = fit[0], fit[1], fit[2], fit[3]
    variances, kept = noise_variances(shared, tuning), exp(-1 / tuning.noise_memory)
    days = (sample.time - shared.time) / DAY
    # An upset has a noise of its own, which says little of the sound unit's.
    weight = 0.0 if state[UPSET] != 0 or state[SHIFT] != 0 else 1.0
    for kind in range(3):
        if kind == 0:
            weight, wander_weight = 1.0, weight
            # A wild sample or a jump counts as a large usual miss, or a noisier spell would be all jumps.
            usual = 0.0 if has_jumped else sound
            freedom = weight * (usual * own / variance + 1 - usual)
            squares = weight * variances[0] * (usual * own * (miss / variance) ** 2 + (1 - usual) * 4)
        else:
            place = QUICK if kind == 1 else SLOW
            lasts = tuning.quick_wander_days if kind == 1 else tuning.slow_wander_days
            news = wander_weight * (1 - exp(-2 * days / lasts))
            freedom = news * max(1 - covariance[place, place] / variances[kind], 0.0)
            squares = news * min(state[place] ** 2, 4 * variances[kind])  # or a deposit's start would count
        # What is forgotten is made up at the present value, so that no kind is ever left without weight.
        old = kept * shared.freedom[kind] + (1 - kept) * _FIRST_GUESS_FREEDOM
        shared.squares[kind], shared.freedom[kind] = old * variances[kind] + squares, old + freedom
    shared.feed_variance += (state[FEED] ** 2 - shared.feed_variance) * min(
        days / tuning.chance_memory * 3, 0.2
    )
    wild_share = shared.wild_share + (1 - sound - shared.wild_share) * 10 / tuning.noise_memory
    shared.wild_share = min(max(wild_share, tuning.wild_share), tuning.wild_again)


@compiled
def _has_stood(time: float, running: float, number: float, shared: Record, tuning: Record) -> bool:
    """Return whether a jump at that time, running time and sample has lasted long enough to be reported."""
    return bool(
        shared.samples - number >= tuning.stood_samples
        and (
            shared.running - running >= tuning.stood_running or shared.time - time >= tuning.stood_days * DAY
        )
    )


@compiled
def _is_too_late(past: Record, shared: Record, tuning: Record) -> bool:
    """Return whether a history rests on a cleaning that has gone unreported too long to be news."""
    age = min((shared.time - past.cleaned_at) / DAY, shared.samples - past.cleaned_sample)
    return bool(past.cleaned_at > shared.reported_until and age > 3 * tuning.settled_days)


@compiled
def has_new_cleaning(histories: Histories, tuning: Record) -> bool:
    """Return whether the histories agree on a cleaning that has stood, and has not been reported."""
    shared, best = histories.shared[0], histories.past[0]
    probability = 0.0
    for place in range(int(shared.count)):
        if histories.past[place].cleaned_at > shared.reported_until:
            probability += exp(histories.past[place].log_probability)
    stood = _has_stood(best.cleaned_at, best.cleaned_running, best.cleaned_sample, shared, tuning)
    is_old = (
        min((shared.time - best.cleaned_at) / DAY, shared.samples - best.cleaned_sample) > tuning.settled_days
    )
    return bool(
        (probability > tuning.believed or is_old) and best.cleaned_at > shared.reported_until and stood
    )


@compiled
def _describe(
    estimate: Record,
    histories: Histories,
    sample: Record,
    disagreement: float,
    variance: float,
    tuning: Record,
) -> None:
    """Write down the likeliest history's state, and how far all histories are from it."""
    shared, state, past = histories.shared[0], histories.mean[0], histories.past[0]
    estimate.time, estimate.exposure, estimate.sample_variance = sample.time, sample.exposure, variance
    estimate.deposit, estimate.rate, estimate.floor = state[DEPOSIT], state[RATE], state[FLOOR]
    estimate.upset, estimate.shift, estimate.drift = state[UPSET], state[SHIFT], state[BALANCE] * disagreement
    estimate.quick, estimate.slow, estimate.feed = state[QUICK], state[SLOW], state[FEED]
    variances = noise_variances(shared, tuning)
    estimate.noise_variance, estimate.quick_variance = variances[0], variances[1]
    estimate.slow_variance = variances[2] + max(shared.feed_variance, state[FEED] ** 2 / 4)

    step, agreeing = state[UPSET] + state[SHIFT], 0.0
    estimate.deposit_variance = estimate.rate_variance = 0.0
    for place in range(int(shared.count)):
        probability, other = exp(histories.past[place].log_probability), histories.mean[place]
        spread = histories.covariance[place, DEPOSIT, DEPOSIT] + (other[DEPOSIT] - state[DEPOSIT]) ** 2
        estimate.deposit_variance += probability * spread
        spread = histories.covariance[place, RATE, RATE] + (other[RATE] - state[RATE]) ** 2
        estimate.rate_variance += probability * spread
        agreeing += probability * ((other[UPSET] + other[SHIFT]) * step > step**2 / 2)
    stood = _has_stood(past.stepped_at, past.stepped_running, past.stepped_sample, shared, tuning)
    estimate.step_stands = step != 0 and agreeing > tuning.believed and stood

    shared.least = min(shared.least, state[DEPOSIT] + 2 * sqrt(estimate.deposit_variance))
    allowance = _SLOWEST_FALL * (sample.exposure - shared.exposure)
    shared.fell_from = min(shared.fell_from + allowance, state[DEPOSIT])
    if state[DEPOSIT] < shared.fell_from + _FALL_BEGINS:
        shared.fell_since = sample.time
    estimate.least, estimate.fell_from, estimate.fell_since = (
        shared.least,
        shared.fell_from,
        shared.fell_since,
    )
