"""A network as its hours and plans show it: the usual load, and each member's clean and present UA."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from twin.arrays import DAY, ZERO_CELSIUS, Array, Mask
from twin.equipment.two_sided import TwoSidedUnit
from twin.monitor.records import Hours
from twin.network.films import exponents_of
from twin.network.layout import SIDES
from twin.network.members import Member
from twin.network.steady import Model, Point

PlanJson = dict[str, Any]
USUAL_OVER_S = 30 * DAY
SHUT_BELOW = 0.02  # of its header's flow: a branch with less was taken to be shut
_FIRST_WEEK_S = 7 * DAY
_FILMS_OVER_S = 365 * DAY  # the hours from which a member's response to the load is read


@dataclass(frozen=True)
class Condition:
    """A network at one load. `clean_ua` and `fouling` are by member, and a stopped one has a UA of zero."""

    point: Point
    clean_ua: Array  # W/K; its present UA, where it has no clean reference
    fouling: Array  # K/W; NaN where it is not known
    known: Mask  # by quantity

    @property
    def ua(self) -> Array:
        return self.ua_with(self.fouling)

    def ua_with(self, fouling: Array, place: int | slice = slice(None)) -> Array:
        """Return the UA with this fouling in K/W. A negative fouling can at most make it five times clean."""
        clean = self.clean_ua[place]
        return clean / np.maximum(1 + clean * np.nan_to_num(fouling), 0.2)

    def to_json(self) -> dict[str, Any]:
        arrays = {"values": self.point.values, "clean_ua": self.clean_ua, "fouling": self.fouling}
        lists = {name: [x if np.isfinite(x) else None for x in one.tolist()] for name, one in arrays.items()}
        outside = {name: [t, c if np.isfinite(c) else None] for name, (t, c) in self.point.outside.items()}
        return {**vars(self.point), **lists, "outside": outside, "known": self.known.tolist()}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Condition":
        values, clean_ua, fouling = (
            np.array(stored[k], dtype=float) for k in ("values", "clean_ua", "fouling")
        )
        outside = {name: (t, c or np.inf) for name, (t, c) in stored["outside"].items()}
        point = Point(values, outside, stored["conductances"], stored["duties"])
        point = replace(point, films=stored.get("films", {}), bypassed=stored.get("bypassed", []))
        return cls(point, clean_ua, fouling, np.array(stored["known"]))


def table_of(hours: Hours, names: list[str]) -> Array:
    """Return these columns as hours by names, with NaN for one that the hours lack."""
    unknown = np.full(len(hours["time"]), np.nan)
    return np.array([hours.get(name, unknown) for name in names]).reshape(len(names), len(unknown)).T


def mean_of(table: Array) -> Array:
    """Return each column's mean over its finite values, and NaN, with no warning, if it has none."""
    counts = np.isfinite(table).sum(axis=0)
    return np.where(np.isfinite(table), table, 0.0).sum(axis=0) / np.where(counts, counts, np.nan)


def usual_rows(model: Model, hours: Hours, start: float, end: float) -> Mask:
    """Return the running hours of a period that have its commonest set of units in service."""
    rows = (hours["time"] >= start) & (hours["time"] < end) & (hours["running_s"] > 0)
    rows &= np.isfinite(table_of(hours, [f"value:{name}" for name in model.layout.names])).all(axis=1)
    if rows.any():
        stopped = table_of(hours, [f"stopped:{unit}" for unit in model.layout.units]) > 0
        patterns, counts = np.unique(stopped[rows], axis=0, return_counts=True)
        rows &= (stopped == patterns[counts.argmax()]).all(axis=1)
    return rows


def latest_rows(model: Model, hours: Hours, span: float) -> Mask:
    """Return the usual rows of the last `span` seconds in which the network ran."""
    last = float(np.max(hours["time"][hours["running_s"] > 0], initial=-np.inf))
    return usual_rows(model, hours, last - span + 1, np.inf)


def reference_rows(model: Model, hours: Hours, *, dated: bool = True) -> Mask:
    """Return the usual rows of the plant file's `reference` period if `dated`, or else of the first week."""
    if dated and (period := model.layout.spec.reference):
        return usual_rows(model, hours, period.start, period.end)
    first = float(np.min(hours["time"][hours["running_s"] > 0], initial=np.inf))
    return usual_rows(model, hours, first, first + _FIRST_WEEK_S)


