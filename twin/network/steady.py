"""A network's steady temperatures from its inlets, its flows and each unit's UA.

With cp and UA held, every temperature is linear in the members' duties, so one linear system gives them all.
That is repeated with the cp and the films of the temperatures found, until nothing moves.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from twin.arrays import Array
from twin.network.films import features_of
from twin.network.layout import Line, Part, Pass, Split, heat_content, in_order, mean_cp, passes_in
from twin.network.members import Member, Survey

_MOST_ROUNDS, _SETTLED_K = 30, 1e-7
_NUDGE = 1e-3  # of a clean resistance, for a slope by differences
_MOST_MOVED = 0.7  # of ln(clean resistance): the power laws are not trusted beyond a half or a double


@dataclass(frozen=True)
class Point:
    """The conditions that a network is solved at."""

    values: Array  # by quantity. Inlets, flows and the change across a step count; the rest is a first guess
    # By member, the drive (K) and the capacity rate of a side that is on no stream, such as steam.
    outside: dict[str, tuple[float, float]] = field(default_factory=dict)
    # For a member whose UA is not known: the duty per kelvin between its inlets, or else just its duty.
    conductances: dict[str, float] = field(default_factory=dict)
    duties: dict[str, float] = field(default_factory=dict)
    # By member: its clean resistance at `values` in K/W, and then its exponents (films.py). Default: fixed.
    films: dict[str, list[float]] = field(default_factory=dict)
    bypassed: list[int] = field(default_factory=list)  # branch flows that go on when their units are out


@dataclass
class Response:
    """With cp held, everything is linear in the members' duties Q. The first axis is cases.

    Temperatures are `idle + per_watt @ Q`, and each member's inlets differ by `drive - mutual @ Q`.
    """

    idle: Array
    per_watt: Array
    drive: Array
    mutual: Array
    capacities: Array  # cases by hot and cold by members
    worth: Array  # the share of each member's duty that is in the product when it leaves


@dataclass
class Steady:
    """The solved cases, in SI."""

    values: Array  # cases by quantities
    duties: Array  # cases by members
    outlet: Array  # the product's
    product_heat: Array  # its enthalpy flow there, with the sign by which more is better
    response: Response


def duties_of(conductance: Array, given: Array, drive: Array, mutual: Array) -> Array:
    """Solve Q = conductance * (drive - mutual @ Q) + given for the duties Q, in W."""
    matrix = np.eye(conductance.shape[-1]) + conductance[..., None] * mutual
    return np.linalg.solve(matrix, (conductance * drive + given)[..., None])[..., 0]


class Model:
    """The steady model of one network. Its `members` have each group in the place of the group's units."""

    def __init__(self, survey: Survey) -> None:
        self.survey, self.layout = survey, survey.layout
        layout = survey.layout
        self.members: list[Member] = [m for name, m in survey.members.items() if not survey.group_of(name)]
        self.place = {member.name: place for place, member in enumerate(self.members)}
        groups = {
            (unit, p.side): p for m in self.members if len(m.units) > 1 for p in m.passes for unit in m.units
        }
        self.lines = [_merged(line, groups) for line in layout.lines]
        self._parts = [part for line in self.lines for part in in_order(line.parts)]
        passes = passes_in(layout.product.parts)
        self._sign, self._fluid = (1.0 if sum(p.sign for p in passes) >= 0 else -1.0), passes[-1].fluid

    def solve(self, point: Point, ua: Array) -> Steady:
        """`ua` is cases by members, in W/K at the point's own conditions. Zero takes one out of service."""
        values = self._with_branches_shut(np.tile(point.values, (len(ua), 1)), ua == 0, point.bypassed)
        temperatures = self.layout.is_temperature
        with np.errstate(all="ignore"):
            for _ in range(_MOST_ROUNDS):
                response = self._linearised(point, values)
                conductance = self.conductances(point, self._ua_at(point, ua, values), response.capacities)
                duties = duties_of(
                    conductance, self.given(point) * (ua != 0), response.drive, response.mutual
                )
                found = response.idle + (response.per_watt @ duties[:, :, None])[:, :, 0]
                moved = np.abs(found - values)[:, temperatures].max()
                values[:, temperatures] = found[:, temperatures]
                if not moved > _SETTLED_K:
                    break
        product = self.layout.product
        outlet = values[:, product.t_out].copy()
        heat = self._sign * values[:, product.flow] * heat_content(self._fluid, outlet)[0]
        return Steady(values, duties, outlet, heat, response)

    def coupling(self, point: Point, ua: Array, steady: Steady) -> tuple[Array, Array]:
        """Return `drive` and `mutual` of the first case, with k's change by temperature folded into them.

        A member obeys Q / G = drive - mutual @ Q, where 1 / G rises with its resistance, and that with
        temperatures which are linear in Q. To first order this only adds to `mutual`. So whoever tries many
        UAs can keep a linear model. `ua` is the first case's, by member.
        """
        response, values, duties = steady.response, steady.values[0], steady.duties[0]
        added = np.zeros((len(ua), len(ua)))
        for name, (clean, *exponents) in point.films.items():
            place = self.place[name]
            nudged = 1 / (1 / ua[place] + np.array([0.0, _NUDGE * clean]))
            per_resistance = np.diff(
                1 / self.conductance(point, place, nudged, response.capacities[0, :, place])
            )
            for part, exponent in zip(self.members[place].passes, exponents[1::2], strict=True):
                ends = [part.t_in, part.t_out]
                per_watt = exponent * response.per_watt[0, ends].sum(axis=0) / values[ends].sum()
                added[place] += duties[place] * per_resistance / _NUDGE * per_watt
        return response.drive[0] + added @ duties, response.mutual[0] + added

    def _ua_at(self, point: Point, ua: Array, values: Array) -> Array:
        """Return the UAs with each film at these flows and temperatures. The deposits stay as they are."""
        resistance = 1 / ua
        for name, (clean, *exponents) in point.films.items():
            member = self.members[self.place[name]]
            moved = (features_of(member, values) - features_of(member, point.values[None])) @ exponents
            resistance[:, self.place[name]] += clean * np.expm1(np.clip(moved, -_MOST_MOVED, _MOST_MOVED))
        return 1 / resistance

    def given(self, point: Point) -> Array:
        """Return the duties that are taken as fixed, in W by member, and zero for the rest."""
        return np.array([point.duties.get(member.name, 0.0) for member in self.members])

    def conductances(self, point: Point, ua: Array, capacities: Array) -> Array:
        """Return `conductance` as cases by members."""
        return np.stack(
            [
                self.conductance(point, place, ua[:, place], capacities[:, :, place])
                for place in self.place.values()
            ],
            axis=1,
        )

    def conductance(self, point: Point, place: int, ua: Array, capacities: Array) -> Array:
        """Return one member's duty over the difference of its inlets, in W/K, for each UA."""
        member = self.members[place]
        hot, cold = (np.broadcast_to(capacities[..., side], ua.shape).ravel() for side in (0, 1))
        if member.name in point.duties:
            return np.zeros(ua.shape)
        if member.name in point.conductances:
            fixed = np.minimum(point.conductances[member.name], np.minimum(hot, cold))
            return fixed.reshape(ua.shape) * (ua != 0)
        return np.nan_to_num(member.unit.conductance(ua.ravel(), hot, cold)).reshape(ua.shape) * (ua != 0)

    def _with_branches_shut(self, values: Array, out: Array, bypassed: list[int]) -> Array:
        """Shut each branch whose units are all out, unless it is bypassed. The others share its flow."""
        for split in reversed([part for part in self._parts if isinstance(part, Split)]):
            places = [[self.place[part.unit] for part in passes_in(b.parts)] for b in split.branches]
            flows = np.maximum(values[:, [branch.flow for branch in split.branches]], 0.0)
            is_open = ~np.stack([bool(own) & out[:, own].all(axis=1) for own in places], axis=1)
            is_open |= np.isin(split.flows, bypassed)
            left = np.where((flows * is_open).any(axis=1, keepdims=True), flows * is_open, flows + 1e-12)
            left *= (values[:, split.flow] / left.sum(axis=1))[:, None]
            values[:, [branch.flow for branch in split.branches]] = left
        return values

    def _linearised(self, point: Point, values: Array) -> Response:
        """Follow every stream with the cp of these values, and note how each duty moves each temperature."""
        cases, count = len(values), len(self.members)
        idle, per_watt = np.tile(point.values, (cases, 1)), np.zeros((*values.shape, count))
        capacities = np.full((cases, 2, count), np.inf)
        drive, mutual = np.zeros((cases, count)), np.zeros((cases, count, count))
        for part in self._parts:
            if isinstance(part, Pass):
                place = self.place[part.unit]
                cp = mean_cp(part.fluid, values[:, part.t_in], values[:, part.t_out])
                capacity = np.maximum(values[:, part.flow], 0.0) * cp * part.kept
                capacities[:, int(part.side == "cold"), place] = capacity
                idle[:, part.t_out], per_watt[:, part.t_out] = idle[:, part.t_in], per_watt[:, part.t_in]
                per_watt[:, part.t_out, place] += np.where(capacity > 0, part.sign / capacity, 0.0)
                drive[:, place] -= part.sign * idle[:, part.t_in]
                mutual[:, place] += part.sign * per_watt[:, part.t_in]
            elif isinstance(part, Split):
                ends = [branch.t_out for branch in part.branches]
                weights = mean_cp(part.fluid, values[:, ends], values[:, [part.t_out] * len(ends)])
                weights *= values[:, [branch.flow for branch in part.branches]] + 1e-12
                weights /= weights.sum(axis=1, keepdims=True)
                idle[:, part.t_out] = (weights * idle[:, ends]).sum(axis=1)
                per_watt[:, part.t_out] = (weights[:, :, None] * per_watt[:, ends]).sum(axis=1)
            else:
                idle[:, part.t_out] = idle[:, part.t_in] + point.values[part.t_out] - point.values[part.t_in]
                per_watt[:, part.t_out] = per_watt[:, part.t_in]
        for name, (temperature, rate) in point.outside.items():
            place = self.place[name]
            is_cold = self.members[place].passes[0].side == "hot"
            drive[:, place] += -temperature if is_cold else temperature
            capacities[:, int(is_cold), place] = rate
        # Heat in the product is counted at the cp of its outlet, where the shortfall is made up.
        product = self.layout.product
        cp = heat_content(self._fluid, np.full(1, point.values[product.t_out]))[1]
        worth = self._sign * values[:, [product.flow]] * cp * per_watt[:, product.t_out]
        return Response(idle, per_watt, drive, mutual, capacities, worth)


def _merged(line: Line, groups: dict[tuple[str, str], Pass]) -> Line:
    """Return the line with one pass for each group that is rated as one, in the place of its units."""
    parts: list[Part] = []
    for part in line.parts:
        wholes = {groups.get((one.unit, one.side)) for one in passes_in((part,))}
        if len(wholes) == 1 and (whole := wholes.pop()) and whole.flow == line.flow:
            parts += [whole] * (whole not in parts)
        elif isinstance(part, Split):
            parts.append(replace(part, branches=tuple(_merged(branch, groups) for branch in part.branches)))
        else:
            parts.append(part)
    return replace(line, parts=tuple(parts))
