"""Steam heaters, condensers, boilers and evaporators."""

import numpy as np

from twin.arrays import ZERO_CELSIUS, Array
from twin.equipment.gauges.panel import Panel
from twin.equipment.sides.base import positive, where_known
from twin.equipment.sides.boiling import BoilingSide
from twin.equipment.sides.condensing import CondensingSide
from twin.equipment.sides.liquid import LiquidSide
from twin.equipment.sides.saturated import SaturatedSide
from twin.equipment.sides.sensible import SensibleSide
from twin.equipment.suction_line import SuctionLineUnit
from twin.equipment.unit import Limit, Rating

_MOST_CARRIED = 0.08  # Danilova gives 2 to 5 % as ordinary
_HOTTEST_EXHAUST = ZERO_CELSIUS + 80  # 47 kPa. An air-cooled condenser on a hot day stays below it


def condensing(panel: Panel) -> None:
    hot = panel.unit.hot
    if not (isinstance(hot, CondensingSide) and hot.knows_saturation):
        return
    panel.add("hot_t_sat_c", "Condensing temperature", lambda rating: rating.hot.t_drive - ZERO_CELSIUS)
    if hot.saturation and hot.setting.knows("supply_pressure"):
        panel.add(
            "supply_t_sat_c",
            "Saturation at the supply pressure",
            lambda r: hot.supply(r.readings, r.hot.t_drive)["t"] - ZERO_CELSIUS,
        )
    if panel.arrangement == "mixing":
        return

    def subcooling(rating: Rating) -> Array:
        return hot.state(rating.readings, rating.hot.t_drive)["bubble"] - rating.hot.t_out

    if panel.has("hot.t_out", "subcooling of the condensate, which shows flooding"):
        panel.add(
            "subcooling_k",
            "Subcooling",
            subcooling if hot.saturation else lambda r: r.hot.t_drive - r.hot.t_out,
        )
    adds = "with both hot.pressure and hot.t_sat, an indicator of air or other gas in the vapour"
    if (table := hot.saturation) and all([panel.has("hot.pressure", adds), panel.has("hot.t_sat", adds)]):
        panel.add(
            "gas_indicator_k",
            "Saturation at the pressure, less the vapour's temperature",
            lambda r: table.temperature(r.readings["hot.pressure"]) - r.readings["hot.t_sat"],
        )


def feed_heater(panel: Panel) -> None:
    """The two figures by which ASME PTC 12.1 judges a feedwater heater."""
    hot, cold = panel.unit.hot, panel.unit.cold
    if not (isinstance(hot, CondensingSide) and hot.knows_saturation and isinstance(cold, LiquidSide)):
        return
    if panel.arrangement == "mixing" or not (hot.is_water or panel.spec.hot.zones):
        return
    if hot.knows_superheat or "hot.t_out" in panel.tags:
        panel.add("terminal_difference_k", "Terminal difference", lambda r: r.hot.t_drive - r.cold.t_out)
    if "hot.t_out" in panel.tags:
        panel.add("drain_approach_k", "Drain approach", lambda r: r.hot.t_out - r.cold.t_in)


def back_pressure(panel: Panel) -> None:
    """A turbine's condenser must take the heat that it is sent, so a loss raises its pressure."""
    unit, hot = panel.unit, panel.unit.hot
    if not (isinstance(hot, CondensingSide) and hot.is_water and isinstance(unit.cold, SensibleSide)):
        return
    is_heater = {"setpoint", "valve"} & panel.tags.keys() or hot.setting.knows("supply_pressure")
    if (
        is_heater
        or panel.spec.model
        or panel.spec.hot.zones
        or not (unit.has_surface and hot.knows_saturation)
    ):
        return
    table = hot.saturation
    assert table is not None

    def when_clean(rating: Rating, clean_ua: Array) -> Array:
        cold = rating.cold
        t_sat = cold.t_drive + rating.duty / unit.conductance(clean_ua, rating.hot.capacity, cold.capacity)
        pressure = np.where(rating.hot.t_drive < _HOTTEST_EXHAUST, table.pressure(t_sat), np.nan)
        return where_known(pressure, rating.ua)

    panel.compare("clean_back_pressure_pa", "Back pressure when clean", when_clean)
    panel.compare(
        "back_pressure_excess_pa",
        "Back pressure above clean",
        lambda rating, clean_ua: table.pressure(rating.hot.t_drive) - when_clean(rating, clean_ua),
    )


