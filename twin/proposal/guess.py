"""What has been guessed so far about one exchanger, and why."""

from dataclasses import dataclass, field

from twin.proposal.columns import Column
from twin.proposal.headings import Heading, in_common
from twin.proposal.proposed import Sureness
from twin.proposal.vocabulary import fluids

SIDES = ("hot", "cold")
OTHER_SIDE = {"hot": "cold", "cold": "hot"}
GASES = ("air", "flue_gas", "gas")  # among the fluids of words.yaml
TEMPERATURES = ("hot.t_in", "hot.t_out", "cold.t_in", "cold.t_out")
BY_HEADING, BY_LEVEL, BY_BALANCE = "by its heading", "by its place among the others", "by the heat balance"
_FLUE_GAS_ABOVE = 423.0  # K, which is 150 degC
_FEWEST_FIRING = 0.25  # of the rows, since a boiler may stand for the rest


@dataclass
class Guess:
    column: Column
    why: str = BY_HEADING
    sureness: Sureness = "sure"
    unit: str = ""

    def __post_init__(self) -> None:
        self.unit = self.unit or self.column.unit


@dataclass(eq=False)
class Guessed:
    columns: list[Column]  # all that it may draw on
    tags: dict[str, Guess] = field(default_factory=dict)
    saturated: list[str] = field(default_factory=list)  # the sides that condense or boil
    vapour: str = "water"  # the fluid of those sides, as the plant file names it
    neighbours: list[Heading] = field(default_factory=list)  # the other streams among the columns
    remarks: list[str] = field(default_factory=list)

    @property
    def sides(self) -> list[str]:
        """Return the sides that are known by an inlet and an outlet temperature."""
        return [side for side in SIDES if side not in self.saturated]

    @property
    def has_all_temperatures(self) -> bool:
        return all(self.thermometers(side) for side in self.sides) and all(
            f"{side}.pressure" in self.tags or f"{side}.t_sat" in self.tags for side in self.saturated
        )

    def spare(self, kind: str) -> list[Column]:
        """Return the columns of this kind that have no tag yet, and do not name another exchanger."""
        used = {guess.column for guess in self.tags.values()}
        unit = in_common([one.said for one in used])
        return [
            one
            for one in self.columns
            if one.kind == kind and one not in used and not one.said.is_of_another_unit(unit)
        ]

    def thermometers(self, side: str) -> tuple[Column, Column] | None:
        """Return a side's warmer and cooler thermometer, if it has both."""
        if not all(f"{side}.{end}" in self.tags for end in ("t_in", "t_out")) or side in self.saturated:
            return None
        inlet, outlet = (self.tags[f"{side}.{end}"].column for end in ("t_in", "t_out"))
        return (inlet, outlet) if side == "hot" else (outlet, inlet)

    def said_of(self, side: str) -> Heading:
        """Return what the names of a side's thermometers, or of its saturation, say of its stream."""
        tags = (f"{side}.{name}" for name in ("t_in", "t_out", "t_sat", "pressure"))
        return in_common([self.tags[tag].column.said for tag in tags if tag in self.tags])

    def fluid(self, side: str) -> str:
        """Return a side's fluid as `words.yaml` names it. It is water unless the names say otherwise."""
        named = [name for name in fluids() if self.said_of(side).has(name)]
        # In "Wort cooler water in" against "Wort cooler in", the wort is the other side's.
        own = [name for name in named if not self.said_of(OTHER_SIDE[side]).has(name)]
        return next(iter(own or named), "water")

    @property
    def is_fired(self) -> bool:
        """Tell whether the hot side is flue gas, which a plain "gas" is taken for if it enters hot enough."""
        fluid, inlet = self.fluid("hot"), self.tags.get("hot.t_in")
        is_hot = inlet is not None and (inlet.column.kelvin > _FLUE_GAS_ABOVE).mean() > _FEWEST_FIRING
        return fluid == "flue_gas" or (fluid == "gas" and bool(is_hot))

    @property
    def is_water(self) -> bool:
        """Tell whether both sides are water, so that the two duties can be compared by size."""
        return all(self.fluid(side) == "water" for side in self.sides)
