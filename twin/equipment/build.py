"""From an exchanger's keys and tags to its Unit."""

from collections.abc import Callable
from typing import Any

from twin.config.equipment import EquipmentSpec, catalogue_notes
from twin.config.plant import Exchanger, Site
from twin.equipment.control import check_control, control_cautions, deliberate_losses
from twin.equipment.gauges import batch, common, gas, no_flow, phase_change, wet
from twin.equipment.gauges.panel import Panel
from twin.equipment.layout import arrangement_name, arrangement_of, sides_of
from twin.equipment.nominal import NOMINAL_FLOW, nominal_caution, steadier_side
from twin.equipment.regenerator import RegeneratorUnit
from twin.equipment.sides.base import Side
from twin.equipment.sides.batch import BatchSide
from twin.equipment.sides.boiling import BoilingSide
from twin.equipment.sides.condensing import CondensingSide
from twin.equipment.sides.gas import GasSide
from twin.equipment.sides.humid import CoilAirSide
from twin.equipment.sides.liquid import LiquidSide
from twin.equipment.sides.suction import SuctionSide
from twin.equipment.special import ContactUnit, MixingUnit
from twin.equipment.suction_line import SuctionLineUnit
from twin.equipment.surfaces.choose import surface_of
from twin.equipment.surfaces.passage import Surface
from twin.equipment.switched import SwitchedUnit
from twin.equipment.two_sided import TwoSidedUnit
from twin.equipment.unit import SideTraits, Unit
from twin.equipment.zones import ZonedUnit, has_zones

# Each adds its columns and limits to the units that it suits.
GAUGES: tuple[Callable[[Panel], None], ...] = (
    phase_change.condensing,
    phase_change.feed_heater,
    phase_change.back_pressure,
    phase_change.boiling,
    common.approach,
    common.nameplate,
    common.boiling_margin,
    common.tube_velocity,
    common.shell_to_tube,
    phase_change.steam_needed,
    phase_change.performance,
    no_flow.steam_without_flow,
    no_flow.chilling_without_flow,
    phase_change.suction_line,
    gas.hot_gas,
    gas.fins,
    gas.wheel,
    common.fuel_saved,
    wet.air_cooler,
    wet.contact,
    batch.batch,
)

_TYPICAL_WALL = 6e-5  # m2 K/W
_BRINE_FREEZES_BELOW = 272.0  # K; such a coolant can run cold enough for frost
_FILMS_SHARE_OF_A_COIL = 0.9  # the rest is the tube and its contact with the fins
_ENDLESS_STORAGE = 1e15  # J/K
_KINDS: dict[str, type[TwoSidedUnit]] = {
    "contact": ContactUnit,
    "mixing": MixingUnit,
    "suction_line": SuctionLineUnit,
}


