"""How each member's clean resistance moves with its flows and temperatures, for pricing a cleaning.

A cleaning changes the temperatures all along a train. An oil that arrives cooler is thicker, so the next unit
passes less heat than a fixed k would. The law is a power of each side's flow and mean temperature:

    ln(R / R0) = sum over the sides of: a ln(flow / flow0) + b ln(T / T0)

The exponents are read off the clean UA that the member's own monitor gives hour by hour, so that prices and
cleanliness rest on one model. Whatever the load has not varied enough to show comes from the film laws.
"""

import numpy as np

from twin.arrays import Array
from twin.network.members import Member

# Prior standard deviations of a and b. The second is a tenth of k for 40 K. Guesses.
_PRIOR_SD = (0.15, 1.0)
# The scatter of the hourly changes of ln R about the law, and how many independent changes a record is worth
# at most. The monitor's model has other terms, so a long record must not make its slopes certain.
_SCATTER, _MOST_CHANGES = 0.001, 200
_REFIT = 0.05  # a change of ln R that the film laws miss by more is a new reference, and no change of load
_STEP_K = 5.0  # for the slope of a property


def features_of(member: Member, values: Array) -> Array:
    """Return ln(flow) and ln(mean temperature) of each of its passes. `values` is cases by quantities."""
    pairs = [(values[:, p.flow], (values[:, p.t_in] + values[:, p.t_out]) / 2) for p in member.passes]
    return np.log(np.maximum(np.reshape(pairs, (2 * len(pairs), len(values))).T, 1e-9))


def exponents_of(member: Member, point: Array, values: Array, clean_ua: Array) -> Array:
    """Return the exponents, in the order of `features_of`.

    `point` is the quantities at which prices are made. `values` has them for each hour of `clean_ua`, in W/K.
    """
    prior = _by_film_laws(member, point)
    with np.errstate(all="ignore"):
        changes = np.diff(features_of(member, values), axis=0)
        missed = -np.diff(np.log(clean_ua)) - changes @ prior
    usable = np.abs(missed) < _REFIT
    changes, missed = changes[usable], missed[usable]
    weight = min(1.0, _MOST_CHANGES / max(len(missed), 1)) / _SCATTER**2
    precision = weight * changes.T @ changes + np.diag(np.tile(_PRIOR_SD, len(member.passes)) ** -2.0)
    return prior + np.linalg.solve(precision, weight * changes.T @ missed)


def _by_film_laws(member: Member, point: Array) -> Array:
    """Return each film's own exponents, times that film's usual share of the clean resistance."""
    exponents = []
    for part in member.passes:
        share = getattr(member.unit, f"{part.side}_traits").typical_share
        around = (point[part.t_in] + point[part.t_out]) / 2 + np.array([-_STEP_K, _STEP_K])
        transfer = part.fluid.table.nearest(around)["transfer"]
        by_temperature = -np.diff(np.log(transfer))[0] / np.diff(np.log(around))[0]
        exponents += [share * getattr(member.unit, part.side).exponent, share * by_temperature]
    return np.nan_to_num(exponents)
