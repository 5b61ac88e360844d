"""Reads what the engine's state of store format 2 knew of the surface.

That format kept one Gaussian estimate for each quantity, and booked steps in a ledger. Its load response
was a slope with three bends to each side, where today's is the slope of each piece.
"""

from dataclasses import fields, replace
from types import SimpleNamespace
from typing import Any

import numpy as np

from twin.arrays import DAY
from twin.monitor.memory import Memory
from twin.surface import priors
from twin.surface.conditions import Conditions
from twin.surface.reference import PIECES, Axis, Reference
from twin.surface.states import LEVER
from twin.surface.tracker import Cleaning, Tracker
from twin.surface.tuning import TUNING

_CLASSES = ("Tracker", "Estimate", "Reference", "Axis", "Noise", "State", "Ledger", "Cleaning")
_LEAST_NOISE = 0.002**2
# The slope of each piece, lowest first, from the old slope, three bends above and three bends below.
_PIECES_FROM_BENDS = np.array(
    [
        [1, 0, 0, 0, -1, -1, -1],
        [1, 0, 0, 0, -1, -1, 0],
        [1, 0, 0, 0, -1, 0, 0],
        [1, 0, 0, 0, 0, 0, 0],
        [1, 1, 0, 0, 0, 0, 0],
        [1, 1, 1, 0, 0, 0, 0],
        [1, 1, 1, 1, 0, 0, 0],
    ]
)


def trackers_of(memory: Memory, conditions: Conditions | None = None) -> dict[str, Tracker]:
    """Return the trackers that were saved in that format, and drop them from the memory.

    That format had no bounds on the slopes. They are added if the unit's `conditions` are given.
    """
    old = memory.recall("trackers", [type(name, (SimpleNamespace,), {}) for name in _CLASSES]) or {}
    memory.forget("trackers")
    return {name: _tracker(one, conditions) for name, one in old.items()}


def _tracker(old: SimpleNamespace, conditions: Conditions | None) -> Tracker:
    estimate, ledger = old.estimate, old.estimate.ledger
    noise = np.maximum(old.noise.squares / old.noise.freedom, _LEAST_NOISE)
    reference = _reference(estimate.reference)
    tracker = Tracker.begin(_bounded(reference, conditions) if conditions else reference, noise)
    if np.isfinite(estimate.level) and np.isfinite(estimate.time):
        running = estimate.point.get("clock", estimate.exposure)
        tracker.resume(
            (estimate.time, running / DAY, estimate.exposure / DAY),
            deposit=estimate.level - ledger.stepped - estimate.pending,
            rate=estimate.rate,
            step=ledger.stepped + max(estimate.pending, 0.0),  # a young gain is left to be found again
        )
        if ledger.best is not None:
            tracker.shared["fell_from"], tracker.shared["fell_since"] = ledger.best, ledger.best_at
        if ledger.least_ever is not None:
            tracker.shared["least"] = ledger.least_ever
        for name in ("least", "fell_from", "fell_since"):
            tracker.latest[name] = tracker.shared[name]
    if last := old.last_cleaning:
        tracker.last_cleaning = Cleaning(**_shared_fields(last, Cleaning))
    tracker.recorded, tracker.cycle, tracker.vented_at = (
        old.recorded,
        ledger.cycle,
        ledger.vented_at or -np.inf,
    )
    return tracker


def _reference(old: SimpleNamespace) -> Reference:
    kept = _shared_fields(old, Reference)
    # The old features were counted from a centre, which is now part of the level.
    slopes = np.kron(np.eye(len(old.centre) // PIECES), _PIECES_FROM_BENDS)
    conversion = np.vstack((-old.centre, np.zeros_like(old.centre), slopes))
    covariance = conversion @ old.covariance @ conversion.T
    covariance[LEVER, LEVER] = TUNING.lever_error**2
    reference = Reference(**kept | {"axes": tuple(Axis(**vars(axis)) for axis in old.axes)})
    return replace(reference, theta=conversion @ old.theta, covariance=(covariance + covariance.T) / 2)


def _bounded(reference: Reference, conditions: Conditions) -> Reference:
    """Return the reference with the physical bounds on its slopes that a new one would have."""
    if not reference.axes:
        return reference
    usual = dict.fromkeys(conditions.names, 0.0) | {axis.name: axis.centre for axis in reference.axes}
    usual |= {"u95": reference.usual_u95, "duty": reference.usual_duty}
    with np.errstate(all="ignore"):
        new = priors.centred(
            reference, conditions, {name: np.array([value]) for name, value in usual.items()}
        )
    bounds = {axis.name: {"least": axis.least, "most": axis.most} for axis in new.axes}
    # One sample cannot tell which of these two stands for the heat flux. Their bounds are the same.
    flux = bounds.get("drive") or bounds.get("rise") or {}
    bounds |= {"drive": flux, "rise": flux}
    axes = tuple(replace(axis, **bounds.get(axis.name, {})) for axis in reference.axes)  # type: ignore[arg-type]
    bounded = replace(reference, axes=axes)
    return replace(bounded, theta=np.clip(bounded.theta, bounded.response["least"], bounded.response["most"]))


def _shared_fields(old: SimpleNamespace, today: type) -> dict[str, Any]:
    return {part.name: getattr(old, part.name) for part in fields(today) if hasattr(old, part.name)}
