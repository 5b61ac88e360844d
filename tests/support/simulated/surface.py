"""Films whose response to load is drawn at random, and the heat that they pass."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tests.support.simulated.draws import Draws
from twin.arrays import Array
from twin.simulator import water
from twin.simulator.numbers import Value

_PASSES = 3  # of properties at the mean temperatures
_HALVINGS = 16


@dataclass(frozen=True)
class Fluid:
    cp: Callable[[Value], Value]
    viscosity: Callable[[Value], Value]  # in any unit


WATER = Fluid(water.heat_capacity, water.viscosity)


@dataclass(frozen=True)
class Film:
    """One side. At its nominal flow and temperature, it has this share of the clean resistance."""

    share: float
    flow: float
    temperature: float
    exponent: float = 0.8  # on flow
    viscous: float = 0.0  # the exponent on 1 / viscosity
    laminar_below: float = 0.0  # as a share of the nominal Reynolds number
    laminar_loss: float = 0.0  # of the film coefficient
    fluid: Fluid = WATER

    def resistance(self, flow: Value, temperature: Value) -> Value:
        thinness = self.fluid.viscosity(self.temperature) / self.fluid.viscosity(temperature)
        coefficient = (flow / self.flow) ** self.exponent * thinness**self.viscous
        if self.laminar_loss:
            turbulent = 0.5 + 0.5 * np.tanh(6 * np.log(flow / self.flow * thinness / self.laminar_below))
            coefficient = coefficient * (1 - self.laminar_loss * (1 - turbulent))
        return self.share / coefficient


def draw_film(
    draws: Draws, share: float, flow: float, temperature: float, fluid: Fluid = WATER, laminar: bool = False
) -> Film:
    exponent, viscous = draws.between(0.3, 1.0), draws.between(0.1, 0.55)
    below, loss = draws.between(0.5, 0.8), draws.between(0.2, 0.45) * laminar
    return Film(share, flow, temperature, exponent, viscous, below, loss, fluid)


@dataclass(frozen=True)
class Passed:
    hot_out: Array
    cold_out: Array
    duty: Array
    cleanliness: Array


@dataclass(frozen=True)
class Surface:
    ua: float  # clean, at nominal conditions
    hot: Film
    cold: Film

    def _clean(self, hot_flow: Value, hot: Value, cold_flow: Value, cold: Value) -> Value:
        wall = 1 - self.hot.share - self.cold.share
        return wall + self.hot.resistance(hot_flow, hot) + self.cold.resistance(cold_flow, cold)

    def counterflow(
        self,
        hot_flow: Array,
        hot_in: Array,
        cold_flow: Array,
        cold_in: Array,
        deposit: Value,
        gain: Value = 1,
    ) -> Passed:
        """`gain` multiplies the clean unit's UA."""
        hot_out, cold_out = hot_in, cold_in
        for _ in range(_PASSES):
            hot, cold = (hot_in + hot_out) / 2, (cold_in + cold_out) / 2
            hot_rate, cold_rate = hot_flow * self.hot.fluid.cp(hot), cold_flow * self.cold.fluid.cp(cold)
            clean = self._clean(hot_flow, hot, cold_flow, cold) / gain
            ua = self.ua / (clean + deposit)
            # The difference between the streams changes by e^-spread along the surface.
            spread = ua * (1 / hot_rate - 1 / cold_rate) + 1e-12
            duty = (hot_in - cold_in) / (spread / -np.expm1(-spread) / ua + 1 / cold_rate)
            hot_out, cold_out = hot_in - duty / hot_rate, cold_in + duty / cold_rate
        return Passed(hot_out, cold_out, duty, np.asarray(clean / (clean + deposit)))

    def condensing(self, t_sat: Array, flow: Array, t_in: Array, deposit: Value, in_use: Value = 1) -> Passed:
        """The hot film's "flow" is the difference between the steam and the inlet."""
        t_out = t_in
        for _ in range(_PASSES):
            mean = (t_in + t_out) / 2
            rate = flow * self.cold.fluid.cp(mean)
            clean = self._clean(t_sat - t_in, t_sat, flow, mean)
            t_out = t_sat - (t_sat - t_in) * np.exp(-in_use * self.ua / (clean + deposit) / rate)
        return Passed(t_sat, t_out, rate * (t_out - t_in), np.asarray(clean / (clean + deposit)))


def settle(rising: Callable[[Array], Array], target: Array, low: Value, high: Value) -> Array:
    """Where a controller ends up: at the input that gives the target, or at the end of its travel."""
    below, above = np.zeros_like(target) + low, np.zeros_like(target) + high
    for _ in range(_HALVINGS):
        middle = (below + above) / 2
        short = rising(middle) < target
        below, above = np.where(short, middle, below), np.where(short, above, middle)
    return (below + above) / 2


def valve_position(draws: Draws, share: Array) -> Array:
    """In %, for a share of the full flow. The curve is anything from quick-opening to equal-percentage."""
    bend = draws.between(-1.5, 3.0)
    return 100 * np.log1p(np.clip(share, 0, 1) * np.expm1(bend)) / bend
