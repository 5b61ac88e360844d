"""What the model estimates, and the records that go into it and come out of it.

Records are NumPy's structured arrays, which compiled and ordinary code both read by name. Sizes are changes
of ln(1/UA). Times are seconds since 1970, and durations are days unless their name says otherwise.
"""

from typing import Any, NamedTuple

import numpy as np

from twin.arrays import Array

Records = np.ndarray  # a structured array
Record = Any  # one element of it

# The places in a history's state vector.
DEPOSIT = 0  # ln(fouled / as in the clean period), at the clean period's usual load
RATE = 1  # of the deposit, a day of running
FLOOR = 2  # the deposit of a truly clean unit: below zero if the clean period was dirty
UPSET = 3  # air, flooding or a bypass: it comes at once, and goes back to zero
SHIFT = 4  # what an instrument that has jumped adds
QUICK = 5  # the wander of hours
SLOW = 6  # the wander of days
FEED = 7  # the wander that comes in steps, as with each new crude
BALANCE = 8  # how much of the two duties' disagreement shows in k
MOVING = THETA = 9  # those above move from sample to sample; from here on is θ, which is only learned

# The places in θ.
LEVEL = 0  # corrects the clean unit's level
LEVER = 1  # corrects the power by which a deposit's weight follows the load
SLOPES = 2  # from here on, the slopes of the load response


def _record(*names: str, **arrays: int) -> np.dtype:
    return np.dtype([*((name, float) for name in names), *((name, float, n) for name, n in arrays.items())])


SAMPLE = _record(
    "time",
    "running",  # the unit's running time so far
    "exposure",  # the same with holes in the data, in which a deposit may have grown
    "observed",  # ln(1/UA), less all of the physical prior that `in_series` does not hold
    "in_series",  # ln of the clean resistance that a deposit adds to, over its usual value
    "roughness",  # how many times the usual error it has
    "brevity",  # how many times the noise of a whole hour it has
    "accuracy",  # the 95 % error of UA by the instruments' accuracy
    "disagreement",  # the most that the change in the heat balance can do to k; NaN with one duty
    "recorded",  # the chance, by the record of cleanings, of one since the sample before
    "unrecorded",  # 1 as a rule; 0 where every cleaning, upset and shift is known already
)

JUMP_KINDS = 15
# What a history remembers besides its state vector.
HISTORY = _record(
    "log_probability",
    "cleaned_at",  # the time of its last cleaning
    "cleaned_running",  # the running time and the number of the sample then
    "cleaned_sample",
    "cleaned_in_stop",
    "before_cleaning",  # the deposit and the upset that it found
    "after_cleaning",  # the deposit that it left
    "leaves_at_most",  # if it left more, it gained too little to be one
    "fell_since",  # when that deposit had begun to grow
    "stepped_at",  # the same three for the upset or shift that stands
    "stepped_running",
    "stepped_sample",
    "wild",  # the probability that its last sample was a wild one
    "surprise",  # that sample's miss, in standard deviations
    "noise_share",  # the share of the miss's variance that was the sample's own noise
    "parent",  # the place of the history that it came from at the last sample
    "jump",  # and the jump that it took there
    seen=JUMP_KINDS,  # how often each jump has come of late
)

# What all of a unit's histories share.
SHARED = _record(
    "count",  # of histories
    "samples",  # taken so far
    "time",  # these three are the last sample's
    "running",
    "exposure",
    "clean_period",  # 1 while the samples are of the clean period
    "steady_until",  # no deposit begins to grow before this time
    "reported_until",  # cleanings up to this time have been reported
    "log_evidence",  # ln of the probability density of all the samples
    "stops",  # how many there have been of late
    "wild_share",
    "feed_variance",  # the mean square of FEED of late
    "disagreement",  # its mean of late, its scatter about that, and how far it has clearly moved
    "disagreement_scatter",
    "disagreement_held",
    "disagreement_samples",  # since it last leapt
    "disagreement_before",  # of the sample before
    "least",  # the least deposit ever
    "fell_from",  # the deposit and the time at which the present fall of k began
    "fell_since",
    "lately",  # the deposit's mean over the last days, and the highest of those since the last cleaning
    "highest",
    "recovered",  # the most that it has gone back by itself, which no deposit does
    squares=3,  # the variances of the noise, the quick and the slow wander are these over their freedom
    freedom=3,
)

# The likeliest history after one sample, and how sure all of them are.
ESTIMATE = _record(
    "time",
    "exposure",
    "samples",
    "deposit",
    "rate",
    "floor",
    "upset",
    "shift",
    "drift",  # what the heat balance shows to be the instruments' doing
    "quick",
    "slow",
    "feed",
    "deposit_variance",  # over all histories
    "rate_variance",
    "noise_variance",
    "quick_variance",
    "slow_variance",  # of SLOW and FEED together
    "step_stands",  # 1 once the upset and the shift are believed, and have lasted
    "sample_variance",  # of that sample's own noise
    "recovered",
    "least",
    "fell_from",
    "fell_since",
)


class Histories(NamedTuple):
    """One unit's histories, the likeliest first. There is room for more than `shared["count"]`."""

    mean: Array  # histories by states
    covariance: Array  # histories by states by states
    past: Records  # HISTORY
    shared: Records  # SHARED; one element
    held_features: Array  # where each feature last clearly moved to
    usual_features: Array  # and its mean over the last days


# What is known beforehand of each element of θ.
RESPONSE = _record(
    "variance",  # its prior's
    "least",  # the bounds that physics sets
    "most",
    "in_series",  # 1 if it is part of the clean resistance, and 0 if it multiplies a deposit too
    "shared_error",  # how far an error of one unit in its condition moves the measured ln(1/UA)
    "sag_variance",  # what it gains if the prior proves wrong at a load never seen; 0 if it cannot
    "unlearned_above",  # the variance above which that load counts as never seen
)
