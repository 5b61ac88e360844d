"""What the histories agree on: the estimate after a sample, and whether a step or a cleaning is believed."""

from math import exp, sqrt

from twin.arrays import DAY
from twin.surface.compiled import compiled
from twin.surface.noise import usual_variance
from twin.surface.states import (
    BALANCE,
    DEPOSIT,
    FEED,
    FLOOR,
    QUICK,
    RATE,
    SHIFT,
    SLOW,
    UPSET,
    Histories,
    Record,
)


@compiled
def describe(estimate: Record, histories: Histories, exposed: float, tuning: Record) -> None:
    """Write down the likeliest history's state, and how far all histories are from it.

    `exposed` is the days of running since the sample before.
    """
    shared, state, past = histories.shared[0], histories.mean[0], histories.past[0]
    estimate.time, estimate.exposure, estimate.samples = shared.time, shared.exposure, shared.samples
    estimate.deposit, estimate.rate, estimate.floor = state[DEPOSIT], state[RATE], state[FLOOR]
    estimate.upset, estimate.shift = state[UPSET], state[SHIFT]
    estimate.drift = state[BALANCE] * shared.disagreement_held
    estimate.quick, estimate.slow, estimate.feed = state[QUICK], state[SLOW], state[FEED]
    estimate.noise_variance = usual_variance(0, shared, tuning)
    estimate.quick_variance = usual_variance(1, shared, tuning)
    estimate.slow_variance = usual_variance(2, shared, tuning) + max(
        shared.feed_variance, state[FEED] ** 2 / 4
    )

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

    _follow_deposit(estimate, shared, past, exposed, tuning)


@compiled
def _follow_deposit(estimate: Record, shared: Record, past: Record, exposed: float, tuning: Record) -> None:
    """Keep track of the deposit's least value, its present rise, and how far it has gone back by itself."""
    deposit, band = estimate.deposit, 2 * sqrt(estimate.deposit_variance)
    # A unit may go on improving for days after a cleaning.
    since_cleaning = min((shared.time - past.cleaned_at) / DAY, shared.samples - past.cleaned_sample)
    if since_cleaning < 2 * tuning.settled_days or shared.samples == 1:
        shared.lately = shared.highest = deposit
    shared.lately += (deposit - shared.lately) * min(exposed / tuning.slow_wander_days, 0.3)
    shared.highest = max(shared.highest, shared.lately - band / 2)
    shared.recovered *= exp(-exposed / tuning.recovery_memory)
    if estimate.upset == 0:
        shared.recovered = max(
            shared.recovered, min(shared.highest - max(shared.lately, deposit), tuning.beyond_clean)
        )
    estimate.recovered = shared.recovered

    shared.least = min(shared.least, deposit + band)
    shared.fell_from = min(shared.fell_from + tuning.slowest_fall * exposed, deposit)
    if deposit < shared.fell_from + tuning.least_band / 2:
        shared.fell_since = shared.time
    estimate.least, estimate.fell_from = shared.least, shared.fell_from
    estimate.fell_since = shared.fell_since


@compiled
def has_new_cleaning(histories: Histories, tuning: Record) -> bool:
    """Return whether the histories agree on a cleaning that has stood, and has not been reported."""
    shared, best = histories.shared[0], histories.past[0]
    if best.cleaned_at <= shared.reported_until:
        return False
    probability = 0.0
    for place in range(int(shared.count)):
        if histories.past[place].cleaned_at > shared.reported_until:
            probability += exp(histories.past[place].log_probability)
    is_believed = probability > tuning.believed or unreported_for(best, shared) > tuning.settled_days
    stood = _has_stood(best.cleaned_at, best.cleaned_running, best.cleaned_sample, shared, tuning)
    return bool(is_believed and stood)


@compiled
def unreported_for(past: Record, shared: Record) -> float:
    """Return how long a history's last cleaning has gone unreported: days, or samples if those are fewer."""
    if past.cleaned_at <= shared.reported_until:
        return 0.0
    return float(min((shared.time - past.cleaned_at) / DAY, shared.samples - past.cleaned_sample))


@compiled
def _has_stood(time: float, running: float, number: float, shared: Record, tuning: Record) -> bool:
    """Return whether a jump at that time, running time and sample has lasted long enough to be reported."""
    return bool(
        shared.samples - number >= tuning.stood_samples
        and (
            shared.running - running >= tuning.stood_running or shared.time - time >= tuning.stood_days * DAY
        )
    )
