"""Chooses what a clean period's k follows, by fitting a few priors to it and comparing their evidence.

Evidence is the natural logarithm of the samples' probability density under a prior.
"""

from dataclasses import replace

import numpy as np

from twin.surface import priors
from twin.surface.calibrate import calibrate
from twin.surface.conditions import Conditions, Table, take
from twin.surface.reference import Reference
from twin.surface.tracker import Tracker

K = "resistance"  # the column of ln(1/UA)
_VALVE_POWERS = (1.0, 0.3, 0.45, 0.7, 1.4, 2.0)  # from a quick-opening valve to an equal-percentage one
# The evidence that wider slopes need, and that a new kind of condition needs.
_CLEAR, _DECISIVE = 3.0, 10.0
_POOR_FIT = 0.05  # a scatter at which wider slopes are tried
_WIDER = (4.0, 16.0)  # times the prior's slopes
# Means over pumps that cycle: the least span of a row in s, the least sd of ln(flow), and how near to
# -1 the slope of ln(1/UA) with it must be.
_MEANS_OVER_S, _LEAST_CYCLING, _AS_THE_FLOW_WITHIN = 900.0, 0.03, 0.15
_LEAST_RUNS, _SHORTEST_RUN_S = 3, 5400.0  # fewer or shorter runs show no routine
_LEAST_LOSS_IN_A_RUN = 0.08  # after its first stretch, in which any unit is still warming up
_LEAST_CONTROL_EFFECT = 0.02  # rms; a control that does less to k is not worth naming


def fit(conditions: Conditions, samples: Table) -> dict[str, Tracker]:
    """Return a tracker for 1/UA and one for each pressure drop, by the column that it follows."""
    if not samples:
        return {}
    if conditions.bypassed:
        curves = (priors.through(conditions, samples, "history", power) for power in _VALVE_POWERS)
        trackers = {K: max((calibrate(curve, samples) for curve in curves), key=lambda fit: fit[1])[0]}
    else:
        trackers = {K: _best_of(priors.through(conditions, samples, "history"), conditions, samples)}
    for side in conditions.drops:
        if (known := np.isfinite(samples[f"{side}_drop"] + samples[f"{side}_drop_shape"])).any():
            drops = take(samples, known)
            trackers[f"{side}_drop"] = calibrate(priors.of_drop(conditions, side, drops), drops)[0]
    return trackers


def usual_imbalance(samples: Table) -> list[float] | None:
    """Return the median and the standard deviation of the two duties' imbalance; None with one duty."""
    known = samples["imbalance"][np.isfinite(samples["imbalance"])] if samples else np.empty(0)
    if not len(known):
        return None
    low, middle, high = np.quantile(known, (0.1, 0.5, 0.9)).tolist()
    return [middle, (high - low) / 2.56]  # those quantiles of a normal law are 2.56 sd apart


def _are_means_of_on_and_off(reference: Reference, conditions: Conditions, samples: Table) -> bool:
    """Return whether the rows are means over pumps that cycle, in which a deposit takes a share of k.

    Such means make UA go as the flow, which no film does.
    """
    flows = [samples[f"{side}_flow"] for side in conditions.flowing]
    if not (flows and np.median(samples["span"]) >= _MEANS_OVER_S and np.std(flows[0]) > _LEAST_CYCLING):
        return False
    if min(np.ptp(flow) for flow in flows) == 0:  # a flow that never moves has no slope
        return False
    clean = reference.evaluate(samples).log
    return all(abs(np.polyfit(flow, clean, 1)[0] + 1) < _AS_THE_FLOW_WITHIN for flow in flows)


def _best_of(prior: Reference, conditions: Conditions, samples: Table) -> Tracker:
    """Return the fit of this prior, or of a variant of it that the samples clearly prefer."""
    tracker, evidence = calibrate(prior, samples)
    for _ in range(2):
        if shares := priors.shares_shown(tracker.reference, conditions, samples):
            prior = priors.through(conditions, samples, "history", shares=shares)
            tracker, evidence = calibrate(prior, samples)
    for times, wide in [(times, priors.widened(prior, times)) for times in _WIDER]:
        # A response that the prior does not allow shows as scatter, or is taken for jumps.
        has_jumped = tracker.past["seen"][0, 1:].sum() > 0.5 and times == _WIDER[0]
        if tracker.noise.sum() > _POOR_FIT**2 or has_jumped:
            tried, its_evidence = calibrate(wide, samples)
            if its_evidence > evidence + _CLEAR:
                prior, tracker, evidence = wide, tried, its_evidence
    if _are_means_of_on_and_off(tracker.reference, conditions, samples):
        prior = replace(prior, in_series=False)
        tracker, evidence = calibrate(prior, samples)
    to_beat = evidence + _DECISIVE
    return _in_runs(prior, samples, to_beat) or _controlled(prior, conditions, samples, to_beat) or tracker


def _in_runs(prior: Reference, samples: Table, to_beat: float) -> Tracker | None:
    """Return the fit of a unit that fouls in each run and is cleaned by routine, if it is one."""
    age = samples["run_age"]
    resets = (np.diff(age) < -0.5 * age[:-1]) & (age[:-1] > _SHORTEST_RUN_S)
    if resets.sum() < _LEAST_RUNS - 1:
        return None
    tracker, evidence = calibrate(priors.with_runs(prior, samples), samples)
    losses = tracker.reference.within_run(np.array((0.15, 0.5, 1.0)) * tracker.reference.axes[-1].unit)
    # After a stop any unit takes hours to settle. A jump while it runs leaves no such doubt.
    paused = np.diff(samples["time"] - samples["clock"])[resets] > _SHORTEST_RUN_S / 2
    least = _LEAST_LOSS_IN_A_RUN * (1.0 if paused.mean() > 0.7 else 0.4)
    loses_all_along = np.diff(losses).min() > least / 4 and np.ptp(losses) > least
    return tracker if evidence > to_beat and loses_all_along else None


def _controlled(prior: Reference, conditions: Conditions, samples: Table, to_beat: float) -> Tracker | None:
    """Return the fit with a valve or a level that the plant file does not name, if k follows that."""
    name = conditions.suspected
    if not (name and np.isfinite(samples[name]).all() and np.ptp(samples[name]) > 0):
        return None
    tracker, evidence = calibrate(priors.with_control(prior, conditions, samples, name), samples)
    matters = tracker.reference.effect_of(name, samples).std() > _LEAST_CONTROL_EFFECT
    return tracker if evidence > to_beat and matters else None
