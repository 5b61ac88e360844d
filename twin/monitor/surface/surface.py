"""Holds a block's rows against the estimate, as it stood at each of them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from twin.arrays import HOUR, Array
from twin.config.plant import Exchanger, Site
from twin.equipment.unit import Unit
from twin.monitor.filters import Average
from twin.monitor.measure.rows import Rows
from twin.monitor.memory import Memory
from twin.monitor.side_by_side import by_row, end_to_end, split
from twin.monitor.surface.compare import Comparison, compare, instruments_doubt, jump
from twin.monitor.surface.conditions import Table
from twin.monitor.surface.estimator import Estimator, Stretches
from twin.monitor.surface.fitting import K
from twin.monitor.surface.pressure_drop import clean_drop
from twin.monitor.surface.samples import Closed, Sampler
from twin.monitor.surface.stacked import compare_each
from twin.monitor.surface.tracker import Estimate
from twin.monitor.surface.trend import Trend, Trender

_APPROACH_S = 12 * HOUR


@dataclass
class Seen:
    conditions: Table
    stretches: Stretches
    model: Comparison
    trend: Trend
    learning: bool  # the model is then of the samples so far: enough to see a sudden loss, and for the twin
    shown: tuple[Comparison, Trend] | None  # against the reference in force
    clean_drops: dict[str, Array]  # by side
    drop_bands: dict[str, Array]  # only of those that are calibrated


class Surface:
    """What is one unit's alone."""

    def __init__(self, exchanger: Exchanger, site: Site, unit: Unit, memory: Mapping[str, Memory]) -> None:
        self.estimator = Estimator(exchanger, site, unit, memory)
        self._is_constant = np.array(
            [exchanger.tags[name].is_constant for name in self.estimator.rated_tags], dtype=bool
        )
        self._foreseen: tuple[Estimate, Trender] | None = None
        self.foreseen_until = -np.inf
        self._revised = memory["quick"].array("trend.revised", 1)

    def new_trender(self, memory: Memory, key: str) -> Trender:
        return Trender(self._is_constant, self.estimator.conditions.controlled, memory, key)

    def doubts(self, rows: Rows) -> tuple[Array, Array]:
        return instruments_doubt(rows.shifts, self._is_constant, rows.reconciled.ua_shift)

    def foresee(self, estimate: Estimate, until: float) -> None:
        levelless = Estimate(estimate.reference, estimate.noise)
        self._foreseen = levelless, self.new_trender(Memory("hindsight", {}), "trend")
        self.foreseen_until = until

    def in_hindsight(self, rows: Rows, seen: Seen) -> Seen | None:
        if not self._foreseen or rows.pace.time[0] >= self.foreseen_until:
            return None
        estimate, trender = self._foreseen
        model = compare(Stretches([0], [estimate]), seen.conditions, np.zeros(1))
        trend = trender.update(
            model, seen.conditions[K], rows, self.doubts(rows), estimate.reference.calibrated
        )
        return replace(seen, shown=(model, trend))

    def end_clean_period(self, now: float) -> bool:
        """If it is complete. True when a new reference is in force."""
        before = self.estimator.estimate()
        if not self.estimator.decide(now):
            return False
        if before and (estimate := self.estimator.estimate()):
            self._revised += jump(before.reference, estimate)
        return True

    def clean_drops(self, found: dict[str, Stretches], table: Table) -> tuple[Table, Table]:
        """By side, and the bands of those that are calibrated."""
        estimator, clean_drops, bands = self.estimator, {}, {}
        for side in estimator.conditions.drops:
            name = f"{side}_drop"
            if drop := estimator.in_force(name):
                clean_drops[side], band = clean_drop(found[name], table, drop, estimator.learning)
                if drop.calibrated:
                    bands[side] = band
        return clean_drops, bands


class SurfaceWatch:
    """The filters around the estimate, for one unit or for several side by side."""

    def __init__(self, surfaces: Sequence[Surface], memory: Memory) -> None:
        self._surfaces, first = surfaces, surfaces[0]
        self._trender = first.new_trender(memory, "trend")
        self._stand_in = first.new_trender(memory, "stand_in") if first.estimator.given else None
        self._approach = Average(memory, "surface.approach", 1)
        self._memory, self._revised = memory, memory.array("trend.revised", 1)
        self._sampler: Sampler | None = None  # its columns are known with the first rows

    def restart(self) -> None:
        self._trender.restart()

    def update(self, rows: Rows) -> Seen | None:
        if not rows.films:
            return None
        estimator, reconciled = self._surfaces[0].estimator, rows.reconciled
        # Of late and not of the row, since a row with a lucky UA also has a close approach.
        keep = rows.pace.keep(_APPROACH_S, 0.1)
        logs = np.log(np.minimum(reconciled.ua_u95, 2.0))
        u95 = np.exp(self._approach.update(logs, rows.activity.rated * rows.rating.duty, keep).after)
        table = estimator.conditions.of(rows.rating, rows.films)
        table |= {"u95": u95, "imbalance": reconciled.imbalance, "run_age": rows.run_age}
        table |= {"time": rows.pace.time, "clock": rows.clock, "exposure": rows.exposure}
        doubts = self._surfaces[0].doubts(rows)
        table |= {"drift": doubts[0], "span": rows.pace.cover, "subcooling": rows.subcooling}
        closed = self._sample(rows, table)
        found = [surface.estimator.update(closed.get(unit)) for unit, surface in enumerate(self._surfaces)]
        stretches = [own[K] for own in found]
        model = compare_each(stretches, table, self._revised)
        learning, reference = estimator.learning, estimator.in_force()
        calibrated = learning or bool(reference and reference.calibrated)
        trend = self._trender.update(model, table[K], rows, doubts, calibrated)
        shown = (model, trend) if reference else None
        if learning and reference and self._stand_in:
            each = [Stretches([0], [surface.estimator.given_estimate()]) for surface in self._surfaces]
            given = compare_each(each, table, np.zeros(len(each)))
            shown = given, self._stand_in.update(given, table[K], rows, doubts, calibrated=False)
        joined = _joined(stretches, len(rows.clock) // len(stretches))
        return Seen(table, joined, model, trend, learning, shown, *self._clean_drops(found, table))

    def _sample(self, rows: Rows, table: Table) -> dict[int, Closed]:
        columns, wanted = self._surfaces[0].estimator.to_sample(rows, table)
        wanted &= rows.pace.time >= by_row(
            [one.estimator.sampled_from for one in self._surfaces], len(wanted)
        )
        self._sampler = self._sampler or Sampler(self._memory, list(columns))
        # Heat stored in one part of a swing comes back in another. The root keeps the mean unbiased.
        return self._sampler.update(columns, np.where(wanted, np.sqrt(rows.rating.duty), 0.0), rows.pace)

    def _clean_drops(self, found: list[dict[str, Stretches]], table: Table) -> tuple[Table, Table]:
        if not self._surfaces[0].estimator.conditions.drops:
            return {}, {}
        each = zip(self._surfaces, found, split(table, len(found)), strict=True)
        return end_to_end([surface.clean_drops(own, part) for surface, own, part in each])


def _joined(parts: Sequence[Stretches], rows_each: int) -> Stretches:
    joined = Stretches([], [])
    for unit, part in enumerate(parts):
        joined.first_rows += [unit * rows_each + row for row in part.first_rows]
        joined.estimates += part.estimates
        joined.cleanings += [(unit * rows_each + row, cleaning) for row, cleaning in part.cleanings]
    return joined