def steam_needed(panel: Panel) -> None:
    """The steam that would bring the outlet to its set point; without one, to where a mixing unit has it."""
    hot, cold, mixing = panel.unit.hot, panel.unit.cold, panel.arrangement == "mixing"
    if not (isinstance(hot, CondensingSide) and hot.is_water and isinstance(cold, SensibleSide)):
        return

    def needed(rating: Rating, outlet: Array) -> Array:
        rise = np.maximum(cold.fluid.enthalpy(outlet) - cold.fluid.enthalpy(rating.cold.t_in), 0.0)
        readings = {**rating.readings, "hot.t_out": outlet} if mixing else rating.readings
        return np.maximum(rating.cold.flow, 0.0) * rise / hot.heat_per_kg(readings, rating.hot.t_drive)

    if panel.has("setpoint", "the steam flow that the set point needs") or mixing:
        panel.add(
            "steam_flow_needed_kg_s",
            "Steam needed",
            lambda r: needed(r, r.readings.get("setpoint", r.cold.t_out)),
        )
    if mixing and cold.gives_duty and panel.has("hot.flow", "the steam used against the steam needed"):
        panel.add(
            "steam_use_ratio",
            "Steam used over needed",
            lambda r: r.hot.flow / positive(needed(r, r.cold.t_out)),
        )


def boiling(panel: Panel) -> None:
    hot, cold = panel.unit.hot, panel.unit.cold
    if not (isinstance(cold, BoilingSide) and cold.knows_saturation):
        return
    panel.add(
        "cold_t_sat_c", "Saturation temperature", lambda r: cold.vapour_temperature(r.cold) - ZERO_CELSIUS
    )

    def superheat(rating: Rating) -> Array:
        t_sat = cold.vapour_temperature(rating.cold)
        return rating.cold.t_out - (cold.state(rating.readings, t_sat)["dew"] if cold.saturation else t_sat)

    measured_apart = cold.setting.knows("t_sat") or cold.setting.knows("pressure")
    if (
        not cold.is_solution
        and measured_apart
        and panel.has("cold.t_out", "superheat, which shows a starved unit")
    ):
        panel.add("superheat_k", "Superheat", superheat)
    if cold.is_water or cold.is_solution:
        panel.add("steam_raised_kg_s", "Steam raised", cold.vapour_raised)
        if isinstance(hot, CondensingSide):
            _steam_economy(panel, cold)
    elif isinstance(hot, LiquidSide) and hot.fluid.freezing_point:
        freezing = hot.fluid.freezing_point
        panel.add("freeze_margin_k", "Margin to freezing", lambda r: panel.wall_temperatures(r)[1] - freezing)
        advice = "Ice can burst the tubes. Check the coolant's flow and strength, and the suction."
        panel.limits.append(
            Limit("freezing", "freeze_margin_k", advice, low=0.0, deadband=0.5, priority="high")
        )


def _steam_economy(panel: Panel, cold: BoilingSide) -> None:
    panel.add(
        "steam_economy", "Water evaporated per steam", lambda r: cold.vapour_raised(r) / positive(r.hot.flow)
    )
    if panel.has("evaporation", "on the first effect, the steam economy of the whole train"):
        panel.add(
            "train_steam_economy",
            "Water evaporated per steam, all effects",
            lambda r: r.readings["evaporation"] / positive(r.hot.flow),
        )


def suction_line(panel: Panel) -> None:
    unit = panel.unit
    if not isinstance(unit, SuctionLineUnit):
        return
    panel.add(
        "cold_t_sat_c", "Saturation temperature", lambda r: unit.cold.state(r.readings)["t"] - ZERO_CELSIUS
    )
    panel.add("superheat_k", "Superheat", lambda r: r.cold.t_out - unit.cold.state(r.readings)["dew"])
    panel.has("cold.t_in", "tells the evaporator's superheat from heat taken up here")
    adds = "with both of the liquid's temperatures and the vapour's outlet, the liquid carried over"
    if all(panel.has(tag, adds) for tag in ("hot.t_in", "hot.t_out", "cold.t_out")):
        panel.add("carry_over", "Liquid carried over, per flow", unit.carry_over)
        advice = "Liquid can reach the compressor. Check the expansion valve, its bulb and the charge."
        panel.limits.append(Limit("carry_over", "carry_over", advice, high=_MOST_CARRIED, deadband=0.01))


def performance(panel: Panel) -> None:
    """All the compressor's power is taken to reach the condenser."""
    hot, cold = panel.unit.hot, panel.unit.cold
    refrigerants = [side for side in (hot, cold) if isinstance(side, SaturatedSide) and not side.is_water]
    if refrigerants:
        panel.has("power", "the COP of the chiller or heat pump")
    if "power" not in panel.tags:
        return
    # In a cascade the power is the upper stage's, unless it comes with the lower stage's load.
    is_evaporator = isinstance(cold, BoilingSide) and "evaporator_load" not in panel.tags
    is_condenser = isinstance(hot, CondensingSide) and not is_evaporator

    def cooling(rating: Rating) -> Array:
        per_power = rating.duty / positive(rating.readings["power"])
        return positive(per_power - 1 if is_condenser else per_power)

    panel.add("cop_cooling", "COP, cooling", cooling)
    panel.add("cop_heating", "COP, heating", lambda rating: cooling(rating) + 1)
