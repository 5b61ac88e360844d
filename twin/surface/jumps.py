"""The events that change the states at once. Each has a prior chance, and a linear effect on the states:

    x' = F x + mean + noise

The chance of each grows with how often this unit has shown it, so a sawtooth is easier to see the third
time than the first.
"""

from math import exp, hypot, isnan, sqrt

import numpy as np

from twin.arrays import DAY, Array
from twin.surface.compiled import compiled
from twin.surface.states import (
    DEPOSIT,
    FEED,
    FLOOR,
    JUMP_KINDS,
    MOVING,
    RATE,
    SHIFT,
    THETA,
    UPSET,
    Record,
    Records,
)

(
    NO_JUMP,
    CLEANING,  # removes the deposit that was seen to grow, and any upset
    DEEP_CLEANING,  # also removes dirt that was there in the clean period
    UPSET_BEGINS,
    COLLAPSE,  # an upset that takes most of k
    UPSET_MOVES,
    UPSET_ENDS,
    HIDDEN_GROWTH,  # a deposit that grew in a long hole in the data, or behind an upset that now ends
    SHIFT_BEGINS,
    SHIFT_ENDS,
    NEW_FEED,
    NEW_LOAD,  # at a load never seen, k sags beyond what the prior allows
    NEW_RATE,
    FAST_FOULING,
    FOULING_STOPS,
) = range(JUMP_KINDS)

_STOP_DAYS = 2 / 24  # a shorter pause leaves no time to work on the unit
_LIKELIEST = 0.3  # no unrecorded jump is likelier than this, however long the gap
_FOULED = 0.2  # a deposit of this size makes a cleaning as likely as it gets


@compiled
def is_sudden(jump: int) -> bool:
    """Return whether the jump shows in the very next sample. A new rate shows only in time."""
    return NO_JUMP < jump < NEW_RATE


@compiled
def feed_sd(shared: Record, tuning: Record) -> float:
    """Return the standard deviation of the wander that comes in steps."""
    return float(min(max(sqrt(shared.feed_variance), tuning.feed_size), tuning.most_feed))


@compiled
def half_days(sample: Record, shared: Record) -> int:
    """Return how many half days of running have begun since the sample before."""
    return int(2 * sample.exposure) - int(2 * shared.exposure)


@compiled
def _unseen_days(sample: Record, shared: Record, tuning: Record) -> float:
    """Return the days of a hole in the data beyond those through which the last rate is carried."""
    return float(max(sample.exposure - shared.exposure - tuning.rate_carried, 0.0))


@compiled
def was_stopped(sample: Record, shared: Record) -> bool:
    """Return whether the unit stood, or was not seen, for a while since the sample before."""
    return bool((sample.time - shared.time) / DAY - (sample.running - shared.running) > _STOP_DAYS)


@compiled
def is_hidden(state: Array, shared: Record) -> bool:
    """Return whether an upset or an instrument's error stands between the samples and the deposit."""
    return bool(state[UPSET] != 0 or state[SHIFT] != 0 or shared.disagreement_held != 0)


