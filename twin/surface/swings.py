"""Takes the noise out of what the model learns from: the conditions, and the two duties' disagreement.

A meter's noise moves its condition and the measured UA together, and so does a controller that answers k.
In time that would teach that a deposit is a matter of load. So each feature is held where it was until it
has moved further than the unit's own scatter accounts for, like a gear with backlash.
"""

from math import isnan, sqrt

from twin.arrays import Array
from twin.surface.compiled import compiled
from twin.surface.noise import usual_variance
from twin.surface.states import SLOPES, Record, Records

_SCATTER_SAMPLES = 100  # over which the disagreement's own scatter is a mean


@compiled
def hold_features(held: Array, features: Array, shared: Record, response: Records, tuning: Record) -> None:
    """Drag each held feature after this sample's."""
    scatter = sqrt(usual_variance(0, shared, tuning) + usual_variance(1, shared, tuning))
    for place in range(len(held)):
        play = max(scatter, tuning.least_swing) / response[place].shared_error
        has_play = place >= SLOPES and shared.samples > 0
        held[place] = _dragged(held[place], features[place], play * has_play)


@compiled
def hold_disagreement(shared: Record, sample: Record, tuning: Record) -> None:
    """Follow the disagreement's slow drift, and a leap that two samples in a row show."""
    if isnan(sample.disagreement):
        return
    scatter = shared.disagreement_scatter
    limit = tuning.balance_leap * scatter * sample.roughness
    moved, before = (
        sample.disagreement - shared.disagreement,
        shared.disagreement_before - shared.disagreement,
    )
    if min(moved, before) > limit or max(moved, before) < -limit:
        shared.disagreement_samples = 0
    elif shared.samples > _SCATTER_SAMPLES / 10:
        moved = min(max(moved, -limit), limit)
    shared.disagreement_samples += 1
    share = min((sample.running - shared.running) / tuning.balance_days, 1.0)
    shared.disagreement += moved * max(share, 1 / shared.disagreement_samples)
    shared.disagreement_held = _dragged(0.0, shared.disagreement, scatter / 2)
    shared.disagreement_scatter += (abs(moved) - scatter) / min(shared.samples + 1, _SCATTER_SAMPLES)
    shared.disagreement_before = sample.disagreement


@compiled
def _dragged(held: float, value: float, play: float) -> float:
    return min(max(held, value - play), value + play)
