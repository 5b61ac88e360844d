"""A network as numbered quantities (temperatures, flows, duties) and the parts that join them."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from twin.arrays import Array, Mask
from twin.config.networks import Path, sides_in
from twin.config.piping import HEADER_TAGS, origin_of
from twin.config.plant import Exchanger, Plant
from twin.equipment.build import build_unit
from twin.equipment.sides.sensible import SensibleSide
from twin.equipment.two_sided import TwoSidedUnit
from twin.errors import InputError
from twin.physics.fluids import Fluid

Kind = Literal["temperature", "flow", "duty"]
SIDES = ("hot", "cold")
# 95 % of the cp of a petroleum stream, as the feed changes. By Watson and Nelson's formula, 5 % is about
# 8 degrees API with 0.4 of Watson's K. The other streams are cut to a specification, so they move less.
_CP_OF_CRUDE, _CP_OF_A_CUT = 0.05, 0.02


@dataclass(frozen=True)
class Pass:
    """A stream's way through one side of a unit. Here and below, an `int` is the number of a quantity."""

    unit: str
    side: str
    t_in: int
    t_out: int
    flow: int
    duty: int
    fluid: Fluid
    kept: float  # the share of its heat that passes the surface
    duty_u95: float  # relative 95 % error of its duty with perfect instruments

    @property
    def sign(self) -> float:
        """The sign of outlet minus inlet: 1 on a cold side, and -1 on a hot one."""
        return 1.0 if self.side == "cold" else -1.0


@dataclass(frozen=True)
class Step:
    """Something other than an exchanger that lowers a stream's temperature: by `drop` K, if stated."""

    name: str
    t_in: int
    t_out: int
    drop: float | None


@dataclass(frozen=True)
class Line:
    """Parts that one flow passes in turn: a whole stream, or a branch."""

    name: str
    t_in: int
    t_out: int
    flow: int
    parts: "tuple[Part, ...]"


@dataclass(frozen=True)
class Split:
    """Parallel branches, from the header where they part to the mix. `flow` is the header's."""

    t_in: int
    t_out: int  # after the mix
    flow: int
    branches: tuple[Line, ...]
    shares: tuple[float, ...] | None
    fluid: Fluid
    when_stopped: Literal["shut", "bypassed"] | None

    @property
    def flows(self) -> list[int]:
        return [branch.flow for branch in self.branches]


@dataclass(frozen=True)
class VaryingStream:
    """A stream whose cp moves with its composition."""

    name: str
    flows: tuple[int, ...]  # its own and its branches'
    u95: float  # relative


Part = Pass | Step | Split


@dataclass(frozen=True)
class Sensor:
    """One instrument. Several units may list it; its alarms go to the first."""

    listed: tuple[tuple[str, str], ...]  # unit and tag
    quantity: int

    @property
    def name(self) -> str:
        return ".".join(self.listed[0])

    @property
    def is_on_header(self) -> bool:
        """Whether its tag says that it is for all of some parallel branches."""
        return self.listed[0][1].partition(".")[2] in HEADER_TAGS


def in_order(parts: tuple[Part, ...]) -> Iterator[Part]:
    """Yield every part, those inside branches too, each after all the parts that feed it."""
    for part in parts:
        for branch in part.branches if isinstance(part, Split) else ():
            yield from in_order(branch.parts)
        yield part


def passes_in(parts: tuple[Part, ...]) -> list[Pass]:
    return [part for part in in_order(parts) if isinstance(part, Pass)]


def heat_content(fluid: Fluid, temperature: Array) -> tuple[Array, Array]:
    """Return the enthalpy in J/kg and cp in J/(kg K), at temperatures in K.

    Past the table's ends the enthalpy goes on straight, so that an iteration finds its way back.
    """
    row = fluid.table.nearest(temperature)
    cp = row.slope("h")
    return row["h"] + cp * (temperature - row.x), cp


