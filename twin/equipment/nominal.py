"""A unit with thermometers and no meter. One flow is taken as constant, so that cleanliness has a trend."""

from twin.config.plant import Exchanger
from twin.equipment.sides.base import Side
from twin.equipment.sides.gas import GasSide
from twin.equipment.sides.humid import CoilAirSide
from twin.equipment.sides.liquid import LiquidSide

NOMINAL_FLOW = 1.0  # kg/s. Cleanliness is a ratio, in which the size cancels


def steadier_side(exchanger: Exchanger, hot: Side, cold: Side) -> Side | None:
    """Return the side whose flow to assume, or None if that is not needed or would give no UA."""
    clean = exchanger.clean
    has_real_reference = clean.source in ("geometry", "datasheet") or bool(clean.datasheet)
    gives_duty = hot.gives_duty or cold.gives_duty or "duty" in exchanger.tags
    if gives_duty or has_real_reference or hot.lacks() or cold.lacks():
        return None
    if exchanger.arrangement in ("contact", "mixing"):
        return None
    # A fan is steadier than a throttled liquid. Otherwise the cold side is a heater's load or a cooler's
    # cooling water, and a controller works on the hot one.
    for kinds in (GasSide | CoilAirSide, LiquidSide):
        for side in (cold, hot):
            if isinstance(side, kinds) and side.setting.has("t_in") and side.setting.has("t_out"):
                return side
    return None


def nominal_caution(side: Side) -> str:
    return (
        f"No flow is metered, so the {side.name} flow is taken as constant, and cleanliness compares "
        f"effectiveness at like conditions. A rise in that flow reads as a loss, and a fall hides one. "
        f"Duty, UA and costs are not known. Even a nameplate value for {side.name}.flow gives them."
    )
