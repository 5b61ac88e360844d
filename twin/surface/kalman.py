"""One history's extended Kalman filter: how its states move between samples, and what a sample says.

Every function works in place on a mean and its covariance.
"""

from math import exp, log, pi, sqrt
from typing import NamedTuple

import numpy as np

from twin.arrays import DAY, Array
from twin.surface.compiled import compiled
from twin.surface.jumps import NO_JUMP, fill_effect, is_hidden, is_sudden
from twin.surface.states import (
    BALANCE,
    DEPOSIT,
    FEED,
    FLOOR,
    LEVER,
    MOVING,
    QUICK,
    RATE,
    SHIFT,
    SLOPES,
    SLOW,
    THETA,
    UPSET,
    Record,
    Records,
)

_NO_VARIANCE = 1e-9
_BOUND_TELLS = 0.5  # the share of a state's variance that goes each time that it meets a bound


class Scratch(NamedTuple):
    """Room for one step's working, so that no step has to ask for memory."""

    move: Array  # F, of the moving states
    noise: Array  # Q
    step: Array  # a jump's mean
    room: Array  # F P, with F x as a last column
    slopes: Array  # H
    gain: Array  # P H'


@compiled
def scratch_for(size: int) -> Scratch:
    """Return room for a filter with so many states."""
    square = (MOVING, MOVING)
    rows = np.empty((MOVING, size + 1))
    return Scratch(np.empty(square), np.empty(square), np.empty(MOVING), rows, np.zeros(size), np.empty(size))


@compiled
def fill_drift(
    move: Array,
    noise: Array,
    state: Array,
    upset_age: float,
    sample: Record,
    shared: Record,
    variances: Array,
    tuning: Record,
) -> None:
    """Fill in F and Q of the moving states, from the sample before to this one.

    `variances` are those of the noise, the quick wander and the slow wander. `upset_age` is in days.
    """
    for row in range(MOVING):
        for column in range(MOVING):
            move[row, column], noise[row, column] = row == column, 0.0
    days, exposed = (sample.time - shared.time) / DAY, sample.exposure - shared.exposure

    # The deposit grows at its rate, and both walk at random. In the clean period only a jump moves them.
    carried = min(exposed, tuning.rate_carried)
    move[DEPOSIT, RATE] = carried
    if not shared.clean_period:
        rate_walk = (
            tuning.rate_walk**2 * (state[RATE] != 0 or not is_hidden(state, shared))
            + (tuning.rate_walk_share * state[RATE]) ** 2
        )
        unseen = (exposed - carried) * state[RATE] / 2
        noise[DEPOSIT, DEPOSIT] = tuning.deposit_walk**2 * exposed + rate_walk * carried**3 / 3 + unseen**2
        noise[DEPOSIT, RATE] = noise[RATE, DEPOSIT] = rate_walk * carried**2 / 2
        noise[RATE, RATE] = rate_walk * carried

    # Gas gathers for hours, so a young upset may drift. An old one must not, or it would swallow a deposit.
    if state[UPSET] != 0:
        young = exp(-upset_age / tuning.upset_settles)
        noise[UPSET, UPSET] = tuning.upset_walk**2 * min(days, tuning.upset_settles) * young**2

    # While the heat balance closes no instrument is suspect, and the next to drift may be any of them.
    if abs(shared.disagreement_held) <= shared.disagreement_scatter / 2:
        move[BALANCE, BALANCE] = exp(-days)
        noise[BALANCE, BALANCE] = tuning.balance_share**2 * (1 - move[BALANCE, BALANCE] ** 2)

    move[QUICK, QUICK] = exp(-days / tuning.quick_wander_days)
    move[SLOW, SLOW] = exp(-days / tuning.slow_wander_days)
    move[FEED, FEED] = exp(-days / tuning.feed_days)
    noise[QUICK, QUICK] = variances[1] * (1 - move[QUICK, QUICK] ** 2)
    noise[SLOW, SLOW] = variances[2] * (1 - move[SLOW, SLOW] ** 2)


@compiled
def predict(mean: Array, covariance: Array, move: Array, noise: Array, room: Array) -> None:
    """Apply x = F x and P = F P F' + Q, where F and Q touch only the moving states."""
    size = len(mean)
    for row in range(MOVING):
        for column in range(size + 1):
            room[row, column] = 0.0
        for source in range(MOVING):
            weight = move[row, source]
            if weight != 0:
                room[row, size] += weight * mean[source]
                for column in range(size):
                    room[row, column] += weight * covariance[source, column]
    for row in range(MOVING):
        mean[row] = room[row, size]
        for column in range(MOVING, size):
            covariance[row, column] = covariance[column, row] = room[row, column]
        for column in range(row + 1):
            total = noise[row, column]
            for source in range(MOVING):
                total += room[row, source] * move[column, source]
            covariance[row, column] = covariance[column, row] = total