def mean_cp(fluid: Fluid, one: Array, other: Array) -> Array:
    """Return the mean cp between two temperatures, in J/(kg K)."""
    (h_one, cp), (h_other, _) = heat_content(fluid, one), heat_content(fluid, other)
    apart = np.abs(one - other) > 1e-3
    return np.where(apart, (h_one - h_other) / np.where(apart, one - other, 1.0), cp)


class Layout:
    """One network of a plant file. `kinds` and `names` have an entry for each of its quantities."""

    def __init__(self, name: str, plant: Plant) -> None:
        self.name, self.site, self.spec = name, plant.site, plant.networks[name]
        self.exchangers: dict[str, Exchanger] = {unit: plant.exchangers[unit] for unit in self.spec.units}
        self.units = {unit: self._built(unit) for unit in self.exchangers}
        self.place = {unit: place for place, unit in enumerate(self.units)}  # in arrays by unit
        self.kinds: list[Kind] = []
        self.at: dict[tuple[str, str], int] = {}  # the quantity that each unit's tag would measure
        for unit in self.units:
            self.at[unit, "duty"] = self._new("duty")

        self.streams = {stream: self._line(stream, path) for stream, path in self.spec.streams.items()}
        self.product = self.streams[self.spec.product_name]
        self.lines = [*self.streams.values(), *self._sides_on_their_own()]
        self.parts = [part for line in self.lines for part in in_order(line.parts)]
        self.passes = {(part.unit, part.side): part for part in self.parts if isinstance(part, Pass)}
        self.splits = [part for part in self.parts if isinstance(part, Split)]
        self._stream_through = {(p.unit, p.side): line for line in self.lines for p in passes_in(line.parts)}
        self.branches = [branch for split in self.splits for branch in split.branches]
        self.varying = [stream for line in self.lines if (stream := self._varying(line)).u95]
        self.sensors = self._sensors()
        self.is_temperature = np.array(self.kinds) == "temperature"
        self.is_flow = np.array(self.kinds) == "flow"

        named = {quantity: ".".join(place) for place, quantity in reversed(self.at.items())}
        self.names = [named.get(number, f"{kind} {number}") for number, kind in enumerate(self.kinds)]

    def sensible(self, unit: str, side: str) -> SensibleSide | None:
        """Return the side if it only changes temperature. Any other is described by its own tags alone."""
        found = getattr(self.units[unit], side)
        return found if isinstance(found, SensibleSide) else None

    def passes_of(self, unit: str) -> list[Pass]:
        """Return the unit's passes, the hot one first. A side that condenses or boils has none."""
        return [self.passes[unit, side] for side in SIDES if (unit, side) in self.passes]

    def passing(self, flow: int) -> list[str]:
        """Return the units that some of this flow passes."""
        lines = (line for line in (*self.lines, *self.branches) if line.flow == flow)
        return [part.unit for line in lines for part in passes_in(line.parts)]

    def stream_of(self, sensor: Sensor) -> Line | None:
        """Return the whole stream that a sensor is on, or None for one that reads a duty."""
        unit, tag = sensor.listed[0]
        return self._stream_through.get((unit, tag.partition(".")[0]))

    def served_by(self, sensor: Sensor) -> list[str]:
        """Return the units on the stream that a sensor reads, which may all come to depend on it."""
        stream = self.stream_of(sensor)
        return [part.unit for part in passes_in(stream.parts)] if stream else [sensor.listed[0][0]]

    def branches_out(self, split: Split, stopped: Mask) -> Mask:
        """Return, as branches by rows, those whose units are all stopped. `stopped` is rows by units."""
        places = ([self.place[part.unit] for part in passes_in(branch.parts)] for branch in split.branches)
        return np.array([stopped[:, own].all(axis=1) & bool(own) for own in places])

    def _varying(self, line: Line) -> VaryingStream:
        passes = passes_in(line.parts)
        fluid = getattr(self.exchangers[passes[0].unit], passes[0].side).fluid
        usual = _CP_OF_CRUDE if line is self.product else _CP_OF_A_CUT
        u95 = self.spec.cp_varies.get(line.name, usual if fluid and fluid.api_gravity is not None else 0.0)
        inside = (flow for part in in_order(line.parts) if isinstance(part, Split) for flow in part.flows)
        return VaryingStream(line.name, (line.flow, *inside), u95)

    def _built(self, name: str) -> TwoSidedUnit:
        try:
            unit = build_unit(self.exchangers[name], self.site)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
        if not (isinstance(unit, TwoSidedUnit) and unit.has_surface):
            raise InputError(f"{name} mixes its streams. In its place, write {{step: {name}}}")
        return unit

    def _new(self, kind: Kind) -> int:
        self.kinds.append(kind)
        return len(self.kinds) - 1

    def _line(self, name: str, path: Path, t_in: int | None = None, fluid: Fluid | None = None) -> Line:
        start = reached = self._new("temperature") if t_in is None else t_in
        flow = self._new("flow")
        fluid = fluid or self._fluid(*next(sides_in(path)))
        parts: list[Part] = []
        for written in path:
            if written.parallel:
                branches = tuple(self._line(name, branch, reached, fluid) for branch in written.parallel)
                mixed = self._new("temperature")
                parts.append(
                    Split(reached, mixed, flow, branches, written.shares, fluid, written.when_stopped)
                )
                for unit, side in sides_in((written,)):  # the innermost split has come first
                    self.at.setdefault((unit, f"{side}.total_flow"), flow)
                    self.at.setdefault((unit, f"{side}.t_mixed"), parts[-1].t_out)
            elif written.step:
                parts.append(Step(written.step, reached, self._new("temperature"), written.drop))
            else:
                parts.append(passed := self._pass(*next(sides_in((written,))), reached, flow))
                fluid = passed.fluid
            reached = parts[-1].t_out
        return Line(name, start, reached, flow, tuple(parts))

    def _fluid(self, unit: str, side: str) -> Fluid:
        if (found := self.sensible(unit, side)) is None:
            raise InputError(f"{unit}.{side} is no liquid or dry gas. Leave it out of the streams")
        return found.fluid

    def _pass(self, unit: str, side: str, t_in: int, flow: int) -> Pass:
        t_out, own = self._new("temperature"), getattr(self.units[unit], side)
        self.at |= {
            (unit, f"{side}.t_in"): t_in,
            (unit, f"{side}.t_out"): t_out,
            (unit, f"{side}.flow"): flow,
        }
        duty, fluid = self.at[unit, "duty"], self._fluid(unit, side)
        return Pass(unit, side, t_in, t_out, flow, duty, fluid, own.setting.kept, own.duty_doubt)

    def _sides_on_their_own(self) -> list[Line]:
        """Make a stream of one pass for each liquid or gas side that the plant file has in no stream."""
        lines = []
        for unit in self.units:
            for side in SIDES:
                if (unit, f"{side}.flow") not in self.at and self.sensible(unit, side):
                    passed = self._pass(unit, side, self._new("temperature"), self._new("flow"))
                    lines.append(Line(f"{unit}.{side}", passed.t_in, passed.t_out, passed.flow, (passed,)))
        return lines

    def _sensors(self) -> list[Sensor]:
        found: dict[tuple[int, str], list[tuple[str, str]]] = {}
        for unit, exchanger in self.exchangers.items():
            for name, tag in exchanger.tags.items():
                if (unit, name) in self.at:
                    found.setdefault((self.at[unit, name], origin_of(tag)), []).append((unit, name))
            for side in SIDES:  # a steam meter measures the duty
                meters = [tag for tag in (f"{side}.vapour_flow", f"{side}.flow") if tag in exchanger.tags]
                if meters and not self.sensible(unit, side) and getattr(self.units[unit], side).gives_duty:
                    found[self.at[unit, "duty"], side] = [(unit, meters[0])]
        return [Sensor(tuple(listed), quantity) for (quantity, _), listed in found.items()]
