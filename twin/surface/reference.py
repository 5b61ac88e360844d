"""The clean unit at any conditions: physics as the prior, and a learned correction on top.

    ln(1/UA_clean) = ln(wall + films) + level + features(conditions) . θ

θ begins with corrections of the level and of a deposit's weight. Then each condition gets a broken line of
seven pieces, laid about the clean period's usual value, and θ holds the slope of each piece. So what is
learned at one load hardly moves another, and a load never seen keeps the prior's uncertainty.
"""

import sys
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from twin.arrays import Array
from twin.surface import bypass
from twin.surface.conditions import NEARLY_SHUT, Table
from twin.surface.states import LEVER, RESPONSE, SLOPES, Records
from twin.surface.tuning import TUNING

_EDGES = np.array([-np.inf, -1.0, -0.5, -0.15, 0.15, 0.5, 1.0, np.inf])[:, None]  # in units of an axis
_AT_CENTRE = np.clip(0.0, _EDGES[:-1], _EDGES[1:])
PIECES = len(_EDGES) - 1
_MIDDLE = PIECES // 2
_BENDS_FROM_MIDDLE = np.arange(PIECES) - _MIDDLE  # negative on the low side
# How many bends two pieces have in common on their way from the middle.
_COMMON_BENDS = np.minimum.outer(abs(_BENDS_FROM_MIDDLE), abs(_BENDS_FROM_MIDDLE)) * (
    np.outer(_BENDS_FROM_MIDDLE, _BENDS_FROM_MIDDLE) > 0
)
_SAG_SD, _TILT_IN_SD = 0.8, 12.0  # of a slope that proves the prior wrong
_STEEPEST_SAG = -1.5  # k can fall somewhat faster than the flow, as where it turns laminar


@dataclass(frozen=True)
class Axis:
    """One condition, and the prior for the slope of ln(1/UA) with it, beyond what the films' laws give."""

    name: str
    centre: float
    unit: float
    slope_sd: float
    bend_sd: float  # of the change in slope from one piece to the next
    # How far an error of one unit in it would move the measured ln(1/UA), which shares that error.
    shared: float = 1.0
    scales_deposit: bool = False  # it takes surface out of use, which multiplies a deposit's effect too
    slope: float = 0.0  # the prior's mean
    # At a low value never seen before, k may be far worse than expected. A controller answers a loss with a
    # higher value, so this cannot hide one.
    may_sag: bool = False
    # At a close approach, a small error along the saturation curve gives a steep slope with temperature.
    may_tilt: bool = False
    least: float = -np.inf  # the bounds that physics sets on the slope of any piece
    most: float = np.inf

    @property
    def covariance(self) -> Array:
        """The prior covariance of its pieces' slopes."""
        return self.slope_sd**2 + self.bend_sd**2 * _COMMON_BENDS

    def response(self) -> Records:
        """Return what the filter needs to know of each piece's slope."""
        pieces, sags = np.zeros(PIECES, RESPONSE), self.may_sag & (_BENDS_FROM_MIDDLE < 0)
        pieces["variance"] = self.covariance.diagonal()
        pieces["least"] = np.where(sags, min(self.least, _STEEPEST_SAG), self.least)
        pieces["most"], pieces["in_series"] = self.most, not self.scales_deposit
        pieces["shared_error"], pieces["unlearned_above"] = self.shared, self.bend_sd**2 / 2
        pieces["sag_variance"] = _SAG_SD**2 * sags + (_TILT_IN_SD * self.slope_sd) ** 2 * self.may_tilt
        return pieces


@dataclass
class Clean:
    """The clean unit at each row."""

    log: Array  # of 1/UA in K/W, or of the pressure drop in Pa
    shares: Array  # of each physical part in it
    features: Array
    lever: Array  # how much more a deposit weighs here than at the usual load
    shown: Array  # the share of a change in the surface's k that the apparent k shows, behind a bypass


