"""One stream's way through a unit, and the film and pressure drop that it has there when clean."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from twin.arrays import ZERO_CELSIUS, Array, Mask
from twin.equipment.sides.base import Side, positive
from twin.equipment.sides.boiling import BoilingSide
from twin.equipment.sides.condensing import CondensingSide
from twin.equipment.sides.gas import GasSide
from twin.equipment.sides.humid import CoilAirSide
from twin.equipment.sides.liquid import LiquidSide
from twin.equipment.sides.saturated import SaturatedSide
from twin.equipment.sides.sensible import SensibleSide
from twin.equipment.unit import Film, Rating
from twin.physics import convection, phase_change

_GAS_RADIATES = ZERO_CELSIUS + 300  # and no film here counts radiation


@dataclass(frozen=True)
class Channel:
    """What a stream that keeps its phase runs through."""

    flow_area: float
    diameter: float  # of the Reynolds and Nusselt numbers
    nusselt: Callable[[Array, Array], Array]  # of Re and Pr
    exponent: float  # of Re, in its usual range
    re_range: tuple[float, float]
    velocity_heads: Callable[[Array], Array] | None = None  # of Re; lost from nozzle to nozzle


@dataclass(frozen=True)
class Passage:
    area: float
    channel: Channel | None  # None when the dimensions given do not tell it
    nusselt_constant: float  # of a condensate film
    drain_length: float  # that goes with that constant
    volume: float | None = None
    fin_efficiency: Callable[[Array], Array] | None = None  # of the film coefficient
    fin_share: float = 0.0  # of the area

    def film(self, side: Side, rating: Rating) -> Film:
        film = self._without_fin_loss(side, rating)
        if self.fin_efficiency:
            film.resistance /= 1 - self.fin_share * (
                1 - self.fin_efficiency(1 / (self.area * film.resistance))
            )
        return film

    def efficiency_of_fins(self, side: Side, rating: Rating) -> Array:
        assert self.fin_efficiency is not None
        return self.fin_efficiency(1 / (self.area * self._without_fin_loss(side, rating).resistance))

    def _without_fin_loss(self, side: Side, rating: Rating) -> Film:
        if isinstance(side, SaturatedSide):
            load, temperature = rating.duty, side.stream(rating).t_drive
            coefficient, exponent, outside = self._changing_phase(side, rating)
        else:
            assert isinstance(side, SensibleSide | CoilAirSide) and self.channel is not None
            stream = side.stream(rating)
            load, temperature = stream.flow, (stream.t_in + stream.t_out) / 2
            coefficient, outside = self._convecting(side, self.channel, rating, temperature)
            exponent = -self.channel.exponent
        return Film((1 / self.area) / coefficient, load, exponent, temperature, outside)

    def _convecting(
        self, side: SensibleSide | CoilAirSide, channel: Channel, rating: Rating, mean: Array
    ) -> tuple[Array, Mask]:
        state = side.fluid.table.at(mean)
        re = positive(side.stream(rating).flow) * (channel.diameter / channel.flow_area) / state["mu"]
        pr = state["pr"]
        coefficient = channel.nusselt(re, pr) * state["k"] / channel.diameter
        if isinstance(side, LiquidSide):
            wall = mean - rating.duty / (coefficient * (side.sign * self.area))
            coefficient *= convection.wall_factor(pr, side.fluid.table.nearest(wall)["pr"])
        elif isinstance(side, CoilAirSide):
            coefficient *= side.wet_factor(rating.readings, side.stream(rating).t_out)
        outside = (re < channel.re_range[0]) | (re > channel.re_range[1]) | (pr > 2500)
        if isinstance(side, GasSide) and side.water_share:
            outside |= mean > _GAS_RADIATES
        return coefficient, outside

    def _changing_phase(self, side: SaturatedSide, rating: Rating) -> tuple[Array, float, Mask | None]:
        assert side.saturation is not None
        flux, t_sat = positive(rating.duty) / self.area, side.vapour_temperature(side.stream(rating))
        if isinstance(side, CondensingSide):
            state = side.saturation.by_temperature.at(t_sat)
            film = phase_change.condensing(state["drainage"], flux, self.nusselt_constant, self.drain_length)
            if self.nusselt_constant != phase_change.VERTICAL:
                return film, 1 / 3, None
            return film, 1 / 3, 4 * flux * self.drain_length / state["latent_mu"] > 1800  # a turbulent film
        assert isinstance(side, BoilingSide)
        if side.saturation.name == "Ammonia":
            tested = np.abs(t_sat - (ZERO_CELSIUS - 18.5)) <= 19
            return phase_change.ammonia_bundle(flux), -0.6, ~tested & ~np.isnan(t_sat)
        reduced = side.saturation.pressure(t_sat) / side.saturation.critical_pressure
        return side.pool_film(rating, flux), -0.67, (reduced < 0.001) | (reduced > 0.9)

    def pressure_drop(self, side: Side, rating: Rating) -> Array | None:
        channel = self.channel
        if channel is None or channel.velocity_heads is None or not isinstance(side, SensibleSide):
            return None
        state = side.mean_state(rating)
        mass_flux = positive(side.stream(rating).flow) / channel.flow_area
        heads = channel.velocity_heads(mass_flux * channel.diameter / state["mu"])
        return heads * mass_flux * mass_flux / (2 * side.density(state, rating.readings))


@dataclass(frozen=True)
class Surface:
    hot: Passage
    cold: Passage
    area: float
    area_basis: str
    wall_resistance: float
    wall_capacity: float | None = None
    tube_side: str | None = None

    def of(self, side: Side) -> Passage:
        return self.hot if side.name == "hot" else self.cold
