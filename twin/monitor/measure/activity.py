"""Gives each row its state: running, stopped, without data or invalid. A row with no UA gets a reason."""

from dataclasses import dataclass

import numpy as np

from twin.arrays import DAY, Array, Codes, Mask
from twin.config.plant import Exchanger
from twin.equipment.unit import Problem, Rating, Unit
from twin.monitor.filters import Average, accumulate, since
from twin.monitor.measure.instruments import Instruments, is_rated
from twin.monitor.measure.pace import Pace
from twin.monitor.measure.screen import FLAW_WORDS, Flaw, Screened
from twin.monitor.measure.total_loss import TotalLoss, TotalLossDetector
from twin.monitor.measure.usual import OFF_BELOW, USUAL_OVER_S, UsualLoads, take_over_saved_mean
from twin.monitor.memory import Memory
from twin.monitor.records import INVALID, NO_DATA, STEADY, STOPPED

# A unit that warms up or cools down passes heat backwards by a few kelvin, and not for days.
_WEAKLY_BACKWARDS_K, _BACKWARDS_FOR_S = 8.0, 3 * DAY
_COOLED_K, _FADED_BELOW = 5.0, 0.85  # of the hot side and of UA; less of either is ordinary running
_UNRESOLVED_DUTY = 0.25  # of the usual: below it, a change too small for the thermometers counts as none

PROBLEM_WORDS = {
    Problem.NONE: "",
    Problem.MISSING: "too few readings for a heat balance",
    Problem.IDLE: "no heat is passing",
    Problem.COLD_OUT_TOO_WARM: "temperature cross: the cold outlet is at or above the hot side",
    Problem.HOT_OUT_TOO_COLD: "temperature cross: the hot outlet is at or below the cold side",
    Problem.REVERSED: "the temperatures show heat going the wrong way",
    Problem.BEYOND_ARRANGEMENT: "temperature cross: this arrangement cannot give these temperatures",
    Problem.FLUID_RANGE: "a fluid is outside its declared phase or its property range",
}
SWITCHED_OFF = "the running signal is off"
STARTING = "settling after a start or a gap"
MOVING = "flows or temperatures are changing"
COOLING_DOWN = "the hot side has cooled and less heat passes: with no flow measured, this counts as a stop"
UNRESOLVED = "the thermometers cannot resolve the temperature difference"
TOTAL_LOSS = "both streams flow but next to no heat passes: the duty and k are at most about this"


@dataclass
class Activity:
    """What the unit is doing in each row."""

    state: Codes  # an index into `STATES`; STEADY here only means rated, and may yet become TRANSIENT
    reason: Codes  # an index into `Classifier.reasons`
    rated: Mask  # the row has a UA
    stopped: Mask
    idle_flows: Mask  # meters by rows, in the order of `Classifier.flow_tags`
    usual_duty: Array  # W
    backwards: Mask  # stopped, because heat passes the wrong way for a while
    total_loss: TotalLoss


