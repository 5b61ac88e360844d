"""Heating or chilling a liquid that does not flow.

An idle unit often keeps a hot shell, so something more must show that heat is still being sent.
"""

from collections.abc import Callable

import numpy as np

from twin.arrays import ZERO_CELSIUS, Array, Mask
from twin.equipment.gauges.panel import Panel, flag
from twin.equipment.sides.base import nothing_like
from twin.equipment.sides.boiling import BoilingSide
from twin.equipment.sides.condensing import CondensingSide
from twin.equipment.sides.liquid import LiquidSide
from twin.equipment.unit import Limit, Rating, Readings

_USUAL_FLOW, _USUAL_DUTY = "usual.flow", "usual.duty"
_TRICKLE = 0.03  # of the usual flow
_ON = 0.15  # of the usual duty
_CREEPING = 0.03  # m/s
_STEAM_ON = 1e4  # W/m2
_LATENT = 2.2e6  # J/kg, of steam
_FAR_FROM_BOILING_K = 75.0  # more than the water of a heating network keeps above its steam


def steam_without_flow(panel: Panel) -> None:
    hot, cold, unit = panel.unit.hot, panel.unit.cold, panel.unit
    if not (isinstance(hot, CondensingSide) and hot.is_water and isinstance(cold, LiquidSide)):
        return
    if "cold.flow" not in panel.tags:
        return
    is_still = _stillness(panel, cold)

    def read(rating: Rating) -> Array:
        readings, live = rating.readings, rating.hot.t_drive > ZERO_CELSIUS + 102
        # A boiler's feed water is that hot in any stop, and is under far too much pressure to boil.
        cannot_boil = cold.boiling_point(readings) > rating.hot.t_drive + _FAR_FROM_BOILING_K
        steam_on = live & (rating.cold.t_out > ZERO_CELSIUS + 99) & ~cannot_boil
        if "valve" in readings:
            steam_on |= live & (readings["valve"] > 0.15)
        if "hot.flow" in readings:
            by_area = _STEAM_ON * unit.area if unit.area else np.nan
            steam_on |= rating.hot.flow * _LATENT > np.fmin(_ON * readings.get(_USUAL_DUTY, np.nan), by_area)
        return flag(steam_on & is_still(rating), readings["cold.flow"])

    panel.add("steam_without_flow", "Steam on with no flow", read)
    advice = (
        "Steam is on but the water stands, so it can boil and hammer. Check the pump, and shut the steam."
    )
    panel.limits.append(
        Limit(
            "steam_without_flow", "steam_without_flow", advice, high=0.5, priority="high", while_stopped=True
        )
    )


def chilling_without_flow(panel: Panel) -> None:
    hot, cold = panel.unit.hot, panel.unit.cold
    if not (isinstance(cold, BoilingSide) and not cold.is_water and isinstance(hot, LiquidSide)):
        return
    if "hot.flow" not in panel.tags:
        return
    is_still, freezing = _stillness(panel, hot), hot.fluid.freezing_point or -np.inf

    def read(rating: Rating) -> Array:
        readings, t_sat = rating.readings, rating.cold.t_drive
        chilling = (t_sat < freezing) & (t_sat < np.fmax(rating.hot.t_in, rating.hot.t_out) - 3)
        if "power" in readings:
            chilling |= readings["power"] > _ON / 3 * readings.get(_USUAL_DUTY, np.nan)
        return flag(chilling & is_still(rating), readings["hot.flow"])

    panel.add("chilling_without_flow", "Compressor on with no flow", read)
    advice = (
        "The coolant stands while it is being chilled, so it can freeze and burst the tubes. Check the pump."
    )
    panel.limits.append(
        Limit("loss_of_flow", "chilling_without_flow", advice, high=0.5, priority="high", while_stopped=True)
    )


def _stillness(panel: Panel, side: LiquidSide) -> Callable[[Rating], Mask]:
    """Return a test for whether this side's liquid stands.

    A meter at rest seldom reads 0, so it is judged against the tubes' size, or against the usual flow.
    """
    unit, tag = panel.unit, f"{side.name}.flow"
    channel = unit.surface.of(side).channel if unit.surface else None
    least = _CREEPING * 1000 * channel.flow_area if channel else 0.0

    def record(time: Array, readings: Readings, memory: dict[str, float]) -> Readings:
        stream = side.measure(readings, nothing_like(readings))
        working = (stream.duty > 0) & (stream.duty > stream.capacity)  # over 1 K of change
        return {
            name: _usual(name, np.where(working, values, 0.0), memory)
            for name, values in ((_USUAL_FLOW, stream.flow), (_USUAL_DUTY, stream.duty))
        }

    if channel is None or "power" in panel.tags:
        unit.recorders.append(record)

    def is_still(rating: Rating) -> Mask:
        usual = rating.readings.get(_USUAL_FLOW, np.nan)
        return (rating.readings[tag] <= 0) | (side.stream(rating).flow <= np.fmax(_TRICKLE * usual, least))

    return is_still


def _usual(name: str, values: Array, memory: dict[str, float]) -> Array:
    """Return the mean so far, weighted by the values themselves so that idle time does not lower it."""
    sums = []
    for key, terms in ((f"{name}.squares", values * values), (f"{name}.sum", values)):
        sums.append(np.cumsum(np.concatenate(([memory.get(key, 0.0)], np.where(terms < 1e30, terms, 0.0)))))
        memory[key] = float(sums[-1][-1])
    return sums[0][1:] / sums[1][1:]
