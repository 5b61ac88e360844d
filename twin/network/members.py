"""What the instruments let us know of each unit, and so which exchanger its engine is given."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from twin.arrays import Array, Mask
from twin.config.plant import Exchanger
from twin.config.tags import Accuracy, Tag
from twin.display import plant_label
from twin.equipment.build import build_unit
from twin.equipment.layout import arrangement_name
from twin.equipment.unit import Unit
from twin.network.balances import Z95, Balances, Evidence, Solution
from twin.network.evidence import error_of
from twin.network.layout import (
    SIDES,
    Layout,
    Line,
    Part,
    Pass,
    Split,
    Step,
    heat_content,
    in_order,
    passes_in,
)

INFERRED = "inferred from the network"  # stands for the column of a tag that no instrument reads
_ENDS = ("t_in", "t_out", "flow")
_UNITS = {"temperature": "degC", "flow": "kg/s", "duty": "W"}
_USUAL_CHANGE_K, _MOST_CHANGE_K = 25.0, 150.0  # through a unit, and along a whole stream
# The worst accuracy that a filled-in tag is given, in K or as a share. The made-up point can be far worse for
# a quantity than the real load, and a row that really is that bad is dropped by the reconciler.
_WIDEST = {"temperature": 3.0, "flow": 0.15, "duty": 0.15}


@dataclass(frozen=True)
class Member:
    """What one engine watches: a unit, or a group of units that can only be rated as one."""

    name: str
    units: tuple[str, ...]
    exchanger: Exchanger  # with a tag for each quantity that the network gives it
    unit: Unit
    fed: dict[str, int]  # those tags, and their quantities
    passes: tuple[Pass, ...]

    @property
    def is_rated(self) -> bool:
        return not self.unit.lacks

    @property
    def spare(self) -> int:
        """How many of its fed values it can do without: one if it is fed all, by its own balance."""
        return int(all(f"{side}.{end}" in self.fed for side in SIDES for end in _ENDS))


class Survey:
    """Finds which quantities the instruments can tell, and makes the `members` that follow from that.

    It reconciles a made-up operating point, since the answer depends on the piping and hardly on the load.
    """

    def __init__(self, layout: Layout) -> None:
        self.layout, self.balances = layout, Balances(layout)
        self._point = _made_up_point(layout)
        errors = [error_of(layout, sensor, self._point[[sensor.quantity]])[0] for sensor in layout.sensors]
        self.sigmas = np.array(errors) / Z95
        self.solution = self._solved(np.zeros((1, len(layout.kinds)), dtype=bool))
        self.known: Mask = self.solution.known[0]
        self.measured = np.isin(np.arange(len(layout.kinds)), self.balances.measures)
        self.members = {unit: self._alone(unit) for unit in layout.units}
        self.members |= {group.name: group for group in self._groups()}

    def group_of(self, unit: str) -> Member | None:
        return next((m for m in self.members.values() if len(m.units) > 1 and unit in m.units), None)

    def known_without(self, quantity: int) -> Mask:
        """Return which quantities would be known if no sensor read this one."""
        return self._solved(np.zeros((1, len(self.known)), dtype=bool), quantity).known[0]

    def tells_flows_without(self, split: Split, branch: Line) -> bool:
        """Whether the other branches' flows are still known while this one's units are stopped."""
        layout, out = self.layout, [part.unit for part in passes_in(branch.parts)]
        values = _made_up_point(layout, out)[None, self.balances.measures]
        values[:, np.isin(self.balances.measures, [branch.t_out, branch.flow])] = np.nan
        stopped = np.isin([list(layout.units)], out)
        known = self.balances.solve(Evidence.of(layout, values, self.sigmas[None], stopped)).known[0]
        return bool(known[[flow for flow in split.flows if flow != branch.flow]].all())

    def would_help(self) -> dict[str, list[str]]:
        """Return, for each unit that cannot be rated alone, the sensors of which any one would be enough.

        Where no single one is, they are pairs among the unit's own tags.
        """
        lacking = [unit for unit in self.layout.units if not self.members[unit].is_rated]
        singles = [(q,) for q in sorted(set(self.layout.at.values())) if self._could_be_added(q)]
        found: dict[str, list[str]] = {}
        outcomes = self._with(singles) if lacking else []
        for unit in lacking:
            needed = self._quantities(unit)
            enough = [added for added, known in outcomes if known[needed].all()]
            if not enough:
                pairs = list(combinations(filter(self._could_be_added, needed), 2))
                enough = [added for added, known in self._with(pairs) if known[needed].all()]
            enough.sort(key=lambda added: (self.layout.is_flow[list(added)].sum(), added[0] not in needed))
            told = not self.known[needed].all()
            found[unit] = [" and ".join(self.layout.names[q] for q in added) for added in enough] * told
        return found

    def _could_be_added(self, quantity: int) -> bool:
        return self.layout.kinds[quantity] != "duty" and not self.known[quantity]

    def _with(self, additions: Sequence[tuple[int, ...]]) -> list[tuple[tuple[int, ...], Mask]]:
        """Pair each set of quantities with what would be known if those were measured too."""
        added = np.zeros((len(additions), len(self.layout.kinds)), dtype=bool)
        for row, quantities in enumerate(additions):
            added[row, list(quantities)] = True
        return list(zip(additions, self._solved(added).known, strict=True)) if additions else []

    def _solved(self, added: Mask, without: int = -1) -> Solution:
        """Solve the made-up point once for each row of `added`, which marks further measured quantities."""
        layout, point, rows = self.layout, self._point, len(added)
        sigmas = np.concatenate((self.sigmas, np.where(layout.is_temperature, 0.3, 0.02 * point) / Z95))
        balances = Balances(layout)
        balances.measures = np.concatenate((balances.measures, np.arange(len(point))))
        values = np.tile(point[balances.measures], (rows, 1))
        values[:, len(self.sigmas) :][~added] = np.nan
        values[:, balances.measures == without] = np.nan
        solution = balances.solve(Evidence.of(layout, values, np.tile(sigmas, (rows, 1))))
        # A split that rests on a mix is known only as well as the day's temperatures allow.
        solution.known |= solution.band < np.where(layout.is_temperature, 30.0, 2 * np.abs(point))
        return solution

    def _quantities(self, unit: str) -> list[int]:
        return [getattr(part, end) for part in self.layout.passes_of(unit) for end in _ENDS]

    def _alone(self, unit: str) -> Member:
        passes = tuple(self.layout.passes_of(unit))
        return self._member(unit, (unit,), self.layout.exchangers[unit], passes)

    def _member(self, name: str, units: tuple[str, ...], base: Exchanger, passes: tuple[Pass, ...]) -> Member:
        """Make a member whose exchanger is `base`, with a tag for each quantity that the network can tell."""
        fed = {f"{part.side}.{end}": getattr(part, end) for part in passes for end in _ENDS}
        if "duty" in base.tags:
            fed["duty"] = passes[0].duty
        fed = {tag: quantity for tag, quantity in fed.items() if self.known[quantity]}
        own = {key: tag for key, tag in base.tags.items() if (units[0], key) not in self.layout.at}

        def built(given: dict[str, int]) -> Member:
            tags = {tag: self._tag(tag, quantity) for tag, quantity in given.items()}
            exchanger = base.model_copy(update={"tags": tags | own})
            return Member(name, units, exchanger, build_unit(exchanger, self.layout.site), given, passes)

        # What the unit's own balance gives is left to its engine, which would else take it for a reading.
        whole = built(fed)
        inferred = [tag for tag in fed if not self.measured[fed[tag]]]
        inferred.sort(key=lambda tag: (not tag.endswith("flow"), -self.solution.band[0, fed[tag]]))
        for tag in inferred if whole.is_rated else ():
            if tag not in base.depends_on:
                fewer = built({other: quantity for other, quantity in fed.items() if other != tag})
                if fewer.is_rated:
                    return fewer
        return whole

    def _tag(self, name: str, quantity: int) -> Tag:
        """Make the tag of a reconciled quantity, whose accuracy is that quantity's band."""
        kind, band = self.layout.kinds[quantity], float(self.solution.band[0, quantity])
        size = min(band if kind == "temperature" else band / abs(self._point[quantity]), _WIDEST[kind])
        accuracy = Accuracy(absolute=size) if kind == "temperature" else Accuracy(relative=size)
        listed = [sensor.listed[0] for sensor in self.layout.sensors if sensor.quantity == quantity]
        label = plant_label(self.layout.exchangers[listed[0][0]].tags[listed[0][1]]) if listed else ""
        tag = Tag.model_validate({"name": name, "column": label or INFERRED, "unit": _UNITS[kind]})
        return tag.model_copy(update={"accuracy": accuracy})

    def _groups(self) -> Iterator[Member]:
        """Yield a member for unrated units that are neighbours on both streams, with known values around."""
        unknown = {unit for unit, member in self.members.items() if not member.is_rated}
        runs: dict[frozenset[str], dict[str, tuple[Line, tuple[Part, ...]]]] = {}
        for line, run in _runs(self.layout):
            passes = passes_in(run)
            units, sides = frozenset(part.unit for part in passes), {part.side for part in passes}
            ends = [run[0].t_in, run[-1].t_out, line.flow]
            if len(units) > 1 and len(sides) == 1 and units <= unknown and self.known[ends].all():
                runs.setdefault(units, {})[sides.pop()] = line, run
        for units, by_side in sorted(runs.items(), key=lambda item: len(item[0])):
            if units <= unknown and len(by_side) == 2 and _act_as_one(by_side["hot"][1], by_side["cold"][1]):
                names = tuple(unit for unit in self.layout.units if unit in units)
                name = " + ".join(names)
                whole = tuple(_as_one_pass(name, *by_side[side]) for side in SIDES)
                base = _joined([self.layout.exchangers[unit] for unit in names], by_side["cold"][1])
                unknown -= units
                yield self._member(name, names, base, whole)


