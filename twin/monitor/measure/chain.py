"""Takes a block of readings through the stages of measuring, in order."""

import numpy as np

from twin.arrays import Array
from twin.config.plant import Exchanger
from twin.equipment.unit import Film, Readings, Unit
from twin.monitor.filters import accumulate
from twin.monitor.measure.activity import Activity, Classifier
from twin.monitor.measure.crosses import CrossCheck
from twin.monitor.measure.flooding import Flooding
from twin.monitor.measure.imbalance import BalanceCheck, Imbalance
from twin.monitor.measure.instruments import Instruments
from twin.monitor.measure.pace import Pace, Pacer
from twin.monitor.measure.reconcile import Reconciled, reconcile
from twin.monitor.measure.rows import Rows
from twin.monitor.measure.runs import Runs
from twin.monitor.measure.screen import Screen, Screened
from twin.monitor.measure.stand_in import needs_every_thermometer, with_usual_imbalance
from twin.monitor.measure.steady import SteadyDetector
from twin.monitor.measure.warm_up import WarmUp
from twin.monitor.memory import Memory
from twin.monitor.mixed_unit import each_of
from twin.monitor.records import Block
from twin.monitor.side_by_side import end_to_end, split


class Measurer:
    def __init__(self, exchanger: Exchanger, unit: Unit, memory: Memory) -> None:
        self._unit, tags = unit, exchanger.tags
        self.instruments = instruments = Instruments(tags, unit)
        self._accumulated = [own.notes("equipment") for own in memory.members]
        self._equipment = each_of(unit, len(self._accumulated))
        self._clocks = memory.array("clocks", 2)
        self._pacer = Pacer(memory)
        self._screen = Screen(instruments, memory)
        self.classifier = Classifier(exchanger, unit, instruments, memory)
        self._crosses = CrossCheck(instruments, 3 * exchanger.alarms.on_delay, memory)
        self._steady = SteadyDetector(unit, memory)
        self._warm_up = WarmUp(memory)
        self._runs = Runs(memory)
        self._flooding = Flooding(memory) if "flooding" in unit.loss_causes and "hot.t_out" in tags else None
        two_duties = len({"hot.flow", "cold.flow", "duty"} & tags.keys()) > 1 or "cold.vapour_flow" in tags
        delay = 0.8 * exchanger.alarms.on_delay  # ahead of the alarms that an imbalance explains
        self._balance = BalanceCheck(unit, instruments, delay, memory) if two_duties else None

    def begin_run(self) -> None:
        """Start a new run from the next row, as after a recorded cleaning."""
        self._runs.begin(float(self._clocks[0]))

    def measure(self, block: Block, response_time: Array, usual_imbalance: Array) -> Rows:
        """Rate the block's rows.

        `response_time` is the unit's, in s. `usual_imbalance` holds the mean and the standard deviation of
        the clean period's heat imbalance, or NaN. Both are given for each row, since units side by side
        differ.
        """
        unit, pace = self._unit, self._pacer.update(block.time)
        screened = self._screen.update(block, pace)
        readings = self._readings(screened, pace)
        reconciled = reconcile(unit, self.instruments, readings)
        needs_all = needs_every_thermometer(usual_imbalance)
        activity = self.classifier.update(screened, reconciled.rating, needs_all, pace)
        reconciled = activity.total_loss.rated(reconciled, unit)
        crosses = self._crosses.update(reconciled, activity, screened, pace)
        self.classifier.leave_unrated(activity, crosses.spoilt)

        films, resistance, shifts = at_usual_laws(unit, reconciled)
        warming = self._warm_up.update(resistance, activity, pace)
        steadiness = self._steady.update(reconciled.rating, activity, warming, pace, response_time)
        usable, imbalance = steadiness.usable, None
        if self._balance:
            k = (resistance, shifts)
            imbalance = self._balance.update(
                reconciled, k, usable, pace, usual_imbalance, activity.usual_duty
            )
            if (corrected := self._corrected(readings, reconciled, imbalance, activity)) is not reconciled:
                reconciled, (films, resistance, shifts) = corrected, at_usual_laws(unit, corrected)

        # The clock counts rated time. Exposure counts all time in which a deposit could grow, holes too.
        exposed = np.where(np.isinf(pace.step), 0.0, pace.step) * (pace.after_gap | ~activity.stopped)
        clock, exposure = accumulate(np.array((pace.span * activity.rated, exposed)), self._clocks)
        rating, flooded, subcooling = (
            reconciled.rating,
            np.zeros(len(clock), dtype=bool),
            np.zeros(len(clock)),
        )
        indicators = unit.indicators(rating)
        if self._flooding and "subcooling_k" in indicators:
            subcooling = indicators["subcooling_k"] / (rating.hot.t_drive - rating.cold.t_drive)
            flooded = self._flooding.update(indicators["subcooling_k"], subcooling, usable, pace, clock)
        run_age = self._runs.update(resistance, activity.rated, usable, pace, clock)
        found = (crosses, imbalance, films, shifts, indicators, subcooling, flooded, run_age)
        return Rows(pace, screened, reconciled, activity, steadiness, *found, clock, exposure, {})

    def _readings(self, screened: Screened, pace: Pace) -> Readings:
        """Return the sound readings by name, and what each unit's equipment adds to them from its past."""
        readings = self.instruments.readings(screened.values)
        parts = split((pace.time, readings), len(self._equipment))
        each = zip(self._equipment, parts, self._accumulated, strict=True)
        return readings | end_to_end([unit.accumulate(*own, notes) for unit, own, notes in each])

    def _corrected(
        self, readings: Readings, reconciled: Reconciled, imbalance: Imbalance, activity: Activity
    ) -> Reconciled:
        """Return the rows rated again where an instrument has shifted or is lost; else the same object."""
        assert self._balance
        if imbalance.culprit.max() >= 0:
            reconciled = self._balance.without_culprit(imbalance, readings, reconciled)
            reconciled = activity.total_loss.rated(reconciled, self._unit)
        passing = activity.rated & ~activity.total_loss.rows
        return with_usual_imbalance(self._unit, self.instruments, reconciled, imbalance.of_late, passing)


def at_usual_laws(unit: Unit, reconciled: Reconciled) -> tuple[tuple[Film, Film] | None, Array, Array]:
    """Take the load out of UA by the textbook laws, without any learned reference.

    Return the two films; ln(1/UA) less each film's typical share of its own logarithm; and, as tags by rows,
    how far that figure would move if a tag read high by its 95 % error.
    """
    resistance, shifts = -np.log(reconciled.rating.ua), -reconciled.ua_shift
    if not unit.has_surface:
        return None, resistance, shifts
    films = unit.films(reconciled.rating)
    flow_shifts = (reconciled.hot_flow_shift, reconciled.cold_flow_shift)
    for film, traits, flow_shift in zip(films, (unit.hot_traits, unit.cold_traits), flow_shifts, strict=True):
        resistance -= traits.typical_share * np.log(film.resistance)
        load_shift = reconciled.duty_shift if traits.isothermal else flow_shift
        shifts -= np.where(np.isnan(load_shift), 0.0, traits.typical_share * film.exponent * load_shift)
    return films, resistance, shifts
