"""From a block of readings to rated rows."""

import numpy as np

from twin.arrays import Array
from twin.config.plant import Exchanger
from twin.equipment.unit import Film, Unit
from twin.monitor.filters import accumulate
from twin.monitor.measure.activity import UNRESOLVED, Classifier
from twin.monitor.measure.crosses import CrossCheck
from twin.monitor.measure.flooding import Flooding
from twin.monitor.measure.imbalance import BalanceCheck
from twin.monitor.measure.instruments import Instruments
from twin.monitor.measure.pace import Pacer
from twin.monitor.measure.reconcile import Reconciled, reconcile
from twin.monitor.measure.rows import Rows
from twin.monitor.measure.runs import Runs
from twin.monitor.measure.screen import Screen
from twin.monitor.measure.stand_in import needs_every_thermometer, with_usual_imbalance
from twin.monitor.measure.steady import SteadyDetector
from twin.monitor.measure.warm_up import WarmUp
from twin.monitor.memory import Memory
from twin.monitor.mixed_unit import each_of
from twin.monitor.records import INVALID, Block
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
        self._runs.begin(float(self._clocks[0]))

    def measure(self, block: Block, response_time: Array, usual_imbalance: Array) -> Rows:
        unit, pace = self._unit, self._pacer.update(block.time)
        screened = self._screen.update(block, pace)
        readings = self.instruments.readings(screened.values)
        parts = split((block.time, readings), len(self._equipment))
        each = zip(self._equipment, parts, self._accumulated, strict=True)
        readings |= end_to_end([its.accumulate(*own, notes) for its, own, notes in each])
        reconciled = reconcile(unit, self.instruments, readings)
        activity = self.classifier.update(
            screened, reconciled.rating, needs_every_thermometer(usual_imbalance), pace
        )
        reconciled = activity.total_loss.rated(reconciled, unit)
        crosses = self._crosses.update(reconciled, activity, screened, pace)
        if np.count_nonzero(void := crosses.spoilt & activity.rated):
            activity.state[void], activity.reason[void] = INVALID, self.classifier.reasons.index(UNRESOLVED)
            activity.rated[void] = False
        films, resistance, shifts = at_usual_laws(unit, reconciled)
        warming = self._warm_up.update(resistance, activity, pace)
        steadiness = self._steady.update(reconciled.rating, activity, warming, pace, response_time)
        unseen = np.where(np.isinf(pace.step), 0.0, pace.step) * (pace.after_gap | ~activity.stopped)
        clock, exposure = accumulate(np.array((pace.span * activity.rated, unseen)), self._clocks)

        usable, imbalance = steadiness.usable, None
        if self._balance:
            imbalance = self._balance.update(
                reconciled, (resistance, shifts), usable, pace, usual_imbalance, activity.usual_duty
            )
            as_read = reconciled
            if imbalance.culprit.max() >= 0:
                reconciled = self._balance.without_culprit(imbalance, readings, reconciled)
                reconciled = activity.total_loss.rated(reconciled, unit)
            passing = activity.rated & ~activity.total_loss.rows
            reconciled = with_usual_imbalance(unit, self.instruments, reconciled, imbalance.of_late, passing)
            if reconciled is not as_read:
                films, resistance, shifts = at_usual_laws(unit, reconciled)
        rating, flooded = reconciled.rating, np.zeros(len(clock), dtype=bool)
        subcooling = np.zeros(len(clock))
        indicators = unit.indicators(rating)
        if self._flooding and "subcooling_k" in indicators:
            drive = rating.hot.t_drive - rating.cold.t_drive
            subcooling = indicators["subcooling_k"] / drive
            flooded = self._flooding.update(indicators["subcooling_k"], subcooling, usable, pace, clock)
        run_age = self._runs.update(resistance, activity.rated, usable, pace, clock)
        found = (crosses, imbalance, films, shifts, indicators, subcooling, flooded, run_age)
        return Rows(pace, screened, reconciled, activity, steadiness, *found, clock, exposure, {})


def at_usual_laws(unit: Unit, reconciled: Reconciled) -> tuple[tuple[Film, Film] | None, Array, Array]:
    """The films; ln(1/UA) less what they usually make of the load; and each tag's effect on that."""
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
