"""What `init` makes of exported history, as plain data. `proposing.propose_plant` gives it."""

from dataclasses import dataclass, field
from typing import Any, Literal

# sure: its heading or the heat balance says so. likely: its level does. unsure: the user must check it.
Sureness = Literal["sure", "likely", "unsure"]


@dataclass
class ProposedTag:
    column: str
    unit: str  # of the amount, for a counter
    sureness: Sureness
    why: str  # "by its heading"
    typical: float  # the column's median
    unit_is_stated: bool  # by the file; otherwise it is a guess of its own
    counter: Literal["total", "interval"] | None = None
    where: dict[str, str] = field(default_factory=dict)

    @property
    def keys(self) -> dict[str, Any]:
        """Return the tag's keys as the plant file has them."""
        keys = {"column": self.column, "where": self.where, "unit": self.unit, "counter": self.counter}
        return {key: value for key, value in keys.items() if value}


@dataclass
class ProposedExchanger:
    name: str
    kind: str  # as `hxtwin init --list` names it
    make_up: dict[str, Any]  # the plant file's arrangement, hot and cold
    tags: dict[str, ProposedTag]
    missing: dict[str, str]  # the tags that a first result still needs, each with a usual unit
    remarks: list[str] = field(default_factory=list)  # on the heat balance, and on what could not be told


@dataclass
class FoundColumn:
    heading: str
    unit: str  # empty where the file gives none
    typical: float
    measures: (
        str | None
    )  # temperature, flow, pressure, dp, duty, valve, setpoint, running, humidity or wet_bulb
    where: dict[str, str] = field(default_factory=dict)


@dataclass
class Proposal:
    exchangers: list[ProposedExchanger]  # at least one, though it may have no tags
    columns: list[FoundColumn]  # all that hold numbers, used or not
    ambient_pressure: float | None = None  # Pa, from a barometer's column
    display_units: Literal["si", "us", "kcal"] = "si"  # the system that the tags' units belong to
    notes: list[str] = field(default_factory=list)  # on reading the files
