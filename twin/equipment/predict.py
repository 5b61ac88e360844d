"""Outlets from inlets: the duty at which a unit's UA is what its films and its deposit give."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from twin.arrays import Array
from twin.equipment.unit import Balance, Problem, Rating, Stream, Unit

CleanUA = Callable[[Rating], Array]

_MOST_ROUNDS = 200  # a boiling film that is nearly the whole resistance takes about 60
_SETTLED = 1e-10


def inlets_of(unit: Unit, streams: Balance | Rating) -> Balance:
    """Return the streams without what follows from the duty: outlets, and a flow that changes phase."""

    def opened(stream: Stream, isothermal: bool) -> Stream:
        unknown = np.full(len(stream.duty), np.nan)
        if isothermal:
            return replace(stream, flow=unknown, duty=unknown)
        return replace(stream, t_out=unknown, duty=unknown)

    hot, cold = (
        opened(streams.hot, unit.hot_traits.isothermal),
        opened(streams.cold, unit.cold_traits.isothermal),
    )
    return Balance(hot, cold, streams.readings)


def predict(unit: Unit, inlets: Balance, clean_ua: CleanUA, fouling: Array | float = 0.0) -> Rating:
    """Return the rating at which the unit has its clean UA in series with `fouling`, in K/W.

    The clean UA depends on the duty, so that is found by iteration. A row that has no solution keeps the
    problem that stood in its way.
    """
    with np.errstate(all="ignore"):
        least = np.minimum(np.minimum(inlets.hot.capacity, inlets.cold.capacity), 1e6)
        trial = 0.05 * least * (inlets.hot.t_drive - inlets.cold.t_drive)
        last_sound, last_refused = np.zeros(len(trial)), trial
        for _ in range(_MOST_ROUNDS):
            rating = unit.rate(inlets, trial)
            ua = 1 / (1 / clean_ua(rating) + fouling)
            conductance = unit.conductance(ua, rating.hot.capacity, rating.cold.capacity)
            wanted = conductance * (rating.hot.t_drive - rating.cold.t_drive)
            sound = (wanted > 0) & (rating.problem != Problem.FLUID_RANGE)
            settled = sound & (np.abs(wanted - trial) <= _SETTLED * trial)
            if (settled | ~(trial > 0)).all():
                break
            # A step that overshoots a fluid's range is taken back by half.
            last_sound, last_refused = (
                np.where(sound, trial, last_sound),
                np.where(sound, last_refused, trial),
            )
            trial = np.where(settled, trial, np.where(sound, wanted, (last_sound + trial) / 2))
        else:
            rating = unit.rate(inlets, np.where(settled, trial, last_refused))
    # With a great surplus of area, rounding alone can make the outlet touch the other inlet.
    unsolved = np.where(rating.problem == Problem.NONE, Problem.MISSING, rating.problem)
    return replace(
        rating, ua=np.where(settled, ua, np.nan), problem=np.where(settled, Problem.NONE, unsolved)
    )
