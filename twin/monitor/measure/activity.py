"""Whether the unit is running, and if a running row has no numbers, why."""

from dataclasses import dataclass

import numpy as np

from twin.arrays import DAY, Array, Codes, Mask
from twin.equipment.unit import Problem, Rating, Readings, Unit
from twin.monitor.filters import Average, accumulate, hold, since
from twin.monitor.measure.idle_noise import IdleNoise
from twin.monitor.measure.instruments import Instruments, is_rated
from twin.monitor.measure.pace import Pace
from twin.monitor.measure.screen import FLAW_WORDS, Flaw, Screened
from twin.monitor.memory import Memory
from twin.monitor.records import INVALID, NO_DATA, STEADY, STOPPED

_OFF_BELOW = 0.05  # of the usual flow or duty; an idle meter seldom reads a true zero
_WILD_LEAP = 10.0
_USUAL_OVER_S = 30 * DAY
_WEAKLY_BACKWARDS_K, _BACKWARDS_FOR_S = 8.0, 3 * DAY
_LEAST_CHANGE = 1.5  # a stream must warm or cool by this many times its thermometers' error
_COOLED_K, _FADED_BELOW = 5.0, 0.85  # of the hot side and of UA; less of either is ordinary running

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


@dataclass
class Activity:
    state: Codes  # STEADY here only means rated
    reason: Codes
    rated: Mask
    stopped: Mask
    idle_flows: Mask  # in the order of `Classifier.flow_tags`
    usual_duty: Array
    backwards: Mask


