"""Each row against the estimate that held for it. Everything here is a logarithm of 1/UA, or its variance."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from twin.arrays import DAY, Array, Mask
from twin.monitor.surface.conditions import Table, take
from twin.monitor.surface.estimator import Stretches
from twin.monitor.surface.reference import PER_AXIS, Reference, loss_at
from twin.monitor.surface.smoother import roughness
from twin.monitor.surface.tracker import DRIFT, LEAST_DOUBT, Estimate

_RATE_HOLDS_DAYS = 2.0
# No response is exact: of how far the load has moved the clean k, and of the part beyond physics.
_MISFIT, _LEARNED_MISFIT = 0.03, 0.08
_WORST_SHIFT = 10.0  # times the instruments' accuracy


@dataclass
class Comparison:
    """By rows. NaN where there is no estimate."""

    clean: Array
    within_run: Array  # what a unit on short cycles has lost since its last routine cleaning
    opened: Array  # `clean` with the controller at the end of its range; NaN without one
    hot_film: Array  # shares of the clean resistance
    cold_film: Array
    surface: Array  # the share of a change in the surface that shows, behind a bypass
    lever: Array
    unlearned: Array  # variance of `clean`, from the load response
    scatter: Array  # variance of an hour's mean about the estimate
    # As the estimate has them:
    level: Array
    stepped: Array
    doubt: Array  # variance of the level
    slow: Array  # variance of the wander of days
    standing_doubt: Array  # variance of clean itself, which no change is subject to
    shifted: Array  # the part of the level that may be an instrument's
    unsteadiness: Array
    # The sum of the jumps that new estimates have made in `clean`. Less this, a loss runs on unbroken.
    revised: Array


def compare(stretches: Stretches, table: Table, revised: Array) -> Comparison:
    """`revised` is carried on in place."""
    size = len(table["drive"])
    columns = np.full((len(Comparison.__annotations__), size), np.nan)
    found = Comparison(*columns)
    edges = pairwise([*stretches.first_rows, size])
    for (first, end), before, estimate in zip(
        edges, [None, *stretches.estimates], stretches.estimates, strict=False
    ):
        if estimate is None:
            continue
        if before and estimate.point:
            revised += jump(before.reference, estimate)
        if end > first:
            part = table if end - first == size else take(table, slice(first, end))
            _fill(Comparison(*columns[:, first:end]), estimate, part)
            found.revised[first:end] = revised
    return found


def jump(before: Reference, estimate: Estimate) -> float:
    """At the conditions of the newest sample."""
    now = estimate.reference
    point = {name: np.array([value]) for name, value in estimate.point.items()}
    if now.centre is before.centre:  # the same fit, which has only learned more
        moved = (now.theta - before.theta) @ now.features(point)
    else:
        moved = now.evaluate(point).log - before.evaluate(point).log
    return float(moved[0]) if np.isfinite(moved[0]) else 0.0


def _fill(rows: Comparison, estimate: Estimate, table: Table) -> None:
    """Side by side, the estimate's numbers are by rows: see stacked.py."""
    reference, ledger, scatter = estimate.reference, estimate.ledger, estimate.noise.sum(axis=0)
    clean = reference.evaluate(table)
    rows.within_run[:] = reference.within_run(table["run_age"]) if reference.has_runs else 0.0
    rows.clean[:] = clean.log - rows.within_run
    rows.hot_film[:], rows.cold_film[:] = clean.shares[0], clean.shares[min(1, len(clean.shares) - 1)]
    rows.surface[:] = clean.shown
    rows.lever[:] = clean.lever
    rows.opened[:] = rows.clean + reference.when_open(table)
    rows.unlearned[:] = reference.variance(clean.features)
    if reference.axes:
        of_load = slice(-PER_AXIS if reference.has_runs else None)
        learned = reference.weigh(reference.theta[of_load], clean.features[of_load])
        moved = rows.clean - reference.usual
        misfit = (_MISFIT * moved) ** 2 + (_LEARNED_MISFIT * learned) ** 2
        rows.unlearned += np.maximum(misfit - scatter, 0.0)  # the scatter shows some of it
    rows.scatter[:] = scatter * (roughness(reference, table) ** 2 if reference.axes else 1.0)
    days = (table["exposure"] - estimate.exposure) / DAY
    rows.level[:] = estimate.level + estimate.rate * np.minimum(days, _RATE_HOLDS_DAYS)
    rows.stepped[:], rows.unsteadiness[:] = estimate.stepped, ledger.unsteadiness
    rows.doubt[:] = estimate.variance
    rows.slow[:] = estimate.noise[2]
    rows.standing_doubt[:] = reference.level_sd**2
    shifted: Array | float = 0.0 if ledger.vouched else abs(estimate.stepped)
    if np.count_nonzero(shifted):
        shifted = np.minimum(shifted, _WORST_SHIFT * np.maximum(table["u95"], reference.usual_u95))
    rows.shifted[:] = np.hypot(np.expm1(shifted), ledger.excess * reference.calibrated)


def instruments_doubt(shifts: Array, is_constant: Mask, ua_shift: Array) -> tuple[Array, Array]:
    """What their errors can do to a change since the clean period, and to the loss outright, at 95 %."""
    squares = np.minimum(shifts**2, 1.0)
    # A constant stands for something that moves. It was off in the clean period, and is off anew now.
    assumed = 2 * (ua_shift[is_constant] ** 2).sum(axis=0)
    measured = squares[~is_constant].sum(axis=0)
    return np.sqrt(DRIFT**2 * measured + assumed + LEAST_DOUBT**2), np.sqrt(
        measured + assumed + LEAST_DOUBT**2
    )


def on_the_surface(loss: Array, surface: Array) -> Array:
    """A bypass dilutes what the outlets show of the surface's loss."""
    return loss_at(loss, 1 / surface) if np.count_nonzero(surface < 1) else loss + 0 * surface
