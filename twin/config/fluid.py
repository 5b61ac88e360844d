"""The `fluid` key of a side."""

import re
from itertools import pairwise
from typing import Annotated, Any, NamedTuple, Self

from pydantic import AfterValidator, BeforeValidator, Field, PlainSerializer, PlainValidator, model_validator

from twin.config.base import Section
from twin.config.quantities import Conductivity, Density, Fraction, SpecificEnergy, SpecificHeat, Temperature
from twin.config.units import parse_quantity
from twin.physics.names import resolve_fluid

Share = Annotated[Fraction, Field(ge=0, le=1)]
_CURVE = "{40 degC: 46 cSt, 100 degC: 6.8 cSt}"
_GRADE = re.compile(r"(?i)\s*(?:iso)?[-_ ]*vg[-_ ]*(\d+)(?: oil)?\s*")


class ViscosityAt(NamedTuple):
    temperature: float
    value: float  # m2/s if kinematic, else Pa s
    kinematic: bool


def _read_viscosity(written: Any) -> float | tuple[ViscosityAt, ...]:
    if not isinstance(written, dict):
        value, kinematic = _viscosity(written)
        if kinematic:
            raise ValueError(f"'{written}' holds at one temperature. Name it and a second, like {_CURVE}")
        return value
    points = sorted(
        ViscosityAt(parse_quantity(at, "temperature")[0], *_viscosity(value)) for at, value in written.items()
    )
    if not points or len({point.kinematic for point in points}) > 1:
        raise ValueError(f"needs its points in one kind of unit, cSt or cP. Write it like {_CURVE}")
    if not all(200 <= point.temperature <= 700 for point in points):
        raise ValueError("has a temperature outside -70 to 430 degC. Check its unit")
    for cooler, warmer in pairwise(points):
        if warmer.value >= cooler.value or warmer.temperature < cooler.temperature + 5:
            raise ValueError(f"must fall as the liquid warms, over 5 K or more. Write it like {_CURVE}")
    return tuple(points)


def _viscosity(written: Any) -> tuple[float, bool]:
    value, unit = parse_quantity(written, "any_viscosity")
    if value <= 0:
        raise ValueError(f"'{written}' is not above 0. Give the viscosity, like 46 cP")
    return value, unit.kind == "kinematic_viscosity"


class FluidSpec(Section):
    """One of three things: a name, given properties, or a flue gas by its composition."""

    name: Annotated[str, AfterValidator(resolve_fluid)] | None = None

    cp: SpecificHeat | None = Field(default=None, gt=0)
    density: Density | None = Field(
        default=None,
        gt=0,
        description="For a gas metered in Nm3, at 0 degC and 1 atm; with iso_vg, at 15 degC.",
    )
    conductivity: Conductivity | None = Field(default=None, gt=0)
    viscosity: Annotated[
        float | tuple[ViscosityAt, ...] | None,
        PlainValidator(_read_viscosity, json_schema_input_type=str | dict[str, str]),
        PlainSerializer(lambda viscosity: viscosity),
    ] = Field(default=None, description=f"One value, or by temperature: {_CURVE}.")
    latent_heat: SpecificEnergy | None = Field(default=None, gt=0)
    freezing_point: Temperature | None = None

    iso_vg: float | None = Field(default=None, ge=2, le=3200, description="A mineral oil's viscosity grade.")
    api_gravity: float | None = Field(default=None, ge=0, le=90, description="Of a crude oil or a fraction.")
    watson_k: float | None = Field(
        default=None, ge=10, le=13, description="From 10, aromatic, to 13, paraffinic. Default: 11.8."
    )

    co2: Share | None = Field(
        default=None, description="Of the wet gas by volume, as are h2o and o2. The rest is N2."
    )
    h2o: Share | None = None
    o2: Share | None = None

    @property
    def is_flue_gas(self) -> bool:
        return any(share is not None for share in (self.co2, self.h2o, self.o2))

    @property
    def is_oil(self) -> bool:
        return self.iso_vg is not None or self.api_gravity is not None

    @property
    def follows_temperature(self) -> bool:
        """Whether the properties given in the plant file vary with temperature: an oil's, or a curve."""
        return self.is_oil or isinstance(self.viscosity, tuple)

    @model_validator(mode="after")
    def _is_one_thing(self) -> Self:
        given = any((self.cp, self.density, self.conductivity, self.viscosity, self.latent_heat, self.is_oil))
        if bool(self.name) + given + self.is_flue_gas != 1:
            raise ValueError(
                "give one of: a name, properties (cp, density; api_gravity; iso_vg), "
                "or a composition (co2, h2o, o2)"
            )
        if given and not (self.cp or self.latent_heat or self.is_oil):
            raise ValueError("given properties need cp. Add it, like cp: 2.4 kJ/(kg*K)")
        if self.cp and not 100 <= self.cp <= 50e3:  # mercury has 140, and hydrogen 14,300
            raise ValueError(f"no fluid has a cp of {self.cp:g} J/(kg*K). Check kJ against J")
        if sum(share or 0 for share in (self.co2, self.h2o, self.o2)) > 1:
            raise ValueError("co2, h2o and o2 add up to over 100 %. Give each as a share of the wet gas")
        return self

    @model_validator(mode="after")
    def _says_each_thing_once(self) -> Self:
        if self.iso_vg and self.viscosity:
            raise ValueError("iso_vg and viscosity say the same thing. Keep one")
        if self.api_gravity is not None and self.density:
            raise ValueError("api_gravity and density say the same thing. Keep one")
        if self.iso_vg and self.density and not 600 <= self.density <= 1200:
            raise ValueError(f"no oil has a density of {self.density:g} kg/m3. Check its unit")
        if self.watson_k and not self.is_oil:
            raise ValueError("watson_k describes a petroleum fraction. Add api_gravity, or remove it")
        if isinstance(self.viscosity, tuple) and not self.is_oil:
            if len(self.viscosity) < 2:
                raise ValueError(f"viscosity needs a second temperature. Write it like {_CURVE}")
            if self.viscosity[0].kinematic and not self.density:
                raise ValueError("a viscosity in cSt needs a density. Add it, like density: 870 kg/m3")
        return self


def _named(written: Any) -> Any:
    if isinstance(written, dict | FluidSpec):
        return written
    if grade := _GRADE.fullmatch(str(written)):
        return {"iso_vg": grade[1]}
    return FluidSpec.model_construct(name=resolve_fluid(str(written)))


NamedOrGiven = Annotated[FluidSpec, BeforeValidator(_named, json_schema_input_type=str | FluidSpec)]
