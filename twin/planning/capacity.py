"""How much fouling a controlled heater can carry and still hold its outlet at peak load."""

from dataclasses import dataclass, replace

import numpy as np

from twin.arrays import ZERO_CELSIUS, Codes
from twin.config.plant import Exchanger
from twin.equipment.unit import Unit
from twin.monitor.records import Hours
from twin.physics.saturation import saturation
from twin.planning.loads import Loads

_PEAK_QUANTILE = 0.99  # the very highest hours are upsets and errors
_PEAK_HOURS = 16


@dataclass(frozen=True)
class Capacity:
    fouling: float  # at which it runs out; at or below 0 when even the clean unit falls short
    peak_load: float
    steam_c: float | None


def capacity_of(exchanger: Exchanger, unit: Unit, hours: Hours, rows: Codes) -> Capacity | None:
    """None when nothing says how far the controller can go."""
    economics = exchanger.economics
    steam_c = _hottest_steam(exchanger, hours, rows) if unit.hot_traits.isothermal else None
    # A bypass, a flooded shell or a fan has its margin in the surface itself, at the inlets that it has.
    has_margin = np.isfinite(hours["open_ua_clean_w_k"]).any().item()
    if steam_c is None and not has_margin and (unit.hot_traits.isothermal or economics.peak_load is None):
        return None
    peak = _peak_hours(unit, hours, rows, steam_c, has_margin)
    if economics.peak_load is not None:
        # More load is more flow through the same temperatures, or with no steam to raise, the same flows.
        factor = economics.peak_load / peak.duty
        flow = peak.cold_capacity if steam_c is None else peak.cold_capacity * factor
        peak = replace(peak, duty=peak.duty * factor, cold_capacity=flow)
    steps = peak.fouling_steps()
    drive = (peak.hot_drive if steam_c is None else steam_c) - peak.cold_drive
    reserve = np.median(peak.conductance(steps) * drive / peak.duty, axis=1)
    return Capacity(float(np.interp(-1, -reserve, steps)), float(np.median(peak.duty)), steam_c)


def _peak_hours(unit: Unit, hours: Hours, rows: Codes, steam_c: float | None, has_margin: bool) -> Loads:
    """The hours that ask the most of the surface: a high duty, or a high outlet temperature."""
    loads = Loads.at(unit, hours, rows)
    demand = loads.duty / (loads.hot_drive - loads.cold_drive) if has_margin else loads.duty
    if steam_c is not None:
        outlet = loads.cold_drive + loads.duty / loads.cold_capacity
        demand = loads.duty / np.maximum(steam_c - (loads.cold_drive + outlet) / 2, 1.0)
    middle = round(_PEAK_QUANTILE * (len(rows) - 1))
    reach = min(_PEAK_HOURS // 2, len(rows) - 1 - middle)
    return Loads.at(unit, hours, rows[np.argsort(demand)[middle - reach : middle + reach + 1]])


def _hottest_steam(exchanger: Exchanger, hours: Hours, rows: Codes) -> float | None:
    """The saturation temperature in degC with the valve wide open."""

    hot = exchanger.hot

    def condensing_c(pressure: float) -> float:
        if hot.fluid and not hot.fluid.name:
            return np.nan
        fluid = saturation(hot.fluid.name if hot.fluid and hot.fluid.name else "Water")
        return float(fluid.temperature(np.array([pressure]))[0]) - ZERO_CELSIUS

    supplied = hours["supply_t_sat_c"][rows] if "supply_t_sat_c" in hours else np.empty(0)
    if exchanger.economics.steam_pressure is not None:
        steam_c = condensing_c(exchanger.economics.steam_pressure)
    elif np.isfinite(supplied).any():
        steam_c = float(np.nanmedian(supplied))
    elif hot.supply_pressure is not None:
        steam_c = condensing_c(hot.supply_pressure)
    else:
        return None
    if hot.max_pressure is not None:
        steam_c = min(steam_c, condensing_c(hot.max_pressure))
    return steam_c if np.isfinite(steam_c) else None
