"""What the monitor and the planner know of any exchanger.

Every method is pure and works element by element on 1-D arrays in SI (K, Pa absolute, kg/s, W).
NaN means unknown. No value of a reading makes a method raise.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Literal

from twin.arrays import Array, Codes, Mask

# By tag name, constants included, all of one length. A tag that the unit lacks is absent.
# A flow is in kg/s, m3/s or normal m3/s, as its tag's unit says.
Readings = dict[str, Array]


class Problem(IntEnum):
    """Why a row has no UA. Numpy compares an array with a member's `value` six times as fast."""

    NONE = 0
    MISSING = 1  # too few readings for a duty or a mean temperature difference
    IDLE = 2  # no flow, or no heat passing
    COLD_OUT_TOO_WARM = 3  # at or above what the hot side can give
    HOT_OUT_TOO_COLD = 4  # at or below what the cold side can give
    REVERSED = 5  # the hot side is the colder, warms up, or the cold side cools
    BEYOND_ARRANGEMENT = 6  # no area of this arrangement gives these temperatures
    FLUID_RANGE = 7  # outside a fluid's declared phase or property range


@dataclass
class Stream:
    """One side at each instant."""

    t_in: Array
    t_out: Array
    flow: Array  # kg/s
    t_drive: Array  # what drives the heat where this side enters: t_in, or saturation, or wet bulb
    capacity: Array  # W/K; infinite where the side holds one temperature
    duty: Array  # by this side's own instruments alone, as heat through the surface (after heat loss)


@dataclass
class Balance:
    """Both sides as measured, before anything is inferred."""

    hot: Stream
    cold: Stream
    readings: Readings


@dataclass
class Rating:
    """Both sides with the gaps filled from the balance, and what follows from them.

    A stream's capacity is here the duty over its change, so that `Unit.conductance` gives this duty back.
    """

    hot: Stream
    cold: Stream
    readings: Readings
    duty: Array
    ua: Array  # NaN exactly where `problem` is not NONE, and always without a surface
    effectiveness: Array
    problem: Codes


@dataclass
class Film:
    """One side's clean resistance to heat, and what it depends on."""

    resistance: Array  # K/W from geometry; without geometry the right shape, at any scale
    load: Array  # the flow, or the duty where heat flux sets the film (condensing, boiling)
    exponent: float  # resistance goes about as load ** exponent: -0.8 in tubes, +1/3 condensing
    temperature: Array  # mean
    outside_range: Mask | None = None  # where the correlation is used beyond its stated range


@dataclass(frozen=True)
class SideTraits:
    """What stays the same about one side."""

    isothermal: bool  # its capacity is infinite, and its film's load is the duty
    typical_share: float  # of the clean resistance, when there is no geometry; both sum to under 1
    duty_doubt: float = 0.0  # relative 95 % error of its duty with perfect instruments: wetness, blowdown
    holdup: float | None = None  # kg of fluid inside, if known
    own_flow: bool = True  # else the other side's meter serves both
    cp_doubt: float = 0.0  # relative: how far its fluid's heat capacity may change from batch to batch


@dataclass(frozen=True)
class Limit:
    """A default operating limit on a result column, in that column's unit."""

    cause: str
    column: str
    advice: str  # the risk, and what to check first
    low: float | None = None
    high: float | None = None
    deadband: float = 0.0
    priority: Literal["high", "medium", "low"] = "medium"
    while_stopped: bool = False  # also watched when no heat passes: steam on with no water flow


@dataclass(frozen=True)
class Column:
    """A result column. The end of its name gives its unit: _c, _k, _w, _pa, _kg_s, _m_s, ..."""

    name: str
    label: str
    unit: str

    @property
    def is_flag(self) -> bool:
        return self.name.endswith(("_without_flow", "_risk"))


@dataclass(kw_only=True)
class Unit(ABC):
    """Two sides and an arrangement."""

    description: str  # "steam heater, PP2-6-2-2"
    hot_traits: SideTraits
    cold_traits: SideTraits
    area: float | None = None
    area_basis: str = "as stated"  # which surface k refers to
    has_surface: bool = True  # False for direct mixing: a balance, but no UA
    wall_resistance: float | None = None  # K/W; known exactly when `films` come from geometry
    wall_capacity: float | None = None  # J/K
    # What a quick loss can be here, likeliest first: air, flooding, bypass, frost, starved, ...
    loss_causes: tuple[str, ...] = ("bypass",)
    # False for a refrigerant, whose t_sat is usually computed from its pressure and so cannot show gas.
    gas_indicator_can_clear: bool = True
    limits: tuple[Limit, ...] = ()
    columns: tuple[Column, ...] = ()  # the keys of `indicators` and of `against_clean`
    cautions: tuple[str, ...] = field(default=())  # assumptions that `check` shows the user
    # By tag, the SI range in which its side's fluid can exist at all. Beyond it, the instrument has failed.
    plausible: dict[str, tuple[float, float]] = field(default_factory=dict)
    gives_duty: bool = True  # whether its tags are enough for a duty
    # With no meter at all, one side's flow is assumed. Duty, flows, UA and all that goes with them are then
    # on a made-up scale, and must not be shown or priced. Cleanliness and effectiveness hold.
    nominal_flow: bool = False
    lacks: tuple[str, ...] = ()  # what keeps its tags from giving a UA; empty when they are enough
    wishes: tuple[tuple[str, str], ...] = ()  # a tag or key that it does not have, and what that would add

    @property
    def has_geometry(self) -> bool:
        return self.wall_resistance is not None

    def accumulate(self, time: Array, readings: Readings, memory: dict[str, float]) -> Readings:
        """Further readings that need the past, such as a batch's heat so far.

        `memory` is updated in place and saved with the engine. How rows are cut into calls must not matter.
        """
        return {}

    @abstractmethod
    def balance(self, readings: Readings) -> Balance:
        """Each side's own duty. A heat meter (the tag `duty`) is weighed in by the caller."""

    @abstractmethod
    def rate(self, balance: Balance, duty: Array) -> Rating:
        """Back-calculate at the reconciled duty.

        Temperatures and effectiveness are given even where the duty is unknown.
        """

    @abstractmethod
    def films(self, rating: Rating) -> tuple[Film, Film]:
        """The hot and the cold film of the clean unit, at this flow, temperature and heat flux."""

    @abstractmethod
    def conductance(self, ua: Array, hot_capacity: Array, cold_capacity: Array) -> Array:
        """Duty per kelvin of (hot.t_drive - cold.t_drive) that this UA gives: the inverse of `rate`."""

    def indicators(self, rating: Rating) -> dict[str, Array]:
        """This family's own results, by column name. Rows with a problem get what can still be told."""
        return {}

    def against_clean(self, rating: Rating, clean_ua: Array) -> dict[str, Array]:
        """This family's results that need the clean UA: frost resistance, the clean Merkel number."""
        return {}

    def clean_pressure_drop(self, rating: Rating, side: Literal["hot", "cold"]) -> Array | None:
        """From geometry, in Pa; None without it."""
        return None
