"""The clean unit at any conditions: physics as the prior, and a learned correction on top.

    ln(1/UA_clean) = ln(wall + films) + level + features(conditions) . theta

Each condition gets a broken line: one slope, and bends at fixed distances from the clean period's usual
value. So what is learned at one load hardly moves another, and a load never seen keeps the prior's doubt.
"""

import sys
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from twin.arrays import Array
from twin.monitor.surface import bypass
from twin.monitor.surface.conditions import NEARLY_SHUT, Table

_BENDS = np.array([0.15, 0.5, 1.0])  # in units of an axis, to either side
_SIGNS = np.repeat([1.0, -1.0], len(_BENDS))[:, None]
_KNOTS = np.tile(_BENDS, 2)[:, None]
_SAG_SD, _SURPRISE_IN_SD = 0.8, 12.0
PER_AXIS = 1 + len(_KNOTS)


@dataclass(frozen=True)
class Axis:
    """One condition, and the prior for how ln(1/UA) follows it beyond what physics says."""

    name: str
    centre: float
    unit: float
    slope_sd: float
    bend_sd: float
    # How far an error of one unit in it would move the measured ln(1/UA). They share that error.
    shared: float = 1.0
    scales_deposit: bool = False  # it takes surface out of use, which multiplies a deposit's effect too
    slope: float = 0.0
    # At a low value never seen before, k may be far worse than expected. A controller answers a loss with a
    # higher value, so this cannot hide one.
    may_sag: bool = False
    # At a close approach, a small error along the saturation curve gives a steep slope with temperature.
    may_tilt: bool = False


