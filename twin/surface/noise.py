"""How much one unit scatters and wanders, as learned from its own record. All histories share it."""

from math import exp

from twin.arrays import DAY, Array
from twin.surface.compiled import compiled
from twin.surface.jumps import is_sudden, was_stopped
from twin.surface.states import DEPOSIT, FEED, QUICK, SHIFT, SLOW, UPSET, Record

_LEAST_FREEDOM = 0.5  # the weight that each variance keeps, however much is forgotten
_LARGE_MISS = 4.0  # variances: the most that one sample counts for, or a deposit's start would be wander


@compiled
def usual_variance(kind: int, shared: Record, tuning: Record) -> float:
    """Return the variance of an hour's noise (kind 0), of the quick wander (1) or of the slow wander (2)."""
    variance = max(shared.squares[kind] / shared.freedom[kind], tuning.least_noise**2)
    return float(min(variance, tuning.most_wander**2) if kind == 2 else variance)


@compiled
def fill_variances(variances: Array, best: Array, sample: Record, shared: Record, tuning: Record) -> None:
    """Fill in those three variances for this sample.

    What an upset, an instrument's error or a deposit does to k changes with the load, and the model is
    rough there. That is taken from the `best` history for all, or each would gain by denying its fault.
    """
    step = min(abs(best[UPSET] + best[SHIFT]), 1.0)
    of_step = (tuning.upset_noise * step) ** 2
    loss, load = min(max(best[DEPOSIT] + best[UPSET], 0.0), 1.0), min(abs(sample.in_series), 1.0)
    variances[0] = usual_variance(0, shared, tuning) * (sample.roughness * sample.brevity) ** 2
    variances[0] += (tuning.lever_noise * loss * load) ** 2 + (tuning.upset_scatter * step) ** 2
    variances[1] = usual_variance(1, shared, tuning) + of_step
    variances[2] = usual_variance(2, shared, tuning) + of_step
    variances[2] += (tuning.drift_noise * shared.disagreement_held) ** 2


@compiled
def learn(
    shared: Record, best: Array, covariance: Array, past: Record, sample: Record, tuning: Record
) -> None:
    """Learn from how the likeliest history took this sample.

    Each variance is the sum of squares of its part, over the share of that part which the samples could
    determine: D. MacKay's update, "Bayesian interpolation" (1992).
    """
    days = (sample.time - shared.time) / DAY
    # A wild sample or a jump counts as a large usual miss, or a noisier spell would be all jumps.
    usual = 0.0 if is_sudden(int(past.jump)) else 1 - past.wild
    freedom = usual * past.noise_share + 1 - usual
    _add(shared, 0, usual * past.noise_share * past.surprise**2 + (1 - usual) * _LARGE_MISS, freedom, tuning)

    is_sound = best[UPSET] == 0 and best[SHIFT] == 0
    for kind, place, lasts in ((1, QUICK, tuning.quick_wander_days), (2, SLOW, tuning.slow_wander_days)):
        variance, news = usual_variance(kind, shared, tuning), is_sound * (1 - exp(-2 * days / lasts))
        freedom = news * max(1 - covariance[place, place] / variance, 0.0)
        _add(shared, kind, news * min(best[place] ** 2 / variance, _LARGE_MISS), freedom, tuning)

    shared.feed_variance += (best[FEED] ** 2 - shared.feed_variance) * min(days / tuning.feed_days, 0.2)
    shared.stops = shared.stops * exp(-days / tuning.chance_memory) + was_stopped(sample, shared)
    wild_share = shared.wild_share + (past.wild - shared.wild_share) / tuning.wild_memory
    shared.wild_share = min(max(wild_share, tuning.least_wild), tuning.most_wild)


@compiled
def _add(shared: Record, kind: int, squares: float, freedom: float, tuning: Record) -> None:
    """Add one sample's evidence on one variance. `squares` is in units of that variance."""
    variance, forgotten = usual_variance(kind, shared, tuning), 1 / tuning.noise_memory
    kept = (1 - forgotten) * shared.freedom[kind] + forgotten * _LEAST_FREEDOM
    shared.squares[kind], shared.freedom[kind] = (kept + squares) * variance, kept + freedom
