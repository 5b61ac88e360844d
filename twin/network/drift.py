"""Learns each sensor's standing error in the first week, and then watches for one that leaves it.

A standing error cancels against a unit's clean period, but only while the same sensors are in use. Taking it
off first lets a lost tag be filled in without a step that would read as fouling.
"""

from dataclasses import dataclass, replace

import numpy as np

from twin.arrays import DAY, Array, Mask
from twin.monitor.filters import Average, accumulate, previous
from twin.monitor.measure.pace import Pace
from twin.monitor.memory import Memory
from twin.network.balances import Balances, Evidence, Solution
from twin.network.layout import passes_in
from twin.network.suspects import Suspect, correlation, find_suspects

_LEARNING_S, _LEARNED_S = 7 * DAY, DAY  # an offset is the mean of a week, and counts as learned after a day
_SMOOTHING_S = 600.0  # the memory of the scores, which takes out the noise of quick rows
_DECIDE_EVERY_S = 300.0  # the search for suspects goes row by row, so quick rows are not all searched
# In standard deviations of the stated accuracies. Sound sensors that all sit at their limits reach 4.8.
_STANDING_LIMIT, _NEW_LIMIT = 5.0, 3.0
_BEYOND_SCATTER = 4.0  # times the score's own scatter in the first week, for a noisy sensor
_RELEASE = 0.6  # of its limit: below this a suspect is let go
_MANY_UNITS = 3  # a meter that serves so many is kept when it is only a rival, or all would go unrated


@dataclass
class Judged:
    """What the watch makes of some rows. Every array's first axis is rows."""

    offsets: Array  # by sensor: its standing error, in SI
    values: Array  # by quantity: the solution's, with the offsets taken off
    cp_factors: Array  # likewise
    left_out: Mask  # by sensor: it is not to be used
    suspects: list[tuple[int, list[Suspect]]]  # each list holds from its row until the next


