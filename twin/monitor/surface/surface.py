"""Takes a block's rows to the model, and holds each row against the estimate as it stood then."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from twin.arrays import HOUR, Array
from twin.config.plant import Exchanger, Site
from twin.equipment.unit import Unit
from twin.monitor.filters import Average
from twin.monitor.measure.rows import Rows
from twin.monitor.memory import Memory
from twin.monitor.side_by_side import by_row
from twin.monitor.surface.clean_period import disagreement
from twin.monitor.surface.compare import Comparison, Course, compare
from twin.monitor.surface.estimator import Estimator
from twin.monitor.surface.samples import Closed, Sampler
from twin.monitor.surface.trend import Trend, Trender
from twin.surface.conditions import Table
from twin.surface.fitting import K
from twin.surface.tracker import Stretch, Tracker

_APPROACH_S = 12 * HOUR


@dataclass
class Seen:
    """What the surface's stage found out about a block."""

    conditions: Table
    model: Comparison
    trend: Trend
    learning: bool  # the model is then of the samples so far: enough to see a sudden loss, and for the twin
    shown: tuple[Comparison, Trend] | None  # against the reference in force
    clean_drops: dict[str, Array]  # by side, in Pa
    drop_bands: dict[str, Array]  # of their logarithms at 95 %; only of those that are calibrated


class Surface:
    """One unit's estimator, which it keeps for itself even when its rows are rated beside other units'."""

    def __init__(self, exchanger: Exchanger, site: Site, unit: Unit, memory: Mapping[str, Memory]) -> None:
        self.estimator = Estimator(exchanger, site, unit, memory)
        self._is_constant = np.array(
            [exchanger.tags[name].is_constant for name in self.estimator.rated_tags], dtype=bool
        )
        self._foreseen: tuple[Stretch, Trender] | None = None
        self.foreseen_until = -np.inf

    def new_trender(self, memory: Memory, key: str) -> Trender:
        return Trender(self._is_constant, self.estimator.conditions.controlled, memory, key)

    def foresee(self, estimate: Stretch, until: float) -> None:
        """In a replay, show the rows before that time against a reference that was learned later."""
        noise = estimate.estimates[["noise_variance", "quick_variance", "slow_variance"]].item()
        without_deposit = Tracker.begin(estimate.reference, np.array(noise)).present()
        self._foreseen = without_deposit, self.new_trender(Memory("hindsight", {}), "trend")
        self.foreseen_until = until

    def in_hindsight(self, rows: Rows, seen: Seen) -> Seen | None:
        """Return these rows against the foreseen reference, or None if they are not among its rows."""
        if not self._foreseen or rows.pace.time[0] >= self.foreseen_until:
            return None
        stretch, trender = self._foreseen
        model = compare([Course.of(stretch)], seen.conditions)
        trend = trender.update(model, seen.conditions[K], rows, stretch.reference.calibrated)
        return replace(seen, shown=(model, trend))


class SurfaceWatch:
    """The stage that compares rows with clean, for one unit or for several side by side."""

    def __init__(self, surfaces: Sequence[Surface], memory: Memory) -> None:
        self._estimators, first = [surface.estimator for surface in surfaces], surfaces[0]
        self._trender = first.new_trender(memory, "trend")
        self._stand_in = first.new_trender(memory, "stand_in") if first.estimator.given else None
        self._approach = Average(memory, "surface.approach", 1)
        self._memory = memory
        self._sampler: Sampler | None = None  # its columns are known with the first rows

    def restart(self) -> None:
        self._trender.restart()

    def update(self, rows: Rows) -> Seen | None:
        """Return None for a unit that has no surface."""
        if not rows.films:
            return None
        first, table = self._estimators[0], self._table(rows)
        closed = self._sample(rows, table)
        courses = [estimator.update(closed.get(unit)) for unit, estimator in enumerate(self._estimators)]
        model = compare([own[K] for own in courses], table)
        learning, reference = first.learning, first.in_force()
        trend = self._trender.update(
            model, table[K], rows, learning or bool(reference and reference.calibrated)
        )
        shown = (model, trend) if reference else None
        if learning and reference and self._stand_in:
            given = compare([Course.of(one.given_estimate()) for one in self._estimators], table)
            shown = given, self._stand_in.update(given, table[K], rows, calibrated=False)
        return Seen(table, model, trend, learning, shown, *self._clean_drops(courses, table))

    def _table(self, rows: Rows) -> Table:
        """Return all that a sample is the mean of."""
        assert rows.films
        reconciled = rows.reconciled
        # Of late and not of the row, since a row with a lucky UA also has a close approach.
        keep = rows.pace.keep(_APPROACH_S, 0.1)
        logs = np.log(np.minimum(reconciled.ua_u95, 2.0))
        u95 = np.exp(self._approach.update(logs, rows.activity.rated * rows.rating.duty, keep).after)
        moved = np.full(len(u95), np.nan)
        if balance := rows.imbalance:  # once an instrument is named, k is worked out without it
            moved = np.where(balance.culprit < 0, disagreement(reconciled, rows.shifts, balance.usual), 0.0)
        return self._estimators[0].conditions.of(rows.rating, rows.films) | {
            "u95": u95,
            "imbalance": reconciled.imbalance,
            "disagreement": moved,
            "run_age": rows.run_age,
            "time": rows.pace.time,
            "clock": rows.clock,
            "exposure": rows.exposure,
            "span": rows.pace.cover,
            "subcooling": rows.subcooling,
        }

    def _sample(self, rows: Rows, table: Table) -> dict[int, Closed]:
        columns, wanted = self._estimators[0].to_sample(rows, table)
        wanted &= rows.pace.time >= by_row([one.sampled_from for one in self._estimators], len(wanted))
        self._sampler = self._sampler or Sampler(self._memory, list(columns))
        # Heat stored in one part of a swing comes back in another. The root keeps the mean unbiased.
        return self._sampler.update(columns, np.where(wanted, np.sqrt(rows.rating.duty), 0.0), rows.pace)

    def _clean_drops(self, courses: list[dict[str, Course]], table: Table) -> tuple[Table, Table]:
        """Return each side's clean pressure drop, which is learned as the clean k is, and its band."""
        first, clean_drops, bands = self._estimators[0], {}, {}
        for side in first.conditions.drops:
            name = f"{side}_drop"
            if not (reference := first.in_force(name)):
                continue
            if first.learning:  # the geometry stands in
                model = compare([Course.of(one.given_estimate(name)) for one in self._estimators], table)
            else:
                model = compare([own[name] for own in courses], table)
            clean_drops[side], estimate = np.exp(model.clean), model.estimate
            if reference.calibrated:
                scatter = estimate["noise_variance"] + estimate["quick_variance"] + estimate["slow_variance"]
                bands[side] = 2 * np.sqrt(
                    model.unlearned + np.maximum(scatter * model.roughness**2, model.misfit)
                )
        return clean_drops, bands
