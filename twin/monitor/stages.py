"""Takes a block's rows through the monitor's stages, for one unit or for like ones side by side."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from twin.arrays import Array
from twin.config.plant import Exchanger, Site
from twin.equipment.unit import Column, Unit
from twin.monitor import results
from twin.monitor.alarms.board import Board
from twin.monitor.alarms.chain import AlarmChain
from twin.monitor.hours import HourlyHistory
from twin.monitor.measure.chain import Measurer
from twin.monitor.measure.control import Control
from twin.monitor.measure.disturbances import DisturbanceLog
from twin.monitor.measure.dynamics import Dynamics, SteadyModel, Twin
from twin.monitor.measure.lags import Lags
from twin.monitor.measure.rows import Rows
from twin.monitor.memory import Memory
from twin.monitor.records import Block, Outcome
from twin.monitor.side_by_side import by_row
from twin.monitor.surface.surface import Seen, Surface, SurfaceWatch

IN_HINDSIGHT = "rated in hindsight"


@dataclass
class Design:
    """The settings and equipment that units which are rated side by side have in common."""

    exchanger: Exchanger
    site: Site
    unit: Unit
    columns: list[Column]


@dataclass
class Individual:
    """The parts that each unit keeps for itself when it is rated side by side with others."""

    area: float | None
    surface: Surface
    lags: Lags
    reference_id: Array

    @property
    def situation(self) -> tuple[object, ...]:
        """The facts that decide which columns a row gets. Units side by side must agree in them."""
        estimator = self.surface.estimator
        references = map(estimator.in_force, estimator.conditions.observed)
        return estimator.learning, bool(estimator.given), *(its and its.calibrated for its in references)


class Stages:
    """Passes rows through measuring, the estimate, the twin, the alarms and the hourly history."""

    def __init__(self, design: Design, units: Sequence[Individual], board: Board, memory: Memory) -> None:
        exchanger, unit = design.exchanger, design.unit
        self._unit, self._units, self._response_time = unit, units, exchanger.response_time
        self.measurer = Measurer(exchanger, unit, memory)
        self._control = Control(exchanger, unit, memory)
        self._dynamics = Dynamics(unit, [own.lags for own in units], memory)
        self.surface = SurfaceWatch([own.surface for own in units], memory)
        measuring = (self.measurer, self._control)
        self.alarms = AlarmChain(exchanger, design.site, (unit, design.columns), measuring, board, memory)
        self._disturbances = DisturbanceLog(memory)
        conditions = units[0].surface.estimator.conditions.names
        areas = [own.area for own in units]
        self.hours = HourlyHistory([column.name for column in design.columns], areas, conditions, memory)

    def run(self, block: Block) -> list[Outcome]:
        """Rate the block, and return an outcome for each unit. Events are left on the units' boards."""
        unit, facts = self._unit, by_row([self._facts(own) for own in self._units], len(block))
        response_time, reference_id, area = facts[:3]
        rows = self.measurer.measure(block, response_time, facts[3:])
        results.add_measured(unit, rows, area)
        twin = None
        if seen := self.surface.update(rows):
            results.add_compared(unit, rows, seen, area)
            twin = self._twin(rows, seen)
        if unit.nominal_flow:
            results.hide_made_up(rows.values)
        loop = self._control.loop(rows)
        unsound = self.alarms.watch(rows, seen, twin, loop)
        hours = self.hours.update(rows, seen, unsound, reference_id)
        notes = [own.surface.estimator.note for own in self._units]
        if seen and (known_later := self._units[0].surface.in_hindsight(rows, seen)):  # never side by side
            results.add_compared(unit, rows, known_later, area)
            notes = [f"{notes[0].partition(',')[0]}; {IN_HINDSIGHT}".lstrip("; ")]
        tables = results.finish(
            unit, rows, self.measurer.classifier.reasons, notes, bool(seen and seen.shown)
        )
        each = zip(tables, hours, self._disturbances.update(rows, loop), strict=True)
        return [Outcome(table, [], its_hours, upsets) for table, its_hours, upsets in each]

    def _facts(self, own: Individual) -> tuple[float, ...]:
        """Return a unit's response time (s), reference id, area (m²), and its usual imbalance with its sd."""
        imbalance = own.surface.estimator.usual_imbalance or (np.nan, np.nan)
        response_time = self._response_time or own.lags.response_time
        return response_time, float(own.reference_id[0]), own.area or np.nan, *imbalance

    def _twin(self, rows: Rows, seen: Seen) -> Twin | None:
        """Advance the dynamic twin, and return it if it may be shown.

        While there is no reference it runs on a fit to the samples so far, but is not shown.
        """
        if not (self._dynamics.sides and rows.films):
            return None
        clean, trend = np.exp(seen.model.clean), seen.trend
        films = clean * np.array((seen.model.hot_film, seen.model.cold_film))
        masks = (rows.activity.rated, rows.activity.stopped, trend.counted & ~rows.steadiness.steady)
        model = SteadyModel(clean * np.exp(trend.twin), films, rows.films)
        twin = self._dynamics.update(rows.rating, model, masks, rows.pace)
        results.add_twin(rows, twin)
        return twin if seen.shown else None