class DriftWatch:
    """Keeps two smoothed scores for each sensor: `raw` as it reads, and `new` with its offset taken off.

    A sensor is a suspect only if both are high. A high `raw` alone is an error that was always there, and a
    high `new` alone is a sensor that has been put right.
    """

    def __init__(self, balances: Balances, memory: Memory) -> None:
        layout, count = balances.layout, len(balances.measures)
        self._balances = balances
        self._raw, self._new = Average(memory, "drift.raw", count), Average(memory, "drift.new", count)
        self._offered = memory.array("drift.offered", count)
        self._sums = memory.array("drift.sums", 4 * count)
        self._slot = memory.array("drift.slot", 1, -np.inf)
        self._state = memory.notes("drift", suspects=[], left_out=[])
        served = {line.flow: len(passes_in(line.parts)) for line in layout.lines}
        self._serves_many = np.array([served.get(q, 0) >= _MANY_UNITS for q in balances.measures], dtype=bool)

    def update(self, evidence: Evidence, solution: Solution, pace: Pace) -> Judged:
        keep = pace.keep(_SMOOTHING_S, 1.0)
        checked = np.isfinite(solution.scores)
        raw = self._raw.update(solution.scores.T, 1.0, keep).after.T
        raw = np.where(checked, np.abs(raw), 0.0)
        offsets, scatter, learned = self._learn(evidence, solution, raw.max(axis=1) < _STANDING_LIMIT, pace)

        values, cp_factors = self._balances.without_offsets(evidence, solution, offsets)
        scores = (evidence.values - offsets - values[:, self._balances.measures]) / solution.score_sigmas
        new = np.where(checked, self._new.update(scores.T, 1.0, keep).after.T, 0.0)
        limits = np.where(learned, np.fmax(_NEW_LIMIT, _BEYOND_SCATTER * scatter), _STANDING_LIMIT)

        # The mean remembers one wild row for long, so the row in hand must bear it out.
        evident = np.fmin(raw, 1.5 * np.abs(np.nan_to_num(scores)) + _RELEASE)

        judged = Judged(offsets, values, cp_factors, np.zeros(raw.shape, dtype=bool), [(0, self._suspects())])
        judged.left_out[:, self._state["left_out"]] = True
        slots = pace.time // _DECIDE_EVERY_S
        begins = slots > previous(slots, self._slot)
        near = ((np.abs(new) > _RELEASE * limits) & (evident > _RELEASE * _NEW_LIMIT)).sum(axis=1) > 0
        rows = np.flatnonzero(begins).tolist() if near.any() or self._state["suspects"] else ()
        for row in rows:
            if near[row] or self._state["suspects"]:
                before = self._state["left_out"]
                self._decide(evidence, solution, row, (new[row], evident[row], limits[row]), learned[row])
                judged.suspects.append((row, self._suspects()))
                if self._state["left_out"] != before:
                    judged.left_out[row:] = np.isin(np.arange(raw.shape[1]), self._state["left_out"])
        return judged

    def _suspects(self) -> list[Suspect]:
        return [Suspect(sensor, tuple(rivals), *rest) for sensor, rivals, *rest in self._state["suspects"]]

    def _learn(
        self, evidence: Evidence, solution: Solution, sound: Mask, pace: Pace
    ) -> tuple[Array, Array, Mask]:
        """Return each sensor's offset in SI, the scatter of its score, and whether they rest on a day.

        Only the rows that are `sound`, with no gross error, teach anything.
        """
        scores = solution.scores.T
        offered = np.isfinite(scores) * sound * pace.span
        weight = offered * (accumulate(offered, self._offered) - offered < _LEARNING_S)
        scores = np.nan_to_num(scores)
        corrections = np.nan_to_num(scores * (solution.score_sigmas / evidence.sigmas).T)
        terms = np.concatenate((weight, weight * corrections, weight * scores, weight * scores**2))
        seconds, *sums = accumulate(terms, self._sums).reshape(4, len(scores), -1).transpose(0, 2, 1)
        offset, mean, square = (np.nan_to_num(total / seconds) for total in sums)
        return offset * evidence.sigmas, np.sqrt(np.fmax(square - mean**2, 0.0)), seconds >= _LEARNED_S

    def _decide(
        self,
        evidence: Evidence,
        solution: Solution,
        row: int,
        scores: tuple[Array, Array, Array],
        learned: Mask,
    ) -> None:
        """Name the suspects on one row, and choose the sensors to leave out from there on."""
        new, raw, limits = scores
        before = self._suspects()
        lenience = np.ones(len(new))
        lenience[[sensor for one in before for sensor in (one.sensor, *one.rivals)]] = _RELEASE
        # A sensor that has been put right differs from its first week too.
        limits = np.where(raw > lenience * _NEW_LIMIT, lenience * limits, np.inf)
        seen = np.nan_to_num(solution.score_sigmas[row] / evidence.sigmas[row])
        # In a tie, blame the sensor that is best checked, spare a main meter, and stay with the last choice.
        preference = 1e-3 * seen - 1e-2 * self._serves_many
        preference[[one.sensor for one in before]] += 0.05
        matrix = correlation(solution, row, self._balances.measures)
        found = find_suspects(new, limits, matrix, evidence.sigmas[row] / seen, preference)
        left_out: set[int] = set()
        for place, one in enumerate(found):
            # A reading that agrees with the stated accuracies is no rival to one that has left them.
            rivals = tuple(rival for rival in one.rivals if raw[rival] > _RELEASE * _NEW_LIMIT)
            found[place] = replace(one, rivals=rivals)
            # An error that was always there cancels, so it is no reason to go blind.
            if learned[one.sensor] or not rivals:
                left_out |= {one.sensor, *(rival for rival in rivals if not self._serves_many[rival])}
        self._state["suspects"] = [[one.sensor, list(one.rivals), one.score, one.error] for one in found]
        self._state["left_out"] = sorted(left_out)