def _runs(layout: Layout) -> Iterator[tuple[Line, tuple[Part, ...]]]:
    """Yield every stretch of consecutive parts that has no step and no bypass in it, with its line."""
    for line in (*layout.lines, *layout.branches):
        for first, last in combinations(range(len(line.parts) + 1), 2):
            run = line.parts[first:last]
            splits = [part for part in in_order(run) if isinstance(part, Split)]
            bypassed = any(not branch.parts for split in splits for branch in split.branches)
            if not bypassed and not any(isinstance(part, Step) for part in in_order(run)):
                yield line, run


def _act_as_one(hot: tuple[Part, ...], cold: tuple[Part, ...]) -> bool:
    """Whether the hot stream meets them as the cold one does, but from the other end."""

    def shape(parts: tuple[Part, ...], way: int) -> tuple[object, ...]:
        return tuple(
            frozenset(shape(branch.parts, way) for branch in part.branches)
            if isinstance(part, Split)
            else getattr(part, "unit", None)
            for part in parts[::way]
        )

    return shape(hot, -1) == shape(cold, 1)


def _as_one_pass(name: str, line: Line, run: tuple[Part, ...]) -> Pass:
    one = passes_in(run)[0]
    return Pass(name, one.side, run[0].t_in, run[-1].t_out, line.flow, -1, one.fluid, one.kept, one.duty_u95)


