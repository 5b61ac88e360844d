"""Reads what the engine's state of store format 2 knew of the surface.

That format kept one Gaussian estimate for each quantity, and booked steps in a ledger. Its load response
was a slope with three bends to each side, where today's is the slope of each piece.
"""

from dataclasses import fields, replace
from types import SimpleNamespace

import numpy as np

from twin.arrays import DAY
from twin.monitor.memory import Memory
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


def trackers_of(memory: Memory) -> dict[str, Tracker]:
    """Return the trackers that were saved in that format, and drop them from the memory."""
    old = memory.recall("trackers", [type(name, (SimpleNamespace,), {}) for name in _CLASSES]) or {}
    memory.forget("trackers")
    return {name: _tracker(one) for name, one in old.items()}


def _tracker(old: SimpleNamespace) -> Tracker:
    estimate, ledger = old.estimate, old.estimate.ledger
    noise = np.maximum(old.noise.squares / old.noise.freedom, _LEAST_NOISE)
    tracker = Tracker.begin(_reference(estimate.reference), noise)
    if np.isfinite(estimate.level) and np.isfinite(estimate.time):
        running = estimate.point.get("clock", estimate.exposure)
        tracker.resume(
            (estimate.time, running / DAY, estimate.exposure / DAY),
            deposit=estimate.level - ledger.stepped - estimate.pending,
            rate=estimate.rate,
            step=ledger.stepped,
        )
        if ledger.best is not None:
            tracker.shared["fell_from"], tracker.shared["fell_since"] = ledger.best, ledger.best_at
        if ledger.least_ever is not None:
            tracker.shared["least"] = ledger.least_ever
        for name in ("least", "fell_from", "fell_since"):
            tracker.latest[name] = tracker.shared[name]
    if last := old.last_cleaning:
        tracker.last_cleaning = Cleaning(**{part.name: getattr(last, part.name) for part in fields(Cleaning)})
    tracker.recorded, tracker.cycle, tracker.vented_at = (
        old.recorded,
        ledger.cycle,
        ledger.vented_at or -np.inf,
    )
    return tracker


def _reference(old: SimpleNamespace) -> Reference:
    kept = {part.name: getattr(old, part.name) for part in fields(Reference) if hasattr(old, part.name)}
    # The old features were counted from a centre, which is now part of the level.
    slopes = np.kron(np.eye(len(old.centre) // PIECES), _PIECES_FROM_BENDS)
    conversion = np.vstack((-old.centre, np.zeros_like(old.centre), slopes))
    covariance = conversion @ old.covariance @ conversion.T
    covariance[LEVER, LEVER] = TUNING.lever_error**2
    reference = Reference(**kept | {"axes": tuple(Axis(**vars(axis)) for axis in old.axes)})
    return replace(reference, theta=conversion @ old.theta, covariance=(covariance + covariance.T) / 2)