@dataclass(frozen=True)
class Reference:
    source: str  # geometry, datasheet or history
    observed: str  # the column that it explains
    wall: float
    parts: dict[str, float]  # the weight of each column in the physical sum
    level: float = 0.0
    level_sd: float = 0.0
    usual: float = 0.0  # the clean logarithm at the centre, where a deposit's size is stated
    axes: tuple[Axis, ...] = ()
    centre: Array = field(default_factory=lambda: np.zeros(0))  # of the features, over the clean period
    theta: Array = field(default_factory=lambda: np.zeros(0))
    covariance: Array = field(default_factory=lambda: np.zeros((0, 0)))
    usual_u95: float = 0.05  # of UA by its instruments, at the centre
    usual_duty: float = 0.0  # a logarithm
    in_series: bool = True  # a deposit adds to it; or else it multiplies it
    valve_power: float | None = (
        None  # behind a bypass, the share sent through is about the valve to this power
    )
    period: tuple[float, float] | None = None

    @property
    def calibrated(self) -> bool:
        return self.source == "history"

    def having_learned(self, theta: Array, covariance: Array) -> "Reference":
        """Unlike `replace`, it keeps the cached properties, none of which depends on these two."""
        learned = object.__new__(Reference)
        vars(learned).update(vars(self), theta=theta, covariance=covariance)
        return learned

    def by_feature(self, key: str, equal_to: str | None = None) -> Array:
        values = np.array([getattr(axis, key) for axis in self.axes]).repeat(PER_AXIS)
        return values if equal_to is None else values == equal_to

    @property
    def has_runs(self) -> bool:
        return bool(self.axes) and self.axes[-1].name == "run_age"

    def within_run(self, age: Array) -> Array:
        """What a unit on short cycles loses in so many seconds from the start of a run."""
        share = age / self.axes[-1].unit
        return self.weigh(
            self.theta[-PER_AXIS:], np.vstack((share, np.maximum(share * _SIGNS - _KNOTS, 0.0)))
        )

    @cached_property
    def prior_variance(self) -> Array:
        variance = self.by_feature("bend_sd") ** 2
        variance[::PER_AXIS] = [axis.slope_sd**2 for axis in self.axes]
        return variance

    @cached_property
    def _scaling(self) -> Array:
        return np.array([(axis.centre, 1 / axis.unit) for axis in self.axes]).T.reshape(2, -1, 1)

    @cached_property
    def _centre(self) -> Array:
        return self.centre[:, None]

    @cached_property
    def _weights(self) -> Array:
        return np.array([*self.parts.values()])[:, None]

    @cached_property
    def form(self) -> str:
        """All that decides how it is evaluated. References of one form can be stacked."""
        axes = [(axis.name, axis.scales_deposit, axis.unit == 1.0) for axis in self.axes]
        runs = self.has_runs and self.axes[-1].unit
        return sys.intern(
            repr((self.source, self.in_series, self.valve_power is None, [*self.parts], axes, runs))
        )

    @staticmethod
    def weigh(theta: Array, features: Array) -> Array:
        return theta @ features

    def features(self, table: Table) -> Array:
        """Features by rows."""
        rows = len(table["drive"])
        values = np.array([table[axis.name] for axis in self.axes]).reshape(-1, rows)
        features = np.empty((len(self.axes), PER_AXIS, rows))
        values -= self._scaling[0]
        scaled = np.multiply(values, self._scaling[1], out=features[:, 0])[:, None]
        np.subtract(scaled, _BENDS[:, None], out=features[:, 1 : 1 + len(_BENDS)])
        np.subtract(-_BENDS[:, None], scaled, out=features[:, 1 + len(_BENDS) :])
        np.maximum(features[:, 1:], 0.0, out=features[:, 1:])
        flat = features.reshape(-1, rows)
        flat -= self._centre
        return flat

    def physical(self, table: Table) -> tuple[Array, Array, Array]:
        """By the prior alone: the whole, each part's share, and how much of a change the outlets show."""
        parts = np.exp([table[name] for name in self.parts]) * self._weights
        whole = self.wall + parts.sum(axis=0)
        if self.valve_power is None:
            return whole, parts / whole, np.ones_like(whole)
        apparent, shown = bypass.apparent(whole, table, self.valve_power)
        return apparent, parts / whole * shown, shown

    def evaluate(self, table: Table) -> "Clean":
        features = self.features(table)
        whole, shares, shown = self.physical(table)
        log = np.log(whole) + self.level + self.weigh(self.theta, features)
        if not (self.in_series and self.axes):
            return Clean(log, shares, features, np.ones_like(log), shown)
        own = log
        if self.scales_deposit.any():
            own = log - self.weigh(self.theta * self.scales_deposit, features)
        return Clean(log, shares, features, np.exp(self.usual - own), shown)

    @cached_property
    def shared(self) -> Array:
        return self.by_feature("shared")

    @cached_property
    def scales_deposit(self) -> Array:
        return self.by_feature("scales_deposit") * 1.0

    @cached_property
    def surprises(self) -> Array:
        """By feature, its variance if the prior were plain wrong; 0 where that is not allowed."""
        place = np.tile(np.append(0, _SIGNS), len(self.axes))
        sags = (self.by_feature("may_sag") > 0) & (place < 0)
        tilts = (self.by_feature("may_tilt") > 0) & (place == 0)
        return sags * _SAG_SD**2 + tilts * _SURPRISE_IN_SD**2 * self.prior_variance

    def when_open(self, table: Table) -> Array | float:
        """The clean logarithm's change with the bypass shut, the shell drained or the fan at full speed."""
        if self.valve_power is not None:
            return np.log(
                self.physical(table | {"through": 0 * table["through"]})[0] / self.physical(table)[0]
            )
        for axis, slope in zip(self.axes, self.theta[::PER_AXIS], strict=True):
            if axis.scales_deposit and axis.unit == 1.0 and axis.name != "rotor_speed":
                return np.minimum(slope, 0.0) * (np.log1p(NEARLY_SHUT) - table[axis.name])
        return np.nan

    def variance(self, features: Array) -> Array:
        """Of the clean logarithm, from what is not yet known of theta."""
        return np.einsum("ij,ij->j", self.covariance @ features, features)


@dataclass
class Clean:
    """The clean unit at each row."""

    log: Array  # of 1/UA in K/W, or of the pressure drop in Pa
    shares: Array  # of each physical part in it
    features: Array
    lever: Array  # how much more a deposit weighs here than at the centre
    shown: Array  # the share of a change in the surface's k that the apparent k shows, behind a bypass


def loss_at(level: Array | float, lever: Array | float) -> Array:
    """ln(dirty / clean), where that is `level` at the centre. A deposit adds, and a gain scales."""
    return np.log1p(np.expm1(np.maximum(level, 0.0)) * lever) + np.minimum(level, 0.0)
