"""Arrangements in which more than a wall lies between the streams, or less."""

from dataclasses import dataclass

import numpy as np

from twin.arrays import Array
from twin.equipment.sides.base import or_else, positive, where_known
from twin.equipment.sides.humid import ContactAirSide
from twin.equipment.two_sided import TwoSidedUnit, quietly
from twin.equipment.unit import Balance, Film, Problem, Rating, Readings


@dataclass(kw_only=True)
class ContactUnit(TwoSidedUnit):
    """A cooling tower, an evaporative condenser or a contact economiser.

    Its UA is on the wet-bulb difference, and so moves with the weather. What stays put is Merkel's
    KaV, so the films carry the ratio of the two, and cleanliness is the Merkel number against clean.
    """

    def mass_transfer(self, rating: Rating) -> Array:
        """Merkel's KaV, in kg/s."""
        air, water = (self.hot, self.cold) if isinstance(self.hot, ContactAirSide) else (self.cold, self.hot)
        assert isinstance(air, ContactAirSide)
        ends = {}
        for side in (air, water):
            stream = side.stream(rating)
            ends[side] = (stream.t_drive, stream.t_drive - side.sign * rating.duty / stream.capacity)
        leaving, entering = (air.gas.saturated_enthalpy(end) for end in ends[air][::-1])
        units = air.gas.transfer_units(ends[water], (leaving, entering))
        return where_known(positive(rating.duty) * units, rating.ua)

    @quietly
    def films(self, rating: Rating) -> tuple[Film, Film]:
        hot, cold = super().films(rating)
        air, other = (hot, cold) if isinstance(self.hot, ContactAirSide) else (cold, hot)
        per_kelvin = self.mass_transfer(rating) / rating.ua
        air.resistance = air.resistance * per_kelvin
        if not self.hot.isothermal:
            # A packing's KaV goes about as air^0.6 water^0.4, so that the Merkel number goes as (L/G)^-0.6.
            wetting = positive(other.load) ** -0.4
            air.resistance *= wetting
            other.resistance, other.exponent = wetting * per_kelvin, -0.4
        return hot, cold


@dataclass(kw_only=True)
class MixingUnit(TwoSidedUnit):
    """Steam blown into a liquid, whose outlet its condensate shares. There is a balance, but no UA."""

    @quietly
    def balance(self, readings: Readings) -> Balance:
        if "cold.t_out" in readings:
            return super().balance({**readings, "hot.t_out": readings["cold.t_out"]})
        balance = super().balance(readings)
        for _ in range(8):  # each round leaves the error times steam / water flow
            outlet = self.cold.complete(balance.cold, balance.hot.duty, readings)[0].t_out
            balance = super().balance({**readings, "hot.t_out": or_else(outlet, balance.hot.t_drive)})
        return balance

    @quietly
    def rate(self, balance: Balance, duty: Array) -> Rating:
        rating = super().rate(balance, duty)
        rating.ua[:] = np.nan
        # Reaching saturation is all that a mixing unit aims at, and a thermometer may read past it.
        reached = (rating.problem == Problem.COLD_OUT_TOO_WARM) & (rating.cold.t_out < rating.hot.t_drive + 1)
        rating.problem[reached] = np.where(duty[reached] > 0, Problem.NONE, Problem.MISSING)
        return rating