def _joined(exchangers: list[Exchanger], run: tuple[Part, ...]) -> Exchanger:
    """Make one exchanger with the surface of all. Its clean state can only be learned from its history."""
    first = exchangers[0]
    areas, fees = [one.area for one in exchangers], [one.economics.cleaning_cost for one in exchangers]
    economics = {
        "cleaning_cost": None if None in fees else sum(filter(None, fees)),
        "cleaning_time": max(one.economics.cleaning_time for one in exchangers),
    }
    in_series = sum(len(part.branches[0].parts) if isinstance(part, Split) else 1 for part in run)
    return Exchanger.model_construct(
        description="Rated as one, as nothing is measured between them.",
        arrangement=arrangement_name(first),  # type: ignore[arg-type]
        shells=first.shells * in_series,
        area=None if None in areas else sum(filter(None, areas)),
        clean=first.clean.model_copy(
            update={"source": "history", "datasheet": {}, "k": None, "allowance": 0}
        ),
        economics=first.economics.model_copy(update=economics),
        cleanings=tuple(sorted({time for one in exchangers for time in one.cleanings})),
        **{
            key: getattr(first, key)
            for key in ("mixed", "heat_loss", "hot", "cold", "role", "alarms", "fuel")
        },
    )


def _made_up_point(layout: Layout, stopped: Sequence[str] = ()) -> Array:
    """Return flows, duties and temperatures that close the balances, with no two alike by chance."""
    point, draw = np.zeros(len(layout.kinds)), np.random.default_rng(0).uniform
    longest = max(len(passes_in(line.parts)) for line in layout.lines)
    duty = 1e4 * min(_USUAL_CHANGE_K, _MOST_CHANGE_K / longest)
    for unit in layout.units:
        point[layout.at[unit, "duty"]] = duty * draw(0.7, 1.3) * (unit not in stopped)

    def follow(line: Line, flow: float) -> None:
        point[line.flow] = flow
        for part in line.parts:
            t_in = point[[part.t_in]]
            if isinstance(part, Pass):
                gained = part.sign * point[part.duty] / (flow * part.kept)
                point[part.t_out] = _temperature_at(part, heat_content(part.fluid, t_in)[0] + gained, t_in)
            elif isinstance(part, Split):
                shares = np.array(part.shares or 1.0 + 0.6 * np.arange(len(part.branches)))
                shares /= shares.sum()
                for branch, share in zip(part.branches, shares, strict=True):
                    follow(branch, flow * share)
                ends = heat_content(part.fluid, point[[branch.t_out for branch in part.branches]])[0]
                point[part.t_out] = _temperature_at(part, ends @ shares, t_in)
            else:
                point[part.t_out] = t_in[0] - (5.0 if part.drop is None else part.drop)

    for line in layout.lines:
        first = passes_in(line.parts)[0]
        point[line.t_in] = 400.0 if first.side == "hot" else 310.0
        follow(line, 1e4 * draw(0.8, 1.2) / heat_content(first.fluid, point[[line.t_in]])[1][0])
    return point


def _temperature_at(part: Pass | Split, enthalpy: Array, near: Array) -> float:
    for _ in range(6):
        h, cp = heat_content(part.fluid, near)
        near = near + (enthalpy - h) / cp
    return float(near[0])