def build_unit(exchanger: Exchanger, site: Site) -> Unit:
    """Return the exchanger's `Unit`.

    Raises InputError, naming the key, for sides and an arrangement that cannot go together.
    """
    kinds = {name: tag.unit.kind for name, tag in exchanger.tags.items()}
    constants = {name: tag.value for name, tag in exchanger.tags.items() if tag.value is not None}
    cautions: list[str] = []
    arrangement = arrangement_name(exchanger)
    hot, cold = sides_of(exchanger, arrangement, kinds, constants, site.ambient_pressure, cautions)
    is_one_point = len(constants) == len(kinds)  # a datasheet, or what is typed into `hxtwin rate`
    check_control(hot, cold, kinds, is_one_point)
    cautions += [
        f"{name} counts down from a fixed ambient_pressure. The weather moves the air's by 2 kPa, which is "
        f"several K of saturation in a deep vacuum. An absolute gauge, or a t_sat thermometer, is better."
        for name, tag in exchanger.tags.items()
        if tag.unit.kind == "pressure" and tag.unit.scale < 0
    ]
    cautions += control_cautions(exchanger, hot, cold)
    surface = surface_of(exchanger, hot, cold, cautions)
    area = exchanger.area or (surface.area if surface else None)
    model, basis, notes = catalogue_notes(exchanger.model) if exchanger.model else ("", "as stated", [])
    if not (
        exchanger.arrangement or exchanger.beds or exchanger.geometry or hot.isothermal or cold.isothermal
    ):
        cautions.append("No arrangement is given, so it is taken as counterflow.")
    gives_duty = hot.gives_duty or cold.gives_duty or "duty" in kinds
    lacks = (*hot.lacks(), *cold.lacks(), *([] if gives_duty else [_source_of_duty(hot, cold)]))
    if surface and not exchanger.area:
        basis = surface.area_basis
    deliberate = deliberate_losses(exchanger)
    if surface and (deliberate or exchanger.hot.zones):
        obstacle = "a controller takes surface out of use" if deliberate else "it does not tell the zones"
        cautions.append(f"The geometry gives no clean k, because {obstacle}.")
        surface = None
    assumed = {}
    if not is_one_point and (steadier := steadier_side(exchanger, hot, cold)):
        cautions.append(nominal_caution(steadier))
        assumed, surface, area = {f"{steadier.name}.flow": NOMINAL_FLOW}, None, None
    hot_share, cold_share = _typical_shares(hot, cold, arrangement)
    kind, extra = _kind(exchanger, arrangement, kinds, bool(assumed))
    if has_zones(exchanger, hot, cold, is_one_point):
        kind, extra = ZonedUnit, {"zones": exchanger.hot.zones}
    unit = kind(
        description=_description(hot, cold, model, arrangement),
        hot=hot,
        cold=cold,
        hot_traits=_traits(hot, hot_share, surface),
        cold_traits=_traits(cold, cold_share, surface),
        arrangement=arrangement_of(exchanger, arrangement, hot, cold),
        surface=surface,
        assumed=assumed,
        nominal_flow=bool(assumed),
        area=area,
        area_basis=basis,
        has_surface=arrangement != "mixing",
        wall_resistance=surface.wall_resistance if surface else None,
        wall_capacity=surface.wall_capacity if surface else None,
        loss_causes=tuple(cause for cause in _loss_causes(hot, cold, arrangement) if cause not in deliberate),
        plausible=hot.plausible() | cold.plausible(),
        gas_indicator_can_clear=isinstance(hot, CondensingSide) and hot.is_water,
        gives_duty=gives_duty,
        lacks=lacks,
        **extra,
    )
    panel = Panel(unit, exchanger, arrangement, kinds)
    for add_gauges in GAUGES:
        add_gauges(panel)
    unit.columns, unit.limits, unit.wishes = tuple(panel.columns), tuple(panel.limits), tuple(panel.wishes)
    unit.cautions = (*notes, *cautions)
    return unit


def _description(hot: Side, cold: Side, model: str, arrangement: str) -> str:
    sides = f"{hot.label} to {cold.label}"
    if not model and arrangement == "counterflow" and (hot.isothermal or cold.isothermal):
        return sides
    return f"{sides}, {model or arrangement.replace('_', ' ')}"


def _kind(
    spec: EquipmentSpec, arrangement: str, tags: dict[str, str], nominal_flow: bool
) -> tuple[type[TwoSidedUnit], dict[str, Any]]:
    """Return the class of unit for this arrangement, and the further arguments that it takes."""
    rotor = None if nominal_flow else spec.rotor  # its storage counts against the real flow
    if arrangement == "rotary" and rotor and (rotor.speed or "rotor_speed" in tags):
        return RegeneratorUnit, {"matrix_capacity": rotor.mass * rotor.cp, "turns": rotor.speed}
    if beds := spec.beds:
        # In each blow one bed takes up what the other gives, as a wheel of one bed's mass does in a turn.
        stored = _ENDLESS_STORAGE if nominal_flow else beds.mass * beds.cp
        return SwitchedUnit, {"matrix_capacity": stored, "turns": 1 / beds.blow, "cycle": 2 * beds.blow}
    return _KINDS.get(arrangement, TwoSidedUnit), {}