def condition_at(
    model: Model, hours: Hours, rows: Mask, own_hours: Mapping[str, Hours], plans: Mapping[str, PlanJson]
) -> Condition:
    """Return the condition at the mean load of these rows. `own_hours` and `plans` are by member."""
    layout = model.layout
    values = table_of(hours, [f"value:{name}" for name in layout.names])
    is_known = table_of(hours, [f"known:{name}" for name in layout.names])[rows] > 0.99
    known = is_known.sum(axis=0) > 0
    point = Point(
        mean_of(np.where(is_known | ~known, values[rows], np.nan)), bypassed=_bypassed(model, hours)
    )
    _with_likely_flows(model, point.values, known)
    clean_ua, fouling = np.ones(len(model.members)), np.full(len(model.members), np.nan)
    for place, member in enumerate(model.members):
        own = own_hours.get(member.name) or {"time": np.empty(0)}
        outside = next((side for side in SIDES if side not in {part.side for part in member.passes}), "")
        names = ["ua_clean_w_k", "ua_w_k", f"{outside}_drive_c", f"{outside}_capacity_w_k"]
        clean, measured, drive, capacity = mean_of(
            table_of(own, names)[np.isin(own["time"], hours["time"][rows])]
        )
        if all(mean_of(hours[f"stopped:{unit}"][rows]) > 0.5 for unit in member.units):
            clean_ua[place] = 0.0
        elif member.is_rated and measured > 0 and member.exchanger.role != "utility":
            clean_ua[place] = clean if clean > 0 else measured
            fouling[place] = _present_deposit(own, plans.get(member.name)) if clean > 0 else np.nan
            if _shows_no_loss(own, plans.get(member.name), fouling[place]):  # so it must cost no money
                clean_ua[place], fouling[place] = measured, 0.0
            recent = np.where(own["time"] > own["time"][-1] - _FILMS_OVER_S, own["time"], np.nan)
            _, of_network, of_own = np.intersect1d(hours["time"], recent, return_indices=True)
            exponents = exponents_of(
                member, point.values, values[of_network], table_of(own, names)[of_own, 0]
            )
            point.films[member.name] = [1 / float(clean_ua[place]), *exponents.tolist()]
            if outside:
                point.outside[member.name] = drive + ZERO_CELSIUS, capacity if capacity > 0 else np.inf
        else:
            _stand_in(model, member, point, known)
    return Condition(point, clean_ua, fouling, known)


def _bypassed(model: Model, hours: Hours) -> list[int]:
    """Return the branches whose flow is to go on while their units are cleaned.

    Each split does as it did in its latest day with a branch out of service, or else as the plant file says.
    """
    layout, flows = model.layout, []
    stopped = table_of(hours, [f"stopped:{unit}" for unit in layout.units]) == 1
    for split in layout.splits:
        is_out = layout.branches_out(split, stopped).T
        rows = np.flatnonzero(is_out.any(axis=1) & ~is_out.all(axis=1))[-24:]
        header, *branches = table_of(
            hours, [f"value:{layout.names[q]}" for q in (split.flow, *split.flows)]
        ).T
        goes_on = (np.transpose(branches) * is_out).sum(axis=1)[rows] > SHUT_BELOW * header[rows]
        if goes_on.mean() > 0.5 if len(rows) else split.when_stopped == "bypassed":
            flows += split.flows
    return flows


def _with_likely_flows(model: Model, values: Array, known: Mask) -> None:
    """A flow that is not known may have come out as anything. It need only carry its units' duties."""
    for line in model.layout.lines:
        if not known[line.flow] and values[line.flow] < 0.02 * values[model.layout.product.flow]:
            values[line.flow] = values[model.layout.product.flow]
    for split in reversed(model.layout.splits):
        flows = [branch.flow for branch in split.branches]
        if not known[flows].all() and values[flows].min() < 0.02 * values[split.flow]:
            values[flows] = values[split.flow] / len(flows)


