"""A tube bundle in its shell, with films and pressure drop by other methods than the monitor's."""

import math
from dataclasses import dataclass
from functools import cached_property

from twin.simulator import water
from twin.simulator.numbers import Value, larger, log

GRAVITY = 9.81
STEEL_CONDUCTIVITY = 16.0
STEEL_HEAT_PER_VOLUME = 7900 * 500.0
DEPOSIT_CONDUCTIVITY = 1.2


def smooth_friction(reynolds: Value) -> Value:
    """Return Darcy's friction factor of a smooth tube, by Petukhov's equation."""
    return (0.790 * log(reynolds) - 1.64) ** -2


def gnielinski(reynolds: Value, prandtl: Value) -> Value:
    """The Nusselt number in a tube. It keeps its value at Re = 2300 below that."""
    reynolds = larger(reynolds, 2300.0)
    eighth = smooth_friction(reynolds) / 8
    return eighth * (reynolds - 1000) * prandtl / (1 + 12.7 * eighth**0.5 * (prandtl ** (2 / 3) - 1))


@dataclass(frozen=True)
class Bundle:
    """Stainless tubes on a triangular pitch, with the cold water inside them. Lengths in metres."""

    tubes: int
    length: float
    passes: int
    shell_diameter: float
    area: float  # as on the nameplate; k and Rf refer to it
    outer_diameter: float = 0.016
    wall: float = 0.001
    pitch: float = 0.021
    baffle_spacing: float = 0.2

    @cached_property
    def bore(self) -> float:
        return self.outer_diameter - 2 * self.wall

    @cached_property
    def run(self) -> float:
        """The length of all the tubes laid end to end, in m."""
        return self.tubes * self.length

    @cached_property
    def tube_section(self) -> float:
        return self.tubes / self.passes * math.pi / 4 * self.bore**2

    @cached_property
    def wall_resistance(self) -> float:
        return math.log(self.outer_diameter / self.bore) / (2 * math.pi * STEEL_CONDUCTIVITY * self.run)

    @cached_property
    def wall_capacity(self) -> float:
        return math.pi * (self.outer_diameter - self.wall) * self.wall * self.run * STEEL_HEAT_PER_VOLUME

    @cached_property
    def tube_volume(self) -> float:
        return self.tube_section * self.passes * self.length

    @cached_property
    def shell_volume(self) -> float:
        return math.pi / 4 * (self.shell_diameter**2 * self.length - self.outer_diameter**2 * self.run)

    @cached_property
    def shell_section(self) -> float:
        return self.shell_diameter * self.baffle_spacing * (1 - self.outer_diameter / self.pitch)

    @cached_property
    def shell_hydraulic_diameter(self) -> float:
        free = math.sqrt(3) / 4 * self.pitch**2 - math.pi / 8 * self.outer_diameter**2
        return 8 * free / (math.pi * self.outer_diameter)

    def tube_resistance(self, flow: Value, t: Value, t_wall: Value) -> Value:
        """Return the tube-side film's resistance in K/W, as if the whole bundle were at these conditions.

        It is Gnielinski's, with Petukhov's viscosity factor for a liquid that is heated.
        """
        viscosity, conductivity = water.viscosity(t), water.conductivity(t)
        reynolds = flow / self.tube_section * self.bore / viscosity
        nusselt = gnielinski(reynolds, viscosity * water.heat_capacity(t) / conductivity)
        nusselt = nusselt * (viscosity / water.viscosity(t_wall)) ** 0.11
        return 1 / (nusselt * conductivity * math.pi * self.run)

    def shell_resistance(self, flow: Value, t: Value, t_wall: Value) -> Value:
        """Return the film's resistance in K/W for water across the baffled bundle, by Kern's method."""
        viscosity, conductivity = water.viscosity(t), water.conductivity(t)
        reynolds = larger(flow / self.shell_section * self.shell_hydraulic_diameter / viscosity, 50.0)
        prandtl = viscosity * water.heat_capacity(t) / conductivity
        nusselt = 0.36 * reynolds**0.55 * prandtl ** (1 / 3) * (viscosity / water.viscosity(t_wall)) ** 0.14
        film = nusselt * conductivity / self.shell_hydraulic_diameter
        return 1 / (film * math.pi * self.outer_diameter * self.run)

    def condensing_resistance(self, duty: Value, t_film: Value) -> Value:
        """Return the condensate film's resistance in K/W, by Kern's film Reynolds number.

        That allows for the condensate which runs down from the upper tubes onto the lower ones.
        """
        viscosity = water.viscosity(t_film)
        loading = larger(duty, 2e3) / water.latent_heat(t_film) / (self.length * self.tubes ** (2 / 3))
        group = water.density(t_film) ** 2 * GRAVITY / (4 * loading * viscosity)
        film = 1.51 * water.conductivity(t_film) * group ** (1 / 3)
        return 1 / (film * math.pi * self.outer_diameter * self.run)

    def tube_pressure_drop(self, flow: Value, t: Value, rf: Value) -> Value:
        """Return it in Pa. The deposit narrows the bore, and each pass loses four velocity heads."""
        bore = self.bore - 2 * rf * DEPOSIT_CONDUCTIVITY
        mass_flux = flow / (self.tube_section * (bore / self.bore) ** 2)
        friction = smooth_friction(larger(mass_flux * bore / water.viscosity(t), 2300.0))
        return self.passes * (friction * self.length / bore + 4) * mass_flux**2 / (2 * water.density(t))
