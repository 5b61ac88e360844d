"""All the numbers that the model uses: value, unit, origin and meaning. docs/model.md prints this table.

A size is a change of ln(1/UA), so 0.1 is a loss of about a tenth of k. "sd" is a standard deviation. A day
is a day of running for a deposit, and a day by the clock for everything else.
"""

from typing import Annotated, NamedTuple

import numpy as np

PHYSICS, MEASURED, GUESS = "physics", "measured sets", "guess"


class Tuning(NamedTuple):
    """Each number has its unit, its origin and its meaning beside it."""

    # How the states move between samples.
    deposit_walk: Annotated[float, "size/√day", GUESS, "Random walk of the deposit"] = 0.0006
    rate_walk: Annotated[float, "size/day/√day", GUESS, "Random walk of the deposit's rate"] = 0.0001
    rate_walk_share: Annotated[float, "1/√day", MEASURED, "More of that, as a share of the rate"] = 0.12
    rate_carried: Annotated[float, "days", GUESS, "How far a rate is carried into a hole"] = 10.0
    quick_wander_days: Annotated[float, "days", MEASURED, "Time constant of the quick wander"] = 0.2
    slow_wander_days: Annotated[float, "days", MEASURED, "Time constant of the slow wander"] = 4.0
    feed_days: Annotated[float, "days", GUESS, "Time constant of a feed's step"] = 30.0
    upset_walk: Annotated[float, "size/√day", GUESS, "Random walk of a new upset"] = 0.15
    upset_settles: Annotated[float, "days", GUESS, "Age at which an upset has settled"] = 0.5
    balance_share: Annotated[float, "", PHYSICS, "Sd of a disagreement's share in k"] = 0.6
    balance_days: Annotated[float, "days", GUESS, "Span of the disagreement's mean"] = 10.0
    balance_leap: Annotated[float, "scatters", GUESS, "A leap that starts that mean anew"] = 5.0

    # What is learned of the load, and the bounds.
    least_swing: Annotated[float, "size", MEASURED, "A smaller swing of load teaches nothing"] = 0.012
    slow_move_days: Annotated[float, "days", GUESS, "A slower move of load teaches nothing"] = 6.0
    response_lasts: Annotated[float, "days", GUESS, "How long a learned slope stays true"] = 8000.0
    lever_error: Annotated[float, "", GUESS, "Sd of the lever's correction"] = 0.1
    fastest_recovery: Annotated[float, "size/day", GUESS, "How fast a deposit can shrink"] = 0.005
    fastest_rate: Annotated[float, "size/day", GUESS, "How fast a deposit can grow"] = 0.15
    beyond_clean: Annotated[float, "size", MEASURED, "How far error can beat clean"] = 0.15

    # The noise of a sample.
    least_noise: Annotated[float, "size", MEASURED, "Least sd of the noise and of a wander"] = 0.003
    most_wander: Annotated[float, "size", MEASURED, "Greatest sd of the slow wander"] = 0.05
    noise_memory: Annotated[float, "samples", GUESS, "Over which those are learned"] = 1500.0
    low_duty: Annotated[float, "of the usual", MEASURED, "Below it, noise grows as 1/duty²"] = 0.4
    upset_noise: Annotated[float, "of the step", MEASURED, "Wander that an upset or a shift adds"] = 0.06
    upset_scatter: Annotated[float, "of the step", MEASURED, "Noise that an upset or a shift adds"] = 0.02
    drift_noise: Annotated[float, "of the drift", GUESS, "Wander that a disagreement adds"] = 0.1
    lever_noise: Annotated[float, "of the loss", GUESS, "Noise that a loss adds at another load"] = 0.1
    least_wild: Annotated[float, "", MEASURED, "Least share of samples that are wild"] = 0.01
    most_wild: Annotated[float, "", GUESS, "Greatest share of samples that are wild"] = 0.3
    wild_memory: Annotated[float, "samples", GUESS, "Over which that share is learned"] = 150.0
    wild_again: Annotated[float, "", MEASURED, "Added chance of a wild sample after one"] = 0.55
    wild_size: Annotated[float, "size", MEASURED, "Cauchy scale of a wild sample"] = 0.3

    # The jumps.
    chance_memory: Annotated[float, "days", GUESS, "Over which past jumps and stops count"] = 90.0
    rare_stops: Annotated[float, "stops", GUESS, "So many halve what each stop means"] = 6.0
    cleaning_a_day: Annotated[float, "1/day", GUESS, "Chance that a fouled unit is cleaned"] = 0.002
    cleaning_a_stop: Annotated[float, "", GUESS, "Chance of that at a stop"] = 0.005
    cleaning_leaves: Annotated[float, "", MEASURED, "Share of the deposit that it leaves"] = 0.15
    cleaning_spread: Annotated[float, "", MEASURED, "Sd of that share"] = 0.2
    least_cleaning: Annotated[float, "size", MEASURED, "Least gain of an unrecorded cleaning"] = 0.1
    least_deep_cleaning: Annotated[float, "size", MEASURED, "Least gain of a deep one"] = 0.15
    dirty_start: Annotated[float, "", GUESS, "Chance that the clean period was dirty"] = 0.3
    old_dirt: Annotated[float, "size", MEASURED, "Mean and sd of that dirt"] = 0.2
    least_dirt: Annotated[float, "size", GUESS, "Least size of that dirt"] = 0.06
    deep_unlikely: Annotated[float, "", GUESS, "Factor with no stop, or in an upset"] = 0.1
    upset_a_day: Annotated[float, "1/day", GUESS, "Chance of an upset"] = 0.003
    upset_a_stop: Annotated[float, "", GUESS, "Chance of an upset at a stop"] = 0.002
    upset_size: Annotated[float, "size", MEASURED, "Mean and sd of an upset"] = 0.25
    collapse_share: Annotated[float, "", MEASURED, "Share of upsets that take most of k"] = 0.1
    collapse_size: Annotated[float, "size", MEASURED, "Mean and sd of those"] = 1.5
    upset_moves: Annotated[float, "1/its age", MEASURED, "Chance that an upset changes size"] = 0.3
    upset_ends: Annotated[float, "1/its age", MEASURED, "Chance that an upset ends"] = 0.5
    upset_ends_a_stop: Annotated[float, "", GUESS, "Chance that it ends at a stop"] = 0.2
    uncovers_share: Annotated[float, "", GUESS, "Share of ends that uncover a deposit"] = 0.03
    least_step: Annotated[float, "size", MEASURED, "Least upset or shift; less is wander"] = 0.06
    shift_a_day: Annotated[float, "1/day", GUESS, "Chance that an instrument shifts"] = 0.0008
    shift_a_stop: Annotated[float, "", GUESS, "Chance that it shifts at a stop"] = 0.0005
    shift_size: Annotated[float, "accuracies", GUESS, "Sd of a shift"] = 2.0
    shift_unseen: Annotated[float, "", GUESS, "Share of shifts that a balance misses"] = 0.1
    shift_back_a_day: Annotated[float, "1/day", GUESS, "Chance that a shift is put right"] = 0.01
    feed_a_day: Annotated[float, "1/day", GUESS, "Chance of a new feed"] = 0.01
    feed_size: Annotated[float, "size", GUESS, "Least sd of what a feed does to k"] = 0.035
    most_feed: Annotated[float, "size", GUESS, "Greatest sd of that"] = 0.06
    new_load: Annotated[float, "", GUESS, "Chance that k sags at a load never seen"] = 0.03
    rate_a_day: Annotated[float, "1/day", GUESS, "Chance of a new fouling rate"] = 0.005
    rate_size: Annotated[float, "size/day", MEASURED, "Sd of the change, beyond the old rate"] = 0.002
    fast_a_day: Annotated[float, "1/day", GUESS, "Chance that fast fouling begins"] = 0.001
    fast_size: Annotated[float, "size/day", MEASURED, "Mean rate of fast fouling"] = 0.03
    stops_a_day: Annotated[float, "1/day", GUESS, "Chance that a hidden deposit stops"] = 0.005

    # Which histories are followed, and when one is believed.
    histories: Annotated[float, "", GUESS, "How many histories are kept"] = 10.0
    least_probability: Annotated[float, "", GUESS, "A less likely history is dropped"] = 1e-5
    same_history: Annotated[float, "nats", GUESS, "Histories this close are merged"] = 2.0
    surprise: Annotated[float, "sd", GUESS, "A sample this far off is tried as a jump"] = 2.0
    believed: Annotated[float, "", GUESS, "Probability at which a jump is reported"] = 0.8
    stood_samples: Annotated[float, "samples", GUESS, "How long it must have stood"] = 3.0
    stood_running: Annotated[float, "days", MEASURED, "And for how much running"] = 0.5
    stood_days: Annotated[float, "days", GUESS, "Or, on sparse rows, for how long"] = 1.9
    settled_days: Annotated[float, "days", GUESS, "Then the likeliest cleaning will do"] = 5.0
    record_within: Annotated[float, "days", GUESS, "How far off a recorded date may be"] = 2.0
    slowest_fall: Annotated[float, "size/day", GUESS, "A slower loss is no part of a fall"] = 0.0002
    fastest_deposit: Annotated[float, "size/day", MEASURED, "The fastest seen, on a kettle"] = 0.06

    # The band.
    least_band: Annotated[float, "size", MEASURED, "What any such model misses, at 95 %"] = 0.025
    drift_share: Annotated[float, "", GUESS, "Share of an instrument's error that drifts"] = 0.3
    loss_band: Annotated[float, "of the loss", MEASURED, "Error of a loss's own size, at 95 %"] = 0.15
    loss_band_controlled: Annotated[float, "of the loss", GUESS, "That error under a controller"] = 0.35
    seasonal_share: Annotated[float, "", MEASURED, "Share of the scatter that lasts months"] = 0.25
    unshown_wander: Annotated[float, "size", MEASURED, "Sd over months, before a unit shows its own"] = 0.08
    shown_within: Annotated[float, "samples", GUESS, "The samples in which it shows that"] = 100.0
    recovery_memory: Annotated[float, "days", GUESS, "How long a recovery widens the band"] = 365.0
    misfit: Annotated[float, "", MEASURED, "Sd of the load response, as a share of it"] = 0.03
    learned_misfit: Annotated[float, "", MEASURED, "Sd of its learned part, likewise"] = 0.08


TUNING = Tuning()
# The same numbers as the compiled code takes them, so that a change of one needs no new compilation.
TUNING_RECORD = np.array([tuple(TUNING)], dtype=[(name, float) for name in Tuning._fields])
