"""How much fouling a controlled heater can carry and still hold its outlet at peak load."""

from dataclasses import dataclass, replace

import numpy as np

from twin.arrays import ZERO_CELSIUS, Array, Codes
from twin.config.plant import Exchanger
from twin.equipment.unit import Unit
from twin.monitor.records import Hours
from twin.physics.saturation import Saturation, saturation
from twin.planning.loads import Loads

_PEAK_QUANTILE = 0.99  # the very highest hours are upsets and errors
_PEAK_HOURS = 16  # so many around that quantile stand for the peak


@dataclass(frozen=True)
class Capacity:
    """A unit at its peak load, with its controller at the end of its travel."""

    peak: Loads
    steam_c: float | None  # the saturation temperature with the valve wide open; None without steam

    @property
    def peak_load(self) -> float:
        return float(np.median(self.peak.duty))

    @property
    def fouling(self) -> float:
        """The fouling at which the margin runs out; at or below 0 when even the clean unit falls short."""
        steps = self.peak.fouling_steps()
        return float(np.interp(0.0, -self._margins(steps), steps))

    def margin(self, fouling: float) -> float:
        """Return the most duty that it can pass with this fouling, over the peak load, less 1."""
        return float(self._margins(np.array([fouling]))[0])

    def steam_needed_c(self, fouling: float) -> float:
        """Return the saturation temperature that the peak load needs with this fouling."""
        peak = self.peak
        return float(np.median(peak.cold_drive + peak.duty / peak.conductance(np.array([fouling]))))

    def _margins(self, fouling: Array) -> Array:
        peak = self.peak
        drive = (peak.hot_drive if self.steam_c is None else self.steam_c) - peak.cold_drive
        return np.asarray(np.median(peak.conductance(fouling) * drive / peak.duty, axis=1) - 1)


def capacity_of(exchanger: Exchanger, unit: Unit, hours: Hours, rows: Codes) -> Capacity | None:
    """Return the unit at the peak of these hours; None when nothing says how far its controller can go."""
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
    return Capacity(peak, steam_c)


def _peak_hours(unit: Unit, hours: Hours, rows: Codes, steam_c: float | None, has_margin: bool) -> Loads:
    """Return the hours that ask the most of the surface: a high duty, or a high outlet temperature."""
    loads = Loads.at(unit, hours, rows)
    demand = loads.duty / (loads.hot_drive - loads.cold_drive) if has_margin else loads.duty
    if steam_c is not None:
        outlet = loads.cold_drive + loads.duty / loads.cold_capacity
        demand = loads.duty / np.maximum(steam_c - (loads.cold_drive + outlet) / 2, 1.0)
    middle = round(_PEAK_QUANTILE * (len(rows) - 1))
    reach = min(_PEAK_HOURS // 2, len(rows) - 1 - middle)
    return Loads.at(unit, hours, rows[np.argsort(demand)[middle - reach : middle + reach + 1]])


def _hottest_steam(exchanger: Exchanger, hours: Hours, rows: Codes) -> float | None:
    """Return the saturation temperature in °C with the valve wide open, or None if nothing tells it."""
    hot = exchanger.hot

    def condensing_c(pressure: float) -> float:
        vapour = _vapour_of(exchanger)
        return float(vapour.temperature(np.array([pressure]))[0]) - ZERO_CELSIUS if vapour else np.nan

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


def condensing_pressure(exchanger: Exchanger, celsius: float) -> float | None:
    """Return the absolute pressure in Pa at which its hot side condenses so; None if that is not known."""
    vapour = _vapour_of(exchanger)
    pressure = float(vapour.pressure(np.array([celsius + ZERO_CELSIUS]))[0]) if vapour else np.nan
    return pressure if np.isfinite(pressure) else None


def _vapour_of(exchanger: Exchanger) -> Saturation | None:
    """Return the hot fluid's saturation line. A fluid that is given only by its properties has none."""
    fluid = exchanger.hot.fluid
    if fluid is None:
        return saturation("Water")
    return saturation(fluid.name) if fluid.name else None