@dataclass(frozen=True)
class Reference:
    """What one unit's 1/UA, or one of its pressure drops, would be if it were clean."""

    source: str  # geometry, datasheet or history
    observed: str  # the column that it explains
    wall: float
    parts: dict[str, float]  # the weight of each column in the physical sum
    level: float = 0.0
    level_sd: float = 0.0  # of a geometry or a datasheet, which no sample can correct
    usual: float = 0.0  # the physical logarithm at the usual load, where a deposit's size is stated
    axes: tuple[Axis, ...] = ()
    theta: Array = field(default_factory=lambda: np.zeros(SLOPES))
    covariance: Array = field(default_factory=lambda: np.zeros((SLOPES, SLOPES)))  # of θ
    dirt: float = 0.0  # below zero once a cleaning has shown that the clean period had this much deposit
    usual_u95: float = 0.05  # of UA by its instruments, at the usual load
    usual_duty: float = 0.0  # a logarithm
    in_series: bool = True  # a deposit adds to it; or else it multiplies it
    valve_power: float | None = None  # behind a bypass, the share sent through is the valve to this power
    period: tuple[float, float] | None = None

    @property
    def calibrated(self) -> bool:
        return self.source == "history"

    @property
    def has_runs(self) -> bool:
        """Whether the unit is on short cycles, so that its last axis is the time since a run began."""
        return bool(self.axes) and self.axes[-1].name == "run_age"

    def having_learned(self, **changes: Array | float) -> "Reference":
        """Return it with another θ, covariance or dirt. Unlike `replace`, this keeps what is cached."""
        learned = object.__new__(Reference)
        vars(learned).update(vars(self), **changes)
        return learned

    def places_of(self, name: str) -> slice:
        """Return the places in θ of one axis."""
        first = SLOPES + PIECES * [axis.name for axis in self.axes].index(name)
        return slice(first, first + PIECES)

    def effect_of(self, name: str, table: Table) -> Array:
        """Return what has been learned of one condition: its change of the clean logarithm at each row."""
        places = self.places_of(name)
        return self.theta[places] @ self.features(table)[places]

    @cached_property
    def response(self) -> Records:
        """What the filter needs to know of each element of θ."""
        level = np.zeros(SLOPES, RESPONSE)
        level["least"], level["most"], level["shared_error"] = (-np.inf, -1.0), (np.inf, 1.0), 1.0
        found = np.concatenate([level, *(axis.response() for axis in self.axes)])
        found["in_series"] *= self.in_series
        return found

    @cached_property
    def form(self) -> str:
        """All that decides how it is evaluated. References of one form can be evaluated side by side."""
        axes = [(axis.name, axis.scales_deposit, axis.unit == 1.0) for axis in self.axes]
        runs = self.has_runs and self.axes[-1].unit
        return sys.intern(
            repr((self.source, self.in_series, self.valve_power is None, [*self.parts], axes, runs))
        )

    @cached_property
    def scaling(self) -> Array:
        """Each axis's centre, and the inverse of its unit: 2 by axes by 1."""
        return np.array([(axis.centre, 1 / axis.unit) for axis in self.axes]).T.reshape(2, -1, 1)

    @cached_property
    def weights(self) -> Array:
        """Those of `parts`, as a column."""
        return np.array([*self.parts.values()])[:, None]

    @cached_property
    def series_mask(self) -> Array:
        """A column that is 1 for each element of θ that a deposit adds to."""
        return self.response["in_series"][:, None].copy()

    def features(self, table: Table) -> Array:
        """Return features by rows: a 1 for the level, and then how far each row has gone along each piece."""
        rows = len(table["drive"])
        values = np.array([table[axis.name] for axis in self.axes]).reshape(-1, 1, rows)
        features = np.ones((SLOPES + PIECES * len(self.axes), rows))
        features[LEVER] = 0.0
        features[SLOPES:] = _along_pieces(
            (values - self.scaling[0, :, None]) * self.scaling[1, :, None]
        ).reshape(-1, rows)
        return features

    def physical(self, table: Table) -> tuple[Array, Array, Array]:
        """Return the prior's sum, each part's share of it, and how much of a change the outlets show."""
        parts = np.exp([table[name] for name in self.parts]) * self.weights
        whole = self.wall + parts.sum(axis=0)
        if self.valve_power is None:
            return whole, parts / whole, np.ones_like(whole)
        apparent, shown = bypass.apparent(whole, table, self.valve_power)
        return apparent, parts / whole * shown, shown

    def evaluate(self, table: Table, theta: Array | None = None) -> Clean:
        """Return the clean unit at each row. `theta` may give each row its own θ, as a column."""
        theta = self.theta[:, None] if theta is None else theta
        features = self.features(table)
        whole, shares, shown = self.physical(table)
        physical = np.log(whole) + self.level
        log = physical + weigh(theta, features)
        if not (self.in_series and self.axes):
            return Clean(log + self.dirt, shares, features, np.ones_like(log), shown)
        in_series = physical - self.usual + weigh(theta * self.series_mask, features)
        lever = np.exp(-(1 + theta[LEVER]) * in_series)
        if np.count_nonzero(self.dirt):
            gain = loss_at(self.dirt, lever)
            log, shares, lever = log + gain, shares * np.exp(-gain), lever * np.exp(self.dirt - gain)
        return Clean(log, shares, features, lever, shown)

    def within_run(self, age: Array, theta: Array | None = None) -> Array:
        """Return what a unit on short cycles loses in so many seconds from the start of a run."""
        theta = self.theta[:, None] if theta is None else theta
        return weigh(theta[-PIECES:], _along_pieces(age / self.axes[-1].unit))

    def when_open(self, table: Table, theta: Array) -> Array | float:
        """Return the clean logarithm's change with the bypass shut, the shell drained or the fan at full."""
        if self.valve_power is not None:
            fully_open = table | {"through": np.zeros_like(table["through"])}
            return np.log(self.physical(fully_open)[0] / self.physical(table)[0])
        for axis, slope in zip(self.axes, theta[SLOPES + _MIDDLE :: PIECES], strict=True):
            if axis.scales_deposit and axis.unit == 1.0 and axis.name != "rotor_speed":
                return np.minimum(slope, 0.0) * (np.log1p(NEARLY_SHUT) - table[axis.name])
        return np.nan

    def variance(self, features: Array) -> Array:
        """Return the variance of the clean logarithm at each row, from what is not yet known of θ."""
        return weigh(self.covariance @ features, features)

    def roughness(self, table: Table) -> Array:
        """Return how many times the usual error each row has: more at a close approach, and when idling."""
        return roughness(table["u95"] / self.usual_u95, np.exp(table["duty"] - self.usual_duty))


def roughness(accuracy: Array, duty: Array) -> Array:
    """Return how many times the usual error a sample has, from its 95 % error and duty over the usual."""
    closeness = np.sqrt(0.5 + 0.5 * np.minimum(accuracy, 50.0) ** 2)
    return np.maximum(closeness, np.minimum(TUNING.low_duty / duty, 7.0) ** 2)


def weigh(theta: Array, features: Array) -> Array:
    """Return θ . features for each row. θ is one column, or has a column for each row."""
    return np.einsum("ij,ij->j", theta, features)


def _along_pieces(scaled: Array) -> Array:
    return np.minimum(np.maximum(scaled, _EDGES[:-1]), _EDGES[1:]) - _AT_CENTRE


def loss_at(deposit: Array | float, lever: Array | float) -> Array:
    """Return ln(fouled / clean) at a load, for a deposit whose size at the usual load is given.

    A deposit is a resistance in series, so it weighs more where the clean resistance is less. A negative
    one, which is dirt that has been removed, cannot have been nearly all of the resistance at any load.
    """
    return np.log(np.maximum(1 + np.expm1(deposit) * lever, np.exp(2 * np.minimum(deposit, 0.0))))
