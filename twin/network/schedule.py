"""When to clean each unit of a network, so that lost heat and cleanings cost the least up to a horizon.

With the others' dates fixed, one job's best dates are a shortest path, and its cost is exact. The jobs take
turns until none can do better. Where the site limits simultaneous cleanings, an integer programme picks
which of each job's good paths go together.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from twin.arrays import Array, Codes
from twin.network.steady import Model, Point, duties_of

_MOST_TURNS = 12  # a guard: each turn lowers the cost, and they end by themselves after a few
_NEVER = np.empty(0, dtype=int)  # the choice of no cleaning at all


@dataclass(frozen=True)
class Fouling:
    """A member's UA in W/K, as functions of time in seconds."""

    ahead: Callable[[Array], Array]  # from now on, if it is left alone
    after_cleaning: Callable[[Array], Array]  # from the end of a cleaning on


@dataclass(frozen=True)
class Job:
    """Members that are cleaned as one. Times are seconds from now."""

    places: tuple[int, ...]
    fee: float
    duration: float
    starts: Array  # the choices, rising
    crews: int = 1  # how much of the site's limit it takes


@dataclass(frozen=True)
class Terms:
    """What holds for the whole schedule. Times are seconds from now."""

    price: float  # of a joule, times the share of the time that the network runs
    horizon: float
    step: float  # costs are summed at least this finely
    stops: tuple[tuple[float, float], ...] = ()  # nothing is lost while the plant is shut down
    simultaneous: int | None = None


@dataclass(frozen=True)
class Schedule:
    starts: list[Array]  # for each job
    cost: float  # of heat short of the clean network's, and of the cleanings
    cost_never: float


def best_schedule(
    model: Model, point: Point, clean_ua: Array, fouling: list[Fouling], jobs: list[Job], terms: Terms
) -> Schedule:
    """Find each job's starts. `clean_ua` and `fouling` are by member; a stopped one has a UA of zero."""
    with np.errstate(all="ignore"):
        search = _Search(model, point, clean_ua, fouling, jobs, terms)
        never = search.cost()
        search.take_turns(limited=False)
        if not search.is_within_limit():
            search.share_out()
            search.take_turns(limited=True)
        return Schedule(
            [job.starts[own] for job, own in zip(jobs, search.chosen, strict=True)], search.cost(), never
        )