class Classifier:
    def __init__(self, unit: Unit, instruments: Instruments, memory: Memory) -> None:
        self._instruments = instruments
        sides = [
            s for s, traits in (("hot", unit.hot_traits), ("cold", unit.cold_traits)) if not traits.isothermal
        ]
        self.flow_tags = [f"{side}.flow" for side in sides if f"{side}.flow" in instruments.tags]
        self._ends = [
            (f"{side}.t_in", f"{side}.t_out")
            for side in sides
            if {f"{side}.t_in", f"{side}.t_out"} <= instruments.tags.keys()
        ]
        self._needed = [row for row, name in enumerate(instruments.measured) if is_rated(name)]
        self._last = memory.array("activity.last", len(self.flow_tags) + 1, np.nan)
        self._leapt = memory.array("activity.leapt", len(self.flow_tags) + 1)
        self._usual = Average(memory, "activity.usual", len(self.flow_tags) + 1)
        self._backwards = memory.array("activity.backwards", 1)
        self._forwards_at = memory.array("activity.forwards_at", 1, -np.inf)
        self._idle_noise = IdleNoise(len(self.flow_tags), memory)
        tells_stops = [name for name in instruments.measured if name.endswith(("flow", "duty", "running"))]
        self._unmetered = None if tells_stops else Average(memory, "activity.unmetered", 2)

        self.reasons = [*PROBLEM_WORDS.values(), SWITCHED_OFF, STARTING, MOVING, UNRESOLVED, COOLING_DOWN]
        self._no_flow = len(self.reasons)
        self.reasons += [f"no flow: {tag} is at or near zero" for tag in self.flow_tags]
        self._flawed = len(self.reasons)
        self.reasons += [
            f"{tag} {FLAW_WORDS[flaw]}" for tag in instruments.measured for flaw in list(Flaw)[1:]
        ]

    def update(self, screened: Screened, readings: Readings, rating: Rating, pace: Pace) -> Activity:
        problem = rating.problem
        state = np.where(problem == Problem.NONE.value, STEADY, INVALID).astype(np.int8)
        reason = problem.astype(np.int16)
        state[problem == Problem.MISSING.value] = NO_DATA
        self._blame_flaws(screened, problem, state, reason)

        loads = np.array([*(readings[tag] for tag in self.flow_tags), rating.duty])
        usual = self._usual_loads(loads, state == STEADY, pace)
        idle = loads <= np.fmax(_OFF_BELOW * usual, 0.0)
        idle[:-1] |= self._idle_noise.update(loads[:-1], pace)
        no_heat = (np.abs(rating.duty) <= _OFF_BELOW * usual[-1]) | (problem == Problem.IDLE.value)
        stopped = no_heat | self._temperatures_unmoved(readings)
        reason[stopped] = Problem.IDLE.value
        if self._unmetered:
            cooling = _cools_down(self._unmetered, rating, (state == STEADY) & ~stopped, pace)
            reason[cooling] = self.reasons.index(COOLING_DOWN)
            stopped = stopped | cooling
        backwards = self._flows_backwards(rating, pace)
        stopped = stopped | backwards
        for index in range(len(self.flow_tags)):
            stopped = stopped | idle[index]
            reason[idle[index]] = self._no_flow + index
        if "running" in readings:
            off = readings["running"] < 0.5
            stopped = stopped | off
            reason[off] = self.reasons.index(SWITCHED_OFF)
        state[stopped] = STOPPED
        return Activity(state, reason, state == STEADY, stopped, idle[:-1], usual[-1], backwards)

    def _flows_backwards(self, rating: Rating, pace: Pace) -> Mask:
        """Warming up or cooling down. Swapped tags look alike, but strongly, and with no spell of sense."""
        backwards = rating.problem == Problem.REVERSED.value
        clock = accumulate(pace.span * backwards, self._backwards)
        lasted = since((rating.problem == Problem.NONE.value), clock, self._forwards_at)
        hot, cold = rating.hot, rating.cold
        wrong_by = np.fmax.reduce((cold.t_drive - hot.t_drive, hot.t_out - hot.t_in, cold.t_in - cold.t_out))
        weak = (wrong_by < _WEAKLY_BACKWARDS_K) & (np.fmin(lasted, clock) < _BACKWARDS_FOR_S)
        return backwards & (weak | (lasted < _BACKWARDS_FOR_S))

    def _blame_flaws(self, screened: Screened, problem: Codes, state: Codes, reason: Codes) -> None:
        flaws = screened.flaws[self._needed]
        if not np.count_nonzero(flaws):
            return
        worst = flaws.max(axis=0).astype(np.int16)
        tag = np.array(self._needed)[flaws.argmax(axis=0)]
        # A spike may be a true step, and then what the balance would infer in its place is wrong too.
        blamed = ((problem == Problem.MISSING.value) & (worst > 0)) | (flaws == Flaw.SPIKE).any(axis=0)
        reason[blamed] = (self._flawed + tag * (len(Flaw) - 1) + worst - 1)[blamed]
        state[blamed] = np.where(worst > Flaw.MISSING, INVALID, NO_DATA)[blamed]

    def _usual_loads(self, loads: Array, rated: Mask, pace: Pace) -> Array:
        """Weighted by the load itself, so that months of idling do not drag it down.

        A wild value arrives in one leap and then repeats exactly. Such rows do not count.
        """
        before = hold(np.where(rated, loads, np.nan), self._last).before
        leapt = hold(np.where(loads == before, np.nan, loads > _WILD_LEAP * before), self._leapt).after
        weight = np.where(rated & (leapt == 0), loads, 0.0)
        keep = pace.keep(_USUAL_OVER_S)
        return np.exp(self._usual.update(np.log(loads), weight, keep).before)

    def _temperatures_unmoved(self, readings: Readings) -> Mask | bool:
        unmoved: Mask | bool = bool(self._ends)
        for inlet, outlet in self._ends:
            errors = (self._instruments.error_of(tag, readings[tag]) for tag in (inlet, outlet))
            unmoved = unmoved & (
                np.abs(readings[outlet] - readings[inlet]) < _LEAST_CHANGE * np.hypot(*errors)
            )
        return unmoved


def _cools_down(usual: Average, rating: Rating, rated: Mask, pace: Pace) -> Mask:
    """At an assumed flow a stop looks like a loss. But a failing surface does not cool its heat source."""
    now = np.array((rating.hot.t_drive, np.log(rating.ua)))
    fall = usual.update(now, rated * 1.0, pace.keep(_USUAL_OVER_S)).before - now
    return rated & (fall[0] > _COOLED_K) & (fall[1] > -np.log(_FADED_BELOW))