@compiled
def fill_chances(
    chances: Array, state: Array, past: Record, sample: Record, shared: Record, tuning: Record
) -> None:
    """Fill in the prior chance of each jump since the sample before, for one history."""
    days = (sample.time - shared.time) / DAY
    stop = was_stopped(sample, shared) / (1 + shared.stops / tuning.rare_stops)  # a nightly stop means little
    for jump in range(JUMP_KINDS):  # first, what this unit's own record adds
        chances[jump] = past.seen[jump] * days / tuning.chance_memory

    # People clean units that have fouled. A deposit that grows also hints at one before the clean period.
    fouled = min(max(state[DEPOSIT] - state[FLOOR], 0.0) / _FOULED, 1.0)
    cleaning = tuning.cleaning_a_day * days + tuning.cleaning_a_stop * stop
    cleaning = (cleaning + chances[CLEANING] + chances[DEEP_CLEANING]) * sample.unrecorded
    chances[CLEANING] = cleaning * fouled
    chances[DEEP_CLEANING] = cleaning * tuning.dirty_start * (0.4 + 1.6 * fouled)
    if not stop or state[UPSET] != 0:  # old dirt seldom goes while a unit runs, or just as an upset ends
        chances[DEEP_CLEANING] *= tuning.deep_unlikely

    if state[UPSET] == 0:
        # In a long gap most upsets would have come and gone again.
        upset = (tuning.upset_a_day + past.seen[UPSET_BEGINS] / tuning.chance_memory) * min(days, 2.0)
        upset = (upset + tuning.upset_a_stop * stop) * sample.unrecorded
        chances[UPSET_BEGINS] = upset
        chances[COLLAPSE] += upset * tuning.collapse_share
        chances[UPSET_MOVES] = chances[UPSET_ENDS] = 0.0
    else:
        # The longer an upset has stood, the longer it is likely to stand.
        ages = days / ((shared.time - past.stepped_at) / DAY + tuning.upset_settles)
        chances[UPSET_BEGINS] = 0.0
        chances[UPSET_MOVES] += tuning.upset_moves * ages + tuning.upset_a_day * days
        chances[COLLAPSE] += chances[UPSET_MOVES] * tuning.collapse_share
        chances[UPSET_ENDS] += (
            tuning.upset_ends * ages + tuning.upset_ends_a_stop * stop + chances[UPSET_MOVES] / 2
        )
    chances[HIDDEN_GROWTH] = chances[UPSET_ENDS] * tuning.uncovers_share * min(past.seen[UPSET_ENDS], 1.0)
    chances[HIDDEN_GROWTH] += tuning.rate_a_day * _unseen_days(sample, shared, tuning) * (state[UPSET] == 0)

    shift = (tuning.shift_a_day * days + tuning.shift_a_stop * stop) * sample.unrecorded
    has_balance = not isnan(sample.disagreement)
    chances[SHIFT_BEGINS] = shift * (tuning.shift_unseen if has_balance else 1.0)
    chances[SHIFT_BEGINS] *= not shared.clean_period
    chances[SHIFT_ENDS] = tuning.shift_back_a_day * days * (state[SHIFT] != 0)
    chances[NEW_FEED] += tuning.feed_a_day * days
    chances[NEW_LOAD] = tuning.new_load

    # A new rate shows only after many hours, so it is tried twice a day, with the chance of half a day.
    tried_days = half_days(sample, shared) / 2 * (sample.time > shared.steady_until)
    chances[NEW_RATE] = (tuning.rate_a_day + past.seen[NEW_RATE] / tuning.chance_memory) * tried_days
    chances[FAST_FOULING] = (tuning.fast_a_day + past.seen[FAST_FOULING] / tuning.chance_memory) * tried_days
    # On a unit that is given to upsets, a quick fall is far likelier one more of those.
    chances[FAST_FOULING] /= (1 + past.seen[UPSET_ENDS]) ** 2
    chances[FOULING_STOPS] = tuning.stops_a_day * tried_days * (0 < abs(state[RATE]) < tuning.rate_size)
    chances[FOULING_STOPS] *= is_hidden(state, shared)

    for jump in range(JUMP_KINDS):
        chances[jump] = min(chances[jump], _LIKELIEST)
    chances[NO_JUMP] = 0.0
    chances[NO_JUMP] = max(1 - chances.sum(), 0.1)
    if 0 != state[UPSET] < tuning.least_step / 2:  # it has ebbed away
        chances[NO_JUMP], chances[UPSET_ENDS] = tuning.least_probability, 1.0
    if sample.recorded > 0 and sample.time - past.cleaned_at > tuning.record_within * DAY:
        for jump in range(JUMP_KINDS):
            chances[jump] *= 1 - sample.recorded
        chances[CLEANING] += sample.recorded * (1 - tuning.dirty_start)
        chances[DEEP_CLEANING] += sample.recorded * tuning.dirty_start


