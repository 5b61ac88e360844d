"""The dynamic twin: the steady model's outlets, driven by the inlets, passed through learned lags.

An outlet is its own inlet, moved a share of the way to the other side's. Each of those three reaches it
through a mix of first-order lags.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from twin.arrays import HOUR, Array, Mask
from twin.equipment.unit import Film, Rating, Unit
from twin.monitor.filters import Average, changes, hold, keep_last, trailing
from twin.monitor.measure.lags import LAGS, SIDES, Lags, usual_state
from twin.monitor.measure.pace import Pace
from twin.monitor.memory import Memory
from twin.monitor.side_by_side import split

_RESCALE_S = 6 * HOUR  # over which a meter's standing error is averaged: longer than any transient


@dataclass
class SteadyModel:
    """The unit's present resistance to heat, 1/UA, and the films' parts in it, in K/W."""

    resistance: Array  # with the slow state of fouling
    film_resistances: Array  # hot and cold, by rows
    films: tuple[Film, Film]


@dataclass
class Twin:
    """What the twin expects of each outlet, and how far the reading is from that, in K."""

    outlets: dict[str, Array]  # by the outlet's tag
    misses: dict[str, Array]  # measured less twin


class Dynamics:
    def __init__(self, unit: Unit, lags: Sequence[Lags], memory: Memory) -> None:
        """`lags` has one entry for each of the units that are rated side by side."""
        self._unit, self._lags, self.sides = unit, lags, lags[0].sides
        self._traits = (unit.hot_traits, unit.cold_traits)
        count = len(self.sides)
        self._constants = memory.array("twin.constants", 6, np.nan)
        self._held = memory.array("twin.held", 2 + count, np.nan)
        self._trail = memory.array("twin.trail", (2 + count) * len(LAGS))
        self._usual = Average(memory, "twin.usual", 3)
        self._rescaled = Average(memory, "twin.rescaled", 2)
        self._latest_usual = usual_state(memory)

    def update(
        self,
        rating: Rating,
        model: SteadyModel,
        masks: tuple[Mask, Mask, Mask],  # rated, stopped, and moving
        pace: Pace,
    ) -> Twin:
        """Return the expected outlets, and let the lags learn from the rows that are moving."""
        rated, stopped, moving = masks
        streams, readings = (rating.hot, rating.cold), rating.readings
        usual = np.array((rating.hot.flow, rating.cold.flow, rating.ua))
        keep_last(self._usual.update(usual, rated, 0.999).after, self._latest_usual)
        drives = np.array((rating.hot.t_drive, rating.cold.t_drive))
        shares = self._steady_shares(rating, model, rated, pace)
        shares[:, stopped] = np.nan
        change = changes(np.concatenate((drives, shares)), self._held)
        trails = trailing(change, pace.step, LAGS, self._trail)

        twin, units = Twin({}, {}), len(self._lags)
        for row, side in enumerate(self.sides):
            share, gap = shares[row], drives[1 - side] - drives[side]
            terms = np.concatenate(
                (trails[:, side] * (1 - share), trails[:, 1 - side] * share, trails[:, 2 + row] * gap)
            )
            settled = streams[side].t_in + share * gap
            tag = f"{SIDES[side]}.t_out"
            mixes = np.array([lags.mix[row : row + 1] for lags in self._lags])
            twin.outlets[tag] = (
                settled + (mixes @ terms.reshape(len(terms), units, -1).swapaxes(0, 1)).ravel()
            )
            if tag in readings:
                twin.misses[tag] = miss = readings[tag] - twin.outlets[tag]
                if np.count_nonzero(telling := moving & np.isfinite(miss)):
                    each = split((terms, readings[tag] - settled, miss, telling), units)
                    for lags, own in zip(self._lags, each, strict=True):
                        lags.learn(row, *own)
        return twin

    def _steady_shares(self, rating: Rating, model: SteadyModel, rated: Mask, pace: Pace) -> Array:
        """Return the share of the way to the other inlet at which each outlet would settle.

        The measured outlets enter only through the fluids' properties, which are held when a row cannot be
        rated. A condensing or boiling film depends on the duty, so that is found in two rounds.
        """
        parts, films = model.film_resistances, model.films
        streams, drive = (rating.hot, rating.cold), rating.hot.t_drive - rating.cold.t_drive
        # Reconciling rescales a side's heat capacity. That corrects its meter, so only the slow part is kept.
        rescaled = np.array([stream.duty / rating.duty for stream in streams])
        rescaled[np.isnan(rescaled)] = 1.0
        standing = self._rescaled.update(rescaled, rated * rating.duty, pace.keep(_RESCALE_S)).after
        # The two films at unit load, the two specific heats, the rest of the resistance, and the conductance.
        constants = np.array(
            (
                *(parts[side] * films[side].load ** -films[side].exponent for side in (0, 1)),
                *np.array([stream.capacity / stream.flow for stream in streams]) * (rescaled / standing),
                model.resistance - parts[0] - parts[1],
                rating.duty / drive,
            )
        )
        held = hold(np.where(rated, constants, np.nan), self._constants).after
        resistance, capacities, by_flux = held[4], [], []
        for side, stream in enumerate(streams):
            if self._traits[side].isothermal:
                by_flux.append(side)
                capacities.append(np.full(len(drive), np.inf))
            else:
                flow = np.where(np.isnan(rating.readings[f"{SIDES[side]}.flow"]), np.nan, stream.flow)
                resistance = resistance + held[side] * flow ** films[side].exponent
                capacities.append(held[2 + side] * flow)
        conductance = held[5]
        for _ in range(2 if by_flux else 1):
            flux_films = sum(held[side] * (conductance * drive) ** films[side].exponent for side in by_flux)
            conductance = self._unit.conductance(1 / (resistance + flux_films), *capacities)
        return np.array([conductance / capacities[side] for side in self.sides])