class Classifier:
    def __init__(self, exchanger: Exchanger, unit: Unit, instruments: Instruments, memory: Memory) -> None:
        measured = instruments.measured
        self.flow_tags = instruments.stream_flows
        self._flows = [measured.index(tag) for tag in self.flow_tags]
        self._thermometers = instruments.thermometers
        self._needed = [row for row, name in enumerate(measured) if is_rated(name)]
        take_over_saved_mean(memory, "activity.duty", [-1])
        self._usual_duty = UsualLoads(memory, "activity.duty", 1)
        self._backwards = memory.array("activity.backwards", 1)
        self._forwards_at = memory.array("activity.forwards_at", 1, -np.inf)
        self._total_loss = TotalLossDetector(exchanger, unit, instruments, memory)
        tells_stops = [name for name in measured if name.endswith(("flow", "duty", "running"))]
        self._unmetered = None if tells_stops else Average(memory, "activity.unmetered", 2)

        self.reasons = [*PROBLEM_WORDS.values(), SWITCHED_OFF, STARTING, MOVING, UNRESOLVED, COOLING_DOWN]
        self.reasons.append(TOTAL_LOSS)
        self._no_flow = len(self.reasons)
        self.reasons += [f"no flow: {tag} is at or near zero" for tag in self.flow_tags]
        self._suspect = len(self.reasons)
        self.reasons += [f"{measured[index]} has stopped moving" for index in self._needed]
        self._flawed = len(self.reasons)
        self.reasons += [f"{tag} {FLAW_WORDS[flaw]}" for tag in measured for flaw in list(Flaw)[1:]]

    def update(self, screened: Screened, rating: Rating, needs_all: Mask, pace: Pace) -> Activity:
        """Return what the unit is doing in each row, with the reason wherever a row cannot be rated.

        `needs_all` marks the rows in which the heat balance may not stand in for a thermometer.
        """
        problem, standstill = rating.problem, screened.standstill
        state = np.where(problem == Problem.NONE.value, STEADY, INVALID).astype(np.int8)
        reason = problem.astype(np.int16)
        suspect = screened.suspect[self._needed]
        if np.count_nonzero(in_doubt := suspect.any(axis=0)):
            state[in_doubt], reason[in_doubt] = INVALID, self._suspect + suspect.argmax(axis=0)[in_doubt]
        # A reading that is missing or flawed is a surer cause than one that may have repeated by chance.
        missing = problem == Problem.MISSING.value
        state[missing], reason[missing] = NO_DATA, Problem.MISSING.value
        self._blame_flaws(screened, problem, needs_all, state, reason)

        usual_duty = self._usual_duty.update(rating.duty, (state == STEADY) & ~standstill.any_sign, pace)
        share = np.abs(rating.duty) / usual_duty
        no_heat = (share <= OFF_BELOW) | (standstill.unmoved & (share < _UNRESOLVED_DUTY))
        total_loss = self._total_loss.update(rating, standstill, no_heat, usual_duty, pace)
        total_loss.rows &= ~in_doubt

        # Each later sign of a stop is more telling, so its reason replaces the earlier ones.
        stopped = no_heat | standstill.any_sign | (problem == Problem.IDLE.value)
        reason[stopped] = Problem.IDLE.value
        if self._unmetered:
            cooling = _cools_down(self._unmetered, rating, (state == STEADY) & ~stopped, pace)
            reason[cooling] = self.reasons.index(COOLING_DOWN)
            stopped |= cooling
        backwards = self._flows_backwards(rating, ~total_loss.rows, pace)
        idle_flows = standstill.idle[self._flows]
        for index, idle in enumerate(idle_flows):
            reason[idle] = self._no_flow + index
        reason[standstill.switched_off] = self.reasons.index(SWITCHED_OFF)

        stopped = (stopped | backwards) & ~total_loss.rows
        state[stopped] = STOPPED
        state[total_loss.rows], reason[total_loss.rows] = STEADY, self.reasons.index(TOTAL_LOSS)
        rated = state == STEADY
        return Activity(state, reason, rated, stopped, idle_flows, usual_duty, backwards, total_loss)

    def leave_unrated(self, activity: Activity, unresolved: Mask) -> None:
        """Take the UA from these rows, whose approach is too close for the thermometers."""
        rows = unresolved & activity.rated
        activity.state[rows], activity.reason[rows] = INVALID, self.reasons.index(UNRESOLVED)
        activity.rated[rows] = False

    def _flows_backwards(self, rating: Rating, possible: Mask, pace: Pace) -> Mask:
        """Return the rows in which heat passes the wrong way because the unit warms up or cools down.

        Swapped tags also show heat going backwards, but by many kelvin, and with no sound row between.
        """
        backwards = (rating.problem == Problem.REVERSED.value) & possible
        clock = accumulate(pace.span * backwards, self._backwards)
        lasted = since((rating.problem == Problem.NONE.value), clock, self._forwards_at)
        hot, cold = rating.hot, rating.cold
        wrong_by = np.fmax.reduce((cold.t_drive - hot.t_drive, hot.t_out - hot.t_in, cold.t_in - cold.t_out))
        weak = (wrong_by < _WEAKLY_BACKWARDS_K) & (np.fmin(lasted, clock) < _BACKWARDS_FOR_S)
        return backwards & (weak | (lasted < _BACKWARDS_FOR_S))

    def _blame_flaws(
        self, screened: Screened, problem: Codes, needs_all: Mask, state: Codes, reason: Codes
    ) -> None:
        """Name the worst flaw as the reason, in the rows that a flawed reading leaves without a UA."""
        flaws = screened.flaws[self._needed]
        if not np.count_nonzero(flaws):
            return
        worst = flaws.max(axis=0).astype(np.int16)
        tag = np.array(self._needed)[flaws.argmax(axis=0)]
        # A spike may be a true step, and then what the balance would infer in its place is wrong too.
        blamed = ((problem == Problem.MISSING.value) & (worst > 0)) | (flaws == Flaw.SPIKE).any(axis=0)
        blamed |= needs_all & (screened.flaws[self._thermometers] != 0).any(axis=0)
        reason[blamed] = (self._flawed + tag * (len(Flaw) - 1) + worst - 1)[blamed]
        state[blamed] = np.where(worst > Flaw.MISSING, INVALID, NO_DATA)[blamed]


def _cools_down(usual: Average, rating: Rating, rated: Mask, pace: Pace) -> Mask:
    """Return the rows in which a unit with no meter has stopped, judged by its hot side cooling.

    At an assumed flow a stop looks like a loss. But a failing surface does not cool its heat source.
    """
    now = np.array((rating.hot.t_drive, np.log(rating.ua)))
    fall = usual.update(now, rated * 1.0, pace.keep(USUAL_OVER_S)).before - now
    return rated & (fall[0] > _COOLED_K) & (fall[1] > -np.log(_FADED_BELOW))
