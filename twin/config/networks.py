"""Exchangers that share a stream: how they are piped, and what their product's heat is worth."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from twin.arrays import DAY
from twin.config.base import Section
from twin.config.quantities import (
    Duration,
    EnergyPrice,
    Fraction,
    MassPerEnergy,
    Moment,
    TemperatureDifference,
)


def _listed(written: Any) -> Any:
    return [written] if isinstance(written, str) else written


class Part(Section):
    """One thing that a stream passes: a side such as E-1.cold, parallel branches, or a step."""

    side: str | None = None
    parallel: "tuple[Path, ...] | None" = Field(
        None, description="Branches that split here and mix again. An empty one is a bypass."
    )
    shares: tuple[Annotated[Fraction, Field(gt=0, lt=1)], ...] | None = Field(
        None, description="Of the flow, for each branch, where the split is known to stay the same."
    )
    when_stopped: Literal["shut", "bypassed"] | None = Field(
        None, description="What becomes of a stopped unit's branch, where the balances cannot tell."
    )
    step: str | None = Field(None, description="The name of something that changes the temperature.")
    drop: TemperatureDifference | None = Field(
        None, description="Across the step. Default: as the thermometers show."
    )

    @model_validator(mode="before")
    @classmethod
    def _a_word_is_a_side(cls, data: Any) -> Any:
        if isinstance(data, list):
            raise ValueError("is a list inside a stream. For branches, write {parallel: [[...], [...]]}")
        return {"side": data} if isinstance(data, str) else data

    @model_validator(mode="after")
    def _is_one_thing(self) -> Self:
        if sum(key is not None for key in (self.side, self.parallel, self.step)) != 1:
            raise ValueError("must be one of: a side such as E-1.cold, {parallel: [...]}, or {step: NAME}")
        if self.side is not None and not self.side.endswith((".hot", ".cold")):
            raise ValueError(f"'{self.side}' names no side. Write {self.side}.hot or {self.side}.cold")
        if self.drop is not None and self.step is None:
            raise ValueError("has a drop, which only a step has. Write {step: desalter, drop: 8 K}")
        if self.parallel is not None and (len(self.parallel) < 2 or sum(not b for b in self.parallel) > 1):
            raise ValueError("needs two or more branches, of which one may be empty: [[E-3.cold], []]")
        if self.when_stopped and self.parallel is None:
            raise ValueError("has when_stopped, which only branches have. Put it beside `parallel`")
        if self.shares is not None:
            if len(self.shares) != len(self.parallel or ()):
                raise ValueError("needs one share for each parallel branch, such as shares: [40 %, 60 %]")
            if abs(sum(self.shares) - 1) > 0.02:
                raise ValueError(f"has shares that add up to {sum(self.shares):.0%}. Make them 100 %")
        return self


Path = Annotated[
    tuple[Annotated[Part, BeforeValidator(lambda part: part, json_schema_input_type=str | Part)], ...],
    BeforeValidator(_listed),
]


def sides_in(path: Path) -> Iterator[tuple[str, str]]:
    """Yield the exchanger and the side, hot or cold, of each pass, in the order of flow."""
    for part in path:
        if part.side:
            unit, _, side = part.side.rpartition(".")
            yield unit, side
        for branch in part.parallel or ():
            yield from sides_in(branch)


class NetworkEconomics(Section):
    heat_price: EnergyPrice | None = Field(None, description="What the heat that the product lacks costs.")
    co2_factor: MassPerEnergy | None = Field(None, ge=0, description="CO2 per unit of fuel energy.")


class ReferencePeriod(Section):
    start: Moment
    end: Moment

    @model_validator(mode="after")
    def _ends_after_it_starts(self) -> Self:
        if self.end <= self.start:
            raise ValueError("ends before it starts. A date alone means 00:00")
        return self


class Network(Section):
    description: str = ""
    streams: Annotated[dict[str, Annotated[Path, Field(min_length=1)]], Field(min_length=1)]
    product: str | None = Field(None, description="The stream whose shortfall is bought. Default: the first.")
    cp_varies: dict[str, Annotated[Fraction, Field(ge=0, le=0.3)]] = Field(
        default_factory=dict,
        description="By stream, how far its cp moves with its composition. Default: 5 % for a product that "
        "is given by api_gravity, 2 % for other such streams, and else 0.",
    )
    economics: NetworkEconomics = Field(default_factory=NetworkEconomics)
    cleaned_together: tuple[tuple[str, ...], ...] = Field(
        (), description="Groups of exchangers that can only be taken out as one."
    )
    horizon: Duration = Field(
        730 * DAY, ge=7 * DAY, le=3660 * DAY, description="How far ahead cleanings are scheduled."
    )
    until: Moment | None = Field(None, description="The shutdown that ends the run, in place of the horizon.")
    reference: ReferencePeriod | None = Field(
        None, description="Whose flows and inlets the normalised outlet is taken at. Default: the first week."
    )

    @property
    def units(self) -> list[str]:
        """The names of its exchangers: those on the product first, in the order of flow."""
        paths = (self.streams.get(self.product_name, ()), *self.streams.values())
        return list(dict.fromkeys(unit for path in paths for unit, _ in sides_in(path)))

    @property
    def product_name(self) -> str:
        return self.product or next(iter(self.streams))