@compiled
def advance(
    mean: Array,
    covariance: Array,
    jump: int,
    past: Record,
    sample: Record,
    shared: Record,
    variances: Array,
    scratch: Scratch,
    tuning: Record,
) -> None:
    """Carry one history from the sample before to this one, with this jump on the way.

    A new rate acts through all of that time, and a sudden jump comes at its end.
    """
    if jump != NO_JUMP and not is_sudden(jump):
        _take_jump(mean, covariance, jump, sample, shared, scratch, tuning)
    upset_age = max(shared.time - past.stepped_at, 0.0) / DAY
    fill_drift(scratch.move, scratch.noise, mean, upset_age, sample, shared, variances, tuning)
    predict(mean, covariance, scratch.move, scratch.noise, scratch.room)
    if is_sudden(jump):
        _take_jump(mean, covariance, jump, sample, shared, scratch, tuning)


@compiled
def _take_jump(
    mean: Array,
    covariance: Array,
    jump: int,
    sample: Record,
    shared: Record,
    scratch: Scratch,
    tuning: Record,
) -> None:
    fill_effect(scratch.move, scratch.step, scratch.noise, jump, mean, sample, shared, tuning)
    predict(mean, covariance, scratch.move, scratch.noise, scratch.room)
    for place in range(MOVING):
        mean[place] += scratch.step[place]


@compiled
def forget_response(
    covariance: Array, sample: Record, shared: Record, response: Records, tuning: Record
) -> None:
    """Let each slope of the load response walk at random, since no unit stays as it was for ever."""
    share = (sample.time - shared.time) / DAY / tuning.response_lasts
    for place in range(len(response)):
        covariance[THETA + place, THETA + place] += share * response[place].variance


@compiled
def doubt_deposit(covariance: Array, slopes: Array, moves: Array) -> None:
    """Let the deposit take up whatever an error of θ would make of a slow move of the load.

    `slopes` is H with those moves for features. This is P = T P T' for deposit -= moves . (θ - its mean).
    """
    size = len(slopes)
    for place in range(size):
        moves[place] = slopes[place] / slopes[DEPOSIT] * (place >= THETA + SLOPES)
    for place in range(THETA, size):
        for column in range(size):
            covariance[DEPOSIT, column] -= moves[place] * covariance[place, column]
    for place in range(THETA, size):
        covariance[DEPOSIT, DEPOSIT] -= moves[place] * covariance[DEPOSIT, place]
    for row in range(size):
        covariance[row, DEPOSIT] = covariance[DEPOSIT, row]


@compiled
def expect(
    slopes: Array,
    state: Array,
    sample: Record,
    shared: Record,
    features: Array,
    held: Array,
    response: Records,
) -> float:
    """Return what the sample should read, and fill in H, its slope by each state.

    The reading follows the features, but the slopes follow the `held` ones: see `swings`.
    """
    in_series, multiplying = sample.in_series, state[BALANCE] * shared.disagreement_held
    for place in range(len(response)):
        term = state[THETA + place] * features[place]
        in_series += term * response[place].in_series
        multiplying += term * (1 - response[place].in_series)
    # The loss at this load, as in `reference.loss_at`, and the share of the resistance that it is.
    size, power = state[DEPOSIT] + state[UPSET], 1 + state[THETA + LEVER]
    lever = exp(-power * in_series)
    fouled = max(1 + (exp(size) - 1) * lever, exp(2 * min(size, 0.0)))
    share = 1 - 1 / fouled

    for place in range(MOVING):
        slopes[place] = 0.0
    slopes[DEPOSIT] = slopes[UPSET] = min(exp(size) * lever / fouled, 4.0)
    slopes[SHIFT] = slopes[FEED] = 1.0
    slopes[QUICK], slopes[SLOW], slopes[BALANCE] = (
        sample.roughness,
        sqrt(sample.roughness),
        shared.disagreement_held,
    )
    for place in range(len(response)):
        slopes[THETA + place] = held[place] * (1 - power * share * response[place].in_series)
    slopes[THETA + LEVER] = -in_series * share

    expected = in_series + log(fouled) + multiplying
    for place in (SHIFT, QUICK, SLOW, FEED):
        expected += slopes[place] * state[place]
    return expected


