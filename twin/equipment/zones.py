"""A condenser whose vapour is first cooled, or whose condensate is cooled further, on surface of its own."""

from dataclasses import dataclass, replace

import numpy as np

from twin.arrays import Array
from twin.config.equipment import EquipmentSpec
from twin.equipment.periods import held
from twin.equipment.sides.base import Side, nothing_like, or_else
from twin.equipment.sides.condensing import CondensingSide
from twin.equipment.sides.sensible import SensibleSide
from twin.equipment.two_sided import Changes, TwoSidedUnit, quietly
from twin.equipment.unit import Balance, Film, Problem, Rating, Readings, Stream
from twin.errors import SettingError
from twin.physics.arrangements import zoned_mean

# K. Steam with less superheat wets the first tubes that it meets, and so acts at saturation. A heater that
# is fed with more has a dry zone, as a rule. In between, the zone counts in part.
_WET_WALL, _DRY_WALL = 40.0, 80.0
_MEASURED_BY = {"desuperheating": "t_in", "drain_cooling": "t_out"}
_WAS_DRY = "zones.was_dry"


@dataclass(kw_only=True)
class ZonedUnit(TwoSidedUnit):
    """Its UA is the sum of its zones', which the cold stream passes in counterflow.

    The hot stream's `t_drive` is the one temperature at which that UA would pass the same heat. Films and
    gauges are given the saturation temperature in its place.
    """

    hot: CondensingSide
    zones: tuple[str, ...] | None  # None leaves the desuperheating zone to the superheat

    def _as_driving(self, hot: Stream, cold: Stream, changes: Changes, readings: Readings) -> Stream:
        t_sat, rise = hot.t_drive, changes[1]
        dry, drain = self._shares(hot, readings)
        inlet, outlet = cold.t_drive, cold.t_drive + rise
        mean = zoned_mean(
            (drain, hot.t_out - inlet, t_sat - inlet - drain * rise),
            (1 - dry - drain, t_sat - inlet - drain * rise, t_sat - outlet + dry * rise),
            (dry, t_sat - outlet + dry * rise, hot.t_in - outlet),
        )
        # With no end of area the cold stream leaves the condensing zone at saturation.
        highest = np.fmin(inlet + (t_sat - inlet) / (1 - dry), np.fmax(hot.t_in, t_sat))
        driving = or_else(self._giving(mean, hot, cold, changes).t_drive, highest)
        return replace(hot, t_drive=np.where((dry + drain > 0) & (t_sat > inlet), driving, t_sat))

    def _shares(self, hot: Stream, readings: Readings) -> tuple[Array, Array]:
        """Return the shares of the duty that pass in the desuperheating zone and in the drain cooler."""
        superheat, above, below = self.hot.sensible_shares(readings, hot.t_drive)
        if self.zones is None:
            counted = np.minimum(np.fmax((superheat - _WET_WALL) / (_DRY_WALL - _WET_WALL), 0.0), 1.0)
            return np.fmax(above * counted, 0.0), np.zeros(len(above))
        dry, drain = (
            np.fmax(share, 0.0) * (zone in self.zones)
            for zone, share in zip(_MEASURED_BY, (above, below), strict=True)
        )
        return dry, drain

    @quietly
    def rate(self, balance: Balance, duty: Array) -> Rating:
        readings, saturated = balance.readings, self._at_saturation(balance.hot, balance.readings)
        rating = super().rate(replace(balance, hot=saturated), duty)
        hot, cold = rating.hot, rating.cold
        rating.effectiveness *= (saturated.t_drive - cold.t_drive) / (hot.t_drive - cold.t_drive)
        # Without its thermometer a zone's heat would pass for condensing, and the UA would jump.
        zones = ("desuperheating",) if self.zones is None else self.zones
        void = {Problem.MISSING: np.zeros(len(duty), dtype=bool)}
        for zone in zones:
            void[Problem.MISSING] |= np.isnan(getattr(hot, _MEASURED_BY[zone]))
        if self.zones is None:
            void[Problem.MISSING] &= readings.get(_WAS_DRY, 0.0) > 0
        if "drain_cooling" in zones:
            void[Problem.HOT_OUT_TOO_COLD] = hot.t_out <= cold.t_in
        for problem, rows in void.items():
            rows &= (rating.problem == Problem.NONE) | (rating.problem == Problem.COLD_OUT_TOO_WARM)
            rating.problem[rows], rating.ua[rows] = problem, np.nan
        return rating

    def __post_init__(self) -> None:
        if self.zones is None:
            self.recorders.append(self._note_superheat)

    def _note_superheat(self, time: Array, readings: Readings, memory: dict[str, float]) -> Readings:
        """Add, as a reading, whether the steam had a dry zone when its temperature was last known."""
        superheat = self.hot.sensible_shares(readings, self.hot.t_sat(readings, nothing_like(readings)))[0]
        known = ~np.isnan(superheat)
        return {_WAS_DRY: np.fmax(held(_WAS_DRY, 1.0 * (superheat[known] > _WET_WALL), known, memory), 0.0)}

    def _at_saturation(self, hot: Stream, readings: Readings) -> Stream:
        return replace(hot, t_drive=self.hot.t_sat(readings, nothing_like(readings)))

    @quietly
    def _saturated(self, rating: Rating) -> Rating:
        return replace(rating, hot=self._at_saturation(rating.hot, rating.readings))

    def films(self, rating: Rating) -> tuple[Film, Film]:
        return super().films(self._saturated(rating))

    def indicators(self, rating: Rating) -> dict[str, Array]:
        return super().indicators(self._saturated(rating))

    def against_clean(self, rating: Rating, clean_ua: Array) -> dict[str, Array]:
        return super().against_clean(self._saturated(rating), clean_ua)


def has_zones(spec: EquipmentSpec, hot: Side, cold: Side, is_one_point: bool) -> bool:
    """Return whether the unit is rated in zones, and refuse zones that its sides or tags cannot give.

    Unless the plant file says, steam of known superheat has them, but not with a geometry of one plain
    bundle.
    """
    zones, place = spec.hot.zones, ("hot", "zones")
    if spec.cold.zones:
        raise SettingError(("cold", "zones"), "only the condensing side has zones. Move them to hot")
    suits = isinstance(cold, SensibleSide) and spec.arrangement not in ("mixing", "stirred_tank", "coil")
    if zones and not (suits and isinstance(hot, CondensingSide) and hot.saturation):
        cure = "Remove them, or check each side's process and fluid"
        raise SettingError(
            place, f"need a named vapour that condenses against a flowing liquid or gas. {cure}"
        )
    if not (suits and isinstance(hot, CondensingSide)):
        return False
    if zones is None:
        return hot.is_water and hot.knows_superheat and spec.geometry is None
    for zone in zones:
        if not (is_one_point or hot.setting.has(_MEASURED_BY[zone])):
            raise SettingError(place, f"{zone} is rated from hot.{_MEASURED_BY[zone]}. Add that tag")
    if "desuperheating" in zones and hot.setting.has("t_in") and not hot.knows_superheat:
        raise SettingError(place, "superheat counts from saturation. Add hot.pressure or hot.t_sat")
    return bool(zones)