def _typical_shares(hot: Side, cold: Side, arrangement: str) -> tuple[float, float]:
    """Return the hot and the cold film's usual shares of the clean resistance, with no geometry."""
    is_gas = [side.typical_film < 100 for side in (hot, cold)]
    if arrangement == "contact":
        air, other = (0.6, 0.3) if hot.isothermal else (0.94, 0.05)
        return (air, other) if is_gas[0] else (other, air)
    if isinstance(hot, CoilAirSide) and isinstance(cold, LiquidSide):
        return hot.typical_share, _FILMS_SHARE_OF_A_COIL - hot.typical_share
    finning = 8.0 if sum(is_gas) == 1 else 1.0  # a gas that faces a liquid nearly always has fins
    hot_film, cold_film = (
        1 / (side.typical_film * (finning if gas else 1.0))
        for side, gas in zip((hot, cold), is_gas, strict=True)
    )
    total = hot_film + cold_film + max(_TYPICAL_WALL, 0.03 * (hot_film + cold_film))
    return hot_film / total, cold_film / total


def _traits(side: Side, share: float, surface: Surface | None) -> SideTraits:
    holdup = _holdup(side, surface)
    return SideTraits(side.isothermal, share, side.duty_doubt, holdup, side.own_flow, side.cp_doubt)


def _holdup(side: Side, surface: Surface | None) -> float | None:
    """Return the kg of liquid inside one side, at about 47 degC, or None if that is not known."""
    volume = side.setting.spec.volume or (surface.of(side).volume if surface else None)
    if not (volume and isinstance(side, LiquidSide) and side.fluid.has_density):
        return None
    table = side.fluid.table
    return volume * float(table.columns["rho"][abs(table.grid - 320.0).argmin()])


def _loss_causes(hot: Side, cold: Side, arrangement: str) -> tuple[str, ...]:
    """Return what can make this kind of unit lose capacity quickly, likeliest first."""
    if arrangement == "contact":
        return ("poor_wetting", "air_flow", *(["air"] if hot.isothermal else []))
    if isinstance(hot, CoilAirSide):
        if isinstance(cold, BoilingSide):
            return ("frost", "air_flow", "starved")
        is_brine = isinstance(cold, LiquidSide) and (cold.fluid.freezing_point or 0.0) < _BRINE_FREEZES_BELOW
        return ("frost", "air_flow", "bypass") if is_brine else ("air_flow", "bypass")
    if isinstance(hot, CondensingSide):
        return ("air", "flooding", "starved" if isinstance(cold, BoilingSide) else "bypass")
    if isinstance(cold, BoilingSide):
        return ("starved", "bypass")
    if isinstance(hot, GasSide) and isinstance(cold, GasSide):
        return ("bypass", "leakage")
    return ("stirring",) if BatchSide in (type(hot), type(cold)) else ("bypass",)


def _source_of_duty(hot: Side, cold: Side) -> str:
    """Return, in words, the tags that would give this unit a duty."""
    if isinstance(hot, BatchSide) or isinstance(cold, BatchSide):
        return "the mass of a batch: the side's key `mass`, or the tag batch_mass"
    if isinstance(cold, SuctionSide):
        return "a duty, from the refrigerant's flow as hot.flow"
    ways = []
    if isinstance(hot, CondensingSide) and isinstance(cold, BoilingSide) and not hot.is_water:
        ways.append("evaporator_load and power of the lower stage")
    for side in (cold, hot):
        needed = ("flow",) if side.isothermal else ("flow", "t_in", "t_out")
        ways.append(" and ".join(f"{side.name}.{tag}" for tag in needed if not side.setting.has(tag)))
    return f"a duty, from {', or '.join(filter(None, [*ways, 'a heat meter as the tag duty']))}"