@compiled
def fill_effect(
    move: Array,
    mean: Array,
    noise: Array,
    jump: int,
    state: Array,
    sample: Record,
    shared: Record,
    tuning: Record,
) -> None:
    """Fill in a jump's F, its mean and its noise's covariance, for the moving states."""
    for row in range(MOVING):
        mean[row] = 0.0
        for column in range(MOVING):
            move[row, column], noise[row, column] = row == column, 0.0

    deposit = max(state[DEPOSIT] - state[FLOOR], 0.0)
    if (
        jump in (UPSET_BEGINS, COLLAPSE, SHIFT_BEGINS)
        and state[RATE] < tuning.rate_size / 2
        and deposit < tuning.least_step
    ):
        move[RATE, RATE] = 0.0  # a unit that was not fouling does not begin by chance behind it
    if jump in (CLEANING, DEEP_CLEANING):
        move[UPSET, UPSET] = 0.0
        mean[RATE], noise[RATE, RATE] = tuning.rate_size / 2, hypot(state[RATE], tuning.rate_size) ** 2
    if jump == CLEANING:
        move[DEPOSIT, DEPOSIT], move[DEPOSIT, FLOOR] = tuning.cleaning_leaves, 1 - tuning.cleaning_leaves
        noise[DEPOSIT, DEPOSIT] = hypot(tuning.cleaning_spread * deposit, tuning.least_band) ** 2
    elif jump == DEEP_CLEANING:  # the floor falls, and the deposit goes with it
        move[DEPOSIT, DEPOSIT], move[DEPOSIT, FLOOR] = 0.0, 1.0
        for row in (DEPOSIT, FLOOR):
            mean[row] = -tuning.old_dirt
            noise[row, DEPOSIT] = noise[row, FLOOR] = tuning.old_dirt**2
    elif jump == UPSET_BEGINS:
        mean[UPSET], noise[UPSET, UPSET] = tuning.upset_size, tuning.upset_size**2
    elif jump == COLLAPSE:
        mean[UPSET], noise[UPSET, UPSET] = tuning.collapse_size, tuning.collapse_size**2
    elif jump == UPSET_MOVES:
        noise[UPSET, UPSET] = hypot(tuning.upset_size, state[UPSET] / 2) ** 2
    elif jump == UPSET_ENDS:
        move[UPSET, UPSET] = 0.0
    elif jump == HIDDEN_GROWTH:
        move[UPSET, UPSET] = 0.0
        size = min(
            tuning.old_dirt / 2 + tuning.rate_size * _unseen_days(sample, shared, tuning), tuning.upset_size
        )
        mean[DEPOSIT], noise[DEPOSIT, DEPOSIT] = size, size**2
        mean[RATE], noise[RATE, RATE] = tuning.rate_size, tuning.rate_size**2
    elif jump == SHIFT_BEGINS:
        noise[SHIFT, SHIFT] = hypot(tuning.shift_size * min(sample.accuracy, 0.5), tuning.least_step) ** 2
    elif jump == SHIFT_ENDS:
        move[SHIFT, SHIFT] = 0.0
    elif jump == NEW_FEED:
        move[FEED, FEED] = 0.0
        noise[FEED, FEED] = feed_sd(shared, tuning) ** 2
    elif jump == NEW_RATE:
        mean[RATE], noise[RATE, RATE] = tuning.rate_size / 2, hypot(state[RATE], tuning.rate_size) ** 2
    elif jump == FOULING_STOPS:
        move[RATE, RATE] = 0.0
    elif jump == FAST_FOULING:
        mean[RATE], noise[RATE, RATE] = tuning.fast_size, (1.5 * tuning.fast_size) ** 2


@compiled
def is_possible(jump: int, before: Array, after: Array, shared: Record, tuning: Record) -> bool:
    """Return whether the jump has the sign and the size that its name claims, now that a sample has seen it.

    A Gaussian prior would allow an upset that gains, or a cleaning that leaves less than no deposit.
    """
    if jump == CLEANING:
        return bool(after[DEPOSIT] > min(before[FLOOR], before[DEPOSIT]) - tuning.least_dirt)
    if jump == DEEP_CLEANING:
        return bool(before[FLOOR] - after[FLOOR] > tuning.least_dirt)
    if jump in (UPSET_BEGINS, COLLAPSE, UPSET_MOVES):
        return bool(after[UPSET] > tuning.least_step)
    if jump == HIDDEN_GROWTH:
        return bool(after[DEPOSIT] > before[DEPOSIT])
    if jump == NEW_FEED:
        return bool(abs(after[FEED]) < 3 * feed_sd(shared, tuning))
    if jump == SHIFT_BEGINS:
        return bool(abs(after[SHIFT] - before[SHIFT]) > tuning.least_step)
    return True


@compiled
def remember(
    past: Record, jump: int, before: Array, after: Array, sample: Record, shared: Record, tuning: Record
) -> None:
    """Note in a history that it took this jump at this sample."""
    kept = exp(-(sample.time - shared.time) / DAY / tuning.chance_memory)
    for kind in range(JUMP_KINDS):
        past.seen[kind] = kept * past.seen[kind] + (kind == jump)
    past.jump = jump
    if jump in (CLEANING, DEEP_CLEANING):
        past.cleaned_at, past.cleaned_running, past.cleaned_sample = (
            sample.time,
            sample.running,
            shared.samples,
        )
        past.cleaned_in_stop = was_stopped(sample, shared)
        past.before_cleaning, past.fell_since = before[DEPOSIT] + before[UPSET], shared.fell_since
        least = tuning.least_cleaning if jump == CLEANING else tuning.least_deep_cleaning
        past.leaves_at_most = np.inf if sample.recorded > 0 else before[DEPOSIT] - least
    since = sample.running - past.cleaned_running
    if shared.samples == past.cleaned_sample or since < tuning.stood_running:
        past.after_cleaning = after[DEPOSIT] - max(after[RATE], 0.0) * since
    if jump == SHIFT_BEGINS or (before[UPSET] == 0 and after[UPSET] != 0):
        past.stepped_at, past.stepped_running, past.stepped_sample = (
            sample.time,
            sample.running,
            shared.samples,
        )


@compiled
def doubt_unseen_loads(covariance: Array, held: Array, response: Records) -> bool:
    """Widen the slopes that this sample is the first to try, where they may sag. Return whether any was."""
    widened = False
    for place in range(len(response)):
        prior, at = response[place], THETA + place
        if prior.sag_variance and abs(held[place]) > 0.02 and covariance[at, at] > prior.unlearned_above:
            covariance[at, at] += prior.sag_variance
            widened = True
    return widened