@compiled
def correct(
    mean: Array,
    covariance: Array,
    miss: float,
    noise_variance: float,
    wild_share: float,
    scratch: Scratch,
    tuning: Record,
) -> tuple[float, float, float]:
    """Take in a sample that is `miss` above what was expected, as far as it is not a wild one.

    Return the logarithm of its likelihood, the variance of the miss, and the probability that the sample
    is sound.
    """
    size, slopes, gain = len(mean), scratch.slopes, scratch.gain
    for column in range(size):
        gain[column] = 0.0
    for row in range(size):
        slope = slopes[row]
        if slope != 0:
            for column in range(size):
                gain[column] += slope * covariance[row, column]
    variance = noise_variance
    for row in range(size):
        variance += slopes[row] * gain[row]

    usual = max((1 - wild_share) * exp(-(miss**2) / variance / 2) / sqrt(2 * pi * variance), 1e-300)
    scale = sqrt(tuning.wild_size**2 + noise_variance)
    wild = wild_share / (pi * scale * (1 + (miss / scale) ** 2))
    sound = usual / (usual + wild)

    # The mean and the covariance of the mixture of both cases.
    narrowing = sound / variance - sound * (1 - sound) * (miss / variance) ** 2
    for row in range(size):
        own = gain[row]
        if own != 0:
            mean[row] += sound * own * miss / variance
            for column in range(size):
                covariance[row, column] -= own * gain[column] * narrowing
    return log(usual + wild), variance, sound


@compiled
def keep_within_physics(
    mean: Array, covariance: Array, deposit_before: float, response: Records, tuning: Record
) -> float:
    """Move each state that has left its bounds back to them, and all others as their covariance demands.

    This is the estimate projection of D. Simon, "Kalman filtering with state constraints" (2010).
    Return the logarithm of how likely the bounds were, so that a history pays for pressing against them.
    """
    cost = _keep_within(mean, covariance, BALANCE, -1.0, 1.0)
    cost += _keep_within(mean, covariance, RATE, -tuning.fastest_recovery, tuning.fastest_rate)
    for place in range(len(response)):
        cost += _keep_within(mean, covariance, THETA + place, response[place].least, response[place].most)
    # Error can make a unit read better than clean. But that must not begin unseen, behind a step.
    least = -tuning.beyond_clean
    if mean[UPSET] > 0 or mean[SHIFT] > 0:
        least = max(min(deposit_before - mean[FLOOR], 0.0), least)
    short = least - (mean[DEPOSIT] - mean[FLOOR])
    variance = covariance[DEPOSIT, DEPOSIT] - 2 * covariance[DEPOSIT, FLOOR] + covariance[FLOOR, FLOOR]
    if short > 0 and variance > _NO_VARIANCE:
        for other in range(len(mean)):
            mean[other] += (covariance[DEPOSIT, other] - covariance[FLOOR, other]) / variance * short
        cost += short**2 / variance
    return -cost / 2


@compiled
def _keep_within(mean: Array, covariance: Array, place: int, least: float, most: float) -> float:
    excess = mean[place] - min(max(mean[place], least), most)
    if excess != 0 and covariance[place, place] > _NO_VARIANCE:
        for other in range(len(mean)):
            mean[other] -= covariance[place, other] / covariance[place, place] * excess
        cost = float(excess**2 / covariance[place, place])
        # The bound tells something too. Without that, each sample would push the others further.
        _narrow(covariance, place, _BOUND_TELLS)
        return cost
    return 0.0


@compiled
def fix_shift(covariance: Array, past: Record, sample: Record, tuning: Record) -> None:
    """Take a shift's size as known once it has stood. Left open, it would trade with the deposit for ever."""
    if covariance[SHIFT, SHIFT] > _NO_VARIANCE and sample.time - past.stepped_at > tuning.stood_days * DAY:
        _narrow(covariance, SHIFT, 1 - _NO_VARIANCE)


@compiled
def _narrow(covariance: Array, place: int, share: float) -> None:
    """Take away this share of one state's variance, as a reading of it at its mean would."""
    own = covariance[place].copy()
    narrowing = share / own[place]
    for row in range(len(own)):
        for column in range(len(own)):
            covariance[row, column] -= own[row] * own[column] * narrowing
