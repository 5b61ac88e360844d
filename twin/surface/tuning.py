"""All the numbers that the model uses: value, unit, origin and meaning. docs/model.md prints this table.

A size is a change of ln(1/UA), so 0.1 is a loss of about a tenth of k. "sd" is a standard deviation. A day
is a day of running for a deposit, and a day by the clock for everything else.
"""

from typing import Annotated, NamedTuple

import numpy as np

PHYSICS, MEASURED, GUESS = "physics", "measured sets", "guess"


class Tuning(NamedTuple):
    # How the states move between samples.
    deposit_walk: Annotated[float, "size/√day", GUESS, "Random walk of the deposit"] = 0.0006
    rate_walk: Annotated[float, "size/day/√day", GUESS, "Random walk of its rate"] = 0.0001
    rate_walk_share: Annotated[float, "1/√day", MEASURED, "The same, as a share of the rate"] = 0.12
    rate_carried: Annotated[float, "days", GUESS, "How far a rate is carried into a hole in the data"] = 10.0
    quick_wander_days: Annotated[float, "days", MEASURED, "How long a shift's doings last"] = 0.2
    slow_wander_days: Annotated[float, "days", MEASURED, "How long a feed or the weather lasts"] = 4.0
    feed_days: Annotated[float, "days", GUESS, "How long a step of the wander lasts at most"] = 30.0
    lever_error: Annotated[
        float, "", GUESS, "Sd of the power by which a deposit's weight follows the load"
    ] = 0.1
    upset_walk: Annotated[float, "size/√day", GUESS, "Random walk of an upset that has just begun"] = 0.15
    fastest_recovery: Annotated[float, "size/day", GUESS, "How fast a deposit can shrink by itself"] = 0.005
    fastest_rate: Annotated[float, "size/day", GUESS, "How fast it can grow; more is an upset"] = 0.15
    slow_move_days: Annotated[float, "days", GUESS, "A slower move of the load teaches nothing"] = 6.0
    balance_share: Annotated[float, "", PHYSICS, "Sd of the share of a disagreement that shows in k"] = 0.6
    balance_days: Annotated[float, "days", GUESS, "Over which a disagreement is averaged"] = 10.0
    balance_leap: Annotated[float, "mean deviations", GUESS, "Unless it leaps by so many"] = 5.0
    beyond_clean: Annotated[float, "size", MEASURED, "How far better than clean error can make it read"] = (
        0.15
    )
    upset_settles: Annotated[float, "days", GUESS, "The age at which an upset counts as settled"] = 0.5
    response_lasts: Annotated[float, "days", GUESS, "How long a learned load response stays true"] = 8000.0

    # The noise of a sample.
    least_noise: Annotated[float, "size", MEASURED, "Least sd of the noise and of each wander"] = 0.003
    most_wander: Annotated[float, "size", MEASURED, "Greatest sd of the slow wander"] = 0.05
    noise_memory: Annotated[float, "samples", GUESS, "Over which those are learned"] = 1500.0
    wild_memory: Annotated[float, "samples", GUESS, "Over which the share of wild ones is learned"] = 150.0
    least_wild: Annotated[float, "", MEASURED, "Least share of samples that are wild"] = 0.01
    wild_again: Annotated[float, "", MEASURED, "Chance of a wild sample after a wild one"] = 0.55
    wild_size: Annotated[float, "size", MEASURED, "Cauchy scale of a wild sample"] = 0.3
    upset_noise: Annotated[float, "", MEASURED, "Wander that an upset or a shift adds, as a share of it"] = (
        0.06
    )
    upset_scatter: Annotated[float, "", MEASURED, "Noise that it adds, likewise"] = 0.12
    drift_noise: Annotated[float, "", GUESS, "Wander that a drift adds, as a share of it"] = 0.1
    lever_noise: Annotated[float, "", GUESS, "Error of a deposit's weight at another load"] = 0.1
    least_swing: Annotated[float, "size", MEASURED, "A smaller swing of load teaches nothing"] = 0.012
    low_duty: Annotated[float, "of the usual", MEASURED, "Below it, noise grows as 1/duty²"] = 0.4

    # The jumps.
    chance_memory: Annotated[float, "days", GUESS, "Over which a unit's own jumps raise their chance"] = 90.0
    rare_stops: Annotated[float, "stops", GUESS, "So many in that time halve what each one means"] = 6.0
    cleaning_a_day: Annotated[float, "1/day", GUESS, "Chance that a fouled unit is cleaned"] = 0.002
    cleaning_a_stop: Annotated[float, "", GUESS, "The same, at each stop"] = 0.005
    cleaning_leaves: Annotated[float, "", MEASURED, "Share of the deposit that a cleaning leaves"] = 0.15
    cleaning_spread: Annotated[float, "", MEASURED, "Its sd"] = 0.2
    least_cleaning: Annotated[float, "size", MEASURED, "Least gain of an unrecorded cleaning"] = 0.1
    least_deep_cleaning: Annotated[float, "size", MEASURED, "The same, if it beats the clean period"] = 0.15
    least_dirt: Annotated[float, "size", GUESS, "Least dirt of the clean period that one uncovers"] = 0.06
    dirty_start: Annotated[float, "", GUESS, "Chance that the clean period was dirty"] = 0.3
    deep_unlikely: Annotated[float, "", GUESS, "Share of that chance left with no stop, or in an upset"] = 0.1
    old_dirt: Annotated[float, "size", MEASURED, "Mean and sd of that dirt"] = 0.2
    upset_a_day: Annotated[float, "1/day", GUESS, "Chance of an upset"] = 0.003
    upset_a_stop: Annotated[float, "", GUESS, "The same, at each stop"] = 0.002
    upset_size: Annotated[float, "size", MEASURED, "Its mean and sd, and the sd of a move"] = 0.25
    collapse_share: Annotated[float, "", MEASURED, "Share of upsets that take most of k"] = 0.1
    collapse_size: Annotated[float, "size", MEASURED, "Their mean and sd"] = 1.5
    upset_ends: Annotated[float, "1/its age", MEASURED, "Chance that an upset ends"] = 0.5
    upset_ends_a_stop: Annotated[float, "", GUESS, "The same, at each stop"] = 0.2
    uncovers_share: Annotated[float, "", GUESS, "Share of those ends that uncover a deposit"] = 0.02
    upset_moves: Annotated[float, "1/its age", MEASURED, "Chance that an upset changes its size"] = 0.3
    least_step: Annotated[float, "size", MEASURED, "Least upset or shift; less is wander"] = 0.06
    shift_a_day: Annotated[float, "1/day", GUESS, "Chance that an instrument shifts"] = 0.0008
    shift_a_stop: Annotated[float, "", GUESS, "The same, at each stop"] = 0.0005
    shift_size: Annotated[float, "accuracies", GUESS, "Its sd"] = 2.0
    shift_unseen: Annotated[float, "", GUESS, "Share of shifts that a heat balance misses"] = 0.1
    shift_back_a_day: Annotated[float, "1/day", GUESS, "Chance that a shift is put right"] = 0.01
    feed_a_day: Annotated[float, "1/day", GUESS, "Chance that the wander steps, as with a new feed"] = 0.01
    feed_size: Annotated[float, "size", GUESS, "Least sd of the wander after that"] = 0.035
    most_feed: Annotated[float, "size", GUESS, "Its greatest sd"] = 0.06
    rate_a_day: Annotated[float, "1/day", GUESS, "Chance of a new fouling rate"] = 0.005
    rate_size: Annotated[float, "size/day", MEASURED, "Its sd, beyond the old rate"] = 0.002
    fast_a_day: Annotated[float, "1/day", GUESS, "Chance that fast fouling begins"] = 0.001
    fast_size: Annotated[float, "size/day", MEASURED, "Its mean and sd"] = 0.03
    stops_a_day: Annotated[float, "1/day", GUESS, "Chance that a deposit stops growing"] = 0.005
    new_load: Annotated[float, "", GUESS, "Chance that k sags at a load never seen"] = 0.03

    # Which histories are followed, and when one is believed.
    most_wild: Annotated[float, "", GUESS, "Greatest share of samples that are wild"] = 0.3
    histories: Annotated[float, "", GUESS, "How many are kept"] = 10.0
    least_probability: Annotated[float, "", GUESS, "A less likely one is dropped"] = 1e-5
    same_history: Annotated[float, "nats", GUESS, "Histories that differ by less are merged"] = 2.0
    surprise: Annotated[float, "sd", GUESS, "A sample this far off is tried as a jump"] = 2.0
    believed: Annotated[float, "", GUESS, "Probability at which a jump is reported"] = 0.8
    settled_days: Annotated[float, "days", GUESS, "After these, a cleaning need only be the likeliest"] = 5.0
    stood_samples: Annotated[float, "samples", GUESS, "It must have stood for so many"] = 3.0
    stood_running: Annotated[float, "days", MEASURED, "And for this running time"] = 0.5
    stood_days: Annotated[float, "days", GUESS, "Or, on sparse rows, for this long"] = 1.9
    slowest_fall: Annotated[float, "size/day", GUESS, "A slower loss is no part of a present fall"] = 0.0002
    record_within: Annotated[float, "days", GUESS, "How far off a recorded cleaning's date may be"] = 2.0

    # The band.
    least_band: Annotated[float, "size", MEASURED, "What any such model misses, at 95 %"] = 0.025
    drift_share: Annotated[float, "", GUESS, "Share of an instrument's error that drifts"] = 0.3
    loss_band: Annotated[float, "of the loss", MEASURED, "Error of a loss's own size, at 95 %"] = 0.15
    loss_band_controlled: Annotated[float, "of the loss", GUESS, "The same, under a controller"] = 0.35
    seasonal_share: Annotated[float, "", MEASURED, "Share of the scatter's variance that lasts months"] = 0.25
    recovery_memory: Annotated[float, "days", GUESS, "How long a recovery with no cleaning widens it"] = 365.0
    misfit: Annotated[float, "", MEASURED, "Sd of the load response, as a share of it"] = 0.03
    learned_misfit: Annotated[float, "", MEASURED, "The same, of its learned part"] = 0.08
    fastest_deposit: Annotated[float, "size/day", MEASURED, "The fastest deposit seen, on a kettle"] = 0.06


TUNING = Tuning()
# The same numbers as the compiled code takes them, so that a change of one needs no new compilation.
TUNING_RECORD = np.array([tuple(TUNING)], dtype=[(name, float) for name in Tuning._fields])