class _Search:
    """The cost of a choice of starts, and ways to better it.

    Time is cut into intervals at every possible start and end. `_present` holds each member's conductance
    in each interval under the starts now `chosen`, and the product's heat is linear algebra on that.
    """

    def __init__(
        self,
        model: Model,
        point: Point,
        clean_ua: Array,
        fouling: list[Fouling],
        jobs: list[Job],
        terms: Terms,
    ) -> None:
        self._jobs, self._limit = jobs, terms.simultaneous
        marks: list[Array] = [np.arange(0.0, terms.horizon + terms.step, terms.step), np.ravel(terms.stops)]
        marks += [ends for job in jobs for ends in (job.starts, job.starts + job.duration)]
        self._edges = np.unique(np.clip(np.concatenate(marks), 0, terms.horizon))
        self._time = time = (self._edges[1:] + self._edges[:-1]) / 2
        self._weight = terms.price * np.diff(self._edges)
        for start, end in terms.stops:
            self._weight[(time > start) & (time < end)] = 0.0

        now = np.array([one.ahead(np.zeros(1))[0] for one in fouling])
        outs = [np.where(np.isin(np.arange(len(now)), job.places), 0.0, now) for job in jobs]
        steady = model.solve(point, np.array([now, *outs]))
        response = steady.response
        (self._drive, self._mutual), self._worth = model.coupling(point, now, steady), response.worth[0]
        self._given = model.given(point) * (clean_ua != 0)

        def conductance(place: int, ua: Array) -> Array:
            return model.conductance(point, place, ua, response.capacities[0, :, place])

        def conductances(ua: Array) -> Array:
            return model.conductances(point, ua, response.capacities[:1])

        self._clean_heat = float(self._heat(conductances(clean_ua[None]))[0])
        # A branch that is shut sends its flow through the others, which the linear model does not know.
        bypassed = self._heat(conductances(np.array([now, *outs])))
        self._relief = (steady.product_heat - steady.product_heat[0] - bypassed + bypassed[0])[1:]
        self._present = conductances(np.stack([one.ahead(time) for one in fouling], axis=1))
        # For each job: by its latest cleaning (the first row for none), by time, by member.
        self._options = []
        for job in jobs:
            age = time - (job.starts + job.duration)[:, None]
            after = [
                conductance(p, fouling[p].after_cleaning(np.maximum(age, 0.0)) * (age > 0))
                for p in job.places
            ]
            self._options.append(
                np.concatenate((self._present[None, :, job.places], np.stack(after, axis=2)))
            )
        self.chosen: list[Codes] = [_NEVER] * len(jobs)

    def _heat(self, conductance: Array) -> Array:
        """Return the heat that the members give the product, in W, for each row of conductances."""
        return (duties_of(conductance, self._given, self._drive, self._mutual) * self._worth).sum(axis=1)

    def _is_out(self, number: int, chosen: Codes) -> Array:
        starts = self._jobs[number].starts[chosen, None]
        return ((self._time > starts) & (self._time < starts + self._jobs[number].duration)).any(axis=0)

    def cost(self) -> float:
        lost = self._clean_heat - self._heat(self._present)
        for number, chosen in enumerate(self.chosen):
            lost -= self._relief[number] * self._is_out(number, chosen)
        fees = sum(job.fee * len(chosen) for job, chosen in zip(self._jobs, self.chosen, strict=True))
        return float(lost @ self._weight + fees)

    def _choose(self, number: int, chosen: Codes) -> None:
        job = self._jobs[number]
        latest = np.append(0, chosen + 1)[np.searchsorted(job.starts[chosen], self._time)]
        self._present[:, job.places] = self._options[number][latest, np.arange(len(self._time))]
        self.chosen[number] = chosen

    def _arcs(self, number: int) -> Array:
        """Return the cost from each start of the job to each later. Node 0 is now, the last the horizon."""
        job, own = self._jobs[number], list(self._jobs[number].places)
        # What the rest of the network looks like to these members, at each time.
        others = self._present.copy()
        others[:, own] = 0.0
        sources = np.zeros((*others.shape, 1 + len(own)))
        sources[:, :, 0], sources[:, own, 1 + np.arange(len(own))] = others * self._drive + self._given, 1.0
        duties = np.linalg.solve(np.eye(others.shape[1]) + others[:, :, None] * self._mutual, sources)
        seen, worth = self._mutual[own] @ duties, self._worth @ duties
        options, drive = self._options[number], self._drive[own] - seen[:, :, 0]
        if len(own) == 1:
            passed = options * drive / (1 + options * seen[:, :, 1])
        else:
            passed = duties_of(options, np.zeros(1), drive, seen[:, :, 1:])
        heat = (passed * worth[:, 1:]).sum(axis=2)
        heat[1:] += self._relief[number] * (self._time < (job.starts + job.duration)[:, None])
        since_now = np.cumsum((heat.max(axis=0) - heat) * self._weight, axis=1)
        marks = np.searchsorted(self._edges, np.concatenate(([0.0], job.starts, self._edges[-1:])))
        reached = np.pad(since_now, ((0, 1), (1, 0)))[:, marks]
        arcs = reached - np.diag(reached)[:, None]
        arcs[:, 1:-1] += job.fee
        allowed = np.triu(np.ones(arcs.shape, dtype=bool), 1)
        allowed[1:-1, 1:-1] &= job.starts >= (job.starts + job.duration)[:, None]
        return np.where(allowed, arcs + 1e-9, np.inf)

    def _busy(self, without: int = -1) -> Array:
        """Return how many units are out for cleaning in each interval, not counting the job `without`."""
        crews = [
            self._is_out(n, own) * self._jobs[n].crews for n, own in enumerate(self.chosen) if n != without
        ]
        return np.sum([np.zeros(len(self._time)), *crews], axis=0)

    def is_within_limit(self) -> bool:
        return self._limit is None or bool(self._busy().max() <= self._limit)

    def take_turns(self, *, limited: bool) -> None:
        """Give each job in turn its best starts. If `limited`, it keeps the limit on simultaneous ones."""
        for _ in range(_MOST_TURNS):
            changed = False
            for number, job in enumerate(self._jobs):
                arcs = self._arcs(number)
                if limited and self._limit:
                    full = np.append(0, np.cumsum(self._busy(number) + job.crews > self._limit))
                    first, last = (
                        np.searchsorted(self._time, t) for t in (job.starts, job.starts + job.duration)
                    )
                    arcs[:, 1:-1][:, full[last] > full[first]] = np.inf
                costs, before = _shortest(arcs, 0)
                if costs[-1] < _cost_of(arcs, self.chosen[number]) * (1 - 1e-9):
                    self._choose(number, _path(before, len(arcs) - 1)[::-1])
                    changed = True
            if not changed:
                return

    def share_out(self) -> None:
        """Choose one path for each job so that the limit holds, from its best path through each start."""
        from scipy.optimize import Bounds, LinearConstraint, milp
        from scipy.sparse import csr_array

        owners: list[int] = []
        paths: list[Codes] = []
        costs = []
        for number in range(len(self._jobs)):
            arcs = self._arcs(number)
            before, after = _shortest(arcs, 0)[1], _shortest(arcs.T, len(arcs) - 1)[1]
            found = {(), *((node - 1,) for node in range(1, len(arcs) - 1))}
            found |= {(*_path(before, n)[::-1], n - 1, *_path(after, n)) for n in range(1, len(arcs) - 1)}
            for path in (np.array(path, dtype=int) for path in sorted(found)):
                if not len(path) or _cost_of(arcs, path) < arcs[0, -1]:
                    owners.append(number)
                    paths.append(path)
                    costs.append(_cost_of(arcs, path) - arcs[0, -1])
        busy = np.array(
            [self._is_out(n, p) * self._jobs[n].crews for n, p in zip(owners, paths, strict=True)]
        )
        one_each = csr_array((np.ones(len(paths)), (owners, np.arange(len(paths)))))
        limits = [
            LinearConstraint(one_each, 1, 1),
            LinearConstraint(csr_array(np.unique(busy.T, axis=0)), 0, self._limit),
        ]
        options = {"mip_rel_gap": 0.01, "node_limit": 50}
        result = milp(costs, constraints=limits, integrality=1, bounds=Bounds(0, 1), options=options)
        for number in range(len(self._jobs)):
            self._choose(number, _NEVER)
        for pick in np.flatnonzero(result.x > 0.5) if result.x is not None else ():
            self._choose(owners[pick], paths[pick])


def _shortest(arcs: Array, start: int) -> tuple[Array, Codes]:
    from scipy.sparse.csgraph import csgraph_from_dense, dijkstra

    return dijkstra(csgraph_from_dense(arcs, null_value=np.inf), indices=start, return_predecessors=True)


def _path(before: Codes, node: int) -> Codes:
    """Return the starts between a node and where the search began, the nearest to the node first."""
    nodes = []
    while (node := before[node]) >= 0:
        nodes.append(node - 1)
    return np.array(nodes[:-1], dtype=int)


def _cost_of(arcs: Array, chosen: Codes) -> float:
    nodes = np.concatenate(([0], chosen + 1, [len(arcs) - 1]))
    return float(arcs[nodes[:-1], nodes[1:]].sum())
