"""What the estimate keeps when the hardware changes: the old unit's reference, and the deposit it had.

The new unit's clean reference is learned anew, because UA does not go as the area: more plates also mean
slower flow in each channel. If the unit was not cleaned at the change, that clean period is not clean, and
the deposit from before is taken out of it.
"""

from dataclasses import dataclass
from math import exp, expm1, hypot, log, log1p

import numpy as np

from twin.config.plant import Exchanger
from twin.equipment.unit import Unit
from twin.monitor.memory import Memory
from twin.surface.conditions import Table
from twin.surface.fitting import K
from twin.surface.reference import Axis, Reference
from twin.surface.states import FLOOR
from twin.surface.tracker import Tracker
from twin.surface.tuning import TUNING

# At the same flows, the clean UA goes as the area to a power. Plates that are added and tubes that are
# plugged are channels in parallel, whose film coefficient goes as the velocity to about 0.7. That leaves a
# power of 0.3 to 0.5, by the wall's share. For longer tubes it would be 1.
_AREA_POWER, _AREA_POWER_SD = 0.4, 0.2
_CARRIED_SD = 0.25  # of the deposit that is carried over, as a share of it (a guess)
_CLEANED_UNRECORDED = 0.3  # the chance that a unit which was opened was also cleaned (a guess)


@dataclass(frozen=True)
class Build:
    """What is compared of the hardware before and after a change. It is saved."""

    area: float | None  # m²
    has_geometry: bool
    model: str | None
    flow_pattern: str

    @classmethod
    def of(cls, exchanger: Exchanger, unit: Unit) -> "Build":
        pattern = f"{exchanger.arrangement} {exchanger.shells} {exchanger.mixed}"
        return cls(unit.area, unit.has_geometry, exchanger.model, pattern)


@dataclass(frozen=True)
class DatedReference:
    """A clean reference, and the times between which the unit had the hardware that it is of."""

    since: float
    until: float
    reference: Reference


@dataclass(frozen=True)
class CarriedDeposit:
    """The deposit that the changed unit has, unless it was cleaned. Sizes are changes of ln(1/UA)."""

    size: float
    # How far the change should have moved the clean unit, and the standard deviation of that; None where
    # the old reference says nothing of the new unit.
    expected: tuple[float, float] | None


SAVED_CLASSES = (Build, DatedReference, CarriedDeposit, Reference, Axis)


def recall(memory: Memory, key: str) -> object:
    """Return one of the above, or a list of them, from an engine's saved "reference"."""
    return memory.recall(key, SAVED_CLASSES)


def former_references(memory: Memory) -> list[DatedReference]:
    """Return those in an engine's saved "reference", oldest first."""
    found = recall(memory, "former")
    return found if isinstance(found, list) else []


def carried_deposit(deposit: float, old: Build, new: Build) -> CarriedDeposit | None:
    """Return what is left of a deposit of this size after the change; None if the unit is another one."""
    if old.model != new.model or not deposit > TUNING.least_band:
        return None
    growth = log(new.area / old.area) if new.area and old.area else 0.0
    # A deposit's effect is Rf times the clean k. Added surface is clean, which lowers the mean Rf.
    rf_ratio, k_ratio = exp(-max(growth, 0.0)), exp((_AREA_POWER - 1) * growth)
    size = log1p(expm1(deposit) * rf_ratio * k_ratio)
    if old.flow_pattern != new.flow_pattern or old.has_geometry != new.has_geometry:
        return CarriedDeposit(size, None)
    move = 0.0 if new.has_geometry else -_AREA_POWER * growth  # a geometry's films have moved already
    return CarriedDeposit(size, (move, hypot(_AREA_POWER_SD * growth, TUNING.least_band)))


def is_still_there(carried: CarriedDeposit, former: Reference | None, samples: Table) -> bool:
    """Return whether the changed unit's first samples fit the deposit better than an unrecorded cleaning."""
    if not (former and carried.expected):
        return True
    if not {*former.parts, *(axis.name for axis in former.axes)} <= samples.keys():
        return True
    move, sd = carried.expected
    excess = float(np.nanmedian(samples[K] - former.evaluate(samples).log)) - move

    def density(mean: float, spread: float) -> float:
        return -0.5 * ((excess - mean) / spread) ** 2 - log(spread)

    left = TUNING.cleaning_leaves * carried.size
    if_cleaned = log(_CLEANED_UNRECORDED) + density(left, hypot(sd, left))
    if_not = log(1 - _CLEANED_UNRECORDED) + density(carried.size, hypot(sd, _CARRIED_SD * carried.size))
    return not if_cleaned > if_not


def set_dirt(tracker: Tracker, deposit: float) -> None:
    """Tell a tracker that its clean period had this much deposit."""
    histories = tracker.histories()
    histories.mean[:, FLOOR] -= deposit
    tracker.put(histories)
    tracker.latest["floor"] -= deposit
    tracker.reference = tracker.reference.having_learned(dirt=tracker.reference.dirt - deposit)
    tracker.has_adopted = True
