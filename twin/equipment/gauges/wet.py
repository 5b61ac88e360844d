"""Air coolers that gather dew or frost, and gas in contact with water."""

import numpy as np

from twin.arrays import ZERO_CELSIUS, Array
from twin.equipment.gauges.panel import Panel
from twin.equipment.sides.base import positive, where_known
from twin.equipment.sides.humid import CoilAirSide, ContactAirSide
from twin.equipment.special import ContactUnit
from twin.equipment.unit import Rating


def air_cooler(panel: Panel) -> None:
    unit, air = panel.unit, panel.unit.hot
    if not isinstance(air, CoilAirSide):
        return
    panel.has("hot.humidity_out", "the latent duty as measured, in place of an estimate")
    panel.add("wet_factor", "Total over sensible duty", lambda r: air.wet_factor(r.readings, r.hot.t_out))
    panel.add("sensible_duty_w", "Sensible duty", lambda r: r.duty / air.wet_factor(r.readings, r.hot.t_out))
    if "frost" not in unit.loss_causes:
        return
    panel.has("defrost", "that a defrost counts as a stop")

    def when_freezing(rating: Rating, values: Array) -> Array:
        return np.where(
            rating.cold.t_drive >= ZERO_CELSIUS, where_known(np.zeros(len(values)), values), values
        )

    def frost(rating: Rating, clean_ua: Array) -> Array:
        return when_freezing(rating, (1 / rating.ua - 1 / positive(clean_ua)) * (unit.area or 1.0))

    def capacity_loss(rating: Rating, clean_ua: Array) -> Array:
        now, clean = (
            unit.conductance(ua, rating.hot.capacity, rating.cold.capacity) for ua in (rating.ua, clean_ua)
        )
        return when_freezing(rating, 1 - now / positive(clean))

    panel.compare(
        "frost_resistance_m2k_w" if unit.area else "frost_resistance_k_w", "Frost resistance", frost
    )
    panel.compare("frost_loss", "Capacity lost to frost", capacity_loss)


def contact(panel: Panel) -> None:
    unit = panel.unit
    if not isinstance(unit, ContactUnit):
        return
    air, other = (unit.hot, unit.cold) if isinstance(unit.hot, ContactAirSide) else (unit.cold, unit.hot)

    def approach(rating: Rating) -> Array:
        stream = other.stream(rating)
        return other.sign * (
            (stream.t_drive if other.isothermal else stream.t_out) - air.stream(rating).t_drive
        )

    def merkel(rating: Rating) -> Array:
        """KaV per flow of water; of air for a condenser, whose spray is seldom metered."""
        return unit.mass_transfer(rating) / positive((air if other.isothermal else other).stream(rating).flow)

    panel.add("wet_bulb_c", "Wet bulb", lambda rating: air.stream(rating).t_drive - ZERO_CELSIUS)
    panel.add("approach_k", "Approach to wet bulb", approach)
    panel.add("merkel_number", "Merkel number", merkel)
    panel.compare(
        "merkel_number_clean", "Merkel number, clean", lambda r, clean_ua: merkel(r) * clean_ua / r.ua
    )