def _stand_in(model: Model, member: Member, point: Point, known: Mask) -> None:
    """Give the point a fixed conductance for a member with no UA.

    One whose outlet is held, or whose other inlet is unknown, keeps its duty instead.
    """
    values, inlets = point.values, {line.t_in for line in model.layout.lines}
    duty = float(sum(values[model.layout.at[unit, "duty"]] for unit in member.units))
    drive = -float(sum(part.sign * values[part.t_in] for part in member.passes))
    is_told = all(
        (known[part.t_in] or part.t_in not in inlets)
        and 0 < part.sign * (values[part.t_out] - values[part.t_in]) < drive
        for part in member.passes
    )
    if len(member.passes) == 2 and is_told and duty > 0 and drive > 0 and member.exchanger.role != "utility":
        point.conductances[member.name] = duty / drive
    else:
        point.duties[member.name] = duty


def deposit_history(own: Hours) -> tuple[Array, Array, Array]:
    """Return the times of a member's rated hours, and its smoothed deposit and 95 % band, in K/W."""
    names = ["deposit_k_w", "cleanliness_trend_u95", "cleanliness_trend", "ua_clean_w_k"]
    deposit, u95, cleanliness, clean_ua = table_of(own, names).T
    rows = np.isfinite(deposit) & (cleanliness > 0) & (clean_ua > 0)
    # The resistance is 1 / (cleanliness * clean UA), so this is its slope times the band of the cleanliness.
    return own["time"][rows], deposit[rows], u95[rows] / (cleanliness**2 * clean_ua)[rows]


def _present_deposit(own: Hours, plan: PlanJson | None) -> float:
    """Return the deposit in K/W that the member's own plan goes by, so that the two tell one story."""
    if plan and plan["forecast"]:
        return float(np.interp(plan["made_at"], plan["forecast"]["time"], plan["forecast"]["fouling_k_w"]))
    deposit = deposit_history(own)[1]
    if not len(deposit) or (plan and plan["cleanliness"] is None):  # as after a cleaning, until it is rated
        return np.nan
    return float(deposit[-1])


def _shows_no_loss(own: Hours, plan: PlanJson | None, deposit: float) -> bool:
    """Whether the member's plan has no growth to forecast, and its deposit lies inside its band."""
    return bool(plan and not plan["forecast"] and (abs(deposit) <= deposit_history(own)[2][-1:]).any())


def shares_of(model: Model, hours: Hours, rows: Mask) -> dict[str, float]:
    """Return, by member, how much of a watt that it regains reaches the product.

    It needs only the network's own hours, so it can be known before any member is rated.
    """
    if not rows.any():
        return {}
    condition = condition_at(model, hours, rows, {}, {})
    point, ua = condition.point, condition.ua
    for place, member in enumerate(model.members):
        if member.name in point.conductances and (rated := _ua_of(model, member, point.values)) > 0:
            del point.conductances[member.name]
            exponents = exponents_of(member, point.values, point.values[None], np.ones(1))
            ua[place], point.films[member.name] = rated, [1 / rated, *exponents.tolist()]
    steady = model.solve(point, ua[None])
    conductance = model.conductances(point, ua[None], steady.response.capacities)[0]
    # Column j is how all the duties follow when member j is given one more watt.
    followed = np.linalg.inv(np.eye(len(ua)) + conductance[:, None] * model.coupling(point, ua, steady)[1])
    shares = steady.response.worth[0] @ followed / np.diag(followed)
    return dict(zip(model.place, shares.tolist(), strict=True))


def _ua_of(model: Model, member: Member, values: Array) -> float:
    """Return the UA in W/K that these quantities give a member with two passes; NaN if none would do."""
    if not isinstance(member.unit, TwoSidedUnit) or not member.is_rated:
        return np.nan
    (hot, cold), duty = member.passes, sum(values[model.layout.at[unit, "duty"]] for unit in member.units)
    differences = values[[hot.t_in, cold.t_out, hot.t_in]] - values[[hot.t_out, cold.t_in, cold.t_in]]
    with np.errstate(all="ignore"):
        return float(duty / member.unit.arrangement.mean_difference(*differences[:, None])[0])
